"""Dijkstra's algorithm, a vertex at a time, so that each caller can stop it in its own way."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.arrays import Array, Floats, Ints
from ..jit.decorators import inner, kernel
from ..jit.threads import unshared
from ..tree.heap import clear_heap, heap_size, make_heap, pop, push
from ..tree.prices import Rates, step_cost
from .graph import Graph

MOST_STARTS_AT_ONE_VERTEX = 64
BY_SPAN = (1.0, 0.0, 0.0)

LABEL = np.dtype(
    [
        ("cost", "f8"),  # what is minimised: the span, plus a price on each metre
        ("span", "f8"),  # or rather the steps' cost at the search's rates
        ("length", "f8"),
        ("previous", "i4"),  # the vertex before, or -1 at a start
        ("arc", "i4"),  # by which it was reached; at a start, the caller's own mark
        ("search", "i4"),
        ("settled", "i4"),
    ],
    align=True,
)


class Front(NamedTuple):
    """A search in progress. Labels hold only for the present search, so a new one costs nothing to begin."""

    labels: Array
    heap: Array
    search: Ints  # one number
    rates: Floats  # of the present search, as `step_cost` takes them
    order: Array  # room for a caller to list the vertices that it settles


class Paths(NamedTuple):
    """The best path to each vertex from any of the starts; inf and -1 where there is none."""

    span: Floats
    length: Floats
    previous: Ints
    start: Ints  # its position among the starts


def make_front(graph: Graph) -> Front:
    count = len(graph.xy)
    heap = make_heap(len(graph.arcs) + count + MOST_STARTS_AT_ONE_VERTEX)
    return Front(np.zeros(count, LABEL), heap, unshared(1, np.int64), unshared(3, float), np.zeros(count, np.int64))


@inner
def begin(front: Front, rates: Rates) -> None:
    front.rates[0], front.rates[1], front.rates[2] = rates
    front.search[0] += 1
    clear_heap(front.heap)


@inner
def start_at(front: Front, vertex: int, span: float, length: float, mark: int, ahead: float) -> None:
    """Add a start that has already cost `span`. `ahead` is a lower bound on what it has still to cost."""
    label = front.labels[vertex]
    if label.search != front.search[0] or span < label.cost:
        label.cost, label.span, label.length, label.previous, label.arc = span, span, length, -1, mark
        label.search, label.settled = front.search[0], 0
        push(front.heap, span + ahead, vertex)


@inner
def settle(front: Front) -> tuple[float, int]:
    """The key and the number of the nearest vertex not yet settled, or inf and -1."""
    while heap_size(front.heap) > 0:
        key, vertex = pop(front.heap)
        if not front.labels[vertex].settled:
            front.labels[vertex].settled = 1
            return key, vertex
    return np.inf, -1


@inner
def expand(graph: Graph, front: Front, vertex: int, length_price: float, bounds: Floats | None, guide: float) -> bool:
    """Offer a settled vertex's label to its neighbours. Returns whether a bound on length turned one away.

    `bounds` has two columns: the least span still to go, of which the share `guide` steers the search, and the
    greatest length that a label may have there.
    """
    here, search, refused = front.labels[vertex], front.search[0], False
    rates = front.rates[0], front.rates[1], front.rates[2]
    for index in range(graph.first[vertex], graph.first[vertex + 1]):
        arc = graph.arcs[index]
        span = step_cost(rates, arc.span, arc.length, arc.lump)
        label, cost = front.labels[arc.head], here.cost + span + length_price * arc.length
        if label.search == search and (label.settled or cost >= label.cost):
            continue
        key = cost
        if bounds is not None:
            if here.length + arc.length > bounds[arc.head, 1]:
                refused = True
                continue
            key += guide * bounds[arc.head, 0]
        label.cost, label.span, label.length = cost, here.span + span, here.length + arc.length
        label.previous, label.arc, label.search, label.settled = vertex, index, search, 0
        push(front.heap, key, arc.head)
    return refused


def best_paths(graph: Graph, starts: Ints, leads: Floats | None = None, *, shortest: bool = False) -> Paths:
    """The cheapest, or else the shortest, path to every vertex. `leads` are metres that each start begins with."""
    leads = np.zeros(len(starts)) if leads is None else leads
    if shortest:
        graph = graph._replace(arcs=graph.arcs.copy())
        graph.arcs["span"] = graph.arcs["length"]
    count = len(graph.xy)
    paths = Paths(np.full(count, np.inf), np.full(count, np.inf), np.full(count, -1), np.full(count, -1))
    _sweep(graph, make_front(graph), np.ascontiguousarray(starts, np.int64), leads, paths)
    return paths


@kernel
def _sweep(graph: Graph, front: Front, starts: Ints, leads: Floats, paths: Paths) -> None:
    begin(front, BY_SPAN)
    for index in range(len(starts)):
        start_at(front, starts[index], leads[index], leads[index], index, 0.0)
    while True:
        _, vertex = settle(front)
        if vertex < 0:
            break
        label = front.labels[vertex]
        paths.span[vertex], paths.length[vertex], paths.previous[vertex] = label.span, label.length, label.previous
        paths.start[vertex] = label.arc if label.previous < 0 else paths.start[label.previous]
        expand(graph, front, vertex, 0.0, None, 0.0)
