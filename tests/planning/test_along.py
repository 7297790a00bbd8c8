"""Designs along corridors, and the exact methods as `design` reaches them."""

import json

import networkx as nx
import numpy as np
import pytest
import rasterio
import shapely
from fields import CRS, ORIGIN, assert_valid, drawn, hills, local, placed, streets, wells
from rasterio.warp import transform_bounds

import geosteiner as gs
from geosteiner.cli.app import run
from geosteiner.spaces.bound import Bound

SINK = placed([(0, 0)])


@pytest.fixture(autouse=True)
def bounds_need_no_trimming(monkeypatch):
    """The summary trims a bound to the priced cost, for rounding. That must never hide a bound that is too high."""
    summary = Bound.summary

    def checked(bound, total_cost, outside=0.0):
        assert bound.value + outside <= total_cost * (1 + 1e-6)
        return summary(bound, total_cost, outside)

    monkeypatch.setattr(Bound, "summary", checked)


def along(corridors, terminals, sink=SINK, **options):
    terminals = placed(terminals) if isinstance(terminals, list) else terminals
    network = gs.design(terminals, sink, along=corridors, **{"cost": "linear:1000,0", **options})
    if not options.get("skip_unreachable"):
        assert_valid(network, terminals, options.get("max_path_length", np.inf))
    return network


def test_a_line_follows_the_bends_between_its_service_lines():
    network = along(drawn([(300, 410), (300, 10), (100, 10), (-50, 10)]), [(330, 200)])
    assert local(network.lines).round(6).tolist() == [[330, 200], [300, 200], [300, 10], [100, 10], [0, 10], [0, 0]]
    assert network.total_cost == pytest.approx(30 + 190 + 300 + 10)


@pytest.mark.parametrize(
    ("side_street", "length"),
    [
        ([(200, -50), (200, 100)], 300),  # crosses
        ([(200, 0), (200, 100)], 300),  # ends on a segment
        ([(200, 0.004), (200, 100)], 300),
        ([(200, 0.8), (200, 100)], 300),  # stops short
        ([(200, 100), (200, 0), (150, 0)], 300),  # runs together
        ([(200, 100), (200, 100), (200, 50), (200, 50.001), (200, 0)], 300),
    ],
)
def test_corridors_join_where_they_meet(side_street, length):
    assert along(drawn([(0, 0), (400, 0)], side_street), [(200, 100)]).total_cost == pytest.approx(length, abs=0.01)


def test_a_ring_that_nearly_closes_is_closed():
    ring = drawn([(0, 0), (-500, 0), (-500, 500), (100, 500), (100, 0), (0.5, 0)])
    assert along(ring, [(100, 0)]).total_cost == pytest.approx(100)


def test_the_tolerance_cuts_no_corners():
    corner = drawn([(0, 0), (100, 0)], [(100, 0), (100, 0.6)], [(100, 0.6), (100.6, 0.6)], [(100.6, 0.6), (200, 0.6)])
    assert along(corner, [(200, 0.6)]).total_cost == pytest.approx(200.6)


def test_terminals_that_are_cut_off_are_named_with_the_gap():
    corridors = drawn([(0, 0), (400, 0)], [(200, 12), (200, 300)])
    terminals = placed([(400, 5), (205, 250)], name=["near", "beyond"])
    with pytest.raises(gs.InfeasibleError, match=r"beyond.*a gap of 12.0 m at 500200, 4000006") as error:
        along(corridors, terminals)
    assert [feature["name"] for feature in error.value.features] == ["beyond"]
    assert along(corridors, terminals, skip_unreachable=True).summary["counts"]["unconnected"] == 1
    assert along(gs.Corridors(corridors, tolerance="15m"), terminals).total_cost == pytest.approx(405 + 255)


def two_ways(factor):
    return drawn([(0, 0), (1000, 0)], [(0, 0), (0, 300), (1000, 300), (1000, 0)], factor=[factor, 1])


@pytest.mark.parametrize(("factor", "cost"), [(0.5, 500), (1.5, 1500), (2, 1600), (np.inf, 1600)])
def test_factors_choose_and_price_the_way(factor, cost):
    assert along(two_ways(factor), [(1000, 0)]).total_cost == pytest.approx(cost)


def test_the_cheaper_of_two_corridors_in_one_place_holds_and_a_service_line_has_no_factor():
    corridors = drawn([(0, 0), (1000, 0)], [(700, 0), (300, 0)], factor=[3, 0.5])
    assert along(corridors, [(1000, 40)]).total_cost == pytest.approx(600 * 3 + 400 * 0.5 + 40)


def test_a_limit_takes_the_dear_short_way_or_is_refused():
    assert along(two_ways(2), [(1000, 0)], max_path_length=1500).total_cost == pytest.approx(2000)
    with pytest.raises(gs.InfeasibleError) as error:
        along(two_ways(2), [(1000, -20)], max_path_length=1010)
    assert error.value.features[0]["shortest_length_m"] == pytest.approx(1020)


def test_terrain_multiplies_the_factor_and_no_go_ground_closes_a_corridor():
    zone = [shapely.box(400, -50, 600, 50)]
    assert along(two_ways(0.5), [(1000, 0)], obstacles=placed(zone, factor=[3])).total_cost == pytest.approx(700)
    assert along(two_ways(0.5), [(1000, 0)], obstacles=placed(zone)).total_cost == pytest.approx(1600)


def test_a_service_line_avoids_no_go_ground():
    pond = placed([shapely.box(100, 20, 900, 40)])
    network = along(two_ways(1), [(500, 100)], obstacles=pond)
    assert network.total_cost == pytest.approx(200 + 500 + 300)
    assert gs.evaluate(network.lines, placed([(500, 100)]), SINK, along=two_ways(1), obstacles=pond).summary["valid"]


def test_a_way_out_of_no_go_ground_keeps_the_factors():
    network = along(two_ways(0.5), [(900, 60)], obstacles=placed([shapely.box(800, 50, 950, 200)]), max_exit=20)
    assert network.total_cost == pytest.approx(60 + 450, abs=0.1)


@pytest.mark.parametrize("inside", [0, 3e-5])
def test_a_line_that_grazes_no_go_ground_pays_its_corridors_factor(inside):
    rules = {"along": drawn([(0, 0), (1000, 0)], factor=[3]), "obstacles": placed([shapely.box(200, 0, 800, 100)])}
    priced = gs.evaluate(drawn([(1000, inside), (0, inside)]), placed([(1000, 0)]), SINK, **rules, cost="length")
    assert (priced.summary["valid"], priced.total_cost) == (True, pytest.approx(3))


def test_a_bound_does_not_count_a_junction_at_an_exit():
    terminals, roads = placed([(1000, 50), (2000, 0)]), drawn([(0, 0), (2000, 0), (2000, -100), (0, -100), (0, 0)])
    rules = {"along": roads, "obstacles": placed([shapely.box(900, 0, 1100, 300)]), "max_exit": 100}
    rules |= {"cost": "length", "per_line": 5}
    apart = drawn([(1000, 50), (1000, 0), (0, 0)], [(2000, 0), (2000, -100), (0, -100), (0, 0)])
    mine = gs.evaluate(apart, terminals, SINK, **rules)
    assert mine.summary["valid"]
    assert 12 < gs.design(terminals, SINK, **rules, method="exact").summary["lower_bound"] <= mine.total_cost


def test_a_bound_does_not_count_the_stub_of_one_sink_among_several():
    rules = {"along": drawn([(0, 0), (2100, 0)]), "obstacles": placed([shapely.box(-1500, -900, 0, 900)])}
    sinks = placed([(-500, 0), (2100, 0)])
    found = gs.design(placed([(1000, 0)]), sinks, **rules, cost="length", max_exit=600, method="exact")
    assert 0.99 < found.summary["lower_bound"] <= 1.1 + 1e-9


def test_a_trunk_beside_a_street_is_joined_all_along_it():
    street, trunk, terminals = drawn([(0, 0), (3000, 0)]), drawn([(0, -5), (3000, -20)]), [(1000, 50), (2000, 50)]
    network = along(street, terminals, trunk)
    assert network.total_cost == pytest.approx(50 + 10 + 50 + 15, abs=0.5)
    again = gs.evaluate(network.lines, placed(terminals), trunk, along=street, cost="length")
    assert again.summary["problems"] == []


@pytest.mark.parametrize(
    ("trunk", "cost"),
    [([(2500, -900), (2500, 11_000)], 1000), ([(3000, 0), (3000, 10_000)], 0), ([(-40, 1000), (-900, 1000)], 10_040)],
)
def test_a_trunk_is_joined_where_it_meets_the_corridors(trunk, cost):
    network = along(streets(), [(3000, 1000), (3000, 8000)] if cost else [(3010, 1400), (2990, 8500)], drawn(trunk))
    assert network.total_cost == pytest.approx(cost or 20)


def test_a_far_terminal_is_warned_of():
    warnings = along(drawn([(0, 0), (100, 0)]), [(50, 20), (50, 2500)]).summary["warnings"]
    assert [text for text in warnings if "from 1 terminal; the longest is 2.5 km" in text]


def test_evaluate_prices_a_design_the_same_and_finds_a_shortcut():
    corridors, terminals = streets().assign(factor=np.resize([1, 0.7, 2], 22)), wells(12, 1)
    network = along(corridors, terminals, cost="power:1,0.5", flow="q")
    again = gs.evaluate(network.lines, terminals, SINK, along=corridors, cost="power:1,0.5", flow="q")
    assert (again.total_cost, again.summary["problems"]) == (pytest.approx(network.total_cost), [])
    shortcut = gs.evaluate(drawn([(1000, 1000), (0, 0)]), placed([(1000, 1000)]), SINK, along=corridors)
    assert [problem["kind"] for problem in shortcut.summary["problems"]] == ["off_corridor"]


@pytest.mark.parametrize(
    ("no_go", "foot_x"), [(shapely.box(980, 40, 1040, 60), 950), (shapely.box(990, -9, 1200, 9), 989)]
)
def test_a_service_line_goes_past_no_go_ground_that_hides_part_of_a_long_corridor(no_go, foot_x):
    corridors, terminal, obstacles = drawn([(0, 0), (2000, 0)]), placed([(1000, 100)]), placed([no_go])
    network = along(corridors, terminal, obstacles=obstacles)
    assert local(network.lines)[1] == pytest.approx([foot_x, 0], abs=3.1)
    assert gs.evaluate(network.lines, terminal, SINK, along=corridors, obstacles=obstacles).summary["problems"] == []


def test_a_barred_service_line_that_goes_to_a_crossing_is_no_shortcut():
    corridors, terminal = drawn([(0, 0), (1000, 0)], [(400, -50), (1000, 50)]), placed([(500, 100)])
    wall = placed([shapely.box(400, 40, 560, 60)])
    network = along(corridors, terminal, obstacles=wall)
    assert local(network.lines)[1] == pytest.approx([700, 0])
    assert gs.evaluate(network.lines, terminal, SINK, along=corridors, obstacles=wall).summary["problems"] == []


def test_adapt_starts_again_where_a_tighter_limit_undoes_much_of_the_design():
    rng = np.random.default_rng(8)
    terminals, sink = wells(rng.choice([6, 12, 30]), 8), placed([rng.uniform(0, 10_000, 2)])
    corners = shapely.MultiPoint(rng.uniform(0, 10_000, (200, 2)))
    edges = shapely.get_parts(shapely.delaunay_triangles(corners, only_edges=True))
    edges = edges[rng.random(len(edges)) < 0.8]
    corridors = placed(edges, factor=rng.choice([1, 1, 2, 0.5], len(edges)))
    options = {"along": corridors, "flow": "q", "cost": "power:1,0.4"}
    old = gs.design(terminals, sink, **options)
    options["max_path_length"] = 0.9 * old.summary["longest_path_m"]
    new = gs.adapt(old, terminals, sink, **options)
    assert_valid(new, terminals, options["max_path_length"])
    assert new.total_cost <= 1.006 * gs.design(terminals, sink, **options).total_cost


def test_vertices_along_a_service_line_do_not_take_it_off_the_corridors(tmp_path):
    corridors, terminals = streets(4), wells(8, 1)
    along(corridors, terminals).to_file(tmp_path / "lines.geojson")
    assert gs.evaluate(tmp_path / "lines.geojson", terminals, SINK, along=corridors).summary["problems"] == []


def test_adapt_leads_a_lone_terminal_to_a_sink_that_has_moved_past_a_fork():
    corridors, terminal = drawn([(-900, 0), (900, 0)], [(-200, -300), (-200, 300)]), placed([(500, 0)])
    new = gs.adapt(along(corridors, terminal), terminal, placed([(-400, 0)]), along=corridors)
    assert new.summary["total_length_m"] == pytest.approx(900)


def test_adapt_keeps_to_the_corridors_and_to_the_old_design():
    corridors, terminals = streets(), wells(21, 6)
    old = along(corridors, terminals[:20], cost="linear:20,1", flow="q")
    terminals.loc[3, "geometry"] = shapely.Point(ORIGIN + np.array([4100, 5230]))
    new = gs.adapt(old, terminals, sink=SINK, along=corridors)
    assert_valid(new, terminals)
    again = gs.evaluate(new.lines, terminals, SINK, along=corridors, cost="linear:20,1", flow="q")
    assert (again.total_cost, again.summary["problems"]) == (pytest.approx(new.total_cost), [])
    assert new.summary["changes"]["kept"] >= 0.7 * len(old.lines)


@pytest.mark.parametrize("seed", range(8))
def test_untidy_line_work_is_priced_as_the_solver_saw_it(seed):
    """Lines on a coarse lattice overlap, touch and cross; the noise turns many of those into near misses."""
    rng = np.random.default_rng(seed)
    noise = [0, 0.004, 0.03, 0.6][seed % 4]
    paths = rng.integers(0, 6, (12, 4, 2)) * 100 + rng.normal(0, noise, (12, 4, 2))
    corridors = drawn(*paths, factor=rng.choice([0.5, 1, 2], 12))
    terminals = placed(rng.integers(1, 11, (7, 2)) * 50 + rng.normal(0, noise, (7, 2)))
    summary = along(corridors, terminals, method="lagrangean").summary
    assert summary["gap"] < 1e-4
    assert summary["stage_costs"]["lagrangean"] == summary["total_cost"]


@pytest.mark.parametrize("method", ["exact", "lagrangean"])
def test_a_design_is_proved_optimal(method):
    terminals = wells(15, 2)
    heuristic = along(streets(), terminals, cost="linear:20,1", flow="q")
    summary = along(streets(), terminals, cost="linear:20,1", flow="q", method=method).summary
    assert summary["optimal"] and "corridors" in summary["bound_of"]
    assert summary["lower_bound"] == pytest.approx(summary["total_cost"], rel=1e-6)
    assert summary["total_cost"] <= heuristic.total_cost * (1 + 1e-9)
    assert "lower_bound" not in heuristic.summary


def test_the_priced_design_meets_the_bound_when_lines_pass_through_terminals():
    """With dear end plant a line goes in and out along each service line, rather than meet another at a junction."""
    network = along(drawn([(0, 0), (900, 0)]), [(300, 10), (600, 10), (900, 10)], per_line=500, method="exact")
    assert (network.total_cost, network.summary["optimal"]) == (pytest.approx(950 + 3 * 500), True)


def test_a_bound_that_is_not_met_is_not_called_optimal():
    summary = along(two_ways(2), [(1000, 0)], max_path_length=1500, method="lagrangean").summary
    assert (summary["lower_bound"], summary["gap"], summary["optimal"]) == (
        pytest.approx(1600),
        pytest.approx(0.2),
        False,
    )


def test_the_command_proves_too(tmp_path, capsys):
    for name, layer in {"streets": streets(), "wells": wells(6, 3), "plant": SINK}.items():
        layer.to_file(tmp_path / f"{name}.gpkg")
    files = [tmp_path / "wells.gpkg", "--sink", tmp_path / "plant.gpkg", "--along", tmp_path / "streets.gpkg"]
    assert run(["design", *map(str, files), "--method", "exact", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["optimal"] is True


def cell_graph(path):
    """The 16-neighbour graph, each step priced by sampling it finely."""
    with rasterio.open(path) as file:
        cells, size = file.read(1).astype(float), file.res[0]
    graph, shares = nx.Graph(), (np.arange(40) + 0.5) / 40
    for a in np.ndindex(cells.shape):
        for step in [(0, 1), (1, 0), (1, 1), (1, -1), (1, 2), (1, -2), (2, 1), (2, -1)]:
            b = a[0] + step[0], a[1] + step[1]
            if max(b) < len(cells) and b[1] >= 0:
                crossed = (np.add(a, 0.5) + np.outer(shares, step)).astype(int)
                graph.add_edge(a, b, weight=cells[tuple(crossed.T)].mean() * np.hypot(*step) * size / 1000)
    return graph


def test_exact_on_a_raster_is_the_optimum_of_its_cell_graph(tmp_path):
    raster, cells = hills(tmp_path / "hills.tif", 4, cells=20), [(2, 3), (4, 17), (18, 9)]
    *terminals, sink = [((column + 0.5) * 500, 10_000 - (row + 0.5) * 500) for row, column in cells]
    one, other, home = (nx.single_source_dijkstra_path_length(cell_graph(raster), cell) for cell in cells)
    best = min(2 * one[cell] + 3 * other[cell] + 13**0.5 * home[cell] for cell in home)
    summary = gs.design(
        placed(terminals, q=[4, 9]),
        placed([sink]),
        flow="q",
        cost="power:1,0.5",
        cost_raster=raster,
        method="exact",
        width=0,
    ).summary
    assert [summary["total_cost"], summary["lower_bound"]] == pytest.approx([best, best], rel=1e-6)
    assert summary["optimal"] and "16-neighbour" in summary["bound_of"]


@pytest.mark.parametrize("sink", [placed([(5030, 5110)]), drawn([(100, 9000), (9900, 8000)])])
def test_exact_on_a_raster_takes_sites_off_the_centres(tmp_path, sink):
    terminals, raster = wells(5, 5), hills(tmp_path / "hills.tif", 5, cells=25)
    network = gs.design(terminals, sink, flow="q", cost_raster=raster, method="exact")
    assert_valid(network, terminals)
    assert network.summary["optimal"]


@pytest.mark.parametrize("corridors", [None, streets(4, 600)])
def test_proofs_hold_on_a_raster_in_degrees(tmp_path, corridors):
    west, south, east, north = transform_bounds(CRS, 4326, *(ORIGIN - 100), *(ORIGIN + 700))
    transform = rasterio.Affine((east - west) / 30, 0, west, 0, (south - north) / 30, north)
    with rasterio.open(tmp_path / "rough.tif", "w", "GTiff", 30, 30, 1, "EPSG:4326", transform, "float32") as file:
        file.write(np.random.default_rng(0).uniform(1, 9, (30, 30)).astype("float32"), 1)
    network = gs.design(wells(4, 1, 600), SINK, cost_raster=tmp_path / "rough.tif", along=corridors, method="exact")
    assert network.summary["optimal"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "exact", "cost_raster": None}, "works on a graph"),
        ({"method": "lagrangean"}, "works on a graph"),
        ({"method": "exact", "max_path_length": "50km"}, "cannot keep a path-length limit"),
        ({"method": "exact"}, r"2\^30 x 3,600 .* 17 terminals at most"),
    ],
)
def test_a_proof_that_cannot_be_had_is_refused(tmp_path, options, message):
    with pytest.raises(gs.InputError, match=message):
        gs.design(wells(30, 1), tuple(ORIGIN + 5000), **{"cost_raster": hills(tmp_path / "hills.tif", 1), **options})
