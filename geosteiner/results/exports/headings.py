"""What one network's columns are called. For heat, a pressure is the difference between the supply and the return."""

from collections.abc import Mapping
from typing import Any

from ...model.columns import Column, column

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
