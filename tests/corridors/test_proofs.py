"""The exact methods against brute force, each from the shortest-path tree so that it must find the optimum itself."""

import networkx as nx
import numpy as np
import pytest
from brute_force import optimum, planar_graph

import geosteiner as gs
from geosteiner.model.clock import Clock
from geosteiner.model.problem import Problem
from geosteiner.model.settings import EFFORTS, Settings
from geosteiner.solver.exact import highs, program, proof, subsets
from geosteiner.solver.exact.budget import Budget
from geosteiner.solver.exact.charges import merge_paths
from geosteiner.solver.exact.task import Task
from geosteiner.solver.graph.graph import arcs_between, make_graph

COSTS = {
    "length": gs.LinearCost(1, 0),
    "linear": gs.LinearCost(10, 1),
    "power": gs.PowerCost(3, 0.4, fixed=1),
    "piecewise": gs.PiecewiseCost([(0, 4), (5, 14), (12, 18)]),
    "sizes": gs.CatalogueCost([("S", 4, 10), ("M", 9, 14), ("L", 14, 33)]),
    "convex": gs.PowerCost(1, 1.5, fixed=8),
}
CONCAVE = ["length", "linear", "power", "piecewise"]


def formulation(seed, cost, per_line=0.0, slack=np.inf, vertices=9, terminals=4):
    """A task, its shortest-path tree, and the arguments of `optimum`."""
    graph, rng = planar_graph(seed, vertices, factors=(0.5, 1, 1, 2.5)), np.random.default_rng(seed)
    sinks = [0, 1] if seed % 4 == 3 else [0]
    flows = dict(zip(range(2, 2 + terminals), rng.integers(seed % 2, 9, terminals).astype(float), strict=True))
    lengths, paths = nx.multi_source_dijkstra(graph, sinks, weight="length")
    limit = slack * max(lengths[terminal] for terminal in flows)
    xy, edges = graph.graph["xy"], list(graph.edges)
    built = make_graph(xy, np.array(edges), *([graph.edges[edge][key] for edge in edges] for key in ("span", "length")))
    limits, at = np.full(terminals, limit), np.array(list(flows))
    problem = Problem(xy[at], np.array(list(flows.values())), limits, xy[sinks], cost.prices(), per_line)
    task = Task(built, at, np.array(sinks), problem)
    arcs = [arcs_between(built, np.array(paths[own][:0:-1]), np.array(paths[own][-2::-1])) for own in flows]
    return task, task.layout(merge_paths(at, built.arcs["head"], arcs)), (graph, flows, sinks, cost, per_line, limit)


def outcome(task, start, method, **settings):
    found = proof.prove(task, start, method, Settings(**settings))
    return task.cost(task.forest(found.layout)), found.bound


@pytest.fixture
def no_recursion(monkeypatch):
    monkeypatch.setattr(proof, "SUBSETS", subsets.Needs(0, 0))


@pytest.mark.parametrize("method", ["exact", "lagrangean"])
@pytest.mark.parametrize("name", CONCAVE)
def test_concave_costs_are_solved_and_proved(name, method, no_recursion):
    for seed in range(4):
        task, start, case = formulation(seed, COSTS[name])
        assert outcome(task, start, method) == pytest.approx([optimum(*case)] * 2, rel=1e-6)


@pytest.mark.parametrize("name", CONCAVE)
def test_the_program_alone_solves_concave_costs(name, no_recursion, monkeypatch):
    monkeypatch.setitem(EFFORTS, "normal", EFFORTS["normal"]._replace(proof_work=0))
    for seed in (2, 3):
        task, start, case = formulation(seed, COSTS[name])
        assert outcome(task, start, "exact") == pytest.approx([optimum(*case)] * 2, rel=1e-6)


@pytest.mark.parametrize("per_line", [0.0, 6.0])
@pytest.mark.parametrize("name", COSTS)
def test_the_recursion_solves_any_cost(name, per_line):
    for seed in range(4):
        task, _, case = formulation(seed, COSTS[name], per_line)
        cost, forest = subsets.optimum(task, Budget())
        assert [cost, task.cost(forest)] == pytest.approx([optimum(*case)] * 2, rel=1e-9)


@pytest.mark.parametrize(("name", "slack"), [("sizes", np.inf), *((name, 1.02) for name in [*CONCAVE, "sizes"])])
def test_the_program_solves_limits_and_price_lists(name, slack, no_recursion):
    for seed in range(4):
        task, start, case = formulation(seed, COSTS[name], slack=slack)
        assert outcome(task, start, "exact") == pytest.approx([optimum(*case)] * 2, rel=1e-6)


@pytest.mark.parametrize("method", ["exact", "lagrangean"])
@pytest.mark.parametrize("name", COSTS)
def test_a_bound_holds_where_it_may_not_be_met(name, method):
    for seed in (10, 11):
        task, start, case = formulation(seed, COSTS[name], per_line=4.0, slack=1.05)
        cost, bound = outcome(task, start, method)
        best = optimum(*case)
        assert 4.0 * len(task.terminals) < bound <= best * (1 + 1e-9)
        assert best * (1 - 1e-9) <= cost <= task.cost(task.forest(start))


def test_a_program_that_is_too_large_leaves_the_lagrangean_bound(no_recursion, monkeypatch):
    monkeypatch.setattr(program, "MOST_VARIABLES", 3)
    task, start, case = formulation(1, COSTS["sizes"])
    found = proof.prove(task, start, "exact", Settings())
    assert 0 < found.bound <= optimum(*case)
    assert found.warnings == [proof.TOO_LARGE]


@pytest.mark.parametrize("method", ["exact", "lagrangean"])
def test_with_no_time_left_there_is_still_a_design_and_a_true_bound(method):
    task, start, case = formulation(2, COSTS["power"])
    cost, bound = outcome(task, start, method, clock=Clock(0))
    assert 0 <= bound < optimum(*case) <= cost * (1 + 1e-9) < np.inf


def test_an_interrupt_ends_highs(monkeypatch):
    children, spawn = [], highs._spawn
    monkeypatch.setattr(highs, "_spawn", lambda errors: children.append(spawn(errors)) or children[-1])

    def interrupt(stage, done):
        if children:
            raise KeyboardInterrupt

    task, start, _ = formulation(1, COSTS["sizes"], vertices=150, terminals=30)
    with pytest.raises(KeyboardInterrupt):
        proof.prove(task, start, "exact", Settings(progress=interrupt))
    assert [child.returncode not in (None, 0) for child in children] == [True]
