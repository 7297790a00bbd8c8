"""A study file: a design's inputs and options, in TOML or JSON."""

import json
import os
import re
import tomllib
from dataclasses import fields
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..model import values
from ..model.options import LAYERS, OPTIONS
from ..model.sources import Crossings
from . import paths
from .text import decode

MAX_BYTES = 1_000_000
SOURCES = ("terminals", "sink", *LAYERS)
MAY_BE_FILES = ("cost", "diversity", "stations")
_OUTPUTS = ("output", "map")
KEYS = (*dict.fromkeys([*SOURCES, *_OUTPUTS, *(name for name in OPTIONS if name != "progress")]),)
_RULES = {"where": "terminals", "id": "terminals", "x": "terminals", "y": "terminals", "assume_crs": "terminals"}
_RULES |= dict.fromkeys(["band", "nodata", "min_multiplier"], "cost_raster")


def is_study_file(path: str) -> bool:
    """Whether this is TOML, or JSON with `terminals`: other JSON is a layer."""
    suffix = Path(path).suffix.lower()
    if suffix != ".json" or not os.path.isfile(path) or os.path.getsize(path) > MAX_BYTES:
        return suffix == ".toml"
    try:
        content = json.loads(Path(path).read_bytes())
    except (OSError, ValueError, RecursionError):
        return False
    return isinstance(content, dict) and "terminals" in content and "features" not in content


def read_study_file(given: str) -> dict[str, Any]:
    """The keys of a study file, with its paths made to hold from the current folder."""
    path, _ = paths.locate(given)
    keys = {name.replace("-", "_"): value for name, value in _parse(path).items() if value is not None}
    for name, value in keys.items():
        if name in _RULES:
            raise InputError(
                f'In {path.name}, "{name}" is a rule of one layer.',
                remedy=f'Write it with that layer, as in {_RULES[name]} = {{ source = "...", {name} = ... }}.',
            )
        if name not in KEYS:
            hint = values.suggestion(name, KEYS) or f" It takes {', '.join(KEYS)}."
            raise InputError(f'{path.name} has the key "{name}", which is no option.{hint}')
        if name in _OUTPUTS:
            keys[name] = _beside(path, values.text(value, f'"{name}" in {path.name}'))
        elif name in SOURCES or name in (*MAY_BE_FILES, "boosters", "upper_level"):
            keys[name] = resolve(path, name, value)
    if "terminals" not in keys:
        raise InputError(f"{path.name} names no terminals.", remedy='Add a line such as terminals = "wells.gpkg".')
    return keys


def _parse(path: Path) -> dict[str, Any]:
    if not path.is_file() or path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path.name} is not a study file, which is a short text.")
    text, _ = decode(path.read_bytes(), path.name)
    try:
        content = dict(json.loads(text)) if path.suffix.lower() == ".json" else tomllib.loads(text)
        return dict(values.shallow(content, path.name))
    except (ValueError, RecursionError) as error:
        hint = 'Text needs quotes, as in max_path_length = "27km".'
        if re.search(r'"[^"\n]*\\', text):
            hint = "Write a Windows path with forward slashes, or in single quotes."
        raise InputError(f"{path.name} cannot be read: {error}. {hint}") from error


def resolve(file: Path, name: str, value: Any) -> Any:
    if name == "upper_level" and isinstance(value, dict):
        keys = {key.replace("-", "_"): one for key, one in value.items()}
        has_paths = (*LAYERS, *MAY_BE_FILES, "at", "boosters", "upper_level")
        return {key: resolve(file, key, one) if key in has_paths else one for key, one in keys.items()}
    if name == "boosters":
        return (
            value | {"at": resolve(file, "boosters_at", value["at"])}
            if isinstance(value, dict) and "at" in value
            else value
        )
    if isinstance(value, list) and name in ("sink", *LAYERS):
        return [resolve(file, name, layer) for layer in value]
    if isinstance(value, dict) and name != "cost":
        rules = [rule.name for rule in fields(Crossings)] if name == "crossings" else []  # its cost is an option too
        if stray := [key for key in value if key in KEYS and key not in rules]:
            raise InputError(
                f'In {file.name}, "{stray[0]}" stands under [{name}], but is not a rule of that layer.',
                remedy="Move it above the first heading in square brackets.",
            )
        return {key: resolve(file, name, one) if key == "source" else one for key, one in value.items()}
    if not isinstance(value, str):
        return value
    path = _beside(file, value)
    # A sink or a cost may be coordinates or a formula instead.
    is_path = name not in ("sink", *MAY_BE_FILES) or re.search(r"\.[a-z]\w{1,9}(:|$)", value, re.IGNORECASE)
    return path if is_path or os.path.exists(paths.split(path)[0]) else value


def _beside(file: Path, path: str) -> str:
    whole = os.path.join(os.path.dirname(file), os.path.expanduser(path))
    if paths.exists(whole) and not paths.is_address(whole):
        return whole
    if re.search(r"[\x00-\x1f]", path):
        raise InputError(
            f"{file.name} has the path {path!r}.", remedy="Write it with forward slashes, or in single quotes."
        )
    return path if "://" in path else whole
