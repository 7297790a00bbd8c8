"""Steady flow of a gas or a liquid in a tree of pipes, at one temperature and over the ground's own profile."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..model.arrays import Floats, Ints
from ..model.units import BAR
from .circuit import TOLERANCE, Breach, Circuit, Linear, Margin
from .fluids import GRAVITY
from .hydraulics import Hydraulics
from .sizes import Sizes

MOST_PASSES = 30
LEAST_WAY_BAR = 1e-7  # between a pressure and its limit, of which a margin can be a share


class Limit(NamedTuple):
    """A limit on pressure, and the state that it is for. Arrays have an entry for each station."""

    rule: str
    pascals: Floats
    side: float  # 1 for an upper limit
    potentials: Floats
    at_rest: bool = False


class PipeSystem(Hydraulics):
    """The `Model` of a gas or a liquid."""

    def on(self, circuit: Circuit) -> Pipes:
        return Pipes(self, circuit)

    def with_sizes(self, sizes: Sizes) -> PipeSystem:
        return PipeSystem(self.physics, sizes, self._at_sinks, self._at_terminals)


class Pipes:
    """The equations on one circuit. Arrays of potentials have an entry for each station."""

    def __init__(self, model: Hydraulics, circuit: Circuit) -> None:
        self.model, self.circuit, self.fluid, self.sign = model, circuit, model.fluid, model.physics.sign
        self.link, self.share, heights, _ = circuit.profile
        self.air = model.air(heights)
        self.flux = model.flux(circuit.flows) * circuit.is_line[:, None]
        self.friction = model.gradients(circuit.flows) * circuit.lengths[:, None]
        self.climbs = np.diff(heights, prepend=heights[:1]) * (self.share > 0)
        roots = np.flatnonzero(circuit.parent < 0)
        at_sinks = np.zeros(len(circuit.parent))
        at_sinks[roots] = self.fluid.potential(model.sink_pressures(circuit.sink[roots], heights[circuit.heads[roots]]))
        self.at_sink = circuit.along(at_sinks)[self.link]
        self.at_rest = self.potentials(np.zeros(len(circuit.parent)))

        self.floor, self.ceiling = model.floor(heights), model.ceiling(heights)
        served = circuit.terminal >= 0
        self.own = np.full(len(heights), self.sign * np.inf)
        stations = circuit.heads[served]
        self.own[stations] = model.terminal_pressures(circuit.terminal[served], heights[stations])
        if (given := model.physics.pressure("terminal_pressure")) and not given.field:  # then it is everyone's
            stations = circuit.heads[~served & (circuit.parent >= 0) & (circuit.present > TOLERANCE * circuit.flows)]
            self.own[stations] = model.terminal_pressures(np.zeros(len(stations), np.int64), heights[stations])
        near = np.minimum(self.ceiling, self.own) if self.sign > 0 else np.maximum(self.floor, self.own)
        self.near_pa, self.near = near, self.fluid.potential(near)
        self.standing = self._shut_in() if self.sign > 0 and self.fluid.is_dense else self.at_rest
        self.limits_at_rest = self._limits_at_rest() if model.physics.check_at_rest else []
        self.past_at_rest = np.max([np.full(len(heights), -np.inf), *map(self.past, self.limits_at_rest)], axis=0)
        # A gas weighs more where its pressure is higher, so a drop counts for more or less at another height.
        self.weights = np.exp(2 * GRAVITY * model.compressibility * self._summed(self.climbs))
        self.mean_weights = np.add.reduceat(self.weights, circuit.tails) / (circuit.heads - circuit.tails + 1)

    def _shut_in(self) -> Floats:
        """At rest, a valve at the sink keeps each feeder of a liquid full up to its highest point."""
        circuit, none = self.circuit, np.zeros(len(self.friction))
        is_feeder = (circuit.parent >= 0) & (circuit.parent[circuit.parent] < 0)
        standing, at_sink = self.at_rest, self.at_sink
        for _ in range(0 if self.model.is_volatile else 3):  # more pressure makes the liquid a little heavier
            lacking = np.maximum.reduceat(self.fluid.potential(self.floor) - standing, circuit.tails).clip(0)
            if not lacking.any():
                break
            at_sink = at_sink + circuit.along(circuit.beyond(lacking, np.maximum) * is_feeder)[self.link]
            standing = self.potentials(none, at_sink)
        return standing

    def _limits_at_rest(self) -> list[Limit]:
        """The limits that no choice of size bears on."""
        ceiling = Limit(self.model.ceiling_rule, self.ceiling, 1.0, self.standing, at_rest=True)
        floor = Limit(self.model.floor_rule, self.floor, -1.0, self.standing, at_rest=True)
        return [ceiling, floor] if self.sign > 0 and self.model.is_volatile else [ceiling]

    def past(self, limit: Limit) -> Floats:
        """The drop by which each station is past a limit."""
        return limit.side * (limit.potentials - self.fluid.potential(limit.pascals)) / self.model.scale

    def _summed(self, steps: Floats) -> Floats:
        """The sum of the steps between stations, from each station to its sink."""
        circuit, running = self.circuit, np.cumsum(steps)
        within = running - running[circuit.tails][self.link]
        return np.asarray(circuit.at_tails(circuit.along(within[circuit.heads]))[self.link] + within)

    def potentials(self, friction: Floats, at_sink: Floats | None = None) -> Floats:
        """Add friction from the sinks outward, and then the fluid's weight, which depends on the result."""
        behind = self.circuit.at_tails(self.circuit.along(friction))
        at_sink = self.at_sink if at_sink is None else at_sink
        level = found = at_sink + self.sign * (behind[self.link] + self.share * friction[self.link])
        for _ in range(MOST_PASSES if self.climbs.any() else 0):
            squares = self.fluid.density(found) ** 2
            before, found = found, level - GRAVITY * self._summed(self.climbs * (squares + np.roll(squares, 1)) / 2)
            if np.abs(found - before).max() < 0.1 * TOLERANCE * self.model.scale:
                break
        return np.asarray(found)

    def solve(self, options: Ints) -> PipeState:
        friction = self.friction[np.arange(len(options)), options]
        return PipeState(self, options, friction, self.potentials(friction))

    def first_guess(self) -> Linear:
        return self.linear(np.zeros(len(self.friction)), self.at_rest)

    def linear(self, friction: Floats, potentials: Floats) -> Linear:
        model, circuit, link = self.model, self.circuit, self.link
        per_friction = self.mean_weights / model.scale
        drop, now = self.friction * per_friction[:, None], friction * per_friction
        limits, load = self.near[:, None], circuit.flows[:, None] * circuit.is_line[:, None] / model.sizes.capacity
        if model.is_rated and self.sign > 0:
            limits = np.minimum(limits, self.fluid.potential(self.air[:, None] + self.ratings[link]))
        if model.is_rated and model.physics.check_at_rest:
            load = np.maximum(load, self.highest(self.standing)[:, None] / self.ratings)
        thinnest = self.thinnest(potentials)
        if self.sign < 0 and not self.fluid.is_dense:
            limits = np.maximum(limits, self.fluid.potential_for(model.least_densities(self.flux))[link].clip(max=1e30))
            thinnest = self.thinnest(self.at_rest)
        load = np.maximum(load, self.flux / (thinnest * model.speed_limits(thinnest))[:, None])
        spare = self.sign * (limits - potentials[:, None]) * (self.weights / model.scale)[:, None]
        room = np.minimum.reduceat(spare + self.share[:, None] * (now[:, None] - drop)[link], circuit.tails)
        return Linear(drop, room + circuit.at_tails(circuit.along(now))[:, None], load, np.zeros_like(drop))

    @cached_property
    def ratings(self) -> Floats:
        """Gauge pascals, for each link and option."""
        return np.where(self.circuit.is_line[:, None], self.model.sizes.columns["max_pressure_barg"] * BAR, np.inf)

    def highest(self, potentials: Floats) -> Floats:
        """The greatest gauge pressure along each link."""
        return np.asarray(np.maximum.reduceat(self.fluid.pressure(potentials) - self.air, self.circuit.tails))

    def thinnest(self, potentials: Floats) -> Floats:
        """The least density along each link."""
        return self.fluid.density(np.minimum.reduceat(potentials, self.circuit.tails))


@dataclass(frozen=True, eq=False)
class PipeState:
    """The pressures with one option for each link."""

    pipes: Pipes
    options: Ints
    friction: Floats
    potentials: Floats
    loss_cost: float = 0.0

    def _chosen(self, table: Floats) -> Floats:
        return np.asarray(table[np.arange(len(self.options)), self.options])

    def _worst(self, amounts: Floats) -> Floats:
        return np.asarray(np.maximum.reduceat(amounts, self.pipes.circuit.tails))

    @cached_property
    def _speeds(self) -> Floats:
        return self._chosen(self.pipes.flux) / self.pipes.thinnest(self.potentials)

    @cached_property
    def _loads(self) -> dict[str, Floats]:
        pipes, circuit = self.pipes, self.pipes.circuit
        return {
            "capacity": circuit.flows * circuit.is_line / pipes.model.sizes.capacity[self.options],
            "max_velocity": self._speeds / pipes.model.speed_limits(pipes.thinnest(self.potentials)),
        }

    @cached_property
    def _ratings(self) -> list[Limit]:
        """In distribution, flow only lowers the pressure."""
        pipes = self.pipes
        if not pipes.model.is_rated:
            return []
        rated = Limit("max_pressure_barg", pipes.air + self._chosen(pipes.ratings)[pipes.link], 1.0, self.potentials)
        at_rest = rated._replace(potentials=pipes.standing, at_rest=True)
        return [at_rest] * bool(pipes.model.physics.check_at_rest) + [rated] * (pipes.sign > 0)

    @cached_property
    def _limits(self) -> list[Limit]:
        """The terminals' own is first, and those at rest come before those in flow."""
        pipes, model = self.pipes, self.pipes.model
        own = Limit("terminal_pressure", pipes.own, pipes.sign, self.potentials)
        floor = Limit(model.floor_rule, pipes.floor, -1.0, self.potentials)
        ceiling = Limit(model.ceiling_rule, pipes.ceiling, 1.0, self.potentials)
        return [own, *pipes.limits_at_rest, *self._ratings, floor] + [ceiling] * (pipes.sign > 0)

    @cached_property
    def over(self) -> Floats:
        return self._worst(self.pipes.sign * (self.potentials - self.pipes.near)) / self.pipes.model.scale

    @cached_property
    def under(self) -> Floats:
        pipes = self.pipes
        dry = pipes.past(Limit("", pipes.floor, -1.0, self.potentials)) if pipes.sign > 0 else -np.inf
        return self._worst(np.maximum(dry, pipes.past_at_rest))

    @cached_property
    def load(self) -> Floats:
        rated = [self.pipes.highest(limit.potentials) / self._chosen(self.pipes.ratings) for limit in self._ratings]
        return np.asarray(np.max([*self._loads.values(), *rated], axis=0))

    def linear(self) -> Linear:
        return self.pipes.linear(self.friction, self.potentials)

    def _barg(self, potentials: Floats) -> Floats:
        return (self.pipes.fluid.pressure(potentials) - self.pipes.air) / BAR

    def _limit_barg(self, limit: Limit) -> Floats:
        return (limit.pascals - self.pipes.air) / BAR

    def breaches(self) -> list[Breach]:
        """A limit that a link breaks at rest is not named again for its flow."""
        pipes, circuit, model = self.pipes, self.pipes.circuit, self.pipes.model
        xy, found, named = circuit.profile.xy, dict[object, Breach](), set[tuple[str, int]]()
        for limit in self._limits:
            past, barg, allowed = pipes.past(limit), self._barg(limit.potentials), self._limit_barg(limit)
            rule, stations, is_own = limit.rule, self._stations(past), limit.pascals is pipes.own
            for link in np.flatnonzero(past[stations] > TOLERANCE).tolist():
                at, terminal = stations[link], int(circuit.terminal[link]) if is_own else -1
                key = rule, link if is_own or rule == "max_pressure_barg" else tuple(xy[at])  # links share their ends
                if (rule, link) not in named and (limit.at_rest or key not in found):
                    found[key] = Breach(rule, link, xy[at], barg[at], allowed[at], "barg", terminal, limit.at_rest)
                named.add((rule, link))
        measures = {
            "capacity": (circuit.flows, str(model.physics.flow_unit), circuit.heads),
            "max_velocity": (self._speeds, "m/s", self._stations(-self.potentials)),
        }
        for rule, loads in self._loads.items():
            amounts, unit, stations = measures[rule]
            for link in np.flatnonzero(loads > 1 + TOLERANCE).tolist():
                most = amounts[link] / loads[link]
                name = model.speed_rule(most) if rule == "max_velocity" else rule
                found[rule, link] = Breach(name, link, xy[stations[link]], amounts[link], most, unit)
        return list(found.values())

    def _stations(self, amounts: Floats) -> Ints:
        """The station of each link at which an amount is greatest."""
        return np.asarray(np.lexsort((amounts, self.pipes.link))[self.pipes.circuit.heads])

    @cached_property
    def _margins(self) -> Floats:
        """For each limit and station, the share that is left of the way to the limit.

        The way starts from the pressure at rest where flow leads toward the limit, and else from the sink's.
        """
        pipes, rows = self.pipes, []
        at_rest, roots = self._barg(pipes.at_rest), pipes.circuit.parent < 0
        at_sink = pipes.circuit.along(at_rest[pipes.circuit.heads] * roots)[pipes.link]
        for limit in self._limits:
            start, allowed = (
                at_rest if limit.side == pipes.sign and not limit.at_rest else at_sink,
                self._limit_barg(limit),
            )
            way, spare = (limit.side * (allowed - barg) for barg in (start, self._barg(limit.potentials)))
            no_way = np.where(spare < -LEAST_WAY_BAR, spare, 1.0)
            rows.append(np.divide(spare, way, out=no_way, where=np.isfinite(way) & (way > LEAST_WAY_BAR)).clip(max=1))
        return np.array(rows)

    def least_margin(self) -> Margin:
        row, at = divmod(int(self._margins.argmin()), self._margins.shape[1])
        limit = self._limits[row]
        if np.isinf(limit.pascals[at]):  # every margin is whole
            limit = next(one for one in self._limits if np.isfinite(one.pascals[at]))
        value, allowed = float(self._barg(limit.potentials)[at]), float(self._limit_barg(limit)[at])
        return Margin(limit.rule, at, value, allowed, "barg", float(self._margins[row, at]), limit.at_rest)

    def extremes(self) -> dict[str, float]:
        links = self.link_columns()
        return {
            "least_pressure_barg": float(links["least_barg"].min()),
            "greatest_pressure_barg": float(links["greatest_barg"].max()),
            "greatest_pressure_at_rest_barg": float(self._barg(self.pipes.standing).max()),
            "greatest_velocity_m_s": float(self._speeds.max()),
        }

    def node_columns(self) -> dict[str, Floats]:
        """A margin is the least on the node's path. A junction's allowed drop is the least of those beyond it."""
        pipes, circuit, heads = self.pipes, self.pipes.circuit, self.pipes.circuit.heads
        barg, at_rest = self._barg(self.potentials)[heads], self._barg(pipes.at_rest)[heads]
        served = (circuit.terminal >= 0) | np.isfinite(pipes.own[heads])
        limits = np.where(served, (pipes.near_pa - pipes.air)[heads] / BAR, np.nan)
        allowed = np.where(served, np.maximum(pipes.sign * (limits - at_rest), LEAST_WAY_BAR), np.inf)
        own, least_allowed = self._margins[0, heads], circuit.beyond(allowed, np.minimum)
        at_junctions = np.maximum(1 - np.abs(barg - at_rest) / least_allowed, circuit.beyond(own, np.minimum))
        on_the_way = 1 - circuit.along(self._worst(1 - self._margins[1:].min(axis=0)), np.maximum)
        return {
            "pressure_barg": barg,
            "at_rest_barg": self._barg(pipes.standing)[heads],
            "limit_barg": limits,
            "margin": np.minimum(np.where(served, own, at_junctions), on_the_way),
        }

    def link_columns(self) -> dict[str, Floats]:
        """The drop is along the flow, so it is negative where going downhill gains more than friction takes."""
        pipes, barg = self.pipes, self._barg(self.potentials)
        at_rest = self._barg(pipes.standing) if pipes.model.physics.check_at_rest else barg
        return {
            "drop_bar": pipes.sign * (barg[pipes.circuit.heads] - barg[pipes.circuit.tails]),
            "least_barg": -self._worst(-np.minimum(barg, at_rest)),
            "greatest_barg": self._worst(np.maximum(barg, at_rest)),
            "velocity_m_s": self._speeds,
            "utilisation": np.maximum(self._loads["capacity"], self._loads["max_velocity"]),
        }

    def station_columns(self) -> dict[str, Floats]:
        return {"pressure_barg": self._barg(self.potentials), "at_rest_barg": self._barg(self.pipes.standing)}
