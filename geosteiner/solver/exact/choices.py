"""A mixed-integer program built piece by piece, and its part for sinks' accounts and terminals that may be left out."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_array

from ...model.arrays import Array, Floats, Ints
from ...model.problem import Problem
from ...model.tolerances import CAPACITY_TOLERANCE
from .budget import Budget
from .highs import MixedProgram, minimise

Terms = tuple[Ints | int, Ints, Floats | float]  # rows within a block, columns and coefficients, which broadcast


class Builder:
    def __init__(self) -> None:
        self._columns: list[Array] = []
        self._entries: list[Array] = []
        self._rows: list[Array] = []

    def columns(self, costs: Floats, greatest: Floats | float = 1.0, *, whole: bool = True) -> Ints:
        first = sum(map(len, self._columns))
        self._columns.append(np.column_stack(np.broadcast_arrays(costs, greatest, whole)))
        return first + np.arange(len(costs))

    def rows(self, count: int, lower: Floats | float, upper: Floats | float, *terms: Terms) -> None:
        first = sum(map(len, self._rows))
        self._rows.append(np.column_stack([np.broadcast_to(bound, count) for bound in (lower, upper)]))
        self._entries += [np.column_stack(np.broadcast_arrays(first + row, *rest)) for row, *rest in terms]

    def solve(self, ceiling: float, budget: Budget) -> tuple[float, Floats | None]:
        """A lower bound and the best values found. Some solution costs about `ceiling`."""
        (costs, greatest, whole), (lower, upper) = np.concatenate(self._columns).T, np.concatenate(self._rows).T
        row, column, value = np.concatenate(self._entries).T
        matrix = coo_array((value, (row.astype(np.int64), column.astype(np.int64))), (len(lower), len(costs))).tocsc()
        model = MixedProgram(costs.copy(), matrix, lower.copy(), upper.copy(), greatest.copy(), whole > 0)
        return minimise(model, ceiling or 1.0, budget, None)


def add_dropping(program: Builder, problem: Problem) -> tuple[Ints, Ints]:
    """The terminals that may be left out, and a column for each that says so."""
    values = np.full(len(problem.xy), np.inf) if problem.values is None else problem.values
    optional = np.flatnonzero(np.isfinite(values))
    return optional, program.columns(values[optional])


def add_accounts(program: Builder, problem: Problem, account: Ints, feeders: Terms, loads: Terms) -> None:
    """Charge and limit the sinks. The rows of the terms are places in `account`, which has each feeder's."""
    if (accounts := problem.accounts) is None:
        return
    account = np.where(accounts["onward"][account] >= 0, accounts["onward"][account], account)
    count, each, (at, lines, counted) = len(accounts), np.arange(len(accounts)), feeders
    used = program.columns(accounts["cost"])
    program.rows(count, accounts["is_used"].astype(float), 1.0, (each, used, 1.0))
    program.rows(1, 0.0, problem.max_sinks, (0, used, 1.0))
    program.rows(
        len(lines),
        -np.inf,
        0.0,
        *((np.arange(len(lines)), *term) for term in [(lines, 1.0), (used[account[at]], -1.0)]),
    )
    load = program.columns(accounts["per_flow"], np.inf, whole=False)
    program.rows(count, accounts["load"], accounts["load"], (each, load, 1.0), (account[loads[0]], loads[1], -loads[2]))
    most = np.minimum(accounts["capacity"] * (1 + CAPACITY_TOLERANCE), accounts["load"] + problem.flows.sum())
    program.rows(count, -np.inf, 0.0, (each, load, 1.0), (each, used, -most))
    number = program.columns(accounts["per_feeder"], accounts["max_feeders"], whole=False)
    program.rows(count, 0.0, 0.0, (each, number, -1.0), (account[at], lines, counted))
