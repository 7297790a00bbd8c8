"""Tables as CSV files."""

from pathlib import Path
from typing import Any

import pandas as pd

from ...costs import CatalogueCost, LinearCost
from ...costs.catalogue import SIZE_COLUMNS
from ...formats import numerals
from ...formats.prices import LABELS, POINT_COLUMNS
from ...model.cost_model import CostModel

TEMPLATE_FLOW = 1000.0  # where a straight line of prices gets its second point


def write_csv(frame: pd.DataFrame, file: Path) -> None:
    """Write a table for a spreadsheet. An apostrophe goes before any text that would run there as a formula."""

    def inert(value: object) -> object:
        is_formula = isinstance(value, str) and value.startswith(tuple("=+-@\t\r"))
        return f"'{value}" if is_formula and not numerals.PLAIN.fullmatch(str(value).removesuffix("%")) else value

    texts = {name: column.map(inert) for name, column in frame.items() if column.dtype.kind == "O"}
    safe = frame.assign(**texts).rename(columns=inert)
    text = safe.to_csv(index=False, float_format="%.12g", lineterminator="\n")
    file.write_text(text, encoding="utf-8" if text.isascii() else "utf-8-sig")  # the mark is for Excel


def write_rows(rows: list[dict[str, Any]], file: Path) -> None:
    write_csv(pd.DataFrame(rows), file)


def write_price_list(model: CostModel, path: Path) -> None:
    """Write a list of sizes or a linear cost as a CSV that `read_price_list` reads back."""
    if isinstance(model, CatalogueCost):
        table = pd.DataFrame(model.sizes, columns=SIZE_COLUMNS).assign(**model.properties)
        table = table.replace(float("inf"), None).dropna(axis="columns", how="all")
    else:
        assert isinstance(model, LinearCost)
        flows = [0.0, TEMPLATE_FLOW]
        table = pd.DataFrame(zip(flows, model.per_km(flows), strict=True), columns=POINT_COLUMNS)
    for name in ("per_line", *LABELS):
        table[name] = pd.Series([getattr(model, name)])
    table.to_csv(path, index=False, float_format="%.12g")
