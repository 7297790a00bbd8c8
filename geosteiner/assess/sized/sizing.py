"""The cheapest sizes for a given tree, by successive linearisation against the exact equations."""

from __future__ import annotations

from collections import deque
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...model.arrays import Bools, Floats, Ints
from ...model.physics import Electricity
from ...physics.circuit import TOLERANCE, Circuit, Equations, Linear, Model, excess
from ...physics.power import Cables
from ...physics.sizes import Sizes
from ...solver.api.sizing import cheapest, widen
from ..building import lumps_of
from ..usage import sink_flows
from .sized import Sized, usable_options
from .supply import Supply
from .wiring import Wiring

if TYPE_CHECKING:
    from ...model.study import Study
    from ..priced import Priced

MOST_PASSES = 14
SETTLED = 1e-7  # of the allowed drop: a model that moves less than this is exact
WORTH_MENDING = 0.002  # of the cost: passes go on while a sizing that breaks a limit is so much cheaper than the best
TRIMS, NEARLY_USABLE = 30, 1.1  # load flows for single changes, to options that the model loads up to so much
STIFFENING_TRIES = 20  # load flows for each pass that the accuracy asks for
BURDEN_PRICES = 0.03, 1e4, 1e8  # objectives for a sink's whole capacity: a range to search, and one for the least loss
STRETCHES = (0.002, 0.006, 0.02)  # of the allowed drop, which are tried since the model may be too cautious


class Accuracy(NamedTuple):
    """How closely to size."""

    pairs: float  # in all fronts together
    passes: int  # after which a sizing that keeps the limits is good enough
    stretches: bool


ROUGH, FINE = Accuracy(4e4, 2, False), Accuracy(1.5e6, 5, True)


def with_sizes(priced: Priced, study: Study, accuracy: Accuracy = FINE, barred: Bools | None = None) -> Priced:
    """A layout that is laid on the ground, with a size for every line. Some options of some links may be `barred`."""
    assert priced.wiring is not None
    return settled(priced, _sized(priced, priced.wiring, study, accuracy, barred))


def settled(priced: Priced, sized: Sized) -> Priced:
    data = priced.data.copy()
    data["size"], data["runs"] = sized.sizes.size[sized.options], sized.sizes.runs[sized.options]
    return replace(priced, data=data, sized=sized)


def size_prices(priced: Priced, study: Study) -> tuple[Model, Floats]:
    """The physics with every option that the layout may have, and the price of each for each link of its circuit."""
    model, wiring = study.physics_model, priced.wiring
    assert wiring is not None
    if (most_runs := int(priced.data["runs"].max(initial=1))) > model.sizes.runs[-1]:
        model = model.with_sizes(model.sizes.up_to(most_runs))
    sizes, data = model.sizes, priced.data
    prices = np.outer(priced.ground.steered / 1000, sizes.cost_per_km - sizes.material_per_km)
    prices += np.outer(priced.built_lengths / 1000, sizes.material_per_km)
    prices += np.outer(lumps_of(priced), sizes.crossing_factor)
    prices *= priced.to_build[:, None]
    settled = data["size"] >= 0
    barred = np.where(
        settled[:, None], np.arange(len(sizes)) != sizes.option(data["size"], data["runs"])[:, None], False
    )
    barred |= ~settled[:, None] & (sizes.runs > (study.options.max_runs or 1))
    prices = wiring.on_links(np.where(barred, np.inf, prices))
    prices[~wiring.circuit.is_line, 1:] = np.inf
    return model, prices


def _sized(priced: Priced, wiring: Wiring, study: Study, accuracy: Accuracy, barred: Bools | None) -> Sized:
    """Size the lines that have no size yet. If no sizes keep the limits, give those that come closest."""
    model, prices = size_prices(priced, study)
    prices = prices if barred is None else np.where(barred, np.inf, prices)
    sizer = Sizer(wiring, model.sizes, prices, model.on(wiring.circuit), accuracy)
    found = replace(sizer.run(), supply=(supply := supply_of(priced, study)))
    return (
        found if supply is None or excess(found.state) else _within_capacities(found, supply, sizer.equations, accuracy)
    )


def _within_capacities(plain: Sized, supply: Supply, equations: Equations, accuracy: Accuracy) -> Sized:
    """Where losses take a sink past its capacity, they get a price. Bisection finds each sink's least that serves."""
    wiring, sizes, prices = plain.wiring, plain.sizes, plain.prices
    is_over = (supply.shares(plain.state) > 1 + TOLERANCE) & (np.abs(supply.flows) <= supply.capacities.capacity)
    if not is_over.any():
        return plain
    burdens = supply.burdens(plain.state) * (plain.objective + 1) * is_over[supply.sink, None]
    burdens -= burdens.min(axis=1, keepdims=True)
    judge = Sizer(wiring, sizes, prices, equations, accuracy, supply)

    def fits(weights: Floats) -> Bools:
        found = Sizer(wiring, sizes, prices + weights[supply.sink, None] * burdens, equations, ROUGH).run()
        return supply.shares(judge.solved(found.state.options).state) <= 1 + TOLERANCE

    low, high, utmost = (np.full(len(is_over), price) for price in BURDEN_PRICES)
    if (can_fit := fits(utmost) & is_over).any():
        for _ in range(2 * accuracy.passes):
            middle = np.where(can_fit, np.sqrt(low * high), utmost)
            holds = fits(middle)
            low, high = np.where(holds, low, middle), np.where(holds, middle, high)
        fits(np.where(high < BURDEN_PRICES[1], high, utmost))
    if accuracy.stretches and not judge.best().excess:
        judge.trim()
    return replace(judge.best(), unheeding=plain.state)


class Sizer:
    def __init__(
        self,
        wiring: Wiring,
        sizes: Sizes,
        prices: Floats,
        equations: Equations,
        accuracy: Accuracy,
        supply: Supply | None = None,
    ) -> None:
        self.wiring, self.sizes, self.prices, self.equations, self.accuracy = wiring, sizes, prices, equations, accuracy
        self.circuit: Circuit = wiring.circuit
        self.supply = supply
        self.width = int(np.clip(accuracy.pairs / len(prices), 48, 20_000))
        self.margins = np.zeros(len(prices))  # room that the model has promised wrongly
        self.reward = np.zeros(len(prices))  # money for more drop, where there was too little
        self.overloaded = np.zeros(prices.shape)
        self.tried: dict[bytes, Sized] = {}

    def run(self) -> Sized:
        linear, stuck = self.equations.first_guess(), 0
        for number in range(1, MOST_PASSES + 1):
            known = len(self.tried)
            found, is_infeasible = self._attempt(linear)
            is_repeat, before, linear = len(self.tried) == known, linear, found.state.linear()
            is_exact, best = _is_same(before, linear), self.best()
            stuck = stuck + 1 if is_infeasible else 0
            if not found.excess and (is_repeat or is_exact):
                break
            is_enough = number >= self.accuracy.passes and found.objective > (1 - WORTH_MENDING) * best.objective
            if (not best.excess and is_enough) or stuck > (0 if is_exact else 2):
                break
            if found.excess and (is_repeat or is_exact or number >= self.accuracy.passes):
                self._tighten(found)
        if isinstance(self.equations, Cables):  # one size bears on every current, so a model that repeats is not exact
            best, is_exact = self._stiffened(best, self.equations) if best.excess else best, False
        if self.accuracy.stretches and not is_exact and not best.excess:
            linear = best.state.linear()
            for stretch in STRETCHES:
                self._attempt(linear._replace(room=linear.room + stretch, load=linear.load / (1 + stretch)))
            if isinstance(self.equations, Cables):
                self.trim()
        return self.best()

    def best(self) -> Sized:
        return min(self.tried.values(), key=lambda one: (round(one.excess, 6) or one.excess, one.objective))

    def _attempt(self, linear: Linear) -> tuple[Sized, bool]:
        """The best sizing by the model, and whether even the model says that none keeps the limits."""
        parent, order = self.circuit.parent, self.circuit.order
        load = np.maximum(linear.load, self.overloaded)
        usable = usable_options(self.prices, load)
        cost = np.where(usable, self.prices + linear.loss - self.reward[:, None] * linear.drop, np.inf)
        drop, room = np.ascontiguousarray(linear.drop), (linear.room - self.margins[:, None]).clip(-1e6, 1e6)
        lacking = widen(parent, order, cost, drop, room)
        options = cheapest(parent, order, cost, drop, room, self.width)
        return self.solved(options), bool(lacking.max() > TOLERANCE or load[usable].max() > 1 + TOLERANCE)

    def solved(self, options: Ints) -> Sized:
        if options.tobytes() not in self.tried:
            state = self.equations.solve(options)
            self.tried[options.tobytes()] = Sized(self.wiring, self.sizes, self.prices, state, self.supply)
        return self.tried[options.tobytes()]

    def _stiffened(self, failed: Sized, cables: Cables) -> Sized:
        """A way out where reactance defeats the linear model, as near a voltage collapse.

        If the least impedance on every link keeps the limits, groups of links go back to the sizes that failed, for
        as long as the limits hold. A group that cannot is halved.
        """
        stiffest = np.where(self.prices < np.inf, np.abs(cables.grid.impedance), np.inf).argmin(axis=1)
        if excess(cables.solve(stiffest)):
            return failed
        best, links, wanted = self.solved(stiffest), np.arange(len(stiffest)), failed.state.options
        savings = self.prices[links, stiffest] - self.prices[links, wanted]
        groups = deque([np.argsort(self.circuit.flows, kind="stable")])
        for _ in range(STIFFENING_TRIES * self.accuracy.passes):
            if not groups:
                break
            group = groups.popleft()
            found = self.solved(np.where(np.isin(links, group) & (savings > 0), wanted, best.state.options))
            if not found.excess:
                best = found
            elif len(group) > 1:
                groups += np.array_split(group, 2)
        return self.best()

    def trim(self) -> None:
        """Try cheaper options on single links by the exact equations, with the greatest savings first."""
        best, links = self.best(), np.arange(len(self.prices))
        linear = best.state.linear()
        costs = np.where(linear.load < NEARLY_USABLE, self.prices + linear.loss, np.inf)
        savings = (self.prices + linear.loss)[links, best.state.options][:, None] - costs
        for place in np.argsort(-savings, axis=None, kind="stable")[: min(TRIMS, np.count_nonzero(savings > 0))]:
            link, option = divmod(int(place), savings.shape[1])
            found = self.solved(np.where(links == link, option, best.state.options))
            if not found.excess and found.objective < best.objective:
                best = found

    def _tighten(self, found: Sized) -> None:
        """Keep the model from a sizing that it allows and the exact equations do not."""
        state, links = found.state, np.arange(len(self.prices))
        self.margins += np.where(state.over > TOLERANCE, 1.2 * state.over.clip(max=0.05) + SETTLED, 0.0)
        self.overloaded[links, state.options] = np.maximum(self.overloaded[links, state.options], state.load)
        if (short := state.under > TOLERANCE).any():
            on_the_way = self.circuit.beyond(short.astype(np.float64)) > 0
            self.reward[on_the_way] = np.maximum(3 * self.reward[on_the_way], 0.01 * found.objective)


def _is_same(one: Linear, other: Linear) -> bool:
    with np.errstate(invalid="ignore"):
        return not any((np.abs(a - b) > SETTLED * (1 + np.abs(a))).any() for a, b in zip(one, other, strict=True))


def supply_of(priced: Priced, study: Study, case: int = 0) -> Supply | None:
    """None unless the study is of electricity, and has a table of sinks."""
    physics, capacities = study.options.physics, study.capacities
    if not isinstance(physics, Electricity) or capacities is None or priced.usage is None or priced.wiring is None:
        return None
    is_limited = np.isfinite(capacities.capacity) & (priced.usage.terminals > 0) & bool(physics.losses_in_capacity)
    flows = sink_flows(priced, study, capacities).in_case(case).flows + capacities.present_load
    return Supply(capacities, capacities.sink_of[priced.wiring.circuit.sink], flows, is_limited)
