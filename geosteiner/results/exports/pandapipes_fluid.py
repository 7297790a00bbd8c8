"""Our fluid and our friction in the terms of pandapipes, as plain data that it can save."""

from __future__ import annotations

from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd

from ...model import units
from ...model.arrays import Floats, Ints
from ...model.physics import Piped, read_physics
from ...physics.fluids import fluid_of, molar_mass
from ...physics.hydraulics import TURBULENT, friction_factor

HEAT_CAPACITY = 2000.0  # J/(kg K): pandapipes wants one, and for a liquid at one temperature makes no use of it
GREATEST_EXPONENT = 1 - 1e-6  # pandapipes divides by what this lacks of 1
INCOMPRESSIBLE = 0.005  # a liquid's density varies by no more than this share
SECTION_DROP, MOST_SECTIONS = 0.05, 50  # the share by which the pressure may change along one section of a pipe


def fluid_for(physics: dict[str, Any], barg: Floats) -> Any:
    """The fluid at the pressures that occur. Only a gas can be compressed in pandapipes, so dense CO2 is one there."""
    properties, given = import_module("pandapipes.properties.fluids"), read_physics(physics["options"])
    assert isinstance(given, Piped)
    ours = fluid_of(given, *(bara * units.BAR for bara, _ in physics["densities"]))
    occurring = np.linspace(barg.min(), barg.max() + 1e-3).clip(-0.9) * units.BAR + units.ATMOSPHERE
    densities = np.interp(occurring, ours.pressures, ours.densities)
    shared = {"viscosity": physics["viscosity_pa_s"], "heat_capacity": HEAT_CAPACITY}
    if ours.is_dense and np.ptp(densities) <= INCOMPRESSIBLE * densities.mean():
        return properties.create_constant_fluid(ours.name, "liquid", density=densities.mean(), **shared)
    kg_mol = molar_mass(given)
    per_volume = kg_mol / (units.GAS_CONSTANT * physics["temperature_k"])  # Z, over pressure / density
    slope = np.polyfit(occurring / units.BAR, per_volume * occurring / densities, 1)[0]
    normal = kg_mol * units.ATMOSPHERE / (units.GAS_CONSTANT * units.ZERO_C)
    # From this pandapipes takes the exponent of compression, and so a booster's power.
    shared["heat_capacity"] = units.GAS_CONSTANT / kg_mol / min(ours.exponent, GREATEST_EXPONENT)
    fluid = properties.create_constant_fluid(
        ours.name, "gas", density=normal, molar_mass=1000 * kg_mol, der_compressibility=slope, **shared
    )
    table = ours.pressures / units.BAR, per_volume * ours.pressures / ours.densities
    fluid.add_property("compressibility", properties.FluidPropertyInterExtra(*table))
    return fluid


def sections_of(pipes: pd.DataFrame, barg: pd.Series) -> Ints:
    """Into how many pandapipes must cut each pipe, as it takes one compressibility for each."""
    ends = (
        np.array([pipes[end].map(barg) for end in ("from_node", "to_node")]).clip(-0.9) + units.ATMOSPHERE / units.BAR
    )
    change = np.abs(np.log(ends[0] / ends[1]))
    return np.asarray(np.ceil(change / SECTION_DROP).clip(1, MOST_SECTIONS).astype(np.int64))


def laminar_losses(pipes: pd.DataFrame, physics: dict[str, Any]) -> Floats:
    """The loss coefficients that turn Colebrook's friction into ours where the flow is not turbulent."""
    flows = (pipes["flow"] + pipes.get("present_flow", 0.0)).abs()
    bores, kg_s = pipes["diameter_mm"] / 1000, flows * physics["kg_s_per_flow"] / pipes["runs"]
    reynolds = (4 * kg_s / (np.pi * bores * physics["viscosity_pa_s"])).to_numpy()
    slow, extra = (reynolds > 0) & (reynolds < TURBULENT), np.zeros(len(pipes))
    walls = (pipes["roughness_mm"] / pipes["diameter_mm"]).to_numpy()[slow]
    theirs, _ = import_module("pandapipes").Colebrook().compute_lambda_and_dlambda_dre(walls, reynolds[slow])
    extra[slow] = friction_factor(reynolds[slow], walls) - theirs
    return np.asarray(extra * pipes["length_m"] / bores)
