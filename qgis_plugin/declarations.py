"""The core's options as plain data, from which the plugin makes its parameters. See `geosteiner_qgis/declared.py`."""

import re
from dataclasses import fields
from typing import Any, get_args

from geosteiner.errors import InputError
from geosteiner.model import physics, units
from geosteiner.model.options import OPTIONS, DesignOptions, Option, StudyOptions, declared
from geosteiner.model.sources import Raster, Source

NOT_PLAIN = ("cost", "progress")  # prices have several parameters of their own, and QGIS has its own bar
KINDS = {
    "": "switch",
    "NUMBER": "number",
    "MONEY": "number",
    "INTEGER": "whole",
    "DISTANCE": "distance",
    "TIME": "time",
    "FIELD": "field",
    "SQL": "sql",
    "POINTS": "points",
    "RULE": "rule",
    "TRUE|FIELD": "true or field",
}


def declarations() -> dict[str, Any]:
    return {
        "options": [_describe(name, option) for name, option in OPTIONS.items() if name not in NOT_PLAIN],
        "physics": {
            name: {"keys": [key.name for key in fields(kind)], "flow_units": list(kind.flow_units)}
            for name, kind in physics.KINDS.items()
        },
        "units": {
            "pressure": [unit for unit, (_, zero) in units.PRESSURES.items() if zero != units.HEAD],
            "head": [unit for unit, (_, zero) in units.PRESSURES.items() if zero == units.HEAD],
            "difference": [unit[:-1] for unit, (_, zero) in units.PRESSURES.items() if zero == units.ABSOLUTE],
            "gradient": list(units.GRADIENTS),
            "heating_value": list(units.HEATING_VALUES),
            "speed": list(units.SPEEDS),
            "voltage": list(units.VOLTS),
            "temperature": list(units.KELVINS),
        },
    }


def _describe(name: str, option: Option) -> dict[str, Any]:
    annotation = get_args(DesignOptions.__annotations__[name])[0].__forward_arg__
    kind = name if option.metavar == "JSON" else _kind(option, annotation)  # each has widgets of its own
    return {
        "name": name.upper(),
        "label": option.label or name.replace("_", " ").capitalize(),
        "help": option.help,
        "kind": kind,
        "group": option.group,
        "main": option.main,
        "of_study": name in declared(StudyOptions),
        "field_of": option.field_of.upper(),
        "choices": option.parse if kind == "choice" else [],
        "signed": kind == "number" and _takes(option, -1),
        "several": kind in ("vector", "raster") and "Sequence[" in annotation,
        "rules": _rules(annotation),
    }


def _rules(annotation: str) -> list[str]:
    """Those of the kind of source that an option takes."""
    kinds = {kind.__name__: kind for base in (Source, Raster) for kind in base.__subclasses__()}
    named = [kinds[word] for word in re.findall(r"\w+", annotation) if word in kinds]
    return [rule.name for kind in named[:1] for rule in fields(kind)[1:]]


def _kind(option: Option, annotation: str) -> str:
    if isinstance(option.parse, tuple):
        return "choice"
    if option.is_on_by_default:
        return "yes or no"
    if "LayerLike" in annotation:
        return "vector"
    if "Raster" in annotation:
        return "raster"
    return KINDS.get(option.metavar, "number or field" if option.metavar.endswith("|FIELD") else "text")


def _takes(option: Option, value: float) -> bool:
    try:
        option.read(value, "")
    except InputError:
        return False
    return True
