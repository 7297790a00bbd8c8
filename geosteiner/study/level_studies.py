"""Each level as a study of its own, once the stations have places."""

from __future__ import annotations

from dataclasses import replace

import geopandas as gpd
import numpy as np
import shapely
from scipy.spatial import KDTree

from ..model.arrays import Floats, Ints
from ..model.capacities import Capacities
from ..model.loads import Loads
from ..model.options.levels import OF_SINKS
from ..model.study import Study
from .capacities import flow_in_runs


def lower_study(study: Study, xy: Floats, sizes: Ints | int = -1, **options: object) -> Study:
    """With candidate stations as its sinks. A drawing may settle their `sizes`."""
    assert study.upper is not None
    stations, count, own = study.upper.stations, len(xy), study.capacities
    feeders = study.options.max_feeders
    capacities = Capacities(
        sink_of=np.arange(count),
        names=[f"at {x:.0f}, {y:.0f}" for x, y in xy.tolist()],
        capacity=np.where(np.less(sizes, 0), stations.capacities.max(), stations.capacities[sizes]) + np.zeros(count),
        cost=np.zeros(count),
        cost_per_flow=np.zeros(count),
        max_feeders=np.full(count, np.inf if feeders is None else float(feeders)),
        values=np.full(len(study.flows), np.inf) if own is None else own.values,
        max_sinks=np.inf,
        per_feeder=study.options.per_feeder or 0.0,
        max_flow=min(study.options.max_flow or np.inf, flow_in_runs(study)),
        terminal_costs=0.0 if own is None else own.terminal_costs,
        is_apparent=np.full(count, stations.is_apparent),
        stations=stations,
        station_sizes=sizes,
    )
    changed = study.options.but(upper_level=None, **dict.fromkeys(OF_SINKS), **options)
    return replace(
        study,
        options=changed,
        secured=study.secured if changed.backup else None,
        sinks=_frame(xy, study),
        capacities=capacities,
        heights=study.heights and replace(study.heights, sinks=_heights(study, xy)),
        physics=study.physics and study.physics.with_stations(as_sinks=count),
        upper=None,
        level=max(study.level, 1),
        warnings=list(study.warnings),
    )


def upper_study(study: Study, xy: Floats, loads: Loads, first_line: int = 1, **options: object) -> Study:
    """With stations that have these loads as its terminals."""
    assert study.upper is not None
    upper, count = study.upper.study, len(xy)
    return replace(
        upper,
        options=(changed := upper.options.but(**options)),
        secured=np.ones(count, bool) if changed.backup else None,
        terminals=_frame(xy, study),
        terminals_name="the stations",
        names=[f"station at {x:.0f}, {y:.0f}" for x, y in xy.tolist()],
        rows=list(range(1, count + 1)),
        flows=loads.sums,
        customers=loads.customers,
        limits=np.full(count, upper.options.max_path_length or np.inf),
        capacities=upper.capacities and replace(upper.capacities, values=np.full(count, np.inf), terminal_costs=0.0),
        heights=upper.heights and replace(upper.heights, terminals=_heights(upper, xy)),
        physics=upper.physics and upper.physics.with_stations(as_terminals=count),
        level=max(study.level, 1) + 1,
        first_line=first_line,
        warnings=[one for one in upper.warnings if one not in study.warnings],
    )


def _frame(xy: Floats, study: Study) -> gpd.GeoDataFrame:
    return gpd.GeoDataFrame(geometry=gpd.array.from_shapely(shapely.points(xy), study.crs))


def _heights(study: Study, xy: Floats) -> Floats:
    """By the elevation model, or else of the nearest terminal."""
    assert study.heights is not None
    ground, sites = study.heights.ground, shapely.get_coordinates(study.terminals.geometry.array)
    found = np.full(len(xy), np.nan) if ground is None else ground.at(xy)
    return np.where(np.isnan(found), study.heights.terminals[KDTree(sites).query(xy)[1]], found)
