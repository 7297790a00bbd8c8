"""The power that passes each sink of an electric network, with what the lines take."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...model.arrays import Array, Bools, Floats, Ints
from ...model.capacities import Capacities
from ...physics.circuit import State
from ...physics.power import PowerState

if TYPE_CHECKING:
    pass


class Supply(NamedTuple):
    """Arrays have an entry for each sink of `Capacities`, but for `sink`."""

    capacities: Capacities
    sink: Ints  # of each of the circuit's nodes
    flows: Floats  # the signed sum of those that it serves
    is_limited: Bools

    def powers(self, state: State) -> Array:
        """Complex watts."""
        assert isinstance(state, PowerState)
        circuit, each = state.cables.circuit, state.cables.grid.power
        powers, roots = self.flows * each, circuit.parent < 0
        np.add.at(powers, self.sink[roots], (state.supplies - each * circuit.signed_flows)[roots])
        return powers

    def loads(self, state: State) -> Floats:
        """In the unit of the flows. Losses make no room at a sink that takes power in."""
        assert isinstance(state, PowerState)
        powers, each = self.powers(state), state.cables.grid.power
        measured = np.where(self.capacities.is_apparent, np.abs(powers) / abs(each), np.abs(powers.real) / each.real)
        return np.maximum(measured, np.abs(self.flows))

    def shares(self, state: State) -> Floats:
        """The share of each sink's capacity that is in use; 0 where it has no limit to keep."""
        return np.asarray(self.is_limited * self.loads(state) / self.capacities.capacity.clip(1e-300))

    def burdens(self, state: State) -> Floats:
        """For each link and option, the share of its sink's capacity that it would take, to first order."""
        assert isinstance(state, PowerState)
        grid, powers = state.cables.grid, self.powers(state)
        way = np.where(self.capacities.is_apparent, np.exp(1j * np.angle(powers)), 1.0)
        watts = self.capacities.capacity.clip(1e-300) * (grid.power / way).real
        return np.asarray(-grid.sign * (state.absorbed() / way[self.sink, None]).real / watts[self.sink, None])
