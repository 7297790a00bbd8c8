"""The cheapest set of the feeders seen so far that serves each terminal once: a set-partitioning program."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_array, csc_array, hstack, vstack

from ...model.arrays import Array, Floats, Ints, ranges
from ...model.clock import Clock
from .branching import Partitioning
from .state import Instance


class Pool(NamedTuple):
    """Feeders as rows of links, filled up with -1. The first ends at a gate, and each later one at an earlier."""

    feeders: Array
    costs: Floats


def recombined(
    instance: Instance,
    pool: Pool,
    present: int,
    open_accounts: Array,
    per_conflict: float,
    iterations: int,
    clock: Clock,
) -> Ints | None:
    """A link for each terminal. The pool's first `present` feeders make a design, whose sinks alone are used.

    The program leaves out what does not add up by feeder, so the caller must score the answer.
    """
    count = len(instance.terminals)
    optional = np.flatnonzero(np.isfinite(instance.terminals["value"]))
    column, slot = np.nonzero(pool.feeders >= 0)
    link = pool.feeders[column, slot]
    ends = np.column_stack([instance.links["one"][link], instance.links["other"][link]]).ravel()
    members = _matrix(ends[ends < count], column.repeat(2)[ends < count], count, len(pool.costs)).sign()
    costs, limits, ceilings = _accounts(instance, pool, members, open_accounts)
    dropped = _matrix(optional, np.arange(len(optional)), count + len(ceilings), len(optional))
    matrix = hstack([vstack([members, limits]), dropped], format="csc")
    costs = np.r_[costs, instance.terminals["value"][optional]]
    usage = _matrix(link, column, len(instance.links), len(costs))
    left_out = len(pool.costs) + np.flatnonzero(members[:, :present].sum(axis=1)[optional] == 0)
    start = np.r_[np.arange(present), left_out]
    scale = 1e4 / (costs[start].sum() or 1.0)
    conflicts = _Conflicts(instance, usage, scale * per_conflict)
    ceiling = scale * costs[start].sum() + conflicts.among(start, np.ones(len(start)))[2].sum()
    program = Partitioning(matrix, scale * costs, count, ceilings, conflicts.separate)
    chosen = program.improved(start, ceiling, iterations, clock)
    return None if chosen is None else _links_of(instance, pool.feeders[chosen[chosen < len(pool.costs)]])


def _matrix(rows: Ints, columns: Ints, height: int, width: int) -> Any:
    return coo_array((np.ones(len(rows)), (rows.astype(np.int32), columns.astype(np.int32))), (height, width)).tocsc()


def _accounts(instance: Instance, pool: Pool, members: Any, is_open: Array) -> tuple[Floats, Any, Floats]:
    """Each feeder's cost with its accounts' charges, and the rows and ceilings of their limits."""
    accounts, costs, rows, ceilings = instance.accounts, pool.costs.copy(), [], []
    first = instance.gates["account"][instance.links["other"][pool.feeders[:, 0]] - len(instance.terminals)]
    flows, passes = instance.terminals["flow"] @ members, np.zeros((len(accounts), len(costs)), bool)
    if len(factors := instance.prices.diversity):  # each feeder at the diversity of the largest sink that there may be
        flows = flows * factors[-1]
    at, lines = first.copy(), instance.links["lines"][pool.feeders[:, 0]].round()
    while len(going := np.flatnonzero(at >= 0)):
        passes[at[going], going], at[going] = True, accounts["onward"][at[going]]
    for number, account in enumerate(accounts):
        if not is_open[number]:
            costs[passes[number]] = np.inf
            continue
        costs += passes[number] * flows * account["per_flow"] + (first == number) * lines * account["per_feeder"]
        unit = instance.rules["usual_flow"][0]
        rows += [passes[number] * flows / unit, (first == number) * lines]
        ceilings += [(account["capacity"] - account["load"]) / unit, account["max_feeders"]]
    binds = np.isfinite(ceilings)
    return costs, csc_array(np.reshape(rows, (len(rows), len(costs))).astype(float)[binds]), np.array(ceilings)[binds]


class _Conflicts:
    """Finds the pairs of links in conflict that some feeders use more than once between them, each pair once."""

    def __init__(self, instance: Instance, usage: Any, per_conflict: float) -> None:
        self._instance, self._usage, self._by_link, self._price = instance, usage, usage.tocsr(), per_conflict
        self._known: Ints = np.zeros(0, np.int64)

    def among(self, columns: Ints, values: Floats) -> tuple[Ints, Ints, Floats]:
        shares, first = self._usage[:, columns] @ values, self._instance.first_conflict
        used = np.flatnonzero(shares > 0.5)
        owner, at = ranges(first[used], first[used + 1])
        link, other = used[owner], self._instance.conflicts["link"][at].astype(np.int64)
        found = (shares[link] + shares[other] > 1.01) & ((link < other) | (shares[other] <= 0.5))
        return link[found], other[found], self._price * self._instance.conflicts["weight"][at[found]].astype(float)

    def separate(self, columns: Ints, values: Floats) -> tuple[Any, Floats]:
        if not len(self._instance.conflicts):
            return None, np.zeros(0)
        link, other, prices = self.among(columns, values)
        keys = np.minimum(link, other) * len(self._instance.links) + np.maximum(link, other)
        is_new = ~np.isin(keys, self._known)
        self._known = np.r_[self._known, keys[is_new]]
        return self._by_link[link[is_new]] + self._by_link[other[is_new]] if is_new.any() else None, prices[is_new]


def _links_of(instance: Instance, feeders: Array) -> Ints:
    chosen = np.full(len(instance.terminals), -1)
    for link in feeders[feeders >= 0].tolist():
        one, other = instance.links["one"][link], instance.links["other"][link]
        chosen[one if chosen[one] < 0 else other] = link
    return chosen
