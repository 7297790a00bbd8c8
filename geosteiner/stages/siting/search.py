"""The search for stations. The lower level is searched with every candidate as a sink, at the price of the station and
of its line to the upper level's tree. That tree is then laid anew for the stations in use, and the two costs together
say whether anything was gained.
"""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.cluster.vq import kmeans2
from scipy.spatial import KDTree

from ...assess.rules import violations
from ...assess.substations import served_by_stations
from ...assess.usage import sinks_reached
from ...formulate.formulation import Formulation
from ...model.arrays import Floats, Ints
from ...model.forest import descend, only
from ...model.layout import ROOT, UNCONNECTED, Layout
from ...model.loads import Loads
from ...model.settings import Settings
from ...physics.circuit import TOLERANCE
from ...solver.api.graph import GraphSearch, Variation, best_paths, layout_along
from ...spaces.space import Space
from ..duals import NEARLY_FULL, DropPrices
from ..judge import Judge, Rank, Verdict
from .feed import Fed, Feed
from .graphs import graph_for
from .recentring import recentred
from .splitting import split_at

UNSETTLED = frozenset({"bends"})
GROWTH, MOST_RISES = 1.3, 2  # of the number of stations from one start to the next; and starts in a row that lose
SETTLINGS = 3  # rounds for each start
TERMINALS, ROUNDS = (10, 60, 400, 2000, 15_000), (240, 85, 28, 24, 6)  # more terminals get fewer rounds
WORK_FOR_EACH, MOST_WORK = 8e3, 6e7  # of perturbation in a round: for each terminal, and in all
MANY, MOST_SPLITS = 2000, 5  # terminals, beyond which any cheap design is worth mending; and the tries for one
FEW = 60  # terminals, up to which rounds also start from stations that are drawn at random
SCATTER = 0.5  # of the price of a usual station, by which the candidates' prices are scattered at the most


class Siting(NamedTuple):
    rank: Rank  # of both levels together
    stations: Ints  # among the candidates
    layout: Layout  # of the lower level's problem, on the graph
    fed: Fed
    prices: DropPrices | None


class SitingSearch:
    """The sinks of its space are the candidates, in the order of the feed's terminals."""

    def __init__(self, space: Space, formulation: Formulation, feed: Feed, settings: Settings) -> None:
        self._judge, self._feed, self._settings = Judge(space, formulation), feed, settings
        study, problem = space.study, formulation.problem
        assert study.capacities is not None and problem.accounts is not None
        self._random, self._count = np.random.default_rng(abs(settings.seed)), len(problem.xy)
        self._first = None if study.physics is None else DropPrices(study, formulation, settings.seed)
        self.routing = graph_for(space, problem if self._first is None else self._first.applied_to(problem), settings)
        self._search = GraphSearch(*self.routing.task(problem), settings)
        self._problem = self._search.problem
        self._candidates = descend(problem.accounts["onward"])[0][self._problem.sink_accounts]  # at each sink
        self._needed = study.loads[formulation.wanted].together / study.capacities.capacity.max()
        self._most_flow = 1e300  # that the largest station can take, as far as its losses are known
        self._total = len(study.capacities.names)
        self.seen: dict[bytes, Siting] = {}

    def run(self) -> list[Siting]:
        """The best for each set of stations that was seen, from the best on."""
        best, level = self._scanned(), self._settings.level
        usual = np.exp(np.interp(np.log(self._count), np.log(TERMINALS), np.log(ROUNDS)))
        rounds, work = round(usual * level.repricing), min(WORK_FOR_EACH * self._count, MOST_WORK)
        for number in range(rounds):
            if self._settings.clock.lacks():
                break
            self._settings.progress("placing stations", number / rounds)
            start, scatter = best, SCATTER * self._random.random() ** 2 * (self._count <= FEW)
            if self._count <= FEW and self._random.random() < 0.4:
                start = self._started(self._shaken(best.stations), self._first)
            found = self._round(self._round(start, work, scatter), 0.0)
            if best.rank.excess or (self._count > MANY and found.rank.objective < best.rank.objective):
                self._mend(found)
            prices = best.prices if found.rank.excess > best.rank.excess else found.prices
            best = min(best, *self.seen.values(), key=lambda one: one.rank)._replace(prices=prices)
        return sorted(self.seen.values(), key=lambda one: one.rank)

    def _mend(self, siting: Siting) -> None:
        """Try more stations wherever a limit is broken. Among many stations, a round nearly always breaks some."""
        for _ in range(MOST_SPLITS):
            if not siting.rank.excess or self._settings.clock.lacks():
                return
            faults = [(one.x, one.y) for one in violations(self._verdict(siting.layout).priced, self._judge.space)]
            if not faults or (layout := split_at(siting.layout, np.array(faults), self._search.sinks)) is None:
                return
            siting = self._judged(layout, None)._replace(prices=siting.prices)
            self._remember(siting)

    def _scanned(self) -> Siting:
        """The best of starts with ever more stations, spread among the terminals."""
        number, rises, best, prices = max(np.ceil(self._needed), 1.0), 0, None, self._first
        while True:
            found = last = self._started(self._spread(int(number)), prices)
            for _ in range(SETTLINGS - 1):
                found = min(found, last := self._round(last, 0.0), key=lambda one: one.rank)
            prices = prices if last.rank.excess else last.prices
            is_far = found.rank.excess > 0 and number > 2 * self._needed
            rises = 0 if best is None or found.rank < best.rank else rises + (not best.rank.excess)
            best = found if best is None else min(best, found, key=lambda one: one.rank)
            if rises >= MOST_RISES or number >= min(self._count, self._total) or self._settings.clock.lacks():
                return best
            number = min(np.ceil(number * (2.0 if is_far else GROWTH)), self._count, self._total)

    def _spread(self, number: int) -> Ints:
        """The sinks that are nearest to the centres of so many clusters."""
        problem, weights = self._problem, self._problem.flows + 0.1 * (self._problem.flows.mean() or 1.0)
        drawn = problem.xy[self._random.choice(self._count, 4 * self._count, p=weights / weights.sum())]
        with warnings.catch_warnings(action="ignore"):  # a cluster may be empty
            centres = kmeans2(
                drawn - drawn[0], min(number, len(np.unique(drawn, axis=0))), minit="++", seed=self._random
            )[0]
        return np.unique(KDTree(problem.sinks).query(centres + drawn[0])[1])

    def _shaken(self, stations: Ints) -> Ints:
        """The sinks of some of the stations, and a few others."""
        sinks = np.flatnonzero(np.isin(self._candidates, stations))
        kept = sinks[self._random.random(len(sinks)) < self._random.random()]
        more = max(len(sinks) - len(kept) + int(self._random.integers(-1, 2)), int(not len(kept)))
        return np.union1d(kept, self._random.integers(len(self._candidates), size=more))

    def _started(self, sinks: Ints, prices: DropPrices | None) -> Siting:
        """From each terminal's shortest way to one of some sinks."""
        search, stations = self._search, np.unique(self._candidates[sinks])
        seeds = search.sinks[sinks]
        layout = layout_along(search.graph, best_paths(search.graph, seeds).previous, search.terminals, seeds)
        even = self._judge.study.loads.grouped(np.arange(len(self._judge.study.flows)) % len(stations), len(stations))
        fed = self._feed.tree(stations, even)
        return self._round(Siting(Rank(np.inf, np.inf), stations, layout, fed, prices), 0.0, recentres=False)

    def _round(self, start: Siting, work: float, scatter: float = 0.0, *, recentres: bool = True) -> Siting:
        search, problem, random = self._search, self._problem, self._random
        assert problem.accounts is not None
        potentials = self._feed.potentials(start.fed, without_spurs=random.random() < 0.75)
        usual = float(problem.accounts["cost"][0] + np.median(potentials))
        potentials = potentials + scatter * usual * random.random(len(potentials))
        accounts = problem.accounts.copy()
        accounts["cost"][: self._total] += potentials
        for name in ("capacity", "step_flows"):
            accounts[name][: self._total] *= min(self._most_flow / problem.accounts["capacity"][0], 1.0)
        problem = replace(problem, accounts=accounts)
        problem = problem if start.prices is None else start.prices.applied_to(problem)
        layout = start.layout
        if recentres:
            at_vertices = np.full(len(search.graph.xy), np.inf)
            at_vertices[search.sinks] = potentials[self._candidates]
            layout = recentred(search.graph, problem, layout, at_vertices)
        found = search.vary(problem, layout, Variation(int(random.integers(2**31)), work))
        return start if found is None else self._judged(found, start.prices)

    def _judged(self, layout: Layout, prices: DropPrices | None, *, prunes: bool = True) -> Siting:
        study = self._judge.study
        verdict = self._verdict(layout)
        assert verdict.priced.usage is not None
        stations = np.flatnonzero(verdict.priced.usage.used)
        loads: Loads = served_by_stations(verdict.priced, study)[stations]
        if prunes and self._problem.values is not None:
            kept = self._feed.tree(stations, loads, self._worth(verdict)[stations]).kept
            if not kept.all():
                return self._judged(self._without(layout, stations[~kept]), prices, prunes=False)
        self._learn_losses(verdict)
        if prices is not None:
            (prices := prices.fork()).learn(verdict)
        fed, (excess, objective) = self._feed.tree(stations, loads), verdict.rank(UNSETTLED)
        found = Siting(Rank(excess, objective + fed.cost), stations, layout, fed, prices)
        self._remember(found)
        return found

    def _verdict(self, layout: Layout) -> Verdict:
        return self._judge.verdict(self._judge.formulation.joined(self.routing.draw(layout)), is_trial=True)

    def _remember(self, found: Siting) -> None:
        if found.rank <= self.seen.get(found.stations.tobytes(), found).rank:
            self.seen[found.stations.tobytes()] = found

    def _learn_losses(self, verdict: Verdict) -> None:
        if (sized := verdict.priced.sized) is not None and sized.supply is not None:
            shares = sized.supply.shares(sized.unheeding or sized.state)
            if shares.max() > NEARLY_FULL and not sized.state.over.max() > TOLERANCE:
                self._most_flow = float(abs(sized.supply.flows[shares.argmax()]) / shares.max())

    def _worth(self, verdict: Verdict) -> Floats:
        """For each candidate, the value of its terminals less the cost of it and of their lines."""
        priced, study = verdict.priced, self._judge.study
        assert study.capacities is not None and study.capacities.stations is not None and priced.usage is not None
        reached, offered = sinks_reached(priced, study, study.capacities), study.capacities.stations
        served = np.flatnonzero(priced.connected)
        worth = np.bincount(reached[served], study.capacities.values[served], self._total)
        costs = np.bincount(reached[priced.lines.starts], priced.costs, self._total)
        return np.asarray(worth - costs - offered.costs[offered.chosen(priced.usage.load)])

    def _without(self, layout: Layout, stations: Ints) -> Layout:
        assert layout.vertices is not None
        is_closed = np.isin(layout.vertices, self._search.sinks[np.isin(self._candidates, stations)])
        kept = ~(is_closed & (layout.parent == ROOT))[descend(layout.parent)[0]]
        parent = np.where(kept, layout.parent, UNCONNECTED)
        kept[: layout.terminals] = True
        return replace(only(replace(layout, parent=parent), kept), vertices=layout.vertices[kept])
