"""The best junction of straight lines: for pairing, and for three-point relaxation."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Array, Floats
from ...model.tolerances import SAME_PLACE_M
from ..jit.decorators import inner
from ..tree.costs import weight_of
from ..tree.edits import drop_node, unlink
from ..tree.flows import refresh
from ..tree.loads import load_of, minus, plus
from ..tree.nodes import FREE, TIE_IN, Record, Tree, depth_of, is_bend
from ..tree.undo import edit
from .metric import Point, Weights, distance, fermat, star
from .space import Plane, insert_junction, lay, merge_if_met, move, nearest_site, nearest_tie_in, rate_of, span, spot

WORTH_MOVING = 0.1  # of the tolerance: the least gain for which a junction is moved
MOST_LINES_TO_SPLIT = 6


@inner
def best_junction(
    plane: Plane, tree: Tree, ends: tuple[Point, Point, Point], weights: Weights, rates: Weights, room: Point
) -> tuple[float, Point]:
    """The cost and place of the best junction for two branches and their way on, which ends at the third place.

    `rates` estimate the multiplier along each. `room` is the length that each branch may take to the third place.
    A junction that is at none of the three pays `per_split`.
    """
    (a, b, c), state = ends, tree.state[0]
    state.work += 2
    if distance(a, c) > room[0] or distance(b, c) > room[1]:
        state.binding = True
        return np.inf, c
    pulls = (weights[0] * rates[0], weights[1] * rates[1], weights[2] * rates[2])
    at = fermat(plane.metric, a, b, c, pulls)
    if state.limited and not _has_room(ends, room, at):
        state.binding = True
        state.work += 20
        at = _junction_within_limits(plane, ends, pulls, room, at)
    best, cost = c, np.inf
    for option in range(4 if state.per_split > 0.0 or plane.ground is not None else 1):
        place = (at, a, b, c)[option]
        for end in ends:
            place = end if distance(place, end) < SAME_PLACE_M else place
        if not state.limited or _has_room(ends, room, place):
            total = 0.0 if place in ends else state.per_split
            for leg in range(3):
                if total < cost:
                    start, stop = (ends[leg], place) if leg < 2 else (place, c)
                    total += weights[leg] * span(plane, start, stop, (cost - total) / weights[leg])
            if total < cost:
                best, cost = place, total
            state.work += 0 if plane.ground is None else 10
    return cost, best


@inner
def _has_room(ends: tuple[Point, Point, Point], room: Point, at: Point) -> bool:
    onward = distance(at, ends[2])
    return distance(ends[0], at) + onward <= room[0] and distance(ends[1], at) + onward <= room[1]


@inner
def _junction_within_limits(
    plane: Plane, ends: tuple[Point, Point, Point], pulls: Weights, room: Point, at: Point
) -> Point:
    """Bisect a price on each branch's length. Each trial is drawn toward the third place until both have room."""
    a, b, c = ends
    best, least, share_a, share_b, stride = c, np.inf, 0.0, 0.0, 0.5
    for _ in range(12):
        onward, kept = distance(at, c), 1.0
        for branch in range(2):
            end, length = ends[branch], room[branch] - 1e-7
            excess = distance(end, at) + onward - length
            if excess > 0.0:  # where the ray from c leaves the ellipse of that length
                toward = (end[0] - c[0]) * (at[0] - c[0]) + (end[1] - c[1]) * (at[1] - c[1])
                kept = min(kept, max((length**2 - distance(end, c) ** 2) / (2 * (length * onward - toward)), 0.0))
            if branch == 0:
                share_a = max(share_a + (stride if excess > 0.0 else -stride), 0.0)
            else:
                share_b = max(share_b + (stride if excess > 0.0 else -stride), 0.0)
        drawn = (c[0] + kept * (at[0] - c[0]), c[1] + kept * (at[1] - c[1]))
        cost = star(plane.metric, a, b, c, pulls, drawn)
        if cost < least:
            best, least = drawn, cost
        length_price_a, length_price_b = pulls[2] * share_a / (1 - share_a), pulls[2] * share_b / (1 - share_b)
        at = fermat(
            plane.metric,
            a,
            b,
            c,
            (pulls[0] + length_price_a, pulls[1] + length_price_b, pulls[2] + length_price_a + length_price_b),
        )
        stride /= 2
    return best


@inner
def _way_home(plane: Plane, tree: Tree, node: Record) -> tuple[Point, float]:
    """The nearest place on any sink, and the metres that paths still have to go from there."""
    site = nearest_site(tree, spot(node), node.place)
    sink, segment = plane.homes[site, 0], plane.homes[site, 1]
    if segment >= 0:
        _, at = nearest_tie_in(plane, spot(node), segment)
        if sink < 0 or distance(spot(node), at) < distance(spot(node), spot(tree.nodes[sink])):
            return at, 0.0
    return spot(tree.nodes[sink]), tree.nodes[sink].length


@inner
def _pair_up(plane: Plane, tree: Tree, first: int, second: int) -> tuple[float, Point]:
    a, b = tree.nodes[first], tree.nodes[second]
    (home, lead), (other_home, _) = _way_home(plane, tree, a), _way_home(plane, tree, b)
    apart = a.weight * span(plane, spot(a), home, np.inf) + b.weight * span(plane, spot(b), other_home, np.inf)
    weights, room = (
        (a.weight, b.weight, weight_of(tree, plus(load_of(a), load_of(b)))),
        (-a.excess - lead, -b.excess - lead),
    )
    together, at = best_junction(plane, tree, (spot(a), spot(b), home), weights, (1.0, 1.0, 1.0), room)
    return 1.0 - together / apart if at != home else 0.0, at


@inner
def efficiencies(plane: Plane, tree: Tree, top: int, partners: Array, gains: Floats) -> None:
    for slot in range(len(partners)):
        gains[slot], _ = _pair_up(plane, tree, top, partners[slot])


@inner
def join(plane: Plane, tree: Tree, first: int, second: int) -> int:
    _, at = _pair_up(plane, tree, first, second)
    junction = insert_junction(plane, tree, first, second, at)
    tree.nodes[junction].place = nearest_site(tree, at, tree.nodes[junction].place)
    return junction


@inner
def straighten(plane: Plane, tree: Tree, index: int) -> int:
    node = tree.nodes[index]
    if not is_bend(node) or node.children == 0 or node.parent < 0:
        return index
    child, above, bent = node.child, node.parent, (tree.nodes[node.child].span + node.span) * (1 + 1e-12)
    if span(plane, spot(tree.nodes[child]), spot(tree.nodes[above]), bent) > bent:
        return index
    lay(plane, tree, child, above)
    unlink(tree, index)
    drop_node(tree, index)
    refresh(tree, child)
    return int(child)


@inner
def relax(plane: Plane, tree: Tree, index: int) -> bool:
    node = tree.nodes[index]
    if is_bend(node):
        return straighten(plane, tree, index) != index
    if plane.ground is not None:
        other = node.parent
        for _ in range(node.children + 1):
            if straighten(plane, tree, other) != other:
                return True
            other = node.child if other == node.parent else tree.nodes[other].next
    return (
        _slide_tie_in(plane, tree, index)
        or (node.kind == FREE and _move_junction(plane, tree, index))
        or ((node.kind != FREE or node.children > 2) and _split(plane, tree, index))
    )


@inner
def _slide_tie_in(plane: Plane, tree: Tree, index: int) -> bool:
    node = tree.nodes[index]
    root = tree.nodes[node.parent]
    if root.kind != TIE_IN or root.children > 1:
        return False
    segment, at = nearest_tie_in(plane, spot(node), root.place)
    if node.weight * (node.span - span(plane, spot(node), at, node.span)) <= WORTH_MOVING * tree.state[0].tolerance:
        return False
    edit(tree, root.id).place = segment
    move(plane, tree, root.id, at)
    return True


@inner
def _move_junction(plane: Plane, tree: Tree, index: int) -> bool:
    nodes, state, node = tree.nodes, tree.state[0], tree.nodes[index]
    a, above = nodes[node.child], nodes[node.parent]
    if node.children == 2:
        b, room = nodes[a.next], state.allowance - depth_of(tree, above.id)
        weights, rates = (a.weight, b.weight, node.weight), (rate_of(plane, a), rate_of(plane, b), rate_of(plane, node))
        ends = (spot(a), spot(b), spot(above))
        cost, at = best_junction(plane, tree, ends, weights, rates, (room - a.excess, room - b.excess))
        present = a.weight * a.span + b.weight * b.span + node.weight * node.span + state.per_split
    else:
        cost, at = _best_hub(plane, tree, index)
        present = _hub_cost(plane, tree, index, spot(node))
    merges = at == spot(above) or at == spot(a) or at == spot(nodes[a.next])
    if not cost < present - (-1e-9 if merges else WORTH_MOVING) * state.tolerance:
        return False
    edit(tree, index).place = nearest_site(tree, at, node.place)
    move(plane, tree, index, at)
    merge_if_met(tree, index)
    return True


@inner
def _hub_cost(plane: Plane, tree: Tree, index: int, at: Point) -> float:
    node = tree.nodes[index]
    above, child = spot(tree.nodes[node.parent]), node.child
    cost, lines = node.weight * span(plane, at, above, np.inf), at != above
    while child >= 0:
        branch = tree.nodes[child]
        cost += branch.weight * span(plane, spot(branch), at, np.inf)
        lines, child = lines and spot(branch) != at, branch.next
    return float(cost + lines * tree.state[0].per_split)


@inner
def _best_hub(plane: Plane, tree: Tree, index: int) -> tuple[float, Point]:
    """A better place for a junction of many lines: by Weiszfeld's iteration, or at a neighbour."""
    nodes, node = tree.nodes, tree.nodes[index]
    at = spot(node)
    for _ in range(8):
        x = y = total = 0.0
        other, step = node.parent, node
        while other >= 0:
            pull = step.weight * step.span / max(step.length * distance(at, spot(nodes[other])), 1e-12)
            x, y, total = x + pull * nodes[other].x, y + pull * nodes[other].y, total + pull
            other = node.child if other == node.parent else nodes[other].next
            step = nodes[other]
        at = (x / total, y / total) if total > 0.0 else at
    cost, other = _hub_cost(plane, tree, index, at), node.parent
    for _ in range(min(node.children, MOST_LINES_TO_SPLIT) + 1):
        merged = _hub_cost(plane, tree, index, spot(nodes[other]))
        if merged <= cost:
            cost, at = merged, spot(nodes[other])
        other = node.child if other == node.parent else nodes[other].next
    tree.state[0].work += 10 * node.children
    return cost, at


@inner
def _split(plane: Plane, tree: Tree, index: int) -> bool:
    """Give the two lines of a node that gain most by it a junction of their own."""
    nodes, state, node = tree.nodes, tree.state[0], tree.nodes[index]
    if not 0 < node.children <= MOST_LINES_TO_SPLIT or state.spare == 0:
        return False
    gain, best_first, best_second, best = WORTH_MOVING * state.tolerance, -1, -1, spot(node)
    room, first = state.allowance - depth_of(tree, index), node.child
    while first >= 0:
        a, second = nodes[first], -1 if nodes[first].is_locked else index
        while second >= 0:
            b = nodes[second]
            if b.is_locked:
                second = a.next if second == index else b.next
                continue
            if second == index:  # the branch joins the node's own line
                weights = (a.weight, weight_of(tree, minus(load_of(node), load_of(a))), node.weight)
                rooms = (room + node.length - a.excess, room + node.length - _excess_without(tree, index, first))
            else:
                weights, rooms = (
                    (a.weight, b.weight, weight_of(tree, plus(load_of(a), load_of(b)))),
                    (room - a.excess, room - b.excess),
                )
            rates = (rate_of(plane, a), rate_of(plane, b), rate_of(plane, b))
            cost, at = best_junction(plane, tree, (spot(a), spot(b), spot(nodes[b.parent])), weights, rates, rooms)
            if a.weight * a.span + b.weight * b.span - cost > gain:
                gain, best_first, best_second, best = a.weight * a.span + b.weight * b.span - cost, first, second, at
            second = a.next if second == index else b.next
        first = a.next
    if best_first >= 0:
        insert_junction(plane, tree, best_first, best_second, best)
    return best_first >= 0


@inner
def _excess_without(tree: Tree, index: int, branch: int) -> float:
    excess, child = -tree.nodes[index].limit, tree.nodes[index].child
    while child >= 0:
        if child != branch:
            excess = max(excess, tree.nodes[child].excess + tree.nodes[child].length)
        child = tree.nodes[child].next
    return float(excess)
