"""A fluid's density against its pressure, at one temperature. CoolProp is imported only for a fluid that needs it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ..errors import InputError
from ..model import mention, units
from ..model.arrays import Floats
from ..model.physics import Gas, Liquid, Piped

GRAVITY = 9.80665  # m/s2
AIR_KG_MOL = 0.0289647
POINTS = 96  # of a table
PHASE_MARGIN = 0.02  # share by which a pressure keeps clear of boiling or condensing
LIQUID_SOUND_M_S = 1000.0  # at least, in a liquid whose compressibility is not known
LEAST_EXPONENT = 0.02  # a heavy vapour near its dew point may have none
METHANE_GRAVITY = 0.554
INERTS = np.array(
    [(1.5194, 304.13, 73.77e5), (0.9672, 126.19, 33.96e5)]
)  # CO2 and nitrogen: gravity, critical K and Pa
MOST_DOUBT = 0.15  # share by which a natural gas's density may depend on inerts that are not stated


def air_pressure(heights: Floats) -> Floats:
    """Pascals in the standard atmosphere."""
    return np.asarray(units.ATMOSPHERE * (1 - 0.0065 * heights / 288.15) ** 5.255)


@dataclass(frozen=True, eq=False)
class Fluid:
    """Density runs straight between the rows of a table, and stays level beyond it.

    The *potential* is density integrated over pressure: the pseudo-pressure of gas engineering, but for a constant.
    Friction lowers it by an amount that does not depend on the pressure, so that drops add along a path.
    """

    name: str
    pressures: Floats  # Pa, absolute and rising
    densities: Floats  # kg/m3
    viscosity: float  # Pa s, in the middle of the working range
    boils_below: float = 0.0  # Pa
    condenses_above: float = np.inf
    is_dense: bool = False
    exponent: float = 1.0  # (k - 1) / k of a gas, where k is its isentropic exponent; 1 for a liquid

    @cached_property
    def _potentials(self) -> Floats:
        steps = np.diff(self.pressures) * (self.densities[1:] + self.densities[:-1]) / 2
        return np.concatenate([[0.0], np.cumsum(steps)])

    def density(self, potentials: Floats) -> Floats:
        return np.asarray(np.sqrt(np.interp(potentials, self._potentials, self.densities**2)))

    def potential(self, pressures: Floats) -> Floats:
        row = (np.searchsorted(self.pressures, pressures) - 1).clip(0)
        mean = (np.interp(pressures, self.pressures, self.densities) + self.densities[row]) / 2
        return np.asarray(self._potentials[row] + mean * (pressures - self.pressures[row]))

    def pressure(self, potentials: Floats) -> Floats:
        """Absolute pascals. A gas that cannot get through has none."""
        row = (np.searchsorted(self._potentials, potentials) - 1).clip(0)
        mean = (self.density(potentials) + self.densities[row]) / 2
        pressures = self.pressures[row] + (potentials - self._potentials[row]) / mean
        return np.asarray(pressures if self.is_dense else pressures.clip(0))

    def potential_for(self, densities: Floats) -> Floats:
        """The least potential at which a gas is so dense."""
        return np.asarray(np.interp(densities**2, self.densities**2, self._potentials, left=-np.inf, right=np.inf))

    def work(self, low: Floats, high: Floats) -> Floats:
        """Joules to raise a kilogram between two absolute pressures. A gas is compressed isentropically."""
        low = low.clip(1.0)
        rise = low * ((np.maximum(high, low) / low) ** self.exponent - 1) / self.exponent
        return np.asarray(rise / np.interp(low, self.pressures, self.densities))

    def speed_of_sound(self, pressures: Floats) -> Floats:
        """At one temperature, which is the speed at which a long pipe chokes."""
        slopes = np.interp(pressures, self.pressures, np.gradient(self.densities, self.pressures))
        return np.asarray(np.where(slopes > 0, slopes, LIQUID_SOUND_M_S**-2) ** -0.5)


def fluid_of(physics: Piped, sink_pa: float, far_pa: float) -> Fluid:
    """The fluid in the phase that it has at `sink_pa`, for pressures between that and `far_pa` and well beyond."""
    if isinstance(physics, Liquid) and physics.density_kg_m3 and physics.viscosity_pa_s:
        densities = np.full(2, physics.density_kg_m3)
        return Fluid("liquid", np.array([0.0, 1e5]), densities, physics.viscosity_pa_s, is_dense=True)
    if isinstance(physics, Gas) and physics.specific_gravity:
        return _natural_gas(physics, physics.specific_gravity, sink_pa, far_pa)
    name = str(physics.fluid).strip()
    fluid = _pure(name, physics.temperature_k, sink_pa, far_pa, isinstance(physics, Liquid), physics.viscosity_pa_s)
    if isinstance(physics, Liquid) and not fluid.is_dense:
        raise InputError(
            f"At {physics.temperature_k - units.ZERO_C:g} C and a {mention.option('sink_pressure')} of "
            f"{sink_pa / units.BAR:.4g} bara, {name} is a gas.",
            remedy=f"Raise {mention.option('sink_pressure')}, or give the kind gas.",
        )
    if isinstance(physics, Gas) and fluid.is_dense and _state(name).name() != "CarbonDioxide":
        raise InputError(
            f"At {physics.temperature_k - units.ZERO_C:g} C and a {mention.option('sink_pressure')} of "
            f"{sink_pa / units.BAR:.4g} bara, {name} is a liquid.",
            remedy=f"Lower {mention.option('sink_pressure')}, raise the {mention.option('temperature')}, or give the "
            "kind liquid.",
        )
    return fluid


def molar_mass(physics: Piped) -> float:
    """Kilograms in a mole of a named fluid, or of a natural gas."""
    if isinstance(physics, Gas) and physics.specific_gravity:
        return physics.specific_gravity * AIR_KG_MOL
    return float(_state(str(physics.fluid)).molar_mass())


def kilograms_per_second(physics: Piped, fluid: Fluid, sink_pa: float) -> float:
    """What one unit of flow is. A liquid's volume is measured at the sink."""
    unit = str(physics.flow_unit)
    if isinstance(physics, Gas) and unit in units.POWERS:
        joules, amount = physics.energy
        hourly = replace(physics, flow_unit=f"{amount}/h", heating_value=None)
        return units.POWERS[unit] * 3600 / joules * kilograms_per_second(hourly, fluid, sink_pa)
    if unit in units.MASS_FLOWS:
        return units.MASS_FLOWS[unit]
    if unit in units.VOLUME_FLOWS:
        return units.VOLUME_FLOWS[unit] * float(np.interp(sink_pa, fluid.pressures, fluid.densities))
    volume, kelvins = units.STANDARD_FLOWS[unit]
    air = np.array([units.ATMOSPHERE])
    if isinstance(physics, Gas) and physics.specific_gravity:
        return volume * float(_corresponding(physics.specific_gravity, physics.inerts, kelvins, air)[0][0])
    state = _state(str(physics.fluid))
    if kelvins < state.Ttriple() or (kelvins < state.T_critical() and _boiling(state, kelvins) < units.ATMOSPHERE):
        # A vapour that would condense at standard conditions is metered as the ideal gas.
        return volume * units.ATMOSPHERE * float(state.molar_mass()) / (units.GAS_CONSTANT * kelvins)
    return volume * float(_properties(state, kelvins, air, "rhomass")[0])


def hot_water(supply_k: float, return_k: float) -> tuple[float, float, float, float]:
    """The mean density and viscosity, the joules that a kilogram gives off, and the supply's boiling pressure."""
    state = _state("water")
    boiling = _boiling(state, supply_k)
    pressure = np.array([boiling + 5 * units.BAR])
    density, viscosity = (
        _properties(state, (supply_k + return_k) / 2, pressure, one) for one in ("rhomass", "viscosity")
    )
    joules = _properties(state, supply_k, pressure, "hmass") - _properties(state, return_k, pressure, "hmass")
    return float(density[0]), float(viscosity[0]), float(joules[0]), boiling


def _boiling(state: Any, kelvins: float) -> float:
    from CoolProp import QT_INPUTS

    state.update(QT_INPUTS, 0.0, kelvins)
    return float(state.p())


@lru_cache(maxsize=32)
def _pure(
    name: str, kelvins: float, sink_pa: float, far_pa: float, wants_liquid: bool, viscosity: float | None
) -> Fluid:
    state, low, high = _state(name), 0.0, np.inf
    if kelvins < state.Ttriple():
        raise InputError(
            f"{name} freezes at {state.Ttriple() - units.ZERO_C:.4g} C.", remedy="Give a higher temperature."
        )
    if kelvins < state.T_critical():
        is_dense = sink_pa > (boiling := _boiling(state, kelvins))
        low, high = (boiling * (1 + PHASE_MARGIN), high) if is_dense else (low, boiling * (1 - PHASE_MARGIN))
    elif is_dense := wants_liquid and sink_pa > state.p_critical() and kelvins < 1.25 * state.T_critical():
        low = state.p_critical() * (1 + PHASE_MARGIN)
    pressures = _grid(low, min(max(_top(sink_pa, far_pa), 2 * low), high))
    densities = _properties(state, kelvins, pressures, "rhomass")
    middle = np.clip([(sink_pa + far_pa) / 2], pressures[0], pressures[-1])
    if viscosity is None:
        viscosity = float(_properties(state, kelvins, middle, "viscosity")[0])
    density, sound = (float(_properties(state, kelvins, middle, name)[0]) for name in ("rhomass", "speed_sound"))
    exponent = 1.0 if is_dense else max(1 - middle[0] / (density * sound**2), LEAST_EXPONENT)
    return Fluid(name, pressures, densities, viscosity, low, high, bool(is_dense), exponent)


def _natural_gas(physics: Gas, gravity: float, sink_pa: float, far_pa: float) -> Fluid:
    pressures = _grid(0.0, _top(sink_pa, far_pa))
    densities, viscosities = _corresponding(gravity, physics.inerts, physics.temperature_k, pressures)
    if physics.inerts is None:
        _check_composition(gravity, physics.temperature_k, max(sink_pa, far_pa))
    viscosity = physics.viscosity_pa_s or float(np.interp((sink_pa + far_pa) / 2, pressures, viscosities))
    exponent = 1 - 1 / (1.3 - 0.31 * (gravity - 0.55))  # Ikoku's ratio of specific heats
    return Fluid(f"gas of specific gravity {gravity:g}", pressures, densities, viscosity, exponent=exponent)


def _check_composition(gravity: float, kelvins: float, pascals: float) -> None:
    """Refuse a gas that would be much less dense if it owed its gravity to CO2, and not to heavier hydrocarbons."""
    co2 = max(gravity - METHANE_GRAVITY, 0.0) / (INERTS[0, 0] - METHANE_GRAVITY)
    rich, sour = (_corresponding(gravity, one, kelvins, np.array([pascals]))[0][0] for one in (None, (co2, 0.0)))
    if rich > sour * (1 + MOST_DOUBT):
        raise InputError(
            f"At {pascals / units.BAR:.4g} bara, a gas of {mention.option('specific_gravity')} {gravity:g} has "
            f"{rich:.0f} kg/m3 if it is all hydrocarbons, and {sour:.0f} if it is methane with {co2:.0%} CO2.",
            remedy=f'Give its {mention.option("co2_share")} and {mention.option("nitrogen_share")}, such as "8%", or '
            "0 for none.",
        )


def _pseudo_critical(gravity: float, co2: float, nitrogen: float) -> tuple[float, float]:
    """Kelvins and pascals: Standing's for the hydrocarbons, mixed by Kay's rule, and Wichert-Aziz for CO2."""
    inert, rest = np.array([co2, nitrogen]) @ INERTS, 1 - co2 - nitrogen
    own = (gravity - inert[0]) / rest
    if own < 0.97 * METHANE_GRAVITY:
        raise InputError(
            f"Methane with that {mention.option('co2_share')} and {mention.option('nitrogen_share')} has a "
            f"{mention.option('specific_gravity')} of {inert[0] + rest * METHANE_GRAVITY:.2f}, so no natural gas with "
            f"them has {gravity:g}.",
            remedy="Check all three.",
        )
    kelvins = rest * (168 + 325 * own - 12.5 * own**2) * 5 / 9 + inert[1]
    pascals = rest * (677 + 15 * own - 37.5 * own**2) * units.PSI + inert[2]
    lower = 1 - 120 * (co2**0.9 - co2**1.6) * 5 / 9 / kelvins
    return float(kelvins * lower), float(pascals * lower)


def _corresponding(
    gravity: float, inerts: tuple[float, float] | None, kelvins: float, pressures: Floats
) -> tuple[Floats, Floats]:
    """Methane's densities and viscosities at the same reduced state."""
    methane, (critical_k, critical_pa) = _state("Methane"), _pseudo_critical(gravity, *(inerts or (0.0, 0.0)))
    warmer, stiffer = critical_k / methane.T_critical(), critical_pa / methane.p_critical()
    heavier = gravity * AIR_KG_MOL / methane.molar_mass()
    if kelvins / warmer < 1.02 * methane.T_critical():
        raise InputError(
            f"A gas of {mention.option('specific_gravity')} {gravity:g} may condense at {kelvins - units.ZERO_C:g} C, "
            "and two phases are not modelled.",
            remedy=f"Check the {mention.option('temperature')}.",
        )
    densities, viscosities = (
        _properties(methane, kelvins / warmer, pressures / stiffer, name) for name in ("rhomass", "viscosity")
    )
    return densities * heavier * stiffer / warmer, viscosities * heavier**0.5 * stiffer ** (2 / 3) / warmer ** (1 / 6)


def _top(sink_pa: float, far_pa: float) -> float:
    return 3 * max(sink_pa, far_pa)


def _grid(low: float, high: float) -> Floats:
    """Closest at the low end, where a dense fluid's density bends most."""
    low = low or 1e-4 * high
    return np.asarray(low + (high - low) * np.linspace(0, 1, POINTS) ** 2)


def _plain(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold()))


@lru_cache(maxsize=1)
def _known_fluids() -> dict[str, str]:
    """CoolProp's name for each of its names and aliases, whatever their case, spaces and hyphens."""
    from CoolProp.CoolProp import FluidsList, get_aliases

    names = FluidsList()
    return {_plain(alias): name for name in names for alias in get_aliases(name)} | {_plain(one): one for one in names}


def _state(name: str) -> Any:
    from CoolProp import AbstractState

    if (known := _known_fluids().get(_plain(name))) is None:
        raise InputError(
            f'There is no fluid "{name}".',
            remedy="Give methane, hydrogen, water, co2 or another pure fluid by its name in "
            f"CoolProp; or {mention.option('specific_gravity')} for a natural gas; or "
            f"{mention.option('density_kg_m3')} and {mention.option('viscosity_pa_s')} for a liquid.",
        )
    return AbstractState("HEOS", known)


def _properties(state: Any, kelvins: float, pressures: Floats, name: str) -> Floats:
    """CoolProp's `rhomass`, `viscosity` or other property at each pressure."""
    from CoolProp import PT_INPUTS

    found = np.zeros(len(pressures))
    for row, pascals in enumerate(pressures):
        try:
            state.update(PT_INPUTS, pascals, kelvins)
            found[row] = getattr(state, name)()
        except ValueError as error:
            if name == "viscosity":
                raise InputError(
                    f"CoolProp has no viscosity of {state.name()}.",
                    remedy=f"Give it as {mention.option('viscosity_pa_s')}.",
                ) from None
            raise InputError(
                f"CoolProp has no properties of {state.name()} at {kelvins - units.ZERO_C:g} C and "
                f"{pascals / units.BAR:.4g} bara ({error}).",
                remedy=f"Check the {mention.option('temperature')} and the pressures.",
            ) from None
    return found
