"""The price of carrying a flow, and from that the one cost of a step."""

from __future__ import annotations

import math

import numpy as np

from ...model.accounts import STEPS
from ...model.arrays import Floats
from ...model.prices import CAPACITY, CROSSING, DROP, FORMULA, LOSS, MATERIAL, PRICE, SIZED, STEPPED, Prices
from ...model.problem import Problem
from ...model.tolerances import CAPACITY_TOLERANCE
from ..jit.decorators import inner, kernel
from .loads import Load, Record, design_flow, of_row, price_of_drop

Rates = tuple[float, float, float]  # money for each metre of span, for each metre of length, and for each unit of lump


def typed_prices(prices: Prices) -> Prices:
    """The prices in the one type that kernels take, with all columns."""
    given = np.atleast_2d(np.array(prices.table, np.float64))
    table = np.zeros((len(given) if given.size else 0, LOSS + 1))
    table[:, CROSSING] = 1.0
    if given.size:
        table[:, : given.shape[1]] = given
    numbers = float(prices.fixed), float(prices.scale), float(prices.exponent)
    return Prices(int(prices.kind), *numbers, table, float(prices.material_share), np.array(prices.diversity, float))


@inner
def step_cost(rates: Rates, span: float, length: float, lump: float) -> float:
    return rates[0] * span + rates[1] * length + rates[2] * lump


@inner
def account_cost(prices: Prices, account: Record, load: Load, feeders: float, stub: Rates) -> float:
    """What an account of `model/accounts.py` costs once it is in use. `stub` are the rates of a line for its load."""
    flow = design_flow(prices, load)
    cost = account.cost + flow * (account.per_flow + account.loss * flow) + feeders * account.per_feeder
    cost += step_cost(stub, account.span, account.length, 0.0) + (account.per_junction if feeders >= 2 else 0.0)
    for step in range(STEPS):
        if flow <= account.step_flows[step]:
            break
        cost += account.step_costs[step]
    if account.drop > 0.0 and load.dual != 0.0:
        cost += price_of_drop(load) * account.drop * math.pow(flow, prices.exponent)
    return float(cost)


@inner
def rates_for(prices: Prices, load: Load, usual_multiplier: float) -> Rates:
    """Of `typed_prices`. A line has one size all along, so SIZED chooses for ground of the usual multiplier."""
    table, flow, dual = prices.table, design_flow(prices, load), price_of_drop(load)
    if prices.kind == SIZED:
        row, runs = _best_size(prices, flow, dual, usual_multiplier)
        on_length = runs * table[row, MATERIAL] + _running_cost(
            prices, row, flow, dual * math.pow(flow, prices.exponent)
        )
        return runs * (table[row, PRICE] - table[row, MATERIAL]) / 1000.0, on_length / 1000.0, table[row, CROSSING]
    if prices.kind == STEPPED:
        (row, full), last = _stepped_size(prices, flow), len(table) - 1
        price, material = (
            full * table[last, PRICE] + table[row, PRICE],
            full * table[last, MATERIAL] + table[row, MATERIAL],
        )
        return (
            (price - material) / 1000.0,
            material / 1000.0,
            max(table[last if full else row, CROSSING], table[row, CROSSING]),
        )
    price = price_per_km(prices, flow) / 1000.0
    return price * (1.0 - prices.material_share), price * prices.material_share, 1.0


@inner
def price_per_km(prices: Prices, flow: float) -> float:
    """On ground of multiplier 1, with no price on drop."""
    if prices.kind == FORMULA:
        if prices.exponent == 1.0:
            return prices.fixed + prices.scale * flow
        return prices.fixed + prices.scale * math.pow(flow, prices.exponent)
    table, last, row = prices.table, len(prices.table) - 1, 0
    if prices.kind == STEPPED:
        row, full = _stepped_size(prices, flow)
        return float(full * table[last, PRICE] + table[row, PRICE])
    if prices.kind == SIZED:
        row, runs = _best_size(prices, flow, 0.0, 1.0)
        return float(runs * table[row, PRICE] + _running_cost(prices, row, flow, 0.0))
    while row < last - 1 and table[row + 1, 0] < flow:
        row += 1
    slope = (table[row + 1, 1] - table[row, 1]) / (table[row + 1, 0] - table[row, 0])
    return float(table[row, 1] + slope * (flow - table[row, 0]))


@inner
def _stepped_size(prices: Prices, flow: float) -> tuple[int, int]:
    """The size that takes what is left of a flow, and the full runs of the largest that go beside it."""
    table, last, row = prices.table, len(prices.table) - 1, 0
    flow /= 1.0 + CAPACITY_TOLERANCE
    full = max(math.ceil(flow / table[last, CAPACITY]) - 1, 0)
    while row < last and table[row, CAPACITY] < flow - full * table[last, CAPACITY]:
        row += 1
    return row, full


@inner
def _best_size(prices: Prices, flow: float, dual: float, multiplier: float) -> tuple[int, float]:
    """The row, and 1. If none has the capacity, which `max_flow` forbids, the largest and the runs that it needs."""
    table, best, least, largest = prices.table, -1, np.inf, 0
    drop_price = dual * math.pow(flow, prices.exponent) if dual > 0.0 else 0.0
    for row in range(len(table)):
        largest = row if table[row, CAPACITY] > table[largest, CAPACITY] else largest
        if flow <= table[row, CAPACITY] * (1.0 + CAPACITY_TOLERANCE):
            cost = multiplier * (table[row, PRICE] - table[row, MATERIAL]) + table[row, MATERIAL]
            cost += _running_cost(prices, row, flow, drop_price)
            if cost < least:
                best, least = row, cost
    return (best, 1.0) if best >= 0 else (largest, flow / table[largest, CAPACITY])


@inner
def _running_cost(prices: Prices, row: int, flow: float, drop_price: float) -> float:
    return float(drop_price * prices.table[row, DROP] + prices.table[row, LOSS] * flow * flow)


def design_flows(problem: Problem, loads: Floats) -> Floats:
    """For each row of the fields of a `Load`."""
    return _design_flows(typed_prices(problem.prices), np.ascontiguousarray(loads))


@kernel
def _design_flows(prices: Prices, loads: Floats) -> Floats:
    flows = np.empty(len(loads))
    for row in range(len(loads)):
        flows[row] = design_flow(prices, of_row(loads, row))
    return flows
