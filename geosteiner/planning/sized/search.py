"""A search that allows for drop. Each terminal's limit gets a dual, which the search adds up like a second flow.

Trees are sized exactly, and the duals are averaged over their sizings.
"""

from __future__ import annotations

import hashlib
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...model.prices import CAPACITY, CROSSING, DROP, LOSS, MATERIAL, PRICE, SIZED, Prices
from ...physics.circuit import TOLERANCE
from ...physics.power import PowerState
from ...solver.api.plane import homes_of
from ..pricing import price
from .rules import long_voids
from .sizing import Sized
from .summits import heeds_summits, on_even_ground

if TYPE_CHECKING:
    from ...model.arrays import Array, Bools, Floats
    from ...model.layout import Layout
    from ...model.pilot import Rank
    from ...model.problem import Problem, Solution
    from ...model.settings import Settings
    from ...physics.circuit import Model
    from ...spaces.space import Space
    from ..formulation import Formulation

LINK_ROUNDS = {"fast": 2, "normal": 6, "thorough": 20}
EVEN = 0.4  # of the duals, which go to all terminals: one that has drop to spare could otherwise wander at no cost
LEAST_STEP = 0.15  # of the average toward the latest duals
MOST_DUALS, MOST_PENALTY = 0.6, 30.0  # of the objective; and times that, while no sizes fit
FIRST_SURCHARGE, SURCHARGE_RISE, SURCHARGE_FALL = 0.05, 1.6, 0.95  # of the objective; and factors for each round
NEARLY_FULL, CAPACITY_STEP = 0.8, 0.5  # of a rating; and of the way from the model's capacity to the one seen
ELASTICITY = 0.2  # the share of the cost that is usually saved by allowing twice the drop, to first order


class _Trial(NamedTuple):
    rank: Rank
    duals: Floats | None = None
    lacks_room: bool = False
    sags: Bools | None = None  # the terminals whose voltage strays in a way that the duals do not price
    most_flow: float | None = None  # that the largest option can truly carry, if a line of it is nearly full


def search_sized(
    space: Space, formulation: Formulation, settings: Settings, start: Layout | None, keep_topology: bool
) -> Solution:
    pilot = SizingPilot(space, formulation, settings.seed)
    problem = replace(pilot.repriced(formulation.problem, 0.0), pilot=pilot)
    if problem.accounts is not None and (built := problem.accounts["built_m"] > 0).any():
        problem = replace(problem, accounts=pilot.with_drops(problem.accounts, built))
    if problem.junctions != "sites":
        return space.solve(problem, settings, start, keep_topology)[0]

    # The search for links has no rounds of its own.
    best = space.solve(problem, settings.for_share(0.5), start, keep_topology)[0]
    least, rounds = pilot.rank(best.layout, learns=True), 0 if keep_topology else LINK_ROUNDS[settings.effort]
    for number in range(2 * rounds):
        if settings.clock.lacks() or (number >= rounds and not least[0]):
            break
        again = replace(settings, seed=settings.seed + number + 1).for_share(0.5)
        layout = space.solve(pilot.repriced(problem, 0.3), again, best.layout)[0].layout
        if (rank := pilot.rank(layout, learns=True)) < least:
            best, least = replace(best, layout=layout), rank
    return best


def priced_like(layout: Layout, space: Space, formulation: Formulation) -> Problem:
    """The problem with the prices on drop that suit a design, for a search that changes little of it."""
    pilot = SizingPilot(space, formulation, 0)
    pilot.rank(layout, learns=True)
    return pilot.repriced(formulation.problem, 0.0)


class SizingPilot:
    """What `model.pilot.Pilot` describes."""

    def __init__(self, space: Space, formulation: Formulation, seed: int) -> None:
        self.space, self.formulation, self.random = space, formulation, np.random.default_rng(seed)
        self.model: Model = space.study.physics
        problem, sizes = formulation.problem, self.model.sizes
        distances = np.hypot(*(problem.xy - homes_of(problem, problem.xy).xy).T).clip(1.0)
        self.farthest_m = float(distances.max())
        self.prices = _as_prices(self.model, problem.flows, self.farthest_m)
        self.largest = int(self.prices.table[:, CAPACITY].argmax())
        weights = (problem.flows + 1e-9 * (problem.flows.mean() or 1.0)) * distances
        self.even = weights / weights.sum()
        tree_m = max(0.7 * np.sqrt(np.prod(np.ptp(problem.xy, axis=0)) * len(problem.xy)), self.farthest_m)
        self.duals = ELASTICITY * tree_m / 1000 * np.median(sizes.cost_per_km[: len(sizes.names)]) * self.even
        self.updates, self.penalty, self.surcharges = 0, 1.0, np.zeros(len(problem.xy))
        self.known: dict[bytes, _Trial] = {}
        self._budgets = np.ones(len(problem.xy))

    def rank(self, layout: Layout, learns: bool = False) -> Rank:
        steps = np.hstack([layout.xy, layout.xy[layout.parent]])[layout.parent >= 0]
        key = hashlib.sha256(steps[np.lexsort(steps.T)].tobytes()).digest()
        known = self.known.get(key)
        if known is None or (learns and known.duals is None):
            known = self.known[key] = self._sized(layout, learns)
        if learns and known.duals is not None:
            self.updates += 1
            self.penalty = min(1.5 * self.penalty, MOST_PENALTY) if known.lacks_room else 1.0
            duals = known.duals * min(1.0, MOST_DUALS * self.penalty * known.rank[1] / (known.duals.sum() or 1.0))
            duals = (1 - EVEN) * duals + EVEN * duals.sum() * self.even
            self.duals += max(1 / (self.updates + 0.5), LEAST_STEP) * (duals - self.duals)
            if known.most_flow is not None:
                capacities = self.prices.table[:, CAPACITY]
                capacities[self.largest] += CAPACITY_STEP * (known.most_flow - capacities[self.largest])
            if known.sags is not None:
                first = FIRST_SURCHARGE * known.rank[1] * self.even / (self.even[known.sags].sum() or 1.0)
                raised = np.clip(SURCHARGE_RISE * self.surcharges, first, MOST_PENALTY * known.rank[1])
                self.surcharges = np.where(known.sags, raised, SURCHARGE_FALL * self.surcharges)
        return known.rank

    def budgets(self) -> Floats:
        return self._budgets

    def with_drops(self, accounts: Array, built: Bools) -> Array:
        """The accounts, with the drop and the losses of those that are lines in the ground."""
        accounts, own = accounts.copy(), accounts[built]
        sizes = self.model.sizes.up_to(int(own["runs"].max()))
        prices = _as_prices(
            self.model.with_sizes(sizes), self.formulation.problem.flows, self.farthest_m, self.prices.exponent
        )
        rows = prices.table[sizes.option(own["size"], own["runs"])] * own["built_m"][:, None] / 1000
        accounts["drop"][built], accounts["loss"][built] = rows[:, DROP], rows[:, LOSS]
        return accounts

    def _sized(self, layout: Layout, learns: bool) -> _Trial:
        study = self.space.study
        priced = price(self.formulation.restore(layout), study, self.space, is_trial=True)
        assert priced.sized is not None
        rank = priced.sized.excess + len(priced.ground.faults) + len(long_voids(priced, study)), priced.objective
        if not learns:
            return _Trial(rank)
        # No price on drop takes a line round a summit: that is left to closing the ground.
        sized = on_even_ground(priced, study) if heeds_summits(study) else priced.sized
        lacks_room = sized.state.over.max() > TOLERANCE
        return _Trial(rank, self._duals_of(sized), lacks_room, self._sagging(sized), self._most_flow(sized))

    def repriced(self, problem: Problem, spread: float) -> Problem:
        scatter = np.exp(spread * (self.random.normal(size=len(self.duals)) - spread / 2 + 0.5 * self.random.normal()))
        table = self.prices.table.copy()
        table[:, CAPACITY] *= 1 + 0.03 * spread * self.random.normal()
        table[:, [PRICE, MATERIAL]] *= np.exp(0.1 * spread * self.random.normal(size=(len(table), 1)))
        most = max(table[:, CAPACITY].max(), problem.flows.max())
        return replace(
            problem,
            prices=self.prices._replace(table=table),
            duals=(self.duals + self.surcharges) * scatter,
            max_flow=min(self.formulation.problem.max_flow, most if most < problem.flows.sum() else np.inf),
        )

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
        terminals = circuit.terminal[(circuit.along(strays.astype(np.float64)) > 0) & (circuit.terminal >= 0)]
        return np.isin(np.arange(len(self.even)), self.formulation.served_by[terminals])

    def _duals_of(self, sized: Sized) -> Floats:
        """For each of the problem's terminals. A junction's or a summit's is shared among those beyond it."""
        circuit, (duals, budgets) = sized.wiring.circuit, sized.relaxed()
        served_by = np.where(circuit.terminal >= 0, self.formulation.served_by[circuit.terminal], -1)
        order = np.argsort(-budgets)
        order = order[served_by[order] >= 0]
        self._budgets[served_by[order]] = budgets[order]
        own, weights = served_by >= 0, np.where(served_by >= 0, self.even[served_by], 0.0)
        shared = weights * circuit.along(np.where(own, 0.0, duals) / circuit.beyond(weights).clip(1e-300))
        return np.asarray(np.bincount(served_by[own], (duals + shared)[own], len(self.even)), np.float64)


def _as_prices(model: Model, flows: Floats, farthest_m: float, exponent: float | None = None) -> Prices:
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
    table[:, DROP], table[:, LOSS] = 1000 * drops / tried[usual] ** exponent, 1000 * rates.loss[-1] / tried[-1] ** 2
    return Prices(SIZED, exponent=exponent, table=table)
