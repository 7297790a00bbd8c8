"""Lengths, flows, pressures and money from a field, in the unit that the field's name or its table states."""

import math
from collections.abc import Collection

from ..errors import InputError
from ..model import mention, units
from ..model.arrays import Floats
from ..model.study import Study
from ..model.unit_names import (
    APPARENT_POWER,
    FLOWS,
    LENGTH,
    POWER,
    PRESSURE,
    Unit,
    conversion,
    parse_unit,
    split_money,
    split_name,
    split_rate,
)
from ..model.values import spelled
from .tables import Table

MOST_PEAK_FACTOR = 10.0  # a flow_scale further from 1 than this converts a unit
_OF_CURRENT = {"i", "current", "ampacity", "rating", "capacity", "spare"}


def stated_unit(table: Table, field: str, dimensions: Collection[str]) -> Unit | None:
    """A field's unit of one of these dimensions, by its name or by a column such as `demand_unit`."""
    field = table.require(field)
    rest, unit = split_name(field, dimensions)
    if unit and unit.name == "a" and field[-1] not in ")]" and not _OF_CURRENT.intersection(rest):
        unit = None  # as in load_a and load_b
    general = ("flow_unit", "unit", "units") if POWER in dimensions else ()
    if unit or not (column := table.find(f"{field}_unit", f"{field}_units", *general)):
        return unit and unit._replace(name=_usual_name(unit))
    found = [parse_unit(text, dimensions) for text in dict.fromkeys(table.texts(column)) if text]
    known = list({(one.dimension, one.scale): one for one in found if one}.values())
    if len(known) > 1:
        raise InputError(
            f'{table.name} has both {known[0].name} and {known[1].name} in "{column}".',
            remedy=f'Convert "{field}" to one unit.',
        )
    return known[0] if known and all(found) else None


def _usual_name(unit: Unit) -> str:
    """A unit's usual spelling for a message, where it has one."""
    usual = (one for one in units.FLOW_UNITS if (other := parse_unit(one, FLOWS)) and other[1:] == unit[1:])
    return next(usual, unit.name)


def read_metres(table: Table, field: str, *, lenient: bool = False) -> Floats:
    """A field of lengths or heights; NaN where it is empty."""
    unit = stated_unit(table, field, [LENGTH])
    if unit and unit.name == "in" and field[-1] not in ')]"':
        raise InputError(f'"{field}" of {table.name} may be in inches. End its name in its unit, such as m or inches.')
    return table.numbers(field, lenient=lenient) * (unit.scale if unit else 1.0)


def read_money(table: Table, field: str, currency: str | None) -> Floats:
    """A field of money, such as `capex_keur`, whose currency must be that of the prices; NaN where it is empty."""
    field = table.require(field)
    rest, money = split_money(split_rate(field, (*FLOWS, LENGTH))[0])
    if money.currency and currency and len(currency) == 3 and money.currency != currency.upper():
        raise InputError(
            f'"{field}" of {table.name} is in {money.currency}, but the prices are in {currency}.',
            remedy="Convert it, and rename it.",
        )
    if len(rest) > 1 and rest[-1] in ("m", "mm"):
        raise InputError(
            f'"{field}" of {table.name} may be in millions. End its name in "million" if it is, or else leave out the '
            f'"{rest[-1]}".'
        )
    return table.numbers(field) * money.scale


def read_money_per_flow(table: Table, field: str, study: Study) -> Floats:
    """A field such as `tariff_per_mw`, as money for each unit of the study's flows."""
    unit = split_rate(table.require(field), FLOWS)[1]
    return read_money(table, field, study.cost.currency) / _to_flows(unit, table, field, study)


def read_flow_field(table: Table, field: str, study: Study) -> Floats:
    """A field that is compared with flows, such as a capacity, in the study's unit of flow; NaN where it is empty."""
    return table.numbers(field) * _to_flows(stated_unit(table, field, FLOWS), table, field, study)


def _to_flows(unit: Unit | None, table: Table, field: str, study: Study) -> float:
    declared, scale = _declared_unit(study), study.options.flow_scale
    first = next(iter(study.options.flow_fields), None)
    flows = declared or (split_name(first, FLOWS)[1] if first else None)
    if unit is None or flows is None:
        return 1.0
    start = f'"{field}" of {table.name} is in {unit.name}, but'
    if declared is None and scale is not None:
        if not _converts(scale, flows, unit):
            raise InputError(
                f'{start} "{first}" times {spelled("flow_scale")} is not.',
                remedy="Give it in the unit of the scaled flows, and rename it.",
            )
        return 1.0
    if (factor := conversion(unit, flows)) is None:
        raise InputError(f"{start} the flows are in {flows.name}.", remedy="Convert it to that unit, and rename it.")
    return factor


def check_flow_unit(terminals: Table, field: str, study: Study) -> None:
    """Refuse flows whose stated unit is not that of the physics or the prices, unless `flow_scale` converts it."""
    options, wanted = study.options, _declared_unit(study)
    if wanted is None or not terminals.find(field):
        return
    given = stated_unit(terminals, field, FLOWS)
    if given is None or (factor := conversion(given, wanted)) == 1:
        return
    if options.flow_scale is not None and _converts(options.flow_scale, given, wanted):
        return
    scale = spelled("flow_scale")
    mend = f"set {scale} to {factor:.6g}" if factor else f"give the factor between them as {scale}"
    whose, other = (
        ("physics", f"Set {mention.option('flow_unit')} to {given.name}, or ") if options.physics else ("prices", "")
    )
    raise InputError(
        f'The flows in "{field}" of {terminals.name} are in {given.name}, but the '
        f"{mention.option('flow_unit')} of the {whose} is "
        f"{wanted.name}. {other + mend if other else mend[0].upper() + mend[1:]}.",
        remedy="If the field's name is wrong, rename it.",
    )


def _declared_unit(study: Study) -> Unit | None:
    name = study.options.physics.flow_unit if study.options.physics else study.cost.flow_unit
    return parse_unit(name, FLOWS) if name else None


def _converts(scale: float, given: Unit, wanted: Unit) -> bool:
    """Whether a `flow_scale`, which may also hold a peak factor, takes one unit to another."""
    is_power = {given.dimension, wanted.dimension} == {POWER, APPARENT_POWER}
    factor = given.scale / wanted.scale if is_power else conversion(given, wanted)
    if factor is None:
        return True
    left = abs(math.log(scale / factor))
    return left <= math.log(MOST_PEAK_FACTOR) and (factor == 1 or left < abs(math.log(scale)))


def check_pressure_unit(table: Table, field: str, unit: str, key: str) -> None:
    """Refuse a field of pressures whose stated unit is not the `unit` that the physics gives for it under `key`."""
    stated, (step, datum) = stated_unit(table, field, (PRESSURE, LENGTH)), units.PRESSURES[unit]
    if stated is None or stated.name == "in":  # as in p_in, at the inlet
        return
    is_head = stated.dimension == LENGTH or stated.name in ("mh2o", "mwc")
    scale = 1.0 if is_head and stated.dimension == PRESSURE else stated.scale
    is_same = is_head == (datum == units.HEAD) and math.isclose(scale, step)
    if not is_same or stated.is_absolute not in (None, datum == units.ABSOLUTE):
        raise InputError(
            f'{key} reads "{field}" of {table.name} in {unit}, but that field is in {stated.name}.',
            remedy=f"Give {key} the field's unit, or rename the field.",
        )
