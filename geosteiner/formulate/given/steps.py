"""Finding places on the steps of a layout, and making points of them."""

from __future__ import annotations

import numpy as np
import shapely

from ...model.arrays import Array, Floats, Ints
from ...model.forest import descend
from ...model.geometry import feet_on
from ...model.layout import Layout
from ...model.layouts import COINCIDENT_M
from ...model.segments import segments_of
from ...model.tolerances import SAME_PLACE_M

SAMPLES = 4000


def segments_at(layout: Layout, steps: Ints) -> Floats:
    return np.hstack([layout.xy[steps], layout.xy[layout.parent[steps]]])


def feeders_of(parent: Ints) -> Ints:
    """For each point, the last before the root on its way."""
    return descend(np.where(parent[parent.clip(0)] >= 0, parent, -1))[0]


def least_ahead(parent: Ints, amounts: Floats) -> Floats:
    """For each point, the least of the amounts of the steps on its way to its root; inf at a root."""
    least, ahead = np.where(parent >= 0, amounts, np.inf), np.where(parent < 0, np.arange(len(parent)), parent)
    for _ in range(len(parent).bit_length()):
        least, ahead = np.minimum(least, least[ahead]), ahead[ahead]
    return least


def nearest_places(segments: Floats, xy: Floats) -> Floats:
    """The nearest place on any of the segments to each point."""
    index = shapely.STRtree(shapely.linestrings(segments.reshape(-1, 2, 2)))
    return feet_on(segments[index.query_nearest(shapely.points(xy), all_matches=False)[1]], xy)


def steps_under(layout: Layout, steps: Ints, xy: Floats, ranks: Floats | None = None) -> Ints:
    """Which of some steps passes through each place, or -1: one that leads on from there, and then by highest rank."""
    segments, found = segments_at(layout, steps), np.full(len(xy), -1)
    index = shapely.STRtree(shapely.linestrings(segments.reshape(-1, 2, 2)))
    place, step = index.query(shapely.points(xy), "dwithin", SAME_PLACE_M)
    feet = feet_on(segments[step], xy[place])
    ends_here, away = np.hypot(*(feet - segments[step, 2:]).T) <= COINCIDENT_M, np.hypot(*(feet - xy[place]).T)
    order = np.lexsort((np.zeros(len(step)) if ranks is None else ranks[step], ~ends_here, -away.round(5)))
    found[place[order]] = steps[step[order]]
    return found


def split(layout: Layout, steps: Ints, xy: Floats) -> tuple[Layout, Ints]:
    """A layout with a point at the nearest place of a step to each of `xy`, and those points. New ones come last."""
    segments, parent = segments_at(layout, steps), layout.parent.copy()
    feet = feet_on(segments, xy)
    feet = np.where(np.hypot(*(feet - xy).T)[:, None] <= COINCIDENT_M, xy, feet)
    along, left = np.hypot(*(feet - segments[:, :2]).T), np.hypot(*(feet - segments[:, 2:]).T)
    points = np.where(along <= COINCIDENT_M, steps, np.where(left <= COINCIDENT_M, parent[steps], -1))
    inner = np.flatnonzero(points < 0)
    inner = inner[np.lexsort((along[inner], steps[inner]))]
    is_new = (np.diff(steps[inner], prepend=-1) != 0) | (np.diff(along[inner], prepend=0.0) > COINCIDENT_M)
    points[inner] = len(parent) + np.cumsum(is_new) - 1
    new, on = inner[is_new], steps[inner[is_new]]
    is_first, is_last = np.diff(on, prepend=-1) != 0, np.diff(on, append=-1) != 0
    onward = np.where(is_last, parent[on], points[new] + 1)
    parent[on[is_first]] = points[new[is_first]]
    data = None if layout.line_data is None else np.append(layout.line_data, layout.line_data[on])
    return Layout(
        np.concatenate([layout.xy, feet[new]]), np.append(parent, onward), layout.terminals, None, data
    ), points


def spaced(segments: Floats, sites: Floats, count: int, reach: float = np.inf) -> Floats:
    """So many places along segments and within reach of the sites, closer together the nearer they are to one."""
    from scipy.spatial import KDTree

    lengths = np.hypot(*(segments[:, 2:] - segments[:, :2]).T)
    reached = np.append(0.0, np.cumsum(lengths))
    marks = (np.arange(SAMPLES) + 0.5) / SAMPLES * reached[-1]
    on = np.searchsorted(reached, marks) - 1
    xy = segments[on, :2] + ((marks - reached[on]) / lengths[on])[:, None] * (segments[on, 2:] - segments[on, :2])
    away = KDTree(sites).query(xy)[0]
    xy, away = xy[away <= reach], away[away <= reach]
    if not len(xy):
        return np.zeros((0, 2))
    density = np.cumsum(1 / np.maximum(away, np.quantile(away, 0.2) + 1e-9))
    return np.asarray(xy[np.unique(np.searchsorted(density, (np.arange(count) + 0.5) / count * density[-1]))])


def thinned(xy: Floats, apart_m: Floats | float, taken: Floats | None = None) -> Ints:
    """The places that are further than `apart_m` from all that are `taken`, and from all those before them."""
    from scipy.spatial import KDTree

    kept, radii = np.ones(len(xy), bool), np.broadcast_to(apart_m, len(xy))
    if taken is not None and len(taken) and len(xy):
        kept = KDTree(taken).query(xy)[0] > radii
    for at, near in enumerate(KDTree(xy).query_ball_point(xy, radii) if len(xy) else ()):
        kept[at] &= not any(other < at and kept[other] for other in near)
    return np.flatnonzero(kept)


def places_off(lines: Array, others: Array, within_m: float) -> tuple[Ints, Floats]:
    """The places along some lines that are further than so much from all the others, and the line of each."""
    segments, line = segments_of(lines)
    shares = np.linspace(0, 1, 9)[:, None]
    xy = (segments[:, None, :2] * (1 - shares) + segments[:, None, 2:] * shares).reshape(-1, 2)
    index = shapely.STRtree(shapely.linestrings(segments_of(others)[0].reshape(-1, 2, 2)))
    off = np.setdiff1d(np.arange(len(xy)), index.query(shapely.points(xy), "dwithin", within_m)[0])
    return line[off // len(shares)], xy[off]
