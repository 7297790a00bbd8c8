"""Moving all the junctions of a design on a graph at once. On rough ground, relaxing one at a time soon gets stuck."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Bools, Floats, Ints
from ...model.forest import descend, gather, renamed
from ...model.layout import UNCONNECTED, Layout
from ..graph.embedding import JOINT, embedded
from ..graph.graph import arcs_between
from ..search.on_graph import GraphSearch
from ..tree.loading import cost_of, layout_of
from ..tree.nodes import Tree
from .rates import order_and_rates

REACH = 0.6  # of the longest line at a junction, or of the mean line: about how far it may move
TURNS, WORTH_A_TURN = 2, 1e-3
LENGTH_PRICE_ROUNDS = 3
LEAST_STEP = 0.25  # with which a search goes on, as a power of 4
FIRST_LENGTH_PRICE = 0.3  # of the price of a terminal's own line


class LengthPrices:
    """What each terminal pays for a metre of its path. They settle slowly, so one search hands them to the next."""

    def __init__(self) -> None:
        self.amounts = self._steps = np.zeros(0)
        self._was_late = np.zeros(0, bool)
        self.too_long: list[Layout] = []  # the designs for which they were too low

    def resume(self, terminals: int) -> None:
        if len(self.amounts) != terminals:
            self.amounts, self._steps, self._was_late = (
                np.zeros(terminals),
                np.ones(terminals),
                np.zeros(terminals, bool),
            )
        self._steps = self._steps.clip(LEAST_STEP)

    def learn(self, is_late: Bools, own_rates: Floats) -> None:
        self._steps[(self.amounts > 0) & (is_late != self._was_late)] *= 0.5
        first = FIRST_LENGTH_PRICE * own_rates / max(is_late.sum(), 1)
        changed = self.amounts * 4.0 ** np.where(is_late, self._steps, -self._steps)
        self.amounts, self._was_late = np.where(self.amounts > 0, changed, is_late * first), is_late


def reroute_and_descend(search: GraphSearch, tree: Tree, prices: LengthPrices) -> Tree:
    """Take turns at moving all the junctions and at changing the topology, for as long as the latter gains."""
    search.connect(tree)
    for _ in range(TURNS):
        tree = reroute(search, tree, prices)
        before = cost_of(tree)
        if not cost_of(search.descended(tree, 1)) < (1 - WORTH_A_TURN) * before:
            break
    return tree


def reroute(search: GraphSearch, tree: Tree, prices: LengthPrices) -> Tree:
    """A design with the same topology and the best junctions and routes near its own, if that is cheaper.

    A terminal whose path would grow too long pays a price on each metre. As that may take it further inside its limit
    than need be, such paths are also tried as they are.
    """
    if search.problem.locked is not None or not np.isfinite(cost_of(tree)) or search.settings.clock.lacks():
        return tree
    skeleton = _Skeleton(search, layout_of(tree))
    prices.resume(len(search.terminals))
    is_held = prices.amounts > 0
    for _ in range(LENGTH_PRICE_ROUNDS):
        if (found := skeleton.embedded(prices.amounts)) is None:
            return tree
        layout, is_late = found
        if not is_late.any():
            tree = min(tree, search.holding(layout), key=cost_of)
        else:
            prices.too_long.append(layout)
        if not (is_held := is_held | is_late).any() or search.settings.clock.lacks():
            return tree
        prices.learn(is_late, skeleton.own_rates)
    found = _Skeleton(search, layout_of(tree), is_held).embedded(np.zeros(len(is_held)))
    return tree if found is None else min(tree, search.holding(found[0]), key=cost_of)


class _Skeleton:
    """The joints of a design. Each terminal is a leaf, so that a line which passes through it may move off."""

    def __init__(self, search: GraphSearch, layout: Layout, is_held: Bools | None = None) -> None:
        """The paths of the terminals that are held stay where they are."""
        assert layout.vertices is not None
        self.search, count = search, layout.terminals
        passed = np.unique(layout.parent[(layout.parent >= 0) & (layout.parent < count)])
        stand_in = np.arange(len(layout.xy))
        stand_in[passed] = len(stand_in) + np.arange(len(passed))
        parent = renamed(np.r_[layout.parent, layout.parent[passed]], stand_in)
        parent[passed], vertices = stand_in[passed], np.r_[layout.vertices, layout.vertices[passed]]
        order, rates = order_and_rates(
            search.problem, Layout(search.graph.xy[vertices], parent, count), search.multiplier
        )

        is_pinned = (np.arange(len(parent)) < count) | (parent < 0)
        if is_held is not None:
            is_pinned |= gather(parent, np.r_[is_held, np.zeros(len(parent) - count)]) > 0
        is_joint = is_pinned | (np.bincount(parent[parent >= 0], minlength=len(parent)) > 1)
        arcs = arcs_between(search.graph, vertices, vertices[parent])
        spans = np.where((arcs >= 0) & (parent >= 0), search.graph.arcs["span"][arcs], 0.0)
        next_joint, onward = descend(np.where(is_joint, -1, parent), spans * ~is_joint)
        self.points = points = order[is_joint[order]]
        self.joint_of = np.full(len(parent), -1)
        self.joint_of[points] = np.arange(len(points))

        self.joints = joints = np.zeros(len(points), JOINT)
        joints["vertex"], joints["is_pinned"] = vertices[points], is_pinned[points]
        joints["parent"] = renamed(parent[points], self.joint_of[next_joint])
        joints["on_span"], joints["on_length"], joints["on_lump"] = rates[points].T
        line_spans = (spans + onward[parent])[points] * (joints["parent"] >= 0)
        longest = np.maximum(line_spans, line_spans.mean())
        np.maximum.at(longest, joints["parent"][joints["parent"] >= 0], line_spans[joints["parent"] >= 0])
        self.reach = REACH * longest[joints["parent"]]
        self.own_rates = rates[:count, 0] * search.multiplier + rates[:count, 1]

    def embedded(self, length_prices: Floats) -> tuple[Layout, Bools] | None:
        """The best design at these prices on length, and the terminals whose paths in it are too long."""
        search, joints, leaves = self.search, self.joints.copy(), self.joint_of[: len(length_prices)]
        own = np.zeros(len(joints))
        own[leaves] = length_prices
        joints["on_length"] += gather(joints["parent"], own)
        joints["reach"] = self.reach * (joints["on_span"] + joints["on_length"] / search.multiplier)
        if (found := embedded(search.graph, search.space.fronts[0], joints)) is None:
            return None
        roots, metres = (part[leaves] for part in descend(joints["parent"], joints["metres"]))
        is_late = metres + search.shortest.length[joints["vertex"][roots]] > search.problem.limits
        return _merged(search.graph.xy, found[0], found[1], leaves), is_late & (roots != leaves)


def _merged(xy: Floats, vertices: Ints, parent: Ints, terminals: Ints) -> Layout:
    """A design with the terminals first, and with one point where several follow each other at one vertex."""
    last = descend(np.where((parent >= 0) & (vertices == vertices[parent]), parent, -1))[0]
    heir, heirs = np.arange(len(parent)), terminals[parent[last[terminals]] >= 0]
    heir[last[heirs]] = heirs  # a terminal takes over from the others, unless the place is a sink
    kept = heir[last]
    parent = np.where(kept == np.arange(len(parent)), renamed(parent[last], kept), kept)
    is_other = kept == np.arange(len(parent))
    is_other[terminals] = False
    order, number = np.r_[terminals, np.flatnonzero(is_other)], np.full(len(parent), UNCONNECTED)
    number[order] = np.arange(len(order))
    return Layout(xy[vertices[order]], renamed(parent[order], number), len(terminals), vertices[order])
