"""Tables as people save them: fields found by name, and numbers read without guessing."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from ..errors import NAMED, InputError, counted, first_few
from ..model.arrays import Array, Bools, Floats
from ..model.values import shown, suggestion
from . import numerals, paths
from .sheets import key, read_sheet

NAME_FIELDS = ("name", "site_name", "label", "id", "site_id", "site")


@dataclass
class Table:
    """Rows with named fields. A CSV's values stay text until they are asked for as numbers."""

    name: str  # the file, for messages
    frame: pd.DataFrame  # indexed by the row in the source, counted from 1
    warnings: list[str] = field(default_factory=list)
    delimiter: str = ""  # of a text file
    id: str | None = None  # the field that names each row in messages; by default one such as `name`
    source: str | None = None  # the path as it was given, for a message's example
    title: str = ""  # all that stands above the header
    crs_hint: str = ""  # a sentence on what its columns say of a CRS that is not given

    def __len__(self) -> int:
        return len(self.frame)

    @property
    def rows(self) -> list[int]:
        return list(self.frame.index.tolist())

    @property
    def fields(self) -> list[str]:
        return list(self.frame.columns)

    def take(self, keep: Array) -> Self:
        """Some of the rows, by a mask or by positions."""
        part = replace(self, frame=self.frame.iloc[keep])
        part.__dict__["_head"] = self._head
        return part

    def find(self, *names: str) -> str | None:
        """The field with the first of these names that is there, in any case and spacing."""
        for name in names:
            matches = [name] if name in self.frame else [one for one in self.fields if key(one) == key(name) != ""]
            twins = [one for match in matches for one in self.fields if one in (match, f"{match} (2)")]
            if len(twins) > 1:
                raise InputError(f'{self.name} has several fields called "{name}".', remedy="Rename all but one.")
            if matches:
                return matches[0]
        return None

    def require(self, *names: str) -> str:
        """As `find`, for a field that must be there."""
        found = self.find(*names)
        if found is None:
            listed = ", ".join(self.fields[:30]) + (", ..." if len(self.fields) > 30 else "")
            has = f"Its fields are {listed}." if listed else "It has no fields at all."
            raise InputError(f'{self.name} has no field "{names[0]}".{suggestion(names[0], self.fields)} {has}')
        return found

    def texts(self, name: str) -> list[str]:
        """A field as stripped text; "" where empty."""
        return _texts(self.frame[self.require(name)])

    def numbers(self, name: str, *, words: bool = False, lenient: bool = False) -> Floats:
        """A field as numbers; NaN where empty and, with `words`, where there is text with no digit in it.

        With `lenient`, a failed look-up such as `#N/A` counts as empty. That is for fields in which an empty cell
        stands for no particular value, and so not for a limit or a price.

        Raises
        ------
        InputError
            For other text, and where a mark may stand for thousands or decimals and the table does not show which.
        """
        name = self.require(name)
        column = self.frame[name]
        if column.dtype.kind in "iuf":
            return np.array(column.to_numpy(float, na_value=np.nan))
        texts = _texts(column)
        if self.delimiter in ("", ",") and all(map(numerals.PLAIN.fullmatch, texts)) and not self._commas_seen:
            return np.array(texts, float)
        if (simple := numerals.simple(texts)) is not None:
            return np.array(simple, float)
        distinct, back = np.unique(np.array(texts, object), return_inverse=True)
        point, comma = np.array([numerals.readings(text) for text in distinct]).reshape(-1, 2)[back].T
        typed = np.array([isinstance(value, float) for value in column.tolist()], bool)  # a workbook's own numbers
        comma[typed] = point[typed]
        blank = np.array([t.lower() in numerals.EMPTY or (words and not re.search(r"\d", t)) for t in distinct], bool)
        failed = [t.startswith(("#", "=")) or (t.lower() in numerals.UNKNOWN and not words) for t in distinct]
        if not lenient and any(failed):
            mend = "Write its value, or empty the cell if it has none."
            raise self.fault(np.array(failed)[back], f'a value that is not known in "{name}"', mend, texts)
        unread = np.isnan(point) & np.isnan(comma) & ~blank[back]
        if unread.any():
            raise self.fault(unread, f'text that is not a number in "{name}"', "Write a plain number.", texts)
        doubtful = ~np.isnan(point) & ~np.isnan(comma) & (point != comma)
        if doubtful.any():
            marks = {mark for mark, other in ((".", comma), (",", point)) if (np.isnan(other) & ~blank[back]).any()}
            if self._decimal_mark(name, texts, doubtful, marks) == ",":
                point, comma = comma, point
        return np.asarray(np.where(np.isnan(point), comma, point), float)

    def _decimal_mark(self, name: str, texts: list[str], doubtful: Bools, marks: set[str]) -> str:
        """Decide whether 1,234 is a thousand or one: by the column's other values, else by the other columns."""
        marks = marks or self._marks
        has_comma = any("," in texts[at] for at in np.flatnonzero(doubtful))
        if len(marks) == 1:
            return next(iter(marks))
        if not marks and not has_comma and self.delimiter != ";":
            return "."
        example = texts[int(doubtful.argmax())]
        mend = f"Write it as {re.sub('[.,]', '', example)} or as {example.replace(',', '.')}0."
        raise self.fault(doubtful, f'a number in "{name}" whose mark may stand for thousands or decimals', mend, texts)

    @cached_property
    def _head(self) -> pd.DataFrame:
        return self.frame.iloc[:200]

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks that the top of the table shows, in columns that hold numbers only."""
        marks: set[str] = set()
        for _, column in self._head.items():
            texts = [
                value for value in column.tolist() if isinstance(value, str) and value.lower() not in numerals.EMPTY
            ]
            if not any(np.isnan(numerals.readings(text)).all() for text in texts):
                marks |= numerals.decimal_marks(texts)
        return marks

    @property
    def _commas_seen(self) -> bool:
        return "," in self._marks

    def typed(self) -> pd.DataFrame:
        """The frame with text turned to numbers in each column where that loses nothing."""
        return pd.DataFrame({name: self.typed_field(name) for name in self.fields}, index=self.frame.index)

    def typed_field(self, name: str) -> pd.Series:
        column = self.frame[name]
        if column.dtype.kind != "O":
            return column
        texts = _texts(column)
        as_text = pd.Series([text or None for text in texts], column.index, dtype=object)
        filled = [text for text in texts if text.lower() not in numerals.EMPTY]
        if not filled or np.isnan(numerals.readings(filled[0])).all():
            return as_text
        if any(map(_CODE.match, filled)):
            return as_text
        try:
            numbers = self.numbers(name, lenient=True)
        except InputError:
            return as_text
        if all(map(_WHOLE.fullmatch, filled)):
            return pd.Series(numbers, column.index).astype("int64" if len(filled) == len(texts) else "Int64")
        return pd.Series(numbers, column.index)

    def names(self) -> list[str]:
        """What the user calls each row; "" where the table has no id or name."""
        keys = {key(name): name for name in reversed(self.fields)}
        name = self.id or next((keys[key(one)] for one in NAME_FIELDS if key(one) in keys), None)
        return [""] * len(self) if name is None else _texts(self.frame[name])

    def listed(self, which: Bools, details: Sequence[str] | None = None) -> str:
        """The first few of some rows as prose: '"Pad 7" (row 12) and row 14'."""
        names, rows, items = self.names(), self.rows, []
        at_fault = np.flatnonzero(which)
        for at in at_fault[:NAMED]:
            notes = [f"row {rows[at]}"] + ([shown(details[at])] if details is not None else [])
            title = f'"{names[at]}"' if names[at] else notes.pop(0)
            items.append(f"{title} ({', '.join(notes)})" if notes else title)
        return first_few(items + [""] * (len(at_fault) - len(items)))

    def fault(self, which: Bools, problem: str, mend: str, details: Sequence[str] | None = None) -> InputError:
        """The error for rows that have a `problem`, carrying them all."""
        names, rows, count = self.names(), self.rows, int(which.sum())
        return InputError(
            f"{counted(count, 'row')} of {self.name} {'has' if count == 1 else 'have'} {problem}: "
            f"{self.listed(which, details)}.",
            remedy=mend,
            features=[{"row": rows[at], "name": names[at]} for at in np.flatnonzero(which)],
        )

    def refuse_summed_places(self, xy: Floats) -> None:
        """Raise InputError for a row of totals or averages. A site may be called Total, so its place must agree."""
        is_summary = np.array([bool(_TOTAL.fullmatch(name) or _AVERAGE.fullmatch(name)) for name in self.names()])
        if is_summary.any() and len(rest := xy[~is_summary & np.isfinite(xy).all(axis=1)]):
            is_summary &= np.any([np.isclose(xy, place, 1e-7).all(axis=1) for place in (rest.sum(0), rest.mean(0))], 0)
            if is_summary.any():
                raise self.fault(is_summary, "a total or an average of the others", "Remove it, or rename it.")

    def refuse_totals(self, names: Sequence[str], noun: str, *, averages: bool = False) -> None:
        """Raise InputError for rows that their `names` show to be totals, where each row should be one `noun`."""
        kinds = [_TOTAL, _AVERAGE] if averages else [_TOTAL]
        if (totals := np.array([any(kind.fullmatch(name) for kind in kinds) for name in names])).any():
            raise self.fault(totals, f"a total, which is no {noun}", f"Remove it, or rename it if it is a {noun}.")


_TOTAL = re.compile(r"((grand |sub-?)?totals?|sum|summe|gesamt):?", re.IGNORECASE)
_AVERAGE = re.compile(r"(average|mean):?", re.IGNORECASE)
_CODE = re.compile(r"0\d|\d{16}")  # as a number it would lose leading zeros or last digits
_WHOLE = re.compile(r"[-+]?\d{1,15}", re.ASCII)


def read_table(source: str | os.PathLike[str] | pd.DataFrame, expected: Collection[str] = ()) -> Table:
    """Read a CSV, a sheet of a workbook (`prices.xlsx:steel`) or a frame.

    `expected` holds names that the header is likely to have, which tell it from titles and notes. None is required.
    """
    if isinstance(source, pd.DataFrame):
        return Table("the table", numbered(source))
    sheet = read_sheet(*paths.locate(source), expected)
    frame = pd.DataFrame(
        [cells for _, cells in sheet.rows],
        index=pd.Index([number for number, _ in sheet.rows], dtype="int64"),
        columns=distinct_names(sheet.header),
        dtype=object,
    )
    return Table(sheet.name, frame, list(sheet.warnings), sheet.delimiter, title=sheet.title)


def numbered(frame: pd.DataFrame) -> pd.DataFrame:
    """A frame with rows counted from 1 and distinct text for column names. A named index becomes a column."""
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    frame = pd.DataFrame(frame, copy=False).set_axis(pd.RangeIndex(1, len(frame) + 1))
    names = distinct_names(str(name) for name in frame.columns)
    return frame if names == list(frame.columns) else frame.set_axis(names, axis="columns")


def distinct_names(names: Iterable[str]) -> list[str]:
    """Number the repeats: flow, flow (2)."""
    result: dict[str, None] = {}
    for name in names:
        free, count = name, 1
        while free in result:
            count += 1
            free = f"{name} ({count})"
        result[free] = None
    return list(result)


def _texts(column: pd.Series) -> list[str]:
    return ["" if empty else _text(value) for value, empty in zip(column.tolist(), column.isna().tolist(), strict=True)]


def _text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return str(value).removesuffix(" 00:00:00") if isinstance(value, datetime) else str(value).strip()
