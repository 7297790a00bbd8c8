"""Layouts written by hand, whose prices can be checked by hand."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from fields import ORIGIN, placed

from geosteiner import InfeasibleError
from geosteiner.assess.pricing import price
from geosteiner.assess.rules import check
from geosteiner.errors import BrokenDesignError
from geosteiner.formulate.feasibility import check_feasibility
from geosteiner.model.forest import descend, gather
from geosteiner.model.layout import ROOT, UNCONNECTED, Layout
from geosteiner.model.options import Options
from geosteiner.results.tables.network import assemble
from geosteiner.spaces.choosing import space_for
from geosteiner.study.inputs import read_study


def formulation(terminals, sinks=((0, 0),), **options):
    sinks = sinks if isinstance(sinks, gpd.GeoDataFrame) else placed(sinks)
    space = space_for(read_study(terminals, sinks, Options.from_keywords(options)))
    return space, check_feasibility(space)


def network_of(space, reach, others, parent):
    """The network whose layout has the problem's terminals, then the other points."""
    problem = reach.formulation.problem
    xy = np.concatenate([problem.xy, np.reshape(others, (-1, 2)) + ORIGIN])
    whole = reach.formulation.restore(Layout(xy, np.array(parent), len(problem.xy)))
    priced = check(price(whole, space.study, space), space, reach.formulation.wanted)
    return assemble(priced, space, reach.formulation.places, reach.reasons)


@pytest.mark.parametrize("seed", range(5))
def test_forest_sums_equal_a_plain_walk(seed):
    random = np.random.default_rng(seed)
    parent = np.array([random.integers(max(-1, point - 3), point) for point in range(200)])
    amounts = random.uniform(size=200)
    below, above, roots = np.zeros(200), np.zeros(200), []
    for start in range(200):
        point = start
        above[point] += amounts[start]
        while parent[point] >= 0:
            below[start] += amounts[point]
            point = parent[point]
            above[point] += amounts[start]
        roots.append(point)
    assert descend(parent)[0].tolist() == roots
    assert descend(parent, amounts)[1] == pytest.approx(below)
    assert gather(parent, amounts) == pytest.approx(above)


def test_a_junction_and_a_bend():
    terminals = placed([(-3000, 8000), (3000, 8000)], q=[1, 2])
    space, reach = formulation(terminals, flow="q", cost="linear:10,1", per_line=7)
    network = network_of(space, reach, [(0, 4000), (3000, 4000), (0, 0)], [2, 3, 4, 2, ROOT])
    lines, nodes = network.lines, network.nodes
    assert nodes["kind"].tolist() == ["terminal", "terminal", "sink", "junction"]
    assert lines[["from_node", "to_node", "flow", "length_m"]].to_numpy().tolist() == [
        [1, 4, 1, 5000],
        [2, 4, 2, 7000],
        [4, 3, 3, 4000],
    ]
    assert (shapely.get_coordinates(lines.geometry[1]) - ORIGIN).tolist() == [[3000, 8000], [3000, 4000], [0, 4000]]
    assert lines["cost"].tolist() == [7 + 11 * 5, 7 + 12 * 7, 7 + 13 * 4]
    assert nodes["path_length_m"].tolist() == [9000, 11000, 0, 4000]
    assert network.total_cost == 212
    assert repr(network) == "<Network: 2 terminals, 1 junction, 1 sink; 16.0 km, cost 212>"


@pytest.mark.parametrize(("norm", "km"), [("p:3", (27 + 64) ** (1 / 3)), ("ellipse:90,2", 73**0.5), ("p:5000", 4)])
def test_a_norm_changes_the_price_but_not_the_length(norm, km):
    network = network_of(*formulation(placed([(3000, 4000)]), cost="length", norm=norm), [(0, 0)], [1, ROOT])
    assert network.total_cost == pytest.approx(km)
    assert network.summary["total_length_m"] == 5000


@pytest.mark.parametrize(
    ("others", "parent", "rule"),
    [
        ([(0, 0)], [1, 0, ROOT], "does not reach a sink"),
        ([(0, 0)], [2, UNCONNECTED, ROOT], "not connected"),
        ([(0, 0)], [1, UNCONNECTED, ROOT], "does not reach a sink"),
        ([(0, 0), (5, 5)], [2, 2, ROOT, 2], "serves no terminal"),
        ([(0, 1)], [2, 2, ROOT], "off the sinks"),
        ([(0, 0), (np.nan, 0)], [3, 2, ROOT, 2], "no place"),
        ([(0, 0), (3, 1500)], [3, 2, ROOT, 2], "over its limit"),
    ],
)
def test_a_design_that_breaks_a_rule_is_withheld(others, parent, rule):
    space, reach = formulation(placed([(0, 3000), (1000, 0)]), max_path_length=3000)
    with pytest.raises(BrokenDesignError, match=rule):
        network_of(space, reach, others, parent)


def test_terminals_in_one_place_are_solved_as_one():
    xy = [(1000, 0), (0.005, 0), (1000.008, 0), (1000.016, 0), (1000, 0)]
    terminals = placed(xy, q=[1, 2, 4, 8, 16], most=[5000, 5000, 2000, 5000, 3000])
    space, reach = formulation(terminals, flow="q", max_path_length_field="most", per_line=1, cost="length")
    assert reach.formulation.problem.flows.tolist() == [21, 8]
    assert reach.formulation.problem.limits.tolist() == [2000, 5000]
    network = network_of(space, reach, [(0, 0)], [2, 0, ROOT])
    assert network.nodes["next_node"][:5].tolist() == [6, 6, 1, 1, 1]
    assert network.lines["flow"].tolist() == [29, 8]
    graph = network.to_networkx()
    assert graph.in_degree(6, weight="flow") == 31
    assert graph.size(weight="cost") == pytest.approx(network.total_cost)


def test_a_junction_on_a_terminal_is_no_node():
    space, reach = formulation(placed([(0, 2000), (0, 1000)]))
    network = network_of(space, reach, [(0, 1000), (0, 1000), (0, 0), (0, 0)], [2, 3, 3, 4, 5, ROOT])
    assert network.nodes["kind"].tolist() == ["terminal", "terminal", "sink"]
    assert network.lines["to_node"].tolist() == [2, 3]


def test_each_tie_in_is_a_sink_with_its_trunks_columns():
    shapes = [shapely.LineString([(0, 0), (9000, 0)]), (0, 9000), shapely.box(5000, 5000, 6000, 6000)]
    sinks = placed(shapes, name=["main", "plant", "yard"], bore=[600, 0, 0], size=["a", "b", "c"])
    terminals = placed([(1000, 500), (2000, 0.004), (5500, 5500)], name=["a", "b", "c"], size=[1, 2, 3])
    space, reach = formulation(terminals, sinks, cost="length")
    assert len(reach.formulation.problem.trunks) == 5
    network = network_of(space, reach, [(1000, 0), (7000, 0)], [1, ROOT, ROOT])
    nodes = network.nodes.set_index("node_id")
    assert nodes["name"][nodes["sink_id"][:3]].tolist() == ["main", "main", "yard"]
    assert nodes["name"][nodes["kind"] == "sink"].tolist() == ["plant", "main", "yard", "main"]
    assert nodes["size"].dropna().tolist() == [1, 2, 3]
    assert nodes["input_size"].dropna().tolist() == ["b", "a", "c", "a"]
    assert nodes["bore"].dtype == "Int64"
    assert network.total_cost == 0.5


def test_the_refusal_gives_the_shortest_possible_lengths():
    terminals = placed([(3000, 4000), (100, 0), (0, 7000.2)], name=["Pad 1", "Pad 2", "Pad 3"])
    with pytest.raises(InfeasibleError, match=r'"Pad 3" \(row 3, at least 7.001 km\) and "Pad 1".*7.001km') as raised:
        formulation(terminals, max_path_length="4km")
    lengths = {feature["row"]: feature["shortest_length_m"] for feature in raised.value.features}
    assert lengths == pytest.approx({1: 5000, 3: 7000.2})
    assert not formulation(terminals, max_path_length="7.001km")[1].left_out


def test_a_limit_runs_to_the_nearest_point_of_a_trunk():
    trunk = [shapely.LineString([(0, 0), (9000, 0)]), (0, 5000)]
    with pytest.raises(InfeasibleError) as raised:
        formulation(placed([(4000, 1000), (4000, -1500), (0, 4500)]), trunk, max_path_length=1000)
    assert [(one["row"], one["shortest_length_m"]) for one in raised.value.features] == [(2, 1500)]


def test_skipping_keeps_a_terminal_in_the_same_place_whose_own_limit_allows():
    terminals = placed([(0, 3000), (0, 3000)], q=[1, 3], most=[2000, 4000])
    space, reach = formulation(terminals, flow="q", max_path_length_field="most", skip_unreachable=True)
    network = network_of(space, reach, [(0, 0)], [1, ROOT])
    assert network.nodes["kind"].tolist() == ["unconnected", "terminal", "sink"]
    assert network.nodes["reason"][0] == "too_far"
    assert next(iter(network.summary.items())) == (
        "connected",
        {"terminals": 1, "terminals_share": 0.5, "flow": 3, "flow_share": 0.75},
    )
    assert "Left out" in network.summary["warnings"][0]
    with pytest.raises(InfeasibleError):
        formulation(terminals, max_path_length=100, skip_unreachable=True)
