"""The friction and the limits of a tree of pipes in each size, and its linear model."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..model.arrays import Floats
from ..model.units import BAR
from .circuit import TOLERANCE, Circuit, Linear
from .fluids import GRAVITY
from .hydraulics import Hydraulics
from .zones import Levels, Zones

LEAST_LIFT_PA = 0.2 * BAR  # a source that can give no more than this uses no energy worth steering by


class Limit(NamedTuple):
    """A limit on pressure, and the state that it is for. Arrays have an entry for each point."""

    rule: str
    pascals: Floats
    side: float  # 1 for an upper limit
    potentials: Floats
    at_rest: bool = False


class Rest(NamedTuple):
    """The pressures at rest."""

    level: Floats  # as the flow dies away
    standing: Floats  # the most, once the valves have shut
    limits: list[Limit]  # that no choice of size bears on
    past: Floats  # the drop by which each point is past the worst of those


class Pipework:
    """What each option would do on one circuit. Arrays of potentials have an entry for each point of its profile."""

    def __init__(self, model: Hydraulics, circuit: Circuit, valves: Floats | None = None) -> None:
        self.model, self.circuit, self.fluid, self.sign = model, circuit, model.fluid, model.physics.sign
        self.zones = zones = Zones(model, circuit, valves)
        self.link, self.share, heights = zones.link, zones.share, zones.heights
        self.air, self.background = model.air(heights), model.background(circuit)
        self.flux = model.flux(circuit.flows) * circuit.is_line[:, None]
        self.gradients = model.gradients(circuit.flows) * circuit.is_line[:, None]
        self.friction = model.pipes * self.gradients * (circuit.lengths * circuit.ways)[:, None]

        self.floor, self.ceiling = zones.floor, model.ceiling(heights)
        served = (circuit.terminal >= 0) & ~(circuit.may_reverse & (circuit.supplies <= 0))
        self.own = np.full(len(heights), self.sign * np.inf)
        points = circuit.heads[served]
        self.own[points] = model.terminal_pressures(circuit.terminal[served], heights[points])
        if (given := model.physics.pressure("terminal_pressure")) and not given.field:  # then it is everyone's
            points = circuit.heads[
                (circuit.terminal < 0) & (circuit.parent >= 0) & (circuit.present > TOLERANCE * circuit.flows)
            ]
            self.own[points] = model.terminal_pressures(np.zeros(len(points), np.int64), heights[points])
        near = np.minimum(self.ceiling, self.own) if self.sign > 0 else np.maximum(self.floor, self.own)
        self.near_pa, self.near = near, self.fluid.potential(near)
        self.rest = self._rest(None)
        # A gas weighs more where its pressure is higher, so a drop counts for more or less at another height.
        above_sink = heights - circuit.along(heights[circuit.heads] * (circuit.parent < 0))[self.link]
        self.weights = np.exp(2 * GRAVITY * model.compressibility * above_sink)
        mean_weights = np.add.reduceat(self.weights, circuit.tails) / (circuit.heads - circuit.tails + 1)
        self.per_potential, self.per_friction = self.sign * self.weights / model.scale, mean_weights / model.scale
        self.drop = self.friction * self.per_friction[:, None]

    def _rest(self, flowing: Levels | None) -> Rest:
        model, level = self.model, self.zones.at_no_flow(flowing)
        standing = self.zones.shut_in(level, flowing)
        ceiling = Limit(model.ceiling_rule, self.ceiling, 1.0, standing, at_rest=True)
        floor = Limit(model.floor_rule, self.floor, -1.0, level.potentials, at_rest=True)
        limits = [ceiling, *[floor] * (self.sign > 0 and model.is_volatile)] * bool(model.physics.check_at_rest)
        past = np.max([np.full(len(standing), -np.inf), *map(self.past, limits)], axis=0)
        return Rest(level.potentials, standing, limits, past)

    def past(self, limit: Limit) -> Floats:
        """The drop by which each point is past a limit."""
        return limit.side * (limit.potentials - self.fluid.potential(limit.pascals)) / self.model.scale

    def first_guess(self) -> Linear:
        return self.linear(np.zeros(len(self.friction)), self.rest.level, self.rest)

    def linear(self, friction: Floats, potentials: Floats, rest: Rest, near: Floats | None = None) -> Linear:
        """Its drops start anew in each zone. `near` stands for the limits on the side that friction leads toward."""
        model, zones = self.model, self.circuit.zones
        now = friction * self.per_friction
        limits, thinnest = self.limits_in_flow(self.near if near is None else near), self.thinnest(potentials)
        if self.sign < 0 and not self.fluid.is_dense:
            thinnest = self.thinnest(rest.level)
        load = np.maximum(self.loads_by_capacity, self.loads_by_speed(thinnest))
        if model.is_rated and model.physics.check_at_rest:
            load = np.maximum(load, self.highest(rest.standing)[:, None] / self.ratings)
        if model.is_rated and self.circuit.is_two_way and self.sign < 0:
            load = np.maximum(load, self.highest(potentials)[:, None] / self.ratings)
        room = self.spare(limits, potentials, now, np.minimum) + zones.at_tails(zones.along(now))[:, None]
        loss = self.heat_costs + self.circuit.beyond(self.at_sources(potentials))[:, None] * self.drop
        return Linear(self.drop, room, load, loss)

    def spare(self, limits: Floats, potentials: Floats, now: Floats, tightest: np.ufunc) -> Floats:
        """For each link and option, the further drop at its tail with which some point would just meet its limit.

        The links have the drops `now`, and their points these `potentials`.
        """
        spare = (limits - potentials[:, None]) * self.per_potential[:, None]
        spare = spare + self.share[:, None] * (now[:, None] - self.drop)[self.link]
        return np.asarray(tightest.reduceat(spare, self.circuit.tails))

    def limits_in_flow(self, near: Floats) -> Floats:
        """For each point and option, the potential that friction may not take it past."""
        if self.sign > 0:
            return np.minimum(near[:, None], self.rated) if self.model.is_rated else near[:, None]
        return near[:, None] if self.fluid.is_dense else np.maximum(near[:, None], self.dense_enough)

    @cached_property
    def rated(self) -> Floats:
        """For each point and option, the potential that the wall holds."""
        return self.fluid.potential((self.air - self.background)[:, None] + self.ratings[self.link])

    @property
    def dense_enough(self) -> Floats:
        """For each point and option, the least potential at which a gas keeps the limits on velocity and friction."""
        return self.fluid.potential_for(self.model.least_densities(self.flux, self.gradients))[self.link].clip(max=1e30)

    @property
    def loads_by_capacity(self) -> Floats:
        return (self.circuit.flows * self.circuit.is_line)[:, None] / self.model.sizes.capacity

    def loads_by_speed(self, densities: Floats) -> Floats:
        by_friction = self.gradients / self.model.physics.max_gradient_pa_m
        return np.asarray(
            np.maximum(self.flux / self.model.speed_limits(densities)[:, None], by_friction) / densities[:, None]
        )

    @cached_property
    def heat_costs(self) -> Floats | float:
        lost = self.model.heat_losses()
        return 0.0 if lost is None else np.outer(self.circuit.lengths, lost * self.model.loss_cost)

    def at_sources(self, potentials: Floats) -> Floats:
        """For each node, the money that a unit of drop costs its own source in energy, in gathering."""
        model, heads = self.model, self.circuit.heads
        if self.sign < 0 or not model.loss_cost:
            return np.zeros(len(heads))
        least, step = np.full(len(heads), model.source_pa), 1e-3 * model.scale / self.weights[heads]
        now = np.maximum(potentials[heads], self.fluid.potential(least))
        before, after = (
            model.kilowatts(self.circuit.supplies, least, self.fluid.pressure(one)) for one in (now, now + step)
        )
        return np.asarray(
            (after - before).clip(0) * 1e3 * model.loss_cost * (self.near_pa[heads] > model.source_pa + LEAST_LIFT_PA)
        )

    @cached_property
    def ratings(self) -> Floats:
        """Gauge pascals, for each link and option."""
        return np.where(self.circuit.is_line[:, None], self.model.sizes.columns["max_pressure_barg"] * BAR, np.inf)

    def highest(self, potentials: Floats) -> Floats:
        """The greatest gauge pressure that each link's wall holds."""
        gauge = self.fluid.pressure(potentials) - self.air + self.background
        return np.asarray(np.maximum.reduceat(gauge, self.circuit.tails))

    def thinnest(self, potentials: Floats) -> Floats:
        """The least density along each link."""
        return self.fluid.density(np.minimum.reduceat(potentials, self.circuit.tails))
