"""The search on the graph of the whole area, and what turns its paths into lines over the ground."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...model.arrays import Floats
from ...model.layout import Layout
from ...model.problem import Problem, Solution
from ...model.settings import Settings
from ..jit.ahead import ON_GRAPH, wait_for
from ..search.driver import is_rugged
from ..search.on_graph import GraphSearch
from ..search.recombination import perturb_and_recombine
from ..terrain.corners import corners_of
from ..terrain.ground import Ground
from .angles import place_bends
from .area import GroundSource
from .lattice import outlines
from .polishing import Polisher
from .samples import compile_the_rest

WORK_FOR_EACH_TERMINAL, LEAST_WORK, MOST_WORK = 3.5e5, 7e6, 1e8
CROWDED_WORK = 0.3  # of it, if the first graph cannot tell the terminals apart. The first that can gets all of it.
BASELINE_ROUNDS = 3
BASELINE_POINTS_PER_S = 2000  # so that tidying them takes a small share of a time limit


def work_on_terrain(terminals: int, is_new: bool) -> float:
    """For perturbing near so many terminals, in a new design or an earlier one."""
    work = WORK_FOR_EACH_TERMINAL * terminals
    return float(np.clip(work, LEAST_WORK, MOST_WORK) if is_new else min(work / 4, MOST_WORK))


def wait_for_kernels(settings: Settings) -> None:
    wait_for(ON_GRAPH, settings, meanwhile=compile_the_rest)


def solve_coarsely(search: GraphSearch, start: Layout | None, is_crowded: bool) -> Solution:
    """The cheapest design found on the first graph. A `start` has its `vertices`, and changes only where that gains."""
    tree, centres = search.first_tree(start)
    if centres is not None:
        search.perturb(tree, work_on_terrain(len(centres), False), 4 * len(centres), centres)
    elif (count := len(search.terminals)) > 1 or is_rugged(tree):  # or the cheapest path is the best design
        tree = perturb_and_recombine(search, tree, work_on_terrain(count, True) * (CROWDED_WORK if is_crowded else 1))
    return search.solution(tree, centres)


def turning_places(terrain: GroundSource) -> Floats:
    """The corners round which a taut line may bend."""
    ground = terrain.ground
    of_cells = corners_of(ground._replace(edges=ground.edges[:0])).xy
    return np.concatenate([of_cells, outlines(ground)[0], terrain.guides])


def straighten(ground: Ground, problem: Problem, layout: Layout, kept: Floats | None) -> Layout:
    """A design without the points that were only there to be vertices."""
    polisher = Polisher(ground, np.zeros((0, 2)), problem, layout, kept)
    polisher.tauten()
    return polisher.layout


def tidy_baseline(
    ground: Ground, corners: Floats, problem: Problem, baseline: Layout, keeps_limits: bool, settings: Settings
) -> Layout:
    """A baseline whose lines are as good as a least-cost path on the cells. Its junctions stay."""
    problem = problem if keeps_limits else replace(problem, limits=np.full(len(problem.xy), np.inf))
    polisher = Polisher(ground, corners, problem, baseline)
    polisher.moves_junctions = False
    polisher.tauten()
    for number in range(BASELINE_ROUNDS if len(ground.cells) else 0):
        if not settings.clock.lacks(len(polisher.layout.xy) / BASELINE_POINTS_PER_S):
            polisher.move_to_corners(number + 1)
    return place_bends(ground, problem, polisher.layout, settings, is_baseline=True)
