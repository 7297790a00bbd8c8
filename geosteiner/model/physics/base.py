"""What all kinds of physics share."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any, ClassVar

from ...errors import InputError
from .. import mention, values
from ..unit_names import flow_unit_among

DIRECTIONS = ("gathering", "distribution")


@dataclass(frozen=True, kw_only=True)
class Physics:
    """The base of `Gas`, `Liquid`, `Heat` and `Electricity`. Values stay as they were written."""

    kind: ClassVar[str]
    flow_units: ClassVar[Mapping[str, object]]

    direction: str | None = None
    flow_unit: str | None = None

    def __post_init__(self) -> None:
        self._need("direction", '"gathering" (toward the sink) or "distribution"')
        self._need("flow_unit", f"the unit of the flows, one of {', '.join(self.flow_units)}")
        object.__setattr__(self, "direction", values.choice(self.direction, mention.option("direction"), DIRECTIONS))
        object.__setattr__(self, "flow_unit", flow_unit_among(self.flow_unit, self._unit_name(), self.flow_units))

    @property
    def sign(self) -> float:
        """1 where pressure or voltage rises away from the sink, and -1 where it falls."""
        return 1.0 if self.direction == "gathering" else -1.0

    def describe(self) -> dict[str, Any]:
        """The mapping that stands for this."""
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        return {"kind": self.kind, **{key: value for key, value in given.items() if value is not None}}

    def __repr__(self) -> str:
        given = ", ".join(f"{key}={value!r}" for key, value in self.describe().items() if key != "kind")
        return f"{type(self).__name__}({given})"

    def _unit_name(self) -> str:
        return f"The {mention.option('flow_unit')} of {self.kind}"

    def _need(self, key: str, what: str) -> None:
        if getattr(self, key) is None:
            raise InputError(f"The physics of {self.kind} needs {mention.option(key)}: {what}.")

    def _parse(self, parser: Callable[[object, str], object], *keys: str) -> None:
        for key in keys:
            if getattr(self, key) is not None:
                object.__setattr__(self, key, parser(getattr(self, key), mention.option(key)))

    def _default(self, **defaults: object) -> None:
        """Write down the limits that are not given, so that a saved network keeps them."""
        for key, value in defaults.items():
            if getattr(self, key) is None:
                object.__setattr__(self, key, value)
