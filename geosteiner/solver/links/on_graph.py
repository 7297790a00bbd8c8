"""Links that are least-cost paths on a graph."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ...model.arrays import Array, Floats, Ints
from ...model.forest import way_from
from ...model.layout import ROOT, Layout
from ...model.problem import Problem
from ..graph.graph import Graph, arcs_between, tails
from ..graph.paths import best_paths
from ..jit.threads import in_parallel
from .router import Feeders, Routed, Router, distinct_pairs, nearest_groups, point_terms

Draw = Callable[[Layout], Layout]  # gives a layout on a graph its real geometry

SOURCES_AT_ONCE = 32
GATES_APART = 8  # so many sinks of a problem with no accounts each have feeders of their own


class GraphRouter(Router):
    """The `problem` has a point sink for each of `sinks`."""

    can_detour = False

    def __init__(self, graph: Graph, terminals: Ints, sinks: Ints, problem: Problem, draw: Draw) -> None:
        super().__init__(problem)
        self.graph, self._draw, self._vertices = graph, draw, np.r_[terminals, sinks].astype(np.int64)
        self.gates, (self.gate_accounts, self.gate_leads) = graph.xy[sinks], point_terms(problem)
        self._terminals, self._sinks = np.split(self._vertices, [len(terminals)])
        arcs = graph.arcs
        self._measures = np.column_stack([arcs["span"], arcs["length"], arcs["lump"]])
        weights = self._measures @ self.weights
        self._weight_per_m = float(np.median(weights / arcs["length"].clip(1e-9))) if len(arcs) else 1.0

    def pairs(self) -> Ints:
        """Also the terminals whose shares of the graph meet, and none that no path joins."""
        nearest = best_paths(self.graph, self._terminals).start
        meeting = np.column_stack([nearest[tails(self.graph)], nearest[self.graph.arcs["head"]]])
        return distinct_pairs(np.concatenate([super().pairs(), meeting[(meeting >= 0).all(axis=1)]]))

    def feeders(self, most: int) -> Feeders:
        groups = self.gate_accounts
        if self.problem.accounts is None and len(groups) <= GATES_APART:
            groups = np.arange(len(groups))
        found = []
        for group in np.unique(groups):
            gates = np.flatnonzero(groups == group)
            paths = best_paths(self.graph, self._sinks[gates])
            found.append([part[self._terminals] for part in (paths.span, paths.length, gates[paths.start])])
        spans, metres, gates = (np.column_stack(part) for part in zip(*found, strict=True))
        at = nearest_groups(spans, metres + self.gate_leads[gates], most)
        return Feeders(at[0], gates[at], np.column_stack([spans[at], metres[at], np.zeros(len(at[0]))]))

    def routes(self, ends: Ints, length_price: float = 0.0) -> Routed:
        """Each search starts at the second end, and goes only as far as it must."""
        targets, sources = self._vertices[ends].T
        graph, weights = self.graph, self._measures @ self.weights_at(length_price) + 1e-9
        matrix = csr_array((weights, graph.arcs["head"].copy(), graph.first.astype(np.int32)), (len(graph.xy),) * 2)
        reach = (2.0 + 1.5 * length_price) * self._weight_per_m * np.hypot(
            *(self.graph.xy[targets] - self.graph.xy[sources]).T
        ) + 1.0
        walks: list[list[int]] = [[] for _ in ends]
        waiting = np.arange(len(ends))
        for times in (1.0, 4.0, np.inf):
            starts, which = np.unique(sources[waiting], return_inverse=True)
            limits = np.zeros(len(starts))
            np.maximum.at(limits, which, times * reach[waiting])
            for part in np.array_split(np.argsort(limits, kind="stable"), len(starts) // SOURCES_AT_ONCE + 1):
                if len(part):
                    before = dijkstra(matrix, True, starts[part], True, limit=limits[part].max())[1]
                    for row, start in zip(before, part.tolist(), strict=True):
                        for link in waiting[which == start].tolist():
                            walk = way_from(row, int(targets[link]))
                            walks[link] = walk if walk[-1] == sources[link] else []
            waiting = np.array([link for link in waiting.tolist() if not walks[link]], np.int64)
        return self._routed(walks)

    def all_pairs(self) -> tuple[Array, Array]:
        graph, terminals = self.graph._replace(arcs=self.graph.arcs.copy()), self._terminals
        graph.arcs["span"] = self._measures @ self.weights

        def row(terminal: int) -> Array:
            paths = best_paths(graph, terminals[[terminal]])
            return np.array([paths.span[terminals], paths.length[terminals]]).clip(max=1e30).astype(np.float32)

        found = np.stack(list(in_parallel(row, range(len(terminals)))), axis=1)
        return found[0], found[1]

    def weights_at(self, length_price: float) -> Floats:
        """The weights of the measures when length has a price."""
        return np.asarray(self.weights + np.array([0.0, length_price * self._weight_per_m, 0.0]))

    def shortest_feeders(self) -> tuple[Ints, Routed]:
        paths, count = best_paths(self.graph, self._sinks, self.gate_leads, shortest=True), len(self._terminals)
        ends = np.column_stack([np.arange(count), count + paths.start[self._terminals]])
        return ends, self._routed([way_from(paths.previous, vertex) for vertex in self._terminals.tolist()])

    def _routed(self, walks: list[list[int]]) -> Routed:
        found = [link for link, walk in enumerate(walks) if len(walk) > 1]
        paths, measures = [np.zeros((2, 2))] * len(walks), np.full((len(walks), 3), np.inf)
        for at, walk in enumerate(walks):
            if len(walk) == 1:
                paths[at], measures[at] = self.graph.xy[walk * 2], 0.0
        if not found:
            return Routed(paths, measures)
        vertices, link = np.concatenate([walks[at] for at in found]), np.repeat(found, [len(walks[at]) for at in found])
        inner = np.flatnonzero(np.diff(link) == 0)
        measures[found] = 0.0
        np.add.at(measures, link[inner], self._measures[arcs_between(self.graph, vertices[inner], vertices[inner + 1])])
        parent = np.full(len(vertices), ROOT)
        parent[inner] = inner + 1
        # The first points are made the layout's terminals, which keep their numbers when it is drawn.
        is_first = np.diff(link, prepend=-1) != 0
        order = np.argsort(~is_first, kind="stable")
        parent = np.where(parent >= 0, np.argsort(order)[parent], parent)[order]
        drawn = self._draw(Layout(self.graph.xy[vertices[order]], parent, len(found), vertices[order]))
        for at, path in zip(found, paths_of(drawn), strict=True):
            paths[at] = path
        return Routed(paths, measures)


def paths_of(layout: Layout) -> list[Floats]:
    """The way from each terminal to its root."""
    return [layout.xy[way_from(layout.parent, terminal)] for terminal in range(layout.terminals)]


def as_layout(paths: list[Floats]) -> Layout:
    """Polylines as a design in which each leads from a terminal to a sink of its own."""
    count = len(paths)
    first = count + np.cumsum([0, *(len(path) - 1 for path in paths)])
    onward = [np.append(np.arange(start + 1, stop), ROOT) for start, stop in pairwise(first)]
    xy = np.concatenate([[path[0] for path in paths], *(path[1:] for path in paths)])
    return Layout(xy, np.concatenate([first[:-1], *onward]), count)
