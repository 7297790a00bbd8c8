"""The search for alternatives. Each is found on the design's own first graph, and finished on the true ground."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from ...assess.priced import Priced
from ...formulate.formulation import Formulation
from ...model.layout import Layout
from ...model.settings import Settings
from ...spaces.space import Space
from ..job import Design, Job, run
from ..laying_out import with_layout
from ..routes import is_over_terrain
from ..stages import ROUTING, STAGES, Outcome, job_for, outcome_of, search, through_stages
from .apart import Apart
from .candidates import PENALTIES, Rivals

MOST_PLATEAUS = 4  # that are tried for each alternative


def search_alternatives(
    space: Space, formulation: Formulation, settings: Settings, count: int, apart_m: float
) -> list[Outcome]:
    """Up to `count` designs, from the cheapest. Each but that keeps the rules, and is apart from all before it."""
    if not len(formulation.problem.xy):
        return [search(space, formulation, settings)]
    settings = replace(settings, weighs_all_ways=True)
    job = job_for(space, formulation, settings.for_share(1.5 / (count + 0.5)))
    laid, best = through_stages(job)
    found = [outcome_of(best, job.judge)]
    if job.verdict(best, True).excess() or laid.on_graph is None:
        return found
    finder = _Finder(replace(job, settings=settings, keep_topology=True, corridor_m=apart_m / 2), laid)
    while len(found) < count and not settings.clock.lacks():
        settings.progress("alternatives", len(found) / count)
        if (design := finder.next(Apart([one.design for one in found], apart_m))) is None:
            break
        found.append(outcome_of(replace(design, baselines=best.baselines), job.judge))
    kept: list[Outcome] = []
    for one in sorted(found, key=lambda one: one.design.objective):
        if not kept or Apart([other.design for other in kept], apart_m).holds(one.design):
            kept.append(one)
    return kept


class _Finder:
    def __init__(self, job: Job, laid: Design) -> None:
        assert laid.on_graph is not None
        self._job, self._laid = job, replace(laid, history={}, baselines={}, start_costs=())
        self._candidates = Rivals(job, job.priced(laid.prices), laid.on_graph)
        self._penalty = PENALTIES[0]  # a lower one has failed even with fewer designs to avoid

    def next(self, apart: Apart) -> Design | None:
        """The first graph ranks single routes only roughly, so several are finished."""
        if len(self._job.problem.xy) == 1 and is_over_terrain(self._job):
            tries = map(self._design, islice(self._candidates.on_plateaus(apart), MOST_PLATEAUS))
            if found := list(islice(self._finished(tries, apart), 1 if self._job.settings.level.is_quick else 2)):
                return min(found, key=lambda one: self._job.verdict(one, True).objective())
        return next(self._finished(self._avoiding(apart), apart), None)

    def _finished(self, tries: Iterator[Design], apart: Apart) -> Iterator[Design]:
        """Those that keep the rules, and are still apart."""
        for design in tries:
            if self._job.settings.clock.lacks():
                break
            routed = run(STAGES, self._job, design, ROUTING)
            for one in (run(STAGES, self._job, routed, slice(ROUTING.stop, None)), routed):
                verdict = self._job.verdict(one, True)
                if not verdict.excess() and apart.holds(verdict.priced):
                    yield one
                    break

    def _avoiding(self, apart: Apart) -> Iterator[Design]:
        for penalty in [one for one in PENALTIES if one >= self._penalty]:
            self._penalty = penalty
            if (layout := self._candidates.avoiding(apart, penalty)) is None:
                continue
            for one in self._candidates.relaxed(layout, apart):
                if not apart.holds(self._priced(design := self._design(one))):
                    break
            else:
                yield design

    def _design(self, layout: Layout) -> Design:
        return with_layout(self._job, self._laid, layout)

    def _priced(self, design: Design) -> Priced:
        return self._job.verdict(design).priced
