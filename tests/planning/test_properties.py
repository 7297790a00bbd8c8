"""What holds of every design, on seeded fields in each kind of space."""

import numpy as np
import pytest
import shapely
from fields import ORIGIN, assert_valid, hills, local, placed, streets, wells

import geosteiner as gs

PLANT = placed([(5000, 500)])
COSTS = ["length", "linear:10,1", "power:1,0.5", "power:1,1.2", gs.CatalogueCost([("a", 8, 1), ("b", 25, 1.6)])]
SPACES = ["plane", "raster", "polygons", "corridors"]


def ground(space, folder, seed, terminals):
    """The options for one kind of space."""
    if space == "raster":
        return {"cost_raster": hills(folder / "hills.tif", seed)}
    if space == "polygons":
        random = np.random.default_rng(seed)
        shapes = shapely.buffer(shapely.points(random.uniform(1000, 9000, (8, 2))), 700, quad_segs=2)
        layer = placed(shapes, factor=random.choice([np.nan, 0.6, 3], 8))
        return {"obstacles": layer[~layer.intersects(shapely.MultiPoint([*terminals.geometry, *PLANT.geometry]))]}
    return {"along": streets()} if space == "corridors" else {}


def least_limit(terminals, sink, **options):
    with pytest.raises(gs.InfeasibleError) as raised:
        gs.design(terminals, sink, max_path_length=1, **options)
    return max(feature["shortest_length_m"] for feature in raised.value.features)


@pytest.mark.parametrize("space", SPACES)
@pytest.mark.parametrize("seed", range(5))
def test_flows_add_up_limits_hold_and_evaluate_agrees(space, seed, tmp_path):
    terminals = wells(6 + 3 * seed, seed)
    options = {"flow": "q", "cost": COSTS[seed], "per_line": 0.1 * (seed % 2)} | ground(
        space, tmp_path, seed, terminals
    )
    limit = least_limit(terminals, PLANT, **options) * [1.0, 1.001, 1.05, 1.2, 1.1][seed]
    for most in (np.inf, limit):
        network = gs.design(terminals, PLANT, max_path_length=most, effort="fast", **options)
        assert_valid(network, terminals, most)
        assert "replaced_by_baseline" not in network.summary
        assert set(network.summary["baselines"]) >= {"shortest_path_tree", "spanning_tree"}
        assert network.summary["baselines"].get("spanning_tree_within_limits", {}).get("keeps_limits", True)
        for baseline in network.summary["baselines"].values():
            assert not baseline["keeps_limits"] or network.total_cost <= baseline["total_cost"] * (1 + 1e-9)
        again = gs.evaluate(network, terminals, PLANT, max_path_length=most, **options)
        assert again.summary["problems"] == []
        assert again.total_cost == pytest.approx(network.total_cost, rel=1e-9)


@pytest.mark.parametrize("space", SPACES)
def test_several_sinks_a_trunk_and_a_limit_for_each_terminal(space, tmp_path):
    terminals = wells(16, 7)
    sinks = placed([(5000, 500), (9500, 9000), shapely.LineString([(1000, 200), (1000, 9800)])], name=list("abc"))
    terminals["most"] = terminals.distance(sinks.union_all()) * 1.5 + 1500
    options = {"flow": "q", "max_path_length_field": "most"} | ground(space, tmp_path, 7, terminals)
    network = gs.design(terminals, sinks, effort="fast", **options)
    assert_valid(network, terminals, terminals["most"])
    ends = network.nodes[network.nodes["kind"] == "sink"]
    assert ends.distance(sinks.set_index("name").geometry[ends["name"]], align=False).max() <= 0.01
    assert "c" in set(ends["name"])
    assert gs.evaluate(network, terminals, sinks, **options).total_cost == pytest.approx(network.total_cost, rel=1e-9)


@pytest.mark.parametrize("space", SPACES)
def test_the_same_input_gives_the_same_network_and_reordering_changes_little(space, tmp_path):
    terminals = wells(14, 11)
    options = {"flow": "q", "cost": "power:1,0.4"} | ground(space, tmp_path, 11, terminals)
    network = gs.design(terminals, PLANT, **options)
    assert gs.design(terminals, PLANT, **options).lines.equals(network.lines)
    shuffled = gs.design(terminals.sample(frac=1, random_state=0), PLANT, **options)
    assert shuffled.total_cost == pytest.approx(network.total_cost, rel=0.005)


@pytest.mark.parametrize("seed", range(3))
def test_moving_turning_or_nudging_the_field_changes_little(seed):
    terminals = wells(25, seed)
    cost = gs.design(terminals, PLANT, flow="q").total_cost
    moved = [
        layer.set_geometry(layer.rotate(37, origin=tuple(ORIGIN)).translate(9e3, -7e4)) for layer in (terminals, PLANT)
    ]
    assert gs.design(*moved, flow="q").total_cost == pytest.approx(cost, rel=0.002)
    nudged = placed(local(terminals) + np.random.default_rng(seed).normal(0, 1, (25, 2)), q=terminals["q"])
    assert gs.design(nudged, PLANT, flow="q").total_cost == pytest.approx(cost, rel=0.002)


@pytest.mark.parametrize("space", SPACES)
@pytest.mark.parametrize(
    "xy",
    [
        [(5000, 500)],
        [(3000, 3000)],
        [(3000, 3000), (3000, 3000), (3000.004, 3000), (5000, 500.002), (3000.02, 3000)],
        [(5000, y) for y in range(1000, 9000, 1000)],
        [(x, y) for x in (2000, 3000, 4000) for y in (2000, 3000, 4000)],
    ],
    ids=["on the sink", "one", "in one place", "in a row", "a grid"],
)
def test_degenerate_fields(space, xy, tmp_path):
    terminals = placed(xy, q=[0, 1e6, 1, 0, 1e-3, 2, 2, 0, 5][: len(xy)])
    options = {"flow": "q", "cost": "power:1,0.5"} | ground(space, tmp_path, 2, terminals)
    network = gs.design(terminals, PLANT, effort="fast", **options)
    assert_valid(network, terminals)
    if len(network.lines):
        assert gs.evaluate(network, terminals, PLANT, **options).total_cost == pytest.approx(network.total_cost)
    network.to_file(tmp_path / "network.gpkg")
    assert gs.adapt(tmp_path / "network.gpkg", terminals, **options).total_cost <= network.total_cost * (1 + 1e-9)


RESERVES = placed([shapely.box(1900, 4000, 3000, 6000), shapely.box(4000, 0, 6000, 700)], name=["Marsh", "Yard"])
INSIDE = placed([(2000, 5000), (2050, 5000), (8000, 8000), (500, 7000)], name=["Pad 7", "Pad 9", "Pad 1", "Pad 2"])


def test_sites_in_no_go_ground_are_named_together_with_the_mend():
    with pytest.raises(gs.InfeasibleError, match=r'"Pad 7" \(row 1, 100 m from open ground\) and "Pad 9"') as raised:
        gs.design(INSIDE, placed([(9000, 0)]), obstacles=RESERVES)
    assert "--max-exit) of 151m" in str(raised.value)
    assert [one["distance_m"] for one in raised.value.features] == pytest.approx([100, 150], abs=0.01)
    with pytest.raises(gs.InfeasibleError, match=r"The sink lies in no-go ground.*2 terminals.*of 201m"):
        gs.design(INSIDE, PLANT, obstacles=RESERVES)
    network = gs.design(INSIDE, placed([(9000, 0)]), obstacles=RESERVES, skip_unreachable=True, max_exit=120)
    assert network.nodes["kind"][:4].tolist() == ["terminal", "unconnected", "terminal", "terminal"]


def test_max_exit_lets_terminals_and_the_sink_out_and_counts_toward_the_limit():
    options = {"obstacles": RESERVES, "max_exit": 201, "cost": "length"}
    limit = least_limit(INSIDE, PLANT, **options)
    assert limit == pytest.approx(200 + np.hypot(3000, 7300), abs=0.01)
    network = gs.design(INSIDE, PLANT, max_path_length=limit, **options)
    assert_valid(network, INSIDE, limit)
    assert network.lines["exit_m"].sum() == pytest.approx(100 + 150 + 200, abs=0.05)
    assert gs.evaluate(network, INSIDE, PLANT, **options).summary["valid"]
    assert gs.adapt(network, INSIDE).lines.geometry.equals(network.lines.geometry)


def test_a_terminal_on_an_island_is_cut_off():
    moat = placed([shapely.Point(8000, 8000).buffer(900).difference(shapely.Point(8000, 8000).buffer(800))])
    with pytest.raises(gs.InfeasibleError, match=r'1 terminal .* is cut off .*"Pad 1"'):
        gs.design(INSIDE, PLANT, obstacles=moat)
    network = gs.design(INSIDE, PLANT, obstacles=moat, skip_unreachable=True)
    assert network.nodes["reason"].dropna().to_dict() == {2: "cut_off"}


def test_a_way_out_of_no_go_ground_is_not_off_the_corridors():
    terminals, reserve = placed([(2500, 2400)]), placed([shapely.box(2200, 1500, 2900, 2600)])
    options = {"along": streets(), "obstacles": reserve, "max_exit": 250}
    network = gs.design(terminals, PLANT, **options)
    assert network.lines["exit_m"].sum() == pytest.approx(200, abs=0.01)
    assert gs.evaluate(network, terminals, PLANT, **options).summary["problems"] == []
