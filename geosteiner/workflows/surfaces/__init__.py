"""A cost raster from land cover, elevation and polygons, by a recipe."""

from .build import surface

__all__ = ["surface"]
