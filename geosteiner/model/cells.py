"""What is asked of a raster."""

from __future__ import annotations

from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    import numpy as np
    import pyproj
    from affine import Affine
    from numpy.typing import NDArray


class Cells(Protocol):
    """A raster of multipliers or of heights, on its own grid and in its own CRS, read by windows."""

    name: str  # for messages
    crs: pyproj.CRS
    transform: Affine  # (column, row) to the raster's CRS
    shape: tuple[int, int]  # rows, columns

    def read(self, rows: slice, columns: slice, out: NDArray[np.float32] | None = None) -> NDArray[np.float32]:
        """A window inside the raster. Multipliers are above 0, and inf on no-go ground. `out` may be a view."""

    def files(self) -> list[str]:
        """All files that the cells come from, such as a VRT's tiles."""
