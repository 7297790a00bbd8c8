"""The best place for every point of a design at once, among a few for each: dynamic programming from the leaves."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...model.arrays import Floats, Ints
from ..jit.decorators import inner, kernel
from ..terrain.ground import Ground
from ..terrain.lumps import lump_of
from ..terrain.spans import span_of

DOUBTFUL = 1e4  # the multiplier of a step that is known to be legal, but that the search would not take
LENGTH_PRICE_ROUNDS = 10


class Choices(NamedTuple):
    """Candidate 0 is a point's present place. From candidate `k` to its parent's `l` is `spans[first + k * n + l]`."""

    places: Floats
    counts: Ints
    first: Ints
    spans: Floats
    lumps: Floats  # likewise; empty if the ground has none


class Demands(NamedTuple):
    """What a design's topology fixes."""

    order: Ints  # leaves first
    parent: Ints
    rates: Floats  # of each step: for its span, its length and its lump
    prizes: Floats  # for a step of no length: a line fewer, and maybe a junction
    limits: Floats  # of each point's own path; on a sink, minus what paths have still to go


@kernel
def measure_choices(ground: Ground, choices: Choices, parent: Ints, start: int, stop: int) -> None:
    places = choices.places
    for point in range(start, stop):
        above, entry = parent[point], choices.first[point]
        for own in range(choices.counts[point] if above >= 0 else 0):
            for other in range(choices.counts[above]):
                ax, ay, bx, by = (
                    places[point, own, 0],
                    places[point, own, 1],
                    places[above, other, 0],
                    places[above, other, 1],
                )
                span = 0.0 if ax == bx and ay == by else span_of(ground, ax, ay, bx, by, np.inf)
                if span == np.inf and own == other == 0:
                    span = DOUBTFUL * math.hypot(ax - bx, ay - by)
                if len(choices.lumps):
                    lump = lump_of(ground, ax, ay, bx, by) if 0.0 < span < np.inf else 0.0
                    choices.lumps[entry] = lump if lump < np.inf else 0.0
                choices.spans[entry], entry = span, entry + 1


@inner
def _step(choices: Choices, loads: Demands, point: int, own: int, other: int) -> tuple[float, float]:
    """The cost and the length of a step between two candidates."""
    above, places = loads.parent[point], choices.places
    entry = choices.first[point] + own * choices.counts[above] + other
    span = choices.spans[entry]
    dx, dy = places[point, own, 0] - places[above, other, 0], places[point, own, 1] - places[above, other, 1]
    length = math.sqrt(dx * dx + dy * dy)
    cost = loads.rates[point, 0] * span + loads.rates[point, 1] * length
    cost += loads.rates[point, 2] * choices.lumps[entry] if len(choices.lumps) else 0.0
    return cost if span > 0.0 else -loads.prizes[point], length


@inner
def _gather(choices: Choices, loads: Demands, length_prices: Floats, values: Floats, excess: Floats) -> None:
    """For each candidate, the least cost of all upstream with length priced, and the least excess by any choice."""
    for point in range(len(values)):
        for own in range(choices.counts[point]):
            values[point, own], excess[point, own] = 0.0, -loads.limits[point] if loads.parent[point] >= 0 else -np.inf
    for point in loads.order:
        above = loads.parent[point]
        for other in range(choices.counts[above] if above >= 0 else 0):
            least, nearest = np.inf, np.inf
            for own in range(choices.counts[point]):
                cost, length = _step(choices, loads, point, own, other)
                if cost + values[point, own] < np.inf:
                    least = min(least, values[point, own] + cost + length_prices[point] * length)
                    nearest = min(nearest, excess[point, own] + length)
            values[above, other] += least
            excess[above, other] = max(excess[above, other], nearest)


@inner
def _decide(
    choices: Choices,
    loads: Demands,
    length_prices: Floats,
    values: Floats,
    excess: Floats,
    slack: float,
    picks: Ints,
    depths: Floats,
) -> float:
    """Pick from the sinks outward, never a candidate from which a limit must be passed by more than `slack`."""
    total = 0.0
    for rank in range(len(loads.order) - 1, -1, -1):
        point = loads.order[rank]
        above, least, paid = loads.parent[point], np.inf, np.inf
        for own in range(choices.counts[point]):
            cost, depth, length_price = 0.0, -loads.limits[point], 0.0
            if above >= 0:
                cost, length = _step(choices, loads, point, own, picks[above])
                depth, length_price = depths[above] + length, length_prices[point] * length
            if values[point, own] + cost + length_price < least and depth + excess[point, own] <= slack:
                least, paid, picks[point], depths[point] = values[point, own] + cost + length_price, cost, own, depth
        total += paid
        if total == np.inf:
            break
    return total


@kernel
def choose(choices: Choices, loads: Demands, own_prices: Floats) -> tuple[Ints, float, float]:
    """The candidate for each point, and the cost before and after. No limit is passed by more than it is now.

    A terminal whose path would grow too long pays a price on each metre. `own_prices` carries those between calls.
    """
    count, width, parent = len(loads.parent), choices.places.shape[1], loads.parent
    values, excess, length_prices, depths = (
        np.empty((count, width)),
        np.empty((count, width)),
        np.zeros(count),
        np.zeros(count),
    )
    picks, best, before = np.zeros(count, np.int64), np.zeros(count, np.int64), 0.0
    for rank in range(count - 1, -1, -1):
        point = loads.order[rank]
        depths[point] = -loads.limits[point]
        if parent[point] >= 0:
            cost, length = _step(choices, loads, point, 0, 0)
            before, depths[point] = before + cost, depths[parent[point]] + length
            loads.limits[point] = max(loads.limits[point], depths[point] + 2e-9)
    least, factors, was_over = before, np.ones(len(own_prices)), np.zeros(len(own_prices), np.int64)
    for _ in range(LENGTH_PRICE_ROUNDS):
        for point in range(count):
            length_prices[point] = own_prices[point] if point < len(own_prices) else 0.0
        for point in loads.order:
            if parent[point] >= 0:
                length_prices[parent[point]] += length_prices[point]
        _gather(choices, loads, length_prices, values, excess)
        cost = _decide(choices, loads, length_prices, values, excess, 1e-9, picks, depths)
        if cost < least:
            least = cost
            for point in range(count):
                best[point] = picks[point]
        _decide(choices, loads, length_prices, values, excess, np.inf, picks, depths)
        is_held = False
        for terminal in range(len(own_prices)):
            is_over = 1 if depths[terminal] > loads.limits[terminal] else -1
            factors[terminal] *= 0.5 if is_over == -was_over[terminal] else 1.0
            was_over[terminal], first = is_over, 2e-3 * (loads.rates[terminal, 0] + loads.rates[terminal, 1])
            is_held |= is_over > 0 or own_prices[terminal] > 0.0
            length_price = own_prices[terminal] * 2.5 ** (is_over * factors[terminal])
            own_prices[terminal] = (
                min(max(length_price, first), 1e9 * first) if is_over > 0 or length_price >= first else 0.0
            )
        if not is_held:
            break
    return best, before, least
