"""The shortest way out for sites that stand in no-go ground."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import shapely

from ...model.arrays import Bools, Floats, Ints
from ...model.geometry import feet_on
from ...model.problem import Problem
from ...solver.api.terrain import CORNER_M, multipliers, no_go_edges, places_of, shore_of
from ..space import Exits
from .pricing import open_parts, traced
from .shortest import ShortestPaths

if TYPE_CHECKING:
    from .loaded import LoadedGround


class _Shore:
    """The border of open ground."""

    def __init__(self, terrain: LoadedGround) -> None:
        from scipy.spatial import cKDTree

        self._terrain, ground = terrain, terrain.bare
        self._cells = shore_of(ground.cells).astype(np.float64)
        self._centres = cKDTree(places_of(ground, self._cells + 0.5), balanced_tree=False)
        self._edges = open_parts(terrain, no_go_edges(ground))[0]
        self._edge_tree = shapely.STRtree(shapely.linestrings(self._edges.reshape(-1, 2, 2)))

    def within(self, site: Floats, radius: float) -> Floats:
        """The nearest open point of each cell and edge of the shore that comes this near, nearest first."""
        ground, frame = self._terrain.bare, self._terrain.bare.frame
        found = [feet_on(self._edges[self._edge_tree.query(shapely.box(*(site - radius), *(site + radius)))], site)]
        if len(self._cells):
            per_m = np.array([frame["columns_per_m"], frame["rows_per_m"]])
            cells = self._cells[self._centres.query_ball_point(site, radius + 2 / per_m.min())]
            pixel = self._terrain.pixels(site[None])
            for inset in (2 * frame["margin_m"] * per_m, 2 * (frame["margin_m"] + CORNER_M) * per_m):
                found.append(places_of(ground, np.clip(pixel, cells + inset, cells + 1 - inset)))
        xy = np.concatenate(found)
        metres = np.hypot(*(xy - site).T)
        usable = (metres <= radius) & np.isfinite(multipliers(ground, xy))
        return np.asarray(xy[usable][np.argsort(metres[usable], kind="stable")])

    def nearest(self, site: Floats) -> Floats | None:
        farthest = np.hypot(*np.abs(np.reshape(self._terrain.bounds, (2, 2)) - site).max(axis=0))
        radius = max(self._centres.query(site)[0] if len(self._cells) and not len(self._edges) else 0.0, 1.0)
        while not len(found := self.within(site, radius)) and radius < farthest:
            radius *= 2
        return found[0] if len(found) else None


def exits(terrain: LoadedGround, xy: Floats) -> Exits:
    out, metres, enclosed = xy.copy(), np.zeros(len(xy)), np.zeros(len(xy), bool)
    blocked = np.flatnonzero(np.isinf(multipliers(terrain.bare, xy)))
    if not len(blocked):
        return Exits(out, metres, enclosed, enclosed.copy())
    while True:
        shore, rim = _Shore(terrain), terrain.rim()
        for at in blocked:
            nearest = shore.nearest(xy[at])
            out[at], metres[at] = (xy[at], np.inf) if nearest is None else (nearest, np.hypot(*(nearest - xy[at])))
        if all(metres[at] <= np.hypot(*(rim - xy[at]).T).min(initial=np.inf) for at in blocked) or not terrain.widen():
            break
    enclosed[blocked] = np.isinf(metres[blocked])
    entries = traced(terrain, shapely.linestrings(np.stack([xy[blocked], out[blocked]], axis=1))).entries
    enclosed[blocked[entries["line"]]] = True
    _avoid_pockets(terrain, shore, xy, out, np.flatnonzero(enclosed & (metres <= terrain.max_exit)))
    metres = np.where(np.isinf(metres), np.inf, np.hypot(*(out - xy).T))
    return Exits(out, metres, enclosed, enclosed & ~terrain.on_raster(xy))


def _avoid_pockets(terrain: LoadedGround, shore: _Shore, xy: Floats, out: Floats, leaving: Ints) -> None:
    """An island in the lake is no way out of it: move such exits to the nearest ground that leads on, if it is near.

    A sink's exit must lead to a terminal in the open, and a terminal's to a sink.
    """
    is_sink = (xy[leaving, None] == terrain.sinks).all(axis=2).any(axis=1)
    if is_sink.any():
        in_the_open = np.isfinite(multipliers(terrain.bare, terrain.terminals))
        _lead_to(terrain, shore, xy, out, leaving[is_sink], terrain.terminals[in_the_open], terrain.trunks[:0])
    if not is_sink.all():
        sinks = exits(terrain, terrain.sinks)
        usable = ~sinks.enclosed | (sinks.metres <= terrain.max_exit)
        _lead_to(terrain, shore, xy, out, leaving[~is_sink], sinks.xy[usable], terrain.trunks)


def _lead_to(
    terrain: LoadedGround, shore: _Shore, xy: Floats, out: Floats, leaving: Ints, goals: Floats, trunks: Floats
) -> None:
    def lead_on(points: Floats) -> Bools:
        unlimited = np.full(len(points), np.inf)
        problem = Problem(points, np.ones(len(points)), unlimited, goals, trunks=trunks)
        return np.asarray(np.isfinite(ShortestPaths(terrain, problem, unlimited, bare=True).lengths))

    if not len(goals) + len(trunks):
        return
    stuck = leaving[~lead_on(out[leaving])]
    others = [np.concatenate([out[[at]], _ways_out(terrain, shore, xy[at])]) for at in stuck]
    if others:
        leads = np.split(lead_on(np.concatenate(others)), np.cumsum([len(points) for points in others[:-1]], dtype=int))
        out[stuck] = [points[lead.argmax()] for points, lead in zip(others, leads, strict=True)]


def _ways_out(terrain: LoadedGround, shore: _Shore, site: Floats) -> Floats:
    """The points of the shore within `max_exit` whose stubs do not come out and go back in, nearest first."""
    ends = shore.within(site, terrain.max_exit)
    entries = traced(terrain, shapely.linestrings(np.stack([np.broadcast_to(site, ends.shape), ends], axis=1))).entries
    return np.asarray(ends[np.bincount(entries["line"], minlength=len(ends)) <= 1])
