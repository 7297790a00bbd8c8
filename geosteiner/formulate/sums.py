"""The sums which prove that no design can keep a study's capacities."""

from __future__ import annotations

import numpy as np

from ..errors import InfeasibleError, counted
from ..model.arrays import Bools, Floats
from ..model.cost_model import figure
from ..model.physics import Electricity
from ..model.study import Study
from ..model.tolerances import CAPACITY_TOLERANCE
from ..model.values import spelled
from .formulation import Formulation
from .lookup import first_within
from .wording import few_called


def check_sums(formulation: Formulation, study: Study) -> None:
    """Raise InfeasibleError if the terminals that must be connected cannot fit."""
    if (capacities := study.capacities) is None:
        return
    needed = formulation.wanted & np.isinf(capacities.values)
    needed[formulation.places.pinned] = True
    _check_target(study, formulation.wanted)
    if study.cases is not None or study.options.split_flow:
        _check_balance(study, needed, formulation.wanted)
        return
    needs_line = needed & (first_within(np.asarray(study.sinks.geometry.array), formulation.places.terminals) < 0)
    needs_line &= study.existing is None or _line_limit(study) == "max_flow"  # a built line may have more runs
    room, own = (capacities.capacity - capacities.present_load).clip(0), study.loads.flows
    least = study.flows * (study.loads[needed].together / (study.flows[needed].sum() or 1.0))  # each among all others
    _check_each(study, np.where(needed, own, 0.0), room.max(), "any sink takes", "sink_capacity")
    _check_each(study, np.where(needs_line, own, 0.0), capacities.max_flow, "one line may carry", _line_limit(study))
    _check_shared(formulation, study, needs_line, min(room.max(), capacities.max_flow))
    _check_total(study, room, least[needed], "hold", "sink_capacity")
    by_feeders = np.where(capacities.max_feeders > 0, capacities.max_flow, 0.0) * np.maximum(capacities.max_feeders, 1)
    how = f"with feeders of at most {figure(capacities.max_flow)} each, take"
    _check_total(study, np.minimum(room, by_feeders), least[needs_line], how, "max_feeders")


def _most_taken(study: Study) -> tuple[float, str]:
    """By all the sinks that may be used together, and what a message calls those."""
    capacities = study.capacities
    assert capacities is not None
    count = int(min(capacities.max_sinks, len(capacities.names)))
    room = np.sort((capacities.capacity - capacities.present_load).clip(0))[::-1][:count]
    return float(room.sum()), f"the {counted(count, 'largest sink' if count < len(capacities.names) else 'sink')}"


def _check_target(study: Study, wanted: Bools) -> None:
    if (target := study.options.min_connected_flow) is None or study.filled is not None:
        return
    holds, sinks = _most_taken(study)
    offered = float(study.flows[wanted].sum())
    for most, what in ((offered, "the terminals that can be connected have"), (holds, f"{sinks} can hold")):
        if target > most * (1 + CAPACITY_TOLERANCE):
            raise InfeasibleError(
                f"No design exists: {spelled('min_connected_flow')} is {figure(target)}, and {what} {figure(most)}.",
                remedy=f"Lower the target, or check that it is in the unit of the flows after {spelled('flow_scale')}.",
            )


def _check_balance(study: Study, needed: Bools, wanted: Bools) -> None:
    """The sinks must take, or give, what the terminals leave over. Optional ones may lessen that."""
    holds, sinks = _most_taken(study)
    cases, names = study.flows[:, None] if study.cases is None else study.cases, study.options.flow_fields
    if study.diversity is not None:
        cases = cases * study.diversity.factors(study.loads.customers[wanted].sum(keepdims=True))
    for number, flows in enumerate(cases.T if study.filled is None else ()):
        for sign in (1, -1):
            one, other = (sign * flows[needed]).clip(0).sum(), (-sign * flows[wanted]).clip(0).sum()
            if one - other > holds * (1 + CAPACITY_TOLERANCE):
                case = f'in "{names[number]}", ' * (len(names) > 1) if names else ""
                against = f" one way and {figure(other)} the other, which leaves {figure(one - other)}" * bool(other)
                raise InfeasibleError(
                    f"No design exists: {case}the flows come to {figure(one)}{against}, and {sinks} can balance "
                    f"{figure(holds)}.{_converted(study, 'sink_capacity')}",
                    remedy=f"Raise {spelled('sink_capacity')}, or add a sink.",
                )


def _line_limit(study: Study) -> str:
    assert study.capacities is not None
    return "max_flow" if study.options.max_flow == study.capacities.max_flow else "max_runs"


def _check_each(study: Study, flows: Floats, most: float, what: str, option: str) -> None:
    large = np.flatnonzero(flows > most * (1 + CAPACITY_TOLERANCE))
    if not len(large):
        return
    large = large[np.argsort(-flows[large], kind="stable")].tolist()
    names = few_called(study, large, lambda at: f"flow {figure(flows[at])}")
    raise InfeasibleError(
        f"No design exists: {counted(len(large), 'terminal')} in {study.terminals_name} "
        f"{'has' if len(large) == 1 else 'have'} more flow than the {figure(most)} that {what}, and a flow is never "
        f"split: {names}.{_converted(study, option)} Raise {spelled(option)}, or check {spelled('flow_scale')}."
        + f" To share it between sinks, set {spelled('split_flow')}."
        * (option == "sink_capacity"),
        features=[
            {"row": study.rows[at], "name": study.names[at], "reason": option, "flow": flows[at]} for at in large
        ],
    )


def _check_shared(formulation: Formulation, study: Study, needs_line: Bools, most: float) -> None:
    """Terminals on one pad, or with one way out of no-go ground, share a line and so a sink."""
    served_by = np.where(needs_line, formulation.served_by, -1)
    sums = study.loads.grouped(served_by, len(formulation.problem.xy)).flows
    if study.existing is None and (sums > most * (1 + CAPACITY_TOLERANCE)).any():
        sharing = np.flatnonzero(served_by == sums.argmax()).tolist()
        mend = f"Lower {spelled('merge_within')}" if study.pads is not None else "Move them apart"
        raise InfeasibleError(
            f"No design exists: {few_called(study, sharing, lambda at: f'flow {figure(study.flows[at])}')} share one "
            f"connection, and no line or sink takes more than {figure(most)}.",
            remedy=f"{mend}, or raise the capacity.",
            features=[{"row": study.rows[at], "name": study.names[at], "flow": study.flows[at]} for at in sharing],
        )


def _converted(study: Study, option: str) -> str:
    """A sentence on the unit of a capacity that was given as apparent power."""
    physics = study.options.physics
    is_apparent = study.capacities is not None and np.any(study.capacities.is_apparent)
    if option != "sink_capacity" or not is_apparent or not isinstance(physics, Electricity):
        return ""
    return f" Capacities are in {physics.flow_unit} here, at a power factor of {physics.power_factor or 1:g}."


def _check_total(study: Study, room: Floats, flows: Floats, verb: str, option: str) -> None:
    capacities = study.capacities
    assert capacities is not None
    count = int(min(capacities.max_sinks, len(room)))
    room = np.sort(room)[::-1][:count]
    total, holds, sinks = float(flows.sum()), float(room.sum()), _most_taken(study)[1]
    options = spelled(option) + (f" or {spelled('max_sinks')}" if count < len(capacities.names) else "")
    mend = f"Raise {options}, add a sink, or let terminals be left out with {spelled('terminal_value')}."
    if total > holds * (1 + CAPACITY_TOLERANCE):
        raise InfeasibleError(
            f"No design exists: {sinks} can{',' * (' ' in verb)} {verb} {figure(holds)}, and the flow is "
            f"{figure(total)}.{_converted(study, option)} {mend}"
        )
    if len(flows) and flows.min() > 0 and np.isfinite(holds):
        rising = np.cumsum(np.sort(flows))
        fitting = int(np.searchsorted(rising, room * (1 + CAPACITY_TOLERANCE), side="right").sum())
        if fitting < len(flows):
            raise InfeasibleError(
                f"No design exists: a flow is never split, so even the smallest flows fill {sinks} with "
                f"{counted(fitting, 'terminal')}, and there are {len(flows):,}.{_converted(study, option)} {mend}"
            )
