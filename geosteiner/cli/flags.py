"""The arguments that commands share, and a flag for each declared option."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any, NamedTuple

import typer

from ..model.options import DesignOptions, Function, declared
from ..model.values import flag

Terminals = Annotated[
    str,
    typer.Argument(
        metavar="TERMINALS",
        show_default=False,
        help="The sites to connect: a layer (field.gpkg:wells picks one), a table with coordinates, or a study file "
        "(.toml).",
    ),
]
Output = Annotated[
    str | None,
    typer.Option("-o", "--output", metavar="FILE", help="The GeoPackage to write, or any file that export writes."),
]
Map = Annotated[
    str | None,
    typer.Option("--map", metavar="FILE", help="The report to write: one HTML page with the map and the figures."),
]
Tiles = Annotated[
    str | None,
    typer.Option(
        "--tiles",
        metavar="ADDRESS",
        help="The report's background map: none, an address with {z}, {x} and {y}, or JSON with its url, credit and "
        "max_zoom. By default OpenFreeMap. It is off until the reader turns it on.",
    ),
]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--columns",
        metavar="FIELDS",
        help="The sites' own columns to show in the report, parted by commas. It always has their names and the "
        "columns that the study uses.",
    ),
]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace earlier output. A GeoPackage keeps its other layers.")
]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON, alone on stdout.")]


class LayerFlag(NamedTuple):
    """A flag that sets a rule of one layer."""

    layer: str
    rule: str
    metavar: str
    help: str


RULES = {
    "where": LayerFlag("terminals", "where", "SQL", "Picks the terminals, as in \"status = 'active'\"."),
    "id": LayerFlag("terminals", "id", "FIELD", "The field that identifies each terminal."),
    "x": LayerFlag("terminals", "x", "FIELD", "A table's column of eastings or longitudes, or of WKT."),
    "y": LayerFlag("terminals", "y", "FIELD", "A table's column of northings or latitudes."),
    "assume_crs": LayerFlag("terminals", "assume_crs", "CRS", "The terminals' CRS, such as EPSG:4326, or local."),
    "sink_assume_crs": LayerFlag("sink", "assume_crs", "CRS", "The sink layer's CRS."),
    "band": LayerFlag("cost_raster", "band", "BAND", "The cost raster's band: its number or description."),
    "nodata": LayerFlag(
        "cost_raster", "nodata", "NUMBER", "A value of the cost raster that means no-go. May be repeated."
    ),
    "min_multiplier": LayerFlag(
        "cost_raster", "min_multiplier", "NUMBER", "Raises the raster's cells to at least this."
    ),
    "raster_assume_crs": LayerFlag("cost_raster", "assume_crs", "CRS", "The cost raster's CRS."),
}
_SINK = "Where the lines lead: a layer, X,Y in the terminals' CRS, or X,Y,CRS. May be repeated."


def study_flags(group: type = DesignOptions) -> Callable[[Function], Function]:
    """Turn a command's `**flags` into the sink, the layers' rules and each option of `group`. None means not given."""

    def decorate(command: Function) -> Function:
        flags = [_flag("sink", "SINK", _SINK), *_rules_of("terminals"), *_rules_of("sink")]
        for name, option in declared(group).items():
            if name != "progress":
                flags += [_flag(name, option.metavar, option.help), *_rules_of(name)]
        flags.append(_flag("other_terminals", "FILE", "Terminals in place of the study file's.", "--terminals"))
        signature = inspect.signature(command)
        own = [
            one.replace(kind=one.KEYWORD_ONLY) for one in signature.parameters.values() if one.kind != one.VAR_KEYWORD
        ]
        every = [*own, *(one for one in flags if one.name not in signature.parameters)]
        command.__signature__ = signature.replace(parameters=every)  # type: ignore[attr-defined]
        command.__annotations__ = {one.name: one.annotation for one in every}
        return command

    return decorate


def _rules_of(layer: str) -> list[inspect.Parameter]:
    return [_flag(name, rule.metavar, rule.help) for name, rule in RULES.items() if rule.layer == layer]


def _flag(name: str, metavar: str, text: str, spelling: str = "") -> inspect.Parameter:
    """Values stay text here: the same parsers read them as from Python and from a study file.

    Each is a list, so that `gather` sees a flag that is given twice.
    """
    kind: Any = list[str] if metavar else bool
    spelling = spelling or (flag(name) if metavar else f"{flag(name)}/{flag('no_' + name)}")
    option = typer.Option(spelling, metavar=metavar or None, help=text, show_default=False)
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind | None, option]
    )


Relink = Annotated[
    str | None,
    typer.Option(hidden=True, help="For the QGIS plugin: JSON that maps saved inputs' paths to today's. Rules stay."),
]
