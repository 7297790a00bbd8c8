"""Physics of any kind, from its keys."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import fields

from ...errors import InputError, first_few
from .. import values
from .base import Physics
from .electricity import Electricity
from .fluids import Gas, Liquid
from .heat import Heat

KINDS: dict[str, type[Physics]] = {kind.kind: kind for kind in (Gas, Liquid, Heat, Electricity)}


def read_physics(value: object, name: str = "physics") -> Physics:
    """A kind of physics from itself, from a mapping with `kind`, or from that mapping as JSON."""
    if isinstance(value, Physics):
        return value
    example = '{"kind": "electricity", "direction": "distribution", "flow_unit": "MW", "voltage": "20 kV"}'
    if isinstance(value, str):
        value = values.from_json(value, name, example)
    if not isinstance(value, Mapping):
        raise InputError(
            f"{name} must be a Gas, a Liquid, a Heat, an Electricity or such as {example}, not {values.shown(value)}."
        )
    given = {str(key): item for key, item in value.items() if item is not None}
    kind = KINDS[values.choice(given.pop("kind", None), f"The kind of {name}", tuple(KINDS))]
    keys = [field.name for field in fields(kind)]
    if unknown := [key for key in given if key not in keys]:
        named = first_few([f'"{key}"' for key in unknown])
        hint = values.suggestion(unknown[0], keys)
        raise InputError(f"The {name} of {kind.kind} has no {named}.{hint} It takes {', '.join(keys)}.")
    return kind(**given)
