"""Where the ground is even and lines run straight, searching with straight lines beats any graph."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Floats
from ...model.layout import Layout
from ...model.problem import Problem
from ...model.settings import Settings
from ..jit.ahead import OVER_GROUND, wait_for
from ..search.in_plane import WORK_FOR_EACH_TERMINAL, PlaneSearch, solve_in_plane
from ..terrain.dressing import with_frame
from ..terrain.ground import Ground
from ..tree.loading import cost_of, layout_of
from ..tree.nodes import Tree
from .polishing import Polisher
from .rates import blended, lumps_between, order_and_rates
from .routes import spans_between

MOST_BENDS = 2.0  # for each line, on ground that counts as even
LEAST_WORK, MOST_WORK = 1e7, 1e8
EVEN = 0.005  # the unevenness below which a design for the open plane may do better
ROUNDS = 3
MANY = 1000  # terminals; with more, perturbation and later rounds gain next to nothing


def free_junctions(ground: Ground, corners: Floats, problem: Problem, layout: Layout, settings: Settings) -> Layout:
    """A polished design improved by the plane's moves at the ground's true prices, if its lines have few bends."""
    count, linked = len(problem.xy), np.flatnonzero(layout.parent >= 0)
    branches = np.bincount(layout.parent[linked], minlength=len(layout.xy))
    bends = np.count_nonzero(branches[linked[linked >= count]] == 1)
    if count < 2 or len(ground.heights) or (len(ground.cells) and bends > MOST_BENDS * (len(linked) - bends)):
        return layout
    if settings.clock.lacks():
        return layout
    # The plane's moves know spans only, so they see the lumps within those, as a middling line weighs them.
    seen = with_frame(blended(ground, problem), length_weight=0.0)

    def true_cost(tree: Tree) -> float:
        return cost_of(tree) + (_lumps_missed(seen, problem, layout_of(tree)) if len(ground.marks) else 0.0)

    wait_for(OVER_GROUND, settings)
    search = PlaneSearch(problem, settings, 2 * len(layout.xy), seen)
    tree = search.load(layout)
    if bends < 0.1 * len(linked) and _unevenness(ground, problem, layout) < EVEN:
        flat = search.load(solve_in_plane(problem, settings.for_share(0.5)).layout)
        if true_cost(flat) < true_cost(tree):
            tree, layout = flat, layout_of(flat)
    least, work = true_cost(tree), min(max(3 * WORK_FOR_EACH_TERMINAL * count, LEAST_WORK), MOST_WORK)
    for _ in range((ROUNDS if count <= MANY else 1) if np.isfinite(least) else 0):
        before = cost_of(tree)
        search.connect(tree)
        search.descend(tree)
        search.perturb(tree, work / ROUNDS if count <= MANY else 0.0, 30 * count + 100)
        if not cost_of(tree) < before * (1 - 1e-6) or settings.clock.lacks():
            break
        polished = Polisher(ground, corners, problem, layout_of(tree)).polish(settings)
        if len(polished.xy) > len(tree.nodes) - 2 * count:
            search = PlaneSearch(problem, settings, 2 * len(polished.xy), seen)
        tree = search.load(polished)
        if not true_cost(tree) < least:
            break
        layout, least = polished, true_cost(tree)
    return layout


def _unevenness(ground: Ground, problem: Problem, layout: Layout) -> float:
    """The share of a design's cost by which its ground differs from the usual one."""
    linked = np.flatnonzero(layout.parent >= 0)
    starts, ends = layout.xy[linked], layout.xy[layout.parent[linked]]
    spans, lengths = spans_between(ground, starts, ends), np.hypot(*(ends - starts).T)
    even, rates = np.median(spans / lengths.clip(1e-9)) * lengths, order_and_rates(problem, layout, 1.0)[1][linked, 0]
    return float(rates @ np.abs(spans - even) / (rates @ even or 1.0))


def _lumps_missed(seen: Ground, problem: Problem, layout: Layout) -> float:
    """What a design's lumps cost beyond what its spans make of them."""
    linked = np.flatnonzero(layout.parent >= 0)
    on_span, _, on_lump = order_and_rates(problem, layout, 1.0)[1][linked].T
    lumps = lumps_between(seen, layout.xy[linked], layout.xy[layout.parent[linked]])
    return float(lumps @ (on_lump - on_span * seen.frame["lump_weight"]))
