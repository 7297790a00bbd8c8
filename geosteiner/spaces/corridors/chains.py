"""The graph that the solver searches: one edge for each run of segments between two forks or sites."""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...model.arrays import Floats, Ints, ranges
from ...model.bends import Bends, turns_of
from ...model.layout import Layout
from ...solver.api.graph import Graph, arcs_between, make_graph
from .mesh import Mesh, lengths


class Chains(NamedTuple):
    """Edge `e` of the graph leaves the vertex `origin[e]` and passes `bends[first[e]:first[e + 1]]`."""

    graph: Graph
    sites: Ints  # the vertex of each
    origin: Ints
    first: Ints
    bends: Floats

    def draw(self, layout: Layout) -> Layout:
        """A design on the graph, with the bends of the corridors that it follows."""
        assert layout.vertices is not None
        points = np.flatnonzero(layout.parent >= 0)
        arcs = arcs_between(self.graph, layout.vertices[points], layout.vertices[layout.parent[points]])
        points, edges = points[arcs >= 0], self.graph.arcs["edge"][arcs[arcs >= 0]]
        counts = np.diff(self.first)[edges]
        points, edges, counts = points[counts > 0], edges[counts > 0], counts[counts > 0]

        bends = ranges(self.first[edges], self.first[edges] + counts)[1]
        backward = np.repeat(self.origin[edges] != layout.vertices[points], counts)
        bends = np.where(backward, np.repeat(self.first[edges] + self.first[edges + 1] - 1, counts) - bends, bends)
        parent = np.concatenate([layout.parent, len(layout.parent) + 1 + np.arange(len(bends))])
        beyond = len(layout.parent) + np.cumsum(counts)
        parent[beyond - 1], parent[points] = layout.parent[points], beyond - counts
        return Layout(np.concatenate([self.graph.xy[layout.vertices], self.bends[bends]]), parent, layout.terminals)


def contract(mesh: Mesh, spans: Floats, sites: Ints, lumps: Floats, rules: Bends, sharp: float) -> Chains:
    """Merge the segments between forks and sites. A bend stays where two edges would join the same vertices.

    The bends within an edge count among its lumps, and one that turns too much costs `sharp` more.
    """
    forks = np.bincount(mesh.ends.ravel(), minlength=len(mesh.xy)) != 2
    forks[sites] = True
    runs, joined = [], set()
    for path, segments in sorted(_runs(mesh, forks.tolist()), key=lambda run: len(run[1])):
        if path[0] == path[-1]:
            continue
        pair = min(path[0], path[-1]), max(path[0], path[-1])
        stops = [0, 1, len(segments)] if pair in joined else [0, len(segments)]
        joined.add(pair)
        runs += [(path[start : stop + 1], segments[start:stop]) for start, stop in pairwise(stops)]

    tips = [vertex for path, _ in runs for vertex in (path[0], path[-1])]
    kept, numbers = np.unique(np.array([*sites, *tips], np.int64), return_inverse=True)
    ends = numbers[len(sites) :].reshape(-1, 2)
    counts = np.array([len(segments) for _, segments in runs], np.int64)
    edge, parts = np.repeat(np.arange(len(runs)), counts), [segment for _, segments in runs for segment in segments]
    metres = lengths(*mesh.xy[mesh.ends.T])
    spans, metres = (np.bincount(edge, values[parts]).astype(np.float64) for values in (spans, metres))
    paid = np.bincount(edge, lumps[parts], len(runs)).astype(np.float64)
    if rules != Bends():
        passed = np.array([vertex for path, _ in runs for vertex in path], np.int64)
        turns = turns_of(mesh.xy[passed], np.repeat(np.arange(len(runs)), counts + 1))
        paid += np.bincount(turns.line, rules.cost(turns.angle) + sharp * rules.is_too_sharp(turns), len(runs))
    graph = make_graph(mesh.xy[kept], ends, spans, metres, paid)
    bends = mesh.xy[[vertex for path, _ in runs for vertex in path[1:-1]]]
    return Chains(graph, numbers[: len(sites)], ends[:, 0], np.append(0, np.cumsum(counts - 1)), bends)


def _runs(mesh: Mesh, forks: list[bool]) -> list[tuple[list[int], list[int]]]:
    """The vertices and the segments of each run from one fork to the next."""
    tips = mesh.ends.ravel()  # segment s has the tips 2s and 2s + 1
    order = np.argsort(tips, kind="stable")
    shared = np.flatnonzero(tips[order[:-1]] == tips[order[1:]])
    partners = np.zeros(len(tips), np.int64)  # at a bend, the tip of the other segment
    partners[order[shared]], partners[order[shared + 1]] = order[shared + 1], order[shared]
    vertex, partner, walked, runs = tips.tolist(), partners.tolist(), [False] * len(mesh.ends), []
    for tip in range(len(tips)):
        if forks[vertex[tip]] and not walked[tip // 2]:
            path, segments = [vertex[tip], vertex[tip ^ 1]], [tip // 2]
            while not forks[path[-1]]:
                tip = partner[tip ^ 1]
                path.append(vertex[tip ^ 1])
                segments.append(tip // 2)
            walked[segments[-1]] = True
            runs.append((path, segments))
    return runs
