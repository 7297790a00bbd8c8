"""A study once it is settled which terminals are connected, and which sinks are full."""

from __future__ import annotations

from dataclasses import replace

import geopandas as gpd
import numpy as np
import shapely

from ..model.arrays import Bools, Floats, Ints
from ..model.capacities import Capacities
from ..model.study import Filled, Study


def may_be_full(study: Study) -> Ints:
    """The sinks of `Capacities` that may pass flow on: single points with a capacity."""
    capacities = study.capacities
    if capacities is None or not study.options.split_flow:
        return np.zeros(0, np.int64)
    parts = np.bincount(capacities.sink_of, 1 + shapely.get_dimensions(study.sinks.geometry.array))
    return np.flatnonzero((parts == 1) & np.isfinite(capacities.capacity) & (capacities.capacity > 0))


def with_chosen(study: Study, chosen: Bools) -> Study:
    assert study.capacities is not None
    values = np.where(chosen, np.inf, np.nan_to_num(study.capacities.values, posinf=0.0))
    return replace(
        study, chosen=chosen, capacities=replace(study.capacities, values=values), warnings=[*study.warnings]
    )


def with_filled(study: Study, sinks: Ints, loads: Floats, *, as_both: bool = False) -> Study:
    """With some sinks as terminals that take these `loads`. With `as_both` they stay sinks too."""
    if not (count := len(sinks)):
        return study
    capacities, heights = study.capacities, study.heights
    assert capacities is not None
    rows = np.array([np.flatnonzero(capacities.sink_of == sink)[0] for sink in sinks])
    kept = np.setdiff1d(np.arange(len(study.sinks)), rows[: 0 if as_both else count])
    shapes = np.r_[study.terminals.geometry.to_numpy(), study.sinks.geometry.to_numpy()[rows]]
    flows = np.append(study.loads.in_greatest_case, -loads)
    return replace(
        study,
        filled=Filled(study, sinks, loads, rows, kept),
        terminals=gpd.GeoDataFrame(geometry=gpd.array.from_shapely(shapes, study.crs)),
        names=[*study.names, *("sink " + capacities.names[sink].strip('"') for sink in sinks)],
        rows=[*study.rows, *(rows + 1).tolist()],
        flows=np.abs(flows),
        cases=flows[:, None],
        chosen=None if study.chosen is None else np.append(study.chosen, np.ones(count, bool)),
        limits=np.append(study.limits, np.full(count, np.inf)),
        sinks=study.sinks.iloc[kept].reset_index(drop=True),
        capacities=_of_rows(capacities, kept, count),
        heights=heights
        and replace(heights, terminals=np.append(heights.terminals, heights.sinks[rows]), sinks=heights.sinks[kept]),
        physics=study.physics and study.physics.with_sinks_as_terminals(kept, rows),
        warnings=[*study.warnings],
    )


def _of_rows(capacities: Capacities, rows: Ints, more_terminals: int) -> Capacities:
    kept, sink_of = np.unique(capacities.sink_of[rows], return_inverse=True)
    return replace(
        capacities,
        sink_of=sink_of,
        names=[capacities.names[sink] for sink in kept],
        capacity=capacities.capacity[kept],
        cost=capacities.cost[kept],
        cost_per_flow=capacities.cost_per_flow[kept],
        max_feeders=capacities.max_feeders[kept],
        is_apparent=np.broadcast_to(capacities.is_apparent, len(capacities.names))[kept],
        max_sinks=capacities.max_sinks - (len(capacities.names) - len(kept)),
        values=np.append(capacities.values, np.full(more_terminals, np.inf)),
        terminal_costs=np.append(
            capacities.terminal_costs + np.zeros(len(capacities.values)), np.zeros(more_terminals)
        ),
    )
