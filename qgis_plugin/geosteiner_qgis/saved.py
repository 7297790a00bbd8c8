"""The inputs of a saved network, as they are today."""

from __future__ import annotations

import json
import os
import re
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

from qgis.core import QgsVectorLayer

from . import layers
from .declared import OPTIONS
from .origins import Origin
from .run import Run

COPY = re.compile(r"_inputs[\\/][0-9a-f]{12}[\\/][^\\/]+\.gpkg$")


def relink(run: Run, network: Path | None) -> str:
    """The flag with today's file for each copy that the network was made from, where its layer can still be found."""
    files = {}
    run.counts_terminals = network is not None and summary_of(network, "options").get("flow") == layers.ONE_EACH
    folder = network.resolve().parent if network else Path()
    for role, saved in _sources(summary_of(network, "inputs") if network else {}):
        source = os.path.normpath(folder / saved)
        if COPY.search(source) and not any(map(run.given, _parameters(role))):
            layer = Origin.read(Path(source)).find(run.context)
            if layer is not None:
                files[source] = layers.whole(run, layer, run.counts_terminals and role == "terminals")
    return f"--relink={json.dumps(files)}"


def _parameters(role: str) -> list[str]:
    """Those that replace an input of a saved network."""
    names = [[one.parameter, one.more, one.ruled] for one in OPTIONS if one.name == role.upper()]
    return (
        names[0]
        if names
        else ["SINK", "SINK_POINT", "MORE_SINKS"]
        if role == "sink"
        else [role.upper().replace("LEVEL.", "")]
    )


def warn_of_unseen_changes(run: Run, inputs: Mapping[str, Any]) -> None:
    """Name each of the inputs just read that may differ from what QGIS shows."""
    project = run.context.project()
    shown = project.mapLayers().values() if project else ()
    edited = [layer for layer in shown if isinstance(layer, QgsVectorLayer) and layer.isModified()]
    for role, source in _sources(inputs):
        if source in run.handed or run.algorithm.parameterDefinition(name := _parameters(role)[0]) is None:
            continue
        mend = f"choose the layer again as {run.label(name)}"
        if COPY.search(source):
            run.caution(
                f"“{Origin.read(Path(source)).name}” was read from the copy made for the earlier design, so no change "
                f"to it since then is seen. If it has changed, {mend}."
            )
        for layer in edited:
            path, table = layers.file_of(layer)
            if path is not None and source in (str(path), f"{path}:{table}"):
                run.caution(f"The unsaved edits of “{layer.name()}” were not read. Save them, or {mend}.")


def summary_of(network: Path, key: str) -> dict[str, Any]:
    """A mapping in a saved network's summary."""
    if not network.is_file():  # SQLite would create it
        return {}
    try:
        with closing(sqlite3.connect(network)) as database:
            database.row_factory = sqlite3.Row
            return dict(json.loads(database.execute("SELECT * FROM summary").fetchone()[key]))
    except (sqlite3.Error, ValueError, TypeError, IndexError):
        return {}  # the core says what is wrong with the file


def _sources(inputs: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    for role, given in inputs.items():
        for record in given if isinstance(given, list) else [given]:
            if isinstance(record, dict) and isinstance(record.get("source"), str):
                yield role, record["source"]
