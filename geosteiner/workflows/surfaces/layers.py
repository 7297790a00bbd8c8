"""The layers of a recipe, each of which gives a multiplier for the cells of a grid."""

import math
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pyproj
import shapely
from rasterio.features import rasterize

from ...errors import InputError, first_few
from ...formats import crs
from ...formats.layers import read_layer
from ...formats.rasters import Band
from ...formats.resemblance import resemblance
from ...model import mention
from ...model.arrays import Array, Floats
from ...model.notice import Notice
from ...model.sources import Obstacles
from ...study.area import Area
from ...study.features import read_obstacles
from .grid import OutputGrid, cell_size, merged, outline_of
from .lookup import ClassLookup, Lookup, as_they_are

POLYGON_PARTS = 4  # a soft polygon's share of a cell is measured on this many parts each way
NAMED_CLASSES = 30
EDGE = 1.0  # of its own cells: how far a raster is stretched to meet the edge of the area


@dataclass
class RasterLayer:
    band: Band
    lookup: Lookup
    nodata_means: float
    default: float | None  # for a value that the lookup does not list
    outside: float | None
    slope: str | None  # "degrees" or "percent", for an elevation model
    unlisted: Counter[float] = field(default_factory=Counter)
    warnings: list[str] = field(default_factory=list)
    parts: int = 1
    is_met: bool = False  # whether any cell of the surface lies on it

    @property
    def name(self) -> str:
        return self.band.name

    def prepare(self, grid: OutputGrid) -> None:
        """Sample a finer raster in each of its own cells, so that no thin barrier is lost."""
        middle = shapely.get_coordinates(grid.box.centroid)
        self.parts = max(math.ceil(grid.size / cell_size(self.band, middle, grid.crs) - 0.05), 1)
        there = shapely.points(crs.move(middle, grid.crs, self.band.crs))
        self.warnings += crs.shift_warnings(
            self.name, crs.shift(self.band.crs, grid.crs, there), mention.rule("assume_crs")
        )
        if self.band.classed is not None and self.lookup(np.array([self.band.classed]))[0] != self.nodata_means:
            self.warnings.append(
                Notice(
                    f"{self.name} declares {self.band.classed:.10g} to be nodata, but that is one of its "
                    f"classes, whose "
                    "multiplier holds.",
                    f"To let {mention.option('nodata_means')} hold, remove the class.",
                )
            )
        if isinstance(self.lookup, ClassLookup) and (idle := set(self.band.nodata) & set(self.lookup.multipliers)):
            self.warnings.append(
                Notice(
                    f"Class {min(idle):.10g} of {self.name} has no effect, as it is listed under nodata too.",
                    "Keep one.",
                )
            )
        if self.lookup is as_they_are:
            sample = self.band.values(*(slice(max(side // 2 - 256, 0), side // 2 + 256) for side in self.band.shape))
            if resemblance(self.name, sample, self.band.has_palette):
                self.warnings.append(
                    Notice(
                        f"{self.name} looks like classes or heights, but its values are used as multipliers.",
                        "If they are not, give the layer classes, ranges or a curve.",
                    )
                )

    def multipliers(self, grid: OutputGrid) -> Floats:
        """NaN where the raster does not reach, and the layer does not say what that means."""
        fine = grid.split(self.parts)
        x, y = crs.move(fine.centres(), grid.crs, self.band.crs).T
        t, (height, width) = ~self.band.transform, self.band.shape
        with np.errstate(invalid="ignore"):
            rows, columns = t.d * x + t.e * y + t.f, t.a * x + t.b * y + t.c
        edge = EDGE if self.outside is None else 0
        inside = (rows >= -edge) & (rows < height + edge) & (columns >= -edge) & (columns < width + edge)
        result = np.full(len(x), np.nan)
        if inside.any():
            self.is_met = True
            found = self._values(
                rows[inside].astype(int).clip(0, height - 1), columns[inside].astype(int).clip(0, width - 1)
            )
            result[inside] = self._priced(found)
        result = merged(result.reshape(fine.rows, fine.columns), self.parts)
        return result if self.outside is None else np.where(np.isnan(result), self.outside, result)

    def _values(self, rows: Array, columns: Array) -> Floats:
        top, left = max(int(rows.min()) - 1, 0), max(int(columns.min()) - 1, 0)
        window = self.band.values(slice(top, int(rows.max()) + 2), slice(left, int(columns.max()) + 2))
        if self.slope is not None:
            rise = _steepness(window, *_spacing_m(self.band, top, left, window.shape))
            window = 100 * rise if self.slope == "percent" else np.degrees(np.arctan(rise))
        return np.asarray(window[rows - top, columns - left])

    def _priced(self, found: Floats) -> Floats:
        result, known = np.full(len(found), self.nodata_means), ~np.isnan(found)
        result[known] = self.lookup(found[known])
        lost = np.isnan(result)
        if self.default is None and lost.any():
            distinct = np.unique(found[lost]).tolist()
            self.unlisted.update(distinct if len(distinct) <= 1000 else distinct[:500] + distinct[-500:])
        result[lost] = 1.0 if self.default is None else self.default
        return result

    def check(self) -> None:
        """Raise for the values that were met and have no multiplier. Takes over the warnings of the reading."""
        self.warnings[:0] = self.band.warnings
        if not self.unlisted:
            return
        found = sorted(self.unlisted)
        span = f"from {found[0]:.6g} to {found[-1]:.6g}" if len(found) > 1 else f"of {found[0]:.6g}"
        declare = mention.action("declare_nodata", "list under nodata any that stand for no data")
        mend = f"set {mention.option('default')}, or {declare}."
        if isinstance(self.lookup, ClassLookup):
            listed = ", ".join(f"{one:.10g}" for one in found[:NAMED_CLASSES]) + ", ..." * (len(found) > NAMED_CLASSES)
            raise InputError(f"{self.name} has classes that its table lacks: {listed}.", remedy=f"Add them, {mend}")
        if self.lookup is as_they_are:
            raise InputError(
                f"{self.name} has values {span}, which cannot be multipliers.", remedy=f"Give it a table, {mend}"
            )
        if self.slope is not None:
            raise InputError(
                f"{self.name} has slopes {span} {self.slope} that its table does not cover. Extend it, or set "
                f"{mention.option('default')}."
            )
        raise InputError(f"{self.name} has values {span} that its table does not cover. Extend it, {mend}")


def _spacing_m(band: Band, top: int, left: int, shape: tuple[int, ...]) -> tuple[Floats, Floats]:
    """Ground metres to the next row and to the next column, for each row of a window."""
    rows, column = top + np.arange(shape[0]) + 0.5, left + shape[1] / 2
    here, below, beside = (
        np.array([band.place(row + down, column + across) for row in rows])
        for down, across in ((0, 0), (-0.5, 0), (0, 0.5))
    )
    if band.crs.is_engineering:
        unit = band.crs.axis_info[0].unit_conversion_factor
        halves = [np.hypot(*(other - here).T) * unit for other in (below, beside)]
    else:
        here, below, beside = (crs.move(xy, band.crs, crs.DEGREES) for xy in (here, below, beside))
        halves = [pyproj.Geod(ellps="WGS84").inv(*here.T.tolist(), *other.T.tolist())[2] for other in (below, beside)]
    return 2 * np.array(halves[0])[:, None], 2 * np.array(halves[1])[:, None]


def _steepness(heights: Floats, down_m: Floats, across_m: Floats) -> Floats:
    """Rise over run by central differences, or by one-sided ones beside an edge or a gap."""

    def rise(along: Floats) -> Floats:
        steps = np.diff(along, axis=0, prepend=np.nan, append=np.nan)
        both = np.stack([steps[:-1], steps[1:]])
        return np.asarray(np.nansum(both, axis=0) / np.maximum((~np.isnan(both)).sum(axis=0), 1))

    return np.where(np.isnan(heights), np.nan, np.hypot(rise(heights) / down_m, rise(heights.T).T / across_m))


@dataclass
class PolygonLayer:
    source: Obstacles
    class_field: str | None
    lookup: Lookup | None
    default: float | None
    outside: float
    name: str = "the polygons"
    warnings: list[str] = field(default_factory=list)
    parts: int = POLYGON_PARTS

    def prepare(self, grid: OutputGrid) -> None:
        features, self.warnings = read_obstacles(
            self.source, self.name, Area(grid.crs, outline_of(grid.box, grid.crs)[0])
        )
        self.name = next(iter(features["layer"]), self.name)
        near = features[features.intersects(grid.box)]
        if len(features) and near.empty:
            self.warnings.append(f"No feature of {self.name} lies in the area, so it changes nothing.")
        factors = near["factor"].to_numpy(float) if self.lookup is None else self._classified(near["row"].tolist())
        order = np.argsort(factors, kind="stable")  # the highest is drawn last, and so holds
        self._factors, self._shapes = factors[order], near.geometry.to_numpy()[order]
        self._index = shapely.STRtree(self._shapes)

    def _classified(self, rows: list[int]) -> Floats:
        assert self.lookup is not None and self.class_field is not None
        if not rows:
            return np.empty(0)
        table = read_layer(self.source, self.name)
        table = table.take(table.frame.index.get_indexer(rows))
        texts = np.array(table.texts(self.class_field), object)
        factors = self.lookup(texts if isinstance(self.lookup, ClassLookup) else table.numbers(self.class_field))
        lost = np.isnan(factors)
        if lost.any() and self.default is None:
            listed = first_few([f'"{text}"' for text in sorted(set(texts[lost]))])
            problem = f'a "{self.class_field}" that the table lacks'
            raise table.fault(lost, problem, f"Add {listed} to it, or set {mention.option('default')}.")
        return np.where(lost, self.default or 1.0, factors)

    def multipliers(self, grid: OutputGrid) -> Floats:
        """A layer that overrides takes every cell that it touches, and is NaN elsewhere."""
        at = np.sort(self._index.query(grid.box))
        shapes, factors = shapely.clip_by_rect(self._shapes[at], *grid.box.buffer(grid.size).bounds), self._factors[at]
        if self.source.overrides:
            return _burnt(shapes, factors, grid, np.nan, touched=True)
        soft = merged(_burnt(shapes, factors, grid.split(self.parts), self.outside, touched=False), self.parts)
        barred = np.isinf(factors)
        return np.maximum(soft, _burnt(shapes[barred], factors[barred], grid, 0.0, touched=True))

    def check(self) -> None:
        """Polygons are checked as they are read."""


def _burnt(shapes: Array, factors: Floats, grid: OutputGrid, elsewhere: float, *, touched: bool) -> Floats:
    numbered = [(shape, number) for number, shape in enumerate(shapes, 1) if not shape.is_empty]
    which = np.zeros((grid.rows, grid.columns), np.int32)
    if numbered:
        rasterize(numbered, out=which, transform=grid.transform, all_touched=touched)
    return np.asarray(np.append(elsewhere, factors)[which])
