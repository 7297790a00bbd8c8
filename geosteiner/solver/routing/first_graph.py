"""The graph of the whole area: so wide that nothing seems to be gained beyond it, and coarse enough for the time."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from ...model.arrays import Floats
from ...model.forest import descend, step_lengths
from ...model.layout import ROOT, UNCONNECTED, Layout
from ...model.problem import Problem
from ...model.settings import Settings
from ...model.tolerances import LIMIT_TOLERANCE_M
from ..graph.graph import make_graph, tails
from ..graph.paths import best_paths
from .area import GroundSource
from .contraction import Blocks
from .graphs import GraphBuilder, TerrainGraph, TooSlowError
from .routes import divided, spans_between

MAPPING_SHARE = 0.25  # of the time that is left
TIGHT = 0.97  # of a limit: a terminal whose shortest path on the graph is longer gets its exact one
WORTH_WIDENING = 0.98  # of a terminal's least cost, by way of the ground beyond


def first_graph(
    terrain: GroundSource, problem: Problem, settings: Settings, resolution: float | None, start: Layout | None = None
) -> tuple[GraphBuilder, TerrainGraph]:
    """A graph on which every terminal can keep its limit, and its builder. With a `start`, it may cover only that."""
    clock, designs = settings.clock, [] if start is None else [start]
    while True:
        ground = terrain.ground
        builder = GraphBuilder(ground, terrain.bounds, problem, resolution, settings)
        near_start = None if start is None or settings.level.maps_all_ground else _area_near(builder, start)
        try:
            mapped = builder.mapped(near_start or builder.everywhere(), builder.block, clock.share(MAPPING_SHARE))
        except TooSlowError as error:
            resolution = builder.lattice.pitch_m * max(2.0, math.sqrt(error.times))
            continue
        area = builder.graph_of(mapped, designs)
        if near_start is None and _gains_beyond(terrain, builder, area) and not clock.lacks() and terrain.widen():
            continue
        has_limits = bool(np.isfinite(problem.limits).any())
        paths = best_paths(area.graph, area.sinks, area.problem.sink_leads, shortest=has_limits)
        lengths = paths.length[area.terminals]
        needy = np.flatnonzero(np.isinf(lengths) | (lengths > TIGHT * problem.limits))
        if not len(needy):
            return builder, area
        ways = terrain.shortest(replace(problem, xy=problem.xy[needy], limits=problem.limits[needy]))
        exact = _as_design([ways.path(terminal) for terminal in range(len(needy))])
        if terrain.ground is ground:
            return builder, builder.graph_of(mapped, [*designs, exact])


def _area_near(builder: GraphBuilder, start: Layout) -> Blocks | None:
    """Along a start and round the terminals that it leaves out; None if it may have to change anywhere."""
    linked, loose = np.flatnonzero(start.parent >= 0), start.xy[start.parent == UNCONNECTED]
    spans = spans_between(builder.ground, start.xy[linked], start.xy[start.parent[linked]])
    lengths = descend(start.parent, step_lengths(start.xy, start.parent))[1][: start.terminals]
    if not len(linked) or np.isinf(spans).any() or (lengths > builder.problem.limits + LIMIT_TOLERANCE_M).any():
        return None
    spacing_m = builder.block * builder.lattice.pitch_m
    fine = divided(start, spacing_m)[0]
    away = KDTree(fine.xy[fine.parent != UNCONNECTED]).query(loose)[0]
    return builder.along(start, 4 * builder.block, discs=np.column_stack([loose, 2 * away + 6 * spacing_m]))


def _gains_beyond(terrain: GroundSource, builder: GraphBuilder, area: TerrainGraph) -> bool:
    """Whether a terminal would reach a sink for less if the ground just beyond the area were cheap and open."""
    graph, margin_m = area.graph, 1.5 * builder.block * builder.lattice.pitch_m
    chains = [np.zeros((0, 2), np.int64)]
    for side, (edge, is_whole) in enumerate(zip(terrain.bounds, terrain.whole, strict=True)):
        rim = np.flatnonzero((np.abs(graph.xy[:, side % 2] - edge) < margin_m) & (not is_whole))
        rim = rim[np.argsort(graph.xy[rim, 1 - side % 2], kind="stable")]
        chains.append(np.column_stack([rim[:-1], rim[1:]]))
    beyond, arcs = np.concatenate(chains), graph.arcs
    if not len(beyond) or not len(arcs):
        return False
    # Ground beyond is taken to be as cheap as a quarter of the area, or as the best way from a site to the rim.
    out = best_paths(graph, np.concatenate([area.sinks, area.terminals]))
    reached = beyond[(out.length[beyond] > 0) & np.isfinite(out.length[beyond])]
    usual = np.quantile(arcs["span"][::7] / arcs["length"][::7], 0.25)
    rate = np.min(out.span[reached] / out.length[reached], initial=usual)
    ends = np.column_stack([tails(graph), arcs["head"]])
    once = ends[:, 0] < ends[:, 1]
    spans = np.r_[arcs["span"][once], rate * np.hypot(*(graph.xy[beyond[:, 0]] - graph.xy[beyond[:, 1]]).T)]
    wider = make_graph(graph.xy, np.concatenate([ends[once], beyond]), spans, spans)
    inside, outside = (best_paths(either, area.sinks).span[area.terminals] for either in (graph, wider))
    return bool((outside < WORTH_WIDENING * inside).any())


def _as_design(paths: list[Floats]) -> Layout:
    """Polylines as a forest, each with a root of its own."""
    xy = np.concatenate(paths)
    parent = np.arange(1, len(xy) + 1)
    parent[np.cumsum([len(path) for path in paths]) - 1] = ROOT
    return Layout(xy, parent, 0)
