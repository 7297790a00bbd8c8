"""A gas or a liquid in pipes."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from ...errors import InputError
from .. import mention, units, values
from .base import Physics

PRESSURE_KEYS = ("sink_pressure", "terminal_pressure", "min_pressure", "max_pressure")
EROSIONAL = "erosional"
MOST_INERTS = 0.6  # of a natural gas
GRAVITIES = (0.55, 1.0)  # of natural gases, for which the compressibility can be told from the gravity alone


@dataclass(frozen=True, kw_only=True, repr=False)
class Piped(Physics):
    """What `Gas` and `Liquid` share."""

    sink_pressure: str | None = None
    terminal_pressure: str | None = None
    min_pressure: str | None = None
    max_pressure: str | None = None
    max_velocity: str | None = None
    max_gradient: str | None = None
    loss_cost: float | None = None
    fluid: str | None = None
    temperature: str | None = None
    viscosity_pa_s: float | None = None
    check_at_rest: bool | None = None
    max_void: str | float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._need("sink_pressure", 'the pressure that is held at each sink, such as "16 barg"')
        if self.sign > 0 and self.max_pressure is None:
            self._need("terminal_pressure", 'the most that a terminal can give, such as "40 barg"')
        if self.sign < 0 and self.min_pressure is None:
            self._need("terminal_pressure", 'the least that a terminal needs, such as "2 barg"')
        if self.fluid is not None:
            values.text(self.fluid, mention.option("fluid"))
        self._default(max_velocity=EROSIONAL, check_at_rest=True, max_void="100 m")
        self._parse(values.switch, "check_at_rest")
        self._parse(values.positive, "viscosity_pa_s")
        self._parse(values.not_negative, "loss_cost")
        if self.sign < 0 and not self.check_at_rest:
            raise InputError(
                f"In distribution the pressure is highest at rest, so {mention.option('check_at_rest')} cannot be "
                "false."
            )
        _ = [self.pressure(key) for key in PRESSURE_KEYS], self.max_velocity_m_s, self.temperature_k, self.max_void_m
        _ = self.max_gradient_pa_m

    def pressure(self, key: str) -> units.Pressure | None:
        """One of PRESSURE_KEYS, parsed."""
        given = getattr(self, key)
        return None if given is None else units.pressure(given, mention.option(key), fields=key in PRESSURE_KEYS[:2])

    @property
    def max_velocity_m_s(self) -> float | None:
        """None for the erosional velocity, which depends on the density."""
        if str(self.max_velocity).strip().lower() == EROSIONAL:
            return None
        return units.scaled(self.max_velocity, mention.option("max_velocity"), units.SPEEDS, "20 m/s")

    @property
    def max_gradient_pa_m(self) -> float:
        if self.max_gradient is None:
            return math.inf
        return units.scaled(self.max_gradient, mention.option("max_gradient"), units.GRADIENTS, "250 Pa/m")

    @property
    def max_void_m(self) -> float:
        return values.distance_or_zero(self.max_void, mention.option("max_void"))

    @property
    def temperature_k(self) -> float:
        return units.kelvins("15 C" if self.temperature is None else self.temperature, mention.option("temperature"))


@dataclass(frozen=True, kw_only=True, repr=False)
class Gas(Piped):
    """A gas in pipes, at one temperature and with its real compressibility.

    Parameters
    ----------
    direction : {"gathering", "distribution"}
        Toward the sink, or from it.
    flow_unit : str
        Of the flows, after `flow_scale`: a mass such as kg/s or Mt/yr, or a standard volume such as Sm3/d or MMscf/d.
        With a `heating_value` it is a power, such as MW.
    heating_value : str, optional
        On the basis of the flows, lower or higher, as in `"120 MJ/kg"` or `"10.5 kWh/Nm3"`.
    sink_pressure, terminal_pressure : str
        Held at each sink; and the most that a terminal can give or the least that it needs. Each is a number with
        its unit, as in `"250 psig"`, or a field with its unit, as in `"rock_pressure psig"`.
    min_pressure, max_pressure, max_velocity : str, optional
        Limits that hold anywhere along a line. `max_velocity` is the erosional velocity if not given.
    max_gradient, loss_cost : optional
        As for `Liquid`.
    fluid : str
        methane, hydrogen, co2, or any other pure fluid that CoolProp knows.
    specific_gravity : float
        In place of `fluid`, for a natural gas: its density over that of air.
    co2_share, nitrogen_share : str or float, optional
        Of that natural gas by volume, as in `"8%"`. The rest is hydrocarbons.
    viscosity_pa_s : float, optional
        In place of the fluid's own, which CoolProp does not have for every fluid.
    temperature : str, optional
        `"15 C"` if not given.
    check_at_rest, max_void : optional
        As for `Liquid`. They bear on dense CO2.

    Examples
    --------
    >>> Gas(direction="gathering", flow_unit="MMscf/d", fluid="methane", sink_pressure="250 psig",
    ...     terminal_pressure="600 psig").describe()["kind"]
    'gas'
    """

    kind = "gas"
    flow_units: ClassVar[Mapping[str, object]] = {**units.MASS_FLOWS, **units.STANDARD_FLOWS, **units.POWERS}

    specific_gravity: float | None = None
    co2_share: str | float | None = None
    nitrogen_share: str | float | None = None
    heating_value: str | None = None

    def __post_init__(self) -> None:
        if units.unit_among(str(self.flow_unit), units.VOLUME_FLOWS):
            raise InputError(
                f"The {mention.option('flow_unit')} {self.flow_unit} does not say at what pressure and temperature "
                "the gas is measured.",
                remedy="Give a standard volume, such as Sm3/h (15 C) or Nm3/h (0 C), or a mass, such as kg/s.",
            )
        super().__post_init__()
        self._parse(values.positive, "specific_gravity")
        if self.flow_unit in units.POWERS:
            self._need(
                "heating_value",
                f"the energy in the gas, since the flows are in {self.flow_unit}. Give it on their basis: that of "
                'hydrogen is "120 MJ/kg" (lower) or "141.8 MJ/kg" (higher)',
            )
            _ = self.energy
        elif self.heating_value is not None:
            raise InputError(
                f"{mention.option('heating_value')} is for flows that are powers, and these are in {self.flow_unit}.",
                remedy=f"Leave it out, or set {mention.option('flow_unit')} to MW.",
            )
        if (self.fluid is None) == (self.specific_gravity is None):
            raise InputError(
                f'A gas needs either {mention.option("fluid")}, such as "methane", or '
                f"{mention.option('specific_gravity')}, such as 0.65."
            )
        if self.specific_gravity is not None and not GRAVITIES[0] <= self.specific_gravity <= GRAVITIES[1]:
            raise InputError(
                f"{mention.option('specific_gravity')} is {self.specific_gravity:g}, but stands for a natural gas, "
                f"from {GRAVITIES[0]} to "
                f"{GRAVITIES[1]} times as dense as air. For another gas give {mention.option('fluid')}, such as "
                '"hydrogen".'
            )
        if self.inerts is not None and self.specific_gravity is None:
            raise InputError(
                f"{mention.option('co2_share')} and {mention.option('nitrogen_share')} are of a natural gas.",
                remedy=f"Give {mention.option('specific_gravity')}, and not {mention.option('fluid')}.",
            )
        for key in PRESSURE_KEYS:
            if (given := self.pressure(key)) and units.PRESSURES[given.unit][1] == units.HEAD:
                raise InputError(
                    f"{mention.option(key)} is in {given.unit} of head, which is for liquids.",
                    remedy="Give it in barg or mbarg.",
                )

    @property
    def energy(self) -> tuple[float, str]:
        """The joules in a kg, an Sm3 or an Nm3, and which of those."""
        name = mention.option("heating_value")
        amount, unit = units.measure(self.heating_value, name, units.HEATING_VALUES, "120 MJ/kg")
        return values.positive(amount, name) * units.HEATING_VALUES[unit], unit.partition("/")[2]

    @property
    def inerts(self) -> tuple[float, float] | None:
        """The shares of CO2 and of nitrogen; None if neither is given."""
        if self.co2_share is None and self.nitrogen_share is None:
            return None
        co2, nitrogen = (
            values.fraction(getattr(self, key) or 0, mention.option(key)) for key in ("co2_share", "nitrogen_share")
        )
        if min(co2, nitrogen) < 0 or co2 + nitrogen > MOST_INERTS:
            raise InputError(
                f"{mention.option('co2_share')} and {mention.option('nitrogen_share')} must be 0 or more, such as "
                f'"8%", and together at most {MOST_INERTS:.0%}.'
            )
        return co2, nitrogen


@dataclass(frozen=True, kw_only=True, repr=False)
class Liquid(Piped):
    """A liquid or dense CO2 in full pipes, at one temperature.

    Parameters
    ----------
    direction : {"gathering", "distribution"}
        Toward the sink, or from it.
    flow_unit : str
        Of the flows, after `flow_scale`: a mass such as kg/s or Mt/yr, or a volume such as L/s or m3/h.
    sink_pressure, terminal_pressure : str
        Held at each sink; and the most that a terminal can give or the least that it needs. Each is a number with
        its unit, as in `"3 barg"` or `"30 m"` of head, or a field with its unit, as in `"needed m"`.
    min_pressure, max_pressure, max_velocity : str, optional
        Limits that hold anywhere along a line. If not given, `min_pressure` is 0 barg and `max_velocity` is the
        erosional velocity.
    max_gradient : str, optional
        The most friction for each metre of pipe, as in `"250 Pa/m"` or `"5 m/km"`.
    loss_cost : float, optional
        Money for each kW that boosters and the source use, capitalised.
    fluid : str
        water, co2, or any other pure fluid that CoolProp knows.
    density_kg_m3, viscosity_pa_s : float
        Together, in place of `fluid`. The viscosity alone may stand for that of `fluid`.
    temperature : str, optional
        `"15 C"` if not given.
    check_at_rest : bool, optional
        In gathering, false checks the limits at the given flows alone.
    max_void : str or float, optional
        The longest stretch of a line that may lie over a void in the elevation model; `"100 m"` if not given.
    """

    kind = "liquid"
    flow_units: ClassVar[Mapping[str, object]] = {**units.MASS_FLOWS, **units.VOLUME_FLOWS}

    density_kg_m3: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._parse(values.positive, "density_kg_m3")
        if (self.fluid is None) == (self.density_kg_m3 is None) or not (self.fluid or self.viscosity_pa_s):
            raise InputError(
                f'A liquid needs either {mention.option("fluid")}, such as "water", or both '
                f"{mention.option('density_kg_m3')} and {mention.option('viscosity_pa_s')}."
            )
        if self.density_kg_m3 is not None and self.density_kg_m3 < 50:
            raise InputError(
                f"{mention.option('density_kg_m3')} is {self.density_kg_m3:g}, which no liquid has. That of water is "
                "999."
            )
