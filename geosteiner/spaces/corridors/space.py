"""Corridors as a space: lines follow them, over terrain or none."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from ...model.arrays import Array, Bools, Floats
from ...model.layout import Layout
from ...model.lines import Lines, Measured
from ...model.problem import Problem
from ...model.study import Study
from ...model.tolerances import SAME_PLACE_M
from ..space import Exits, Gap, Space
from .factors import stretches
from .mesh import index, lengths, unjoined
from .ways import Ways

if TYPE_CHECKING:
    import geopandas as gpd

    from ..terrain.space import TerrainSpace


class CorridorSpace(Space):
    has_routes, has_free_routes = True, False

    def __init__(self, study: Study, ground: TerrainSpace | None) -> None:
        self.study, self._ground, self.ways = study, ground, Ways(study, ground.terrain if ground else None)
        self._billed = None if ground is None or ground.billed is ground else CorridorSpace(study, ground.billed)

    def measure(self, lines: Lines) -> Measured:
        spans = self.ways.weighted_lengths(lines.shapes)
        measured = self._ground.measure(lines) if self._ground else Measured(spans)
        measured = Measured(np.where(np.isfinite(spans), spans, measured.steered), measured.exit_m, measured.faults)
        return measured if self._billed is None else measured.billed_as(self._billed.measure(lines))

    def shortest_lengths(self, problem: Problem) -> Floats:
        return self.ways.shortest_lengths(problem)

    def exits(self, xy: Floats) -> Exits:
        return self._ground.exits(xy) if self._ground else super().exits(xy)

    def open_trunks(self, segments: Floats) -> Floats:
        return self._ground.open_trunks(segments) if self._ground else segments

    def is_open(self, xy: Floats) -> Bools:
        return self._ground.is_open(xy) if self._ground else super().is_open(xy)

    def joinable(self, segments: Floats, offered: Floats, sites: Floats, is_locked: bool = False) -> Floats:
        return self.ways.meeting_places(segments, sites, is_locked)

    def gaps(self, problem: Problem) -> dict[int, Gap]:
        return self.ways.gaps(problem)

    def off_corridor_m(self, lines: Lines, tolerance: float, problem: Callable[[], Problem | None]) -> Floats:
        # A service line is known as one straight step, so vertices along it must not count.
        astray = self.ways.off_corridor_m(shapely.simplify(lines.shapes, SAME_PLACE_M, preserve_topology=False))
        if not (astray > tolerance).any() or (designed := problem()) is None:
            return astray
        # No-go ground may turn a service line far aside.
        laid, (drawn, line), exit_m = self.ways.laid(designed), unjoined(lines.shapes), self.measure(lines).exit_m
        step, starts, ends, factor = stretches(index(laid.steps), np.ones(len(laid.ends)), *drawn.xy[drawn.ends.T])
        off = np.bincount(line[step], lengths(starts, ends) * np.isinf(factor), len(astray))
        return np.asarray(np.minimum(astray, off - (0.0 if exit_m is None else exit_m)))

    def forbidden_turns(self, lines: Lines) -> list[tuple[int, float, float]]:
        return self.ways.forbidden_turns(lines.shapes, lines.following)

    def strip_ratios(self, lines: Array, width: float) -> Floats:
        return self._ground.strip_ratios(lines, width) if self._ground else super().strip_ratios(lines, width)

    def summary(self, design: Layout | None) -> dict[str, Any]:
        return self._ground.summary(design) if self._ground else {}

    def tables(self, lines: gpd.GeoDataFrame) -> dict[str, gpd.GeoDataFrame]:
        return self._ground.tables(lines) if self._ground else {}

    def warnings(self) -> list[str]:
        return [*(self._ground.warnings() if self._ground else []), *self.ways.warnings]
