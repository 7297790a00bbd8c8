"""Tables that turn a layer's values into multipliers. Each gives NaN for a value that it does not list."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ...errors import InputError
from ...formats.tables import Table, read_table
from ...model import mention, values
from ...model.arrays import Array, Floats

Lookup = Callable[[Array], Floats]
WORDS = {"no-go": math.inf, "nogo": math.inf, "no go": math.inf, "no_go": math.inf, "inf": math.inf, "free": 1.0}
LEAST, MOST = 1e-30, 1e30  # well inside what the file's 32-bit cells hold

# The names by which a table's columns are known.
CLASS, MULTIPLIER = ("class", "value", "code"), ("multiplier", "factor")
COLUMNS = {
    "classes": (CLASS, MULTIPLIER),
    "ranges": (("from", "min"), ("to", "max"), MULTIPLIER),
    "curve": (("value",), MULTIPLIER),
}


def multiplier(value: object, name: str) -> float:
    """A number above 0, or inf for "no-go"."""
    word = str(value).strip().lower()
    if word in WORDS:
        return WORDS[word]
    number = values.quantity(value, name, {"": 1.0}, 'a multiplier above 0, or "no-go"')
    if not LEAST < number < MOST:
        raise InputError(f'{name} must be above 0, not {values.shown(value)}. Plain ground is 1; a ban is "no-go".')
    return number


@dataclass
class ClassLookup:
    multipliers: dict[Any, float]  # by number, or by folded text

    def __call__(self, found: Array) -> Floats:
        distinct, back = np.unique(found, return_inverse=True)
        return np.array([self.multipliers.get(_class(one), np.nan) for one in distinct.tolist()])[back]


@dataclass
class Ranges:
    """Each range holds its lower end, and its upper end where no other begins there."""

    rows: Floats  # from, to and multiplier, rising

    def __call__(self, found: Array) -> Floats:
        at = np.searchsorted(self.rows[:, 0], found, side="right") - 1
        return np.where((at >= 0) & (found <= self.rows[at, 1]), self.rows[at, 2], np.nan)


@dataclass
class Curve:
    points: Floats  # value and multiplier, rising by value

    def __call__(self, found: Array) -> Floats:
        return np.asarray(np.interp(found, self.points[:, 0], self.points[:, 1], left=np.nan, right=np.nan))


def as_they_are(found: Array) -> Floats:
    return np.where((found > LEAST) & (found < MOST), found, np.nan)


def read_lookup(kind: str, given: object, *, numeric: bool) -> Lookup:
    """The `classes`, `ranges` or `curve` of a layer, from the recipe or from a table's file."""
    if isinstance(given, str | os.PathLike):
        rows = _file_rows(kind, read_table(given, [name for names in COLUMNS[kind] for name in names]), numeric)
    elif isinstance(given, Mapping) and kind == "classes":
        rows = [(code, cost) for key, cost in given.items() for code in (str(key).split(",") if numeric else [key])]
    else:
        rows = _listed_rows(kind, given)
    if not rows:
        name = os.path.basename(given) if isinstance(given, str | os.PathLike) else kind
        raise InputError(f"{name} is empty.", remedy="Give it a row for each multiplier.")
    return _classes(rows, numeric) if kind == "classes" else _ranges(rows) if kind == "ranges" else _curve(rows)


def _listed_rows(kind: str, given: Any) -> list[Sequence[Any]]:
    columns = [names[0] for names in COLUMNS[kind]]
    lists = (list, tuple)
    if not isinstance(given, lists) or any(not isinstance(row, lists) or len(row) != len(columns) for row in given):
        raise InputError(f"{kind} must be a list of [{', '.join(columns)}] or a CSV's path, not {values.shown(given)}.")
    return list(given)


def _file_rows(kind: str, table: Table, numeric: bool) -> list[Sequence[Any]]:
    *keys, last = (table.require(*names) for names in COLUMNS[kind])
    texts = table.texts(last)
    costs = np.array([WORDS.get(text.lower(), np.nan) for text in texts])
    figures = np.isnan(costs)
    costs[figures] = table.take(figures).numbers(last)
    if not (costs > 0).all():
        raise table.fault(~(costs > 0), f'no usable "{last}"', 'Give a number above 0, or "no-go".', texts)
    if kind == "ranges":  # an empty end is open
        ends = zip(map(table.numbers, keys), (-np.inf, np.inf), strict=True)
        return list(zip(*(np.where(np.isnan(end), far, end).tolist() for end, far in ends), costs, strict=True))
    if kind == "classes" and not numeric:
        return list(zip(table.texts(keys[0]), costs, strict=True))
    numbers = table.numbers(keys[0])
    if np.isnan(numbers).any():
        raise table.fault(np.isnan(numbers), f'nothing in "{keys[0]}"', "Fill it in, or remove the row.")
    return list(zip(numbers.tolist(), costs, strict=True))


def _class(code: object) -> float | str:
    """A class as it is compared: 11, 11.0 and "11" are one, and so are "Forest" and "forest"."""
    text = str(code).strip().casefold()
    try:
        number = float(text)
    except ValueError:
        return text
    if not abs(number) < MOST:
        return text
    return number if number.is_integer() else float(np.float32(number))  # as a raster would store it


def _classes(rows: list[Any], numeric: bool) -> ClassLookup:
    found: dict[Any, float] = {}
    for code, cost in rows:
        if numeric and isinstance(_class(code), str):
            raise InputError(f"A raster's classes are numbers, but one is {values.shown(code)}.")
        number = multiplier(cost, f"The multiplier of class {code}")
        if found.setdefault(_class(code), number) != number:
            raise InputError(f"Class {code} has two multipliers.", remedy="Keep one.")
    return ClassLookup(found)


def _end(value: object) -> float:
    return float(str(value)) if str(value) in ("inf", "-inf") else values.number(value, "An end of a range")


def _ranges(rows: list[Any]) -> Ranges:
    ranges = sorted((_end(low), _end(high), multiplier(cost, "A range's multiplier")) for low, high, cost in rows)
    for low, high, _ in ranges:
        if low >= high:
            raise InputError(f"The range from {low:g} to {high:g} is empty. Each is [from, to, multiplier].")
    for (low, high, _), (next_low, next_high, _) in pairwise(ranges):
        if next_low < high:
            raise InputError(f"The ranges {low:g} to {high:g} and {next_low:g} to {next_high:g} overlap. Mend one.")
    return Ranges(np.array(ranges))


def _curve(rows: list[Any]) -> Curve:
    points = sorted((values.number(x, "A value of a curve"), multiplier(y, "A curve's multiplier")) for x, y in rows)
    if any(math.isinf(cost) for _, cost in points):
        raise InputError(
            f'A curve cannot run to "no-go". End it there, and set {mention.option("default")} = "no-go" for what '
            "lies beyond."
        )
    if len({value for value, _ in points}) < max(len(points), 2):
        raise InputError("A curve needs two points or more, each at a value of its own. For steps, use ranges.")
    return Curve(np.array(points))
