"""Balanced three-phase load flow in a tree: the backward/forward sweep, with each line as a pi section.

Voltages are per unit, and powers in watts for all three phases. A current is in watts at a voltage of 1, and is
positive toward the sink.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..model.arrays import Array, Floats, Ints
from ..model.physics import Electricity
from ..model.trenches import derated
from .circuit import TOLERANCE, Breach, Circuit, Linear, Margin, Rates
from .sizes import Sizes

MOST_SWEEPS = 150
STABLE = 0.3  # the change in voltage beyond which a network is near collapse


class PowerSystem:
    """A study's voltage and limits, and each option's constants for a metre of line."""

    def __init__(self, physics: Electricity, sizes: Sizes, derating: tuple[float, ...] | None = None) -> None:
        self.derating = derating
        self.physics, self.sizes, self.sign = physics, sizes, physics.sign
        volts, factor, unit, columns = physics.volts, physics.power_factor or 1.0, str(physics.flow_unit), sizes.columns
        self.watts_per_ampere = math.sqrt(3) * volts
        self.power = physics.volt_amperes(unit) * complex(factor, math.sqrt(1 - factor**2))  # of one unit of flow
        self.impedance = (columns["r_ohm_per_km"] + 1j * columns["x_ohm_per_km"]) / 1000 / sizes.runs / volts**2
        # Each end's half of the line's admittance.
        self.charging = 1j * math.pi * physics.hertz * columns["c_nf_per_km"] * 1e-12 * sizes.runs * volts**2
        self.ratings = columns["max_current_a"] * sizes.runs * self.watts_per_ampere
        self.change, self.loss_cost = physics.change, (physics.loss_cost or 0.0) / 1000
        self.scale = abs((1 + self.sign * self.change) ** 2 - 1)

    def on(self, circuit: Circuit) -> Cables:
        return Cables(self, circuit)

    def with_sizes(self, sizes: Sizes) -> PowerSystem:
        return PowerSystem(self.physics, sizes, self.derating)

    def after_failure(self) -> PowerSystem:
        return PowerSystem(self.physics.after_failure(), self.sizes, self.derating)

    def with_stations(self, *, as_sinks: int = 0, as_terminals: int = 0) -> PowerSystem:
        return self

    def with_sinks_as_terminals(self, kept: Ints, filled: Ints) -> PowerSystem:
        return self

    def mirrored(self) -> PowerSystem:
        """For the opposite direction."""
        other = "distribution" if self.sign > 0 else "gathering"
        return PowerSystem(replace(self.physics, direction=other), self.sizes, self.derating)

    def rates(self, flows: Floats) -> Rates:
        powers = flows[:, None] * self.power
        shifts = self.impedance * powers.conj()
        drop = 2 * shifts.real / self.scale
        if self.sign > 0:
            drop = np.maximum(drop, np.abs(shifts) / self._sagging_at())
        return Rates(drop, self.loss_cost * self.impedance.real * np.abs(powers) ** 2)

    def _sagging_at(self) -> Floats:
        """For each option, the product of impedance and power at which a generator's voltage falls to its lower limit.

        The line's reactance absorbs reactive power, which outweighs the first-order rise on a long and heavy line.
        This solves the equation of two buses, v^4 - v^2 (1 + 2 Re(z s*)) + |z s|^2 = 0, for |z s|.
        """
        square, rising = (1 - self.change) ** 2, np.cos(np.angle(self.impedance * self.power.conjugate()))
        return np.asarray(square * rising + np.sqrt((square * rising) ** 2 + square * (1 - square)))

    def capacities(self) -> Floats:
        usual_voltage = 1 + self.sign * min(self.change, 0.1) / 2
        most = np.minimum(self.sizes.capacity, self.physics.loading * self.ratings * usual_voltage / abs(self.power))
        return most * derated(self.derating, self.sizes.runs)

    def summary(self) -> dict[str, Any]:
        physics = self.physics
        checked = {
            "max_voltage_change": f"The voltage at every node is within {100 * self.change:g}% of {physics.voltage}.",
            "max_current_a": f"No line carries more than {100 * physics.loading:g}% of its rated current.",
        }
        limits = {"max_loading": physics.loading, "min_voltage_pu": 1 - self.change, "max_voltage_pu": 1 + self.change}
        return {
            "text": f"electricity {physics.direction} at {physics.voltage}",
            "checked": checked,
            "limits": limits,
            "mw_per_flow": self.power.real / 1e6,
            "mvar_per_flow": self.power.imag / 1e6,
        }


class Cables:
    """The equations on one circuit."""

    def __init__(self, grid: PowerSystem, circuit: Circuit) -> None:
        self.grid, self.circuit = grid, circuit
        self.fed = grid.sign * grid.power * circuit.supplies
        self.impedance = circuit.lengths[:, None] * grid.impedance
        self.charging = circuit.lengths[:, None] * grid.charging
        beside = np.reshape(circuit.beside, (-1, 1))
        self.left = np.broadcast_to(
            derated(grid.derating, beside + grid.sizes.runs), self.impedance.shape
        )  # of ratings

    def solve(self, options: Ints) -> PowerState:
        circuit, links = self.circuit, np.arange(len(options))
        impedance, charging = self.impedance[links, options], self.charging[links, options]
        shunts = charging.copy()
        np.add.at(shunts, circuit.parent[circuit.is_line], charging[circuit.is_line])
        flat = voltages = np.ones(len(options), complex)
        for _ in range(MOST_SWEEPS):
            currents = circuit.beyond((self.fed / voltages).conj() - shunts * voltages)
            before, voltages = voltages, 1 + circuit.along(impedance * currents)
            step = np.abs(voltages - before).max()
            if step < 1e-12:
                return PowerState(self, options, voltages, currents + charging * voltages)
            if not step < 2:
                break
        return PowerState(self, options, flat, circuit.beyond(self.fed.conj()), has_collapsed=True)

    def first_guess(self) -> Linear:
        return self.linear(np.ones(len(self.fed), complex), self.circuit.beyond(self.fed.conj()), is_flat=True)

    def linear(self, voltages: Array, arriving: Array, *, is_flat: bool = False) -> Linear:
        """With each node's voltage held, and the current that arrives at its link. A flat start leaves losses out."""
        grid, circuit, heads, arriving = self.grid, self.circuit, voltages[:, None], arriving[:, None]
        series = arriving - self.charging * heads
        tails = heads - self.impedance * series
        rise = 2 * (self.impedance * series).real if is_flat else np.abs(heads) ** 2 - np.abs(tails) ** 2
        drop = grid.sign * rise / grid.scale
        currents = np.maximum(np.abs(arriving), np.abs(series - self.charging * tails))
        # The power is what is given. A smaller conductor moves the voltage at its far end, and so its own current.
        moved = circuit.at_tails(voltages, 1.0)[:, None] + self.impedance * series
        currents *= np.abs(heads) / np.abs(moved).clip(1 - grid.change, 1 + grid.change)
        load = np.maximum(currents / grid.ratings / grid.physics.loading, circuit.flows[:, None] / grid.sizes.capacity)
        loss = grid.loss_cost * self.impedance.real * np.abs(series) ** 2
        return Linear(drop, 1 - drop, load / self.left * circuit.is_line[:, None], loss)


@dataclass(frozen=True, eq=False)
class PowerState:
    """The voltages with one option for each link. If there is no steady flow, a first-order guess stands in."""

    cables: Cables
    options: Ints
    voltages: Array
    arriving: Array
    has_collapsed: bool = False

    @cached_property
    def _series(self) -> Array:
        return np.asarray(self.arriving - self._chosen(self.cables.charging) * self.voltages)

    def _chosen(self, table: Array) -> Array:
        return np.asarray(table[np.arange(len(self.options)), self.options])

    @cached_property
    def _per_unit(self) -> Floats:
        if self.has_collapsed:
            moved = self.cables.circuit.along(self._chosen(self.cables.impedance) * self._series)
            return np.asarray(
                (1 + self.cables.grid.sign * np.abs(moved) * max(1, 2 * STABLE / np.abs(moved).max())).clip(0)
            )
        return np.abs(self.voltages)

    @cached_property
    def _currents(self) -> Floats:
        circuit = self.cables.circuit
        leaving = self._series - self._chosen(self.cables.charging) * circuit.at_tails(self.voltages, 1.0)
        return np.asarray(np.maximum(np.abs(self.arriving), np.abs(leaving)) * circuit.is_line)

    @cached_property
    def _losses(self) -> Floats:
        return np.asarray(self._chosen(self.cables.impedance).real * np.abs(self._series) ** 2)

    @cached_property
    def _loads(self) -> tuple[Floats, Floats]:
        grid, circuit = self.cables.grid, self.cables.circuit
        by_current = self._currents / grid.ratings[self.options] / grid.physics.loading
        left = self._chosen(self.cables.left)
        return by_current / left, circuit.flows * circuit.is_line / grid.sizes.capacity[self.options] / left

    @cached_property
    def over(self) -> Floats:
        grid = self.cables.grid
        return grid.sign * (self._per_unit**2 - 1) / grid.scale - 1

    @cached_property
    def under(self) -> Floats:
        grid = self.cables.grid
        return grid.sign * ((1 - grid.sign * grid.change) ** 2 - self._per_unit**2) / grid.scale

    @cached_property
    def load(self) -> Floats:
        return np.asarray(np.maximum(*self._loads))

    @property
    def loss_cost(self) -> float:
        return float(self.cables.grid.loss_cost * self._losses.sum())

    def linear(self) -> Linear:
        return self.cables.linear(self.voltages, self.arriving, is_flat=self.has_collapsed)

    def breaches(self) -> list[Breach]:
        grid, circuit, found = self.cables.grid, self.cables.circuit, []
        xy, beyond = circuit.profile.xy[circuit.heads], np.maximum(self.over, self.under)
        if self.has_collapsed:
            link = int(np.argmax(beyond))
            found.append(Breach("collapse", link, xy[link], math.nan, math.nan, "", int(circuit.terminal[link])))
        for link in np.flatnonzero((beyond > TOLERANCE) & (not self.has_collapsed)).tolist():
            change = 100 * (self._per_unit[link] - 1)
            limit, terminal = math.copysign(100 * grid.change, change), int(circuit.terminal[link])
            found.append(Breach("max_voltage_change", link, xy[link], change, limit, "%", terminal))
        measures = [
            ("max_current_a", self._currents / grid.watts_per_ampere, "A"),
            ("capacity", circuit.flows, str(grid.physics.flow_unit)),
        ]
        for (rule, amounts, unit), loads in zip(measures, self._loads, strict=True):
            for link in np.flatnonzero(loads > 1 + TOLERANCE).tolist():
                found.append(Breach(rule, link, xy[link], amounts[link], amounts[link] / loads[link], unit))
        return found

    def _steady(self, amounts: Floats) -> Floats:
        return amounts * (math.nan if self.has_collapsed else 1.0)

    @property
    def supplies(self) -> Array:
        """At a sink's node, the complex power that passes it in the network's direction, after all losses."""
        return np.asarray(self.cables.grid.sign * self.arriving.conj())

    def absorbed(self) -> Array:
        """The complex power that each link would take in each option, at these currents and voltages."""
        currents, voltages = (np.abs(amounts)[:, None] ** 2 for amounts in (self._series, self.voltages))
        return np.asarray(self.cables.impedance * currents + 2 * self.cables.charging.conj() * voltages)

    def least_margin(self) -> Margin | None:
        if self.has_collapsed:
            return None
        node, change = int(np.abs(self._per_unit - 1).argmax()), self.cables.grid.change
        value, point = float(self._per_unit[node]), int(self.cables.circuit.heads[node])
        limit = 1 + math.copysign(change, value - 1 or self.cables.grid.sign)
        return Margin("max_voltage_change", point, value, limit, "pu", 1 - abs(value - 1) / change)

    def extremes(self) -> dict[str, float]:
        if self.has_collapsed:
            return {}
        return {"least_voltage_pu": float(self._per_unit.min()), "greatest_voltage_pu": float(self._per_unit.max())}

    def node_columns(self) -> dict[str, Floats]:
        margins = 1 - np.abs(self._per_unit - 1) / self.cables.grid.change
        return {"voltage_pu": self._steady(self._per_unit), "margin": self._steady(margins)}

    def link_columns(self) -> dict[str, Floats]:
        """The current is that of all runs together, at the end where it is greater."""
        grid = self.cables.grid
        return {
            "current_a": self._steady(self._currents / grid.watts_per_ampere),
            "loss_kw": self._steady(self._losses / 1000),
            "utilisation": np.maximum(self._loads[0] * grid.physics.loading, self._loads[1]),
        }

    def profile_columns(self) -> dict[str, Floats]:
        circuit, (link, share, _, _) = self.cables.circuit, self.cables.circuit.profile
        tails = circuit.at_tails(self.voltages, 1.0)[link]
        return {"voltage_pu": self._steady(np.abs(tails + share * (self.voltages[link] - tails)))}
