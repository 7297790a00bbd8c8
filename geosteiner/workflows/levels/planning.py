"""Designing all the levels of a study."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from copy import copy
from dataclasses import replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import shapely

from ...assess.priced import Priced
from ...assess.pricing import price
from ...assess.rules import check, keeps_rules
from ...assess.substations import served_by_stations, upper_loads
from ...assess.trenches import as_beside
from ...errors import InfeasibleError, InputError, counted
from ...formulate.feasibility import Feasibility, check_feasibility
from ...formulate.wording import few_called
from ...model.arrays import Floats
from ...model.cost_model import figure
from ...model.forest import descend, last_children
from ...model.layout import Layout
from ...model.layouts import line_data_of
from ...model.settings import Settings
from ...model.study import Study
from ...model.tolerances import CAPACITY_TOLERANCE
from ...model.trenches import Beside
from ...model.values import spelled
from ...solver.api.runtime import compiling_ahead
from ...spaces.choosing import check_method, space_for
from ...spaces.space import Space
from ...stages.judge import Judge
from ...stages.siting.feed import Feed
from ...stages.siting.places import candidate_places
from ...stages.siting.search import SitingSearch
from ...stages.siting.shifting import shifted
from ...stages.stages import Outcome, kernels_for, search
from ...study.level_studies import lower_study, upper_study

# While stations are sited, lines may branch and pass anywhere, and have no backup.
RELAXED: dict[str, Any] = dict.fromkeys(
    ["junctions", "max_branches", "no_crossing", "clearance", "backup", "max_unsecured_flow", "separation"]
)
FINALISTS_FOR_ONE, MOST_FINALISTS = 120, 3  # sitings that are designed in full; more terminals get fewer
MOST_FOR_A_FRESH_SEARCH = 500  # terminals
MOST_SHIFTS = MOST_DERATINGS = 4


class Planned(NamedTuple):
    """One level's design."""

    given: Study  # with any levels above it
    space: Space
    feasibility: Feasibility
    outcome: Outcome


def plan(study: Study, settings: Settings, start: Layout | None = None) -> list[Planned]:
    """From the lowest level up."""
    if study.upper is None:
        check_method(study)
        space = space_for(study)
        with compiling_ahead(kernels_for(space)):
            reach = check_feasibility(space)
            return [Planned(study, space, reach, search(space, reach.formulation, settings, start))]
    tries, found, errors = list(_sitings(study, settings.for_share(0.5))), list[list[Planned]](), []
    for number, (xy, layout) in enumerate(tries):
        if not (found and settings.clock.lacks()):
            try:
                found.append(_at_stations(study, xy, layout, settings.for_share(1 / (len(tries) - number))))
            except InfeasibleError as error:
                errors.append(error)
    if not found:
        raise errors[0]
    return _with_shifts(study, min(found, key=_objective), settings)


def check_levels(study: Study) -> tuple[Space, Feasibility, Space, Feasibility]:
    """Raise what is known to stand in the way of a design. Gives both levels with every candidate as a station."""
    xy = candidate_places(space_for(study))
    loads = study.loads.grouped(np.zeros(len(study.flows), np.int64), len(xy))  # the engines learn of all customers
    with on_upper_level():
        every = upper_study(
            study, xy, replace(loads, sums=0 * loads.sums), skip_unreachable=True, locked=None, **RELAXED
        )
        upper = space_for(replace(every, locked=None, upper=None))
        reached = check_feasibility(upper, [])
    kept = reached.formulation.wanted
    if not kept.all() and study.upper is not None and study.upper.at is not None:
        study.warnings.append(f"The upper level cannot reach {counted(int((~kept).sum()), 'place')} for stations.")
    _check_sizes(study, int(kept.sum()))
    reached = replace(reached, formulation=replace(reached.formulation, served_by=reached.formulation.served_by[kept]))
    lower = space_for(lower_study(study, xy[kept], **RELAXED))
    return lower, check_feasibility(lower, []), upper, reached


@contextmanager
def on_upper_level() -> Iterator[None]:
    try:
        yield
    except (InfeasibleError, InputError) as error:
        raise type(error)(f"In {spelled('upper_level')}: {error.notice.marked}", error.features) from None


def _check_sizes(study: Study, places: int) -> None:
    assert study.upper is not None
    most, own = study.upper.stations.capacities.max() * (1 + CAPACITY_TOLERANCE), study.loads.flows
    needed = np.ones(len(own), bool) if study.capacities is None else np.isinf(study.capacities.values)
    if large := np.flatnonzero(needed & (own > most)).tolist():
        raise InfeasibleError(
            f"No design exists: the largest station takes {figure(most)}, which is less than the flow of "
            f"{few_called(study, large, lambda at: figure(own[at]))}.",
            remedy=f"Add a larger size to the stations, or check {spelled('flow_scale')}.",
            features=[{"row": study.rows[at], "name": study.names[at], "flow": own[at]} for at in large],
        )
    if (total := study.loads[needed].together) > most * places:
        raise InfeasibleError(
            f"No design exists: the stations at {counted(places, 'place')} can take {figure(most * places)}, and the "
            f"flow is {figure(total)}.",
            remedy="Add places, or a larger size.",
        )


def _sitings(study: Study, settings: Settings) -> Iterator[tuple[Floats, Layout | None]]:
    """The places of the stations, and a start for the lower level, for each design that is worth making in full."""
    lower, reach, upper, reached = check_levels(study)
    places, count = shapely.get_coordinates(lower.study.sinks.geometry.array), len(study.flows)
    siting = SitingSearch(lower, reach.formulation, Feed(upper, reached.formulation, settings), settings)
    finalists = 1 if settings.level.is_quick else int(np.clip(FINALISTS_FOR_ONE / count, 1, MOST_FINALISTS))
    is_slow = lower.has_routes and lower.has_free_routes  # each design maps the ground anew
    for number, found in enumerate(siting.run()[:finalists]):
        xy = places[found.stations] if len(found.stations) else places[:1]
        yield xy, siting.routing.draw(found.layout)
        if count <= MOST_FOR_A_FRESH_SEARCH and study.secured is None and not (is_slow and number):
            yield xy, None


def _at_stations(study: Study, xy: Floats, start: Layout | None, settings: Settings) -> list[Planned]:
    """A station that the lower level does not use is not built.

    Cables of the upper level derate those beside them. If that breaks a limit, the lower level is searched again.
    """
    assert study.upper is not None
    lower = lower_study(study, xy)
    for _ in range(MOST_DERATINGS):
        planned = _or_its_start(plan(lower, settings.for_share(0.6), start)[0], start)
        priced = check(planned.outcome.design, planned.space, planned.feasibility.formulation.wanted)
        upper = above_level(study, lower, priced)
        with on_upper_level():
            above = plan(upper, settings)
            check(above[0].outcome.design, above[0].space, above[0].feasibility.formulation.wanted)
        if not lower.options.derating:
            return [planned._replace(given=study), *above]
        others = [as_beside(one.outcome.design, one.space.study, has_paid=False) for one in above]
        lower = replace(lower, beside=reduce(Beside.joined, others).joined(study.beside), warnings=lower.warnings)
        space = copy(planned.space)
        space.study = lower
        if keeps_rules(priced := price(_with_its_sizes(priced), lower, space), space):
            return [Planned(study, space, planned.feasibility, planned.outcome._replace(design=priced)), *above]
        start = planned.outcome.searched
    raise InfeasibleError(
        "No design was found whose cables keep their ratings beside those of the upper level.",
        remedy=f"Offer larger sizes, or give the upper level other corridors with {spelled('along')}.",
    )


def _or_its_start(planned: Planned, start: Layout | None) -> Planned:
    """Not all of a start need fit the engine's graph, and the search may then not get back within the limits."""
    if start is None or keeps_rules(planned.outcome.design, planned.space):
        return planned
    formulation = planned.feasibility.formulation
    verdict = Judge(planned.space, formulation).verdict(formulation.joined(start))
    if not verdict.keeps_rules():
        return planned
    return planned._replace(outcome=planned.outcome._replace(design=verdict.priced, searched=start))


def above_level(study: Study, lower: Study, priced: Priced) -> Study:
    """The study of the level above a priced one."""
    assert study.upper is not None and priced.usage is not None
    if not (used := priced.usage.used).any():
        raise InfeasibleError(
            "No terminal is worth its line, its station and the line to that.",
            remedy=f"Check the units of {spelled('terminal_value')} and of the prices.",
        )
    xy, loads = shapely.get_coordinates(lower.sinks.geometry.array), upper_loads(priced, lower, study.upper.study)
    upper = upper_study(study, xy[used], loads[used], study.first_line + len(priced.flows))
    if (secured := study.upper.study.secured) is not None:  # a station needs backup if any of its terminals is marked
        upper.secured = (served_by_stations(priced, replace(lower, flows=secured.astype(float))).sums > 0)[used]
    own = as_beside(priced, lower, has_paid=True)
    return replace(upper, beside=own if study.beside is None else study.beside.joined(own))


def _with_its_sizes(priced: Priced) -> Layout:
    """The layout with the sizes that physics chose, on which the upper level's loads rest."""
    if priced.sized is None:
        return priced.layout
    data, parent = line_data_of(priced.layout).copy(), priced.layout.parent
    starts = descend(np.where(priced.is_node, -1, last_children(parent)))[0]
    data[priced.lines.starts] = priced.data
    return replace(priced.layout, line_data=data[starts])


def _with_shifts(study: Study, best: list[Planned], settings: Settings) -> list[Planned]:
    """In the open plane, move the stations to where the pulls of their lines are even, for as long as that gains."""
    assert study.upper is not None
    if study.upper.at is not None or study.options.branches_at_sites or any(one.space.has_routes for one in best[:2]):
        return best
    for _ in range(MOST_SHIFTS):
        before, (lower, upper) = best, best[:2]
        moved = shifted(lower.outcome.design, upper.outcome.design, lower.outcome.searched)
        if moved is not None and not settings.clock.lacks():
            with suppress(InfeasibleError):
                best = min(best, _at_stations(study, *moved, settings.for_share(0.5)), key=_objective)
        if _objective(best) > _objective(before) * (1 - 1e-4):
            break
    return best


def _objective(levels: list[Planned]) -> float:
    return sum(one.outcome.design.objective for one in levels)
