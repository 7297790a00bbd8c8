"""What each station does to the flow."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..model.arrays import Floats
from ..model.stations import BOOSTER
from ..model.units import BAR
from .circuit import Circuit
from .hydraulics import Hydraulics


class Duties(NamedTuple):
    flow: Floats
    inlet_barg: Floats
    outlet_barg: Floats
    ratio: Floats  # of absolute pressures; 0 for a regulator
    power_kw: Floats
    unpaid_kw: Floats  # beyond what an earlier phase has installed


def duties_of(model: Hydraulics, circuit: Circuit, near: Floats, far: Floats, air: Floats) -> Duties:
    """From the potentials on each station's two sides."""
    is_inward = model.physics.sign * circuit.ways[circuit.stations.nodes] > 0
    inlet, outlet = (model.fluid.pressure(np.where(is_inward, *sides)) for sides in ((far, near), (near, far)))
    flows, is_booster = circuit.flows[circuit.stations.nodes], circuit.stations.kinds == BOOSTER
    power = np.where(is_booster, model.kilowatts(flows, inlet, outlet), 0.0)
    unpaid = (power - np.nan_to_num(circuit.stations.built_kw)).clip(0)
    return Duties(
        flows, (inlet - air) / BAR, (outlet - air) / BAR, outlet / inlet.clip(1.0) * is_booster, power, unpaid
    )
