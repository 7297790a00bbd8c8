"""The option `upper_level` as plain fields."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

from qgis.core import QgsProcessingException

from . import compat, layers, saved
from .cells import DISTANCES, Cell
from .declared import UNITS
from .parameters import TABLES, Parameter, backup, file, number, of_cell, presets, source, text
from .published import PRESETS, STATION_PRESETS
from .run import Run

PREFIX = "UPPER_"
ELECTRIC = ("voltage", "max_voltage_change", "max_loading", "outage_voltage_change", "outage_loading")
PIPED = ("sink_pressure", "terminal_pressure")
# The keys of physics that are the same on both levels. The others are limits, which each level has of its own.
SHARED = (
    *("kind", "direction", "flow_unit", "loss_cost", "power_factor", "frequency", "fluid", "specific_gravity"),
    *("co2_share", "nitrogen_share", "density_kg_m3", "viscosity_pa_s", "temperature", "supply_temperature"),
    *("return_temperature", "ground_temperature", "heating_value"),
)
PLAIN = ("backup", "separation", "shared_per_km", "derating")


def name_of(key: str) -> str:
    return PREFIX + key.upper()


def fields() -> list[Parameter]:
    whole = "These fields replace the whole upper level of a study file or a saved network."
    pressures = UNITS["pressure"] + UNITS["head"] + UNITS["difference"]
    after = "After a line has failed. If not set:"
    cells = [
        Cell(
            "voltage", "voltage", "Held at each sink. Without it, this level's is not checked.", units=UNITS["voltage"]
        ),
        Cell("max_voltage_change", "greatest voltage drop or rise", "At any node. If not set: 10%.", units=["%"]),
        Cell("max_loading", "greatest loading", "Of each line's rating. If not set: 100%.", units=["%"]),
        Cell("outage_voltage_change", "greatest voltage change after a failure", f"{after} 10%.", units=["%"]),
        Cell("outage_loading", "greatest loading after a failure", f"{after} 100%.", units=["%"]),
        Cell("sink_pressure", "pressure at the sink", "The lower level's is held at the stations.", units=pressures),
        Cell("terminal_pressure", "pressure limit at the stations", "The most or the least there.", units=pressures),
        Cell("separation", "separation of a line and its backup", "But for their ends.", units=DISTANCES),
    ]
    own = [of_cell(cell._replace(key=name_of(cell.key), label=f"Upper level: {cell.label}")) for cell in cells]
    return [
        presets(
            "UPPER_STATIONS_PRESET",
            "Stations: a preset",
            f"With stations, the lines end at them, and a second level joins them to the sinks. {whole}",
            [f"preset:{name}" for name in STATION_PRESETS],
        ),
        file(
            "UPPER_STATIONS",
            "Stations: a price list",
            "A table with the columns name, capacity and cost. For transformers it may have rating_kva in place of "
            f"capacity, and uk_percent, no_load_loss_kw and load_loss_kw. {whole}",
            TABLES,
        ),
        source(
            "UPPER_AT", "Stations: places", "If not set: at a terminal, or wherever a junction may be.", compat.POINTS
        ),
        presets(
            "UPPER_COST",
            "Upper level: a preset",
            "The prices of the lines between the stations and the sinks.",
            [f"preset:{name}" for name in PRESETS],
        ),
        file("UPPER_PRICE_LIST", "Upper level: a price list", "With the same columns as the lower level's.", TABLES),
        source("UPPER_ALONG", "Upper level: corridors", "If not set: those of the lower level.", compat.LINES),
        *own[:-1],
        backup(
            "UPPER_BACKUP",
            "Upper level: backup after a failure",
            "With true, every station is on a ring. With a field, those are that serve a terminal which it marks.",
        ),
        own[-1],
        number("UPPER_SHARED_PER_KM", "Upper level: cost of a km of trench", "The part of its price that is shared."),
        text("UPPER_DERATING", "Upper level: rating left in a shared trench", "With 2, 3 or more circuits: 0.85,0.75"),
    ]


def from_fields(run: Run) -> str | None:
    """The core's JSON."""
    if not (given := [one.name() for one in fields() if run.given(one.name())]):
        return None
    level: dict[str, Any] = {
        "stations": _one_of(run, given[0], "UPPER_STATIONS_PRESET", "UPPER_STATIONS"),
        "cost": _one_of(run, given[0], "UPPER_COST", "UPPER_PRICE_LIST"),
    }
    level |= {key: layers.vector(run, name_of(key)) for key in ("at", "along") if name_of(key) in given}
    level |= {key: run.text(name_of(key)) for key in PLAIN if name_of(key) in given}
    if limits := {key: run.text(name_of(key)) for key in (*ELECTRIC, *PIPED) if name_of(key) in given}:
        below = _lower_physics(run, name_of(next(iter(limits))))
        level["physics"] = {key: value for key, value in below.items() if key in SHARED} | limits
    return json.dumps(level)


def _one_of(run: Run, needed_by: str, preset: str, table: str) -> str:
    if run.given(preset) and run.given(table):
        raise QgsProcessingException(f"Both {run.label(preset)} and {run.label(table)} are set. Clear one.")
    if not run.given(preset) and not run.given(table):
        raise QgsProcessingException(f"{run.label(needed_by)} needs {run.label(preset)} or {run.label(table)} too.")
    return str(run.text(preset) or run.file(table))


def _lower_physics(run: Run, needed_by: str) -> Mapping[str, Any]:
    if (given := run.algorithm.physics_json(run)) is not None:
        try:
            return dict(json.loads(given))
        except (ValueError, TypeError):
            raise QgsProcessingException(f"{run.label('PHYSICS')} is not a mapping in JSON.") from None
    network = run.file("AGAINST")
    if not (earlier := saved.summary_of(network, "options").get("physics") if network else None):
        raise QgsProcessingException(f"{run.label(needed_by)} needs {run.label('PHYSICS')} too, for the lower level.")
    return dict(earlier)
