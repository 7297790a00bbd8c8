"""The cells of an elevation model that hold no height, though its file does not declare them as nodata."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..model.arrays import Bools, Floats

LOWEST, HIGHEST = -11_000.0, 9000.0  # metres; a value beyond them stands for nodata
# The ranges of the numbers that programs write for nodata. In feet or with a scale they would pass for heights.
PLACEHOLDERS = ((-10_000, -9998), (-999.99, -999), (-32_768, -32_766), (32_767, 32_767), (65_535, 65_535))
# Other such numbers, which may well be heights too: only the step at their edge tells.
FILLS = (0.0, -1.0, -99.0, -500.0, -1000.0, -8888.0, 255.0, 9999.0)
STEP_M, CLIFF_M = 10.0, 50.0  # that mark a fill: all along its edge, and along a stretch of it
CLIFF_CELLS = 21  # the length of that stretch
BELOW_LAND_M, HIGHEST_WALL_M = -500.0, 2000.0
STEEP_M = 100.0, 4500.0  # the least and the most relief across three cells that counts as a wall
_AROUND = np.ones((3, 3), bool)


def is_placeholder(numbers: Floats) -> Bools:
    """
    >>> is_placeholder(np.array([-9999.9, -10_000, -999, -998, 0])).tolist()
    [True, True, True, False, False]
    """
    rounded = numbers.round(2)
    return np.asarray(np.any([(low <= rounded) & (rounded <= high) for low, high in PLACEHOLDERS], axis=0))


def smeared(heights: Floats, cell_m: float) -> Bools:
    """The cells in which resampling has mixed the ground with a void's number. Voids are NaN in `heights`.

    They form walls that are higher than any on land, or that drop to below all land more steeply than a sea floor.
    """
    gaps = np.isnan(heights)
    highs, lows = np.where(gaps, -np.inf, heights), np.where(gaps, np.inf, heights)
    if lows.min() > BELOW_LAND_M and highs.max() - lows.min() < HIGHEST_WALL_M:
        return np.zeros(heights.shape, bool)
    relief = ndimage.maximum_filter(highs, 3) - ndimage.minimum_filter(lows, 3)
    steep = ~gaps & (relief > np.clip(6 * cell_m, *STEEP_M))
    impossible = steep & ((heights < BELOW_LAND_M) | (relief > HIGHEST_WALL_M))
    return np.asarray(ndimage.binary_propagation(impossible, _AROUND, steep | ndimage.binary_dilation(gaps, _AROUND)))


def steps_from(level: Bools, heights: Floats) -> Floats:
    """For each cell at the edge of some level ground, the step that the slope beyond it does not explain; else NaN.

    The next cell is passed over, as resampling may have mixed it with the level.

    >>> heights = np.array([[0.0, 0, 300, 600, 601], [0, 0, 5, 10, 15]])
    >>> steps_from(heights == 0, heights)[:, 1].tolist()
    [596.0, -10.0]
    """
    steps, others = np.full(level.shape, np.nan), np.where(level, np.nan, heights)
    for turns in range(4):
        own, here, there = (np.rot90(cells, turns) for cells in (steps, heights, others))
        is_level = np.rot90(level, turns)
        step = np.abs(there[2:-1] - here[:-3]) - 4 * np.abs(there[3:] - there[2:-1])
        own[:-3] = np.fmin(own[:-3], np.where(is_level[:-3] & ~is_level[1:-2], step, np.nan))
    return steps


def filled(level: Bools, steps: Floats) -> Bools:
    """Which of some level cells are a fill. A sea has a low shore somewhere, and few cliffs."""
    is_edge = ~np.isnan(steps)
    if np.quantile(steps[is_edge], 0.1) > STEP_M:
        return level
    steps = ndimage.minimum_filter(np.where(is_edge, steps, np.inf), CLIFF_CELLS)
    if steps[is_edge].max() <= CLIFF_M:
        return np.zeros(level.shape, bool)
    nearest = ndimage.distance_transform_edt(~is_edge, return_distances=False, return_indices=True)
    return np.asarray(level & (steps[tuple(nearest)] > CLIFF_M))
