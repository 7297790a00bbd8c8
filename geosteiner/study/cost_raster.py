"""A raster's cells as cost multipliers, checked as they are read."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyproj
from affine import Affine
from numpy.typing import NDArray

from ..errors import InputError, counted
from ..formats.rasters import Band
from ..formats.resemblance import resemblance
from ..formats.tiles import open_raster
from ..model import mention
from ..model.arrays import Array
from ..model.sources import Raster
from ..model.values import spelled

Float32s = NDArray[np.float32]

KEPT_CELLS = 16_000_000  # a raster up to this size is read once, checked whole and kept


@dataclass
class CostRaster:
    """A band read as multipliers: what `model.cells.Cells` describes."""

    band: Band
    min_multiplier: float | None = None
    is_penalty: bool = False
    name: str = field(init=False)
    crs: pyproj.CRS = field(init=False)
    transform: Affine = field(init=False)
    shape: tuple[int, int] = field(init=False)
    _kept: Float32s | None = field(default=None, init=False, repr=False)

    @classmethod
    def of(cls, sources: Sequence[Raster], terminals: pyproj.CRS | None) -> CostRaster:
        """Open a raster, or its tiles."""
        if len({source.min_multiplier for source in sources}) > 1:
            raise InputError(
                f"The tiles of the cost raster differ in their {mention.rule('min_multiplier')}.",
                remedy="Give them all the same.",
            )
        return cls(open_raster(sources, terminals), sources[0].min_multiplier)

    def __post_init__(self) -> None:
        band = self.band
        self.name, self.crs, self.transform, self.shape = band.name, band.crs, band.transform, band.shape

    def read(self, rows: slice, columns: slice, out: Float32s | None = None) -> Float32s:
        """The multipliers of a window inside the raster: above 0, and inf on no-go ground. `out` may be a view."""
        (top, bottom), (left, right) = self.band.bounds(rows, columns)
        if out is None:
            out = np.empty((bottom - top, right - left), np.float32)
        if self._kept is not None:
            out[...] = self._kept[rows, columns]
            return out
        for start, strip in self._checked_strips(rows, columns):
            out[start : start + len(strip)] = strip
        return out

    def files(self) -> list[str]:
        return self.band.files()

    def _checked_strips(self, rows: slice, columns: slice) -> Iterator[tuple[int, Float32s]]:
        (top, bottom), (left, right) = self.band.bounds(rows, columns)
        count, first = 0, (0, 0, 0.0)
        for start, strip in self.band.strips(rows, columns, np.float32):
            if self.min_multiplier is not None:
                np.maximum(strip, self.min_multiplier, out=strip)
            low = strip <= 0
            if not count and low.any():
                row, column = divmod(int(low.argmax()), strip.shape[1])
                first = top + start + row, left + column, float(strip[row, column])
            count += int(np.count_nonzero(low))
            strip[np.isnan(strip)] = np.inf
            yield start, strip
        if count:
            row, column, value = first
            x, y = self.band.place(row + 0.5, column + 0.5)
            scope = "" if (bottom - top, right - left) == self.shape else " in the study area"
            looks = resemblance(self.name, self._sample(rows, columns), self.band.has_palette)
            if self.is_penalty:
                raise InputError(
                    f"{self.name} has {counted(count, 'cell')} of 0 or less{scope}, such as {value:g} at "
                    f"({x:.10g}, {y:.10g}). A penalty is a multiplier, which is 1 where there is none.",
                    remedy=f"If those cells have none, give the raster the rule {mention.rule('nodata')} = "
                    f"{self.band.stored(row, column):.10g}.",
                )
            raise InputError(
                f"{self.name} has {counted(count, 'cell')} of 0 or less{scope}, such as {value:g} at "
                f"({x:.10g}, {y:.10g}). That could mean no-go or very cheap. For no-go, set "
                f"{spelled('nodata', f'{self.band.stored(row, column):.10g}')}; for cheap, set "
                f"{spelled('min_multiplier', '0.1')}. {looks or ''}".strip()
            )

    def _sample(self, rows: slice, columns: slice) -> Array:
        """Up to 512 x 512 cells from the middle of a window."""
        middle = [(start + stop) // 2 for start, stop in self.band.bounds(rows, columns)]
        window = [slice(max(at - 256, 0), at + 256) for at in middle]
        return self.band.values(*window) if self._kept is None else self._kept[tuple(window)]

    def survey(self, rows: slice, columns: slice, *, thorough: bool) -> list[str]:
        """Check the cells round the sites, and give any warnings. A large raster is scanned only if `thorough`."""
        self.band.bounds(rows, columns)
        if self.shape[0] * self.shape[1] <= KEPT_CELLS:
            self._kept = self.read(slice(None), slice(None))
            if not np.isfinite(self._kept.min()):
                raise InputError(
                    f"Every cell of {self.name} is nodata{'' if self.is_penalty else ', so all of it is no-go'}."
                )
        elif thorough:
            for _ in self._checked_strips(rows, columns):
                pass
        looks = resemblance(self.name, self._sample(rows, columns), self.band.has_palette)
        return [looks] if looks else []
