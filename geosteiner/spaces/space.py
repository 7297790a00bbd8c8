"""The geometry of the place where lines run. The open plane, terrain and corridors each answer it."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

from ..errors import first_few
from ..model.arrays import Array, Bools, Floats
from ..model.layout import Layout
from ..model.lines import Lines, Measured, Narrows
from ..model.problem import Problem
from ..model.study import Study

if TYPE_CHECKING:
    import geopandas as gpd


class Exits(NamedTuple):
    xy: Floats  # where each site meets open ground: the site itself, if it stands there or there is none
    metres: Floats  # inf if there is none
    enclosed: Bools  # a site a hair's breadth from no-go ground may have a stub, and yet not be enclosed
    off_raster: Bools


class Gap(NamedTuple):
    """The widest gap on the way to a sink whose widest gap is the narrowest."""

    distance_m: float
    x: float
    y: float
    others: tuple[Gap, ...] = ()  # on the same way
    is_closed: bool = False  # no gap in the layer, but a stretch in no-go ground

    def __str__(self) -> str:
        if self.is_closed:
            return f"the way is closed at {self.x:.0f}, {self.y:.0f}"
        every = [
            f"{one.distance_m:,.{1 if one.distance_m < 100 else 0}f} m at {one.x:.0f}, {one.y:.0f}"
            for one in (self, *self.others)
        ]
        return f"{'gaps' if self.others else 'a gap'} of {first_few(every)}"


class Space(Protocol):
    """A method with a body is the answer of a space that has nothing to add."""

    study: Study
    has_routes: bool  # whether a line is more than its two ends, so that an earlier route is worth keeping
    has_free_routes: bool  # whether a line may run, and a junction stand, anywhere on open ground

    def measure(self, lines: Lines) -> Measured:
        """The spans of finished lines, on the inputs as given."""

    def shortest_lengths(self, problem: Problem) -> Floats:
        """Metres from each terminal to a sink: inf if it is cut off, and the least possible where over its limit."""

    def exits(self, xy: Floats) -> Exits:
        """The shortest way from each site to open ground."""
        return Exits(xy, np.zeros(len(xy)), np.zeros(len(xy), bool), np.zeros(len(xy), bool))

    def open_trunks(self, segments: Floats) -> Floats:
        """The parts of trunks that a line may join."""
        return segments

    def is_open(self, xy: Floats) -> Bools:
        """Whether each place is clear of no-go ground."""
        return np.ones(len(xy), bool)

    def joinable(self, segments: Floats, offered: Floats, sites: Floats, is_locked: bool = False) -> Floats:
        """Places on given lines at which lines from the sites can meet them. Some may not be open."""
        return offered

    def gaps(self, problem: Problem) -> dict[int, Gap]:
        """What parts each terminal that is cut off from the sinks, where that is known."""
        return {}

    def forbidden_turns(self, lines: Lines) -> list[tuple[int, float, float]]:
        """Each drawn line that turns off a bridge onto the street below, with the place."""
        return []

    def off_corridor_m(self, lines: Lines, tolerance: float, problem: Callable[[], Problem | None]) -> Floats:
        """The metres of each drawn line that no design of the problem, if there is one, could follow."""
        return np.zeros(len(lines.starts))

    def straight_spans(self, starts: Floats, ends: Floats) -> Floats | None:
        """The span of the best line between each two places, if that needs no search."""
        return None

    def gradient(self, tree: Layout, weights: Floats) -> Floats | None:
        """What a metre's move of each node costs along x and y, if that is smooth."""
        return None

    def strip_ratios(self, lines: Array, width: float) -> Floats:
        """How many times its span each LineString of no width would have as a strip."""
        return np.ones(len(lines))

    def narrows(self, lines: Array) -> list[Narrows]:
        """The gaps that hold fewer strips than pass them."""
        return []

    def summary(self, design: Layout | None) -> dict[str, Any]:
        """Further keys of the summary. A drawing is no `design`."""
        return {}

    def tables(self, lines: gpd.GeoDataFrame) -> dict[str, gpd.GeoDataFrame]:
        """Further tables of a network with these lines."""
        return {}

    def warnings(self) -> list[str]:
        """Doubts about the space so far."""
        return []
