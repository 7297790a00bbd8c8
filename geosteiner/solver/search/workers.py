"""Perturbing a design on all cores. A fixed number of workers each work on copies, so that cores change no result."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ...model.arrays import Array
from ...model.layout import Layout
from ...model.settings import Settings
from ..jit.threads import in_parallel
from ..tree.loading import adopt, copy_tree, cost_of, money_of
from ..tree.nodes import Tree
from .descent import work_of
from .operations import SearchSpace
from .tasks import BATCH, PERTURB, improve

WORKERS = 4
LEAST_ROUNDS = 10
OVERRUN = 1.5  # times its work, at which a stage ends: on a fine graph, one try can take that of several rounds


class Workers:
    """Improves `tree` in place, near the terminals `centres`."""

    def __init__(
        self,
        tree: Tree,
        spaces: Callable[[int], list[SearchSpace]],
        settings: Settings,
        centres: Array,
        all_work: float,
    ) -> None:
        self.tree, self.spaces, self.settings, self.centres = tree, spaces, settings, centres
        self.random = np.random.default_rng(abs(settings.seed))
        self.seen: list[Layout] = []  # the local optima of a multistart
        self.finalists: list[Tree] = []
        self.start_costs: tuple[float, ...] = ()
        self._all_work, self._spent = all_work, 0.0

    def report(self, work: float) -> None:
        self._spent += work
        self.settings.progress("perturbation", min(self._spent / self._all_work, 1.0))

    def offer(self, other: Tree) -> None:
        """Keep a design if it is the cheapest so far."""
        if cost_of(other) < cost_of(self.tree):
            adopt(self.tree, other)
            self.tree.state["temperature"] = 0.0

    def perturb(self, trees: Sequence[Tree], work: float, tries: float) -> list[Array]:
        """Share work among trees. Returns the seeds that were tried on each, with 0 for those that were not kept."""
        shape = (len(trees), int(min(tries, work / 50) / len(trees)) + 1)
        terminals = int(self.tree.state["terminals"][0])
        seeds = list(self.random.integers(1, 2**40, shape) * terminals + self.random.choice(self.centres, shape))

        spaces = self.spaces(len(trees))

        def try_seeds(own: int) -> None:
            until = int(trees[own].state["work"][0] + work / len(trees)) + 1
            seeds[own] = seeds[own][: improve(spaces[own], trees[own], PERTURB, seeds[own], until)]

        list(in_parallel(try_seeds, range(len(trees))))
        self.report(work)
        return seeds

    def share_gains(self, work: float, patience: float) -> None:
        """Accept only gains. After each round the best copy is kept, and the others' gains are tried on it."""
        rounds, idle, tree = max(LEAST_ROUNDS, int(work / WORKERS / BATCH)), 0, self.tree
        copies = [copy_tree(tree) for _ in range(WORKERS)]
        spent = 0
        for _ in range(rounds):
            if idle >= patience or spent > OVERRUN * work or self.settings.clock.lacks():
                break
            before, tried = cost_of(tree), self.perturb(copies, work / rounds, patience / 2)
            spent += sum(work_of(copy) - work_of(tree) for copy in copies)
            best = int(np.argmin([cost_of(copy) for copy in copies]))
            adopt(tree, copies[best])
            gainers, done = np.concatenate([seeds[seeds > 0] for seeds in tried[:best] + tried[best + 1 :]]), 0
            while done < len(gainers) and not self.settings.clock.lacks():
                done += improve(self.spaces(1)[0], tree, PERTURB, gainers[done:], work_of(tree) + BATCH)
            for copy in copies:
                adopt(copy, tree)
            idle = 0 if cost_of(tree) < before - 1e-6 * money_of(tree) else idle + sum(map(len, tried))
