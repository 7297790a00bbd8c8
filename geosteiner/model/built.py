"""What earlier phases have paid for, besides their lines."""

from dataclasses import dataclass, field

import numpy as np

from .arrays import Floats


def _nowhere() -> Floats:
    return np.zeros((0, 2))


@dataclass(frozen=True)
class Built:
    """The places of the terminals, tie-ins and sinks that any earlier phase has used."""

    terminals: Floats = field(default_factory=_nowhere)
    tie_ins: Floats = field(default_factory=_nowhere)
    sinks: Floats = field(default_factory=_nowhere)
    loads: Floats = field(default_factory=lambda: np.zeros(0))  # the most that each of those sinks has taken
