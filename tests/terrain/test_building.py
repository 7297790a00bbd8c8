"""Bends, crossings, materials, junctions, pads and clearance, on cases with known answers."""

import numpy as np
import pandas as pd
import pytest
import shapely
from landscapes import ORIGIN, layer, obstacles, raster, sites

import geosteiner as gs

METRE = "linear:1000,0"  # a metre costs 1


def line(*points):
    return shapely.LineString(points)


def adds_up(network):
    bill, costs = network.tables["quantities"], network.summary["costs"]
    assert sum(costs.values()) == pytest.approx(network.total_cost)
    assert bill.groupby("kind")["cost"].sum().to_dict() == pytest.approx(costs)
    return costs


def test_a_bend_is_made_only_if_it_pays():
    marsh = obstacles([shapely.Polygon([[500, 100], [300, -900], [700, -900]])], [3.0])
    study = {"terminals": sites([0, 0]), "sink": sites([1000, 0]), "cost": METRE, "obstacles": marsh}
    round_it, angle = 2 * np.hypot(500, 100), 2 * np.degrees(np.arctan(0.2))
    cheap = gs.design(**study, per_bend=30, per_bend_degree=1)
    assert adds_up(cheap) == pytest.approx({"lines": round_it, "bends": 30 + angle}, rel=1e-3)
    assert cheap.tables["bends"][["angle", "x"]].values.tolist() == [pytest.approx([angle, ORIGIN[0] + 500], abs=0.5)]
    for dear in ({"per_bend": 70}, {"per_bend_degree": 5}):
        straight = gs.design(**study, **dear)
        assert adds_up(straight) == pytest.approx({"lines": 1080, "bends": 0}, abs=1e-3)


def test_bends_keep_their_limits_or_say_where_they_cannot():
    wall = obstacles([shapely.box(990, -5000, 1010, 800)])
    study = {"terminals": sites([0, 0]), "sink": sites([2000, 0]), "cost": METRE, "obstacles": wall}
    network = gs.design(**study, max_bend=20, min_straight=150)
    bends = network.tables["bends"]
    assert bends["angle"].max() <= 20
    assert np.diff(bends["along_m"]).min() >= 150
    assert network.total_cost < 2650

    drawn = gs.evaluate(gs.design(**study), **study, max_bend=20, min_straight=150)
    assert [one["kind"] for one in drawn.summary["problems"]] == ["bend", "bend", "straight"]
    with pytest.raises(gs.InfeasibleError, match=r"No design was found(.|\n)* at 60\d+, 550\d+, and m"):
        gs.design(**study, max_bend=5, min_straight="5km")


def test_priced_bends_keep_the_limit_on_length(tmp_path):
    rng = np.random.default_rng(3)
    path = raster(tmp_path, np.kron(rng.choice([1, 1, 6], (12, 12)), np.ones((3, 3))))
    study = {"terminals": sites(rng.uniform(200, 3400, (7, 2))), "sink": sites([1800, 1800]), "cost": METRE}
    study |= {"cost_raster": path, "width": 20, "max_path_length": 2300}
    free = gs.design(**study)
    network = gs.design(**study, per_bend=40)
    assert network.summary["longest_path_m"] <= 2300.001
    assert network.summary["counts"]["bends"] < free.summary["counts"]["bends"] / 2
    assert network.total_cost < gs.evaluate(free, **study, per_bend=40).total_cost
    assert gs.adapt(network, study["terminals"], study["sink"]).total_cost <= network.total_cost


def test_the_turn_at_an_exit_is_a_bend_like_any_other():
    lake = obstacles([shapely.box(-500, -500, 1500, 0)])
    network = gs.design(sites([0, -30]), sites([1000, 50]), cost=METRE, obstacles=lake, max_exit=50, max_bend=30)
    assert len(network.tables["bends"]) >= 3
    assert network.tables["bends"]["angle"].max() <= 30


def test_branches_gather_to_cross_a_river_once():
    river = layer([line([-9000, 500], [9000, 500])], name=["Avon"])
    study = {"terminals": sites([[-1500, 1000], [1500, 1000]]), "sink": sites([0, 0]), "cost": METRE}
    assert (
        gs.evaluate(gs.design(**study), **study, crossings=gs.Crossings(river, cost=900)).summary["costs"]["crossings"]
        == 1800
    )
    network = gs.design(**study, crossings=gs.Crossings(river, cost=900, name="name"))
    assert adds_up(network) == pytest.approx({"lines": 500 + 2 * np.hypot(1500, 500), "crossings": 900}, rel=1e-3)
    (row,) = network.tables["crossings"].itertuples()
    assert (row.name, row.cost, row.y - ORIGIN[1], row.angle) == (
        "Avon",
        900,
        pytest.approx(500),
        pytest.approx(90, abs=3),
    )


@pytest.mark.parametrize("shape", [line([500, -3000], [500, 200]), shapely.box(499.9, -3000, 500.1, 200)])
@pytest.mark.parametrize(("lump", "expected"), [(50, 1050), (100, 2 * np.hypot(500, 200))])
def test_a_detour_saves_a_crossing_if_that_is_cheaper(shape, lump, expected):
    network = gs.design(sites([0, 0]), sites([1000, 0]), cost=METRE, crossings=layer([shape], cost=[lump]))
    assert network.total_cost == pytest.approx(expected, rel=2e-4)


@pytest.mark.parametrize(
    ("feature", "charges"),
    [
        (line([-900, 500], [900, 500]), 1),  # through the junction
        (line([-900, 1000], [-100, 1000]), 1),  # through a terminal
        (line([-900, 700], [900, 700]), 2),
        (shapely.box(-100, 400, 100, 600), 2),  # round the junction
        (shapely.box(-600, 900, -400, 1100), 1),  # round a terminal
        (shapely.box(0, 100, 50, 200), 0),  # beside the trunk
    ],
)
def test_a_node_on_a_feature_does_not_escape_it(feature, charges):
    drawing = layer([line([-500, 1000], [0, 500]), line([500, 1000], [0, 500]), line([0, 500], [0, 0])])
    terminals, crossings = sites([[-500, 1000], [500, 1000]]), gs.Crossings(layer([feature]), cost=7)
    network = gs.evaluate(drawing, terminals, sites([0, 0]), crossings=crossings)
    assert network.summary["costs"]["crossings"] == network.tables["crossings"]["cost"].sum() == 7 * charges


def test_a_heavy_trunk_goes_straight_where_a_light_branch_goes_round():
    sizes = {"name": ["small", "large"], "capacity": [1, 100], "cost_per_km": [1000, 10_000]}
    cost = gs.CatalogueCost(pd.DataFrame(sizes | {"material_per_km": [0, 9000], "crossing_factor": [None, 3]}))
    marsh = obstacles([shapely.box(400, -200, 600, 200), shapely.box(-600, -200, -400, 200)], [3.0, 3.0])
    roads = gs.Crossings(layer([line([x, -5000], [x, 5000]) for x in (-100, 100)]), cost=10)
    terminals = sites([[-1000, 0], [1000, 0]], flow=[1, 100])
    network = gs.design(terminals, sites([0, 0]), flow="flow", cost=cost, obstacles=marsh, crossings=roads)
    lengths = network.lines.set_index("size")["length_m"]
    assert lengths.to_dict() == pytest.approx({"small": 200 + 2 * np.hypot(400, 200), "large": 1000}, rel=1e-4)
    assert adds_up(network) == pytest.approx({"lines": lengths["small"] + 1400, "materials": 9000, "crossings": 40})
    formula = gs.design(sites([1000, 0]), sites([0, 0]), cost=METRE, obstacles=marsh, material_share="90%")
    assert adds_up(formula) == pytest.approx({"lines": 140, "materials": 900})


@pytest.mark.parametrize("ground", [{}, {"obstacles": obstacles([shapely.box(2000, 0, 2100, 100)])}])
@pytest.mark.parametrize(("price", "expected"), [(200, 1000 * 3**0.5 + 200), (300, 2000)])
def test_a_junction_is_placed_only_if_it_pays(ground, price, expected):
    network = gs.design(
        sites([[0, 0], [1000, 0]]), sites([500, 500 * 3**0.5]), cost=METRE, per_junction=price, **ground
    )
    assert sum(adds_up(network).values()) == pytest.approx(expected, rel=1e-5)


def test_wells_on_a_pad_share_one_connection():
    row = [[x, 2000] for x in range(0, 200, 20)]
    terminals, sink = sites([[1000, 0], [1010, 0], [1020, 0], *row]), sites([0, 0])
    network = gs.design(terminals, sink, cost=METRE, merge_within=25, per_line=5)
    wells, pads = network.nodes[network.nodes["kind"] == "terminal"], network.tables["pads"]
    assert wells.geometry.geom_equals(terminals.geometry).all()
    assert max(group.length for group in wells.dissolve("pad_id").convex_hull) <= 50
    assert pads.iloc[0][["node_id", "terminals", "within_m"]].tolist() == [2, 3, 20]
    assert wells["path_length_m"][0] == pytest.approx(wells["path_length_m"][1] + 10)
    assert network.lines["length_m"].min() > 25
    assert network.summary["pads"]["within_m"] == pytest.approx(pads["within_m"].sum())
    again = gs.evaluate(network, terminals, sink, cost=METRE, merge_within=25, per_line=5)
    assert (again.summary["valid"], again.total_cost) == (True, pytest.approx(network.total_cost))
    assert gs.adapt(network, terminals, sink).total_cost == pytest.approx(network.total_cost)
    drawn = gs.evaluate(layer([line([1020, 0], [0, 0])]), terminals[:3], sink, cost=METRE, merge_within=25)
    assert (drawn.summary["valid"], drawn.total_cost) == (True, pytest.approx(1020 + 10 + 20))


def test_free_lines_keep_their_clearance():
    terminals = sites(np.random.default_rng(0).permutation(np.mgrid[1:6, -2:3].reshape(2, -1).T)[:14] * 300.0 + 7)
    study = {"terminals": terminals, "sink": sites([0, 0]), "cost": "power:1000,0.7"}
    free = gs.design(**study)
    assert not gs.evaluate(free, **study, clearance=120).summary["valid"]
    network = gs.design(**study, clearance=120)
    assert gs.evaluate(network, **study, clearance=120).summary["valid"]
    assert network.total_cost < 1.02 * free.total_cost


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"width": "-3"}, "0 or more"),
        ({"max_bend": 200}, "0 to 180"),
        ({"material_share": 30}, "0.3 or 30%"),
        ({"crossings": layer([line([0, 5], [9, 5])])}, 'no field "cost"'),
        ({"crossings": layer([line([0, 5], [9, 5])], cost=[None])}, "no usable cost.*row 1"),
        ({"crossings": layer([shapely.Point(3, 3)], cost=[1])}, "a point"),
        ({"per_junction": 1, "method": "exact"}, "give a bound"),
    ],
)
def test_bad_values_are_refused(options, message):
    with pytest.raises(gs.InputError, match=message):
        gs.design(sites([0, 0]), sites([0, 100]), **options)


def test_along_corridors_bends_and_crossings_choose_the_way():
    stairs = line([0, 0], [0, 300], [300, 300], [300, 600], [600, 600], [600, 900], [1000, 900])
    side_streets = [line([0, 300], [-20, 300]), line([300, 600], [280, 600])]
    round_about = line([0, 0], [1200, 0], [1000, 900])
    study = {"terminals": sites([0, 0]), "sink": sites([1000, 900]), "cost": METRE}
    study["along"] = layer([stairs, round_about, *side_streets])
    longer = 1200 + np.hypot(200, 900)
    assert gs.design(**study, per_bend=50).total_cost == pytest.approx(1900 + 250)
    assert gs.design(**study, per_bend=60).total_cost == pytest.approx(longer + 60)
    assert gs.design(**study, per_bend=60, max_bend=95).total_cost == pytest.approx(1900 + 300)
    railway = layer([line([200, 300], [400, 300]).offset_curve(150)], cost=[300])
    assert gs.design(**study, crossings=railway).total_cost == pytest.approx(longer)


def test_sizes_under_physics_count_their_materials_and_crossings():
    sizes = {"name": ["narrow", "wide"], "cost_per_km": [1000, 1200], "diameter_mm": [200, 300], "roughness_mm": 0.05}
    cost = gs.CatalogueCost(pd.DataFrame(sizes | {"material_per_km": [0, 1000], "crossing_factor": [1, 2]}))
    water = gs.Liquid(
        direction="distribution", flow_unit="L/s", density_kg_m3=1000, viscosity_pa_s=0.001, sink_pressure="6 barg",
        terminal_pressure="2 barg",
    )  # fmt: skip
    marsh = obstacles([shapely.box(-5000, -5000, 5000, 5000)], [2.0])
    study = {"terminals": sites([1000, 0], flow=[10]), "sink": sites([0, 0]), "flow": "flow", "cost": cost}
    study |= {"physics": water, "obstacles": marsh, "width": 10, "per_bend": 5}
    river = layer([line([500, -9000], [500, 9000])])
    for lump, size, total in ((100, "wide", 1400 + 200), (700, "narrow", 2000 + 700)):
        network = gs.design(**study, crossings=gs.Crossings(river, cost=lump))
        assert (network.lines["size"].tolist(), sum(adds_up(network).values())) == ([size], pytest.approx(total))
