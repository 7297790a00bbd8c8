"""Giving the ground what a study adds to it: the width of its lines, slopes, lump sums, and discs to keep out of."""

from __future__ import annotations

import math

import numpy as np

from ...model.arrays import Floats, ranges
from ...model.slopes import Slopes
from .building import squares_passed
from .ground import FRAME, MARK, RELIEF, Ground
from .lumps import OVERLAP

MARKS_PER_BUCKET, LEAST_BUCKETS, MOST_BUCKETS = 2, 64, 4_000_000


def with_frame(ground: Ground, **values: float) -> Ground:
    frame = np.array([ground.frame], FRAME)[0]
    for name, value in values.items():
        frame[name] = value
    return ground._replace(frame=frame)


def with_width(ground: Ground, width: float, sites: Floats) -> Ground:
    """Lines become strips, which may overlap no-go ground only within their width of these sites."""
    return with_frame(ground, half_m=width / 2)._replace(sites=np.unique(sites[:, 0] + 1j * sites[:, 1]))


def with_relief(ground: Ground, heights: Ground, slopes: Slopes, *, stretches: bool, is_even: bool) -> Ground:
    """Add slopes. The cells of `heights` are an elevation model."""
    relief = np.zeros(1, RELIEF)[0]
    for name in FRAME.names or ():
        relief[name] = heights.frame[name]
    relief["max_grade"], relief["max_side"] = slopes.max_grade, slopes.max_side
    relief["stretches"], relief["is_even"] = stretches, is_even
    for name, points in (("grade", slopes.grade_factor), ("side", slopes.side_factor)):
        slope, factor = np.transpose(points or [(0.0, 1.0)])
        hinges = np.column_stack([slope[:-1], np.diff(np.diff(factor) / np.diff(slope), prepend=0.0)])
        relief[f"{name}_curve"][: 1 + hinges.size], relief[f"{name}_points"] = (
            np.r_[factor[0], hinges.ravel()],
            len(hinges),
        )
    return ground._replace(
        relief=relief, heights=np.pad(heights.cells[1:-1, 1:-1], 1, "edge"), relief_warp=heights.warp
    )


def with_marks(ground: Ground, edges: Floats, discs: Floats, clearance: float) -> Ground:
    """Add rows (ax, ay, bx, by, lump) of edges, and discs as rows of the centre and the place where steps may end."""
    rows = np.concatenate([edges, np.column_stack([discs, np.full(len(discs), np.inf)])])
    if not len(rows):
        return ground
    xy = rows[:, :4].reshape(-1, 2)
    low, high = xy.min(axis=0) - clearance - 1.37, xy.max(axis=0) + clearance + 1.0
    wanted = min(max(len(rows) / MARKS_PER_BUCKET, LEAST_BUCKETS), MOST_BUCKETS)
    size = max(math.sqrt((high - low).prod() / wanted), (high - low).max() / wanted, clearance)
    across, down = np.ceil((high - low) / size).astype(int)
    mark, bucket = squares_passed((edges[:, :4] - np.tile(low, 2)) / size, across, down, OVERLAP)
    first, last = (((discs[:, :2] + reach - low) // size).astype(np.int64) for reach in (-clearance, clearance))
    disc, row = ranges(first[:, 1], last[:, 1] + 1)
    strip, column = ranges(first[disc, 0], last[disc, 0] + 1)
    mark, bucket = np.r_[mark, len(edges) + disc[strip]], np.r_[bucket, row[strip] * across + column]
    marks = np.ascontiguousarray(rows[mark[np.argsort(bucket, kind="stable")]]).view(MARK)[:, 0]
    grid = {"mark_x": low[0], "mark_y": low[1], "mark_m": size, "mark_columns": across, "mark_rows": down}
    ground = with_frame(ground, clearance_m=clearance if len(discs) else 0.0, **grid)
    first_mark = np.r_[0, np.cumsum(np.bincount(bucket, minlength=across * down))]
    return ground._replace(marks=np.ascontiguousarray(marks), first_mark=first_mark)
