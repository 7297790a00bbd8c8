"""Posts: the places at which a search may join locked routes."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...model.arrays import Floats
from ...model.locked import Locked
from ...model.tolerances import SAME_PLACE_M

if TYPE_CHECKING:
    from ...model.problem import Problem


class Posts(NamedTuple):
    """The routes as steps between places, some of which may turn out to be a problem's terminals."""

    xy: Floats
    steps: Locked  # whose ends count among `xy`
    stubs: Floats  # where the steps begin by which routes lead out from sites in no-go ground, or in to them

    are_links: bool = False  # whether lines branch only at sites, so that the places are all sites

    def added_to(self, problem: Problem) -> Problem:
        from scipy.spatial import KDTree

        if self.are_links:
            bends = np.split(self.steps.bends, self.steps.first[1:-1])
            routes = zip(self.xy[self.steps.ends], bends, strict=True)
            return replace(problem, locked_links=tuple(np.vstack([ends[0], own, ends[1]]) for ends, own in routes))
        xy, numbers = self.xy.copy(), np.full(len(self.xy), -1)
        if len(problem.xy):
            away, nearest = KDTree(xy).query(problem.xy)
            numbers[nearest[away <= SAME_PLACE_M]] = np.flatnonzero(away <= SAME_PLACE_M)
        if len(problem.sinks):
            away, nearest = KDTree(problem.sinks).query(xy)
            xy[away <= SAME_PLACE_M] = problem.sinks[nearest[away <= SAME_PLACE_M]]
        posts = np.flatnonzero(numbers < 0)
        numbers[posts] = len(problem.xy) + np.arange(len(posts))
        locked = replace(self.steps, ends=numbers[self.steps.ends], posts=len(posts))
        return replace(problem.with_posts(xy[posts]), locked=locked)
