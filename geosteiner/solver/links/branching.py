"""Branch and bound for set partitioning, within a fixed number of simplex iterations.

HiGHS solves the linear programs. Its own search spends seconds on cuts that gain little here, and stops only by time.
"""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from scipy.sparse import vstack

from ...model.arrays import Array, Floats, Ints
from ...model.clock import Clock

WHOLE = 1e-6  # a value this near to 0 or 1 is that
LEAST_GAIN = 2e-6  # of the cost
PRICED_AT_ONCE, MOST_COLUMNS = 300, 1200
ITERATIONS_FOR_A_NODE = 15  # what one costs beyond its own

# For the values of some columns: the rows that they break, each of which allows a sum of 1, and the price of more.
Separator = Callable[[Ints, Floats], tuple[Any, Floats]]


class Partitioning:
    """Take columns of `matrix` so that each of its first `count` rows sums to 1, and the rest keep their `ceilings`."""

    def __init__(self, matrix: Any, costs: Floats, count: int, ceilings: Floats, separate: Separator) -> None:
        self.matrix, self.costs, self.count, self._separate = matrix, costs, count, separate
        self._lower, self._upper = np.r_[np.ones(count), -np.inf + ceilings], np.r_[np.ones(count), ceilings]
        self._soft: list[tuple[Any, Floats]] = []
        self._spent = 0

    def improved(self, start: Ints, ceiling: float, iterations: int, clock: Clock) -> Ints | None:
        """The best columns found that cost less than the `start`, whose cost is `ceiling`."""
        # HiGHS fixes its number of threads at a thread's first run, so the caller's thread is left to the caller.
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(self._branch, start, ceiling, iterations, clock).result()

    def _branch(self, start: Ints, ceiling: float, iterations: int, clock: Clock) -> Ints | None:
        if (relaxed := self._relaxed(start, 4 * iterations, clock)) is None or relaxed[1] > ceiling * (1 - LEAST_GAIN):
            return None
        reduced, bound = relaxed
        columns = np.argsort(reduced, kind="stable")[:MOST_COLUMNS]
        self._begin(np.union1d(start, columns[reduced[columns] < ceiling - bound]))
        members, best = self.matrix[: self.count][:, self._columns].toarray() > 0, None
        every, limit = np.arange(members.shape[1], dtype=np.int32), self._spent + iterations
        # Each node has its parent's bound and the columns that it allows. A dive ends at the best bound left.
        waiting: list[tuple[float, Array]] = [(bound, np.ones(len(every), bool))]
        is_diving = True
        while waiting and self._spent < limit and not clock.lacks():
            bound, allowed = waiting.pop(-1 if is_diving else int(np.argmin([one[0] for one in waiting])))
            is_diving, cutoff = False, ceiling * (1 - LEAST_GAIN)
            if bound >= cutoff:
                continue
            self._highs.changeColsBounds(len(every), every, np.zeros(len(every)), np.where(allowed, np.inf, 0.0))
            self._highs.setOptionValue("objective_bound", cutoff)
            if (bound := self._solved()) >= cutoff:
                continue
            solution = self._highs.getSolution()
            values = np.array(solution.col_value[: len(every)])
            if (abs(values - values.round()) < WHOLE).all():
                best, ceiling = self._columns[values > 0.5], bound
                continue
            allowed = allowed & (np.array(solution.col_dual[: len(every)]) < cutoff - bound)
            waiting += [(bound, allowed & side) for side in _sides(members, values)]
            is_diving = True
        return best

    def _relaxed(self, start: Ints, iterations: int, clock: Clock) -> tuple[Floats, float] | None:
        """Reduced costs and the bound of the linear program, to which columns are added as they gain."""
        self._begin(start)
        while (bound := self._solved()) < np.inf:
            duals = np.array(self._highs.getSolution().row_dual)
            reduced, row = self.costs - duals[: len(self._lower)] @ self.matrix, len(self._lower)
            for rows, _ in self._soft:
                reduced, row = reduced - duals[row : row + rows.shape[0]] @ rows, row + rows.shape[0]
            gaining = np.setdiff1d(np.flatnonzero(reduced < -LEAST_GAIN * bound / self.count), self._columns)
            if not len(gaining) or self._spent > iterations or clock.lacks():
                return reduced, bound
            self._add(gaining[np.argsort(reduced[gaining], kind="stable")[:PRICED_AT_ONCE]])
        return None

    def _begin(self, columns: Ints) -> None:
        import highspy

        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("threads", 1)
        self._highs.setOptionValue("presolve", "off")
        self._highs.addRows(len(self._lower), self._lower, self._upper, 0, np.zeros(len(self._lower), np.int32), [], [])
        soft, self._soft = self._soft, []
        self._columns, self._places = np.zeros(0, np.int64), np.zeros(0, np.int64)  # among the program's own
        self._add(columns)
        for rows, prices in soft:
            self._add_soft(rows, prices)

    def _add(self, columns: Ints) -> None:
        part = vstack([self.matrix[:, columns], *(rows[:, columns] for rows, _ in self._soft)], format="csc")
        count = len(columns)
        self._columns = np.r_[self._columns, columns]
        self._places = np.r_[self._places, self._highs.getNumCol() + np.arange(count)]
        entries = part.nnz, part.indptr[:-1].astype(np.int32), part.indices.astype(np.int32), part.data
        self._highs.addCols(count, self.costs[columns], np.zeros(count), np.full(count, np.inf), *entries)

    def _add_soft(self, rows: Any, prices: Floats) -> None:
        part, count, first = rows[:, self._columns].tocsr(), len(prices), self._highs.getNumRow()
        entries = part.nnz, part.indptr[:-1].astype(np.int32), self._places[part.indices].astype(np.int32), part.data
        self._highs.addRows(count, np.full(count, -np.inf), np.ones(count), *entries)
        each = np.arange(count, dtype=np.int32)
        self._highs.addCols(
            count, prices, np.zeros(count), np.full(count, np.inf), count, each, first + each, -np.ones(count)
        )
        self._soft.append((rows.tocsc(), prices))

    def _solved(self) -> float:
        """The cost with every soft row that binds; inf if there is no solution."""
        while True:
            self._highs.run()
            info = self._highs.getInfo()
            self._spent += info.simplex_iteration_count + ITERATIONS_FOR_A_NODE
            if self._highs.getModelStatus().name != "kOptimal":
                return np.inf
            values = np.array(self._highs.getSolution().col_value)[self._places]
            rows, prices = self._separate(self._columns[values > WHOLE], values[values > WHOLE])
            if not len(prices):
                return float(info.objective_function_value)
            self._add_soft(rows, prices)


def _sides(members: Array, values: Floats) -> tuple[Array, Array]:
    """The columns that each of two branches allows, the likelier last: two rows apart or together (Ryan and Foster)."""
    split = np.flatnonzero((values > WHOLE) & (values < 1 - WHOLE))
    rows = np.flatnonzero(members[:, split].any(axis=1))
    shares = members[np.ix_(rows, split)]
    together = (shares * values[split]) @ shares.T
    doubt = np.where((together > 10 * WHOLE) & (together < 1 - 10 * WHOLE), abs(together - 0.6), np.inf)
    if np.isfinite(doubt).any():
        one, other = members[rows[list(np.unravel_index(doubt.argmin(), doubt.shape))]]
        return ~(one & other), one == other
    is_it = np.arange(len(values)) == split[values[split].argmax()]
    return ~is_it, is_it | ~members[members[:, is_it][:, 0]].any(axis=0)
