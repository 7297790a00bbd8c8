"""Room for losses: a sink that they take past its capacity is offered less flow, and the search runs again."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...physics.circuit import TOLERANCE
from ..pricing import price
from ..rules import keeps_rules

if TYPE_CHECKING:
    from ...model.arrays import Floats
    from ...model.problem import Solution
    from ...model.settings import Settings
    from ...model.study import Study
    from ...spaces.space import Space
    from ..formulation import Formulation

MOST_ROUNDS = 5


class _Attempt(NamedTuple):
    solution: Solution
    rank: tuple[bool, float, float]
    flows: Floats  # at each sink
    shares: tuple[Floats, Floats]  # of each capacity: in the sizes that take no heed of it, and in those chosen


def needs_room(study: Study) -> bool:
    """Whether losses count toward a capacity, and some flow could go to another sink or be left out."""
    physics, capacities = study.options.physics, study.capacities
    if physics is None or physics.kind != "electricity" or not physics.losses_in_capacity or capacities is None:
        return False
    return bool(np.isfinite(capacities.capacity).any()) and (len(capacities.names) > 1 or capacities.has_values)


def with_room(
    space: Space, formulation: Formulation, settings: Settings, search: Callable[[Formulation, Settings], Solution]
) -> Solution:
    """The best of the search's own design, those that need no larger cable to fit, and those that fit with some."""
    problem = formulation.problem
    assert problem.accounts is not None and space.study.capacities is not None

    def attempt(room: Floats, how: Settings) -> _Attempt:
        assert problem.accounts is not None
        accounts = problem.accounts.copy()
        accounts["capacity"][: len(room)] = room
        solution = search(replace(formulation, problem=replace(problem, accounts=accounts)), how)
        priced = price(formulation.restore(solution.layout), space.study, space)
        sized = priced.sized
        assert sized is not None and sized.supply is not None
        shares = sized.supply.shares(sized.unheeding or sized.state), sized.supply.shares(sized.state)
        rank = not keeps_rules(priced, space), sized.excess, priced.objective
        return _Attempt(solution, rank, sized.supply.flows, shares)

    capacities = space.study.capacities
    whole = problem.accounts["capacity"][: len(capacities.names)]
    needed = space.study.flows[formulation.wanted & np.isinf(capacities.values)].sum()
    first = best = attempt(whole, settings.for_share(0.5))
    for sizing in range(2 if first.rank[0] else 1):
        now, room = first, whole
        for _ in range(MOST_ROUNDS):
            shares = now.shares[sizing]
            fitting = np.minimum(room, now.flows / shares.clip(1e-300) - capacities.present_load).clip(0)
            less = np.where(shares > 1 + TOLERANCE, fitting, room)
            if (less == room).all() or less.sum() < needed or settings.clock.lacks():
                break
            now, room = attempt(less, settings.for_share(0.5)), less
            best = min(best, now, key=lambda one: one.rank)
    return best.solution
