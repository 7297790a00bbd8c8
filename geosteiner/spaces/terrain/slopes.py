"""What slopes add to the price of finished lines, and where those are too steep."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
import shapely

from ...model.arrays import Array, Floats, Ints
from ...model.lines import Fault
from ...model.segments import between, segments_of
from ...solver.api.terrain import PRICE_PIECE_M, slopes_of

if TYPE_CHECKING:
    from .loaded import LoadedGround
    from .pricing import Traversal

SLACK = 1e-4  # of slope, by which a line may pass a limit


def on_slopes(terrain: LoadedGround, lines: Array, level: Traversal, spans_of: Callable[[Array], Floats]) -> Traversal:
    """What the ground makes of lines, given what it would if it were level, and how that prices any pieces of them."""
    assert terrain.slopes is not None
    pieces, line = _pieces(terrain, lines)
    lengths, (factors, grades, sides) = (
        np.hypot(*(pieces[:, 2:] - pieces[:, :2]).T),
        slopes_of(terrain.sloped, pieces).T,
    )
    weights = lengths if terrain.is_even else spans_of(shapely.linestrings(pieces.reshape(-1, 2, 2))) + 1e-9 * lengths
    whole, weighted = (np.bincount(line, weights * one, len(lines)) for one in (1.0, np.nan_to_num(factors, nan=1.0)))
    along, faults = np.cumsum(lengths) - lengths, list(level.faults)
    along -= along[line.searchsorted(line)]
    counts = lengths > 2 * PRICE_PIECE_M + 8 * terrain.sloped.relief["margin_m"]
    for kind, slopes, limit in (
        ("no_height", np.isnan(factors), 0.0),
        ("grade", grades, terrain.slopes.max_grade + SLACK),
        ("side_slope", sides, terrain.slopes.max_side + SLACK),
    ):
        broken = np.flatnonzero(counts & (slopes > limit))
        for own in np.split(broken, np.flatnonzero(np.diff(line[broken])) + 1) if len(broken) else ():
            at = own[slopes[own].argmax()]
            x, y = (pieces[at, :2] + pieces[at, 2:]) / 2
            faults.append(Fault(int(line[at]), kind, x, y, along[at], lengths[own].sum(), float(slopes[at])))
    return level._replace(
        spans=level.spans * np.divide(weighted, whole, np.ones(len(lines)), where=whole > 0), faults=faults
    )


def _pieces(terrain: LoadedGround, lines: Array) -> tuple[Floats, Ints]:
    """The lines as straight pieces that each lie between the same four heights, and the line of each."""
    assert terrain.elevation is not None
    segments, line = segments_of(lines)
    row, share = terrain.elevation.kinks(segments[:, :2], segments[:, 2:])
    row, share = np.r_[row, np.arange(len(line)), np.arange(len(line))], np.r_[share, 0 * line, 0 * line + 1]
    order = np.lexsort((share, row))
    row, share = row[order], share[order]
    starts = np.flatnonzero((np.diff(row) == 0) & (np.diff(share) > 0))
    pieces = between(segments[row[starts]], np.column_stack([share[starts], share[starts + 1]]))
    kept = (pieces[:, :2] != pieces[:, 2:]).any(axis=1)
    return np.ascontiguousarray(pieces[kept]), line[row[starts]][kept]
