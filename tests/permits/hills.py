"""Rasters and layers on a small local square, for studies of slopes and alternatives."""

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from affine import Affine

CRS, ORIGIN = 32632, np.array([500_000.0, 5_000_000.0])


def raster(path, values_at, side=2000.0, cell=20.0, nodata=None):
    """A square from the origin, with a function of x and y at the cells' centres."""
    centres = np.arange(cell / 2, side, cell)
    x, y = np.meshgrid(centres, centres[::-1])
    transform = Affine(cell, 0, ORIGIN[0], 0, -cell, ORIGIN[1] + side)
    with rasterio.open(path, "w", "GTiff", *x.shape, 1, f"EPSG:{CRS}", transform, "float32", nodata) as file:
        file.write((values_at(x, y) + 0 * x).astype("float32"), 1)
    return path


def layer(*shapes, **columns):
    return gpd.GeoDataFrame(columns, geometry=shapely.transform(np.array(shapes), lambda xy: xy + ORIGIN), crs=CRS)


def points(*xy, **columns):
    return layer(*shapely.points(xy), **columns)


def route(network):
    return shapely.get_coordinates(network.lines.geometry) - ORIGIN


def slopes_along(network, height_at, step=1.0):
    """The length, grade and side slope of short pieces of the lines, on a surface given as a function."""
    xy, line = shapely.get_coordinates(shapely.segmentize(network.lines.geometry.array, step), return_index=True)
    starts, ends = (xy[:-1] - ORIGIN)[np.diff(line) == 0], (xy[1:] - ORIGIN)[np.diff(line) == 0]
    lengths, middles = np.hypot(*(ends - starts).T), (starts + ends) / 2
    aside = (ends - starts)[:, ::-1] * [-1, 1] / lengths[:, None] * 1e-3
    grades = np.abs(height_at(*ends.T) - height_at(*starts.T)) / lengths
    return lengths, 100 * grades, 100 * np.abs(height_at(*(middles + aside).T) - height_at(*(middles - aside).T)) / 2e-3
