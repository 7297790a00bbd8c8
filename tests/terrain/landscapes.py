"""Small generated terrains. Coordinates are given in metres from ORIGIN."""

import geopandas as gpd
import numpy as np
import pyproj
import rasterio
import shapely
from affine import Affine

from geosteiner import Obstacles
from geosteiner.model.options import Options
from geosteiner.model.problem import Problem
from geosteiner.spaces.terrain.terrain import Terrain
from geosteiner.study.inputs import read_study

CRS = "EPSG:32633"
ORIGIN = np.array([600_000.0, 5_500_000.0])
NO = np.nan
TO_DEGREES = pyproj.Transformer.from_crs(CRS, 4326, always_xy=True)


def at(xy):
    return ORIGIN + np.array(xy, float)


def layer(shapes, **columns):
    return gpd.GeoDataFrame(columns, geometry=list(shapely.transform(shapes, at)), crs=CRS)


def sites(xy, **columns):
    return layer(shapely.points(np.reshape(xy, (-1, 2))), **columns)


def obstacles(shapes, factors=None, **rules):
    frame = layer(shapes, factor=[NO] * len(shapes) if factors is None else factors)
    return Obstacles(frame, **rules)


def north_up(rows, cell):
    return Affine(cell, 0, ORIGIN[0], 0, -cell, ORIGIN[1] + rows * cell)


def in_degrees(rows, cell):
    """A grid of about `cell` metres, with its south-west corner at ORIGIN."""
    lon, lat = TO_DEGREES.transform(*ORIGIN)
    return Affine(cell / 72_000, 0, lon, 0, -cell / 111_000, lat + rows * cell / 111_000)


def raster(folder, values, cell=100, transform=None, crs=CRS):
    """Write cells, the northern row first."""
    values, path = np.array(values, np.float32), folder / "cost.tif"
    rows, columns = values.shape
    transform = transform or north_up(rows, cell)
    with rasterio.open(path, "w", "GTiff", columns, rows, 1, crs, transform, "float32") as file:
        file.write(values, 1)
    return path


def terrain_of(terminals, sink, **options):
    sink = sink if isinstance(sink, gpd.GeoDataFrame) else sites(sink)
    return Terrain(read_study(sites(terminals), sink, Options.from_keywords({"width": 0, **options})))


def problem_of(terminals, sinks, **more):
    count = len(terminals)
    return Problem(at(terminals), np.ones(count), np.full(count, np.inf), at(np.reshape(sinks, (-1, 2))), **more)


def span(terrain, *points):
    """The search's price of a polyline."""
    return terrain.spans(at(points[:-1]), at(points[1:])).sum()


def priced(terrain, *points):
    return terrain.price([shapely.LineString(at(points))])


def sampled_span(line, path=None, shapes=(), factors=(), samples=20_000):
    """The line integral by the midpoint rule, straight from the files: it shares no code with the product."""
    vertices = shapely.get_coordinates(line)
    steps = np.diff(vertices, axis=0)
    along = np.r_[0, np.cumsum(np.hypot(*steps.T))]
    metres = (np.arange(samples) + 0.5) / samples * along[-1]
    xy = np.column_stack([np.interp(metres, along, axis) for axis in vertices.T])
    aside = (1e-4 * steps[:, ::-1] * [-1, 1] / np.diff(along)[:, None])[along.searchsorted(metres) - 1]
    left, right = (_sampled(*points.T, path, shapes, factors) for points in (xy + aside, xy - aside))
    return np.minimum(left, right).mean() * along[-1]


def _sampled(x, y, path, shapes, factors):
    values = np.zeros(len(x))
    for shape, factor in zip(shapes, factors, strict=True):
        inside = shapely.contains_xy(shape, x - ORIGIN[0], y - ORIGIN[1])
        values[inside] = np.maximum(values[inside], factor)
    values[values == 0] = 1
    if path is not None:
        with rasterio.open(path) as file:
            u, v = (x, y) if file.crs.is_projected else TO_DEGREES.transform(x, y)
            t = ~file.transform
            row, column = np.floor([t.d * u + t.e * v + t.f, t.a * u + t.b * v + t.c]).astype(int)
            values *= np.pad(file.read(1), 1, constant_values=NO)[row + 1, column + 1]
    return np.where(np.isnan(values), np.inf, values)
