"""A study's fluid, its limits as absolute pressures, and the friction in each size of pipe."""

from __future__ import annotations

from copy import copy
from typing import Any, Self

import numpy as np

from ..errors import InputError
from ..model import mention, units
from ..model.arrays import Floats, Ints
from ..model.boosters import EFFICIENCY, Boosters
from ..model.physics import PRESSURE_KEYS, Liquid, Physics, Piped
from .circuit import Circuit, Rates
from .fluids import GRAVITY, air_pressure, fluid_of, kilograms_per_second
from .sizes import Sizes

EROSION = 122.0  # m/s times the root of kg/m3: API RP 14E's C = 100
ORDINARY_BAR = 10.0  # PN10, which an unrated pipe for a liquid is taken to hold
VOLATILE_FLOOR_PA = 20 * units.BAR  # a floor above this can only be there to keep a fluid from boiling
LAMINAR, TURBULENT = 2000.0, 2300.0  # Reynolds numbers, between which the friction factor goes from one to the other


def friction_factor(reynolds: Floats, roughness: Floats) -> Floats:
    """Darcy's factor: 64 / Re in laminar flow, else by Colebrook's equation. `roughness` is a share of the bore.

    >>> friction_factor(np.array([1000.0, 1e5]), np.array([0.0, 1e-4])).round(5).tolist()
    [0.064, 0.01851]
    """
    reynolds = np.maximum(reynolds, 1e-9)
    wall, slope = roughness / 3.7, 2.51 / np.maximum(reynolds, TURBULENT)
    root = -2 * np.log10(wall + 7 * slope)
    for _ in range(3):  # Newton's method, for 1 / sqrt(f)
        inside = wall + slope * root
        root = root - (root + 2 * np.log10(inside)) / (1 + 2 / np.log(10) * slope / inside)
    turbulent = ((reynolds - LAMINAR) / (TURBULENT - LAMINAR)).clip(0, 1)
    return np.asarray(turbulent / root**2 + (1 - turbulent) * 64 / reynolds)


class Hydraulics:
    """`at_sinks` and `at_terminals` have each site's pressure in the unit that the physics names, or NaN for none."""

    _filled = 0  # how many of the last terminals are the last sinks
    pipes = 1  # through which the flow passes along a line, one after the other

    def __init__(
        self,
        physics: Piped,
        sizes: Sizes,
        at_sinks: Floats,
        at_terminals: Floats,
        boosters: Boosters | None = None,
        given: Physics | None = None,
    ) -> None:
        self.physics, self._at_sinks, self._at_terminals, self.boosters = physics, at_sinks, at_terminals, boosters
        self.flow_unit, self.loss_cost = str(physics.flow_unit), physics.loss_cost or 0.0
        self.efficiency = EFFICIENCY if boosters is None else boosters.efficiency
        self.given: Any = given or physics  # as the user wrote it
        self._take(sizes)

        self.head_density = 1000.0  # until the fluid is known, for which the pressures are needed roughly
        for _ in range(2):
            sink, far = self._range()
            self.working = sink, far if boosters is None else max(far, float(self.most_boosted(np.zeros(1))[0]))
            self.fluid = fluid_of(physics, *self.working)
            self.head_density = float(np.interp(sink, self.fluid.pressures, self.fluid.densities))
        self.kg_s = kilograms_per_second(physics, self.fluid, sink)
        ends = self.fluid.potential(np.array([min(sink, far), max(self.working) + 100]))
        # With heights a liquid's two pressures may be the same, and its drop come from the fall alone.
        self.scale = max(float(ends[1] - ends[0]), self.head_density * units.BAR * self.fluid.is_dense)
        self.densities = self.fluid.density(ends)
        self.compressibility = float(np.diff(self.densities**2)[0] / (ends[1] - ends[0]) / 2)
        self.floor_rule, self.ceiling_rule = "min_pressure", "max_pressure"
        level = np.zeros(1)
        if self.fluid.boils_below > self._limit("min_pressure", level, self._least(level))[0]:
            self.floor_rule = "boiling"
        if self.fluid.condenses_above < self._limit("max_pressure", level, np.inf)[0]:
            self.ceiling_rule = "condensing"
        self.speed_of_sound = float(self.fluid.speed_of_sound(np.array([sink, far])).min())
        self.max_velocity = min(physics.max_velocity_m_s or np.inf, self.speed_of_sound)
        self._erosion = np.inf if physics.max_velocity_m_s else EROSION
        # Such a fluid would boil where another merely drains.
        self.is_volatile = self.fluid.is_dense and bool(
            self.fluid.boils_below > units.ATMOSPHERE or self.floor(level)[0] > VOLATILE_FLOOR_PA
        )
        self.has_valves = physics.sign > 0 and self.fluid.is_dense
        # A source is charged for the pressure that it gives beyond this.
        self.source_pa = units.ATMOSPHERE if self.fluid.is_dense and not self.is_volatile else min(sink, far)

    def _take(self, sizes: Sizes) -> None:
        self.sizes, self.is_rated = sizes, bool(np.isfinite(sizes.columns["max_pressure_barg"]).any())
        self.by_hazen_williams = "hazen_williams_c" in sizes.columns
        self.bores = sizes.columns["diameter_mm"] / 1000
        self.areas = sizes.runs * np.pi * self.bores**2 / 4

    def with_sizes(self, sizes: Sizes) -> Self:
        other = copy(self)
        other._take(sizes)
        return other

    def after_failure(self) -> Self:
        other = copy(self)
        other.loss_cost = 0.0
        return other

    def with_stations(self, *, as_sinks: int = 0, as_terminals: int = 0) -> Self:
        other = copy(self)
        other._at_sinks = np.resize(self._at_sinks, as_sinks or len(self._at_sinks))
        other._at_terminals = np.resize(self._at_terminals, as_terminals or len(self._at_terminals))
        return other

    def without_boosters(self) -> Self:
        other = type(self)(self.given, self.sizes, self._at_sinks, self._at_terminals, None)
        other._filled = self._filled
        return other

    def with_sinks_as_terminals(self, kept: Ints, filled: Ints) -> Self:
        other = copy(self)
        other._at_sinks, other._filled = self._at_sinks[np.r_[kept, filled]], len(filled)
        other._at_terminals = np.append(self._at_terminals, np.full(len(filled), np.nan))
        return other

    def pressures_against(self, rows: Ints, heights: Floats) -> Floats:
        """The limit, on the other side, of terminals whose flow runs against the direction.

        It is a full sink's own pressure, or else the terminal's if that comes from a field. One figure for all
        terminals is for those that keep to the direction.
        """
        found, given = np.full(len(rows), -self.physics.sign * np.inf), self.physics.pressure("terminal_pressure")
        is_sink = rows >= len(self._at_terminals) - self._filled
        if given is not None and given.field:
            found[~is_sink] = self.terminal_pressures(rows[~is_sink], heights[~is_sink])
        found[is_sink] = self.sink_pressures(rows[is_sink] - len(self._at_terminals), heights[is_sink])
        return found

    def _range(self) -> tuple[float, float]:
        """The usual pressure at a sink and at the limit, at sea level."""
        sinks = self.sink_pressures(np.arange(len(self._at_sinks)), np.zeros(len(self._at_sinks)))
        if sinks.min() <= 0:
            raise InputError(
                f"{mention.option('sink_pressure')} is {self.physics.sink_pressure!r}, which is below a vacuum."
            )
        limits = self.terminal_pressures(np.arange(len(self._at_terminals)), np.zeros(len(self._at_terminals)))
        general = self._limit("max_pressure" if self.physics.sign > 0 else "min_pressure", np.zeros(1), np.nan)
        known = limits[np.isfinite(limits)] if np.isfinite(limits).any() else np.nan_to_num(general, nan=sinks[0])
        return float(np.median(sinks)), float(np.median(known).clip(min=1.0))

    def air(self, heights: Floats) -> Floats:
        """What gauges read against. Waterworks practice, which Hazen-Williams belongs to, has one atmosphere."""
        return air_pressure(heights * (not self.by_hazen_williams))

    def _absolute(self, key: str, amounts: Floats | float, heights: Floats) -> Floats:
        given = self.physics.pressure(key)
        assert given is not None
        step, datum = units.PRESSURES[given.unit]
        step *= self.head_density * GRAVITY if datum == units.HEAD else 1.0
        return np.asarray(amounts * step + self.air(heights) * (datum != units.ABSOLUTE))

    def _limit(self, key: str, heights: Floats, default: Floats | float) -> Floats:
        given = self.physics.pressure(key)
        return np.zeros(len(heights)) + default if given is None else self._absolute(key, given.amount, heights)

    def _least(self, heights: Floats) -> Floats:
        """The floor where none is given: the air's pressure, unless a gas is meant to be under suction."""
        air, level = self.air(heights), np.zeros(1)
        lowest = min(self._absolute("sink_pressure", self._at_sinks.min(), level)[0], self._range()[1])
        return air if self.physics.kind == "liquid" or lowest >= units.ATMOSPHERE else 0.05 * air

    def sink_pressures(self, rows: Ints, heights: Floats) -> Floats:
        return self._absolute("sink_pressure", self._at_sinks[rows], heights)

    def terminal_pressures(self, rows: Ints, heights: Floats) -> Floats:
        """Infinite for a terminal with no limit of its own."""
        none = np.full(len(rows), self.physics.sign * np.inf)
        if self.physics.terminal_pressure is None:
            return none
        found = self._absolute("terminal_pressure", self._at_terminals[rows], heights)
        return np.where(np.isnan(found), none, found)

    def floor(self, heights: Floats) -> Floats:
        return np.maximum(self._limit("min_pressure", heights, self._least(heights)), self.fluid.boils_below)

    def ceiling(self, heights: Floats) -> Floats:
        return np.minimum(self._limit("max_pressure", heights, np.inf), self.fluid.condenses_above)

    @property
    def limits_boosters(self) -> bool:
        return self.is_rated or self.physics.max_pressure is not None

    def most_boosted(self, heights: Floats) -> Floats:
        """With no other limit, a booster gives what the pipes are known to hold: the most that a site has."""
        if self.limits_boosters:
            strongest = self.air(heights) + self.sizes.columns["max_pressure_barg"].max() * units.BAR
            return np.asarray(np.minimum(self._limit("max_pressure", heights, np.inf), strongest))
        named = {"sink_pressure": self._at_sinks, "terminal_pressure": self._at_terminals}
        known = [self._absolute(key, np.nanmax(at), heights) for key, at in named.items() if self.physics.pressure(key)]
        if isinstance(self.given, Liquid):
            known.append(self.air(heights) + ORDINARY_BAR * units.BAR)
        return np.asarray(np.max(known, axis=0))

    def kilowatts(self, flows: Floats, low_pa: Floats, high_pa: Floats) -> Floats:
        """That a machine uses to raise flows from one pressure to another."""
        return flows * self.kg_s * self.fluid.work(low_pa, high_pa) / self.efficiency / 1000

    def heights(self, circuit: Circuit) -> Floats:
        """Of the profile's points, as the flow feels them."""
        return circuit.profile.heights

    def background(self, circuit: Circuit) -> Floats | float:
        """Pascals at the profile's points that the walls hold besides the pressure that drives the flow."""
        return 0.0

    def heat_losses(self) -> Floats | None:
        """Kilowatts for each metre, by option."""
        return None

    def speed_limits(self, densities: Floats) -> Floats:
        return np.asarray(np.minimum(self.max_velocity, self._erosion / np.sqrt(densities)))

    def least_densities(self, flux: Floats, gradients: Floats) -> Floats:
        """At which each flux keeps the limit on velocity, and each gradient of potential that on friction."""
        by_speed = np.maximum(flux / self.max_velocity, (flux / self._erosion) ** 2)
        return np.asarray(np.maximum(by_speed, gradients / self.physics.max_gradient_pa_m))

    def speed_rule(self, limit: float) -> str:
        """Which limit on velocity has this value."""
        if np.isclose(limit, self.speed_of_sound):
            return "sonic"
        return "max_velocity" if self.physics.max_velocity_m_s else "erosion"

    def shown_in(self, rule: str) -> tuple[float, str]:
        """The gauge unit in which a limit was given, and how many of it make a bar."""
        if rule == "max_pressure_barg":
            return 1.0, "barg"
        given = self.physics.pressure(rule) if rule in PRESSURE_KEYS else None
        given = given or self.physics.pressure("sink_pressure")
        assert given is not None
        step, datum = units.PRESSURES[given.unit]
        if datum == units.HEAD:
            return units.BAR / (step * self.head_density * GRAVITY), given.unit
        return units.BAR / step, f"{given.unit[:-1]}g"

    def flux(self, flows: Floats) -> Floats:
        """Kilograms a second through each square metre, for each flow and option."""
        return np.asarray(flows[:, None] * self.kg_s / self.areas)

    def gradients(self, flows: Floats) -> Floats:
        """The potential that a metre of one pipe takes, for each flow and option."""
        if self.by_hazen_williams:
            volumes = flows[:, None] * self.kg_s / self.head_density / self.sizes.runs
            slopes = 10.667 * (volumes / self.sizes.columns["hazen_williams_c"]) ** 1.852 / self.bores**4.871
            return np.asarray(slopes * GRAVITY * self.head_density**2)
        flux, roughness = self.flux(flows), self.sizes.columns["roughness_mm"] / 1000 / self.bores
        factors = friction_factor(flux * self.bores / self.fluid.viscosity, roughness)
        return np.asarray(factors * flux**2 / (2 * self.bores))

    def rates(self, flows: Floats) -> Rates:
        drop, lost = self.pipes * self.gradients(flows) / self.scale, self.heat_losses()
        return Rates(drop, np.zeros_like(drop), 0.0 if lost is None else lost * self.loss_cost)

    def capacities(self) -> Floats:
        """In gathering, the lines that carry most end at the sink, where a gas is thinnest."""
        density = np.array(self.head_density if self.physics.sign > 0 else self.densities.mean())
        by_speed: Floats = self.speed_limits(density) * density * self.areas / self.kg_s
        most = np.minimum(self.sizes.capacity, by_speed)
        for _ in range(4 if self.physics.max_gradient else 0):  # friction grows about with the square of the flow
            most = most / np.sqrt(self.gradients(most).diagonal() / density / self.physics.max_gradient_pa_m).clip(1)
        return most

    def _checked(self, floor: float, ceiling: float) -> dict[str, str]:
        physics, name, checked = self.physics, self.fluid.name, {}
        at_rest = ", at rest too" if physics.sign < 0 or (physics.check_at_rest and self.fluid.is_dense) else ""
        low_at_rest = at_rest if physics.sign > 0 and self.is_volatile else ""
        if own := physics.pressure("terminal_pressure"):
            limit = f'its "{own.field}" in {own.unit}' if own.field else physics.terminal_pressure
            checked["terminal_pressure"] = f"Each terminal has at {'most' if physics.sign > 0 else 'least'} {limit}."
        least = physics.min_pressure or f"{floor:.2g} barg"
        least = f"{floor:.4g} barg, where {name} would boil" if self.floor_rule == "boiling" else least
        checked[self.floor_rule] = f"The pressure is nowhere below {least}{low_at_rest}."
        if self.ceiling_rule == "condensing":
            checked["condensing"] = f"The pressure is nowhere above {ceiling:.4g} barg, where {name} would condense."
        elif physics.max_pressure:
            checked["max_pressure"] = f"The pressure is nowhere above {physics.max_pressure}{at_rest}."
        if self.is_rated:
            whose = "Each pipe" if np.isfinite(self.sizes.columns["max_pressure_barg"]).all() else "Each rated pipe"
            checked["max_pressure_barg"] = f"{whose} is within its size's pressure rating{at_rest}."
        if physics.max_gradient:
            checked["max_gradient"] = f"Friction nowhere takes more than {physics.max_gradient}."
        if self.boosters is not None and self.boosters.max_ratio:
            checked["max_ratio"] = f"No booster raises the pressure by more than {self.boosters.max_ratio:g} times."
        fastest = physics.max_velocity if physics.max_velocity_m_s else "the erosional velocity of API RP 14E"
        return checked | {"max_velocity": f"The velocity is nowhere above {fastest}."}

    def summary(self) -> dict[str, Any]:
        physics, level = self.physics, np.zeros(1)
        floor, ceiling = ((limit(level)[0] - units.ATMOSPHERE) / units.BAR for limit in (self.floor, self.ceiling))
        table = self.fluid.pressures, self.fluid.densities
        fastest = self.speed_limits(np.array(self.head_density))  # at the sink
        limits = {"min_pressure_barg": floor, "max_pressure_barg": ceiling, "max_velocity_m_s": fastest}
        return {
            "text": f"{self.fluid.name} {physics.direction}, with {physics.sink_pressure} at the sink",
            "checked": self._checked(floor, ceiling),
            "limits": {name: float(limit) for name, limit in limits.items() if np.isfinite(limit)},
            "friction": "Hazen-Williams" if self.by_hazen_williams else "Darcy-Weisbach",
            "kg_s_per_flow": self.kg_s,
            "density_kg_m3": self.head_density,
            "viscosity_pa_s": self.fluid.viscosity,
            "is_dense": self.fluid.is_dense,
            "fluid": self.fluid.name,
            "temperature_k": physics.temperature_k,
            "densities": [[pascals / units.BAR, float(np.interp(pascals, *table))] for pascals in self.working],
            "efficiency": self.efficiency,
        }
