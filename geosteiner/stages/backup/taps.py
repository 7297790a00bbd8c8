"""Ending a spur on the nearest line of a ring, where the search could lead it only to a site."""

from __future__ import annotations

import numpy as np
import shapely

from ...formulate.given.steps import nearest_places, split, steps_under
from ...model.forest import descend, last_children
from ...model.layout import NEW, Layout
from ...model.layouts import in_use, line_data_of, with_route
from ...model.segments import segments_of
from ...model.tolerances import SAME_PLACE_M
from ..job import Design, Job
from ..relaying import with_those_that_gain


def with_taps(job: Job, design: Design) -> Design:
    priced, space = job.verdict(design).priced, job.judge.space
    if priced.backup is None or job.problem.junctions == "sites":
        return design
    layout, lines, is_ring = priced.layout, priced.lines, priced.backup.needs & (priced.data["status"] == NEW)
    spurs = np.flatnonzero(~priced.backup.needs & (priced.data["status"] == NEW) & (priced.data["is_open"] == 0))
    if not len(spurs) or not is_ring.any():
        return design
    rings, paths = segments_of(lines.shapes[is_ring])[0], {}
    for line in spurs.tolist():
        path = lines.xy[lines.line == line]
        feet = nearest_places(rings, path)
        if not space.has_free_routes:
            met = np.flatnonzero(np.hypot(*(feet - path).T) <= SAME_PLACE_M)
            shorter = path[: met[0] + 1] if len(met) else None
        else:
            shorter = job.engine.routing.route(np.array([path[0], feet[0]]), priced.flows[line])
        if (
            shorter is not None
            and len(shorter) > 1
            and 1 < shapely.LineString(shorter).length < 0.99 * priced.lengths[line]
        ):
            paths[line] = shorter
    starts = descend(np.where(priced.is_node, -1, last_children(layout.parent)))[0]
    steps = np.flatnonzero(np.isin(starts, lines.starts[is_ring]))

    def tapped(some: list[int]) -> Layout:
        ends = np.array([paths[line][-1] for line in some])
        whole, points = split(layout, steps_under(layout, steps, ends), ends)
        for line, point in zip(some, points.tolist(), strict=True):
            whole = with_route(whole, int(lines.starts[line]), paths[line][1:-1], point)
        data = line_data_of(whole)
        return in_use(
            whole,
            whole.terminals + len(job.judge.formulation.places.sinks),
            (data["is_open"] > 0) | (data["status"] != NEW),
        )

    return with_those_that_gain(job, design, list(paths), tapped)
