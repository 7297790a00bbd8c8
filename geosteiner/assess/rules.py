"""The one list of the rules that a legal network keeps, for designs, baselines and drawings alike."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..costs.catalogue import CatalogueCost
from ..errors import NAMED, BrokenDesignError, InfeasibleError
from ..formulate.feasibility import quietly_checked
from ..formulate.wording import called, distinct_figures, metres
from ..model.arrays import Bools
from ..model.layout import NEW
from ..model.lines import ON_SLOPES, middle_of
from ..model.problem import Problem
from ..model.study import Study
from ..model.tolerances import CAPACITY_TOLERANCE
from ..model.values import spelled
from ..spaces.space import Space
from . import topology
from .backup.rules import excess_of_backup, mends_of_backup, unsecured
from .backup.separation import too_close
from .bends import broken_bends, limits_bends
from .given import off_route, over_spare
from .priced import Priced
from .sized.rules import broken_limits, excess_of_physics, mends
from .stations import misplaced
from .trenches import rating_left
from .usage import excess_over_capacity, has_limits, over_capacity, unbalanced
from .violation import Violation

_FAULTS = {
    "no_go": "runs through no-go ground",
    "off_raster": "leaves the cost raster",
    "strip": "has no-go ground within its right-of-way",
}


class Rule(NamedTuple):
    name: str
    find: Callable[[Priced, Space], Iterator[Violation]]
    # Whether a study has this rule in a form that a sound search may fail to keep:
    can_conflict: Callable[[Study], bool] = lambda study: False
    # How far a network is from keeping it, where the number of violations is too rough a guide for a search:
    excess: Callable[[Priced, Study], float] | None = None


def _no_go(priced: Priced, space: Space) -> Iterator[Violation]:
    for fault in (one for one in priced.ground.faults if one.kind not in ON_SLOPES):
        state = "passes between two no-go cells at their corner"
        if fault.kind in _FAULTS:
            state = f"{_FAULTS[fault.kind]} for {metres(fault.inside_m)}"
        message = (
            f"Line {fault.line + priced.first_line} {state} at {fault.x:.0f}, {fault.y:.0f}. It is priced as open "
            "ground."
        )
        yield Violation("no_go", message, float(fault.x), float(fault.y))


def _too_steep(priced: Priced, space: Space) -> Iterator[Violation]:
    for fault in (one for one in priced.ground.faults if one.kind in ON_SLOPES):
        state = f"runs for {metres(fault.inside_m)} where the elevation model has no height,"
        if fault.kind != "no_height":
            limit = getattr(space.study.options, f"max_{fault.kind}")
            state = (
                f"has a {fault.kind.replace('_', ' ')} over its limit of {limit:g}% for {metres(fault.inside_m)}, and "
                f"of {100 * fault.slope:.2f}%"
            )
        message = f"Line {fault.line + priced.first_line} {state} at {fault.x:.0f}, {fault.y:.0f}."
        yield Violation("slope", message, float(fault.x), float(fault.y))


def _over_limit(priced: Priced, space: Space) -> Iterator[Violation]:
    study = space.study
    over = np.flatnonzero(priced.over_limit).tolist()
    for at in sorted(over, key=lambda at: study.limits[at] - priced.path_lengths[at]):
        message = (
            f"The path from {called(study, at)} is {metres(priced.path_lengths[at])}, "
            f"over its limit of {metres(study.limits[at])}."
        )
        yield Violation("over_limit", message, *priced.layout.xy[at].tolist())


def _off_corridor(priced: Priced, space: Space) -> Iterator[Violation]:
    def problem() -> Problem | None:
        return found.formulation.problem if (found := quietly_checked(space)) else None

    if priced.drawn_within_m is None or not len(priced.flows):
        return
    is_new = priced.data["status"] == NEW
    astray = space.off_corridor_m(priced.lines, priced.drawn_within_m, problem)
    for line in np.flatnonzero((astray > priced.drawn_within_m) & is_new):
        x, y = middle_of(priced.lines.shapes[line])
        message = (
            f"Line {line + priced.first_line}, near {x:.0f}, {y:.0f}, is off the corridors for {metres(astray[line])}."
        )
        yield Violation("off_corridor", message, x, y)
    for at, x, y in (turn for turn in space.forbidden_turns(priced.lines) if is_new[turn[0]]):
        message = (
            f"Line {at + priced.first_line} turns at {x:.0f}, {y:.0f} between corridors that cross there but do "
            "not join."
        )
        yield Violation("off_corridor", message, x, y)


def _too_small(priced: Priced, space: Space) -> Iterator[Violation]:
    cost, settled = space.study.cost, (priced.data["size"] >= 0) & priced.to_build
    if priced.sized is not None or not isinstance(cost, CatalogueCost) or not settled.any():
        return
    capacities = cost.capacities(priced.ratings, priced.data) * rating_left(priced, space.study)
    sizes = cost.line_columns(priced.ratings, priced.data)["size"]
    for line in np.flatnonzero(priced.flows > capacities * (1 + CAPACITY_TOLERANCE)).tolist():
        x, y = middle_of(priced.lines.shapes[line])
        flow, capacity = distinct_figures(priced.flows[line], capacities[line])
        message = (
            f"Line {line + priced.first_line} ({sizes[line]}) carries {flow} at {x:.0f}, {y:.0f}, and its "
            f"capacity is {capacity}."
        )
        yield Violation("capacity", message, x, y)


def _excess_length(priced: Priced, study: Study) -> float:
    over = priced.over_limit
    return float((priced.path_lengths[: len(over)][over] / study.limits[over].clip(1.0) - 1).clip(1e-6).sum())


def _has_conflicts(study: Study) -> bool:
    """A search can always keep a limit on length, and connect all that it must, unless other rules stand in its way."""
    return any(rule.can_conflict(study) for rule in RULES if rule.can_conflict is not _has_conflicts)


RULES: tuple[Rule, ...] = (
    Rule("no_go", _no_go),
    Rule("slopes", _too_steep, lambda study: study.slopes is not None),
    Rule("length", _over_limit, _has_conflicts, _excess_length),
    Rule("corridors", _off_corridor),
    Rule("topology", topology.broken, topology.can_conflict),
    Rule("bends", broken_bends, limits_bends),
    Rule("sizes", _too_small),
    Rule("existing", over_spare, lambda study: study.existing is not None),
    Rule("locked", off_route, lambda study: study.locked is not None),
    Rule("capacities", over_capacity, has_limits, excess_over_capacity),
    Rule("balance", unbalanced, lambda study: study.filled is not None or study.options.min_connected_flow is not None),
    Rule("stations", misplaced),
    Rule("physics", broken_limits, lambda study: study.physics is not None, excess_of_physics),
    Rule("backup", unsecured, lambda study: study.secured is not None, excess_of_backup),
    Rule("separation", too_close, lambda study: study.options.separation is not None),
)


def violations(priced: Priced, space: Space) -> Iterator[Violation]:
    """Every place at which a network breaks a rule."""
    for rule in RULES:
        yield from rule.find(priced, space)


def keeps_rules(priced: Priced, space: Space) -> bool:
    return next(violations(priced, space), None) is None


def check(priced: Priced, space: Space, wanted: Bools) -> Priced:
    """Pass a design that keeps every rule, and connects those of the `wanted` terminals that have no value.

    Raises
    ------
    InfeasibleError
        If it breaks only rules that can conflict in this study.
    BrokenDesignError
        If it breaks a rule that a search can always keep.
    """
    xy, study = priced.layout.xy, space.study
    if (unpriced := ~np.isfinite(priced.costs)).any():
        raise BrokenDesignError("a line has no price", xy[priced.lines.starts[unpriced.argmax()]])
    found = [
        (
            _has_conflicts,
            Violation("unconnected", f"The terminal {called(study, at)} is not connected.", *xy[at].tolist()),
        )
        for at in np.flatnonzero(missing_terminals(priced, study, wanted)).tolist()
    ]
    broken = [*found, *((rule.can_conflict, one) for rule in RULES for one in rule.find(priced, space))]
    for can_conflict, one in broken:
        if not can_conflict(study):
            raise BrokenDesignError(f'it breaks a rule ("{one.message}")', (one.x, one.y))
    if broken_kinds := {one.kind for _, one in broken}:
        raise _none_found([one for _, one in broken], [*mends(priced, study), *mends_of_backup(broken_kinds, study)])
    return priced


def missing_terminals(priced: Priced, study: Study, wanted: Bools) -> Bools:
    """Those of the `wanted` terminals that are left out, though they have no value to be weighed."""
    return np.asarray(wanted & ~priced.connected & (study.capacities is None or np.isinf(study.capacities.values)))


def _none_found(found: list[Violation], own_mends: list[str]) -> InfeasibleError:
    lines = [f"- {one.message.marked}" for one in found[:NAMED]]
    if len(found) > NAMED:
        lines.append(f"- It breaks {len(found) - NAMED:,} more.")
    opening = "No design was found that keeps every limit, though one may exist. The best attempt broke these:"
    mend = f"Ease those limits, or search harder with {spelled('effort')} set to thorough."
    return InfeasibleError(
        "\n".join([opening, *lines, *(own_mends or [mend])]), features=[one._asdict() for one in found]
    )
