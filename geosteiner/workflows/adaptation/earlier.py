"""An earlier design's tables as a layout."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely

from ...errors import InputError
from ...model import mention
from ...model.arrays import Floats, Ints
from ...model.forest import descend
from ...model.layout import ROOT, UNCONNECTED, Layout

if TYPE_CHECKING:
    import geopandas as gpd
    import pyproj


@dataclass(frozen=True)
class Earlier:
    """A network in today's CRS. The layout's points are the rows of `nodes`, and then the lines' bends."""

    nodes: gpd.GeoDataFrame
    lines: gpd.GeoDataFrame
    layout: Layout
    next_nodes: Ints
    ends: Ints  # the points at the two ends of each line

    @classmethod
    def of(cls, nodes: gpd.GeoDataFrame, lines: gpd.GeoDataFrame, crs: pyproj.CRS) -> Earlier:
        if nodes.crs != crs:
            nodes, lines = nodes.to_crs(crs), lines.to_crs(crs)
        is_terminal = nodes["kind"].isin(["terminal", "unconnected"]).to_numpy()
        nodes = nodes.iloc[np.argsort(~is_terminal, kind="stable")]
        ids, count = pd.Index(nodes["node_id"]), int(is_terminal.sum())
        shapes = [np.asarray(layer.geometry.array) for layer in (nodes, lines)]
        _require(ids.is_unique and not any(shapely.is_missing(some).any() for some in shapes))
        ends = np.column_stack([ids.get_indexer(lines[end]) for end in ("from_node", "to_node")])
        parent = ids.get_indexer(nodes["next_node"])
        parent = np.where(parent >= 0, parent, np.where(nodes["kind"] == "sink", ROOT, UNCONNECTED))
        _require((ends >= 0).all() and (parent[ends[:, 0]] == ends[:, 1]).all() and lines["from_node"].is_unique)
        _require(((parent[descend(parent)[0]] == ROOT) | (nodes["kind"] == "unconnected")).all())

        tree = Layout(shapely.get_coordinates(shapes[0]), parent, count)
        layout = with_bends(tree, ends[:, 0], *shapely.get_coordinates(shapes[1], return_index=True))
        return cls(nodes, lines, layout, parent, ends)

    @property
    def flows(self) -> Floats:
        return np.asarray(self.nodes["flow"].to_numpy(float)[: self.layout.terminals])


def with_bends(tree: Layout, starts: Ints, vertices: Floats, line: Ints) -> Layout:
    """A layout of nodes, with the inner vertices of the line that leaves each of `starts`."""
    inner = (np.diff(line, prepend=-1) == 0) & (np.diff(line, append=-1) == 0)
    line, bends = line[inner], len(tree.xy) + np.arange(inner.sum())
    first, last = np.diff(line, prepend=-1) != 0, np.diff(line, append=-1) != 0
    parent = np.append(tree.parent, np.where(last, tree.parent[starts[line]], bends + 1))
    parent[starts[line[first]]] = bends[first]
    return Layout(np.concatenate([tree.xy, vertices[inner]]), parent, tree.terminals)


def _require(holds: object) -> None:
    if not holds:
        raise InputError(
            "The network's lines and nodes have been edited, and no longer form a tree.",
            remedy=f"Make a network of the edited lines with {mention.command('evaluate', 'evaluate')}, and adapt "
            "that.",
        )
