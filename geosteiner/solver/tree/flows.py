"""Bringing flows, costs and limits up to date after an edit."""

from __future__ import annotations

from ...model.tolerances import SAME_PLACE_M
from ..jit.decorators import inner
from .accounts import book
from .costs import charge, overload_of, own_cost, weights_of
from .loads import Load, design_flow, is_nothing, load_of, minus, of_flow, plus, put_load
from .locks import is_passed, is_unfed
from .nodes import APART, FREE, POST, TERMINAL, Record, Tree, is_bend, is_root
from .undo import edit


@inner
def recompute(tree: Tree, index: int) -> bool:
    """Bring a node up to date from its children. Returns whether its parent needs the same."""
    nodes, state, node = tree.nodes, tree.state[0], edit(tree, index)
    # Summed afresh: adding and subtracting would leave dust where a large flow has left a small one.
    flow, excess, child = node.supply, -node.limit, node.child
    while child >= 0:
        flow += nodes[child].flow
        excess = max(excess, nodes[child].excess + nodes[child].length)
        child = nodes[child].next
    load, worth = _load_and_worth(tree, node, flow) if state.extended else (of_flow(flow), 0.0)
    more = minus(load, load_of(node))
    changed = not is_nothing(more) or excess != node.excess or worth != node.worth
    if not is_nothing(more):
        only = nodes[node.child]
        if node.children == 1 and is_nothing(minus(load, load_of(only))) and load.customers >= 0.0:
            node.weight, node.per_m, node.per_lump = only.weight, only.per_m, only.per_lump
        else:
            node.weight, node.per_m, node.per_lump = weights_of(tree, load)
    put_load(node, load)
    node.excess, node.worth = excess, worth
    if node.parent >= 0:
        above = nodes[node.parent]
        over = is_root(above) and excess + node.length + above.length > state.allowance
        state.broken += over - node.over
        node.over = over
        charges = 0.0 if is_bend(node) else state.per_split if node.kind == FREE else state.per_line
        if state.extended:
            _charge_in_full(tree, node, charges, more)
        else:
            charge(tree, node, node.weight * node.span + node.lump + charges, 0.0)
    return bool(changed)


@inner
def _load_and_worth(tree: Tree, node: Record, flow: float) -> tuple[Load, float]:
    load, worth = of_flow(0.0), 0.0
    if node.kind == TERMINAL:
        terms = tree.terms[node.id]
        load, worth = load_of(terms), terms.value
    child = node.child
    while child >= 0:
        branch = tree.nodes[child]
        load = plus(load, load_of(branch))
        worth, child = worth + max(branch.worth - branch.cost, 0.0), branch.next
    return Load(flow, load.dual, load.customers, load.second, load.third, load.fourth), worth


@inner
def is_watched(tree: Tree, node: Record) -> bool:
    """Whether `max_flow` is looked at on a node's step: on the last alone, where flow only grows toward the sink."""
    return not is_bend(node) if tree.state[0].is_uneven else is_root(tree.nodes[node.parent])


@inner
def _charge_in_full(tree: Tree, node: Record, charges: float, more: Load) -> None:
    state, above = tree.state[0], tree.nodes[node.parent]
    overload, stands = max(node.children - state.max_branches, 0.0), is_root(above) and stands_on(node, above)
    if stands:  # lines that ended here would be feeders
        charges, overload = 0.0, float(node.children)
    elif is_watched(tree, node):
        overload += overload_of(tree, design_flow(tree.prices, load_of(node)), state.max_flow)
    if node.role != APART:
        overload += 1.0 if is_unfed(node) else 0.0
        if is_passed(tree, node) or (is_root(above) and node.length <= SAME_PLACE_M):
            charges = 0.0
        elif node.role == POST and node.children > 1:
            charges = state.per_split
    if node.kind == TERMINAL and node.children > 0:
        charges += tree.terms[node.id].fee
    charge(tree, node, own_cost(tree, node) + charges, overload)
    if above.account >= 0:
        feeders = int(not stands)
        if node.feeders < 0:
            book(tree, above.account, load_of(node), 1, feeders)
        elif not is_nothing(more) or feeders != node.feeders:
            book(tree, above.account, more, 0, feeders - node.feeders)
        node.feeders = feeders


@inner
def stands_on(node: Record, root: Record) -> bool:
    """Whether a terminal is at the very place of a sink, and so needs no line to it."""
    return bool(
        node.kind == TERMINAL and node.role == APART and abs(node.x - root.x) + abs(node.y - root.y) <= SAME_PLACE_M
    )


@inner
def refresh(tree: Tree, index: int) -> None:
    """Recompute a node and its parent, and go on toward the sink for as long as anything changes."""
    first = index
    while index >= 0 and not is_root(tree.nodes[index]) and (recompute(tree, index) or index == first):
        index = tree.nodes[index].parent
        tree.state[0].work += 1
