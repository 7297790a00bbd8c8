"""Rebuilding the trunks of a design on a graph all at once, which no perturbation can.

A design's largest branches are listed in the order in which a walk round the tree meets them. Every tree without
crossings that keeps that order is then a neighbour, and `graph/intervals.py` finds the best of them. The graph must be
small.
"""

from __future__ import annotations

import heapq
import math

import numpy as np

from ...model.arrays import Array, Floats, Ints
from ...model.forest import gather, only, renamed
from ...model.layout import ROOT, UNCONNECTED, Layout
from ..graph.graph import Graph
from ..graph.intervals import IntervalTable, Risk, best_trees
from ..graph.paths import best_paths
from ..jit.decorators import kernel
from ..tree.costs import as_rates, weights_of
from ..tree.loading import money_of
from ..tree.loads import with_dual
from ..tree.nodes import FREE, TERMINAL, Tree

MOST_BRANCHES = 30
WORK_FOR_EACH_LABEL = 2.0


class Reordering:
    def __init__(self, graph: Graph, sinks: Ints, leads: Floats | None) -> None:
        self.graph, self.sinks, self.leads = graph, sinks, np.zeros(len(sinks)) if leads is None else leads
        self.shortest_m = best_paths(graph, sinks, self.leads, shortest=True).length.clip(max=1e12)

    def work(self, terminals: int) -> float:
        """Of one rebuilding."""
        return WORK_FOR_EACH_LABEL * len(self.graph.xy) * min(terminals, MOST_BRANCHES) ** 2 / 2

    def rebuilt(self, tree: Tree, random: np.random.Generator) -> Layout | None:
        """A design on the graph, rebuilt. Under a limit it may be dearer than it was."""
        nodes, state = tree.nodes, tree.state[0]
        tops, is_whole = _branches(nodes, random)
        if len(tops) > 2 * MOST_BRANCHES or state["is_two_way"]:
            return None
        flows = np.where(is_whole, nodes["flow"][tops], nodes["supply"][tops])
        duals = np.where(is_whole, nodes["dual"][tops], tree.terms["dual"][tops.clip(max=len(tree.terms) - 1)])
        excess = np.where(is_whole, nodes["excess"][tops], -nodes["limit"][tops])
        usual_price = money_of(tree) / max(nodes["length"][nodes["parent"] >= 0].sum(), 1.0)
        risk = Risk(self.shortest_m, usual_price * 2.0 ** random.uniform(-1.5, 1), random.uniform(1.05, 1.3))
        charges, rates = np.array([state["per_line"], state["per_split"]]), _interval_rates(tree, flows, duals)
        table = best_trees(self.graph, nodes["place"][tops], excess, rates, charges, risk)
        if (feeders := self._feeders(table, len(tops))) is None:
            return None

        # The points are the tree's nodes, and then those of the new trunks.
        vertices, parent = (
            nodes["place"].tolist(),
            np.where(nodes["parent"] >= 0, nodes["parent"], UNCONNECTED).tolist(),
        )
        roots = {sink: _added(vertices, parent, sink, ROOT) for sink in {sink for *_, sink in feeders}}
        waiting, names = [(first, last, sink, roots[sink]) for first, last, sink in feeders], {}
        while waiting:
            first, last, vertex, point = waiting.pop()
            row = first * len(tops) + last
            if not table.stays[row, vertex]:
                while table.previous[row, vertex] >= 0:
                    vertex = int(table.previous[row, vertex])
                    point = _added(vertices, parent, vertex, point)
            if first < last:
                split = int(table.splits[row, vertex])
                waiting += [(first, split, vertex, point), (split + 1, last, vertex, point)]
            elif parent[point] == ROOT or point in names:
                parent[tops[first]] = point
            else:  # the branch's top takes the place of the point on which it stands
                names[point], parent[tops[first]] = tops[first], parent[point]
        renaming = np.arange(len(parent))
        renaming[list(names)] = list(names.values())
        places, count = np.array(vertices), int(state["terminals"])
        layout = Layout(self.graph.xy[places], renamed(np.array(parent), renaming), count)
        in_use = gather(layout.parent, np.arange(len(parent)) < count) > 0
        slim = only(layout, in_use)
        return Layout(slim.xy, slim.parent, count, places[in_use])

    def _feeders(self, table: IntervalTable, count: int) -> list[tuple[int, int, int]] | None:
        """The cheapest way to part all the branches into intervals that each end at a sink."""
        rows = np.flatnonzero(np.triu(np.ones((count, count), bool)))
        costs, at = np.full((count * count, len(self.sinks)), np.inf), np.ix_(rows, self.sinks)
        costs[rows] = np.where(table.excess[at] + self.leads <= 0, table.costs[at], np.inf)
        least, best, starts = costs.min(axis=1).reshape(count, count), np.zeros(count + 1), np.zeros(count, np.int64)
        for last in range(count):
            totals = best[: last + 1] + least[: last + 1, last]
            starts[last], best[last + 1] = totals.argmin(), totals.min()
        feeders, last = [], count - 1
        while last >= 0 and np.isfinite(best[-1]):
            first = int(starts[last])
            feeders.append((first, last, int(self.sinks[costs[first * count + last].argmin()])))
            last = first - 1
        return feeders or None


def _added(vertices: list[int], parent: list[int], vertex: int, onward: int) -> int:
    vertices.append(vertex)
    parent.append(onward)
    return len(parent) - 1


def _branches(nodes: Array, random: np.random.Generator) -> tuple[Ints, Array]:
    """The tops of the branches in the order of a walk round the tree, and whether each stands for all upstream of it.

    The heaviest are taken apart first. A terminal on their trunks becomes a branch of its own, on either side.
    """
    parent, kinds = nodes["parent"], nodes["kind"]
    linked = np.flatnonzero(parent >= 0)
    sizes, xy = gather(parent, kinds == TERMINAL), np.column_stack([nodes["x"], nodes["y"]]).tolist()
    children: dict[int, list[int]] = {}
    for index, above in zip(linked.tolist(), parent[linked].tolist(), strict=True):
        children.setdefault(above, []).append(index)

    def head(index: int) -> int:
        while kinds[index] == FREE and len(children[index]) == 1:
            index = children[index][0]
        return index

    def bearing(start: int, end: int) -> float:
        return math.atan2(xy[end][1] - xy[start][1], xy[end][0] - xy[start][0])

    roots = [index for index in children if parent[index] < 0]
    opened, count = set(roots), sum(len(children[root]) for root in roots)
    heap = [(-sizes[child], head(child)) for root in roots for child in children[root]]
    heapq.heapify(heap)
    while heap:
        index = heapq.heappop(heap)[1]
        more = len(children.get(index, ())) - (kinds[index] == FREE)
        if index in children and count + more <= MOST_BRANCHES:
            opened.add(index)
            count += more
            for child in children[index]:
                heapq.heappush(heap, (-sizes[child] * random.uniform(0.3, 1.0), head(child)))

    found, waiting = [], [(root, True) for root in random.permutation(roots).tolist()]
    while waiting:
        index, is_whole = waiting.pop()
        if not is_whole or index not in opened:
            found.append((index, is_whole))
            continue
        onward = random.uniform(0, math.tau) if parent[index] < 0 else bearing(index, parent[index])
        around = sorted(children[index], key=lambda child: (bearing(index, child) - onward) % math.tau)
        parts = [(head(child), True) for child in around]
        if kinds[index] == TERMINAL:
            parts.insert(int(random.integers(len(parts) + 1)), (index, False))
        waiting += parts
    tops, whole = np.array(found).T
    return tops, whole.astype(bool)


@kernel
def _interval_rates(tree: Tree, flows: Floats, duals: Floats) -> Floats:
    rates = np.full((len(flows) ** 2, 3), np.inf)
    for first in range(len(flows)):
        flow = dual = 0.0
        for last in range(first, len(flows)):
            flow, dual, row = flow + flows[last], dual + duals[last], first * len(flows) + last
            if flow <= tree.state[0].max_flow:
                rates[row, 0], rates[row, 1], rates[row, 2] = as_rates(tree, weights_of(tree, with_dual(flow, dual)))
    return rates
