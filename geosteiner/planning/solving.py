"""The one place that chooses how a study is searched."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from . import relinking
from .off_sites import with_stub_costs
from .sized.losses import needs_room, with_room

if TYPE_CHECKING:
    from ..model.layout import Layout
    from ..model.problem import Solution
    from ..model.settings import Settings
    from ..spaces.bound import Bound
    from ..spaces.space import Space
    from .formulation import Formulation


def solve(
    space: Space, formulation: Formulation, settings: Settings, start: Layout | None = None, keep_topology: bool = False
) -> tuple[Solution, Bound | None]:
    """A design, and its bound if the method gives one."""
    if not needs_room(space.study) or keep_topology or not len(formulation.problem.xy):
        return _within_rules(space, formulation, settings, start, keep_topology)
    return with_room(space, formulation, settings, lambda one, how: _within_rules(space, one, how, start)[0]), None


def _within_rules(
    space: Space, formulation: Formulation, settings: Settings, start: Layout | None, keep_topology: bool = False
) -> tuple[Solution, Bound | None]:
    if not relinking.is_needed(formulation.problem):
        return _searched(space, formulation, settings, start, keep_topology)
    relaxed = replace(formulation, problem=with_stub_costs(formulation.problem, space))
    solution, bound = _searched(space, relaxed, settings.for_share(relinking.SEARCH_SHARE), start, keep_topology)
    return relinking.repaired(solution, space, formulation, settings), bound


def _searched(
    space: Space, formulation: Formulation, settings: Settings, start: Layout | None, keep_topology: bool
) -> tuple[Solution, Bound | None]:
    if space.study.physics is not None and len(formulation.problem.xy):
        from .sized.search import search_sized
        from .sized.summits import heeds_summits, round_summits

        def search(where: Space, how: Settings) -> Solution:
            return search_sized(where, formulation, how, start, keep_topology)

        if heeds_summits(space.study) and not keep_topology:
            return round_summits(space, formulation, settings, search), None
        return search(space, settings), None
    return space.solve(formulation.problem, settings, start, keep_topology)
