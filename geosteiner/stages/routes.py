"""The stages that turn a design's paths on a graph into the best lines near them."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..model.arrays import Bools
from ..model.bends import Bends
from ..model.forest import only, with_left_out
from ..model.layout import UNCONNECTED, Layout
from ..model.problem import Problem
from ..solver.api import routing as ground
from ..solver.api.graph import MOST_FOR_MULTISTART, Variation
from .engines import GraphEngine
from .job import ROUNDING, Design, Job
from .repricing import Rounds, usual_rounds
from .routing import AlongCorridors, OverTerrain

REPRICED_WORK = 0.3  # of the work that a finer graph is given, for rounds at new prices
REPRICED_ROUNDS = 0.15, 0.05  # shares of the usual rounds: on the first finer graph, and on the others


class _Served(NamedTuple):
    """A design without the terminals that it leaves out, which these stages do not reconsider."""

    problem: Problem
    layout: Layout
    kept: Bools
    whole: Layout

    @classmethod
    def of(cls, job: Job, design: Design) -> _Served:
        problem, layout = job.priced(design.prices), design.layout
        kept = layout.parent != UNCONNECTED
        if problem.values is None:
            return cls(problem, layout, np.ones(layout.terminals, bool), layout)
        served = replace(problem.only(kept[: layout.terminals]), values=None)
        return cls(served, only(layout, kept), kept[: layout.terminals], layout)

    def restored(self, layout: Layout) -> Layout:
        return with_left_out(layout, self.whole)


def is_over_terrain(job: Job) -> bool:
    """The engine for junctions at sites polishes its own links."""
    return isinstance(job.engine, GraphEngine) and isinstance(job.engine.routing, OverTerrain)


def _terrain(job: Job) -> OverTerrain:
    assert isinstance(job.engine.routing, OverTerrain)
    return job.engine.routing


def refine(job: Job, design: Design) -> Design:
    """Search again on ever finer graphs along the design."""
    terrain, served = _terrain(job), _Served.of(job, design)
    if not served.layout.terminals:
        return design
    unchanged, block = terrain.unchanged, terrain.builder.block
    work = all_work = terrain.work(len(job.problem.xy)) if unchanged is None else 0.0
    if unchanged is not None:
        design = job.changed(design, served.restored(ground.straighten(terrain.ground, *served[:2], unchanged)))
    prices = ground.LengthPrices()
    while (finer := _on_finer_graph(job, design, block, prices, work, all_work)) is not None:
        (design, block), work = finer, work / 3
    return design


def _on_finer_graph(
    job: Job, design: Design, block: int, prices: ground.LengthPrices, work: float, all_work: float
) -> tuple[Design, int] | None:
    """The better design and the graph's block, if there is a graph finer than one of such blocks."""
    terrain, served = _terrain(job), _Served.of(job, design)
    builder, unchanged = terrain.builder.for_problem(served.problem), terrain.unchanged
    if (finer := ground.finer_graph(builder, block, served.layout, unchanged, job.settings, job.corridor_m)) is None:
        return None
    is_first_clear = work > 0 and ground.is_crowded(builder, block) and not ground.is_crowded(builder, finer[1])
    (area, block), own = finer, job.with_time(0.7)
    search = ground.FineSearch((area.graph, area.terminals, area.sinks, area.problem), own.settings, prices)
    perturbing = (0.0, 0.0) if design.prices else (work, all_work * is_first_clear)
    if job.keep_topology:
        layout: Layout | None = search.rerouted(area.designs[0])[0]
    else:
        layout = search.refine(area.designs[0], perturbing[0], unchanged is not None, perturbing[1])
    if layout is None:
        return design, block

    def draw(layout: Layout) -> Layout:
        return served.restored(ground.straighten(terrain.ground, served.problem, area.routes.drawn(layout), unchanged))

    found = job.changed(design, draw(layout), layout)
    for missed in search.near_misses:
        found = job.better(found, job.changed(design, draw(missed), missed))
    if design.prices is not None and not job.keep_topology:
        rounds = Rounds(own, found, search, draw, served.kept)
        found = _reprice_finely(rounds, job, served.layout.terminals, work, work == all_work)
    return replace(job.better(design, found, -ROUNDING), prices=found.prices, on_graph=None), block


def _reprice_finely(rounds: Rounds, job: Job, count: int, work: float, is_first: bool) -> Design:
    """Most is gained on the first finer graph, so the others get the fewest rounds."""
    everywhere = np.arange(count)
    if work and is_first and count <= MOST_FOR_MULTISTART and not job.settings.level.is_quick:
        rounds.try_variation(Variation(job.settings.seed, work, 20, everywhere))
        rounds.try_variation(Variation(), from_last=True)
    rounds.run_for(usual_rounds(count) * REPRICED_ROUNDS[not is_first] * (work > 0), REPRICED_WORK * work, everywhere)
    if work:
        rounds.try_variation(Variation())
    return rounds.result()


def polish(job: Job, design: Design) -> Design:
    """Free the lines and the junctions of the graph."""
    terrain, served = _terrain(job), _Served.of(job, design)
    if not served.layout.terminals:
        return design
    frozen = None
    if terrain.unchanged is not None:
        frozen = served.layout.xy[~ground.near_changes(served.layout, terrain.unchanged)]
    polisher = ground.Polisher(terrain.ground, terrain.corners, *served[:2], frozen)
    return job.changed(design, served.restored(polisher.polish(job.settings)))


def may_free_junctions(job: Job) -> bool:
    return is_over_terrain(job) and job.start is None and not job.keep_topology


def free_junctions(job: Job, design: Design) -> Design:
    """Where the ground is even, search again with straight lines."""
    terrain, served = _terrain(job), _Served.of(job, design)
    layout = ground.free_junctions(terrain.ground, terrain.corners, *served[:2], job.settings)
    return design if layout is served.layout else job.changed(design, served.restored(layout))


def has_bends(job: Job) -> bool:
    return job.problem.bends != Bends() and (is_over_terrain(job) or isinstance(job.engine.routing, AlongCorridors))


def place_bends(job: Job, design: Design) -> Design:
    """Keep only the bends that pay, within their limits."""
    if isinstance(routing := job.engine.routing, AlongCorridors):
        return job.changed(design, routing.with_turns(job.priced(design.prices), design.layout, job.settings))
    served = _Served.of(job, design)
    if not served.layout.terminals:
        return design
    return job.changed(design, served.restored(ground.place_bends(_terrain(job).ground, *served[:2], job.settings)))
