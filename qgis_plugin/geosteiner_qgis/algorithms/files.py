"""Algorithms that make one file: a price list, a report or an export."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingException

from .. import lasting, styles
from ..parameters import Parameter, file_output, presets, report_columns, saved_network, text, tiles
from ..published import PRESETS, STATION_PRESETS
from ..run import Run, flag
from .base import INPUTS, Algorithm


def write(run: Run, arguments: list[object], name: str) -> dict[str, Any]:
    """Run a command with the output `name` as its own."""
    path = run.needed_output(name)
    _call(run, arguments, name, path)
    return {name: str(path)}


def write_raster(
    run: Run, arguments: list[object], style_for: Callable[[Any], styles.Style], ending: str = ""
) -> dict[str, Any]:
    """The same for a raster OUTPUT. Its style may depend on what the command says."""
    place = run.get("OutputLayer", run.require("OUTPUT"))
    path = Path(place).absolute()
    try:
        if not path.name.lower().endswith(ending):
            raise QgsProcessingException(f"The name of {run.label('OUTPUT')} must end in {ending}.")
        data = _call(run, arguments, "OUTPUT", path)
    except QgsProcessingException:
        # Else QGIS would load whatever older raster is there, as if it were the result.
        waiting = run.context.layersToLoadOnCompletion()
        waiting.pop(place, None)
        run.context.setLayersToLoadOnCompletion(waiting)
        raise
    styles.apply_later(run.context, place, "TERRAIN", style_for(data))
    return {"OUTPUT": str(path)}


def _call(run: Run, arguments: list[object], name: str, path: Path) -> Any:
    run.check_outputs({name: path})
    # QGIS has asked about this file only, and an export may write others beside it.
    data = run.call([*arguments, f"--output={path}", *(["--overwrite"] if path.exists() else [])])
    if path.suffix.lower() not in (".html", ".csv", ".xlsx", ".dxf", ".inp"):
        lasting.meet_layers([path])
    return data


def _flags(run: Run, *names: str) -> list[str]:
    return [f"{flag(name)}={run.text(name)}" for name in names if run.given(name)]


class Presets(Algorithm):
    """Writes a preset's published prices, with their units and source, as a CSV.

    Edit it in a spreadsheet, then choose it as the price list of a design.
    """

    command, title, section = "presets", "Write preset as price list", INPUTS

    def declare(self) -> list[Parameter]:
        return [
            presets("PRESET", "Preset", "Published prices.", [*PRESETS, *STATION_PRESETS]),
            file_output("OUTPUT", "Price list", "The table to edit.", "CSV files (*.csv)", optional=False),
        ]

    def labels(self) -> dict[str, str]:
        return {"cost": f"{super().labels()['price_list']} in a design"}

    def perform(self, run: Run) -> dict[str, Any]:
        return write(run, [self.command, run.text("PRESET")], "OUTPUT")


class Report(Algorithm):
    """Writes a saved network's map and figures as one web page, for readers with no GIS."""

    command, title = "report", "Write report"

    def declare(self) -> list[Parameter]:
        return [
            saved_network(),
            text("TITLE", "Title", "The page's heading."),
            tiles(),
            report_columns(),
            file_output("MAP", "Map and report", "The page to write.", "HTML files (*.html)", optional=False),
        ]

    def perform(self, run: Run) -> dict[str, Any]:
        return write(run, [self.command, run.file("NETWORK"), *_flags(run, "TITLE", "TILES", "COLUMNS")], "MAP")


class Export(Algorithm):
    """Writes a saved network as a workbook, a CAD drawing, KML, GeoJSON, a shapefile or EPANET's input, or its
    bill of quantities or one site's profile as CSV.

    GeoJSON and shapefiles hold one layer, so the nodes go to a second file whose name ends in _nodes.
    """

    command, title = "export", "Export network"

    def declare(self) -> list[Parameter]:
        kinds = (
            "KML (*.kml);;Workbook (*.xlsx);;CAD drawing (*.dxf);;GeoJSON (*.geojson);;Shapefile (*.shp);;"
            "EPANET input (*.inp);;Bill of quantities or profile (*.csv)"
        )
        return [
            saved_network(),
            text(
                "PROFILE", "Site for a profile", "A site's name. The CSV then has chainage and height along its path."
            ),
            file_output("OUTPUT", "Export", "Its ending sets the format.", kinds, optional=False),
        ]

    def perform(self, run: Run) -> dict[str, Any]:
        return write(run, [self.command, run.file("NETWORK"), *_flags(run, "PROFILE")], "OUTPUT")
