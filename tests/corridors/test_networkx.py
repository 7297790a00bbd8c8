import networkx as nx
import numpy as np
import pytest
from brute_force import directed_optimum

import geosteiner as gs

METHODS = pytest.mark.parametrize("method", ["exact", "lagrangean"])


def random_digraph(seed):
    rng = np.random.default_rng(seed)
    graph = nx.gnm_random_graph(8, 17, seed, directed=True)
    nx.add_path(graph, [*rng.permutation(range(1, 8)).tolist(), 0])
    for edge in graph.edges.values():
        edge.update(fixed=float(rng.integers(0, 40)), per_flow=float(rng.integers(0, 4)))
    return graph, {terminal: float(rng.integers(0, 5)) for terminal in (3, 5, 7)}


def covering_graph():
    """Each of three hubs serves two of three terminals. Half of each hub would do, so the root's bound falls short."""
    graph = nx.DiGraph()
    for hub in range(3):
        graph.add_edge(f"hub {hub}", "sink", fixed=10, per_flow=0)
        graph.add_edges_from([(hub, f"hub {hub}"), ((hub + 1) % 3, f"hub {hub}")], fixed=1, per_flow=0)
    return graph


@METHODS
def test_agrees_with_brute_force(method):
    for seed in range(25):
        graph, flows = random_digraph(seed)
        tree, best = gs.design_on_graph(graph, flows, 0, method=method), directed_optimum(graph, flows, 0)
        assert [tree.graph["total_cost"], tree.graph["lower_bound"]] == pytest.approx([best, best], rel=1e-6)
        assert tree.graph["optimal"]
        assert nx.is_arborescence(tree.reverse())
        for tail, head, edge in tree.edges(data=True):
            assert edge["flow"] == sum(flows.get(node, 0) for node in {tail, *nx.ancestors(tree, tail)})
            assert edge["cost"] == graph[tail][head]["fixed"] + graph[tail][head]["per_flow"] * edge["flow"]


@pytest.mark.parametrize("is_directed", [False, True])
def test_a_grid_with_holes_costs_no_more_than_by_the_approximation_of_networkx(is_directed):
    rng, graph = np.random.default_rng(0), nx.grid_2d_graph(24, 24)
    graph.remove_nodes_from([(x, y) for x, y in graph if x % 8 in (3, 4, 5) and y % 6 in (2, 3)])
    graph = nx.convert_node_labels_to_integers(graph)
    for edge in graph.edges.values():
        edge.update(fixed=float(rng.integers(5, 14)), per_flow=0.0)
    sink, *terminals = rng.choice(len(graph), 25, replace=False).tolist()
    usual = nx.approximation.steiner_tree(graph, [sink, *terminals], weight="fixed")
    if is_directed:  # Half of the edges are one way, and each is open in the direction that the approximation needs.
        needed, graph = nx.bfs_tree(usual, sink).reverse().edges, graph.to_directed()
        graph.remove_edges_from([(a, b) for a, b in graph.edges if a < b and a % 2 and (a, b) not in needed])
    tree = gs.design_on_graph(graph, terminals, sink)
    assert nx.is_arborescence(tree.reverse())
    assert {sink, *terminals} <= set(tree)
    assert sum(graph[a][b]["fixed"] for a, b in tree.edges) == tree.graph["total_cost"] <= usual.size("fixed")


@METHODS
def test_closes_a_gap_that_the_relaxation_leaves(method):
    tree = gs.design_on_graph(covering_graph(), range(3), "sink", method=method)
    assert (tree.graph["total_cost"], tree.graph["optimal"]) == (23, True)


@METHODS
def test_covering_problems_agree_with_brute_force(method):
    """These have gaps at the root far more often than random graphs, so they need branching."""
    for seed in range(6):
        rng, graph = np.random.default_rng(seed), nx.DiGraph()
        for hub in range(6):
            graph.add_edge(f"hub {hub}", "sink", fixed=rng.uniform(10, 12), per_flow=0)
            for terminal in (hub % 5, (hub + 1 + hub // 5) % 5):
                graph.add_edge(terminal, f"hub {hub}", fixed=rng.uniform(0, 1), per_flow=rng.uniform(0, 1))
        found = gs.design_on_graph(graph, range(5), "sink", method=method).graph
        best = directed_optimum(graph, dict.fromkeys(range(5), 1), "sink")
        assert [found["total_cost"], found["lower_bound"]] == pytest.approx([best, best], rel=1e-6)


def test_the_program_finishes_what_branching_leaves(monkeypatch):
    monkeypatch.setattr("geosteiner.solver.exact.fixed_charge.TRIAL_WORK", 0)
    tree = gs.design_on_graph(covering_graph(), range(3), "sink")
    assert (tree.graph["total_cost"], tree.graph["optimal"]) == (23, True)


def test_parallel_edges_several_sinks_and_a_terminal_on_a_sink():
    graph = nx.MultiGraph()
    graph.add_edge("town", "east", key="thin", price=1, loss=3)
    graph.add_edge("town", "east", key="thick", price=9, loss=1)
    graph.add_edge("west", "farm", price=2, loss=0)
    graph.add_edge("farm", "town", price=50, loss=0)
    tree = gs.design_on_graph(
        graph, {"town": 10, "farm": 1, "west": 4}, ["east", "west"], fixed="price", per_flow="loss"
    )
    assert sorted(tree.edges(data="key")) == [("farm", "west", 0), ("town", "east", "thick")]
    assert tree.graph["total_cost"] == 21


def test_nodes_may_be_tuples_and_costs_nothing():
    graph = nx.grid_2d_graph(3, 3)
    nx.set_edge_attributes(graph, 1, "weight")
    assert gs.design_on_graph(graph, [(0, 2), (2, 1)], (0, 0), fixed="weight", per_flow=None).graph["total_cost"] == 4
    free = gs.design_on_graph(graph, [(2, 2)], (0, 0), fixed=None, per_flow=None)
    assert free.graph["optimal"] and nx.has_path(free, (2, 2), (0, 0))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"terminals": [0, 9]}, "lacks 1 terminal: 9"),
        ({"terminals": []}, "No terminal"),
        ({"terminals": {0: -1}}, "flow of terminal 0"),
        ({"terminals": {0: float("nan")}}, "flow of terminal 0"),
        ({"sink": "plant"}, "lacks 1 sink: 'plant'"),
        ({"fixed": "weight"}, "no attribute 'weight'"),
        ({"method": "heuristic"}, "method"),
        ({"graph": [(0, 1)]}, "networkx graph"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(gs.InputError, match=message):
        gs.design_on_graph(**{"graph": covering_graph(), "terminals": [0], "sink": "sink", **change})


def test_edges_that_point_away_from_the_sink():
    with pytest.raises(gs.InfeasibleError, match="reverse") as error:
        gs.design_on_graph(covering_graph().reverse(), [0, 2], "sink")
    assert [feature["name"] for feature in error.value.features] == [0, 2]
