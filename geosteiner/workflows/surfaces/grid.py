"""The cells of a surface."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pyproj
import shapely
from affine import Affine

from ...errors import InputError
from ...formats import crs
from ...formats.rasters import MAX_WINDOW_CELLS, Band
from ...model import mention
from ...model.arrays import Floats

Outline = tuple[Floats, pyproj.CRS]
SLACK = 0.01  # of a cell: an extent that passes an edge by less gets no further row


@dataclass(frozen=True)
class OutputGrid:
    """Square cells, north up."""

    crs: pyproj.CRS
    west: float
    north: float
    size: float
    rows: int
    columns: int

    @property
    def transform(self) -> Affine:
        return Affine(self.size, 0, self.west, 0, -self.size, self.north)

    @property
    def box(self) -> shapely.Polygon:
        return shapely.box(
            self.west, self.north - self.rows * self.size, self.west + self.columns * self.size, self.north
        )

    def centres(self) -> Floats:
        x = self.west + (np.arange(self.columns) + 0.5) * self.size
        y = self.north - (np.arange(self.rows) + 0.5) * self.size
        return np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)

    def split(self, parts: int) -> Self:
        """The same ground with each cell cut into `parts` by `parts`."""
        return type(self)(self.crs, self.west, self.north, self.size / parts, self.rows * parts, self.columns * parts)

    def tiles(self, side: int) -> Iterator[tuple[int, int, Self]]:
        """Pieces of at most `side` cells each way, each with its first row and column."""
        for row in range(0, self.rows, side):
            for column in range(0, self.columns, side):
                corner = self.west + column * self.size, self.north - row * self.size
                shape = min(side, self.rows - row), min(side, self.columns - column)
                yield row, column, type(self)(self.crs, *corner, self.size, *shape)


def merged(cells: Floats, parts: int) -> Floats:
    """The mean of each block of a split grid, so no-go if any part is. Parts that are NaN are left out."""
    if parts == 1:
        return cells
    blocks = cells.reshape(cells.shape[0] // parts, parts, -1, parts)
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nansum(blocks, axis=(1, 3)) / (~np.isnan(blocks)).sum(axis=(1, 3)))


def outline_of(shape: shapely.Polygon, own: pyproj.CRS) -> Outline:
    return shapely.get_coordinates(shapely.segmentize(shape, shape.length / 200)), own


def cell_size(band: Band, xy: Floats, own: pyproj.CRS) -> float:
    """The shorter side of a raster's cells near a point, in the units of `own`."""
    t = band.transform
    corners = crs.move(xy, own, band.crs) + np.array([[0, 0], [t.a, t.d], [t.b, t.e]])
    here, *ends = crs.move(corners, band.crs, own)
    with np.errstate(invalid="ignore"):
        return float(np.nan_to_num(min(np.hypot(*(end - here)) for end in ends), nan=np.inf))


def choose_grid(
    extent: Outline, margin: float | None, bands: Sequence[Band], given: pyproj.CRS | None, size: float | None
) -> OutputGrid:
    """The grid over an extent, on the finest raster's own cells if it can be. No `margin` means a tenth."""
    if given is None:
        try:
            given, _ = crs.choose([*(band.crs for band in bands), extent[1]], [extent])
        except InputError as error:
            raise InputError(
                "The area is too wide for one map in metres.",
                remedy=f"Set {mention.option('extent')} to your sites' layer.",
            ) from error
    elif given.is_geographic or given.axis_info[0].unit_conversion_factor != 1:
        raise InputError(
            f"The crs of a surface must be in metres, unlike {crs.label(given)}.", remedy="Leave it out to get one."
        )
    xy = crs.move(*extent, given)
    if not np.isfinite(xy).all():
        raise InputError(f"The extent has no place in {crs.label(given)}.", remedy="Check crs and extent.")
    margin = max(np.ptp(xy, axis=0).max() / 10, 100.0) if margin is None else margin
    (west, south), (east, north) = xy.min(axis=0) - margin, xy.max(axis=0) + margin
    origin = 0.0, 0.0
    if bands:
        middle = np.array([[(west + east) / 2, (south + north) / 2]])
        sizes = [cell_size(band, middle, given) for band in bands]
        finest = next(band for band, own in zip(bands, sizes, strict=True) if own <= min(sizes) * 1.001)
        t = finest.transform
        if finest.crs.equals(given, ignore_axis_order=True) and t.b == t.d == 0:
            origin, size = (t.c, t.f), size or min(abs(t.a), abs(t.e))
        size = size or float(f"{min(sizes):.2g}")
    if size is None or math.isinf(size):
        raise InputError(
            "No raster gives the size of the cells.", remedy=f'Set it, as in {mention.option("resolution")} = "30m".'
        )
    left, right = math.floor((west - origin[0]) / size + SLACK), math.ceil((east - origin[0]) / size - SLACK)
    top, bottom = math.floor((origin[1] - north) / size + SLACK), math.ceil((origin[1] - south) / size - SLACK)
    rows, columns = max(bottom - top, 1), max(right - left, 1)
    if rows * columns > MAX_WINDOW_CELLS:
        raise InputError(
            f"The surface would have {rows:,} x {columns:,} cells of {size:g} m, and a design can use at most "
            f"{MAX_WINDOW_CELLS:,}.",
            remedy=f"Set {mention.option('extent')} to your sites' layer, or a coarser {mention.option('resolution')}.",
        )
    return OutputGrid(given, float(origin[0] + left * size), float(origin[1] - top * size), size, rows, columns)
