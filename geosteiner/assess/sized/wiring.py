"""How a priced layout's points and lines stand for a circuit's nodes and links."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.arrays import Floats, Ints
from ...physics.circuit import Circuit
from .heights import NO_VOIDS, Survey, Voids


class Wiring(NamedTuple):
    """A circuit of a layout's connected nodes."""

    circuit: Circuit
    points: Ints  # the layout's point of each node
    links: Ints  # the node of each line
    slope_lengths: Floats  # of each line
    along_m: Floats  # of each point from its line's start, on the map
    survey: Survey | None = None  # in a study with an elevation model
    voids: Voids = NO_VOIDS

    def on_links(self, amounts: Floats) -> Floats:
        """The lines' amounts, with 0 for the links that are no lines."""
        spread = np.zeros((len(self.points), *amounts.shape[1:]))
        spread[self.links] = amounts
        return spread
