"""Which routes cross. Every vertex is first moved a little, by its own place, so that only shared vertices are ties."""

from __future__ import annotations

import math

import numpy as np

from ...model.arrays import Bools, Floats, Ints
from ..jit.decorators import inner, kernel

NUDGE_M, DRAWN_BACK_M = 0.001, 0.1


def nudged(xy: Floats, is_site: Bools) -> Floats:
    """Sites all move about one way, so that a line which passes over a row of them has them all on one side."""
    bits = np.ascontiguousarray(xy + 0.0).view(np.uint64)
    mixed = (bits[:, 0] * np.uint64(0x9E3779B97F4A7C15)) ^ (bits[:, 1] * np.uint64(0xC2B2AE3D27D4EB4F))
    mixed = (mixed ^ (mixed >> np.uint64(31))) * np.uint64(0x94D049BB133111EB)
    noise = np.column_stack([mixed >> np.uint64(44), (mixed >> np.uint64(24)) & np.uint64(2**20 - 1)]) / 2.0**20
    return np.asarray(xy + NUDGE_M * (0.3 * noise + np.outer(is_site, [1.7, 2.3])))


@inner
def _turn(xy: Floats, a: int, b: int, c: int) -> float:
    return float((xy[b, 0] - xy[a, 0]) * (xy[c, 1] - xy[a, 1]) - (xy[b, 1] - xy[a, 1]) * (xy[c, 0] - xy[a, 0]))


@inner
def _same(xy: Floats, a: int, b: int) -> bool:
    return bool(xy[a, 0] == xy[b, 0] and xy[a, 1] == xy[b, 1])


@inner
def _is_left(xy: Floats, vertex: int, point: int) -> bool:
    """Whether a point lies left of a route, seen from a vertex within it."""
    before, after = _turn(xy, vertex - 1, vertex, point) > 0, _turn(xy, vertex, vertex + 1, point) > 0
    return (before and after) if _turn(xy, vertex - 1, vertex, vertex + 1) > 0 else (before or after)


@inner
def _changes_side(xy: Floats, a: int, b: int, one: tuple[int, int], other: tuple[int, int]) -> bool:
    """Whether two routes that meet at their inner vertices `a` and `b`, and not just before, part on other sides."""
    if _same(xy, a - 1, b - 1) or _same(xy, a - 1, b + 1):
        return False
    way = -1 if _same(xy, a + 1, b - 1) else 1
    came = _is_left(xy, a, b - way)
    while _same(xy, a + 1, b + way):
        a, b = a + 1, b + way
        if a == one[1] or b == other[0] or b == other[1]:
            return False
    return came != _is_left(xy, a, b + way)


@inner
def _cross(xy: Floats, one: tuple[int, int], other: tuple[int, int], box: tuple[float, float, float, float]) -> bool:
    """Each route is its first and last vertex. The box holds the other."""
    for a in range(one[0], one[1]):
        left, right = min(xy[a, 0], xy[a + 1, 0]), max(xy[a, 0], xy[a + 1, 0])
        low, high = min(xy[a, 1], xy[a + 1, 1]), max(xy[a, 1], xy[a + 1, 1])
        if right < box[0] or high < box[1] or left > box[2] or low > box[3]:
            continue
        for b in range(other[0], other[1]):
            if _turn(xy, a, a + 1, b) * _turn(xy, a, a + 1, b + 1) < 0:
                if _turn(xy, b, b + 1, a) * _turn(xy, b, b + 1, a + 1) < 0:
                    return True
            elif a > one[0] and b > other[0] and _same(xy, a, b) and _changes_side(xy, a, b, one, other):
                return True
    return False


@kernel
def _pairs(xy: Floats, first: Ints, boxes: Floats, start: int, stop: int, others: int, found: Ints) -> int:
    count = 0
    for one in range(start, stop):
        mine = first[one], first[one + 1] - 1
        for other in range(min(one, others)):
            box = boxes[other, 0], boxes[other, 1], boxes[other, 2], boxes[other, 3]
            if boxes[one, 2] < box[0] or boxes[one, 3] < box[1] or boxes[one, 0] > box[2] or boxes[one, 1] > box[3]:
                continue
            if _cross(xy, mine, (first[other], first[other + 1] - 1), box):
                found[count, 0], found[count, 1] = one, other
                count += 1
    return count


def crossing_pairs(xy: Floats, first: Ints, start: int = 0, others: int | None = None, enough: float = np.inf) -> Ints:
    """Each route from `start` on with each earlier one that it crosses, or only with the first `others`.

    It stops soon after it has `enough` pairs.
    Route `r` is `xy[first[r]:first[r + 1]]`, already `nudged`.
    """
    count = len(first) - 1
    others = count if others is None else others
    if not count or not others:
        return np.zeros((0, 2), np.int64)
    boxes = np.hstack([np.minimum.reduceat(xy, first[:-1]), np.maximum.reduceat(xy, first[:-1])])
    stride = math.ceil(2**18 / others)
    room, found = np.empty((stride * others, 2), np.int64), [np.zeros((0, 2), np.int64)]
    for low in range(start, count, stride):
        found.append(room[: _pairs(xy, first, boxes, low, min(low + stride, count), others, room)].copy())
        if (enough := enough - len(found[-1])) <= 0:
            break
    return np.concatenate(found)


def crossing_barriers(xy: Floats, first: Ints, barriers: Floats) -> Ints:
    """The routes that cross one of some segments. A route's ends are drawn back a little, so that it may end on one."""
    ends, beside, xy = np.r_[first[:-1], first[1:] - 1], np.r_[first[:-1] + 1, first[1:] - 2], xy.copy()
    steps = xy[beside] - xy[ends]
    xy[ends] += steps * (DRAWN_BACK_M / np.hypot(*steps.T).clip(3 * DRAWN_BACK_M))[:, None]
    every, count = np.concatenate([barriers.reshape(-1, 2), xy]), len(barriers)
    starts = np.r_[2 * np.arange(count), 2 * count + first]
    return crossing_pairs(nudged(every, np.zeros(len(every), bool)), starts, count, count)[:, 0] - count
