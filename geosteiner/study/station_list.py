"""The price list of the stations between two levels."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, cast

import numpy as np
import pandas as pd

from ..costs.published_stations import station_preset
from ..errors import InputError
from ..formats.layers import Layer
from ..formats.quantities import read_money, stated_unit
from ..formats.tables import Table, read_table
from ..model.arrays import Floats
from ..model.physics import Electricity
from ..model.station_list import StationList
from ..model.study import Study
from ..model.unit_names import APPARENT_POWER, FLOWS, POWER, split_money, split_name, words_of
from ..model.values import listed
from .percentages import read_percentages
from .ratings import Rating

_CAPACITY = r"(max|flow|rated|nominal)?(capacity|rating|power|size|sn|s|)|maxflow|smax"
_LOSSES = {"no_load_loss_kw": r"(noload|iron|core)loss(es)?|pfe|p0", "load_loss_kw": r"(load|copper)loss(es)?|pcu|pk"}
_UK = r"(uk|vk|(shortcircuit)?impedance(voltage)?)(percent|pct)?"
_UKR = r"[uv]kr(percent|pct)?"
_SIGNS = r"loss|^[uv]k|imped|^p(fe|cu|0|k)"  # of a column that may be meant for one of those
MOST_LOSS = 0.1  # of a rating; more is a slip of the unit


def read_station_list(given: Any, study: Study) -> StationList:
    """Capacities come in the unit of the study's flows."""
    if isinstance(given, str) and given.strip().lower().startswith("preset:"):
        given = station_preset(given)
    is_rows = all(isinstance(row, Mapping) for row in listed(given))
    table = read_table(pd.DataFrame(listed(given)) if is_rows else given, ["name", "capacity", "cost"])
    table = replace(table, name="The price list of the stations") if is_rows or hasattr(given, "columns") else table
    if not len(table):
        raise InputError(f"{table.name} has no stations.", remedy="Give one row for each size: name, capacity, cost.")
    names = _names(table)
    field = _field(table, "capacity", [one for one in table.fields if _is_capacity(one)])
    price = _field(
        table, "cost", [one for one in table.fields if split_money(words_of(one))[0] in (["cost"], ["price"])]
    )
    for other in (one for one in table.fields if one != price and {"cost", "price"} & set(words_of(one))):
        raise InputError(f'{table.name} has both "{price}" and "{other}".', remedy="Give the whole cost in one column.")
    _check_currency(table, study)
    rating, layer = Rating(field, None, study), cast(Layer, table)
    capacities = _usable(table, field, rating.read(layer, field), is_positive=True)
    costs = _usable(table, price, read_money(table, price, study.cost.currency))
    found = StationList(names, capacities, costs, {}, rating.is_apparent(layer), [])
    columns = {"capacity": capacities}
    if isinstance(physics := study.options.physics, Electricity):
        if words_of(field) in (["rating"], ["sn"]) and not stated_unit(table, field, [POWER, APPARENT_POWER]):
            raise InputError(
                f'{table.name} does not say whether it has "{field}" in kVA or in kW.',
                remedy='Call it "rating_kva" or "capacity_kw".',
            )
        kva = physics.volt_amperes(str(physics.flow_unit)) / 1000
        found = replace(found, electric={"rating_kva": capacities * kva, **_electric(table, field, capacities * kva)})
        # A rating holds on the side with more power, which in distribution has the transformer's own losses too.
        factor, ratings = physics.power_factor or 1.0, found.electric["rating_kva"]
        full = ratings * complex(factor, np.sqrt(1 - factor**2)) + found.absorbed_kva(np.arange(len(names)), ratings)
        found = replace(found, capacities=capacities * (ratings / abs(full) if physics.sign < 0 else 1.0))
        columns = found.electric if found.is_apparent else {"capacity_kw": ratings * factor, **found.electric}
        columns = {name: cells for name, cells in columns.items() if found.is_apparent or name != "rating_kva"}
    columns = {name: np.array([float(f"{one:.14g}") for one in cells]) for name, cells in columns.items()}
    source = {"source": table.texts("source")} if table.find("source") else {}
    return replace(found, rows=pd.DataFrame({"name": names, **columns, "cost": costs, **source}).to_dict("records"))


def _names(table: Table) -> list[str]:
    names = [" ".join(name.split()) for name in table.texts(table.require("name", "size"))]
    if (wrong := np.array([not name or names.count(name) > 1 for name in names])).any():
        raise table.fault(wrong, "an empty or repeated name", "Name each size once, and remove any row of totals.")
    table.refuse_totals(names, "size", averages=True)
    return names


def _is_capacity(field: str) -> bool:
    words, unit = split_name(field, FLOWS)
    return bool(re.fullmatch(_CAPACITY, "".join(words))) and (bool(unit) or words not in ([], ["size"], ["s"]))


def _field(table: Table, name: str, fields: list[str]) -> str:
    if len(fields) > 1:
        raise InputError(
            f'{table.name} has both "{fields[0]}" and "{fields[1]}".', remedy="Keep the one that is meant."
        )
    return fields[0] if fields else table.require(name)


def _check_currency(table: Table, study: Study) -> None:
    stated = {text.upper() for text in table.texts("currency") if text} if table.find("currency") else set()
    if study.cost.currency and (others := stated - {study.cost.currency.upper()}):
        raise InputError(
            f"{table.name} is in {min(others)}, but the lines' prices are in {study.cost.currency}.",
            remedy="Convert one of them.",
        )


def _usable(table: Table, field: str, amounts: Floats, *, is_positive: bool = False) -> Floats:
    if (wrong := ~np.isfinite(amounts) | (amounts < 0) | (is_positive & (amounts == 0))).any():
        mend = f"Give a finite number {'above 0' if is_positive else 'of 0 or more'}."
        raise table.fault(wrong, f'no usable "{field}"', mend, table.texts(field))
    return amounts


def _electric(table: Table, capacity: str, kva: Floats) -> dict[str, Floats]:
    found, used = {}, {capacity}
    for name, pattern in _LOSSES.items():
        own = [one for one in table.fields if re.fullmatch(pattern, "".join(split_name(one, [POWER])[0]))]
        if own and (unit := stated_unit(table, field := _field(table, name, own), [POWER, APPARENT_POWER])):
            found[name], used = _usable(table, field, table.numbers(field) * unit.scale / 1000), used | {field}
    if own := [one for one in table.fields if re.fullmatch(_UK, "".join(words_of(one)))]:
        percent = read_percentages(table, field := _field(table, "uk_percent", own), whole=100)
        if (wrong := ~((percent >= 1) & (percent <= 30))).any():
            raise table.fault(wrong, f'no usable "{field}"', "Give percent, such as 4.", table.texts(field))
        found["uk_percent"], used = percent, used | {field}
    if "load_loss_kw" not in found and (
        own := [one for one in table.fields if re.fullmatch(_UKR, "".join(words_of(one)))]
    ):
        percent = _usable(table, field := _field(table, "vkr_percent", own), read_percentages(table, field, whole=100))
        found["load_loss_kw"], used = percent / 100 * kva, used | {field}
    for field in (one for one in table.fields if one not in used and re.search(_SIGNS, "".join(words_of(one)))):
        raise InputError(
            f'{table.name} has a column "{field}" that is not understood.',
            remedy='Call it "uk_percent", "no_load_loss_kw" or "load_loss_kw", in that unit, or remove it.',
        )
    _check_losses(table, found, kva)
    return found


def _check_losses(table: Table, found: dict[str, Floats], kva: Floats) -> None:
    mend = 'Check the unit. For watts, call a column such as "load_loss_w".'
    for name in (name for name in _LOSSES if name in found):
        if (wrong := found[name] > MOST_LOSS * kva).any():
            raise table.fault(wrong, f"a loss of over {MOST_LOSS:.0%} of its rating", mend)
    if "uk_percent" in found and (wrong := found.get("load_loss_kw", 0) > found["uk_percent"] / 100 * kva).any():
        raise table.fault(wrong, "a loss at full load that is more than its short-circuit voltage allows", mend)
