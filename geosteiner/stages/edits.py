"""Changing a whole layout as a planner would: moving a line's end, dropping a branch, or moving a junction."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..formulate.given.steps import split
from ..model.arrays import Bools, Floats, Ints
from ..model.forest import descend, gather, only, renamed, step_lengths, way_from
from ..model.layout import NEW, ROOT, UNCONNECTED, Layout
from ..model.layouts import child_counts, line_data_of, with_route
from ..model.loads import Loads
from ..model.tolerances import SAME_PLACE_M

if TYPE_CHECKING:
    from ..formulate.formulation import Formulation
    from .routing import Routing


class Editor:
    """A whole layout, and what may be changed in it. Each edit gives a new layout, or None if there is no way.

    The points from `first_added` on were added only to be joined, and are left out of any edit that does not use them.
    """

    def __init__(
        self, whole: Layout, formulation: Formulation, routing: Routing, loads: Loads, first_added: int | None = None
    ) -> None:
        self.whole, self.formulation, self.routing, self._loads = whole, formulation, routing, loads
        self.xy, self.parent, self.status = whole.xy, whole.parent, line_data_of(whole)["status"]
        self.first_added = len(whole.xy) if first_added is None else first_added
        fixed, points = formulation.fixed, np.arange(len(whole.xy))
        self.known = len(fixed.xy)
        self.is_fixed = np.isin(points, np.r_[np.flatnonzero(fixed.parent >= 0), formulation.places.pinned])
        self.is_head = np.isin(points, formulation.terminal_points)  # where the engines meet the terminals
        self.is_new = (self.status == NEW) & ~self.is_fixed

    @cached_property
    def flows(self) -> Floats:
        return self._loads.gathered(self.parent).flows

    @cached_property
    def is_node(self) -> Bools:
        return self._nodes_of(self.whole)

    @cached_property
    def tops(self) -> Ints:
        """The nodes from which a new line leads, and the terminals that are left out."""
        leads = self.is_node & self.is_new & (self.parent >= 0) & (self.is_head | (child_counts(self.parent) > 0))
        has_line = leads & ((np.arange(len(self.xy)) >= self.known) | self.is_head)
        return np.flatnonzero(has_line | (self.is_head & (self.parent == UNCONNECTED)))

    def line_from(self, node: int) -> list[int]:
        return _line_from(self.parent, self.is_node, node)

    def upstream(self, point: int) -> Bools:
        """The point, and all that lead to it."""
        parent = self.parent.copy()
        parent[point] = ROOT
        return np.asarray(descend(parent)[0] == point)

    def with_places(self, steps: Ints, xy: Floats, roots: Floats) -> tuple[Editor, Ints]:
        """The same design with a point at each of some places on steps, and further roots; and those points."""
        whole, points = split(self.whole, steps, xy) if len(steps) else (self.whole, steps)
        data = whole.line_data
        data = None if data is None else np.append(data, line_data_of(Layout(roots, np.full(len(roots), ROOT), 0)))
        parent = np.r_[whole.parent, np.full(len(roots), ROOT)]
        whole = Layout(np.concatenate([whole.xy, roots]), parent, whole.terminals, None, data)
        return Editor(whole, self.formulation, self.routing, self._loads, self.first_added), points

    def reconnect(self, top: int, outlet: int, target: int) -> Layout | None:
        """Cut the line from `top`, and lead its subtree from the node `outlet` to a point outside it."""
        whole, line = self.whole, self.line_from(top) if self.parent[top] >= 0 else [top]
        is_standing = np.hypot(*(self.xy[outlet] - self.xy[target])) <= SAME_PLACE_M
        path = self.xy[:2] if is_standing else self.routing.route(self.xy[[outlet, target]], self.flows[top])
        if path is None:
            return None
        if outlet != top:
            onward = way_from(self.parent, outlet)
            way, parent = np.array(onward[: onward.index(top) + 1]), self.parent.copy()
            parent[way[1:]], data = way[:-1], None if whole.line_data is None else whole.line_data.copy()
            if data is not None:
                data[way] = data[np.roll(way, 1)]
            whole = replace(whole, parent=parent, line_data=data)
        return self._finished(with_route(whole, outlet, path[1:-1], target), [top, line[-1]])

    def drop(self, tops: list[int]) -> Layout | None:
        """Leave out all the terminals upstream of some nodes."""
        parent = self.parent.copy()
        parent[tops] = UNCONNECTED
        parent[self.is_head & (parent[descend(parent)[0]] == UNCONNECTED)] = UNCONNECTED
        return self._finished(replace(self.whole, parent=parent), [self.line_from(top)[-1] for top in tops])

    def relocate(self, junction: int, place: Floats) -> Layout | None:
        """Move a junction, with the ends of all its lines."""
        lines = [
            line for top in self.tops.tolist() if self.parent[top] >= 0 and junction in (line := self.line_from(top))
        ]
        xy = self.xy.copy()
        xy[junction] = place
        whole = replace(self.whole, xy=xy)
        for start, *_, end in lines:
            if (path := self.routing.route(xy[[start, end]], self.flows[start])) is None:
                return None
            whole = with_route(whole, start, path[1:-1], end)
        return self._finished(whole, [])

    def _nodes_of(self, whole: Layout) -> Bools:
        parent, status = whole.parent, line_data_of(whole)["status"]
        is_node = (child_counts(parent) != 1) | (np.arange(len(parent)) < self.known) | (parent < 0) | (status != NEW)
        is_node[parent[(status != NEW) & (parent >= 0)]] = True
        return np.asarray(is_node)

    def _finished(self, whole: Layout, kinks: list[int]) -> Layout | None:
        """Without what nothing uses, and with each line straightened that now only passes one of some points."""
        whole = replace(whole, parent=np.where(self._is_used(whole), whole.parent, UNCONNECTED))
        for kink in kinks:
            parent, is_node = whole.parent, self._nodes_of(whole)
            if is_node[kink]:
                continue
            start = kink
            while not is_node[start]:
                start = int(np.flatnonzero(parent == start)[0])
            line = _line_from(parent, is_node, start)
            if (path := self.routing.route(whole.xy[line], self.flows[start])) is not None:
                whole = with_route(whole, start, path[1:-1], line[-1])
                whole = replace(whole, parent=np.where(self._is_used(whole), whole.parent, UNCONNECTED))
        parent, points = whole.parent, np.arange(len(whole.xy))
        is_spare = (points >= self.first_added) & (points < len(self.xy)) & (child_counts(parent) == 1) & (parent >= 0)
        parent, xy = renamed(parent, descend(np.where(is_spare, parent, -1))[0]), whole.xy.copy()
        # A junction that a terminal stands on gains nothing by keeping a hair's breadth from it.
        is_free = (points >= self.known) & (parent >= 0) & (line_data_of(whole)["status"] == NEW)
        upon = np.flatnonzero(self.is_head)
        upon = upon[(parent[upon] >= 0) & is_free[parent[upon]] & (step_lengths(xy, parent)[upon] <= SAME_PLACE_M)]
        xy[parent[upon]] = xy[upon]
        return only(replace(whole, xy=xy, parent=parent), self._is_used(whole) & ~is_spare)

    def _is_used(self, whole: Layout) -> Bools:
        stays = (np.arange(len(whole.xy)) < self.known) | (line_data_of(whole)["status"] != NEW)
        return np.asarray(gather(whole.parent, stays) > 0)


def with_stubs(whole: Layout, formulation: Formulation) -> Layout:
    """A whole layout in which the terminals that are left out still lead to the points that stand for them."""
    parent, fixed = whole.parent.copy(), formulation.fixed.parent
    loose = np.flatnonzero((parent[: len(fixed)] == UNCONNECTED) & (fixed >= 0))
    parent[loose] = fixed[loose]
    return replace(whole, parent=parent)


def without_stubs(whole: Layout) -> Layout:
    """The reverse: all that reaches no sink is left out."""
    return replace(
        whole, parent=np.where(whole.parent[descend(whole.parent)[0]] == UNCONNECTED, UNCONNECTED, whole.parent)
    )


def _line_from(parent: Ints, is_node: Bools, node: int) -> list[int]:
    line = [node, int(parent[node])]
    while not is_node[line[-1]]:
        line.append(int(parent[line[-1]]))
    return line
