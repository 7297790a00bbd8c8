"""What slopes cost, and how steep they may be. Options give them in percent."""

from __future__ import annotations

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Any, NamedTuple

from ..errors import InputError
from . import values

MOST_POINTS = 16
Points = tuple[tuple[float, float], ...]


class Slopes(NamedTuple):
    """As rises for each metre."""

    grade_factor: Points = ()
    side_factor: Points = ()
    max_grade: float = math.inf
    max_side: float = math.inf

    @property
    def are_limited(self) -> bool:
        return min(self.max_grade, self.max_side) < math.inf


def slopes_in(options: Any) -> Slopes | None:
    curves = options.grade_factor, options.side_slope_factor
    limits = options.max_grade, options.max_side_slope
    if not any(one is not None for one in (*curves, *limits)):
        return None
    grade, side = (tuple((x / 100, y) for x, y in values.points(one, "")) if one else () for one in curves)
    return Slopes(grade, side, *(math.inf if one is None else one / 100 for one in limits))


def read_curve(value: object, name: str) -> str:
    """Multipliers by slope, as text. They may also be given as a mapping or as pairs.

    >>> read_curve({0: 1, 20: 1.3}, "grade_factor"), read_curve("20%=1.3, 0%=1", "grade_factor")
    ('0=1,20=1.3', '0=1,20=1.3')
    """
    pairs = list(value.items()) if isinstance(value, Mapping) else value
    if isinstance(pairs, list | tuple) and all(isinstance(one, list | tuple) and len(one) == 2 for one in pairs):
        pairs = ",".join(f"{slope}={factor}" for slope, factor in pairs)
    example = "such as 0=1,20=1.3,50=3"
    if not isinstance(pairs, str) or not values.is_points(pairs := pairs.replace("%", "")):
        raise InputError(
            f"{name} must be pairs of a slope in percent and a multiplier, {example}, not {values.shown(value)}."
        )
    points = sorted(values.points(pairs, name))
    if not 2 <= len(points) <= MOST_POINTS or any(one[0] == other[0] for one, other in pairwise(points)):
        raise InputError(f"{name} needs from 2 to {MOST_POINTS} different slopes, {example}.")
    if points[0][0] < 0 or min(factor for _, factor in points) <= 0:
        raise InputError(
            f"{name} needs slopes of 0 or more, and multipliers above 0.",
            remedy="A slope costs the same uphill and downhill.",
        )
    if points[-1][1] < points[-2][1]:
        raise InputError(
            f"The last piece of {name} falls, and as it goes on it would make steep ground free.",
            remedy="Add a last point with the same multiplier.",
        )
    return ",".join(f"{slope:.12g}={factor:.12g}" for slope, factor in points)


def read_percent(value: object, name: str) -> float:
    """A slope, with or without its sign of percent."""
    return values.positive(value.strip().removesuffix("%") if isinstance(value, str) else value, name)
