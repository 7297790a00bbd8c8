"""The cheapest way along every line of a design at once, with bends priced: dynamic programming from the leaves.

Each line is a trellis, as in Viterbi's algorithm. Its transects are sets of places across it, and a way goes from a
place on the first to one on the last by straight steps, which may skip transects. A state is a step, since the price of
a turn depends on the two that meet there. Lines share the transects of their nodes, through which no angle counts.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...model.arrays import Array, Floats, Ints
from ...model.bends import Bends
from ..jit.decorators import inner, kernel
from ..plane.metric import distance
from ..terrain.ground import Ground
from .choosing import DOUBTFUL
from .rates import cost_between

SHORTEST_M = 0.05  # of a new step
MARGIN = 1e-6  # by which a limit is kept, in degrees or metres

# A place on a transect. Steps reach it from the stops `low` to before `high`, and are numbered from `steps`.
# `present` is the stop from which today's line comes, or -1.
STOP = np.dtype([(name, "i8") for name in ("place", "low", "high", "steps", "present")], align=True)
# A line's stops: those of its first node start at `first`, its bends' at `bends`, and its last node's at `last`.
# `enters` and `leaves` are the headings of the stubs with which it goes on beyond them, or NaN.
TRELLIS_LINE = np.dtype(
    [(name, "i8") for name in ("first", "bends", "last", "end")]
    + [(name, "f8") for name in ("span", "length", "lump", "enters", "leaves")],  # and its three rates
    align=True,
)
STEP = np.dtype([("cost", "f8"), ("heading", "f8"), ("before", "i8"), ("tail", "i8")], align=True)


class Trellis(NamedTuple):
    places: Floats
    stops: Array
    lines: Array  # each after all that lead to it
    fine: float  # for breaking a limit, by far more than any design costs


@inner
def _fined(excess: float, scale: float, fine: float) -> float:
    """It grows faster than the excess, so that sharing one among several bends is a step toward keeping the limit."""
    share = excess / scale
    return fine * (0.01 + share + share * share) if excess > -MARGIN else 0.0


@inner
def _turning(rules: Bends, fine: float, before: float, after: float) -> float:
    """What a bend between two headings costs beyond `per_bend`."""
    angle = abs(after - before)
    angle = min(angle, 360.0 - angle)
    return rules.per_degree * angle + _fined(angle - rules.max_bend, max(rules.max_bend, 5.0), fine)


@kernel
def forward_pass(ground: Ground, trellis: Trellis, rules: Bends, steps: Array, upstream: Floats) -> Ints:
    """Fill in the `steps`, and add to `upstream` the least cost of all that leads to each place of a node.

    Returns the last step of the cheapest way to each stop, or -1.
    """
    places, stops, fine = trellis.places, trellis.stops, trellis.fine
    least, best = np.full(len(stops), np.inf), np.full(len(stops), -1)
    # A step that is dearer than another to the same stop by more than this cannot make up for it at the turn.
    spare = np.inf if rules.max_bend < 180.0 else 180.0 * rules.per_degree
    for line in trellis.lines:
        rates = (line.span, line.length, line.lump)
        for tail in range(line.first, line.bends):
            least[tail] = upstream[stops[tail].place]
        for head in range(line.bends, line.end):
            stop = stops[head]
            b = (places[stop.place, 0], places[stop.place, 1])
            for tail in range(stop.high - 1, stop.low - 1, -1):
                number, a = stop.steps + tail - stop.low, (places[stops[tail].place, 0], places[stops[tail].place, 1])
                step, length, at_bend = steps[number], distance(a, b), tail >= line.bends
                step.cost, step.tail, step.before = np.inf, tail, best[tail] if at_bend else -1
                cost = least[tail] + rules.per_bend * at_bend
                if cost == np.inf or (length < SHORTEST_M and tail != stop.present):
                    continue
                heading = step.heading = math.degrees(math.atan2(b[1] - a[1], b[0] - a[0]))
                if at_bend and spare > 0.0:
                    cost, origin = np.inf, stops[tail]
                    for before in range(origin.steps, origin.steps + origin.high - origin.low):
                        turned = steps[before].cost + rules.per_bend
                        if turned < cost:
                            turned += _turning(rules, fine, steps[before].heading, heading)
                            if turned < cost:
                                cost, step.before = turned, before
                if not at_bend and not math.isnan(line.enters):
                    cost += _turning(rules, fine, line.enters, heading)
                if head >= line.last and not math.isnan(line.leaves):
                    cost += _turning(rules, fine, heading, line.leaves)
                if (at_bend or not math.isnan(line.enters)) and (head < line.last or not math.isnan(line.leaves)):
                    cost += _fined(rules.min_straight - length, rules.min_straight + MARGIN, fine)
                cutoff = least[head] + (spare if head < line.last else 0.0) - cost
                if not cutoff > 0.0:
                    continue
                own = cost_between(ground, rates, a, b, cutoff)
                if own == np.inf and tail == stop.present:
                    own = DOUBTFUL * (line.span + line.length) * length
                step.cost = cost + own
                if step.cost < least[head]:
                    least[head], best[head] = step.cost, number
        for head in range(line.last, line.end):
            upstream[stops[head].place] += least[head]
    return best


@kernel
def trace_back(trellis: Trellis, steps: Array, best: Ints, chosen: Array) -> None:
    """Mark the places of the cheapest design in `chosen`, which has those of the sinks."""
    stops = trellis.stops
    for number in range(len(trellis.lines) - 1, -1, -1):
        line = trellis.lines[number]
        for head in range(line.last, line.end):
            step = best[head] if chosen[stops[head].place] else -1
            while step >= 0:
                chosen[stops[steps[step].tail].place], step = True, steps[step].before
