"""The usual layouts, with which a design is compared."""

from __future__ import annotations

from dataclasses import replace

from ..model.forest import with_left_out
from ..model.layout import ROOT, UNCONNECTED, Layout
from ..model.progress import silent
from ..solver.api.graph import at_gates
from .job import Design, Job

SAME_COST = 1e-9  # a baseline must be cheaper by this share to replace the design


def usual_layouts(job: Job, design: Design) -> dict[str, Layout]:
    """As whole layouts. They serve the terminals that the design serves, and build no sink that it does not."""
    problem, layout = job.priced(design.prices), design.layout
    served = layout.parent[: layout.terminals] != UNCONNECTED
    if problem.locked is not None or not served.any():  # they know of no locked route
        return {}
    if problem.accounts is not None:
        is_open = problem.open_accounts(at_gates(problem, layout.xy[layout.parent == ROOT]).sink_accounts)
        on_trunk = is_open[problem.trunk_accounts]
        problem = problem.with_sinks(is_open[problem.sink_accounts])
        problem = replace(problem, trunks=problem.trunks[on_trunk], trunk_accounts=problem.trunk_accounts[on_trunk])
    if problem.values is not None:
        problem = replace(problem.only(served), values=None)
    found = job.engine.baselines(problem, replace(job.settings, progress=silent))
    return {name: job.whole(with_left_out(replace(one, vertices=None), layout)) for name, one in found.items()}


def try_baselines(job: Job, design: Design) -> Design:
    """Take a baseline that keeps the rules for less. That is a failure of the search, so the summary records it."""
    for name, whole in design.baselines.items():
        rival = replace(design, whole=whole, replaced_by=name)
        is_better = job.better(design, rival, max(job.margin, SAME_COST), is_final=True) is rival
        if is_better and not job.verdict(rival, True).excess(job.unsettled):
            design = rival
    return design
