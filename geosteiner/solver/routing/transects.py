"""The places among which a line with priced bends chooses. Places are complex numbers here."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.arrays import Array, Bools, Floats, Ints, ranges
from ...model.forest import descend
from ...model.layout import Layout
from .grouping import as_complex
from .routes import with_bends
from .trellis import STOP, TRELLIS_LINE


class Transects(NamedTuple):
    """A design with points added along its steps, and a row of places for each point: its own first, NaN for none."""

    layout: Layout
    places: Array
    old: int  # the points before those that were added


def own_places(layout: Layout) -> Transects:
    """For choosing among a design's own bends."""
    return Transects(layout, as_complex(layout.xy)[:, None], len(layout.xy))


def places_round(layout: Layout, moves: Bools, added: Ints, reach: Floats, rng: np.random.Generator) -> Transects:
    """Places round the points that move, and on `added` new transects across each step.

    They lie up to `reach` times the shortest step at a point away from it.
    """
    here, parent, count = as_complex(layout.xy), layout.parent, len(layout.xy)
    linked, behind = np.flatnonzero(parent >= 0), np.full(count, -1)
    shuffled = rng.permutation(linked)
    behind[parent[shuffled]] = shuffled
    ahead, back = (np.where(other >= 0, here[other] - here, 0) for other in (parent, behind))
    sizes = np.abs([ahead, back]).clip(1e-9)
    radius = reach * np.sqrt(sizes.prod(axis=0)).clip(max=3 * sizes.min(axis=0))

    # Sliding along one step leaves that straight as it is.
    slides = (
        np.repeat(np.array([ahead, back]).T / sizes.T, 2, axis=1) * [1, -1, 1, -1] * rng.uniform(0.3, 1.5, (count, 4))
    )
    scattered = np.exp(2j * np.pi * (rng.random((count, 1)) + np.arange(3) / 3)) * rng.uniform(0.2, 1, (count, 3))
    offsets = np.column_stack([radius[:, None] * np.hstack([slides, scattered]), ahead, back])
    offsets[np.bincount(parent[linked], minlength=count) < 2, -2:] = np.nan  # only a junction may take over a bend
    offsets[~moves] = np.nan

    step, number = ranges(np.zeros_like(linked), added[linked])
    step = linked[step]
    on_step = here[step] + ahead[step] * (number + rng.uniform(0.15, 0.85, len(step))) / added[step]
    across = np.full((len(step), offsets.shape[1] + 1), np.nan, complex)
    aside = 1j * (ahead * reach)[step, None] * [0.5, -0.5, 0.15, -0.15] * rng.uniform(0.4, 1.3, (len(step), 4))
    across[:, :4] = on_step[:, None] + aside
    # One bend may do for two, where the straights before and after them meet.
    with np.errstate(divide="ignore", invalid="ignore"):
        onward = ahead[parent[step]].conj()
        meeting = back[step] * (ahead[step] * onward).imag / (back[step] * onward).imag
        is_near = (np.abs(meeting) < 2 * sizes[0, step]) & (number == added[step] // 2)
    across[:, 4] = np.where(is_near, here[step] + meeting, np.nan)
    places = np.concatenate([np.column_stack([here, here[:, None] + offsets]), across])
    return Transects(with_bends(layout, step, np.column_stack([on_step.real, on_step.imag])), places, count)


def trellis_of(transects: Transects, is_node: Bools, starts: Ints, window: int) -> tuple[Ints, Array, Array]:
    """The point of each place, and the stops and the records of the lines from `starts`.

    A step may go `window` transects ahead, or to the next of the design's own points.
    """
    parent, counts = transects.layout.parent, (~np.isnan(transects.places)).sum(axis=1)
    first_place, is_node = np.r_[0, np.cumsum(counts)], np.r_[is_node, np.zeros(len(parent) - len(is_node), bool)]
    linked, behind = np.flatnonzero(parent >= 0), np.full(len(parent), -1)
    behind[parent[linked]] = linked
    start, rank = descend(np.where(is_node, -1, behind))
    line_of = np.zeros(len(parent), np.int64)
    line_of[starts] = np.arange(len(starts))
    final = linked[is_node[parent[linked]]]
    line, rank = line_of[start[np.r_[linked, final]]], np.r_[rank[linked], rank[final] + 1]
    order = np.lexsort((rank, line))
    point, line, transect = np.r_[linked, parent[final]][order], line[order], np.arange(len(order))

    first_stop, first_transect = np.r_[0, np.cumsum(counts[point])], line.searchsorted(np.arange(len(starts) + 1))
    is_old = point < transects.old
    previous = np.r_[0, np.maximum.accumulate(np.where(is_old, transect, 0))[:-1]]
    low = np.maximum(np.minimum(transect - window, np.where(is_old, previous, transect)), first_transect[line])
    own, place = ranges(first_place[point], first_place[point + 1])
    stops = np.zeros(len(own), STOP)
    stops["place"], stops["low"], stops["high"] = place, first_stop[low[own]], first_stop[own]
    stops["steps"][1:] = np.cumsum(stops["high"] - stops["low"])[:-1]
    stops["present"] = np.where(is_old[own] & (place == first_place[point[own]]), first_stop[previous[own]], -1)
    lines = np.zeros(len(starts), TRELLIS_LINE)
    lines["first"], lines["bends"] = first_stop[first_transect[:-1]], first_stop[first_transect[:-1] + 1]
    lines["last"], lines["end"] = first_stop[first_transect[1:] - 1], first_stop[first_transect[1:]]
    return np.repeat(np.arange(len(parent)), counts), stops, lines
