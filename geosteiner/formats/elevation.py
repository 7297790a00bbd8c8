"""An elevation model as heights in metres, with NaN in its voids: for pressures, for profiles and for slopes."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyproj
import shapely
from rasterio.enums import ColorInterp

from ..errors import InputError
from ..model import mention
from ..model.arrays import Array, Floats, Ints
from ..model.notice import Notice
from ..model.sources import Raster
from ..model.values import METRES
from . import crs, voids
from .datasets import Dataset
from .rasters import Band, dataset_of, open_band, opened
from .tiles import Mosaic, span_on, tiles_of

MARGIN = 32  # cells round a window that help to tell its voids
SCAN = 10_000  # cells each way, in which the edge of a level window is sought
OVERLAP_M = 1.0  # by which tiles may differ at a typical cell that they share
ROUGHNESS = 0.5  # of the heights' standard deviation, which interpolated tiles may differ by besides
_UNITS = {  # how a unit's name begins
    r"(m|met(er|re)s?|m ?(a\.?s\.?l|aod|ahd|nap|nhn|msl)|gpm)": 1.0,
    r"((us|u\.s\.|international|intl?)[ _-]?)?(survey[ _-]?)?f(oo|ee)?t(us)?": METRES["ft"],
    r"(dm|decimet(er|re)s?)": 0.1,
    r"(cm|centimet(er|re)s?)": 0.01,
    r"(mm|millimet(er|re)s?)": 0.001,
    r"(km|kilomet(er|re)s?)": 1000.0,
    r"fathoms?": 6 * METRES["ft"],
}
_NO_UNIT = ("", "1", "none", "unknown", "unspecified")


@dataclass
class HeightBand(Band):
    """One file of an elevation model."""

    unit_m: float | None = None  # None where nothing says, which means metres
    upward: float = 1.0  # -1 for depths
    scale: float = 1.0
    offset: float = 0.0
    fills: tuple[float, ...] = voids.FILLS

    @property
    def cell_m(self) -> float:
        return math.hypot(self.transform.b, self.transform.e) * crs.unit_m(self.crs)

    def strips(self, rows: slice, columns: slice, dtype: type[np.floating[Any]]) -> Iterator[tuple[int, Array]]:
        (top, bottom), (left, right) = self.bounds(rows, columns)
        if top == bottom or left == right:
            return
        row, column = max(top - MARGIN, 0), max(left - MARGIN, 0)
        stored, heights = self._read(slice(row, bottom + MARGIN), slice(column, right + MARGIN))
        heights[voids.smeared(heights, self.cell_m) | (heights <= voids.LOWEST) | (heights >= voids.HIGHEST)] = np.nan
        for fill in self.fills:
            if (level := (stored == fill) & ~np.isnan(heights)).any():
                self._clear(fill, level, heights, row, column)
        yield 0, heights[top - row : bottom - row, left - column : right - column].astype(dtype)

    def _read(self, rows: slice, columns: slice) -> tuple[Floats, Floats]:
        """A window as it is stored, and in metres with NaN for the numbers that stand for nodata."""
        cells = np.concatenate([strip for _, strip in super().strips(rows, columns, np.float64)])
        stored = ((cells - self.offset) / self.scale).round(6)
        heights = cells * (self.unit_m or 1.0) * self.upward
        return stored, np.where(voids.is_placeholder(stored), np.nan, heights)

    def _clear(self, fill: float, level: Array, heights: Floats, top: int, left: int) -> None:
        """Blank the cells of a window that hold `fill` in place of a height."""
        steps = voids.steps_from(level, heights)
        if not np.isnan(steps).all():
            is_fill = voids.filled(level, steps)
        else:
            steps = self._steps_beyond(fill, *(np.argwhere(level)[0] + (top, left)).tolist())
            is_fill = level & (steps.min(initial=np.inf) > voids.STEP_M) & (len(steps) > 0)
        if not is_fill.any():
            return
        heights[is_fill] = np.nan
        said = f"{self.name} has cells of {fill:g} beside a step"
        if not any(warning.startswith(said) for warning in self.warnings):
            self.warnings.append(
                Notice(
                    f"{said} of {np.nanmax(steps):,.0f} m, which are taken to be nodata.",
                    f"If they are true heights, set its rule {mention.rule('ignore_nodata')}.",
                )
            )

    def _steps_beyond(self, fill: float, row: int, column: int) -> Floats:
        """At the edges of the level ground along a cell's row and column."""
        down, across = (slice(max(at - SCAN, 0), at + SCAN) for at in (row, column))
        lines = self._read(down, slice(column, column + 1)), self._read(slice(row, row + 1), across)
        steps = np.concatenate([voids.steps_from(stored == fill, heights).ravel() for stored, heights in lines])
        return np.asarray(steps[~np.isnan(steps)])


@dataclass
class HeightMosaic(Mosaic):
    """Tiles on the grid of the finest, to which any others are interpolated. Where they overlap, the finest holds."""

    def _cells(self, at: int, low: Ints, high: Ints) -> Floats:
        tile = self.tiles[at]
        if span_on(tile, self) is not None:
            return super()._cells(at, low, high)
        rows, columns = np.mgrid[low[0] : high[0], low[1] : high[1]] + 0.5
        pixels = pixels_of(tile, np.column_stack(self.place(rows.ravel(), columns.ravel())), self.crs)
        last, heights = np.array(tile.shape) - 1, np.full(len(pixels), np.nan)
        if (inside := is_on(tile, pixels)).any():
            pixels = pixels[inside].clip(0, last)
            first = pixels.min(axis=0).astype(np.int64)
            cells = tile.values(*map(slice, first.tolist(), (pixels.max(axis=0).astype(np.int64) + 2).tolist()))
            heights[inside] = bilinear(cells, pixels - first)
        return heights.reshape(rows.shape)

    def _check_overlap(self, tile: Band, cells: Array, there: Array, corner: Ints) -> None:
        """Surveys differ by a little, and at a few cells by more. Another datum or unit shifts them all."""
        apart = np.abs(cells - there)
        if np.isnan(apart).all():
            return
        allowed = OVERLAP_M
        if span_on(tile, self) is None:
            allowed += ROUGHNESS * np.nanstd(there[~np.isnan(apart)])
        if (typical := np.nanmedian(apart)) > allowed:
            x, y = self.place(*(corner + np.argwhere(apart >= typical)[0] + 0.5))
            raise InputError(
                f"{tile.name} differs by {typical:,.1f} m from another tile of the elevation model where they overlap, "
                f"as at ({x:.10g}, {y:.10g}). Bring the tiles to one vertical datum and unit, or leave one out."
            )


def open_elevation(sources: Sequence[Raster], terminals: pyproj.CRS | None = None) -> Band:
    """Open an elevation model, or the tiles of one, each in its own unit. Its warnings grow as it is read."""
    tiles = [_open_tile(tile, part, source, terminals) for (tile, part), source in tiles_of(sources).items()]
    silent = [tile for tile in tiles if tile.unit_m is None]
    if silent and (others := [tile for tile in tiles if tile.unit_m not in (None, 1.0)]):
        raise InputError(
            f"{silent[0].name} names no unit for its heights, while those of {others[0].name} are not in metres.",
            remedy=f"Give its unit with the rule {mention.rule('elevation_unit')}.",
        )
    if len(tiles) == 1:
        return tiles[0]
    tiles.sort(key=lambda tile: (float(f"{tile.cell_m:.3g}"), round(abs(tile.transform.a / tile.transform.e), 3)))
    spans = np.array([span_on(tile, tiles[0]) or _span_round(tile, tiles[0]) for tile in tiles])
    mosaic = HeightMosaic.of(tiles, spans)
    for tile in tiles:
        tile.warnings = mosaic.warnings
    return mosaic


def pixels_of(band: Band, xy: Floats, own: pyproj.CRS) -> Floats:
    """Rows and columns, which are whole at the cells' centres."""
    (x, y), t = crs.move(xy, own, band.crs).T, ~band.transform
    with np.errstate(invalid="ignore"):
        found = np.column_stack([t.d * x + t.e * y + t.f, t.a * x + t.b * y + t.c]) - 0.5
    return np.where(np.isfinite(found), found, -2.0)


def is_on(band: Band, pixels: Floats) -> Array:
    return np.asarray(((pixels >= -0.501) & (pixels <= np.array(band.shape) - 0.499)).all(axis=1))


def bilinear(cells: Array, pixels: Floats) -> Floats:
    """The heights at rows and columns within a window, from those of the four nearest cells that have one.

    >>> bilinear(np.array([[0.0, 10.0], [np.nan, np.nan]]), np.array([[0.5, 0.2], [1.0, 0.0]])).tolist()
    [2.0, nan]
    """
    corners = pixels.astype(np.int64)
    (rows, columns), (down, right) = corners.T, (pixels - corners).T
    below, beside = np.minimum(corners + 1, np.array(cells.shape) - 1).T
    around = cells[[rows, rows, below, below], [columns, beside, columns, beside]]
    weights = np.array([(1 - down) * (1 - right), (1 - down) * right, down * (1 - right), down * right])
    known = (weights * np.isfinite(around)).sum(axis=0)
    return np.asarray(np.nansum(weights * around, axis=0) / np.where(known > 0.2, known, np.nan))


def _span_round(tile: Band, grid: Band) -> list[int]:
    """The top, left, bottom and right of the cells of another grid that a tile touches."""
    outline = shapely.get_coordinates(shapely.segmentize(tile.footprint, tile.footprint.length / 100))
    pixels = pixels_of(grid, outline, tile.crs) + 0.5
    return [*map(math.floor, pixels.min(axis=0) + 0.01), *map(math.ceil, pixels.max(axis=0) - 0.01)]


def _open_tile(tile: Dataset, part: str | None, source: Raster, terminals: pyproj.CRS | None) -> HeightBand:
    if source.min_multiplier is not None:
        raise InputError(
            f"{mention.rule('min_multiplier')} is a rule of a cost raster.",
            remedy="Leave it out of the elevation model.",
        )
    dataset, name = dataset_of(tile, part)
    with opened(dataset, name) as file:
        is_coloured = {ColorInterp.red, ColorInterp.palette} & set(file.colorinterp) or file.count in (3, 4)
        if is_coloured and file.dtypes[0] == "uint8":
            raise InputError(
                f"{name} is a colour picture, and none of its bands holds heights.",
                remedy="If its colours encode them, as in "
                "Terrain-RGB or Terrarium tiles, decode it to one band of metres. Or get the model itself.",
            )
        try:
            band = open_band(tile, part, source, terminals, ())
        except InputError as error:  # the flags that it names are for the cost raster
            raise InputError(error.notice.reworded(_as_rule)) from error
        tags = {key.lower(): text.strip().lower() for key, text in (file.tags() | file.tags(band.index)).items()}
        at, vertical = band.index - 1, (pyproj.CRS(file.crs.to_wkt()).axis_info if file.crs else [])[2:]
        unit = (file.units[at] or tags.get("units") or tags.get("unit") or "").strip().lower()
        scale, offset = file.scales[at], file.offsets[at]
    is_depth = tags.get("positive") == "down" or tags.get("standard_name", "").startswith("sea_floor_depth")
    is_depth = tags.get("positive") != "up" and (is_depth or any(axis.direction == "down" for axis in vertical))
    unit_m = _unit_m(band, unit, vertical[0].unit_conversion_factor if vertical else None, source.elevation_unit)
    fills = () if source.ignore_nodata else voids.FILLS
    return HeightBand(
        **vars(band), unit_m=unit_m, upward=-1 if is_depth else 1, scale=scale, offset=offset, fills=fills
    )


def _unit_m(band: Band, unit: str, by_crs: float | None, given: str | None) -> float | None:
    """By the band's unit, the vertical part of the CRS or the rule `elevation_unit`, which must not conflict."""
    named = next((size for name, size in _UNITS.items() if re.fullmatch(name + r"([ _,.(][^/*^]*)?", unit)), None)
    stated, mend = named or by_crs, f'Give it with the rule {mention.rule("elevation_unit")}, as "m" or "ft".'
    if given is not None:
        if stated is not None and not math.isclose(stated, METRES[given], rel_tol=1e-3):
            raise InputError(
                f"{band.name} states heights in units of {stated:.4g} m, but {mention.rule('elevation_unit')} is "
                f'"{given}".',
                remedy="Leave that out, or correct the unit in the file.",
            )
        return METRES[given]
    if named is None and unit not in _NO_UNIT:
        raise InputError(f'{band.name} has values in "{unit}", which is no known unit of height.', remedy=mend)
    if stated is None and band.crs.is_projected and crs.unit_m(band.crs) != 1:
        raise InputError(f"{band.name} is not laid out in metres, and names no unit for its heights.", remedy=mend)
    return stated


def _as_rule(one: mention.Mention) -> str | None:
    return None if one.kind == mention.ACTION else f"the rule {mention.rule(one.name.removeprefix('raster_'))}"
