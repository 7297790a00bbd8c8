"""The cells of a CSV or a workbook, with the header found among titles, notes and empty rows."""

import csv
import io
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable
from itertools import compress, islice
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InputError, counted, first_few
from . import numerals, paths
from .cells import HEAD, Row, check_columns, check_rows, composed, filled
from .text import decode
from .workbooks import read_workbook

TEXT = (".csv", ".tsv", ".txt", ".tab")
WORKBOOKS = (".xlsx", ".xlsm")
MAX_BYTES = 500_000_000


class Sheet(NamedTuple):
    name: str
    header: list[str]
    rows: list[tuple[int, list[Any]]]  # each with its number, and as wide as the header
    delimiter: str = ""
    warnings: tuple[str, ...] = ()
    title: str = ""  # all that stands above the header


def is_table(path: Path) -> bool:
    """Whether a file is text or a workbook by its name. MapInfo's layers end in .tab too."""
    if path.suffix.lower() == ".tab" and path.is_file():
        with open(path, "rb") as file:
            return b"!table" not in file.read(16).lower()
    return path.suffix.lower() in (*TEXT, *WORKBOOKS, ".xls")


def key(name: object) -> str:
    """A column's name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", str(name)).casefold())


def read_sheet(path: Path, part: str | None, expected: Collection[str]) -> Sheet:
    """Read a CSV or one sheet of a workbook. The header is the row with most of the `expected` names."""
    if path.is_dir():
        raise InputError(f"{path} is a folder.", remedy="Name a file in it.")
    if path.stat().st_size > MAX_BYTES:
        raise InputError(
            f"{path.name} is over {MAX_BYTES // 10**6} MB, too large for a table.", remedy="Keep the rows you need."
        )
    keys = {key(name) for name in expected}
    data = path.read_bytes()
    if data.startswith(b"PK\x03\x04"):
        return _workbook(path, part, data, keys)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{path.name} is an old or password-protected Excel file.", remedy="Save it as plain .xlsx or CSV."
        )
    if part is not None:
        raise InputError(f'{path.name} is a text file, so it has no sheet "{part}".')
    text, notes = decode(data, path.name)
    text = composed(text)
    check_rows(path.name, max(text.count("\n"), text.count("\r")))
    csv.field_size_limit(MAX_BYTES)  # a polygon in WKT passes the default
    declared = re.match(r'"?sep=(.)"?[^\S\r\n]*(?=[\r\n])', text)
    if declared:
        text = text[declared.end() :]
    delimiter = declared[1] if declared else max(";\t,|", key=lambda mark: _fit(text, mark, keys))
    try:
        rows = list(_split(text, delimiter))
    except (csv.Error, ValueError) as error:
        raise InputError(f"{path.name} cannot be read as CSV: {error}.") from error
    _check_quotes(path.name, rows, delimiter)
    return _sheet(path.name, rows, keys)._replace(delimiter=delimiter, warnings=notes)


def _split(text: str, delimiter: str) -> Iterable[Row]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    for number, cells in enumerate(reader, 1):
        if found := filled(compress(enumerate(cells), cells)):
            yield Row(number, len(cells), found)


def _check_quotes(name: str, rows: list[Row], delimiter: str) -> None:
    """A quote that is never closed swallows the rows after it, with no error from the parser."""
    width = max((row.width for row in rows[:HEAD]), default=0)
    for row in rows:
        for cell in row.cells.values():
            if "\n" in cell and width > 1 and any(line.count(delimiter) == width - 1 for line in cell.split("\n")[1:]):
                raise InputError(
                    f"Row {row.number} of {name} opens a quote that runs into the next rows.", remedy="Close it."
                )


def _fit(text: str, delimiter: str, keys: set[str]) -> tuple[int, int]:
    """How well a delimiter splits the top of a file: expected names found, then rows as wide as the header."""
    try:
        rows = list(islice(_split(text[:1_000_000], delimiter), HEAD))
    except csv.Error:
        return -1, 0
    if not rows:
        return 0, 0
    header = rows[_header_at(rows, keys)]
    even = sum(row.width == header.width for row in rows) if header.width > 1 else 0
    return _matches(header, keys), even


def _matches(row: Row, keys: set[str]) -> int:
    return len(keys & {key(cell) for cell in row.cells.values()})


def _header_at(rows: list[Row], keys: set[str]) -> int:
    top = rows[:HEAD]
    widths = Counter(len(row.cells) for row in top)
    usual = max(widths, key=lambda width: (widths[width] * (width > 1), width))

    def fitness(at: int) -> tuple[bool, int, bool]:
        cells = top[at].cells.values()
        words = all(isinstance(cell, str) and all(map(math.isnan, numerals.readings(cell))) for cell in cells)
        found = _matches(top[at], keys)
        return found > 1 or len(cells) >= usual - 1, found, words and len(cells) >= usual

    return max(range(len(top)), key=fitness)


def _sheet(name: str, rows: list[Row], keys: set[str], *, is_text: bool = True) -> Sheet:
    if not rows:
        raise InputError(f"{name} is empty.")
    at = _header_at(rows, keys)
    header = rows[at]
    body = [row for row in rows[at + 1 :] if row.cells != header.cells]  # it comes again where files were joined
    for row in body if is_text else ():
        if row.width > header.width and max(row.cells) >= header.width:
            raise InputError(
                f"Row {row.number} of {name} has {row.width} values, but the header in row {header.number} has "
                f"{header.width}.",
                remedy="Put quotes round any value that holds the separator, such as a number with a decimal comma.",
            )
    used = sorted(set(header.cells).union(*(row.cells for row in body)))
    check_columns(name, len(used), body)
    titles = [" ".join(str(header.cells.get(i, "")).split()) or f"column_{i + 1}" for i in used]
    cells = [(row.number, [row.cells.get(i, "") for i in used]) for row in body]
    notes = _hidden(name, [str(row.number) for row in body if row.is_hidden])
    return Sheet(
        name, titles, cells, "", notes, " ".join(str(cell) for row in rows[:at] for cell in row.cells.values())
    )


def _hidden(name: str, numbers: list[str]) -> tuple[str, ...]:
    if not numbers:
        return ()
    return (
        f"{name} hides {counted(len(numbers), 'row')}, by a filter or by hand: {first_few(numbers)}. Hidden rows are "
        "read like the rest. To leave them out, delete them or copy the visible rows to a new sheet.",
    )


def _workbook(path: Path, part: str | None, data: bytes, keys: set[str]) -> Sheet:
    sheets = read_workbook(data, path.name, hidden_too=part is not None)
    titles = [title for title, rows in sheets.items() if rows]
    if part is None:
        found = {title: max(_matches(row, keys) for row in sheets[title][:HEAD]) for title in titles}
        titles = [title for title in titles if found[title] >= min(2, max(found.values()))]
    title = paths.pick(path, part, titles, "sheet")
    return _sheet(paths.label(path, title if len(sheets) > 1 else None), sheets[title], keys, is_text=False)
