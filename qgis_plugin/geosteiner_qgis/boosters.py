"""The option `boosters` as plain fields."""

from __future__ import annotations

import json

from qgis.core import QgsProcessingException

from . import saved
from .cells import Cell
from .parameters import Parameter, number, of_cell
from .run import Run

KEYS = ("cost", "cost_per_kw", "efficiency", "max_ratio")
NAMES = tuple(f"BOOSTER_{key.upper()}" for key in KEYS)


def fields(label: str) -> list[Parameter]:
    cost, per_kw, efficiency, ratio = NAMES
    placed = "With this, they may be placed along the lines. These four fields replace a study file's boosters."
    return [
        number(cost, f"{label}: cost of each", placed),
        number(per_kw, f"{label}: cost per kW", "Of the power that each draws. If not set: 0."),
        of_cell(
            Cell(efficiency, f"{label}: efficiency", "Of the machine and its drive. If not set: 75%.", units=["%"])
        ),
        number(ratio, f"{label}: greatest ratio", "Of the absolute pressures at the outlet and the inlet, such as 3."),
    ]


def from_fields(run: Run) -> str | None:
    """The core's JSON. A field that is not set stays as it is in the saved network."""
    given = {key: run.text(name) for key, name in zip(KEYS, NAMES) if run.given(name)}
    if not given:
        return None
    network = run.file("NETWORK") or run.file("AGAINST")
    earlier = saved.summary_of(network, "options").get("boosters") if network else None
    if "cost" not in given and not earlier:
        raise QgsProcessingException(f"{run.label(next(filter(run.given, NAMES)))} needs {run.label(NAMES[0])} too.")
    return json.dumps({**(earlier or {}), **given})
