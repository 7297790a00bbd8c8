"""Rasters and polygons of classes."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pyproj
import shapely

from ..errors import InputError
from ..formats import crs
from ..formats.layers import fill_outlines
from ..formats.names import layer_name
from ..formats.rasters import Band
from ..formats.tiles import open_raster
from ..model.arrays import Array, Floats, Ints
from ..model.classes import Classes, ClassPolygons, ClassRaster
from ..model.options import Options
from ..model.segments import between, edges_of
from ..model.values import spelled
from .area import Area
from .features import read_near, single_parts

PIECE_M = 25.0  # is taken to be straight in a raster's CRS too
MOST_VALUES = 50  # more than these, not all whole, are a measure such as slope, and go into ranges
RANGES = 10


@dataclass
class RasterClasses:
    name: str
    band: Band
    names: dict[str, str]
    crs: pyproj.CRS  # the study's

    def borders(self, segments: Floats) -> tuple[Ints, Floats]:
        lengths = np.hypot(*(segments[:, 2:] - segments[:, :2]).T)
        counts = np.ones(len(segments), np.int64) if self.band.crs == self.crs else (lengths // PIECE_M).astype(int) + 1
        row, step = _numbered(counts)
        shares = np.column_stack([step, step + 1]) / counts[row, None]
        ends = self._pixels(between(segments[row], shares).reshape(-1, 2)).reshape(-1, 2, 2)
        rows, found = [], []
        for (start, end), size in zip(ends.transpose(2, 1, 0), self.band.shape[::-1], strict=True):
            first = np.floor(np.minimum(start, end)).clip(-1, size) + 1
            piece, edge = _numbered((np.ceil(np.maximum(start, end)).clip(0, size + 1) - first).clip(0).astype(int))
            within = (first[piece] + edge - start[piece]) / (end - start)[piece]
            rows.append(row[piece])
            found.append(shares[piece, 0] + within / counts[row[piece]])
        return np.concatenate(rows), np.concatenate(found)

    def at(self, xy: Floats) -> Array:
        column, row = np.floor(self._pixels(xy)).astype(np.int64).T
        inside = (row >= 0) & (row < self.band.shape[0]) & (column >= 0) & (column < self.band.shape[1])
        cells = np.full(len(xy), np.nan)
        if inside.any():
            top, left = row[inside].min(), column[inside].min()
            window = slice(top, row[inside].max() + 1), slice(left, column[inside].max() + 1)
            for start, strip in self.band.strips(*window, np.float64):
                own = inside & (row >= top + start) & (row < top + start + len(strip))
                cells[own] = strip[row[own] - top - start, column[own] - left]
        known = np.isfinite(cells)
        distinct, which = np.unique(cells[known], return_inverse=True)
        labels = np.full(len(xy), "", object)
        labels[known] = np.array(self._called(distinct), object)[which]
        return labels

    def _called(self, distinct: Floats) -> list[str]:
        if len(distinct) <= MOST_VALUES or (distinct % 1 == 0).all():
            codes = [f"{value:.15g}" if value % 1 == 0 else f"{value:.7g}" for value in distinct]
            return [self.names.get(code, code) for code in codes]
        decade = 10 ** np.floor(np.log10(np.ptp(distinct) / RANGES))
        step = next(size * decade for size in (1, 2, 5, 10) if size * decade * RANGES >= np.ptp(distinct))
        return [f"{low:.7g} to {low + step:.7g}" for low in np.floor(distinct / step) * step + 0.0]

    def _pixels(self, xy: Floats) -> Floats:
        """Columns and rows. A place that the raster's CRS cannot hold lies outside it."""
        a, b, c, d, e, f = (~self.band.transform)[:6]
        there = crs.move(xy, self.crs, self.band.crs)
        return np.asarray(np.nan_to_num(there @ [[a, d], [b, e]] + (c, f), nan=-2, posinf=-2, neginf=-2))


@dataclass
class PolygonClasses:
    name: str
    polygons: Array
    labels: list[str]

    def borders(self, segments: Floats) -> tuple[Ints, Floats]:
        steps = shapely.linestrings(segments.reshape(-1, 2, 2))
        met = np.unique(shapely.STRtree(steps).query(self.polygons, "intersects")[0])
        edges = shapely.linestrings(edges_of(self.polygons[met]).reshape(-1, 2, 2))
        row, edge = shapely.STRtree(edges).query(steps, "dwithin", 0.001)
        # An edge that runs along a segment need not meet it exactly, so its ends count too.
        places = [shapely.intersection(steps[row], edges[edge]), edges[edge]]
        xy, pair = shapely.get_coordinates(np.concatenate(places), return_index=True)
        row = np.tile(row, 2)[pair]
        return row, shapely.line_locate_point(steps[row], shapely.points(xy), normalized=True)

    def at(self, xy: Floats) -> Array:
        """Where polygons of several classes overlap, the class is all of them together."""
        polygon, place = shapely.STRtree(shapely.points(xy)).query(self.polygons, "intersects")
        order = np.argsort(place, kind="stable")
        labels, edges = np.full(len(xy), "", object), np.flatnonzero(np.diff(place[order], prepend=-1, append=-1))
        for start, stop in pairwise(edges.tolist()):
            labels[place[order[start]]] = " + ".join(sorted({self.labels[at] for at in polygon[order[start:stop]]}))
        return labels


def read_classes(options: Options, area: Area, warnings: list[str]) -> list[Classes]:
    """Each layer of classes, under a name of its own."""
    if options.class_field is not None and options.class_polygons is None:
        raise InputError(
            f"{spelled('class_field')} is a field of {spelled('class_polygons')}.", remedy="Give that layer too."
        )
    layers: list[Classes] = [_raster(source, area, warnings) for source in options.class_raster or ()]
    layers += [_polygons(source, options.class_field, area, warnings) for source in options.class_polygons or ()]
    names = [layer.name for layer in layers]
    for at, layer in enumerate(layers):
        layer.name += f" {names[:at].count(layer.name) + 1}" if names.count(layer.name) > 1 else ""
    return layers


def _raster(source: ClassRaster, area: Area, warnings: list[str]) -> RasterClasses:
    band = open_raster([source], area.own or area.crs)
    if not shapely.intersects(band.footprint, shapely.multipoints(crs.move(area.xy, area.crs, band.crs)).envelope):
        raise InputError(
            f"{band.name} lies away from the sites.", remedy="Check that it is the right raster, and its CRS."
        )
    warnings += band.warnings
    return RasterClasses(layer_name(band.name), band, dict(source.names or {}), area.crs)


def _polygons(source: ClassPolygons, usual_field: str | None, area: Area, warnings: list[str]) -> PolygonClasses:
    layer = read_near(source, "the polygons", area)
    fill_outlines(layer)
    if (thin := shapely.get_dimensions(layer.shapes) < 2).any():
        raise layer.fault(
            thin, "a point or a line, which has no area", "Classes are polygons: leave it out with where."
        )
    named = source.field or usual_field
    field = layer.require(named) if named and len(layer) else layer.find("class")
    labels = [text or f"row {row}" for text, row in zip(layer.names(), layer.rows, strict=True)]
    if field is not None:
        labels = [text or f"no {field}" for text in layer.texts(field)]
    parts, owners = single_parts(shapely.make_valid(layer.shapes, method="structure", keep_collapsed=False))
    kept = shapely.area(parts) > 0
    warnings += layer.warnings
    name = layer_name(layer.name) + (f" ({field})" if field else "")
    return PolygonClasses(name, parts[kept], [labels[owner] for owner in owners[kept]])


def _numbered(counts: Ints) -> tuple[Ints, Ints]:
    """Each position as often as its count, and 0, 1, 2 and so on within each."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]
