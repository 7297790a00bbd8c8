"""The tree's book-keeping against full recomputation, and the moves' predictions against what they do.

Functions that only kernels call are run here as plain Python, on arrays whose records have attributes.
"""

from dataclasses import replace

import numpy as np
import pytest

from geosteiner.model.accounts import free_accounts
from geosteiner.model.forest import descend, gather
from geosteiner.model.layout import UNCONNECTED
from geosteiner.model.prices import FORMULA, SIZED, STEPPED, Prices
from geosteiner.model.problem import Problem
from geosteiner.model.settings import Settings
from geosteiner.solver.graph import attach as on_graph
from geosteiner.solver.graph.graph import make_graph
from geosteiner.solver.plane import attach as in_plane
from geosteiner.solver.search.in_plane import PlaneSearch
from geosteiner.solver.search.on_graph import GraphSearch
from geosteiner.solver.search.tasks import PERTURB, improve
from geosteiner.solver.tree import edits
from geosteiner.solver.tree.attachment import list_outlets
from geosteiner.solver.tree.flows import refresh
from geosteiner.solver.tree.loading import cost_of, layout_of, money_of
from geosteiner.solver.tree.nodes import KICK, TRIAL, is_bend
from geosteiner.solver.tree.undo import checkpoint, roll_back

SIDE, COUNT = 9, 14
POWER = Prices(FORMULA, 300.0, 500.0, 0.6)
SIZES = np.array([[4, 600, 200, 1, 9, 0.5], [10, 900, 400, 1.5, 2, 0.2], [40, 1500, 900, 2, 0.3, 0.1]], float)


def with_sinks(problem, random):
    accounts = free_accounts(4)
    accounts["capacity"], accounts["cost"], accounts["per_flow"] = [14, 14, 14, 22], [900, 0, 400, 700], [0, 9, 3, 1]
    accounts["onward"][:2], accounts["per_feeder"], accounts["max_feeders"] = 3, 40, 3
    return replace(problem, accounts=accounts, sink_accounts=np.arange(3), max_flow=11.0)


KINDS = {
    "plain": lambda problem, random: problem,
    "limits": lambda problem, random: replace(problem, limits=np.full(COUNT, 1700.0), per_line=30.0),
    "stepped": lambda problem, random: replace(problem, prices=Prices(STEPPED, table=SIZES), per_junction=20.0),
    "sized": lambda problem, random: replace(
        problem, prices=Prices(SIZED, exponent=1.9, table=SIZES), duals=random.random(COUNT)
    ),
    "sinks": with_sinks,
    "values": lambda problem, random: replace(with_sinks(problem, random), values=random.uniform(0, 600, COUNT)),
}


def searched(space, kind, seed):
    """A search and its tree, on a grid of streets or among its corners."""
    random, grid = np.random.default_rng(seed), np.arange(SIDE * SIDE).reshape(SIDE, SIDE)
    xy = 100.0 * np.column_stack([grid.ravel() % SIDE, grid.ravel() // SIDE]) + random.uniform(-20, 20, (SIDE**2, 2))
    sites = random.choice(SIDE * SIDE, COUNT + 3, replace=False)
    terminals, sinks = sites[:COUNT], sites[COUNT:]
    plain = Problem(xy[terminals], random.uniform(0.5, 3, COUNT), np.full(COUNT, np.inf), xy[sinks], POWER)
    problem, settings = KINDS[kind](plain, random), Settings("fast")
    if space == "plane":
        search = PlaneSearch(problem, settings)
        return search, search.construct(search.bare), search.load
    ends = np.vstack([np.column_stack([a[:-1].ravel(), a[1:].ravel()]) for a in (grid, grid.T)])
    lengths = np.hypot(*(xy[ends[:, 0]] - xy[ends[:, 1]]).T)
    lumps = 80.0 * (random.random(len(ends)) < 0.1)
    graph = make_graph(xy, ends, lengths * random.uniform(1, 2, len(ends)), lengths, lumps)
    search = GraphSearch(graph, terminals, sinks, problem, settings)
    bare = search.bare_tree()
    return search, search.construct(bare), lambda layout: search.load(bare, layout)


def with_attributes(state):
    if isinstance(state, np.ndarray):
        return state.view(np.recarray) if state.dtype.names else state
    if hasattr(state, "_fields"):
        return type(state)(*map(with_attributes, state))
    return tuple(map(with_attributes, state)) if isinstance(state, tuple) else state


def assert_up_to_date(search, tree, load):
    layout = layout_of(tree)
    fresh = load(layout)
    left_out = layout.parent[:COUNT] == UNCONNECTED
    forgone = search.problem.values[left_out].sum() if left_out.any() else 0.0
    assert money_of(tree) == pytest.approx(money_of(fresh) + forgone, rel=1e-7)
    for name in ("overload", "broken", "used_sinks"):
        assert tree.state[name][0] == pytest.approx(fresh.state[name][0], abs=1e-9)


CASES = pytest.mark.parametrize(("space", "kind"), [(space, kind) for space in ("plane", "graph") for kind in KINDS])


@CASES
def test_perturbations_keep_the_books_and_are_undone_whole(space, kind):
    search, tree, load = searched(space, kind, 1)
    tree.state["reroots"], tree.state["tolerance"], outcomes = True, 0.3 * money_of(tree) / COUNT, set()
    for seed in np.random.default_rng(2).integers(1, 2**40, 150):
        tree.state["temperature"] = seed % 2 * money_of(tree) / COUNT
        before, cost, seeds = layout_of(tree), cost_of(tree), np.array([seed])
        improve(search.space, tree, PERTURB, seeds, 2**62)
        outcomes.add(bool(seeds[0]))
        if not seeds[0]:
            after = layout_of(tree)
            assert (cost_of(tree), after.xy.tolist(), after.parent.tolist()) == (
                cost,
                before.xy.tolist(),
                before.parent.tolist(),
            )
        assert_up_to_date(search, tree, load)
    assert outcomes == {True, False}


@pytest.mark.parametrize("kind", KINDS)
def test_random_edits_match_a_recomputation_and_are_undone(kind):
    search, tree, load = searched("plane", kind, 3)
    random, live, before, cost = np.random.default_rng(4), with_attributes(tree), layout_of(tree), cost_of(tree)
    checkpoint(live, KICK)
    for _ in range(25):
        checkpoint(live, TRIAL)
        linked = np.flatnonzero(tree.nodes["parent"][:COUNT] >= 0)
        top = int(random.choice(linked))
        edits.cut_line(live, top)
        roots = descend(tree.nodes["parent"])[0]
        outlet = int(random.choice(np.flatnonzero(roots[:COUNT] == top)))
        edits.reroot(live, outlet)
        target = int(random.choice([*linked[roots[linked] != top], COUNT, COUNT + 1]))
        length = float(
            np.hypot(live.nodes[outlet].x - live.nodes[target].x, live.nodes[outlet].y - live.nodes[target].y)
        )
        edits.link(live, outlet, target, length, length, 0.0)
        refresh(live, outlet)
        assert_up_to_date(search, tree, load)
        used = tree.nodes["parent"] >= 0
        assert tree.nodes["flow"][used] == pytest.approx(gather(tree.nodes["parent"], tree.nodes["supply"])[used])
    roll_back(live, KICK)
    assert (cost_of(tree), layout_of(tree).parent.tolist()) == (cost, before.parent.tolist())


@CASES
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_an_attachment_costs_what_was_predicted(space, kind):
    search, tree, _ = searched(space, kind, 5)
    tree.state["reroots"], tree.state["penalty"] = space == "graph", 50.0
    live, place, tried = with_attributes(tree), with_attributes(search.space), 0
    for top in np.flatnonzero(tree.nodes["parent"] >= 0).tolist():
        if is_bend(live.nodes[top]):
            continue
        checkpoint(live, KICK)
        checkpoint(live, TRIAL)
        edits.cut_line(live, top)
        live.state[0].search += 1
        cut_off = live.state[0].cost
        if space == "graph":
            list_outlets(live, top, on_graph.OUTLETS)
            predicted = on_graph._search(place, live, place.fronts[0], live.nodes[top], np.inf, 0.0)[0]
            assert on_graph.reattach(place, live, top, np.inf) >= 0
        else:
            assert in_plane.reattach(place, live, top, np.inf) >= 0
            predicted = place.offer[0].cost
        actual, tried = live.state[0].cost - cut_off, tried + 1
        # Under a limit a graph searches again, and a cut leaves a bend in the plane that the attachment may reuse.
        assert actual <= predicted + 1e-6 if kind == "limits" else actual == pytest.approx(predicted, rel=1e-6)
        roll_back(live, KICK)
    assert tried >= 5
