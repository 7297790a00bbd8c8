"""Finished lines, and what a space makes of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from .arrays import Array, Bools, Floats, Ints

ON_SLOPES = ("grade", "side_slope", "no_height")


class Fault(NamedTuple):
    """A place where a line breaks the rules."""

    line: int
    # "no_go", "off_raster", "corner" for a slip between two no-go cells, "strip" for its side alone, or ON_SLOPES
    kind: str
    x: float
    y: float
    along_m: float
    inside_m: float
    slope: float = 0.0  # the steepest, where that is the fault


class Narrows(NamedTuple):
    """A gap in no-go ground in which lines have to share a right-of-way."""

    lines: int
    gap_m: float
    x: float
    y: float


@dataclass(frozen=True)
class Lines:
    """Polylines between nodes, each drawn toward its sink."""

    xy: Floats  # the vertices of all lines, one line after another
    line: Ints  # the line of each vertex
    starts: Ints  # the layout's point at which each line starts
    ends: Ints
    following: Ints  # the line that carries each line's flow on, or -1

    @classmethod
    def _separate(cls, xy: Floats, counts: Ints | list[int]) -> "Lines":
        """Lines that belong to no layout, from all their vertices and the number that each has."""
        none = np.full(len(counts), -1)
        return cls(xy, np.repeat(np.arange(len(counts)), counts), none, none, none)

    @classmethod
    def of_paths(cls, paths: Sequence[Floats]) -> "Lines":
        return cls._separate(np.concatenate(paths), [len(path) for path in paths])

    @classmethod
    def straight(cls, starts: Floats, ends: Floats) -> "Lines":
        return cls._separate(np.stack([starts, ends], axis=1).reshape(-1, 2), np.full(len(starts), 2))

    @cached_property
    def shapes(self) -> Array:
        return np.asarray(shapely.linestrings(self.xy, indices=self.line) if len(self.starts) else [], dtype=object)

    def only(self, kept: Bools) -> "Lines":
        """Some of the lines, numbered anew."""
        number, on = np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1), kept[self.line]
        following = number[self.following[kept]]
        return Lines(self.xy[on], number[self.line[on]], self.starts[kept], self.ends[kept], following)


class Measured(NamedTuple):
    """What the ground makes of some lines."""

    spans: Floats  # the multiplier integrated along each line, in metres
    exit_m: Floats | None = None  # metres of each line on its way out of no-go ground
    faults: Sequence[Fault] = ()  # where lines enter no-go ground
    preference: Floats | None = None  # in a study with penalties, what those multiply each span by

    @property
    def steered(self) -> Floats:
        """The spans as a search weighs them."""
        return self.spans if self.preference is None else self.spans * self.preference

    def billed_as(self, billed: "Measured") -> "Measured":
        """The lines as they are `billed`, given that these are their spans with penalties."""
        ratios = np.divide(self.spans, billed.spans, np.ones(len(self.spans)), where=billed.spans > 0)
        return billed._replace(preference=ratios)

    @property
    def open_spans(self) -> Floats:
        """The steered spans, with inf for each line that has a fault."""
        spans = self.steered.copy()
        spans[[fault.line for fault in self.faults]] = np.inf
        return spans


def middle_of(line: shapely.LineString) -> tuple[float, float]:
    x, y = line.interpolate(0.5, normalized=True).coords[0]
    return x, y
