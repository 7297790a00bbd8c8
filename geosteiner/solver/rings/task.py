"""From a problem and its distances to what the search for rings takes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.accounts import free_accounts
from ...model.arrays import Array, Bools, Floats, Ints
from ...model.forest import descend
from ...model.prices import FORMULA
from ...model.tolerances import CAPACITY_TOLERANCE, LIMIT_TOLERANCE_M
from ..links.design import sinks_for_each
from ..links.router import METRES, Router
from ..tree.loading import least_price
from ..tree.loads import Load
from ..tree.prices import design_flows, price_per_km, typed_prices
from .state import DEPOT, DROP, NORMAL, OUTAGE, PRICE, RULES, SITE, RingTask

MOST_SITES = 6000  # the distances between all of them are kept
NEAR = 64
NO_WAY = 1e30  # as a span
HARDNESS = 30.0  # times the longest link: the fine for twice a limit
PER_CROSSING = 6.0  # usual links
MOST_FOR_CROSSINGS = 100  # sites. With more, straight feeders must cross, and detours alone part them


class RingNeeds(NamedTuple):
    """What backup asks of a problem's terminals."""

    marked: Bools
    max_unsecured: float
    # Under physics:
    sizes: Floats = np.zeros((0, 5))  # with the columns of `state.py`
    rooms: Floats | float = 1.0  # the drop that each terminal allows
    exponent: float = 1.0
    outage_room: float = 1.0  # times that, after a failure
    swell: float = 0.0  # the share by which a current exceeds its flow, where all that room is used

    def strained(self, by: float) -> RingNeeds:
        """With every limit of physics tighter by this factor."""
        sizes = self.sizes.copy()
        sizes[:, [NORMAL, OUTAGE]], sizes[:, DROP] = sizes[:, [NORMAL, OUTAGE]] / by, sizes[:, DROP] * by
        return self._replace(sizes=sizes)


class Distances:
    """Between the terminals, and from each to the nearest gate of each sink that has an account, or else of any."""

    def __init__(self, router: Router, is_open: Bools | None) -> None:
        problem, count = router.problem, len(router.problem.xy)
        feeders = router.feeders(sinks_for_each(problem))
        sinks = np.full(len(router.gates), -1)
        if problem.accounts is not None and is_open is not None:
            feeders = feeders.pick(np.flatnonzero(is_open[router.gate_accounts[feeders.gate]]))
            sinks = descend(problem.accounts["onward"])[0][router.gate_accounts]
        self.accounts, group = np.unique(sinks[feeders.gate], return_inverse=True)
        spans = feeders.measures @ router.weights
        order = np.argsort(-spans, kind="stable")
        at, shape = (feeders.terminal[order], group[order]), (count, len(self.accounts))
        self.gate: Ints = np.zeros(shape, np.int64)
        to_gates = np.full((2, *shape), NO_WAY, np.float32)
        self.gate[at], to_gates[0][at] = feeders.gate[order], spans[order]
        to_gates[1][at] = feeders.measures[order, METRES] + router.gate_leads[feeders.gate[order]]
        self.spans, self.metres = (np.hstack(both) for both in zip(router.all_pairs(), to_gates, strict=True))
        self.near = np.ascontiguousarray(
            np.argsort(self.spans[:, :count] - np.eye(count), axis=1, kind="stable")[:, :NEAR]
        )
        self.router = router

    def usual_span(self) -> float:
        """Of a link."""
        count = len(self.near)
        nearest = np.take_along_axis(self.spans, self.near[:, 1:3], axis=1)
        return (
            float(np.mean(np.minimum(nearest.mean(axis=1) if count > 1 else np.inf, self.spans[:, count:].min(axis=1))))
            or 1.0
        )


def ring_task(distances: Distances, needs: RingNeeds, hub: int = -1) -> RingTask:
    """With a `hub`, rings may also end at that terminal, to which a standby line leads. It is then no site."""
    router, count = distances.router, len(distances.near)
    problem, spans, metres = router.problem, distances.spans, distances.metres
    depots, gates = np.zeros(len(distances.accounts), DEPOT), router.gates[distances.gate.T]
    depots["out"] = depots["back"] = count + np.arange(len(depots))
    depots["account"], sites = distances.accounts, _sites(distances, needs)
    accounts = free_accounts(0) if problem.accounts is None else problem.accounts.copy()
    accounts["capacity"] *= 1 + CAPACITY_TOLERANCE / 2
    near = distances.near
    if hub >= 0:
        standby = depots[[spans[hub, count:].argmin()]]
        standby["lead"], standby["back"], standby["is_standby"] = metres[hub, standby["out"]], spans.shape[1], 1
        standby["reserved"] = design_flows(problem, problem.loads[[hub]])
        if len(accounts):
            accounts["capacity"][standby["account"]] -= standby["reserved"]
            accounts["max_feeders"][standby["account"]] -= 1
        kept, depots = np.arange(count) != hub, np.append(depots, standby)
        columns = np.r_[np.flatnonzero(kept), count : spans.shape[1], hub]
        spans, metres, sites = spans[kept][:, columns], metres[kept][:, columns], sites[kept]
        gates = np.concatenate([gates, np.tile(problem.xy[hub], (1, count, 1))])[:, kept]
        near = np.take_along_axis(near, np.argsort(near == hub, axis=1, kind="stable"), axis=1)[kept, :-1]
        near, depots["out"], depots["back"] = near - (near > hub), depots["out"] - 1, depots["back"] - 1
    spans, metres, gates = np.ascontiguousarray(spans), np.ascontiguousarray(metres), np.ascontiguousarray(gates)
    rules, prices = _rules(distances, needs), typed_prices(problem.prices)
    return RingTask(
        sites, depots, accounts, spans, metres, gates, np.ascontiguousarray(near), rules, prices, needs.sizes
    )


def _sites(distances: Distances, needs: RingNeeds) -> Array:
    problem = distances.router.problem
    sites = np.zeros(len(problem.xy), SITE)
    for name, column in zip(Load._fields, problem.loads.T, strict=True):
        sites[name] = column
    sites["x"], sites["y"], sites["is_marked"], sites["room"] = *problem.xy.T, needs.marked, needs.rooms
    sites["value"], sites["limit"] = (
        np.inf if problem.values is None else problem.values,
        problem.limits + LIMIT_TOLERANCE_M,
    )
    return sites


def _rules(distances: Distances, needs: RingNeeds) -> Array:
    problem, rules = distances.router.problem, np.zeros(1, RULES)
    prices, most = problem.prices, problem.max_flow * (1 + CAPACITY_TOLERANCE / 2)
    flows = design_flows(problem, np.vstack([problem.loads, problem.loads.sum(axis=0)]))
    usual_flow = 0.7 * min(flows[-1], most, *needs.sizes[-1:, OUTAGE])
    rate = price_per_km(typed_prices(prices), usual_flow) / 1000
    if len(needs.sizes):
        rate = needs.sizes[min(int(np.searchsorted(needs.sizes[:, OUTAGE], usual_flow)), len(needs.sizes) - 1), PRICE]
    rules["rate"] = rate = max(rate, least_price(problem) / 1000)
    rules["max_flow"], rules["max_unsecured"], rules["per_line"] = (
        most,
        needs.max_unsecured * (1 + 1e-10),
        problem.per_line,
    )
    farthest = distances.spans[distances.spans < NO_WAY / 2].max(initial=0.0)
    charges = 0.0 if problem.accounts is None else problem.accounts["cost"].max() + problem.accounts["per_feeder"].max()
    rules["penalty"] = HARDNESS * (rate * farthest + problem.per_line + charges + 1e-9)
    shuns_crossings = problem.no_crossing and distances.router.can_detour and len(problem.xy) <= MOST_FOR_CROSSINGS
    rules["per_crossing"] = PER_CROSSING * rate * distances.usual_span() * shuns_crossings
    rules["exponent"], rules["outage_room"], rules["swell"] = needs.exponent, needs.outage_room, needs.swell
    is_even = prices.kind == FORMULA and prices.scale == 0 and not len(needs.sizes) and not problem.is_uneven
    rules["is_flat"], rules["has_values"] = (
        is_even and not np.isfinite(problem.limits).any(),
        problem.values is not None,
    )
    has_spurs = (~needs.marked | (flows[:-1] <= rules["max_unsecured"][0])).any()
    rules["has_spurs"] = has_spurs and problem.max_branches > 1
    return rules
