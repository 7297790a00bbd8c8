"""Numbers in a column of text, whichever way its author marks decimals and thousands."""

import math
import re
from collections.abc import Iterable, Sequence

UNKNOWN = frozenset(["na", "n/a", "#n/a", "nan"])  # what a failed look-up leaves
EMPTY = UNKNOWN | {"", "-", "\u2013", "\u2014", "null", "<null>", "none", "\\n"}
PLAIN = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)

_SPACES = " \u00a0\u202f\u2009'\u2019"
_CURRENCY = "$\u20ac\u00a3\u00a5\u20b9"


def _form(decimal: str, thousands: str) -> re.Pattern[str]:
    mark = f"[{thousands}{_SPACES}]"
    grouped = rf"[1-9]\d{{0,2}}(?:{mark}\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}(?![,\d])"  # the latter is Indian
    return re.compile(rf"([-+]?)({grouped}|\d*)(?:[{decimal}](\d*))?([eE][-+]?\d+)?", re.ASCII)


_FORMS = (_form(".", ","), _form(",", "."))
_SIMPLE = {mark: re.compile(rf"-?\d+(?:[{mark}]\d+)?", re.ASCII) for mark in ".,"}


def readings(text: str) -> tuple[float, float]:
    """The value with a decimal point and with a decimal comma; NaN where it cannot be read that way.

    >>> readings("1,234"), readings("1.234,5")
    ((1234.0, 1.234), (nan, 1234.5))
    """
    text = text.strip().replace("\u2212", "-").removeprefix("'")
    text = re.sub(rf"^([-+(]?)[{_CURRENCY}]\s*|\s*[{_CURRENCY}\u00b0]$", r"\1", text)
    if text.lower() in ("inf", "infinity", "\u221e"):
        return math.inf, math.inf
    if text.startswith("(") and text.endswith(")"):  # an accountant's minus
        text = "-" + text[1:-1]
    with_point, with_comma = (_value(form.fullmatch(text)) for form in _FORMS)
    return with_point, with_comma


def _value(match: re.Match[str] | None) -> float:
    if match is None or not (match[2] or match[3]):
        return math.nan
    digits = re.sub(r"\D", "", match[2])
    return float(f"{match[1]}{digits or 0}.{match[3] or 0}{match[4] or ''}")


def simple(texts: Sequence[str]) -> list[float] | None:
    """A quick reading of a column of bare digits with one mark, which some of them show to be the decimal one."""
    for mark, form in _SIMPLE.items():
        if all(map(form.fullmatch, texts)) and (
            mark in decimal_marks(texts[:200]) or not any(mark in text for text in texts)
        ):
            return [float(text.replace(mark, ".")) for text in texts]
    return None


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks that some of these texts can only be read with."""
    marks = set()
    for text in texts:
        if "." in text or "," in text:
            with_point, with_comma = readings(text)
            if math.isnan(with_point) != math.isnan(with_comma):
                marks.add("," if math.isnan(with_point) else ".")
    return marks
