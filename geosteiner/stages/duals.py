"""Prices on drop, by which an engine that knows no physics allows for it.

Each terminal's limit gets a Lagrange multiplier, its dual, which the engines add up like a second flow. The duals are
averaged over the exact sizings of the designs that have been judged.
"""

from __future__ import annotations

from copy import copy, deepcopy
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ..assess.sized.even_ground import heeds_summits, on_even_ground
from ..model.arrays import Ints
from ..model.prices import CAPACITY, CROSSING, DROP, LOSS, MATERIAL, PRICE, SIZED, Prices
from ..physics.circuit import TOLERANCE
from ..physics.power import PowerState
from ..solver.api.plane import homes_of

if TYPE_CHECKING:
    from ..assess.priced import Priced
    from ..assess.sized.sized import Sized
    from ..formulate.formulation import Formulation
    from ..model.arrays import Array, Bools, Floats
    from ..model.problem import Problem
    from ..model.study import Study
    from ..physics.circuit import Model
    from .judge import Verdict

# This share of the duals is spread over all terminals. One with drop to spare could otherwise wander at no cost.
EVEN = 0.4
LEAST_STEP = 0.15  # of the average toward the latest duals
MOST_DUALS, MOST_PENALTY = 0.6, 30.0  # of the objective; and times that, while no sizes fit
FIRST_SURCHARGE, SURCHARGE_RISE, SURCHARGE_FALL = 0.05, 1.6, 0.95  # of the objective; and factors for each round
NEARLY_FULL, CAPACITY_STEP = 0.8, 0.5  # of a rating; and of the way from the model's capacity to the one seen
CLASS_SHARES = (0.2, 0.4, 0.6, 0.75, 0.9)
ELASTICITY = 0.2  # the share of the cost that is usually saved by allowing twice the drop, to first order


class _Lesson(NamedTuple):
    """What one sizing says about the prices."""

    duals: Floats
    lacks_room: bool
    sags: Bools | None  # the terminals whose voltage strays in a way that the duals do not price
    most_flow: float | None  # that the largest option can truly carry, if a line of it is nearly full
    ratings: Floats  # the pressure classes that are built, at even shares of the new lines' length


class DropPrices:
    """A design's prices are not changed: a stage that learns works on a `fork`."""

    def __init__(self, study: Study, formulation: Formulation, seed: int) -> None:
        self.study, self.formulation, self.random = study, formulation, np.random.default_rng(abs(seed))
        self.model = study.physics_model
        problem, sizes = formulation.problem, self.model.sizes
        distances = np.hypot(*(problem.xy - homes_of(problem, problem.xy).xy).T).clip(1.0)
        self.farthest_m = float(distances.max())
        self.prices = as_prices(self.model, problem.flows, self.farthest_m)
        self.largest = int(self.prices.table[:, CAPACITY].argmax())
        weights = (problem.flows + 1e-9 * (problem.flows.mean() or 1.0)) * distances
        self.even = weights / weights.sum()
        tree_m = max(0.7 * np.sqrt(np.prod(np.ptp(problem.xy, axis=0)) * len(problem.xy)), self.farthest_m)
        self.duals = ELASTICITY * tree_m / 1000 * np.median(sizes.cost_per_km[: len(sizes.names)]) * self.even
        self.updates, self.penalty, self.surcharges = 0, 1.0, np.zeros(len(problem.xy))
        self._lessons: WeakKeyDictionary[Verdict, _Lesson] = WeakKeyDictionary()
        self._ratings = np.zeros(0)
        self._built = None
        if problem.accounts is not None and (is_built := problem.accounts["built_m"] > 0).any():
            self._built = self._with_drops(problem.accounts, is_built)

    def fork(self) -> DropPrices:
        forked = copy(self)
        forked.random, forked.prices = deepcopy(self.random), self.prices._replace(table=self.prices.table.copy())
        return forked

    def learn(self, verdict: Verdict) -> None:
        """Move the prices toward those that suit a design."""
        if verdict not in self._lessons:
            self._lessons[verdict] = self._lesson_of(verdict)
        lesson, objective = self._lessons[verdict], verdict.priced.objective
        self.updates, self._ratings = self.updates + 1, lesson.ratings
        self.penalty = min(1.5 * self.penalty, MOST_PENALTY) if lesson.lacks_room else 1.0
        duals = lesson.duals * min(1.0, MOST_DUALS * self.penalty * objective / (lesson.duals.sum() or 1.0))
        duals = (1 - EVEN) * duals + EVEN * duals.sum() * self.even
        self.duals = self.duals + max(1 / (self.updates + 0.5), LEAST_STEP) * (duals - self.duals)
        if lesson.most_flow is not None:
            capacities = self.prices.table[:, CAPACITY]
            capacities[self.largest] += CAPACITY_STEP * (lesson.most_flow - capacities[self.largest])
        if lesson.sags is not None:
            first = FIRST_SURCHARGE * objective * self.even / (self.even[lesson.sags].sum() or 1.0)
            raised = np.clip(SURCHARGE_RISE * self.surcharges, first, MOST_PENALTY * objective)
            self.surcharges = np.where(lesson.sags, raised, SURCHARGE_FALL * self.surcharges)

    def _with_drops(self, accounts: Array, built: Bools) -> Array:
        """The accounts, with the drop and the losses of those that are lines in the ground."""
        accounts, own = accounts.copy(), accounts[built]
        sizes = self.model.sizes.up_to(int(own["runs"].max()))
        prices = as_prices(
            self.model.with_sizes(sizes), self.formulation.problem.flows, self.farthest_m, self.prices.exponent
        )
        rows = prices.table[sizes.option(own["size"], own["runs"])] * own["built_m"][:, None] / 1000
        accounts["drop"][built], accounts["loss"][built] = rows[:, DROP], rows[:, LOSS]
        return accounts

    def _lesson_of(self, verdict: Verdict) -> _Lesson:
        # No price on drop takes a line round a summit: that is left to closing the ground.
        is_even = heeds_summits(self.study) and not len(verdict.priced.stations.nodes)
        sized = on_even_ground(verdict.priced, self.study) if is_even else verdict.priced.sized
        assert sized is not None
        lacks_room = any(
            np.r_[one.state.over, one.state.under[one.wiring.circuit.against]].max(initial=0.0) > TOLERANCE
            for one in sized.cases
        )
        ratings = _ratings_of(verdict.priced)
        return _Lesson(self._duals_of(sized), lacks_room, self._sagging(sized), self._most_flow(sized), ratings)

    def applied_to(self, problem: Problem, spread: float = 0.0, kept: Bools | slice = slice(None)) -> Problem:
        """A problem, of the terminals that are `kept`, at these prices scattered by about the share `spread`."""
        table, duals, random = self.prices.table.copy(), self.duals + self.surcharges, self.random
        if spread:
            duals *= np.exp(spread * (random.normal(size=len(duals)) - spread / 2 + 0.5 * random.normal()))
            table[:, CAPACITY] *= 1 + 0.03 * spread * random.normal()
            table[:, [PRICE, MATERIAL]] *= np.exp(0.1 * spread * random.normal(size=(len(table), 1)))
        largest = table[:, CAPACITY].max()
        if len(self._ratings):  # an engine knows no heights, so it is offered only the classes that the ground asks for
            needed = random.choice(self._ratings) if spread else self._ratings[len(self._ratings) // 2]
            table = table[self.model.sizes.columns["max_pressure_barg"] >= needed]
        most, accounts = max(largest, problem.flows.max()), problem.accounts
        if accounts is not None and self._built is not None:
            accounts = accounts.copy()
            accounts["drop"], accounts["loss"] = self._built["drop"], self._built["loss"]
        max_flow = min(self.formulation.problem.max_flow, most if most < problem.flows.sum() else np.inf)
        prices = self.prices._replace(table=table, diversity=problem.prices.diversity)
        return replace(problem, prices=prices, duals=duals[kept], max_flow=max_flow, accounts=accounts)

    def _most_flow(self, sized: Sized) -> float | None:
        """A rating in amperes allows more or less power than the model assumes, as voltage and losses turn out."""
        state = sized.state
        if not isinstance(state, PowerState) or state.has_collapsed or len(sized.sizes) != len(self.model.sizes):
            return None
        loads = np.where(state.options == self.largest, state.load, 0.0)
        fullest = int(loads.argmax())
        return float(sized.wiring.circuit.flows[fullest] / loads[fullest]) if loads[fullest] > NEARLY_FULL else None

    def _sagging(self, sized: Sized) -> Bools | None:
        """The terminals at or beyond a voltage that strays against the first-order model, so that no dual prices it.

        Reactance lowers the voltage on a long and heavy line from a generator, to the point of collapse, and charging
        raises it on a long cable to a load. A price on drop brings shorter paths and more feeders, which mend both.
        """
        if not isinstance(state := sized.state, PowerState):
            return None
        circuit = sized.wiring.circuit
        strays = state.over > 0.8 * state.over.max() if state.has_collapsed else state.under > TOLERANCE
        strays &= ~circuit.against
        terminals = circuit.terminal[(circuit.along(strays.astype(np.float64)) > 0) & (circuit.terminal >= 0)]
        return np.isin(np.arange(len(self.even)), self.formulation.served_by[terminals])

    def _duals_of(self, sized: Sized) -> Floats:
        """For each of the problem's terminals. A junction's or a summit's is shared among those beyond it."""
        circuit, duals = sized.wiring.circuit, sized.duals()
        served_by = np.where(circuit.terminal >= 0, self.formulation.served_by[circuit.terminal], -1)
        own, weights = served_by >= 0, np.where(served_by >= 0, self.even[served_by], 0.0)
        beyond = circuit.beyond(weights).clip(1e-300)
        shared = weights * circuit.along(np.where(own, 0.0, duals) / beyond)
        if len(circuit.stations.nodes):  # duals stop at a station, and an engine's do not: it gets a path's mean
            on_paths = circuit.along(circuit.lengths * circuit.zones.beyond(duals) / beyond)
            duals, shared = 0 * duals, weights * on_paths / circuit.along(circuit.lengths).clip(1.0)
        return np.asarray(np.bincount(served_by[own], (duals + shared)[own], len(self.even)), np.float64)


def _ratings_of(priced: Priced) -> Floats:
    assert priced.sized is not None
    ratings, lengths = priced.sized.sizes.columns.get("max_pressure_barg"), priced.lengths * priced.to_build
    if ratings is None or ratings.min() == ratings.max() or not lengths.any():
        return np.zeros(0)
    return np.asarray(np.quantile(ratings[priced.sized.options], CLASS_SHARES, weights=lengths, method="inverted_cdf"))


def as_prices(model: Model, flows: Floats, farthest_m: float, exponent: float | None = None) -> Prices:
    """Each option's drop as a power of the flow, true at the flow that would use up the drop over `farthest_m`."""
    tried = np.geomspace(0.05 * (flows.mean() or 1.0), flows.sum() or 1.0, 24)
    rates, options = model.rates(tried), np.arange(len(model.sizes))
    usual = np.abs(np.log(rates.drop * farthest_m))[:-1].argmin(axis=0)
    drops = rates.drop[usual, options]
    exponent = exponent or float(
        np.median(np.log(rates.drop[usual + 1, options] / drops)) / np.log(tried[1] / tried[0])
    )
    table = np.zeros((len(options), LOSS + 1))
    table[:, CAPACITY], table[:, PRICE] = model.capacities(), model.sizes.cost_per_km
    table[:, MATERIAL], table[:, CROSSING] = model.sizes.material_per_km, model.sizes.crossing_factor
    table[:, [PRICE, MATERIAL]] += 1000 * np.reshape(rates.idle_loss, (-1, 1))
    table[:, DROP], table[:, LOSS] = 1000 * drops / tried[usual] ** exponent, 1000 * rates.loss[-1] / tried[-1] ** 2
    return Prices(SIZED, exponent=exponent, table=table)


def useful_options(capacities: Floats, prices: Floats, drops: Floats | None = None) -> Ints:
    """From the cheapest on, each that carries more, or drops less, than all before it."""
    order = np.lexsort((-capacities, prices))
    is_better = [
        merit[order] > np.r_[-np.inf, np.maximum.accumulate(merit[order])[:-1]]
        for merit in (capacities, *([] if drops is None else [-drops]))
    ]
    return np.asarray(order[np.any(is_better, axis=0)])
