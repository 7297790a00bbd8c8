"""From the dialog's values to the core's command line."""

from __future__ import annotations

import csv
import json

from qgis.core import QgsProcessingException

from . import boosters, compat, layers, levels, rules
from .declared import OPTIONS, Option
from .options import SIZE_COLUMNS
from .run import Run, crs_text, flag

# These go to the flag of the same name as they are: the rules of layers, what single commands add, and plain options.
VALUES = (
    *("ID", "WHERE", "X", "Y", "ASSUME_CRS", "SINK_ASSUME_CRS", "BAND", "NODATA", "MIN_MULTIPLIER"),
    *("RASTER_ASSUME_CRS", "TOLERANCE", "SIZE_FIELD", "WORKERS"),
    *(option.name for option in OPTIONS if option.kind not in ("switch", "yes or no") and not option.is_layer),
)
SWITCHES = ("KEEP_TOPOLOGY", "BUILT", *(option.name for option in OPTIONS if option.kind == "switch"))
YES_OR_NO = tuple(option.name for option in OPTIONS if option.kind == "yes or no")
SIZES_FILE = "the table of sizes.csv"


def study_arguments(run: Run, needs_terminals: bool = True) -> list[str]:
    """The terminals or the study file, then a flag for everything else that is set."""
    study = run.file("STUDY")
    terminals = layers.vector(run, "TERMINALS") if run.given("TERMINALS") else None
    if study is None and terminals is None and needs_terminals:
        raise QgsProcessingException(f"Choose the {run.label('TERMINALS')}, or a {run.label('STUDY')} that names them.")
    flags = [("TERMINALS", study and terminals), *(("SINK", sink) for sink in _sinks(run))]
    flags += [("COST", _cost(run)), ("BOOSTERS", boosters.from_fields(run)), *_site_grid(run)]
    flags += [("UPPER_LEVEL", levels.from_fields(run))]
    flags += [pair for option in OPTIONS if option.is_layer for pair in _layers(run, option)]
    flags += [(name, run.text(name)) for name in VALUES]
    flags += [("FLOW", name) for name in _more_flows(run)]
    return [
        *([str(study or terminals)] if study or terminals else []),
        *(f"{flag(name)}={value}" for name, value in flags if value is not None),
        *(flag(name) for name in SWITCHES if run.ticked(name)),
        *(flag(name if run.text(name) == "true" else f"NO_{name}") for name in YES_OR_NO if run.given(name)),
    ]


def _more_flows(run: Run) -> list[str]:
    if not run.given("MORE_FLOWS"):
        return []
    if not run.given("FLOW"):
        raise QgsProcessingException(f"{run.label('MORE_FLOWS')} needs {run.label('FLOW')} too, for the first case.")
    return list(run.get(compat.FIELD_NAMES, "MORE_FLOWS"))


def _sinks(run: Run) -> list[str]:
    more = [layers.whole(run, layer) for layer in layers.listed(run, "MORE_SINKS")] if run.given("MORE_SINKS") else []
    if not run.given("SINK_POINT"):
        return [layers.vector(run, "SINK"), *more] if run.given("SINK") else more
    if run.given("SINK"):
        raise QgsProcessingException(f"Both {run.label('SINK')} and {run.label('SINK_POINT')} are set. Clear one.")
    point = run.algorithm.parameterAsPoint(run.parameters, "SINK_POINT", run.context)
    parts = [repr(point.x()), repr(point.y()), crs_text(run.get("PointCrs", "SINK_POINT"))]
    return [",".join(filter(None, parts)), *more]


def _site_grid(run: Run) -> list[tuple[str, str]]:
    if run.ticked("SITE_GRID") and run.text("ASSUME_CRS"):
        raise QgsProcessingException(f"Both {run.label('SITE_GRID')} and {run.label('ASSUME_CRS')} are set. Clear one.")
    return [("ASSUME_CRS", "local")] if run.ticked("SITE_GRID") else []


def _layers(run: Run, option: Option) -> list[tuple[str, str]]:
    name, is_cost = option.name, option.name == "COST_RASTER"
    band = (is_cost and run.get("Int", "BAND")) or 1
    found = rules.sources(run, option.parameter, option.more, option.ruled, band)
    flags = [(name, one["source"] if len(one) == 1 and option.kind == "vector" else json.dumps(one)) for one in found]
    if is_cost and run.given("NODATA"):  # that flag replaces the rule
        flags += [("NODATA", repr(value)) for one in found for value in one.get("nodata", [])]
    return flags


def _cost(run: Run) -> str | None:
    ways = {
        "a preset": run.text("COST"),
        "a price list": run.file("PRICE_LIST"),
        "a table of sizes": _sizes(run),
        "a formula": _formula(run),
        "a piecewise-linear curve": _curve(run),
    }
    given = [way for way, cost in ways.items() if cost is not None]
    if len(given) > 1:
        raise QgsProcessingException(f"Prices are given as {' and as '.join(given)}. Keep one, and clear the rest.")
    return str(ways[given[0]]) if given else None


def _sizes(run: Run) -> str | None:
    """The table as a price list, without its empty columns."""
    if not (rows := run.rows("SIZES")):
        return None
    names = {heading: name for name, heading in SIZE_COLUMNS.items()}
    headings = run.algorithm.parameterDefinition("SIZES").headers()
    columns = [(names[heading], *cells) for heading, *cells in zip(headings, *rows) if any(cells)]
    with (run.scratch / SIZES_FILE).open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(zip(*columns))
    run.names |= {name: f"“{heading}”" for name, heading in SIZE_COLUMNS.items() if "_" in name and heading in headings}
    run.names[SIZES_FILE] = run.label("SIZES")
    return str(run.scratch / SIZES_FILE)


def _formula(run: Run) -> str | None:
    fixed, scale, exponent = (run.text(name) for name in ("COST_FIXED", "COST_SCALE", "COST_EXPONENT"))
    if exponent is not None and scale is None:
        raise QgsProcessingException(f"{run.label('COST_EXPONENT')} needs {run.label('COST_SCALE')} too.")
    if exponent not in (None, "1", "1.0"):
        return f"power:scale={scale},exponent={exponent},fixed={fixed or 0}"
    return f"linear:fixed={fixed or 0},per_flow={scale or 0}" if fixed or scale else None


def _curve(run: Run) -> str | None:
    points = ",".join(map("=".join, run.rows("COST_POINTS")))
    return f"piecewise:{points}" if points else None
