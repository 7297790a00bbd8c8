"""The accounts by which a search follows its flow from a gate along existing lines to a sink."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...model.accounts import free_accounts
from ...model.arrays import Array, Floats, Ints
from ...model.forest import descend, gather, step_lengths
from ...model.layout import Layout
from ...model.layouts import child_counts
from .layers import tie_in_prices
from .steps import least_ahead, split

if TYPE_CHECKING:
    from ...model.study import Study
    from ..formulation import Formulation


def with_gate_accounts(formulation: Formulation, study: Study, sink_of: Ints) -> Formulation:
    """Give each gate an account with its tie-in's cost, which leads through others to that of its sink."""
    problem, places = formulation.problem, formulation.places
    if places.gates is None or places.existing is None:
        return formulation
    assert problem.accounts is not None
    assert study.existing is not None
    layout, pinned = split(places.gates.layout, *_under_pinned(formulation))
    parent, data, gates, first = layout.parent, layout.line_data, places.gates.points, len(problem.accounts)
    assert data is not None
    spare, loads = places.existing.spare[data["feature"]], study.loads[places.pinned].grouped(pinned, len(parent))
    is_entry = np.isin(np.arange(len(parent)), np.append(gates, pinned))
    has_account = _stretches(layout, is_entry) if study.physics else _bottlenecks(layout, spare)
    has_account &= (parent >= 0) & (gather(parent, is_entry) > 0)

    number, roots = np.full(len(parent), -1), np.flatnonzero(parent < 0)
    on_trunks = places.trunk_rows[places.trunks_at(layout.xy[roots[places.existing.sinks :]])]
    number[roots] = sink_of[np.append(places.sink_rows[: places.existing.sinks], on_trunks)]
    number[has_account] = first + np.arange(has_account.sum())
    following, metres = descend(np.where(has_account, -1, parent), step_lengths(layout.xy, parent))
    own = np.flatnonzero(has_account)
    ways, entries = free_accounts(len(own)), free_accounts(len(gates))
    ways["onward"], ways["capacity"] = number[following[parent[own]]], spare[own]
    if study.physics is not None:
        lengths = step_lengths(layout.xy, parent)[own] + metres[parent[own]]
        _with_sizes(ways, data[own], lengths, study)
    entries["onward"] = number[following[gates]]
    entries["cost"] = tie_in_prices(study, data["feature"][gates], places.gates.xy)
    entries["max_feeders"] = places.gates.vacancies
    ways["is_built"] = entries["is_built"] = True

    # Only a sink's account may have a load of its own, so the others have that much less room.
    passed, fed = loads.gathered(parent), np.unique(descend(parent)[0][pinned])
    ways["capacity"] = np.maximum(ways["capacity"] - passed.flows[own], 0.0)
    accounts = np.concatenate([problem.accounts, ways, entries]).astype(ways.dtype)
    np.add.at(accounts["load"], number[fed], passed.sums[fed])
    np.add.at(accounts["customers"], number[fed], passed.customers[fed] * (study.diversity is not None))
    accounts["is_used"][number[fed]] = True
    at_sinks = np.append(problem.sink_accounts, first + len(ways) + np.arange(len(gates)))
    return replace(formulation, problem=replace(problem, accounts=accounts, sink_accounts=at_sinks))


def _under_pinned(formulation: Formulation) -> tuple[Ints, Floats]:
    """The steps of the gates' layout on which the terminals stand that are pinned to it, and their places."""
    places = formulation.places
    assert places.gates is not None
    assert places.existing is not None
    xy = places.terminals[places.pinned]
    return replace(places.existing, layout=places.gates.layout).under(xy), xy


def _bottlenecks(layout: Layout, spare: Floats) -> Array:
    """The steps that have less to spare than all after them. No other can be the first to fill."""
    return np.asarray(spare < least_ahead(layout.parent, spare)[layout.parent])


def _stretches(layout: Layout, is_entry: Array) -> Array:
    """The points at which the flow or the line changes."""
    parent, data, linked = layout.parent, layout.line_data, np.flatnonzero(layout.parent >= 0)
    assert data is not None
    starts = is_entry | (child_counts(parent) > 1)
    starts[parent[linked[data[linked] != data[parent[linked]]]]] = True
    return np.asarray(starts)


def _with_sizes(ways: Array, data: Array, lengths: Floats, study: Study) -> None:
    model = study.physics_model.with_sizes(study.physics_model.sizes.up_to(int(data["runs"].max(initial=1))))
    assert study.existing is not None
    present = study.existing["flow"].to_numpy()[data["feature"]]
    options = model.sizes.option(data["size"], data["runs"])
    ways["capacity"] = np.minimum(ways["capacity"], model.capacities()[options] - present).clip(0)
    ways["size"], ways["runs"], ways["built_m"] = data["size"], data["runs"], lengths
