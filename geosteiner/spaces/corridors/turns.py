"""Each line's cheapest way along the corridors with its turns priced, which the graph's search cannot see."""

from __future__ import annotations

import heapq
import math
from cmath import phase
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.bends import LEAST_TURN, Bends
from ...model.clock import Clock
from ...model.forest import descend, gather, only, step_lengths
from ...model.layout import NEW, ROOT, Layout
from ...model.layouts import child_counts
from ...model.problem import Problem
from ...solver.api.routing import order_and_rates
from .mesh import Mesh, lengths


class Streets:
    """The open segments of the corridors, as the ways on from each vertex."""

    def __init__(self, mesh: Mesh, spans: Floats, lumps: Floats, rules: Bends) -> None:
        self._places, self._rules = (mesh.xy @ [1, 1j]).tolist(), rules
        self._segments: dict[tuple[complex, complex], tuple[int, int]] = {}  # a bridge's vertex may lie on another
        self._onward: list[dict[int, tuple[float, float, float]]] = [{} for _ in self._places]
        metres, is_open = lengths(*mesh.xy[mesh.ends.T]), np.isfinite(spans)
        self._least_multiplier = float((spans / metres.clip(1e-9))[is_open & (metres > 0)].min(initial=1.0))
        measures = zip(spans[is_open].tolist(), metres[is_open].tolist(), lumps[is_open].tolist(), strict=True)
        for (a, b), measure in zip(mesh.ends[is_open].tolist(), measures, strict=True):
            self._onward[a][b] = self._onward[b][a] = measure
            self._segments[self._places[a], self._places[b]] = a, b
            self._segments[self._places[b], self._places[a]] = b, a

    def reroute(self, problem: Problem, layout: Layout, clock: Clock) -> Layout:
        """A design with the same nodes. No path grows beyond its limit on length."""
        layout = problem.with_routes(layout)
        xy, parent, count = layout.xy, layout.parent.copy(), layout.terminals
        is_node = (child_counts(parent) != 1) | (np.arange(len(xy)) < count)
        is_node |= parent < 0 if layout.line_data is None else (parent < 0) | (layout.line_data["status"] != NEW)
        order, rates = order_and_rates(problem, layout, 1.0)
        slack, spent, added = _slack(problem, layout, order), np.zeros(len(xy)), list[complex]()
        places, following = (xy @ [1, 1j]).tolist(), list[int]()
        for start in order[::-1][(is_node & (parent >= 0))[order[::-1]]].tolist():
            points = [start, int(parent[start])]
            while not is_node[points[-1]]:
                points.append(int(parent[points[-1]]))
            spent[start], now = spent[points[-1]], [places[point] for point in points]
            way = [] if len(now) < 3 or clock.lacks() else self._better(now, rates[start].tolist())
            grown = np.abs(np.diff(way)).sum() - np.abs(np.diff(now)).sum()
            if way and spent[start] + grown <= slack[start]:
                first = len(xy) + len(added)
                parent[start], *onward = [*range(first, first + len(way) - 2), points[-1]]
                added, following, spent[start] = added + way[1:-1], following + onward, spent[start] + grown
        xy = np.concatenate([xy, np.array(added, complex).view(np.float64).reshape(-1, 2)])
        parent = np.r_[parent, np.array(following, np.int64)]
        kept = gather(parent, np.r_[is_node, np.zeros(len(added), bool)]) > 0
        return only(Layout(xy, parent, count), kept)

    def _step(self, way: Iterator[int], ahead: int, rates: list[float]) -> float:
        """The cost of a segment, with the turn into it. `way` goes back from its start to that of the line."""
        here, places, rules = next(way), self._places, self._rules
        span, length, lump = self._onward[here][ahead]
        cost, step = rates[0] * span + rates[1] * length + rates[2] * lump, places[ahead] - places[here]
        turned, back_m = 0.0, 0.0
        for before in way:
            behind = places[here] - places[before]
            turned += math.degrees(phase(step * behind.conjugate()))
            if abs(turned) > rules.max_bend + 1e-6:
                return math.inf
            if not back_m and abs(turned) > LEAST_TURN:
                cost += rules.per_bend + rules.per_degree * abs(turned)
            here, step, back_m = before, behind, back_m + abs(behind)
            if back_m >= rules.one_turn_m:
                break
        return cost

    def _better(self, now: list[complex], rates: list[float]) -> list[complex]:
        """A cheaper way between the ends of a line, by A* over the segments; empty if there is none."""
        steps = [self._segments.get(step, (-1, -1)) for step in pairwise(now)]
        path = [steps[0][0], *(end for _, end in steps)]
        if min(path) < 0 or list(pairwise(path)) != steps:
            return []
        ways_back = (map(path.__getitem__, range(at, -1, -1)) for at in range(len(steps)))
        bound = (1 - 1e-9) * sum(self._step(way, ahead, rates) for way, ahead in zip(ways_back, path[1:], strict=True))
        per_m, places = rates[0] * self._least_multiplier + rates[1], self._places
        waiting, came_from = [(0.0, 0.0, -1, -1, path[0])], dict[tuple[int, int], int]()

        def way_back(before: int, here: int) -> Iterator[int]:
            yield here
            while before >= 0:
                yield before
                before, here = came_from[before, here], before

        while waiting:
            _, cost, earlier, before, here = heapq.heappop(waiting)
            if (before, here) in came_from:
                continue
            came_from[before, here] = earlier
            if here == path[-1]:
                return [places[vertex] for vertex in way_back(before, here)][::-1]
            for ahead in self._onward[here].keys() - {before}:
                total = cost + self._step(way_back(before, here), ahead, rates)
                if (hoped := total + per_m * abs(places[ahead] - now[-1])) < bound:
                    heapq.heappush(waiting, (hoped, total, before, here, ahead))
        return []


def _slack(problem: Problem, layout: Layout, order: Ints) -> Floats:
    """By how much the way on from each point may grow."""
    roots, depths = descend(layout.parent, step_lengths(layout.xy, layout.parent))
    if problem.sink_leads is not None:
        leads = dict(zip((problem.sinks @ [1, 1j]).tolist(), problem.sink_leads.tolist(), strict=True))
        depths += [leads.get(place, 0.0) for place in (layout.xy[roots] @ [1, 1j]).tolist()]
    slack = np.full(len(depths), np.inf)
    slack[: layout.terminals] = (problem.limits - depths[: layout.terminals]).clip(0)
    for point in order[layout.parent[order] > ROOT].tolist():
        slack[layout.parent[point]] = min(slack[layout.parent[point]], slack[point])
    return slack
