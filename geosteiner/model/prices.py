"""Prices as the data that the solver takes."""

from typing import NamedTuple

import numpy as np

from .arrays import Floats

FORMULA, STEPPED, PIECEWISE, SIZED = range(4)
# The columns of a table of sizes. All money is for a km.
CAPACITY, PRICE, MATERIAL, CROSSING, DROP, LOSS = range(6)


class Prices(NamedTuple):
    """A cost model as data: money per km for a flow.

    FORMULA is `fixed + scale * flow ** exponent`. PIECEWISE runs straight between the rows of `table`, (flow, price),
    which start at flow 0, and on at the last slope. The ground does not multiply the `material_share` of either.

    STEPPED and SIZED have a size for each row of `table`. MATERIAL is the part of its PRICE that the ground does not
    multiply, and CROSSING scales lump sums. Columns after PRICE may be left off. In STEPPED capacity and price both
    rise; above the last size a line takes as many of that as needed, and the cheapest for the rest.

    In SIZED a line takes the size that costs least among those with the capacity, counting also `LOSS * flow ** 2` and
    `dual * DROP * flow ** exponent`, where the dual is the sum of `Problem.duals` upstream.
    """

    kind: int = FORMULA
    fixed: float = 1.0
    scale: float = 0.0
    exponent: float = 1.0
    table: Floats = np.zeros((0, 2))
    material_share: float = 0.0
    diversity: Floats = np.zeros(0)  # the factor for 0, 1, 2... customers, if there is one. The last holds for more


class Norm(NamedTuple):
    """How direction changes the price of a metre in the open plane.

    A step is split along and across `bearing` (degrees clockwise from grid north), the part across is multiplied by
    `ratio`, and the two are combined by the `p`-norm.
    """

    p: float = 2.0
    bearing: float = 0.0
    ratio: float = 1.0
