"""A study's capacities, and the money that chooses among its sinks and its terminals."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .arrays import Bools, Floats, Ints
from .station_list import StationList


@dataclass(frozen=True)
class Capacities:
    """A *sink* here is one feature of the user's. Its parts are rows of the study's sinks, and share all of this."""

    sink_of: Ints  # for each row of the study's sinks
    # For each sink:
    names: list[str]  # as a message has them
    capacity: Floats  # in the unit of the flows
    cost: Floats
    cost_per_flow: Floats
    max_feeders: Floats
    # For each terminal: inf if it must be connected.
    values: Floats
    max_sinks: float
    per_feeder: float
    max_flow: float
    terminal_costs: Floats | float = 0.0
    is_apparent: Bools | bool = False  # for each sink: whether its capacity bounds the apparent power
    stations: StationList | None = None  # if the sinks are stations
    station_sizes: Ints | int = -1  # for each of those, the size that a drawing settles
    # For each sink, before the study adds anything:
    is_built: Bools | bool = False  # in use, and so paid for
    built_feeders: Ints | int = 0
    present_load: Floats | float = 0.0  # that existing lines bring it from others than the study's terminals
    paid_load: Floats | float = 0.0  # for which earlier phases have paid its `cost_per_flow`

    @property
    def has_values(self) -> bool:
        return bool(np.isfinite(self.values).any())

    @property
    def has_candidates(self) -> bool:
        """Whether a terminal that stands on one sink may be better led to another, or left out."""
        matters = np.isfinite(self.capacity).any() or self.cost.any() or self.cost_per_flow.any()
        return bool(matters or self.max_sinks < np.inf)

    @property
    def has_accounts(self) -> bool:
        return self.has_candidates or self.counts_feeders

    @property
    def counts_feeders(self) -> bool:
        return bool(self.per_feeder or np.isfinite(self.max_feeders).any())


class Usage(NamedTuple):
    """For each sink of `Capacities`."""

    load: Floats  # with what existing lines bring already
    terminals: Ints
    feeders: Ints  # the lines that end at it, built ones included
    used: Bools

    def new_feeders(self, capacities: Capacities) -> Ints:
        return self.feeders - capacities.built_feeders

    def costs(self, capacities: Capacities) -> Floats:
        added = (self.load - capacities.present_load - capacities.paid_load).clip(0)
        return np.asarray(capacities.cost * self.used + capacities.cost_per_flow * added)
