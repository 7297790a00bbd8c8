"""Each vertex's cheapest seed, where seeds are many and paths short.

The answer is Dijkstra's, but a heap costs more here than visiting a few vertices twice. So all the waiting vertices
within a band of spans are visited in any order, and again if they then get cheaper.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.arrays import Floats, Ints
from ..jit.decorators import kernel
from .tiles import Tile, arc_from, arcs_back


class Claims(NamedTuple):
    """The cheapest path to each vertex from any seed; inf and -1 where there is none."""

    span: Floats
    previous: Ints
    seed: Ints


def spread(tile: Tile, seeds: Ints) -> Claims:
    count = len(tile.others.xy)
    claims = Claims(np.full(count, np.inf), np.full(count, -1), np.full(count, -1))
    claims.span[seeds], claims.seed[seeds] = 0.0, seeds
    sample = np.r_[tile.spans.ravel()[::499], tile.others.arcs["span"][::499]]
    sample = np.sort(sample[np.isfinite(sample)])
    _spread(tile, seeds, float(sample[len(sample) // 2]) if len(sample) else 0.0, claims)
    return claims


@kernel
def _spread(tile: Tile, seeds: Ints, band: float, claims: Claims) -> None:
    span, previous, seed = claims
    waiting, later = np.empty(len(span), np.int64), np.empty(len(span), np.int64)
    is_waiting, count, bound = np.zeros(len(span), np.bool_), len(seeds), 0.0
    for slot in range(count):
        waiting[slot], is_waiting[seeds[slot]] = seeds[slot], True
    while count:
        left, least = 0, np.inf
        for vertex in waiting[:count]:
            here, own = span[vertex], seed[vertex]
            if here > bound:
                later[left], left, least = vertex, left + 1, min(least, here)
                continue
            is_waiting[vertex] = False
            back = arcs_back(tile, vertex)
            for number in range(back + len(tile.shifts)):
                head, step = arc_from(tile, vertex, number, back)
                cost = here + step
                if cost == np.inf:
                    continue
                # A gain too small to survive rounding must still pass on its seed.
                if cost <= span[head] and (cost < span[head] or (previous[head] == vertex and seed[head] != own)):
                    span[head], previous[head], seed[head], least = cost, vertex, own, min(least, cost)
                    if not is_waiting[head]:
                        later[left], left, is_waiting[head] = head, left + 1, True
        waiting, later, count, bound = later, waiting, left, least + band
