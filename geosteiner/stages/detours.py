"""Leading lines past the places at which boosters may stand. No engine knows that they are worth a detour."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

import numpy as np
import shapely

from ..model.arrays import Array
from ..model.layout import NEW, Layout
from ..model.layouts import in_use, line_data_of, with_route
from ..model.stations import BOOSTER
from .edits import Editor
from .job import Design, Job
from .judge import Judge, Verdict

NEAR_LINES = 2  # that are tried through each place
Visits = frozenset[tuple[int, int]]  # each a line and a place


def is_needed(job: Job) -> bool:
    return job.study.booster_places is not None and not job.keep_topology


def visit_places(job: Job, design: Design) -> Design:
    """The best with detours of a design, and of the one that boosters at any place would give."""
    anywhere = Judge(job.judge.space, job.judge.formulation, replace(job.study, booster_places=None))
    free = replace(job.with_time(0.5), judge=anywhere).redesign()
    for start in (design, job.changed(design, free.layout)):
        stations = anywhere.verdict(start.whole, is_trial=True).priced
        wanted = stations.layout.xy[stations.stations.nodes[stations.stations.kinds == BOOSTER]]
        design = job.better(design, replace(start, whole=_Detours(job, start.whole).best(shapely.points(wanted))))
    return design


class _Detours:
    def __init__(self, job: Job, whole: Layout) -> None:
        assert job.study.booster_places is not None
        self._job, self._places = job, job.study.booster_places
        self._editor = editor = Editor(whole, job.judge.formulation, job.engine.routing, job.study.loads)
        lines = (editor.line_from(top) for top in editor.tops.tolist() if editor.parent[top] >= 0)
        self._lines = [line for line in lines if np.ptp(editor.xy[line], axis=0).any()]
        self._shapes = np.array([shapely.LineString(editor.xy[line]) for line in self._lines], object)

    def best(self, wanted: Array) -> Layout:
        """Start from the places nearest to the `wanted` ones, and then add, drop or swap one at a time."""
        if not self._lines:
            return self._editor.whole
        job, budget = self._job, self._job.settings.level.detour_trials
        nearest = shapely.STRtree(self._shapes).nearest(wanted), shapely.STRtree(self._places).nearest(wanted)
        tried: dict[Visits, tuple[Layout, Verdict]] = {}
        waiting, offered = [Visits(), Visits(zip(*(one.tolist() for one in nearest), strict=True))], self._offered()
        best = waiting[0]
        while waiting and len(tried) < budget and not (tried and job.settings.clock.lacks()):
            if (visits := waiting.pop(0)) in tried or (whole := self._with(visits)) is None:
                continue
            tried[visits] = whole, job.judge.verdict(whole, is_trial=True)
            if visits == best or tried[visits][1].beats(tried[best][1]):
                best, others = visits, [one for one in offered if one not in visits]
                waiting = waiting[: len(tried) == 1] + [best - {one} for one in best]
                for other in others:
                    waiting += [best | {other}, *(best - {one} | {other} for one in best if one[0] == other[0])]
        return tried[best][0]

    def _offered(self) -> list[tuple[int, int]]:
        """The nearest first."""
        away = shapely.distance(self._shapes[:, None], self._places[None])
        lines = away.argsort(axis=0)[:NEAR_LINES]
        places = np.broadcast_to(np.arange(len(self._places)), lines.shape)
        order = away[lines, places].argsort(axis=None, kind="stable")
        return list(zip(lines.ravel()[order].tolist(), places.ravel()[order].tolist(), strict=True))

    def _with(self, visits: Visits) -> Layout | None:
        editor, whole = self._editor, self._editor.whole
        for number in {line for line, _ in visits}:
            line, shape = self._lines[number], self._shapes[number]
            places = self._places[[place for own, place in visits if own == number]]
            stops = shapely.get_point(shapely.shortest_line(places, shape), 0)
            stops = shapely.get_coordinates(stops[shapely.line_locate_point(shape, stops).argsort()])
            bends = []
            for ends in pairwise([editor.xy[line[0]], *stops, editor.xy[line[-1]]]):
                if (path := editor.routing.route(np.array(ends), editor.flows[line[0]])) is None:
                    return None
                bends.append(path[1:])
            whole = with_route(whole, line[0], np.concatenate(bends)[:-1], line[-1])
        return in_use(whole, editor.known, line_data_of(whole)["status"] != NEW)
