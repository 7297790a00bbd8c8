"""The best junction on a graph: for pairing, and for three-point relaxation."""

from __future__ import annotations

import math

import numpy as np

from ...model.arrays import Array, Floats
from ..jit.decorators import inner
from ..plane.metric import Metric, fermat, star
from ..tree.costs import own_cost, weight_of
from ..tree.edits import add_node, drop_node, unlink, vacate
from ..tree.flows import refresh
from ..tree.loads import load_of, plus
from ..tree.nodes import APART, FREE, TERMINAL, Record, Tree, depth_of, is_bend
from .paths import BY_SPAN, Front, begin, expand, settle, start_at
from .space import GraphSpace, begin_for, hops, lay_path, merge_with_parent

PARTNERS = 4  # the nearest, by least cost, that are rated
WINDOW = 3  # steps of each of a junction's lines that one relaxation may change
MARGIN = 0.4  # of the longest of those stretches: how far the junction may move


@inner
def efficiencies(space: GraphSpace, tree: Tree, top: int, partners: Array, gains: Floats) -> None:
    """Estimated in the triangle whose sides are the least costs between the two and the sink."""
    a, front, found = tree.nodes[top], space.fronts[0], 0
    home, radius = space.bounds[a.place, 0], 2.0 * space.bounds[a.place, 0]
    for slot in range(len(partners)):
        gains[slot] = 0.0
    begin(front, BY_SPAN)
    start_at(front, a.place, 0.0, 0.0, top, 0.0)
    while found < min(PARTNERS, len(partners)):
        between, vertex = settle(front)
        if vertex < 0 or between > radius:
            break
        for slot in range(len(partners)):
            b = tree.nodes[partners[slot]]
            if b.place == vertex:
                other_home, found, radius = space.bounds[vertex, 0], found + 1, min(radius, 3.0 * between)
                x = (home**2 + other_home**2 - between**2) / (2 * home + 1e-300)
                ends = ((home, 0.0), (x, math.sqrt(max(other_home**2 - x**2, 0.0))), (0.0, 0.0))
                weights, metric = (
                    (a.weight, b.weight, weight_of(tree, plus(load_of(a), load_of(b)))),
                    Metric(2.0, 1.0, 0.0, 0.0, 1.0),
                )
                at = fermat(metric, ends[0], ends[1], ends[2], weights)
                together = star(metric, ends[0], ends[1], ends[2], weights, at)
                gains[slot] = 1.0 - together / (a.weight * home + b.weight * other_home)
        expand(space.graph, front, vertex, 0.0, None, 0.0)
        tree.state[0].work += 6


@inner
def join(space: GraphSpace, tree: Tree, first: int, second: int) -> int:
    a, b, state, bounds = tree.nodes[first], tree.nodes[second], tree.state[0], space.bounds
    _, radius = _flood(space, tree, space.fronts[0], a, a, np.inf, b.place)
    reached, _ = _flood(space, tree, space.fronts[1], b, b, radius, -1)
    weight, best, least = (
        weight_of(tree, plus(load_of(a), load_of(b))),
        -1,
        a.weight * bounds[a.place, 0] + b.weight * bounds[b.place, 0],
    )
    for rank in range(reached):
        vertex = space.fronts[1].order[rank]
        one, other = space.fronts[0].labels[vertex], space.fronts[1].labels[vertex]
        if one.search == space.fronts[0].search[0] and max(one.length, other.length) <= bounds[vertex, 1]:
            cost = a.weight * one.span + b.weight * other.span + weight * bounds[vertex, 0]
            cost += state.per_split * (vertex != a.place and vertex != b.place)
            if cost < least * (1 - 1e-12):
                best, least = vertex, cost
    if best < 0 or hops(space.fronts[0], best) + hops(space.fronts[1], best) >= state.spare // 2:
        return -1
    junction = add_node(tree, FREE, space.graph.xy[best, 0], space.graph.xy[best, 1], best)
    for leg in range(2):
        lay_path(space.graph, tree, space.fronts[leg], (first, second)[leg], junction, True)
    for branch in (first, second):
        if tree.nodes[branch].parent == junction and tree.nodes[branch].place == best:
            kept = merge_with_parent(tree, branch)
            junction = kept if tree.nodes[kept].parent < 0 else junction
    return junction


@inner
def _flood(
    space: GraphSpace, tree: Tree, front: Front, start: Record, payer: Record, radius: float, goal: int
) -> tuple[int, float]:
    """Settle the vertices within a span of a node, or a little beyond a goal. Returns how many, and that span.

    Spans are at the rates of `payer`.
    """
    begin_for(front, tree, payer)
    start_at(front, start.place, 0.0, start.excess, start.id, 0.0)
    count = 0
    while True:
        span, vertex = settle(front)
        if vertex < 0 or span > radius:
            break
        front.order[count], count = vertex, count + 1
        radius = 1.2 * span if vertex == goal else radius
        expand(space.graph, front, vertex, 0.0, None, 0.0)
    tree.state[0].work += 6 * count
    return count, radius


@inner
def _leg(tree: Tree, index: int, upstream: bool) -> tuple[int, float]:
    """The far end and the span of the first steps of a line, from the step of a node on."""
    nodes, span = tree.nodes, 0.0
    for step in range(WINDOW):
        span += own_cost(tree, nodes[index]) / nodes[index].weight
        end = index if upstream else nodes[index].parent
        if step == WINDOW - 1 or not is_bend(nodes[end]):
            break
        index = nodes[end].child if upstream else end
    return end, span


@inner
def relax(space: GraphSpace, tree: Tree, index: int) -> bool:
    nodes, state, fronts = tree.nodes, tree.state[0], space.fronts
    if nodes[index].kind == TERMINAL and nodes[index].role == APART and nodes[index].children == 1 and state.spare > 0:
        index = vacate(tree, index)
    node = nodes[index]
    if node.kind != FREE or node.children != 2:
        return False
    legs = (_leg(tree, node.child, True), _leg(tree, nodes[node.child].next, True), _leg(tree, index, False))
    a, b, c = nodes[legs[0][0]], nodes[legs[1][0]], nodes[legs[2][0]]
    key = _fingerprint(tree, node, legs)
    slot, state.work = (key >> 40) & (len(space.relaxed) - 1), state.work + 10
    if space.relaxed[slot] == key:
        return False
    margin, reached = MARGIN * max(legs[0][1], legs[1][1], legs[2][1]), 0
    for leg in range(3):
        reached, _ = _flood(space, tree, fronts[leg], nodes[legs[leg][0]], (a, b, node)[leg], legs[leg][1] + margin, -1)
    least = a.weight * legs[0][1] + b.weight * legs[1][1] + node.weight * legs[2][1] - 0.1 * state.tolerance
    least += state.per_split * (a.place != node.place and b.place != node.place)
    best, room, is_best = -1, state.allowance - depth_of(tree, c.id), True
    for rank in range(reached):
        vertex = fronts[2].order[rank]
        one, other, onward = fronts[0].labels[vertex], fronts[1].labels[vertex], fronts[2].labels[vertex]
        if one.search == fronts[0].search[0] and other.search == fronts[1].search[0]:
            cost = a.weight * one.span + b.weight * other.span + node.weight * onward.span + state.per_split
            for end in (a, b, c):
                cost -= state.per_split * (end.place == vertex and not is_bend(end))
            is_best &= not cost < least
            if cost < least and (not state.limited or max(one.length, other.length) + _metres(space, vertex) <= room):
                best, least = vertex, cost
    if is_best:
        space.relaxed[slot] = key
    if best < 0 or hops(fronts[0], best) + hops(fronts[1], best) + hops(fronts[2], best) >= state.spare:
        return False

    for start, stop in ((a.id, node.id), (b.id, node.id), (node.id, c.id)):
        following = unlink(tree, start)
        while following != stop:
            gone, following = following, unlink(tree, following)
            drop_node(tree, gone)
    drop_node(tree, index)
    junction = add_node(tree, FREE, space.graph.xy[best, 0], space.graph.xy[best, 1], best)
    for leg in range(3):
        lay_path(space.graph, tree, fronts[leg], legs[leg][0], junction, leg < 2)
    refresh(tree, c.id)
    for end in (junction, legs[0][0], legs[1][0]):
        merge_with_parent(tree, end)
    return True


@inner
def _fingerprint(tree: Tree, junction: Record, legs: tuple[tuple[int, float], ...]) -> int:
    """A hash of all that decides a junction's best place, but for limits. Weights count to a hundredth."""
    key = junction.place
    for index, span in legs:
        end = tree.nodes[index]
        share = 0 if index == legs[2][0] else int(100 * end.weight / junction.weight)
        for part in (2 * end.place + is_bend(end), int(1e3 * span), share):
            key = (key ^ (key >> 29) ^ part) * 0x1E3779B97F4A7C15
    return int(key)


@inner
def _metres(space: GraphSpace, vertex: int) -> float:
    """The length of the path by which the third search reached a vertex."""
    length, labels = 0.0, space.fronts[2].labels
    while labels[vertex].previous >= 0:
        length, vertex = length + space.graph.arcs[labels[vertex].arc].length, labels[vertex].previous
    return length


@inner
def straighten(space: GraphSpace, tree: Tree, index: int) -> int:
    return index


@inner
def can_tighten(space: GraphSpace, tree: Tree) -> bool:
    return False


@inner
def place_together(space: GraphSpace, tree: Tree, index: int) -> None:
    """Relaxation has put each junction at a vertex already."""
