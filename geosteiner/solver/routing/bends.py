"""Where a line needs a bend: dropping those that earn nothing, wrapping corners, and refracting at boundaries."""

from __future__ import annotations

import math

import numpy as np

from ...model.arrays import Array, Floats, Ints
from ...model.layout import UNCONNECTED
from ..jit.decorators import inner, kernel
from ..plane.metric import Point, distance
from ..terrain.cells import cell_at, first_border
from ..terrain.ground import Ground, to_pixel
from ..terrain.polygons import next_cut
from ..terrain.relief import next_piece
from .rates import cost_between

MOST_CORNERS = 4096  # inside one bend


@inner
def _turn(a: Point, b: Point, c: Point) -> float:
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])


@inner
def _wrap(corners: Floats, a: Point, b: Point, c: Point, hull: Ints) -> int:
    """List the corners that a string from a to c catches on when it is let go at b, and count them.

    `corners` are sorted by x.
    """
    low, high, left, right = 0, len(corners), min(a[0], b[0], c[0]), max(a[0], b[0], c[0])
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if corners[middle, 0] < left else (low, middle)
    side, inside = math.copysign(1.0, _turn(a, b, c)), 0
    while low < len(corners) and corners[low, 0] <= right and inside < len(hull):
        at = (corners[low, 0], corners[low, 1])
        within = side * _turn(a, b, at) >= -1e-6 * distance(a, b) and side * _turn(b, c, at) >= -1e-6 * distance(b, c)
        if within and side * _turn(c, a, at) > 1e-6 * distance(a, c):
            hull[inside], inside = low, inside + 1
        low += 1
    for count in range(inside + 1):
        following, best = c, -1
        for slot in range(count, inside):
            at = (corners[hull[slot], 0], corners[hull[slot], 1])
            if side * _turn(a, following, at) < -1e-7 * distance(a, following) and at != a:
                following, best = at, slot
        if best < 0:
            return count
        hull[count], hull[best], a = hull[best], hull[count], following
    return inside


@kernel
def tauten(
    ground: Ground,
    xy: Floats,
    parent: Ints,
    is_bend: Array,
    relative: Floats,
    corners: Floats,
    worth: tuple[float, float],
) -> int:
    """Pull each line taut where that costs no more, and return the number of points.

    `relative` has the rates of each point that is in use, as multiples of that for its span.
    A bend stays only if it saves more than the lesser of a share of its two steps and so many metres of them.
    Points that go become UNCONNECTED. No line gets longer.
    """
    hull, count = np.empty(MOST_CORNERS, np.int64), len(relative)
    for start in range(count):
        point = start if not is_bend[start] and parent[start] >= 0 else -1
        behind, rates = -1.0, (1.0, relative[start, 1], relative[start, 2])
        while point >= 0 and is_bend[parent[point]]:
            bend, ahead = parent[point], parent[parent[point]]
            a, b, c = (xy[point, 0], xy[point, 1]), (xy[bend, 0], xy[bend, 1]), (xy[ahead, 0], xy[ahead, 1])
            onward = cost_between(ground, rates, b, c, np.inf)
            bent = min((behind if behind >= 0.0 else cost_between(ground, rates, a, b, np.inf)) + onward, 1e300)
            spare = bent * min(worth[0], worth[1] / (distance(a, b) + distance(b, c) + 1e-9)) if bent < 1e300 else 0.0
            behind = cost_between(ground, rates, a, c, bent + spare)
            if behind <= bent + spare:
                parent[point], parent[bend] = ahead, UNCONNECTED
                continue
            caught, total, last = _wrap(corners, a, b, c, hull), 0.0, a
            for slot in range(caught + 1 if caught else 0):
                at = (corners[hull[slot], 0], corners[hull[slot], 1]) if slot < caught else c
                behind = cost_between(ground, rates, last, at, bent - total)
                total, last = total + behind, at
                if total > bent:
                    break
            if 0 < caught <= len(xy) - count and total < bent * (1 - 1e-12):
                parent[bend] = UNCONNECTED
                for corner in hull[:caught]:
                    xy[count, 0], xy[count, 1], is_bend[count] = corners[corner, 0], corners[corner, 1], True
                    parent[point], parent[count], point, count = count, ahead, count, count + 1
            else:
                point, behind = bend, onward
    return count


@kernel
def boundaries_crossed(ground: Ground, starts: Floats, ends: Floats, room: int) -> tuple[Ints, Floats]:
    """Each place at which a step passes to another multiplier or slope, as the step and the share of it."""
    steps, shares, count = np.empty(room, np.int64), np.empty(room), 0
    for step in range(len(starts)):
        x, y, dx, dy = (
            starts[step, 0],
            starts[step, 1],
            ends[step, 0] - starts[step, 0],
            ends[step, 1] - starts[step, 1],
        )
        length, along = math.hypot(dx, dy), 0.0
        while len(ground.edges) and along < length and count < room:
            along = next_cut(ground, x, y, dx / length, dy / length, along, length)
            steps[count], shares[count], count = step, along / length, count + 1
        along = 0.0
        while len(ground.heights) and along < length and count < room:
            along = next_piece(ground, (x, y, dx / length, dy / length), along, length, True)[0]
            steps[count], shares[count], count = step, along / length, count + 1
        if len(ground.cells) and length > 0.0:
            (u, v), (du, dv) = to_pixel(ground, x, y), to_pixel(ground, x + dx, y + dy)
            du, dv, tiny = du - u, dv - v, 1e-3 * ground.frame.cell_m / length
            for start, change in ((u, du), (v, dv)):
                share, between = first_border(start, change)
                while share < 1.0 and count < room:
                    before = cell_at(ground.cells, u + (share - tiny) * du, v + (share - tiny) * dv)
                    after = cell_at(ground.cells, u + (share + tiny) * du, v + (share + tiny) * dv)
                    if before != after and max(before, after) < np.inf:
                        steps[count], shares[count], count = step, share, count + 1
                    share += between
    return steps[:count], shares[:count]
