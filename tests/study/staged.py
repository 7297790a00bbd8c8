"""Small pipelines with a station in each kind of place."""

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely

import geosteiner as gs

X, Y, CRS = 500_000, 4_000_000, 32617
PIPES = pd.DataFrame([("DN100", 100, 0.05, 50_000)], columns=["name", "diameter_mm", "roughness_mm", "cost_per_km"])
WATER = {"kind": "liquid", "flow_unit": "L/s", "density_kg_m3": 1000, "viscosity_pa_s": 1e-3}


def points(*metres, **columns):
    return gpd.GeoDataFrame(columns, geometry=[shapely.Point(X + x, Y) for x in metres], crs=CRS)


def main_over_a_hill(folder, physics, stations, flows=(2, 3), pipes=PIPES, **options):
    """From Works at 0 past Farm at 2 km and a summit of 80 m at 4 km to Town at 6 km. `stations` are kinds by place."""
    past_m = np.arange(80) * 100 - 950 - 4000
    heights = np.tile(80 * np.exp(-((past_m / 700) ** 2)) - 0.025 * past_m.clip(0), (20, 1))
    transform = rasterio.Affine(100, 0, X - 1000, 0, -100, Y + 1000)
    with rasterio.open(folder / "hill.tif", "w", "GTiff", 80, 20, 1, f"EPSG:{CRS}", transform, "float32") as file:
        file.write(heights.astype("float32"), 1)
    line = gpd.GeoDataFrame(geometry=[shapely.LineString([(X + 6000, Y), (X, Y)])], crs=CRS)
    sites, sink = points(2000, 6000, name=["Farm", "Town"], q=flows), points(0, name=["Works"])
    options |= {"stations": points(*stations, kind=list(stations.values()))} if stations else {}
    return gs.evaluate(
        line, sites, sink, flow="q", cost=pipes, physics=physics, elevation=folder / "hill.tif", **options
    )


def pumped(folder):
    """A booster on the sink, another on a site, and a regulator on the way down."""
    limits = {"sink_pressure": "1 m", "terminal_pressure": "60 m", "max_pressure": "95 m", "loss_cost": 100}
    physics, prices = WATER | limits | {"direction": "distribution"}, gs.Boosters(9000, cost_per_kw=200)
    stations = {0: "booster", 2000: "booster", 4700: "regulator"}
    return main_over_a_hill(folder, physics, stations, boosters=prices, per_regulator=700)


def held_back(folder):
    """A valve at the sink keeps the summit full."""
    physics = WATER | {"direction": "gathering", "sink_pressure": "1 m", "terminal_pressure": "180 m"}
    return main_over_a_hill(folder, physics, {})


def heated(folder):
    physics, pipes = gs.Heat("80 C", "50 C", sink_pressure="4 bar"), PIPES.assign(heat_loss_w_per_m_k=0.4)
    return main_over_a_hill(folder, physics, {3000: "booster"}, (200, 500), pipes, boosters=9000)
