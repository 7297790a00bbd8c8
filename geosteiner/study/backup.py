"""The terminals that need backup, and the prices of shared routes."""

from __future__ import annotations

import numpy as np

from ..costs.catalogue import CatalogueCost, building_columns, shared_prices
from ..errors import InputError
from ..formats.layers import Layer
from ..model.arrays import Bools
from ..model.cost_model import figure
from ..model.study import Study
from ..model.values import spelled
from .drawing import truths


def read_secured(terminals: Layer, given: bool | str) -> Bools:
    return truths(terminals, terminals.require(given)) if isinstance(given, str) else np.ones(len(terminals), bool)


def check_shared_prices(study: Study) -> None:
    """The trench is a part of the price, and of the part that the ground multiplies."""
    cost, share = study.cost, study.options.material_share or 0.0
    shared, laying = shared_prices(cost, study.options.shared_per_km), cost.per_km([0.0]) * (1 - share)
    if isinstance(cost, CatalogueCost):
        columns = building_columns(cost, share)
        laying = np.array([price for *_, price in cost.sizes]) - (0.0 if columns is None else columns[0])
    if (too_much := shared > laying * (1 + 1e-9)).any():
        at = int(too_much.argmax())
        what = f'"{cost.sizes[at][0]}"' if isinstance(cost, CatalogueCost) else "a line with no flow"
        raise InputError(
            f"{spelled('shared_per_km')} is {figure(shared[at])}, and laying a km of {what} costs only "
            f"{figure(laying[at])}.",
            remedy="It is a part of the price, so add the trench to the price per km too.",
        )
    if shared.any() and study.options.method not in (None, "heuristic"):
        raise InputError(
            "The methods that give a bound need a price that depends on a line's flow alone.",
            remedy=f"Leave out the method, or the price list's column {spelled('shared_per_km')}.",
        )
