"""Adding the given lines to the places of a study."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import shapely

from ...model.arrays import Bools, Ints
from ...model.forest import descend, step_lengths
from ...model.tolerances import CAPACITY_TOLERANCE, LIMIT_SLACK_M
from ..lookup import first_within, sink_rows
from .counts import count_at_sinks
from .existing import ExistingLines, forest_of
from .gates import gates_on
from .locked import posts_on

if TYPE_CHECKING:
    from ...model.study import Study
    from ...spaces.space import Space
    from ..places import Places


def with_existing(places: Places, study: Study, warnings: list[str]) -> Places:
    """Also tells the study what its existing lines take up."""
    forest = forest_of(study, places.sinks, places.trunks, warnings)
    study.existing_tree = None if forest is None else forest.layout
    count_at_sinks(study)
    return replace(places, existing=forest)


def with_given(places: Places, space: Space, warnings: list[str]) -> Places:
    """The existing lines, and the terminals that are pinned to them: in no-go ground, or since an earlier phase."""
    places = with_existing(places, space.study, warnings)
    if places.existing is None:
        return places
    steps = places.existing.under(places.terminals)
    standing = np.flatnonzero(steps >= 0)
    enclosed = standing[~space.is_open(places.terminals[standing])]
    return replace(places, pinned=np.union1d(enclosed, _served_before(places.existing, steps, places, space.study)))


def _served_before(forest: ExistingLines, steps: Ints, places: Places, study: Study) -> Ints:
    """The terminals of earlier phases whose lines still serve. Under physics only a search can tell which do."""
    if study.earlier_nodes is None or study.existing is None or study.physics is not None or study.pads is not None:
        return np.zeros(0, np.int64)
    parent, data = forest.layout.parent, forest.layout.line_data
    assert data is not None
    is_built = study.existing["row"].to_numpy()[data["feature"][steps]] == 0
    is_built |= first_within(shapely.points(study.built.terminals), places.terminals) >= 0
    was_node = first_within(shapely.points(study.earlier_nodes), places.terminals) >= 0
    earlier = np.flatnonzero((steps >= 0) & is_built & was_node)
    flows = study.loads[earlier].grouped(steps[earlier], len(parent)).gathered(parent).flows
    is_full = (parent >= 0) & (flows > forest.spare[data["feature"]] * (1 + CAPACITY_TOLERANCE))
    roots, full_steps = descend(parent, is_full.astype(np.float64))
    has_room = full_steps[steps[earlier]] == 0
    if (capacities := study.capacities) is not None:
        sink_at = np.zeros(len(parent), np.int64)
        sink_at[parent < 0] = capacities.sink_of[sink_rows(study, forest.layout.xy[parent < 0])]
        sinks = sink_at[roots[steps[earlier]]]
        loads = study.loads[earlier].grouped(sinks, len(capacities.names)).flows + capacities.present_load
        has_room &= (loads <= capacities.capacity * (1 + CAPACITY_TOLERANCE))[sinks]
    lengths = descend(parent, step_lengths(forest.layout.xy, parent))[1][steps[earlier]]
    lengths -= np.hypot(*(places.terminals[earlier] - forest.layout.xy[steps[earlier]]).T)
    return np.asarray(earlier[has_room & (lengths <= study.limits[earlier] + LIMIT_SLACK_M)])


def with_joining_places(places: Places, wanted: Bools, space: Space) -> Places:
    """Once it is known where the search meets the terminals."""
    sites = places.terminal_exits[np.setdiff1d(np.flatnonzero(wanted), places.pinned)]
    posts = None if space.study.locked is None else posts_on(places, sites, space)
    if places.existing is None:
        return replace(places, posts=posts)
    if posts is not None:  # a route may leave by any post that is on an existing line, or by an end that is near one
        is_end = np.bincount(posts.steps.ends.ravel()) == 1
        sites = np.concatenate([sites, posts.xy[is_end | (places.existing.under(posts.xy) >= 0)]])
    return replace(places, posts=posts, gates=gates_on(places.existing, sites, space))
