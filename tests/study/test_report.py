import html
import re
import shutil

import geopandas as gpd
import numpy as np
import pyproj
import pytest
import rasterio
import shapely
from affine import Affine
from matplotlib.figure import Figure

import geosteiner as gs
from geosteiner.cli.app import run
from geosteiner.results.report.comparison import comparison_page
from geosteiner.results.report.page import report_page
from geosteiner.results.report.shading import Shading, palette


def text_of(page):
    page = re.sub(r"<(script|style|svg)\b.*?</\1>", "", page, flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", page)).split())


def test_the_report_gives_the_networks_own_figures(example):
    network, text = gs.read_network(example / "network.gpkg"), text_of((example / "network.html").read_text("utf-8"))
    summary = network.summary
    expected = [
        f"{network.total_cost:,.0f}",
        f"Total length {summary['total_length_m'] / 1000:.1f} km",
        "50 sites connected to Gas plant",
        *(f"{cost:,.0f}" for cost in summary["stage_costs"].values()),
        *network.lines["size"],
        f"Worst pressure {network.nodes['pressure_barg'][summary['physics']['worst_node'] - 1]:.2f} barg",
        "Checked at steady flow",
        summary["cost_model"]["source"],
    ]
    assert [one for one in expected if one not in text] == []
    assert str(example) not in text
    for_all, _, for_engineers = text.partition("For engineers")
    for word in ("seed", "effort", "Cost after each stage", "sink_pressure"):
        assert word in for_engineers and word not in for_all


def test_the_saving_is_money_against_the_cheapest_layout_that_keeps_the_limits(drawn):
    def baseline(cost, keeps):
        lengths = {"total_length_m": 1.0, "longest_path_m": 1.0}
        return {"total_cost": cost, "saving": 1 - 1520 / cost, "keeps_limits": keeps, **lengths}

    network = drawn()
    others = {
        "shortest_path_tree": (4000, True),
        "spanning_tree": (1600, False),
        "spanning_tree_within_limits": (1900, True),
    }
    network.summary["baselines"] = {name: baseline(*figures) for name, figures in others.items()}
    for_all = text_of(report_page(network)).partition("For engineers")[0]
    assert "Saving 380 EUR, 20.0% less than linking neighbours within the limits" in for_all and "1,600" not in for_all
    del network.summary["baselines"]["spanning_tree_within_limits"]  # nobody would build the direct routes
    assert "Saving" not in text_of(report_page(network))


def test_where_a_limit_binds_a_usual_layout_that_keeps_it_is_found():
    ring = [(500e3 + 5000 * np.cos(angle), 4e6 + 5000 * np.sin(angle)) for angle in np.linspace(0, 5, 12)]
    network = gs.design(
        gpd.GeoSeries(shapely.points(ring), crs=32617), (500e3, 4e6), cost="length", max_path_length="10km"
    )
    direct, linked, within = network.summary["baselines"].values()
    assert within["keeps_limits"] and not linked["keeps_limits"] and within["longest_path_m"] <= 10_000.001
    assert network.total_cost <= within["total_cost"] < 0.75 * direct["total_cost"]


def test_a_narrow_range_of_ground_is_pale_and_all_ground_lets_the_background_through():
    def darkest(high):
        ground = Shading(np.array([[1.2, high]]), Affine(1, 0, 0, 0, -1, 1), pyproj.CRS(32617), 1.2, high)
        return palette()[ground.image(32617, (0, 0, 2, 1), 2)][..., 3].max() / 255

    assert darkest(1.4) < 0.25 and 0.5 < darkest(20) < 0.75


@pytest.mark.parametrize(
    "tiles", ["osm", "https://a.example/{z}/{x}.png", "https://a.example/{z}/{x}/{y}?k={key}", "{url"]
)
def test_a_background_that_cannot_be_drawn_is_refused_before_the_search(example, tmp_path, capsys, tiles):
    assert run(["design", str(example / "study.toml"), "--map", str(tmp_path / "r.html"), "--tiles", tiles]) == 2
    assert "tiles.example.org" in capsys.readouterr().err and not list(tmp_path.iterdir())


def test_the_examples_limit_binds_and_its_surface_is_the_recipes(example, tmp_path):
    summary = gs.read_network(example / "network.gpkg").summary
    assert 0 <= summary["physics"]["least_margin"] < 0.05
    gs.surface(example / "surface.toml", tmp_path / "again.tif")
    with rasterio.open(example / "terrain.tif") as shipped, rasterio.open(tmp_path / "again.tif") as again:
        assert np.isclose(shipped.read(), again.read(), rtol=1e-4).mean() > 0.999


def test_the_example_replaces_no_edited_file(tmp_path):
    assert run(["example", str(tmp_path)]) == run(["example", str(tmp_path)]) == 0
    (tmp_path / "pipes.csv").write_text("mine")
    assert run(["example", str(tmp_path)]) == 2
    assert (tmp_path / "pipes.csv").read_text() == "mine"


def test_a_saved_network_is_drawn_on_its_terrain_while_the_files_are_there(example, tmp_path):
    network = gs.read_network(example / "network.gpkg")
    ax = network.plot(Figure().subplots())
    assert len(ax.images) == 1 and "No-go: protected" in [label.get_text() for label in ax.get_legend().get_texts()]
    drawn = next(one for one in ax.collections if one.get_zorder() == 3)
    assert len(drawn.get_segments()) == len(network.lines)
    assert np.argmax(drawn.get_linewidths()) == network.lines["flow"].argmax()
    network.summary["inputs"]["cost_raster"]["source"] = str(tmp_path / "gone.tif")
    assert len(network.plot(Figure().subplots()).images) == 0


def test_the_command_writes_a_report_with_a_title(example, tmp_path):
    saved, page = shutil.copy(example / "network.gpkg", tmp_path), tmp_path / "report.html"
    assert run(["report", saved, "-o", str(page), "--title", "Option <B>"]) == 0
    assert "<h1>Option &lt;B&gt;</h1>" in page.read_text("utf-8")
    assert run(["report", saved, "-o", str(page)]) == 2


def test_sites_left_out_stand_in_the_headline():
    wells = gpd.GeoDataFrame({"q": [3, 1]}, geometry=shapely.points([(501e3, 4e6), (520e3, 4e6)]), crs=32617)
    network = gs.design(wells, (500e3, 4e6), flow="q", max_path_length="5km", skip_unreachable=True)
    headline = text_of(report_page(network)).partition("Total length")[0]
    assert "1 of 2 sites is not connected, with 25.0% of the flow" in headline
    assert "relative units" in headline
    assert "Site 2 Every route is longer than its limit" in text_of(report_page(network))


def test_a_mix_up_of_units_is_called_out(drawn):
    assert drawn().summary["warnings"] == []
    for scale in (1000, 0.001):
        for_all, _, for_engineers = text_of(report_page(drawn(options={"flow_scale": scale}))).partition(
            "For engineers"
        )
        assert "The total flow is" in for_all and "--flow-scale" in for_engineers and "--" not in for_all


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_two_thousand_wells_on_winding_lines_with_dense_crossings_stay_under_10_mb():
    random = np.random.default_rng(0)
    angles = np.linspace(0, 2 * np.pi, 2000, endpoint=False)
    paths = np.linspace(30_000, 0, 200)[None, :, None] * np.column_stack([np.cos(angles), np.sin(angles)])[:, None]
    paths[:, 1:-1] += random.normal(0, 30, (2000, 198, 2))
    paths += (500e3, 4e6)
    notes = {f"note_{number}": [random.bytes(40).hex() for _ in range(2000)] for number in range(30)}
    wells = gpd.GeoDataFrame(notes, geometry=shapely.points(paths[:, 0]), crs=32617)
    rings = shapely.boundary(shapely.buffer(shapely.Point(500e3, 4e6), np.linspace(12e3, 29e3, 10), quad_segs=500))
    xy = shapely.get_coordinates(rings).reshape(10, -1, 2)
    parts = [shapely.LineString(ring[at : at + 3]) for ring in xy for at in range(0, 2000, 2)]
    roads = gpd.GeoDataFrame(
        {"name": [f"County Road {at}" for at in range(10_000)], "cost": 1}, geometry=parts, crs=32617
    )
    lines = gpd.GeoSeries(shapely.linestrings(paths), crs=32617)
    network = gs.evaluate(lines, wells, (500e3, 4e6), tolerance=0.01, crossings=roads)
    assert len(network.lines) == 2000 and len(network.tables["crossings"]) > 19_000
    assert len(report_page(network, columns=list(notes)[:9]).encode()) < 10e6


def test_a_drawing_that_breaks_a_rule_says_so_first(drawn):
    network = drawn(options={"max_path_length": "8km"})
    text = text_of(report_page(network))
    assert "cannot be built as drawn" in text.partition("Total cost")[0]
    assert re.search(
        r"P2 Path too long The path from .* is 9 km, over its limit of 8 km\. 36\.21\d+, -8[01]\.\d+", text
    )
    assert "Problem" in [label.get_text() for label in network.plot(Figure().subplots()).get_legend().get_texts()]


def test_an_adapted_design_shows_what_changed():
    def wells(**places):
        return gs.Sites(
            gpd.GeoDataFrame({"name": list(places)}, geometry=shapely.points(list(places.values())), crs=32617)
        )

    old = gs.design(
        wells(east=(505e3, 4e6), west=(495e3, 4e6), south=(500e3, 3.999e6)), (500e3, 4e6), cost="linear:1,10"
    )
    new = gs.adapt(old, wells(west=(495e3, 4e6), north=(500e3, 4.002e6), south=(500e3, 3.997e6)))
    text = text_of(report_page(new))
    rows = "Kept 1 5.00 km 55.00 55.00 0.00 Moved 1 3.00 km 11.00 33.00 +22.00 Added 1 2.00 km 0.00 22.00 +22.00"
    assert f"{rows} Removed 1 5.00 km 55.00 0.00 -55.00 Total 121.00 110.00 -11.00" in text
    assert "Earlier route" in text and "Change in cost -11 from 121" in text
    assert "north New 1 south Moved 2.00 km 1 1 east Gone 1" in text
    assert "Added" in [label.get_text() for label in new.plot(Figure().subplots()).get_legend().get_texts()]


def test_in_a_sweep_a_scenario_that_drops_sites_cannot_pass_for_the_cheapest():
    wells = gpd.GeoDataFrame({"q": [3, 1]}, geometry=shapely.points([(501e3, 4e6), (490e3, 4e6)]), crs=32617)
    rules = {"flow": "q", "cost": gs.LinearCost(100, 0, currency="EUR", flow_unit="MW"), "skip_unreachable": True}
    swept = gs.sweep(wells, (500e3, 4e6), vary={"max_path_length": [500, 5000, 20_000]}, workers=1, **rules)
    assert swept.results["connected_flow"].tolist()[1:] == [3, 4]
    page = comparison_page(swept)
    text = text_of(page)
    assert "1 scenario leaves sites out" in text and "1 scenario has no design" in text
    assert "500 m No design 5 km 1 of 2 3 (75%) 100.0 33.33 1.00 km 1.00 km 20 km 2 of 2 4 1,100.0 275.00" in text
    assert "Cost per unit of flow, EUR per MW" in text and "Total flow 4 MW" in text
    assert len(set(re.findall(r'class="picture" viewBox="([^"]+)"', page))) == 1
    assert swept.plot(Figure().subplots()).lines[0].get_ydata().tolist() == [1100]


def test_capital_stands_beside_losses_and_the_worst_voltage_against_its_limit(tmp_path):
    (tmp_path / "cables.csv").write_text(
        "name,cost_per_km,r_ohm_per_km,x_ohm_per_km,max_current_a\nAl150,1000,0.2,0.1,300"
    )
    plants = gpd.GeoDataFrame(
        {"name": ["Near", "Far"], "mw": 4}, geometry=shapely.points([(502e3, 4e6), (510e3, 4e6)]), crs=32617
    )
    sinks = gpd.GeoDataFrame(
        {"name": ["Grid", "Spare"]}, geometry=shapely.points([(500e3, 4e6), (480e3, 4e6)]), crs=32617
    )
    power = gs.Electricity(
        direction="gathering", flow_unit="MW", voltage="20 kV", max_voltage_change="5%", loss_cost=100
    )
    line = gpd.GeoSeries([shapely.LineString([(510e3, 4e6), (502e3, 4e6), (500e3, 4e6)])], crs=32617)
    network = gs.evaluate(
        line, plants, sinks, flow="mw", cost=tmp_path / "cables.csv", physics=power, sink_cost=500, sink_capacity=10
    )
    text, far, losses = text_of(report_page(network)), network.nodes.iloc[1], 100 * network.lines["loss_kw"].sum()
    expected = [
        "2 sites connected to Grid by",
        f"Worst voltage {far['voltage_pu']:.4f} pu at Far",
        f"Far 10.00 km {far['voltage_pu']:.4f} 1.0500 {far['margin']:.1%}",
        "Lines 10,000 Sinks 500 Cost to build 10,500",
        f"Value of the power lost {losses:,.0f} Together {10_500 + losses:,.0f}",
        "1 of the 2 on offer",
        "Load, MW Capacity, MW Sites Feeders Cost Grid 8 10 2 1 500",
        "Sink not built",
        "within 5% of 20 kV",
    ]
    assert [one for one in expected if one not in text] == [] and "not checked" not in text
    limits = {"physics.max_voltage_change": ["0.001%", "5%"]}
    rules = {"flow": "mw", "cost": tmp_path / "cables.csv", "physics": power, "effort": "fast", "workers": 1}
    swept = text_of(comparison_page(gs.sweep(plants, sinks[:1], vary=limits, **rules)))
    assert "0.001% No design" in swept and "Cost with losses" in swept


def test_an_extension_of_a_built_network_shows_the_new_spend_by_phase():
    wells = gpd.GeoDataFrame(
        {"year": [2026, 2027, 2030]}, geometry=shapely.points([(504e3, 4e6), (506e3, 4e6), (507e3, 4e6)]), crs=32617
    )
    sizes = gs.CatalogueCost([("DN100", 10, 100)], currency="EUR")
    old = gs.design(wells[:1].assign(q=1), (500e3, 4e6), flow="q", cost=sizes)
    text = text_of(report_page(gs.adapt(old, wells.assign(q=1), built=True, phase="year")))
    assert "New spend 300 EUR Length to build 3.00 km and 4.00 km of existing lines" in text
    assert "New 2 3.00 km 300.00 Existing 1 4.00 km 0.00" in text and "2030 1 1 1 1.00 km 100.00 300.00" in text
    assert "Change in cost" not in text and "Before" not in text


def test_a_priced_crossing_is_not_called_no_go_and_each_kind_of_cost_adds_up(drawn):
    def across(y):
        return shapely.LineString([(499e3, 4e6 + y), (501e3, 4e6 + y)])

    road = gs.Crossings(gpd.GeoDataFrame({"name": ["A1"]}, geometry=[across(1000)], crs=32617), cost=80)
    lake = gpd.GeoDataFrame({"name": ["Mere"]}, geometry=[across(2000).buffer(50)], crs=32617)
    text = text_of(report_page(drawn(options={"crossings": road, "obstacles": lake, "per_junction": 400})))
    assert re.search(r"C1 Mere .* 90 no-go 100 m 13.000 C2 A1 [^C]* large 90 80.000 Total 100 m 13.000 80.000", text)
    assert "Lines 1,520.0 Crossings 80.0 Junctions 400.0 Cost to build 2,000.0" in text
    assert 'It enters "Mere"' in text and "Priced to cross" in text
