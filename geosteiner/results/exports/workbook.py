"""A network as one Excel workbook."""

import datetime
import io
import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter
from xlsxwriter.utility import xl_range

from ...errors import InputError
from ...model import symbols
from ...model.columns import COUNT, LENGTH, MONEY, SHARE, TEXT, unit_name
from ...model.network import Network
from .geopackage import storable
from .sheets import Worksheet, facts, sheets

MOST_ROWS, MOST_COLUMNS, LONGEST_TEXT, LONGEST_TITLE = 1_048_574, 16_384, 32_767, 31  # in Excel
EXACT = 10**15  # a spreadsheet would round a longer whole number, which is most likely an id
HEADING = {"bold": True, "font_color": "#ffffff", "bg_color": symbols.LINE}

Style = Callable[..., Any]


def write_workbook(network: Network, file: Path) -> None:
    """Totals are formulas that follow a filter, saved with their values. No other cell is ever a formula."""
    with new_book(file) as (book, style):
        _fill(book, network, style)


@contextmanager
def new_book(file: Path) -> Iterator[tuple[Any, Style]]:
    content = io.BytesIO()
    book = xlsxwriter.Workbook(content, {"in_memory": True})
    yield book, cache(lambda **look: book.add_format(look))
    book.close()
    file.write_bytes(content.getvalue())


def _fill(book: Any, network: Network, style: Style) -> None:
    _summary(book.add_worksheet("Summary"), network, style)
    for sheet in sheets(network):
        taken = {one.name.lower() for one in book.worksheets()}
        title = re.sub(r"[][:*?/\\']", " ", sheet.title)[:LONGEST_TITLE].strip()
        title = f"{title[: LONGEST_TITLE - 4]} {len(taken)}" if title.lower() in taken else title
        _table(book.add_worksheet(title), sheet, network, style)


def _summary(page: Any, network: Network, style: Style) -> None:
    for at, width in enumerate((30, 20, 70)):
        page.set_column(at, at, width)
    page.fit_to_pages(1, 0)
    for row, fact in enumerate(facts(network)):
        if fact.value is None:
            page.write_row(row, 0, [fact.label, "", ""], style(**HEADING))
            continue
        page.write_string(row, 0, fact.label, style(valign="top"))
        if isinstance(fact.value, bool) or not isinstance(fact.value, int | float):
            wrapped, text = style(text_wrap=True, valign="top", num_format="@"), str(fact.value)
            page.merge_range(row, 1, row, 2, "", wrapped)
            page.set_row(row, min(15 * (1 + len(text) // 90), 400))
            write_cell(page, row, 1, text, wrapped, style)
        else:
            is_plain = not fact.unit and fact.decimals is None
            shown = "General" if is_plain else number_format(fact.unit, fact.decimals, abs(fact.value))
            write_cell(page, row, 1, fact.value, style(num_format=shown), style)
            page.write_string(row, 2, unit_name(fact.unit, network.summary), style(indent=1))


def _table(page: Any, sheet: Worksheet, network: Network, style: Style) -> None:
    count = len(sheet.columns[0][1])
    if count > MOST_ROWS or len(sheet.columns) > MOST_COLUMNS:
        raise InputError(
            f'The table "{sheet.title}" is too large for a workbook.', remedy="Write a GeoPackage instead."
        )
    has_total = count and any(column.adds_up for column, _ in sheet.columns)
    for at, (column, cells) in enumerate(sheet.columns):
        cells, unit = storable(cells), unit_name(column.unit, network.summary)
        heading, shown = f"{column.label} ({unit})" if unit else column.label, "General"
        if is_figure := cells.dtype.kind in "iuf" and column.unit != TEXT:
            numbers = cells.to_numpy(float, na_value=np.nan)
            numbers = numbers[np.isfinite(numbers)]
            shown = number_format(column.unit, column.decimals, float(np.abs(numbers).max(initial=0)))
        side = {"align": "right"} if is_figure else {"align": "left", "indent": 1}
        page.write_string(0, at, heading[:LONGEST_TEXT], style(**HEADING, text_wrap=True, valign="top", **side))
        values = cells.tolist()
        for row, value in enumerate(values, 1):
            write_cell(page, row, at, value, style(num_format=shown, **side), style)
        if has_total and column.adds_up and is_figure:
            formula = f"=SUBTOTAL(109,{xl_range(1, at, count, at)})"
            page.write_formula(count + 1, at, formula, style(num_format=shown, bold=True, top=1), math.fsum(numbers))
        elif has_total:
            page.write(count + 1, at, "" if at else "Total", style(bold=True, top=1))
        longest = (
            len(f"{np.abs(numbers).sum():,.2f}") if is_figure else max(map(len, map(str, values[:500])), default=0)
        )
        page.set_column(at, at, min(max(longest, len(heading) / 2 + 4, *map(len, heading.split()), 8) + 3, 60))
    page.set_row(0, 32)
    page.freeze_panes(1, 1)
    page.autofilter(0, 0, count, len(sheet.columns) - 1)
    page.set_landscape()
    page.fit_to_pages(1, 0)
    page.repeat_rows(0)


def write_cell(page: Any, row: int, at: int, value: Any, usual: Any, style: Style) -> None:
    if pd.isna(value) or (isinstance(value, float) and math.isinf(value)):
        return
    if isinstance(value, bool):
        page.write_string(row, at, "yes" if value else "no", usual)
    elif isinstance(value, float) or (isinstance(value, int) and abs(value) < EXACT):
        page.write_number(row, at, value, usual)
    elif isinstance(value, datetime.datetime) and value.tzinfo is None and value.year > 1900:
        shown = "yyyy-mm-dd" + " hh:mm:ss" * (value.time() != datetime.time())
        page.write_datetime(row, at, value, style(num_format=shown))
    elif text := str(value).encode(errors="replace").decode():
        text = text if len(text) <= LONGEST_TEXT else text[: LONGEST_TEXT - 1] + "…"
        look = usual if usual.num_format == "@" else style(num_format="@", indent=1)
        if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for its own markup
            page.write_rich_string(row, at, text[:1], style(), text[1:], look)
        else:
            page.write_string(row, at, text, look)


def number_format(unit: str, decimals: int | None, greatest: float) -> str:
    if unit == SHARE:
        return "0.0%"
    if decimals is None:
        digits = 5 if unit == MONEY else 4
        decimals = {COUNT: 0, LENGTH: 1}.get(unit, min(max(digits - 1 - math.floor(math.log10(greatest or 1)), 0), 9))
    return "#,##0" + f".{'0' * decimals}" * bool(decimals)
