"""The filled cells of a table's rows, and how many of them can be read."""

import unicodedata
from collections.abc import Iterable
from typing import Any, NamedTuple

from ..errors import InputError

MAX_ROWS = 2_000_000
MAX_COLUMNS = 1_900  # a GeoPackage holds 2,000, and some are ours
MAX_EMPTY_CELLS = 100_000_000
HEAD = 60  # rows in which the header is looked for


class Row(NamedTuple):
    """A row that is not empty. Only its filled cells are held, as a stray one may lie 16,000 columns out."""

    number: int  # as a spreadsheet shows it
    width: int
    cells: dict[int, Any]  # by column: stripped text, or typed values
    is_hidden: bool = False


def filled(cells: Iterable[tuple[int, Any]]) -> dict[int, Any]:
    stripped = ((at, cell.strip() if isinstance(cell, str) else cell) for at, cell in cells)
    return {at: cell for at, cell in stripped if cell is not None and cell != ""}


def composed(cell: Any) -> Any:
    """macOS may write an accent apart from its letter."""
    return unicodedata.normalize("NFC", cell) if isinstance(cell, str) else cell


def check_rows(name: str, count: int) -> None:
    if count > MAX_ROWS + HEAD:
        raise InputError(
            f"{name} has over {MAX_ROWS:,} rows, which is the most that can be read.", remedy="Keep fewer."
        )


def check_columns(name: str, count: int, rows: list[Row]) -> None:
    if count > MAX_COLUMNS:
        raise InputError(
            f"{name} has {count:,} columns, and at most {MAX_COLUMNS:,} can be read.", remedy="Keep those you need."
        )
    if count * len(rows) - sum(len(row.cells) for row in rows) > MAX_EMPTY_CELLS:
        raise InputError(
            f"{name} has {len(rows):,} rows of {count:,} columns, mostly empty.", remedy="Keep those you need."
        )
