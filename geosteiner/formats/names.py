"""What a network's parts are called, alike in the report, the workbook and the drawings."""

from __future__ import annotations

import re
from pathlib import PureWindowsPath
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import pyproj
import shapely

from .columns import NODE_COLUMNS
from .tables import NAME_FIELDS, Table

if TYPE_CHECKING:
    import geopandas as gpd

    from ..model.arrays import Floats
    from ..model.network import Network

MARK_LETTERS = {"problems": "P", "crossings": "C"}


def node_names(network: Network) -> list[str]:
    """What the user calls each node, or else its kind and number. Sites and sinks may be named in different fields."""
    nodes = network.nodes
    table, own = _attributes(network), [""] * len(nodes)
    for field in name_fields(network):
        own = [name or other for name, other in zip(own, table.texts(field), strict=True)]
    kinds = nodes["kind"].replace({"terminal": "site", "unconnected": "site"}).tolist()
    only = "sink" if kinds.count("sink") == 1 else None
    return [
        name or kind.replace("_", " ").capitalize() + ("" if kind == only else f" {number}")
        for name, kind, number in zip(own, kinds, nodes["node_id"], strict=True)
    ]


def node_kinds(network: Network) -> pd.Series:
    """Each node's kind, with "unused_sink" for a sink that was on offer and is not built."""
    nodes = network.nodes
    is_idle = (nodes["kind"] == "sink") & ~nodes["node_id"].isin(nodes["sink_id"][nodes["kind"] == "terminal"])
    is_idle &= nodes["next_node"].isna()  # a full sink passes flow on
    return nodes["kind"].mask(is_idle & ("sinks" in network.tables), "unused_sink")


def our_node_columns(network: Network) -> list[str]:
    """The columns of `nodes` that are not the user's. Some names are ours only in a study that has their subject."""
    ours = {*NODE_COLUMNS, "geometry", *["feeder"] * ("feeder" in network.lines)}
    ours |= {"pressure_barg", "at_rest_barg", "voltage_pu", "limit_barg", "margin"} if _has_physics(network) else set()
    ours |= {"level", "station_id"} if "levels" in network.summary else set()
    ours |= {"binding_case"} if "cases" in network.tables and _has_physics(network) else set()
    ours |= {"pad_id"} if "pads" in network.tables else set()
    ours |= {"elevation_m"} if "slope_length_m" in network.lines else set()
    return [name for name in network.nodes if name in ours]


def _has_physics(network: Network) -> bool:
    return any("physics" in one for one in network.summary.get("levels", [network.summary]))


def name_fields(network: Network) -> list[str]:
    """The nodes' fields that may hold a name, the likeliest first."""
    wanted = [network.summary.get("inputs", {}).get("id_column", ""), *NAME_FIELDS, "input_name"]
    return list(dict.fromkeys(filter(None, map(_attributes(network).find, wanted))))


def _attributes(network: Network) -> Table:
    return Table("nodes", pd.DataFrame(network.nodes.drop(columns=network.nodes.geometry.name)))


def level_of(network: Network) -> str | None:
    """The column with the nodes' pressure or voltage, if those were worked out."""
    checked = _has_physics(network)
    return next((name for name in ("pressure_barg", "voltage_pu") if checked and name in network.nodes), None)


def mark_places(table: gpd.GeoDataFrame) -> Floats:
    """Each row's point, or where its stretch of line begins."""
    xy, row = shapely.get_coordinates(table.geometry.to_numpy(), return_index=True)
    return np.asarray(xy[np.unique(row, return_index=True)[1]])


def in_degrees(network: Network, xy: Floats) -> Floats | None:
    """Longitudes and latitudes; None on a site grid."""
    crs = network.nodes.crs
    if crs is None or crs.geodetic_crs is None:
        return None
    return np.column_stack(pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(*xy.T))


def layer_name(source: str) -> str:
    """A layer as its owner knows it.

    >>> layer_name("permits.gpkg:Rivers"), layer_name("Lakes.shp"), layer_name("obstacle layer 2")
    ('Rivers', 'Lakes', 'obstacle layer 2')
    """
    name = PureWindowsPath(source).name
    found = re.fullmatch(r"(.+?)\.[A-Za-z]\w{1,9}(?::(.+))?", name)
    return (found[2] or found[1]) if found else name


def sizes_in_order(*networks: Network) -> list[str]:
    """The sizes of the networks' lines, from the cheapest. Runs side by side count for the sum of their prices."""
    prices: dict[str, float] = {}
    for network in networks:
        listed = {size[0]: size[2] for size in (network.summary.get("cost_model") or {}).get("sizes", [])}
        for size in network.lines["size"].dropna().unique() if "size" in network.lines else []:
            runs = [re.fullmatch(r"(?:(\d+) x )?(.*)", run, re.DOTALL) for run in size.split(" + ")]
            prices[size] = listed.get(size) or sum(int(run[1] or 1) * listed.get(run[2], 0.0) for run in runs if run)
    return sorted(prices, key=lambda size: (prices[size], size))
