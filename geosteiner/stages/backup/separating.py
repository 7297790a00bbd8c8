"""Leading lines away from their backup, and ties clear of what they may not cross."""

from __future__ import annotations

import numpy as np
import shapely
from shapely.ops import substring

from ...assess.backup.separation import NEAR_ENDS, Loop, approaches
from ...assess.priced import Priced
from ...model.arrays import Floats
from ...model.layout import NEW, Layout
from ...model.segments import edges_of, segments_of
from ...solver.api.links import Router
from ...solver.api.rings import detour
from ..job import Job
from ..relaying import StreetPaths, relaid
from ..routing import AlongCorridors

MOST_ROUNDS = 40
ROOM = 1.05  # times the separation, since a buffer's corners are cut


def separated(job: Job, whole: Layout) -> Layout:
    """In each round, of each loop's lines that are too near another, the one whose way round costs least takes it."""
    if (apart_m := job.study.options.separation) is None:
        return whole
    ways = _Ways(job)
    for _ in range(MOST_ROUNDS):
        priced, paths, loops = (
            job.judge.verdict(whole, is_trial=True).priced,
            dict[int, Floats](),
            dict[int, tuple[Loop, set[int]]](),
        )
        for one in approaches(priced, job.study, apart_m):
            loops.setdefault(id(one.loop), (one.loop, set()))[1].update((one.line, one.other))
        for loop, lines in loops.values():
            movable = [line for line in sorted(lines) if priced.data["status"][line] == NEW]
            found = [(line, path) for line in movable if (path := ways.apart(priced, loop, line, apart_m)) is not None]
            if found and not paths.keys() & set(loop.lines.tolist()):
                line, path = min(found, key=lambda one: shapely.LineString(one[1]).length - priced.lengths[one[0]])
                paths[line] = path
        if not paths or job.settings.clock.lacks():
            break
        whole = relaid(priced, paths)
    return whole


def clear_way(job: Job, priced: Priced, path: Floats) -> Floats | None:
    """A free route that keeps the study's clearance and crosses no line, where those are asked for."""
    problem = job.problem
    if not job.judge.space.has_free_routes or not (problem.no_crossing or problem.clearance):
        return path
    line, sites = shapely.LineString(path), shapely.points(np.r_[problem.xy, problem.sinks])
    sites = sites[shapely.distance(sites, shapely.multipoints(path[[0, -1]])) > 0.01]
    is_clear = not (problem.clearance and shapely.dwithin(sites, line, problem.clearance).any())
    if is_clear and not (problem.no_crossing and shapely.crosses(priced.lines.shapes, line).any()):
        return path
    return _Ways(job).round(priced, path, -1, np.zeros((0, 4)))


class _Ways:
    def __init__(self, job: Job) -> None:
        self._problem, routing = job.judge.formulation.problem, job.engine.routing
        self._streets = StreetPaths(routing) if isinstance(routing, AlongCorridors) else None
        self._router: Router = routing.router(self._problem, job.settings)
        self._known: dict[bytes, Floats | None] = {}

    def apart(self, priced: Priced, loop: Loop, line: int, apart_m: float) -> Floats | None:
        """A way for a line that keeps from the rest of its loop, but near its own ends. None if it has one already."""
        at, near_m = loop.lines.tolist().index(line), 0.45 * NEAR_ENDS * apart_m
        parts = (
            [loop.shapes[at + 1 :] + loop.shapes[:at]] if loop.is_closed else [loop.shapes[:at], loop.shapes[at + 1 :]]
        )
        trims = [(near_m, near_m)] if loop.is_closed else [(0.0, near_m), (near_m, 0.0)]
        rest = [shapely.LineString(shapely.get_coordinates(part)) if part else None for part in parts]
        rest = [
            substring(one, start, one.length - end)
            for one, (start, end) in zip(rest, trims, strict=True)
            if one is not None and one.length > start + end
        ]
        shape, zone = priced.lines.shapes[line], shapely.GeometryCollection(rest).buffer(ROOM * apart_m, quad_segs=3)
        if (key := shape.wkb + zone.wkb) not in self._known:
            path, is_stuck = shapely.get_coordinates(shape), zone.intersects(shape.boundary)
            if is_stuck or not zone.buffer(-0.01).intersects(shape):
                self._known[key] = None
            elif self._streets is not None:
                weights = self._streets.spans.copy()
                weights[self._streets.index.query(zone, "intersects")] = np.inf
                self._known[key] = self._streets.path(weights, path[[0, -1]])
            else:
                outline = shapely.get_parts(zone.simplify(0.01 * apart_m))
                self._known[key] = self.round(priced, path, line, edges_of(outline))
        return self._known[key]

    def round(self, priced: Priced, path: Floats, line: int, walls: Floats) -> Floats | None:
        problem, bends = self._problem, walls[:, :2]
        if problem.no_crossing:
            others = segments_of(priced.lines.shapes[np.arange(len(priced.flows)) != line])[0]
            meets = np.isin(others.reshape(-1, 2) @ [1, 1j], path[[0, -1]] @ [1, 1j]).reshape(-1, 2)
            middles = np.tile((others[:, :2] + others[:, 2:]) / 2, 2)
            others = np.where(meets.repeat(2, axis=1), others + 1e-3 * (middles - others), others)
            walls, bends = np.r_[walls, others], np.r_[bends, others[:, :2]]
        return detour(self._router, path, walls, np.r_[problem.xy, problem.sinks], bends)
