"""A circuit with its sizes."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...model.arrays import Bools, Floats, Ints
from ...physics.circuit import TOLERANCE, Linear, State, excess
from ...physics.pipe_state import PipeState
from ...physics.sizes import Sizes
from ...solver.api.sizing import relax
from .supply import Supply
from .wiring import Wiring


@dataclass(frozen=True, eq=False)
class Sized:
    """A circuit with an option for each link."""

    wiring: Wiring
    sizes: Sizes
    prices: Floats  # of each link and option; inf where the size is settled and this is another
    state: State
    supply: Supply | None = None
    unheeding: State | None = None  # in the cheapest sizes, if their losses took a sink past its capacity
    others: tuple[Sized, ...] = ()  # the same sizes in the further load cases

    @property
    def cases(self) -> tuple[Sized, ...]:
        return (self, *self.others)

    @cached_property
    def excess(self) -> float:
        beyond = np.zeros(0) if self.supply is None else self.supply.shares(self.state) - 1
        return excess(self.state) + float(beyond[beyond > TOLERANCE].sum()) + sum(one.excess for one in self.others)

    @cached_property
    def objective(self) -> float:
        return float(self.prices[np.arange(len(self.prices)), self.state.options].sum()) + self.state.loss_cost

    @property
    def options(self) -> Ints:
        """Of each line."""
        return self.state.options[self.wiring.links]

    def duals(self) -> Floats:
        """For each node, the dual of its limit by the convex relaxation. It holds within the node's pressure zone."""

        def relaxed(linear: Linear) -> Floats:
            cost = np.where(usable_options(self.prices, linear.load), self.prices + linear.loss, np.inf)
            parent, room = self.wiring.circuit.zones.parent, linear.room.clip(-1e6, 1e6)
            return relax(parent, cost, linear.drop, room, 3 * self.objective + 1).multipliers

        own = self.state.duals(relaxed) if isinstance(self.state, PipeState) else relaxed(self.state.linear())
        if self.wiring.circuit.against.any():
            own = own + relaxed(self._mirrored())
        return sum((one.duals() for one in self.others), own)

    def _mirrored(self) -> Linear:
        """The model of the limits toward which flow against the direction leads."""
        circuit, linear = self.wiring.circuit, self.state.linear()
        now = circuit.zones.along(linear.drop[np.arange(len(self.prices)), self.state.options])
        room = np.where(circuit.against, -self.state.under - now, np.inf)
        return linear._replace(drop=-linear.drop, room=room[:, None] + linear.drop)


def usable_options(prices: Floats, load: Floats) -> Bools:
    """The options that are within their ratings or, for a link that has none, the least beyond them."""
    load = np.where(prices < np.inf, load, np.inf)
    return np.asarray((prices < np.inf) & (load <= load.min(axis=1, keepdims=True).clip(1) + TOLERANCE))
