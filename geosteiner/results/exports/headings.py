"""What one network's columns are called. For heat, a pressure is the difference between the supply and the return."""

from collections.abc import Mapping
from typing import Any

from ...formats.names import MARK_LETTERS
from ...model.columns import Column, column

CROSSING_ID = "crossing_id"  # only an adapted design has it: other marks are numbered by their rows
GAUGED = ("supply_barg", "max_pressure_barg")  # these are in one pipe, for heat too
DIFFERENCES = {
    "pressure_barg": "Pressure difference",
    "at_rest_barg": "Difference at rest",
    "least_barg": "Least difference",
    "greatest_barg": "Greatest difference",
    "limit_barg": "Least difference needed",
    "inlet_barg": "Difference at the inlet",
    "outlet_barg": "Difference at the outlet",
}


def is_heat(summary: Mapping[str, Any]) -> bool:
    return (summary.get("physics") or {}).get("kind") == "heat"


def column_in(summary: Mapping[str, Any], name: str) -> Column:
    found = column(name)
    if is_heat(summary) and name.endswith("_barg") and name not in GAUGED:
        return found._replace(label=DIFFERENCES.get(name, found.label), unit="bar")
    return found


def mark_ids(rows: Any) -> list[int]:
    return list(map(int, rows[CROSSING_ID] if CROSSING_ID in rows else range(1, len(rows) + 1)))


def mark_numbers(table: str, rows: Any) -> list[str]:
    """C1, C2 and so on for crossings, and P1 for problems."""
    return [f"{MARK_LETTERS[table]}{number}" for number in mark_ids(rows)]
