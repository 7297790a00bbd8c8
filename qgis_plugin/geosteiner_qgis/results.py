"""The core's tables as Processing outputs, loaded with the styles that the core stored beside them."""

from __future__ import annotations

import sqlite3
from collections.abc import Collection, Iterable
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsMemoryProviderUtils,
    QgsProcessingException,
    QgsVectorLayer,
)

from . import compat, lasting, saved, styles
from .arrival import Arrival
from .child import stop_if_cancelled
from .run import Run
from .wording import as_it_is

MESSAGES = ("PROBLEMS", "RESULTS")  # their column `message` is the core's; elsewhere it would be the user's
# The tables that only some networks have. They are outputs with no parameter, so the dialog has no row for them.
FURTHER = {
    "SINKS": "Sinks",
    "STATIONS": "Stations",
    "BOOSTERS": "Boosters",
    "REGULATORS": "Regulators",
    "BENDS": "Bends",
    "PADS": "Pads",
    "TIE_INS": "Tie-ins",
    "PHASES": "Cost by phase",
    "PROFILE": "Profile",
    "SLOPES": "Length by slope",
    "CLASSES": "Length and cost by class and line",
    "CLASS_TOTALS": "Length and cost by class",
    "UNPRICED": "Drawn, but not priced",
    "OUTAGES": "Outages",
    "TRENCHES": "Shared trenches",
    "CASES": "Load cases",
    "CASE_FLOWS": "Flows by load case",
    "CHANGES": "Changes",
    "SITE_CHANGES": "Changes of sites",
}
TITLES = {**FURTHER, "QUANTITIES": "Bill of quantities"}

Rows = Iterable[tuple[Any, list[Any]]]  # each a geometry and its values


def saved_files(run: Run, names: Iterable[str]) -> dict[str, Path]:
    """The files that layer outputs will replace. Memory layers and tables in a database replace none."""
    files = {}
    for name in filter(run.given, names):
        value = run.value(name)
        if isinstance(value, str) and value != "TEMPORARY_OUTPUT" and ":" not in value[2:]:
            files[name] = Path(value)
    return files


def copy_tables(run: Run, geopackage: Path, names: Iterable[str], arrival: Arrival | None = None) -> dict[str, str]:
    """Fill each output that was asked for from the table of the same name."""
    tables, stored = contents(geopackage)
    outputs, later = {}, partial(styles.apply_later, run.context) if arrival is None else arrival.expect
    for name in filter(run.given, names):
        table = tables.get(name.lower())
        if table is None:
            run.feedback.pushInfo(f"This result has no {run.label(name)}.")
            outputs[name] = write_rows(run, [], name)  # the next step of a model still needs a layer
            continue
        outputs[name] = _fill(run, name, *_read(f"{geopackage}|layername={table}"))
        later(outputs[name], name, styles.from_qml(stored.get(table, {})))
    return outputs


def other_tables(run: Run, geopackage: Path, done: Collection[str], arrival: Arrival | None) -> dict[str, str]:
    """Where each further table of a network is. Those that have rows join the `arrival` as scratch layers."""
    tables, stored = contents(geopackage)
    outputs, is_kept = {}, run.scratch not in geopackage.parents
    for name, table in ((name.upper(), table) for name, table in tables.items() if name.upper() not in done):
        outputs[name] = f"{geopackage}|layername={table}"
        if is_kept and arrival is None:
            continue
        layer = scratch_layer(run, name, outputs[name])
        outputs[name] = outputs[name] if is_kept else layer.id()
        if arrival is not None and layer.featureCount():
            arrival.expect(layer.id(), name, styles.from_qml(stored.get(table, {})), layer.name())
    return {
        name: place
        for name, place in outputs.items()
        if name in FURTHER and run.algorithm.parameterDefinition(name) is None
    }


def scratch_layer(run: Run, name: str, source: str) -> Any:
    """A copy of a table in memory, which leaves no file open."""
    fields, kind, crs, rows = _read(source)
    title = TITLES.get(name, name.replace("_", " ").capitalize())
    layer = QgsMemoryProviderUtils.createMemoryLayer(title, fields, kind, crs)
    _add(run, name, layer.dataProvider(), fields, rows)
    return run.context.temporaryLayerStore().addMapLayer(layer)


def contents(geopackage: Path) -> tuple[dict[str, str], dict[str, dict[str, str]]]:
    """The name under which each of the core's tables is stored, and by that name its styles, the default first."""
    with closing(sqlite3.connect(geopackage)) as database:
        query = "SELECT f_table_name, styleName, styleQML FROM layer_styles WHERE styleName LIKE ? ORDER BY styleName"
        stored: dict[str, dict[str, str]] = {}
        for table, name, qml in database.execute(query, [f"{styles.OURS}%"]):
            stored.setdefault(table, {})[name] = qml
    further = saved.summary_of(geopackage, "tables")
    return {name: name for name in ("lines", "nodes", "usage") if name in stored} | further, stored


def _read(source: str) -> tuple[Any, Any, Any, Rows]:
    """A table's fields without its key, its kind of geometry, its CRS and its rows."""
    lasting.meet_layers([source])
    layer = QgsVectorLayer(source, "result", "ogr", QgsVectorLayer.LayerOptions(False))  # with no style
    if not layer.isValid():
        raise QgsProcessingException(f"QGIS cannot open the result {layer.source()}.")
    kept = [index for index in layer.attributeList() if index not in layer.primaryKeyAttributes()]
    fields = QgsFields()
    for index in kept:
        fields.append(layer.fields().at(index))
    rows = [(feature.geometry(), [feature[index] for index in kept]) for feature in layer.getFeatures()]
    return fields, layer.wkbType(), layer.crs(), rows


def write_rows(run: Run, rows: list[dict[str, Any]], name: str) -> str:
    """Fill an output with a table from the core's JSON."""
    columns = {key: [row.get(key) for row in rows] for key in dict.fromkeys(key for row in rows for key in row)}
    fields = QgsFields()
    for key, values in columns.items():
        kinds = {type(value) for value in values if value is not None}
        kind = kinds.pop() if len(kinds) == 1 else float if kinds == {int, float} else str
        if kind not in compat.FIELD_TYPES or kind is str:
            kind, columns[key] = str, [None if value is None else str(value) for value in values]
        fields.append(QgsField(key, compat.FIELD_TYPES[kind]))
    features = ((QgsGeometry(), list(values)) for values in zip(*columns.values()))
    return _fill(run, name, fields, compat.NO_GEOMETRY, QgsCoordinateReferenceSystem(), features)


def _fill(run: Run, name: str, fields: Any, kind: Any, crs: Any, rows: Rows) -> str:
    sink, place = run.algorithm.parameterAsSink(run.parameters, name, run.context, fields, kind, crs)
    if sink is None:
        raise QgsProcessingException(run.algorithm.invalidSinkError(run.parameters, name))
    _add(run, name, sink, fields, rows)
    return str(place)


def _add(run: Run, name: str, sink: Any, fields: Any, rows: Rows) -> None:
    messages = [at for at, field in enumerate(fields.names()) if field == "message" and name in MESSAGES]
    worded = run.wording() if messages else as_it_is
    for geometry, values in rows:
        stop_if_cancelled(run.feedback)
        for at in messages:
            if isinstance(values[at], str):
                values[at] = worded(values[at], run.mentions.get(values[at], ()))
        feature = QgsFeature(fields)
        feature.setGeometry(geometry)
        feature.setAttributes(values)
        if not sink.addFeature(feature):
            raise QgsProcessingException(f"The table {name.lower()} cannot be written: {sink.lastError()}")
