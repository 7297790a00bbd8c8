"""The sizes in which the stations between two levels are built."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .arrays import Array, Floats, Ints
from .tolerances import CAPACITY_TOLERANCE

ELECTRIC = ("rating_kva", "uk_percent", "no_load_loss_kw", "load_loss_kw")


@dataclass(frozen=True)
class StationList:
    names: list[str]
    capacities: Floats  # in the unit of the flows, on the lower level's side
    costs: Floats
    electric: dict[str, Floats]  # those of ELECTRIC that the list has
    is_apparent: bool  # whether a capacity bounds the apparent power
    rows: list[dict[str, Any]]  # as plain values, from which it can be read again

    def chosen(self, loads: Floats) -> Ints:
        """The cheapest size for each load, or else the largest."""
        fits = loads[:, None] <= self.capacities * (1 + CAPACITY_TOLERANCE)
        order = np.lexsort((-self.capacities, self.costs))
        return np.where(fits.any(axis=1), order[fits[:, order].argmax(axis=1)], self.capacities.argmax())

    def steps(self, most: int) -> tuple[Floats, Floats]:
        """The rising capacities and the prices of up to `most` sizes that are the cheapest for some load."""
        useful = np.unique(self.chosen(self.capacities))
        useful = useful[self.capacities[useful].argsort()]
        useful = useful[np.unique(np.linspace(0, len(useful) - 1, most).round().astype(np.int64))]
        return self.capacities[useful], self.costs[useful]

    def absorbed_kva(self, sizes: Ints, passing_kva: Floats) -> Array:
        """The complex power that transformers of these sizes take themselves."""
        if "rating_kva" not in self.electric:
            return np.zeros(len(sizes), complex)
        rating, uk, idle, copper = (self.electric.get(name, 0 * self.costs)[sizes] for name in ELECTRIC)
        reactive = np.sqrt(((uk / 100 * rating) ** 2 - copper**2).clip(0))
        return np.asarray(idle + (copper + 1j * reactive) * (passing_kva / rating) ** 2)
