"""The upper level while stations are sited: its tree for some of them, and what it costs to reach any other."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...formulate.formulation import Formulation
from ...model.arrays import Bools, Floats, Ints
from ...model.forest import descend, gather
from ...model.layout import UNCONNECTED, Layout
from ...model.loads import Loads
from ...model.prices import STEPPED, Prices
from ...model.progress import silent
from ...model.settings import Settings
from ...model.study import Study
from ...solver.api.graph import GraphSearch, best_paths, cost_of, layout_of
from ...solver.api.routing import rates_of
from ...spaces.space import Space
from ..duals import useful_options
from .graphs import graph_for


class Fed(NamedTuple):
    cost: float
    kept: Bools  # for each station: whether it pays to connect it
    layout: Layout | None = None  # on the graph
    rate: float = 0.0  # of a metre of span, for one usual station


class Feed:
    """The terminals of its space are the candidate stations. It heeds ratings, but no limit on drop."""

    def __init__(self, space: Space, formulation: Formulation, settings: Settings) -> None:
        self._served_by, self._settings = formulation.served_by, replace(settings, progress=silent)
        problem = replace(formulation.problem, junctions="anywhere", max_branches=np.inf)
        problem = replace(problem, prices=_by_capacity(space.study, problem.prices))
        self._task = graph_for(space, problem, self._settings).task(problem) if len(problem.xy) else None
        self._known: dict[bytes, Fed] = {}

    def tree(self, stations: Ints, loads: Loads, values: Floats | None = None) -> Fed:
        """A station whose value is less than the cost of reaching it is left out."""
        key = stations.tobytes() + loads.sums.tobytes() + (b"" if values is None else values.tobytes())
        if key not in self._known:
            self._known[key] = self._solved(stations, loads, values)
        return self._known[key]

    def potentials(self, fed: Fed, without_spurs: bool) -> Floats:
        """What a line from each candidate to a tree costs. A spur to one station goes if that moves."""
        if self._task is None:
            return np.zeros(len(self._served_by))
        (graph, terminals, sinks, problem), layout = self._task, fed.layout
        if layout is not None and layout.vertices is not None:
            is_station = (np.arange(len(layout.xy)) < layout.terminals) & (layout.parent != UNCONNECTED)
            sinks = np.union1d(sinks, layout.vertices[gather(layout.parent, is_station) > without_spurs])
        rate = fed.rate or float(rates_of(problem, problem.loads[-1:], 1.0)[0, :2].sum())
        costs = rate * best_paths(graph, sinks).span[terminals] + problem.per_line
        return np.asarray(np.append(costs, 0.0)[self._served_by])

    def _solved(self, stations: Ints, loads: Loads, values: Floats | None) -> Fed:
        needs_line = self._served_by[stations] >= 0
        if self._task is None or not needs_line.any():
            return Fed(0.0, np.ones(len(stations), bool))
        graph, terminals, sinks, problem = self._task
        own, which = np.unique(self._served_by[stations[needs_line]], return_inverse=True)
        sums = loads[needs_line].grouped(which, len(own))
        problem = replace(
            problem.only(own),
            flows=sums.sums,
            customers=None if problem.customers is None else sums.customers,
            values=None if values is None else np.bincount(which, values[needs_line].clip(0)).astype(np.float64),
        )
        search = GraphSearch(graph, terminals[own], sinks, problem, self._settings)
        layout = layout_of(tree := search.first_tree(None)[0])
        kept = np.ones(len(stations), bool)
        kept[needs_line] = (layout.parent[descend(layout.parent)[0]] != UNCONNECTED)[which]
        rate = rates_of(problem, problem.loads.mean(axis=0, keepdims=True), search.multiplier)[0]
        return Fed(cost_of(tree), kept, layout, float(rate[0] + rate[1] / search.multiplier))


def _by_capacity(study: Study, prices: Prices) -> Prices:
    if study.physics is None:
        return prices
    capacities, costs = study.physics.capacities().clip(max=1e100), study.physics.sizes.cost_per_km
    useful = useful_options(capacities, costs)
    return Prices(STEPPED, table=np.column_stack([capacities, costs])[useful], diversity=prices.diversity)
