"""The heights along every line, from which the page draws the profile of any path."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from ...formats.names import level_of
from ...model import symbols
from ..exports.headings import column_in
from ..exports.levels import physics_by_level
from ..exports.profile import worst_site
from . import wording
from .mapdata import positions

if TYPE_CHECKING:
    import pandas as pd

    from ...model.network import Network

MOST_POINTS = 50_000


def profile_data(network: Network) -> dict[str, Any] | None:
    if "profile" not in network.tables or (first := worst_site(network)) is None:
        return None
    nodes, lines, level = network.nodes, network.lines, level_of(network)
    level = level if level in network.tables["profile"] else None  # the level with physics may have no lines
    points = _thinned(network.tables["profile"], level)
    rounded = points[["along_m", "height_m", *[level] * bool(level)]].round({"along_m": 1, "height_m": 1}).round(4)
    by_line = {line: rows.ravel().tolist() for line, rows in _grouped(rounded.to_numpy(float), points["line_id"])}
    data = {
        "first": first,
        "names": wording.node_names(network),
        "sites": np.flatnonzero((nodes["kind"] == "terminal") & (nodes["path_length_m"] > 0)).tolist(),
        "next": positions(nodes["next_node"], nodes["node_id"]),
        "line": positions(nodes["node_id"], lines["from_node"]),
        "sizes": [wording.cell(size) for size in lines["size"]] if "size" in lines else None,
        "points": [by_line.get(line, []) for line in lines["line_id"]],
        "markers": {
            at: [marker.shape, marker.fill]
            for at, kind in enumerate(nodes["kind"])
            if (marker := symbols.STATIONS.get(kind))
        },
        "level": None,
    }
    if level:
        of_levels = [physics.get("limits") or {} for physics in physics_by_level(network.summary).values()]
        limits = {name: one for name, one in of_levels[0].items() if all(own.get(name) == one for own in of_levels)}
        own = nodes["limit_barg"].astype(float).round(4) if "limit_barg" in nodes else None
        has_steps = bool(data["markers"]) or "valve_bar" in lines
        data["level"] = {
            "title": wording.title(network, level),
            "decimals": column_in(network.summary, level).decimals,
            "limits": [limits[name] for name in (f"min_{level}", f"max_{level}") if limits.get(name) is not None],
            "atNodes": _finite(nodes[level].astype(float).round(4)) if has_steps else None,
            "own": None if own is None else _finite(own),
        }
    return data


def _finite(values: pd.Series) -> list[float | None]:
    return [value if np.isfinite(value) else None for value in values]


def _grouped(rows: Any, ids: pd.Series) -> zip[tuple[Any, Any]]:
    lines, starts = np.unique(ids.to_numpy(), return_index=True)
    return zip(lines.tolist(), np.split(rows, starts[1:]), strict=False)


def _thinned(points: pd.DataFrame, level: str | None) -> pd.DataFrame:
    """Few enough to mail. Each line keeps its ends, and its highest and lowest height and pressure."""
    points = points.dropna().reset_index(drop=True)
    if len(points) <= MOST_POINTS:
        return points
    line = np.unique(points["line_id"], return_inverse=True)[1]
    shapes = shapely.linestrings(points["along_m"], points["height_m"], points.index, indices=line)
    extremes = points.groupby("line_id")[["height_m", *[level] * bool(level)]].agg(["idxmin", "idxmax"])
    for detail_m in 2.0 ** np.arange(12):
        kept = shapely.get_coordinates(shapely.simplify(shapes, detail_m, preserve_topology=False), include_z=True)
        if len(kept) <= MOST_POINTS:
            break
    return points.iloc[np.union1d(kept[:, 2].astype(np.int64), extremes.to_numpy())]
