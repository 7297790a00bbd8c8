"""What stands at a place."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import shapely

from ..model.arrays import Array, Floats, Ints
from ..model.tolerances import SAME_PLACE_M

if TYPE_CHECKING:
    from ..model.study import Study


def sink_rows(study: Study, roots: Floats) -> Ints:
    """The row among the study's sinks at each root of a whole layout: the point sinks, and then the tie-ins."""
    shapes = np.asarray(study.sinks.geometry.array)
    is_point = shapely.get_dimensions(shapes) == 0
    points, trunks = np.flatnonzero(is_point), np.flatnonzero(~is_point)
    return np.append(points, trunks[first_within(shapes[trunks], roots[len(points) :])])


def first_within(shapes: Array, xy: Floats, within_m: float = SAME_PLACE_M) -> Ints:
    """For each place, the first of the shapes that is so near it, or -1."""
    found = np.full(len(xy), len(shapes))
    if len(shapes) and len(xy):
        shapely.prepare(shapes)
        shape, place = shapely.STRtree(shapely.points(xy)).query(shapes, "dwithin", within_m)
        np.minimum.at(found, place, shape)
    return np.where(found < len(shapes), found, -1)


def leaders_of(xy: Floats) -> Ints:
    """For each place, the earlier one within a centimetre that stands for it, or itself."""
    leaders = np.arange(len(xy))
    order = np.argsort(xy[:, 0])
    close = np.diff(xy[order, 0]) <= SAME_PLACE_M
    if not close.any():
        return leaders
    crowded = np.sort(order[np.append(close, False) | np.append(False, close)])
    _, first, same = np.unique(xy[crowded] @ [1, 1j], return_index=True, return_inverse=True)
    leaders[crowded] = crowded[first][same]
    distinct = np.sort(crowded[first])
    points = shapely.points(xy[distinct])
    pairs = distinct[shapely.STRtree(points).query(points, "dwithin", SAME_PLACE_M)]
    for earlier, later in sorted(pairs.T[pairs[0] < pairs[1]].tolist()):
        if leaders[earlier] == earlier and leaders[later] == later:
            leaders[later] = earlier
    return leaders[leaders]
