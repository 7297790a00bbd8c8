"""The comparison of alternatives, laid out for an application, and its workbook."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...model.columns import PENALTIES
from ...model.network import Network

DECIMALS = {"km": 2, "%": 1}


class Compared(NamedTuple):
    item: str
    unit: str
    values: list[float]  # of each alternative
    decimals: int


def subjects(comparison: pd.DataFrame) -> Iterator[tuple[str, list[Compared]]]:
    """Each subject with its rows. Penalties have no unit, so that nobody adds them to the cost."""
    for subject, rows in comparison.groupby("subject", sort=False):
        figures = rows.drop(columns=["subject", "item", "unit"]).to_numpy(float)
        own = zip(rows["item"], rows["unit"].mask(rows["item"] == PENALTIES, ""), figures, strict=True)
        yield subject, [Compared(item, unit, row.tolist(), _decimals(unit, row)) for item, unit, row in own]


def _decimals(unit: str, values: np.ndarray) -> int:
    known = np.abs(values[np.isfinite(values)])
    return DECIMALS.get(unit, 0 if (known % 1 == 0).all() or known.max() >= 1000 else 3)


def meaning(networks: Mapping[str, Network]) -> str:
    """What a reader must know to judge the table."""
    summary = next(iter(networks.values())).summary
    return (
        f"Lines count as apart where they are over {summary['alternative']['apart_m']:,.0f} m from those of every "
        "earlier alternative. Extra cost is against A."
        + " Penalties steer the routes and set their order, but nobody pays them."
        * ("penalties" in summary)
    )


def write_comparison(comparison: pd.DataFrame, networks: Mapping[str, Network], file: Path) -> None:
    """One sheet that prints on a page's width."""
    from .workbook import HEADING, new_book, number_format, write_cell

    summary, last = next(iter(networks.values())).summary, len(networks) + 1
    with new_book(file) as (book, style):
        page, at = book.add_worksheet("Comparison"), 0
        page.write_row(0, 0, ["Alternative", "Unit"], style(**HEADING))
        page.write_row(0, 2, list(networks), style(**HEADING, align="right"))
        for subject, rows in subjects(comparison):
            shaded = style(bold=True, bg_color="#e6eaee", num_format="@")
            page.write_row(at := at + 1, 0, [""] * (last + 1), shaded)
            write_cell(page, at, 0, subject, shaded, style)
            for item, unit, values, decimals in rows:
                write_cell(page, at := at + 1, 0, item, style(num_format="@", indent=1, text_wrap=True), style)
                write_cell(page, at, 1, unit, style(num_format="@"), style)
                for column, value in enumerate(values, 2):
                    write_cell(page, at, column, value, style(num_format=number_format(unit, decimals, 0)), style)
        wrapped = style(num_format="@", text_wrap=True, valign="top", italic=True)
        made = f"Costs are a planning estimate, and routes are not surveyed. Made with geosteiner {summary['version']}."
        notes = [meaning(networks), f"Prices: {summary['cost_model']['text']}.", made]
        for row, note in enumerate(notes, at + 2):
            page.merge_range(row, 0, row, last, "", wrapped)
            page.set_row(row, min(15 * (1 + len(note) // (40 + 14 * len(networks))), 400))
            write_cell(page, row, 0, note, wrapped, style)
        for first, final, width in ((0, 0, 42), (1, 1, 9), (2, last, 15)):
            page.set_column(first, final, width)
        page.freeze_panes(1, 2)
        page.fit_to_pages(1, 0)
        page.repeat_rows(0)
