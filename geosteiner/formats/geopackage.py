"""What marks a saved network in a GeoPackage, among the other layers."""

import hashlib
import json
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError
from ..model import mention
from ..model.notice import Notice
from ..model.values import spelled

if TYPE_CHECKING:
    import geopandas as gpd

    from ..model.network import Network

FORMAT_VERSION = 2  # raised only by a change that would make an older version misread the file
CORE = ("lines", "nodes", "summary")
EDITED = Notice(
    "The saved network's lines have been edited since they were priced, so its costs, flows and lengths are out of "
    f"date. Price the edited lines with {mention.command('evaluate', 'evaluate')}."
)
WAIT_S = 5.0  # for another program's lock


def lines_digest(lines: "gpd.GeoDataFrame") -> str:
    """A hash of what the price of lines depends on, by which an edit in a GIS is seen."""
    digest = hashlib.sha256(lines.geometry.get_coordinates().to_numpy().tobytes())
    for name, kind in (("size", str), ("status", str), ("normally_open", bool)):
        if name in lines:
            digest.update(repr(lines[name].dropna().astype(kind).tolist()).encode())
    return digest.hexdigest()


def refuse_edited(network: "Network") -> None:
    """Raise InputError if a network's figures are not those of its lines, since a file made of both would be wrong."""
    if EDITED in network.summary.get("warnings", ()):
        raise InputError(f"{EDITED.marked} Give the saved network both as the lines and as {spelled('against')}.")


def connect(file: Path) -> sqlite3.Connection:
    return sqlite3.connect(os.path.realpath(file), WAIT_S)  # a name may start with "file:"


def contents(file: Path) -> tuple[set[str], set[str]]:
    """The tables of a saved network in a file, and all its other layers, in lower case."""
    if not file.exists() or file.stat().st_size == 0:
        return set(), set()
    with opened(file) as database:
        names = {name.lower() for (name,) in database.execute("SELECT table_name FROM gpkg_contents")}
        present = {name.lower() for (name,) in database.execute("SELECT name FROM sqlite_master")}
        columns = {row[1] for row in database.execute("PRAGMA table_info(summary)")}
        ours: set[str] = set()
        if {"format_version", "total_cost", "tables"} <= columns:
            (tables,) = database.execute("SELECT tables FROM summary").fetchone() or ["{}"]
            ours = {*CORE, *(name.lower() for name in json.loads(tables).values())}
    return ours & present, (names | (present & set(CORE))) - ours


@contextmanager
def opened(file: Path) -> Iterator[sqlite3.Connection]:
    try:
        with closing(connect(file)) as database:
            yield database
    except (sqlite3.Error, ValueError, TypeError, RecursionError) as error:
        if "locked" in str(error):
            raise InputError(
                f"{file.name} is being changed by another program.", remedy="Close it there first."
            ) from error
        raise InputError(f"{file.name} is not a GeoPackage that can be used ({error}), and is left alone.") from error
