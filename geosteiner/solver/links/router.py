"""What the search over links asks of the space in which they run, and the open plane's answers."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ...model.arrays import Array, Floats, Ints
from ...model.problem import Problem
from ..plane.baselines import nearest_on_trunks
from ..plane.metric import mapped, measures, metric_of
from ..tree.loads import of_flow
from ..tree.neighbours import delaunay_pairs
from ..tree.prices import rates_for, typed_prices

NEAREST = 12
SPAN, METRES, LUMP = range(3)


class Routed(NamedTuple):
    """Polylines, with a row of SPAN, METRES and LUMP for each. The span is inf where there is no way."""

    paths: list[Floats]
    measures: Floats


class Feeders(NamedTuple):
    """Ways from terminals to gates: the places at which a line may end at a sink."""

    terminal: Ints
    gate: Ints
    measures: Floats

    def pick(self, chosen: Ints) -> Feeders:
        return Feeders(self.terminal[chosen], self.gate[chosen], self.measures[chosen])


class Router:
    """Straight links. The gates are known once `feeders` has been called."""

    can_detour = True
    gates: Floats
    gate_accounts: Ints  # -1 in a problem with no accounts
    gate_leads: Floats

    def __init__(self, problem: Problem) -> None:
        self.problem, self._metric = problem, metric_of(problem.norm)
        # What each measure is worth in metres of span, at a usual flow. None is 0, so that inf stays inf.
        rates = np.array(rates_for(typed_prices(problem.prices), of_flow(float(np.mean(problem.flows))), 1.0))
        self.weights = np.maximum(rates / rates[:2].sum() if rates[:2].any() else np.array([1.0, 0, 0]), 1e-12)
        self.corners = np.zeros((0, 2))  # of no-go ground

    @property
    def sites(self) -> Floats:
        return np.concatenate([self.problem.xy, self.gates])

    def pairs(self) -> Ints:
        """The terminals that are worth linking: near ones, neighbours in a triangulation, and its other diagonals."""
        xy = mapped(self._metric, self.problem.xy)
        count, beside = len(xy), delaunay_pairs(xy)
        nearest = KDTree(xy).query(xy, list(range(1, min(3 * NEAREST, count) + 1)))[1]
        adjacent = [set[int]() for _ in range(count)]
        for one, other in beside.tolist():
            adjacent[one].add(other)
        pairs = [
            (one, other)
            for one, others in enumerate(nearest.tolist())
            for rank, other in enumerate(others)
            if rank <= NEAREST or len(adjacent[one] & adjacent[other]) > 1
        ]
        return distinct_pairs(np.concatenate([beside, pairs]))

    def feeders(self, most: int) -> Feeders:
        """From each terminal to the cheapest `most` of the point sinks and of the trunks' accounts."""
        problem, count = self.problem, len(self.problem.xy)
        accounts, leads = point_terms(problem)
        trunk_accounts = problem.trunk_accounts if problem.accounts is not None else np.full(len(problem.trunks), -1)
        groups = np.unique(trunk_accounts)
        feet = [nearest_on_trunks(problem.trunks[trunk_accounts == group], problem.xy)[1] for group in groups]
        places = np.stack([*(np.tile(sink, (count, 1)) for sink in problem.sinks), *feet], axis=1)
        steps = (places - problem.xy[:, None]).reshape(-1, 2)
        spans = measures(self._metric, steps).reshape(count, -1)
        accounts, leads = np.r_[accounts, groups], np.r_[leads, np.zeros(len(groups))]
        terminal, group = nearest_groups(spans, np.hypot(*steps.T).reshape(count, -1) + leads, most)
        gates, gate = np.unique(np.column_stack([group, places[terminal, group]]), axis=0, return_inverse=True)
        self.gates, of_gate = gates[:, 1:], gates[:, 0].astype(np.int64)
        self.gate_accounts, self.gate_leads = accounts[of_gate], leads[of_gate]
        return Feeders(terminal, gate.ravel(), self.steps(problem.xy[terminal], self.gates[gate.ravel()]))

    def routes(self, ends: Ints, length_price: float = 0.0) -> Routed:
        """The cheapest way between each two sites, if each metre costs `length_price` usual metres more."""
        paths = self.sites[ends]
        return Routed(list(paths), self.steps(paths[:, 0], paths[:, 1]))

    def all_pairs(self) -> tuple[Array, Array]:
        """For every two terminals, the weighted measures and the metres of the way between them."""
        xy = self.problem.xy
        found = np.empty((2, len(xy), len(xy)), np.float32)
        for row, place in enumerate(xy):
            steps = Router.steps(self, np.broadcast_to(place, xy.shape), xy)
            found[:, row] = steps @ self.weights, steps[:, METRES]
        return found[0], found[1]

    def shortest_feeders(self) -> tuple[Ints, Routed] | None:
        """The ends and the route of each terminal's shortest way to a sink, where the cheapest may not be that."""
        return None

    def steps(self, starts: Floats, ends: Floats) -> Floats:
        """The measures of straight steps."""
        steps = ends - starts
        return np.column_stack([measures(self._metric, steps), np.hypot(*steps.T), np.zeros(len(steps))])

    def measured(self, paths: Sequence[Floats]) -> Routed:
        if not len(paths):
            return Routed([], np.zeros((0, 3)))
        steps = self.steps(np.concatenate([path[:-1] for path in paths]), np.concatenate([path[1:] for path in paths]))
        return Routed(list(paths), np.add.reduceat(steps, np.cumsum([0, *(len(path) - 1 for path in paths[:-1])])))

    def polished(self, paths: list[Floats], flows: Floats, duals: Floats) -> Routed | None:
        """Better routes for links that carry these flows, if more care can find any."""
        return None


def point_terms(problem: Problem) -> tuple[Ints, Floats]:
    """The account and the lead of each point sink."""
    count = len(problem.sinks)
    accounts = np.full(count, -1) if problem.accounts is None else problem.sink_accounts
    return accounts, np.zeros(count) if problem.sink_leads is None else problem.sink_leads


def nearest_groups(spans: Floats, metres: Floats, most: int) -> tuple[Ints, Ints]:
    """In each row, the columns of the `most` least spans and of the least metres, but for those that are inf."""
    chosen = np.zeros(spans.shape, bool)
    np.put_along_axis(chosen, np.argsort(spans, axis=1, kind="stable")[:, :most], True, axis=1)
    chosen[np.arange(len(spans)), metres.argmin(axis=1)] = True
    rows, columns = np.nonzero(chosen & np.isfinite(spans))
    return rows, columns


def distinct_pairs(pairs: Ints) -> Ints:
    pairs = np.sort(pairs.astype(np.int64), axis=1)
    return np.unique(pairs[pairs[:, 0] != pairs[:, 1]], axis=0)
