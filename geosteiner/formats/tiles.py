"""A raster that comes as several tiles: a list of files, a folder, a wildcard or a zip archive."""

from __future__ import annotations

import zipfile
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Self

import numpy as np
import pyproj
from affine import Affine

from ..errors import InputError, counted
from ..model import mention
from ..model.arrays import Array, Floats, Ints
from ..model.sources import Raster
from . import paths, rasters
from .datasets import Dataset, matching, members
from .rasters import Band, open_band

SUFFIXES = (".tif", ".tiff", ".img", ".asc", ".vrt", ".nc", ".hgt", ".jp2", ".bil", ".dem", ".adf")
ALIGNED = 0.01  # of a cell
_MULTIPLY = (
    f"Several rasters are read as tiles of one. To multiply them, make each a layer of a {mention.command('surface')}."
)


@dataclass
class Mosaic(Band):
    """Tiles on one grid, read as one band. There is no data between them."""

    tiles: list[Band] = field(default_factory=list)
    spans: Ints = field(default_factory=lambda: np.zeros((0, 4), np.int64))  # each one's top, left, bottom and right

    @classmethod
    def of(cls, tiles: Sequence[Band], spans: Ints) -> Self:
        """From each tile's span on the grid of the first."""
        first, (top, left) = tiles[0], spans[:, :2].min(axis=0).tolist()
        spans = spans - (top, left, top, left)
        rows, columns = spans[:, 2:].max(axis=0).tolist()
        t, (x, y) = first.transform, first.place(top, left)
        mosaic = cls(**{one.name: getattr(first, one.name) for one in fields(Band)}, tiles=list(tiles), spans=spans)
        mosaic.name = f"{first.name} with {counted(len(tiles) - 1, 'more tile')}"
        mosaic.transform, mosaic.shape = Affine(t.a, t.b, x, t.d, t.e, y), (rows, columns)
        mosaic.warnings = [warning for tile in tiles for warning in tile.warnings]
        if first.crs.is_geographic:
            mosaic.crs = rasters.in_degrees(mosaic.name, first.crs, np.reshape(mosaic.footprint.bounds, (2, 2)))
        return mosaic

    def stored(self, row: int, column: int) -> float:
        top, left, bottom, right = self.spans.T
        at = int(((top <= row) & (row < bottom) & (left <= column) & (column < right)).argmax())
        return self.tiles[at].stored(row - int(top[at]), column - int(left[at]))

    def files(self) -> list[str]:
        return [file for tile in self.tiles for file in tile.files()]

    def strips(self, rows: slice, columns: slice, dtype: type[np.floating[Any]]) -> Iterator[tuple[int, Array]]:
        (top, bottom), (left, right) = self.bounds(rows, columns)
        height = max(rasters.STRIP_CELLS // max(right - left, 1), 1)
        for start in range(top, bottom if right > left else top, height):
            strip = np.full((min(height, bottom - start), right - left), np.nan, dtype)
            low = np.maximum(self.spans[:, :2], (start, left))
            high = np.minimum(self.spans[:, 2:], (start + len(strip), right))
            for at in np.flatnonzero((low < high).all(axis=1)):
                cells = self._cells(int(at), low[at], high[at]).astype(dtype)
                there = strip[tuple(map(slice, low[at] - (start, left), high[at] - (start, left)))]
                self._check_overlap(self.tiles[at], cells, there, low[at])
                np.copyto(there, cells, where=np.isnan(there))
            yield start - top, strip

    def _cells(self, at: int, low: Ints, high: Ints) -> Floats:
        """One tile's values between two corners on the mosaic's grid."""
        corner = self.spans[at, :2]
        return self.tiles[at].values(*map(slice, (low - corner).tolist(), (high - corner).tolist()))

    def _check_overlap(self, tile: Band, cells: Array, there: Array, corner: Ints) -> None:
        differs = np.abs(cells - there) > 1e-3 * np.abs(there)
        if differs.any():
            row, column = np.argwhere(differs)[0]
            x, y = self.place(*(corner + np.array([row, column]) + 0.5))
            raise InputError(
                f"{tile.name} has {cells[row, column]:g} at ({x:.10g}, {y:.10g}), where another tile has "
                f"{there[row, column]:g}. {_MULTIPLY} To let one tile cover another, join them in a VRT."
            )


def is_raster(given: str) -> bool:
    """Whether a path names raster files, to judge by their names."""
    return any(tile.suffix in SUFFIXES for tile, _ in _tiles(given))


def open_raster(
    sources: Sequence[Raster], terminals: pyproj.CRS | None = None, classes: Collection[float] = ()
) -> Band:
    """Open a raster, or the tiles of one, each by its rules."""
    if any(source.elevation_unit is not None for source in sources):
        raise InputError(
            f"{mention.rule('elevation_unit')} is a rule of an elevation model.",
            remedy="Leave it out of any other raster.",
        )
    bands = [open_band(tile, part, source, terminals, classes) for (tile, part), source in tiles_of(sources).items()]
    return bands[0] if len(bands) == 1 else _joined(bands)


def tiles_of(sources: Sequence[Raster]) -> dict[tuple[Dataset, str | None], Raster]:
    """Each file, with the raster picked within it, and its rules."""
    return {(tile, part): source for source in sources for tile, part in _tiles(source.source)}


def _tiles(given: Any) -> list[tuple[Dataset, str | None]]:
    if files := matching(str(given)):
        return [(Dataset(Path(file)), None) for file in _rasters_among(files) or files]
    path, part = paths.locate(given)
    if path.is_dir() and not any(path.glob("*.adf")):  # the folder of an ArcInfo grid is one raster
        inside = path.iterdir() if any(path.glob("*.shp")) else path.rglob("*")
        tiles = [Dataset(Path(file)) for file in _rasters_among(sorted(map(str, inside)))]
    elif path.suffix.lower() == ".zip" and zipfile.is_zipfile(path):
        tiles = [Dataset(path, name) for name in _rasters_among(members(path))]
    else:
        tiles = []
    named = [one for one in tiles if part in (Path(one.member or one.path).name, Path(one.member or one.path).stem)]
    return [(one, None) for one in named] or [(one, part) for one in tiles or [Dataset(path)]]


def _rasters_among(names: list[str]) -> list[str]:
    """A VRT beside other rasters is taken to be their mosaic, and left out."""
    found = [name for name in names if name.lower().endswith(SUFFIXES) and not Path(name).name.startswith("._")]
    return [name for name in found if not name.lower().endswith(".vrt")] or found


def _joined(tiles: list[Band]) -> Mosaic:
    first, found = tiles[0], [span_on(tile, tiles[0]) for tile in tiles]
    if None in found:
        tile = tiles[found.index(None)]
        what = (
            "the size or the alignment of their cells" if tile.crs.equals(first.crs, ignore_axis_order=True) else "CRS"
        )
        raise InputError(
            f"{tile.name} and {first.name} differ in {what}, so they are not tiles of one raster.",
            remedy=f"Merge them first, as with gdalwarp. {_MULTIPLY}",
        )
    spans = np.array(found)
    for at, span in enumerate(spans):
        covers = (spans[:, :2] <= span[:2]).all(axis=1) & (spans[:, 2:] >= span[2:]).all(axis=1)
        if others := [tiles[other].name for other in np.flatnonzero(covers) if other != at]:
            raise InputError(f"{tiles[at].name} lies wholly on {others[0]}. {_MULTIPLY}")
    return Mosaic.of(tiles, spans)


def span_on(tile: Band, grid: Band) -> list[int] | None:
    """A tile's top, left, bottom and right on another's grid; None if its cells are not of that grid."""
    (rows, columns), t = tile.shape, ~grid.transform
    corners = np.array([(0, 0), (0, columns), (rows, columns)])
    x, y = tile.place(*corners.T)
    offsets = np.column_stack([t.d * x + t.e * y + t.f, t.a * x + t.b * y + t.c]) - corners
    if not tile.crs.equals(grid.crs, ignore_axis_order=True) or np.abs(offsets - offsets[0].round()).max() > ALIGNED:
        return None
    top, left = offsets[0].round().astype(int).tolist()
    return [top, left, top + rows, left + columns]
