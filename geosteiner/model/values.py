"""Single values as people type them: numbers, distances, durations and choices.

Each parser takes the value and the name of what it sets, and raises InputError and nothing else.
"""

import json
import math
import os
import re
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any

from ..errors import InputError
from . import mention

MAX_DEPTH = 20
FOOT = 0.3048
METRES = {
    **dict.fromkeys(["", "m", "metre", "metres", "meter", "meters"], 1.0),
    **dict.fromkeys(["km", "kilometre", "kilometres", "kilometer", "kilometers"], 1000.0),
    **dict.fromkeys(["ft", "foot", "feet"], FOOT),
    **dict.fromkeys(["yd", "yard", "yards"], 3 * FOOT),
    **dict.fromkeys(["mi", "mile", "miles"], 5280 * FOOT),
}
SECONDS = {
    **dict.fromkeys(["", "s", "sec", "second", "seconds"], 1.0),
    **dict.fromkeys(["min", "minute", "minutes"], 60.0),
    **dict.fromkeys(["h", "hour", "hours"], 3600.0),
}
_QUANTITY = re.compile(r"([-+]?(?:\d+(?:[.,]\d*)?|\.\d+)(?:e[-+]?\d+)?)\s*([a-z]*)", re.ASCII)
_THOUSANDS_OR_DECIMALS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


def flag(name: str) -> str:
    """An option's name on the command line."""
    return "--" + name.replace("_", "-")


def spelled(name: str, value: str = "") -> str:
    """A mention of an option, perhaps with a value for it, for readers in Python and in a terminal alike."""
    return mention.option(name, f"{name} ({flag(name)}{f' {value}' * bool(value)})", value)


def flagged(name: str) -> str:
    """A mention of an option by its flag alone."""
    return mention.option(name, flag(name))


def suggestion(name: str, known: Iterable[str]) -> str:
    """' Did you mean ...?' if a known name is close, else nothing."""
    folded = {other.casefold(): other for other in known}
    close = get_close_matches(name.casefold(), folded, n=1, cutoff=0.7)
    return f' Did you mean "{folded[close[0]]}"?' if close else ""


def shown(value: object) -> str:
    """A value, quoted and cut short for a message."""
    text = repr(value if not isinstance(value, str) else str(value))
    return text if len(text) <= 60 else text[:57] + "..."


def listed(value: Any) -> list[Any]:
    """The items of a list or a tuple, or anything else alone."""
    return list(value) if isinstance(value, list | tuple) else [value]


def from_json(text: str, name: str, example: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        raise InputError(f"{name} must be JSON such as {example}, not {shown(text)}.") from None


def shallow(value: Any, name: str) -> Any:
    """Parsed JSON or TOML, unless it is nested so deeply that walking it could overflow the stack."""
    inner = [value]
    for _ in range(MAX_DEPTH):
        nested = (one.values() if isinstance(one, dict) else one for one in inner if isinstance(one, dict | list))
        inner = [item for items in nested for item in items]
    if inner:
        raise InputError(
            f"{name} nests its brackets over {MAX_DEPTH} deep.", remedy="Remove those that are not needed."
        )
    return value


def as_json(value: object, *, ascii_only: bool = False, indent: int | None = None) -> str:
    """Strict JSON: numpy's values as plain ones, and null for a number that is not finite."""
    return json.dumps(_plain(value), ensure_ascii=ascii_only, indent=indent, default=str)


def _plain(value: object) -> object:
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def quantity(value: object, name: str, units: Mapping[str, float], wanted: str) -> float:
    """A finite number in the base unit, from a number or from text that may end in one of `units`."""
    result = math.nan
    if isinstance(value, str):
        match = _QUANTITY.fullmatch(re.sub(r"(?<=\d)[\s_](?=\d{3}(?!\d))", "", value.strip().lower()))
        if match and match[2] in units:
            if _THOUSANDS_OR_DECIMALS.fullmatch(match[1]):
                raise InputError(
                    f"{name} is {shown(value)}, whose comma may mark thousands or decimals.",
                    remedy=f"Write {match[1].replace(',', '')} or {match[1].replace(',', '.')}.",
                )
            result = float(match[1].replace(",", ".")) * units[match[2]]
    elif isinstance(value, Real) and not isinstance(value, bool):
        result = math.inf if isinstance(value, int) and value.bit_length() > 1000 else float(value)
    if not math.isfinite(result):
        raise InputError(f"{name} must be {wanted}, not {shown(value)}.")
    return result


def _signed(amount: float, value: object, name: str, *, zero: bool) -> float:
    if amount < 0 or (amount == 0 and not zero):
        raise InputError(f"{name} must be {'0 or more' if zero else 'above 0'}, not {shown(value)}.")
    return amount


def number(value: object, name: str) -> float:
    return quantity(value, name, {"": 1.0}, "a number")


def positive(value: object, name: str) -> float:
    return _signed(number(value, name), value, name, zero=False)


def not_negative(value: object, name: str) -> float:
    return _signed(number(value, name), value, name, zero=True)


def is_percentage(value: object) -> bool:
    return isinstance(value, str) and value.strip().endswith("%")


def fraction(value: object, name: str) -> float:
    """A number, or a percentage such as "30%"."""
    return number(str(value).strip()[:-1], name) / 100 if is_percentage(value) else number(value, name)


def number_or_field(value: object, name: str) -> float | str:
    """A number of 0 or more, or the name of a field.

    >>> number_or_field("2.5", "sink_cost"), number_or_field("capex", "sink_cost")
    (2.5, 'capex')
    """
    is_field = isinstance(value, str) and not re.fullmatch(r"[-+\d\s.,_]*(e[-+]?\d+)?\s*", value, re.IGNORECASE)
    return text(value, name) if is_field else not_negative(value, name)


def count(value: object, name: str) -> int:
    """A whole number of 1 or more."""
    if (found := whole(value, name)) < 1:
        raise InputError(f"{name} must be 1 or more, not {shown(value)}.")
    return found


def distance(value: object, name: str, *, zero: bool = False) -> float:
    """Metres.

    >>> distance("27km", "max_path_length")
    27000.0
    """
    metres = quantity(value, name, METRES, "a distance: metres, or a number with m, km, ft, yd or mi, such as 27km")
    return _signed(metres, value, name, zero=zero)


def distance_or_zero(value: object, name: str) -> float:
    return distance(value, name, zero=True)


def duration(value: object, name: str) -> float:
    """Seconds."""
    seconds = quantity(value, name, SECONDS, "a time: seconds, or a number with s, min or h, such as 5min")
    return _signed(seconds, value, name, zero=False)


def whole(value: object, name: str) -> int:
    if (isinstance(value, str) and re.fullmatch(r"\s*\d{1,19}\s*", value, re.ASCII)) or (
        isinstance(value, float) and value.is_integer()
    ):
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or not 0 <= int(value) < 2**63:
        raise InputError(f"{name} must be a whole number of 0 or more, not {shown(value)}.")
    return int(value)


def switch(value: object, name: str) -> bool:
    word = str(value).strip().lower()
    if word not in ("true", "yes", "1", "false", "no", "0"):
        raise InputError(f"{name} must be true or false, not {shown(value)}.")
    return word in ("true", "yes", "1")


def text(value: object, name: str) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{name} must be some text, not {shown(value)}.")
    return value


def choice(value: object, name: str, choices: tuple[str, ...]) -> str:
    word = value.strip().lower() if isinstance(value, str) else None
    if word not in choices:
        raise InputError(f"{name} must be {', '.join(choices[:-1])} or {choices[-1]}, not {shown(value)}.")
    return str(word)


def is_points(value: str) -> bool:
    return bool(re.match(r"\s*[-+.\d]+\s*=", value))


def points(value: str, name: str) -> list[tuple[float, float]]:
    """The pairs in such text as "0=1,20=1.3"."""
    pairs = [part.split("=") for part in value.split(",")]
    if any(len(pair) != 2 for pair in pairs):
        raise InputError(f"{name} must be pairs with decimal points, such as 1=1,10=0.5, not {shown(value)}.")
    return [(number(x, name), number(y, name)) for x, y in pairs]


def as_given(value: object, name: str) -> object:
    """For an option that is read with the study's files."""
    return os.fsdecode(value) if isinstance(value, os.PathLike) else value
