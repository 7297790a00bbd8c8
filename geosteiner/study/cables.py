"""Whether a list of cables suits a study's voltage and distances."""

import math

import numpy as np
import shapely

from ..costs.catalogue import CatalogueCost
from ..costs.columns import RATED_VOLTAGE
from ..errors import InputError, first_few
from ..model.physics import Electricity
from ..model.study import Study

# Farads per km that are typical of a cable, and of an overhead line, which has more than this reactance.
CABLE_FARADS, OVERHEAD_FARADS, OVERHEAD_OHMS = 300e-9, 12e-9, 0.25
# Charging matters if it takes this share of a rating, or raises the voltage by this share.
CHARGING_SHARE, CHARGING_RISE = 0.1, 0.0025


def check_voltage(physics: Electricity, cost: CatalogueCost, name: str) -> None:
    rated = zip(cost.sizes, cost.properties.get(RATED_VOLTAGE, ()), strict=False)
    weak = {size[0]: kilovolts for size, kilovolts in rated if kilovolts and kilovolts * 1000.001 < physics.volts}
    if weak:
        sizes = first_few([f'"{size}"' for size in weak])
        mend = "Use a list for that voltage" if len(weak) == len(cost.sizes) else "Remove those sizes"
        raise InputError(
            f"{name} rates {sizes} for at most {max(weak.values()):g} kV, but the voltage is {physics.voltage}.",
            remedy=f"{mend}.",
        )


def check_charging(physics: Electricity, cost: CatalogueCost, name: str, study: Study) -> None:
    """Refuse a list with no capacitances, if those of typical lines would change the design."""
    if "c_nf_per_km" in cost.properties:
        return
    _, metres = shapely.STRtree(study.sinks.geometry).query_nearest(study.terminals.geometry, return_distance=True)
    km = metres.max() / 1000
    ohms, ratings = (np.array(cost.properties[column], float) for column in ("x_ohm_per_km", "max_current_a"))
    siemens = 2 * math.pi * physics.hertz * km * np.where(ohms > OVERHEAD_OHMS, OVERHEAD_FARADS, CABLE_FARADS)
    amperes = siemens * physics.volts / math.sqrt(3)
    if (amperes > CHARGING_SHARE * ratings).any() or (siemens * ohms * km / 2 > CHARGING_RISE).any():
        raise InputError(
            f"{name} gives no capacitance, but at {physics.voltage} a line of {km:.0f} km draws about "
            f"{amperes.max():.0f} A to charge.",
            remedy='Add the column "c_nf_per_km", with 0 if charging is compensated.',
        )
