"""Further starts for the heuristic, from the Lagrangean relaxation.

Local search seldom moves a whole trunk to another street. With linear cost the relaxation shows where trunks belong.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...model.layout import Layout
from ...model.settings import Settings
from ..search.on_graph import solve_on_graph
from . import pieces
from .budget import Budget
from .charges import Incumbent
from .relaxation import Relaxation
from .task import Task

STAGE = "restart"
MOST_PAIRS = 10**7  # of a terminal and an arc: beyond that the steps are too few to tell anything


def restart(task: Task, layout: Layout, settings: Settings) -> Layout:
    """The heuristic's design, or a cheaper one that it finds from another start."""
    problem, runs = task.problem, settings.level.restarts
    if not runs or not pieces.is_linear(problem.prices) or len(task.terminals) * len(task.graph.arcs) > MOST_PAIRS:
        return layout
    if not problem.is_classical or task.graph.arcs["lump"].any() or settings.clock.lacks():
        return layout
    budget = Budget(seconds=settings.clock.left, progress=settings.progress, stage=STAGE)
    charges = task.charges(pieces.concave_floor(problem.prices, problem.flows, *np.zeros((3, 0))))
    cost = task.cost(task.forest(layout))
    root, best = Relaxation(charges), Incumbent(charges)
    best.offer(task.forest(layout))
    root.ascend(budget)
    for steps in runs:
        if best.meets(root.bound):
            break
        suggested = Incumbent(charges)
        root.improve(steps, suggested, budget.part(1.0, STAGE, settings.level.restart_work))
        if suggested.forest is not None:
            quiet = replace(settings, progress=lambda stage, done: budget.spend(0))
            found = solve_on_graph(*task, quiet, task.layout(suggested.forest)).layout
            best.offer(forest := task.forest(found))
            if task.cost(forest) < cost * (1 - 1e-9):
                layout, cost = found, task.cost(forest)
    return layout
