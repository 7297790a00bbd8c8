"""The optimum by recursion on subsets of the terminals, for any cost and charge per line, without limits.

The best line that brings a set's flow to a vertex starts at one of its terminals or at a junction, where lines from
smaller sets end, and runs from there at the price of that flow. Lines may run together or cross.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...model.arrays import Floats
from ...model.layout import ROOT
from ...model.tolerances import CAPACITY_TOLERANCE
from ..graph.graph import Graph, arcs_between
from ..graph.paths import BY_SPAN, Front, begin, expand, make_front, settle, start_at
from ..jit.decorators import kernel
from .budget import Budget
from .charges import Forest
from .task import Task, prices_per_km

SEARCH_WORK = 40  # what an arc of a search is worth, in additions
BATCH_WORK = 100_000_000  # the most additions that a kernel may make before it returns


class Needs(NamedTuple):
    memory: int  # bytes
    work: int  # additions


def needs(terminals: int, vertices: int, arcs: int) -> Needs:
    return Needs(8 * 2**terminals * vertices, 3**terminals * vertices // 2 + SEARCH_WORK * 2**terminals * arcs)


def optimum(task: Task, budget: Budget) -> tuple[float, Forest] | None:
    """The least cost and its design, unless the budget ends first. Every terminal must have a way to a sink."""
    table, sets = SubsetTable(task), 2 ** len(task.terminals)
    work, done = needs(len(task.terminals), len(task.graph.xy), len(task.graph.arcs)).work, 0.0
    for members in range(1, sets):
        table.best[members] = np.minimum(table.merged(members, budget), table.line(members))
        done += 2 ** (members.bit_count() - 1) * len(task.graph.xy) + SEARCH_WORK * len(task.graph.arcs)
        budget.spend(0, done / work)
        if budget.over:
            return None
    # Each sink takes a part of the terminals, so the parts merge as if all sinks were one vertex.
    at_sinks = np.ascontiguousarray(table.best[:, task.sinks].min(axis=1, keepdims=True))
    whole = at_sinks.copy()
    for members in range(1, sets):
        _merge(whole, members, _rest(members), 2**62, whole[members])
    waiting = [sets - 1]
    while waiting:
        members = waiting.pop()
        if whole[members, 0] < at_sinks[members, 0]:
            waiting += _best_split(whole[:, 0], members)[1:]
        else:
            sink = task.sinks[table.best[members, task.sinks].argmin()]
            table.trace(members, table.add(sink, ROOT))
    return float(whole[-1, 0]), table.forest()


class SubsetTable:
    """`best[set, vertex]` is the least cost of bringing a set's flow to a vertex, in any number of lines."""

    def __init__(self, task: Task) -> None:
        count, flows = len(task.terminals), np.zeros(1)
        for flow in task.problem.flows:
            flows = np.concatenate([flows, flows + flow])
        self.task, self.front = task, make_front(task.graph)
        self.price_per_m = prices_per_km(task.problem.prices, flows) / 1000
        self.is_carried = flows <= task.problem.max_flow * (1 + CAPACITY_TOLERANCE)
        self.best = np.zeros((2**count, len(task.graph.xy)))
        self.joined = np.empty(len(task.graph.xy))
        self.vertex, self.parent = task.terminals.tolist(), [ROOT] * count

    def merged(self, members: int, budget: Budget) -> Floats:
        """For each vertex, the least cost of two or more lines that bring the set there."""
        self.joined[:] = np.inf
        part, batch = _rest(members), BATCH_WORK // len(self.joined) + 1
        while part and not budget.over:
            part = _merge(self.best, members, part, batch, self.joined)
        return self.joined

    def line(self, members: int) -> Floats:
        """For each vertex, the least cost of one line that brings the set there. Follows `merged`."""
        if not self.is_carried[members]:
            return np.full(len(self.joined), np.inf)
        starts = self.joined.copy()
        for terminal in _each(members):
            vertex = self.task.terminals[terminal]
            starts[vertex] = min(starts[vertex], self.best[members ^ 1 << terminal, vertex])
        _carry(self.task.graph, self.front, starts, self.price_per_m[members])
        return starts + self.task.problem.per_line

    def add(self, vertex: int, parent: int) -> int:
        self.vertex.append(int(vertex))
        self.parent.append(parent)
        return len(self.parent) - 1

    def trace(self, members: int, node: int) -> None:
        """Add the lines that bring a set to a node."""
        if not members:
            return
        vertex, point = self.vertex[node], node
        cost, *parts = _best_split(self.best[:, vertex], members)
        if cost > self.best[members, vertex]:
            self.merged(members, Budget())
            self.line(members)
            way = [vertex]
            while (before := int(self.front.labels["previous"][way[-1]])) >= 0:
                way.append(before)
            for bend in way[1:-1]:
                point = self.add(bend, point)
            origin = way[-1]
            for terminal in _each(members):
                if (
                    self.vertex[terminal] == origin
                    and self.best[members ^ 1 << terminal, origin] <= self.joined[origin]
                ):
                    self.parent[terminal] = point
                    return self.trace(members ^ 1 << terminal, terminal)
            node, parts = self.add(origin, point), list(_best_split(self.best[:, origin], members)[1:])
        for part in parts:
            self.trace(part, node)

    def forest(self) -> Forest:
        vertex, parent = np.array(self.vertex), np.array(self.parent)
        arc = np.where(parent >= 0, arcs_between(self.task.graph, vertex, vertex[parent.clip(0)]), -1)
        return Forest(vertex, parent, arc, len(self.task.terminals))


def _each(members: int) -> Iterator[int]:
    return (terminal for terminal in range(members.bit_length()) if members >> terminal & 1)


def _rest(members: int) -> int:
    """The set without its first member."""
    return members & (members - 1)


def _best_split(costs: Floats, members: int) -> tuple[float, int, int]:
    parts = np.arange(1, members)
    parts = parts[parts & members == parts]
    if not len(parts):
        return np.inf, 0, 0
    totals = costs[parts] + costs[members ^ parts]
    return float(totals.min()), int(parts[totals.argmin()]), members ^ int(parts[totals.argmin()])


@kernel
def _merge(best: Floats, members: int, part: int, batch: int, least: Floats) -> int:
    """Lower `least` by a batch of a set's splits in two, from `part` downward. Returns the next part, or 0."""
    while part > 0 and batch > 0:
        one, other = best[part], best[members ^ part]
        for vertex in range(len(least)):
            least[vertex] = min(least[vertex], one[vertex] + other[vertex])
        part, batch = (part - 1) & members & (members - 1), batch - 1
    return part


@kernel
def _carry(graph: Graph, front: Front, costs: Floats, price_per_m: float) -> None:
    """Lower each vertex's cost to that of starting elsewhere and coming to it. The front keeps the ways."""
    price = max(price_per_m, 1e-200)  # the search counts in metres
    begin(front, BY_SPAN)
    for vertex in range(len(costs)):
        if costs[vertex] < np.inf:
            start_at(front, vertex, costs[vertex] / price, 0.0, 0, 0.0)
    while True:
        metres, vertex = settle(front)
        if vertex < 0:
            break
        costs[vertex] = metres * price if price_per_m > 0 or metres > 1e100 else 0.0
        expand(graph, front, vertex, 0.0, None, 0.0)
