"""The open plane, where every line is straight."""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely

from ..model.arrays import Floats
from ..model.layout import Layout
from ..model.lines import Lines, Measured
from ..model.prices import Norm
from ..model.problem import Problem
from ..model.study import Study
from ..solver.api.plane import Frame, gradient, optimality
from .space import Space


class PlaneSpace(Space):
    has_routes, has_free_routes = False, True

    def __init__(self, study: Study) -> None:
        self.study = study

    def measure(self, lines: Lines) -> Measured:
        steps = np.where(np.diff(lines.line) == 0, norm_of(np.diff(lines.xy, axis=0), self.study.norm), 0.0)
        return Measured(np.asarray(np.bincount(lines.line[:-1], steps), dtype=np.float64))

    def shortest_lengths(self, problem: Problem) -> Floats:
        if len(problem.sinks) == 1 and not len(problem.trunks):
            return np.asarray(np.hypot(*(problem.xy - problem.sinks).T))
        own = problem.sinks if problem.sink_leads is None else problem.sinks[problem.sink_leads == 0]
        sinks = np.concatenate([shapely.points(own), shapely.linestrings(problem.trunks.reshape(-1, 2, 2))])
        nearest = shapely.STRtree(sinks).query_nearest(
            shapely.points(problem.xy), return_distance=True, all_matches=False
        )
        return np.asarray(nearest[1])

    def straight_spans(self, starts: Floats, ends: Floats) -> Floats:
        return norm_of(ends - starts, self.study.norm)

    def gradient(self, tree: Layout, weights: Floats) -> Floats:
        return gradient(Frame(tree, weights, self.study.limits, self.study.norm))

    def summary(self, design: Layout | None) -> dict[str, Any]:
        study = self.study
        if design is None or study.physics is not None or study.diversity is not None or study.cases is not None:
            return {}
        xy, sinks = design.xy[: design.terminals], np.zeros((0, 2))
        whole = Problem(xy, study.flows, study.limits, sinks, study.cost.prices(), study.per_line, study.norm)
        return {"optimality": optimality(whole, design)}


def norm_of(steps: Floats, norm: Norm) -> Floats:
    """The metres that each step is priced as.

    >>> norm_of(np.array([[0.0, 10.0], [10.0, 0.0]]), Norm(bearing=0, ratio=1.5)).tolist()
    [10.0, 15.0]
    """
    sine, cosine = np.sin(np.radians(norm.bearing)), np.cos(np.radians(norm.bearing))
    along, across = np.abs(steps @ [sine, cosine]), norm.ratio * np.abs(steps @ [cosine, -sine])
    if norm.p == 2:
        return np.asarray(np.hypot(along, across))
    greater = np.maximum(along, across)  # divided out, so that a large p does not overflow
    lesser = np.minimum(along, across) / np.where(greater > 0, greater, 1.0)
    return np.asarray(greater * (1 + lesser**norm.p) ** (1 / norm.p))
