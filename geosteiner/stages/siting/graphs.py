"""A graph for any space, on which both levels can be tried many times."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...formulate.given.steps import nearest_places
from ...formulate.lookup import leaders_of
from ...model.arrays import Floats
from ...model.layout import Layout
from ...model.problem import Problem
from ...model.settings import Settings
from ...solver.api.graph import Task, at_gates, make_graph, neighbour_lists
from ...solver.api.links import Router
from ...spaces.plane import norm_of
from ...spaces.space import Space
from ..routing import OnGraph, routing_for

ALL_PAIRS = 60  # places, up to which every two are joined


class BetweenSites(OnGraph):
    """The open plane as straight steps between sites that are near each other."""

    start = None

    def __init__(self, problem: Problem) -> None:
        feet = nearest_places(problem.trunks, problem.xy) if len(problem.trunks) else problem.xy[:0]
        sites = np.concatenate([problem.xy, problem.sinks, feet])
        kept, vertices = np.unique(leaders_of(sites), return_inverse=True)
        xy, count = sites[kept], len(problem.xy)
        near = np.tile(np.arange(len(xy)), (len(xy), 1)) if len(xy) <= ALL_PAIRS else neighbour_lists(xy)
        ends = np.sort(np.column_stack([np.arange(len(xy)).repeat(near.shape[1]), near.ravel()]), axis=1)
        ends = np.unique(ends[(ends[:, 0] >= 0) & (ends[:, 0] != ends[:, 1])], axis=0)
        steps, sinks = xy[ends[:, 0]] - xy[ends[:, 1]], np.unique(vertices[count:])
        graph = make_graph(xy, ends, norm_of(steps, problem.norm), np.hypot(*steps.T))
        super().__init__(Task(graph, vertices[:count], sinks, at_gates(problem, xy[sinks])), problem)

    def draw(self, layout: Layout) -> Layout:
        return replace(layout, vertices=None)

    def router(self, problem: Problem, settings: Settings) -> Router:
        return Router(problem)

    def route(self, places: Floats, flow: float) -> Floats:
        return places[[0, -1]]

    def tidy(self, problem: Problem, baseline: Layout, keeps_limits: bool, settings: Settings) -> Layout:
        return baseline


def graph_for(space: Space, problem: Problem, settings: Settings) -> OnGraph:
    routing = routing_for(space, problem, settings, None)
    return routing if isinstance(routing, OnGraph) else BetweenSites(problem)
