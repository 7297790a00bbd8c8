"""The part of a sweep's page that compares alternatives: one map of them all, and one table."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely

from ...errors import counted
from ...model import symbols
from ..exports.comparison import meaning, subjects
from . import wording
from .looks import Look
from .picture import framed, picture
from .tints import detour_bands, relief

if TYPE_CHECKING:
    import geopandas as gpd

    from ...model.network import Network


def side_by_side(networks: Mapping[str, Network], comparison: pd.DataFrame) -> dict[str, Any]:
    best, colours = (
        next(iter(networks.values())),
        {name: symbols.distinct_colour(at) for at, name in enumerate(networks)},
    )
    lines = pd.concat([_drawn(name, networks) for name in networks], ignore_index=True)
    key = [(f"{name}: {wording.cost_and_length(one)}", colours[name]) for name, one in networks.items()]
    look = Look("", "Alternative", key, [colours[name] for name in lines["alternative"]])
    scene = replace(framed(with_routes(best, lines)), widest_flow=1.0)
    scene.tints = [*relief(best, scene.box), *(replace(one, label=f"{one.label} from A") for one in detour_bands(best))]
    sites = counted(best.summary["connected"]["terminals"], "site")
    return {
        "title": "Alternatives compared",
        "subtitle": f"{counted(len(networks), 'way')} to connect {sites} to {wording.sinks_called(best)}.",
        "picture": picture(scene, look),
        "scene": scene,
        "looks": [look],
        "colours": colours,
        "meaning": meaning(networks),
        "subjects": [
            (subject, [(item, unit, [_figure(one, decimals) for one in row]) for item, unit, row, decimals in rows])
            for subject, rows in subjects(comparison)
        ],
    }


def with_routes(network: Network, lines: gpd.GeoDataFrame) -> Network:
    """The sites and sinks of one design under the lines of several. Its other nodes are not theirs."""
    sites = network.nodes[~network.nodes["kind"].isin(["junction", *symbols.STATIONS])]
    sites = sites.replace({"kind": {"unconnected": "terminal"}}).to_crs(lines.crs)
    return replace(network, lines=lines, nodes=sites, tables={})


def _drawn(name: str, networks: Mapping[str, Network]) -> gpd.GeoDataFrame:
    """An earlier one is a little wider, which puts it on top. Its name goes on the line that is most its own."""
    lines = networks[name].lines[["length_m", "geometry"]]
    others = [shape for other, one in networks.items() if other != name for shape in one.lines.geometry]
    apart = lines.interpolate(0.5, normalized=True).distance(shapely.GeometryCollection(others)).fillna(1.0)
    named = np.arange(len(lines)) == np.argmax([*(apart * lines["length_m"]), 0])
    width = max(0.5 - 0.025 * list(networks).index(name), 0.1)
    return lines.assign(alternative=name, size=np.where(named, name, ""), flow=width**2)


def _figure(value: float, decimals: int) -> str:
    return f"{round(value, decimals) + 0.0:,.{decimals}f}" if math.isfinite(value) else ""
