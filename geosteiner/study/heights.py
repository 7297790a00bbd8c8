"""Heights from an elevation model and from a field of the sites."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pyproj
import shapely

from ..formats.elevation import bilinear, is_on, open_elevation, pixels_of
from ..formats.layers import Layer
from ..formats.quantities import read_metres
from ..formats.rasters import Band
from ..formats.voids import HIGHEST, LOWEST, is_placeholder
from ..model import values
from ..model.arrays import Array, Floats, Ints
from ..model.cells import Cells
from ..model.heights import Heights
from ..model.notice import joined
from ..model.study import Study

TILE, MOST_TILES = 512, 200  # cells along a side, and the tiles that are kept in memory
DISAGREEMENT_M = 100.0  # between a field and the ground round a site, which no tower or shaft explains
UNKNOWN_HEIGHTS, UNKNOWN_APART_M = (0.0, -1.0, -99.0), 10.0  # what people write for "not known", and likewise


class _HeightCells:
    def __init__(self, band: Band) -> None:
        self._band, self.name, self.crs, self.transform, self.shape = (
            band,
            band.name,
            band.crs,
            band.transform,
            band.shape,
        )

    def read(self, rows: slice, columns: slice, out: Array | None = None) -> Array:
        """NaN where there is no data."""
        if out is None:
            return self._band.values(rows, columns).astype(np.float32)
        out[...] = self._band.values(rows, columns)
        return out

    def files(self) -> list[str]:
        return self._band.files()


@dataclass(eq=False)
class ElevationModel:
    """What `model.heights.Elevation` describes. It reads only the tiles that lines pass."""

    band: Band
    crs: pyproj.CRS  # the study's
    name: str
    cell_m: float = 1.0
    _tiles: dict[tuple[int, int], Array] = field(default_factory=dict, repr=False)

    @property
    def cells(self) -> Cells:
        return _HeightCells(self.band)

    def pixels(self, xy: Floats) -> Floats:
        return pixels_of(self.band, xy, self.crs)

    def at(self, xy: Floats) -> Floats:
        pixels, heights = self.pixels(xy), np.full(len(xy), np.nan)
        inside = np.flatnonzero(is_on(self.band, pixels))
        pixels = pixels.clip(0, np.array(self.band.shape) - 1)
        tiles = pixels.astype(np.int64) // TILE
        keys = tiles[inside] @ [1 << 32, 1]
        order = np.argsort(keys, kind="stable")
        for group in np.split(inside[order], np.flatnonzero(np.diff(keys[order])) + 1) if len(inside) else ():
            tile = tiles[group[0]]
            heights[group] = bilinear(self._tile(*tile.tolist()), pixels[group] - TILE * tile)
        return heights

    def kinks(self, starts: Floats, ends: Floats) -> tuple[Ints, Floats]:
        steps, shares, last = [], [], np.array(self.band.shape) - 1
        for a, b, most in zip(self.pixels(starts).T, self.pixels(ends).T, last, strict=True):
            first = np.floor(np.minimum(a, b)).clip(-1, most) + 1
            counts = (np.ceil(np.maximum(a, b)).clip(0, most + 1) - first).clip(0).astype(np.int64)
            step = np.repeat(np.arange(len(a)), counts)
            passed = first[step] + np.arange(len(step)) - (np.cumsum(counts) - counts)[step]
            steps.append(step)
            shares.append((passed - a[step]) / (b - a)[step])
        return np.concatenate(steps), np.concatenate(shares)

    def _tile(self, row: int, column: int) -> Array:
        """With one more row and column, for the ground between it and the next."""
        if (row, column) not in self._tiles:
            if len(self._tiles) >= MOST_TILES:
                del self._tiles[next(iter(self._tiles))]
            cells = self.band.values(*(slice(at * TILE, (at + 1) * TILE + 1) for at in (row, column)))
            self._tiles[row, column] = cells.astype(np.float32)
        return self._tiles[row, column]


def read_heights(study: Study, terminals: Layer, sinks: list[Layer]) -> Heights | None:
    """The study's heights, if it gives any. Adds to its warnings."""
    options, name = study.options, study.options.elevation_field
    if options.elevation is None and name is None:
        return None
    layers = [terminals, *sinks]
    own = [_field(layer, name) for layer in layers]
    if name is not None and not any(layer.find(name) for layer in layers):
        terminals.require(name)
    ground = None if options.elevation is None else _open(study)
    frames = np.concatenate([study.terminals.geometry.array, study.sinks.geometry.array])
    heights, is_point = np.concatenate(own), shapely.get_dimensions(frames) == 0
    if ground is not None:
        xy, below = shapely.get_coordinates(shapely.centroid(frames)), np.full(len(heights), np.nan)
        below[is_point] = ground.at(xy[is_point])
        study.warnings += ground.band.warnings
        if name is not None:
            _check_field(layers, name, np.where(is_point, heights, np.nan), xy, ground)
        heights = np.where(np.isnan(heights), below, heights)
    unknown = np.isnan(heights) & (is_point | (ground is None))
    for layer, lacks in zip(layers, np.split(unknown, np.cumsum([len(layer) for layer in layers])), strict=False):
        if lacks.any() and ground is None:
            mend = f"Fill it in, or give an elevation model with {values.spelled('elevation')}."
            raise layer.fault(lacks, f'no height in "{name}"', mend)
        if lacks.any() and ground is not None:
            mend = f"Give a model that covers every site, or their heights with {values.spelled('elevation_field')}."
            raise layer.fault(lacks, f"no height in {ground.name}", joined(mend, *ground.band.warnings))
    return Heights(heights[: len(terminals)], heights[len(terminals) :], ground)


def _field(layer: Layer, name: str | None) -> Floats:
    if name is None or (found := layer.find(name)) is None:
        return np.full(len(layer), np.nan)
    heights = read_metres(layer, found, lenient=True)
    if (wrong := (heights <= LOWEST) | (heights >= HIGHEST) | is_placeholder(layer.numbers(found, lenient=True))).any():
        raise layer.fault(wrong, f'an impossible height in "{found}"', "Correct it, or empty it.", layer.texts(found))
    return heights


def _check_field(layers: list[Layer], name: str, heights: Floats, xy: Floats, ground: ElevationModel) -> None:
    """Refuse a site's own height that is far from all the ground within a cell of it."""
    given, low, high = np.isfinite(heights), np.full(len(heights), np.nan), np.full(len(heights), np.nan)
    around = [ground.at(xy[given] + ground.cell_m * np.array([x, y])) for x in (-1, 0, 1) for y in (-1, 0, 1)]
    low[given], high[given] = np.fmin.reduce(around), np.fmax.reduce(around)
    # At sea a site may be on the floor or on a platform, and a model may give either the floor or the surface.
    nearest = np.clip(heights, np.where(high == 0, -np.inf, low), np.maximum(high, 0))
    wrong = np.abs(heights - nearest) > np.where(np.isin(heights, UNKNOWN_HEIGHTS), UNKNOWN_APART_M, DISAGREEMENT_M)
    if not wrong.any():
        return
    both = [f"{own:,.0f} m against {model:,.0f} m" for own, model in zip(heights, ground.at(xy), strict=True)]
    mend = "Correct it, or empty it to take the model's. Both must be heights above the same datum."
    for layer, end in zip(layers, np.cumsum([len(layer) for layer in layers]), strict=True):
        if wrong[rows := slice(end - len(layer), end)].any():
            raise layer.fault(wrong[rows], f'a height in "{name}" that is far from {ground.name}', mend, both[rows])


def _open(study: Study) -> ElevationModel:
    band = open_elevation(study.options.elevation or (), study.crs)
    model = ElevationModel(band, study.crs, band.name)
    site = shapely.get_coordinates(study.terminals.geometry.array[:1])
    pixels = model.pixels(site + np.array([[0, 0], [1, 0], [0, 1]]))
    model.cell_m = float(1 / max(np.hypot(*(pixels[1:] - pixels[0]).T).max(), 1e-6))
    return model
