"""What lines that share a route save, and what they lose."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .arrays import Array, Floats, Ints

TRENCH_M = 0.5  # lines that run together within this distance are in one trench


class Beside(NamedTuple):
    """The lines of other levels."""

    shapes: Array
    paid_per_km: Floats  # for their trenches, so that this level pays only what its own cost more
    circuits: Floats

    def joined(self, other: Beside | None) -> Beside:
        return self if other is None else Beside(*map(np.concatenate, zip(self, other, strict=True)))


def derated(shares: tuple[float, ...] | None, circuits: Array) -> Floats:
    """The share of a rating that is left among so many circuits.

    >>> derated((0.8, 0.7), np.array([1, 2, 5])).tolist()
    [1.0, 0.8, 0.7]
    """
    left = np.array([1.0, *(shares or ())])
    return np.asarray(left[(np.round(circuits).astype(np.int64) - 1).clip(0, len(left) - 1)])


class Overlaps(NamedTuple):
    """The straight pieces of lines along which the same others run. Other levels' lines come after a study's own."""

    line: Ints
    ends: Floats  # x, y, x, y
    share: Floats  # of its line's span
    # For each piece and each other line on it:
    piece: Ints
    other: Ints
