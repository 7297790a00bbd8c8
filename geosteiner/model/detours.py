"""What it would cost to take a line through each place."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import pyproj
    from affine import Affine

    from .arrays import Array

BANDS = (0.01, 0.05)  # the shares of a line's cost that maps show
EXACT_UP_TO = 0.1  # of a line's cost


@dataclass(frozen=True, eq=False)
class DetourCosts:
    """A raster of the least extra cost of taking some line through each cell. As an array it is `values`.

    Attributes
    ----------
    values : array
        Money, by row and column. It is NaN where no line can go.
    shares : array
        The least extra cost as a share of the cost of the line that would move. Over 0.1 it may be too high.
    transform : Affine
        From (column, row) to the network's CRS.
    crs : CRS
    """

    values: Array
    shares: Array
    transform: Affine
    crs: pyproj.CRS

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.values, dtype, copy=copy)
