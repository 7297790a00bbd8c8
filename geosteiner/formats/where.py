"""Row filters in SQL. They all run in SQLite, so one filter picks the same rows from every kind of source."""

import re
import sqlite3
import unicodedata
from contextlib import closing
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..model.arrays import Array, Bools, Floats
from ..model.notice import Notice
from ..model.values import suggestion
from .listed import item_by_item, items_of
from .tables import Table

Column = tuple[str, list[Any]]  # SQLite's type, and the values

SHAPE_FIELD = "ogr_geometry"  # as in GDAL: POINT, LINESTRING, MULTIPOLYGON and so on

_TOKEN = re.compile(
    r"""/\*.*?\*/|--[^\n]*|'(?:[^']|'')*'|"(?:[^"]|"")*"|`[^`]*`|\[[^\]]*\]|\d[\w.]*|\w+|\s+|.""", re.DOTALL
)
_KEYWORDS = {
    "and", "as", "between", "case", "cast", "collate", "else", "end", "escape", "false", "in", "is", "like", "not",
    "null", "or", "then", "true", "when",
}  # fmt: skip
_AS_IN_QGIS = {"ILIKE": "LIKE", "/": "* 1.0 /"}  # SQLite would divide whole numbers without a remainder
_NEGATION = re.compile(r"!=|<>|(?<!is )\bnot\b", re.IGNORECASE)
_BEFORE_A_NUMBER = re.compile(r"\s*(?:[<>]=?|(?:not\s+)?between|[*/+-])\s*[-+]?[\d.]", re.IGNORECASE)
_AFTER_A_NUMBER = re.compile(r"\d\s*[<>]=?\s*$")
_BEFORE_TEXTS = re.compile(r"\s*(?:==?|!=|<>|(?:not\s+)?in\s*\()(?:\s*'(?:[^']|'')*'\s*,?)+", re.IGNORECASE)
_FLAGS = {"true": 1, "false": 0}
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_DATE = r"'((?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4})(?:[ T][^']*)?)'"
_COMPARES = r"\s*([<>=!]+|(?:not\s+)?between)\s*"
_BEFORE_A_DATE = re.compile(rf"{_COMPARES}{_DATE}", re.IGNORECASE)
_AFTER_A_DATE = re.compile(rf"{_DATE}{_COMPARES}$", re.IGNORECASE)


def select(table: Table, where: str, fids: list[int] | None, shapes: Array) -> Bools:
    """Which rows satisfy `where`. Field names never reach the SQL: each is replaced by a numbered column."""
    columns: dict[str, Column] = {}
    lists: dict[str, Column] = {}
    parts = []
    tokens = list(_TOKEN.finditer(where))
    names = [_field(table, token[0], is_call=where[token.end() :].lstrip().startswith("(")) for token in tokens]
    for at, (token, name) in enumerate(zip(tokens, names, strict=True)):
        word, before, after = token[0], where[: token.start()], where[token.end() :]
        if name is not None:
            if dated := _BEFORE_A_DATE.match(after):
                _check_dates(table, name, dated[1], dated[2])
            elif dated := _AFTER_A_DATE.search(before):
                _check_dates(table, name, dated[2], dated[1])
            as_number = bool(_BEFORE_A_NUMBER.match(after) or _AFTER_A_NUMBER.search(before))
            if as_number or name not in columns:
                if (items := items_of(table.frame[name])) is None:
                    columns[name] = _column(table, name, as_number)
                    _check_semicolons(table, name, columns[name][1], where)
                    _check_spelling(table, name, columns[name][1], where, after)
                else:
                    columns[name] = "TEXT", [text or None for text in table.texts(name)]
                    lists[name] = _items(table, name, items, as_number)
        elif word.strip('"').lower() == SHAPE_FIELD:
            name = SHAPE_FIELD
            columns[name] = "TEXT COLLATE NOCASE", [None if one is None else one.geom_type.upper() for one in shapes]
        elif word.strip('"').lower() == "fid" and fids is not None:
            name = "fid"
            columns[name] = "NUMERIC", fids
        elif word[0] == "'" and word[1:-1].lower() in _FLAGS:
            beside = names[at:] if re.match(r"\s*[<>=!]", after) else names[at::-1]
            if (field := next(filter(None, beside), None)) and _holds_flags(table, field):
                word = f"'{_FLAGS[word[1:-1].lower()]}'"
        elif word[0] in '"`[' and len(word) > 1:  # SQLite would take an unknown quoted name for text
            raise _unknown(table, where, word[1:-1])
        parts.append(f"[{list(columns).index(name)}]" if name else _AS_IN_QGIS.get(word.upper(), word))

    numbered = {list(columns).index(name): items for name, items in lists.items()}
    sql, whole = item_by_item("".join(parts), numbered)
    for name in (list(columns)[at] for at in whole):
        table.warnings.append(
            Notice(
                f'"{name}" of {table.name} holds lists, which the filter {where} takes as one text each.',
                "To test their items, put the field first and then =, !=, IN, LIKE or a comparison with a value.",
            )
        )
    passed = _answers(table, where, sql, columns, numbered)
    if len(passed) != len(table):
        raise InputError(f"The filter on {table.name} must test each row by itself, unlike {where}")
    if np.isnan(passed).any() and _NEGATION.search(where):
        mend = "SQL leaves such rows out; to keep them, add OR with the field and IS NULL."
        table.warnings.append(table.fault(np.isnan(passed), f"an empty field in the filter {where}", mend).notice)
    return np.asarray(passed == 1)


def _answers(table: Table, where: str, sql: str, columns: dict[str, Column], lists: dict[int, Column]) -> Floats:
    """For each row 1, 0 or, where SQL cannot say, NaN."""
    kinds = "".join(f", [{at}] {kind}" for at, (kind, _) in enumerate(columns.values()))
    with closing(sqlite3.connect(":memory:")) as database:
        for function in (str.lower, str.upper):  # SQLite's own stop at ASCII
            database.create_function(function.__name__, 1, lambda v, f=function: None if v is None else f(str(v)))
        database.execute(f"CREATE TABLE layer ([row #] INTEGER{kinds})")
        rows = zip(range(len(table)), *(cells for _, cells in columns.values()), strict=True)
        database.executemany(f"INSERT INTO layer VALUES (?{', ?' * len(columns)})", rows)
        for at, (kind, items) in lists.items():
            database.execute(f"CREATE TABLE [items {at}] (owner INTEGER, item {kind})")
            database.executemany(f"INSERT INTO [items {at}] VALUES (?, ?)", items)
            database.execute(f"CREATE INDEX [owners {at}] ON [items {at}] (owner)")
        reads = (sqlite3.SQLITE_SELECT, sqlite3.SQLITE_READ, sqlite3.SQLITE_FUNCTION)
        database.set_authorizer(lambda action, *_: sqlite3.SQLITE_OK if action in reads else sqlite3.SQLITE_DENY)
        try:
            answers = database.execute(f"SELECT ({sql}\n) AND 1 FROM layer ORDER BY [row #]").fetchall()
        except (sqlite3.Error, ValueError) as error:
            if str(error).startswith("no such column: "):
                raise _unknown(table, where, str(error).removeprefix("no such column: ")) from error
            raise InputError(
                f"The filter on {table.name} is not SQL that can be used ({error}): {where}\n"
                "A filter looks like status = 'active' AND capacity > 5."
            ) from error
    return np.array([answer[0] for answer in answers], float)


def _field(table: Table, word: str, *, is_call: bool) -> str | None:
    if word[0] in '"`[' and len(word) > 1:
        return table.find(word[1:-1].replace('""', '"'))
    if not word.isidentifier() or is_call or word.lower() in _KEYWORDS:
        return None
    return table.find(word)


def _column(table: Table, name: str, as_number: bool) -> Column:
    """A field's type and values for SQLite, which would otherwise find '9' > 10."""
    column = table.typed_field(name)
    if column.dtype.kind in "iub":
        return "NUMERIC", column.astype(object).where(column.notna(), None).tolist()
    if column.dtype.kind == "f" or as_number:
        return "NUMERIC", table.numbers(name, lenient=True).tolist()
    if _is_flag(texts := table.texts(name)):
        return "NUMERIC", [_FLAGS.get(text.lower()) for text in texts]
    return "TEXT", [text or None for text in texts]


def _items(table: Table, name: str, items: pd.Series, as_number: bool) -> Column:
    """As `_column`, for a field of lists: each item with its row's position."""
    frame = pd.DataFrame({name: items.to_numpy()}, table.frame.index[items.index], dtype=object)
    kind, values = _column(Table(table.name, frame), name, as_number)
    return kind, list(zip(items.index.tolist(), values, strict=True))


def _check_semicolons(table: Table, name: str, values: list[Any], where: str) -> None:
    """OpenStreetMap lists values as `a;b`, but a semicolon may as well be part of a text."""
    wanted = set(re.findall(r"'([^']+)'", where))
    lists = {one for one in values if isinstance(one, str) and ";" in one and one not in wanted}
    if lists := {one for one in lists if wanted & set(map(str.strip, one.split(";")))}:
        problem = f'a list in "{name}" that the filter {where} takes as one text'
        mend = "To see into it, use LIKE or NOT LIKE with a pattern such as '%value%'."
        table.warnings.append(table.fault(np.array([one in lists for one in values]), problem, mend, values).notice)


def _check_spelling(table: Table, name: str, values: list[Any], where: str, after: str) -> None:
    """`status = 'active'` passes over "Active", which is seldom what a hand-typed table means."""
    if tested := _BEFORE_TEXTS.match(after):
        wanted = {text.replace("''", "'") for text in re.findall(r"'((?:[^']|'')*)'", tested[0])}
        spellings = {_loosely(text) for text in wanted}
        if near := {one for one in set(values) - wanted if isinstance(one, str) and _loosely(one) in spellings}:
            problem = (
                f'a value in "{name}" that the filter {where} spells a little differently, and so takes for another'
            )
            mend = "If it is the same, correct it, or list each spelling with IN."
            table.warnings.append(table.fault(np.array([one in near for one in values]), problem, mend, values).notice)


def _loosely(text: str) -> str:
    letters = (one for one in unicodedata.normalize("NFKD", text) if not unicodedata.combining(one))
    return " ".join("".join(letters).casefold().split()).rstrip(".")


def _holds_flags(table: Table, name: str) -> bool:
    items = items_of(table.frame[name])
    return _is_flag(table.texts(name) if items is None else [str(item) for item in items.dropna()])


def _is_flag(texts: list[str]) -> bool:
    """Whether a field holds only true and false, which a CSV has as text."""
    return all(text.lower() in _FLAGS for text in texts if text)


def _check_dates(table: Table, name: str, comparison: str, date: str) -> None:
    """SQLite compares dates as text, which is right only where both sides are written year first."""
    texts = table.texts(name)
    other = np.array([bool(text) and not _ISO_DATE.match(text) for text in texts], bool)
    is_iso, needs_order = bool(_ISO_DATE.match(date)), comparison not in ("=", "==", "!=", "<>")
    if not is_iso and (needs_order or not other.any()):
        raise InputError(f"The filter on {table.name} has the date '{date}'.", remedy="Write dates as '2024-03-01'.")
    if is_iso and other.any():
        mend = "Write the field's dates as 2024-03-01, so that the filter can compare them."
        raise table.fault(other, f'a value in "{name}" that is no date written year first', mend, texts)


def _unknown(table: Table, where: str, name: str) -> InputError:
    hint = suggestion(name, table.fields) or f" If it is text, put it in single quotes: '{name}'."
    return InputError(
        f'{table.name} has no field "{name}" for the filter {where}.{hint} Its fields are {", ".join(table.fields)}.'
    )
