"""The values of the options."""

import os
from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

from .. import values
from ..sources import Source
from .combinations import check_combinations
from .groups import OPTIONS, DesignOptions, declared


class Options(SimpleNamespace):
    """An attribute for each option, as its parser gives it: distances in metres and times in seconds.

    One that is not given has its default, which for most is None.
    """

    def __init__(self, **parsed: object) -> None:
        super().__init__(**{name: option.default for name, option in OPTIONS.items()} | parsed)
        check_combinations(vars(self))

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, object], group: type = DesignOptions) -> "Options":
        """Parse the keywords of a call that takes the options in `group`.

        Raises
        ------
        TypeError
            For a keyword that is no option, as any Python function would.
        InputError
            For a value that cannot be used.
        """
        known = declared(group)
        for name in keywords:
            if name not in known:
                raise TypeError(f"Unexpected keyword argument {name!r}.{values.suggestion(name, known)}")
        given = {name: value for name, value in keywords.items() if value is not None and name in OPTIONS}
        return cls(**{name: known[name].read(value, name) for name, value in given.items()})

    @property
    def branches_at_sites(self) -> bool:
        """Whether lines may branch only at terminals and sinks. Strings have no junctions either."""
        return bool(self.junctions == "sites" or self.max_branches == 1)

    def as_json(self) -> dict[str, Any]:
        """The options that are set, as plain values. A layer is its file's name; `Study.inputs` has its rules."""
        given = {name: getattr(self, name) for name in OPTIONS if name != "progress"}
        if self.norm is not None:
            p, bearing, ratio = self.norm
            given["norm"] = f"p:{p!r}" if ratio == 1 else f"ellipse:{bearing!r},{ratio!r}"
        if self.cost is not None and not isinstance(self.cost, str):
            given["cost"] = repr(self.cost)
        if self.physics is not None:
            given["physics"] = self.physics.describe()
        given |= {name: given[name][0] for name in ("cost_raster", "along", "elevation") if len(given[name] or ()) == 1}
        return {name: _plain(value) for name, value in given.items() if value is not None}


def _plain(value: object) -> object:
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Source):
        return "in memory" if value.path is None else os.path.basename(value.path)
    return value
