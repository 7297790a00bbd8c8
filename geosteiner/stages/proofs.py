"""The stage of the methods that give a bound."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, cast

from ..errors import InputError
from ..model.layout import Layout
from ..model.problem import Solution
from ..solver.api.graph import solve_on_graph
from ..spaces.bound import HEURISTIC_SHARE, Bound
from .engines import GraphEngine, LinkEngine
from .job import Design, Job
from .laying_out import with_layout
from .routing import AlongCorridors

if TYPE_CHECKING:
    from ..spaces.terrain.space import TerrainSpace


def wants_bound(job: Job) -> bool:
    return job.study.options.method not in (None, "heuristic")


def starts_from_search(job: Job) -> bool:
    """Whether the job needs the usual stages. The proofs over links and on cells run the heuristic in their own way."""
    return not wants_bound(job) or (
        isinstance(job.engine, GraphEngine) and isinstance(job.engine.routing, AlongCorridors)
    )


def prove(job: Job, design: Design) -> Design:
    """The best design by the study's method, with its bound."""
    if starts_from_search(job):
        layout, bound = _along_corridors(job, design)
        design = with_layout(job, design, layout)
    else:
        found, bound = _over_links(job) if isinstance(job.engine, LinkEngine) else _on_cells(job)
        history, baselines = (
            {name: job.whole(one) for name, one in part.items()} for part in (found.steps, found.baselines)
        )
        design = replace(job.changed(design, found.layout), history=history, baselines=baselines)
    return replace(design, bound=bound, history=design.history | {str(job.study.options.method): design.whole})


def check_provable(job: Job) -> None:
    """Refuse, before any search, a study that is too large for its proof."""
    from ..solver.api.exact import fits

    if isinstance(job.engine, GraphEngine) and _has_capacities(job) and not fits(job.engine.routing.task(job.problem)):
        raise InputError(
            f"With capacities, sinks' costs or values, the method exact tries every set of terminals, and "
            f"{len(job.problem.xy)} are too many for these corridors: about 12 is the most.",
            remedy="Leave the method out.",
        )


def _has_capacities(job: Job) -> bool:
    problem = job.problem
    return problem.accounts is not None or problem.values is not None or problem.max_flow < float("inf")


def _along_corridors(job: Job, design: Design) -> tuple[Layout, Bound]:
    from ..solver.api.exact import prove, prove_with_capacities

    assert isinstance(job.engine, GraphEngine) and design.on_graph is not None
    task = job.engine.routing.task(job.problem)
    if _has_capacities(job):
        proof = prove_with_capacities(task, design.on_graph, job.settings)
    else:
        proof = prove(task, design.on_graph, str(job.study.options.method), job.settings)
    return proof.layout, Bound(proof.bound, "every design along the corridors", proof.warnings)


def _over_links(job: Job) -> tuple[Solution, Bound]:
    from ..solver.api.links import prove_with_links

    routing = job.engine.routing
    found, bound = prove_with_links(routing.router(job.problem, job.settings), job.settings, job.start, HEURISTIC_SHARE)
    if isinstance(routing, AlongCorridors):
        return found, Bound(bound, "every design whose lines take the cheapest corridors from site to site")
    return found, Bound(bound, "every design whose lines branch only at sites")


def _on_cells(job: Job) -> tuple[Solution, Bound]:
    from ..solver.api.exact import Prover, budget_for
    from ..solver.api.graph import GraphSearch
    from ..spaces.terrain.cell_graph import cell_task

    task = cell_task(job.study, cast("TerrainSpace", job.judge.space).terrain, job.problem, job.settings.progress)
    quick = job.with_time(HEURISTIC_SHARE, "fast").settings
    found = solve_on_graph(*task, quick)
    prover = Prover(task, task.forest(found.layout), budget_for(job.settings))
    prover.recurse()
    late = [] if prover.proved else ["The time ran out before the optimum was found, so the bound says little."]
    bound = Bound(prover.bound, "every design on the raster's 16-neighbour cell graph", late)
    return replace(found, layout=task.layout(prover.forest), baselines=GraphSearch(*task, quick).baselines()), bound
