"""The boosters, the regulators and the sinks' valves."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import pandas as pd
import shapely

from ...exports.headings import is_heat
from ...exports.levels import whole_physics
from ...exports.stations import LEAST_STEP_BAR, TABLES, sink_valves
from .. import wording
from .table import MOST_PRINTED, Cell, Section, figures, node_links, sums

if TYPE_CHECKING:
    from ....model.network import Network

SHOWN = (
    "flow",
    "inlet_barg",
    "outlet_barg",
    "rise_bar",
    "drop_bar",
    "drop_at_rest_bar",
    "power_kw",
    "built_kw",
    "cost",
)


def stations(network: Network) -> Iterator[Section]:
    for kind, name in TABLES.items():
        if (rows := network.tables.get(name)) is None or rows.empty:
            continue
        rows = rows if kind == "booster" else rows.drop(columns="built_kw", errors="ignore")
        columns: dict[str, Sequence[Cell]] = {kind.capitalize(): node_links(network, rows["node_id"])}
        if (sites := _sites_at(network, rows["node_id"])).notna().any():
            columns["At"] = node_links(network, sites)
        columns[wording.place_title(network)] = wording.places(network, shapely.get_coordinates(rows.geometry))
        yield Section.of(
            name.capitalize(),
            {**columns, **figures(network, rows, SHOWN)},
            total=sums(network, rows, ["power_kw", "cost"]) if len(rows) > 1 else None,
            note=_boosters_note(network) if kind == "booster" else _regulators_note(rows),
            text_columns=len(columns),
            minor=("Lat", "x,", "Flow", "Pressure", "Power already"),
            folded=len(rows) > MOST_PRINTED,
        )


def valves(network: Network) -> Iterator[Section]:
    if len(rows := sink_valves(network)):
        yield Section.of(
            "Valves at the sinks",
            {
                "Sink": node_links(network, rows["sink_id"]),
                "On the flow from": node_links(network, rows["node_id"]),
                "Held back, bar": wording.figures(network, "pressure_barg", rows["valve_bar"]),
            },
            note="Each keeps up the pressure on the high ground before it. The cost does not include these valves.",
            text_columns=2,
            wide=False,
        )


def _sites_at(network: Network, stations: pd.Series) -> pd.Series:
    """The `node_id` of a site or sink in each station's place."""
    nodes = network.nodes.set_index("node_id")
    places = pd.Series(list(map(tuple, shapely.get_coordinates(nodes.geometry).round(2).tolist())), nodes.index)
    at = {place: node for node, place in places[nodes["kind"].isin(["terminal", "sink"])].items()}
    return pd.Series([at.get(places[node]) for node in stations], dtype=object)


def _boosters_note(network: Network) -> str:
    physics = whole_physics(network)
    machine = "pump" if physics["is_dense"] else "compressor"
    work = "raises the difference between the supply and the return" if is_heat(network.summary) else "adds pressure"
    share = wording.number(100 * physics["efficiency"])
    return f"Each is a {machine} that {work}. The power is what it draws, at an efficiency of {share}%."


def _regulators_note(rows: pd.DataFrame) -> str:
    idle = " One with no drop at these flows acts at lesser flows or at rest."
    return "Each is a valve or a break tank that takes pressure away." + idle * any(rows["drop_bar"] < LEAST_STEP_BAR)
