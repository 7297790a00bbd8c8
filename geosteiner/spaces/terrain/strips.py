"""The price of finished lines as strips, and where those enter no-go ground."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
import shapely
from scipy.spatial import KDTree

from ...model.arrays import Array, Floats, Ints, ranges
from ...model.lines import Fault, Narrows
from ...model.tolerances import SAME_PLACE_M
from ...solver.api.terrain import LEAST_ROOM, TAPER, open_discs, strips
from .pricing import Traversal

if TYPE_CHECKING:
    from .loaded import LoadedGround

MOST_PIECES = 50_000  # at which lines are looked at for gaps
ONE_GAP = 10  # times the room that its lines need: places this close are in one gap
LANES = 8  # a strip that touches no-go ground is examined in squares, so many across
ROOM_SLACK = 0.9  # of the room that the search keeps near a site
MOST_SQUARES = 4000  # along one step


def strip_spans(terrain: LoadedGround, lines: Array, width: float, thin_spans: Floats) -> Floats:
    """The span of each LineString at the mean multiplier of the open ground across its strip.

    A step with none takes the mean of its line's `thin_spans`.
    """
    segments, line = _steps(lines)
    spans = strips(terrain.bare, segments, width / 2)[:, 0]
    rates = thin_spans / shapely.length(lines).clip(1e-12)
    spans = np.where(np.isfinite(spans), spans, _lengths(segments) * rates[line])
    return np.bincount(line, spans, len(lines)).astype(np.float64)


def widened(
    terrain: LoadedGround, lines: Array, following: Ints | None, thin: Traversal, find_gates: Callable[[], object]
) -> Traversal:
    """What the ground makes of lines of its width, given what it makes of their middles.

    `find_gates` brings the terrain's `gates` up to date. It is slow, and is called only if a line needs them.
    """
    known = {fault.line for fault in thin.faults}
    faults = [fault for fault in _overlaps(terrain, lines, following, thin, find_gates) if fault.line not in known]
    return Traversal(strip_spans(terrain, lines, terrain.width, thin.spans), thin.exit_m, [*thin.faults, *faults])


def narrows(terrain: LoadedGround, lines: Array) -> list[Narrows]:
    """Where several lines pass a gap in no-go ground that is too narrow for their strips to lie side by side."""
    width = terrain.width
    if len(lines) < 2 or not width:
        return []
    pairs = shapely.STRtree(lines).query(lines, "dwithin", width)
    pairs = pairs[:, pairs[0] < pairs[1]]
    tips = shapely.multipoints(np.r_[shapely.get_point(lines, 0), shapely.get_point(lines, -1)])
    segments, line = _steps(shapely.segmentize(lines, max(width, shapely.length(lines).sum() / MOST_PIECES)))
    middles = (segments[:, :2] + segments[:, 2:]) / 2
    away = KDTree(shapely.get_coordinates(tips)).query(middles)[0]
    shared = np.flatnonzero(np.isin(line, pairs) & (away > 2 * width) & (_lengths(segments) > 0))
    piece, other = shapely.STRtree(shapely.linestrings(segments[shared].reshape(-1, 2, 2))).query(
        shapely.points(middles[shared]), "dwithin", width
    )
    counts = np.bincount(np.unique(piece * len(lines) + line[shared[other]]) // len(lines), minlength=len(shared))
    found: list[Narrows] = []
    for count in np.unique(counts[counts > 1])[::-1].tolist():
        own = shared[counts == count]
        gaps = 2 * count * width - strips(terrain.bare, segments[own], count * width)[:, 1] / _lengths(segments[own])
        for at in np.argsort(gaps)[: np.count_nonzero(gaps < count * width - SAME_PLACE_M)].tolist():
            x, y = middles[own[at]].tolist()
            if all(np.hypot(x - one.x, y - one.y) > ONE_GAP * count * width for one in found):
                found.append(Narrows(count, float(gaps[at]), x, y))
    return found


def _steps(lines: Array) -> tuple[Floats, Ints]:
    xy, line = shapely.get_coordinates(lines, return_index=True)
    steps = np.flatnonzero(line[:-1] == line[1:])
    return np.hstack([xy[steps], xy[steps + 1]]), line[steps]


def _lengths(segments: Floats) -> Floats:
    return np.asarray(np.hypot(*(segments[:, 2:] - segments[:, :2]).T))


def _overlaps(
    terrain: LoadedGround, lines: Array, following: Ints | None, thin: Traversal, find_gates: Callable[[], object]
) -> list[Fault]:
    """Each stretch over which a strip is in no-go ground. Within its width of a site or its way out, it tapers."""
    width, (segments, line) = terrain.width, _steps(lines)
    half, lengths = width / 2 - SAME_PLACE_M - terrain.bare.frame["margin_m"], _lengths(segments)
    touching = np.flatnonzero(strips(terrain.bare, segments, half)[:, 1] > 1e-6)
    if not len(touching):
        return []
    if thin.exit_m.any():
        find_gates()
    stubs = shapely.segmentize(
        shapely.linestrings(np.stack([terrain.sites, terrain.gates], axis=1))[
            (terrain.sites != terrain.gates).any(axis=1)
        ],
        width / 4,
    )
    tie_ins = shapely.get_point(lines[following < 0], -1) if following is not None and len(terrain.trunks) else []
    excused = KDTree(np.concatenate([terrain.sites, shapely.get_coordinates([*stubs, *tie_ins])]))

    counts = np.ceil(LANES * lengths[touching] / width).clip(1, MOST_SQUARES).astype(np.int64)
    which, number = ranges(np.zeros_like(counts), counts)
    step, side = touching[which], (lengths[touching] / counts)[which]
    start, end = segments[step, :2] @ [1, 1j], segments[step, 2:] @ [1, 1j]
    ahead = (end - start) / lengths[step]
    middles = (start + ahead * side * (number + 0.5))[:, None] + 1j * ahead[:, None] * half * (
        (2 * np.arange(LANES) + 1) / LANES - 1
    )
    squares = np.stack([middles + sign * (ahead * side)[:, None] / 2 for sign in (-1, 1)], axis=2).view(np.float64)
    shut = strips(terrain.bare, squares.reshape(-1, 4), half / LANES)[:, 1].reshape(-1, LANES) > 1e-6
    away = excused.query(np.stack([middles.real, middles.imag], axis=2))[0]
    centres = middles.mean(axis=1).view(np.float64).reshape(-1, 2)
    room = ROOM_SLACK * np.minimum(TAPER * (excused.query(centres)[0] - width / LANES * (len(stubs) > 0)), half)
    is_cramped = shut.any(axis=1) & (room > LEAST_ROOM * width)
    is_cramped[is_cramped] = ~open_discs(terrain.bare, centres[is_cramped], room[is_cramped])
    shut &= (away > width + np.hypot(side, width / LANES)[:, None] / 2) | is_cramped[:, None]

    reached = np.cumsum(lengths) - lengths
    along = (reached - reached[line.searchsorted(line)])[step] + side * number
    at = np.flatnonzero(shut.any(axis=1))
    is_first = (np.diff(line[step[at]], prepend=-1) != 0) | (np.diff(along[at], prepend=0.0) > width + side[at])
    inside, at = np.bincount(np.cumsum(is_first) - 1, side[at]), at[is_first]
    places = middles[at, shut[at].argmax(axis=1)]
    columns = (line[step[at]], np.full(len(at), "strip"), places.real, places.imag, along[at], inside)
    return [Fault(*row) for row in zip(*(column.tolist() for column in columns), strict=True)]
