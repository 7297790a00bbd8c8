"""Networks with stations between two levels."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from layers import CABLES, POWER, lines, points, scattered, streets

import geosteiner as gs

STATIONS = pd.DataFrame({"name": ["S", "L"], "capacity": [5, 12], "cost": [2.0, 3.0]})
SINK, UPPER = points((0, 0)), {"stations": STATIONS, "cost": "linear:1,0.01"}
VILLAGES = points(*(np.add([[0, 50], [0, -50], [60, 0]], [[[9000, 0]], [[9000, 6000]]])), q=[1.0] * 3 + [3.0] * 3)


def design(sites=VILLAGES, upper=None, **options):
    options = {"flow": "q", "cost": "linear:3,2", "effort": "fast"} | options
    return gs.design(sites, SINK, upper_level=UPPER | (upper or {}), **options)


def test_each_village_gets_the_station_that_fits_it():
    network = design()
    stations = network.tables["stations"].sort_values("load")
    assert stations[["size", "load", "cost"]].to_numpy().tolist() == [["S", 3, 2], ["L", 9, 3]]
    assert network.summary["costs"]["stations"] == 5
    assert network.lines.groupby("level")["length_m"].sum()[1] < 400
    assert network.tables["quantities"]["cost"].sum() == pytest.approx(network.total_cost)


@pytest.mark.parametrize("space", [{}, {"along": streets()}, {"junctions": "sites"}])
def test_every_path_passes_one_station_and_changes_level_there(space):
    network = design(sites := scattered(30, 1), diversity="rusck:0.5", **space)
    graph, kinds = network.to_networkx(), network.nodes.set_index("node_id")["kind"]
    for terminal in range(1, len(sites) + 1):
        path = list(nx.dfs_preorder_nodes(graph, terminal))
        (at,) = np.flatnonzero(kinds[path] == "station")
        levels = [graph.edges[step].get("level") for step in nx.utils.pairwise(path)]
        assert set(levels[:at]) <= {1, None}
        assert set(levels[at:]) <= {2, None}
        assert kinds[path[-1]] == "sink"
    assert (network.tables["stations"]["utilisation"] <= 1).all()
    assert network.nodes["net_flow"].sum() == pytest.approx(network.summary["diversity"]["peak_flow"])
    drawn = gs.evaluate(network, sites, against=network)
    assert (drawn.summary["problems"], drawn.total_cost) == ([], pytest.approx(network.total_cost))


def test_a_station_stands_only_where_it_may():
    places = points((8500, 0), (9000, 5500), (100, 100))
    found = design(upper={"at": places}).tables["stations"]
    assert sorted(found.geometry.map(lambda point: places.distance(point).min())) == [0, 0]


def test_a_village_that_does_not_pay_for_its_feeder_is_left_out():
    """The far one is worth its station and its own lines, but not the 6 km that lead to it."""
    network = design(VILLAGES.assign(worth=[9.0] * 3 + [2.5] * 3), terminal_value="worth")
    assert network.nodes["kind"][:6].tolist() == ["terminal"] * 3 + ["unconnected"] * 3


def test_three_levels():
    top = {"stations": [{"name": "T", "capacity": 50, "cost": 1.0}], "cost": "linear:0.2,0"}
    network = design(upper={"upper_level": top})
    assert network.tables["stations"]["level"].unique().tolist() == [1, 2]
    assert [level["level"] for level in network.summary["levels"]] == [1, 2, 3]
    assert sum(level["total_cost"] for level in network.summary["levels"]) == pytest.approx(network.total_cost)
    assert gs.evaluate(network, VILLAGES, against=network).total_cost == pytest.approx(network.total_cost)


def test_the_upper_level_carries_the_losses_below_it():
    transformers = [{"name": "630", "rating_kva": 630, "cost": 2e4, "uk_percent": 4, "load_loss_kw": 6}]
    upper = {"stations": transformers, "cost": CABLES, "physics": POWER, "backup": True}
    sites = VILLAGES.assign(q=0.1)
    network = design(sites, upper, cost=CABLES, physics=POWER | {"voltage": "0.4 kV"})
    stations, feeders = network.tables["stations"], network.lines[network.lines["to_node"] == len(sites) + 1]
    assert feeders["flow"].sum() * 1000 >= (stations["supply_kw"] + stations["loss_kw"]).sum() > 601
    assert network.lines.groupby("level")["normally_open"].sum().tolist() == [0, 1]
    assert network.summary["levels"][1]["backup"]["restored"] == network.summary["levels"][1]["backup"]["lines"]


def test_both_levels_pay_once_for_a_trench():
    road, sites = lines([(0, 0), (3000, 0)]), points((1000, 0), (3000, 0), q=[1.0, 1.0])
    upper = {"at": points((2000, 0)), "cost": "linear:10,0", "shared_per_km": 7}
    network = design(sites, upper, cost="linear:6,0", shared_per_km=5, along=road)
    assert network.summary["costs"] == pytest.approx({"lines": 2 * 1 + 2 * 3, "trenches": 5 + 2 * 7, "stations": 2})
    assert network.tables["trenches"][["circuits", "length_m"]].to_numpy().tolist() == [[2, 1000]]


def test_a_saved_network_is_evaluated_from_its_files(tmp_path):
    for name, table in (("sites", VILLAGES), ("sink", SINK), ("roads", streets(10_000, 1000))):
        table.to_file(tmp_path / f"{name}.gpkg")
    level = gs.Level(STATIONS, cost="linear:1,0.01", along=tmp_path / "roads.gpkg")
    options = {"flow": "q", "cost": "linear:3,2", "effort": "fast", "upper_level": level}
    gs.design(tmp_path / "sites.gpkg", tmp_path / "sink.gpkg", **options).to_file(saved := tmp_path / "network.gpkg")
    drawn = gs.evaluate(saved, None, against=saved)
    assert (drawn.summary["valid"], drawn.total_cost) == (True, pytest.approx(gs.read_network(saved).total_cost))


def test_a_drawn_station_that_is_too_small_is_a_problem():
    network = design()
    drawn = gs.evaluate(network.lines, VILLAGES, against=network, stations=network.tables["stations"].assign(size="S"))
    assert [problem["kind"] for problem in drawn.summary["problems"]] == ["sink_capacity"]


@pytest.mark.parametrize(
    ("upper", "error", "words"),
    [
        ({"cost": None}, gs.InputError, "has no prices"),
        ({"sink_capacity": 3}, gs.InputError, "for the whole study"),
        ({"alng": "roads.gpkg"}, gs.InputError, "along"),
        ({"stations": STATIONS.assign(capacity=2)}, gs.InfeasibleError, "largest station takes 2"),
        ({"stations": STATIONS[:1], "at": points((9000, 0))}, gs.InfeasibleError, "1 place can take 5"),
    ],
)
def test_a_level_that_cannot_serve_is_refused(upper, error, words):
    with pytest.raises(error, match=words):
        design(upper=upper)
