"""Detour costs as a GeoTIFF."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import rasterio

if TYPE_CHECKING:
    from ...model.detours import DetourCosts

BANDS = ("extra_cost", "extra_share")


def write_geotiff(detours: DetourCosts, file: Path) -> None:
    rows, columns = detours.values.shape
    grid = {"width": columns, "height": rows, "crs": detours.crs.to_wkt(), "transform": detours.transform}
    with rasterio.MemoryFile() as memory:  # GDAL does not report every failed write to a disk
        with memory.open(
            driver="GTiff", count=len(BANDS), dtype="float32", nodata=np.nan, compress="deflate", predictor=3, **grid
        ) as raster:
            raster.write(np.array([detours.values, detours.shares]))
            raster.descriptions = BANDS
        file.write_bytes(memory.read())
