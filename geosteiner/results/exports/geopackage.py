"""A network's tables, written beside whatever else a GeoPackage holds."""

import json
import sqlite3
import warnings
from collections.abc import Callable, Iterable
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from ...errors import InputError, first_few
from ...formats import paths, saved
from ...formats.columns import STORAGE_COLUMNS, own_names
from ...formats.datasets import Dataset
from ...formats.geopackage import CORE, FORMAT_VERSION, contents, lines_digest, opened
from ...model import mention
from ...model.network import Network
from ...model.sources import FilePath
from ...model.values import as_json, spelled
from . import output
from .database import change
from .styles import store_styles, store_usage_style

_GEOPACKAGE_VERSION = "1.2"  # QGIS 3.22 warns about later ones
_REGISTERS = ("geometry_columns", "extensions", "ogr_contents", "data_columns", "metadata_reference", "contents")


def check_target(path: FilePath, *, overwrite: bool, inputs: Iterable[FilePath] = ()) -> None:
    """Raise InputError unless a network can be written here without loss."""
    if Path(path).suffix.lower() != ".gpkg":
        raise InputError(f'A network is saved as a GeoPackage, so the name must end in .gpkg, unlike "{path}".')
    output.check_destination(path, overwrite=True, may_be_open=True)
    _check_contents(path, *contents(output.target(path)), overwrite, inputs)


def _check_contents(
    path: FilePath, ours: set[str], others: set[str], overwrite: bool, inputs: Iterable[FilePath]
) -> None:
    file = output.target(path)
    if taken := [f'"{name}"' for name in CORE if name in others]:
        raise InputError(
            f"{file.name} has its own {first_few(taken)}, which geosteiner did not write and will not replace.",
            remedy="Write to another file.",
        )
    for part in output.parts_read(path, inputs):
        if part.strip().lower() in ours if part else not others - {"layer_styles"}:
            raise InputError(f"{paths.label(file, part)} is one of the inputs.", remedy="Write to another file.")
    if ours and not overwrite:
        replace = f"Replace it with {spelled('overwrite')}, which keeps the file's other layers"
        raise InputError(
            f"{file.name} holds a network already.",
            remedy=f"{mention.action('overwrite', replace)}, or name another file.",
        )


def write_network(network: Network, path: FilePath, *, overwrite: bool = False) -> None:
    """Save a network. The file changes in one step or not at all, and keeps its other layers."""
    inputs = saved.input_paths(network.summary)
    check_target(path, overwrite=overwrite, inputs=inputs)

    def edit(copy: Path) -> None:
        ours, others = contents(copy)
        _check_contents(path, ours, others, overwrite, inputs)  # another writer may have come first
        stored = dict(zip(network.tables, own_names(network.tables, [*CORE, *others], "geosteiner_"), strict=True))
        frames = {"lines": network.lines, "nodes": network.nodes}
        frames |= {stored[name]: table for name, table in network.tables.items()}
        summary = saved.with_relative_paths(network.summary, output.target(path).parent)
        frames["summary"] = _summary_row(summary | {"lines_digest": lines_digest(network.lines)}, stored)
        _replace_tables(copy, ours, frames)
        store_styles(copy, network, stored)
        _verify(copy, frames)

    _change(path, edit)


def write_usage(usage: gpd.GeoDataFrame, file: Path) -> None:
    """Save a sweep's corridors, beside any other layers."""

    def edit(copy: Path) -> None:
        _replace_tables(copy, contents(copy)[1] & {"usage"}, {"usage": usage})
        store_usage_style(copy)
        _verify(copy, {"usage": usage})

    _change(file, edit)


def remove_network(file: Path) -> None:
    """Take a network out of its file, and delete the file unless it has other layers or is open."""
    if not contents(file)[1] - {"layer_styles"} and not Path(f"{file}-wal").exists():
        with suppress(PermissionError):  # Windows deletes no open file
            return file.unlink(missing_ok=True)
    _change(file, lambda copy: _drop(copy, contents(copy)[0]))


def check_free(file: Path) -> None:
    """Raise InputError if a file is no GeoPackage, or another program is in the middle of changing it."""
    if any(contents(file)):
        with opened(file) as database:
            database.execute("BEGIN IMMEDIATE")


def _change(path: FilePath, edit: Callable[[Path], None]) -> None:
    try:
        change(path, edit)
    except (sqlite3.Error, DataSourceError, DataLayerError) as error:
        raise InputError(
            f"{output.target(path).name} could not be written, and nothing was changed. Is the disk full, or the file "
            f"in use? The cause: {str(error)[-200:]}"
        ) from error


def _replace_tables(file: Path, old: set[str], frames: dict[str, pd.DataFrame]) -> None:
    if old:
        _drop(file, old)
    for name, frame in frames.items():
        _write_table(frame, file, name)


def _drop(file: Path, tables: set[str]) -> None:
    with closing(sqlite3.connect(file)) as database, database:
        present = {name.lower() for (name,) in database.execute("SELECT name FROM sqlite_master")}
        for table in tables:
            for name in (table, f"rtree_{table}_geom"):
                database.execute(f"DROP TABLE IF EXISTS {_quoted(name)}")
            for register in (f"gpkg_{name}" for name in _REGISTERS if f"gpkg_{name}" in present):
                database.execute(f"DELETE FROM {register} WHERE lower(table_name) = ?", [table])


def _write_table(frame: pd.DataFrame, file: Path, name: str) -> None:
    active = frame.active_geometry_name if isinstance(frame, gpd.GeoDataFrame) else None
    columns = [column for column in frame.columns if column != active]
    names = own_names(map(str, columns), STORAGE_COLUMNS)
    table = pd.DataFrame({new: storable(frame[old]) for old, new in zip(columns, names, strict=True)})
    if active is not None:
        table = gpd.GeoDataFrame(table, geometry=frame.geometry)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # GDAL's remarks on file names and versions
        pyogrio.write_dataframe(
            table,
            Dataset(file).for_pyogrio,
            layer=name,
            driver="GPKG",
            geometry_type={"lines": "LineString", "usage": "LineString", "nodes": "Point"}.get(name),
            dataset_options={"VERSION": _GEOPACKAGE_VERSION},
            layer_options={"ASPATIAL_VARIANT": "GPKG_ATTRIBUTES"},  # else GDAL follows a user's unregistered table
        )


def storable(column: pd.Series) -> pd.Series:
    """A column in a type that a GeoPackage has, or else as text."""
    if column.dtype.kind == "O":
        column = pd.Series(column.tolist(), column.index, dtype=object)
        kind = pd.api.types.infer_dtype(column)
        if kind in ("integer", "floating", "mixed-integer-float", "boolean"):
            column = column.convert_dtypes()
    if column.dtype.kind in "ibM" or (column.dtype.kind == "u" and not (column >= 2**63).any()):
        return column
    if column.dtype.kind == "f":
        return column.astype(float)
    texts = [None if empty else _text(value) for value, empty in zip(column, column.isna(), strict=True)]
    return pd.Series(texts, column.index, dtype=object)


def _text(value: object) -> str:
    if isinstance(value, list | tuple | dict | np.ndarray):
        return as_json(value)
    return value.hex() if isinstance(value, bytes) else str(value)


def _verify(file: Path, frames: dict[str, pd.DataFrame]) -> None:
    """GDAL does not report every failed write."""
    with closing(sqlite3.connect(file)) as database:
        for name, frame in frames.items():
            if database.execute(f"SELECT count(*) FROM {_quoted(name)}").fetchone() != (len(frame),):
                raise sqlite3.DatabaseError(f"rows of {name} were lost")


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _summary_row(summary: dict[str, Any], tables: dict[str, str]) -> pd.DataFrame:
    """One row with a column for each key. Lists and mappings are JSON, and `json_columns` says which they are."""
    row = json.loads(as_json({**summary, "format_version": FORMAT_VERSION}))
    nested = [key for key, value in row.items() if isinstance(value, list | dict)]
    row |= {key: as_json(row[key]) for key in nested}
    return pd.DataFrame([{**row, "tables": as_json(tables), "json_columns": as_json(nested)}])
