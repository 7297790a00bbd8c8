"""The cost raster under a network, as a shaded image."""

from __future__ import annotations

import base64
import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pyproj
import rasterio.warp
import shapely
from affine import Affine

from ...formats.crs import move
from ...model import symbols
from ...model.arrays import Array

if TYPE_CHECKING:
    from ...model.cells import Cells

Box = tuple[float, float, float, float]

SHADES = 32
CLEAR, NO_GO = SHADES, SHADES + 1  # further entries of an image's palette
DETOUR = SHADES + 2  # the first of the detours' bands
RELIEF, GREYS = DETOUR + len(symbols.DETOURS), 12  # the first of the hills' shadows, and their number
FULL_RAMP = 6.0  # ground takes the darkest shade only if it costs this many times the cheapest
STRIP_CELLS = 8_000_000  # read at once


@dataclass
class Shading:
    """The multipliers under a network, thinned to about a screenful of cells."""

    cells: Array
    transform: Affine
    crs: pyproj.CRS
    low: float  # the cheapest and the dearest ground that are told apart
    high: float

    @property
    def shades(self) -> int:
        """How many of the palette's shades lie from `low` to `high`."""
        return 1 + int(np.rint((SHADES - 1) * min(np.log(self.high / self.low) / np.log(FULL_RAMP), 1)))

    @property
    def gradient(self) -> str:
        """Those shades as CSS colours."""
        stops = palette()[np.linspace(0, self.shades - 1, 5).round().astype(int)]
        return ", ".join("#" + bytes(stop).hex() for stop in stops.tolist())

    @property
    def has_no_go(self) -> bool:
        return bool(np.isinf(self.cells).any())

    def image(self, crs: object, box: Box, pixels: int) -> Array:
        """Palette entries over `box`, north up, `pixels` on the longer side."""
        passable = np.isfinite(self.cells)
        share = np.log(np.where(passable, self.cells, self.low) / self.low) / (np.log(self.high / self.low) or 1)
        shades = np.where(passable, np.rint(share.clip(0, 1) * (self.shades - 1)), NO_GO).astype(np.uint8)
        return Tint("", [], shades, self.transform, self.crs).image(crs, box, pixels)


@dataclass
class Tint:
    """A raster of palette entries, which lies over the ground."""

    label: str
    key: list[tuple[str, str]]  # labels and colours
    entries: Array
    transform: Affine
    crs: pyproj.CRS

    def image(self, crs: object, box: Box, pixels: int) -> Array:
        """The entries over `box`, north up, `pixels` on the longer side."""
        shape, transform = grid_over(box, pixels)
        image = np.full(shape, CLEAR, np.uint8)
        source, target = (rasterio.CRS.from_wkt(pyproj.CRS(one).to_wkt()) for one in (self.crs, crs))
        rasterio.warp.reproject(
            self.entries,
            image,
            self.transform,
            src_crs=source,
            dst_transform=transform,
            dst_crs=target,
            dst_nodata=CLEAR,
        )
        return image


def grid_over(box: Box, pixels: int) -> tuple[tuple[int, int], Affine]:
    west, south, east, north = box
    size = max(east - west, north - south) / pixels
    height, width = max(round((north - south) / size), 1), max(round((east - west) / size), 1)
    return (height, width), Affine((east - west) / width, 0, west, 0, (south - north) / height, north)


def ground_under(raster: Cells, crs: pyproj.CRS, box: Box, pixels: int = 1600) -> Shading | None:
    outline = shapely.get_coordinates(shapely.segmentize(shapely.box(*box), (box[2] - box[0]) / 20)).T
    outline = move(outline.T, crs, raster.crs).T
    a, b, c, d, e, f = (~raster.transform)[:6]
    corners = np.nan_to_num([d * outline[0] + e * outline[1] + f, a * outline[0] + b * outline[1] + c])
    top, left = np.floor(corners.min(axis=1)).clip(0, raster.shape).astype(int).tolist()
    bottom, right = np.ceil(corners.max(axis=1)).clip(0, raster.shape).astype(int).tolist()
    if top == bottom or left == right:
        return None
    step = -(-max(bottom - top, right - left) // pixels)
    strip = max(STRIP_CELLS // (right - left) // step, 1) * step
    cells = np.vstack(
        [
            raster.read(slice(row, min(row + strip, bottom)), slice(left, right))[::step, ::step].copy()
            for row in range(top, bottom, strip)
        ]
    )
    passable = cells[np.isfinite(cells)]
    if not passable.size:
        return None
    low, high = np.percentile(passable, [1, 99]).tolist()
    if low == high:
        low, high = float(passable.min()), float(passable.max())
    window = np.reshape(raster.transform, (3, 3)) @ [[step, 0, left], [0, step, top], [0, 0, 1]]
    return Shading(cells, Affine(*window[:2].ravel()), raster.crs, low, high)


def palette() -> Array:
    """Red, green, blue and opacity for each entry of a ground image."""
    stops = np.array([list(bytes.fromhex(colour[1:])) for colour in symbols.GROUND])
    at = np.linspace(0, len(stops) - 1, SHADES)
    ramp = np.column_stack([np.interp(at, range(len(stops)), band) for band in stops.T])
    detours = [list(bytes.fromhex(colour[1:])) for colour in symbols.DETOURS]
    shadows = [[40, 45, 50, opacity] for opacity in np.linspace(0, 90, GREYS)]
    further = [[0, 0, 0, 0], [*bytes.fromhex(symbols.NO_GO[1:]), 110], *detours, *shadows]
    return np.vstack([ramp, further]).round().astype(np.uint8)


def png_url(image: Array) -> str:
    """A ground image as a data URL."""
    with warnings.catch_warnings(), rasterio.MemoryFile(ext="png") as memory:
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        with memory.open(driver="PNG", height=image.shape[0], width=image.shape[1], count=1, dtype="uint8") as png:
            png.write(image, 1)
            png.write_colormap(1, dict(enumerate(map(tuple, palette().tolist()))))
        return "data:image/png;base64," + base64.b64encode(memory.read()).decode()
