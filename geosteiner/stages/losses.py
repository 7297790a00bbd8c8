"""Room for losses: a sink that they take past its capacity is offered less flow, and the search runs again."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..model.physics import Electricity
from ..physics.circuit import TOLERANCE
from .job import Design, Job

MOST_ROUNDS = 5


def needs_room(job: Job) -> bool:
    """Whether losses count toward a capacity, and some flow could go to another sink or be left out."""
    physics, capacities = job.study.options.physics, job.study.capacities
    if not isinstance(physics, Electricity) or not physics.losses_in_capacity or capacities is None:
        return False
    has_choice = len(capacities.names) > 1 or capacities.has_values
    return bool(np.isfinite(capacities.capacity).any()) and has_choice and not job.keep_topology


def make_room(job: Job, design: Design) -> Design:
    """The best of a design, those that need no larger cable to fit, and those that fit with some."""
    problem, capacities, best = job.problem, job.study.capacities, design
    assert problem.accounts is not None and capacities is not None
    needed = job.study.loads[job.judge.formulation.wanted & np.isinf(capacities.values)].together
    for heeds_capacity in (False, True)[: 2 if job.verdict(design, True).excess() else 1]:
        now, accounts = design, problem.accounts
        for _ in range(MOST_ROUNDS):
            sized, room = job.verdict(now, True).priced.sized, accounts["capacity"][: len(capacities.names)]
            assert sized is not None and sized.supply is not None
            shares = sized.supply.shares(sized.state if heeds_capacity else sized.unheeding or sized.state)
            fitting = np.minimum(room, sized.supply.flows / shares.clip(1e-300) - capacities.present_load).clip(0)
            less = np.where(shares > 1 + TOLERANCE, fitting, room)
            if (less == room).all() or less.sum() < needed or job.settings.clock.lacks():
                break
            accounts = accounts.copy()
            accounts["capacity"][: len(less)] = less
            now = replace(job.with_time(0.5), problem=replace(problem, accounts=accounts)).redesign()
            best = job.better(best, job.changed(design, now.layout), is_final=True)
    return best
