"""What terminals ask of a network, in the form in which it adds up."""

from __future__ import annotations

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

    @property
    def flows(self) -> Floats:
        """For which a line, a station or a sink is sized."""
        return self.sums if self.diversity is None else self.sums * self.diversity.factors(self.customers)

    @property
    def together(self) -> float:
        return float(self.grouped(np.zeros(len(self.sums), np.int64), 1).flows[0])

    def __getitem__(self, which: Ints | Bools) -> Loads:
        return replace(self, sums=self.sums[which], customers=self.customers[which])

    def grouped(self, groups: Ints, count: int) -> Loads:
        """Of each of so many groups. An entry whose group is negative is in none."""
        kept = groups >= 0
        sums, customers = (
            np.bincount(groups[kept], part[kept], count).astype(np.float64) for part in (self.sums, self.customers)
        )
        return replace(self, sums=sums, customers=customers)

    def gathered(self, parent: Ints) -> Loads:
        """At each point of a forest whose first points are these, with all that leads to it."""
        others = np.zeros(len(parent) - len(self.sums))
        customers = np.append(self.customers, others)
        customers = customers if self.diversity is None else gather(parent, customers)
        return replace(self, sums=gather(parent, np.append(self.sums, others)), customers=customers)

    def nodal(self, parent: Ints) -> Floats:
        """What must enter at each point of such a forest for every step to carry its flow. It may be negative."""
        if self.diversity is None:
            return np.append(self.sums, np.zeros(len(parent) - len(self.sums)))
        flows = self.gathered(parent).flows
        return np.asarray(flows - np.bincount(parent[parent >= 0], flows[parent >= 0], len(parent)))
