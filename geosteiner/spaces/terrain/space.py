"""Terrain as a space: lines run anywhere on open ground."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ...model.arrays import Array, Bools, Floats
from ...model.layout import Layout
from ...model.lines import Lines, Measured, Narrows
from ...model.problem import Problem
from ...model.study import Study
from ...solver.api.terrain import multipliers
from ..space import Exits, Gap, Space
from . import pricing
from .strips import narrows, strip_spans
from .terrain import Terrain

if TYPE_CHECKING:
    import geopandas as gpd


class TerrainSpace(Space):
    has_routes = has_free_routes = True

    def __init__(self, study: Study, *, steers: bool = True) -> None:
        self.study, self.terrain, self._blocked = study, Terrain(study, steers=steers), dict[int, Floats]()
        self.billed = TerrainSpace(study, steers=False) if steers and study.has_penalties else self
        if study.corridors is None:
            self.terrain.check_resolution(study.options.resolution)

    def measure(self, lines: Lines) -> Measured:
        found = Measured(*self.terrain.price(lines.shapes, lines.following))
        return found if self.billed is self else found.billed_as(self.billed.measure(lines))

    def shortest_lengths(self, problem: Problem) -> Floats:
        ways = self.terrain.shortest(problem, enough=problem.limits)
        self._blocked = ways.blocked
        return ways.lengths

    def gaps(self, problem: Problem) -> dict[int, Gap]:
        return {terminal: Gap(0.0, x, y, is_closed=True) for terminal, (x, y) in self._blocked.items()}

    def exits(self, xy: Floats) -> Exits:
        return self.terrain.exits(xy)

    def is_open(self, xy: Floats) -> Bools:
        if len(xy):
            self.terrain.cover(xy)
        return np.isfinite(multipliers(self.terrain.ground, xy))

    def joinable(self, segments: Floats, offered: Floats, sites: Floats, is_locked: bool = False) -> Floats:
        if is_locked:
            return offered
        parts = pricing.open_parts(self.terrain, segments)[0].reshape(-1, 2)
        emerging = parts[~np.isin(parts @ [1, 1j], segments.reshape(-1, 2) @ [1, 1j])]
        return np.concatenate([offered, emerging[:: 1 + len(emerging) // max(len(offered), 1)]])

    def open_trunks(self, segments: Floats) -> Floats:
        return self.terrain.open_trunks(segments)[0] if len(segments) else segments

    def strip_ratios(self, lines: Array, width: float) -> Floats:
        terrain = self.billed.terrain
        spans = pricing.price(terrain, lines, None).spans
        return strip_spans(terrain, lines, width, spans) / spans

    def narrows(self, lines: Array) -> list[Narrows]:
        return narrows(self.terrain, lines)

    def summary(self, design: Layout | None) -> dict[str, Any]:
        return {} if self.study.obstacles is None else {"obstacles": self.terrain.counts}

    def tables(self, lines: gpd.GeoDataFrame) -> dict[str, gpd.GeoDataFrame]:
        return {} if self.study.obstacles is None else {"crossings": self.billed.terrain.crossings(lines)}
