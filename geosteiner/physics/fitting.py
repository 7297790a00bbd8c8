"""The linear model by which sizes and stations are chosen together. It is exact at one state.

Here a drop runs on through the stations and the valves, so that it stands for one pressure at each point.
"""

from __future__ import annotations

import numpy as np

from ..model.arrays import Floats
from ..solver.api.sizing import ANY, Limits, Pumping
from .pipe_state import PipeState


class Drops:
    """Turns potentials into drops."""

    def __init__(self, state: PipeState) -> None:
        self.state, self.pipes = state, state.pipes
        pipes, circuit = state.pipes, state.pipes.circuit
        self._now = state.friction * pipes.per_friction
        heads, tails = (state.potentials[ends] for ends in (circuit.heads, circuit.tails))
        jumps = np.where(circuit.parent < 0, 0.0, tails - circuit.at_tails(heads)) * pipes.per_potential[circuit.tails]
        self._at_heads = circuit.along(jumps + self._now)
        self._at_tails = self._at_heads - self._now

    def limits(self, margin: float) -> Limits:
        """Every limit along a line or at a terminal is drawn in by the `margin`."""
        state, pipes, model, circuit = self.state, self.pipes, self.pipes.model, self.pipes.circuit
        floor, ceiling = pipes.fluid.potential(pipes.floor)[:, None], pipes.fluid.potential(pipes.ceiling)[:, None]
        highest, at_rest = np.minimum(ceiling, pipes.rated), bool(model.physics.check_at_rest)
        room = self._in_flow(pipes.limits_in_flow(pipes.near), np.minimum)
        cap, top = np.full(room.shape, ANY), np.full(len(room), -ANY)
        needs_at_rest = not circuit.is_two_way and (pipes.sign < 0 or (model.is_volatile and at_rest))
        own = pipes.fluid.potential(pipes.zones.against)[:, None]
        if needs_at_rest:
            need = self._at_rest(highest if pipes.sign < 0 else floor, state.rest.level, np.maximum)
        elif pipes.sign < 0:
            need = self._in_flow(np.minimum(highest, own), np.maximum)
        else:
            least = floor if pipes.fluid.is_dense else np.maximum(floor, pipes.dense_enough)
            need = self._in_flow(np.maximum(least, own) if circuit.is_two_way else least, np.maximum)
        if model.has_valves and at_rest and np.isfinite(highest).any():
            cap = self._at_rest(highest, state.rest.standing, np.minimum)
            top = self._at_rest(floor, state.rest.standing, np.maximum)[:, 0]
        heads, inward = circuit.heads, margin * (circuit.is_line | (circuit.terminal >= 0))[:, None]
        slope = 1 / pipes.per_potential[heads]
        base = state.potentials[heads] - slope * self._at_heads
        boosted = pipes.fluid.potential(
            np.minimum(model.most_boosted(pipes.zones.heights[heads]), pipes.ceiling[heads])
        )
        far, near = (floor[heads, 0], boosted)[:: int(pipes.sign)]
        drop, room, need, cap = (
            np.ascontiguousarray(one.clip(-ANY, ANY))
            for one in (pipes.drop, room - inward, need + inward * (need > -ANY), cap - inward * (cap < ANY))
        )
        has_valve = circuit.is_feeder & model.has_valves & ~circuit.against
        return Limits(
            drop, room, need, cap, top.clip(-ANY), bool(needs_at_rest), pipes.sign > 0, has_valve, circuit.against,
            base, slope, (far - base) / slope, (near - base) / slope,
        )  # fmt: skip

    def pumping(self, built_kw: Floats) -> Pumping:
        pipes, model, fluid = self.pipes, self.pipes.model, self.pipes.fluid
        kilowatts = pipes.circuit.flows * model.kg_s / model.efficiency / 1000
        per_kw, ratio = (
            (0.0, None) if model.boosters is None else (model.boosters.cost_per_kw, model.boosters.max_ratio)
        )
        circuit, own = pipes.circuit, pipes.at_sources(self.state.potentials)
        to_free = ((fluid.potential(np.array(model.source_pa)) - self.state.potentials) * pipes.per_potential)[
            circuit.heads
        ]
        at_sources = circuit.beyond(own)
        return Pumping(
            fluid.potential(fluid.pressures), fluid.pressures, fluid.densities, float(fluid.exponent), ratio or np.inf,
            per_kw * kilowatts, per_kw * np.nan_to_num(built_kw), model.loss_cost * kilowatts, model.source_pa,
            at_sources, self._at_heads + circuit.beyond(own * to_free) / at_sources.clip(1e-300),
        )  # fmt: skip

    def loads(self) -> Floats:
        """Of the ratings that no pressure bears on."""
        pipes = self.pipes
        by_speed = pipes.loads_by_speed(pipes.thinnest(self.state.potentials)) if pipes.fluid.is_dense else 0.0
        loads = np.maximum(pipes.loads_by_capacity, by_speed)
        if pipes.circuit.is_two_way and pipes.model.physics.check_at_rest:  # no `need` then stands for it
            loads = np.maximum(loads, pipes.highest(self.state.rest.standing)[:, None] / pipes.ratings)
        return loads

    def _in_flow(self, limits: Floats, tightest: np.ufunc) -> Floats:
        """For each link and option, the drop at its tail with which some point just meets its limit."""
        return self.pipes.spare(limits, self.state.potentials, self._now, tightest) + self._at_tails[:, None]

    def _at_rest(self, limits: Floats, potentials: Floats, tightest: np.ufunc) -> Floats:
        """The same for the drop at the origin of its zone, which now has these `potentials` at rest."""
        pipes, circuit = self.pipes, self.pipes.circuit
        tails, is_first = circuit.tails, (circuit.zones.parent < 0) | circuit.is_feeder
        at_tails = self._at_tails + (potentials - self.state.potentials)[tails] * pipes.per_potential[tails]
        origins = circuit.zones.along(np.where(is_first & (circuit.parent >= 0), at_tails, 0.0))
        spare = tightest.reduceat((limits - potentials[:, None]) * pipes.per_potential[:, None], tails)
        return np.asarray(np.broadcast_to(spare + origins[:, None], pipes.friction.shape))
