"""A priced layout as the tables `lines` and `nodes`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ...formats.columns import NODE_COLUMNS, STORAGE_COLUMNS, own_names
from ...formulate.lookup import sink_rows
from ...model.arrays import Array, Ints
from ...model.layout import ROOT, STATUSES
from ...model.stations import KINDS
from . import physics_columns

if TYPE_CHECKING:
    from ...assess.priced import Priced
    from ...model.study import Study


def node_points(priced: Priced) -> Ints:
    """The layout's points that are nodes: the terminals, then the sinks, then the junctions."""
    points, count = np.flatnonzero(priced.is_node), priced.layout.terminals
    is_sink = priced.layout.parent[points[count:]] == ROOT
    return np.concatenate([points[:count], points[count:][is_sink], points[count:][~is_sink]])


def lines_frame(priced: Priced, study: Study) -> gpd.GeoDataFrame:
    ids, lines = node_ids(priced), priced.lines
    columns: dict[str, Any] = {
        "line_id": np.arange(1, len(lines.starts) + 1),
        "from_node": ids[lines.starts],
        "to_node": ids[lines.ends],
        "flow": priced.flows
        if study.cases is None
        else study.loads.gathered(priced.next_node).signed_flows[lines.starts],
        "length_m": priced.lengths,
        "cost": priced.costs,
        **(
            physics_columns.line_columns(priced.sized)
            if priced.sized
            else study.cost.line_columns(priced.ratings, priced.data)
        ),
        "status": np.array(STATUSES, object)[priced.data["status"]],
    }
    if study.options.max_exit and priced.ground.exit_m is not None:
        columns["exit_m"] = priced.ground.exit_m
    return frame(columns, lines.shapes, study)


def nodes_frame(
    priced: Priced, study: Study, reasons: Mapping[int, str], per_terminal: Mapping[str, Array]
) -> gpd.GeoDataFrame:
    """The nodes, with the `reasons` of the unconnected terminals and further columns `per_terminal`."""
    points, ids, count = node_points(priced), node_ids(priced), priced.layout.terminals
    sinks = int((priced.layout.parent == ROOT).sum())
    kinds = np.repeat(np.array(["terminal", "sink", "junction"], object), [count, sinks, len(points) - count - sinks])
    left_out = np.append(~priced.connected, np.zeros(len(points) - count, dtype=bool))
    kinds[left_out] = "unconnected"
    kinds[ids[priced.stations.nodes] - 1] = np.array(KINDS, object)[priced.stations.kinds]
    next_nodes, others = priced.next_node[points], np.full(len(points) - count, np.nan)
    columns: dict[str, Any] = {
        "node_id": ids[points],
        "kind": kinds,
        "flow": np.append(study.flows if study.cases is None else study.loads.in_greatest_case, np.zeros(len(others))),
        "next_node": pd.arrays.IntegerArray(ids[np.maximum(next_nodes, 0)], next_nodes < 0),
        "path_length_m": np.where(left_out, np.nan, priced.path_lengths[points]),
        "sink_id": pd.arrays.IntegerArray(ids[priced.sinks[points]], left_out),
    }
    if study.diversity is not None or study.cases is not None:
        columns["net_flow"] = study.loads.nodal(priced.next_node)[points] * ~left_out
    if np.isfinite(study.limits).any():
        columns["limit_m"] = np.append(np.where(np.isfinite(study.limits), study.limits, np.nan), others)
    if reasons:
        columns["reason"] = np.full(len(points), None)
        columns["reason"][list(reasons)] = list(reasons.values())
    columns |= {name: np.append(values, others) for name, values in per_terminal.items()}

    xy = priced.layout.xy[points]
    columns |= {name: values[points] for name, values in physics_columns.point_columns(priced, study).items()}
    rows, filled = sink_rows(study, xy[count : count + sinks]), study.filled
    theirs = _users_columns(study.whole, rows if filled is None else np.r_[filled.rows, filled.kept[rows]], len(points))
    columns |= dict(zip(own_names(theirs, columns), theirs.values(), strict=True))
    return frame(columns, shapely.points(xy), study)


def frame(columns: Mapping[str, Any], shapes: Array, study: Study) -> gpd.GeoDataFrame:
    return gpd.GeoDataFrame({**columns, "geometry": gpd.array.GeometryArray(shapes, study.crs)}, copy=False)


def add_column(table: gpd.GeoDataFrame, name: str, values: Any) -> None:
    """Put a column last but for the geometry."""
    table.insert(len(table.columns) - 1, name, values)


def node_ids(priced: Priced) -> Ints:
    """The `node_id` of each point of the layout; 0 for a bend."""
    points, ids = node_points(priced), np.zeros(len(priced.is_node), np.int64)
    ids[points] = np.arange(1, len(points) + 1)
    return ids


def _users_columns(study: Study, sinks: Ints, nodes: int) -> dict[str, Any]:
    """The terminals' and the sinks' own columns. One that both have is shared, if it holds the same kind of value."""
    count = len(study.terminals)
    own, theirs = (
        {name: layer[name] for name in layer.columns if name != "geometry"} for layer in (study.terminals, study.sinks)
    )
    shared = {name for name in own.keys() & theirs.keys() if _kind(own[name]) == _kind(theirs[name])}
    apart = [name for name in theirs if name not in shared]
    terminal_at, sink_at = np.full(nodes, -1), np.full(nodes, -1)
    terminal_at[:count], sink_at[count : count + len(sinks)] = np.arange(count), sinks

    columns = {}
    for name, values in own.items():
        if name in shared:
            both = pd.concat([values, theirs[name]], ignore_index=True)
            columns[name] = _spread(both, np.where(sink_at < 0, terminal_at, count + sink_at))
        else:
            columns[name] = _spread(values, terminal_at)
    for name, free in zip(apart, own_names(apart, (*NODE_COLUMNS, *STORAGE_COLUMNS, *own)), strict=True):
        columns[free] = _spread(theirs[name], sink_at)
    return columns


def _kind(values: pd.Series) -> str:
    if values.dtype.kind in "iuf":
        return "number"
    return "text" if values.dtype.kind == "O" else str(values.dtype)


def _spread(values: pd.Series, rows: Ints) -> Any:
    """The values of some rows, empty at -1. Whole numbers and booleans keep their type."""
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "iub":
        return pd.array(values.to_numpy()).take(rows, allow_fill=True)
    if values.dtype == object:
        return np.where(rows < 0, np.array(None), values.to_numpy()[rows])
    return values.array.take(rows, allow_fill=True)
