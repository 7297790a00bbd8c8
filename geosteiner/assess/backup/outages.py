"""Checking the state after a failure against every limit."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ...costs.catalogue import CatalogueCost
from ...model.arrays import Floats, Ints
from ...model.forest import descend, gather
from ...model.tolerances import CAPACITY_TOLERANCE, LIMIT_SLACK_M
from ...physics.circuit import Model, excess
from ..present import of_existing
from ..sized.cases import Case
from ..sized.sizing import supply_of
from ..trenches import rating_left
from ..usage import sinks_reached
from .backup import Outage, Side
from .switching import Switched, Switching

if TYPE_CHECKING:
    from ...model.study import Study
    from ..priced import Priced


class Outages:
    """Of a network whose lines have these `options`, under physics. Without it a line has its size, or any."""

    def __init__(self, priced: Priced, study: Study, model: Model | None = None, options: Ints | None = None) -> None:
        self.priced, self.study, self.switching = priced, study, Switching(priced, study)
        if priced.sized is not None:
            model, options = study.physics_model.with_sizes(priced.sized.sizes), priced.sized.state.options
        self.model, self._options = model and model.after_failure(), options

    @cached_property
    def most(self) -> Floats:
        """The flow that each line may carry, by all limits but those of physics."""
        priced, study = self.priced, self.study
        most = np.full(len(priced.flows), study.options.max_flow or np.inf)
        if study.capacities is not None:
            most[priced.to_build] = study.capacities.max_flow
        if study.physics is None and isinstance(study.cost, CatalogueCost):
            is_sized = priced.to_build & ((priced.data["size"] >= 0) | (study.secured is None))
            most = np.where(is_sized, np.minimum(most, study.cost.capacities(priced.ratings, priced.data)), most)
        most = most * rating_left(priced, study) if study.options.derating else most
        built = of_existing(priced, study, "spare_capacity") + of_existing(priced, study, "flow")
        return np.where(priced.to_build, most, np.minimum(most, built))

    @cached_property
    def sides_of(self) -> dict[int, list[Side]]:
        """By the node of each line that some tie bridges."""
        found: dict[int, list[Side]] = {}
        for side in self.switching.sides:
            for node in side.nodes.tolist():
                found.setdefault(node, []).append(side)
        return found

    def best(self, line: int, first: Side | None = None) -> Outage | None:
        """With the `first` tie if that keeps the limits, and else with the one that comes nearest or loads least."""
        node = int(self.switching.links[line])
        if first is not None and not (found := self.of(self.switching.switched(first, node))).excess:
            return found
        tried = (self.of(self.switching.switched(side, node)) for side in self.sides_of.get(node, ()))
        return min(tried, key=lambda one: (one.excess, np.nan_to_num(one.loading)), default=None)

    def case(self, switched: Switched) -> Case:
        assert self.model is not None
        return Case(self.model, self.switching.circuit(switched), switched.source)

    def of(self, switched: Switched) -> Outage:
        switching, study, parent = self.switching, self.study, switched.parent
        loads, present = switching.loads_in(switched)
        carried = loads.gathered(parent).flows + (gather(parent, present) if present.any() else 0.0)
        line, flows = np.append(switching.line_of, -1)[switched.source], np.zeros(len(self.most))
        flows[line[line >= 0]] = np.abs(carried[line >= 0])
        shares = np.where(flows > CAPACITY_TOLERANCE * carried.max(), flows / self.most.clip(1e-300), 0.0)
        over = {"line": shares.max(initial=0.0)}
        loading, state = over["line"] if np.isfinite(self.most).any() else np.nan, None
        if self._options is not None:
            state = self.case(switched).solve(self._options)
            loading = np.fmax(loading, state.link_columns()["utilisation"].max())
        roots, metres = descend(parent, np.append(switching.lengths, 0.0)[switched.source])
        count = len(switching.terminals)
        over["path"] = ((metres[:count] - LIMIT_SLACK_M) / study.limits[switching.terminals]).max(initial=0.0)
        sink_loads = np.zeros(0)
        if (capacities := study.capacities) is not None:
            reached = self._reached[roots]
            moved = np.bincount(reached, present, len(capacities.names))
            moved -= np.bincount(self._reached, switching.present, len(capacities.names))
            sink_loads = loads.grouped(reached[:count], len(capacities.names)).flows + capacities.present_load + moved
            if state is not None and (supply := supply_of(self.priced, study)) is not None:
                supply = supply._replace(sink=reached, flows=sink_loads)
                sink_loads = supply.loads(state) if study.physics_given.losses_in_capacity else sink_loads  # type: ignore[union-attr]
            over["sink"] = (sink_loads / capacities.capacity.clip(1e-300)).max()
        why = max(over, key=over.__getitem__)
        beyond = float(min(over[why] - 1, 1e3)) if over[why] > 1 + CAPACITY_TOLERANCE else 0.0
        total = beyond + (0.0 if state is None else excess(state))
        changed = np.flatnonzero(flows > self.priced.flows + of_existing(self.priced, study, "flow"))
        breaches = state.breaches() if state is not None and total > beyond else []
        breach = max(
            breaches, key=lambda one: np.nan_to_num(abs(one.value / (one.limit or 1) - 1), nan=9), default=None
        )
        why, extremes = why if beyond else "physics" * bool(total), {} if state is None else state.extremes()
        return Outage(*switched[:2], total, changed, flows[changed], float(loading), sink_loads, why, breach, extremes)

    @cached_property
    def _reached(self) -> Ints:
        """The sink of `Capacities` to which each node leads in the normal state."""
        assert self.study.capacities is not None
        return sinks_reached(self.priced, self.study, self.study.capacities)[self.switching.points]
