"""What a subtree carries. Both engines add loads up toward the sink, and price a line by its load alone.

A further amount that adds up is one more field of `Load`. How the amounts combine into the flow for which a line is
sized is for `design_flow` alone to say.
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
    # The flows of further load cases. Like the first, each is negative if it leads away from the sink.
    second: float
    third: float
    fourth: float


@inner
def load_of(record: Record) -> Load:
    """The load in a record that has its fields."""
    return Load(record.flow, record.dual, record.customers, record.second, record.third, record.fourth)


@inner
def put_load(record: Record, load: Load) -> None:
    record.flow, record.dual, record.customers, record.second, record.third, record.fourth = load


@inner
def of_flow(flow: float) -> Load:
    """A flow that diversity leaves as it is, with no price on its drop."""
    return with_dual(flow, 0.0)


@inner
def with_dual(flow: float, dual: float) -> Load:
    return Load(flow, dual, 0.0, 0.0, 0.0, 0.0)


@inner
def unknown_load() -> Load:
    """It differs from every real one."""
    return Load(0.0, 0.0, -1.0, 0.0, 0.0, 0.0)


@inner
def of_row(loads: Floats, row: int) -> Load:
    return Load(loads[row, 0], loads[row, 1], loads[row, 2], loads[row, 3], loads[row, 4], loads[row, 5])


@inner
def present_load(account: Record) -> Load:
    return Load(account.load, 0.0, account.customers, 0.0, 0.0, 0.0)


@inner
def plus(one: Load, other: Load) -> Load:
    return Load(
        one.flow + other.flow,
        one.dual + other.dual,
        one.customers + other.customers,
        one.second + other.second,
        one.third + other.third,
        one.fourth + other.fourth,
    )


@inner
def minus(one: Load, other: Load) -> Load:
    return Load(
        one.flow - other.flow,
        one.dual - other.dual,
        one.customers - other.customers,
        one.second - other.second,
        one.third - other.third,
        one.fourth - other.fourth,
    )


@inner
def negated(load: Load) -> Load:
    return Load(-load.flow, -load.dual, -load.customers, -load.second, -load.third, -load.fourth)


@inner
def is_nothing(load: Load) -> bool:
    return load.flow == load.dual == load.customers == load.second == load.third == load.fourth == 0.0


@inner
def greatest_flow(load: Load) -> float:
    return max(abs(load.flow), abs(load.second), abs(load.third), abs(load.fourth))


@inner
def design_flow(prices: Prices, load: Load) -> float:
    """The flow for which a line is sized."""
    if load.customers < 0.5:
        return greatest_flow(load)
    return float(greatest_flow(load) * prices.diversity[min(int(load.customers + 0.5), len(prices.diversity) - 1)])


@inner
def price_of_drop(load: Load) -> float:
    """A dual has the sign of its terminal's flow. A line that runs the other way helps that terminal, at no price."""
    return max(load.dual if load.flow >= 0.0 else -load.dual, 0.0)
