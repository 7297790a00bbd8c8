"""The stages for lines that share a route: seeking trenches along corridors, and leaving room for derating."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from ..assess.priced import Priced
from ..assess.trenches import shared_per_km
from ..costs.catalogue import shared_prices
from ..model.arrays import Floats
from ..model.layout import NEW
from .job import Design, Job
from .judge import Judge
from .relaying import StreetPaths, relaid, with_those_that_gain
from .routing import AlongCorridors

MOST_LINES = 1000  # the longest, that are offered another route
LEAST_GAIN = 1e-4  # of a line's cost


def seeks_trenches(job: Job) -> bool:
    is_shared = shared_prices(job.study.cost, job.study.options.shared_per_km).any()
    return bool(is_shared) and isinstance(job.engine.routing, AlongCorridors) and not job.keep_topology


class TrenchRouter:
    """Ways along the corridors on which a design's trenches are paid for already."""

    def __init__(self, job: Job, priced: Priced) -> None:
        assert isinstance(job.engine.routing, AlongCorridors)
        self.streets = StreetPaths(job.engine.routing)
        self.own = [self.streets.segments(shapely.get_coordinates(shape)) for shape in priced.lines.shapes]
        dug = np.concatenate(
            [np.zeros(0, np.int64), *(own for own, is_new in zip(self.own, priced.to_build, strict=True) if is_new)]
        )
        self.users = np.bincount(dug[dug >= 0], minlength=len(self.streets.spans))
        self.prices = job.study.cost.line_prices(priced.ratings, priced.data).clip(1e-300)
        self.shares = shared_per_km(priced, job.study)[1] / self.prices
        self._usual = float(np.median(self.shares[priced.to_build])) if priced.to_build.any() else 0.0

    def weights(self, share: float, price: float = np.inf) -> Floats:
        """In metres of span, for a line of this price per km."""
        return np.asarray(
            self.streets.spans * (1 - min(share, 0.999) * (self.users > 0)) + 1000 * self.streets.lumps / price
        )

    def spans_from(self, place: Floats, others: Floats) -> Floats:
        vertex, *rest = self.streets.vertices(np.vstack([place, others])).tolist()
        costs = self.streets.sweep(self.weights(self._usual), vertex)[0] if vertex >= 0 else self.users[:0]
        return np.append(costs, np.inf)[rest if vertex >= 0 else [-1] * len(rest)]

    def route(self, ends: Floats) -> Floats | None:
        return self.streets.path(self.weights(self._usual), ends)


def with_shared_routes(job: Job, design: Design) -> Design:
    """Each line in turn takes the way that is cheapest beside the others."""
    priced = job.verdict(design).priced.whole
    router, paths = TrenchRouter(job, priced), dict[int, Floats]()
    new = np.flatnonzero((priced.data["status"] == NEW) & np.array([(own >= 0).all() for own in router.own], bool))
    for line in np.tile(new[np.argsort(-priced.lengths[new], kind="stable")[:MOST_LINES]], 2).tolist():
        if job.settings.clock.lacks():
            break
        np.subtract.at(router.users, router.own[line], 1)
        weights, ends = (
            router.weights(router.shares[line], router.prices[line]),
            priced.layout.xy[[priced.lines.starts[line], priced.lines.ends[line]]],
        )
        if (path := router.streets.path(weights, ends, weights[router.own[line]].sum() * (1 - LEAST_GAIN))) is not None:
            paths[line], router.own[line] = path, router.streets.segments(path)
        np.add.at(router.users, router.own[line], 1)
    return with_those_that_gain(
        job, design, list(paths), lambda some: relaid(priced, {one: paths[one] for one in some})
    )


def derates(job: Job) -> bool:
    return job.study.options.derating is not None and not job.keep_topology


def make_room_for_derating(job: Job, design: Design) -> Design:
    """The engines do not know which lines will share a trench. If some are then overloaded, all are offered less."""
    problem, study, formulation = job.problem, job.study, job.judge.formulation
    most = min(problem.max_flow, np.inf if study.physics is None else study.physics.capacities().max())
    for share in dict.fromkeys(study.options.derating or ()):
        is_fine = not job.verdict(design, is_final=True).excess(job.unsettled)
        if is_fine or most * share < study.loads.flows.max() or np.isinf(most) or job.settings.clock.lacks():
            break
        judge = Judge(
            job.judge.space, replace(formulation, problem=replace(formulation.problem, max_flow=most * share))
        )
        own = Job.of(judge, replace(problem, max_flow=most * share), job.with_time(0.5).settings, job.start, False)
        found = replace(own, earlier=job.earlier, unsettled=job.unsettled).redesign()
        design = job.better(
            design, replace(design, whole=found.whole, layout=found.layout, on_graph=None), is_final=True
        )
    return design
