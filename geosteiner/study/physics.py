"""A study's physics, joined with its price list and with the fields of its sites."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from ..costs.catalogue import CatalogueCost, building_columns, shared_prices
from ..costs.columns import CABLE_COLUMNS, PIPE_COLUMNS
from ..costs.published import CO2_UNBOOSTED_M, presets
from ..errors import InputError, first_few
from ..formats.layers import Layer
from ..formats.quantities import check_pressure_unit
from ..model import mention
from ..model.arrays import Floats
from ..model.notice import Notice
from ..model.physics import Electricity, Heat, Physics, Piped
from ..model.study import Study
from ..model.unit_names import LENGTH, is_same_flow, split_name
from ..model.values import spelled
from ..physics.circuit import Model
from ..physics.heat import HeatSystem
from ..physics.pipes import PipeSystem
from ..physics.power import PowerSystem
from ..physics.sizes import sizes_of
from .cables import check_charging, check_voltage

_HEIGHTS = re.compile(r"(ground|site|terrain)?(elev|elevation|alt|altitude)(asl|msl|amsl)?|z|groundlevel|h(ö|oe)he")
LEVEL_M = 1.0  # ground is level if its heights differ by no more


def physics_model(study: Study, terminals: Layer, sinks: list[Layer]) -> Model | None:
    """The equations of a study that has physics. Adds to the warnings of one that has only the columns for it."""
    physics, cost, given = study.options.physics, study.cost, study.options.cost
    name = f"The price list {Path(given).name}" if isinstance(given, str) else "The price list"
    if isinstance(given, str) and cost in presets.values() and given.lower().startswith("preset:"):
        name = f"The preset {given.partition(':')[2]}"
    if physics is None:
        if isinstance(cost, CatalogueCost):
            _without_physics(study, cost, name)
        return None
    if not isinstance(cost, CatalogueCost):
        columns = (
            "r_ohm_per_km, x_ohm_per_km, max_current_a"
            if physics.kind == "electricity"
            else "diameter_mm, roughness_mm"
        )
        raise InputError(
            f"{spelled('physics')} chooses among sizes, so {spelled('cost')} must be a price list with the columns "
            f"name, cost_per_km, {columns}. {mention.command('presets')} lists some published ones."
        )
    _check_units(physics, cost, name)
    building = building_columns(cost, study.options.material_share or 0.0)
    sizes = sizes_of(
        physics,
        cost.sizes,
        cost.properties,
        study.options.max_runs or 1,
        name,
        building,
        shared_prices(cost, study.options.shared_per_km),
    )
    if isinstance(physics, Electricity):
        check_voltage(physics, cost, name)
        check_charging(physics, cost, name, study)
        return PowerSystem(physics, sizes, study.options.derating)
    if physics.kind == "liquid" and study.options.elevation is None and study.options.elevation_field is None:
        _refuse_unused_heights([terminals, *sinks])
    piped, boosters = physics.as_liquid() if isinstance(physics, Heat) else physics, study.options.boosters
    at_sinks = np.concatenate([_pressures(piped, "sink_pressure", layer) for layer in sinks])
    at_terminals = _pressures(piped, "terminal_pressure", terminals)
    if isinstance(physics, Heat):
        return HeatSystem(physics, sizes, at_sinks, at_terminals, boosters)
    return PipeSystem(physics, sizes, at_sinks, at_terminals, boosters)


def _refuse_unused_heights(layers: list[Layer]) -> None:
    """A liquid is not designed for level ground where the sites' own fields show that it is not level."""
    fields = [(layer, field) for layer in layers for field in layer.fields if _is_height(field)]
    columns = [(layer, field, layer.typed_field(field)) for layer, field in fields]
    known = [(layer, field, cells.dropna()) for layer, field, cells in columns if cells.dtype.kind in "iuf"]
    heights = [height for _, _, cells in known for height in cells]
    if heights and max(heights) - min(heights) > LEVEL_M:
        layer, field, _ = known[0]
        raise InputError(
            f'{layer.name} has heights in "{field}", which no option uses, and a liquid\'s pressure depends on them.',
            remedy=f"Name that field with {spelled('elevation_field')}, or give a model with "
            f"{spelled('elevation')}. If it "
            "holds something else, rename it.",
        )


def _is_height(field: str) -> bool:
    rest, unit = split_name(field, [LENGTH])
    return bool(_HEIGHTS.fullmatch("".join(rest)) or (unit and "sl" in unit.name))


def _without_physics(study: Study, cost: CatalogueCost, name: str) -> None:
    columns = first_few([f'"{column}"' for column in cost.properties if column in PIPE_COLUMNS + CABLE_COLUMNS])
    if np.isinf(cost.sizes[-1][1]):
        raise InputError(
            f'{name} has sizes with no "capacity".',
            remedy=f"Give each the most flow that it carries, or give "
            f"{spelled('physics')}, which works that out from {columns}.",
        )
    if cost == presets["co2-pipeline"] and (far_m := _farthest_m(study)) > CO2_UNBOOSTED_M:
        study.warnings.append(
            Notice(
                f"The capacities of the CO2 preset need a booster about every {CO2_UNBOOSTED_M / 1000:g} km, and a "
                f"terminal lies {far_m / 1000:,.0f} km from its nearest sink. No booster is priced.",
                f"To size the pipes and place the pumps, give {spelled('physics')} and {spelled('boosters')}.",
            )
        )
    if columns and cost not in presets.values():
        study.warnings.append(
            f"{name} has {columns}, which only {spelled('physics')} reads. Without it, sizes are chosen by capacity "
            "alone, and neither pressure nor voltage is checked."
        )


def _farthest_m(study: Study) -> float:
    return float(study.terminals.distance(study.sinks.union_all()).max())


def _check_units(physics: Physics, cost: CatalogueCost, name: str) -> None:
    if cost.flow_unit and not is_same_flow(cost.flow_unit, str(physics.flow_unit)) and np.isfinite(cost.sizes[0][1]):
        raise InputError(
            f"{name} gives capacities in {cost.flow_unit}, but the {mention.option('flow_unit')} of the physics is "
            f'{physics.flow_unit}. Bring both to one unit, or remove the column "capacity", which physics does '
            "not need."
        )


def _pressures(physics: Piped, key: str, layer: Layer) -> Floats:
    """Each site's pressure in the unit given; NaN if there is none."""
    given = physics.pressure(key)
    if given is None or given.field is None:
        return np.full(len(layer), np.nan if given is None else given.amount)
    check_pressure_unit(layer, given.field, given.unit, key)
    amounts = layer.numbers(given.field)
    if not np.isfinite(amounts).all():
        mend = f"Give each its {key} in {given.unit}."
        raise layer.fault(~np.isfinite(amounts), f'no pressure in "{given.field}"', mend)
    return amounts
