"""Each kind of parameter, made in one line with its help."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Any

from qgis.core import (
    QgsProcessingParameterBand,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterMatrix,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)

from . import cells, compat, notes
from .cells import Cell
from .published import PRESETS, STATION_PRESETS

Parameter = Any  # a QgsProcessingParameterDefinition
WIDGET_TYPE, CHOOSER = "geosteiner", "widgets.wrapper.Chooser"
GEOPACKAGE = "GeoPackage (*.gpkg)"
TABLES = "Tables (*.csv *.xlsx *.txt);;All files (*.*)"


def helped(parameter: Parameter, help: str) -> Parameter:
    parameter.setHelp(help)
    return parameter


def advanced(*parameters: Parameter) -> list[Parameter]:
    for parameter in parameters:
        parameter.setFlags(parameter.flags() | compat.ADVANCED)
    return list(parameters)


def hidden(parameter: Parameter) -> None:
    """It has no row in a dialog, but a script or a model that sets it still runs."""
    parameter.setFlags(parameter.flags() | compat.HIDDEN)


def needed(parameter: Parameter) -> None:
    parameter.setFlags((parameter.flags() | compat.OPTIONAL) ^ compat.OPTIONAL)


def showing(names: Sequence[str], parameters: Sequence[Parameter]) -> list[Parameter]:
    """These first, in this order, and every other under Advanced."""
    by_name = {parameter.name(): parameter for parameter in parameters}
    shown = [by_name.pop(name) for name in names if name in by_name]
    for parameter in shown:
        parameter.setFlags((parameter.flags() | compat.ADVANCED) ^ compat.ADVANCED)
    return [*shown, *advanced(*by_name.values())]


def labels_of(parameters: Sequence[Parameter]) -> dict[str, str]:
    """Each label in quotes and without its hint, by the name of its option."""
    return {each.name().lower(): f"“{each.description().partition(' (')[0]}”" for each in parameters}


def source(name: str, label: str, help: str, kind: Any, optional: bool = True) -> Parameter:
    return helped(QgsProcessingParameterFeatureSource(name, label, [kind], optional=optional), help)


def more_layers(name: str, label: str, kind: Any) -> Parameter:
    parameter = QgsProcessingParameterMultipleLayers(name, f"{label}: more layers", kind, None, True)
    return helped(parameter, f"Further layers, used like “{label}”. A filter counts, but a selection does not.")


def band(name: str, label: str, raster: str) -> Parameter:
    return helped(QgsProcessingParameterBand(name, label, None, raster, True), "Needed where the raster has several.")


def field(name: str, label: str, help: str, layer: str = "TERMINALS") -> Parameter:
    """A field of any type: numbers are often stored as text."""
    return helped(QgsProcessingParameterField(name, label, parentLayerParameterName=layer, optional=True), help)


def more_flows() -> Parameter:
    parameter = QgsProcessingParameterField(
        "MORE_FLOWS", "Flow fields of more load cases", None, "TERMINALS", allowMultiple=True, optional=True
    )
    return helped(parameter, "Up to three, such as summer beside winter. Each line is sized for its worst case.")


def number(name: str, label: str, help: str, signed: bool = False) -> Parameter:
    parameter = QgsProcessingParameterNumber(name, label, compat.DOUBLE, optional=True)
    parameter.setMaximum(1e15)  # else the dialog stops at 1e9, which a km costs in some currencies
    if not signed:
        parameter.setMinimum(0)
    parameter.setMetadata({"widget_wrapper": {"decimals": 9}})
    return helped(parameter, help)


def whole(name: str, label: str, help: str, least: int = 0) -> Parameter:
    return helped(QgsProcessingParameterNumber(name, label, compat.INTEGER, optional=True, minValue=least), help)


def distance(name: str, label: str, help: str) -> Parameter:
    """Ground metres whatever the layers' CRS. QGIS's own widget drops its unit whenever it is out of sight."""
    return of_cell(Cell(name, label, help, units=cells.DISTANCES))


def with_widget(parameter: Parameter, shape: str, described: Sequence[Cell], **more: object) -> Parameter:
    """A parameter of one of QGIS's own types, which dialogs and batches edit with a widget of ours."""
    spec = json.dumps({"shape": shape, "described": described, **more})
    maker = {"widget_type": WIDGET_TYPE} if compat.HAS_WIDGET_FACTORY else {"class": f"{__package__}.{CHOOSER}"}
    parameter.setMetadata({"widget_wrapper": {**maker, "spec": spec}})
    return parameter


def of_cell(cell: Cell) -> Parameter:
    """Its value is text as the core takes it, such as "250 psig"."""
    name, optional = cell.key.upper(), not cell.needed
    if cell.kind == cells.NUMBER:
        return number(name, cell.label, cell.help)
    if cell.kind == cells.CHOICE:
        return with_widget(choice(name, cell.label, cell.help, cell.words, optional), "cell", [cell])
    typed = QgsProcessingParameterString(name, cell.label, optional=optional)
    return with_widget(helped(typed, cell.help), "cell", [cell])


def presets(name: str, label: str, help: str, offered: Sequence[str]) -> Parameter:
    said = PRESETS | STATION_PRESETS
    titles = {word: f"{key}: {said[key]}" for word in offered if (key := word.removeprefix("preset:")) in said}
    return of_cell(Cell(name, label, help, cells.CHOICE, offered, titles, needed=name == "PRESET"))


def backup(name: str, label: str, help: str) -> Parameter:
    return of_cell(Cell(name, f"{label} (true, or a field of the terminals)", help, words=["true"], layer="TERMINALS"))


def form(name: str, label: str, help: str, described: Sequence[Cell]) -> Parameter:
    """Its value is a mapping, or that as JSON."""
    return with_widget(text(name, label, help), "form", described)


def forms(name: str, label: str, help: str, described: Sequence[Cell]) -> Parameter:
    """Its value is a list with a mapping for each row, or that as JSON."""
    return with_widget(text(name, label, help), "rows", described)


def crs(name: str, label: str) -> Parameter:
    return helped(QgsProcessingParameterCrs(name, label, optional=True), "Where it states no CRS, or a wrong one.")


def text(name: str, label: str, help: str) -> Parameter:
    return helped(QgsProcessingParameterString(name, label, optional=True), help)


def switch(name: str, label: str, help: str, default: bool = False) -> Parameter:
    return helped(QgsProcessingParameterBoolean(name, label, default), help)


def choice(name: str, label: str, help: str, words: Sequence[str], optional: bool = True) -> Parameter:
    """Stored as the word rather than its place, so that saved models survive a longer list."""
    parameter = QgsProcessingParameterEnum(name, label, list(words), optional=optional)
    parameter.setUsesStaticStrings(True)
    return helped(parameter, help)


def table(name: str, label: str, help: str, headers: Sequence[str], classes_of: str = "") -> Parameter:
    """Its value is one list of all its cells, row by row. It can list the classes of the raster `classes_of`."""
    parameter = helped(QgsProcessingParameterMatrix(name, label, 2, False, list(headers), optional=True), help)
    described = Cell(name, label, help, cells.TABLE, headers, layer=classes_of)
    return with_widget(parameter, "cell", [described], band=f"{classes_of}_BAND")


def file(name: str, label: str, help: str, kinds: str, optional: bool = True) -> Parameter:
    return helped(QgsProcessingParameterFile(name, label, optional=optional, fileFilter=kinds), help)


def saved_network() -> Parameter:
    help = "The GeoPackage that a design wrote as Whole network. It starts as that of the current layer."
    parameter = file("NETWORK", "Saved network", help, GEOPACKAGE, False)
    parameter.setGuiDefaultValueOverride(notes.chosen_network())
    return parameter


def tiles() -> Parameter:
    help = "none, or a tile address with {z}, {x} and {y}. If not set: OpenFreeMap. The reader turns it on."
    return of_cell(Cell("TILES", "Background map of the report", help, words=["none"]))


def report_columns() -> Parameter:
    help = "The sites' own fields to show, parted by commas. Their names and the fields that the study uses always are."
    return text("COLUMNS", "More fields in the report", help)


def raster(name: str, label: str, help: str) -> Parameter:
    return helped(QgsProcessingParameterRasterLayer(name, label, optional=True), help)


def layer_output(name: str, label: str, help: str, kind: Any, by_default: bool = True) -> Parameter:
    return helped(QgsProcessingParameterFeatureSink(name, label, kind, None, True, by_default), help)


def file_output(name: str, label: str, help: str, kinds: str, optional: bool = True) -> Parameter:
    return helped(QgsProcessingParameterFileDestination(name, label, kinds, None, optional, True), help)
