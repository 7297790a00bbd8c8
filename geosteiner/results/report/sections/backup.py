"""What a failure cuts off, the open points that restore it, and the trenches that circuits share."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import pandas as pd
import shapely

from ...exports.levels import each_level, on_level, telling_extremes
from .. import wording
from .paths import WORST
from .table import MOST_PRINTED, Cell, Section, figures, line_links, node_links, sums

if TYPE_CHECKING:
    from ....model.network import Network


def outages(network: Network) -> Iterator[Section]:
    for level in each_level(network):
        if (rows := level.tables.get("outages")) is None:
            continue
        has_rings = "normally_open" in level.lines and level.lines["normally_open"].any()
        rows = _worst(rows[rows["flow_lost"] > 0], has_rings, "backup" in level.summary)
        columns: dict[str, Sequence[Cell]] = {"Line": line_links(network, rows["line_id"])}
        if "close_line_id" in rows and rows["close_line_id"].notna().any():
            columns["Close"] = line_links(network, rows["close_line_id"])
        shown = ["terminals_lost", "flow_lost", *["flow_restored", "flow_not_restored", "loading"] * int(has_rings)]
        found = figures(network, rows, [*shown, *telling_extremes(level.summary)])
        if level.summary.get("level", 1) > 1:
            found = {heading.replace("Sites", "Stations"): texts for heading, texts in found.items()}
        yield Section.of(
            on_level("If a line fails", level.summary),
            {**columns, **found},
            note=_note(rows, level) if has_rings else "No line is normally open, so nothing can be restored.",
            text_columns=len(columns),
            minor=("Flow restored", *["Sites", "Stations"] * ("Close" in columns)),
            folded=not has_rings,
        )


def _worst(rows: pd.DataFrame, has_rings: bool, has_backup: bool) -> pd.DataFrame:
    rows = rows.sort_values(["flow_not_restored", "flow_lost"], ascending=False, kind="stable")
    if not has_rings:
        return rows
    if has_backup:
        needed = rows[rows["needs_backup"].astype(bool)]
        hardest = needed.sort_values(["flow_not_restored", "loading", "flow_lost"], ascending=False, kind="stable")
        return pd.concat([hardest[:WORST], rows.drop(needed.index)[: WORST // 2]])
    helped = rows[rows["flow_restored"] > 0].nlargest(WORST // 2, "flow_restored")
    return rows[rows.index.isin([*rows.index[:WORST], *helped.index])]


def _note(rows: pd.DataFrame, level: Network) -> str:
    note = "The worst cases, and those that the normally open lines help most."
    if "needs_backup" in rows and rows["needs_backup"].any():
        others = "" if rows["needs_backup"].all() else ", and then the largest that need no backup"
        note = f"The hardest cases{others}."
    note += " The workbook has every line."
    if any(name in rows and rows[name].notna().any() for name in telling_extremes(level.summary)):
        whole = "level" if "level" in rows else "network"
        return f"{note} The figures are for the whole {whole}, once the other line is closed."
    return f"{note} The flow restored keeps within the capacities. Pressure and voltage are not checked for it."


def open_points(network: Network) -> Iterator[Section]:
    if "closes_to" not in network.lines:
        return
    rows = network.lines[network.lines["closes_to"].notna()]
    places = shapely.get_coordinates(shapely.get_point(rows.geometry.to_numpy(), 0))
    columns: dict[str, Sequence[Cell]] = {
        "Open point": node_links(network, rows["from_node"]),
        "Line": line_links(network, rows["line_id"]),
        "Closes to": node_links(network, rows["closes_to"]),
        wording.place_title(network): wording.places(network, places),
        **figures(network, rows, ["level", "size"]),
    }
    yield Section.of(
        "Open points",
        {**columns, **figures(network, rows, ["outage_flow", "length_m", "cost"])},
        total=sums(network, rows, ["length_m", "cost"]) if len(rows) > 1 else None,
        note="Each is a switch at the end of a line that carries nothing until another line fails.",
        text_columns=len(columns),
        minor=("Lat", "x,", "Level", "Size", "Most"),
        folded=len(rows) > MOST_PRINTED,
    )


def trenches(network: Network) -> Iterator[Section]:
    if (rows := network.tables.get("trenches")) is None:
        return
    ways = {"length_m": "sum"} | ({"derating": "min"} if "derating" in rows else {})
    rows = pd.DataFrame(rows).groupby("circuits", as_index=False).agg(ways)
    yield Section.of(
        "Shared trenches",
        figures(network, rows, ["circuits", "derating", "length_m"]),
        total=sums(network, rows, ["length_m"]) if len(rows) > 1 else None,
        note="Where circuits take one route. Each stretch counts once, and the map has a band beneath it.",
        wide=False,
    )
