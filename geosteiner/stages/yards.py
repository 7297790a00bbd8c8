"""Making lines that save a feeder by meeting beside their sink do so outside its yard, where the saving is real."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from ..model.arrays import Floats
from ..model.forest import descend, way_from
from ..model.layout import NEW, Layout
from ..model.layouts import child_counts, in_use, line_data_of, with_route
from ..model.lines import Lines
from ..model.tolerances import YARD_M

if TYPE_CHECKING:
    from .judge import Judge

EDGE_M = YARD_M + 0.05
APART_M = 1.0  # between the junctions, where not all lines may meet at one


def gather_outside_yards(whole: Layout, judge: Judge) -> Layout:
    """The engines count a feeder for each line that ends at a sink, and so gather lines as near to it as they can.

    Each such junction is moved up the line with the most flow, and the others are led to it there.
    """
    study = judge.study
    if (capacities := study.capacities) is None or not capacities.counts_feeders or study.options.branches_at_sites:
        return whole
    xy, parent, fixed = whole.xy, whole.parent, judge.formulation.fixed
    roots, is_new = descend(parent)[0], line_data_of(whole)["status"] == NEW
    away, points = np.hypot(*(xy - xy[roots]).T), np.arange(len(xy))
    is_inner = (away <= YARD_M) & is_new & (parent >= 0) & (points >= len(fixed.xy))
    last = descend(np.where(is_inner & is_inner[parent], parent, -1))[0]
    entering = np.flatnonzero(~is_inner & (parent >= 0) & is_inner[parent] & is_new)
    flows = study.loads.gathered(parent).flows
    at_root = np.bincount(roots[entering], minlength=len(xy)) + child_counts(parent)
    is_pressed = at_root + np.max(capacities.built_feeders) > capacities.max_feeders.min() + 1
    changed = whole
    for outlet in np.flatnonzero(np.bincount(last[parent[entering]], minlength=1) > 1).tolist():
        lines = entering[last[parent[entering]] == outlet]
        pays = capacities.per_feeder > 2 * YARD_M / 1000 * float(study.cost.per_km(flows[outlet]))
        if (pays or is_pressed[roots[outlet]]) and (outside := lines[away[lines] > EDGE_M]).size:
            main = int(outside[flows[outside].argmax()])
            changed = _gather_on(changed, main, [one for one in lines.tolist() if one != main], judge)
    if changed is whole:
        return whole
    return in_use(changed, len(fixed.xy), line_data_of(changed)["status"] != NEW)


def edge_of_yard(outside: Floats, inside: Floats, sink: Floats) -> Floats:
    """Where a step into a sink's yard is just clear of it."""
    step, start = outside - inside, inside - sink
    a, b, c = float(step @ step), float(start @ step), float(start @ start) - EDGE_M**2
    return np.asarray(inside + step * min((math.sqrt(max(b * b - a * c, 0.0)) - b) / a, 1.0))


def _gather_on(whole: Layout, main: int, others: list[int], judge: Judge) -> Layout:
    xy, trunk = whole.xy, way_from(whole.parent, main)
    edge = edge_of_yard(xy[main], xy[trunk[1]], xy[trunk[-1]])
    ways = [way_from(whole.parent, other) for other in others]
    room = float(np.hypot(*(xy[main] - edge)))
    count = 1 if len(others) < (judge.study.options.max_branches or np.inf) else len(others)
    places = edge + np.outer(np.arange(count)[::-1] * min(APART_M / (room or 1.0), 1 / count), xy[main] - edge)
    first, whole = len(xy), with_route(whole, main, places, trunk[1])
    for number, way in enumerate(ways):
        junction, meeting = first + number % count, next(at for at, point in enumerate(way) if point in trunk)
        back = xy[way[1:meeting] + trunk[trunk.index(way[meeting]) : 0 : -1]]
        whole = with_route(whole, way[0], _shortened(xy[way[0]], back, whole.xy[junction], judge), junction)
    inner = [point for point in trunk[1:-1] if point >= len(judge.formulation.fixed.xy)]
    if not judge.space.has_routes and inner == trunk[1:-1]:
        whole = with_route(whole, first + count - 1, xy[:0], trunk[-1])
    return whole


def _shortened(start: Floats, bends: Floats, end: Floats, judge: Judge) -> Floats:
    """No bends, if lines may run anywhere and the straight way is open."""
    space = judge.space
    is_open = space.has_free_routes and not space.measure(Lines.straight(start[None], end[None])).faults
    return bends[:0] if is_open else bends
