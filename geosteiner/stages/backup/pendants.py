"""Dead ends of the corridors that need no backup. A ring passes their mouths, and they hang on it as trees."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...model.arrays import Ints
from ...model.forest import descend, renamed
from ...model.layout import ROOT, UNCONNECTED, Layout
from ...model.layouts import in_use, line_data_of
from ...model.problem import Problem
from ...solver.api.graph import layout_along
from ...solver.api.links import GraphRouter
from ...solver.api.rings import RingNeeds
from ...solver.api.routing import design_flows
from ..routing import AlongCorridors


class Pendants:
    def __init__(self, routing: AlongCorridors, problem: Problem, needs: RingNeeds) -> None:
        self._routing, self._task = routing, routing.task(problem)
        terminals, graph = self._task.terminals, self._task.graph
        self._onward = np.full(len(graph.xy), -1) if problem.junctions == "sites" else self._peeled(needs)
        steps = np.where(self._onward >= 0, np.hypot(*(graph.xy[self._onward] - graph.xy).T), 0.0)
        roots, sums = descend(self._onward, steps)
        mouths, metres = roots[terminals], sums[terminals]
        self.is_useful, self._metres = bool((mouths != terminals).any()), metres
        self._mouths, self._group = np.unique(mouths, return_inverse=True)
        rooms = np.full(len(self._mouths), np.inf)
        np.minimum.at(rooms, self._group, np.broadcast_to(needs.rooms, len(terminals)))
        self.needs = needs._replace(marked=np.bincount(self._group, needs.marked) > 0, rooms=rooms)

    def _peeled(self, needs: RingNeeds) -> Ints:
        """For each vertex of a dead end that may be a spur, the next toward its mouth; else -1."""
        graph, terminals, sinks, problem = self._task
        count = len(graph.xy)
        loads, marked, onward = np.zeros((count, problem.loads.shape[1])), np.zeros(count), np.full(count, -1)
        np.add.at(loads, terminals, problem.loads)
        np.add.at(marked, terminals, needs.marked)
        tails, heads = np.arange(count).repeat(np.diff(graph.first)), graph.arcs["head"]
        is_fixed = np.isin(np.arange(count), sinks)
        if problem.values is not None:  # whether each is worth its own line is left to the search
            is_fixed[terminals[np.isfinite(problem.values)]] = True
        while True:
            is_left = (onward[tails] < 0) & (onward[heads] < 0)
            leaves = is_left & (np.bincount(tails[is_left], minlength=count) == 1)[tails] & ~is_fixed[tails]
            leaves &= ~np.isin(heads, sinks)
            ends, mouths = tails[leaves], heads[leaves]
            flows = design_flows(problem, loads[ends])
            is_spur = ((marked[ends] == 0) | (flows <= needs.max_unsecured)) & (flows <= problem.max_flow / 2)
            is_spur &= flows <= needs.sizes[-1, 0] / 2 if len(needs.sizes) else True
            if not is_spur.any():
                return onward
            ends, mouths = ends[is_spur], mouths[is_spur]
            onward[ends] = mouths
            np.add.at(loads, mouths, loads[ends])
            np.add.at(marked, mouths, marked[ends])

    def router(self) -> GraphRouter:
        """Its terminals are the mouths, with the loads behind them."""
        graph, _, sinks, problem = self._task
        named, limits = ("flows", "customers", "values"), np.full(len(self._mouths), np.inf)
        sums = {name: np.bincount(self._group, part) for name in named if (part := getattr(problem, name)) is not None}
        np.minimum.at(limits, self._group, problem.limits - self._metres)
        gathered = replace(problem, xy=graph.xy[self._mouths], limits=limits, fees=None, **sums)  # type: ignore[arg-type]
        return GraphRouter(graph, self._mouths, sinks, gathered, self._routing.draw)

    def restored(self, rings: Layout) -> Layout:
        """A layout of the problem's own terminals."""
        graph, terminals = self._task.graph, self._task.terminals
        on_graph = layout_along(graph, self._onward, terminals, self._mouths)
        assert on_graph.vertices is not None
        trees, roots = self._routing.draw(on_graph), np.flatnonzero(on_graph.parent == ROOT)
        names = np.arange(len(trees.xy))
        names[roots] = len(trees.xy) + np.searchsorted(self._mouths, on_graph.vertices[roots])
        parent = np.r_[renamed(trees.parent, names), renamed(rings.parent, len(trees.xy) + np.arange(len(rings.xy)))]
        parent[np.flatnonzero(parent[descend(parent)[0]] == UNCONNECTED)] = UNCONNECTED
        data = np.append(line_data_of(trees), line_data_of(rings))
        return in_use(Layout(np.r_[trees.xy, rings.xy], parent, len(terminals), None, data), 0, data["is_open"] > 0)
