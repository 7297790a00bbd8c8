"""Fronts with several criteria, for a sizing in which the drop has limits on both sides.

A *label* is one way to build all that lies beyond a point. It holds if the drop there is from NEED to ROOM, and if the
drop at which its pressure zone stands at rest is from TOP to CAP. LACK is by how much its limits had to be widened.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.arrays import Floats, Ints
from ..jit.decorators import inner

ROOM, NEED, TOP, CAP, COST, LACK = range(6)
OPTION = 6  # with which its line has to go on, or FREE
CLEAR = 7  # metres before a station or a change of size may follow a change. If negative, a station may
SIDE = 8  # the bands of its NEED, TOP and CAP, as one number
PAST, ALSO, ACT, SETTING = range(9, 13)  # the records of the labels that it was made from, and how it was made
COLUMNS = 13
FREE = -1
NO_ACT, JOINED, BOOSTED, REGULATED = range(-1, -5, -1)  # any other act is the option that a line begins with
ANY = 1e6  # a drop that is no limit
ROUNDING = 1e-10


class Sieve(NamedTuple):
    """Space for thinning labels, and the records of those that pass."""

    cells: Ints  # the label in each group, side and band of room. The last band is for the label with the most room
    least: Floats  # for each side and band, the least cost in it or in a better one
    axes: Floats  # for each criterion: its best value, the first limited band, a band's span, and their number
    records: Floats  # PAST, ALSO, ACT and SETTING, and then the link
    used: Ints  # records


@inner
def copy_label(source: Floats, row: int, target: Floats, to: int) -> None:
    for column in range(COLUMNS):
        target[to, column] = source[row, column]


@inner
def widen_label(labels: Floats, row: int, least_drop: float) -> None:
    """Widen a label that cannot hold until it just does."""
    short = max(labels[row, NEED], least_drop) - labels[row, ROOM]
    if short > ROUNDING:
        labels[row, LACK] += short
        labels[row, ROOM] += short
    if labels[row, TOP] > labels[row, CAP] + ROUNDING:
        labels[row, LACK] += labels[row, TOP] - labels[row, CAP]
        labels[row, CAP] = labels[row, TOP]


@inner
def join(one: Floats, other: Floats, out: Floats, size: int) -> int:
    """Pair each label of a branch with the cheapest on each side of another's that has as much room."""
    for i in range(len(one)):
        for j in range(len(other)):
            if other[j, ROOM] < one[i, ROOM]:
                continue
            if j + 1 < len(other) and other[j + 1, SIDE] == other[j, SIDE] and other[j + 1, ROOM] >= one[i, ROOM]:
                continue
            copy_label(one, i, out, size)
            out[size, NEED], out[size, TOP] = max(one[i, NEED], other[j, NEED]), max(one[i, TOP], other[j, TOP])
            out[size, CAP] = min(one[i, CAP], other[j, CAP])
            out[size, COST] += other[j, COST]
            out[size, LACK] += other[j, LACK]
            out[size, ALSO], out[size, ACT] = other[j, PAST], JOINED
            widen_label(out, size, -ANY)
            size += 1
    return size


@inner
def _worse(labels: Floats, row: int, axis: int) -> float:
    """A criterion, turned so that more is worse."""
    return float(-labels[row, axis] if axis in (ROOM, CAP) else labels[row, axis])


@inner
def _lay_axes(labels: Floats, lack: float, sieve: Sieve) -> None:
    """The best value on an axis has a band of its own, and the drop at the sink, 0, is the edge of a band."""
    axes, varying = sieve.axes, 0
    for axis in range(4):
        best, first, last = np.inf, np.inf, -np.inf
        for row in range(len(labels)):
            if labels[row, LACK] <= lack:
                value = _worse(labels, row, axis)
                best, last = min(best, value), max(last, value)
                first = min(first, value) if value > -ANY / 2 else first
        axes[axis, 0], axes[axis, 1], axes[axis, 2] = best, min(first, last), max(last - first, ROUNDING)
        axes[axis, 3] = last > best + ROUNDING
        varying += axis != ROOM and last > best + ROUNDING
    for axis in range(4):
        bands = sieve.cells.shape[2] - 1 if axis == ROOM else int(len(sieve.least) ** (1 / max(varying, 1)) + 1e-9)
        axes[axis, 3] = bands if axes[axis, 3] else 1
        axes[axis, 2] /= max(bands - 2, 1)
        axes[axis, 1] = np.ceil(axes[axis, 1] / axes[axis, 2])


@inner
def _band(labels: Floats, row: int, axis: int, axes: Floats) -> int:
    value = _worse(labels, row, axis)
    if value <= axes[axis, 0] + ROUNDING:
        return 0
    return int(min(1 + max(np.ceil(value / axes[axis, 2]) - axes[axis, 1], 0), axes[axis, 3] - 1))


@inner
def sift(labels: Floats, link: int, sieve: Sieve, out: Floats) -> int:
    """Of the labels that lack least, keep the cheapest in each cell, unless a better cell has one as cheap.

    Those of one group and side come out together, by falling room. Each gets a record if it was made by an act.
    """
    lack = np.inf
    for row in range(len(labels)):
        lack = min(lack, labels[row, LACK] + ROUNDING)
    _lay_axes(labels, lack, sieve)
    cells, axes, groups = sieve.cells, sieve.axes, 0
    tops, caps = int(axes[TOP, 3]), int(axes[CAP, 3])
    for row in range(len(labels)):
        if labels[row, LACK] > lack:
            continue
        group = 2 * int(labels[row, OPTION] - FREE) + (labels[row, CLEAR] != 0)
        side = (_band(labels, row, NEED, axes) * tops + _band(labels, row, TOP, axes)) * caps
        side += _band(labels, row, CAP, axes)
        band, groups, labels[row, SIDE] = _band(labels, row, ROOM, axes), max(groups, group + 1), side
        rival = cells[group, side, band]
        if rival < 0 or (labels[row, COST], -labels[row, ROOM]) < (labels[rival, COST], -labels[rival, ROOM]):
            cells[group, side, band] = row
        rival = cells[group, side, -1]
        if rival < 0 or (-labels[row, ROOM], labels[row, COST]) < (-labels[rival, ROOM], labels[rival, COST]):
            cells[group, side, -1] = row
    size = 0
    for group in range(groups):
        size = _collect(labels, cells[group], sieve, out, size)
    for row in range(size):
        if out[row, ACT] != NO_ACT:
            record = sieve.used[0]
            for column in range(4):
                sieve.records[record, column] = out[row, PAST + column]
            sieve.records[record, 4], sieve.used[0] = link, record + 1
            out[row, PAST], out[row, ALSO], out[row, ACT] = record, -1, NO_ACT
    return size


@inner
def _collect(labels: Floats, cells: Ints, sieve: Sieve, out: Floats, size: int) -> int:
    """Empty one group's cells. The last column of `least` holds the most room, negated."""
    least, bands = sieve.least, int(sieve.axes[ROOM, 3])
    tops, caps = int(sieve.axes[TOP, 3]), int(sieve.axes[CAP, 3])
    sides, is_empty = int(sieve.axes[NEED, 3]) * tops * caps, True
    for side in range(sides):
        is_empty &= cells[side, -1] < 0
    for side in range(0 if is_empty else sides):
        start = size
        for band in range(-1, bands):
            better = least[side, band - 1] if band > 0 else np.inf
            if side % caps:
                better = min(better, least[side - 1, band])
            if side // caps % tops:
                better = min(better, least[side - caps, band])
            if side >= tops * caps:
                better = min(better, least[side - tops * caps, band])
            row, least[side, band], cells[side, band] = cells[side, band], better, -1
            value = labels[row, COST] if band >= 0 else -labels[row, ROOM]
            if row < 0 or value >= better:
                continue
            least[side, band] = value
            if size == start or labels[row, COST] < out[size - 1, COST]:
                copy_label(labels, row, out, size)
                size += 1
    return size
