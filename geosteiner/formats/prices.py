"""Price lists as files: a row for each size, or for each point of a piecewise cost."""

import os
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..costs import CatalogueCost, PiecewiseCost
from ..costs.catalogue import SIZE_COLUMNS
from ..costs.columns import BUILDING_COLUMNS, RATED_VOLTAGE, Columns, is_for
from ..errors import InputError
from ..model.arrays import Floats
from ..model.cost_model import CostModel
from ..model.unit_names import FLOWS, is_same_flow, split_name
from ..model.values import spelled
from .quantities import stated_unit
from .tables import Table, read_table

POINT_COLUMNS = ("flow", "cost_per_km")


LABELS = ("currency", "flow_unit", "source")
_CLASS = re.compile(r"^PN\s*(?=\d)|^\d+(?:[.,]\d+)?\s*/\s*(?=\d)", re.IGNORECASE)  # before a rating: PN16, or 12/20 kV


def read_price_list(source: str | os.PathLike[str] | pd.DataFrame, *, for_physics: bool = False) -> CostModel:
    """The model in a CSV, a workbook or a frame. Columns for the whole list, such as `currency`, need one value."""
    table = read_table(source, [*SIZE_COLUMNS, *POINT_COLUMNS])
    if not len(table):
        raise InputError(
            f"{table.name} has no prices.", remedy=f"Give one row for each size: {', '.join(SIZE_COLUMNS)}."
        )
    labels: dict[str, Any] = {name: _only(table, name, table.texts(name)) for name in LABELS if table.find(name)}
    columns = Columns(table.name, table.fields, lambda field: _amounts(table, field, required=False))
    charges, materials = columns.read("per_line"), columns.read("material_per_km")
    if charges:
        labels["per_line"] = _only(table, "per_line", charges.amounts[~np.isnan(charges.amounts)].tolist())
    else:
        columns.refuse_lookalikes("per_line")
    if not (price := columns.read("cost_per_km")):
        columns.refuse_lookalikes("cost_per_km")
    elif not table.find("cost_per_km") and (other := columns.other_price()):
        raise InputError(
            f'{table.name} has both "{price.field}" and "{other}".',
            remedy='Give the whole price in a column "cost_per_km".',
        )
    _amounts(table, price.field if price else "cost_per_km")
    assert price is not None
    stated = [labels.get("currency"), *(one.currency for one in (price, charges, materials) if one)]
    labels["currency"] = _only(table, "currency", [one for one in stated if one])
    prices, capacity = price.amounts.tolist(), columns.capacity()
    flow = next((field for field in table.fields if split_name(field, FLOWS)[0] == ["flow"]), None)
    if field := capacity or flow:
        labels["flow_unit"] = _flow_unit(table, field, labels.get("flow_unit"))
    found = columns.properties(for_physics=for_physics)
    rows: list[Any]
    if flow and not capacity:
        model: Any = PiecewiseCost
        if unused := [name for name in BUILDING_COLUMNS if name in found]:
            raise InputError(
                f'{table.name} has prices by flow, and "{unused[0]}" holds for sizes only.',
                remedy=f"Remove that column; a share of materials can be given with {spelled('material_share')}.",
            )
        rows = list(zip(_amounts(table, flow).tolist(), prices, strict=True))
    else:
        model = CatalogueCost
        names = [" ".join(name.split()) for name in table.texts(table.require("name", "size"))]
        if not all(names):
            raise table.fault(np.array(names) == "", "no name", "Name each size, and remove any row of totals.")
        table.refuse_totals(names, "size", averages=True)
        labels["properties"] = {name: cells.tolist() for name, cells in found.items()}
        capacities = np.full(len(table), np.nan)
        is_physical = any(name not in BUILDING_COLUMNS for name in labels["properties"])
        if capacity or not (is_physical or for_physics):
            capacities = _amounts(table, capacity or "capacity", required=not is_physical)
        elif not is_physical:
            raise InputError(
                f"{table.name} has none of the columns that physics needs: diameter_mm and roughness_mm for pipes, or "
                f"r_ohm_per_km, x_ohm_per_km and max_current_a for cables. Its columns are {', '.join(table.fields)}."
            )
        rows = list(zip(names, capacities.tolist(), prices, strict=True))
    try:
        return model(rows, **labels)  # type: ignore[no-any-return]
    except InputError as error:
        mend = ' If these are sizes, call their column "capacity".' if model is PiecewiseCost else ""
        raise InputError(f"{table.name} cannot be used. {error.notice.marked}{mend}") from None


def _flow_unit(table: Table, field: str, label: str | None) -> str | None:
    """The unit of the list's flows, by its column `flow_unit` or by the name of their own."""
    unit = stated_unit(table, field, FLOWS)
    if unit and label and not is_same_flow(unit.name, label):
        raise InputError(f'{table.name} has "{field}", but its "flow_unit" is {label}.', remedy="Correct one of them.")
    return label or (unit.name if unit else None)


def _amounts(table: Table, column: str, *, required: bool = True) -> Floats:
    if any(is_for(column, name) for name in ("max_pressure_barg", RATED_VOLTAGE)):
        table = replace(
            table, frame=table.frame.assign(**{column: [_CLASS.sub("", one) for one in table.texts(column)]})
        )
    numbers = table.numbers(column)
    if required and np.isnan(numbers).any():
        raise table.fault(np.isnan(numbers), f'nothing in "{column}"', "Fill it in, or remove the row.")
    wrong = np.isinf(numbers) | (numbers < 0)
    if wrong.any():
        raise table.fault(wrong, f'an impossible "{column}"', "Give a finite number of 0 or more.", table.texts(column))
    return numbers


def _only(table: Table, column: str, values: list[Any]) -> Any:
    filled = [value for value in values if value != ""]
    # Case is all that tells mW from MW, so only a currency may vary in it.
    distinct = list({value.upper() if column == "currency" else value: value for value in filled}.values())
    if column == "source":
        return "; ".join(distinct) or None
    if len(distinct) > 1:
        raise InputError(
            f'{table.name} has both {distinct[0]!r} and {distinct[1]!r} in "{column}", which holds for the whole list.',
            remedy="Convert the rows to one of them.",
        )
    return next(iter(distinct), None)
