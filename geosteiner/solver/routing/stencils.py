"""The strip of a lattice's edge as a filter on the raster: each heading covers fixed shares of the cells near it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...model.arrays import Floats, Ints
from ..jit.decorators import inner, kernel
from ..terrain.cells import cell_at
from ..terrain.ground import Ground
from ..terrain.polygons import bucket_of, locate
from ..terrain.spans import STRIP_SLACK_M
from ..terrain.strips import disc_is_open, over_cells

MOST_CELLS_ACROSS = 40


class Stencils(NamedTuple):
    """Heading `h` has the rows from `first[h]` up to `first[h + 1]`. There are none where a filter cannot serve."""

    first: Ints
    offsets: Ints  # columns and rows from the cell that holds the edge's start
    weights: Floats  # metres
    half_m: float
    reach_m: float  # from an edge's start, within which all its strip lies


def stencils_for(ground: Ground, start: float, steps: Floats) -> Stencils:
    """For edges that begin at a column and a row of `start` plus whole cells, and go so many cells."""
    frame, none = ground.frame, Stencils(np.zeros(0, np.int64), np.zeros((0, 2), np.int64), np.zeros(0), 0.0, 0.0)
    is_more = len(ground.warp) or len(ground.heights) or frame["clearance_m"] or frame["lump_weight"]
    if is_more or not (len(ground.cells) and frame["half_m"]) or (steps % 1).any():
        return none
    per_m = np.array([[frame["column_x"], frame["column_y"]], [frame["row_x"], frame["row_y"]]])
    half_m, ways = float(frame["half_m"] + frame["margin_m"] - STRIP_SLACK_M), steps @ np.linalg.inv(per_m).T
    lengths = np.hypot(*ways.T)
    reach_m = float(half_m + lengths.max())
    if 2 * (side := math.ceil(reach_m / frame["cell_m"]) + 1) > MOST_CELLS_ACROSS:
        return none
    aside = (ways[:, ::-1] * (-half_m, half_m) / lengths[:, None]) @ per_m.T
    corners = np.stack([aside, steps + aside, steps - aside, -aside], axis=1) + start % 1 + side
    offsets, shares = np.indices((2 * side + 1,) * 2).reshape(2, -1).T[:, ::-1] - side, _shares(corners, 2 * side + 1)
    heading, cell = np.nonzero(shares > 1e-13)
    first = np.searchsorted(heading, np.arange(len(steps) + 1))
    return Stencils(
        first, np.ascontiguousarray(offsets[cell]), shares[heading, cell] * lengths[heading], half_m, reach_m
    )


@kernel
def _shares(corners: Floats, size: int) -> Floats:
    """Of each quadrilateral in each cell of a square, row by row: its mean on a raster that is 1 in that cell alone."""
    cells, shares = np.zeros((size, size), np.float32), np.empty((len(corners), size * size))
    for cell in range(size * size):
        cells[cell // size, cell % size] = 1.0
        for at in range(len(corners)):
            own = corners[at]
            us, vs = (own[0, 0], own[1, 0], own[2, 0], own[3, 0]), (own[0, 1], own[1, 1], own[2, 1], own[3, 1])
            shares[at, cell] = over_cells(cells, us, vs, np.inf, False)[0]
        cells[cell // size, cell % size] = 0.0
    return shares


@inner
def even_factor(ground: Ground, stencils: Stencils, x: float, y: float) -> float:
    """The polygons' factor, if it is the same for all edges from a place and a strip may end there; else inf."""
    if not len(stencils.first) or not disc_is_open(ground, x, y, stencils.half_m):
        return np.inf
    if not len(ground.edges):
        return 1.0
    frame = ground.frame
    column, row = bucket_of(frame, x, y)
    u, v = (x - frame.bucket_x) / frame.bucket_m, (y - frame.bucket_y) / frame.bucket_m
    beyond = max(abs(u - column - 0.5), abs(v - row - 0.5))  # the outermost buckets stand for all outside them
    clear = max(ground.buckets[row * frame.bucket_columns + column].clear, beyond) - 1.0
    return locate(ground, x, y)[0] if clear * frame.bucket_m > stencils.reach_m else np.inf


@inner
def filtered(ground: Ground, stencils: Stencils, heading: int, column: int, row: int) -> float:
    """The span of an edge on the raster alone; inf if its strip touches a no-go cell."""
    span = 0.0
    for at in range(stencils.first[heading], stencils.first[heading + 1]):
        span += stencils.weights[at] * cell_at(
            ground.cells, column + stencils.offsets[at, 0], row + stencils.offsets[at, 1]
        )
    return span
