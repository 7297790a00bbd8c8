"""The ground as data, and the way between metres and cells."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ...model.arrays import Array, Floats
from ...model.slopes import MOST_POINTS
from ..jit.decorators import inner, kernel

# A line on a boundary pays for the cheaper side. The search looks less far aside, and forgives a shorter stretch of
# no-go ground, than the final pricing, so that a line pushed to the search's limit is still well inside the rule.
SEARCH_ASIDE_M, PRICE_ASIDE_M = 1e-5, 1e-4
SEARCH_GRAZE_M, PRICE_GRAZE_M = 2e-5, 1e-3
CORNER_M = 2e-3  # the search keeps this far from a corner at which two no-go cells meet

_FRAME_FLOATS = (
    *("xmin", "ymin", "xmax", "ymax"),  # everything outside is no-go
    *("x0", "y0"),  # the place of column 0, row 0
    *("column_x", "column_y", "row_x", "row_y"),  # columns and rows per metre; typical ones, if warped
    *("columns_per_m", "rows_per_m"),  # the most in any direction
    "cell_m",  # the shorter side of a cell; inf with no raster
    "margin_m",  # by how much a warped raster may be misplaced; 0 if not warped
    "stride_m",  # a segment this long is straight on a warped raster, to within the margin
    "warp_m",  # the spacing of the control grid, which starts at (xmin, ymin)
    *("bucket_x", "bucket_y", "bucket_m"),
    "half_m",  # half the width of a line's strip; 0 for a line of no width
    *("mark_x", "mark_y", "mark_m"),  # the grid of the marks' buckets
    "clearance_m",  # the radius of the marks that are discs
    *("length_weight", "lump_weight"),  # of what a span includes besides the ground, while that is mapped
)
_FRAME_INTS = ("warp_columns", "warp_rows", "bucket_columns", "bucket_rows", "mark_columns", "mark_rows")
FRAME = np.dtype([(name, "f8") for name in _FRAME_FLOATS] + [(name, "i8") for name in _FRAME_INTS], align=True)
# The grid of the heights, as in a FRAME, and what their slopes cost. With `stretches`, a span is along the ground.
# `is_even` says that nothing else varies the multiplier.
RELIEF = np.dtype(
    [(name, "f8") for name in (*_FRAME_FLOATS, "max_grade", "max_side")]
    + [(name, "i8") for name in (*_FRAME_INTS, "grade_points", "side_points", "stretches", "is_even")]
    + [(name, "f8", (2 * MOST_POINTS + 1,)) for name in ("grade_curve", "side_curve")],
    align=True,
)

# An edge runs from vertex `a` to vertex `b` with the higher factor on its left. `before` and `after` are the edges
# that carry the boundary on, or -1 where boundaries meet. `rise` is its left level less its right.
EDGE = np.dtype(
    [(name, "f8") for name in ("ax", "ay", "bx", "by", "length", "left", "right")]
    + [(name, "i4") for name in ("a", "b", "before", "after", "rise")],
    align=True,
)
# `level` holds at the bucket's anchor; `clear` counts the buckets to the nearest one that has an edge.
BUCKET = np.dtype([("first", "i4"), ("last", "i4"), ("level", "i4"), ("clear", "i4")], align=True)
# A step that crosses the edge from a to b pays `lump`. Where that is inf, the mark is a disc round a, which blocks
# every step that does not end at b.
MARK = np.dtype([(name, "f8") for name in ("ax", "ay", "bx", "by", "lump")], align=True)


class Ground(NamedTuple):
    """One type for every terrain, so that kernels compile once. Parts that are not given are empty.

    The cell at pixel coordinates (column, row) is `cells[int(row), int(column)]`. The outermost cells are no-go.
    """

    frame: Any  # one FRAME record
    cells: Array  # float32 multipliers, inf on no-go ground
    warp: Array  # column + row * 1j at each point of the control grid, row by row
    edges: Array
    buckets: Array
    members: Array  # the edges in bucket `b` are `members[b.first:b.last]`
    factors: Floats  # the polygon factor at each level; level 0 is 1
    sites: Array  # x + y * 1j, in order of x: near these a strip may overlap no-go ground
    marks: Array  # bucket by bucket, so that one may be listed several times
    first_mark: Array  # of each bucket, and then their number
    relief: Any  # one RELIEF record
    heights: Array  # float32, bordered like the cells by copies of the outermost, and NaN where there is none
    relief_warp: Array


def open_ground(bounds: tuple[float, float, float, float] = (-math.inf, -math.inf, math.inf, math.inf)) -> Ground:
    """The plane: a multiplier of 1 everywhere within the bounds."""
    frame = np.zeros(1, FRAME)[0]
    frame["xmin"], frame["ymin"], frame["xmax"], frame["ymax"] = bounds
    frame["cell_m"] = math.inf
    cells, warp = np.zeros((0, 0), np.float32), np.zeros(0, np.complex128)
    polygons = np.zeros(0, EDGE), np.zeros(0, BUCKET), np.zeros(0, np.int32), np.ones(1)
    dressing = np.zeros(0, np.complex128), np.zeros(0, MARK), np.zeros(1, np.int64)
    return Ground(frame, cells, warp, *polygons, *dressing, np.zeros(1, RELIEF)[0], cells, warp)


@inner
def in_bounds(frame: Any, x: float, y: float) -> bool:
    return bool((frame.xmin <= x) & (x <= frame.xmax) & (frame.ymin <= y) & (y <= frame.ymax))


@inner
def warped_pixel(frame: Any, warp: Array, x: float, y: float) -> tuple[float, float]:
    """Quadratic interpolation between the nine nearest points of the control grid."""
    s, t = (x - frame.xmin) / frame.warp_m, (y - frame.ymin) / frame.warp_m
    i, j = min(max(int(s + 0.5), 1), frame.warp_columns - 2), min(max(int(t + 0.5), 1), frame.warp_rows - 2)
    s, t = s - i, t - j
    west, centre, east = s * (s - 1) / 2, 1 - s * s, s * (s + 1) / 2
    column = row = 0.0
    for line, weight in enumerate((t * (t - 1) / 2, 1 - t * t, t * (t + 1) / 2)):
        at = (j - 1 + line) * frame.warp_columns + i
        column += weight * (west * warp[at - 1].real + centre * warp[at].real + east * warp[at + 1].real)
        row += weight * (west * warp[at - 1].imag + centre * warp[at].imag + east * warp[at + 1].imag)
    return column, row


@inner
def pixel_step(frame: Any, dx: float, dy: float) -> tuple[float, float]:
    """A step in metres as columns and rows."""
    return frame.column_x * dx + frame.column_y * dy, frame.row_x * dx + frame.row_y * dy


@inner
def to_pixel(ground: Ground, x: float, y: float) -> tuple[float, float]:
    """The (column, row) of a place. Cell corners have whole numbers."""
    if len(ground.warp):
        return warped_pixel(ground.frame, ground.warp, x, y)
    return pixel_step(ground.frame, x - ground.frame.x0, y - ground.frame.y0)


@inner
def to_world(ground: Ground, column: float, row: float) -> tuple[float, float]:
    """The place of a (column, row)."""
    frame = ground.frame
    a, b, c, d = frame.column_x, frame.column_y, frame.row_x, frame.row_y
    x, y = frame.x0 + (d * column - b * row) / (a * d - b * c), frame.y0 + (a * row - c * column) / (a * d - b * c)
    for _ in range(12 if len(ground.warp) else 0):
        u, v = warped_pixel(frame, ground.warp, x, y)
        if abs(column - u) < 1e-5 * frame.columns_per_m and abs(row - v) < 1e-5 * frame.rows_per_m:
            break
        a, c = warped_pixel(frame, ground.warp, x + 1.0, y)
        b, d = warped_pixel(frame, ground.warp, x, y + 1.0)
        a, b, c, d, u, v = a - u, b - u, c - v, d - v, column - u, row - v
        x, y = x + (d * u - b * v) / (a * d - b * c), y + (a * v - c * u) / (a * d - b * c)
    return x, y


@inner
def corner_at(ground: Ground, column: int, row: int) -> tuple[float, float]:
    """The place of the corner between cells [row - 1 : row + 1, column - 1 : column + 1], as a line may use it.

    On a warped raster it is moved clear of the no-go cells among the four.
    """
    u, v = float(column), float(row)
    if len(ground.warp):
        across = down = 0
        for right in range(2):
            for below in range(2):
                if ground.cells[row - 1 + below, column - 1 + right] == np.inf:
                    across, down = across + 1 - 2 * right, down + 1 - 2 * below
        u += 2 * ground.frame.margin_m * ground.frame.columns_per_m * min(max(across, -1), 1)
        v += 2 * ground.frame.margin_m * ground.frame.rows_per_m * min(max(down, -1), 1)
    return to_world(ground, u, v)


@kernel
def pixels_of(ground: Ground, xy: Floats) -> Floats:
    pixels = np.empty((len(xy), 2))
    for at in range(len(xy)):
        pixels[at, 0], pixels[at, 1] = to_pixel(ground, xy[at, 0], xy[at, 1])
    return pixels


@kernel
def places_of(ground: Ground, pixels: Floats) -> Floats:
    xy = np.empty((len(pixels), 2))
    for at in range(len(pixels)):
        xy[at, 0], xy[at, 1] = to_world(ground, pixels[at, 0], pixels[at, 1])
    return xy
