"""The pressures in a tree of pipes with given sizes: the limits that they break, their margins and their columns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..model.arrays import Floats, Ints
from ..model.stations import BOOSTER
from ..model.units import BAR
from .circuit import TOLERANCE, Breach, Linear, Margin
from .duties import Duties, duties_of
from .pipework import Limit, Pipework, Rest

LEAST_WAY_BAR = 1e-7  # between a pressure and its limit, of which a margin can be a share


@dataclass(frozen=True, eq=False)
class PipeState:
    """The pressures with one option for each link."""

    pipes: Pipework
    options: Ints
    friction: Floats
    potentials: Floats
    far: Floats  # as in `Levels`
    valves: Floats
    rest: Rest

    @cached_property
    def duties(self) -> Duties:
        pipes, circuit = self.pipes, self.pipes.circuit
        near = circuit.heads[circuit.stations.nodes]
        return duties_of(pipes.model, circuit, self.potentials[near], self.far, pipes.air[near])

    @cached_property
    def source_pa(self) -> Floats:
        """For each node, the pressure that its source has to give. In distribution that is the least that would do."""
        pipes, circuit = self.pipes, self.pipes.circuit
        potentials = self.potentials[circuit.heads]
        if pipes.sign < 0:
            potentials = potentials - self._spare * pipes.model.scale
        return pipes.fluid.pressure(potentials)

    @cached_property
    def source_kw(self) -> float:
        pipes, circuit = self.pipes, self.pipes.circuit
        flows = circuit.supplies * (circuit.parent >= 0) if pipes.sign > 0 else circuit.flows * (circuit.parent < 0)
        flows = (
            np.where((circuit.supplies < 0) if pipes.sign > 0 else circuit.against, 0.0, flows)
            if circuit.is_two_way
            else flows
        )
        return float(pipes.model.kilowatts(flows, np.full(len(flows), pipes.model.source_pa), self.source_pa).sum())

    @cached_property
    def loss_cost(self) -> float:
        if not (price := self.pipes.model.loss_cost):
            return 0.0
        heat = self._chosen(np.broadcast_to(self.pipes.heat_costs, self.pipes.friction.shape)).sum()
        return float(price * (self.source_kw + self.duties.power_kw.sum()) + heat)

    @cached_property
    def _spare(self) -> Floats:
        """The drop that each link and all beyond it in its zone could do without."""
        pipes, zones = self.pipes, self.pipes.circuit.zones
        before = zones.at_tails(zones.along(self.friction * pipes.per_friction))
        return zones.beyond(self._chosen(self._linear.room) - before, np.minimum).clip(0)

    def _chosen(self, table: Floats) -> Floats:
        return np.asarray(table[np.arange(len(self.options)), self.options])

    def _worst(self, amounts: Floats) -> Floats:
        return np.asarray(np.maximum.reduceat(amounts, self.pipes.circuit.tails))

    @cached_property
    def _speeds(self) -> Floats:
        return self._chosen(self.pipes.flux) / self.pipes.thinnest(self.potentials)

    @cached_property
    def _loads(self) -> dict[str, Floats]:
        pipes, model, thinnest = self.pipes, self.pipes.model, self.pipes.thinnest(self.potentials)
        loads = {
            "capacity": self._chosen(pipes.loads_by_capacity),
            "max_velocity": self._speeds / model.speed_limits(thinnest),
        }
        if model.physics.max_gradient:
            loads["max_gradient"] = self._gradients / model.physics.max_gradient_pa_m
        if model.boosters is not None and model.boosters.max_ratio:
            loads["max_ratio"] = self._ratios / model.boosters.max_ratio
        return loads

    @cached_property
    def _gradients(self) -> Floats:
        """Pascals for each metre of one pipe."""
        return self._chosen(self.pipes.gradients) / self.pipes.thinnest(self.potentials)

    @cached_property
    def _ratios(self) -> Floats:
        ratios = np.zeros(len(self.options))
        ratios[self.pipes.circuit.stations.nodes] = self.duties.ratio
        return ratios

    @property
    def _may_rise(self) -> bool:
        """Whether flow may raise a pressure."""
        return self.pipes.sign > 0 or self.pipes.circuit.is_two_way

    @cached_property
    def _against(self) -> list[Limit]:
        pipes = self.pipes
        return [
            Limit("terminal_pressure", pipes.zones.against, -pipes.sign, self.potentials)
        ] * pipes.circuit.is_two_way

    @cached_property
    def _ratings(self) -> list[Limit]:
        pipes = self.pipes
        if not pipes.model.is_rated:
            return []
        most = pipes.air - pipes.background + self._chosen(pipes.ratings)[pipes.link]
        rated = Limit("max_pressure_barg", most, 1.0, self.potentials)
        at_rest = rated._replace(potentials=self.rest.standing, at_rest=True)
        return [at_rest] * bool(pipes.model.physics.check_at_rest) + [rated] * self._may_rise

    @cached_property
    def _limits(self) -> list[Limit]:
        """The terminals' own is first, and those at rest come before those in flow."""
        pipes, model = self.pipes, self.pipes.model
        own = Limit("terminal_pressure", pipes.own, pipes.sign, self.potentials)
        floor = Limit(model.floor_rule, pipes.floor, -1.0, self.potentials)
        ceiling = Limit(model.ceiling_rule, pipes.ceiling, 1.0, self.potentials)
        return [own, *self._against, *self.rest.limits, *self._ratings, floor] + [ceiling] * self._may_rise

    @cached_property
    def over(self) -> Floats:
        return self._worst(self.pipes.sign * (self.potentials - self.pipes.near)) / self.pipes.model.scale

    @cached_property
    def under(self) -> Floats:
        pipes = self.pipes
        far = Limit("", pipes.floor if pipes.sign > 0 else pipes.ceiling, -pipes.sign, self.potentials)
        limits = [far] * self._may_rise + self._against
        return self._worst(np.max([self.rest.past, *map(pipes.past, limits)], axis=0))

    @cached_property
    def load(self) -> Floats:
        rated = [self.pipes.highest(limit.potentials) / self._chosen(self.pipes.ratings) for limit in self._ratings]
        return np.asarray(np.max([*self._loads.values(), *rated], axis=0))

    def linear(self) -> Linear:
        return self._linear

    @cached_property
    def _linear(self) -> Linear:
        """A booster keeps the pressure that it has on its near side, and a regulator needs what it gives."""
        pipes, stations = self.pipes, self.pipes.circuit.stations
        near, at = pipes.near.copy(), pipes.circuit.heads[stations.nodes]
        kept = np.where(stations.kinds == BOOSTER, self.potentials[at], self.far)
        near[at] = pipes.sign * np.minimum(pipes.sign * near[at], pipes.sign * kept)
        return pipes.linear(self.friction, self.potentials, self.rest, near)

    def duals(self, relaxed: Callable[[Linear], Floats]) -> Floats:
        """The price of drop at each node: by its limit, and in energy. A priced source has no drop to spare."""
        pipes, linear = self.pipes, self._linear
        if pipes.sign < 0 and pipes.model.loss_cost:
            unused = pipes.circuit.zones.along(self._spare * (pipes.circuit.parent < 0))
            linear = linear._replace(room=linear.room - unused[:, None])
        return relaxed(linear) + pipes.at_sources(self.potentials)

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
            if limit.rule == "max_pressure_barg":
                barg, allowed = barg + pipes.background / BAR, allowed + pipes.background / BAR
            rule, points, is_own = limit.rule, self._points(past), limit.rule == "terminal_pressure"
            for link in np.flatnonzero(past[points] > TOLERANCE).tolist():
                at, terminal = points[link], int(circuit.terminal[link]) if is_own else -1
                key = rule, link if is_own or rule == "max_pressure_barg" else tuple(xy[at])  # links share their ends
                if (rule, link) not in named and (limit.at_rest or key not in found):
                    found[key] = Breach(rule, link, xy[at], barg[at], allowed[at], "barg", terminal, limit.at_rest)
                named.add((rule, link))
        measures = {
            "capacity": (circuit.flows, model.flow_unit, circuit.heads),
            "max_gradient": (self._gradients, "Pa/m", self._points(-self.potentials)),
            "max_ratio": (self._ratios, "times", circuit.heads),
            "max_velocity": (self._speeds, "m/s", self._points(-self.potentials)),
        }
        for rule, loads in self._loads.items():
            amounts, unit, points = measures[rule]
            for link in np.flatnonzero(loads > 1 + TOLERANCE).tolist():
                most = amounts[link] / loads[link]
                name = model.speed_rule(most) if rule == "max_velocity" else rule
                found[rule, link] = Breach(name, link, xy[points[link]], amounts[link], most, unit)
        return list(found.values())

    def _points(self, amounts: Floats) -> Ints:
        """The point of each link at which an amount is greatest."""
        return np.asarray(np.lexsort((amounts, self.pipes.link))[self.pipes.circuit.heads])

    @cached_property
    def _margins(self) -> Floats:
        """For each limit and point, the share that is left of the way to the limit.

        The way starts from the pressure at rest where flow leads toward the limit, and else from the sink's.
        """
        pipes, rows = self.pipes, []
        at_rest, roots = self._barg(self.rest.level), pipes.circuit.parent < 0
        at_sink = pipes.circuit.along(at_rest[pipes.circuit.heads] * roots)[pipes.link]
        for limit in self._limits:
            start, allowed = (
                at_rest if limit.side == pipes.sign and not limit.at_rest else at_sink,
                self._limit_barg(limit),
            )
            way, spare = (limit.side * (allowed - barg) for barg in (start, self._barg(limit.potentials)))
            no_way = np.where(spare < -LEAST_WAY_BAR, spare, 1.0)
            rows.append(np.divide(spare, way, out=no_way, where=np.isfinite(way) & (way > LEAST_WAY_BAR)).clip(max=1))
            if limit.side < 0 and not pipes.model.is_volatile:  # a valve keeps this limit at any flow
                rows[-1][(pipes.circuit.zones.along(self.valves) > 0)[pipes.link] & (spare > -LEAST_WAY_BAR)] = 1.0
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
            "greatest_pressure_at_rest_barg": float(self._barg(self.rest.standing).max()),
            "greatest_velocity_m_s": float(self._speeds.max()),
            "greatest_gradient_pa_m": float(self._gradients.max()),
        }

    def node_columns(self) -> dict[str, Floats]:
        """A margin is the least on the node's path. A junction's allowed drop is the least of those beyond it."""
        pipes, circuit, heads = self.pipes, self.pipes.circuit, self.pipes.circuit.heads
        barg, at_rest = self._barg(self.potentials)[heads], self._barg(self.rest.level)[heads]
        served = (circuit.terminal >= 0) | np.isfinite(pipes.own[heads])
        limits = np.where(served, (pipes.near_pa - pipes.air)[heads] / BAR, np.nan)
        against = (pipes.zones.against - pipes.air)[heads] / BAR
        allowed = np.where(served, np.maximum(pipes.sign * (limits - at_rest), LEAST_WAY_BAR), np.inf)
        own, least_allowed = self._margins[0, heads], circuit.beyond(allowed, np.minimum)
        at_junctions = np.maximum(1 - np.abs(barg - at_rest) / least_allowed, circuit.beyond(own, np.minimum))
        on_the_way = 1 - circuit.along(self._worst(1 - self._margins[1:].min(axis=0)), np.maximum)
        return {
            "pressure_barg": barg,
            "at_rest_barg": self._barg(self.rest.standing)[heads],
            "limit_barg": np.where(np.isfinite(against), against, np.where(np.isinf(limits), np.nan, limits)),
            "margin": np.minimum(np.where(served, own, at_junctions), on_the_way),
        }

    def link_columns(self) -> dict[str, Floats]:
        """The drop is along the flow, so it is negative where going downhill gains more than friction takes."""
        pipes, barg = self.pipes, self._barg(self.potentials)
        at_rest = self._barg(self.rest.standing) if pipes.model.physics.check_at_rest else barg
        loads = [load for rule, load in self._loads.items() if rule != "max_ratio"]
        columns = {
            "drop_bar": pipes.sign * pipes.circuit.ways * (barg[pipes.circuit.heads] - barg[pipes.circuit.tails]),
            "least_barg": -self._worst(-np.minimum(barg, at_rest)),
            "greatest_barg": self._worst(np.maximum(barg, at_rest)),
            "velocity_m_s": self._speeds,
            "gradient_pa_m": self._gradients,
            "utilisation": np.max(loads, axis=0),
        }
        if self.valves.any():
            circuit = pipes.circuit
            taken = (barg[circuit.tails] - circuit.at_tails(barg[circuit.heads])) * circuit.is_feeder
            columns["valve_bar"] = taken
        if (lost := pipes.model.heat_losses()) is not None:
            columns["heat_loss_kw"] = lost[self.options] * pipes.circuit.lengths
        if np.ndim(pipes.background):
            columns["supply_barg"] = pipes.highest(self.rest.standing) / BAR
        return columns

    def profile_columns(self) -> dict[str, Floats]:
        return {"pressure_barg": self._barg(self.potentials), "at_rest_barg": self._barg(self.rest.standing)}
