"""A quick design for one choice of the terminals to connect and of the sinks that are full."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from ...formulate.formulation import Formulation
from ...model.arrays import Bools, Floats, Ints
from ...model.forest import descend, gather, step_lengths
from ...model.layout import Layout
from ...model.problem import Problem
from ...model.progress import silent
from ...model.settings import Settings
from ...solver.api.graph import GraphSearch
from ...solver.api.plane import PlaneSearch, homes_of
from ...spaces.space import Space
from ..duals import DropPrices
from ..judge import Rank
from ..routing import OnGraph, routing_for


class Trial(NamedTuple):
    rank: Rank
    chosen: Bools  # of the terminals
    # For each sink of `Capacities`:
    full: Bools
    loads: Floats
    outlets: Ints  # the sink at which its network ends
    depths: Floats  # the metres to that
    burdens: Floats  # for each terminal, about what the network costs, or would cost, for its sake


class Trials:
    """In its space's study, each sink that may be full is a terminal too."""

    def __init__(self, space: Space, formulation: Formulation, settings: Settings) -> None:
        study, problem = space.study, formulation.problem
        capacities, self.count = study.whole.capacities, len(study.whole.flows)
        assert capacities is not None
        self.study, self.capacities, self._served_by = study, capacities, formulation.served_by
        self.wanted, self.flows = formulation.wanted[: self.count], study.loads.in_greatest_case[: self.count]
        self.fillable = np.zeros(0, np.int64) if study.filled is None else study.filled.sinks
        self._can_pass = self._served_by[self.count :] >= 0
        self.sign = 1.0 if self.flows.sum() >= 0 else -1.0
        self.prices = capacities.terminal_costs - np.nan_to_num(capacities.values, posinf=0.0)  # of connecting each
        self._settings = replace(settings, effort="normal", progress=silent)
        self._xy = shapely.get_coordinates(study.terminals.geometry.array)
        if study.physics is not None:
            problem = DropPrices(study, formulation, settings.seed).applied_to(problem)
            if len(self.fillable):  # prices on drop would depend on which sink is full
                problem = replace(problem, duals=None)
        routing = routing_for(space, problem, settings, None)
        self._task = routing.task(problem) if isinstance(routing, OnGraph) else None
        if self._task is not None:
            xy = self._task.graph.xy
            problem = replace(self._task.problem, xy=xy[self._task.terminals], sinks=xy[self._task.sinks])
        self._problem = replace(problem, values=None)
        self._sink_at = np.zeros(len(problem.sinks), np.int64)
        if problem.accounts is not None:
            self._sink_at = descend(problem.accounts["onward"])[0][problem.sink_accounts]

    @property
    def may_fill(self) -> Ints:
        return self.fillable[self._can_pass]

    @property
    def size(self) -> int:
        """About the work of a trial."""
        return len(self._problem.xy) * (100 if self._task is None else max(100, len(self._task.graph.xy) // 20))

    def run(self, chosen: Bools, full: Bools, work: float = 0.0) -> Trial:
        capacities, problem = self.capacities, self._problem
        taken = np.where(full, self.sign * capacities.capacity, 0.0)
        is_active, flows = np.r_[chosen, full[self.fillable]], np.r_[self.flows * chosen, -taken[self.fillable]]
        is_active &= self._served_by >= 0
        places = self._served_by[is_active]
        kept, is_open = np.isin(np.arange(len(problem.xy)), places), ~full[self._sink_at]
        own = np.bincount(places, flows[is_active], len(kept)).astype(np.float64)
        problem = replace(problem, flows=np.abs(own), cases=own[:, None] if (own < 0).any() else None)
        problem = replace(problem.only(kept).with_sinks(is_open), max_sinks=problem.max_sinks - full.sum())
        overload, money, layout = self._searched(problem, kept, is_open, work)
        money += (capacities.cost + capacities.cost_per_flow * np.abs(taken))[full].sum() + self.prices[chosen].sum()

        roots, steps = descend(layout.parent)[0], step_lengths(layout.xy, layout.parent)
        carried = gather(layout.parent, np.pad(own[kept], (0, len(roots) - layout.terminals)))
        ends = np.zeros(len(roots), np.int64)
        if is_open.any():
            ends = self._sink_at[is_open][KDTree(problem.sinks).query(layout.xy[roots])[1]]
        if len(problem.trunks) and problem.accounts is not None:
            homes = homes_of(replace(problem, sink_leads=None), layout.xy[roots])
            ends[homes.on_trunk] = descend(problem.accounts["onward"])[0][
                problem.trunk_accounts[homes.segment[homes.on_trunk]]
            ]
        loads = taken + np.bincount(ends[: layout.terminals], own[kept], len(full))
        points, outlets, depths = (np.cumsum(kept) - 1)[self._served_by], np.arange(len(full)), np.zeros(len(full))
        at = points[self.count :][full[self.fillable]]
        outlets[full], depths[full] = ends[at], descend(layout.parent, steps)[1][at]
        burdens = self._burdens(layout, steps / 1000, np.abs(carried), np.where(is_active, points, -1)[: self.count])
        return Trial(Rank(overload, money), chosen, full, loads.astype(np.float64), outlets, depths, burdens)

    def _searched(self, problem: Problem, kept: Bools, is_open: Bools, work: float) -> tuple[float, float, Layout]:
        if not kept.any():
            return 0.0, 0.0, Layout(self._xy[:1], np.array([-1]), 0)
        if self._task is None:
            plane = PlaneSearch(problem, self._settings, 0)
            return plane.estimate(plane.first_tree(None, False)[0], work)
        graph, terminals, sinks, _ = self._task
        search = GraphSearch(graph, terminals[kept], sinks[is_open], problem, self._settings)
        return search.estimate(search.first_tree(None)[0], work)

    def _burdens(self, layout: Layout, km: Floats, carried: Floats, points: Ints) -> Floats:
        """A terminal's share of the lines on its path, and a spur to those if it has none."""
        per_km, flows = self.price_per_km, np.abs(self.flows)
        on_path = descend(layout.parent, km * per_km(carried) / carried.clip(flows.mean() or 1.0))[1]
        away_m, nearest = KDTree(layout.xy).query(self._xy[: self.count])
        spurs = np.where(points < 0, away_m / 1000 * per_km(flows), 0.0)
        return np.asarray(spurs + flows * on_path[np.where(points < 0, nearest, points)])

    def price_per_km(self, flows: Floats) -> Floats:
        if (model := self.study.physics) is None:
            return self.study.cost.per_km(flows)
        order = np.argsort(capacities := model.capacities())
        return np.interp(flows, capacities[order], model.sizes.cost_per_km[order])
