"""The inputs of a finished design, from what its summary records of them."""

import copy
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..model.options import LAYERS, OPTIONS
from ..model.values import listed, spelled

if TYPE_CHECKING:
    import pyproj


def input_paths(summary: Mapping[str, Any]) -> list[str]:
    """The files that a network was made from, each with any `:layer`."""
    return [record["source"] for record in _records(summary)]


def relink_inputs(summary: Mapping[str, Any], paths: Mapping[str, str]) -> None:
    """Point a summary's inputs at other files, which are read by the same rules."""
    for record in _records(summary):
        record["source"] = paths.get(record["source"], record["source"])


def with_relative_paths(summary: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """A summary to save in a folder. An input that shares no folder with it but the root keeps its absolute path."""

    def relative(source: str) -> str:
        real = Path(os.path.realpath(os.path.dirname(source)), os.path.basename(source))
        if not os.path.isabs(source) or real.parts[:2] != folder.parts[:2]:
            return source
        way = os.path.relpath(real, folder).replace(os.sep, "/")
        return way if way.startswith("../") else f"./{way}"

    return _with_paths(summary, relative)


def with_absolute_paths(summary: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """A summary that was saved in a folder, with its inputs where they lie from there."""
    return _with_paths(
        summary, lambda path: os.path.normpath(folder / path) if path.startswith(("./", "../")) else path
    )


def _with_paths(summary: Mapping[str, Any], changed: Callable[[str], str]) -> dict[str, Any]:
    summary = {**summary, **{part: copy.deepcopy(summary[part]) for part in ("inputs", "options") if part in summary}}
    paths = {source: changed(source) for source in input_paths(summary)}
    relink_inputs(summary, paths)
    if isinstance(price_list := summary.get("options", {}).get("cost"), str):
        summary["options"]["cost"] = paths.get(price_list, price_list)
    return summary


def site_grid(inputs: Mapping[str, Any]) -> "pyproj.CRS | None":
    """The site grid that the terminals were said to be on, which a layer with no CRS shares."""
    from .crs import parse

    assumed = str(inputs.get("terminals", {}).get("assume_crs"))
    return parse(assumed) if assumed.strip().lower().startswith("local") else None


def _records(summary: Mapping[str, Any]) -> list[dict[str, Any]]:
    given = (summary.get("inputs") or {}).values()
    records = [record for one in given for record in listed(one)]
    return [record for record in records if isinstance(record, dict) and isinstance(record.get("source"), str)]


def saved_keywords(summary: Mapping[str, Any], given: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """The sink and the options of a design, as keywords of `design()`. Those in `given` win.

    The cost is the model that was used, so a price list that has changed since plays no part. A sink that was given
    in memory is left out: it is among the network's nodes.

    Raises
    ------
    InputError
        If a terrain layer was given in memory, and is not in `given`.
    """
    given = {name: value for name, value in (given or {}).items() if value is not None}
    inputs = summary.get("inputs") or {}
    keywords = {name: value for name, value in summary["options"].items() if name in OPTIONS and name not in LAYERS}
    if summary.get("cost_model"):
        keywords["cost"] = summary["cost_model"]
    for name in ("sink", *LAYERS):
        if name in inputs and name not in given:
            if not any(record.get("in_memory") for record in listed(inputs[name])):
                keywords[name] = inputs[name]
            elif name != "sink":
                raise InputError(
                    f"The network was made with {spelled(name)} from memory, not a file.", remedy="Give it again."
                )
    if "upper_level" in keywords and "upper_level" not in given:
        keywords["upper_level"] = _with_layers(keywords["upper_level"], inputs, "upper_level")
    return keywords | given


def _with_layers(level: Mapping[str, Any], inputs: Mapping[str, Any], key: str) -> dict[str, Any]:
    layers = {name: inputs[f"{key}.{name}"] for name in ("at", *LAYERS) if f"{key}.{name}" in inputs}
    if any(record.get("in_memory") for layer in layers.values() for record in listed(layer)):
        raise InputError(
            f"The network was made with a layer of {spelled('upper_level')} from memory, not a file.",
            remedy="Give the level again.",
        )
    if "upper_level" in level:
        layers["upper_level"] = _with_layers(level["upper_level"], inputs, f"{key}.upper_level")
    return {**level, **layers}
