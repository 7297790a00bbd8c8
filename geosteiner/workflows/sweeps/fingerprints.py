"""Hashes of a study's inputs, by which a rerun knows what is finished."""

from __future__ import annotations

import hashlib
import os
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import shapely

from ... import __version__
from ...formats import paths
from ...model import values
from ...model.options import LAYERS
from ...model.study import Study

LIMITS = ("max_path_length", "max_path_length_field")
READ_WHOLE = ("cost_raster", "obstacles", "along")  # layers whose content is fingerprinted as the study holds it


def fingerprints(study: Study, layers: dict[str, Any], digests: dict[str, str]) -> tuple[str, str]:
    """A scenario's `key` and `family`. `layers` and `digests` keep what the scenarios of one sweep share."""
    family = _digest(_sites(study), _share_ground(study, layers, digests), _other_options(study), __version__)
    limits = [getattr(study.options, name) for name in LIMITS] + [study.options.physics] * bool(study.physics)
    return _digest(family, study.limits.tobytes(), limits), family


def _sites(study: Study) -> str:
    prices = (study.cost.describe(), study.per_line)
    return _digest(
        _layer(study.terminals),
        _layer(study.sinks),
        (study.flows if study.cases is None else study.cases).tobytes(),
        study.crs.to_wkt(),
        prices,
    )


def _other_options(study: Study) -> dict[str, Any]:
    return {
        name: value
        for name, value in study.options_as_json().items()
        if name not in (*LIMITS, *LAYERS, "cost", "physics")
    }


def _share_ground(study: Study, layers: dict[str, Any], digests: dict[str, str]) -> list[str]:
    """The fingerprints of a study's ground. A layer that an earlier scenario has too is kept in memory once."""
    frames = {name: layer for name, layer in vars(study).items() if isinstance(layer, gpd.GeoDataFrame)}
    keys = {name: _layer(layer) for name, layer in frames.items() if name not in ("terminals", "sinks")}
    if study.raster is not None:
        tiles = study.options.cost_raster or ()
        rules = [tile.as_json() | {"source": paths.split(tile.source)[1]} for tile in tiles]
        keys["raster"] = _digest([_file_digest(file, digests) for file in study.raster.files()], rules)
    for name, key in keys.items():
        setattr(study, name, layers.setdefault(key, getattr(study, name)))
    # A layer that the study holds in any other form counts by its rules and its files.
    names = [name for name in study.inputs if (name in LAYERS and name not in READ_WHOLE) or "." in name]
    others = [record for name in names for record in values.listed(study.inputs[name])]
    files = [_file_digest(str(paths.split(record.get("source") or "")[0]), digests) for record in others]
    return [*keys.values(), _digest(others, files)]


def _file_digest(file: str, known: dict[str, str]) -> str:
    if file in known:
        return known[file]
    if not Path(file).is_file():  # a folder, or a member of an archive: take it to have changed
        return known.setdefault(file, os.urandom(8).hex())
    with open(file, "rb") as content:
        return known.setdefault(file, hashlib.file_digest(content, "sha256").hexdigest())


def _layer(layer: Any) -> str:
    columns = pd.DataFrame(layer).drop(columns=layer.geometry.name)
    return _digest(b"".join(shapely.to_wkb(layer.geometry.array)), columns.to_csv())


def _digest(*parts: object) -> str:
    hashes = (hashlib.sha256(part if isinstance(part, bytes) else repr(part).encode()).digest() for part in parts)
    return hashlib.sha256(b"".join(hashes)).hexdigest()[:24]
