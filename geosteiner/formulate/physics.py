"""Terminals that no design can serve: those that break a limit even alone, by the shortest way, in the best size."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import shapely

from ..errors import InfeasibleError
from ..model import mention
from ..model.arrays import Array, Floats, Ints
from ..physics.circuit import TOLERANCE, Breach, Circuit, Equations, straight
from ..physics.pipes import Pipes
from .breaches import LIMITS, lacks_pressure, mend_at_rest, mend_by_stations, pipes_of, value_and_limit
from .wording import distinct_figures, metres

if TYPE_CHECKING:
    from ..model.study import Study
    from ..spaces.space import Space
    from .formulation import Formulation

MOST_TIE_INS = 500  # places along a trunk that are looked at


class Infeasibility(NamedTuple):
    detail: str
    measured: dict[str, float]
    mend: str = ""  # where a larger size is none
    station: str = ""  # a mend beside that


class _Sinks(NamedTuple):
    rows: Ints
    heights: Floats
    xy: Floats

    def take(self, which: Array) -> _Sinks:
        return _Sinks(self.rows[which], self.heights[which], self.xy[which])


def infeasible_terminals(space: Space, formulation: Formulation) -> dict[int, Infeasibility]:
    """By their position in the study. With several sinks, each is given the best sink at the nearest one's distance.

    Raises
    ------
    InfeasibleError
        If the pressure at a sink breaks a limit itself.
    """
    study, served = space.study, np.flatnonzero(formulation.served_by >= 0)
    model = study.physics_model
    sizes, sinks = model.sizes, _sinks(study)
    _check_sinks(study, sinks)
    if study.stations is not None or study.is_two_way:  # an earlier phase, or a neighbour's flow, may help a terminal
        return {}
    if study.existing is not None and (runs := int(study.existing["runs"].max())) > sizes.runs[-1]:
        sizes = sizes.up_to(runs)  # a line in the ground may have more than a new one
    if len(sinks.rows) > 1 and "max_pressure_barg" in sizes.columns and (study.heights or study.physics_given.sign < 0):
        # The sink that is best for the flow may be the worst at rest.
        sizes = replace(sizes, columns={**sizes.columns, "max_pressure_barg": np.full(len(sizes), np.inf)})
    if sizes is not model.sizes:
        study = replace(study, physics=(model := model.with_sizes(sizes)))
    if not len(served):
        return {}
    every = _star(study, np.full(len(sinks.rows), served[0]), sinks, np.zeros(len(sinks.rows)))
    best = int(np.argmax(model.on(every).first_guess().room[: len(sinks.rows)].max(axis=1)))

    def alone(terminals: Ints, lengths: Floats) -> Circuit:
        return _star(study, terminals, sinks.take(np.full(len(terminals), best)), lengths)

    guess = model.on(alone(served, np.ones(len(served)))).first_guess()
    drop, room, load, _ = (table[: len(served)] for table in guess)
    budgets = np.where(load <= 1 + TOLERANCE, room + drop, -np.inf)
    reach = (budgets / drop.clip(1e-300)).clip(-1, 1e9).max(axis=1)
    limits = np.full(len(formulation.problem.xy), np.inf)
    np.minimum.at(limits, formulation.served_by[served], (reach - formulation.leads[served]).clip(0))
    shortest = space.shortest_lengths(replace(formulation.problem, limits=np.where(limits < 1e7, limits, np.inf)))
    lengths = formulation.leads[served] + shortest[formulation.served_by[served]]

    # Only a terminal that is too high or too low at rest for every sink is certain to break a limit on the far side.
    too_deep = np.zeros(len(served), bool)
    if len(sinks.rows) == 1 and isinstance(pipes := model.on(alone(served, np.zeros(len(served)))), Pipes):
        too_deep = np.maximum.reduceat(pipes.rest.past, pipes.circuit.tails)[: len(served)] > TOLERANCE
    found = {}
    for at in np.flatnonzero((lengths > reach) | too_deep).tolist():
        length = lengths[at] if lengths[at] > limits[formulation.served_by[served[at]]] else 1.0
        if why := _at_best(study, alone(served[at : at + 1], np.array([length])), too_deep[at]):
            found[int(served[at])] = why
    return found


def _at_best(study: Study, circuit: Circuit, too_deep: bool) -> Infeasibility | None:
    """What one terminal breaks in every option, as it is in the one that comes closest.

    The reason must be the same in all, since a design could have one size near the terminal and another further on.
    """
    model = study.physics_model
    equations = model.on(circuit)
    states = [equations.solve(np.array([option, 0])) for option in range(len(model.sizes))]
    beyond = np.array([(one.over[0], one.load[0] - 1, float(too_deep)) for one in states])
    if not (beyond > TOLERANCE).all(axis=0).any():
        return None
    closest = int(np.lexsort((beyond[:, 0], beyond.max(axis=1)))[0])
    breach, length = max(states[closest].breaches(), key=lambda one: one.at_rest), float(circuit.lengths[0])
    way = f" over {metres(length)}" if length > 1 else ""
    measured = {"value": breach.value, "limit": breach.limit, "shortest_length_m": length}
    if _stations_may_mend(breach, study, equations):
        return None
    if breach.at_rest:
        return Infeasibility(_worded(breach, study), measured, mend_at_rest(breach, study))
    detail = f"{_worded(breach, study)} in {model.sizes.label(closest)}{way}"
    return Infeasibility(detail, measured, station=mend_by_stations(breach, study))


def _stations_may_mend(breach: Breach, study: Study, equations: Equations) -> bool:
    if not isinstance(equations, Pipes):
        return False
    if breach.at_rest and study.options.per_regulator is not None:
        return True
    if study.options.boosters is None:
        return False
    own, sign = equations.circuit.heads[:1], equations.sign
    utmost = equations.floor[own] if sign > 0 else equations.model.most_boosted(equations.zones.heights[own])
    is_within_reach = bool(sign * (equations.own[own] - utmost) >= 0)
    return is_within_reach and (lacks_pressure(breach, study) or (breach.at_rest and sign > 0))


def _worded(breach: Breach, study: Study) -> str:
    if breach.rule == "collapse":
        return "the voltage collapses"
    value, limit = value_and_limit(breach, study)
    verb = "has" if breach.unit != "barg" or breach.at_rest else "needs" if study.physics_given.sign > 0 else "gets"
    name = LIMITS.get(breach.rule, f"a {mention.option(breach.rule)}")
    return f"{verb} {value}{' at rest' * breach.at_rest} against {name} of {limit}"


def _sinks(study: Study) -> _Sinks:
    """The point sinks, and places along each trunk if their heights differ."""
    shapes, known = np.asarray(study.sinks.geometry.array), study.heights
    if known is None or known.ground is None or not np.isnan(known.sinks).any():
        heights = np.zeros(len(shapes)) if known is None else known.sinks
        return _Sinks(np.arange(len(shapes)), heights, shapely.get_coordinates(shapely.point_on_surface(shapes)))
    step_m = max(known.ground.cell_m, shapely.length(shapes).sum() / MOST_TIE_INS)
    xy, rows = shapely.get_coordinates(shapely.segmentize(shapes, step_m), return_index=True)
    heights = np.where(np.isnan(known.sinks[rows]), known.ground.at(xy), known.sinks[rows])
    if np.isnan(heights).all():
        heights[:] = known.terminals.mean()
    return _Sinks(rows, heights, xy).take(np.isfinite(heights))


def _check_sinks(study: Study, sinks: _Sinks) -> None:
    count = len(sinks.rows)
    parent, none = np.full(count, -1), np.zeros(count)
    circuit = Circuit(parent, none, none, parent, sinks.rows, straight(parent, sinks.xy, sinks.heights))
    for breach in study.physics_model.on(circuit).solve(np.zeros(count, np.int64)).breaches():
        step, unit = pipes_of(study).shown_in(breach.rule)
        value, limit = distinct_figures(breach.value * step, breach.limit * step)
        side = "above" if breach.value > breach.limit else "below"
        reason = f"the {breach.rule} of" if "pressure" in breach.rule else f"what keeps the fluid from {breach.rule},"
        raise InfeasibleError(
            f"No design exists: the sink at {breach.xy[0]:.0f}, {breach.xy[1]:.0f} is held at {value} {unit}, {side} "
            f"{reason} {limit} {unit}. Change {mention.option('sink_pressure')} or that limit."
        )


def _star(study: Study, terminals: Ints, sinks: _Sinks, lengths: Floats) -> Circuit:
    """Each terminal with a line to a sink of its own."""
    count = len(terminals)
    parent, none = np.append(count + np.arange(count), np.full(count, -1)), np.zeros(count)
    heights = np.append(none if study.heights is None else study.heights.terminals[terminals], sinks.heights)
    xy = np.concatenate([shapely.get_coordinates(np.asarray(study.terminals.geometry.array)[terminals]), sinks.xy])
    return Circuit(
        parent, np.append(lengths, none), np.append(study.loads.flows[terminals], none),
        np.append(terminals, np.full(count, -1)), np.tile(sinks.rows, 2), straight(parent, xy, heights),
    )  # fmt: skip
