"""How much less than the sum of their own peaks some customers draw together."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..errors import InputError
from . import values
from .arrays import Floats

POWERS = {"rusck": 0.5, "kerber": 0.75}
FORMS = "rusck:0.2, kerber:0.1, winter, points such as 1=1,10=0.5,100=0.3, or a table of customers and factor"


class Diversity(NamedTuple):
    """A coincidence factor for each number of customers. It never rises with that number."""

    name: str  # of a formula, or "" for a table
    least: float = 0.0
    points: tuple[tuple[float, float], ...] = ()

    def factors(self, customers: Floats) -> Floats:
        """1 for no customer. A table is linear between its points, and level after the last.

        >>> Diversity("rusck", 0.2).factors(np.array([0.0, 1.0, 4.0])).round(9).tolist()
        [1.0, 1.0, 0.6]
        """
        count = np.maximum(customers, 1.0)
        if self.name == "winter":
            found = 0.4497 + 0.5512 / (1 + (count / 53.84) ** 1.763)
        elif self.name:
            found = self.least + (1 - self.least) / count ** POWERS[self.name]
        else:
            found = np.interp(count, *np.transpose(self.points))
        return np.where(customers < 0.5, 1.0, found)

    def __str__(self) -> str:
        if self.name:
            return f"{self.name}:{self.least!r}" if self.name in POWERS else self.name
        return ",".join(f"{count:.0f}={factor!r}" for count, factor in self.points)

    @classmethod
    def of_points(cls, points: list[tuple[float, float]], name: str) -> Diversity:
        """A table that starts above one customer is led in from a factor of 1."""
        counts, factors = np.transpose(points := sorted(points))
        if counts[0] < 1 or (counts % 1).any() or not np.diff(counts).all():
            raise InputError(f"The customers in {name} must be whole numbers of 1 or more, each given once.")
        if not (factors.min() > 0 and factors.max() <= 1) or (np.diff(factors) > 0).any():
            raise InputError(
                f"The factors in {name} must be above 0 and at most 1, and must not rise with the customers.",
                remedy="Give the peak of a group over the sum of its own peaks, such as 0.3, and not the inverse.",
            )
        return cls("", points=tuple([(1.0, 1.0)] * bool(counts[0] > 1) + points))

    @classmethod
    def of_text(cls, text: str, name: str) -> Diversity | None:
        """None for text that is no formula and no list of points."""
        kind, _, least = (part.strip() for part in text.lower().partition(":"))
        if kind in POWERS:
            share = values.fraction(least, f"The G of {kind}:G in {name}")
            if not 0 < share <= 1:
                raise InputError(f"The G of {kind}:G in {name} must be above 0 and at most 1, as in {kind}:0.2.")
            return cls(kind, share)
        if text.lower().strip() == "winter":
            return cls("winter")
        return cls.of_points(values.points(text, name), name) if values.is_points(text) else None
