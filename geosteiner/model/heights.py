"""The heights of a study's sites and of the ground between them, in metres."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    from .arrays import Floats, Ints
    from .cells import Cells


class Elevation(Protocol):
    """An elevation model, read at places in the study's CRS. Ground runs straight between the cells' centres."""

    name: str  # for messages
    cell_m: float

    @property
    def cells(self) -> Cells:
        """The heights on their own grid."""

    def at(self, xy: Floats) -> Floats:
        """NaN where it has no data."""

    def kinks(self, starts: Floats, ends: Floats) -> tuple[Ints, Floats]:
        """Where straight steps pass a row or a column of cell centres: each step, and the share of the way."""


@dataclass(frozen=True, eq=False)
class Heights:
    terminals: Floats
    sinks: Floats  # NaN for a line or a polygon that is joined at the ground's own height
    ground: Elevation | None = None
