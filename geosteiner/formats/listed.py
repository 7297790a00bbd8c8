"""Fields that hold lists, as those of OpenStreetMap's streets do, and how a filter sees into them."""

import ast
import csv
import json
import re
from collections.abc import Collection
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

_TEXT = r"'(?:[^']|'')*'"
_VALUE = rf"(?:{_TEXT}|[-+]?[\d.]+|true\b|false\b)"
_TEST = re.compile(
    rf"""{_TEXT}|(?P<field>(?:(?:lower|upper|trim)\s*\(\s*\[\d+\]\s*\))|\[\d+\])\s*
    (?:(?P<unequal>(?:!=|<>)\s*{_VALUE})|(?P<not>not\s+)?(?P<test>
        (?:==?|[<>]=?|like|glob)\s*{_VALUE}(?:\s*escape\s*{_TEXT})?
        |in\s*\((?:\s*{_VALUE}\s*,?)*\s*\)|between\s*{_VALUE}\s*and\s*{_VALUE}
    ))(?!\s*[-+*/|%])""",
    re.IGNORECASE | re.VERBOSE,
)
_REVERSED = re.compile(
    rf"((?:^|\(|\b(?:and|or|not)\b)\s*)({_VALUE})\s*(==?|!=|<>)\s*(\[\d+\])(?!\s*[-+*/|%])|{_TEXT}", re.I
)
_OF_POSTGRES = re.compile(r"\{(?![\dA-Fa-f-]{36}\})[^{}:\r\n]+\}")  # but no GUID, and no JSON
_OF_GDAL = re.compile(r"\((\d+):(.*)\)")


def items_of(column: pd.Series) -> pd.Series | None:
    """Each item of each cell, under the cell's position; None if no cell holds a list."""
    if column.dtype.kind != "O":
        return None
    cells = [_as_list(cell) for cell in column.tolist()]
    return pd.Series(cells, dtype=object).explode() if any(isinstance(cell, list) for cell in cells) else None


def _as_list(cell: Any) -> Any:
    if isinstance(cell, list | tuple | set | np.ndarray):
        return list(cell)
    if isinstance(cell, str) and cell.startswith("[") and cell.endswith("]"):
        with suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            return list(ast.literal_eval(cell))
        with suppress(ValueError, RecursionError):
            return list(json.loads(cell))
    if isinstance(cell, str) and _OF_POSTGRES.fullmatch(cell):
        return next(csv.reader([cell[1:-1]], skipinitialspace=True))
    if isinstance(cell, str) and (match := _OF_GDAL.fullmatch(cell)) and match[2].count(",") + 1 == int(match[1]):
        return match[2].split(",")
    return cell


def item_by_item(sql: str, lists: Collection[int]) -> tuple[str, set[int]]:
    """The SQL with each test of a list asking whether any item passes, and the lists that it uses in other ways.

    Fields are numbered, as `[3]`, and the table `[items 3]` has each `item` with its `owner`.

    >>> item_by_item("[0] != 'a' AND length([1]) > 2", {0, 1})
    ("NOT (SELECT max(item = 'a') FROM [items 0] WHERE owner = [row #]) AND length([1]) > 2", {1})
    """
    if not lists:
        return sql, set()

    def any_item(match: re.Match[str]) -> str:
        if not match["field"] or (number := int(re.sub(r"\D", "", match["field"]))) not in lists:
            return match[0]
        test = match["test"] or f"={match['unequal'][2:]}"
        item = match["field"].replace(f"[{number}]", "item")
        negation = "NOT " if match["not"] or match["unequal"] else ""
        return f"{negation}(SELECT max({item} {test}) FROM [items {number}] WHERE owner = [row #])"

    sql = _REVERSED.sub(lambda match: match.expand(r"\1\4 \3 \2") if match[2] else match[0], sql)
    sql = _TEST.sub(any_item, sql)
    others = re.findall(rf"{_TEXT}|\[(\d+)\](?!\s*is\s+(?:not\s+)?null)", sql, re.IGNORECASE)
    return sql, {int(number) for number in others if number and int(number) in lists}
