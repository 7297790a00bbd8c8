"""Alternatives side by side, as an application for a permit compares them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...formats.names import layer_name
from ...model.columns import PENALTIES
from .classes import LUMP_SUMS

if TYPE_CHECKING:
    from ...model.network import Network

Figure = tuple[str, str, str, float]  # subject, item, unit, and its value


def comparison_of(networks: Mapping[str, Network]) -> pd.DataFrame:
    """A row for each `subject` and `item`, with its `unit` and a column for each network. What one avoids is 0."""
    best = next(iter(networks.values()))
    rows = pd.DataFrame(
        [(name, *figure) for name, network in networks.items() for figure in _figures(network, best)],
        columns=["name", "subject", "item", "unit", "value"],
    )
    keys = ["subject", "item", "unit"]
    table = rows.groupby([*keys, "name"], sort=False)["value"].sum(min_count=1).unstack(fill_value=0.0, sort=False)
    table = table[list(networks)].rename_axis(columns=None).reset_index()
    return table.iloc[np.argsort(pd.factorize(table["subject"])[0], kind="stable")].reset_index(drop=True)


def _figures(network: Network, best: Network) -> Iterator[Figure]:
    summary, tables = network.summary, network.tables
    money = "relative" if summary["cost_model"].get("relative") else summary["cost_model"].get("currency") or ""
    lines = network.lines[network.lines["status"] != "existing"]
    apart = summary["alternative"]["share_apart"]
    yield "Totals", "Length", "km", lines["length_m"].sum() / 1000
    yield "Totals", "Cost", money, network.total_cost
    yield "Totals", "Extra cost", "%", 100 * (network.total_cost / best.total_cost - 1) if best.total_cost else 0.0
    if "penalties" in summary:
        yield "Totals", PENALTIES, "", summary["penalties"]
    yield "Totals", "Apart from the earlier ones", "%", np.nan if apart is None else 100 * apart
    for name in ("boosters", "regulators"):
        if name in summary["counts"]:
            yield "Totals", name.capitalize(), "", summary["counts"][name]
    if (passed := tables.get("crossings")) is not None:
        for layer, name, inside_m, cost in passed[["layer", "name", "inside_m", "cost"]].itertuples(index=False):
            if pd.notna(cost):
                yield "Crossings", layer_name(layer), "", 1.0
            else:
                yield f"Length in {layer_name(layer)}", "In all", "km", inside_m / 1000
                if name:
                    yield f"Length in {layer_name(layer)}", name, "km", inside_m / 1000
    if (classes := tables.get("class_totals")) is not None:
        for layer, name, length_m in classes[["layer", "class", "length_m"]].itertuples(index=False):
            if name != LUMP_SUMS:
                yield f"Length by {layer_name(layer)}", str(name), "km", length_m / 1000
    if (slopes := tables.get("slopes")) is not None:
        for column, subject in (("grade", "Grade"), ("side_slope", "Side slope")):
            yield from ((subject, band, "km", metres / 1000) for band, metres in slopes[["band", f"{column}_m"]].values)
            yield subject, "Steepest", "%", lines[f"steepest_{column}"].max()
