"""Changing the structure of the tree: cut, attach, re-root and drop."""

from __future__ import annotations

import numpy as np

from ..jit.decorators import inner
from .accounts import book
from .costs import charge
from .flows import refresh
from .loads import load_of, negated, put_load, unknown_load
from .nodes import FREE, TIE_IN, UNUSED, Tree, occupy
from .undo import edit


@inner
def add_node(tree: Tree, kind: int, x: float, y: float, place: int) -> int:
    """Take an unused node. The caller has made sure that one is spare."""
    state = tree.state[0]
    node = edit(tree, state.unused)
    state.unused = node.next
    state.spare -= 1
    node.kind, node.x, node.y, node.place, node.next = kind, x, y, place, -1
    node.span, node.length, node.weight, node.excess = 0.0, 0.0, 0.0, -np.inf
    put_load(node, unknown_load())
    node.account = -1
    return int(node.id)


@inner
def drop_node(tree: Tree, index: int) -> None:
    """Give back a node that has neither parent nor children."""
    state, node = tree.state[0], edit(tree, index)
    node.kind, node.next = UNUSED, state.unused
    state.unused = index
    state.spare += 1


@inner
def link(tree: Tree, index: int, parent: int, span: float, length: float, lump: float) -> None:
    node, above = edit(tree, index), edit(tree, parent)
    node.parent, node.next, node.previous = parent, above.child, -1
    node.span, node.length, node.lump = span, length, lump
    if above.child >= 0:
        edit(tree, above.child).previous = index
    above.child = index
    above.children += 1
    occupy(tree, node)


@inner
def unlink(tree: Tree, index: int) -> int:
    """Part a node from its parent, and return the parent."""
    state, node = tree.state[0], edit(tree, index)
    above = edit(tree, node.parent)
    if node.previous >= 0:
        edit(tree, node.previous).next = node.next
    else:
        above.child = node.next
    if node.next >= 0:
        edit(tree, node.next).previous = node.previous
    above.children -= 1
    charge(tree, node, 0.0, 0.0)
    if node.feeders >= 0:
        book(tree, above.account, negated(load_of(node)), -1, -node.feeders)
    state.broken -= node.over
    node.parent, node.next, node.previous, node.feeders, node.over = -1, -1, -1, -1, 0
    node.is_locked = False
    return int(above.id)


@inner
def relink(tree: Tree, index: int, parent: int) -> None:
    """Lead the same step to another node at the same place."""
    unlink(tree, index)
    node = tree.nodes[index]
    link(tree, index, parent, node.span, node.length, node.lump)


@inner
def hand_over(tree: Tree, old: int, new: int) -> None:
    """Lead all that leads to one node to another at the same place."""
    while tree.nodes[old].child >= 0:
        child = tree.nodes[old].child
        relink(tree, child, new)
        refresh(tree, child)


@inner
def contract(tree: Tree, index: int, keep_child: bool) -> int:
    """Make one node of a node and its parent, and return it. The one that goes must be FREE."""
    parent = unlink(tree, index)
    kept, gone = (index, parent) if keep_child else (parent, index)
    old = tree.nodes[gone]
    if old.parent >= 0:
        link(tree, kept, unlink(tree, gone), old.span, old.length, old.lump)
    hand_over(tree, gone, kept)
    drop_node(tree, gone)
    refresh(tree, kept)
    occupy(tree, tree.nodes[kept])
    return kept


@inner
def cut_line(tree: Tree, index: int) -> int:
    """Remove the line that leaves a node. Returns the node at which it ended, or -1 if that has gone with it."""
    end = unlink(tree, index)
    while tree.nodes[end].children == 0 and (tree.nodes[end].kind == FREE or tree.nodes[end].kind == TIE_IN):
        following = unlink(tree, end) if tree.nodes[end].parent >= 0 else -1
        drop_node(tree, end)
        end = following
        if end < 0:
            return -1
    refresh(tree, end)
    return end


@inner
def vacate(tree: Tree, terminal: int) -> int:
    """Put a FREE node in a terminal's place, with the terminal as its leaf. Returns that node."""
    node = tree.nodes[terminal]
    stand_in = add_node(tree, FREE, node.x, node.y, node.place)
    link(tree, stand_in, unlink(tree, terminal), node.span, node.length, node.lump)
    while node.child >= 0:
        relink(tree, node.child, stand_in)
    link(tree, terminal, stand_in, 0.0, 0.0, 0.0)
    heir = tree.nodes[stand_in]
    occupy(tree, heir)
    put_load(heir, load_of(node))
    heir.weight, heir.per_m, heir.per_lump = node.weight, node.per_m, node.per_lump
    refresh(tree, terminal)
    child = tree.nodes[terminal].next
    while child >= 0:
        refresh(tree, child)
        child = tree.nodes[child].next
    return stand_in


@inner
def reroot(tree: Tree, outlet: int) -> None:
    """Turn a cut subtree so that all of it drains to `outlet`."""
    nodes = tree.nodes
    index, below, step = outlet, -1, (0.0, 0.0, 0.0, False)
    while index >= 0:
        next_step = nodes[index].span, nodes[index].length, nodes[index].lump, nodes[index].is_locked
        above = unlink(tree, index) if nodes[index].parent >= 0 else -1
        if below >= 0:
            link(tree, index, below, step[0], step[1], step[2])
            nodes[index].is_locked = step[3]
        index, below, step = above, index, next_step
    while below >= 0:
        refresh(tree, below)
        below = nodes[below].parent


@inner
def drop(tree: Tree, top: int) -> None:
    """Leave out all the terminals of a cut subtree, and remove its lines."""
    nodes = tree.nodes
    while nodes[top].kind != UNUSED and not nodes[top].dropped:
        leaf = top
        while nodes[leaf].child >= 0:
            leaf = nodes[leaf].child
        if leaf != top:
            cut_line(tree, leaf)
        node = edit(tree, leaf)
        node.dropped = True
        charge(tree, node, tree.terms[leaf].value, 0.0)


@inner
def take_up(tree: Tree, terminal: int) -> None:
    """Make a terminal that was left out a loose one."""
    node = edit(tree, terminal)
    node.dropped = False
    charge(tree, node, 0.0, 0.0)
