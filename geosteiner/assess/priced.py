"""A layout with all that follows from its geometry."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import shapely

from ..formulate.lookup import first_within
from ..model.arrays import Array, Bools, Floats, Ints
from ..model.forest import descend
from ..model.layout import EXISTING, ROOT, UNCONNECTED, Layout
from ..model.lines import Lines, Measured
from ..model.stations import NO_STATIONS, Stations

if TYPE_CHECKING:
    from ..model.capacities import Usage
    from ..model.trenches import Overlaps
    from .backup.backup import Backup
    from .passages import Passages
    from .sized.sized import Sized
    from .sized.wiring import Wiring


@dataclass(frozen=True)
class Priced:
    layout: Layout
    lines: Lines
    # For each line:
    data: Array  # a LINE record
    flows: Floats
    lengths: Floats
    ground: Measured
    # For each point of the layout:
    is_node: Bools
    next_node: Ints
    sinks: Ints
    path_lengths: Floats
    # For each terminal:
    connected: Bools
    over_limit: Bools
    drawn_within_m: float | None = None  # the tolerance of geometry that is not today's search's own
    piping: Floats | None = None  # in a study with pads, the cost of each terminal's
    first_line: int = 1  # the `line_id` of the first, by which messages call it
    passages: Passages | None = None  # in a study with crossings
    usage: Usage | None = None  # in a study with capacities
    wiring: Wiring | None = None  # in a study with physics or heights
    sized: Sized | None = None  # in a study with physics
    overlaps: Overlaps | None = None  # in a study with shared trenches or derating
    others: Floats | float = 0.0  # the most circuits of other lines with which each shares a trench
    backup: Backup | None = None  # in a study with backup
    rated: Floats | None = None  # if a line needs more than its flow: after a failure, or when derated
    uncut: Priced | None = None  # as it was measured, if stations or changes of size have cut its lines
    # Money by kind, from `terms.py`:
    on_lines: dict[str, Floats] = field(default_factory=dict)
    on_nodes: dict[str, float] = field(default_factory=dict)
    beside: dict[str, float] = field(default_factory=dict)  # in the objective, but not built

    @property
    def whole(self) -> Priced:
        """For the rules on routes and junctions, on which no station bears. Its lines have the same numbers."""
        return self.uncut or self

    @property
    def ratings(self) -> Floats:
        """The flow for which each line is bought."""
        return self.flows if self.rated is None else self.rated

    @cached_property
    def ties(self) -> tuple[Ints, Ints]:
        """The normally open lines, and the node at each one's open point, or -1."""
        starts, xy = self.lines.starts, self.layout.xy
        lines = np.flatnonzero((self.data["is_open"] > 0) & (starts >= self.layout.terminals))
        if not len(lines := lines[~np.isin(starts[lines], self.next_node)]):
            return lines, lines
        nodes = np.setdiff1d(np.flatnonzero(self.is_node & (self.next_node >= ROOT)), starts[lines])
        nodes = nodes[self.layout.parent[nodes] != UNCONNECTED]
        met = first_within(shapely.points(xy[nodes]), xy[starts[lines]])
        return lines, np.where(met >= 0, self.hubs[nodes[met]], -1)

    @property
    def stations(self) -> Stations:
        """At the layout's points."""
        if self.wiring is None:
            return NO_STATIONS
        stations = self.wiring.circuit.stations
        return stations._replace(nodes=self.wiring.points[stations.nodes])

    @property
    def to_build(self) -> Bools:
        """The lines that are not there already."""
        return np.asarray(self.data["status"] != EXISTING)

    @property
    def built_lengths(self) -> Floats:
        """Each line's length as built, which is along the ground where lines follow it."""
        return self.lengths if self.wiring is None else self.wiring.circuit.lengths[self.wiring.links]

    @property
    def hubs(self) -> Ints:
        """The node on which each node stands: itself, unless it leads to another with no line between."""
        has_line = np.isin(np.arange(len(self.next_node)), self.lines.starts)
        return descend(np.where(has_line, -1, self.next_node))[0]

    @property
    def costs(self) -> Floats:
        """All that is charged to each line."""
        return sum(self.on_lines.values(), np.zeros(len(self.flows)))

    @property
    def by_kind(self) -> dict[str, float]:
        return {kind: float(costs.sum()) for kind, costs in self.on_lines.items()} | self.on_nodes

    @property
    def total_cost(self) -> float:
        return float(self.costs.sum()) + sum(self.on_nodes.values())

    @property
    def objective(self) -> float:
        """What a search minimises."""
        return self.total_cost + sum(self.beside.values())

    @property
    def longest_path_m(self) -> float:
        return float(self.path_lengths[: self.layout.terminals][self.connected].max(initial=0.0))
