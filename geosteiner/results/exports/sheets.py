"""A network as the sheets of a workbook: which rows and columns each has."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import PureWindowsPath
from typing import Any, NamedTuple

import geopandas as gpd
import pandas as pd
import shapely

from ...formats.names import MARK_LETTERS, in_degrees, mark_places, node_names, our_node_columns
from ...model.arrays import Floats
from ...model.columns import COUNT, FLOW, LENGTH, MONEY, PENALTIES, SHARE, TEXT, Column, column, kind_label
from ...model.network import Network
from .headings import CROSSING_ID, column_in, mark_numbers
from .levels import level_summaries, on_level, stations_source, unchecked, whole_physics
from .profile import path_profile, steepest, worst_site
from .stations import TABLES

TITLES = {"classes": "By class and line", "site_changes": "Changed sites"}
UNSUMMED = ("changes", "site_changes", "outages", "profile")  # their rows overlap
LEFT_OUT = ("quantities", "sinks", "crossings", "profile", "class_totals")  # of the further tables: they come earlier
POWERS = {
    "loss_kw": "Losses",
    "booster_kw": "Power of the boosters",
    "source_kw": "Power at the sources",
    "heat_loss_kw": "Heat loss",
}
BACKUP = {"lines": "Lines that need backup", "restored": "Lines that have it"}

Columns = list[tuple[Column, pd.Series]]


class Worksheet(NamedTuple):
    title: str
    columns: Columns


class Fact(NamedTuple):
    label: str
    value: Any = None
    unit: str = TEXT
    decimals: int | None = None


def sheets(network: Network) -> Iterator[Worksheet]:
    nodes, tables = network.nodes, network.tables
    yield Worksheet("Lines", _columns(network, network.lines))
    own = [name for name in nodes if name not in our_node_columns(network)]
    flows = [
        (one._replace(adds_up=one.unit == FLOW), cells) for one, cells in _columns(network, nodes.drop(columns=own))
    ]
    yield Worksheet("Nodes", [*flows, *((Column(str(name), TEXT), nodes[name]) for name in own)])
    yield Worksheet("Sinks", _columns(network, tables["sinks"] if "sinks" in tables else _sinks(network)))
    none = gpd.GeoDataFrame(columns=["line_id", "layer", "name", "inside_m"], geometry=[], crs=nodes.crs)
    yield Worksheet("Crossings", _columns(network, tables.get("crossings", none), "crossings"))
    yield Worksheet(
        "Bill",
        [
            (one._replace(label="Item") if one.label == "Size" else one, cells)
            for one, cells in _columns(network, network.tables["quantities"])
        ],
    )
    totals = tables.get("class_totals")
    for layer, rows in [] if totals is None else totals.groupby("layer", sort=False):
        yield Worksheet(f"By {layer}", _columns(network, rows.drop(columns="layer")))
    for name, rows in tables.items():
        if name not in LEFT_OUT and len(rows):
            is_summed = name not in UNSUMMED and (name != "classes" or rows["layer"].nunique() == 1)
            columns = [(one._replace(adds_up=one.adds_up and is_summed), c) for one, c in _columns(network, rows, name)]
            yield Worksheet(TITLES.get(name) or name.replace("_", " ").capitalize(), columns)
    if "profile" in tables and worst_site(network) is not None:
        yield Worksheet("Profile", _columns(network, path_profile(network)))


def facts(network: Network) -> Iterator[Fact]:
    """The summary. A label with no value is a heading."""
    summary, levels = network.summary, level_summaries(network.summary)
    counts, connected, physics = summary["counts"], summary["connected"], whole_physics(network)
    yield Fact("Totals")
    yield Fact("Total cost", network.total_cost, MONEY)
    if len(costs := summary.get("costs") or {}) > 1:
        yield from (Fact(f"of which: {kind_label(kind).lower()}", cost, MONEY) for kind, cost in costs.items())
    if len(levels) > 1:
        yield from (Fact(on_level("Cost", one), one["total_cost"], MONEY) for one in levels)
        yield from (Fact(on_level("Length", one), one["total_length_m"], LENGTH) for one in levels)
    if physics.get("loss_cost"):
        yield Fact("Value of losses" if "loss_kw" in physics else "Value of energy", physics["loss_cost"], MONEY)
    if summary.get("value_left_out"):
        yield Fact("Value of the sites left out", summary["value_left_out"], MONEY)
    if "penalties" in summary:
        yield Fact(PENALTIES, summary["penalties"], "", 0 if abs(summary["penalties"]) > 1000 else None)
    if (apart := (summary.get("alternative") or {}).get("share_apart")) is not None:
        yield Fact(f"Alternative {summary['scenario']}: apart from the earlier ones", apart, SHARE)
    if (changes := summary.get("changes")) and not changes.get("built"):
        yield from (
            Fact("Earlier cost", changes["old_cost"], MONEY),
            Fact("Change in cost", changes["cost_change"], MONEY),
        )
    yield Fact("Total length", summary["total_length_m"], LENGTH)
    if existing_m := (summary.get("lengths_m") or {}).get("existing"):
        yield Fact("of which: existing lines", existing_m, LENGTH)
    if "slope_length_m" in summary:
        yield Fact("Total slope length", summary["slope_length_m"], LENGTH)
    yield from (Fact(column(name).label, percent, "%", 1) for name, percent in steepest(network).items())
    yield Fact("Longest path", summary["longest_path_m"], LENGTH)
    yield from (Fact("Flow connected", connected["flow"], FLOW), Fact("Flow of all sites", summary["total_flow"], FLOW))
    if diversity := summary.get("diversity"):
        yield Fact("Peak flow, with diversity", diversity["peak_flow"], FLOW)
        yield Fact("Customers", diversity["customers"], COUNT)
    yield from (
        Fact("Sites connected", connected["terminals"], COUNT),
        Fact("Sites left out", counts["unconnected"], COUNT),
    )
    yield from (
        Fact(name.replace("_", " ").capitalize(), counts[name], COUNT)
        for name in ("lines", "junctions", *TABLES.values(), "stations", "open_points")
        if name in counts
    )
    yield Fact("Sinks", counts.get("sinks_used", counts["sinks"]), COUNT)
    if "valid" in summary:
        yield Fact("Problems", len(summary["problems"]), COUNT)
    yield Fact("Checks")
    for one in levels:
        if (margin := one.get("physics", {}).get("least_margin")) is not None:
            yield Fact(on_level("Least margin", one), margin, SHARE)
    yield from (Fact(label, physics[name], "kW") for name, label in POWERS.items() if physics.get(name) is not None)
    for one in levels:
        yield from (Fact(on_level("Checked", one), sentence) for sentence in one.get("physics", {}).get("checked", []))
        yield from _backup(one)
    yield Fact("Not checked", f"Routes are not surveyed. {unchecked(summary)}".rstrip())
    yield from (Fact("Warning", warning) for warning in summary.get("warnings", []))
    yield Fact("Assumptions")
    for one in levels:
        model = one.get("cost_model") or {}
        stated = {"Prices": model.get("text"), "Source of prices": model.get("source")}
        stated |= {
            "Source of the stations' prices": stations_source(one),
            "Operation": one.get("physics", {}).get("text"),
        }
        yield from (Fact(on_level(label, one), text) for label, text in stated.items() if text)
    crs = summary["crs"]
    yield Fact("CRS of x and y", f"{network.nodes.crs.name} ({crs})" if len(crs) < 30 else crs)
    for one in levels:
        yield Fact(on_level("Options", one))
        yield from _options(one)
    yield Fact("Made with", f"geosteiner {summary.get('version', '')}")


def _backup(level: dict[str, Any]) -> Iterator[Fact]:
    for name, value in level.get("backup", {}).items():
        if name in BACKUP:
            yield Fact(on_level(BACKUP[name], level), value, COUNT)
        else:
            label, unit, decimals, _ = column_in(level, name)
            yield Fact(on_level(f"{label} after a failure", level), value, unit, decimals)


def _options(level: dict[str, Any]) -> Iterator[Fact]:
    options = dict(level["options"])
    for name in ("physics", "boosters"):
        options |= {f"{name}.{key}": value for key, value in (options.pop(name, None) or {}).items()}
    if "stations" in options:  # an upper level, whose price lists are saved whole
        options |= {"stations": [row["name"] for row in options["stations"]], "cost": level["cost_model"]["text"]}
    elif "cost" in level["inputs"]:  # the workbook goes to people who need not know the folder
        options["cost"] = PureWindowsPath(options["cost"]).name
    for name, value in options.items():
        if value is not False and value is not None:
            yield Fact(name, "; ".join(map(str, value)) if isinstance(value, list) else value, "")


def _sinks(network: Network) -> gpd.GeoDataFrame:
    nodes = network.nodes
    sinks, sites = nodes[nodes["kind"] == "sink"], nodes[nodes["kind"] == "terminal"].groupby("sink_id")["flow"]
    ids = sinks["node_id"]
    loads = nodes.groupby("sink_id")["net_flow"].sum() if "diversity" in network.summary else sites.sum()
    own = {"load": loads, "terminals": sites.size(), "feeders": network.lines["to_node"].value_counts()}
    if "cases" in network.tables:  # the sites are not all at their greatest at once
        del own["load"]
    return sinks[["node_id", "geometry"]].assign(**{name: ids.map(each).fillna(0) for name, each in own.items()})


def _columns(network: Network, rows: pd.DataFrame, table: str = "") -> Columns:
    """Our columns, with the name of each node that they number, and the place of each point."""
    rows, names = rows.reset_index(drop=True), dict(zip(network.nodes["node_id"], node_names(network), strict=True))
    found: Columns = [(Column("No."), pd.Series(mark_numbers(table, rows)))] if table in MARK_LETTERS else []
    is_placed = isinstance(rows, gpd.GeoDataFrame) and (table in MARK_LETTERS or (rows.geom_type == "Point").all())
    called = {"node_id": "Name", "from_node": "From", "to_node": "To", "sink_id": "Sink"}
    called |= {"station_id": "Station", "closes_to": "Closes to"}
    for name in rows:
        if (
            name not in ("geometry", CROSSING_ID)
            and not (is_placed and name in ("x", "y"))
            and (rows[name].notna().any() or rows.empty)
        ):
            found.append((column_in(network.summary, name), rows[name]))
        if name in called and not (name == "node_id" and "name" in rows):
            found.append((Column(called[name]), rows[name].map(names)))
    if is_placed and (len(rows) or table):
        found += _places(network, mark_places(rows) if table else shapely.get_coordinates(rows.geometry))
    return found


def _places(network: Network, xy: Floats) -> Columns:
    found = [(column(name), pd.Series(cells)) for name, cells in zip("xy", xy.T, strict=True)]
    if (degrees := in_degrees(network, xy)) is not None:
        found += [(Column(name, "°", 6), pd.Series(degrees[:, at])) for name, at in (("Latitude", 1), ("Longitude", 0))]
    return found
