"""A saved network, read back from its GeoPackage."""

import json
import logging
import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from ..errors import InputError, first_few
from ..model import mention
from ..model.network import Network
from ..model.sources import FilePath
from . import paths, saved
from .datasets import Dataset
from .geopackage import CORE, EDITED, FORMAT_VERSION, contents, lines_digest
from .gis_files import read_features
from .upgrade import upgrade


def read_network(path: FilePath) -> Network:
    """Read a network that `Network.to_file` or the command saved as a GeoPackage.

    If its lines have been edited since, the summary's `warnings` say that the figures are out of date.

    Raises
    ------
    InputError
        If the file holds no network, or one in the format of a later version.
    """
    file, _ = paths.locate(path)
    ours, _ = contents(file)
    if "summary" not in ours:
        raise InputError(
            f"{file.name} holds no network that geosteiner saved.",
            remedy=f"To price a drawing, use {mention.command('evaluate', 'evaluate')}.",
        )
    try:
        (row,) = _read_table(file, "summary").to_dict("records")
        summary: dict[str, Any] = {key: None if pd.isna(value) else value for key, value in row.items()}
        if summary["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{file.name} was saved by geosteiner {summary.get('version')}, in a later format.",
                remedy="Upgrade to read it.",
            )
        if missing := [name for name in CORE if name not in ours]:
            raise InputError(f"The network in {file.name} has lost its table {first_few(missing)}.")
        stored = json.loads(str(summary.pop("tables")))
        summary |= {key: json.loads(str(summary[key])) for key in json.loads(str(summary.pop("json_columns")))}
        summary = saved.with_absolute_paths(summary, file.resolve().parent)
        tables = {name: _read_table(file, table) for name, table in stored.items() if table.lower() in ours}
        network = Network(_read_table(file, "lines"), _read_table(file, "nodes"), summary, tables)
        if summary["format_version"] == 1:
            upgrade(network)
        if _is_edited(network, summary.pop("lines_digest", None)) and EDITED not in summary["warnings"]:
            summary["warnings"].insert(0, EDITED)
            logging.getLogger("geosteiner").warning("Warning: %s", EDITED)
        return network
    except (DataSourceError, DataLayerError, KeyError, TypeError, ValueError, RecursionError) as error:
        raise InputError(f"The network in {file.name} is damaged, or its summary was edited: {error}") from error


def _is_edited(network: Network, digest: str | None) -> bool:
    """Whether the lines are no longer those that were saved, or that the summary measured."""
    if digest is not None and digest != lines_digest(network.lines):
        return True
    length = float(np.nansum(shapely.length(np.asarray(network.lines["geometry"]))))
    return not math.isclose(length, network.summary.get("total_length_m", length), rel_tol=1e-9, abs_tol=1e-3)


def _read_table(file: Path, name: str) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # GDAL's remarks on file names and versions
        dataset = Dataset(file).for_pyogrio
        return read_features(dataset, name, pyogrio.read_info(dataset, layer=name)).reset_index(drop=True)
