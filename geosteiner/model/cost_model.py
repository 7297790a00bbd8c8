"""What every cost model answers."""

from __future__ import annotations

import json
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any, ClassVar

from ..errors import InputError

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import ArrayLike

    from .arrays import Array, Floats
    from .prices import Prices


@dataclass(frozen=True, kw_only=True)
class CostModel(ABC):
    """The base of the cost models. Its keywords are common to them all.

    Parameters
    ----------
    per_line : float
        Money for each line built, whatever its length. The `per_line` option of a design replaces it.
    currency, flow_unit, source : str, optional
        Labels for the summary and the report. Nothing is converted.
    relative : bool
        The costs only compare designs, and are never shown as money.
    """

    kind: ClassVar[str]

    per_line: float = 0.0
    currency: str | None = None
    flow_unit: str | None = None
    source: str | None = None
    relative: bool = False

    def __post_init__(self) -> None:
        self._check_amounts("per_line")
        for name in ("currency", "flow_unit", "source"):
            if not isinstance(getattr(self, name), str | None):
                raise InputError(f"The {name} of a cost must be text, not {getattr(self, name)!r}.")
        if not isinstance(self.relative, bool):
            raise InputError(f"A cost's relative must be true or false, not {self.relative!r}.")

    @abstractmethod
    def per_km(self, flows: ArrayLike) -> Floats:
        """The price of one km of line on ground of multiplier 1, for each flow."""

    @abstractmethod
    def prices(self) -> Prices:
        """The model as the data that the solver takes."""

    @property
    @abstractmethod
    def concave(self) -> bool:
        """Whether each further unit of flow costs no more than the one before."""

    @abstractmethod
    def __str__(self) -> str:
        """The model in a few words."""

    def describe(self) -> dict[str, Any]:
        """Plain JSON values from which `from_description` rebuilds the model."""
        return {"kind": self.kind, "text": str(self), **json.loads(json.dumps(asdict(self)))}

    def line_prices(self, flows: ArrayLike, data: Array) -> Floats:
        """As `per_km`, for lines whose LINE records may settle their sizes."""
        return self.per_km(flows)

    def line_columns(self, flows: ArrayLike, data: Array | None = None) -> dict[str, Array]:
        """Further columns for lines that carry these flows."""
        return {}

    def warnings(self, flows: ArrayLike) -> list[str]:
        """Doubts about using the model for terminals with these flows."""
        return []

    def quantities(
        self, lines: pd.DataFrame, per_line: float | None = None, data: Array | None = None
    ) -> pd.DataFrame | None:
        """The bill of quantities for priced lines, or None if the model has no sizes.

        `per_line` is the charge that the lines' costs include, where that is not the model's own.
        """
        return None

    def _check_amounts(self, *names: str) -> None:
        for name in names:
            object.__setattr__(self, name, amount(getattr(self, name), f"The {name} of a {self.kind} cost"))

    def _times_flow(self) -> str:
        return f"× flow in {self.flow_unit}" if self.flow_unit else "× flow"

    def _per_km(self) -> str:
        return f"{self.currency} per km" if self.currency else "per km"


def amount(value: object, what: str) -> float:
    """`value` as a float, if it is a finite number of 0 or more."""
    if isinstance(value, bool) or not isinstance(value, Real) or value < 0 or not value < 1e100:
        raise InputError(f"{what} must be a finite number of 0 or more, not {value!r}.")
    return float(value)


def rows_of(rows: Any, what: str, columns: tuple[str, ...]) -> list[tuple[Any, ...]]:
    """A sequence of rows, or a DataFrame with these columns, as tuples."""
    wanted = f"{what} must be a list of ({', '.join(columns)})"
    if hasattr(rows, "columns"):
        if not set(columns) <= set(rows.columns):
            raise InputError(f"{wanted}, or a table with those columns, not with {list(rows.columns)}.")
        rows = rows[list(columns)].itertuples(index=False)
    if isinstance(rows, str) or not isinstance(rows, Iterable):
        raise InputError(f"{wanted}, not {rows!r}.", remedy="To use a file, give its path as the cost.")
    checked = []
    for row in rows:
        cells = tuple(row) if isinstance(row, Iterable) and not isinstance(row, str) else ()
        if len(cells) != len(columns):
            raise InputError(f"{wanted}, but one of them is {row!r}.")
        checked.append(cells)
    return checked


def figure(value: float) -> str:
    """A number for prose: '221,000', '0.335', '1.25e-07'."""
    return f"{value:,.0f}" if math.isfinite(value) and 1e5 <= abs(value) < 1e15 else f"{value:,.6g}"
