"""Gates: the places at which a search may tie in to existing lines. Each is a sink, with accounts for the way on."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import shapely

from ...model.arrays import Floats, Ints
from ...model.forest import descend, step_lengths
from ...model.layout import Layout
from ...model.layouts import child_counts, line_data_of
from ...model.tolerances import LEAST_STUB_M, SAME_PLACE_M, YARD_M
from ..lookup import first_within
from .counts import built_arrivals
from .steps import nearest_places, spaced, split, thinned

if TYPE_CHECKING:
    from ...model.problem import Problem
    from ...model.study import Study
    from ...spaces.space import Space
    from .existing import ExistingLines

FEWEST, MOST = 40, 400  # gates spread along the lines, besides those at forks and nearest to terminals
CLOSE = 0.1  # the least gap between gates, as a share of the distance to the nearest terminal


class Gates(NamedTuple):
    layout: Layout  # the existing lines, with a point at each gate
    points: Ints
    xy: Floats  # exactly at a terminal that stands there
    vacancies: Floats  # how many new lines may end at each

    def added_to(self, problem: Problem) -> Problem:
        leads = descend(self.layout.parent, step_lengths(self.layout.xy, self.layout.parent))[1][self.points]
        own = np.zeros(len(problem.sinks)) if problem.sink_leads is None else problem.sink_leads
        return replace(problem, sinks=np.concatenate([problem.sinks, self.xy]), sink_leads=np.append(own, leads))


def gates_on(forest: ExistingLines, sites: Floats, space: Space) -> Gates:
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


def _beside_terminals(forest: ExistingLines, study: Study) -> Floats:
    """Where no line may pass on through a terminal: the places a stub's length on from those on existing lines."""
    if study.options.junctions != "off_sites":
        return np.zeros((0, 2))
    xy = shapely.get_coordinates(study.terminals.geometry.to_numpy())
    steps, stub_m = forest.under(xy), 1.01 * max(study.options.clearance or 0.0, LEAST_STUB_M)
    onward = np.stack([xy, forest.layout.xy[forest.layout.parent[steps]]], axis=1)[steps >= 0]
    return np.asarray(shapely.get_coordinates(shapely.line_interpolate_point(shapely.linestrings(onward), stub_m)))


def _vacancies(forest: ExistingLines, xy: Floats, study: Study) -> Floats:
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
