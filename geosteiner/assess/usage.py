"""What a priced network asks of each sink, and the cost terms and rules that follow."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import shapely

from ..formulate.accounts import costs_to_connect
from ..formulate.lookup import sink_rows
from ..formulate.wording import distinct_figures
from ..model.arrays import Floats, Ints
from ..model.capacities import Capacities, Usage
from ..model.cost_model import figure
from ..model.layout import ROOT
from ..model.lines import middle_of
from ..model.loads import Loads
from ..model.study import Study
from ..model.tolerances import CAPACITY_TOLERANCE
from ..model.values import spelled
from ..physics.circuit import State
from ..physics.power import PowerSystem
from ..spaces.space import Space
from .present import of_existing
from .priced import Priced
from .sized.supply import Supply
from .trenches import rating_left
from .violation import Violation
from .yards import feeder_lines


def sinks_reached(priced: Priced, study: Study, capacities: Capacities) -> Ints:
    """For each connected point of the layout, the sink of `Capacities` that it leads to."""
    layout = priced.layout
    roots, sink_at = np.flatnonzero(layout.parent == ROOT), np.zeros(len(layout.xy), np.int64)
    sink_at[roots] = capacities.sink_of[sink_rows(study, layout.xy[roots])]
    return np.asarray(sink_at[priced.sinks])


def usage_of(priced: Priced, study: Study, capacities: Capacities) -> Usage:
    reached, count = sinks_reached(priced, study, capacities), len(capacities.names)
    served = reached[: priced.layout.terminals][priced.connected]
    fed = reached[priced.lines.ends[feeder_lines(priced)]]
    load = sink_flows(priced, study, capacities).flows + capacities.present_load
    terminals, feeders = np.bincount(served, minlength=count), np.bincount(fed, minlength=count)
    used = (terminals > 0) | capacities.is_built
    if study.secured is not None:  # a sink that only stands by is built too
        lines, closing = priced.ties
        used[reached[np.r_[priced.lines.ends[lines], closing[closing >= 0]]]] = True
    return Usage(load, terminals, feeders + capacities.built_feeders, used)


def sink_places(study: Study, capacities: Capacities) -> Floats:
    """A point on each sink."""
    xy = np.zeros((len(capacities.names), 2))
    xy[capacities.sink_of] = shapely.get_coordinates(shapely.point_on_surface(np.asarray(study.sinks.geometry.array)))
    return xy


def sink_costs(priced: Priced, study: Study) -> float | None:
    capacities, given = study.capacities, study.whole.capacities
    if capacities is None or given is None or priced.usage is None or not (given.cost + given.cost_per_flow).any():
        return None
    return float(priced.usage.costs(capacities).sum() + (0.0 if study.filled is None else study.filled.costs.sum()))


def terminal_costs(priced: Priced, study: Study) -> float | None:
    if study.capacities is None or study.options.terminal_cost is None:
        return None
    return float(np.sum(costs_to_connect(study) * priced.connected))


def sink_flows(priced: Priced, study: Study, capacities: Capacities) -> Loads:
    served = sinks_reached(priced, study, capacities)[: priced.layout.terminals][priced.connected]
    return study.loads[priced.connected].grouped(served, len(capacities.names))


def unbalanced(priced: Priced, space: Space) -> Iterator[Violation]:
    """A target that is missed, and sinks that would have to give what a full one is to take."""
    study, target = space.study, space.study.options.min_connected_flow
    flows = study.whole.flows
    if target is not None and (flow := flows[priced.connected[: len(flows)]].sum()) * (1 + CAPACITY_TOLERANCE) < target:
        found, wanted = distinct_figures(flow, target)
        message = f"The connected flow is {found}, and {spelled('min_connected_flow')} is {wanted}."
        yield Violation("target", message, *priced.layout.xy[priced.connected.argmin()].tolist())
    if (filled := study.filled) is not None and (given := filled.whole.capacities) is not None:
        for at, load in zip(filled.sinks.tolist(), np.abs(filled.loads), strict=True):
            if load > given.capacity[at] * (1 + CAPACITY_TOLERANCE):
                yield _too_full(given, at, load, sink_places(filled.whole, given))
    if study.filled is not None and study.capacities is not None and not study.options.signed_flow:
        loads, xy = sink_flows(priced, study, study.capacities).signed_flows, sink_places(study, study.capacities)
        for at in np.flatnonzero(loads < -CAPACITY_TOLERANCE * flows.sum()).tolist():
            message = f"would have to give {figure(-loads[at])} to fill the other sinks of its network."
            yield Violation("sink_capacity", f"{_the_sink(study.capacities, at)} {message}", *xy[at].tolist())


def feeder_costs(priced: Priced, study: Study) -> float | None:
    if (capacities := study.capacities) is None or priced.usage is None or not capacities.per_feeder:
        return None
    return capacities.per_feeder * int(priced.usage.new_feeders(capacities).sum())


def value_left_out(priced: Priced, study: Study) -> float | None:
    if (capacities := study.capacities) is None or not capacities.has_values:
        return None
    return float(capacities.values[~priced.connected & np.isfinite(capacities.values)].sum())


def has_limits(study: Study) -> bool:
    if (capacities := study.capacities) is None:
        return False
    limits = np.r_[capacities.capacity, capacities.max_feeders, capacities.max_sinks, capacities.max_flow]
    return bool(np.isfinite(limits).any())


def over_capacity(priced: Priced, space: Space) -> Iterator[Violation]:
    study = space.study
    if (capacities := study.capacities) is None or (usage := priced.usage) is None:
        return
    xy = sink_places(study, capacities)
    is_over = usage.load > capacities.capacity * (1 + CAPACITY_TOLERANCE)
    for at in np.flatnonzero(is_over & (usage.terminals > 0)).tolist():
        yield _too_full(capacities, at, usage.load[at], xy)
    yield from _over_with_losses(priced, study, xy)
    for at in np.flatnonzero(usage.feeders > capacities.max_feeders).tolist():
        message = f"has {usage.feeders[at]} feeders, and may have {capacities.max_feeders[at]:.0f}."
        yield Violation("max_feeders", f"{_the_sink(capacities, at)} {message}", *xy[at].tolist())
    if usage.used.sum() > capacities.max_sinks:
        least = np.where(usage.used, usage.load, np.inf).argmin()
        message = f"{usage.used.sum()} sinks are used, and only {capacities.max_sinks:.0f} may be."
        yield Violation("max_sinks", message, *xy[least].tolist())
    flows, most = _line_flows(priced, study, capacities)
    for line in np.flatnonzero(flows > most * (1 + CAPACITY_TOLERANCE)):
        x, y = middle_of(priced.lines.shapes[line])
        message = f"carries {figure(flows[line])}, over the {figure(most[line])} that one line may."
        yield Violation("max_flow", f"Line {line + priced.first_line}, near {x:.0f}, {y:.0f}, {message}", x, y)


def excess_over_capacity(priced: Priced, study: Study) -> float:
    """By how much the same limits are passed: in feeders, in sinks, and in shares of the whole flow."""
    if (capacities := study.capacities) is None or (usage := priced.usage) is None:
        return 0.0
    counts = np.r_[usage.feeders - capacities.max_feeders, usage.used.sum() - capacities.max_sinks]
    flows, most = _line_flows(priced, study, capacities)
    amounts, limits = np.r_[usage.load * (usage.terminals > 0), flows], np.r_[capacities.capacity, most]
    over = amounts > limits * (1 + CAPACITY_TOLERANCE)
    return float(counts.clip(0).sum() + (amounts - limits)[over].sum() / (study.flows.sum() or 1.0))


def _line_flows(priced: Priced, study: Study, capacities: Capacities) -> tuple[Floats, Floats]:
    """Each line's whole flow, or 0 if the study adds none to it, and the most that each may carry."""
    flows = (priced.flows + of_existing(priced, study, "flow")) * (priced.flows > 0)
    most = np.where(priced.to_build, capacities.max_flow, study.options.max_flow or np.inf)  # max_runs is for new lines
    return flows, most * rating_left(priced, study) if study.options.derating else most


def _over_with_losses(priced: Priced, study: Study, xy: Floats) -> Iterator[Violation]:
    """The sinks that would hold their terminals' flows, but not the losses as well."""
    for sized in () if priced.sized is None else priced.sized.cases:
        if sized.supply is not None:
            yield from _over_in(sized.supply, sized.state, study, xy)


def _over_in(supply: Supply, state: State, study: Study, xy: Floats) -> Iterator[Violation]:
    assert isinstance(study.physics, PowerSystem)
    capacities, each = supply.capacities, study.physics.power / 1000
    loads, fits = supply.loads(state), np.abs(supply.flows) <= capacities.capacity * (1 + CAPACITY_TOLERANCE)
    for at in np.flatnonzero((supply.shares(state) > 1 + CAPACITY_TOLERANCE) & fits).tolist():
        step, unit = (abs(each), "kVA") if np.broadcast_to(capacities.is_apparent, len(xy))[at] else (each.real, "kW")
        load, capacity = distinct_figures(loads[at] * step, capacities.capacity[at] * step)
        message = f"carries {load} {unit} with what the lines take, over its capacity of {capacity} {unit}."
        yield Violation("sink_capacity", f"{_the_sink(capacities, at)} {message}", *xy[at].tolist())


def _too_full(capacities: Capacities, at: int, load: float, xy: Floats) -> Violation:
    message = f"takes {figure(load)}, over its capacity of {figure(capacities.capacity[at])}."
    return Violation("sink_capacity", f"{_the_sink(capacities, at)} {message}", *xy[at].tolist())


def _the_sink(capacities: Capacities, at: int) -> str:
    return f"The {'sink' if capacities.stations is None else 'station'} {capacities.names[at]}".strip()
