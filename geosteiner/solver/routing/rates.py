"""What each step of a design pays for a metre of span, for a metre of length, and for a unit of lump."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.layout import ROOT, Layout
from ...model.prices import Prices
from ...model.problem import Problem
from ..jit.decorators import inner, kernel
from ..plane.metric import Point, distance
from ..terrain.dressing import with_frame
from ..terrain.ground import Ground
from ..terrain.lumps import lump_of, lumps
from ..terrain.spans import span_of
from ..tree.loading import least_price
from ..tree.loads import of_row
from ..tree.prices import Rates, rates_for, typed_prices
from .routes import spans_between

MOST_LENGTH_WEIGHT = 100.0


@inner
def cost_between(ground: Ground, rates: Rates, a: Point, b: Point, cutoff: float) -> float:
    """The cost of a straight step; inf if it is blocked, and maybe once it passes `cutoff`."""
    if a == b:
        return 0.0
    lump = lump_of(ground, a[0], a[1], b[0], b[1])
    besides = rates[1] * distance(a, b) + rates[2] * lump
    if lump == np.inf or besides > cutoff:
        return np.inf
    return besides + rates[0] * span_of(ground, a[0], a[1], b[0], b[1], (cutoff - besides) / rates[0])


def usual_multiplier(ground: Ground, layout: Layout) -> float:
    """The mean along the open steps of a design."""
    linked = np.flatnonzero(layout.parent >= 0)
    starts, ends = layout.xy[linked], layout.xy[layout.parent[linked]]
    spans = spans_between(ground, starts, ends)
    metres = np.hypot(*(ends - starts).T)[np.isfinite(spans)].sum()
    return float(spans[np.isfinite(spans)].sum() / metres) if metres else 1.0


def blended(ground: Ground, problem: Problem) -> Ground:
    """The ground with length and lumps in its spans, as a line of middling flow weighs them.

    Routes are found on it before their flows are known.
    """
    if problem.is_classical and not len(ground.marks):
        return ground
    share = len(problem.xy) ** -0.75
    on_span, on_length, on_lump = rates_of(problem, share * np.abs(problem.loads).sum(axis=0, keepdims=True), 1.0)[0]
    on_span = max(on_span, on_length / MOST_LENGTH_WEIGHT, least_price(problem) / 1000)
    has_lumps = np.isfinite(ground.marks["lump"]).any()
    return with_frame(ground, length_weight=on_length / on_span, lump_weight=has_lumps * on_lump / on_span)


def lumps_between(ground: Ground, starts: Floats, ends: Floats) -> Floats:
    """The lump of each step. Whether a disc blocks it is for its span to say."""
    if not len(ground.marks):
        return np.zeros(len(starts))
    return lumps(with_frame(ground, clearance_m=0.0), np.ascontiguousarray(np.hstack([starts, ends])))


def rates_of(problem: Problem, loads: Floats, usual_multiplier: float) -> Floats:
    """A row of rates for each row of the fields of a `Load`."""
    nowhere, prices = np.full(len(loads), ROOT), typed_prices(problem.prices)
    return _order_and_rates(nowhere, np.zeros(len(loads), np.int64), loads.copy(), prices, usual_multiplier)[1]


def order_and_rates(problem: Problem, layout: Layout, usual_multiplier: float) -> tuple[Ints, Floats]:
    """The points with each after all that lead to it, and a row of rates for the step from each."""
    parent, loads = layout.parent, np.pad(problem.loads, ((0, len(layout.xy) - layout.terminals), (0, 0)))
    branches = np.bincount(parent[parent >= 0], minlength=len(parent))
    order, rates = _order_and_rates(parent, branches, loads, typed_prices(problem.prices), usual_multiplier)
    rates[:, 0] = np.maximum(rates[:, 0], least_price(problem) / 1000)
    return order, rates


@kernel
def _order_and_rates(
    parent: Ints, branches: Ints, loads: Floats, prices: Prices, usual_multiplier: float
) -> tuple[Ints, Floats]:
    """`loads` has each point's own. It spends its arrays."""
    order, rates, count = np.empty(len(parent), np.int64), np.empty((len(parent), 3)), 0
    for start in range(len(parent)):
        point = start
        while point >= 0 and branches[point] == 0:
            order[count], count, branches[point], above = point, count + 1, -1, parent[point]
            if above >= 0:
                for field in range(loads.shape[1]):
                    loads[above, field] += loads[point, field]
                branches[above] -= 1
            rates[point, 0], rates[point, 1], rates[point, 2] = rates_for(
                prices, of_row(loads, point), usual_multiplier
            )
            point = above
    return order, rates
