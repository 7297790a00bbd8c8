"""A table of the report, and the kinds of cell that it holds."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from .. import wording
from ..mapdata import positions

if TYPE_CHECKING:
    from ....model.network import Network

MOST_ROWS = 5000
MOST_PRINTED = 60  # of a table that is not folded
MOST_UNFOLDED = 300  # of a table that is unfolded for printing


class Bar(NamedTuple):
    """A cell that is drawn. `share` and `mark` run from 0 to 1."""

    share: float
    tone: str = ""
    mark: float | None = None


class Link(NamedTuple):
    """A cell that shows a feature on the map: a "node", a "line", or a row of a table of marks."""

    text: str
    kind: str
    at: int


Cell = str | Bar | Link


@dataclass
class Section:
    title: str
    columns: list[str]
    rows: list[Sequence[Cell]]
    note: str = ""
    text_columns: int = 1  # those after them hold figures
    totals: list[Sequence[Cell]] = field(default_factory=list)
    left_off: int = 0
    wide: bool = True
    minor: tuple[int, ...] = ()  # the columns that a phone leaves out
    folded: bool = False
    printed: bool = False  # though it is folded

    @classmethod
    def of(
        cls,
        title: str,
        columns: Mapping[str, Sequence[Cell]],
        *,
        total: Mapping[str, str] | None = None,
        minor: Iterable[str] = (),
        **more: Any,
    ) -> Section:
        """From columns by their headings. A heading in `minor` may be given by its start."""
        rows: list[Sequence[Cell]] = list(zip(*columns.values(), strict=True))
        headings, minor = list(columns), tuple(minor)
        return cls(
            title,
            headings,
            rows[:MOST_ROWS],
            totals=[["Total", *(total.get(heading, "") for heading in headings[1:])]] if total else [],
            left_off=max(len(rows) - MOST_ROWS, 0),
            minor=tuple(at for at, heading in enumerate(headings) if heading.startswith(minor)),
            **more,
        )


def figures(network: Network, rows: pd.DataFrame, names: Iterable[str]) -> dict[str, list[str]]:
    """Those of our columns that the rows have a value in, by their headings."""
    found = {wording.title(network, one): wording.figures(network, one, rows[one]) for one in names if one in rows}
    return {heading: texts for heading, texts in found.items() if any(texts)}


def sums(network: Network, rows: pd.DataFrame, names: Iterable[str]) -> dict[str, str]:
    """The totals of some columns, with as many decimals as the rows have."""
    return {
        wording.title(network, one): wording.figures(network, one, pd.Series([rows[one].sum()]), like=rows[one])[0]
        for one in names
        if one in rows
    }


def node_links(network: Network, ids: pd.Series) -> list[Cell]:
    names = wording.node_names(network)
    return [Link(names[at], "node", at) if at >= 0 else "" for at in positions(ids, network.nodes["node_id"])]


def line_links(network: Network, ids: pd.Series) -> list[Cell]:
    found = zip(ids.tolist(), positions(ids, network.lines["line_id"]), strict=True)
    return [Link(f"Line {wording.cell(line)}", "line", at) if at >= 0 else "" for line, at in found]
