"""Sizes that hold in every load case. Losses are priced in the first."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...model.study import Study
from ...physics.power import PowerSystem
from .cases import Case, sized_for
from .sized import Sized
from .sizing import Accuracy, size_prices, supply_of

if TYPE_CHECKING:
    from ..priced import Priced


def with_load_cases(laid: Priced, study: Study, accuracy: Accuracy) -> Priced:
    """A layout that is laid on the ground, with a size for every line."""
    wiring, model, cases, mirrored = laid.wiring, size_prices(laid, study)[0], [], []
    assert wiring is not None and study.cases is not None
    circuit, links = wiring.circuit, np.arange(len(wiring.points))
    for number in range(study.cases.shape[1]):
        supplies = study.loads.nodal(laid.next_node, number)[wiring.points] + circuit.present
        cases.append(Case(model, replace(circuit, supplies=supplies), links))
        # Sizing is exact for the limits toward which flow leads, so cables that run backward are also seen that way.
        if isinstance(model, PowerSystem) and (supplies < 0).any():
            mirrored.append(Case(model.mirrored(), replace(circuit, supplies=-supplies), links))
    priced = sized_for(laid, study, [*mirrored, *cases[1:]], accuracy)
    first = priced.sized
    assert first is not None
    others = [
        Sized(
            wiring._replace(circuit=case.circuit),
            first.sizes,
            first.prices,
            case.solve(first.state.options),
            supply_of(laid, study, number),
        )
        for number, case in enumerate(cases[1:], 1)
    ]
    return replace(priced, sized=replace(first, others=tuple(others)))
