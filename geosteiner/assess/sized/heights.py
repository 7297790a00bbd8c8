"""The heights of a network's nodes, and the profile of the ground along its lines."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spsolve

from ...model.arrays import Bools, Floats, Ints
from ...model.heights import Elevation
from ...model.lines import Lines

DETAIL_M = 0.5  # of height, to which a profile is thinned
LONGEST_STEP_M = 1000.0  # that is taken to be straight in the elevation model's CRS too


class Survey(NamedTuple):
    """The ground at the lines' vertices and wherever else its slope changes, by line and then from its start."""

    line: Ints
    along_m: Floats  # on the map
    slope_m: Floats  # the same along the ground
    heights: Floats  # even across a void
    xy: Floats
    is_vertex: Bools
    in_void: Bools


class Voids(NamedTuple):
    """The connected stretches of line that lie over ground with no data."""

    line: Ints  # one of its lines
    length_m: Floats
    xy: Floats  # a place in it


NO_VOIDS = Voids(np.zeros(0, np.int64), np.zeros(0), np.zeros((0, 2)))


def interpolated(heights: Floats, parent: Ints, lengths: Floats) -> Floats:
    """Fill the gaps among nodes' heights, so that lines run evenly between the known ones.

    >>> interpolated(np.array([40.0, np.nan, 0.0]), np.array([1, 2, -1]), np.array([3.0, 1.0, 0.0])).round(9).tolist()
    [40.0, 10.0, 0.0]
    """
    gaps, linked, count = np.isnan(heights), np.flatnonzero(parent >= 0), len(parent)
    if not gaps.any():
        return heights
    ties = sparse.csr_array((1 / lengths[linked].clip(0.01), (linked, parent[linked])), (count, count))
    ties, filled = ties + ties.T, np.nan_to_num(heights)
    system = (sparse.diags_array(ties.sum(axis=1) + 1e-18) - ties).tocsr()[gaps]
    filled[gaps] = spsolve(system[:, gaps].tocsc(), -(system @ filled))
    return filled


def survey_of(lines: Lines, ground: Elevation, ends: Floats) -> Survey:
    """The ground under each line, between the heights of its two `ends`."""
    xy, line = shapely.get_coordinates(shapely.segmentize(lines.shapes, LONGEST_STEP_M), return_index=True)
    steps = np.flatnonzero(np.diff(line) == 0)
    run = np.concatenate([[0.0], np.cumsum(np.hypot(*np.diff(xy, axis=0).T) * (np.diff(line) == 0))])
    along = run - run[np.searchsorted(line, line)]
    step, share = ground.kinks(xy[steps], xy[steps + 1])
    step = steps[step]
    xy = np.concatenate([xy, xy[step] + share[:, None] * (xy[step + 1] - xy[step])])
    along = np.concatenate([along, along[step] + share * (along[step + 1] - along[step])])
    line = np.concatenate([line, line[step]])
    order = np.lexsort((along, line))
    xy, line, along, is_vertex = xy[order], line[order], along[order], order < len(run)

    heights, first, last = ground.at(xy), np.diff(line, prepend=-1) != 0, np.diff(line, append=-1) != 0
    in_void, steps_m = np.isnan(heights), np.diff(along, prepend=0.0) * ~first
    heights[first], heights[last] = ends.T
    if (gaps := np.isnan(heights)).any():
        running = np.cumsum(steps_m + first)
        heights[gaps] = np.interp(running[gaps], running[~gaps], heights[~gaps])
    running = np.cumsum(np.hypot(steps_m, np.diff(heights, prepend=0.0)) * ~first)
    return Survey(line, along, running - running[first][line], heights, xy, is_vertex, in_void)


def inner_points(survey: Survey) -> Ints:
    """The places strictly inside lines that a profile keeps.

    They are the corners of its convex hull, among which are the places of least and greatest pressure in any liquid,
    and enough others to be true to DETAIL_M.
    """
    line = survey.line
    profiles = shapely.linestrings(survey.slope_m, survey.heights, np.arange(len(line)), indices=line)
    corners = shapely.get_coordinates(shapely.convex_hull(profiles), include_z=True)
    detail = shapely.get_coordinates(shapely.simplify(profiles, DETAIL_M, preserve_topology=False), include_z=True)
    kept = np.unique(np.concatenate([corners[:, 2], detail[:, 2]])).astype(np.int64)
    is_inner = (np.diff(line, prepend=-1) == 0) & (np.diff(line, append=-1) == 0)
    return np.asarray(kept[is_inner[kept]])


def voids_of(survey: Survey, has_height: Bools) -> Voids:
    """A void runs on through a node with no height of its own. `has_height` is for each line's two ends."""
    line, is_unknown = survey.line, survey.in_void.copy()
    steps = np.flatnonzero((np.diff(line) == 0) & (is_unknown[1:] | is_unknown[:-1]))
    if not len(steps):
        return NO_VOIDS
    for column, is_end in enumerate([np.diff(line, prepend=-1) != 0, np.diff(line, append=-1) != 0]):
        is_unknown[is_end] &= ~has_height[:, column]
    points, step = np.append(steps, steps + 1), np.tile(np.arange(len(steps)), 2)
    points, step = points[is_unknown[points]], step[is_unknown[points]]
    place = np.unique(survey.xy[points].round(1), axis=0, return_inverse=True)[1].ravel()
    touches = sparse.csr_array((np.ones(len(step)), (step, place)), (len(steps), len(points) + 1))
    void = connected_components(touches @ touches.T, directed=False)[1]
    counts = np.bincount(void)
    middles = steps[np.argsort(void, kind="stable")[np.cumsum(counts) - (counts + 1) // 2]]
    lengths = np.bincount(void, np.diff(survey.along_m)[steps]).astype(np.float64)
    return Voids(line[middles], lengths, (survey.xy[middles] + survey.xy[middles + 1]) / 2)
