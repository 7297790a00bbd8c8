"""The upper level of a network, as a planner gives it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..errors import InputError
from . import values


class Level:
    """The stations at which a network's lines end, and the lines that lead from those to the sinks.

    Parameters
    ----------
    stations : path, DataFrame or list of dict
        Their price list, with `name`, `capacity` and `cost`, or such as `"preset:transformer-20kv"`. Under electricity
        it may have `rating_kva` in place of the capacity, and `uk_percent`, `no_load_loss_kw` and `load_loss_kw`.
    at : path or GeoDataFrame, optional
        The points at which alone a station may stand. Without it one may stand at a terminal, or wherever a junction
        may.
    **options
        This level's own, such as `cost`, which it needs, `physics`, `along`, `backup` or another `upper_level`. The
        ground, `along` and `diversity` are inherited unless they are given, and `False` takes one away. Prices and
        limits are not inherited.

    Examples
    --------
    >>> Level("transformers.csv", cost="mv.csv", backup=True).describe()
    {'stations': 'transformers.csv', 'cost': 'mv.csv', 'backup': True}
    """

    def __init__(self, stations: Any, at: Any = None, **options: Any) -> None:
        self.stations, self.at = (values.as_given(one, "") for one in (stations, at))
        self.options = {name: value for name, value in options.items() if value is not None}

    def describe(self) -> dict[str, Any]:
        """The mapping that stands for this."""
        return {"stations": self.stations, **({} if self.at is None else {"at": self.at}), **self.options}

    def __repr__(self) -> str:
        return f"Level({', '.join(f'{name}={values.shown(value)}' for name, value in self.describe().items())})"


def read_level(value: object, name: str) -> Level:
    """A `Level` from itself, from a mapping, or from that mapping as JSON."""
    if isinstance(value, Level):
        return value
    example = '{"stations": "transformers.csv", "cost": "mv.csv"}'
    value = values.from_json(value, name, example) if isinstance(value, str) else value
    if not isinstance(value, Mapping) or value.get("stations") is None:
        raise InputError(f"{name} names no stations.", remedy=f"Give their price list, as in {example}.")
    return Level(**{str(key).replace("-", "_"): one for key, one in value.items()})
