"""Tables whose rows are on the map."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely

from ....errors import counted
from ....formats.names import layer_name, level_of
from ....model import symbols
from .. import changed, wording
from ..causes import causes
from ..marks import Marks, marks_of, problem_texts, titles
from .table import MOST_PRINTED, Bar, Cell, Link, Section, figures, line_links, node_links, sums

if TYPE_CHECKING:
    from ....model.network import Network

MANY = 25  # more crossings than this are also summed by layer
TURNS = (5, 15, 30, 60, 90)
LINE_FIGURES = ("customers", "circuits", "flow", "utilisation", "drop_bar", "velocity_m_s", "current_a")
MINOR_OF_LINES = (
    "From",
    "To",
    "Status",
    "Change",
    "Phase",
    "Customers",
    "Circuits",
    "Utilisation",
    "Pressure",
    "Velocity",
    "Current",
    "Loss",
    "Heat",
    "Slope",
)
LINE_SUMS = ("loss_kw", "heat_loss_kw", "length_m", "slope_length_m", "cost")


def problems(network: Network) -> Iterator[Section]:
    for marks in _marks(network, "problems"):
        columns: dict[str, list[Cell]] = {
            "No.": _numbers(marks),
            "Kind": [title.replace(" ", "\N{NO-BREAK SPACE}") for title in titles(marks)],
            "What is wrong": list(problem_texts(network, marks)),
            wording.place_title(network): list(wording.places(network, marks.xy)),
        }
        if blamed := {at: network.lines["line_id"].iloc[one.line] for one in causes(network) for at in one.problems}:
            columns[symbols.CAUSE] = line_links(network, pd.Series([blamed.get(at) for at in range(len(marks.xy))]))
        yield Section.of(
            "Problems",
            columns,
            note="Each has its number on the map.",
            text_columns=3,
            minor=("Kind", "Lat", "x,", symbols.CAUSE),
        )


def left_out(network: Network) -> Iterator[Section]:
    out = network.nodes[network.nodes["kind"] == "unconnected"]
    why = [wording.reason(code) for code in out.get("reason", [""] * len(out))]
    columns: dict[str, Sequence[Cell]] = {
        "Site": node_links(network, out["node_id"]),
        "Why": why,
        **figures(network, out, ["flow"]),
    }
    yield Section.of("Sites left out", columns, note="The cost includes no line to these sites.", text_columns=2)


def sinks(network: Network) -> Iterator[Section]:
    rows = network.tables.get("sinks")
    if rows is None or (len(rows) == 1 and not rows[["capacity", "cost"]].fillna(0).to_numpy(float).any()):
        return
    used = rows[rows["used"].astype(bool)]
    nodes = network.nodes[network.nodes["kind"] == "sink"]
    nearest = nodes["node_id"].iloc[nodes.sindex.nearest(used.geometry, return_all=False)[1]]
    names = node_links(network, nearest)
    columns: dict[str, list[Cell]] = {"Sink": names}
    if (limited := used["capacity"].to_numpy(float, na_value=np.inf) < np.inf).any():
        shares = (used["load"] / used["capacity"]).to_numpy(float, na_value=0)
        columns[""] = [
            Bar(min(s, 1), "over" if s > 1 + 1e-9 else "", 1) if has else ""
            for s, has in zip(shares, limited, strict=True)
        ]
    shown = ["load", "capacity", "terminals", "feeders", *["cost"] * bool(used["cost"].any())]
    yield Section.of(
        "Sinks",
        {**columns, **figures(network, used, shown)},
        total=sums(network, used, [name for name in shown if name != "capacity"]) if len(used) > 1 else None,
        note=f"{len(used):,} of the {len(rows):,} on offer are used." if len(used) < len(rows) else "",
        minor=("Feeders",),
    )


def tie_ins(network: Network) -> Iterator[Section]:
    if (rows := network.tables.get("tie_ins")) is not None:
        shown = ["flow", *["cost"] * bool(rows["cost"].any())]
        columns: dict[str, Sequence[Cell]] = {"At": node_links(network, rows["node_id"])}
        if rows["name"].notna().any():
            columns["Existing line"] = [wording.cell(name) for name in rows["name"]]
        columns[wording.place_title(network)] = wording.places(network, shapely.get_coordinates(rows.geometry))
        yield Section.of(
            "Tie-ins",
            {**columns, **figures(network, rows, shown)},
            total=sums(network, rows, shown) if len(rows) > 1 else None,
            note="Where new flow enters an existing line.",
            text_columns=len(columns),
            minor=("Lat", "x,"),
        )


def crossings(network: Network) -> Iterator[Section]:
    for marks in _marks(network, "crossings"):
        rows = marks.rows.assign(layer=[layer_name(layer) for layer in marks.rows["layer"]])
        added = [name for name in ("inside_m", "stretch_cost", "cost") if name in rows and rows[name].fillna(0).any()]
        rows = rows.assign(**{name: rows[name].where(rows[name] != 0) for name in added})
        if many := len(rows) > MANY:
            layers = rows.assign(number=1).groupby("layer", sort=False)[["number", *added]].sum(min_count=1)
            counts = {"Layer": layers.index.tolist(), "Number": [f"{count:,}" for count in layers["number"]]}
            total = {"Number": f"{len(rows):,}", **sums(network, layers, added)} if len(layers) > 1 else None
            yield Section.of("Crossings", counts | figures(network, layers, added), total=total, wide=False)
        columns = {
            "No.": _numbers(marks),
            "Feature": titles(marks),
            "Layer": rows["layer"].tolist(),
            "Line": line_links(network, rows["line_id"]),
            wording.place_title(network): wording.places(network, marks.xy),
            **figures(network, rows, ["size", "angle", "factor", *added]),
        }
        yield Section.of(
            f"All {len(rows):,} crossings" if many else "Crossings",
            columns,
            total=sums(network, rows, added) if len(rows) > 1 else None,
            note="Where a line enters a marked area or crosses a feature. Each has its number on the map."
            + " The cost inside an area includes its factor, and is part of the line's cost."
            * ("stretch_cost" in added),
            text_columns=5,
            minor=("Line", "Lat", "x,", "Size", "Angle", "Factor"),
            folded=len(rows) > MOST_PRINTED,
        )


def bends(network: Network) -> Iterator[Section]:
    for marks in _marks(network, "bends"):
        rows = marks.rows
        bands = [f"Up to {TURNS[0]}°", *(f"{a}° to {b}°" for a, b in pairwise(TURNS)), f"Over {TURNS[-1]}°"]
        band = np.searchsorted(TURNS, rows["angle"].abs().to_numpy(float) - 1e-6)
        priced = ["cost"] if "cost" in rows and rows["cost"].any() else []
        groups = pd.DataFrame(rows).assign(number=1).groupby(band)[["number", *priced]].sum()
        per_km = wording.number(len(rows) / (network.summary["total_length_m"] / 1000), 2)
        yield Section.of(
            "Bends",
            {
                "Turn": [bands[at] for at in groups.index],
                "Number": [f"{count:,}" for count in groups["number"]],
                **figures(network, groups, priced),
            },
            total={"Number": f"{len(rows):,}", **sums(network, groups, priced)},
            note=f"{per_km} to a km. The sharpest is {rows['angle'].abs().max():.0f}°. The map has them as a layer.",
            folded=not priced and not network.summary["options"].keys() & {"max_bend", "min_straight"},
            wide=False,
        )


def pads(network: Network) -> Iterator[Section]:
    if (rows := network.tables.get("pads")) is not None:
        yield Section.of(
            f"Sites that share a connection: {counted(len(rows), 'pad')}",
            {
                **figures(network, rows, ["pad_id"]),
                "Connected at": node_links(network, rows["node_id"]),
                **figures(network, rows, ["terminals", "flow", "within_m", "cost"]),
            },
            total=sums(network, rows, ["terminals", "flow", "within_m", "cost"]),
            note="Piping within a pad runs straight." if "cost" in rows else "Version 0.1.0 did not price this piping.",
            text_columns=2,
            folded=True,
        )


def sites(network: Network) -> Iterator[Section]:
    nodes = network.nodes
    rows = nodes[nodes["kind"].isin(["terminal", "unconnected"])]
    columns: dict[str, list[Cell]] = {"Site": node_links(network, rows["node_id"])}
    if rows["sink_id"].nunique() > 1 or (rows["kind"] == "unconnected").any():
        columns["Connected to"] = [link or "Left out" for link in node_links(network, rows["sink_id"])]
    if "levels" in network.summary:
        columns["Station"] = node_links(network, rows["station_id"])
    columns[wording.place_title(network)] = list(wording.places(network, shapely.get_coordinates(rows.geometry)))
    levels = [level, "margin"] if (level := level_of(network)) else []
    shown = [*["feeder"] * ("feeder" in network.lines), "flow", "path_length_m", *levels, "saving_if_dropped"]
    yield Section.of(
        f"All {len(rows):,} sites" if len(rows) > 1 else "The site",
        {**columns, **figures(network, rows, shown)},
        text_columns=len(columns),
        minor=("Feeder", "Margin", "Saving", "Path", "Connected", "Station"),
        folded=True,
    )


def lines(network: Network) -> Iterator[Section]:
    rows = network.lines.assign(change=changed.of_lines(network)).sort_values("line_id")
    words = ["level", "size", *["status"] * ("status" in rows and any(rows["status"] != "new")), "phase", "change"]
    columns: dict[str, Sequence[Cell]] = {
        "Line": line_links(network, rows["line_id"]),
        "From": node_links(network, rows["from_node"]),
        "To": node_links(network, rows["to_node"]),
        **figures(network, rows, words),
    }
    yield Section.of(
        f"All {counted(len(rows), 'line')}" if len(rows) > 1 else "The line",
        {**columns, **figures(network, rows, [*LINE_FIGURES, *LINE_SUMS])},
        total=sums(network, rows, LINE_SUMS),
        text_columns=len(columns),
        minor=MINOR_OF_LINES,
        printed=True,
        folded=True,
    )


def _marks(network: Network, table: str) -> list[Marks]:
    return [marks for marks in marks_of(network) if marks.table == table]


def _numbers(marks: Marks) -> list[Cell]:
    return [Link(number, marks.table, at) for at, number in enumerate(marks.numbers)]
