"""Making a search tree for a problem, putting a design into it, and reading one out."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ...model.accounts import free_accounts
from ...model.arrays import Array, Floats, Ints
from ...model.layout import ROOT, UNCONNECTED, Layout
from ...model.locked import Locked
from ...model.prices import FORMULA, Prices
from ...model.problem import Problem
from ...model.tolerances import LIMIT_TOLERANCE_M, SAME_PLACE_M
from ..jit.decorators import inner, kernel
from ..jit.threads import unshared
from .accounts import book
from .costs import set_penalty
from .edits import add_node, link, unlink
from .flows import recompute
from .loads import Load, of_flow
from .nodes import (
    ACCOUNT,
    CHECKPOINT,
    FREE,
    KICK,
    NODE,
    NOTE,
    ON_ROUTE,
    POST,
    SINK,
    STATE,
    TERMINAL,
    TERMS,
    TIE_IN,
    TRIAL,
    UNUSED,
    Tree,
)
from .prices import price_per_km, typed_prices
from .queues import ASLEEP, END
from .undo import checkpoint

FLOOR = 1e-6  # of the price at the mean flow: what a line that costs nothing weighs in the search
HARDNESS = 40.0  # times the dearest design: the penalty for each unit of overload
SIDE_BY_SIDE = 4  # nodes that are remembered at one place, where capacities make lines share a way
SINK_SHARE = 0.25
ELBOW_ROOM_M = 3e-4  # that a path has beyond its shortest possible length, so that rounding cannot rule it out


class Steps(NamedTuple):
    """A layout with what its space knows of each point: the place, and the measures of the step from it."""

    layout: Layout
    places: Ints
    spans: Floats
    lengths: Floats
    lumps: Floats | None = None
    accounts: Ints | None = None  # the problem's, of each point that is a tie-in


def make_tree(
    problem: Problem,
    site_places: Ints,
    places: int,
    near: Array,
    shortest_m: Floats,
    spare: int,
    multiplier: float = 1.0,
) -> Tree:
    """A tree of the terminals and point sinks with no lines yet, and room for `spare` more nodes.

    `multiplier` is the ground's usual one.
    """
    count, sites = len(problem.xy), np.concatenate([problem.xy, problem.sinks.reshape(-1, 2)])
    prices, accounts = typed_prices(problem.prices), free_accounts(0) if problem.accounts is None else problem.accounts
    taken = len(sites) + len(accounts)
    nodes = np.zeros(taken + spare, NODE)
    nodes["id"] = np.arange(len(nodes))
    nodes["parent"] = nodes["child"] = nodes["next"] = nodes["previous"] = nodes["account"] = nodes["feeders"] = -1
    nodes["next"][taken:-1] = nodes["id"][taken + 1 :]
    nodes["limit"], nodes["excess"], nodes["customers"] = np.inf, -np.inf, -1.0
    nodes["x"][: len(sites)], nodes["y"][: len(sites)] = sites.T
    nodes["place"][: len(sites)] = site_places
    nodes["kind"][:count], nodes["kind"][count : len(sites)] = TERMINAL, SINK
    # Where flow changes nothing it is left out, so that no change has to be carried to the sink.
    is_flat = prices.kind == FORMULA and prices.scale == 0.0 and not len(accounts) and problem.max_flow == np.inf
    loads = problem.loads
    nodes["supply"][:count] = 0.0 if is_flat else loads[:, 0]
    roomy = np.clip(shortest_m + ELBOW_ROOM_M, problem.limits, problem.limits + 0.99 * LIMIT_TOLERANCE_M)
    nodes["limit"][:count] = np.maximum(roomy, shortest_m + 1e-7)
    if problem.sink_leads is not None:
        nodes["length"][count : len(sites)] = problem.sink_leads
    if problem.locked is not None:
        nodes["role"][problem.locked.members], nodes["role"][count - problem.locked.posts : count] = ON_ROUTE, POST
    if len(accounts):
        _open_accounts(nodes, problem, accounts)

    terms = np.zeros(count, TERMS)
    terms["value"] = np.inf if problem.values is None else problem.values
    terms["fee"] = 0.0 if problem.fees is None else problem.fees
    for name, column in zip(Load._fields, loads.T, strict=True):
        terms[name] = column
    state = _first_state(problem, accounts, multiplier)
    state["total_flow"], state["unused"], state["spare"] = np.abs(nodes["supply"]).sum(), taken, spare
    occupants = np.zeros((places, SIDE_BY_SIDE if state["has_capacities"][0] or len(accounts) else 1), np.int64)
    bare = _around(nodes, state, occupants, near, prices, terms, np.array(accounts))
    tree = loaded(
        bare,
        Steps(Layout(problem.xy, np.full(count, UNCONNECTED), count), site_places, *np.zeros((2, count))),
        problem.locked,
    )
    # All terminals on lines of their own, and all sinks paid for, cost about as much as a design can.
    dearest = (tree.nodes["weight"][:count] * multiplier) @ np.nan_to_num(shortest_m, posinf=0.0).clip(1.0)
    dearest += count * (problem.per_line + problem.per_junction + accounts["per_feeder"].max(initial=0.0))
    dearest += accounts["cost"].max(initial=0.0) + accounts["per_flow"].max(initial=0.0) * problem.flows.sum()
    dearest += accounts["step_costs"].sum(axis=1).max(initial=0.0)
    tree.state["hard_penalty"] = HARDNESS * (dearest + terms["value"][np.isfinite(terms["value"])].max(initial=0.0))
    set_penalty(as_records(tree), tree.state["hard_penalty"][0])
    return tree


def _first_state(problem: Problem, accounts: Array, multiplier: float) -> Array:
    state, capacities = unshared(1, STATE), accounts["capacity"]
    state["per_line"], state["per_split"] = problem.per_line, problem.per_line + problem.per_junction
    state["floor"], state["multiplier"] = least_price(problem) / 1000, multiplier
    state["terminals"], state["first_account"] = len(problem.xy), len(problem.xy) + len(problem.sinks)
    state["limited"], state["mean_flow"] = np.isfinite(problem.limits).any(), problem.flows.mean() or 1.0
    state["extended"], state["has_values"] = not problem.is_classical, problem.values is not None
    state["max_flow"], state["max_branches"] = problem.max_flow, problem.max_branches
    state["max_paired"] = min(problem.max_flow, capacities.max() if len(accounts) else np.inf)
    state["max_sinks"], state["used_sinks"] = problem.max_sinks, np.sum(accounts["is_used"] & (accounts["onward"] < 0))
    state["feeder_unit"] = max(min(problem.max_flow / state["mean_flow"][0], len(problem.xy) / 4), 1.0)
    state["only"] = state["barred"] = state["pinned"] = -1
    state["is_uneven"], state["is_two_way"] = problem.is_uneven, problem.is_two_way
    state["has_locks"] = problem.locked is not None
    state["first_post"] = len(problem.xy) - (problem.locked.posts if problem.locked else 0)
    most = [problem.max_flow, problem.max_branches, problem.max_sinks, *capacities, *accounts["max_feeders"]]
    state["has_capacities"] = np.isfinite(most).any() or problem.locked is not None
    state["sink_share"] = (
        SINK_SHARE if len(np.unique(np.r_[problem.sink_accounts, problem.trunk_accounts])) > 1 else 0.0
    )
    return state


def _open_accounts(nodes: Array, problem: Problem, accounts: Array) -> None:
    """An account at which lines end has the place of one of its sinks, and any other is infinitely far."""
    count, first = len(problem.xy), len(problem.xy) + len(problem.sinks)
    own = nodes[first : first + len(accounts)]
    own["kind"], own["flow"], own["feeders"], own["x"] = ACCOUNT, accounts["load"], 0, np.inf
    own["customers"] = accounts["customers"]
    own["account"] = np.where(accounts["onward"] >= 0, first + accounts["onward"], -1)
    nodes["account"][count:first] = first + problem.sink_accounts
    xy = np.concatenate([problem.sinks.reshape(-1, 2), problem.trunks[:, :2]])
    order = np.argsort(-KDTree(problem.xy).query(xy)[0], kind="stable")
    entered = np.r_[problem.sink_accounts, problem.trunk_accounts][order]
    own["x"][entered], own["y"][entered] = xy[order].T


def as_records(tree: Tree) -> Tree:
    """The same tree, for calling from Python a function that only touches its state."""
    return tree._replace(state=tree.state.view(np.recarray))


def copy_tree(tree: Tree) -> Tree:
    nodes = tree.nodes.view(np.uint8).copy().view(NODE)  # as bytes: numpy copies records field by field
    state = unshared(1, STATE)
    state[:] = tree.state
    return _around(nodes, state, tree.occupants.copy(), tree.near, tree.prices, tree.terms, tree.accounts)


def adopt(tree: Tree, other: Tree) -> None:
    """Make a tree hold the same design as a copy of it."""
    if tree is not other:
        search = tree.state["search"][0]
        tree.nodes.view(np.uint8)[:], tree.state[:] = other.nodes.view(np.uint8), other.state
        tree.occupants[:], tree.checkpoints[:] = other.occupants, other.checkpoints
        tree.state["search"] = search


def _around(
    nodes: Array, state: Array, occupants: Array, near: Array, prices: Prices, terms: Array, accounts: Array
) -> Tree:
    queues = np.full((2, len(nodes) + 2), ASLEEP)
    queues[:, -2:] = END
    checkpoints, journal = np.zeros(2, CHECKPOINT), np.empty((2, len(nodes)), NODE)
    checkpoints["epoch"] = -1 - np.arange(2) - state["epoch"]
    notes, loose, passed = np.zeros(len(nodes), NOTE), np.zeros(32, np.int64), np.zeros((8191, 2), np.int64)
    return Tree(
        nodes, notes, state, checkpoints, journal, queues, occupants, near, prices, terms, accounts, loose, passed
    )


def least_price(problem: Problem) -> float:
    return FLOOR * (price_per_km(problem.prices, float(np.mean(problem.flows))) or 1.0)


def cost_of(tree: Tree) -> float:
    """The search's own figure for a design: with any penalty, and inf if a path is too long or missing."""
    state = tree.state[0]
    return float(state["cost"]) if state["broken"] == 0 and not len(loose_tops(tree)) else np.inf


def money_of(tree: Tree) -> float:
    """Its cost without the penalty."""
    state = tree.state[0]
    return float(state["cost"] - state["penalty"] * state["overload"])


def loose_tops(tree: Tree) -> Ints:
    """The last node of each subtree that reaches no sink."""
    used = np.flatnonzero(tree.nodes["kind"] != UNUSED)
    ends = used[tree.nodes["parent"][used] < 0]
    kinds = tree.nodes["kind"][ends]
    return np.asarray(ends[((kinds == TERMINAL) | (kinds == FREE)) & ~tree.nodes["dropped"][ends]])


def loaded(bare: Tree, steps: Steps, locked: Locked | None = None) -> Tree:
    """A copy of a tree without lines that holds a design. A root at no point sink is a tie-in at its place."""
    tree, layout = copy_tree(bare), steps.layout
    node_of = np.full(len(layout.xy), -1)
    node_of[: layout.terminals] = np.arange(layout.terminals)
    sinks, roots = tree.nodes[tree.nodes["kind"] == SINK], np.flatnonzero(layout.parent == ROOT)
    if len(sinks):
        distance, nearest = KDTree(np.column_stack([sinks["x"], sinks["y"]])).query(layout.xy[roots])
        node_of[roots] = np.where(distance <= SAME_PLACE_M, sinks["id"][nearest], -1)
    xy = np.ascontiguousarray(layout.xy, np.float64)
    measures = np.column_stack([steps.spans, steps.lengths, np.zeros(len(xy)) if steps.lumps is None else steps.lumps])
    accounts = np.full(len(xy), -1) if steps.accounts is None else steps.accounts + tree.state["first_account"][0]
    parent, measures = layout.parent, np.column_stack([measures, np.zeros(len(xy))])
    if locked is not None:
        parent, step = locked.directed(layout)
        on = np.flatnonzero(step >= 0)
        measures[on] = [0.0, 0.0, 0.0, 1.0]
        measures[on, 0], measures[on, 1] = locked.spans[step[on]], locked.lengths[step[on]]
    _load(tree, node_of, parent.astype(np.int64), xy, steps.places.astype(np.int64), measures, accounts)
    return tree


@kernel
def _load(tree: Tree, node_of: Ints, parent: Ints, xy: Floats, places: Ints, measures: Floats, accounts: Ints) -> None:
    """`measures` are each step's span, length and lump sum, and whether it is locked."""
    nodes = tree.nodes
    checkpoint(tree, KICK)
    checkpoint(tree, TRIAL)
    for terminal in range(tree.state[0].terminals):
        if nodes[terminal].is_locked:
            unlink(tree, terminal)
    # Only what a terminal drains through is loaded.
    for terminal in range(tree.state[0].terminals):
        point = terminal
        while parent[point] >= 0 and nodes[node_of[point]].parent < 0:
            above = parent[point]
            if node_of[above] < 0:
                kind = TIE_IN if parent[above] == ROOT else FREE
                node_of[above] = add_node(tree, kind, xy[above, 0], xy[above, 1], places[above])
                nodes[node_of[above]].account = accounts[above] if kind == TIE_IN else -1
            link(tree, node_of[point], node_of[above], measures[point, 0], measures[point, 1], measures[point, 2])
            nodes[node_of[point]].is_locked = measures[point, 3] > 0.0
            point = above
    for top in range(len(nodes)):
        if nodes[top].kind == ACCOUNT:
            book(tree, top, of_flow(0.0), 0, 0)
        elif nodes[top].kind != UNUSED and nodes[top].parent < 0:
            recompute_upstream(tree, top)


@inner
def recompute_upstream(tree: Tree, top: int) -> None:
    """Recompute a node and all that leads to it, leaves first."""
    nodes, index, rising = tree.nodes, top, False
    while True:
        while not rising and nodes[index].child >= 0:
            index = nodes[index].child
        if nodes[index].kind == TERMINAL or nodes[index].kind == FREE:
            recompute(tree, index)
        if index == top:
            return
        rising = nodes[index].next < 0
        index = nodes[index].parent if rising else nodes[index].next


def layout_of(tree: Tree) -> Layout:
    """The design that a tree holds, with each point's place as its vertex."""
    kinds = tree.nodes["kind"]
    kept = np.flatnonzero((kinds != UNUSED) & (kinds != ACCOUNT) & ((kinds != SINK) | (tree.nodes["children"] > 0)))
    nodes, point_of = tree.nodes[kept], np.zeros(len(kinds), np.int64)
    point_of[kept] = np.arange(len(kept))
    no_parent = np.where(nodes["kind"] == TERMINAL, UNCONNECTED, ROOT)
    parent = np.where(nodes["parent"] >= 0, point_of[nodes["parent"]], no_parent)
    xy = np.column_stack([nodes["x"], nodes["y"]])
    return Layout(xy, parent, int(tree.state["terminals"][0]), nodes["place"].astype(np.int64))
