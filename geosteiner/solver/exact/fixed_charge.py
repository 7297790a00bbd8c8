"""Both exact methods for arcs with fixed and per-flow costs of their own."""

from __future__ import annotations

import math

from ...model.settings import Settings
from . import program
from .branching import TRIAL_WORK, anywhere, branch_and_bound
from .charges import Charges, Forest, Incumbent, merge_paths, paths_of
from .first_forest import ForestSearch
from .proof import budget_for
from .relaxation import relaxed

SEARCH_SHARE = 0.6  # of the time that is left, for each of its turns
# With no time limit: the share of the effort's work that a proof gets, and the size of a program that is still tried.
WORK_SHARE, MOST_VARIABLES_UNTIMED = 0.1, 100_000


def solve_charges(charges: Charges, method: str, settings: Settings) -> tuple[Forest, float]:
    """The best tree found and a lower bound. Every terminal must have a way to a sink."""
    best, search = Incumbent(charges), ForestSearch(charges, settings.for_share(SEARCH_SHARE))
    search.improve(best, settings.for_share(SEARCH_SHARE))
    budget, is_timed = budget_for(settings), settings.clock.left < math.inf
    budget = budget.part(1.0 if is_timed else WORK_SHARE, budget.stage)
    root = relaxed(charges, best, budget.part(0.3, "bounding"))
    bound = root.bound
    if not best.meets(bound):
        search.improve(best, settings.for_share(SEARCH_SHARE))
    if method == "exact":
        bound = branch_and_bound(root, best, budget.part(0.5, "branching", TRIAL_WORK), anywhere).bound
    if not best.meets(bound):
        most = program.MOST_VARIABLES if is_timed else MOST_VARIABLES_UNTIMED
        usable = root.usable(best.cost, most, budget) if method == "exact" else None
        if usable is None:
            bound = max(bound, branch_and_bound(root, best, budget.part(1.0, "branching")).bound)
        else:
            assert best.forest is not None
            plain = program.unlimited(charges, usable)
            found, paths = program.solve(plain, best.cost, budget.timed("proving"), paths_of(best.forest))
            bound = max(bound, found)
            if paths is not None:
                best.offer(merge_paths(charges.terminals, charges.head, paths))
    assert best.forest is not None
    return best.forest, min(bound, best.cost)
