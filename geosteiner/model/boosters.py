"""The pumps or compressors that a study offers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from ..errors import InputError
from . import mention, units, values

EFFICIENCY = 0.75


@dataclass(frozen=True, eq=False)
class Boosters:
    """Pumps or compressors that the search may place along the lines.

    Parameters
    ----------
    cost : float
        Money for each booster.
    cost_per_kw : float
        Money for each kW of its power.
    efficiency : float or str
        Of the machine and its drive, such as 0.75 or `"75%"`.
    max_ratio : float, optional
        The most absolute pressure at its outlet, as a multiple of that at its inlet.
    at : path or GeoDataFrame, optional
        The points, lines or areas at which alone one may stand. It sets the option `boosters_at`.

    Examples
    --------
    >>> Boosters(60_000, cost_per_kw=1500, efficiency="70%").describe()
    {'cost': 60000.0, 'cost_per_kw': 1500.0, 'efficiency': 0.7}
    """

    cost: float
    cost_per_kw: float = 0.0
    efficiency: float = EFFICIENCY
    max_ratio: float | None = None
    at: Any = None

    def __post_init__(self) -> None:
        parsed = {key: values.not_negative(getattr(self, key), _called(key)) for key in ("cost", "cost_per_kw")}
        parsed["efficiency"] = units.share(self.efficiency, _called("efficiency"), 1.0)
        if self.max_ratio is not None:
            parsed["max_ratio"] = values.number(self.max_ratio, _called("max_ratio"))
            if parsed["max_ratio"] <= 1:
                raise InputError(f"{_called('max_ratio')} must be above 1, such as 3, not {parsed['max_ratio']:g}.")
        for key, value in parsed.items():
            object.__setattr__(self, key, value)

    def describe(self) -> dict[str, float]:
        """The mapping that stands for this, but for its layer."""
        given = {field.name: getattr(self, field.name) for field in fields(self) if field.name != "at"}
        return {key: value for key, value in given.items() if value is not None}


def read_boosters(value: object, name: str) -> Boosters:
    """`Boosters` from itself, from a mapping, from that mapping as JSON, or from the cost of one."""
    if isinstance(value, Boosters):
        return value
    example = '{"cost": 60000, "cost_per_kw": 1500}'
    if isinstance(value, str) and value.lstrip().startswith("{"):
        value = values.from_json(value, name, example)
    if not isinstance(value, Mapping):
        return Boosters(values.quantity(value, name, {"": 1.0}, f"the cost of one, or such as {example}"))
    given, keys = (
        {str(key): one for key, one in value.items() if one is not None},
        [one.name for one in fields(Boosters)],
    )
    for key in given.keys() - set(keys):
        raise InputError(f'{name} has no "{key}".{values.suggestion(key, keys)} It takes {", ".join(keys)}.')
    if "cost" not in given:
        raise InputError(f"{name} has no cost.", remedy=f"Give the money for each booster, as in {example}.")
    return Boosters(**given)


def _called(key: str) -> str:
    return f"The {key} of {mention.option('boosters')}"
