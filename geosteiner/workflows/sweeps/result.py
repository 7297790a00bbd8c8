"""What a sweep returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd

from ...errors import counted
from ...model.notice import Notice

if TYPE_CHECKING:
    import geopandas as gpd
    from matplotlib.axes import Axes

    from ...model.network import Network


@dataclass(eq=False, repr=False)
class Sweep:
    """The designs of several scenarios.

    Attributes
    ----------
    results : DataFrame
        A row for each scenario: its `name`, the options that vary, its `status` and its totals.
    networks : dict of Network
        By name, for the scenarios that have a design.
    usage : GeoDataFrame
        Every route once, with the number of `scenarios` that use it and their `share` of those with a design.
    comparison : DataFrame or None
        Of `alternatives`: a row for each `subject` and `item`, with its `unit` and a column for each network.
    """

    results: pd.DataFrame
    networks: dict[str, Network]
    usage: gpd.GeoDataFrame
    comparison: pd.DataFrame | None = None
    _varied: list[str] = field(default_factory=list)
    _named: list[str] = field(default_factory=list)  # the scenarios whose names are the user's
    _messages: dict[str, Notice] = field(default_factory=dict)  # of each scenario, with their mentions

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the cost against the swept value with matplotlib, on `ax` or on a new figure."""
        from ...results.report.curves import plot_costs

        return plot_costs(self, ax)

    def __repr__(self) -> str:
        return f"<Sweep: {counted(len(self.results), 'scenario')}, {len(self.networks):,} with a design>"


def figures_of(network: Network) -> dict[str, Any]:
    """A design's part of its row in the results."""
    summary, flow = network.summary, network.summary["connected"]["flow"]
    row = {name: summary[name] for name in ("total_cost", "total_length_m", "longest_path_m")}
    row |= {"connected_flow": flow, "cost_per_flow": network.total_cost / flow if flow else None}
    row |= {"unconnected": summary["counts"]["unconnected"], "design_from": summary.get("design_from")}
    if physics := summary.get("physics"):
        row |= {"objective": summary["objective"], **{name: physics.get(name) for name in ("least_margin", "loss_kw")}}
    return row | ({"objective": summary["objective"]} if "penalties" in summary else {})


def results_table(rows: list[dict[str, Any]], varied: list[str]) -> pd.DataFrame:
    figures = ["total_cost", "total_length_m", "longest_path_m", "unconnected", "design_from", "reused", "message"]
    figures[1:1] = [
        name
        for name in ("extra_cost_share", "share_apart", "objective", "least_margin", "loss_kw")
        if any(row.get(name) is not None for row in rows)
    ]
    figures += ["connected_flow", "cost_per_flow", "file"]
    return pd.DataFrame(rows, columns=["name", *varied, "status", *figures]).astype({"unconnected": "Int64"})
