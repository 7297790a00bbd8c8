"""The sinks' capacities in the unit of the flows, from a number or a field that may have a unit of its own."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from ..errors import InputError
from ..formats.layers import Layer
from ..formats.quantities import read_flow_field, stated_unit
from ..model import mention, units, values
from ..model.arrays import Floats
from ..model.physics import Electricity
from ..model.study import Study
from ..model.unit_names import APPARENT_POWER, CURRENT, FLOWS, POWER, Unit, conversion, parse_unit

_BASE_UNITS = {POWER: "W", APPARENT_POWER: "kVA", CURRENT: "A"}
_NUMBER_AND_UNIT = re.compile(r"([\d.,][\d.,_ ]*(?:[eE][-+]?\d+)?)\s*([^\d\s].*)")


class Rating(NamedTuple):
    """`sink_capacity`, with its unit taken off."""

    given: float | str | None
    unit: Unit | None
    study: Study

    @classmethod
    def of(cls, study: Study, sinks: Sequence[Layer]) -> Rating:
        """A field's whole name wins over reading its last word as a unit."""
        given = study.options.sink_capacity
        if not isinstance(given, str) or any(layer.find(given) for layer in sinks):
            return cls(given, None, study)
        match = _NUMBER_AND_UNIT.fullmatch(given.strip())
        first, last = match.groups() if match else given.strip().rpartition(" ")[::2]
        if not first or (unit := parse_unit(last, FLOWS)) is None:
            return cls(given, None, study)
        amount = values.number_or_field(first.strip(), mention.option("sink_capacity"))
        rating = cls(amount, unit._replace(name=last), study)
        return rating if isinstance(amount, str) else rating._replace(given=amount * rating._in_flows(unit))

    def read(self, layer: Layer, field: str) -> Floats:
        unit = self._unit(layer, field)
        if unit is None or (self.unit is None and not isinstance(self.study.options.physics, Electricity)):
            return read_flow_field(layer, field, self.study)
        return layer.numbers(field) * self._in_flows(unit)

    def is_apparent(self, layer: Layer) -> bool:
        """Whether a layer's capacities bound the apparent power, and not the real."""
        if not isinstance(physics := self.study.options.physics, Electricity):
            return False
        unit = self._unit(layer, self.given) if isinstance(self.given, str) and layer.find(self.given) else self.unit
        return unit.dimension != POWER if unit else physics.flow_unit not in units.POWERS

    def _unit(self, layer: Layer, field: str) -> Unit | None:
        stated = stated_unit(layer, field, FLOWS)
        if stated and self.unit and conversion(stated, self.unit) != 1:
            raise InputError(
                f'{values.spelled("sink_capacity")} reads "{field}" of {layer.name} in {self.unit.name}, but that '
                f"field is in {stated.name}.",
                remedy="Leave the unit out, or rename the field.",
            )
        return self.unit or stated

    def _in_flows(self, unit: Unit) -> float:
        """The flow that one `unit` stands for."""
        physics = self.study.options.physics
        name = physics.flow_unit if physics else self.study.cost.flow_unit
        if isinstance(physics, Electricity) and (base := _BASE_UNITS.get(unit.dimension)):
            watts = unit.scale / units.APPARENT_POWERS.get(base, 1.0) * physics.volt_amperes(base)
            return watts / physics.volt_amperes(str(name))
        flows = parse_unit(name, FLOWS) if name else None
        if flows is None or (factor := conversion(unit, flows)) is None:
            raise InputError(
                f"{values.spelled('sink_capacity')} is in {unit.name}, but the flows are in "
                f"{name or 'no stated unit'}.",
                remedy="Give it in the unit of the flows, as a plain number or a field.",
            )
        return factor
