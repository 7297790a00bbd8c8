"""Re-parenting on a graph: one search from all the outlets of a cut subtree."""

from __future__ import annotations

import numpy as np

from ...model.prices import FORMULA
from ..jit.decorators import inner
from ..tree.attachment import (
    list_outlets,
    most_relief,
    outlet_terms,
    potential,
    price_at_sink,
    price_to_join,
    reward_for_feeding,
)
from ..tree.costs import weight_of
from ..tree.edits import reroot
from ..tree.flows import stands_on
from ..tree.loads import of_flow
from ..tree.nodes import Record, Tree, random
from .paths import Front, expand, settle, start_at
from .space import GraphSpace, begin_for, hops, lay_path, merge_with_parent

OUTLETS = 40
# Potentials have no useful lower bound, so a search ends at this many times the vertices that it took to meet a line.
PERSISTENCE, LEAST_VERTICES = 4, 150


@inner
def reattach(space: GraphSpace, tree: Tree, top: int, budget: float) -> int:
    """Where a limit gets in the way, search again with a low and a high price on length."""
    list_outlets(tree, top, OUTLETS)
    best_attempt, target, state = -1, -1, tree.state[0]
    was_binding = state.binding
    for attempt in range(3):
        length_price = 0.0 if attempt == 0 else space.rate * 8.0 ** (attempt + random(tree) - 2.0)
        state.binding = False
        cost, found = _search(space, tree, space.fronts[attempt], tree.nodes[top], budget, length_price)
        if found >= 0:
            best_attempt, budget, target = attempt, cost, found
        was_binding |= state.binding
        if not state.binding:
            break
    state.binding = was_binding
    if target < 0:
        return -1
    front, vertex = space.fronts[best_attempt], tree.nodes[target].place
    if hops(front, vertex) >= state.spare:
        return -1
    while front.labels[vertex].previous >= 0:
        vertex = front.labels[vertex].previous
    outlet = int(front.labels[vertex].arc)
    reroot(tree, outlet)
    lay_path(space.graph, tree, front, outlet, target, True)
    return merge_with_parent(tree, outlet)


@inner
def _search(
    space: GraphSpace, tree: Tree, front: Front, cut: Record, best: float, length_price: float
) -> tuple[float, int]:
    """The cost and the node of the cheapest attachment below `best`, or -1 for the node."""
    nodes, state, bounds, guide = tree.nodes, tree.state[0], space.bounds, _least_extra(tree, cut) / cut.weight
    begin_for(front, tree, cut)
    outlet = cut.id
    while outlet >= 0:
        (base, excess), vertex = outlet_terms(tree, outlet), nodes[outlet].place
        if excess <= bounds[vertex, 1]:
            start_at(front, vertex, base / cut.weight, excess, outlet, guide * bounds[vertex, 0])
        outlet = tree.notes[outlet].next_outlet
    target, settled, last, reward = -1, 0, 2**62, reward_for_feeding(tree, cut)
    relief = most_relief(tree, cut)
    while settled < last:
        _, vertex = settle(front)
        if vertex < 0:
            break
        label, settled = front.labels[vertex], settled + 1
        if (label.span + guide * bounds[vertex, 0]) * cut.weight >= best + reward + relief and (
            label.previous >= 0 or not state.extended
        ):
            if length_price == 0.0:
                break
            continue
        sink = space.sink_at[vertex]
        for slot in range(-1 if sink >= 0 else 0, tree.occupants.shape[1]):
            node = nodes[sink if slot < 0 else tree.occupants[vertex, slot]]
            if node.place != vertex or (slot >= 0 and node.parent < 0):
                continue
            note = potential(tree, node.id, cut)
            price, is_blocked = note.potential + price_to_join(tree, node), note.blocked
            if slot < 0 and state.extended:
                price, is_blocked = price_at_sink(tree, node.account, cut, stands_on(cut, node))
            cost = label.span * cut.weight + price
            if price < np.inf and note.tabu_for != state.search:
                if label.length + note.depth > state.allowance:
                    state.binding |= cost < best
                else:
                    last = (
                        last
                        if is_blocked or reward + relief > 0.0
                        else min(last, PERSISTENCE * settled + LEAST_VERTICES)
                    )
                    # The same noise for all of a line, or the luckiest of its vertices would always win.
                    cost += state.noise * ((node.flow * 7919.0 + state.noise * 613.0) % 1.0)
                    if cost < best:
                        best, target = cost, node.id
        if sink < 0 or len(tree.accounts) > 0 or state.has_locks:
            state.binding |= expand(space.graph, front, vertex, length_price, bounds, guide)
    state.work += 6 * settled
    return best, target


@inner
def _least_extra(tree: Tree, cut: Record) -> float:
    """The least that a flow adds to the weight of any line: with a concave price, on the line that carries all."""
    prices, total = tree.prices, tree.state[0].total_flow
    if prices.kind != FORMULA or prices.exponent > 1.0 or prices.material_share > 0.0 or tree.state[0].is_uneven:
        return 0.0
    return float(min(weight_of(tree, of_flow(total)) - weight_of(tree, of_flow(total - cut.flow)), cut.weight))
