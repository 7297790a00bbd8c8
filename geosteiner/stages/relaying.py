"""Giving some lines of a priced design other routes."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from ..assess.priced import Priced
from ..model.arrays import Array, Floats, Ints
from ..model.forest import only, way_from
from ..model.layout import Layout
from ..model.layouts import line_data_of
from ..model.tolerances import SAME_PLACE_M
from .job import Design, Job
from .routing import AlongCorridors

MOST_VERDICTS = 16


def relaid(priced: Priced, paths: Mapping[int, Floats]) -> Layout:
    """The layout in which each of some lines has another path between its ends."""
    layout, lines = priced.layout, priced.lines
    xy, parent, data, gone = [layout.xy], layout.parent.tolist(), line_data_of(layout), list[int]()
    sources = list(range(len(parent)))
    for line, path in paths.items():
        start, end, point = int(lines.starts[line]), int(lines.ends[line]), parent[lines.starts[line]]
        while point != end:
            gone.append(point)
            point = parent[point]
        parent[start], *onward = [*range(len(parent), len(parent) + len(path) - 2), end]
        xy, parent, sources = [*xy, path[1:-1]], parent + onward, sources + [start] * len(onward)
    whole = Layout(np.concatenate(xy), np.array(parent), layout.terminals, None, data[sources])
    return only(whole, ~np.isin(np.arange(len(parent)), gone))


def with_those_that_gain(job: Job, design: Design, changes: list[int], make: Callable[[list[int]], Layout]) -> Design:
    """The judge is offered all of some changes together, and then halves of whatever it turns down."""
    waiting, taken = [changes] * bool(changes), list[int]()
    for _ in range(MOST_VERDICTS):
        if not waiting or job.settings.clock.lacks():
            break
        part = waiting.pop(0)
        if job.better(design, found := replace(design, whole=make(taken + part)), job.margin) is found:
            design, taken = found, taken + part
        elif len(part) > 1:
            waiting += [part[: len(part) // 2], part[len(part) // 2 :]]
    return design


class StreetPaths:
    """The cheapest ways along the corridors' segments, at any weights for those."""

    def __init__(self, routing: AlongCorridors) -> None:
        self.mesh, self.spans, self.lumps = routing.segments
        ends, count = self.mesh.ends, len(self.mesh.xy)
        tails, heads = ends.T.ravel(), ends[:, ::-1].T.ravel()
        self._keys, first = np.unique(tails * count + heads, return_index=True)
        self._segment = first % len(ends)
        starts = np.searchsorted(self._keys, np.arange(count + 1) * count).astype(np.int32)
        self._matrix = csr_array((np.ones(len(first)), heads[first].astype(np.int32), starts), (count, count))
        used = np.unique(ends)
        self._used, self._vertices = used, KDTree(self.mesh.xy[used])

    @cached_property
    def index(self) -> shapely.STRtree:
        return shapely.STRtree(shapely.linestrings(self.mesh.steps))

    def vertices(self, xy: Floats) -> Ints:
        """-1 where there is none."""
        away, nearest = self._vertices.query(xy)
        return np.where(away <= SAME_PLACE_M, self._used[nearest], -1)

    def segments(self, path: Floats) -> Ints:
        """That each step of a path follows, or -1."""
        vertices = self.vertices(path)
        keys = np.where(
            np.minimum(vertices[:-1], vertices[1:]) < 0, -1, vertices[:-1] * len(self.mesh.xy) + vertices[1:]
        )
        at = self._keys.searchsorted(keys).clip(max=len(self._keys) - 1)
        return np.where(self._keys[at] == keys, self._segment[at], -1)

    def sweep(self, weights: Floats, vertex: int, limit: float = np.inf) -> tuple[Floats, Array]:
        """What it costs from each vertex to one, and the next vertex on that way."""
        self._matrix.data = weights[self._segment] + 1e-9
        costs, onward = dijkstra(self._matrix, True, vertex, True, limit=limit)
        return costs, onward

    def path(self, weights: Floats, ends: Floats, limit: float = np.inf) -> Floats | None:
        """None unless both ends are vertices, with a way between them that costs less than the limit."""
        start, end = self.vertices(ends).tolist()
        if min(start, end) < 0 or start == end:
            return None
        costs, onward = self.sweep(weights, end, limit)
        return (
            np.vstack([ends[0], self.mesh.xy[way_from(onward, start)[1:-1]], ends[1]]) if costs[start] < limit else None
        )
