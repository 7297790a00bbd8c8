"""QGIS styles, stored in the GeoPackage so that it opens as a map."""

import sqlite3
from collections.abc import Collection, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...formats.names import MARK_LETTERS, name_fields, our_node_columns
from ...model import columns, symbols
from ...model.network import Network
from . import legends, qml
from .headings import CROSSING_ID, column_in

STYLE_NAME = "geosteiner"  # a layer's other styles are called such as "geosteiner: feeder"
_TABLE = """
    CREATE TABLE IF NOT EXISTS layer_styles (
        id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT(256), f_table_schema TEXT(256),
        f_table_name TEXT(256), f_geometry_column TEXT(256), styleName TEXT(30), styleQML TEXT, styleSLD TEXT,
        useAsDefault BOOLEAN, description TEXT, owner TEXT(30), ui TEXT(30), update_time DATETIME
    )
"""


def store_styles(file: Path, network: Network, stored: Mapping[str, str]) -> None:
    """Style a network's layers, whose further tables have the `stored` names. A user's own default style stays."""
    summary, styles = network.summary, {}
    fields = _fields(network.lines, summary)
    for at, (shown, rules) in enumerate(legends.line_legends(network).items()):
        styles["lines", f"{STYLE_NAME}: {shown}" if at else STYLE_NAME] = qml.document(rules, fields)
    if {"kind", "sink_id"} <= set(network.nodes):  # a script may have dropped them, and the rest is still saved
        fields = _fields(network.nodes, summary, our_node_columns(network))
        styles["nodes", STYLE_NAME] = qml.document(legends.node_legend(network), fields, _site_names(network))
    for name, table in network.tables.items():
        numbered = (
            f"'{MARK_LETTERS[name]}' || {CROSSING_ID if CROSSING_ID in table else '$id'}"
            if name in MARK_LETTERS
            else ""
        )
        rules = legends.table_legend(name, table)
        styles[stored[name], STYLE_NAME] = qml.document(rules, _fields(table, summary), numbered)
    _store(file, styles)


def store_usage_style(file: Path) -> None:
    """Style a sweep's corridors: the more of the scenarios use one, the wider."""
    symbol = qml.line(symbols.LINE, 0.8, width_rule='0.25 + 1.75 * "share" * "share"')
    rule, share = (
        qml.StyleRule("Wider where more scenarios run", "", symbol),
        qml.Field("share", "Share of scenarios", 2),
    )
    _store(file, {("usage", STYLE_NAME): qml.document([rule], [share])})


def _store(file: Path, styles: Mapping[tuple[str, str], str]) -> None:
    """Each style by its table and its name. A table's first is its default."""
    with closing(sqlite3.connect(file)) as database, database:
        database.execute(_TABLE)
        database.execute(
            "INSERT OR IGNORE INTO gpkg_contents (table_name, data_type, identifier) "
            "VALUES ('layer_styles', 'attributes', 'layer_styles')"
        )
        database.execute("DELETE FROM layer_styles WHERE styleName = ?1 OR styleName LIKE ?1 || ': %'", [STYLE_NAME])
        shapes = dict(database.execute("SELECT table_name, column_name FROM gpkg_geometry_columns"))
        for (table, name), style in styles.items():
            database.execute(
                "INSERT INTO layer_styles (f_table_catalog, f_table_schema, f_table_name, f_geometry_column, "
                "styleName, styleQML, styleSLD, useAsDefault, description, owner) VALUES ('', '', ?1, ?2, ?3, ?4, "
                "'', NOT EXISTS (SELECT 1 FROM layer_styles WHERE f_table_name = ?1 AND useAsDefault), '', '')",
                [table, shapes.get(table, ""), name, style],
            )


def _fields(table: pd.DataFrame, summary: Mapping[str, Any], ours: Collection[str] | None = None) -> list[qml.Field]:
    """Each of our columns under its label and unit, with its numbers rounded as they are shown."""
    fields = []
    for name in (name for name in map(str, table.columns) if name != "geometry" and (ours is None or name in ours)):
        label, unit, decimals, _ = column_in(summary, name)
        if table[name].dtype.kind != "f":
            decimals = None
        elif decimals is None:  # three figures of a typical value
            sizes = np.abs(table[name].to_numpy(float, na_value=np.nan))
            sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
            decimals = int(np.clip(2 - np.floor(np.log10(np.median(sizes))), 0, 6)) if len(sizes) else 0
        unit = columns.unit_name(unit, summary)
        fields.append(qml.Field(name, f"{label} ({unit})" if unit else label, decimals))
    return fields


def _site_names(network: Network) -> str:
    """The expression for a site's or a sink's own name, if it has one."""
    if not (names := name_fields(network)):
        return ""
    own = ", ".join(f"nullif(to_string({qml.column(name)}), '')" for name in names)
    return f"if({qml.among('kind', ['terminal', 'unconnected', 'sink'])}, coalesce({own}), NULL)"
