"""An engine meets given lines at a few places only. These moves slide each joint to the best place near."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..formulate.given.steps import nearest_places, segments_at, split, steps_under
from ..model.arrays import Floats, Ints, ranges
from ..model.forest import descend, step_lengths
from ..model.layout import LOCKED, NEW, Layout
from ..model.lines import Lines
from ..model.tolerances import SAME_PLACE_M

if TYPE_CHECKING:
    from ..spaces.space import Space

TRIED_ALONE = 8
REACHES = 0.5 ** np.arange(1, 9)  # of the last step before a joint


def slides(whole: Layout, least_gain: float, space: Space) -> Iterator[Layout]:
    """A design with all its joints moved, and then with each of the most promising alone."""
    if space.has_free_routes and whole.line_data is not None:
        joints, steps, xy = _moves(whole, least_gain, space)
        if len(joints):
            yield _moved(whole, joints, steps, xy)
        for at in range(min(len(joints), TRIED_ALONE) * (len(joints) > 1)):
            yield _moved(whole, joints[[at]], steps[[at]], xy[[at]])


def _moved(layout: Layout, joints: Ints, steps: Ints, xy: Floats) -> Layout:
    layout, points = split(layout, steps, xy)
    assert layout.line_data is not None
    names, parent = np.arange(len(layout.xy)), layout.parent.copy()
    names[joints] = points
    new = (layout.line_data["status"] == NEW) & (parent >= 0)
    parent[new] = names[parent[new]]
    return replace(layout, parent=parent)


def _moves(layout: Layout, least: float, space: Space) -> tuple[Ints, Ints, Floats]:
    """The joints that seem to gain by moving, most first, each with the step and the place to which it would go."""
    study, xy, parent, data = space.study, layout.xy, layout.parent, layout.line_data
    assert data is not None
    is_given, lengths = data["status"] != NEW, step_lengths(xy, parent)
    arriving = np.flatnonzero(~is_given & (parent >= layout.terminals) & is_given[parent])
    # An end of a locked route stays fed, and a terminal stays where it stands.
    is_end = (data["status"] == LOCKED) & ~np.isin(np.arange(len(xy)), parent[is_given])
    held = np.append(parent[arriving[lengths[arriving] <= SAME_PLACE_M]], np.flatnonzero(is_end))
    arriving = arriving[~np.isin(parent[arriving], held)]
    arriving = arriving[np.argsort(parent[arriving], kind="stable")]
    joints, first, counts = np.unique(parent[arriving], return_index=True, return_counts=True)
    if not len(joints):
        return joints, joints, np.zeros((0, 2))

    turns = np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])
    offsets = np.concatenate([np.zeros((1, 2)), (REACHES[:, None, None] * turns).reshape(-1, 2)])
    tried = xy[joints, None] + lengths[arriving[first], None, None] * offsets
    tried = np.concatenate([tried, xy[arriving[first], None]], axis=1)
    given, width = np.flatnonzero(is_given), tried.shape[1]
    places = nearest_places(segments_at(layout, given), tried.reshape(-1, 2))
    steps, joint = steps_under(layout, given, places), joints.repeat(width)
    route, along = descend(np.where(is_given, parent, -1), lengths)
    flows = study.loads.gathered(parent).flows

    which, line = ranges(first.repeat(width), (first + counts).repeat(width))
    spans = space.measure(Lines.straight(xy[arriving[line]], places[which])).open_spans
    costs = np.bincount(which, spans * study.cost.per_km(flows[arriving[line]]).clip(1e-12), len(places)) / 1000
    added = np.bincount(parent[arriving], flows[arriving], len(xy))[joint]
    on_route = (study.cost.per_km(flows[joint]) - study.cost.per_km((flows[joint] - added).clip(0))) / 1000
    costs += on_route * (data["status"][joint] == LOCKED) * (along[steps] - np.hypot(*(places - xy[steps]).T))
    costs = np.where((data[steps] == data[joint]) & (route[steps] == route[joint]), costs, np.inf).reshape(-1, width)

    best = costs.argmin(axis=1)
    gains = np.where(np.isfinite(costs[:, 0]), costs[:, 0], 0.0) - costs.min(axis=1)
    order = np.argsort(-gains, kind="stable")[: np.count_nonzero(gains > least)]
    chosen = order * width + best[order]
    return joints[order], steps[chosen], places[chosen]
