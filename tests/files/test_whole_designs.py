"""Awkward inputs, taken all the way to a saved network."""

from functools import cache

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from affine import Affine
from samples import SINK, UTM, XY, wells, write_raster

import geosteiner as gs


def multiplier(x, y):
    """A hill between the wells and the sink."""
    return 1 + 4 * np.exp(-((x - 500_600) ** 2 + (y - 4_000_400) ** 2) / 350**2)


def raster_in(code, steps):
    """The hill on a grid of another CRS, whose columns and rows go by `steps`."""
    there = pyproj.Transformer.from_crs(UTM, code, always_xy=True)
    (west, east), (south, north) = there.transform([499_000, 503_000], [3_999_000, 4_003_000])
    (a, d), (b, e) = np.array(steps) * [east - west, north - south] / 120
    grid = Affine(a, b, (west + east) / 2 - 60 * (a + b), d, e, (south + north) / 2 - 60 * (d + e))
    rows, columns = np.mgrid[:120, :120] + 0.5
    x, y = there.transform(a * columns + b * rows + grid.c, d * columns + e * rows + grid.f, direction="INVERSE")
    return write_raster(multiplier(x, y).astype("float32"), transform=grid, crs=code)


@cache
def cost_in(code, steps=((1, 0), (0, -1))):
    terrain = raster_in(code, steps)
    return gs.design(wells().to_crs(code), SINK, flow="rate", cost_raster=terrain, effort="fast").total_cost


@pytest.mark.parametrize(
    ("code", "steps"),
    [
        (2264, ((1, 0), (0, -1))),
        (4326, ((1, 0), (0, -1))),
        (3857, ((1, 0), (0, -1))),
        (UTM, ((1, 0), (0, 1))),
        (UTM, ((0.8, 0.6), (0.6, -0.8))),
        (UTM, ((0.6, 0), (0, -1.1))),
    ],
    ids=["US feet", "degrees", "Web Mercator", "south-up", "rotated", "non-square"],
)
def test_the_same_ground_costs_the_same_on_any_grid(code, steps):
    assert cost_in(UTM) > 1.1 * gs.design(wells(), SINK, flow="rate").total_cost
    assert cost_in(code, steps) == pytest.approx(cost_in(UTM), rel=0.01)


@pytest.mark.parametrize("west", [179.9, -180.1])
def test_a_raster_across_the_antimeridian(west):
    sites = gpd.GeoSeries.from_xy([179.95, -179.96], [-17.02, -17.05], crs=4326)
    grid = Affine(0.01, 0, west, 0, -0.01, -16.95)
    terrain = write_raster(np.full((20, 20), 2, "uint8"), transform=grid, crs=4326)
    plain = gs.design(sites, (-179.99, -17.1), cost="length").total_cost
    assert 10 < plain < 20
    assert gs.design(
        sites, (-179.99, -17.1), cost="length", cost_raster=terrain, effort="fast"
    ).total_cost == pytest.approx(2 * plain, rel=0.005)


def test_duplicates_a_terminal_on_the_sink_and_clashing_columns_are_all_saved():
    columns = {"flow": [1, 2, 3, 4, 0], "fid": 1, "kind": list("abcde"), "geom": "g"}
    sites = gpd.GeoDataFrame(columns, geometry=shapely.points([XY[0], XY[0], SINK[:2], XY[1], XY[2]]), crs=UTM)
    gs.design(sites, SINK, flow="flow", cost="power:1,0.5").to_file("net.gpkg")
    network = gs.read_network("net.gpkg")
    terminals = network.nodes[network.nodes["kind"] == "terminal"]
    for name in columns:
        assert terminals[f"input_{name}"].tolist() == sites[name].tolist()
    assert terminals["path_length_m"].iloc[2] == 0
    idle = network.lines[network.lines["from_node"] == 5]
    assert idle["length_m"].item() <= np.hypot(*(XY[2] - XY[1])) + 0.01


def test_a_site_grid_with_its_own_raster_and_obstacles():
    sites = gs.Sites(pd.DataFrame({"x": [10], "y": [50]}), assume_crs="local")
    terrain = write_raster(np.full((10, 10), 3, "uint8"), transform=Affine(10, 0, 0, 0, -10, 100), crs=None)
    wall = gpd.GeoSeries([shapely.box(49.99, -50, 50.01, 80)])
    gs.design(sites, "90,50", cost="length", cost_raster=terrain, obstacles=wall, width=0).to_file("net.gpkg")
    assert gs.read_network("net.gpkg").total_cost == pytest.approx(3 * 0.1, rel=0.005)


def test_a_site_on_an_island_is_named_or_left_out():
    cells = np.ones((20, 20), "uint8")
    cells[5] = 0
    terrain = write_raster(cells, nodata=0)
    with pytest.raises(gs.InfeasibleError, match=r"cut off.*O'Neil.*skip_unreachable"):
        gs.design(wells(), SINK, cost_raster=terrain)
    nodes = gs.design(wells(), SINK, cost_raster=terrain, skip_unreachable=True).nodes
    assert nodes.loc[2, ["name", "kind", "reason"]].tolist() == ["O'Neil", "unconnected", "cut_off"]
