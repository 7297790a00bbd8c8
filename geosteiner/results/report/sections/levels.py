"""The levels of a network, and the stations between them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import pandas as pd
import shapely

from ...exports.levels import each_level, level_name
from .. import wording
from .table import MOST_PRINTED, Bar, Cell, Section, figures, node_links, sums

if TYPE_CHECKING:
    from ....model.network import Network


def levels(network: Network) -> Iterator[Section]:
    if "levels" not in network.summary:
        return
    own, added = each_level(network), ["lines", "length_m", "loss_kw", "cost"]
    rows = pd.DataFrame(
        {
            "lines": [len(one.lines) for one in own],
            "length_m": [one.summary["total_length_m"] for one in own],
            "loss_kw": [one.summary.get("physics", {}).get("loss_kw", float("nan")) for one in own],
            "cost": [one.total_cost for one in own],
        }
    )
    yield Section.of(
        "Levels",
        {"Level": [level_name(one.summary) for one in own], **figures(network, rows, added)},
        total=sums(network, rows, added),
        note="Level 1 serves the sites. A level's cost includes the stations at which its lines end."
        + " The loss is that of its lines." * bool(rows["loss_kw"].notna().any()),
        minor=("Lines", "Loss"),
        wide=False,
    )


def stations(network: Network) -> Iterator[Section]:
    if (rows := network.tables.get("stations")) is None:
        return
    columns: dict[str, Sequence[Cell]] = {
        "Station": node_links(network, rows["node_id"]),
        **figures(network, rows, ["level"] * (rows["level"].nunique() > 1) + ["size"]),
        wording.place_title(network): wording.places(network, shapely.get_coordinates(rows.geometry)),
    }
    bars = [Bar(min(share, 1), "over" if share > 1 + 1e-6 else "", 1) for share in rows["utilisation"]]
    shown = ["utilisation", "load", "terminals", "feeders", "loss_kw", "cost"]
    rows = rows if "loss_kw" in rows and rows["loss_kw"].any() else rows.drop(columns="loss_kw", errors="ignore")
    added = ["terminals", "feeders"] * (rows["level"].nunique() == 1) + ["loss_kw", "cost"]
    yield Section.of(
        "Stations between the levels",
        {**columns, "": bars, **figures(network, rows, shown)},
        total=sums(network, rows, added) if len(rows) > 1 else None,
        note="The load is that of the sites"
        + ", with diversity" * ("diversity" in network.summary)
        + (". The utilisation also counts the losses." if "supply_kva" in rows else "."),
        text_columns=len(columns),
        minor=("Lat", "x,", "Sites", "Feeders", "Loss"),
        folded=len(rows) > MOST_PRINTED,
    )
