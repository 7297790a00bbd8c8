"""Rasters: opened by their rules, and read by windows."""

from __future__ import annotations

import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import rasterio
import shapely
from affine import Affine
from rasterio._err import CPLE_BaseError
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from ..errors import InputError
from ..model.arrays import Array, Floats
from ..model.sources import Raster
from ..model.values import spelled
from . import crs, paths, placing
from .coordinates import RASTER_CRS
from .datasets import Dataset

MAX_WINDOW_CELLS = 1_000_000_000  # 4 GB once read
STRIP_CELLS = 4_000_000
BLOCK_CACHE_BYTES = 64 << 20  # GDAL would take a twentieth of the machine's memory
HUGE = 1e38  # programs write about +-3.4e38 for nodata, and often declare it with other digits or not at all


@dataclass
class Band:
    """One band of a raster file. The file is open only while it is read, so a band can go to another process."""

    name: str
    crs: pyproj.CRS
    transform: Affine
    shape: tuple[int, int]
    dataset: str
    index: int
    nodata: tuple[float, ...]
    has_palette: bool
    warnings: list[str]
    ignores_nodata: bool = False  # the file's own
    classed: float | None = None  # the value that it declares to be nodata, where a class gives that a meaning

    @property
    def footprint(self) -> shapely.Polygon:
        """The raster's outline in its own CRS."""
        rows, columns = self.shape
        return shapely.Polygon([self.place(*corner) for corner in [(0, 0), (0, columns), (rows, columns), (rows, 0)]])

    def place(self, row: Any, column: Any) -> tuple[Any, Any]:
        t = self.transform
        return t.a * column + t.b * row + t.c, t.d * column + t.e * row + t.f

    def window_round(self, xy: Floats, own: pyproj.CRS) -> tuple[slice, slice]:
        """The rows and columns that these points span, cut to the raster."""
        x, y = crs.move(xy, own, self.crs).T
        x, y = x[np.isfinite(x + y)], y[np.isfinite(x + y)]
        t = ~self.transform
        spans = zip((t.d * x + t.e * y + t.f, t.a * x + t.b * y + t.c), self.shape, strict=True)
        rows, columns = (
            slice(int(at.min(initial=size).clip(0)), int(min(at.max(initial=-1) + 1, size))) for at, size in spans
        )
        return rows, columns

    def values(self, rows: slice, columns: slice) -> Floats:
        """A window's values, scaled and offset; NaN where there is no data."""
        (top, bottom), (left, right) = self.bounds(rows, columns)
        result = np.empty((bottom - top, right - left))
        for start, strip in self.strips(rows, columns, np.float64):
            result[start : start + len(strip)] = strip
        return result

    def stored(self, row: int, column: int) -> float:
        """A cell as the file holds it, before any scale and offset."""
        with opened(self.dataset, self.name) as file:
            return float(file.read(self.index, window=Window(column, row, 1, 1))[0, 0])

    def files(self) -> list[str]:
        """All that the cells come from. GDAL lists a mosaic's tiles, but not those of a mosaic within it."""
        with opened(self.dataset, self.name) as file:
            found = list(file.files)
        for inner in islice(found, 1, None):  # the list grows as it is walked
            if inner.lower().endswith(".vrt"):
                with opened(inner, self.name) as file:
                    found += [one for one in file.files if one not in found]
        return found

    def bounds(self, rows: slice, columns: slice) -> tuple[tuple[int, int], tuple[int, int]]:
        """Where a window's rows and columns start and stop. Raises InputError if it is too large to hold."""
        (top, bottom, _), (left, right, _) = rows.indices(self.shape[0]), columns.indices(self.shape[1])
        height, width = max(bottom - top, 0), max(right - left, 0)
        if height * width > MAX_WINDOW_CELLS:
            raise InputError(
                f"The study covers {height:,} x {width:,} cells of {self.name}, and at most {MAX_WINDOW_CELLS:,} "
                "can be held. Resample the raster to larger cells, or design a smaller area."
            )
        return (top, top + height), (left, left + width)

    def strips(self, rows: slice, columns: slice, dtype: type[np.floating[Any]]) -> Iterator[tuple[int, Array]]:
        """A window's values a few rows at a time, each with its first row in the window."""
        (top, bottom), (left, right) = self.bounds(rows, columns)
        if top == bottom or left == right:
            return
        with opened(self.dataset, self.name) as file:
            at = self.index - 1
            scale, offset = file.scales[at], file.offsets[at]
            flags = file.mask_flag_enums[at]
            masked = MaskFlags.all_valid not in flags and not (self.ignores_nodata and MaskFlags.nodata in flags)
            block = file.block_shapes[at][0]
            height = max(STRIP_CELLS // (right - left), 1)
            height = max(height // block, 1) * block if block <= 4 * height else height
            for edge in range(top - top % height, bottom, height):
                start = max(edge, top)
                window = Window(left, start, right - left, min(edge + height, bottom) - start)
                stored = file.read(self.index, window=window)
                missing = file.read_masks(self.index, window=window) == 0 if masked else np.zeros(stored.shape, bool)
                with np.errstate(over="ignore", invalid="ignore"):
                    for value in self.nodata:
                        missing |= stored == value
                    if stored.dtype.kind == "f":
                        missing |= ~(np.abs(stored) < HUGE)
                    strip = (stored if (scale, offset) == (1, 0) else stored.astype(float) * scale + offset).astype(
                        dtype, copy=False
                    )
                strip[missing] = np.nan
                yield start - top, strip


@contextmanager
def opened(dataset: str, name: str) -> Iterator[Any]:
    try:
        with rasterio.Env(GDAL_CACHEMAX=BLOCK_CACHE_BYTES):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", NotGeoreferencedWarning)
                file = rasterio.open(dataset)
            with file:
                yield file
    except (RasterioError, CPLE_BaseError, CRSError, UnicodeDecodeError) as error:
        reason = str(error.__cause__ or error).replace(f"'{dataset}' ", "it is ").rstrip(".")
        hint = " If it holds polygons, give it as obstacles." if "not recognized" in reason else ""
        raise InputError(f"{name} cannot be read as a raster: {reason}.{hint}") from error


def open_band(
    tile: Dataset, part: str | None, source: Raster, terminals: pyproj.CRS | None, classes: Collection[float]
) -> Band:
    """Open one file by a source's rules. One with no CRS is on the terminals' site grid, if they have one.

    The value that it declares to be nodata is read like any other if it is among the `classes`.
    """
    dataset, name = dataset_of(tile, part)
    with opened(dataset, name) as file:
        index = _band_index(file, source.band, name)
        if file.transform.is_identity or file.transform.is_degenerate:
            raise InputError(f"{name} does not say where it lies. Georeference it, or warp it to a GeoTIFF that does.")
        if file.dtypes[index - 1].startswith("complex"):
            raise InputError(f"{name} holds complex numbers, which cannot be costs.")
        own, notes = crs.stated(file.crs), []
        west, south, east, north = file.bounds
        corners = np.array([[west, south], [east, north]])
        if source.assume_crs is not None:
            stated, own = own, crs.parse(source.assume_crs)
            if stated is not None and not stated.equals(own, ignore_axis_order=True):
                notes.append(f"{name} states {crs.label(stated)}, but is read as {crs.label(own)}.")
        elif own is None:
            if terminals is None or not terminals.is_engineering:
                raise placing.no_crs(name, RASTER_CRS, corners)
            own = terminals
        if terminals is not None:
            placing.check_same_world(name, own, terminals)
        if own.is_geographic:
            own = in_degrees(name, own, corners)
        given = () if source.nodata is None else np.atleast_1d(source.nodata).tolist()
        declared = file.nodatavals[index - 1]  # GDAL's mask leaves it out where there is a mask band
        classed = declared if declared in classes and declared not in given and not source.ignore_nodata else None
        ignored = source.ignore_nodata or classed is not None
        nodata = (*given, *([declared] if declared is not None and not ignored else []))
        palette = file.colorinterp[index - 1] == ColorInterp.palette
        return Band(name, own, file.transform, file.shape, dataset, index, nodata, palette, notes, ignored, classed)


def in_degrees(name: str, own: pyproj.CRS, corners: Floats) -> pyproj.CRS:
    """Check a raster in degrees, and let its longitudes run on past 180 if it does."""
    if not placing.in_degrees(corners * 0.98).all():  # a world map may overhang by half a cell
        raise InputError(
            f"{name} states {crs.label(own)}, but its corner ({corners[0, 0]:.10g}, {corners[0, 1]:.10g}) cannot be "
            f"degrees.",
            remedy=f"Set {RASTER_CRS} to the right CRS.",
        )
    middle = corners[:, 0].mean()
    if np.abs(corners[:, 0]).max() <= 180 or abs(middle) < 1:
        return own
    return crs.wrapped(own, middle)


def dataset_of(tile: Dataset, part: str | None) -> tuple[str, str]:
    """What GDAL opens, and what messages call it."""
    path, dataset = Path(tile.member or tile.path), Dataset(tile.path.resolve(), tile.member).for_gdal
    with opened(dataset, path.name) as file:
        # As GDAL lists them: rasterio takes away the quotes, without which a colon in the path would end it.
        listed = [name for key, name in file.tags(ns="SUBDATASETS").items() if key.endswith("_NAME")]
        inside = {name.rpartition(":")[2].strip('/"'): name for name in listed}
        if file.driver == "GPKG":
            quoted = dataset.replace("\\", "\\\\").replace('"', '\\"')
            inside = {table: f'GPKG:"{quoted}":{table}' for table in inside}
        if file.count and (part is None or not inside):
            own = file.tags().get("IDENTIFIER", path.stem)
            if part is not None:
                paths.pick(path, part, [own], "raster")
            return dataset, path.name
    chosen = paths.pick(path, part, list(inside), "raster")
    return inside[chosen], paths.label(path, chosen)


def _band_index(file: Any, band: int | str | None, name: str) -> int:
    bands = [index for index in file.indexes if file.colorinterp[index - 1] != ColorInterp.alpha] or [1]
    titles = {index: (file.descriptions[index - 1] or "").strip() for index in file.indexes}
    listed = ", ".join(f"{index} ({titles[index]})" if titles[index] else str(index) for index in bands[:20])
    if band is None:
        if len(bands) > 1:
            raise InputError(
                f"{name} has {len(bands)} bands: {listed}.", remedy=f"Pick one with {spelled('band', str(bands[0]))}."
            )
        return int(bands[0])
    for index, title in titles.items():
        if band == index or str(band).strip().casefold() == title.casefold():
            return int(index)
    raise InputError(f"{name} has no band {band!r}. Its bands are {listed}.")
