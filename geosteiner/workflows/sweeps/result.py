"""What a sweep returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ...errors import counted
from ...model.notice import Notice

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd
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
    """

    results: pd.DataFrame
    networks: dict[str, Network]
    usage: gpd.GeoDataFrame
    _varied: list[str] = field(default_factory=list)
    _named: list[str] = field(default_factory=list)  # the scenarios whose names are the user's
    _messages: dict[str, Notice] = field(default_factory=dict)  # of each scenario, with their mentions

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the cost against the swept value with matplotlib, on `ax` or on a new figure."""
        from ...results.report.curves import plot_costs

        return plot_costs(self, ax)

    def __repr__(self) -> str:
        return f"<Sweep: {counted(len(self.results), 'scenario')}, {len(self.networks):,} with a design>"
