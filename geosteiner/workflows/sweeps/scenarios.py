"""The scenarios of a sweep: each a name and the options that it changes, and then a study with a fingerprint."""

from __future__ import annotations

import itertools
import math
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import reduce
from typing import Any

import pandas as pd

from ...errors import InputError
from ...formats import paths
from ...formats.study_file import resolve
from ...formats.tables import read_table
from ...model import values
from ...model.boosters import Boosters
from ...model.options import LAYERS, OPTIONS, Options
from ...model.physics import KINDS, Physics
from ...model.sources import Source
from ...model.study import Study
from ...study.inputs import read_study
from ...study.levels import LEVEL_KEYS
from .fingerprints import fingerprints

MAX_SCENARIOS = 10_000
VARIABLE = tuple(name for name in OPTIONS if name != "progress")
# The keys that may be varied alone, each with its option and its own name.
KEYS = {f"physics.{key.name}": ("physics", key.name) for kind in KINDS.values() for key in fields(kind)}
KEYS |= {f"boosters.{key.name}": ("boosters", key.name) for key in fields(Boosters) if key.name != "at"}
KEYS |= {f"upper_level.{key}": ("upper_level", key) for key in ("stations", "at", *LEVEL_KEYS)}
_NOTES = re.compile(r"(note|remark|comment|description)s?", re.IGNORECASE)
_NUMBERS = re.compile(r"[-+\d\s.,']*")


@dataclass(frozen=True, eq=False)
class Scenario:
    name: str
    file: str  # the name, made fit for a file
    changes: dict[str, Any]
    study: Study
    key: str  # the same for the same inputs, wherever their files lie
    family: str  # the same for scenarios that differ only in their limits and their physics
    is_named: bool = False  # by the user

    def shown(self, option: str) -> Any:
        """An option's value for the table of results: a number where it is one, with distances in metres."""
        if option.startswith("upper_level"):
            return _text(self.changes[option]) if option in self.changes else None
        parsed = reduce(getattr, KEYS.get(option, (option,)), self.study.options)
        if parsed is None or isinstance(parsed, int | float):
            return parsed
        return _text(self.changes.get(option, parsed))


def plan(terminals: Any, sink: Any, options: Mapping[str, Any], vary: Any, table: Any) -> list[Scenario]:
    """Read every scenario's inputs, so that a mistake in the last is found before the first is solved."""
    rows, lists = _rows(table), _lists(vary)
    if table is None and not lists:
        raise InputError(
            "There is nothing to sweep.", remedy=f"Give {values.spelled('vary')} or {values.spelled('scenarios')}."
        )
    if twice := [name for name in lists if any(name in row for row in rows)]:
        raise InputError(f"{twice[0]} is both varied and a column of the scenarios.", remedy="Keep one of the two.")
    if (count := len(rows) * math.prod(map(len, lists.values()))) > MAX_SCENARIOS:
        raise InputError(f"That makes {count:,} scenarios, and a sweep takes at most {MAX_SCENARIOS:,}.")
    scenarios: list[Scenario] = []
    names: set[str] = set()
    files: set[str] = set()
    layers: dict[str, Any] = {}
    digests: dict[str, str] = {}
    for row, *chosen in itertools.product(rows, *lists.values()):
        varied = dict(zip(lists, chosen, strict=True))
        changes = {option: value for option, value in row.items() if option != "name"} | varied
        given = str(row.get("name", "")).strip()
        words = [given, *map(_word, varied.values())] if given else list(map(_word, changes.values()))
        name = _distinct("_".join(words) if given else _file_name("_".join(words)), names, str)
        file = _distinct(_unsigned(_file_name(name)), files, str.casefold)
        try:
            study = read_study(terminals, sink, Options.from_keywords(_changed(options, changes)))
        except InputError as error:
            raise InputError(f'In the scenario "{name}": {error.notice.marked}', features=error.features) from None
        key, family = fingerprints(study, layers, digests)
        scenarios.append(Scenario(name, file, changes, study, key, family, bool(given)))
    return scenarios


def _changed(options: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """The options of a scenario, with each key such as `physics.KEY` put in its place."""
    merged = {name: value for name, value in {**options, **changes}.items() if name not in KEYS}
    for name in (name for name in changes if name in KEYS):
        option, key = KEYS[name]
        if (given := merged.get(option)) is None and name != "boosters.cost":
            raise InputError(f"{name} changes one key of {values.spelled(option)}.", remedy="Give the rest there.")
        if not isinstance(given, Mapping | None):
            parsed = OPTIONS[option].read(given, values.spelled(option))
            given = parsed.describe() | ({"at": parsed.at} if option == "boosters" else {})
        merged[option] = {**(given or {}), key: changes[name]}
    return merged


def _lists(vary: Any) -> dict[str, list[Any]]:
    if vary is not None and not isinstance(vary, Mapping):
        raise InputError('vary must map options to their values, as in {"max_path_length": ["20km", "25km"]}.')
    lists = {}
    for name, given in (vary or {}).items():
        if isinstance(given, str | Mapping | pd.DataFrame) or not isinstance(given, Iterable):
            raise InputError(f"The values of {name} must be a list, not {values.shown(given)}.")
        lists[_option(name)] = list(itertools.islice(given, MAX_SCENARIOS + 1))
        if not lists[_option(name)]:
            raise InputError(f"There are no values of {name} to sweep.")
    return lists


def _rows(given: Any) -> list[dict[str, Any]]:
    """Each scenario's name, if it has one, and the options that it sets."""
    if given is None:
        return [{}]
    if isinstance(given, str | os.PathLike):
        rows = _read_rows(given)
    elif isinstance(given, pd.DataFrame):
        rows = [
            {name: value for name, value in row.items() if not (pd.api.types.is_scalar(value) and pd.isna(value))}
            for row in given.to_dict("records")
        ]
    elif isinstance(given, Sequence) and all(isinstance(row, Mapping) for row in given):
        rows = list(given)
    else:
        raise InputError("The scenarios must be a table's path, a DataFrame, or a list with a dict for each.")
    if not rows:
        raise InputError("The table of scenarios has no rows.")
    return [{_option(name, "name"): value for name, value in row.items()} for row in rows]


def _read_rows(path: str | os.PathLike[str]) -> list[dict[str, Any]]:
    table, file = read_table(path, ["name", *VARIABLE, *KEYS]), paths.locate(path)[0]
    columns: dict[str, list[Any]] = {}
    for field in (field for field in table.fields if not _NOTES.fullmatch(field.strip())):
        option, texts = _option(field, "name"), table.texts(field)
        columns[option] = list(texts)
        if option == "name":
            table.refuse_totals(texts, "scenario")
        elif option in (*LAYERS, "cost"):
            columns[option] = [text and resolve(file, option, text) for text in texts]
        elif (option in KEYS or OPTIONS[option].metavar not in ("FIELD", "")) and _NUMBERS.fullmatch(" ".join(texts)):
            numbers = table.numbers(field).tolist()  # with the table's own separators
            columns[option] = [text and number for text, number in zip(texts, numbers, strict=True)]
    return [{name: cells[row] for name, cells in columns.items() if cells[row] != ""} for row in range(len(table))]


def _option(given: object, *others: str) -> str:
    name = re.sub(r"[-\s]+", "_", str(given).strip().strip("-").lower())
    if name not in (*VARIABLE, *KEYS, *others):
        hint = (
            values.suggestion(name, [*VARIABLE, *KEYS])
            or f" It can vary {', '.join(VARIABLE)}, physics.KEY, boosters.KEY."
        )
        raise InputError(f'"{given}" is no option that a sweep can vary.{hint}')
    return name


def _text(value: object) -> str:
    if isinstance(value, list | tuple) and not hasattr(value, "_fields"):
        return " + ".join(map(_text, value)) or "none"
    if isinstance(value, Physics):
        return value.kind
    if isinstance(value, Mapping | Source):
        return _text(value.source if isinstance(value, Source) else value.get("source", value.get("kind")))
    if isinstance(value, pd.DataFrame | pd.Series):
        return "in memory"
    if isinstance(value, str | os.PathLike) and os.path.isfile(paths.split(value)[0]):
        return os.path.basename(value)
    return "none" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)


def _word(value: object) -> str:
    """Letters, digits and the signs of a number; a leading minus stays, or -20% could not be told from 20%."""
    text = _text(value)
    return "-" * bool(re.match(r"[-\u2212]\d", text)) + re.sub(r"[^\w.+%]+", "-", text).strip("-.")


def _file_name(name: str) -> str:
    """A name that any file system takes."""
    safe = _word(name).encode()[:120].decode(errors="ignore") or "base"
    return f"_{safe}" if re.match(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", safe, re.IGNORECASE) else safe


def _unsigned(file: str) -> str:
    """A shell takes a leading sign for a flag's, and a spreadsheet for a formula's."""
    return {"-": "minus", "+": "plus"}.get(file[0], file[0]) + file[1:]


def _distinct(stem: str, taken: set[str], key: Callable[[str], str]) -> str:
    names = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
    name = next(name for name in names if key(name) not in taken)
    taken.add(key(name))
    return name
