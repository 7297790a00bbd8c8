"""The levels of a network, as its outputs need them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ...model.network import Network

if TYPE_CHECKING:
    import pandas as pd


def level_summaries(summary: Mapping[str, Any]) -> list[dict[str, Any]]:
    """For each level, from the lowest, the summary with that level's prices, physics, backup and totals."""
    if "levels" not in summary:
        return [dict(summary)]
    shared = {name: value for name, value in summary.items() if name not in ("physics", "backup", "levels")}
    return [shared | own for own in summary["levels"]]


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


def summed(summary: Mapping[str, Any], name: str) -> float:
    """A figure of the physics, over all levels."""
    return float(sum(physics.get(name) or 0.0 for physics in physics_by_level(summary).values()))
