"""A network's boosters, regulators and stations between levels, as its outputs need them."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely

from ...model import symbols, units
from ...physics.fluids import air_pressure
from .levels import physics_by_level

if TYPE_CHECKING:
    import geopandas as gpd

    from ...model.arrays import Bools
    from ...model.network import Network

TABLES = {"booster": "boosters", "regulator": "regulators"}  # by the kind of node
DUTIES = ("size", "load", "utilisation", "inlet_barg", "outlet_barg", "power_kw", "cost")
LEAST_STEP_BAR = 1e-5  # a lesser change of pressure is what rounding leaves


def stations_of(network: Network) -> pd.DataFrame:
    """The rows of both tables by `node_id`, with their `kind`."""
    found = [
        pd.DataFrame(rows).assign(kind=kind)
        for kind, name in TABLES.items()
        if len(rows := network.tables.get(name, pd.DataFrame()))
    ]
    none = pd.DataFrame(columns=["node_id", "kind", "flow", "inlet_barg", "outlet_barg"])
    return (pd.concat(found) if found else none).astype({"node_id": int}).set_index("node_id")


def far_pressures(network: Network) -> pd.Series:
    """Each station's pressure on the side away from its sink, by `node_id`. Its node has that on the other side."""
    is_gathering = any(one["direction"] == "gathering" for one in physics_by_level(network.summary).values())
    rows = stations_of(network)
    own = rows["inlet_barg"].where((rows["flow"] < 0) != is_gathering, rows["outlet_barg"]).astype(float)
    return pd.concat([own, held]) if len(held := held_pressures(network)) else own


def held_pressures(network: Network) -> pd.Series:
    """What each station between two levels holds on its lower side, by `node_id`. It is NaN but for a fluid."""
    nodes = network.nodes[network.nodes["kind"] == "station"].set_index("node_id")
    held = pd.Series(np.nan, nodes.index)
    for level, physics in physics_by_level(network.summary).items() if len(nodes) else ():
        if "densities" not in physics:
            continue
        given, at_sea_level_bara = physics["options"]["sink_pressure"], physics["densities"][0][0]
        is_absolute = physics["kind"] != "heat" and (
            units.PRESSURES[units.pressure(given, "").unit][1] == units.ABSOLUTE
        )
        heights = nodes.get("elevation_m", 0 * nodes["flow"]).fillna(0.0).to_numpy(float)
        air = air_pressure(heights * (is_absolute and physics["friction"] != "Hazen-Williams"))
        held = held.mask(nodes["level"] == level, at_sea_level_bara - air / units.BAR)
    return held


def duties(network: Network) -> pd.DataFrame:
    """For each row of `nodes`, what it does and costs if it is a station. It has no columns if none is."""
    ids, stations = network.nodes["node_id"], stations_of(network)
    if (between := network.tables.get("stations")) is not None:
        between = pd.DataFrame(between).set_index("node_id")
        stations = pd.concat([stations, between]) if len(stations) else between
    return pd.DataFrame({name: ids.map(stations[name]) for name in DUTIES if len(stations) and name in stations})


def nodes_with_duties(network: Network) -> gpd.GeoDataFrame:
    """For a format that has no tables of stations. A column of the user's keeps its name."""
    nodes = network.nodes
    return nodes.assign(**{f"station_{name}" if name in nodes else name: one for name, one in duties(network).items()})


def stands_on_sink(network: Network) -> Bools:
    """Which of the nodes are stations in a sink's place."""
    nodes = network.nodes
    sinks = shapely.multipoints(nodes.geometry[nodes["kind"] == "sink"].to_numpy())
    return np.asarray(nodes["kind"].isin(symbols.STATIONS) & shapely.dwithin(nodes.geometry.to_numpy(), sinks, 0.01))


def sink_valves(network: Network) -> pd.DataFrame:
    """Each valve's `sink_id` and `valve_bar`, and the `node_id` of the line's start or of what stands on the sink."""
    nodes, lines = network.nodes.set_index("node_id"), network.lines.set_index("from_node")
    if "valve_bar" not in lines:
        return pd.DataFrame(columns=["node_id", "sink_id", "valve_bar"])
    barg = nodes["pressure_barg"].mask(nodes["kind"] == "station", held_pressures(network))
    last = nodes[nodes["next_node"].isin(nodes.index[nodes["kind"].isin(["sink", "station"])])]
    bar = lines["valve_bar"].fillna(0.0).reindex(last.index).fillna(last["pressure_barg"] - last["next_node"].map(barg))
    rows = pd.DataFrame({"sink_id": last["next_node"].astype(int), "valve_bar": bar})
    return rows[bar > LEAST_STEP_BAR].rename_axis("node_id").reset_index()
