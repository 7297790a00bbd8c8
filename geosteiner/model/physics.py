"""What a network carries and the limits that it must keep, as the user gives them."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, ClassVar

from ..errors import InputError, first_few
from . import mention, units, values
from .unit_names import flow_unit_among

DIRECTIONS = ("gathering", "distribution")
PRESSURE_KEYS = ("sink_pressure", "terminal_pressure", "min_pressure", "max_pressure")
EROSIONAL = "erosional"
HOTTEST_K = units.ZERO_C + 200
MOST_INERTS = 0.6  # of a natural gas
GRAVITIES = (0.55, 1.0)  # of natural gases, for which the compressibility can be told from the gravity alone


@dataclass(frozen=True, kw_only=True)
class Physics:
    """The base of `Gas`, `Liquid`, `Heat` and `Electricity`. Values stay as they were written."""

    kind: ClassVar[str]
    flow_units: ClassVar[Mapping[str, object]]

    direction: str | None = None
    flow_unit: str | None = None

    def __post_init__(self) -> None:
        self._need("direction", '"gathering" (toward the sink) or "distribution"')
        self._need("flow_unit", f"the unit of the flows, one of {', '.join(self.flow_units)}")
        object.__setattr__(self, "direction", values.choice(self.direction, mention.option("direction"), DIRECTIONS))
        object.__setattr__(self, "flow_unit", flow_unit_among(self.flow_unit, self._unit_name(), self.flow_units))

    @property
    def sign(self) -> float:
        """1 where pressure or voltage rises away from the sink, and -1 where it falls."""
        return 1.0 if self.direction == "gathering" else -1.0

    def describe(self) -> dict[str, Any]:
        """The mapping that stands for this."""
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        return {"kind": self.kind, **{key: value for key, value in given.items() if value is not None}}

    def __repr__(self) -> str:
        given = ", ".join(f"{key}={value!r}" for key, value in self.describe().items() if key != "kind")
        return f"{type(self).__name__}({given})"

    def _unit_name(self) -> str:
        return f"The {mention.option('flow_unit')} of {self.kind}"

    def _need(self, key: str, what: str) -> None:
        if getattr(self, key) is None:
            raise InputError(f"The physics of {self.kind} needs {mention.option(key)}: {what}.")

    def _parse(self, parser: Callable[[object, str], object], *keys: str) -> None:
        for key in keys:
            if getattr(self, key) is not None:
                object.__setattr__(self, key, parser(getattr(self, key), mention.option(key)))

    def _default(self, **defaults: object) -> None:
        """Write down the limits that are not given, so that a saved network keeps them."""
        for key, value in defaults.items():
            if getattr(self, key) is None:
                object.__setattr__(self, key, value)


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
    flow_units: ClassVar[Mapping[str, object]] = {**units.MASS_FLOWS, **units.STANDARD_FLOWS}

    specific_gravity: float | None = None
    co2_share: str | float | None = None
    nitrogen_share: str | float | None = None

    def __post_init__(self) -> None:
        if units.unit_among(str(self.flow_unit), units.VOLUME_FLOWS):
            raise InputError(
                f"The {mention.option('flow_unit')} {self.flow_unit} does not say at what pressure and temperature "
                "the gas is measured.",
                remedy="Give a standard volume, such as Sm3/h (15 C) or Nm3/h (0 C), or a mass, such as kg/s.",
            )
        super().__post_init__()
        self._parse(values.positive, "specific_gravity")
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


@dataclass(frozen=True, repr=False)
class Heat(Physics):
    """Hot water in a pair of pipes, from a plant at each sink. A pressure is the difference between the two pipes.

    Parameters
    ----------
    supply_temperature, return_temperature : str
        As in `"70 C"` and `"40 C"`.
    sink_pressure : str
        The most that the plant's pump gives, as in `"6 bar"` or `"60 m"`.
    terminal_pressure : str, optional
        The least that a customer needs, or a field with its unit; `"0.5 bar"` if not given.
    flow_unit : str, optional
        Of the flows, after `flow_scale`; kW if not given.
    max_velocity, max_gradient : str, optional
        As for `Liquid`. They hold in each pipe.
    loss_cost : float, optional
        Money for each kW that the pumps use or the lines lose, capitalised.
    ground_temperature : str, optional
        `"10 C"` if not given.
    """

    kind = "heat"
    flow_units: ClassVar[Mapping[str, object]] = units.POWERS

    supply_temperature: str | None = None
    return_temperature: str | None = None
    _: KW_ONLY
    sink_pressure: str | None = None
    terminal_pressure: str | None = None
    max_velocity: str | None = None
    max_gradient: str | None = None
    loss_cost: float | None = None
    ground_temperature: str | None = None

    def __post_init__(self) -> None:
        self._default(direction="distribution", flow_unit="kW", terminal_pressure="0.5 bar", ground_temperature="10 C")
        self._default(max_velocity=EROSIONAL)
        super().__post_init__()
        self._need("supply_temperature", 'that of the water that leaves the plant, such as "70 C"')
        self._need("return_temperature", 'that of the water that comes back, such as "40 C"')
        self._need("sink_pressure", 'the head of the plant\'s pump, such as "6 bar"')
        self._parse(values.not_negative, "loss_cost")
        if self.sign > 0:
            raise InputError(f"Heat flows from the sink, so {mention.option('direction')} can only be distribution.")
        supply, back, ground = self.kelvins
        if not units.ZERO_C < back < supply <= HOTTEST_K or ground >= supply:
            raise InputError(
                f"{mention.option('supply_temperature')} must be above {mention.option('return_temperature')} and "
                f"{mention.option('ground_temperature')}, and the water from 0 C to {HOTTEST_K - units.ZERO_C:g} C."
            )
        self.as_liquid()

    @property
    def kelvins(self) -> list[float]:
        """Of the supply, the return and the ground."""
        keys = [f"{part}_temperature" for part in ("supply", "return", "ground")]
        return [units.kelvins(getattr(self, key), mention.option(key)) for key in keys]

    def as_liquid(self, density_kg_m3: float = 1000.0, viscosity_pa_s: float = 1e-3) -> Liquid:
        """The one pipe whose gauge pressure stands for the difference between the two."""
        keys = "sink_pressure", "terminal_pressure"
        pressures: dict[str, Any] = {key: units.as_gauge(getattr(self, key), mention.option(key)) for key in keys}
        return Liquid(
            direction="distribution", flow_unit="kg/s", density_kg_m3=density_kg_m3, viscosity_pa_s=viscosity_pa_s,
            max_velocity=self.max_velocity, max_gradient=self.max_gradient, loss_cost=self.loss_cost, **pressures,
        )  # fmt: skip


@dataclass(frozen=True, kw_only=True, repr=False)
class Electricity(Physics):
    """Balanced three-phase alternating current.

    Parameters
    ----------
    direction : {"gathering", "distribution"}
        Generators that feed the sink, or loads that it feeds.
    flow_unit : str
        Of the flows, after `flow_scale`: such as kW, MW, MVA, or A at the nominal voltage.
    voltage : str
        Between phases, held at each sink, as in `"20 kV"`.
    max_voltage_change : str, optional
        The greatest drop or rise at any node; `"10%"` if not given.
    power_factor : float, optional
        1 if not given. Reactive power flows the same way as the real.
    max_loading : str, optional
        Of each line's rating; `"100%"` if not given.
    loss_cost : float, optional
        Money for each kW that is lost at these flows, capitalised.
    frequency : str or float, optional
        `"50 Hz"` if not given. It sets the charging current.
    losses_in_capacity : bool, optional
        False lets `sink_capacity` bound the sum of the terminals' flows alone.
    """

    kind = "electricity"
    flow_units: ClassVar[Mapping[str, object]] = {**units.POWERS, **units.APPARENT_POWERS, **units.CURRENTS}

    voltage: str | None = None
    max_voltage_change: str | float | None = None
    power_factor: float | None = None
    max_loading: str | float | None = None
    loss_cost: float | None = None
    frequency: str | float | None = None
    losses_in_capacity: bool | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._need("voltage", 'the voltage between phases at each sink, such as "20 kV"')
        self._default(max_voltage_change="10%", losses_in_capacity=True)
        self._parse(values.switch, "losses_in_capacity")
        self._parse(values.not_negative, "loss_cost")
        self._parse(values.positive, "power_factor")
        if (self.power_factor or 1) > 1:
            raise InputError(
                f"{mention.option('power_factor')} must be above 0 and at most 1, such as 0.95, not "
                f"{self.power_factor:g}."
            )
        _ = self.volts, self.change, self.loading, self.hertz

    @property
    def volts(self) -> float:
        return units.scaled(self.voltage, mention.option("voltage"), units.VOLTS, "20 kV")

    @property
    def change(self) -> float:
        return units.share(self.max_voltage_change, mention.option("max_voltage_change"), 0.3)

    def volt_amperes(self, unit: str) -> float:
        """The apparent power of one `unit` of flow, at the power factor and the nominal voltage."""
        if unit in units.POWERS:
            return units.POWERS[unit] / (self.power_factor or 1.0)
        return units.APPARENT_POWERS.get(unit) or units.CURRENTS[unit] * math.sqrt(3) * self.volts

    @property
    def loading(self) -> float:
        return 1.0 if self.max_loading is None else units.share(self.max_loading, mention.option("max_loading"), 2.0)

    @property
    def hertz(self) -> float:
        given = 50 if self.frequency is None else self.frequency
        return values.positive(
            given.lower().removesuffix("hz") if isinstance(given, str) else given, mention.option("frequency")
        )


KINDS: dict[str, type[Physics]] = {kind.kind: kind for kind in (Gas, Liquid, Heat, Electricity)}


def read_physics(value: object, name: str = "physics") -> Physics:
    """A kind of physics from itself, from a mapping with `kind`, or from that mapping as JSON."""
    if isinstance(value, Physics):
        return value
    example = '{"kind": "electricity", "direction": "distribution", "flow_unit": "MW", "voltage": "20 kV"}'
    if isinstance(value, str):
        try:
            value = json.loads(value)
        except (ValueError, RecursionError):
            raise InputError(f"{name} must be JSON such as {example}, not {values.shown(value)}.") from None
    if not isinstance(value, Mapping):
        raise InputError(
            f"{name} must be a Gas, a Liquid, a Heat, an Electricity or such as {example}, not {values.shown(value)}."
        )
    given = {str(key): item for key, item in value.items() if item is not None}
    kind = KINDS[values.choice(given.pop("kind", None), f"The kind of {name}", tuple(KINDS))]
    keys = [field.name for field in fields(kind)]
    if unknown := [key for key in given if key not in keys]:
        named = first_few([f'"{key}"' for key in unknown])
        hint = values.suggestion(unknown[0], keys)
        raise InputError(f"The {name} of {kind.kind} has no {named}.{hint} It takes {', '.join(keys)}.")
    return kind(**given)
