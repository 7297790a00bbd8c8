"""The slopes under a step, on the bilinear surface through the centres of an elevation model's cells."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...model.arrays import Array, Floats
from ..jit.decorators import inner, kernel
from .ground import Ground, pixel_step, warped_pixel

# As at a boundary, the search is stricter than the final pricing. It overlooks a shorter piece of a cell, and where
# a line runs along a fold in the surface it takes the steeper side, where the pricing takes the gentler.
SEARCH_PIECE_M, PRICE_PIECE_M = 1e-3, 0.02
SEARCH_FOLD_M, PRICE_FOLD_M = 4e-3, 1e-3
Pair = tuple[float, float]


@inner
def _pixel(ground: Ground, x: float, y: float) -> Pair:
    """Columns and rows of the heights, which are whole at the cells' centres."""
    relief = ground.relief
    if len(ground.relief_warp):
        column, row = warped_pixel(relief, ground.relief_warp, x, y)
    else:
        column, row = pixel_step(relief, x - relief.x0, y - relief.y0)
    return column - 0.5, row - 0.5


@inner
def _slopes(heights: Array, cell: tuple[int, int], start: Pair, end: Pair, direction: Pair) -> Pair:
    """The rise for each metre in a direction, at two places on the patch between four centres. NaN if one is void."""
    column, row = cell
    if not (0 <= column < heights.shape[1] - 1 and 0 <= row < heights.shape[0] - 1):
        return np.nan, np.nan
    first = float(heights[row, column])
    across, down = heights[row, column + 1] - first, heights[row + 1, column] - first
    twist = heights[row + 1, column + 1] - first - across - down
    return (
        (across + twist * (start[1] - row)) * direction[0] + (down + twist * (start[0] - column)) * direction[1],
        (across + twist * (end[1] - row)) * direction[0] + (down + twist * (end[0] - column)) * direction[1],
    )


@inner
def _mean_factor(curve: Any, points: int, slopes: Pair) -> float:
    """The mean multiplier while a slope changes evenly. `curve` has its value at 0, then each hinge and rate."""
    total, (first, last) = float(curve[0]), slopes
    for point in range(points):
        before, after = max(abs(first) - curve[2 * point + 1], 0.0), max(abs(last) - curve[2 * point + 1], 0.0)
        mean = (before + after) / 2
        if abs(last - first) > 1e-6:
            mean = (math.copysign(after * after, last) - math.copysign(before * before, first)) / (2 * (last - first))
        total += curve[2 * point + 2] * mean
    return total


@inner
def _steepest(slopes: Pair) -> float:
    return max(abs(slopes[0]), abs(slopes[1]))


@inner
def _across_fold(start: float, end: float, cell: int, reach: float) -> int:
    """Along one axis, the patch beside a piece that lies on the side of its own; else its own."""
    return cell - 1 if max(start, end) < cell + reach else cell + 1 if min(start, end) > cell + 1 - reach else cell


@inner
def next_piece(
    ground: Ground, ray: tuple[float, float, float, float], start: float, length: float, is_search: bool
) -> tuple[float, float, float, float]:
    """Where the piece of a step from `start` leaves its patch; its mean multiplier, steepest grade and side slope."""
    (x, y, dx, dy), relief = ray, ground.relief
    x, y = x + start * dx, y + start * dy
    here, along, across = _pixel(ground, x, y), pixel_step(relief, dx, dy), pixel_step(relief, -dy, dx)
    if len(ground.relief_warp):
        ahead, beside = _pixel(ground, x + dx, y + dy), _pixel(ground, x - dy, y + dx)
        along, across = (ahead[0] - here[0], ahead[1] - here[1]), (beside[0] - here[0], beside[1] - here[1])
    least = min(SEARCH_PIECE_M if is_search else PRICE_PIECE_M + 4 * relief.margin_m, (length - start) / 2)
    column, row, metres = math.floor(here[0] + least * along[0]), math.floor(here[1] + least * along[1]), length - start
    if abs(along[0]) > 1e-12:
        metres = min(metres, (column + (along[0] > 0) - here[0]) / along[0])
    if abs(along[1]) > 1e-12:
        metres = min(metres, (row + (along[1] > 0) - here[1]) / along[1])
    metres = max(metres, least)
    there = (here[0] + metres * along[0], here[1] + metres * along[1])
    grades = _slopes(ground.heights, (column, row), here, there, along)
    factor, side = _mean_factor(relief.grade_curve, relief.grade_points, grades), 0.0
    if relief.side_points or relief.max_side < np.inf:
        sides = _slopes(ground.heights, (column, row), here, there, across)
        fold = (SEARCH_FOLD_M + 4 * relief.margin_m if is_search else PRICE_FOLD_M) * (metres > 10 * SEARCH_FOLD_M)
        other = (
            _across_fold(here[0], there[0], column, fold * relief.columns_per_m),
            _across_fold(here[1], there[1], row, fold * relief.rows_per_m),
        )
        if fold and other != (column, row):
            beyond = _slopes(ground.heights, other, here, there, across)
            if _steepest(beyond) > _steepest(sides) if is_search else _steepest(beyond) < _steepest(sides):
                sides = beyond
        factor, side = factor * _mean_factor(relief.side_curve, relief.side_points, sides), _steepest(sides)
    if is_search and relief.stretches:
        factor *= math.sqrt(1 + (grades[0] ** 2 + grades[0] * grades[1] + grades[1] ** 2) / 3)
    end = length if length - start - metres <= least else start + metres
    return end, factor if grades[0] == grades[0] else np.nan, _steepest(grades), side


@kernel
def slopes_of(ground: Ground, segments: Floats) -> Floats:
    """For each row (ax, ay, bx, by): its mean multiplier, steepest grade and side slope. NaN where it has no height."""
    found = np.zeros((len(segments), 3))
    for at in range(len(segments)):
        x, y = segments[at, 0], segments[at, 1]
        length, start = math.hypot(segments[at, 2] - x, segments[at, 3] - y), 0.0
        while start < length:
            ray = (x, y, (segments[at, 2] - x) / length, (segments[at, 3] - y) / length)
            end, factor, grade, side = next_piece(ground, ray, start, length, False)
            found[at, 0] += factor * (end - start) / length
            found[at, 1], found[at, 2], start = max(found[at, 1], grade), max(found[at, 2], side), end
    return found
