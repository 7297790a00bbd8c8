"""What re-parenting needs to know of the tree in any space: potentials, and where a cut subtree may drain."""

from __future__ import annotations

import numpy as np

from ..jit.decorators import inner
from .accounts import quote
from .costs import cost_at, overload_of, own_cost, weights_of
from .flows import is_watched
from .loads import design_flow, is_nothing, load_of, minus, plus, unknown_load
from .locks import is_passed, is_unfed
from .nodes import FREE, POST, TERMINAL, Record, Tree, head_of, is_bend, is_root


@inner
def potential(tree: Tree, index: int, cut: Record) -> Record:
    """A node's note, with its depth and the extra cost of carrying a cut subtree's flow from it to its sink.

    That is inf if it has no sink. At a root it is the cost for a line that ends there already.
    """
    nodes, notes, state = tree.nodes, tree.notes, tree.state[0]
    below = -1
    while notes[index].known_for != state.search and nodes[index].parent >= 0:
        notes[index].below = below
        below, index = index, nodes[index].parent
    note = notes[index]
    if note.known_for != state.search:
        note.known_for, note.depth, note.blocked = state.search, nodes[index].length, False
        note.potential = 0.0 if is_root(nodes[index]) else np.inf
        if is_root(nodes[index]) and nodes[index].account >= 0:
            note.potential, note.blocked = quote(tree, nodes[index].account, cut, 0, 0)
    last, weights = unknown_load(), (0.0, 0.0, 0.0)
    while below >= 0:
        node, above, note = nodes[below], note, notes[below]
        note.extra, note.fine, note.blocked = 0.0, 0.0, above.blocked
        if not is_nothing(load_of(cut)) and above.potential < np.inf:
            if not is_nothing(minus(load_of(node), last)):
                last = load_of(node)
                weights = weights_of(tree, plus(last, load_of(cut)))
            note.extra = weights[0] - node.weight
            if state.extended:
                note.fine = cost_at(tree, node, weights) - own_cost(tree, node) - note.extra * node.span
                if state.max_flow < np.inf and is_watched(tree, node):
                    more = overload_of(tree, design_flow(tree.prices, plus(last, load_of(cut))), state.max_flow)
                    more -= overload_of(tree, design_flow(tree.prices, last), state.max_flow)
                    note.fine, note.blocked = note.fine + state.penalty * more, note.blocked or more > 0.0
        note.known_for, note.depth = state.search, above.depth + node.length
        note.potential = above.potential + note.extra * node.span + note.fine
        below = note.below
        state.work += 1
    return note


@inner
def price_at_sink(tree: Tree, account: int, cut: Record, stands: bool) -> tuple[float, bool]:
    """What a cut subtree pays for a line of its own to a sink, beyond that line, and whether it is `blocked`."""
    state = tree.state[0]
    price, is_blocked = quote(tree, account, cut, 1, int(not stands)) if account >= 0 else (0.0, False)
    if stands:
        return price - state.per_line + state.penalty * cut.children, is_blocked
    overload = 0.0 if state.is_uneven else overload_of(tree, cut.flow, state.max_flow)  # else it is the same anywhere
    return price + state.penalty * overload, is_blocked


@inner
def price_to_join(tree: Tree, node: Record) -> float:
    """What one more line costs by ending at a node that is no root."""
    state = tree.state[0]
    price = state.per_split if is_bend(node) else 0.0
    if state.extended:
        price += tree.terms[node.id].fee if node.kind == TERMINAL and node.children == 0 else 0.0
        is_full = node.children >= state.max_branches or (node.feeders == 0 and node.parent >= 0)
        price += state.penalty if is_full else 0.0
        if node.role == POST:
            price += -state.penalty if is_unfed(node) else state.per_split if is_passed(tree, node) else 0.0
    return float(price)


@inner
def reward_for_feeding(tree: Tree, cut: Record) -> float:
    """What a cut subtree may gain by ending at an unfed end of a locked route, and so how much further to look."""
    state = tree.state[0]
    for post in range(state.first_post if state.overload > 0.0 else state.terminals, state.terminals):
        if is_unfed(tree.nodes[post]) and potential(tree, post, cut).potential < np.inf:
            return float(state.penalty)
    return 0.0


@inner
def most_relief(tree: Tree, cut: Record) -> float:
    """About the most that a cut subtree may gain by ending where its flow cancels others."""
    state, least = tree.state[0], 0.0
    for terminal in range(state.terminals if state.is_two_way else 0):
        least = min(least, potential(tree, terminal, cut).potential)
    return -least


@inner
def list_outlets(tree: Tree, top: int, most: int) -> None:
    """Chain, from `top`, the nearest nodes of a cut subtree by which it could leave instead.

    Each one's note gets the cost of re-rooting there (`shift`) and the excess of all that is not upstream of it.
    """
    nodes, notes, state = tree.nodes, tree.notes, tree.state[0]
    notes[top].shift, notes[top].excess, notes[top].next_outlet = 0.0, -np.inf, -1
    index, last, count = top, top, 1
    most = most if state.reroots else 0  # but a route may always leave by any of its nodes
    while index >= 0 and (state.reroots or state.has_locks) and not is_bend(nodes[top]) and top != state.pinned:
        child = nodes[index].child
        while child >= 0 and (count < most or state.has_locks):
            node, note = nodes[child], notes[child]
            if count >= most and not node.is_locked:
                child = node.next
                continue
            turned = weights_of(tree, minus(load_of(nodes[top]), load_of(node)))
            note.shift = notes[index].shift + cost_at(tree, node, turned) - own_cost(tree, node)
            if index == top and nodes[top].kind == FREE and nodes[top].children == 2:
                note.shift -= state.per_split
            if index == top and nodes[top].role == POST and nodes[top].children == 1:
                note.shift += state.penalty
            excess, sibling = max(notes[index].excess, -nodes[index].limit), nodes[index].child
            while sibling >= 0 and state.limited:
                if sibling != child:
                    excess = max(excess, nodes[sibling].excess + nodes[sibling].length)
                sibling = nodes[sibling].next
            note.excess, note.next_outlet = excess + node.length, -1
            notes[last].next_outlet = child
            last, count, child = child, count + (not node.is_locked), node.next
        index = notes[index].next_outlet


@inner
def outlet_terms(tree: Tree, outlet: int) -> tuple[float, float]:
    """What leaving by a listed outlet costs before the new line's first metre, and the excess there."""
    node, note = tree.nodes[outlet], tree.notes[outlet]
    state = tree.state[0]
    charges = state.per_line + (price_to_join(tree, node) if node.parent >= 0 else 0.0)
    return note.shift + charges, max(note.excess, node.excess) - state.overshoot


@inner
def make_tabu(tree: Tree, index: int) -> None:
    """Bar the next attachment from the line through a node."""
    nodes, search = tree.nodes, tree.state[0].search
    index = head_of(tree, index)
    while True:
        tree.notes[index].tabu_for = search
        index = nodes[index].parent
        if index < 0 or not is_bend(nodes[index]):
            break
