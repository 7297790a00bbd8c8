"""The search among a list of links: rounds of annealing on all cores, each ended by recombining the feeders seen."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.clock import Clock
from ...model.forest import descend, gather
from ...model.settings import Settings
from ..jit.threads import in_parallel
from ..tree.prices import design_flows
from .annealing import KEPT_LIMIT, Record, anneal
from .candidates import Candidates
from .forest import load_design
from .partitioning import Pool, recombined
from .sinks import move_sinks
from .state import COST, CROSSED, MEASURES, Instance, LinkForest, make_forest
from .untangling import untangled

WORKERS = 4
BATCH = 4_000_000  # work between looks at the clock
LEAST_BATCHES = 12
SLOTS, WIDEST = 2**14, 40  # feeders that each worker remembers, and the most terminals in one
ILLEGAL = 1e7  # usual links, for each unit over a limit, when designs are compared
PENALTIES = (0.05, 1e4)  # the least and the greatest, likewise
ANNEALING_SHARE = 0.7  # of a round's time
WORK_FOR_AN_ITERATION = 20_000  # of annealing, for each that the simplex method may then take
AGREED = 2e-5  # designs whose costs differ by this share are as good as the same
UNTANGLED_TERMINALS = 5000  # in all, of the designs that are given detours after a round
NOBODY = np.zeros(0, np.int64)


class Round(NamedTuple):
    """Temperatures are in usual links. A conflict costs `per_conflict` times its weight, or is forbidden if 0."""

    share: float
    hottest: float
    coldest: float
    per_conflict: float = 0.0
    is_fresh: bool = False


STRICT = Round(0.0, 0.0, 0.0)


class LinkSearch:
    """Holds the best design so far, as a link for each terminal."""

    def __init__(self, links: Candidates, settings: Settings, start: Ints | None = None) -> None:
        self.links, self.settings, self.count = links, settings, links.count
        self.random, self.unit = np.random.default_rng(abs(settings.seed)), links.usual()[2]
        self.best, self._everybody = np.full(self.count, -1), np.arange(self.count)
        flows = np.sort(links.problem.flows) * (not links.problem.is_uneven)
        width = min(int(np.searchsorted(np.cumsum(flows), links.problem.max_flow * 1.000001, "right")), WIDEST)
        self._pools = [
            (np.zeros(SLOTS, np.int64), np.zeros(SLOTS), np.zeros((SLOTS, max(width, 1)), np.int32))
            for _ in range(WORKERS)
        ]
        self._penalties = np.r_[1.0, np.full(MEASURES - 1, self.unit)]
        instance, record = links.instance(), self._record(0, STRICT)
        forest = self.loaded(self.best if start is None else start, instance)
        forest.penalties[1:] = PENALTIES[1] * self.unit
        anneal(instance, forest, record, NOBODY, self._everybody, 0, 0.0)
        self.best = record.best

    def run(self, rounds: Sequence[Round], work: float, rivals: Sequence[Ints] = ()) -> None:
        """Stops early if all workers, each from nothing, come to the best design.

        `rivals` are other designs. A round goes on from one that is better by its rules, even if it has conflicts.
        """
        for rival in rivals:
            self.offer(self.untangled(rival))
        may_bend = self.links.checks and self.links.router.can_detour
        for number, planned in enumerate(rounds):
            if self.settings.clock.lacks():
                break
            rules = planned if may_bend else planned._replace(per_conflict=0.0)
            score, clock = partial(self.score, rules=rules), self.settings.clock.share(1 / (len(rounds) - number))
            start = np.full(self.count, -1) if rules.is_fresh else min([self.best, *rivals], key=score)
            found = self._round(
                start, rules, work * rules.share / WORKERS, clock.share(ANNEALING_SHARE), (number, len(rounds))
            )
            found.append(self._recombined(min([*found, self.best], key=score), rules, work * rules.share))
            scores = list(map(score, found))
            for at in np.argsort(scores, kind="stable")[: max(UNTANGLED_TERMINALS // self.count, 2)]:
                self.offer(self.untangled(found[at]))
            scores.append(self.score(self.best))
            if rules.is_fresh and max(scores) - min(scores) <= AGREED * max(scores) < self.unit:
                break

    def offer(self, chosen: Ints) -> bool:
        """Keep a design if it is the best so far."""
        if is_better := self.score(chosen) < self.score(self.best) * (1 - 1e-12):
            self.best = chosen
        return is_better

    def loaded(self, chosen: Ints, instance: Instance, seed: int = 1) -> LinkForest:
        forest = make_forest(instance, self._penalties, seed)
        load_design(instance, forest, chosen)
        return forest

    def score(self, chosen: Ints, rules: Round = STRICT) -> float:
        if self.links.is_full:
            self.links.crossings_in(chosen)
        totals = self.loaded(chosen, self.links.instance(not rules.per_conflict)).totals
        totals[1:][totals[1:] < KEPT_LIMIT] = 0.0
        return float(totals @ self._weights(rules))

    def money(self, chosen: Ints) -> float:
        """What a design costs, whatever limits it breaks."""
        return float(self.loaded(chosen, self.links.instance()).totals[COST])

    def untangled(self, chosen: Ints) -> Ints:
        return untangled(self.links, chosen, self.settings.clock)

    def _weights(self, rules: Round) -> Floats:
        weights = np.full(MEASURES, ILLEGAL * self.unit)
        weights[COST], weights[CROSSED] = 1.0, (rules.per_conflict or ILLEGAL) * self.unit
        return weights

    def _round(self, start: Ints, rules: Round, work: float, clock: Clock, place: tuple[int, int]) -> list[Ints]:
        """Each worker's best design. `place` is the number of the round, and that of all rounds."""
        instance, seeds = self.links.instance(not rules.per_conflict), self.random.integers(1, 2**62, WORKERS).tolist()
        forests = [self.loaded(start, instance, seed) for seed in seeds]
        records = [self._record(worker, rules) for worker in range(WORKERS)]
        batches, done = max(math.ceil(work / BATCH), LEAST_BATCHES), 0.0

        def batch(worker: int) -> None:
            temperature = self.unit * rules.hottest * (rules.coldest / rules.hottest) ** done
            anneal(
                instance, forests[worker], records[worker], NOBODY, self._everybody, int(work / batches), temperature
            )
            move_sinks(instance, forests[worker], records[worker], work / batches, temperature)

        for forest in forests if rules.per_conflict else ():
            forest.penalties[CROSSED] = rules.per_conflict * self.unit
        for number in range(1, batches + 1):
            list(in_parallel(batch, range(WORKERS)))
            if clock.lacks():
                break
            done = max(number / batches, clock.spent / (clock.spent + clock.left))  # short of time, it cools faster
            self.settings.progress("choosing links", (place[0] + done) / place[1])
        self._penalties = np.median([forest.penalties for forest in forests], axis=0)
        return [record.best for record in records]

    def _record(self, worker: int, rules: Round) -> Record:
        ranges = np.tile(np.multiply(PENALTIES, self.unit), (MEASURES, 1))
        if rules.per_conflict:
            ranges[CROSSED] = rules.per_conflict * self.unit
        (keys, costs, feeders), weights = self._pools[worker], self._weights(rules)
        return Record(self.best.copy(), np.array([np.inf]), weights, ranges, np.zeros(MEASURES), keys, costs, feeders)

    def _recombined(self, chosen: Ints, rules: Round, work: float) -> Ints:
        instance, parents = self.links.instance(not rules.per_conflict), self.links.parents(chosen)
        forest = self.loaded(chosen, instance)
        heads, depths = descend(np.where(parents < self.count, parents, -1))
        order = np.lexsort((depths, heads))
        order = order[chosen[order] >= 0]
        _, first, feeder = np.unique(heads[order], return_index=True, return_inverse=True)
        if len(first) < 3 or forest.totals[1:CROSSED].max() > KEPT_LIMIT or self.settings.clock.lacks():
            return chosen
        keys, costs, seen = (np.concatenate(part) for part in zip(*self._pools, strict=True))
        cheapest = np.flatnonzero(keys)[np.argsort(costs[keys != 0], kind="stable")]
        cheapest = cheapest[np.unique(keys[cheapest], return_index=True)[1]]
        slot = np.arange(len(order)) - first[feeder]
        feeders = np.full((len(first) + len(cheapest), max(seen.shape[1], slot.max() + 1)), -1)
        feeders[feeder, slot], feeders[len(first) :, : seen.shape[1]] = chosen[order], seen[cheapest]
        costs = np.r_[np.bincount(feeder, forest.nodes["cost"][order]), costs[cheapest]]
        per_conflict = (rules.per_conflict or 100.0) * self.unit
        costs += per_conflict * np.where(feeders >= 0, instance.links["fault"][feeders], 0.0).sum(axis=1)
        is_open = (forest.balances["feeders"] > 0) | instance.accounts["is_used"]
        iterations = int(work / WORK_FOR_AN_ITERATION / max(self.count / 100, 1.0))
        pool, clock = Pool(feeders, costs), self.settings.clock
        found = recombined(instance, pool, len(first), is_open, per_conflict, iterations, clock)
        return chosen if found is None else found

    def polish(self) -> None:
        """Give the best design's links better routes, wherever that breaks no rule."""
        links, problem, parents = self.links, self.links.problem, self.links.parents(self.best)
        parents[parents >= self.count] = -1
        used = np.flatnonzero((self.best >= 0) & ~links.is_detour[self.best] & (links.shares[self.best] == 1))
        used = used[~np.isin(self.best[used], links.locked)]
        duals = np.zeros(self.count) if problem.duals is None else problem.duals
        paths = [links.path_from(terminal, self.best[terminal]) for terminal in used.tolist()]
        loads = np.column_stack([gather(parents, amounts)[used] for amounts in problem.loads.T])
        flows, duals = design_flows(problem, loads), gather(parents, duals)[used]
        if not paths or (routed := links.router.polished(paths, flows, duals)) is None:
            return
        better = self.best.copy()
        better[used] = links.add(np.column_stack([used, links.parents(self.best)[used]]), routed)
        better = np.where(better >= 0, better, self.best)
        waiting = [used]
        while waiting:
            part, trial = waiting.pop(), self.best.copy()
            trial[part] = better[part]
            if (trial != self.best).any() and not self.offer(trial) and len(part) > 1:
                waiting += np.array_split(part, 2)
