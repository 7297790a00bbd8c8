"""The price of finished lines on the user's own files, and where they break the rules."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import shapely

from ...model.arrays import Array, Floats, Ints
from ...model.lines import Fault
from ...model.segments import between, shares_within
from ...model.tolerances import SAME_PLACE_M
from ...solver.api.terrain import CORNER_M, ENTRY, SEARCH_ASIDE_M, multipliers, trace

if TYPE_CHECKING:
    from .loaded import LoadedGround

PIECE_M = 25.0  # lines are taken to a raster in another CRS in pieces this long at most
BATCH_M = 1_000_000 * PIECE_M


class Traversal(NamedTuple):
    spans: Floats  # the multiplier integrated along each line; in no-go ground, that where the line comes out
    exit_m: Floats  # metres in no-go ground that max_exit allows
    faults: list[Fault]


class Traced(NamedTuple):
    spans: Floats  # on open ground
    end_cells: Ints  # the column and row of each line's first cell, and of its last
    entries: Array


def traced(terrain: LoadedGround, lines: Array) -> Traced:
    """Follow LineStrings across the area that is loaded."""
    warped = len(terrain.bare.warp) > 0
    spans, end_cells = np.zeros(len(lines)), np.zeros((len(lines), 4), np.int64)
    found = [np.zeros(0, ENTRY)]
    batches = np.cumsum(shapely.length(lines)) // BATCH_M if warped else np.zeros(len(lines))
    firsts = np.unique(batches, return_index=True)[1].tolist()
    for start, stop in zip(firsts, [*firsts[1:], len(lines)], strict=False):
        batch = shapely.segmentize(lines[start:stop], PIECE_M) if warped else lines[start:stop]
        xy, first = shapely.get_coordinates(batch), np.r_[0, np.cumsum(shapely.get_num_coordinates(batch))]
        pixels, count, entries = terrain.pixels(xy), 1024, found[0]
        while count > len(entries):
            entries = np.zeros(count, ENTRY)
            count = trace(terrain.bare, xy, pixels, first, spans[start:stop], end_cells[start:stop], entries)
        entries["line"] += start
        found.append(entries[:count])
    return Traced(spans, end_cells, np.concatenate(found))


def price(terrain: LoadedGround, lines: Array, following: Ints | None) -> Traversal:
    spans, end_cells, entries = traced(terrain, lines)
    line, inside = entries["line"], entries["end"] - entries["start"]
    np.add.at(spans, line, inside * np.where(np.isfinite(entries["multiplier"]), entries["multiplier"], 1))
    exit_m, faults = np.zeros(len(lines)), []
    if len(entries):
        start, middle, end = (
            shapely.line_interpolate_point(lines[line], entries["start"] + share * inside) for share in (0, 0.5, 1)
        )
        trunks = shapely.linestrings(terrain.trunks.reshape(-1, 2, 2)) if terrain.max_exit else []
        sites = shapely.geometrycollections([shapely.multipoints(terrain.sites), *trunks])
        allowed = (inside > 0) & (inside <= terrain.max_exit + 1e-6)
        allowed &= shapely.dwithin(sites, start, SAME_PLACE_M) | shapely.dwithin(sites, end, SAME_PLACE_M)
        np.add.at(exit_m, line[allowed], inside[allowed])
        kinds = np.where(terrain.on_raster(shapely.get_coordinates(middle)), "no_go", "off_raster")
        kinds[inside == 0] = "corner"
        columns = (line, kinds, shapely.get_x(start), shapely.get_y(start), entries["start"], inside)
        faults = [Fault(*row) for row in zip(*(column[~allowed].tolist() for column in columns), strict=True)]
    if following is not None and len(terrain.bare.cells):
        upper = np.flatnonzero(following >= 0)
        last, first = end_cells[upper, 2:], end_cells[following[upper], :2]
        for at in np.flatnonzero((np.abs(last - first) == 1).all(axis=1)):
            if np.isinf(terrain.bare.cells[[last[at, 1], first[at, 1]], [first[at, 0], last[at, 0]]]).all():
                x, y = lines[upper[at]].coords[-1][:2]
                faults.append(Fault(int(upper[at]), "corner", x, y, lines[upper[at]].length, 0.0))
    return Traversal(spans, exit_m, faults)


def open_parts(terrain: LoadedGround, segments: Floats) -> tuple[Floats, Ints]:
    """The parts of segments (ax, ay, bx, by) that lie on the open ground that is loaded, and the row of each."""
    shares = shares_within(segments, terrain.bounds)
    rows = np.flatnonzero(shares[:, 0] < shares[:, 1])
    segments = between(segments[rows], shares[rows])
    lines = shapely.linestrings(segments.reshape(-1, 2, 2))
    lengths, entries = shapely.length(lines), traced(terrain, lines).entries
    owners = np.r_[np.arange(len(lines)), entries["line"]]
    starts, ends = np.r_[np.zeros(len(lines)), entries["end"]], np.r_[lengths, entries["start"]]
    along = np.column_stack([metres[np.lexsort((metres, owners))] for metres in (starts, ends)])
    owners = np.sort(owners)

    # An end on the border of no-go ground may be too near it for the search.
    for inset in CORNER_M * 2.0 ** np.arange(1, 13):
        parts = between(segments[owners], along / np.maximum(lengths[owners, None], 1e-300))
        kept = along[:, 0] < along[:, 1]
        blocked = np.isinf(multipliers(terrain.bare, parts.reshape(-1, 2))).reshape(-1, 2) & kept[:, None]
        if not blocked.any():
            break
        along += blocked * [inset, -inset]
    kept &= ~blocked.any(axis=1)
    return parts[kept], rows[owners[kept]]


def open_tips(terrain: LoadedGround, segments: Floats, parts: Floats) -> tuple[Floats, Ints]:
    """Tiny parts at the ends of segments that touch open ground where none of their open `parts` ends, and the rows."""
    reach = SEARCH_ASIDE_M / 4 / np.hypot(*(segments[:, 2:] - segments[:, :2]).T).clip(SEARCH_ASIDE_M)
    shares = np.column_stack([0 * reach, reach])
    tips = np.concatenate([between(segments, shares), between(segments[:, [2, 3, 0, 1]], shares)])
    kept = np.isfinite(multipliers(terrain.bare, tips.reshape(-1, 2))).reshape(-1, 2).all(axis=1)
    kept &= ~np.isin(tips[:, :2] @ [1, 1j], parts.reshape(-1, 2) @ [1, 1j])
    return tips[kept], np.tile(np.arange(len(segments)), 2)[kept]
