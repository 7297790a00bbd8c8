"""Cost models from published figures. A name's prices never change: new figures get a new name."""

import math
from collections.abc import Mapping
from types import MappingProxyType

from ..errors import InputError
from ..model.cost_model import CostModel
from ..model.values import FOOT, spelled, suggestion
from .catalogue import CatalogueCost
from .formulas import LinearCost
from .published_sizes import CABLE_20KV, CABLE_400V, HEAT_STEEL, WATER_PVC
from .published_stations import STATION_PRESETS


def _amperes_per_mw(kilovolts: float) -> float:
    """Three phases at a power factor of 1."""
    return 1000 / (math.sqrt(3) * kilovolts)


def _line_220kv(flow_unit: str, amperes: float, note: str = "") -> LinearCost:
    source = (
        'Prendergast and Thomas, "Cost Optimisation of Electric Power Transmission Networks Using Steiner Tree '
        'Theory", remarks 2.1 and 2.2: a single-circuit 220 kV overhead line with its end plant, priced for '
        f"comparison only. No price year is stated.{note}"
    )
    return LinearCost(221_000, 128 * amperes, per_line=3_600_000, currency="AUD", flow_unit=flow_unit, source=source)


# The aluminium conductor's area in mm2, amperes, and US dollars per foot.
_CABLES = ((120, 300, 6), (240, 440, 9), (500, 640, 13), (800, 830, 16), (1000, 935, 17))
_CABLE_PROPERTIES: dict[str, list[float]] = {
    "r_ohm_per_km": [0.253, 0.125, 0.0605, 0.0367, 0.0291],
    "x_ohm_per_km": [round(0.12 * math.pi * millihenries, 4) for millihenries in (0.398, 0.359, 0.317, 0.291, 0.284)],
    "c_nf_per_km": [179, 223, 293, 375, 411],
    "max_current_a": [rating for _, rating, _ in _CABLES],
    "max_voltage_kv": [36] * len(_CABLES),
}


def _cable_36kv(flow_unit: str, amperes: float, note: str = "") -> CatalogueCost:
    source = (
        "NREL's LandBOSSE, the cable_specs table of its ge15_public example: buried 36 kV wind-farm cable, converted "
        "from dollars per foot. Its rows give 2017 prices with a 50% bulk discount, and the two largest sizes are "
        f"curve-fitted. Cable only, with no trench or labour. Reactances are for 60 Hz, and its capacitances are read "
        f"as microfarads per km. Sizes are named by their area, and not by its gauges, which are of less.{note}"
    )
    sizes = [(f"{area} mm2", rating / amperes, round(per_foot * 1000 / FOOT, 2)) for area, rating, per_foot in _CABLES]
    return CatalogueCost(sizes, properties=_CABLE_PROPERTIES, currency="USD", flow_unit=flow_unit, source=source)


# Inches, Mt a year, and thousands of US dollars per km for construction and for the right of way.
_CO2_PIPES = (
    (4, 0.19, 167, 116),
    (6, 0.54, 229, 122),
    (8, 1.13, 291, 128),
    (12, 3.25, 417, 139),
    (16, 6.86, 550, 150),
    (20, 12.26, 690, 161),
    (24, 19.69, 842, 173),
    (30, 35.13, 1102, 190),
    (36, 56.46, 1419, 207),
    (42, 83.95, 1823, 224),
)
_OUTSIDE = {4: 4.5, 6: 6.625, 8: 8.625, 12: 12.75}  # inches; larger pipe is named by its outside
_CO2_BARG = 153.0
_BORE_SHARE = 1 - _CO2_BARG / (4830 * 0.72)  # by Barlow's formula
CO2_UNBOOSTED_M = 100_000.0  # over which a pipe at its capacity falls from its rating to about 90 barg
_CO2_PIPELINE = CatalogueCost(
    [(f"{inches} in", capacity, 1000 * (building + way)) for inches, capacity, building, way in _CO2_PIPES],
    properties={
        "diameter_mm": [round(25.4 * _OUTSIDE.get(inches, inches) * _BORE_SHARE, 1) for inches, *_ in _CO2_PIPES],
        "roughness_mm": [0.046] * len(_CO2_PIPES),
        "max_pressure_barg": [_CO2_BARG] * len(_CO2_PIPES),
    },
    currency="USD",
    flow_unit="Mt/year",
    source=(
        "Los Alamos National Laboratory's SimCCS, Transport.txt of its SoutheastUS data set: onshore CO2 pipe, "
        "construction plus right of way. The table states no price year and no units; it is read as Mt a year and "
        "million US dollars per km. Its capacities need a booster about every 100 km. Nor does it state bores: these "
        "are of standard pipe with the wall that McCoy and Rubin (2008) give it, in X70 steel for 153 barg at a design "
        "factor of 0.72."
    ),
)

CIRCUIT_AMPERES = 2000.0  # a generous rating for one 220 kV circuit, with a bundle of two conductors
_IN_MW = " Converted to MW at that voltage and a power factor of 1."

presets: Mapping[str, CostModel] = MappingProxyType(
    {
        "line-220kv-amps": _line_220kv("A", 1),
        "line-220kv-mw": _line_220kv("MW", _amperes_per_mw(220), _IN_MW),
        "cable-36kv-amps": _cable_36kv("A", 1),
        "cable-36kv-mw": _cable_36kv("MW", _amperes_per_mw(36), _IN_MW),
        "co2-pipeline": _CO2_PIPELINE,
        "cable-400v": CABLE_400V,
        "cable-20kv": CABLE_20KV,
        "water-pvc": WATER_PVC,
        "heat-steel": HEAT_STEEL,
    }
)


def preset(name: str) -> CostModel:
    """The preset of this name, in any case."""
    key = name.strip().lower().removeprefix("preset:")
    if key in STATION_PRESETS:
        raise InputError(
            f'The preset "{key}" prices stations, and not lines.',
            remedy=f"Give it as the stations of {spelled('upper_level')}.",
        )
    if key not in presets:
        hint = suggestion(key, [*presets, *STATION_PRESETS])
        raise InputError(f'There is no preset "{name}".{hint} There are {", ".join(presets)}.')
    return presets[key]


def rating_of(cost: CostModel) -> float:
    """The flow past which a preset's formula describes no real line; inf for any other model."""
    ratings = {"line-220kv-amps": CIRCUIT_AMPERES, "line-220kv-mw": CIRCUIT_AMPERES / _amperes_per_mw(220)}
    return next((rating for name, rating in ratings.items() if presets[name].source == cost.source), math.inf)
