"""The base of the sources, and the forms in which a layer may be given."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any, Self, TypeAlias

from ...errors import InputError
from .. import mention, values

if TYPE_CHECKING:
    import pandas as pd
    import pyproj


FilePath: TypeAlias = "str | os.PathLike[str]"
LayerLike: TypeAlias = "FilePath | pd.DataFrame | pd.Series"
CRSLike: TypeAlias = "str | int | pyproj.CRS"


@dataclass(frozen=True, eq=False)
class Source:
    """What the kinds of source share."""

    source: Any

    @classmethod
    def of(cls, given: object, name: str = "") -> Self:
        """A source of this kind from itself, from a path or frame, or from a mapping of `source` and rules."""
        if isinstance(given, cls):
            return given
        if isinstance(given, Source):
            raise InputError(f"{name or 'This layer'} takes {cls.__name__}(...), not {type(given).__name__}(...).")
        if not isinstance(given, Mapping):
            return cls(given)
        known = [field.name for field in fields(cls)]
        for key in given:
            if key not in known:
                hint = values.suggestion(str(key), known) or f" It takes {', '.join(known)}."
                raise InputError(f'{name or cls.__name__} has no rule "{key}".{hint}')
        if "source" not in given:
            raise InputError(f"{name or cls.__name__} names no file.", remedy='Add source = "...".')
        return cls(**given)

    @classmethod
    def several(cls, given: object, name: str = "") -> tuple[Self, ...]:
        """The sources in a list, or one alone. Where a `source` is itself a list, its files share the rules."""
        sources = [cls.of(one, name) for one in values.listed(given)]
        found = tuple(replace(one, source=file) for one in sources for file in values.listed(one.source))
        if any(isinstance(one.source, list | tuple | Mapping | Source) for one in found):
            raise InputError(f"{name or cls.__name__} has a list within a list.", remedy="Give one list of layers.")
        return found

    @property
    def path(self) -> str | None:
        """The file as given, with any `:layer`; None for something in memory."""
        return os.fsdecode(self.source) if isinstance(self.source, str | os.PathLike) else None

    def as_json(self) -> dict[str, Any]:
        """The absolute path and the rules that were given. A source in memory has `source` None and `in_memory`."""
        record: dict[str, Any] = {"source": None, "in_memory": True}
        if self.path is not None:
            record = {"source": os.path.abspath(os.path.expanduser(self.path))}
        for field in fields(self)[1:]:
            value = getattr(self, field.name)
            if value is None or value is False:
                continue
            if field.name == "assume_crs":
                value = str(value)
            record[field.name] = list(value) if isinstance(value, tuple) else "inf" if value == math.inf else value
        return record

    def _check(self, **parsers: Callable[[Any, str], object]) -> None:
        for name, parse in parsers.items():
            if getattr(self, name) is not None:
                object.__setattr__(self, name, parse(getattr(self, name), mention.rule(name)))
