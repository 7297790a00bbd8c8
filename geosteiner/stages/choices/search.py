"""The search for the terminals that meet a target, and for the sinks that are full.

With concave prices some best design is a forest in which each part has at most one sink with room to spare. Once the
full sinks are known they are terminals of the other sign, and the usual engine does the rest.
"""

from __future__ import annotations

import numpy as np

from ...model.arrays import Bools, Floats
from ...model.settings import Settings
from ...model.tolerances import CAPACITY_TOLERANCE
from .trials import Trial, Trials

WORK, LEAST_TRIALS, MOST_TRIALS = 3e5, 12, 300  # larger studies get fewer trials
DRAWS = 25  # for each trial, since most draws repeat an earlier one in a small study
SECOND_LOOKS, WORK_FOR_EACH = 6, 2e4  # the best trials are perturbed, with so much work for each terminal
PARENTS = 3.0  # the mean rank of the trial that is varied


class ChoiceSearch:
    def __init__(self, trials: Trials, settings: Settings) -> None:
        self._trials, self._settings, self._random = trials, settings, np.random.default_rng(abs(settings.seed))
        self._flows, self._room = np.abs(trials.flows), trials.capacities.capacity
        self._must = trials.wanted & np.isinf(trials.capacities.values)
        self._optional = np.flatnonzero(trials.wanted & ~self._must)
        self._target = (trials.study.options.min_connected_flow or 0.0) / (1 + CAPACITY_TOLERANCE)
        self._may_fill = np.isin(np.arange(len(self._room)), trials.may_fill)
        self._seen: dict[bytes, Trial] = {}

    def run(self) -> list[Trial]:
        """From the best on."""
        trials, level = self._trials, self._settings.level
        most = np.clip(WORK / trials.size, LEAST_TRIALS, MOST_TRIALS) * max(level.repricing, 0.25)
        self._settle(self._covering(trials.prices), np.zeros(len(self._room), bool))
        for _ in range(int(DRAWS * most)):
            if len(self._seen) >= most or self._settings.clock.lacks():
                break
            self._settings.progress("choosing loads", len(self._seen) / most)
            ranked = sorted(self._seen.values(), key=lambda one: one.rank)
            self._vary(ranked[min(int(self._random.exponential(PARENTS)), len(ranked) - 1)])
        best = sorted(self._seen.values(), key=lambda one: one.rank)[:SECOND_LOOKS]
        if not (level.is_quick or self._settings.clock.lacks()):
            again = [trials.run(one.chosen, one.full, WORK_FOR_EACH * one.chosen.sum()) for one in best]
            best = [min(pair, key=lambda one: one.rank) for pair in zip(best, again, strict=True)]
        return sorted(best, key=lambda one: one.rank)

    def _vary(self, trial: Trial) -> None:
        random, chosen, full = self._random, trial.chosen, trial.full.copy()
        varies_sinks = self._may_fill.any() and (not len(self._optional) or random.random() < 0.5)
        if varies_sinks:
            full[random.choice(self._trials.may_fill, random.integers(1, 4))] ^= True
        if len(self._optional) and (not varies_sinks or random.random() < 0.3):
            prices = self._trials.prices + trial.burdens * np.exp(random.normal(0, random.random(), len(chosen)))
            if random.random() < 0.5:
                chosen = self._covering(prices)
            else:
                turned = np.isin(np.arange(len(chosen)), random.choice(self._optional, random.integers(1, 3)))
                chosen = self._covering(prices, chosen ^ turned, turned)
        self._settle(chosen, full)

    def _covering(self, prices: Floats, start: Bools | None = None, held: Bools | None = None) -> Bools:
        """Add terminals until the target is met, and then leave out those that it can spare, the dearest first."""
        flows, free = self._flows, self._optional if held is None else self._optional[~held[self._optional]]
        chosen = self._must | (self._trials.wanted & (prices < 0) if start is None else start)
        while (lack := self._target - flows[chosen].sum()) > 0:
            others = free[~chosen[free]] if (~chosen[free]).any() else self._optional[~chosen[self._optional]]
            if not len(others):
                break
            fits = flows[others] <= self._room.sum() - flows[chosen].sum()
            chosen[others[np.lexsort((prices[others] / flows[others].clip(1e-300, lack), ~fits))[0]]] = True
        for terminal in free[np.argsort(-prices[free])].tolist():
            is_wanted = prices[terminal] <= 0 or (not self._target and start is not None)
            if chosen[terminal] and flows[chosen].sum() - flows[terminal] >= self._target:
                chosen[terminal] = is_wanted and abs(self._trials.flows[chosen].sum()) <= self._room.sum()
        return chosen

    def _settle(self, chosen: Bools, full: Bools) -> None:
        """Try a choice. While that leaves a sink with too much, try it as a full one."""
        total = abs(self._trials.flows[chosen].sum()) * (1 + CAPACITY_TOLERANCE)
        most = min(len(full), self._trials.capacities.max_sinks) - 1
        while full.sum() > most or self._room[full].sum() > total:
            full[self._random.choice(np.flatnonzero(full))] = False
        while (key := chosen.tobytes() + full.tobytes()) not in self._seen:
            self._seen[key] = trial = self._trials.run(chosen, full)
            is_over = self._may_fill & ~full & (np.abs(trial.loads) > self._room * (1 + CAPACITY_TOLERANCE))
            if not is_over.any() or full.sum() >= most or self._settings.clock.lacks():
                return
            full = full | (np.arange(len(full)) == (np.abs(trial.loads) * is_over).argmax())
