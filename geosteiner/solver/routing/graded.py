"""The shortest ways that keep limits on slope. They need not be taut, so they are found on lattices."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from ...model.arrays import Floats
from ...model.forest import way_from
from ...model.layout import ROOT, Layout
from ...model.problem import Problem
from ...model.settings import Settings
from ..graph.paths import best_paths
from .area import GroundSource
from .graphs import GraphBuilder, Mapped
from .routes import joined

PITCHES = (4.0, 1.0)  # of the lattices of the whole area, as multiples of the search's
# Where a way is closed: in turn, the pitch of a lattice round that place, and its radius, as such multiples.
BRIDGES = ((1 / 3, 24.0), (1 / 8, 12.0))
MOST_BRIDGES = 24


class GradedPaths:
    """Finer lattices are tried until each terminal has a way that is within `enough`.

    Attributes
    ----------
    lengths : array
        Of the shortest ways that were found; inf where there is none.
    blocked : dict
        For each terminal without one, the nearest that it gets to ground from which a sink can be reached.
    may_go_round : bool
        Whether both such a terminal and a sink can reach the edge of the area.
    """

    def __init__(self, terrain: GroundSource, problem: Problem, enough: Floats) -> None:
        self.lengths, self.blocked = np.full(len(problem.xy), np.inf), dict[int, Floats]()
        self._terrain, self._problem, self._paths, self.may_go_round = terrain, problem, dict[int, Floats](), False
        pitch_m = self._builder(problem, None).lattice.pitch_m
        for times in PITCHES:
            builder = self._builder(problem, times * pitch_m)
            mapped = builder.mapped(builder.everywhere(), builder.block, Settings().clock)
            vertices = self._search(builder, mapped)
            if (np.isfinite(self.lengths) & (self.lengths <= enough)).all():
                return
        tried: list[tuple[Floats, float]] = []
        while len(tried) < MOST_BRIDGES and (bridge := self._next_bridge(tried, pitch_m)):
            place, times, radius_m = bridge
            tried.append((place, times))
            near = vertices[np.hypot(*(vertices - place).T) < radius_m]
            fine = self._builder(replace(problem, xy=near, sinks=near[:0], trunks=problem.trunks[:0]), times * pitch_m)
            area = fine.along(Layout(place[None], np.array([ROOT]), 1), 10, discs=np.array([[*place, radius_m]]))
            mapped = mapped._replace(routes=joined([mapped.routes, fine.mapped(area, 3, Settings().clock).routes]))
            vertices = self._search(builder, mapped)

    def path(self, terminal: int) -> Floats:
        return self._paths.get(terminal, np.zeros((0, 2)))

    def _builder(self, problem: Problem, pitch_m: float | None) -> GraphBuilder:
        own = GraphBuilder(self._terrain.ground, self._terrain.bounds, self._problem, pitch_m, Settings())
        return own.for_problem(problem)

    def _next_bridge(self, tried: list[tuple[Floats, float]], pitch_m: float) -> tuple[Floats, float, float] | None:
        for place in self.blocked.values():
            for times, radius in BRIDGES:
                if not any(was == times and np.hypot(*(place - at)) < radius * pitch_m / 2 for at, was in tried):
                    return place, times, radius * pitch_m
        return None

    def _search(self, builder: GraphBuilder, mapped: Mapped) -> Floats:
        """Keep any shorter ways. Gives the graph's vertices."""
        area = builder.graph_of(mapped)
        graph, self.blocked, self.may_go_round = area.graph, {}, False
        paths = best_paths(graph, area.sinks, area.problem.sink_leads, shortest=True)
        for terminal in np.flatnonzero(paths.length[area.terminals] < self.lengths).tolist():
            way = np.array(way_from(paths.previous, int(area.terminals[terminal])))
            drawn = area.routes.drawn(Layout(graph.xy[way], np.r_[1 : len(way), ROOT], 1, way))
            self.lengths[terminal], self._paths[terminal] = paths.length[way[0]], drawn.xy[way_from(drawn.parent, 0)]
        if len(cut_off := np.flatnonzero(np.isinf(self.lengths))):
            served, out = np.isfinite(paths.length), best_paths(graph, area.terminals[cut_off])
            reached, (low, high) = np.flatnonzero(out.start >= 0), np.reshape(self._terrain.bounds, (2, 2))
            gaps = KDTree(graph.xy[served]).query(graph.xy[reached])[0]
            gaps += 0.01 * KDTree(graph.xy[area.sinks]).query(graph.xy[reached])[0]
            for terminal in cut_off.tolist():
                own = out.start[reached] == out.start[area.terminals[terminal]]
                self.blocked[terminal] = graph.xy[reached[own][gaps[own].argmin()]]
            at_edge = (
                np.minimum(graph.xy - low, high - graph.xy).min(axis=1) < 2 * builder.block * builder.lattice.pitch_m
            )
            self.may_go_round = bool(at_edge[served].any() and at_edge[reached].any())
        return graph.xy
