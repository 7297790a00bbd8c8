"""The levels of a network, as its outputs need them."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import groupby
from typing import Any

import pandas as pd

from ...formats.names import sizes_in_order
from ...model.network import Network

UPPER = "upper_level"
ADDED = ("loss_kw", "loss_cost", "booster_kw", "source_kw", "heat_loss_kw")


def level_summaries(summary: Mapping[str, Any]) -> list[dict[str, Any]]:
    """For each level, from the lowest, the summary with that level's prices, physics, backup and totals.

    Its `options` and `inputs` are those that were given for it, with no other level's.
    """
    if "levels" not in summary:
        return [dict(summary)]
    shared = {name: value for name, value in summary.items() if name not in ("physics", "backup", "levels")}
    found, options, inputs = [], summary["options"], summary["inputs"]
    for own in summary["levels"]:
        given = {"options": options, "inputs": inputs}
        given = {key: {name: one for name, one in every.items() if UPPER not in name} for key, every in given.items()}
        found.append(shared | given | own)
        options = options.get(UPPER, {})
        inputs = {name.removeprefix(f"{UPPER}."): one for name, one in inputs.items() if name.startswith(UPPER)}
    return found


def physics_by_level(summary: Mapping[str, Any]) -> dict[int, dict[str, Any]]:
    """Of the levels that have any."""
    return {at: own["physics"] for at, own in enumerate(level_summaries(summary), 1) if own.get("physics")}


def each_level(network: Network) -> list[Network]:
    """Each with its own lines, rows of the tables and summary, and with all the nodes."""
    if "levels" not in network.summary:
        return [network]

    def own(rows: pd.DataFrame, level: int) -> Any:
        return rows[rows["level"] == level] if "level" in rows else rows

    return [
        Network(
            own(network.lines, level),
            network.nodes,
            summary,
            {name: rows for name, table in network.tables.items() if len(rows := own(table, level))},
        )
        for level, summary in enumerate(level_summaries(network.summary), 1)
    ]


def level_name(summary: Mapping[str, Any]) -> str:
    """Of one of `level_summaries`. It is empty where there is only one.

    >>> level_name({"level": 2, "physics": {"options": {"voltage": "20 kV"}}}), level_name({})
    ('Level 2 (20 kV)', '')
    """
    volts = (summary.get("physics") or {}).get("options", {}).get("voltage")
    return f"Level {summary['level']}" + f" ({volts})" * bool(volts) if "level" in summary else ""


def on_level(label: str, summary: Mapping[str, Any]) -> str:
    """A label that says which level it is of, where there are several."""
    return f"{label}, level {summary['level']}" if "level" in summary else label


def telling_extremes(level: Mapping[str, Any]) -> list[str]:
    """The columns of `outages` with the least voltage or pressure in distribution, or the greatest in gathering."""
    side = "greatest" if (level.get("physics") or {}).get("direction") == "gathering" else "least"
    return [f"{side}_voltage_pu", f"{side}_pressure_barg"]


def unchecked(summary: Mapping[str, Any]) -> str:
    """A sentence on the levels that have no physics, if there are any."""
    bare = [str(one.get("level")) for one in level_summaries(summary) if not one.get("physics")]
    where = f" on level {' or '.join(bare)}" if physics_by_level(summary) else ""
    return f"Pressure and voltage are not checked{where}." if bare else ""


def stations_source(level: Mapping[str, Any]) -> str:
    """Of the prices of the stations beneath one of `level_summaries`, if their list states it."""
    return " ".join(dict.fromkeys(filter(None, (row.get("source") for row in level["options"].get("stations", ())))))


def whole_physics(network: Network) -> dict[str, Any]:
    """The lowest level's physics, with the power and its value added up over all levels and their transformers."""
    summary, levels = network.summary, list(physics_by_level(network.summary).values())
    if "levels" not in summary or not levels:
        return levels[0] if levels else {}
    sums = {name: sum(one.get(name) or 0.0 for one in levels) for name in ADDED if any(name in one for one in levels)}
    if "loss_kw" in sums and "loss_kw" in (stations := network.tables["stations"]):
        sums["loss_kw"] += float(stations["loss_kw"].sum())
    if sums.get("loss_cost"):
        sums["loss_cost"] = summary["objective"] - summary["total_cost"] - (summary.get("value_left_out") or 0.0)
    return levels[0] | sums


def size_labels(network: Network) -> pd.Series:
    """Each line's size, if it has one. Two levels may have sizes of one name, so it says which is meant."""
    lines = network.lines
    sizes = lines.get("size", pd.Series(None, lines.index, object))
    if "levels" not in network.summary:
        return sizes
    own = zip(sizes, lines["level"], strict=True)
    return pd.Series(
        [None if pd.isna(size) else on_level(size, {"level": at}) for size, at in own], lines.index, object
    )


def labelled_sizes(*networks: Network) -> list[str]:
    """The `size_labels` that occur, by level and from the cheapest."""
    levels = sorted((one for network in networks for one in each_level(network)), key=_number)
    groups = (list(same) for _, same in groupby(levels, _number))
    return [on_level(size, same[0].summary) for same in groups for size in sizes_in_order(*same)]


def _number(level: Network) -> int:
    return int(level.summary.get("level", 0))
