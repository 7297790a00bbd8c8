"""The shape of no-go ground: its corners, its shore, and the regions that it parts."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...model.arrays import Array, Bools, Floats, Ints, ranges
from .building import vertices_of
from .ground import Ground, pixels_of, places_of
from .spans import multipliers

STRIP_CELLS = 4_000_000
ROUNDED_TURN = np.pi / 6  # the most at one vertex of a line round a corner
RING = 16  # points round a site


class Corners(NamedTuple):
    """The points round which a taut line can bend."""

    xy: Floats
    wedges: Floats  # the unit vectors (ax, ay, bx, by) between which no-go ground lies; zeros if it has several parts


def corners_of(ground: Ground) -> Corners:
    """Every convex corner of no-go cells and polygons that lies on open ground; for a strip, the way round each."""
    xy, wedges = (np.concatenate(parts) for parts in zip(_polygon_corners(ground), *_cell_corners(ground), strict=True))
    if ground.frame["half_m"]:
        xy, wedges = _kept_off(ground, xy, wedges)
    usable = np.isfinite(multipliers(ground, xy))
    return Corners(xy[usable], wedges[usable])


def rounded(places: Array, headings: Array, turns: Floats, radius: float) -> tuple[Ints, Corners]:
    """The corners of a line that keeps `radius` to the right of a boundary, and the boundary's corner that each is for.

    The boundary arrives at `places` with unit `headings`, both complex, and turns left by so many radians.
    """
    counts = np.ceil(turns / ROUNDED_TURN - 1e-9).clip(1).astype(np.int64)
    corner, number = ranges(np.zeros_like(counts), counts)
    turn = (turns / counts)[corner]
    before, after = (headings[corner] * np.exp(1j * turn * (number + more)) for more in (0, 1))
    xy = places[corner] - 1j * before * np.exp(0.5j * turn) * radius / np.cos(turn / 2).clip(0.2)
    wedges = np.column_stack([-before.real, -before.imag, after.real, after.imag])
    return corner, Corners(np.column_stack([xy.real, xy.imag]), wedges)


def _kept_off(ground: Ground, xy: Floats, wedges: Floats) -> Corners:
    """Where a strip turns to round these corners, and to get clear of no-go ground beside a site."""
    places, a, b = xy @ [1, 1j], wedges[:, :2] @ [1, 1j], wedges[:, 2:] @ [1, 1j]
    turns = np.where(a == 0, 2 * np.pi, np.angle(-b * a.conj()))
    headings, is_side = np.where(a == 0, 1, np.where(turns < 0, -b, -a)), np.abs(turns) < 1e-3
    both_ways = (
        np.r_[places, places[is_side]],
        np.r_[headings, -headings[is_side]],
        np.abs(np.r_[turns, turns[is_side]]),
    )
    half = ground.frame["half_m"]
    corners = rounded(*both_ways, half + 2 * ground.frame["margin_m"])[1]
    sites = np.column_stack([ground.sites.real, ground.sites.imag])
    hemmed = ground.sites[np.isinf(multipliers(ground._replace(sites=ground.sites[:0]), sites))]
    ring = (hemmed[:, None] + 1.7 * half * np.exp(2j * np.pi * np.arange(RING) / RING)).ravel()
    ways_out = np.column_stack([ring.real, ring.imag])
    if len(ground.cells):  # a strip as wide as a lane of cells has room only on the line through their centres
        cells = np.floor(pixels_of(ground, np.column_stack([hemmed.real, hemmed.imag])))
        centres = cells[:, None] + np.reshape(np.mgrid[-1:2, -1:2], (2, -1)).T + 0.5
        ways_out = np.concatenate([ways_out, places_of(ground, centres.reshape(-1, 2))])
    return Corners(np.r_[corners.xy, ways_out], np.r_[corners.wedges, np.zeros((len(ways_out), 4))])


def _polygon_corners(ground: Ground) -> Corners:
    xy, edges = vertices_of(ground), ground.edges[np.isinf(ground.edges["left"])]
    units = (xy[edges["b"]] - xy[edges["a"]]) / edges["length"][:, None]
    wedges = np.zeros((len(xy), 4))
    wedges[edges["b"], :2], wedges[edges["a"], 2:] = -units, units
    leaving = np.bincount(edges["a"], minlength=len(xy))
    convex = (leaving == 1) & (wedges[:, 1] * wedges[:, 2] > wedges[:, 0] * wedges[:, 3])
    wedges[leaving > 1] = 0
    return Corners(xy[convex | (leaving > 1)], wedges[convex | (leaving > 1)])


def _no_go_strips(cells: Array, overlap: int) -> Iterator[tuple[int, Bools]]:
    """Which cells are no-go, a few rows at a time, each with its first row."""
    height = max(STRIP_CELLS // max(cells.shape[1], 1), 1)
    for top in range(0, len(cells) - overlap, height):
        yield top, cells[top : top + height + overlap] == np.inf


def _where(mask: Bools) -> Ints:
    """The (column, row) of each true cell."""
    return np.column_stack(np.divmod(np.flatnonzero(mask), mask.shape[1])[::-1])


def _cell_corners(ground: Ground) -> Iterator[Corners]:
    frame = ground.frame
    per_m = np.array([frame["columns_per_m"], frame["rows_per_m"]])
    clearance = 2 * frame["margin_m"] * per_m

    def corners(pixels: Array, a: Array, b: Array) -> Corners:
        xy = places_of(ground, pixels.astype(float))
        edges = [places_of(ground, pixels + edge * per_m) - xy for edge in (a, b)]
        return Corners(xy, np.hstack([edge / np.hypot(*edge.T)[:, None] for edge in edges]))

    for top, no_go in _no_go_strips(ground.cells, 1):
        pairs = no_go[:-1].view(np.uint8) + no_go[1:].view(np.uint8)
        at = _where(pairs[:, :-1] + pairs[:, 1:] == 1)
        column, row = at.T
        east, south = pairs[row, column + 1] == 1, no_go[row + 1, column] | no_go[row + 1, column + 1]
        toward = 2.0 * np.column_stack([east, south]) - 1
        yield corners(at + np.array([1, top + 1]) - toward * clearance, toward * [1, 0], toward * [0, 1])
        # The sides of warped cells are curves, which a taut line may have to follow.
        for axis in (0, 1) if len(ground.warp) else ():
            along, across = np.eye(2, dtype=np.int64)[[axis, 1 - axis]]
            beyond = no_go[across[1] :, across[0] :]
            at = _where(beyond != no_go[: beyond.shape[0], : beyond.shape[1]])
            aside = np.where(beyond[at[:, 1], at[:, 0]], -1, 1)[:, None] * across * clearance
            at = at + np.array([0, top]) + across
            stride = frame["stride_m"] * per_m[axis]
            side, stop = ranges(*np.ceil((at[:, axis] + np.array([[0], [1]])) / stride).astype(np.int64))
            pixels = (at + aside)[side]
            pixels[:, axis] = stop * stride
            yield corners(pixels, along, -along)


def shore_of(cells: Array) -> Ints:
    """The (column, row) of each open cell that shares a side with a no-go one."""
    found = [np.zeros((0, 2), np.int64)]
    for top, no_go in _no_go_strips(cells, 2):
        beside = no_go[:-2, 1:-1] | no_go[2:, 1:-1] | no_go[1:-1, :-2] | no_go[1:-1, 2:]
        found.append(_where(beside & ~no_go[1:-1, 1:-1]) + np.array([1, top + 1]))
    return np.concatenate(found)


class Regions:
    """The parts into which no-go cells cut the window, held as runs of open cells along the rows.

    Polygons play no part, but the cells in `closed`, counted row by row and in order, are taken as no-go too.
    """

    def __init__(self, ground: Ground, closed: Ints | None = None) -> None:
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        self._ground, self._width = ground, ground.cells.shape[1]
        changes = []
        for top, strip in _no_go_strips(ground.cells, 0):
            no_go, first = strip.ravel(), top * self._width
            if closed is not None:
                no_go[closed[slice(*closed.searchsorted([first, first + no_go.size]))] - first] = True
            changes.append(np.flatnonzero(no_go[1:] != no_go[:-1]) + 1 + first)
        self._starts, self._stops = np.concatenate(changes).reshape(-1, 2).T.copy()
        links = ranges(*self._overlapping(self._starts + self._width, self._stops + self._width))
        graph = coo_array((np.ones(len(links[0]), bool), links), shape=(len(self._starts),) * 2)
        self._labels = connected_components(graph, directed=False)[1]

    def _overlapping(self, starts: Array, stops: Array) -> tuple[Ints, Ints]:
        """The first run, and the one after the last, that share a cell with each range of cells."""
        return self._stops.searchsorted(starts, side="right"), self._starts.searchsorted(stops)

    def at(self, xy: Floats) -> Ints:
        """The region of each point, or -1 on no-go cells."""
        frame, found = self._ground.frame, np.full(len(xy), -1)
        pixels, reach = pixels_of(self._ground, xy), 1e-4 * np.array([frame["columns_per_m"], frame["rows_per_m"]])
        for nudge in [(-1, -1), (-1, 1), (1, -1), (1, 1)]:
            column, row = np.clip(pixels + reach * nudge, 0, np.array(self._ground.cells.shape[::-1]) - 1).T
            cell = row.astype(np.int64) * self._width + column.astype(np.int64)
            first, last = self._overlapping(cell, cell + 1)
            found[first < last] = self._labels[first[first < last]]
        return found

    def touching(self, sides: tuple[bool, bool, bool, bool]) -> Ints:
        """The regions that reach the chosen sides of the window: first column, first row, last column, last row."""
        row, column = np.divmod(self._starts, self._width)
        last_column, last_row = self._stops % self._width == self._width - 1, row == len(self._ground.cells) - 2
        return np.unique(
            self._labels[np.array([column == 1, row == 1, last_column, last_row])[list(sides)].any(axis=0)]
        )
