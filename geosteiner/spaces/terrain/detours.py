"""The extra cost of leading lines through each cell, from the sum of the cost surfaces from both their ends."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
import pyproj
import shapely
from affine import Affine

from ...model.arrays import Array, Floats, Ints
from ...model.detours import EXACT_UP_TO, DetourCosts
from ...solver.api.routing import CellSteps, cell_size_m, flood, spans_between, steps_over
from ...solver.api.runtime import in_parallel
from ...solver.api.terrain import Ground, places_of, with_frame

if TYPE_CHECKING:
    from .terrain import Terrain

MOST_CELLS, PLAIN_CELLS = 1_600_000, 160_000  # larger rasters are taken in blocks; the second is where there is none
LANE, MOST_BIAS = 5, 1.15  # cells to each side of a line; a grid that is dearer there has missed a gap
WORK = 5_000_000  # steps, within which a grid gets more headings than 16


def detour_costs(
    terrain: Terrain, lines: Array, rates: Floats, weights: tuple[float, float], crs: pyproj.CRS
) -> DetourCosts:
    """`rates` is each line's money for a metre of span. A span includes so much of length and of lumps."""
    first, side, shape = _grid(terrain)
    ground = with_frame(terrain.ground, clearance_m=0.0, length_weight=weights[0], lump_weight=weights[1])
    if terrain.width <= side:  # through the centres of cells, such a strip costs about what its middle does
        ground = with_frame(ground, half_m=0.0)
    is_limited = terrain.slopes is not None and terrain.slopes.are_limited
    grid = steps_over(ground, first, side, shape, 4 if is_limited or 24 * math.prod(shape) <= WORK else 2)
    sample = grid.spans[::97].ravel()
    band = float(np.median(sample[np.isfinite(sample)])) / 2 if np.isfinite(sample).any() else side
    money, shares = np.full((2, len(grid.spans)), np.inf)
    surfaces, lanes = np.full((2, len(grid.spans)), np.inf), np.zeros(len(grid.spans))
    # A dearer line need not look beyond where a cheaper one already goes for less.
    for line in np.argsort(rates, kind="stable").tolist():
        seeds, starts, whole, passed = _along(ground, grid, shape, lines[line])
        bias = _on_grid(grid, seeds, starts, band, surfaces[0], lanes) / whole
        bias = bias if 1 < bias < MOST_BIAS else 1.0
        rate, whole, surfaces[:, seeds] = rates[line] / bias, whole * bias, starts * bias
        bounds = money, 1 / (2 * rate), whole, whole * (1 + EXACT_UP_TO)

        def spread(end: int, seeds: Ints = seeds, bounds: tuple[Floats, float, float, float] = bounds) -> Ints:
            return flood(grid, seeds, band, surfaces[end], bounds)

        cells, others = in_parallel(spread, range(2))
        extra = (surfaces[0, cells] + surfaces[1, cells] - whole).clip(0)
        money[cells], shares[cells] = (
            np.minimum(money[cells], rate * extra),
            np.minimum(shares[cells], extra / whole),
        )
        money[passed] = shares[passed] = 0.0
        surfaces[0, cells] = surfaces[1, others] = np.inf
    money, shares = (np.where(np.isinf(one), np.nan, one).astype(np.float32).reshape(shape) for one in (money, shares))
    return DetourCosts(money, shares, Affine(side, 0, first[0] - side / 2, 0, -side, first[1] + side / 2), crs)


def _on_grid(grid: CellSteps, seeds: Ints, starts: Floats, band: float, least: Floats, lanes: Floats) -> float:
    """The span of the grid's own best way beside a line. Other ways are as much too dear, for want of headings."""
    square = (np.indices((2 * LANE + 1,) * 2).reshape(2, -1).T - LANE) @ [1, grid.columns]
    beside = (seeds[::2, None] + square).clip(0, len(lanes) - 1)
    first, last = np.argsort(starts, axis=1)[:, :4]
    lanes[beside], least[seeds[first]] = np.inf, starts[0, first]
    reached = flood(grid, seeds[first], band, least, (lanes, 1.0, 0.0, 0.0))
    found = (least[seeds[last]] + starts[1, last]).min(initial=np.inf)
    lanes[beside], least[reached] = 0.0, np.inf
    return float(found)


def _grid(terrain: Terrain) -> tuple[Floats, float, tuple[int, int]]:
    """The centre of the first cell, their side, and their rows and columns. A raster keeps its own where it can."""
    ground, (low, high) = terrain.ground, np.reshape(terrain.bounds, (2, 2))
    area, centre = float((high - low).prod()), low
    side = math.sqrt(area / PLAIN_CELLS)
    if len(ground.cells):
        cell_m = cell_size_m(ground)
        blocks = math.ceil(max(math.sqrt(area / MOST_CELLS), terrain.width / 2) / cell_m - 1e-6)
        side = cell_m * blocks
        centre = places_of(ground, np.full((1, 2), 1.0 if terrain.is_even else 1.5))[0]
    left, bottom = np.ceil((low - centre) / side + 1e-3)
    right, top = np.floor((high - centre) / side - 1e-3)
    return centre + side * np.array([left, top]), side, (int(top - bottom) + 1, int(right - left) + 1)


def _along(
    ground: Ground, grid: CellSteps, shape: tuple[int, int], line: shapely.LineString
) -> tuple[Ints, Floats, float, Ints]:
    """The cells beside a line, their spans from either end by way of it, its own span, and the cells that it passes.

    The line itself is then a way, although the grid may miss a gap.
    """
    xy = shapely.get_coordinates(shapely.segmentize(line, grid.side / 2))
    spans, lengths = spans_between(ground, xy[:-1], xy[1:]), np.hypot(*np.diff(xy, axis=0).T)
    is_open = np.isfinite(spans)
    spans = np.where(
        is_open, spans, lengths * (spans[is_open].sum() / lengths[is_open].sum() if is_open.any() else 1.0)
    )
    reached, last = np.r_[0.0, np.cumsum(spans)], np.array(shape[::-1]) - 1
    pixels = (xy - [grid.x, grid.y]) / grid.side * [1, -1]
    beside = (np.floor(pixels)[:, None] + [[0, 0], [0, 1], [1, 0], [1, 1]]).clip(0, last).reshape(-1, 2)
    links = spans_between(ground, xy.repeat(4, axis=0), beside * grid.side * [1, -1] + [grid.x, grid.y])
    seeds, which = np.unique((beside @ [1, shape[1]]).astype(np.int64)[np.isfinite(links)], return_inverse=True)
    starts = np.full((2, len(seeds)), np.inf)
    for own, along in zip(starts, (reached, reached[-1] - reached), strict=True):
        np.minimum.at(own, which, (along.repeat(4) + links)[np.isfinite(links)])
    return seeds, starts, float(reached[-1]), (pixels.round().clip(0, last) @ [1, shape[1]]).astype(np.int64)
