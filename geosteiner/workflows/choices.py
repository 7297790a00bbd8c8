"""Designing a study that has a target, or whose flow may be shared between sinks."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..assess.rules import check
from ..errors import InfeasibleError
from ..formulate.feasibility import check_feasibility
from ..model.settings import Settings
from ..model.study import Study
from ..spaces.choosing import space_for
from ..stages.choices.search import ChoiceSearch
from ..stages.choices.trials import Trial, Trials
from ..study.settled import may_be_full, with_chosen, with_filled
from .levels.planning import RELAXED, Planned, plan

FINALISTS_FOR_ONE, MOST_FINALISTS = 60, 3  # choices that are designed in full; more terminals get fewer
CLOSE, CLOSE_ON_CORRIDORS = 0.05, 0.002  # to the best trial's cost, within which another may yet be the better


def has_choices(study: Study) -> bool:
    return bool(study.options.split_flow) or study.options.min_connected_flow is not None


def plan_with_choices(study: Study, settings: Settings) -> Planned:
    reach = check_feasibility(space_for(study))
    ranked = _ranked(study, settings.for_share(0.5))
    finalists = 1 if settings.level.is_quick else int(np.clip(FINALISTS_FOR_ONE / len(study.flows), 1, MOST_FINALISTS))
    best, close = ranked[0].rank.objective, CLOSE if study.corridors is None else CLOSE_ON_CORRIDORS
    most = best + abs(best) * close if study.physics is None else np.inf
    found, errors = list[Planned](), []
    for number, trial in enumerate(ranked[:MOST_FINALISTS]):
        if found and (number >= finalists or trial.rank > (0, most) or settings.clock.lacks()):
            break
        for settled in _studies(study, trial):
            try:
                (planned,) = plan(settled, settings.for_share(1 / max(finalists - number, 1)))
                check(planned.outcome.design, planned.space, planned.feasibility.formulation.wanted)
                found.append(planned)
            except InfeasibleError as error:
                errors.append(error)
    if not found:
        raise errors[0]
    planned = min(found, key=lambda one: one.outcome.design.objective)
    return planned._replace(feasibility=replace(planned.feasibility, left_out=reach.left_out))


def _ranked(study: Study, settings: Settings) -> list[Trial]:
    assert study.capacities is not None
    sinks, relaxed = may_be_full(study), replace(study, options=study.options.but(**RELAXED))
    space = space_for(
        with_filled(relaxed, sinks, study.capacities.capacity[sinks].clip(max=study.flows.sum()), as_both=True)
    )
    return ChoiceSearch(Trials(space, check_feasibility(space, []).formulation, settings), settings).run()


def _studies(study: Study, trial: Trial) -> Iterator[Study]:
    """Under physics it matters which sink of a network holds the pressure, so the farthest is tried too."""
    chosen, full = with_chosen(study, trial.chosen), np.flatnonzero(trial.full)
    yield with_filled(chosen, full, trial.loads[full])
    if study.physics is not None and len(full):
        settled = trial.full.copy()
        for outlet in np.intersect1d(trial.outlets[full], may_be_full(study)):
            settled[outlet], settled[(trial.depths * (trial.outlets == outlet)).argmax()] = True, False
        if (settled != trial.full).any():
            yield with_filled(chosen, np.flatnonzero(settled), trial.loads[settled])
