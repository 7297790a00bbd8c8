"""Costs that vary smoothly with flow."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from ..errors import InputError
from ..model.arrays import Floats
from ..model.cost_model import CostModel, amount, figure, rows_of
from ..model.prices import FORMULA, PIECEWISE, Prices

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

MAX_EXPONENT = 10  # far above any law of pipes or cables, so a greater one is a scale in the wrong place


@dataclass(frozen=True)
class LinearCost(CostModel):
    """`fixed + per_flow * flow` per km.

    Examples
    --------
    >>> LinearCost(221_000, 128).per_km([0, 500]).tolist()
    [221000.0, 285000.0]
    """

    kind = "linear"

    fixed: float
    per_flow: float

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_amounts("fixed", "per_flow")

    def per_km(self, flows: ArrayLike) -> Floats:
        return self.fixed + self.per_flow * np.asarray(flows, dtype=np.float64)

    def prices(self) -> Prices:
        return Prices(FORMULA, self.fixed, self.per_flow, 1.0)

    @property
    def concave(self) -> bool:
        return True

    def __str__(self) -> str:
        if not self.per_flow:
            return f"{figure(self.fixed)} {self._per_km()}, whatever the flow"
        return f"({figure(self.fixed)} + {figure(self.per_flow)} {self._times_flow()}) {self._per_km()}"


@dataclass(frozen=True)
class PowerCost(CostModel):
    """`fixed + scale * flow ** exponent` per km.

    Examples
    --------
    >>> PowerCost(100, 0.5, fixed=50).per_km([4, 9]).tolist()
    [250.0, 350.0]
    """

    kind = "power"

    scale: float
    exponent: float
    fixed: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_amounts("scale", "exponent", "fixed")
        if self.exponent > MAX_EXPONENT:
            raise InputError(
                f"A power cost's exponent of {figure(self.exponent)} is implausible: most lie between 0.3 and 1. "
                "The scale comes first, as in power:2e5,0.5."
            )

    def per_km(self, flows: ArrayLike) -> Floats:
        return self.fixed + self.scale * np.asarray(flows, dtype=np.float64) ** self.exponent

    def prices(self) -> Prices:
        return Prices(FORMULA, self.fixed, self.scale, self.exponent)

    @property
    def concave(self) -> bool:
        return self.exponent <= 1 or self.scale == 0

    def warnings(self, flows: ArrayLike) -> list[str]:
        if self.concave:
            return []
        return [
            f"The cost's exponent is {figure(self.exponent)}. Above 1, a shared line can cost more than separate "
            "ones, so expect lines side by side. Economies of scale have an exponent below 1."
        ]

    def __str__(self) -> str:
        fixed = f"{figure(self.fixed)} + " if self.fixed else ""
        flow = f"(flow in {self.flow_unit})" if self.flow_unit else "flow"
        return f"({fixed}{figure(self.scale)} × {flow}^{figure(self.exponent)}) {self._per_km()}"


@dataclass(frozen=True)
class PiecewiseCost(CostModel):
    """A concave cost that runs straight between `points` of (flow, cost_per_km), and on at the last slope.

    Raises
    ------
    InputError
        If no point has flow 0, or the price falls, or it rises faster than on the piece before.

    Examples
    --------
    >>> PiecewiseCost([(0, 100), (10, 200), (30, 300)]).per_km([5, 20, 50]).tolist()
    [150.0, 250.0, 400.0]
    """

    kind = "piecewise"

    points: Sequence[tuple[float, float]]

    def __post_init__(self) -> None:
        super().__post_init__()
        points = sorted(
            (amount(flow, "A flow in a piecewise cost"), amount(price, "A price in a piecewise cost"))
            for flow, price in rows_of(self.points, "The points of a piecewise cost", ("flow", "cost_per_km"))
        )
        object.__setattr__(self, "points", tuple(points))
        if len(points) < 2 or points[0][0] != 0:
            raise InputError("A piecewise cost needs a price at flow 0, and at one other flow or more.")
        slope_before = np.inf
        for (flow, price), (next_flow, next_price) in pairwise(points):
            if next_flow == flow:
                raise InputError(f"A piecewise cost has two prices at flow {figure(flow)}.", remedy="Keep one.")
            slope = (next_price - price) / (next_flow - flow)
            if slope < 0:
                raise InputError(f"A piecewise cost must not fall, but it does after flow {figure(flow)}.")
            if slope > slope_before * (1 + 1e-9):
                raise InputError(
                    f"A piecewise cost must be concave, but its slope rises from {figure(slope_before)} to "
                    f"{figure(slope)} at flow {figure(flow)}. Mend that point, or give the prices as a list of sizes."
                )
            slope_before = slope

    def per_km(self, flows: ArrayLike) -> Floats:
        at, price = np.array(self.points).T
        flows = np.asarray(flows, dtype=np.float64)
        last_slope = (price[-1] - price[-2]) / (at[-1] - at[-2])
        return np.asarray(np.interp(flows, at, price) + last_slope * np.maximum(flows - at[-1], 0))

    def prices(self) -> Prices:
        return Prices(PIECEWISE, table=np.array(self.points, dtype=np.float64))

    @property
    def concave(self) -> bool:
        return True

    def __str__(self) -> str:
        points = "; ".join(f"{figure(price)} at {figure(flow)}" for flow, price in self.points)
        return f"piecewise linear, {self._per_km()} by {self.flow_unit or 'flow'}: {points}"
