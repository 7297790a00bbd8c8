"""The best tree among all that keep some subtrees in a given order, by dynamic programming over intervals.

This is the subset recursion of Dreyfus and Wagner (1971) on the intervals of one order, which Erickson, Monma and
Veinott (1987) showed to be exact for terminals round one face of a plane graph. The best tree for an interval that ends
at a vertex is either two smaller ones merged there, or one moved there at the rates of its flow.

With a limit on length it is a heuristic, since each vertex keeps one label: the cheapest, with a charge for the risk
that its path will turn out too long. A label that could no longer keep the limit is never kept.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.arrays import Array, Floats, Ints
from ..jit.decorators import inner, kernel
from ..tree.heap import clear_heap, heap_size, make_heap, pop, push
from ..tree.prices import step_cost
from .graph import Graph


class IntervalTable(NamedTuple):
    """Row `first * count + last` is an interval of the subtrees, and each column a vertex."""

    costs: Floats
    excess: Floats
    splits: Array  # the last subtree of the first part of the best merger there
    previous: Array  # the vertex from which the moved tree comes, or -1 where it starts
    stays: Array  # whether the merger is better than any tree that is moved there


class Risk(NamedTuple):
    """A label pays `price` for each metre by which its excess, plus `detour` times its shortest way on, is over 0."""

    shortest_m: Floats  # from each vertex to a sink
    price: float
    detour: float


def best_trees(graph: Graph, tops: Ints, excess: Floats, rates: Floats, charges: Floats, risk: Risk) -> IntervalTable:
    """`rates` has a row for each interval, which is inf if no line may carry its flow.

    `charges` are for a line from a subtree's top, and for one from a new junction.
    """
    shape = (len(tops) ** 2, len(graph.xy))
    table = IntervalTable(*(np.empty(shape, kind) for kind in (np.float64, np.float64, np.int8, np.int32, np.bool_)))
    heap = make_heap(len(graph.arcs) + len(graph.xy))
    _fill(graph, tops, excess, rates, charges, risk, table, heap, np.empty((5, len(graph.xy))))
    return table


@kernel
def _fill(
    graph: Graph,
    tops: Ints,
    excess: Floats,
    rates: Floats,
    charges: Floats,
    risk: Risk,
    table: IntervalTable,
    heap: Array,
    room: Floats,
) -> None:
    count = len(tops)
    for size in range(count):
        for first in range(count - size):
            row = first * count + first + size
            for vertex in range(len(graph.xy)):
                table.costs[row, vertex], table.excess[row, vertex], room[0, vertex] = np.inf, np.inf, np.inf
            if size == 0:
                table.costs[row, tops[first]], table.excess[row, tops[first]] = 0.0, excess[first]
                room[0, tops[first]] = _key(risk, tops[first], 0.0, excess[first])
            for split in range(first, first + size):
                _merge(table, row, first * count + split, (split + 1) * count + first + size, split, risk, room[0])
            own = rates[row, 0], rates[row, 1], rates[row, 2]
            _move(graph, table, row, own, charges[min(size, 1)], risk, heap, room)


@inner
def _key(risk: Risk, vertex: int, cost: float, excess: float) -> float:
    return float(cost + risk.price * max(excess + risk.detour * risk.shortest_m[vertex], 0.0))


@inner
def _merge(table: IntervalTable, row: int, left: int, right: int, split: int, risk: Risk, keys: Floats) -> None:
    for vertex in range(len(keys)):
        cost = table.costs[left, vertex] + table.costs[right, vertex]
        if cost < keys[vertex]:
            excess = max(table.excess[left, vertex], table.excess[right, vertex])
            key = _key(risk, vertex, cost, excess)
            if key < keys[vertex]:
                keys[vertex], table.splits[row, vertex] = key, split
                table.costs[row, vertex], table.excess[row, vertex] = cost, excess


@inner
def _move(
    graph: Graph,
    table: IntervalTable,
    row: int,
    rates: tuple[float, float, float],
    charge: float,
    risk: Risk,
    heap: Array,
    room: Floats,
) -> None:
    """Dijkstra's algorithm from all the mergers at once. The rows of `room` are their keys, and then the labels."""
    merged, keys, costs, excess, settled = room[0], room[1], room[2], room[3], room[4]
    for vertex in range(len(keys)):
        keys[vertex], costs[vertex] = merged[vertex] + charge, table.costs[row, vertex] + charge
        excess[vertex], settled[vertex] = table.excess[row, vertex], 0.0
        table.previous[row, vertex], table.stays[row, vertex] = -1, True
    clear_heap(heap)
    for vertex in range(len(keys) if rates[0] < np.inf else 0):
        if keys[vertex] < np.inf:
            push(heap, keys[vertex], vertex)
    while heap_size(heap) > 0:
        _, vertex = pop(heap)
        if settled[vertex]:
            continue
        settled[vertex] = 1.0
        for index in range(graph.first[vertex], graph.first[vertex + 1]):
            arc = graph.arcs[index]
            cost, over = costs[vertex] + step_cost(rates, arc.span, arc.length, arc.lump), excess[vertex] + arc.length
            if cost < keys[arc.head] and not settled[arc.head] and over + risk.shortest_m[arc.head] <= 0.0:
                key = _key(risk, arc.head, cost, over)
                if key < keys[arc.head]:
                    keys[arc.head], costs[arc.head], excess[arc.head] = key, cost, over
                    table.previous[row, arc.head] = vertex
                    push(heap, key, arc.head)
    for vertex in range(len(keys)):
        if keys[vertex] < merged[vertex]:
            table.costs[row, vertex], table.excess[row, vertex] = costs[vertex], excess[vertex]
            table.stays[row, vertex] = False
