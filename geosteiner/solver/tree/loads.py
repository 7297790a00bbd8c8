"""What a subtree carries. Both engines add loads up toward the sink, and price a line by its load alone.

A further amount that adds up, such as the flow of another load case, is one more field of `Load`. How the
amounts combine into the flow for which a line is sized is for `design_flow` alone to say.
"""

from __future__ import annotations

from typing import Any, NamedTuple

from ...model.arrays import Floats
from ...model.prices import Prices
from ..jit.decorators import inner

Record = Any  # one element of a structured array; kernels reach its fields as attributes


class Load(NamedTuple):
    flow: float
    dual: float  # the price of drop: the sum of the Lagrange multipliers of the terminals' limits
    customers: float


@inner
def load_of(record: Record) -> Load:
    """The load in a record that has its fields."""
    return Load(record.flow, record.dual, record.customers)


@inner
def put_load(record: Record, load: Load) -> None:
    record.flow, record.dual, record.customers = load


@inner
def of_flow(flow: float) -> Load:
    """A flow that diversity leaves as it is, with no price on its drop."""
    return Load(flow, 0.0, 0.0)


@inner
def of_row(loads: Floats, row: int) -> Load:
    return Load(loads[row, 0], loads[row, 1], loads[row, 2])


@inner
def present_load(account: Record) -> Load:
    return Load(account.load, 0.0, account.customers)


@inner
def plus(one: Load, other: Load) -> Load:
    return Load(one.flow + other.flow, one.dual + other.dual, one.customers + other.customers)


@inner
def minus(one: Load, other: Load) -> Load:
    return Load(one.flow - other.flow, one.dual - other.dual, one.customers - other.customers)


@inner
def negated(load: Load) -> Load:
    return Load(-load.flow, -load.dual, -load.customers)


@inner
def is_nothing(load: Load) -> bool:
    return load.flow == 0.0 and load.dual == 0.0 and load.customers == 0.0


@inner
def design_flow(prices: Prices, load: Load) -> float:
    """The flow for which a line is sized. A difference of two sums can be below 0 by rounding."""
    if load.customers < 0.5:
        return max(load.flow, 0.0)
    return float(max(load.flow, 0.0) * prices.diversity[min(int(load.customers + 0.5), len(prices.diversity) - 1)])
