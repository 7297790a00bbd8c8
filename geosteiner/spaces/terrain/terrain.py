"""What is asked of a study's ground: spans, prices, exits and shortest ways."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import shapely

from ...model.arrays import Array, Floats, Ints
from ...model.problem import Problem
from ...model.segments import between, shares_within
from ...model.tolerances import SAME_PLACE_M
from ...solver.api.terrain import spans
from ..space import Exits
from . import crossings, exits, pricing, strips
from .loaded import LoadedGround
from .shortest import ShortestPaths
from .slopes import on_slopes
from .window import box_round, outline

if TYPE_CHECKING:
    import geopandas as gpd

    from ...solver.api.routing import GradedPaths


class Terrain(LoadedGround):
    """Each question widens the loaded area as far as its answer needs."""

    def spans(self, starts: Floats, ends: Floats) -> Floats:
        """The search's span of each straight step, anywhere: inf if it is blocked."""
        segments = np.ascontiguousarray(np.hstack([starts, ends]), np.float64)
        if len(segments):
            self.cover(np.reshape(box_round(segments.reshape(-1, 2), self.width / 2), (2, 2)))
        return spans(self.sloped, segments)

    def true_spans(self, starts: Floats, ends: Floats) -> Floats:
        """Steps' spans as `price` gives them. On a warped raster the search overcharges at the borders of cells."""
        found = self.spans(starts, ends)
        if self._grid is not None and self._grid.warped:
            going = np.isfinite(found) & (found > 0)
            lines = shapely.linestrings(np.stack([starts, ends], axis=1)[going])
            level = pricing.Traversal(self._level_spans(lines), 0 * found[going], [])
            found[going] = (level if self.slopes is None else on_slopes(self, lines, level, self._level_spans)).spans
        return found

    def _level_spans(self, lines: Array) -> Floats:
        thin = pricing.traced(self, lines).spans
        return strips.strip_spans(self, lines, self.width, thin) if self.width else thin

    def exits(self, xy: Floats) -> Exits:
        """The shortest way from each site to open ground."""
        xy = np.array(xy, np.float64, order="C").reshape(-1, 2)
        self.cover(xy)
        found = exits.exits(self, xy)
        if len(let_out := np.flatnonzero((found.metres > 0) & (found.metres <= max(self.max_exit, SAME_PLACE_M)))):
            site, way = np.nonzero((self.sites[:, None] == xy[let_out]).all(axis=2))
            if (self.gates[site] != found.xy[let_out[way]]).any():
                self.gates[site] = found.xy[let_out[way]]
                self._dress()
        return found

    def open_trunks(self, segments: Floats) -> tuple[Floats, Ints]:
        """Segments (ax, ay, bx, by) less their stretches in no-go ground, and the row that each part comes from.

        One that only touches open ground with an end keeps that end. What lies beyond the area is kept unchecked,
        since a widening may reach it.
        """
        found = [pricing.open_parts(self, segments)]
        found.append(pricing.open_tips(self, segments, found[0][0]))
        if self._grid is None or not all(self.whole):
            enters, leaves = shares_within(segments, self.bounds).T
            misses, ones = enters >= leaves, np.ones(len(segments))
            for start, end in ((0 * ones, np.where(misses, 1, enters)), (np.where(misses, 1, leaves), ones)):
                rows = np.flatnonzero(start < end)
                found.append((between(segments, np.column_stack([start, end]))[rows], rows))
        parts, rows = (np.concatenate(arrays) for arrays in zip(*found, strict=True))
        order = np.argsort(rows, kind="stable")
        return parts[order], rows[order]

    def shortest(self, problem: Problem, enough: Floats | None = None) -> ShortestPaths | GradedPaths:
        """The shortest ways to the sinks, taut round no-go ground. A length within `enough` need not be the least."""
        if self.slopes is None or not (
            self.slopes.are_limited or np.isnan(self.sloped.heights).any() or self._outruns_heights()
        ):
            return ShortestPaths(self, problem, enough)
        from ...solver.api.routing import GradedPaths

        enough = problem.limits if enough is None else enough
        while True:
            found = GradedPaths(self, problem, enough)
            if not (found.may_go_round and self.widen()):
                return found

    def _outruns_heights(self) -> bool:
        """Whether some of the area that a cost raster covers is off the elevation model."""
        if self.elevation is None or self._study.raster is None:
            return False
        return bool(
            np.isnan(self.elevation.at(outline(box_round(np.reshape(self.bounds, (2, 2)), -1.0)).reshape(-1, 2))).any()
        )

    def price(self, lines: Array, following: Ints | None = None) -> pricing.Traversal:
        """Price LineStrings drawn toward the sink. `following` is the line into which each flows, or -1."""
        lines = np.asarray(lines, object)
        if len(lines):
            self.cover(np.reshape(box_round(shapely.get_coordinates(lines), self.width / 2), (2, 2)))
        found = pricing.price(self, lines, following)
        if self.width and len(lines):
            found = strips.widened(self, lines, following, found, lambda: self.exits(self.sites))
        return found if self.slopes is None or not len(lines) else on_slopes(self, lines, found, self._level_spans)

    def crossings(self, lines: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
        """A row for each passage of a line through an obstacle. The study has obstacles."""
        return crossings.crossings(self.bare, self._obstacles, lines)
