"""The search's own design for arcs with fixed and per-flow costs, from which the exact methods start."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.layout import Layout
from ...model.prices import FORMULA, Prices
from ...model.problem import Problem
from ...model.settings import Settings
from ..graph.graph import Graph, make_graph
from ..graph.paths import best_paths
from ..search.on_graph import GraphSearch, work_on_graph
from ..tree.loading import layout_of
from .charges import Charges, Forest, Incumbent, merge_paths, paths_of

PIVOTS = 12


class ForestSearch:
    """The engine takes each edge both ways, so on a directed graph a design of its may be of no use."""

    def __init__(self, charges: Charges, settings: Settings) -> None:
        self._charges, count = charges, len(charges.is_sink)
        order = np.argsort(charges.fixed + charges.per_flow * charges.flows.mean(), kind="stable")
        self._keys, first = np.unique((charges.tail * count + charges.head)[order], return_index=True)
        self._arcs = order[first]
        ends = np.sort(np.column_stack([charges.tail, charges.head])[order], axis=1)
        edges = np.unique(ends @ [count, 1], return_index=True)[1]
        fixed, per_flow = charges.fixed[order[edges]], charges.per_flow[order[edges]]

        # The engine's step costs (a + b * flow) * span + lump.
        spans = per_flow if per_flow.any() else fixed
        a = float(np.min(fixed[spans > 0] / spans[spans > 0], initial=np.inf)) if spans.any() else 1.0
        lumps, spans = (fixed - a * spans).clip(0), spans + 1e-9 * (spans.mean() or 1.0)
        lumps[lumps < 1e-9 * fixed] = 0.0
        graph = make_graph(np.zeros((count, 2)), ends[edges], spans, spans, lumps)
        graph, sinks = graph._replace(xy=_coordinates(graph, charges.terminals)), np.flatnonzero(charges.is_sink)
        prices, limits = Prices(FORMULA, 1000 * a, 1000.0 * per_flow.any()), np.full(len(charges.flows), np.inf)
        problem = Problem(graph.xy[charges.terminals], charges.flows, limits, graph.xy[sinks], prices)
        self._search = GraphSearch(graph, charges.terminals, sinks, problem, settings)
        self._tree = self._search.from_nothing()

    def improve(self, best: Incumbent, settings: Settings) -> None:
        """Perturb the design further, and offer it."""
        search, count = self._search, len(self._charges.terminals)
        search.settings = replace(settings, seed=search.settings.seed + 1)
        search.perturb(self._tree, work_on_graph(count, True), 30 * count + 100)
        if (forest := self._forest(layout_of(self._tree))) is not None:
            best.offer(merge_paths(self._charges.terminals, self._charges.head, paths_of(forest)))

    def _forest(self, layout: Layout) -> Forest | None:
        assert layout.vertices is not None
        vertex, parent = layout.vertices.astype(np.int64), layout.parent
        going = np.flatnonzero((parent >= 0) & (vertex != vertex[parent.clip(0)]))
        keys, arc = vertex[going] * len(self._charges.is_sink) + vertex[parent[going]], np.full(len(vertex), -1)
        if (parent[: layout.terminals] < 0).any() or not np.isin(keys, self._keys).all():
            return None
        arc[going] = self._arcs[self._keys.searchsorted(keys)]
        return Forest(vertex, parent, arc, layout.terminals)


def _coordinates(graph: Graph, terminals: Ints) -> Floats:
    """Places that tell the engine which terminals are near each other, by pivot MDS (Brandes and Pich, 2007)."""
    columns, nearest, pivot = [], np.full(len(terminals), np.inf), terminals[:1]
    for _ in range(PIVOTS):
        columns.append(np.nan_to_num(best_paths(graph, pivot).span, posinf=0.0))
        nearest = np.minimum(nearest, columns[-1][terminals])
        pivot = terminals[[nearest.argmax()]]
    squares = np.column_stack(columns) ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    xy = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -2:]
    return np.asarray(1e5 * xy / (np.ptp(xy) or 1.0) + np.random.default_rng(0).random(xy.shape))
