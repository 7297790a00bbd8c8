"""Searching again with less room on the existing feeders that a design has strained.

A search knows only roughly what more flow does to a built line, and may keep to a tie-in that can never serve.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..assess.present import of_existing
from ..formulate.given.steps import feeders_of, least_ahead
from ..model.arrays import Bools
from ..model.forest import descend
from ..model.layout import Layout
from ..model.problem import Problem
from ..model.tolerances import CAPACITY_TOLERANCE, SAME_PLACE_M
from ..physics.circuit import TOLERANCE
from .job import Design, Job

SHARES = (0.75, 0.7, 0.5, 0.0, 0.0)  # the share of its burden that a strained feeder keeps in each new search


class _Strain(NamedTuple):
    terminals: Bools  # the problem's, on the existing feeders along which a limit is broken
    by_flow: bool  # on a rating or a spare capacity, and not only on pressure or voltage


def has_gates(job: Job) -> bool:
    return job.judge.formulation.places.gates is not None and job.problem.accounts is not None and not job.keep_topology


def relieve_feeders(job: Job, design: Design) -> Design:
    """The best of a design and those that are found with less room, for as long as they strain an existing feeder."""
    best, now, problem = design, design, job.problem
    for share in SHARES:
        if not (strain := _strain_of(now, job)).terminals.any() or job.settings.clock.lacks():
            break
        problem = _with_less_room(problem, now.layout, strain, share)
        eased = replace(job.with_time(0.4), problem=problem).with_engine(job.judge.space, None, False)
        best = job.better(best, now := job.changed(design, eased.redesign().layout))
    return best


def _strain_of(design: Design, job: Job) -> _Strain:
    study, formulation, layout, priced = job.study, job.judge.formulation, design.layout, job.verdict(design).priced
    parent, starts = priced.next_node, priced.lines.starts
    is_full, sags = np.zeros((2, len(parent)), bool)
    spare = np.where(priced.to_build, np.inf, of_existing(priced, study, "spare_capacity"))
    is_full[starts] = priced.flows > spare * (1 + CAPACITY_TOLERANCE)
    if (sized := priced.sized) is not None:
        is_full[sized.wiring.points] |= sized.state.load > 1 + TOLERANCE
        sags[sized.wiring.points] = sized.state.over > TOLERANCE
    feeder = feeders_of(parent)
    is_strained = np.isin(feeder, np.intersect1d(feeder[is_full | sags], starts[~priced.to_build]))
    terminals = formulation.served_by[is_strained[: priced.layout.terminals]]
    return _Strain(np.isin(np.arange(layout.terminals), terminals), bool((is_full & is_strained).any()))


def _with_less_room(problem: Problem, layout: Layout, strain: _Strain, share: float) -> Problem:
    """The terminals that stand on a feeder keep their room while others can leave it. Gates with too little go.

    Drop grows with the way that a flow takes, so a feeder keeps more room the nearer it is joined to the sink.
    """
    assert problem.accounts is not None
    accounts, terminals = problem.accounts.copy(), np.flatnonzero(strain.terminals)
    onward, is_built = accounts["onward"], accounts["is_built"]
    last = descend(np.where(is_built[onward] & (onward >= 0), onward, -1))[0]
    ways = np.ones(len(onward)) if strain.by_flow else descend(onward, accounts["built_m"])[1].clip(1.0)
    gates = KDTree(problem.sinks).query(layout.xy[descend(layout.parent)[0][terminals]])[1]
    entries, flows = problem.sink_accounts[gates], problem.flows[terminals]
    stands = np.hypot(*(problem.xy[terminals] - problem.sinks[gates]).T) <= SAME_PLACE_M
    for feeder in np.unique(last[entries[is_built[entries]]]).tolist():
        on, own = last[entries] == feeder, last == feeder
        may_leave = on & ~stands if (on & ~stands).any() else on
        room = flows[on & ~may_leave].sum() + share * (flows * ways[entries])[may_leave].sum() / ways[own]
        accounts["capacity"][own] = np.minimum(accounts["capacity"][own], room * (1 + CAPACITY_TOLERANCE))
    room = least_ahead(onward, np.where(is_built, accounts["capacity"], np.inf))[problem.sink_accounts]
    return replace(problem, accounts=accounts).with_sinks(room >= problem.flows[problem.flows > 0].min(initial=np.inf))
