"""Compiling the solver ahead of its first use, by making a small design of each kind."""

import logging
import tempfile
from concurrent.futures import as_completed
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from loky import ProcessPoolExecutor

from ..costs import CatalogueCost
from ..model.progress import COMPILING, Progress
from ..solver.api.runtime import cores, prune
from .design import design

KINDS = (
    "raster",
    "plane",
    "polygons",
    "links",
    "corridors",
    "physics",
    "stations",
    "rings",
)  # those that compile longest come first
_CRS, _ORIGIN, _SIDE_M = 32631, np.array([500_000.0, 5_000_000.0]), 1000.0


def warm_up(progress: Progress) -> None:
    """Compile every kernel that is not in the cache yet, on all cores, and delete entries that have long been idle."""
    prune()
    progress(COMPILING, 0.0)
    pool = ProcessPoolExecutor(min(cores(), len(KINDS)))
    try:
        for done, job in enumerate(as_completed([pool.submit(_design, kind) for kind in KINDS]), 1):
            job.result()
            progress(COMPILING, done / len(KINDS))
    finally:
        pool.shutdown(kill_workers=True)


def _design(kind: str) -> None:
    logging.getLogger("geosteiner").disabled = True
    random = np.random.default_rng(0)
    sites = _layer(shapely.points(random.uniform(0.05, 0.95, (10, 2))))
    with tempfile.TemporaryDirectory() as folder:
        options: dict[str, Any] = {"flow": "flow", "max_path_length": 2 * _SIDE_M} | _options(
            kind, Path(folder), random
        )
        design(sites[1:].assign(flow=1.0), sites[:1], **options)


def _options(kind: str, folder: Path, random: np.random.Generator) -> dict[str, Any]:
    if kind == "polygons":
        return {"obstacles": _layer([shapely.box(0.3, 0.45, 0.6, 0.5)])}
    if kind == "corridors":
        at = np.linspace(0, 1, 5)
        streets = [[(a, 0), (a, 1)] for a in at] + [[(0, a), (1, a)] for a in at]
        return {"along": _layer(shapely.linestrings(streets)), "method": "exact"}
    if kind == "raster":
        transform = rasterio.Affine(_SIDE_M / 60, 0, _ORIGIN[0], 0, -_SIDE_M / 60, _ORIGIN[1] + _SIDE_M)
        with rasterio.open(folder / "cost.tif", "w", "GTiff", 60, 60, 1, f"EPSG:{_CRS}", transform, "float32") as file:
            file.write(random.uniform(1, 9, (1, 60, 60)).astype(np.float32))
        cables = CatalogueCost([("small", 2, 1.0), ("large", 9, 2.0)])
        return {"cost_raster": folder / "cost.tif", "width": 5, "per_bend": 0.01, "cost": cables}
    if kind == "links":
        return {"junctions": "sites", "no_crossing": True, "max_flow": 3}
    if kind == "rings":
        return {"backup": True, "max_path_length": None, "effort": "fast"}
    if kind == "physics":
        limits = {"direction": "distribution", "flow_unit": "kW", "voltage": "400 V", "max_voltage_change": "5%"}
        return _options("corridors", folder, random) | {
            "method": None,
            "cost": "preset:cable-400v",
            "physics": {"kind": "electricity", **limits},
        }
    if kind == "stations":
        pressures = {"sink_pressure": "1 barg", "terminal_pressure": "2 barg", "max_pressure": "5 barg"}
        water = {
            "kind": "liquid",
            "direction": "distribution",
            "flow_unit": "L/s",
            "density_kg_m3": 1000,
            "viscosity_pa_s": 0.001,
        }
        return {
            "cost": "preset:water-pvc",
            "physics": water | pressures,
            "boosters": 100,
            "junctions": "sites",
            "effort": "fast",
        }
    return {}


def _layer(shapes: Any) -> gpd.GeoDataFrame:
    return gpd.GeoDataFrame(geometry=shapely.transform(shapes, lambda xy: _ORIGIN + _SIDE_M * xy), crs=_CRS)
