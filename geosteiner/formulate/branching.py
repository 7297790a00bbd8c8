"""Giving a problem the rules on where lines branch, and on what they keep away from."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from ..errors import InfeasibleError, first_few
from ..model.arrays import Bools, Ints
from ..model.layout import NEW, Layout
from ..model.layouts import forks
from ..model.problem import Problem
from ..model.study import Study
from ..model.tolerances import SAME_PLACE_M
from ..model.values import spelled
from .wording import called, metres


def junctions_of(study: Study) -> str:
    """Where lines may branch. Strings have no junctions, since two lines arrive at each."""
    return "sites" if study.options.max_branches == 1 else study.options.junctions or "anywhere"


def with_topology(problem: Problem, study: Study) -> Problem:
    options = study.options
    return replace(
        problem,
        junctions=junctions_of(study),
        max_branches=options.max_branches or np.inf,
        no_crossing=bool(options.no_crossing),
        clearance=options.clearance or 0.0,
    )


def without_forks_at_exits(whole: Layout, fixed: Layout, exits: Ints | None = None) -> Layout:
    """Lines that meet at a site's way out of no-go ground each go on to the site itself, side by side.

    Where lines branch only at sites, any fork is such. Otherwise the `exits` are named.
    """
    parent, count = whole.parent.copy(), whole.terminals
    is_fork = forks(parent)
    is_fork[:count] = False
    is_fork &= True if exits is None else np.isin(np.arange(len(parent)), exits)
    if whole.line_data is not None:
        is_fork &= whole.line_data["status"] == NEW
    stubs = np.flatnonzero(fixed.parent[:count] >= count)
    copied, onward = list[int](), list[int]()
    for fork in np.flatnonzero(is_fork).tolist():
        arriving = np.flatnonzero(whole.parent == fork)
        own = np.intersect1d(arriving, stubs)
        for point in np.setdiff1d(arriving, own) if len(own) else arriving[1:]:
            parent[point] = len(parent) + len(copied)
            copied.append(fork)
            onward.append(own[0] if len(own) else whole.parent[fork])
    points = np.r_[np.arange(len(parent)), copied].astype(np.int64)
    data = None if whole.line_data is None else whole.line_data[points]
    if data is not None:  # each copy is a part of the line that arrives there
        arriving = np.flatnonzero(parent >= len(parent))
        data["is_open"][parent[arriving]] = data["is_open"][arriving]
    return Layout(whole.xy[points], np.r_[parent, onward].astype(np.int64), count, None, data) if copied else whole


def check_clearance(study: Study, needs_line: Bools) -> None:
    """Raise InfeasibleError if a terminal that must have a line is nearer to another than the clearance."""
    if not (clearance := study.options.clearance):
        return
    dots = np.asarray(study.terminals.geometry.array)
    if study.capacities is not None:
        needs_line = needs_line & np.isinf(study.capacities.values)
    one, other = shapely.STRtree(dots).query(dots, "dwithin", clearance - SAME_PLACE_M)
    apart = shapely.distance(dots[one], dots[other])
    near = np.flatnonzero((one < other) & (apart > SAME_PLACE_M) & (needs_line[one] | needs_line[other]))
    if len(near):
        near = near[np.argsort(apart[near], kind="stable")]
        pairs = [
            f"{called(study, one[at])} and {called(study, other[at])} are {metres(apart[at])} apart" for at in near
        ]
        raise InfeasibleError(
            f"No design exists that keeps {metres(clearance)} from every terminal, since a line from one would start "
            f"too near another: {first_few(pairs)}.",
            remedy=f"Set {spelled('clearance')} below {metres(apart[near[0]])}.",
            features=[
                {"rows": [study.rows[one[at]], study.rows[other[at]]], "distance_m": float(apart[at])} for at in near
            ],
        )
