"""Stage one: join the two subtrees that save most by going to the sink together, and repeat.

The saving counts as a share of their cost apart. In money it would grow with size, and one subtree would swallow all.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.arrays import Array, Floats, Ints
from ..jit.decorators import inner, kernel
from ..tree.heap import heap_size, make_heap, pop, push
from ..tree.loads import design_flow, load_of, plus
from ..tree.nodes import KICK, TRIAL, Tree
from ..tree.undo import checkpoint
from .operations import SearchSpace, efficiencies, join


class Pairing(NamedTuple):
    """Groups of terminals, each known by one of them."""

    leader: Ints  # a terminal of the same group, nearer to the one that it is known by
    top: Ints  # the node that stands for a group
    partners: Array  # the groups near each, padded with -1
    choice: Ints  # the best partner, and the size that it had then
    size: Ints
    gains: Floats
    heap: Array
    rated: Ints  # one number: terminals whose first partner has been chosen


def start_pairing(tree: Tree) -> Pairing:
    count = int(tree.state["terminals"][0])
    near = tree.near[:count]
    partners = np.pad(np.where(near < count, near, -1), ((0, 0), (0, near.shape[1])), constant_values=-1)
    terminals, choice, sizes = np.arange(count), np.zeros((count, 2), np.int64), np.ones(count, np.int64)
    gains, rated = np.zeros(partners.shape[1]), np.zeros(1, np.int64)
    return Pairing(terminals, terminals.copy(), partners, choice, sizes, gains, make_heap(2 * count), rated)


@kernel
def pair(space: SearchSpace, tree: Tree, pairing: Pairing, until: int) -> bool:
    """Go on pairing until the tree's work reaches `until`. Returns whether no pair is left that gains."""
    checkpoint(tree, KICK)
    checkpoint(tree, TRIAL)
    while tree.state[0].work < until:
        if pairing.rated[0] < len(pairing.top):
            group = pairing.rated[0]
            pairing.rated[0] += 1
        elif heap_size(pairing.heap) == 0:
            return True
        else:
            _, group = pop(pairing.heap)
            if pairing.leader[group] != group:
                continue
            partner = pairing.choice[group, 0]
            if pairing.leader[partner] == partner and pairing.size[partner] == pairing.choice[group, 1]:
                top = join(space, tree, pairing.top[group], pairing.top[partner])
                if top < 0:
                    continue
                _merge(pairing, group, partner, top)
        tops = _nearest_partners(tree, pairing, group)
        row = pairing.partners[group]
        efficiencies(space, tree, pairing.top[group], row[tops : 2 * tops], pairing.gains)
        best, gain = -1, 0.0
        for slot in range(tops):
            one, other = tree.nodes[pairing.top[group]], tree.nodes[pairing.top[row[slot]]]
            together = design_flow(tree.prices, plus(load_of(one), load_of(other)))
            if pairing.gains[slot] > gain and together <= tree.state[0].max_paired:
                best, gain = row[slot], pairing.gains[slot]
            row[tops + slot] = -1
        if best >= 0:
            pairing.choice[group, 0], pairing.choice[group, 1] = best, pairing.size[best]
            push(pairing.heap, -gain, group)
    return False


@inner
def _merge(pairing: Pairing, group: int, partner: int, top: int) -> None:
    half = pairing.partners.shape[1] // 2
    pairing.leader[partner], pairing.top[group] = group, top
    pairing.size[group] += pairing.size[partner]
    for slot in range(half):
        pairing.partners[group, half + slot] = pairing.partners[partner, slot]


@inner
def _nearest_partners(tree: Tree, pairing: Pairing, group: int) -> int:
    """Cut a group's row down to its nearest living partners, followed by their tops. Returns how many."""
    row, distances, leader = pairing.partners[group], pairing.gains, pairing.leader
    here, count = tree.nodes[pairing.top[group]], 0
    for slot in range(len(row)):
        other, row[slot] = row[slot], -1
        while other >= 0 and leader[other] != other:
            leader[other] = leader[leader[other]]
            other = leader[other]
        for earlier in range(count):
            other = -1 if row[earlier] == other else other
        if other >= 0 and other != group:
            there = tree.nodes[pairing.top[other]]
            distance, rank = (there.x - here.x) ** 2 + (there.y - here.y) ** 2, count
            while rank > 0 and distances[rank - 1] > distance:
                row[rank], distances[rank] = row[rank - 1], distances[rank - 1]
                rank -= 1
            row[rank], distances[rank] = other, distance
            count += 1
    count = min(count, len(row) // 2)
    for slot in range(count, len(row)):
        row[slot] = pairing.top[row[slot - count]] if slot < 2 * count else -1
    return count
