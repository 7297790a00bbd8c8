"""Polylines over the ground, and the graph that has them for edges."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...model.arrays import Floats, Ints, ranges
from ...model.layout import Layout
from ..graph.graph import Graph, arcs_between, make_graph
from ..jit.decorators import kernel
from ..jit.threads import chunks, in_parallel, side_by_side
from ..terrain.ground import Ground
from ..terrain.spans import span_of, spans
from .grouping import as_complex, least_of_each, numbered

POINTS_AT_ONCE = 12_000  # of the routes from the vertices whose shortcuts are one job
SHORTCUT_GAIN = 0.004  # the least share that an edge must save over the two that it cuts across


class Routes(NamedTuple):
    """Route `r` is `points[first[r]:first[r + 1]]`: rows of x, y and the span so far."""

    first: Ints
    points: Floats

    @property
    def spans(self) -> Floats:
        return np.asarray(self.points[self.first[1:] - 1, 2])

    def lengths(self) -> Floats:
        steps = np.r_[0.0, np.hypot(np.diff(self.points[:, 0]), np.diff(self.points[:, 1]))]
        steps[self.first[:-1]] = 0.0
        return np.add.reduceat(steps, self.first[:-1]) if len(self.first) > 1 else np.zeros(0)

    def pick(self, chosen: Ints) -> Routes:
        starts, stops = self.first[chosen], self.first[chosen + 1]
        return Routes(np.r_[0, np.cumsum(stops - starts)], np.take(self.points, ranges(starts, stops)[1], axis=0))


def straight_routes(starts: Floats, ends: Floats, known_spans: Floats) -> Routes:
    """Those of the segments that are not blocked."""
    points = np.column_stack([starts, np.zeros(len(starts)), ends, known_spans])[np.isfinite(known_spans)]
    return Routes(2 * np.arange(len(points) + 1), points.reshape(-1, 3))


def spans_between(ground: Ground, starts: Floats, ends: Floats) -> Floats:
    segments = np.ascontiguousarray(np.hstack([starts, ends]), np.float64)
    parts = in_parallel(lambda part: spans(ground, segments[part.start : part.stop]), chunks(len(segments), 30_000))
    return np.concatenate([np.zeros(0), *parts])


def joined(parts: Sequence[Routes]) -> Routes:
    sizes = np.concatenate([[0], *(np.diff(part.first) for part in parts)])
    return Routes(np.cumsum(sizes), np.concatenate([np.zeros((0, 3)), *(part.points for part in parts)]))


def pulled(ground: Ground, routes: Routes) -> Routes:
    """The routes without the points that a straight step does as well without. It reuses their arrays."""
    _pull(ground, routes.first, routes.points)
    return Routes(routes.first, routes.points[: routes.first[-1]].copy())


@kernel
def _pull(ground: Ground, first: Ints, points: Floats) -> None:
    top, start = -1, 0
    for route in range(len(first) - 1):
        stop, behind, first[route] = first[route + 1], 0.0, top + 1
        for point in range(start, stop):
            x, y = points[point, 0], points[point, 1]
            total = 0.0 if point == start else points[top, 2] + points[point, 2] - behind
            behind = points[point, 2]
            while top > first[route]:
                bent = (total - points[top - 1, 2]) * (1 + 1e-9)
                direct = span_of(ground, points[top - 1, 0], points[top - 1, 1], x, y, bent)
                if direct > bent:
                    break
                top -= 1
                total = points[top, 2] + direct
            top += 1
            points[top, 0], points[top, 1], points[top, 2] = x, y, total
        start = stop
    first[-1] = top + 1


class RouteGraph:
    """The graph whose vertices are the places at which routes end, and any `others`.

    Of several routes between two vertices the cheapest is kept, unless one is among the first `preferred`.
    """

    def __init__(self, routes: Routes, others: Floats, preferred: int = 0) -> None:
        ends = np.column_stack([routes.first[:-1], routes.first[1:] - 1]).ravel()
        self._places, vertices = numbered(np.concatenate([np.take(routes.points, ends, axis=0)[:, :2], others]))
        self.ends, spans = vertices[: len(ends)].reshape(-1, 2), routes.spans

        def cheapest() -> Ints:
            low, high = np.minimum(*self.ends.T), np.maximum(*self.ends.T)
            kept = least_of_each(np.column_stack([low, high]), np.where(np.arange(len(low)) < preferred, -1.0, spans))
            return np.asarray(kept[low[kept] != high[kept]])

        kept, lengths = side_by_side(cheapest, routes.lengths)
        self.routes, xy = routes, self._places.view(np.float64).reshape(-1, 2)
        self.graph = make_graph(xy, np.take(self.ends, kept, axis=0), spans[kept], lengths[kept])
        self.graph.arcs["edge"] = kept[self.graph.arcs["edge"]]

    def vertices_at(self, xy: Floats) -> Ints:
        return np.searchsorted(self._places, as_complex(xy))

    def followed(self, tails: Ints, arcs: Ints) -> Routes:
        """The route of each arc, from the vertex that it leaves."""
        edges = self.graph.arcs["edge"][arcs]
        starts, stops, backward = self.routes.first[edges], self.routes.first[edges + 1], self.ends[edges, 0] != tails
        arc, rows = ranges(starts, stops)
        points = np.take(self.routes.points, np.where(backward[arc], (starts + stops - 1)[arc] - rows, rows), axis=0)
        points[:, 2] = np.abs(points[:, 2] - np.where(backward, self.graph.arcs["span"][arcs], 0.0)[arc])
        return Routes(np.r_[0, np.cumsum(stops - starts)], points)

    def drawn(self, layout: Layout) -> Layout:
        """A design on the graph with the bends of its edges."""
        assert layout.vertices is not None
        steps = np.flatnonzero((layout.parent >= 0) & (layout.vertices != layout.vertices[layout.parent.clip(0)]))
        arcs = arcs_between(self.graph, layout.vertices[steps], layout.vertices[layout.parent[steps]])
        steps = steps[arcs >= 0]  # a locked step is no edge
        routes = self.followed(layout.vertices[steps], arcs[arcs >= 0])
        step, rows = ranges(routes.first[:-1] + 1, routes.first[1:] - 1)
        return with_bends(layout, steps[step], routes.points[rows, :2])

    def shortcuts(self, ground: Ground, starts: Ints) -> Routes:
        """From some vertices to those two edges away, cutting the corner, so that lines take any bearing."""

        def cut_corners(part: range) -> Routes:
            tails, arcs = _two_hops(self.graph, starts[part.start : part.stop])
            both = self.followed(tails.ravel(), arcs.ravel())
            second = ranges(both.first[1:-1:2], both.first[2::2])
            both.points[second[1], 2] += self.graph.arcs["span"][arcs[:, 0]][second[0]]
            chained = Routes(both.first[::2].copy(), both.points)
            bent = chained.spans
            routes = pulled(ground, chained)
            return routes.pick(np.flatnonzero(routes.spans < (1 - SHORTCUT_GAIN) * bent))

        at_once = max(POINTS_AT_ONCE * len(self.graph.xy) // (len(self.routes.points) + 1), 1)
        return joined(list(in_parallel(cut_corners, chunks(len(starts), at_once))))


@kernel
def _two_hops(graph: Graph, starts: Ints) -> tuple[Ints, Ints]:
    """The cheapest two arcs, with their tails, from each of some vertices to each later one that is no neighbour."""
    first, arcs, room = graph.first, graph.arcs, 0
    for vertex in starts:
        for arc in range(first[vertex], first[vertex + 1]):
            room += first[arcs[arc].head + 1] - first[arcs[arc].head]
    tails, pairs, costs = np.empty((room, 2), np.int64), np.empty((room, 2), np.int64), np.empty(room)
    row_of, beside, count = np.zeros(len(first), np.int64), np.zeros(len(first), np.int64), 0
    for vertex in starts:
        earlier = count
        for arc in range(first[vertex], first[vertex + 1]):
            beside[arcs[arc].head] = vertex + 1
        for arc in range(first[vertex], first[vertex + 1]):
            middle = arcs[arc].head
            for onward in range(first[middle], first[middle + 1]):
                end, cost = arcs[onward].head, arcs[arc].span + arcs[onward].span
                if end > vertex and beside[end] != vertex + 1:
                    if row_of[end] <= earlier:
                        costs[count], count = np.inf, count + 1
                        row_of[end] = count
                    row = row_of[end] - 1
                    if cost < costs[row]:
                        costs[row], tails[row, 0], tails[row, 1] = cost, vertex, middle
                        pairs[row, 0], pairs[row, 1] = arc, onward
    return tails[:count], pairs[:count]


def with_bends(layout: Layout, steps: Ints, xy: Floats) -> Layout:
    """A design with more points. Each lies on the step from a point in `steps`, which is sorted; in order along it."""
    added, parent = len(layout.xy) + np.arange(len(steps)), layout.parent.copy()
    is_first, is_last = np.diff(steps, prepend=-1) != 0, np.diff(steps, append=-1) != 0
    parent[steps[is_first]] = added[is_first]
    parent = np.concatenate([parent, np.where(is_last, layout.parent[steps], added + 1)])
    return Layout(np.concatenate([layout.xy, xy]), parent, layout.terminals)


def divided(layout: Layout, spacing_m: float, steps: Ints | None = None) -> tuple[Layout, Ints]:
    """A design whose steps, or these ones, are cut in equal parts of at most a spacing; and the step of each point."""
    steps = np.flatnonzero(layout.parent >= 0) if steps is None else steps
    starts, ends = layout.xy[steps], layout.xy[layout.parent[steps]]
    parts = np.maximum(np.ceil(np.hypot(*(ends - starts).T) / spacing_m).astype(np.int64), 1)
    step, number = ranges(np.ones_like(parts), parts)
    xy = starts[step] + (number / parts[step])[:, None] * (ends - starts)[step]
    return with_bends(layout, steps[step], xy), np.r_[np.arange(len(layout.xy)), steps[step]]
