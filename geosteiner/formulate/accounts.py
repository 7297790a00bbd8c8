"""Giving a problem its sinks' accounts, its terminals' values, and what the ways out of no-go ground cost."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from ..model.accounts import STEPS, free_accounts
from ..model.arrays import Array, Floats, Ints
from ..model.forest import descend
from ..model.lines import Lines
from ..model.physics import Electricity
from ..model.study import Study
from ..model.tolerances import CAPACITY_TOLERANCE, YARD_M
from ..spaces.space import Space
from .formulation import Formulation
from .given.gate_accounts import with_gate_accounts
from .lookup import first_within
from .pads import piping_costs

USUAL_LOSSES = 0.02  # of its load, for which the search leaves room in a transformer


def with_accounts(formulation: Formulation, space: Space) -> Formulation:
    """The first accounts are the sinks', in the order of `Capacities`, or else one for each row of the sinks."""
    study, problem, capacities = space.study, formulation.problem, space.study.capacities
    if not len(problem.xy):
        return formulation
    # A bound holds for the designs with the same ways out, so the methods that give one leave those aside.
    weighs_exits = study.options.method in (None, "heuristic")
    per_split, served = problem.per_line + problem.per_junction, formulation.served_by >= 0
    has_exit = np.zeros(len(problem.xy), bool)
    has_exit[: len(formulation.terminal_points)] = formulation.terminal_points >= formulation.fixed.terminals
    if weighs_exits and per_split and has_exit.any():
        problem = replace(problem, fees=np.maximum(has_exit * per_split, 0.0 if problem.fees is None else problem.fees))
    if capacities is not None:
        problem = replace(problem, max_flow=min(problem.max_flow, capacities.max_flow), max_sinks=capacities.max_sinks)
    if capacities is not None and capacities.has_values:
        values, places = capacities.values - costs_to_connect(study), formulation.places
        leaving = np.flatnonzero(served & (places.terminal_exits != places.terminals).any(axis=1))
        stubs = _spans(space, places.terminals[leaving], places.terminal_exits[leaving])
        values[leaving] = np.maximum(
            values[leaving] - study.cost.per_km(study.loads.flows[leaving]) * stubs / 1000, 0.0
        )
        if (piping := piping_costs(formulation.fixed, study, space)) is not None:
            values = values - piping
        sums = np.bincount(formulation.served_by[served], values[served], len(problem.xy))
        if problem.locked is not None:
            sums = np.where(np.isin(np.arange(len(sums)), problem.locked.members), np.inf, sums)
        problem = replace(problem, values=sums.astype(np.float64).clip(0))

    fixed, points = formulation.fixed, formulation.sink_points
    has_stub = fixed.parent[points] >= 0
    matters = has_stub.any() and weighs_exits and (per_split > 0 or len(problem.sinks) + len(problem.trunks) > 1)
    matters |= formulation.places.gates is not None
    if not matters and (capacities is None or not capacities.has_accounts):
        return replace(formulation, problem=problem)
    sink_of = np.arange(len(study.sinks)) if capacities is None else capacities.sink_of
    sinks = np.where(has_stub, fixed.parent[points], points)
    entries = sink_of[formulation.places.sink_rows[sinks - fixed.terminals]]
    accounts = _sink_accounts(formulation, study, sink_of)

    has_stub &= problem.junctions != "sites"  # where no junction may gather them, each feeder goes on to the sink
    if capacities is not None and capacities.counts_feeders:
        has_stub &= np.hypot(*(fixed.xy[points] - fixed.xy[sinks]).T) > YARD_M
    stubs_of, starts, ends = free_accounts(int(has_stub.sum())), fixed.xy[points[has_stub]], fixed.xy[sinks[has_stub]]
    stubs_of["onward"], stubs_of["capacity"], stubs_of["per_junction"] = entries[has_stub], problem.max_flow, per_split
    stubs_of["span"], stubs_of["length"] = _spans(space, starts, ends), np.hypot(*(ends - starts).T)
    entries[has_stub] = len(accounts) + np.arange(len(stubs_of))
    middles = (problem.trunks[:, :2] + problem.trunks[:, 2:]) / 2
    on_trunks = sink_of[formulation.places.trunk_rows[formulation.places.trunks_at(middles)]]
    accounts = np.concatenate([accounts, stubs_of]).astype(stubs_of.dtype)
    problem = replace(problem, accounts=accounts, sink_accounts=entries, trunk_accounts=on_trunks)
    return with_gate_accounts(replace(formulation, problem=problem), study, sink_of)


def _sink_accounts(formulation: Formulation, study: Study, sink_of: Ints) -> Array:
    accounts, capacities = free_accounts(int(sink_of.max()) + 1), study.capacities
    if capacities is None:
        return accounts
    accounts["capacity"] = (capacities.capacity - capacities.present_load).clip(0)
    accounts["max_feeders"] = capacities.max_feeders - capacities.built_feeders
    accounts["is_used"] = capacities.is_built
    accounts["is_one_way"] = study.filled is not None and not study.options.signed_flow
    accounts["cost"], accounts["per_flow"], accounts["per_feeder"] = (
        capacities.cost,
        capacities.cost_per_flow,
        capacities.per_feeder,
    )
    if capacities.stations is not None:
        flows, costs = capacities.stations.steps(STEPS + 1)
        has_losses = isinstance(physics := study.options.physics, Electricity) and physics.sign < 0
        flows, steps = flows * (1 + CAPACITY_TOLERANCE / 2) / (1 + USUAL_LOSSES * has_losses), len(flows) - 1
        accounts["cost"] = costs[0]
        accounts["step_flows"][:, :steps], accounts["step_costs"][:, :steps] = flows[:-1], np.diff(costs)
    fixed, places = formulation.fixed, formulation.places
    standing = np.flatnonzero(formulation.wanted & (formulation.served_by < 0))
    roots = descend(fixed.parent)[0][standing]
    at_point = roots < fixed.terminals + len(places.sinks)
    rows = np.r_[
        places.sink_rows[roots[at_point] - fixed.terminals],
        places.trunk_rows[places.trunks_at(fixed.xy[roots[~at_point]])],
    ]
    loads = study.loads[np.r_[standing[at_point], standing[~at_point]]].grouped(sink_of[rows], len(accounts))
    accounts["load"], accounts["is_used"][sink_of[rows]] = loads.in_case(0).sums, True
    accounts["customers"] = loads.customers * (study.diversity is not None)
    return accounts


def _spans(space: Space, starts: Floats, ends: Floats) -> Floats:
    return space.measure(Lines.straight(starts, ends)).steered if len(starts) else np.zeros(0)


def costs_to_connect(study: Study) -> Floats:
    """For each terminal. An earlier phase has paid for its own."""
    costs = np.zeros(len(study.flows)) + (0.0 if study.capacities is None else study.capacities.terminal_costs)
    if costs.any() and len(study.built.terminals):
        xy = shapely.get_coordinates(study.terminals.geometry.array)
        costs[first_within(shapely.points(study.built.terminals), xy) >= 0] = 0.0
    return costs
