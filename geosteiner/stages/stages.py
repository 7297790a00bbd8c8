"""The one list of stages. Each maps a design to a design, and nothing else searches."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..assess.priced import Priced
from ..assess.sized.even_ground import heeds_summits
from ..formulate.formulation import Formulation
from ..model.layout import Layout
from ..model.settings import Settings
from ..solver.api.runtime import ON_GRAPH, OVER_GROUND, side_by_side
from ..spaces.bound import Bound
from ..spaces.space import Space
from . import (
    baselines,
    descent,
    detours,
    laying_out,
    losses,
    proofs,
    relief,
    relinking,
    routes,
    simpler,
    summits,
    trenches,
)
from .backup import stage as backup
from .job import Design, Job, Stage, run
from .judge import Judge
from .off_sites import with_stub_costs


def _is_heuristic(job: Job) -> bool:
    return not proofs.wants_bound(job)


STAGES = (
    Stage("", laying_out.lay_out, proofs.starts_from_search, 6.0),
    Stage("perturbation", laying_out.reprice, lambda job: job.first_prices is not None, 12.0),
    Stage("refinement", routes.refine, routes.is_over_terrain, 3.0),
    Stage("polishing", routes.polish, routes.is_over_terrain, 2.0),
    Stage("free_junctions", routes.free_junctions, routes.may_free_junctions),
    Stage("bends", routes.place_bends, routes.has_bends, 2.0, frozenset({"bends"})),
    Stage("summits", summits.avoid_summits, lambda job: heeds_summits(job.study) and not job.keep_topology, 30.0),
    Stage("relief", relief.relieve_feeders, relief.has_gates, 10.0),
    Stage("topology", relinking.relink, relinking.is_needed, 8.0, frozenset({"topology"})),
    Stage("detours", detours.visit_places, detours.is_needed, 20.0),
    Stage("losses", losses.make_room, losses.needs_room, 20.0, is_final=True),
    Stage("derating", trenches.make_room_for_derating, trenches.derates, 20.0, is_final=True),
    Stage("", proofs.prove, proofs.wants_bound, 7.0),
    Stage("descent", descent.descend, lambda job: _is_heuristic(job) and descent.is_needed(job), is_final=True),
    Stage("without_stations", simpler.search_without_stations, simpler.is_needed, 10.0, is_final=True),
    Stage("", baselines.try_baselines, lambda job: not job.keep_topology, 0.01, is_final=True),
    Stage("trenches", trenches.with_shared_routes, trenches.seeks_trenches, 2.0, is_final=True),
    Stage("backup", backup.give_backup, backup.is_needed, 60.0, frozenset({"backup", "separation"}), is_final=True),
)
ROUTING = slice(2, 6)  # These stages leave a core idle, which lays the baselines meanwhile.


class Outcome(NamedTuple):
    """A search's designs, each priced from its geometry."""

    design: Priced
    stages: dict[str, float]  # the total cost after each
    baselines: dict[str, tuple[Priced, bool]]  # and whether each keeps the rules
    searched: Layout  # the design as a layout of the problem, for a method that gives a bound
    bound: Bound | None = None
    start_costs: tuple[float, ...] = ()
    replaced_by: str | None = None  # the baseline that was better than the search's own design


def search(
    space: Space, formulation: Formulation, settings: Settings, start: Layout | None = None, keep_topology: bool = False
) -> Outcome:
    """The best design found. It may break rules. A `start` is changed only where that gains."""
    if not len(xy := formulation.problem.xy):
        empty = Layout(xy, np.zeros(0, np.int64), 0)
        return Outcome(Judge(space, formulation).verdict(formulation.joined(empty)).priced, {}, {}, empty)
    job = job_for(space, formulation, settings, start, keep_topology)
    return outcome_of(through_stages(job)[1], job.judge)


def job_for(
    space: Space, formulation: Formulation, settings: Settings, start: Layout | None = None, keep_topology: bool = False
) -> Job:
    return Job.of(
        Judge(space, formulation), with_stub_costs(formulation.problem, space), settings, start, keep_topology
    )


def through_stages(job: Job) -> tuple[Design, Design]:
    """The design as the engine laid it out, and as it is finished."""
    last = job
    if backup.is_needed(job) and not backup.needs_a_good_tree(job):
        job = job.with_time(1.0, "fast")
    if proofs.wants_bound(job):
        proofs.check_provable(job)
    laid = run(STAGES, job, job.nothing(), slice(ROUTING.start))
    has_baselines = not job.keep_topology and (job.start is None or not routes.is_over_terrain(job))
    design, usual = side_by_side(
        lambda: run(STAGES, job, laid, ROUTING), lambda: baselines.usual_layouts(job, laid) if has_baselines else {}
    )
    design = replace(design, baselines=(design.baselines | usual) if has_baselines else {})
    design = run(STAGES, last, run(STAGES, job, design, slice(ROUTING.stop, -1)), slice(-1, None))
    job.settings.progress("pricing", 0.0)
    return laid, design


def kernels_for(space: Space) -> tuple[str, ...]:
    """The searches that are worth compiling in other processes, on a first run."""
    options = space.study.options
    if not (space.has_routes and space.has_free_routes) or options.branches_at_sites:
        return ()
    if options.method not in (None, "heuristic"):
        return ()
    return (ON_GRAPH,) if space.study.raster or space.study.slopes else (ON_GRAPH, OVER_GROUND)


def outcome_of(design: Design, judge: Judge) -> Outcome:
    best = judge.verdict(design.whole).priced
    usual = {name: judge.verdict(whole) for name, whole in design.baselines.items()}
    return Outcome(
        best,
        {name: judge.cost_of(whole) for name, whole in design.history.items()},
        {name: (verdict.priced, verdict.keeps_rules()) for name, verdict in usual.items()},
        design.layout,
        design.bound,
        design.start_costs,
        design.replaced_by,
    )
