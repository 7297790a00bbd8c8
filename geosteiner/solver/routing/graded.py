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
from .graphs import GraphBuilder

MOST_POINTS = 3_000_000  # of a lattice that is finer than the search's own
PITCHES = (4.0, 1.0, 0.5, 0.25)  # as multiples of the search's


class GradedPaths:
    """Ever finer lattices are tried, until each terminal has a way that is within `enough`.

    Attributes
    ----------
    lengths : array
        Of the shortest ways that were found; inf where there is none.
    blocked : dict
        For each terminal without one, the nearest that it gets to ground from which a sink can be reached.
    """

    def __init__(self, terrain: GroundSource, problem: Problem, enough: Floats) -> None:
        self.lengths, self.blocked = np.full(len(problem.xy), np.inf), dict[int, Floats]()
        self._paths: dict[int, Floats] = {}
        usual = GraphBuilder(terrain.ground, terrain.bounds, problem, None, Settings()).lattice
        for times in PITCHES:
            is_wanted = np.isinf(self.lengths) | (self.lengths > enough)
            if not is_wanted.any() or (times < 1 and usual.columns * usual.rows / times**2 > MOST_POINTS):
                break
            builder = GraphBuilder(terrain.ground, terrain.bounds, problem, times * usual.pitch_m, Settings())
            self._search(builder, np.flatnonzero(is_wanted).tolist())

    def path(self, terminal: int) -> Floats:
        return self._paths.get(terminal, np.zeros((0, 2)))

    def _search(self, builder: GraphBuilder, terminals: list[int]) -> None:
        area = builder.graph_of(builder.mapped(builder.everywhere(), builder.block, Settings().clock))
        graph = area.graph
        paths = best_paths(graph, area.sinks, area.problem.sink_leads, shortest=True)
        served = KDTree(graph.xy[np.isfinite(paths.length)])
        for terminal in terminals:
            vertex = int(area.terminals[terminal])
            if paths.length[vertex] < self.lengths[terminal]:
                way = np.array(way_from(paths.previous, vertex))
                drawn = area.routes.drawn(replace(Layout(graph.xy[way], np.r_[1 : len(way), ROOT], 1), vertices=way))
                self.lengths[terminal], self._paths[terminal] = (
                    paths.length[vertex],
                    drawn.xy[way_from(drawn.parent, 0)],
                )
                self.blocked.pop(terminal, None)
            elif np.isinf(self.lengths[terminal]):
                reached = graph.xy[np.isfinite(best_paths(graph, np.array([vertex])).length)]
                to_sink = KDTree(graph.xy[area.sinks]).query(reached)[0]
                self.blocked[terminal] = reached[np.argmin(served.query(reached)[0] + 0.01 * to_sink)]
