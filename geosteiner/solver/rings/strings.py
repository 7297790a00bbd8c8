"""Feeders with no branches, as rings whose way back is free.

Where there are many full feeders, the search for rings packs them far better than the one over links, which takes these
as a start.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from ...model.arrays import Ints
from ...model.problem import Problem
from ...model.settings import Settings
from ..links.design import FEW_SINKS, MANY
from ..links.router import Router
from .design import annealed
from .task import MOST_SITES, Distances, RingNeeds, ring_task

LEAST_FEEDERS = 15
WORK_FOR_EACH_SITE, MOST_WORK = 5e6, 3e9  # of one worker
HEATS = np.array([0.7, 0.03])  # in usual links


def suits_strings(problem: Problem) -> bool:
    is_plain = problem.values is None and not problem.is_uneven and not problem.locked_links
    is_large = MANY < len(problem.xy) <= MOST_SITES and problem.flows.sum() >= LEAST_FEEDERS * problem.max_flow
    return bool(is_plain and is_large and len(problem.sinks) <= FEW_SINKS)


def shortest_strings(router: Router, settings: Settings) -> list[Ints]:
    """A few designs, each as the terminal or the gate to which every terminal leads, or -1."""
    problem, count = router.problem, len(router.problem.xy)
    distances = Distances(router, None if problem.accounts is None else np.ones(len(problem.accounts), bool))
    task = ring_task(distances, RingNeeds(np.ones(count, bool), 0.0))
    task.depots["back"], task.depots["is_standby"] = task.spans.shape[1], 1
    task.rules["per_crossing"], task.rules["is_flat"], task.rules["has_spurs"] = 0.0, 1, 0
    task = task._replace(spans=np.pad(task.spans, ((0, 0), (0, 1))), metres=np.pad(task.metres, ((0, 0), (0, 1))))
    work = settings.level.link_work * min(WORK_FOR_EACH_SITE * count, MOST_WORK)
    heats, random = HEATS * task.rules["rate"][0] * distances.usual_span(), np.random.default_rng(abs(settings.seed))
    designs = []
    for found in annealed(
        task, None, work, heats, random, settings.clock, partial(settings.progress, "choosing strings")
    ):
        nodes = found.nodes
        gates = count + distances.gate[np.arange(count), found.rings["depot"][nodes["ring"]]]
        designs.append(np.where(nodes["previous"] >= 0, nodes["previous"], np.where(nodes["ring"] >= 0, gates, -1)))
    return designs
