"""The one place that chooses a study's engine, and what the stages may ask of any engine.

There are two engines: one for free junctions, in the plane or on a graph, and one for lines that branch only at sites.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Protocol

from ..model.layout import Layout
from ..model.problem import Problem, Solution
from ..model.progress import silent
from ..model.settings import Settings
from ..solver.api.graph import GraphSearch, Variation, solve_on_graph, work_on_graph
from ..solver.api.plane import PlaneSearch, plane_baselines, solve_in_plane
from ..spaces.space import Space
from .routing import InPlane, OnGraph, OverTerrain, Routing, routing_for

# The work of the rounds at new drop prices, as a multiple of that of the perturbation which they replace:
REPRICED_ON_TERRAIN, REPRICED_ON_CORRIDORS = 1.5, 0.3
REPRICED_IN_PLANE, LEAST_IN_PLANE = 3e5, 2.5e6  # work for each terminal, and in all


class Varier(Protocol):
    """Short searches on one set of sites."""

    problem: Problem

    def vary(self, problem: Problem, layout: Layout, variation: Variation) -> Layout | None: ...

    def mend(self, layout: Layout) -> Layout: ...


class Engine(Protocol):
    """Its layouts are in its own form, which `routing.draw` turns into real geometry."""

    routing: Routing
    start: Layout | None

    def lay_out(self, problem: Problem, settings: Settings, perturbs: bool = True) -> Solution:
        """The best design that it finds. Unless it `perturbs`, that is only a local optimum."""

    def varier(self, problem: Problem, settings: Settings, layout: Layout) -> Varier:
        """For designs of about the size of this one."""

    def repricing_work(self, terminals: int) -> float:
        """For all rounds at new prices together, if they may change the design near so many terminals."""
        return 0.0

    def baselines(self, problem: Problem, settings: Settings) -> dict[str, Layout]:
        """The usual layouts with real geometry, unless `lay_out` gives them."""
        return {}


def engine_for(space: Space, problem: Problem, settings: Settings, start: Layout | None, keep_topology: bool) -> Engine:
    # A proof with free routes is over straight links, or on a graph of its own.
    needs_no_graph = space.has_free_routes and space.study.options.method not in (None, "heuristic")
    routing = InPlane(problem) if needs_no_graph else routing_for(space, problem, settings, start)
    if problem.junctions == "sites":
        return LinkEngine(routing, start, keep_topology and not space.has_routes)
    return GraphEngine(routing) if isinstance(routing, OnGraph) else PlaneEngine(routing, start, keep_topology)


class PlaneEngine(Engine):
    def __init__(self, routing: Routing, start: Layout | None, keep_topology: bool) -> None:
        self.routing, self.start, self._keep_topology = routing, start, keep_topology

    def lay_out(self, problem: Problem, settings: Settings, perturbs: bool = True) -> Solution:
        if perturbs:
            return solve_in_plane(problem, settings, self.start, self._keep_topology)
        search = PlaneSearch(problem, settings, 0 if self.start is None else len(self.start.xy))
        return search.solution(*search.first_tree(self.start, self._keep_topology))

    def varier(self, problem: Problem, settings: Settings, layout: Layout) -> Varier:
        return PlaneSearch(problem, settings, 0 if self.start is None else len(self.start.xy))

    def repricing_work(self, terminals: int) -> float:
        return max(REPRICED_IN_PLANE * terminals, LEAST_IN_PLANE)

    def baselines(self, problem: Problem, settings: Settings) -> dict[str, Layout]:
        return plane_baselines(problem, settings)


class GraphEngine(Engine):
    routing: OnGraph

    def __init__(self, routing: OnGraph) -> None:
        self.routing, self.start = routing, routing.start

    def lay_out(self, problem: Problem, settings: Settings, perturbs: bool = True) -> Solution:
        routing, task = self.routing, self.routing.task(problem)
        if not perturbs:
            search = GraphSearch(*task, settings)
            return search.solution(*search.first_tree(self.start))
        if isinstance(routing, OverTerrain):
            return routing.solve(GraphSearch(*task, settings))
        return solve_on_graph(*task, settings, self.start)

    def varier(self, problem: Problem, settings: Settings, layout: Layout) -> Varier:
        return GraphSearch(*self.routing.task(problem), settings)

    def repricing_work(self, terminals: int) -> float:
        if isinstance(self.routing, OverTerrain):
            return self.routing.work(terminals) * (REPRICED_ON_TERRAIN if self.start is None else 1.0)
        return REPRICED_ON_CORRIDORS * work_on_graph(terminals, self.start is None)

    def baselines(self, problem: Problem, settings: Settings) -> dict[str, Layout]:
        found = GraphSearch(*self.routing.task(problem), settings).baselines()

        @cache
        def tidied(name: str) -> Layout:
            if name == "spanning_tree" and len(problem.xy) == 1:
                return tidied("shortest_path_tree")
            return self.routing.tidy(problem, self.routing.draw(found[name]), name.endswith("limits"), settings)

        return {name: tidied(name) for name in found}


class LinkEngine(Engine):
    """Its layouts have real geometry already."""

    def __init__(self, routing: Routing, start: Layout | None, keep_topology: bool) -> None:
        self.routing, self.start, self._keep_topology = routing, start, keep_topology

    def lay_out(self, problem: Problem, settings: Settings, perturbs: bool = True) -> Solution:
        return self._solve(problem, settings, self.start)

    def varier(self, problem: Problem, settings: Settings, layout: Layout) -> Varier:
        return _LinkVarier(self._solve, problem, settings)

    def _solve(self, problem: Problem, settings: Settings, start: Layout | None) -> Solution:
        from ..solver.api.links import solve_with_links
        from ..solver.api.rings import shortest_strings, suits_strings

        router = self.routing.router(problem, settings)
        strings = shortest_strings(router, settings.for_share(0.35)) if start is None and suits_strings(problem) else []
        return solve_with_links(router, settings, start, self._keep_topology, strings)


class _LinkVarier:
    def __init__(
        self, solve: Callable[[Problem, Settings, Layout | None], Solution], problem: Problem, settings: Settings
    ) -> None:
        self._solve, self.problem, self._settings = solve, problem, settings

    def vary(self, problem: Problem, layout: Layout, variation: Variation) -> Layout:
        settings = replace(self._settings.for_share(0.5), seed=variation.seed, progress=silent)
        return self._solve(problem, settings, None if variation.is_fresh else layout).layout

    def mend(self, layout: Layout) -> Layout:
        return layout
