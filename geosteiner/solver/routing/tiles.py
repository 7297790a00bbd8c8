"""A rectangle of the lattice as a graph. Its own edges are not listed, since each heading always leads as far."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...model.arrays import Array, Bools, Floats, Ints
from ..graph.graph import Graph, make_graph
from ..jit.decorators import inner, kernel
from ..terrain.cells import at_closed_corner
from ..terrain.ground import Ground, in_bounds, to_world
from ..terrain.spans import span_of
from .lattice import Lattice, Loose, headings
from .routes import spans_between
from .stencils import Stencils, even_factor, filtered


class Tile(NamedTuple):
    """Its points are those of the lattice, row by row, and then the loose ones."""

    shifts: Ints  # for each heading, from the number of a point to that of its neighbour
    lengths: Floats  # and about how far that is
    spans: Floats  # for each point and heading; inf if there is no edge. Rows of inf follow, for any shift to end in
    others: Graph  # of all the points, with the edges of the loose ones


def make_tile(
    ground: Ground, lattice: Lattice, stencils: Stencils, corner: tuple[int, int], chosen: Bools, loose: Loose
) -> Tile:
    """Of the `chosen` points from a column and a row on. The loose points are `at` places within it."""
    (rows, columns), steps, count = chosen.shape, headings(lattice.reach), chosen.size
    shifts, xy = steps[:, 0] + columns * steps[:, 1], np.empty((count + len(loose.xy), 2))
    xy[count:], spans = loose.xy, np.full((len(xy) + abs(shifts).max(), len(steps)), np.inf)
    is_open = np.array(chosen, order="C")
    _lattice_edges(ground, lattice, steps, stencils, corner, is_open, xy, spans)
    pairs, more = np.zeros((0, 2), np.int64), np.zeros(0)
    if len(loose.xy):
        wide = 2 * lattice.reach  # on a slope, only some headings may be open
        square = np.indices((wide, wide)).reshape(2, -1).T + 1 - lattice.reach
        column, row = (loose.at.astype(np.int64)[:, None] + square).reshape(-1, 2).clip(0, [columns - 1, rows - 1]).T
        own = np.arange(len(column)) // len(square)
        is_tried = loose.kept[own] | np.tile(np.isin(square, [0, 1]).all(axis=1), len(loose.xy))
        pairs = np.column_stack([count + own, row * columns + column])[is_tried & is_open[row, column]]
        pairs = np.concatenate([pairs, count + loose.links])
        more = spans_between(ground, *xy[pairs.T])
        pairs, more = pairs[np.isfinite(more)], more[np.isfinite(more)]
    others = make_graph(xy, pairs, more, np.hypot(*(xy[pairs[:, 0]] - xy[pairs[:, 1]]).T))
    return Tile(shifts, lattice.pitch_m * np.hypot(*steps.T), spans, others)


@inner
def arcs_back(tile: Tile, point: int) -> int:
    """How many of a point's first arcs include all that lead to earlier points. It has one more for each heading."""
    return int(len(tile.shifts) + tile.others.first[point + 1] - tile.others.first[point])


@inner
def arc_from(tile: Tile, point: int, number: int, back: int) -> tuple[int, float]:
    """The head and the span of an arc, given `arcs_back`. If the span is inf, the head may be no point."""
    if number < len(tile.shifts):
        return point + tile.shifts[number], tile.spans[point, number]
    if number >= back:
        head = point - tile.shifts[number - back]
        return head, tile.spans[head, number - back]
    arc = tile.others.arcs[tile.others.first[point] + number - len(tile.shifts)]
    return int(np.int64(arc.head)), arc.span


@inner
def arc_length(tile: Tile, point: int, number: int) -> float:
    """Of one of the `arcs_back`."""
    if number < len(tile.shifts):
        return float(tile.lengths[number])
    return float(tile.others.arcs[tile.others.first[point] + number - len(tile.shifts)].length)


@kernel
def _lattice_edges(
    ground: Ground,
    lattice: Lattice,
    steps: Ints,
    stencils: Stencils,
    corner: tuple[int, int],
    is_open: Array,
    xy: Floats,
    spans: Floats,
) -> None:
    """Fill in the places and the spans of the points that are open, and close those at which no line may end."""
    cells, frame, (rows, columns), (left, top) = ground.cells, ground.frame, is_open.shape, corner
    is_plain = len(cells) > 0 and len(ground.edges) == 0 and lattice.stride == 1.0 and lattice.u == 1.0
    is_plain &= frame.half_m == 0.0 and len(ground.marks) == 0 and len(ground.heights) == 0 and lattice.reach == 1
    factors = np.empty(0 if is_plain else is_open.size)
    for row in range(rows):
        for column in range(columns):
            if not is_open[row, column]:
                continue
            here = row * columns + column
            u, v = lattice.u + (left + column) * lattice.stride, lattice.v + (top + row) * lattice.stride
            x, y = xy[here, 0], xy[here, 1] = to_world(ground, u, v) if len(cells) else (u, v)
            if not in_bounds(frame, x, y) or (is_plain and at_closed_corner(frame, cells, u, v)):
                is_open[row, column] = False
                continue
            if not is_plain:
                factors[here] = even_factor(ground, stencils, x, y)
            for step in range(len(steps)):
                across, down = steps[step, 0], steps[step, 1]
                if not (0 <= column + across < columns and row + down >= 0 and is_open[row + down, column + across]):
                    continue
                there = here + down * columns + across
                length, span = math.sqrt((x - xy[there, 0]) ** 2 + (y - xy[there, 1]) ** 2), np.inf
                if is_plain:  # along a side of two cells, or across one
                    i, j = top + row, left + column + (across > 0)
                    span = length * min(cells[i, j], cells[i + (down == 0), j + (across == 0)])
                elif max(factors[here], factors[there]) < np.inf:
                    span = factors[here] * filtered(ground, stencils, step, int(u), int(v))
                span += frame.length_weight * length
                if span == np.inf and not is_plain:
                    span = span_of(ground, x, y, xy[there, 0], xy[there, 1], np.inf)
                spans[here, step] = span
