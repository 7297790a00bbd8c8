"""What a command is asked to do: a study file, with the flags laid over it."""

import json
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from ..errors import InputError, first_few
from ..formats.paths import exists
from ..formats.study_file import MAY_BE_FILES, SOURCES, is_study_file, read_study_file
from ..model.options import LAYERS, DesignOptions, declared
from ..model.values import flagged, listed, shallow, shown
from . import console
from .flags import RULES


@dataclass(frozen=True)
class Request:
    terminals: Any
    sink: Any
    options: dict[str, Any]  # keywords of design()
    output: str | None = None  # as the study file names them
    map: str | None = None
    study_file: str | None = None

    @property
    def paths(self) -> list[str]:
        """All that may name an input file."""
        return [*paths_in([self.study_file, self.terminals, self.sink]), *_paths_among(self.options)]


def _paths_among(options: Any) -> list[str]:
    """Of a study, or of the keys of an option that has some."""
    if isinstance(options, str) and options.lstrip().startswith("{"):
        with suppress(ValueError):  # which the option's own parser reports
            options = json.loads(options)
    if not isinstance(options, Mapping):
        return []
    own = paths_in([options.get(name) for name in (*MAY_BE_FILES, "at", *LAYERS)])
    return [*own, *(path for name in ("boosters", "upper_level") for path in _paths_among(options.get(name)))]


def paths_in(given: Any) -> list[str]:
    """The paths among layers, each of which may have rules or be a list."""
    if isinstance(given, Mapping):
        return paths_in(given.get("source"))
    if isinstance(given, list):
        return [path for one in given for path in paths_in(one)]
    return [given] if isinstance(given, str) else []


def gather(terminals: str | None, flags: Mapping[str, Any], group: type = DesignOptions) -> Request:
    """Merge the flags of `study_flags(group)` with the study file, if `terminals` names one. Flags win."""
    study_file = terminals if terminals is not None and is_study_file(terminals) else None
    sites = terminals and layer_argument(terminals)
    keys: dict[str, Any] = read_study_file(study_file) if study_file else {"terminals": sites}
    given = {name: _value(name, value) for name, value in flags.items() if value is not None and value != []}
    if "other_terminals" in given:
        if study_file is None:
            raise InputError(f"{flagged('terminals')} replaces those of a study file, but no study file is given.")
        given["terminals"] = layer_argument(given.pop("other_terminals"))
    if "sink" in given:
        keys.pop("sink_where", None)
    for name in SOURCES:
        if name in given:
            _warn_of_losses(name, keys.get(name, []), given[name])
    keys |= {name: value for name, value in given.items() if name not in RULES}
    for name, (layer, rule, *_) in RULES.items():
        if name in given:
            if layer not in keys:
                raise InputError(f"{flagged(name)} applies to {flagged(layer)}, which is not given.")
            keys[layer] = _with_rule(keys[layer], rule, given[name])
    options = {name: keys[name] for name in declared(group) if name in keys}
    return Request(keys["terminals"], keys.get("sink"), options, keys.get("output"), keys.get("map"), study_file)


def layer_argument(text: str) -> Any:
    """A path; or in JSON a source with its rules, {"source": "rivers.gpkg", "buffer": "20m"}, or a list of layers."""
    if not re.match(r'\s*(\{\s*("|\w+\s*[:=])|\[\s*["{])', text) or exists(text):
        return text
    try:
        return shallow(json.loads(text), f"The layer {shown(text)}")
    except (ValueError, RecursionError) as error:
        raise InputError(
            f'{text} is not JSON ({error}). A layer with rules looks like {{"source": "rivers.gpkg", "buffer": "20m"}}.'
        ) from error


def layer_arguments(texts: list[str]) -> list[Any]:
    return [layer for text in texts for layer in listed(layer_argument(text))]


def _value(name: str, given: Any) -> Any:
    """What a flag stands for, however often it was given."""
    if name in SOURCES:
        layers = layer_arguments(given)
        return layers[0] if len(layers) == 1 else layers
    if name in ("nodata", "flow") or not isinstance(given, list):
        return given
    if len(set(given)) > 1:
        mend = " To apply both filters, join them with AND." if name.endswith("where") else ""
        spelling = flagged(name.removeprefix("other_"))
        console.warn(f"{spelling} is given {len(given)} times, and only the last counts: {given[-1]}.{mend}")
    return given[-1]


def _with_rule(layers: Any, rule: str, value: Any) -> Any:
    if isinstance(layers, list) and not any(isinstance(one, int | float) for one in layers):  # and so is not X, Y
        return [_with_rule(one, rule, value) for one in layers]
    return {**(layers if isinstance(layers, Mapping) else {"source": layers}), rule: value}


def _warn_of_losses(name: str, old: Any, new: Any) -> None:
    """Rules belong to their file: an `assume_crs` or a `band` could misread another."""
    rules = {rule for layer in listed(old) if isinstance(layer, Mapping) for rule in layer} - {"source"}
    if rules:
        console.warn(
            f"{flagged(name)} replaces the study file's {name} along with its rules: {', '.join(sorted(rules))}."
        )
    before, after = ({os.path.abspath(path) for path in paths_in(layers)} for layers in (old, new))
    if before - after and (name == "obstacles" or len(after) < len(before)):
        lost = first_few(sorted(map(os.path.basename, before - after)))
        console.warn(f"{flagged(name)} drops the study file's {lost}. To keep that, repeat the flag with it.")
