"""From a study's sites to the solver's problem, and from the solver's layouts back to the sites."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import shapely

from ..errors import BrokenDesignError
from ..model.arrays import Array, Bools, Floats, Ints
from ..model.forest import descend, renamed, step_lengths
from ..model.layout import LOCKED, ROOT, UNCONNECTED, Layout, new_lines
from ..model.layouts import COINCIDENT_M, in_use, tidy
from ..model.loads import Loads
from ..model.problem import Problem
from ..model.tolerances import CAPACITY_TOLERANCE, SAME_PLACE_M
from .branching import with_topology, without_forks_at_exits
from .building import with_building
from .lookup import first_within, leaders_of
from .pads import heads_of
from .places import Places

if TYPE_CHECKING:
    from ..model.study import Study

MOST_CUSTOMERS = 2**17  # for which the engines know the diversity


@dataclass(frozen=True)
class Formulation:
    """A problem, and how its terminals stand for the study's.

    A *whole* layout has all the study's terminals, then its point sinks, then everything else.
    """

    problem: Problem
    places: Places
    wanted: Bools  # the study's terminals that are to be connected
    served_by: Ints  # for each of the study's terminals, the problem's; -1 if it is left out or needs no search
    leads: Floats  # for each of the study's terminals, the metres of its path that the problem does not see
    fixed: Layout  # the whole layout, as far as it is known before the search
    terminal_points: Ints  # the point in `fixed` of each of the problem's terminals
    sink_points: Ints  # and of each of its point sinks

    def restore(self, layout: Layout) -> Layout:
        """The whole layout that a layout of the problem stands for."""
        return self.pruned(self.joined(layout))

    def pruned(self, whole: Layout) -> Layout:
        """A whole layout without what carries nothing, but for the existing lines that stay in any case."""
        sites = self.fixed.terminals + len(self.places.sinks)
        if self.places.existing is not None or self.places.posts is not None:
            whole = tidy(in_use(whole, sites, self.places.staying(whole)), sites)
        else:
            whole = tidy(whole, sites, self.sink_points)
        return without_forks_at_exits(whole, self.fixed) if self.problem.junctions == "sites" else whole

    def joined(self, layout: Layout) -> Layout:
        """The same as `restore`, with all the given lines whether or not they carry anything."""
        layout, count, known = self.problem.with_routes(layout), len(self.terminal_points), len(self.fixed.xy)
        names = np.full(len(layout.xy), -1)
        names[:count] = self.terminal_points
        roots = count + np.flatnonzero(layout.parent[count:] == ROOT)
        sinks = _matches(layout.xy[roots], self.problem.sinks[: len(self.sink_points)])
        names[roots[sinks >= 0]] = self.sink_points[sinks[sinks >= 0]]
        tie_ins = layout.xy[roots[sinks < 0]]
        adrift = tie_ins[self.places.trunks_at(tie_ins) < 0]
        if len(adrift) and self.places.existing is not None:
            adrift = adrift[self.places.existing.under(adrift) < 0]
        if len(adrift):
            raise BrokenDesignError("a line ends off the sinks", adrift[0])

        new = names < 0
        names[new] = known + np.arange(new.sum())
        parents = renamed(layout.parent, names)
        parent = np.concatenate([self.fixed.parent, parents[new]])
        parent[self.terminal_points] = parents[:count]
        if self.problem.values is not None:  # a terminal that is left out takes its exit, and all that stood on it
            dropped = self.terminal_points[layout.parent[:count] == UNCONNECTED]
            parent[np.isin(descend(parent)[0], dropped)] = UNCONNECTED
        data = None
        if layout.line_data is not None:
            data = np.concatenate([new_lines(known), layout.line_data[new]])
            data[self.terminal_points] = layout.line_data[:count]
            if self.places.posts is not None:
                is_locked = first_within(shapely.points(self.places.posts.stubs), self.fixed.xy) >= 0
                data["status"][:known][is_locked] = LOCKED
        xy = np.concatenate([self.fixed.xy, layout.xy[new]])
        return self.places.grafted(Layout(xy, parent, self.fixed.terminals, None, data))


def formulate(
    study: Study, places: Places, wanted: Bools, passed_over: Bools | None = None, drawn: Array | None = None
) -> Formulation:
    """The problem of connecting the `wanted` terminals, with those that share a place as one.

    A drawing says which point sinks it has `passed_over`: nothing is joined to those, though it stands there. Its
    lines, which are `drawn`, say at which terminal each pad is met.
    """
    count = len(places.terminals)
    xy = np.concatenate([places.terminals, places.sinks])
    parent = np.concatenate([np.full(count, UNCONNECTED), np.full(len(places.sinks), ROOT)])
    wanted = wanted & ~np.isin(np.arange(count), places.pinned)
    sinks, terminals = np.arange(count, len(xy)), np.flatnonzero(wanted)

    if study.pads is not None:
        if (
            study.existing is not None and (is_earlier := study.existing["row"] == 0).any()
        ):  # a built pad keeps its line
            drawn = np.append(study.existing.geometry.to_numpy()[is_earlier], [] if drawn is None else drawn)
        heads = heads_of(study.pads, places.terminals, wanted, drawn)[terminals]
        parent[terminals[heads != terminals]] = heads[heads != terminals]
        terminals = terminals[heads == terminals]

    # A terminal is not tied to a candidate on which it stands.
    has_candidates = study.capacities is not None and study.capacities.has_candidates and passed_over is None
    sinks = sinks if passed_over is None else sinks[~passed_over]
    xy, parent, terminals = _stand(xy, parent, terminals, sinks[:0] if has_candidates else sinks, places)
    exits = np.concatenate([places.terminal_exits, places.sink_exits])
    sinks = sinks[np.isfinite(exits[sinks, 0])]
    if (exits[terminals] != xy[terminals]).any() or (exits[sinks] != xy[sinks]).any():
        xy, parent, terminals, sinks = _leave(xy, parent, terminals, sinks, exits)
        xy, parent, terminals = _stand(xy, parent, terminals, sinks[:0] if has_candidates else sinks, places)
    if study.capacities is not None and passed_over is None:
        most = min(study.capacities.capacity.min(), study.capacities.max_flow)
        xy, parent, terminals = _part(xy, parent, terminals, study.loads, most)
    has_accounts = study.capacities is not None and study.capacities.has_accounts
    if len(sinks) > 1 and not has_accounts:
        sinks = sinks[leaders_of(xy[sinks]) == np.arange(len(sinks))]

    steps = step_lengths(xy, parent)
    # A site that stands on another has no line, but a stub is part of one however short it is.
    is_exit = (np.arange(len(xy)) >= len(exits)) & (parent != ROOT)
    in_stub = is_exit | ((parent >= 0) & is_exit[parent.clip(0)])
    ends, leads = descend(parent, np.where(in_stub | (steps > SAME_PLACE_M), steps, 0.0))
    number = np.full(len(xy), -1)
    number[terminals] = np.arange(len(terminals))
    served_by = number[ends[:count]]
    served = served_by >= 0
    limits = np.full(len(terminals), np.inf)
    np.minimum.at(limits, served_by[served], (study.limits - leads[:count])[served])
    sink_xy = _separated(xy[sinks], xy[terminals]) if has_accounts else xy[sinks]
    leads[sinks] += np.hypot(*(sink_xy - xy[sinks]).T) * np.isfinite(limits).any()
    loads = study.loads.grouped(served_by, len(terminals))
    problem = Problem(
        xy=xy[terminals],
        flows=loads.sums,
        cases=loads.cases,
        limits=limits,
        sinks=sink_xy,
        prices=study.cost.prices(),
        per_line=study.per_line,
        norm=study.norm,
        trunks=places.segments,
        sink_leads=leads[sinks] if leads[sinks].any() else None,
    )
    if study.diversity is not None:
        factors = study.diversity.factors(np.arange(min(study.loads.customers.sum(), MOST_CUSTOMERS) + 1))
        problem = replace(problem, customers=loads.customers, prices=problem.prices._replace(diversity=factors))
    for given in (places.gates, places.posts):
        problem = problem if given is None else given.added_to(problem)
    problem = with_topology(problem, study)
    if problem.no_crossing and places.existing is not None:
        problem = replace(problem, barriers=places.existing.segments)
    problem = with_building(problem, study, places)
    return Formulation(problem, places, wanted, served_by, leads[:count], Layout(xy, parent, count), terminals, sinks)


def _stand(xy: Floats, parent: Ints, points: Ints, sinks: Ints, places: Places) -> tuple[Floats, Ints, Ints]:
    """Lead each point that stands on a sink, a trunk or an earlier point there. The rest are returned last."""
    sink = first_within(shapely.points(xy[sinks]), xy[points])
    parent[points[sink >= 0]] = sinks[sink[sink >= 0]]
    points = points[sink < 0]
    leaders = points[leaders_of(xy[points])]
    parent[points[leaders != points]] = leaders[leaders != points]
    points = points[leaders == points]

    trunk = places.trunks_at(xy[points])
    tied = points[trunk >= 0]
    if len(tied):
        ways = shapely.shortest_line(places.trunks[trunk[trunk >= 0]], shapely.points(xy[tied]))
        parent[tied] = len(xy) + np.arange(len(tied))
        xy = np.concatenate([xy, shapely.get_coordinates(ways)[::2]])
        parent = np.concatenate([parent, np.full(len(tied), ROOT)])
    return xy, parent, points[trunk < 0]


def _leave(xy: Floats, parent: Ints, terminals: Ints, sinks: Ints, exits: Floats) -> tuple[Floats, Ints, Ints, Ints]:
    """Join the sites in no-go ground to new points at their exits, which then stand for them."""
    sites = np.concatenate([terminals, sinks])
    inside = (exits[sites] != xy[sites]).any(axis=1)
    outer = np.where(inside, len(xy) + np.cumsum(inside) - 1, sites)
    is_sink = np.arange(len(sites)) >= len(terminals)
    parent[sites[inside & ~is_sink]] = outer[inside & ~is_sink]
    parent = np.concatenate([parent, np.where(is_sink, sites, UNCONNECTED)[inside]])
    return np.concatenate([xy, exits[sites[inside]]]), parent, outer[~is_sink], outer[is_sink]


def _part(xy: Floats, parent: Ints, terminals: Ints, loads: Loads, most: float) -> tuple[Floats, Ints, Ints]:
    """Where terminals at one place have more flow than `most`, let each but the first leave by a point of its own."""
    flows = loads.sums
    ends, metres = descend(parent)[0][: len(flows)], step_lengths(xy, parent)[: len(flows)]
    is_crowded = np.isin(ends, terminals) & (loads.grouped(ends, len(xy)).flows[ends] > most * (1 + CAPACITY_TOLERANCE))
    twins = np.flatnonzero(is_crowded & (parent[: len(flows)] == ends) & (ends < len(flows)) & (metres <= SAME_PLACE_M))
    places = _apart(xy[ends[twins]], ends[twins])
    parent[twins] = len(xy) + np.arange(len(twins))
    return np.r_[xy, places], np.r_[parent, np.full(len(twins), UNCONNECTED)], np.r_[terminals, parent[twins]]


def _apart(xy: Floats, groups: Ints) -> Floats:
    """For each of some places that stand on that of their group, one just clear of it and of the others."""
    order = np.argsort(groups, kind="stable")
    rank = (np.arange(len(order)) - np.searchsorted(groups[order], groups[order]))[np.argsort(order)]
    return np.asarray(xy + np.outer(rank + 1, [3 * SAME_PLACE_M, 0.0]))


def _separated(sinks: Floats, terminals: Floats) -> Floats:
    """Where the search meets sinks that have accounts: exactly on a terminal that is there, and clear of each other."""
    hosts = first_within(shapely.points(terminals), sinks)
    xy, leaders = sinks.copy(), leaders_of(sinks)
    xy[hosts >= 0] = terminals[hosts[hosts >= 0]]
    twins = np.flatnonzero(leaders != np.arange(len(sinks)))
    xy[twins] = _apart(xy[leaders[twins]], leaders[twins])
    return xy


def _matches(roots: Floats, sinks: Floats) -> Ints:
    """The point sink on which each root lies, or -1. One that is merely near a sink is a tie-in."""
    known = {place: sink for sink, place in enumerate(map(tuple, sinks.tolist()))}
    found = np.array([known.get(place, -1) for place in map(tuple, roots.tolist())], dtype=np.int64)
    if (found < 0).any() and len(sinks):
        near = first_within(shapely.points(sinks), roots)
        on = (near >= 0) & (np.hypot(*(roots - sinks[near]).T) <= 10 * COINCIDENT_M)
        found[on] = near[on]
    return found
