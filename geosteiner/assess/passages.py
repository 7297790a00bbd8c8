"""Where finished lines cross the features that cost a lump sum.

A line feature is charged once for each connected part of the network that touches it, so a node on it neither escapes
nor doubles the charge. An area is charged to each line that enters it, and to a line that leaves it if none entered.
The pieces in one `group` count as one feature, at the cost of the dearest that is met.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
import shapely

from ..model.arrays import Array, Bools, Floats, Ints
from ..model.forest import descend
from ..model.lines import Lines
from ..model.tolerances import SAME_CROSSING_M, SAME_PLACE_M

if TYPE_CHECKING:
    import geopandas as gpd

INSIDE_M = 1e-3  # a line on the border of an area is not in it
JOINED_M = 1e-5


class Passages(NamedTuple):
    """Each charge, in order along the lines."""

    line: Ints
    feature: Ints
    start_m: Floats
    end_m: Floats
    cost: Floats  # before the size's factor


def passages(lines: Lines, to_build: Bools, features: gpd.GeoDataFrame) -> Passages:
    if not to_build.any():
        return Passages(*np.zeros((2, 0), np.int64), *np.zeros((3, 0)))
    line, feature, start, end, is_area = _merged(*_stretches(lines, to_build, features), features)
    group = features["group"].to_numpy()[feature]
    from_start, to_end = start <= JOINED_M, end >= shapely.length(lines.shapes)[line] - JOINED_M
    heads = np.flatnonzero(from_start)
    head_of = dict(zip(zip(line[heads].tolist(), group[heads].tolist(), strict=True), heads.tolist(), strict=True))
    onward = np.full(len(line), -1)
    for at in np.flatnonzero(to_end).tolist():
        onward[at] = head_of.get((lines.following[line[at]], group[at]), -1)
    last = descend(onward)[0]
    was_entered = np.bincount(last, ~from_start, len(line)) > 0
    charged = np.flatnonzero(np.where(is_area, ~from_start | (~to_end & ~was_entered), onward < 0))
    charged = charged[np.lexsort((start[charged], line[charged]))]
    costs = pd.Series(features["cost"].to_numpy(float)[feature]).groupby(last).transform("max").to_numpy()[charged]
    return Passages(line[charged], feature[charged], start[charged], end[charged], costs)


def _stretches(lines: Lines, to_build: Bools, features: gpd.GeoDataFrame) -> tuple[Ints, Ints, Floats, Floats]:
    """The line, the feature, and the metres along the line at which each step meets and leaves a feature."""
    xy, lengths = lines.xy, np.hypot(*np.diff(lines.xy, axis=0).T)
    steps = np.flatnonzero((np.diff(lines.line) == 0) & (lengths > 0) & to_build[lines.line[1:]])
    reached = np.r_[0.0, np.cumsum(lengths * (np.diff(lines.line) == 0))]
    reached -= reached[lines.line.searchsorted(lines.line)]
    segments = shapely.linestrings(np.stack([xy[steps], xy[steps + 1]], axis=1))
    segment, feature = features.sindex.query(segments, predicate="dwithin", distance=SAME_PLACE_M)
    met, which = np.unique(feature, return_inverse=True)
    inside = shapely.intersection(segments[segment], _zones(features.geometry.to_numpy()[met])[which])
    parts, pair = shapely.get_parts(inside, return_index=True)
    parts, pair = parts[shapely.length(parts) > 0], pair[shapely.length(parts) > 0]
    step, feature = steps[segment[pair]], feature[pair]
    tips = [np.hypot(*(shapely.get_coordinates(shapely.get_point(parts, at)) - xy[step]).T) for at in (0, -1)]
    line, (start, end) = lines.line[step], reached[step] + np.sort(tips, axis=0)
    return line, feature, start, end


def _merged(
    line: Ints, feature: Ints, start: Floats, end: Floats, features: gpd.GeoDataFrame
) -> tuple[Ints, Ints, Floats, Floats, Bools]:
    """One stretch for those that run on in one group, with its dearest feature, and whether it is in an area."""
    group = features["group"].to_numpy()[feature]
    order = np.lexsort((start, group, line))
    line, feature, group, start, end = line[order], feature[order], group[order], start[order], end[order]
    end = pd.Series(end).groupby([line, group]).cummax().to_numpy()
    apart = (np.diff(line) != 0) | (np.diff(group) != 0) | (start[1:] - end[:-1] > SAME_CROSSING_M)
    first, last = np.r_[True, apart][: len(line)], np.r_[apart, True][: len(line)]
    stretch, is_area = np.cumsum(first) - 1, shapely.get_dimensions(features.geometry.to_numpy()[feature]) == 2
    dearest = np.lexsort((is_area, features["cost"].to_numpy(float)[feature], stretch))[last]
    return line[first], feature[dearest], start[first], end[last], np.bincount(stretch, is_area) > 0


def _zones(shapes: Array) -> Array:
    reach = np.where(shapely.get_dimensions(shapes) == 2, -INSIDE_M, SAME_PLACE_M)
    return np.asarray(shapely.buffer(shapes, reach, quad_segs=2))
