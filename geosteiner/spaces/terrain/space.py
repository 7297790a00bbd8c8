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
from ..space import Exits, Space
from . import pricing
from .strips import narrows, strip_spans
from .terrain import Terrain

if TYPE_CHECKING:
    import geopandas as gpd


class TerrainSpace(Space):
    has_routes = has_free_routes = True

    def __init__(self, study: Study) -> None:
        self.study, self.terrain = study, Terrain(study)
        if study.corridors is None:
            self.terrain.check_resolution(study.options.resolution)

    def measure(self, lines: Lines) -> Measured:
        return Measured(*self.terrain.price(lines.shapes, lines.following))

    def shortest_lengths(self, problem: Problem) -> Floats:
        return self.terrain.shortest(problem, enough=problem.limits).lengths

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
        spans = self.terrain.price(lines).spans
        return strip_spans(self.terrain, lines, width, spans) / spans

    def narrows(self, lines: Array) -> list[Narrows]:
        return narrows(self.terrain, lines)

    def summary(self, design: Layout | None) -> dict[str, Any]:
        return {} if self.study.obstacles is None else {"obstacles": self.terrain.counts}

    def tables(self, lines: gpd.GeoDataFrame) -> dict[str, gpd.GeoDataFrame]:
        return {} if self.study.obstacles is None else {"crossings": self.terrain.crossings(lines)}
