"""A planner's inputs once they are read, checked and in one metric CRS."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .arrays import Ints
from .built import Built
from .cells import Cells
from .loads import Loads
from .slopes import Slopes, slopes_in

if TYPE_CHECKING:
    import geopandas as gpd
    import pyproj

    from ..physics.circuit import Model
    from .arrays import Array, Bools, Floats, Ints
    from .capacities import Capacities
    from .classes import Classes
    from .cost_model import CostModel
    from .diversity import Diversity
    from .heights import Heights
    from .layout import Layout
    from .options import Options
    from .physics import Electricity, Heat, Piped
    from .prices import Norm
    from .station_list import StationList
    from .stations import GivenStations
    from .trenches import Beside


class Upper(NamedTuple):
    """The stations at which a study's lines end, and the level above them."""

    stations: StationList
    at: Floats | None  # the only places for one
    study: Study  # of the upper level, but with the lower one's terminals until the stations are known
    described: dict[str, Any]  # the option as plain values


class Filled(NamedTuple):
    """Under `split_flow`, the sinks whose loads are settled. They are a study's last terminals, of the other sign."""

    whole: Study  # in which they are sinks
    sinks: Ints  # among its `Capacities`
    loads: Floats
    rows: Ints  # of the same among its sinks
    kept: Ints  # the rows of those that are still sinks

    @property
    def costs(self) -> Floats:
        capacities = self.whole.capacities
        assert capacities is not None
        return capacities.cost[self.sinks] + capacities.cost_per_flow[self.sinks] * np.abs(self.loads)


@dataclass
class Study:
    options: Options
    crs: pyproj.CRS
    scale_error: float  # greatest share by which the CRS is off true scale over the sites
    terminals: gpd.GeoDataFrame  # points with the user's columns, in input order, indexed from 0
    terminals_name: str  # the file or layer, for messages
    names: list[str]  # what the user calls each terminal; "" where the layer has no id or name
    rows: list[int]  # each terminal's row in its source, counted from 1
    flows: Floats  # 0 or more, in the unit of the prices
    limits: Floats  # metres; inf where a terminal has none
    sinks: gpd.GeoDataFrame  # points, lines or polygons with the user's columns, indexed from 0
    cost: CostModel
    per_line: float
    norm: Norm
    cases: Floats | None = None  # signed, in a column for each load case; `flows` has the greatest of each row
    chosen: Bools | None = None  # the only terminals to connect, once that is settled
    filled: Filled | None = None
    diversity: Diversity | None = None
    customers: Floats | None = None  # of each terminal, under diversity
    raster: Cells | None = None
    penalties: Cells | None = None
    # Valid, buffered polygons: `factor` (inf on no-go ground), `penalty`, `overrides`, `name`, `layer` and `row`.
    obstacles: gpd.GeoDataFrame | None = None
    # LineStrings: `factor`, and for their joints `tolerance`, `joins_crossings` and `level`.
    corridors: gpd.GeoDataFrame | None = None
    capacities: Capacities | None = None  # if any option of that group is given
    heights: Heights | None = None
    physics: Model | None = None  # the equations of `options.physics`, with the study's sizes
    # LineStrings: `layer`, `row`, `name`, `tolerance`, `from_node` and `to_node`. The existing ones also have
    # `spare_capacity`, `flow`, `normally_open`, `tie_in_cost`, `size`, and under physics that as `size_row` and
    # `runs`. Row 0 is a line of an earlier phase, and `was_idle` says whether that carried nothing in the last.
    existing: gpd.GeoDataFrame | None = None
    existing_tree: Layout | None = None  # all of them, once they have been led to the sinks
    built: Built = field(default_factory=Built)
    locked: gpd.GeoDataFrame | None = None
    earlier_nodes: Floats | None = None  # the places of an earlier design's nodes
    phases: Floats | None = None  # of each terminal
    classes: list[Classes] = field(default_factory=list)
    # Lines and polygons: `cost`, `name`, `layer` and `row`.
    crossings: gpd.GeoDataFrame | None = None
    booster_places: Array | None = None  # the shapes of `boosters_at`
    stations: GivenStations | None = None
    secured: Bools | None = None  # under backup, the terminals that need it
    beside: Beside | None = None
    upper: Upper | None = None
    level: int = 0  # which it is, if it is one of several
    first_line: int = 1  # the `line_id` of its first line, which on an upper level follows the others
    pads: Ints | None = None  # under `merge_within`, a number for each terminal that those on one pad share
    inputs: dict[str, Any] = field(default_factory=dict)  # each source and its rules, as JSON holds them
    warnings: list[str] = field(default_factory=list)

    @property
    def loads(self) -> Loads:
        customers = np.ones(len(self.flows)) if self.customers is None else self.customers
        return Loads(self.flows, customers, self.diversity, self.cases)

    @property
    def is_two_way(self) -> bool:
        """Whether some flows run against the others."""
        return self.cases is not None and bool((self.cases < 0).any())

    @property
    def whole(self) -> Study:
        """With every sink as a sink."""
        return self if self.filled is None else self.filled.whole

    @property
    def has_penalties(self) -> bool:
        return self.penalties is not None or (
            self.obstacles is not None and bool((self.obstacles["penalty"] != 1).any())
        )

    @property
    def follows_ground(self) -> bool:
        """Whether lines are built along the ground, and so are longer than on the map."""
        wanted = self.options.follow_ground
        return self.heights is not None and bool(self.options.elevation is not None if wanted is None else wanted)

    @property
    def slopes(self) -> Slopes | None:
        return None if self.heights is None or self.heights.ground is None else slopes_in(self.options)

    @property
    def physics_model(self) -> Model:
        """`physics`, for code that runs only in a study that has it."""
        assert self.physics is not None
        return self.physics

    @property
    def physics_given(self) -> Piped | Heat | Electricity:
        """`options.physics`, for code that runs only in a study that has it."""
        assert self.options.physics is not None
        return self.options.physics

    def options_as_json(self) -> dict[str, Any]:
        return self.options.as_json() | ({} if self.upper is None else {"upper_level": self.upper.described})
