"""What terminals ask of a network, in the form in which it adds up."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .arrays import Bools, Floats, Ints
from .diversity import Diversity
from .forest import gather


@dataclass(frozen=True)
class Loads:
    """An entry for each terminal, or for each point or group that serves some."""

    sums: Floats  # of the customers' own peaks
    customers: Floats
    diversity: Diversity | None = None
    cases: Floats | None = None  # signed, in a column for each load case; `sums` has the greatest of each row

    def with_cases(self, cases: Floats) -> Loads:
        return replace(self, sums=np.abs(cases).max(axis=1), cases=cases)

    def in_case(self, case: int) -> Loads:
        """Its flows are negative where they lead away from the sink."""
        return self if self.cases is None else replace(self, sums=self.cases[:, case], cases=None)

    @property
    def greatest_cases(self) -> Ints:
        return np.zeros(len(self.sums), np.int64) if self.cases is None else np.abs(self.cases).argmax(axis=1)

    @property
    def in_greatest_case(self) -> Floats:
        """`sums` with their signs."""
        return self.sums if self.cases is None else self.cases[np.arange(len(self.sums)), self.greatest_cases]

    @property
    def signed_flows(self) -> Floats:
        return np.where(self.in_greatest_case < 0, -self.flows, self.flows)

    @property
    def flows(self) -> Floats:
        """For which a line, a station or a sink is sized."""
        return self.sums if self.diversity is None else self.sums * self.diversity.factors(self.customers)

    @property
    def together(self) -> float:
        return float(self.grouped(np.zeros(len(self.sums), np.int64), 1).flows[0])

    def __getitem__(self, which: Ints | Bools) -> Loads:
        cases = None if self.cases is None else self.cases[which]
        return replace(self, sums=self.sums[which], customers=self.customers[which], cases=cases)

    def grouped(self, groups: Ints, count: int) -> Loads:
        """Of each of so many groups. An entry whose group is negative is in none."""
        kept = groups >= 0
        return self._summed(lambda part: np.bincount(groups[kept], part[kept], count).astype(np.float64))

    def gathered(self, parent: Ints) -> Loads:
        """At each point of a forest whose first points are these, with all that leads to it."""
        others = np.zeros(len(parent) - len(self.sums))
        if self.diversity is None and self.cases is None:
            return Loads(gather(parent, np.append(self.sums, others)), np.append(self.customers, others))
        return self._summed(lambda part: gather(parent, np.append(part, others)))

    def _summed(self, add: Callable[[Floats], Floats]) -> Loads:
        """Flows that cancel leave no dust."""
        found = replace(self, sums=add(self.sums), customers=add(self.customers))
        if self.cases is None:
            return found
        cases = np.column_stack([add(case) for case in self.cases.T])
        return found.with_cases(np.where(np.abs(cases) > 1e-12 * found.sums[:, None], cases, 0.0))

    def nodal(self, parent: Ints, case: int = 0) -> Floats:
        """What must enter at each point of such a forest for every step to carry its flow. It may be negative."""
        if self.cases is not None:
            return self.in_case(case).nodal(parent)
        if self.diversity is None:
            return np.append(self.sums, np.zeros(len(parent) - len(self.sums)))
        flows = self.gathered(parent).flows
        return np.asarray(flows - np.bincount(parent[parent >= 0], flows[parent >= 0], len(parent)))
