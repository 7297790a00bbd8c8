"""Bending a link so that it crosses no other and keeps clear of sites: a shortest path in a visibility graph."""

from __future__ import annotations

import math

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from ...model.arrays import Array, Floats, Ints
from ...model.geometry import feet_on
from ...model.tolerances import SAME_PLACE_M
from ..jit.decorators import inner, kernel
from .crossings import nudged
from .router import Router

ASIDE_M = 0.1  # at which a line passes a site or a bend, if no clearance is asked
SIDES, SIDES_OF_A_CLEARANCE = 4, 12  # of the polygon on which it does so
WAYPOINTS = (120, 400, 1200, 4000)  # in one try after another


def detour(router: Router, path: Floats, walls: Floats, posts: Floats, bends: Floats, lane: int = 1) -> Floats | None:
    """The cheapest way found between a path's ends that crosses none of the `walls`, which are `nudged` segments.

    It keeps the problem's clearance from `posts`, and may turn near those, near the `bends` of walls, at corners of
    no-go ground and where the path does. In a higher `lane` it turns outside the detours of the lower ones.
    """
    clearance, ends = router.problem.clearance, path[[0, -1]]
    posts = posts[np.hypot(*(posts[:, None] - ends).T).min(axis=0) > SAME_PLACE_M]
    barriers = router.problem.barriers
    is_met = (np.hypot(*(feet_on(barriers[:, None], ends) - ends).T) <= SAME_PLACE_M).any(axis=0)
    walls, bends = np.concatenate([walls, barriers[~is_met]]), np.concatenate([bends, barriers[:, :2]])
    rings = [_rings(posts, clearance + lane * ASIDE_M, SIDES_OF_A_CLEARANCE if clearance else SIDES)]
    places = np.concatenate([*rings, _rings(bends, lane * ASIDE_M, SIDES), router.corners])
    to_walls = _by_way_of((walls[:, :2] + walls[:, 2:]) / 2, ends) - np.hypot(*(walls[:, :2] - walls[:, 2:]).T)
    order, own = np.argsort(_by_way_of(places, ends), kind="stable"), path[1:-1][:: len(path) // 60 + 1]
    for count in WAYPOINTS:
        xy = np.concatenate([ends, own, places[order[:count]]])
        is_open = np.zeros((len(xy), len(xy)), np.bool_)
        reach = _by_way_of(xy, ends).max() + 2 * clearance + 1.0  # every step lies within this ellipse
        near = walls[to_walls <= reach], posts[_by_way_of(posts, ends) <= reach]
        _sight_lines(nudged(xy, np.arange(len(xy)) < 2), *near, clearance, is_open)
        tails, heads = (part.astype(np.int32) for part in np.nonzero(is_open))
        spans = router.steps(xy[tails], xy[heads]) @ router.weights + 1e-6
        kept = np.isfinite(spans)
        graph = coo_array((spans[kept], (tails[kept], heads[kept])), is_open.shape).tocsr()
        before, walk = dijkstra(graph, False, 1, True)[1], [0]
        while before[walk[-1]] >= 0:
            walk.append(before[walk[-1]])
        if len(walk) > 1:
            return xy[walk]
        if count >= len(places):
            break
    return None


def _by_way_of(places: Floats, ends: Floats) -> Floats:
    """The metres from one end to the other through each place."""
    return np.asarray(np.hypot(*(places[:, None] - ends).T).sum(axis=0))


def _rings(centres: Floats, distance: float, sides: int) -> Floats:
    """The corners of a polygon round each centre whose edges are that far from it."""
    angles = 0.3 + 2 * np.pi * np.arange(sides) / sides
    corners = distance / math.cos(math.pi / sides) * np.column_stack([np.cos(angles), np.sin(angles)])
    return np.asarray((centres[:, None] + corners).reshape(-1, 2))


@inner
def _distance(x: float, y: float, dx: float, dy: float) -> float:
    """From a point to the step that starts at the origin."""
    share = min(max((x * dx + y * dy) / max(dx * dx + dy * dy, 1e-300), 0.0), 1.0)
    return math.sqrt((x - share * dx) ** 2 + (y - share * dy) ** 2)


@inner
def _blocks(walls: Floats, wall: int, ax: float, ay: float, bx: float, by: float) -> bool:
    px, py, qx, qy = walls[wall, 0], walls[wall, 1], walls[wall, 2], walls[wall, 3]
    if ((bx - ax) * (py - ay) - (by - ay) * (px - ax)) * ((bx - ax) * (qy - ay) - (by - ay) * (qx - ax)) >= 0:
        return False
    return bool(((qx - px) * (ay - py) - (qy - py) * (ax - px)) * ((qx - px) * (by - py) - (qy - py) * (bx - px)) < 0)


@kernel
def _sight_lines(xy: Floats, walls: Floats, posts: Floats, clearance: float, is_open: Array) -> None:
    last = 0  # the wall that blocked one step is likely to block the next
    for a in range(len(xy)):
        for b in range(a):
            ax, ay, bx, by = xy[a, 0], xy[a, 1], xy[b, 0], xy[b, 1]
            is_clear = not (len(walls) and _blocks(walls, last, ax, ay, bx, by))
            for wall in range(len(walls) if is_clear else 0):
                if _blocks(walls, wall, ax, ay, bx, by):
                    is_clear, last = False, wall
                    break
            for post in range(len(posts) if is_clear and clearance > 0.0 else 0):
                if _distance(posts[post, 0] - ax, posts[post, 1] - ay, bx - ax, by - ay) < clearance + SAME_PLACE_M:
                    is_clear = False
                    break
            is_open[a, b] = is_clear


@kernel
def intrusions(xy: Floats, first: Ints, posts: Floats, clearance: float) -> Floats:
    """For each route, the most by which it comes within the clearance of a post at which it does not end."""
    depths = np.zeros(len(first) - 1)
    for route in range(len(depths)):
        start, end = first[route], first[route + 1] - 1
        left, right = xy[start : end + 1, 0].min() - clearance, xy[start : end + 1, 0].max() + clearance
        low, high = xy[start : end + 1, 1].min() - clearance, xy[start : end + 1, 1].max() + clearance
        for post in range(len(posts)):
            x, y = posts[post, 0], posts[post, 1]
            if not (left < x < right and low < y < high):
                continue
            if min(math.hypot(x - xy[start, 0], y - xy[start, 1]), math.hypot(x - xy[end, 0], y - xy[end, 1])) > (
                SAME_PLACE_M
            ):
                for at in range(start, end):
                    away = _distance(x - xy[at, 0], y - xy[at, 1], xy[at + 1, 0] - xy[at, 0], xy[at + 1, 1] - xy[at, 1])
                    depths[route] = max(depths[route], clearance - SAME_PLACE_M / 2 - away)
    return depths
