"""Making a design with free junctions keep the rules on topology, by the search over links with its junctions as sites.

Each junction is offered as a terminal of no flow and no value, so that lines may use it, pass it by or bend round it.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..model.forest import renamed
from ..model.layout import Layout
from ..model.layouts import forks, in_use, tidy
from ..model.problem import Problem
from .engines import engine_for
from .job import Design, Job
from .off_sites import move_off_sites


def is_needed(job: Job) -> bool:
    problem = job.problem
    has_rules = problem.no_crossing or problem.clearance > 0 or problem.junctions == "off_sites"
    return has_rules and problem.junctions != "sites"


def relink(job: Job, design: Design) -> Design:
    """Link anew where rules are broken, let the junctions follow the new links, and so on while that gains."""
    space, best, layout = job.judge.space, design, design.layout
    if not (layout.parent >= 0).any():
        return design
    true = replace(job, problem=replace(job.judge.formulation.problem, accounts=job.problem.accounts))
    problem = true.priced(design.prices)
    for number in range(job.settings.level.relinkings):
        if number:
            if job.settings.clock.lacks():
                break
            following = replace(job.with_time(0.3, "fast"), first_prices=design.prices)
            layout = following.with_engine(space, layout, keep_topology=True).redesign().layout
        if problem.junctions == "off_sites":
            layout = move_off_sites(tidy(layout, layout.terminals), problem, space)
        best = job.better(best, found := job.changed(design, layout))
        if not job.verdict(found).excess(job.unsettled | {"physics"}):
            break
        layout = _link_anew(tidy(layout, layout.terminals), problem, job.with_time(0.5))
        best = job.better(best, job.changed(design, layout))
    return best


def _link_anew(layout: Layout, problem: Problem, job: Job) -> Layout:
    count, parent = layout.terminals, layout.parent
    is_terminal = np.arange(len(parent)) < count
    is_site = is_terminal | forks(parent)
    order, sites = np.argsort(~is_site, kind="stable"), int(is_site.sum())
    start = Layout(layout.xy[order], renamed(parent, np.argsort(order))[order], sites)
    nothing, own = np.zeros(sites - count), np.zeros(count)
    fees = own + np.inf if problem.junctions == "off_sites" else own if problem.fees is None else problem.fees
    with_junctions = replace(
        problem.with_posts(start.xy[count:sites]),
        values=np.r_[own + np.inf if problem.values is None else problem.values, nothing],
        fees=np.r_[fees, nothing + problem.per_junction],
        junctions="sites",
    )
    engine = engine_for(job.judge.space, with_junctions, job.settings, start, False)
    found = engine.lay_out(with_junctions, job.settings).layout
    return in_use(Layout(found.xy, found.parent, count))
