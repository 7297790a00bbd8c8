"""Showing as sinks the full ones, which a design has had as terminals."""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import pandas as pd

from ...assess.priced import Priced
from ...assess.usage import sink_places
from ...model.network import Network
from ...model.study import Study
from .capacities import sink_names


def restore_sinks(network: Network, priced: Priced, study: Study) -> None:
    """A full sink has a `next_node`, as a terminal has, and its `net_flow` is what it takes."""
    if (filled := study.filled) is None:
        return
    whole, capacities, nodes = filled.whole, filled.whole.capacities, network.nodes
    assert capacities is not None
    count, own = len(whole.flows), np.arange(len(whole.flows), len(study.flows))
    nodes.loc[own, "kind"], nodes.loc[own, "flow"] = np.where(priced.connected[own], "sink", "unconnected"), 0.0
    ends = np.r_[priced.lines.starts, priced.lines.ends]
    full = gpd.GeoDataFrame(
        {
            "sink": filled.sinks + 1,
            "name": sink_names(capacities)[filled.sinks],
            "used": True,
            "load": np.abs(filled.loads),
            "capacity": np.where(np.isfinite(capacities.capacity), capacities.capacity, np.nan)[filled.sinks],
            "feeders": np.bincount(ends, minlength=len(study.flows))[own],
            "cost": filled.costs,
        },
        geometry=gpd.points_from_xy(*sink_places(whole, capacities)[filled.sinks].T, crs=study.crs),
    )
    others = network.tables["sinks"].assign(sink=np.setdiff1d(np.arange(len(capacities.names)), filled.sinks) + 1)
    table = pd.concat([others, full]).sort_values("sink", ignore_index=True)
    network.tables["sinks"] = table.drop(columns="terminals")  # a terminal has no one sink
    counts = network.summary["counts"]
    counts |= {"terminals": count} | {name: counts[name] + len(own) for name in ("sinks", "sinks_used")}
    network._study = whole
