"""A route that keeps the limits on bends, where no small change to the cheapest route does: hybrid A* by layers.

A state is a place and a heading. Each layer goes one straight ahead, after a turn within the limit, and keeps only the
cheapest state for each square and sector. See Dolgov, Thrun, Montemerlo and Diebel (2008), "Practical search
techniques in path planning for autonomous driving".
"""

from __future__ import annotations

import numpy as np

from ...model.arrays import Array, Floats
from ...model.bends import Bends
from ..terrain.ground import Ground
from .rates import lumps_between
from .routes import spans_between

STRAIGHTS = (12, 40, 120)  # into which the length of the present route is divided, in one try after another
TURNS = np.array([-1.0, -0.5, 0.0, 0.5, 1.0]) * (1 - 1e-6)  # shares of the sharpest bend
MOST_STATES = 150_000
MOST_SECTORS = 120


def route_within_limits(
    ground: Ground, rules: Bends, rates: Floats, route: Floats, headings: tuple[float, float]
) -> Floats | None:
    """A route with the same ends. `headings` are those of the stubs by which it goes on beyond them, or NaN."""
    length = float(np.hypot(*np.diff(route, axis=0).T).sum())
    for straight in dict.fromkeys(max(length / count, 1.001 * rules.min_straight) for count in STRAIGHTS):
        start, end = route[[0, -1]] @ [1, 1j]
        if (found := _search(ground, rules, rates, start, end, np.radians(headings), straight)) is not None:
            return np.column_stack([found.real, found.imag])
    return None


def _search(
    ground: Ground, rules: Bends, rates: Floats, start: complex, end: complex, stubs: Floats, straight: float
) -> Array | None:
    sharpest = np.radians(min(rules.max_bend, 90.0))
    sectors = int(min(2 * np.pi / max(sharpest / 2, 1e-3), MOST_SECTORS))

    def costs_of(starts: Array, ends: Array, turns: Floats) -> Floats:
        one, other = (np.column_stack([places.real, places.imag]) for places in (starts, ends))
        along = rates[0] * spans_between(ground, one, other) + rates[1] * np.abs(ends - starts)
        bends = np.where(np.abs(turns) > 1e-9, rules.cost(np.degrees(np.abs(turns))), 0.0)
        return np.asarray(along + rates[2] * lumps_between(ground, one, other) + bends)

    heading = np.linspace(-np.pi, np.pi, sectors, endpoint=False) if np.isnan(stubs[0]) else stubs[:1]
    place, cost = np.full(len(heading), start), np.zeros(len(heading))
    layers, seen, best, least = [(place, np.zeros(0, np.int64))], set[complex](), None, np.inf
    while len(place) and len(seen) < MOST_STATES:
        turn = np.angle((end - place) * np.exp(-1j * heading))
        into_stub = np.nan_to_num(np.angle((end - place) * np.exp(-1j * stubs[1])))
        is_last = (np.maximum(np.abs(turn), np.abs(into_stub)) < sharpest) & (np.abs(end - place) >= straight)
        if len(last := np.flatnonzero(is_last)):
            totals = cost[last] + costs_of(place[last], np.full(len(last), end), turn[last])
            if totals.min() < least:
                best, least = (len(layers) - 1, int(last[totals.argmin()])), float(totals.min())

        before, turn = np.arange(len(place)).repeat(len(TURNS)), np.tile(sharpest * TURNS, len(place))
        heading = heading[before] + turn
        ahead = place[before] + straight * np.exp(1j * heading)
        cost = cost[before] + costs_of(place[before], ahead, turn)
        square, sector = np.round((ahead - start) / straight * 1.5), np.round(heading / (2 * np.pi) * sectors) % sectors
        keys, kept = (square * sectors + sector).tolist(), []
        for state in np.argsort(cost, kind="stable")[: np.count_nonzero(cost < least)].tolist():
            if keys[state] not in seen:
                seen.add(keys[state])
                kept.append(state)
        place, heading, cost = ahead[kept], heading[kept], cost[kept]
        layers.append((place, before[kept]))
    if best is None:
        return None
    (layer, state), way = best, [end]
    for places, befores in layers[layer:0:-1]:
        way.append(places[state])
        state = befores[state]
    return np.array([start, *way[::-1]])
