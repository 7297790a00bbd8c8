"""A heat network, as one pipe whose pressure is the difference between the supply and the return.

Both pipes climb the same hills, so heights bear only on what their walls must hold.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..costs.columns import HEAT_LOSS
from ..model import units
from ..model.arrays import Floats
from ..model.boosters import Boosters
from ..model.physics import Heat
from .circuit import Circuit
from .fluids import GRAVITY, hot_water
from .pipes import PipeSystem
from .sizes import Sizes

ABOVE_BOILING_PA = 0.5 * units.BAR  # or above the air, at the highest point


def return_at_rest(below_top_m: Floats, density: float, boiling_pa: float) -> Floats:
    """Gauge pascals in the return pipe, which keep its highest point full and from boiling."""
    return max(boiling_pa - units.ATMOSPHERE, 0.0) + ABOVE_BOILING_PA + below_top_m * density * GRAVITY


class HeatSystem(PipeSystem):
    pipes = 2

    def __init__(
        self, heat: Heat, sizes: Sizes, at_sinks: Floats, at_terminals: Floats, boosters: Boosters | None
    ) -> None:
        supply, back, ground = heat.kelvins
        density, viscosity, joules, self._boiling_pa = hot_water(supply, back)
        super().__init__(heat.as_liquid(density, viscosity), sizes, at_sinks, at_terminals, boosters, heat)
        self.flow_unit = str(heat.flow_unit)
        self.kg_s, self._above_ground_k = units.POWERS[self.flow_unit] / joules, (supply + back) / 2 - ground

    @property
    def limits_boosters(self) -> bool:
        """A booster that gave more than the plant would draw the return pipe below its pressure at rest."""
        return False

    def most_boosted(self, heights: Floats) -> Floats:
        return self._absolute("sink_pressure", self._at_sinks.min(), heights)

    def heights(self, circuit: Circuit) -> Floats:
        return np.zeros_like(circuit.profile.heights)

    def background(self, circuit: Circuit) -> Floats:
        """The return pipe's pressure at rest, from each plant's highest point."""
        heights, plant = circuit.profile.heights, circuit.sink[circuit.profile.link]
        tops = np.full(plant.max(initial=0) + 1, -np.inf)
        np.maximum.at(tops, plant, heights)
        return return_at_rest(tops[plant] - heights, self.head_density, self._boiling_pa)

    def heat_losses(self) -> Floats | None:
        per_kelvin = self.sizes.columns.get(HEAT_LOSS)
        return None if per_kelvin is None else per_kelvin * self.sizes.runs * self._above_ground_k / 1000

    def summary(self) -> dict[str, Any]:
        heat, found = self.given, super().summary()
        del found["checked"]["min_pressure"]
        found["checked"]["terminal_pressure"] = (
            f"Each terminal has at least {heat.terminal_pressure} between the pipes, after the friction in both."
        )
        text = f"heat at {heat.supply_temperature} and {heat.return_temperature}, with a pump of {heat.sink_pressure}"
        return found | {"text": text, "fluid": "water", "temperature_k": sum(heat.kelvins[:2]) / 2}
