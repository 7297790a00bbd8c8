"""Rounds of short searches under physics. Each design is sized exactly, which sets the next round's prices."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..model.arrays import Bools, Ints
from ..model.layout import Layout
from ..solver.api.graph import Variation
from .engines import Varier
from .job import Design, Job

ROUNDS_FOR_ONE, LEAST_ROUNDS, MOST_ROUNDS = 2000, 3, 30  # more terminals get fewer rounds
SPREAD = 0.3  # of the duals from round to round
ROUNDS_TO_MEND = 8  # more, for as long as they bring a design nearer to its limits
# Up to VERY_FEW terminals, designs are also grown with no descent, which errs where the steps between sizes decide.
VERY_FEW, INSERTIONS = 12, 8
FEW = 40  # terminals, up to which designs are also grown anew, at widely scattered prices


def usual_rounds(terminals: int) -> float:
    return float(np.clip(ROUNDS_FOR_ONE / terminals**0.75, LEAST_ROUNDS, MOST_ROUNDS))


class Rounds:
    """Keeps the best design. The `varier` has the terminals that are `kept`, and `draw` makes its layouts real."""

    def __init__(
        self,
        job: Job,
        design: Design,
        varier: Varier,
        draw: Callable[[Layout], Layout],
        kept: Bools | slice = slice(None),
    ) -> None:
        assert design.prices is not None
        self._job, self._varier, self._draw, self._kept = job, varier, draw, kept
        self._best = self._last = design
        self._prices, self._count = design.prices.fork(), len(varier.problem.xy)
        self._random = np.random.default_rng(abs(job.settings.seed))
        self._prices.learn(job.verdict(design))

    def result(self) -> Design:
        return replace(self._best, prices=self._prices)

    def try_variation(self, variation: Variation, spread: float = 0.0, from_last: bool = False) -> None:
        job, start = self._job, self._last if from_last else self._best
        if job.settings.clock.lacks():
            return
        assert start.on_graph is not None
        problem = self._prices.applied_to(self._varier.problem, spread, self._kept)
        if (layout := self._varier.vary(problem, start.on_graph, variation)) is not None:
            self._last = job.changed(start, self._draw(layout), layout)
            self._prices.learn(job.verdict(self._last))
            self._best = job.better(self._best, self._last, job.margin)

    def run_for(self, usual: float, work: float, centres: Ints | None = None) -> None:
        """Run the effort's share of a `usual` number of rounds, which would perturb for so much `work` in all."""
        effort = self._job.settings.level.repricing
        number = max(round(usual * effort), 2 * (usual > 0)) if self._count > 1 else 2
        self.run(number, work / usual if effort >= 1 and usual else 0.0, centres)
        if 2 < self._count <= VERY_FEW and not self._job.margin:
            for seed in self._random.integers(2**31, size=INSERTIONS).tolist():
                self.try_variation(Variation(seed, is_fresh=True))

    def run(
        self,
        number: int,
        work: float,
        centres: Ints | None = None,
        most_to_mend: int = 3 * ROUNDS_TO_MEND,
        few: int = FEW,
    ) -> None:
        """Run so many rounds, and more while they bring a design that breaks limits nearer to keeping them."""
        job, random, idle = self._job, self._random, 0
        is_few, patience = self._count <= few and not job.margin, ROUNDS_TO_MEND * min(job.settings.level.repricing, 1)
        for done in range(number + most_to_mend):
            before = job.verdict(self._best).excess(job.unsettled)
            if job.settings.clock.lacks() or (done >= number and (not before or idle >= patience)):
                break
            job.settings.progress("perturbation", min(done / max(number, 1), 1.0))
            seed, spread = int(random.integers(2**31)), (1.0 if is_few else SPREAD) * random.random()
            is_fresh, from_last = is_few and random.random() < 0.5, not job.margin and random.random() < 0.5
            self.try_variation(
                Variation(seed, work, 1 if is_few else 5, None if before else centres, is_fresh), spread, from_last
            )
            is_idle = done >= number and job.verdict(self._best).excess(job.unsettled) > 0.98 * before
            idle = idle + 1 if is_idle else 0
