"""A finished network as the equations see it, and what every kind of physics answers about it.

Each node has a *link* to the next node toward its sink: its line, or one of no length if it is a sink or stands on
another node. *Drop* is the part of pressure or voltage that flow uses up, scaled so that about 1 is allowed. It is 0
at the sinks, and adds up along a path.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..model.arrays import Array, Bools, Floats, Ints
from ..model.stations import NO_STATIONS, Stations
from .sizes import Sizes

TOLERANCE = 1e-9  # of the allowed drop or of a rating, by which it may be passed


class Profile(NamedTuple):
    """Points along the links, by link and then from its *tail*, at the sink's side, to its own node."""

    link: Ints
    share: Floats  # of the link's length, from 0 to 1: each link has a point at both
    heights: Floats
    xy: Floats


@dataclass(frozen=True, eq=False)
class Circuit:
    """A forest of nodes."""

    parent: Ints  # negative at the sinks
    lengths: Floats  # as built, which is along the ground where lines follow it
    supplies: Floats  # each node's own flow
    terminal: Ints  # each node's row among the study's terminals, or -1
    sink: Ints  # the row among the study's sinks of the one that each node leads to
    profile: Profile
    present: Floats | float = 0.0  # the part of `supplies` that is of those whom existing lines serve already
    stations: Stations = NO_STATIONS
    beside: Floats | float = 0.0  # the most circuits of other lines with which each link shares a trench
    is_two_way: bool = False  # whether flows may run against the direction
    may_reverse: Bools | bool = False  # the nodes whose own flow does so in some load case

    @cached_property
    def zones(self) -> Circuit:
        """The same links, cut at the stations into pressure zones. A link on a station's far side is a root there."""
        if not len(self.stations.nodes):
            return self
        return replace(
            self, parent=np.where(np.isin(self.parent, self.stations.nodes), -1, self.parent), stations=NO_STATIONS
        )

    @cached_property
    def is_feeder(self) -> Bools:
        """The links that end at a sink."""
        return np.asarray((self.parent >= 0) & (self.parent[self.parent] < 0))

    @cached_property
    def _strides(self) -> list[Ints]:
        """Each node's 1st, 2nd, 4th... node ahead. One past the last node stands for all beyond the sinks."""
        count, strides = len(self.parent), []
        ahead = np.append(np.where(self.parent < 0, count, self.parent), count)
        while (ahead < count).any():
            strides.append(ahead)
            ahead = ahead[ahead]
        return strides

    def along(self, amounts: Array, ufunc: np.ufunc = np.add) -> Array:
        """The sum, or what `ufunc` makes with 0, over each node's own link and all those between it and its sink."""
        sums = np.append(amounts, 0)
        for ahead in self._strides:
            sums = ufunc(sums, sums[ahead])
        return sums[:-1]

    def beyond(self, amounts: Array, ufunc: np.ufunc = np.add) -> Array:
        """The sum, or what `ufunc` makes, over each node and all that lead to it."""
        sums = np.append(amounts, 0)
        for ahead in self._strides:
            ufunc.at(sums, ahead, sums.copy())
        return sums[:-1]

    def at_tails(self, amounts: Array, at_sinks: float = 0.0) -> Array:
        return np.where(self.parent < 0, at_sinks, amounts[self.parent.clip(0)])

    @cached_property
    def flows(self) -> Floats:
        return np.abs(self.signed_flows)

    @cached_property
    def signed_flows(self) -> Floats:
        flows = self.beyond(self.supplies)  # those that cancel may leave dust
        return (
            np.where(np.abs(flows) > 1e-12 * np.abs(self.supplies).max(), flows, 0.0)
            if self.is_two_way
            else flows.clip(0)
        )

    @cached_property
    def against(self) -> Bools:
        """The links whose flow runs against the direction."""
        return self.signed_flows < 0

    @cached_property
    def ways(self) -> Floats:
        return np.where(self.against, -1.0, 1.0)

    @cached_property
    def order(self) -> Ints:
        """The nodes, each after the one that it leads to."""
        return np.argsort(self.along(np.ones(len(self.parent))), kind="stable")

    @cached_property
    def is_line(self) -> Bools:
        return self.lengths > 0

    @cached_property
    def tails(self) -> Ints:
        """Each link's first point."""
        return np.searchsorted(self.profile.link, np.arange(len(self.parent)))

    @cached_property
    def heads(self) -> Ints:
        """Each link's last point, which is its node."""
        return np.asarray(np.append(self.tails[1:], len(self.profile.link)) - 1)


def straight(parent: Ints, xy: Floats, heights: Floats) -> Profile:
    """The profile of links that have a point at each end, and no other."""
    ends = np.column_stack([np.where(parent < 0, np.arange(len(parent)), parent), np.arange(len(parent))]).ravel()
    return Profile(np.repeat(np.arange(len(parent)), 2), np.tile([0.0, 1.0], len(parent)), heights[ends], xy[ends])


class Linear(NamedTuple):
    """A model in which drops add, exact at one state. Each has a row for each link and a column for each option."""

    drop: Floats
    room: Floats  # the most drop at the link's tail with which every limit along the link holds
    load: Floats  # the share in use of the option's tightest rating
    loss: Floats  # money


class Breach(NamedTuple):
    """A limit that does not hold."""

    rule: str  # the key or column that sets the limit
    link: int
    xy: Floats
    value: float
    limit: float
    unit: str
    terminal: int = -1  # where the limit is a terminal's own
    at_rest: bool = False


class Margin(NamedTuple):
    """How near a pressure or a voltage comes to a limit, at one point."""

    rule: str
    point: int
    value: float
    limit: float
    unit: str
    margin: float  # the share of the allowed change that is left
    at_rest: bool = False


class State(Protocol):
    """The exact steady flow with one option for each link."""

    @property
    def options(self) -> Ints: ...

    @property
    def over(self) -> Floats:
        """For each link, the drop by which it has too much. Negative where there is some to spare."""

    @property
    def under(self) -> Floats:
        """The same for too little drop, such as a summit that runs dry or a cable that raises the voltage."""

    @property
    def load(self) -> Floats: ...

    @property
    def loss_cost(self) -> float: ...

    def linear(self) -> Linear: ...

    def breaches(self) -> list[Breach]: ...

    def least_margin(self) -> Margin | None:
        """None if there is no steady flow."""

    def extremes(self) -> dict[str, float]:
        """The summary's keys for the least and the greatest anywhere."""

    def node_columns(self) -> dict[str, Floats]: ...

    def link_columns(self) -> dict[str, Floats]: ...

    def profile_columns(self) -> dict[str, Floats]: ...


class Equations(Protocol):
    """A kind of physics on one circuit."""

    def solve(self, options: Ints) -> State: ...

    def first_guess(self) -> Linear:
        """The additive model before any size is known."""


class Rates(NamedTuple):
    """What a metre of line does, with a row for each flow and a column for each option."""

    drop: Floats
    loss: Floats  # money
    idle_loss: Floats | float = 0.0  # money for each option, whatever its flow


class Model(Protocol):
    """A study's physics, with its limits for each terminal and sink."""

    @property
    def sizes(self) -> Sizes: ...

    def on(self, circuit: Circuit) -> Equations: ...

    def with_sizes(self, sizes: Sizes) -> Model: ...

    def after_failure(self) -> Model:
        """With the limits that hold once a line has failed."""

    def with_stations(self, *, as_sinks: int = 0, as_terminals: int = 0) -> Model:
        """The same for so many stations in the place of the sinks or of the terminals."""

    def with_sinks_as_terminals(self, kept: Ints, filled: Ints) -> Model:
        """The same with only the sinks' rows that are `kept`, and the others after the terminals."""

    def rates(self, flows: Floats) -> Rates: ...

    def capacities(self) -> Floats:
        """About the most flow that each option's ratings allow."""

    def summary(self) -> dict[str, Any]:
        """`limits`, and in `checked` a sentence for each by its rule."""


def excess(state: State) -> float:
    """How far a state is from keeping its limits: 0 if it does."""
    worst = [float(part.max(initial=0.0)) for part in (state.over, state.under, state.load - 1)]
    return sum(amount for amount in worst if amount > TOLERANCE)
