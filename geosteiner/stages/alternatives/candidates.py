"""Layouts on the first graph that may differ enough from some designs."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from ...model.arrays import Floats, Ints
from ...model.forest import descend, way_from
from ...model.layout import ROOT, UNCONNECTED, Layout
from ...model.problem import Problem
from ...model.progress import silent
from ...solver.api.graph import Graph, GraphSearch, Paths, Task, Variation, best_paths, tails
from ...solver.api.routing import FineSearch, divided, rates_of
from ..job import Job
from ..routing import OnGraph
from .apart import Apart

PENALTIES = (1.1, 1.2, 1.35, 1.6, 2.2, 4.0, 12.0)  # on the ground near earlier designs, in one try after another
WORK_FOR_EACH_TERMINAL, MOST_WORK = 2e4, 1e7
RELAXATIONS, SETTLED = 6, 1e-3
PLATEAU = 0.1  # of a route, or else the distance apart: so much of it must be the best way both out and home
SAMPLES = 20_000  # along all corridors, besides their corners
CLOSED = 1e3  # the multiplier that keeps a design within its corridor


class Rivals:
    def __init__(self, job: Job, problem: Problem, best: Layout) -> None:
        assert isinstance(job.engine.routing, OnGraph)
        self._task: Task = job.engine.routing.task(problem)
        self._best, self._settings = best, replace(job.settings, progress=silent)
        self._draw, graph = job.engine.routing.draw, self._task.graph
        self._spacing_m = float(np.median(graph.arcs["length"][::7]))
        self._places = graph.xy
        self._edge: Ints | None = None
        if not job.judge.space.has_free_routes:  # a corridor may stray far between its forks
            self._places, self._edge = self._along_edges()

    def on_plateaus(self, apart: Apart) -> Iterator[Layout]:
        """For one terminal, from the cheapest: the ways along which the costs from both ends have a constant sum."""
        graph, terminals, sinks, problem = self._task
        rates, arcs = rates_of(problem, problem.loads, 1.0)[0], graph.arcs.copy()
        arcs["span"] = rates @ [arcs["span"], arcs["length"], arcs["lump"]]
        out, home = (best_paths(graph._replace(arcs=arcs), ends) for ends in (terminals, sinks))
        totals, lengths, is_far = out.span + home.span, out.length + home.length, 1.0 * apart.is_far(graph.xy)
        far_m = sum(
            descend(one.previous, _steps_m(one) * (is_far + is_far[one.previous]) / 2)[1] for one in (out, home)
        )
        is_level = (out.previous >= 0) & (totals[out.previous] >= totals * (1 - 1e-9))
        starts, plateau_m = descend(np.where(is_level, out.previous, -1), _steps_m(out) * is_level)
        is_good = (plateau_m >= np.minimum(apart.apart_m, PLATEAU * lengths)) & (far_m >= apart.needed * lengths)
        good = np.flatnonzero(is_good & np.isfinite(totals) & (lengths <= problem.limits[0]))
        good = good[np.unique(starts[good], return_index=True)[1]]
        for vertex in good[np.argsort(totals[good], kind="stable")].tolist():
            way = np.array(way_from(out.previous, vertex)[::-1] + way_from(home.previous, vertex)[1:])
            if len(np.unique(way)) == len(way):
                yield Layout(graph.xy[way], np.r_[1 : len(way), ROOT], 1, way)

    def avoiding(self, apart: Apart, penalty: float) -> Layout | None:
        """The best design found where the ground near the others costs so many times as much."""
        is_near = ~apart.is_far(self._places)
        search = GraphSearch(self._scaled(np.where(is_near, penalty, 1.0)), *self._task[1:], self._settings)
        work = min(WORK_FOR_EACH_TERMINAL * (self._best.terminals - 1), MOST_WORK)
        return search.vary(search.problem, self._best, Variation(abs(self._settings.seed), work))

    def relaxed(self, layout: Layout, apart: Apart) -> Iterator[Layout]:
        """A design as it slides, on the true ground and with its topology, into the best of its kind."""
        cost, reach_m = np.inf, max(apart.apart_m / 2, 1.5 * self._spacing_m * (self._edge is None))
        for _ in range(RELAXATIONS):
            yield layout
            drawn = divided(self._draw(layout), reach_m / 2)[0]
            away = KDTree(drawn.xy[drawn.parent != UNCONNECTED]).query(self._places, distance_upper_bound=reach_m)[0]
            graph = self._scaled(np.where(np.isinf(away), CLOSED, 1.0))
            before, (layout, cost) = cost, FineSearch(self._task._replace(graph=graph), self._settings).rerouted(layout)
            if cost > before * (1 - SETTLED):
                break
        yield layout

    def _scaled(self, factors: Floats) -> Graph:
        """The graph with a multiplier at each of its places."""
        graph, arcs = self._task.graph, self._task.graph.arcs.copy()
        if self._edge is None:
            arcs["span"] *= (factors[tails(graph)] + factors[arcs["head"]]) / 2
        else:
            arcs["span"] *= (np.bincount(self._edge, factors) / np.bincount(self._edge))[arcs["edge"]]
        return graph._replace(arcs=arcs)

    def _along_edges(self) -> tuple[Floats, Ints]:
        """Places evenly along all edges, and the edge of each."""
        graph = self._task.graph
        once = np.unique(graph.arcs["edge"], return_index=True)[1]
        vertices = np.r_[tails(graph)[once], graph.arcs["head"][once]]
        parent = np.r_[len(once) + np.arange(len(once)), np.full(len(once), ROOT)]
        drawn = self._draw(Layout(graph.xy[vertices], parent, len(once), vertices))
        fine = divided(drawn, graph.arcs["length"][once].sum() / (SAMPLES + len(once)))[0]
        return fine.xy, descend(fine.parent)[0] - len(once)


def _steps_m(paths: Paths) -> Floats:
    lengths = np.nan_to_num(paths.length, posinf=0.0)
    return np.asarray((lengths - lengths[paths.previous]) * (paths.previous >= 0))
