"""Sizes that hold in several states of one network, such as those after a failure.

The normal state is sized first, among the options that have the ratings for all. Each other state in turn may then
strengthen lines but not weaken them, so those before it still hold. Last, single lines are tried weaker again.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ...model.arrays import Bools, Floats, Ints
from ...physics.circuit import Circuit, Model, State, excess
from .sized import Sized, usable_options
from .sizing import Accuracy, Sizer, settled, size_prices, with_sizes

if TYPE_CHECKING:
    from ...model.study import Study
    from ..priced import Priced

CAUTION = 1.05  # an option is barred at first only if the first guess loads it by so much
MOST_PASSES = 3
MOST_TRIMS, TRIMMING_NODES = 120, 1.5e6  # changes that are tried, and the nodes in all their load flows


class Case:
    """Another state of a circuit. `source` is the normal state's link for each of its own, or -1 for one of no line."""

    def __init__(self, model: Model, circuit: Circuit, source: Ints) -> None:
        self.model, self.circuit, self.source, self.equations = model, circuit, source, model.on(circuit)

    def solve(self, options: Ints) -> State:
        return self.equations.solve(np.where(self.source >= 0, options[self.source], 0))

    @cached_property
    def links(self) -> Ints:
        return np.flatnonzero(self.source >= 0)

    def own_prices(self, prices: Floats) -> Floats:
        own = np.full((len(self.source), prices.shape[1]), np.inf)
        own[:, 0], own[self.links] = 0.0, prices[self.source[self.links]]
        return own


def sized_for(priced: Priced, study: Study, cases: Sequence[Case], accuracy: Accuracy) -> Priced:
    """A layout that is laid on the ground, with the sizes that come nearest to keeping the limits in every state."""
    model, prices = size_prices(priced, study)
    loads = np.zeros(prices.shape)
    for case in cases:
        links = case.source[case.links]
        loads[links] = np.maximum(loads[links], case.equations.first_guess().load[case.links] / CAUTION)
    first = with_sizes(priced, study, accuracy, ~usable_options(prices, loads)).sized
    if first is None or not cases:
        return settled(priced, first) if first else priced
    options, stronger = first.state.options, _stronger(model, priced.flows.max(initial=1e-9))
    normal = Case(model, first.wiring.circuit, np.arange(len(options)))
    for _ in range(MOST_PASSES):
        before = options
        for case in (*cases, normal):
            if excess(case.solve(options)):
                own = case.own_prices(np.where(stronger[options], prices, np.inf))
                wiring = first.wiring._replace(circuit=case.circuit)
                found, options = Sizer(wiring, model.sizes, own, case.equations, accuracy).run(), options.copy()
                options[case.source[case.links]] = found.state.options[case.links]
        if np.array_equal(before, options):
            break
    best = replace(first, prices=prices, state=normal.solve(options))
    if accuracy.stretches and not np.array_equal(options, first.state.options):
        best = _trimmed(best, first.state.options, normal, cases, usable_options(prices, loads))
    return settled(priced, best)


def _stronger(model: Model, flow: float) -> Bools:
    """For each option, those that are no worse in any way."""
    merits = [-model.rates(np.array([flow])).drop[0], model.capacities()]
    merits += [model.sizes.columns.get("max_pressure_barg", merits[1])]
    return np.asarray(np.all([merit >= merit[:, None] for merit in merits], axis=0))


def _trimmed(best: Sized, first: Ints, normal: Case, cases: Sequence[Case], usable: Bools) -> Sized:
    """Give the lines that were strengthened the next cheaper option, wherever every state still holds."""
    prices, links, waiting = best.prices, np.arange(len(first)), best.state.options != first
    if best.excess or any(excess(case.solve(best.state.options)) for case in cases):
        return best
    order = list(cases)
    for _ in range(int(min(MOST_TRIMS, TRIMMING_NODES / len(first) / len(cases)))):
        now = prices[links, best.state.options]
        cheaper = np.where(usable & (prices < now[:, None]), prices, -np.inf)
        savings = np.where(waiting & (cheaper.max(axis=1) > -np.inf), now - cheaper.max(axis=1), 0.0)
        if not savings[link := int(savings.argmax())]:
            break
        options = np.where(links == link, cheaper.argmax(axis=1), best.state.options)
        found = replace(best, state=normal.solve(options))
        is_worse = bool(found.excess) or found.objective >= best.objective
        broken = None if is_worse else next((case for case in order if excess(case.solve(options))), None)
        if is_worse or broken is not None:
            waiting[link], order = False, sorted(order, key=lambda case: case is not broken)
        else:
            best = found
    return best
