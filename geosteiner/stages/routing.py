"""Where an engine's lines run: straight in the plane, or on a graph of the corridors or of the terrain."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Protocol, cast

import numpy as np
from scipy.spatial import KDTree

from ..model.arrays import Bools, Floats
from ..model.bends import Bends
from ..model.forest import way_from
from ..model.layout import ROOT, Layout
from ..model.problem import Problem, Solution
from ..model.settings import Settings
from ..model.tolerances import SAME_PLACE_M
from ..solver.api import routing as ground
from ..solver.api.graph import GraphSearch, Paths, Task, at_gates, best_paths
from ..solver.api.plane import homes_of
from ..spaces.plane import norm_of
from ..spaces.space import Space

if TYPE_CHECKING:
    from ..solver.api.links import Router
    from ..spaces.corridors.space import CorridorSpace
    from ..spaces.corridors.turns import Streets
    from ..spaces.terrain.space import TerrainSpace

SWEEPS_KEPT = 32


class Routing(Protocol):
    def draw(self, layout: Layout) -> Layout:
        """A layout of the engine for free junctions, with its real geometry."""

    def router(self, problem: Problem, settings: Settings) -> Router:
        """What the engine for junctions at sites finds its links with."""

    def spans_from(self, place: Floats, others: Floats) -> Floats:
        """About the span of the best line from one place to each of some others."""

    def route(self, places: Floats, flow: float) -> Floats | None:
        """The best polyline found for a flow, between the first and the last of some places; None if there is no way.

        If there are more than two, they are an open route already.
        """

    def holds_nodes(self, xy: Floats) -> Bools:
        """Whether a line may end at each place."""
        return np.ones(len(xy), bool)


def routing_for(space: Space, problem: Problem, settings: Settings, start: Layout | None) -> Routing:
    if not space.has_routes:
        return InPlane(problem)
    if space.has_free_routes:
        return OverTerrain(cast("TerrainSpace", space), problem, settings, start)
    return AlongCorridors(cast("CorridorSpace", space), problem, start)


class InPlane(Routing):
    def __init__(self, problem: Problem) -> None:
        self._norm = problem.norm

    def draw(self, layout: Layout) -> Layout:
        return replace(layout, vertices=None)

    def router(self, problem: Problem, settings: Settings) -> Router:
        from ..solver.api.links import Router

        return Router(problem)

    def spans_from(self, place: Floats, others: Floats) -> Floats:
        return norm_of(others - place, self._norm)

    def route(self, places: Floats, flow: float) -> Floats | None:
        return places[[0, -1]]


class OnGraph(Routing):
    start: Layout | None  # with its vertices

    def __init__(self, task: Task, problem: Problem) -> None:
        self._task, self._problem = task, problem
        self._sweep = lru_cache(SWEEPS_KEPT)(self._paths_to)

    def task(self, problem: Problem) -> Task:
        """On the graph: the problem for which that was made, or one with other prices or only some of its sites."""
        graph, terminals, sinks, _ = self._task
        if len(problem.xy) < len(terminals):
            terminals = terminals[KDTree(self._problem.xy).query(problem.xy)[1]]
        if len(problem.sinks) + len(problem.trunks) < len(self._problem.sinks) + len(self._problem.trunks):
            sinks = sinks[homes_of(replace(problem, sink_leads=None), graph.xy[sinks]).metres <= 2 * SAME_PLACE_M]
        return Task(graph, terminals, sinks, at_gates(problem, graph.xy[sinks]))

    @abstractmethod
    def tidy(self, problem: Problem, baseline: Layout, keeps_limits: bool, settings: Settings) -> Layout:
        """A drawn baseline whose lines are as good as the usual tools make them."""

    def spans_from(self, place: Floats, others: Floats) -> Floats:
        return np.asarray(self._sweep(int(self._vertices.query(place)[1])).span[self._vertices.query(others)[1]])

    def path_between(self, start: Floats, end: Floats) -> Floats | None:
        """The cheapest way on the graph between the vertices that are nearest to two places."""
        first, last = self._vertices.query([start, end])[1].tolist()
        previous, walk = self._sweep(first).previous, [last]
        while previous[walk[-1]] >= 0:
            walk.append(int(previous[walk[-1]]))
        if walk[-1] != first:
            return None
        vertices = np.array(walk[::-1])
        drawn = self.draw(Layout(self._task.graph.xy[vertices], np.r_[1 : len(walk), ROOT], 1, vertices))
        return drawn.xy[way_from(drawn.parent, 0)]

    @cached_property
    def _vertices(self) -> KDTree:
        return KDTree(self._task.graph.xy, balanced_tree=False)

    def _paths_to(self, vertex: int) -> Paths:
        return best_paths(self._task.graph, np.array([vertex]))


class AlongCorridors(OnGraph):
    def __init__(self, space: CorridorSpace, problem: Problem, start: Layout | None) -> None:
        from ..spaces.corridors.matching import match

        super().__init__(task := space.ways.task(problem), problem)
        self._chains, self.segments = space.ways.chains(problem), space.ways.segments(problem)
        start = None if start is None or problem.junctions == "sites" else match(start, *task[:3])
        self.start = start if start is not None and (start.parent >= 0).any() else None

    def draw(self, layout: Layout) -> Layout:
        return self._chains.draw(layout)

    def router(self, problem: Problem, settings: Settings) -> Router:
        from ..solver.api.links import GraphRouter

        return GraphRouter(*self.task(problem), self.draw)

    def tidy(self, problem: Problem, baseline: Layout, keeps_limits: bool, settings: Settings) -> Layout:
        return self.with_turns(problem, baseline, settings)

    def with_turns(self, problem: Problem, layout: Layout, settings: Settings) -> Layout:
        """A drawn layout whose lines take the ways that are best once their bends count."""
        return layout if problem.bends == Bends() else self._streets.reroute(problem, layout, settings.clock)

    def route(self, places: Floats, flow: float) -> Floats | None:
        if not self.holds_nodes(places[[0, -1]]).all() or (path := self.path_between(*places[[0, -1]])) is None:
            return places if len(places) > 2 else None
        path = np.vstack([places[0], path[1:-1], places[-1]])
        return _path_of(self.with_turns(*_alone(self._problem, path, flow), Settings()))

    def holds_nodes(self, xy: Floats) -> Bools:
        return np.asarray(self._vertices.query(xy)[0] <= SAME_PLACE_M)

    def neighbours(self, place: Floats) -> Floats:
        """The forks and sites next to one."""
        graph, vertex = self._task.graph, self._vertices.query(place)[1]
        return np.asarray(graph.xy[graph.arcs["head"][graph.first[vertex] : graph.first[vertex + 1]]])

    @property
    def gates(self) -> Floats:
        """The places at which the corridors meet the sinks and the existing lines."""
        return self._task.graph.xy[self._task.sinks]

    @cached_property
    def _streets(self) -> Streets:
        from ..spaces.corridors.turns import Streets

        return Streets(*self.segments, self._problem.bends)


class OverTerrain(OnGraph):
    def __init__(self, space: TerrainSpace, problem: Problem, settings: Settings, start: Layout | None) -> None:
        terrain = self._terrain = space.terrain
        if start is not None:
            terrain.cover(start.xy)
            start = replace(start, xy=np.concatenate([problem.xy, start.xy[start.terminals :]]))
        elif not settings.clock.lacks():
            terrain.take_in_cheaper_ground()
        if space.study.secured is not None:
            settings = replace(settings, weighs_all_ways=True)
        overlay = None if problem.junctions == "sites" else start
        self.builder, area = ground.first_graph(terrain, problem, settings, space.study.options.resolution, overlay)
        super().__init__(Task(area.graph, area.terminals, area.sinks, area.problem), problem)
        self.ground, self.corners, self._routes = self.builder.ground, ground.turning_places(terrain), area.routes
        self.start = area.designs[0] if area.designs and overlay is not None else None
        self.unchanged: Floats | None = None if overlay is None else overlay.xy
        if problem.junctions != "sites":
            ground.wait_for_kernels(settings)

    def draw(self, layout: Layout) -> Layout:
        return self._routes.drawn(layout)

    def router(self, problem: Problem, settings: Settings) -> Router:
        return ground.TerrainRouter(self.ground, self.corners, self.task(problem), self.draw, settings)

    def solve(self, search: GraphSearch) -> Solution:
        return ground.solve_coarsely(search, self.start, ground.is_crowded(self.builder, self.builder.block))

    def work(self, terminals: int) -> float:
        return ground.work_on_terrain(terminals, self.start is None)

    def tidy(self, problem: Problem, baseline: Layout, keeps_limits: bool, settings: Settings) -> Layout:
        return ground.tidy_baseline(self.ground, self.corners, problem, baseline, keeps_limits, settings)

    def route(self, places: Floats, flow: float) -> Floats | None:
        if len(places) == 2:
            ways, path = [places], self.path_between(*places)
            ways += [] if path is None else [np.vstack([places[0], path, places[1]])]
            spans = [ground.spans_between(self.ground, way[:-1], way[1:]).sum() for way in ways]
            if np.isinf(min(spans)):
                return None
            places = ways[int(np.argmin(spans))]
        problem, line = _alone(self._problem, places, flow)
        quick = Settings("fast")
        polisher = ground.Polisher(self.ground, self.corners, problem, line)
        polisher.tauten()
        if len(self.ground.cells):
            polisher.move_to_corners()
        return _path_of(ground.place_bends(self.ground, problem, polisher.layout, quick, is_baseline=True))


def _alone(problem: Problem, path: Floats, flow: float) -> tuple[Problem, Layout]:
    """The problem and the layout of one line whose ends stay."""
    single = Problem(path[:1], np.array([flow]), np.array([np.inf]), path[-1:], problem.prices, bends=problem.bends)
    return single, Layout(path, np.r_[1 : len(path), ROOT], 1)


def _path_of(line: Layout) -> Floats:
    return line.xy[way_from(line.parent, 0)]
