"""The potentials along a tree of pipes, zone by zone. Arrays of them have an entry for each point of the profile.

A *pressure zone* is the links between a sink or a station and the next stations. Its *origin* is its potential there.
In gathering, a valve where a line of a liquid meets its sink holds back whatever the line needs to stay full.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..model.arrays import Floats
from ..model.stations import BOOSTER
from .circuit import TOLERANCE, Circuit
from .fluids import GRAVITY
from .hydraulics import Hydraulics

MOST_PASSES = 30
SPARE = 1e-7  # of a drop, that a lift adds: more pressure makes a liquid heavier, so it would never quite arrive


class Levels(NamedTuple):
    potentials: Floats
    far: Floats  # the origin beyond each station
    valves: Floats  # what a valve adds at each link's tail


class Zones:
    """`valves` holds the sinks' valves as they are in some other state."""

    def __init__(self, model: Hydraulics, circuit: Circuit, valves: Floats | None = None) -> None:
        self.model, self.circuit, self.fluid, self.sign = model, circuit, model.fluid, model.physics.sign
        self.link, self.share, _, _ = circuit.profile
        self.heights = model.heights(circuit)
        self.climbs = np.diff(self.heights, prepend=self.heights[:1]) * (self.share > 0)
        self.floor = model.floor(self.heights)
        roots, self._none = np.flatnonzero(circuit.parent < 0), np.zeros(len(circuit.parent))
        self._at_sinks = self._none.copy()
        sinks = model.sink_pressures(circuit.sink[roots], self.heights[circuit.heads[roots]])
        self._at_sinks[roots], self._settings = (
            self.fluid.potential(sinks),
            self.fluid.potential(circuit.stations.settings),
        )
        self._near, self._is_booster = circuit.heads[circuit.stations.nodes], circuit.stations.kinds == BOOSTER
        self._lowers = self._is_booster ^ circuit.against[circuit.stations.nodes]  # the drop on its far side
        # The limits of the terminals whose flow runs against the direction.
        self.against = np.full(len(self.heights), -self.sign * np.inf)
        if circuit.is_two_way:
            own = (circuit.terminal >= 0) & (circuit.supplies < 0)
            points = circuit.heads[own]
            self.against[points] = model.pressures_against(circuit.terminal[own], self.heights[points])
        self._has_valves = model.has_valves and valves is None
        self.held = self._none if valves is None else valves  # what the valves add whatever the flow
        if self._has_valves and model.is_volatile and model.physics.check_at_rest:  # such a valve holds at any flow
            self.held = self._filled(self._none, self._settings, self.held).valves

    def _summed(self, steps: Floats) -> Floats:
        """The sum of the steps between points, from each point to its zone's origin."""
        zones, running = self.circuit.zones, np.cumsum(steps)
        within = running - running[zones.tails][self.link]
        return np.asarray(zones.at_tails(zones.along(within[zones.heads]))[self.link] + within)

    def flowing(self, friction: Floats) -> Levels:
        """A station that would have to work the wrong way lets the pressure pass."""
        far = self._settings
        for _ in range(len(far) + 1):
            found = (self._filled if self._has_valves else self._levels)(friction, far, self.held)
            wanted, near = self.sign * self._settings, self.sign * found.potentials[self._near]
            far = self.sign * np.where(self._lowers, np.minimum(wanted, near), np.maximum(wanted, near))
            if self._is_same(far, found.far):
                break
        return found

    def at_no_flow(self, flowing: Levels | None) -> Levels:
        """In gathering each station holds what it does in flow, and in distribution its setting."""
        if self.sign < 0:
            return self.flowing(self._none)
        return self._levels(self._none, self._settings if flowing is None else flowing.far, self.held)

    def shut_in(self, level: Levels, flowing: Levels | None) -> Floats:
        """The most at rest. A liquid in gathering stands up to its zone's summits and its stations' outlets."""
        if not self.model.has_valves:
            return level.potentials
        circuit, least = self.circuit, self.fluid.potential(self.floor)
        if self.model.is_volatile:
            least[:] = -np.inf
        if flowing is not None:
            least[self._near] = np.maximum(least[self._near], flowing.potentials[self._near])
        # A lift grows on its way downhill, where it makes the liquid heavier, and must not overshoot there.
        share = (
            max(np.exp(-2 * GRAVITY * self.model.compressibility * np.ptp(self.heights)), 0.5)
            if len(self._near)
            else 1.0
        )
        for _ in range(MOST_PASSES + len(self._near)):
            least[self._near] = np.maximum(
                least[self._near], np.where(self._is_booster & self._lowers, level.far, -np.inf)
            )
            lacking, beyond = share * self._lacking(least, level.potentials), self._none.copy()
            if not lacking.any():
                break
            np.maximum.at(beyond, circuit.parent[circuit.parent >= 0], lacking[circuit.parent >= 0])
            far = level.far + beyond[circuit.stations.nodes]
            level = self._levels(self._none, far, level.valves + lacking * circuit.is_feeder)
        return level.potentials

    def _filled(self, friction: Floats, far: Floats, valves: Floats) -> Levels:
        found, least = self._levels(friction, far, valves), self.floor
        least = self.fluid.potential(np.maximum(least, self.against) if friction.any() else least)
        has_valve = self.circuit.is_feeder & ~self.circuit.against
        for _ in range(MOST_PASSES):
            if not (lacking := self._lacking(least, found.potentials) * has_valve).any():
                break
            found = self._levels(friction, far, found.valves + lacking)
        return found

    def _lacking(self, least: Floats, potentials: Floats) -> Floats:
        """For each link, the most that any point of it or beyond it in its zone lacks."""
        lacking = np.maximum.reduceat(least - potentials, self.circuit.tails)
        is_short = lacking > 0.1 * TOLERANCE * self.model.scale
        return self.circuit.zones.beyond(np.where(is_short, lacking + SPARE * self.model.scale, 0.0), np.maximum)

    def _levels(self, friction: Floats, far: Floats, valves: Floats) -> Levels:
        """Add friction from the origins outward, and then the fluid's weight, which depends on the result."""
        circuit, held = self.circuit, self._none.copy()
        held[circuit.stations.nodes] = far
        steps = self._at_sinks + circuit.at_tails(held) + valves + self.sign * friction
        level = found = circuit.zones.along(steps)[self.link] - self.sign * (1 - self.share) * friction[self.link]
        for _ in range(MOST_PASSES if self.climbs.any() else 0):
            squares = self.fluid.density(found) ** 2
            before, found = found, level - GRAVITY * self._summed(self.climbs * (squares + np.roll(squares, 1)) / 2)
            if self._is_same(found, before):
                break
        return Levels(found, far, valves)

    def _is_same(self, one: Floats, other: Floats) -> bool:
        return bool(np.abs(one - other).max(initial=0.0) < 0.1 * TOLERANCE * self.model.scale)
