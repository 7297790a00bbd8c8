"""The graphs on which a design over ground is searched for: one of the whole area, then finer ones along the design."""

from __future__ import annotations

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import binary_dilation
from scipy.spatial import KDTree

from ...model.arrays import Floats, Ints, ranges
from ...model.clock import Clock
from ...model.layout import ROOT, Layout
from ...model.problem import Problem
from ...model.settings import Settings
from ..graph.paths import best_paths
from ..jit.threads import in_parallel
from ..plane.baselines import at_gates, nearest_on_trunks
from ..terrain.ground import Ground
from ..terrain.spans import multipliers
from .contraction import Blocks, contracted
from .grouping import distinct
from .lattice import Box, Lattice, cell_size_m, lattice_for, on_lattice, polygon_points, with_sites
from .rates import blended, lumps_between
from .routes import RouteGraph, Routes, divided, joined, spans_between, straight_routes

# Vertices of the first graph within the sites' box. A coarse graph lets the search try more topologies, but few
# terminals have few topologies, and gain more from truer prices.
VERTICES_FOR_EACH_TERMINAL, VERTICES_TO_SHARE, MOST_VERTICES = 25, 60_000, 50_000

MOST_VERTICES_IN_ALL = 200_000
# Under a time limit: the vertices that a slow machine builds and searches in a second, and the times that a design
# takes as long as that.
VERTICES_PER_S, GRAPH_TIMES, LEAST_VERTICES = 15_000, 10, 1000
SMALL_LATTICE = 100_000  # points, which are mapped however little time is left
LARGEST_BLOCK = 120  # points along a side: it bounds the memory that a tile takes
SITE_LINKS, OVERLAY_LINKS = 14, 8  # straight edges from each site, and from each point of a design, to the nearest
OVERLAY_POINTS = 40_000
# The share by which a way may seem too dear on a graph that has no shortcuts: of the whole area, and of a corridor.
BEARING_ERROR = 0.05, 0.01


def is_one_route(problem: Problem) -> bool:
    """Whether the cheapest path is the best design."""
    return len(problem.xy) == 1 and problem.is_classical and bool(np.isinf(problem.limits).all())


class TooSlowError(Exception):
    """Mapping would take so many `times` the time that it has."""

    def __init__(self, times: float) -> None:
        self.times = times


class Mapped(NamedTuple):
    """The edges of a graph with a vertex for each block, its vertices, and the places at which it meets the sinks."""

    routes: Routes
    vertices: Floats
    gates: Floats
    block: int


class TerrainGraph:
    """A graph over ground, with a problem's sites on it."""

    def __init__(self, routes: RouteGraph, problem: Problem, gates: Floats) -> None:
        self.routes, self.graph = routes, routes.graph
        self.terminals = routes.vertices_at(problem.xy)
        self.sinks = np.unique(routes.vertices_at(gates))
        self.problem = at_gates(problem, self.graph.xy[self.sinks])
        self.designs: list[Layout] = []  # that were laid over it, with their vertices


class GraphBuilder:
    def __init__(self, ground: Ground, bounds: Box, problem: Problem, resolution: float | None, settings: Settings):
        self.ground, self.problem, self.progress = ground, problem, settings.progress
        self._blended, self._weighs_all_ways = blended(ground, problem), settings.weighs_all_ways
        sites = [problem.xy, problem.sinks.reshape(-1, 2)]
        if len(problem.trunks):
            sites.append(nearest_on_trunks(problem.trunks, problem.xy)[1])
        self._feet = sites[-1] if len(problem.trunks) else np.zeros((0, 2))
        sides = np.ptp(np.concatenate(sites), axis=0)
        has_cells = len(ground.cells) > 0

        count = len(problem.xy)
        vertices = min(
            max(VERTICES_FOR_EACH_TERMINAL * count, VERTICES_TO_SHARE / max(count, 6 if has_cells else 30)),
            MOST_VERTICES,
        )
        if vertices > LEAST_VERTICES and settings.clock.lacks(GRAPH_TIMES * vertices / VERTICES_PER_S):
            vertices = max(settings.clock.left * VERTICES_PER_S / GRAPH_TIMES, LEAST_VERTICES)
        whole = (bounds[2] - bounds[0]) * (bounds[3] - bounds[1])
        spacing_m = math.sqrt(max(np.prod(sides.clip(0.4 * sides.max())) / vertices, whole / 4 / vertices))
        spacing_m = max(spacing_m, math.sqrt(whole / MOST_VERTICES_IN_ALL))
        pitch_m = spacing_m / 3
        if has_cells:
            detail_m = min(cell_size_m(ground), ground.relief["cell_m"] * 1.5 if len(ground.heights) else np.inf)
            pitch_m = min(max(detail_m, ground.frame["half_m"]), spacing_m)
        pitch_m = resolution or pitch_m
        self.lattice: Lattice = lattice_for(ground, bounds, max(pitch_m, math.sqrt(whole / 2e9)))
        self.block = min(max(round(spacing_m / self.lattice.pitch_m), 1), LARGEST_BLOCK)
        self._polygon_points = polygon_points(ground, self.lattice)

    def for_problem(self, problem: Problem) -> GraphBuilder:
        """A builder on the same lattice for other prices, or for fewer terminals."""
        builder = copy(self)
        builder.problem = problem
        return builder

    def everywhere(self) -> Blocks:
        side = max(self.lattice.columns, self.lattice.rows)
        return Blocks(np.ones((1, 1), bool), side)

    def along(self, layout: Layout, reach: float, steps: Ints | None = None, discs: Floats | None = None) -> Blocks:
        """The area within `reach` points of a design, or of these steps of it, and in `discs` of x, y and radius."""
        side = max(round(reach / 2.5), 1)
        fine, step_of = divided(layout, side * self.lattice.pitch_m, steps)
        xy = (
            fine.xy
            if steps is None
            else np.concatenate([fine.xy[np.isin(step_of, steps)], layout.xy[layout.parent[steps]]])
        )
        chosen = np.zeros((self.lattice.rows // side + 1, self.lattice.columns // side + 1), bool)
        last = np.array(chosen.shape[::-1]) - 1
        column, row = (on_lattice(self.ground, self.lattice, xy) // side).astype(np.int64).clip(0, last).T
        chosen[row, column] = True
        chosen = binary_dilation(binary_dilation(chosen, np.ones((3, 3), bool)))
        for x, y, radius in () if discs is None else discs:
            centre = on_lattice(self.ground, self.lattice, np.array([[x, y]]))[0]
            low, high = ((centre + sign * radius / self.lattice.pitch_m) // side for sign in (-1, 1))
            (left, top), (right, bottom) = low.astype(int).clip(0, last), high.astype(int).clip(0, last)
            chosen[top : bottom + 1, left : right + 1] = True
        return Blocks(chosen, side)

    def mapped(self, area: Blocks, block: int, clock: Clock) -> Mapped:
        gates = np.concatenate([self.problem.sinks.reshape(-1, 2), self._tie_ins(area, block)])
        sites = np.concatenate([self.problem.xy, gates])
        loose = with_sites(self.ground, self.lattice, self._polygon_points, sites)
        first_report: list[tuple[float, float]] = []  # what went before it includes the loading of kernels

        def report(done: float) -> None:
            self.progress("mapping the ground", done)
            if not first_report:
                first_report.append((clock.spent, done))
            elif self.lattice.columns * self.lattice.rows > SMALL_LATTICE and done < 0.5:
                needed = (clock.spent - first_report[0][0]) / (done - first_report[0][1]) * (1 - done)
                if clock.lacks(needed):
                    raise TooSlowError(needed / max(clock.left, 0.1))

        routes = contracted(self._blended, self.lattice, loose, area, block, report)
        first = RouteGraph(routes, sites)
        links = self._links(sites, first.graph.xy, SITE_LINKS)
        shortcuts = []
        if block >= self.lattice.reach:
            shortcuts.append(first.shortcuts(self._blended, self._in_question(first, gates, block)))
        return Mapped(joined([routes, *shortcuts, links]), first.graph.xy, gates, block)

    def _in_question(self, routes: RouteGraph, gates: Floats, block: int) -> Ints:
        """The vertices that a design may want. A lone line wants only those on ways that are nearly the cheapest."""
        problem, graph = self.problem, routes.graph
        if self._weighs_all_ways or not is_one_route(problem) or len(self.ground.heights):
            return np.arange(len(graph.xy))
        ends = routes.vertices_at(problem.xy), np.unique(routes.vertices_at(gates))
        through = sum(in_parallel(lambda end: best_paths(graph, end).span, ends), np.zeros(len(graph.xy)))
        return np.flatnonzero(through <= through.min() * (1 + BEARING_ERROR[block < self.block]))

    def graph_of(self, mapped: Mapped, designs: Sequence[Layout] = ()) -> TerrainGraph:
        """The graph of these edges and of the steps of some designs."""
        routes, vertices, gates, block = mapped
        total_m = sum(np.hypot(*(d.xy - d.xy[d.parent.clip(0)])[d.parent >= 0].T).sum() for d in designs)
        spacing_m = max(1.5 * block * self.lattice.pitch_m, total_m / OVERLAY_POINTS)
        overlays = [self._overlay(design, spacing_m) for design in designs]
        parts, points = [steps for _, steps in overlays], [fine.xy for fine, _ in overlays]
        preferred = sum(len(steps.first) - 1 for steps in parts)
        gates = np.concatenate([gates, *(fine.xy[fine.parent == ROOT] for fine, _ in overlays)])
        parts.append(routes)
        if designs:
            added = distinct(np.concatenate(points))
            parts.append(self._links(added, distinct(np.concatenate([vertices, added])), OVERLAY_LINKS))
        graph = RouteGraph(joined(parts), np.concatenate([self.problem.xy, gates, *points]), preferred)
        if self._blended is not self.ground:
            self._part_measures(graph)
        found = TerrainGraph(graph, self.problem, gates)
        found.designs = [replace(fine, vertices=graph.vertices_at(fine.xy)) for fine, _ in overlays]
        return found

    def _part_measures(self, graph: RouteGraph) -> None:
        """Give the arcs their own spans and lumps, in place of the blend by which their routes were found."""
        (first, points), arcs, frame = graph.routes, graph.graph.arcs, self._blended.frame
        if frame["lump_weight"]:
            steps = ranges(first[:-1], first[1:] - 1)
            lumps = lumps_between(self.ground, points[steps[1], :2], points[steps[1] + 1, :2])
            arcs["lump"] = np.bincount(steps[0], lumps, len(first) - 1)[arcs["edge"]]
        rest = arcs["span"] - frame["length_weight"] * arcs["length"] - frame["lump_weight"] * arcs["lump"]
        arcs["span"] = np.maximum(rest, 1e-6 * arcs["length"])

    def _overlay(self, design: Layout, spacing_m: float) -> tuple[Layout, Routes]:
        """A design cut into short steps, and those steps as edges. A part of an open step is open."""
        fine, step_of = divided(design, spacing_m)
        ends = design.xy[np.where(design.parent >= 0, design.parent, np.arange(len(design.xy)))]
        whole = np.minimum(spans_between(self._blended, design.xy, ends), spans_between(self._blended, ends, design.xy))
        rates = whole / np.hypot(*(ends - design.xy).T).clip(1e-12)
        linked = np.flatnonzero(fine.parent >= 0)
        starts, ends = fine.xy[linked], fine.xy[fine.parent[linked]]
        parts = spans_between(self._blended, starts, ends)
        shared = rates[step_of[linked]] * np.hypot(*(ends - starts).T).clip(1e-12)
        return fine, straight_routes(starts, ends, np.where(np.isfinite(parts), parts, shared))

    def _links(self, points: Floats, vertices: Floats, count: int) -> Routes:
        count = min(count + 1, len(vertices))
        nearest = KDTree(vertices, balanced_tree=False).query(points, list(range(1, count + 1)))[1]
        starts, ends = np.repeat(points, count, axis=0), vertices[nearest.ravel()]
        return straight_routes(starts, ends, spans_between(self._blended, starts, ends))

    def _tie_ins(self, area: Blocks, block: int) -> Floats:
        """Places along the trunks, about a block apart, and the nearest to each terminal."""
        trunks = self.problem.trunks
        lengths = np.hypot(*(trunks[:, 2:] - trunks[:, :2]).T) / (block * self.lattice.pitch_m)
        reached = np.r_[0.0, np.cumsum(lengths)]
        segment, number = ranges(np.ceil(reached[:-1]).astype(np.int64), np.ceil(reached[1:]).astype(np.int64))
        shares = ((number - reached[segment]) / lengths[segment])[:, None]
        xy = np.concatenate([trunks[segment, :2] + shares * (trunks[segment, 2:] - trunks[segment, :2]), self._feet])
        xy = xy[np.isfinite(multipliers(self.ground, xy))]
        last = np.array(area.chosen.shape[::-1]) - 1
        column, row = (on_lattice(self.ground, self.lattice, xy) // area.side).astype(np.int64).clip(0, last).T
        return xy[area.chosen[row, column]]
