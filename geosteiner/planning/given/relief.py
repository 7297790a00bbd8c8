"""Searching again with less room on the existing feeders that a design has strained.

A search knows only roughly what more flow does to a built line, and may keep to a tie-in that can never serve.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...model.arrays import Bools
from ...model.forest import descend
from ...model.layout import Layout
from ...model.tolerances import CAPACITY_TOLERANCE, SAME_PLACE_M
from ...physics.circuit import TOLERANCE
from ..pricing import price
from .layers import of_existing
from .steps import feeders_of, least_ahead

if TYPE_CHECKING:
    from ...model.problem import Problem, Solution
    from ...model.settings import Settings
    from ...spaces.space import Space
    from ..formulation import Formulation

SHARES = (0.75, 0.7, 0.5, 0.0, 0.0)  # of a strained feeder's burden, which it may keep in each further search


class _Strain(NamedTuple):
    terminals: Bools  # the problem's, on the existing feeders along which a limit is broken
    by_flow: bool  # on a rating or a spare capacity, and not only on pressure or voltage


def relieved(
    first: Solution,
    formulation: Formulation,
    space: Space,
    settings: Settings,
    search: Callable[[Formulation], Solution],
) -> Solution:
    """The first solution, unless it strains an existing feeder and another is found that does not."""
    if formulation.places.gates is None or formulation.problem.accounts is None:
        return first
    solution, strain = first, _strain_of(first.layout, formulation, space)
    for share in SHARES:
        if not strain.terminals.any() or settings.clock.lacks():
            break
        formulation = replace(formulation, problem=_with_less_room(formulation.problem, solution.layout, strain, share))
        solution = search(formulation)
        strain = _strain_of(solution.layout, formulation, space)
    return first if strain.terminals.any() else solution


def _strain_of(layout: Layout, formulation: Formulation, space: Space) -> _Strain:
    study = space.study
    priced = price(formulation.restore(layout), study, space)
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
    from scipy.spatial import KDTree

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
    kept = room >= problem.flows[problem.flows > 0].min(initial=np.inf)
    leads = None if problem.sink_leads is None else problem.sink_leads[kept]
    sinks, entries = problem.sinks[kept], problem.sink_accounts[kept]
    return replace(problem, accounts=accounts, sinks=sinks, sink_accounts=entries, sink_leads=leads)
