"""The least span from a line's ends to every cell of a grid, by steps at many headings."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.arrays import Array, Floats, Ints
from ..jit.decorators import kernel
from ..jit.threads import chunks, in_parallel
from ..terrain.ground import Ground
from ..terrain.spans import span_of
from .lattice import headings


class CellSteps(NamedTuple):
    """Cells are numbered row by row. The first has its centre at (x, y), and rows run south."""

    x: float
    y: float
    side: float
    columns: int
    headings: Ints
    spans: Array  # float32: for each cell, of the step by each heading, or inf


def steps_over(ground: Ground, first: Floats, side: float, shape: tuple[int, int], reach: int) -> CellSteps:
    own = headings(reach)
    grid = CellSteps(
        float(first[0]), float(first[1]), side, shape[1], own, np.empty((shape[0] * shape[1], len(own)), np.float32)
    )
    list(in_parallel(lambda part: _measure(ground, grid, part.start, part.stop), chunks(len(grid.spans), 20_000)))
    return grid


@kernel
def _measure(ground: Ground, grid: CellSteps, start: int, stop: int) -> None:
    for cell in range(start, stop):
        row, column = divmod(cell, grid.columns)
        x, y = grid.x + column * grid.side, grid.y - row * grid.side
        for heading in range(len(grid.headings)):
            across, down = grid.headings[heading, 0], grid.headings[heading, 1]
            grid.spans[cell, heading] = np.inf
            if 0 <= column + across < grid.columns and row + down >= 0:
                grid.spans[cell, heading] = span_of(ground, x, y, x + across * grid.side, y - down * grid.side, np.inf)


@kernel
def flood(grid: CellSteps, seeds: Ints, band: float, least: Floats, bounds: tuple[Floats, float, float, float]) -> Ints:
    """Spread `least` from the seeds, which have theirs, in bands of spans. Returns the cells that are reached.

    With `bounds` of (amounts, scale, offset, floor), no way goes on from a cell whose span is over both the floor
    and its amount times the scale plus the offset.
    """
    (amounts, scale, offset, floor), count = bounds, len(seeds)
    waiting, later, reached = (
        np.empty(len(least), np.int32),
        np.empty(len(least), np.int32),
        np.empty(len(least), np.int64),
    )
    is_waiting, total, bound = np.zeros(len(least), np.bool_), count, 0.0
    for slot in range(count):
        waiting[slot], reached[slot], is_waiting[seeds[slot]] = seeds[slot], seeds[slot], True
    while count:
        left, lowest = 0, np.inf
        for cell in waiting[:count]:
            here = least[cell]
            if here > bound:
                later[left], left, lowest = cell, left + 1, min(lowest, here)
                continue
            is_waiting[cell] = False
            if here > floor and here > amounts[cell] * scale + offset:
                continue
            for heading in range(len(grid.headings)):
                shift = grid.headings[heading, 1] * grid.columns + grid.headings[heading, 0]
                for other, owner in ((cell + shift, np.int64(cell)), (cell - shift, cell - shift)):
                    if owner < len(least) and grid.spans[owner, heading] < np.inf:
                        span = here + grid.spans[owner, heading]
                        if span < least[other]:
                            if least[other] == np.inf:
                                reached[total], total = other, total + 1
                            least[other], lowest = span, min(lowest, span)
                            if not is_waiting[other]:
                                later[left], left, is_waiting[other] = other, left + 1, True
        waiting, later, count, bound = later, waiting, left, lowest + band
    return reached[:total].copy()
