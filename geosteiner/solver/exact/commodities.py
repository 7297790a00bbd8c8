"""Shortest paths for one terminal's flow at a time, each at its own prices."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.arrays import Array, Bools, Floats, Ints
from ..jit.decorators import inner, kernel
from ..tree.heap import clear_heap, heap_size, make_heap, pop, push


class Adjacency(NamedTuple):
    """`arcs[first[v]:first[v + 1]]` are the arcs that a search may take from `v`; each leads from `near` to `far`."""

    first: Ints
    arcs: Ints
    near: Ints
    far: Ints
    is_goal: Bools


class Tariff(NamedTuple):
    """An arc's price to a terminal is its flow times `per_flow`, plus `common`, plus the terminal's `own` share."""

    per_flow: Floats
    common: Floats  # inf on a closed arc
    own: Floats  # all 0 between searches


class Labels(NamedTuple):
    distance: Floats  # all inf between searches
    via: Ints
    settled: Ints  # vertices, in order
    heap: Array


def make_adjacency(near: Ints, far: Ints, is_goal: Bools) -> Adjacency:
    arcs = np.argsort(near, kind="stable")
    return Adjacency(np.searchsorted(near[arcs], np.arange(len(is_goal) + 1)), arcs, near, far, is_goal)


def make_search(graph: Adjacency) -> Labels:
    count = len(graph.is_goal)
    via, settled = np.zeros((2, count), np.int64)
    return Labels(np.full(count, np.inf), via, settled, make_heap(len(graph.arcs) + count))


@inner
def _spread(
    graph: Adjacency, tariff: Tariff, search: Labels, starts: Ints, flow: float, enough: int, beyond: float
) -> tuple[int, float, int]:
    """Settle vertices up to the first goal, or until there are `enough` and the next lies `beyond` that distance.

    Returns how many were settled, the distance reached, and the goal or -1.
    """
    count = 0
    for start in starts:
        search.distance[start], search.via[start] = 0.0, -1
        push(search.heap, 0.0, start)
    while heap_size(search.heap) > 0:
        distance, vertex = pop(search.heap)
        if distance > search.distance[vertex]:
            continue
        if graph.is_goal[vertex] or (count >= enough and distance > beyond):
            push(search.heap, distance, vertex)  # for _forget to find
            return count, distance, vertex if graph.is_goal[vertex] else -1
        search.settled[count] = vertex
        count += 1
        for slot in range(graph.first[vertex], graph.first[vertex + 1]):
            arc = graph.arcs[slot]
            further = distance + flow * tariff.per_flow[arc] + tariff.common[arc] + tariff.own[arc]
            if further < search.distance[graph.far[arc]]:
                search.distance[graph.far[arc]], search.via[graph.far[arc]] = further, arc
                push(search.heap, further, graph.far[arc])
    return count, np.inf, -1


@inner
def _forget(search: Labels, count: int) -> None:
    for index in range(count):
        search.distance[search.settled[index]] = np.inf
    for slot in range(1, heap_size(search.heap) + 1):
        search.distance[search.heap[slot].index] = np.inf
    clear_heap(search.heap)


@kernel
def distances(
    graph: Adjacency, tariff: Tariff, search: Labels, starts: Ints, flow: float, within: float
) -> tuple[Floats, Ints]:
    """The distance to each vertex and the arc that reaches it. Distances that are not below `within` are inf."""
    count = _spread(graph, tariff, search, starts, flow, 0, within)[0]
    found, via = np.full(len(search.via), np.inf), np.full(len(search.via), -1)
    for vertex in search.settled[:count]:
        found[vertex], via[vertex] = search.distance[vertex], search.via[vertex]
    _forget(search, count)
    return found, via


@kernel
def route(
    graph: Adjacency,
    tariff: Tariff,
    search: Labels,
    terminals: Ints,
    flows: Floats,
    first: Ints,
    arcs: Ints,
    shares: Floats,
) -> tuple[Floats, Ints, Ints, int]:
    """Each terminal's cheapest path, given the rows of a sparse table of shares.

    Returns the paths' prices, their numbers of arcs, all those arcs, and the number of vertices settled.
    """
    prices, sizes, steps, work = np.empty(len(terminals)), np.zeros(len(terminals), np.int64), [0][:0], 0
    for row in range(len(terminals)):
        for entry in range(first[row], first[row + 1]):
            tariff.own[arcs[entry]] = shares[entry]
        count, prices[row], vertex = _spread(graph, tariff, search, terminals[row : row + 1], flows[row], 0, np.inf)
        while vertex >= 0 and search.via[vertex] >= 0:
            steps.append(search.via[vertex])
            sizes[row] += 1
            vertex = graph.near[search.via[vertex]]
        _forget(search, count)
        work += count
        for entry in range(first[row], first[row + 1]):
            tariff.own[arcs[entry]] = 0.0
    return prices, sizes, np.array(steps), work


@kernel
def claim(
    graph: Adjacency, tariff: Tariff, search: Labels, terminal: Ints, flow: float, enough: int, beyond: float
) -> tuple[Ints, Floats, float, int, bool]:
    """The least shares that keep a terminal's cheapest path as dear as it is under the tariff.

    The search may stop early, as in `_spread`; the path then costs at least the distance reached. Returns the arcs,
    the shares, that distance, the number of vertices settled, and whether the search ran to its end.
    """
    count, reach, goal = _spread(graph, tariff, search, terminal, flow, enough, beyond)
    arcs, shares = [0][:0], [0.0][:0]
    for vertex in search.settled[:count]:
        for arc in graph.arcs[graph.first[vertex] : graph.first[vertex + 1]]:
            share = min(search.distance[graph.far[arc]], reach) - search.distance[vertex] - flow * tariff.per_flow[arc]
            if share > 0.0 and tariff.common[arc] < np.inf:
                arcs.append(arc)
                shares.append(min(share, tariff.common[arc] + tariff.own[arc]))
    _forget(search, count)
    return np.array(arcs), np.array(shares), reach, count, goal >= 0 or reach == np.inf


@kernel
def connect(graph: Adjacency, tariff: Tariff, search: Labels, terminals: Ints, flows: Floats) -> int:
    """Route the terminals in turn, making each one's arcs free of `common` for the next.

    Returns the number of vertices settled.
    """
    work = 0
    for row in range(len(terminals)):
        count, _, vertex = _spread(graph, tariff, search, terminals[row : row + 1], flows[row], 0, np.inf)
        while vertex >= 0 and search.via[vertex] >= 0:
            tariff.common[search.via[vertex]] = 0.0
            vertex = graph.near[search.via[vertex]]
        _forget(search, count)
        work += count
    return work


@kernel
def fit_shares(arcs: Ints, shares: Floats, fixed: Floats) -> Floats:
    """Lower each arc's shares by one amount, none below 0, until they add up to no more than its fixed cost.

    Returns what is left of each fixed cost.
    """
    cut, total, holders = np.zeros(len(fixed)), np.zeros(len(fixed)), np.zeros(len(fixed))
    entries = np.arange(len(shares))
    left = fixed.copy()
    while len(entries):
        for entry in entries:
            total[arcs[entry]], holders[arcs[entry]] = 0.0, 0.0
        for entry in entries:
            total[arcs[entry]] += shares[entry]
            holders[arcs[entry]] += 1.0
        dropped = np.zeros(len(fixed), np.bool_)
        for entry in entries:
            arc = arcs[entry]
            cut[arc], left[arc] = max(total[arc] - fixed[arc], 0.0) / holders[arc], max(fixed[arc] - total[arc], 0.0)
            dropped[arc] |= shares[entry] < cut[arc]
        waiting = 0
        for entry in entries:
            if dropped[arcs[entry]] and shares[entry] >= cut[arcs[entry]]:
                entries[waiting] = entry
                waiting += 1
        entries = entries[:waiting]
    for slot in range(len(shares)):
        shares[slot] = max(shares[slot] - cut[arcs[slot]], 0.0)
    return left
