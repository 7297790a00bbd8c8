"""The array tree of the search with free junctions, in every space.

A node's step is the straight or single-arc piece from it to its parent. The edits of `edits.py` only change the
structure; `flows.refresh` then brings flows, costs and limits up to date from the edited node to its sink's account.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.arrays import Array
from ...model.prices import Prices
from ..jit.decorators import inner
from .loads import Load
from .loads import Record as Record

# A FREE node is a junction, or a bend if it has one child. An ACCOUNT holds the load of a sink; see `accounts.py`.
UNUSED, TERMINAL, SINK, TIE_IN, FREE, ACCOUNT = range(6)
# A terminal may lie on a locked route. A POST is only there to be joined; see `model/locked.py`.
APART, ON_ROUTE, POST = range(3)
TRIAL, KICK = range(2)  # what can be undone: one move, and a perturbation made of many

NODE = np.dtype(
    [
        *[(name, "f8") for name in ("x", "y", "supply", "limit")],
        ("span", "f8"),  # the multiplier integrated along the step, in metres
        ("length", "f8"),  # of the step; on a sink, what paths still have to go
        ("lump", "f8"),  # the lump sums for what the step crosses
        *[(name, "f8") for name in Load._fields],  # of all upstream
        ("weight", "f8"),  # money for each metre of span at this flow, on ground of the usual multiplier
        ("per_m", "f8"),  # the part of that price which goes by length, for each metre
        ("per_lump", "f8"),
        ("cost", "f8"),
        ("excess", "f8"),  # greatest (path length to here - limit) of the terminals upstream
        ("overload", "f8"),  # by how much a capacity or a count is passed here, in mean terminals
        ("worth", "f8"),  # the value of the terminals upstream less the cost of their lines, without what does not pay
        # Indices are all of one type, so that a function of one is compiled once.
        *[(name, "i8") for name in ("parent", "child", "next", "previous", "id")],
        ("place", "i8"),  # the space's own index: a vertex, a site nearby, or a segment of a trunk
        ("children", "i4"),
        ("account", "i4"),  # of a root or an account: the ACCOUNT node to which its flow goes on, or -1
        ("kind", "i1"),
        ("role", "i1"),  # of a terminal
        ("is_locked", "?"),  # whether the step is part of a locked route
        ("over", "i1"),  # 1 if this step ends at a sink and a path through it breaks its limit
        ("feeders", "i2"),  # of an account, the lines that end at it; of a step, those that it has booked there, or -1
        ("dropped", "?"),  # a terminal that is left out, at the cost of its value
        *[(name, "i8") for name in ("trial", "kick")],  # the checkpoints for which the node is already saved
    ],
    align=True,
)
# What a search for an attachment works out about a node. Each `*_for` names the search for which it holds.
NOTE = np.dtype(
    [
        *[(name, "f8") for name in ("potential", "depth", "shift", "excess")],
        ("extra", "f8"),  # what the flow adds to the weight of the node's step
        ("fine", "f8"),  # and to its cost in any other way
        *[(name, "i8") for name in ("known_for", "seen_for", "tabu_for", "below", "next_outlet")],
        ("blocked", "?"),  # whether the flow would pass a capacity, or have to pay for a sink, on its way from here
        ("held", "?"),  # whether a limit stood in the way when the node's line was last looked at
    ],
    align=True,
)
STATE = np.dtype(
    [
        *[(name, "f8") for name in ("per_line", "floor", "total_flow", "mean_flow")],
        ("cost", "f8"),  # with the penalty
        ("per_split", "f8"),  # money for a new junction, with the line that it adds
        ("multiplier", "f8"),  # the usual one
        *[(name, "f8") for name in ("max_flow", "max_branches", "max_sinks", "max_paired")],
        ("overload", "f8"),  # of all nodes, and of `max_sinks`
        *[(name, "f8") for name in ("penalty", "hard_penalty")],  # for each unit of it; the second outweighs any cost
        ("feeder_unit", "f8"),  # the overload that a feeder too many counts for
        ("sink_share", "f8"),  # of perturbations, those that open or close a sink
        *[(name, "i8") for name in ("first_account", "used_sinks")],
        *[(name, "i8") for name in ("only", "barred")],  # an account that an attachment must, or must not, lead to
        ("first_post", "i8"),
        ("pinned", "i8"),  # the top of a cut subtree that must leave by no other node, or -1
        ("allowance", "f8"),  # metres by which a path may pass its limit
        ("tolerance", "f8"),  # the least gain for which a line is moved
        ("temperature", "f8"),  # the mean loss that a perturbation may cause and still be kept
        ("overshoot", "f8"),  # metres by which an attachment may break limits; the terminals affected then move
        ("noise", "f8"),  # greatest random sum added to the price of an attachment
        ("random", "u8"),
        *[(name, "i8") for name in ("broken", "unused", "spare", "terminals", "search", "epoch")],
        ("work", "i8"),  # done so far, in about nodes visited: the clock that does not depend on the machine
        ("extended", "?"),  # whether the problem is more than classical
        ("is_uneven", "?"),
        ("is_two_way", "?"),
        ("has_capacities", "?"),
        ("has_locks", "?"),
        *[(name, "?") for name in ("has_values", "may_drop")],
        *[(name, "?") for name in ("limited", "reroots")],
        ("binding", "?"),  # set whenever a limit rules a choice out
    ],
    align=True,
)
CHECKPOINT = np.dtype(
    [(name, "f8") for name in ("cost", "overload")]
    + [(name, "i8") for name in ("broken", "unused", "spare", "used_sinks", "epoch", "saved")]
)
TERMS = np.dtype([(name, "f8") for name in ("value", "fee", *Load._fields)])


class Tree(NamedTuple):
    """Nodes are the terminals, then the point sinks (together, the sites), then the accounts and the rest."""

    nodes: Array
    notes: Array
    state: Array  # one record
    checkpoints: Array  # for TRIAL and KICK
    journal: Array  # for each checkpoint, the nodes as they were
    queues: Array  # nodes that a change has woken
    occupants: Array  # for each place, a row of the nodes last seen there; they may have gone since
    near: Array  # each site's neighbours, nearest first, padded with -1
    prices: Prices
    terms: Array  # for each terminal, a TERMS record
    accounts: Array  # the problem's
    loose: Array  # room for the nodes that a perturbation has cut off
    passed: Array  # a hash table of designs that perturbations have passed through, and the epoch of each


@inner
def is_root(node: Record) -> bool:
    return bool(node.kind == SINK or node.kind == TIE_IN)


@inner
def is_bend(node: Record) -> bool:
    return bool(node.kind == FREE and node.children < 2)


@inner
def occupy(tree: Tree, node: Record) -> None:
    """Note a node at its place, in the stead of one that has gone if there is such."""
    row = tree.occupants[node.place]
    slot = len(row) - 1
    for other in range(len(row) - 1, -1, -1):
        there = tree.nodes[row[other]]
        if there.id == node.id:
            return
        if there.place != node.place or there.parent < 0 or (other > 0 and row[other] == row[other - 1]):
            slot = other
    row[slot] = node.id


@inner
def head_of(tree: Tree, index: int) -> int:
    """The node at which the line through a node begins."""
    while is_bend(tree.nodes[index]) and tree.nodes[index].child >= 0:
        index = tree.nodes[index].child
    return index


@inner
def random(tree: Tree) -> float:
    """A number from 0 up to 1, by SplitMix64."""
    state = tree.state[0]
    state.random += np.uint64(0x9E3779B97F4A7C15)
    z = (state.random ^ (state.random >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(((z ^ (z >> np.uint64(31))) >> np.uint64(11)) / 2.0**53)


@inner
def depth_of(tree: Tree, index: int) -> float:
    """Metres from a node to the end of its path; without limits nobody needs to know."""
    depth = 0.0
    while index >= 0 and tree.state[0].limited:
        depth += tree.nodes[index].length
        index = tree.nodes[index].parent
    return depth


@inner
def downstream(tree: Tree, index: int, lines: int) -> int:
    """The terminal or junction so many lines nearer the sink, or the last before it."""
    nodes = tree.nodes
    while lines > 0 and not is_root(nodes[nodes[index].parent]):
        index = nodes[index].parent
        lines -= not is_bend(nodes[index])
    return head_of(tree, index)
