"""What turns within a line cost, how they are limited, and where finished lines have them."""

from typing import NamedTuple

import numpy as np

from .arrays import Bools, Floats, Ints

LEAST_TURN = 0.01  # degrees: a vertex that turns less is no bend
STRAIGHT_SLACK_M = 1e-3


class Bends(NamedTuple):
    """The rules for bends. Angles are degrees off straight ahead."""

    per_bend: float = 0.0
    per_degree: float = 0.0
    max_bend: float = 180.0
    min_straight: float = 0.0  # metres between two bends
    one_turn_m: float = 0.0  # bends that are closer together than this count as one toward `max_bend`

    @property
    def are_limited(self) -> bool:
        return self.max_bend < 180 or self.min_straight > 0

    def is_too_sharp(self, turns: "Turns", slack: float = 0.0) -> Bools:
        return self.turned(turns) > self.max_bend + slack

    def turned(self, turns: "Turns") -> Floats:
        """The most that a line turns over each bend and any of those less than `one_turn_m` before it.

        >>> corner = np.array([[0.0, 0], [9, 0], [10, 1], [10, 9]])
        >>> Bends(one_turn_m=10).turned(turns_of(corner, np.zeros(4, int))).tolist()
        [45.0, 90.0]
        """
        most, total, at = turns.angle.copy(), turns.leftward.copy(), np.arange(len(turns.line))
        back = 1
        while len(at := at[at >= back]):
            apart = turns.along_m[at] - turns.along_m[at - back]
            at = at[(turns.line[at] == turns.line[at - back]) & (apart < self.one_turn_m - STRAIGHT_SLACK_M)]
            total[at] += turns.leftward[at - back]
            most[at], back = np.maximum(most[at], np.abs(total[at])), back + 1
        return most

    def cost(self, angles: Floats) -> Floats:
        return self.per_bend + self.per_degree * angles


class Turns(NamedTuple):
    """The bends of some lines, in order along each."""

    line: Ints
    xy: Floats
    along_m: Floats
    leftward: Floats  # degrees; below 0 for a turn to the right

    @property
    def angle(self) -> Floats:
        return np.abs(self.leftward)


def turns_of(xy: Floats, line: Ints) -> Turns:
    """The bends of polylines whose vertices come one line after another.

    >>> turns_of(np.array([[0.0, 0], [3, 0], [5, 0], [5, 4]]), np.zeros(4, int))[2:]
    (array([5.]), array([90.]))
    """
    steps = np.diff(xy[:, 0] + 1j * xy[:, 1])
    real = np.flatnonzero((np.diff(line) == 0) & (np.abs(steps) > 1e-6))
    steps, line, reached = steps[real], line[real], np.cumsum(np.r_[0.0, np.abs(steps[real])])
    angle = np.angle(steps[1:] / steps[:-1], deg=True)
    at = np.flatnonzero((np.diff(line) == 0) & (np.abs(angle) > LEAST_TURN)) + 1
    return Turns(line[at], xy[real[at]], reached[at] - reached[line.searchsorted(line[at])], angle[at - 1])
