"""The stages that choose the topology with the job's engine."""

from __future__ import annotations

from dataclasses import replace

from ..model.layout import Layout
from ..solver.api.graph import Variation
from .engines import LinkEngine, PlaneEngine
from .job import Design, Job
from .repricing import Rounds, usual_rounds

SETTLINGS = 4  # prices at which the junctions of a design in the plane are placed
ROUNDS_FROM_A_START = 0.25  # of the usual number


def lay_out(job: Job, design: Design) -> Design:
    """The engine's own search. Under physics it stops at a local optimum, since `reprice` does the perturbing."""
    found = job.engine.lay_out(job.priced(design.prices), job.settings, perturbs=design.prices is None)
    design = with_layout(job, design, found.layout)
    history = {name: job.whole(drawn(job, layout)) for name, layout in found.steps.items()}
    if design.prices is None and not job.settings.level.is_quick and not job.keep_topology:
        history["perturbation"] = design.whole
    baselines = {name: job.whole(layout) for name, layout in found.baselines.items()}
    design = replace(design, history=history, baselines=baselines, start_costs=found.start_costs, changed=found.changed)
    if design.prices is None or job.engine.start is None or isinstance(job.engine, LinkEngine):
        return design
    varier = job.engine.varier(job.priced(design.prices), job.settings, found.layout)
    return job.better(with_layout(job, design, varier.mend(job.engine.start)), design, job.margin)


def reprice(job: Job, design: Design) -> Design:
    """Many short searches, each at prices on drop that the sizings of the earlier ones have set."""
    assert design.on_graph is not None
    varier = job.engine.varier(job.priced(design.prices), job.settings, design.on_graph)
    rounds, count = Rounds(job, design, varier, lambda layout: drawn(job, layout)), len(job.problem.xy)
    if isinstance(job.engine, LinkEngine):
        number = 0 if job.keep_topology else job.settings.level.link_repricings
        rounds.run(number, 0.0, most_to_mend=number, few=12)
    elif not job.keep_topology:
        usual = usual_rounds(count) * (1.0 if job.start is None else ROUNDS_FROM_A_START)
        rounds.run_for(
            usual, job.engine.repricing_work(count if design.changed is None else len(design.changed)), design.changed
        )
    if isinstance(job.engine, PlaneEngine):
        for number in range(1 if job.settings.level.is_quick else SETTLINGS):
            rounds.try_variation(Variation(), number / SETTLINGS)
    return rounds.result()


def with_layout(job: Job, design: Design, own: Layout) -> Design:
    """A design with a layout that is in the engine's own form."""
    return job.changed(design, drawn(job, own), own)


def drawn(job: Job, own: Layout) -> Layout:
    return own if isinstance(job.engine, LinkEngine) else job.engine.routing.draw(own)
