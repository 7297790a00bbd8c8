"""Gates: the places at which a search may tie in to existing lines. Each is a sink, with accounts for the way on."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import shapely

from ...model.accounts import free_accounts
from ...model.arrays import Array, Floats, Ints
from ...model.forest import descend, gather, step_lengths
from ...model.layout import Layout
from ...model.tolerances import SAME_PLACE_M
from ..capacities.yards import YARD_M
from ..layouts import child_counts, line_data_of
from ..places import first_within
from ..topology import LEAST_STUB_M
from .counts import built_arrivals
from .layers import tie_in_prices
from .steps import least_ahead, nearest_places, spaced, split, thinned

if TYPE_CHECKING:
    from ...model.problem import Problem
    from ...model.study import Study
    from ...spaces.space import Space
    from ..formulation import Formulation
    from .existing import Forest

FEWEST, MOST = 40, 400  # that are spread along the lines, besides those at forks and nearest to terminals
CLOSE = 0.1  # of its distance from the nearest terminal: a place this near a gate is not worth another


class Gates(NamedTuple):
    layout: Layout  # the existing lines, with a point at each gate
    points: Ints
    xy: Floats  # exactly at a terminal that stands there
    vacancies: Floats  # how many new lines may end at each

    def added_to(self, problem: Problem) -> Problem:
        leads = descend(self.layout.parent, step_lengths(self.layout.xy, self.layout.parent))[1][self.points]
        own = np.zeros(len(problem.sinks)) if problem.sink_leads is None else problem.sink_leads
        return replace(problem, sinks=np.concatenate([problem.sinks, self.xy]), sink_leads=np.append(own, leads))


def gates_on(forest: Forest, sites: Floats, space: Space) -> Gates:
    """Gates for lines from some sites."""
    from scipy.spatial import KDTree

    study, layout, segments = space.study, forest.layout, forest.segments[forest.room[forest.steps] > 0]
    if not len(segments) or not len(sites):
        return Gates(layout, np.zeros(0, np.int64), np.zeros((0, 2)), np.zeros(0))
    sinks = shapely.STRtree(study.sinks.geometry.to_numpy())
    reach = float(sinks.query_nearest(shapely.points(sites), return_distance=True)[1].max())
    gains_room = forest.room[layout.parent[forest.steps]] > forest.room[forest.steps]
    ends_and_forks = np.flatnonzero(child_counts(layout.parent) != 1)
    joints, near_sites = layout.xy[np.append(layout.parent[forest.steps[gains_room]], ends_and_forks)], KDTree(sites)
    spread = spaced(segments, sites, int(np.clip(2 * len(sites), FEWEST, MOST)), reach)
    offered = np.concatenate([nearest_places(segments, sites), spread])
    offered = offered[thinned(offered, CLOSE * near_sites.query(offered)[0])]
    offered = np.concatenate([joints[near_sites.query(joints)[0] <= reach], offered])
    earlier = np.zeros((0, 2)) if study.earlier_nodes is None else study.earlier_nodes
    xy = np.concatenate([sites, earlier, _beside_terminals(forest, study), space.joinable(segments, offered, sites)])
    xy = xy[(steps := forest.under(xy)) >= 0][forest.room[steps[steps >= 0]] > 0]
    xy = xy[space.is_open(xy)]
    xy = xy[thinned(xy, 2 * SAME_PLACE_M)]
    xy = np.delete(xy, sinks.query(shapely.points(xy), "dwithin", 2 * SAME_PLACE_M)[0], axis=0)
    vacancies = _vacancies(forest, xy, study)
    is_useful = (vacancies > 0) | (first_within(shapely.points(sites), xy) >= 0)
    return Gates(*split(layout, forest.under(xy[is_useful]), xy[is_useful]), xy[is_useful], vacancies[is_useful])


def _beside_terminals(forest: Forest, study: Study) -> Floats:
    """Where no line may pass on through a terminal: the places a stub's length on from those on existing lines."""
    if study.options.junctions != "off_sites":
        return np.zeros((0, 2))
    xy = shapely.get_coordinates(study.terminals.geometry.to_numpy())
    steps, stub_m = forest.under(xy), 1.01 * max(study.options.clearance or 0.0, LEAST_STUB_M)
    onward = np.stack([xy, forest.layout.xy[forest.layout.parent[steps]]], axis=1)[steps >= 0]
    return np.asarray(shapely.get_coordinates(shapely.line_interpolate_point(shapely.linestrings(onward), stub_m)))


def _vacancies(forest: Forest, xy: Floats, study: Study) -> Floats:
    """How many new lines may end at each place on the existing lines, beside the built ones that arrive there."""
    options, terminals = study.options, shapely.get_coordinates(study.terminals.geometry.to_numpy())
    most, places = np.full(len(xy), float(options.max_branches or np.inf)), shapely.STRtree(shapely.points(xy))
    if options.junctions == "sites":
        most[first_within(shapely.points(terminals), xy) < 0] = 1.0
    if options.junctions == "off_sites":
        most[places.query(shapely.points(terminals[forest.under(terminals) >= 0]), "dwithin", LEAST_STUB_M)[1]] = 0.0
    if options.max_feeders is not None or options.per_feeder:  # a line that ends beside a sink is a feeder
        most[places.query(study.sinks.geometry.to_numpy(), "dwithin", YARD_M)[1]] = 0.0
    built = built_arrivals(forest.layout, xy, line_data_of(forest.layout)["feature"][forest.under(xy)])
    return np.asarray((most - built).clip(0))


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
    spare, loads = places.existing.spare[data["feature"]], np.bincount(pinned, study.flows[places.pinned], len(parent))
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
    passed, fed = gather(parent, loads.astype(np.float64)), np.unique(descend(parent)[0][pinned])
    ways["capacity"] = np.maximum(ways["capacity"] - passed[own], 0.0)
    accounts = np.concatenate([problem.accounts, ways, entries]).astype(ways.dtype)
    np.add.at(accounts["load"], number[fed], passed[fed])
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
    model = study.physics.with_sizes(study.physics.sizes.up_to(int(data["runs"].max(initial=1))))
    assert study.existing is not None
    present = study.existing["flow"].to_numpy()[data["feature"]]
    options = model.sizes.option(data["size"], data["runs"])
    ways["capacity"] = np.minimum(ways["capacity"], model.capacities()[options] - present).clip(0)
    ways["size"], ways["runs"], ways["built_m"] = data["size"], data["runs"], lengths
