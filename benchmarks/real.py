"""Real sites on real land cover, from the folders tasmania-hydro and rhode-island-renewables among the instances."""

import time

import geopandas as gpd
import numpy as np
import rasterio

import geosteiner as gs

from . import cases
from .measure import TIMES, percent, row, table

STUDIES = {
    "tasmania-hydro": {"flow": "generationmw", "cost": "linear:221000,336"},
    "rhode-island-renewables": {"flow": "capacity_mw", "cost": "power:1,0.3"},
}
SIZES = [("60", 60, 200e3), ("180", 180, 300e3), ("600", 600, 480e3), ("1300", 1300, 750e3)]
REFERENCE = 386_884_616  # for Tasmania with those sizes and paths of at most 200 km


def _case(folder):
    sites = {name: gpd.read_file(folder / f"{name}.gpkg") for name in ("terminals", "sink")}
    return sites | {"cost_raster": folder / "cost.tif"} | STUDIES[folder.name]


def _sweep_s(raster):
    """The time of one pass of scikit-image's MCP_Geometric over a raster."""
    from skimage.graph import MCP_Geometric

    with rasterio.open(raster) as file:
        cells = file.read(1, masked=True).astype(float).filled(np.inf)
    starts, times = np.argwhere(np.isfinite(cells)), []
    for _ in range(3):
        began = time.perf_counter()
        MCP_Geometric(cells).find_costs([starts[len(starts) // 2]])
        times.append(time.perf_counter() - began)
    return float(np.median(times))


def strips(bench):
    """Strips of the default width on real land cover, in sweeps of scikit-image. Then six seeds under a limit."""
    folders = [folder for name in STUDIES for folder in bench.instances.rglob(name)]
    table("Case", "Terminals", "Cost", "Sweeps", *TIMES)
    for folder in folders:
        case = _case(folder)
        crs, sweep_s = case["terminals"].estimate_utm_crs(), _sweep_s(case["cost_raster"])
        farthest = case["terminals"].to_crs(crs).distance(case["sink"].to_crs(crs).geometry[0]).idxmax()
        for terminals in case["terminals"].loc[[farthest]], case["terminals"]:
            run = bench.measure(cases.designing, case | {"terminals": terminals})
            row(folder.name, len(terminals), run.note or run.cost, run.wall_s and run.wall_s / sweep_s, *run.times)
    table("Seed", "Cost", "Above the reference", *TIMES)
    for folder in bench.instances.rglob("tasmania-hydro"):
        case = _case(folder) | {"cost": gs.CatalogueCost(SIZES), "max_path_length": 200e3, "width": 0}
        for seed in range(6):
            run = bench.measure(cases.designing, case, seed=seed)
            row(seed, run.note or run.cost, percent(run.cost and run.cost / REFERENCE - 1), *run.times)
