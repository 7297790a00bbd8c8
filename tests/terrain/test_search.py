"""The search over terrain: its small graph, cores and time."""

import geopandas as gpd
import numpy as np
import pytest
import rasterio
from affine import Affine
from landscapes import raster, sites
from scipy import ndimage
from scipy.ndimage import gaussian_filter

import geosteiner as gs
from geosteiner.solver.graph.graph import make_graph
from geosteiner.solver.graph.paths import best_paths
from geosteiner.solver.jit import threads
from geosteiner.solver.routing import graphs
from geosteiner.solver.routing.spreading import spread
from geosteiner.solver.routing.tiles import Tile


def rough(seed, side):
    return np.exp(6 * ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(side, side)), 3))


def field(seed, side_m, count):
    xy = np.random.default_rng(seed).uniform(0.05 * side_m, 0.95 * side_m, (count + 1, 2))
    return sites(xy[1:]), sites(xy[:1])


def test_the_number_of_cores_changes_nothing(tmp_path, monkeypatch):
    cells, drawings = raster(tmp_path, rough(0, 200)), []
    for count in (1, 4):
        monkeypatch.setattr(threads, "cores", lambda count=count: count)
        drawings.append(gs.design(*field(0, 20_000, 12), cost_raster=cells).lines.geometry.to_wkb().tolist())
    assert drawings[0] == drawings[1]


def test_no_time_at_all_still_gives_a_design_that_keeps_its_limit(tmp_path):
    options = {"cost_raster": raster(tmp_path, rough(1, 200)), "max_path_length": 24_000}
    hurried, normal = (gs.design(*field(1, 20_000, 15), time_limit=limit, **options) for limit in (1e-3, None))
    assert hurried.summary["longest_path_m"] <= 24_000.001
    assert hurried.total_cost > normal.total_cost


def test_a_cheap_way_one_cell_wide_is_found_across_many_blocks(tmp_path):
    values = np.full((700, 700), 50.0)
    values[100, 50:650] = values[100:600, 649] = values[599, 50:650] = 1.0
    network = gs.design(
        sites([5050, 59_950]), sites([5050, 10_050]), cost="length", cost_raster=raster(tmp_path, values)
    )
    # Out to the inner corner of the first bend, down its side, and back.
    assert network.total_cost == pytest.approx(2 * np.hypot(59.85, 0.05) + 49.8, rel=1e-3)


@pytest.mark.parametrize("contrast", [1, 10, 1e6])
def test_spreading_from_seeds_finds_dijkstras_paths(contrast):
    rng, numbers = np.random.default_rng(3), np.arange(1600).reshape(40, 40)
    along = np.where(rng.random((1641, 2)) < 0.6, contrast ** rng.random((1641, 2)), np.inf)
    along[numbers[:, 0], 0] = along[numbers[0], 1] = along[1600:] = np.inf
    point, heading = np.nonzero(np.isfinite(along))
    shifts, listed = np.array([-1, -40]), rng.permutation(1600)[:200].reshape(-1, 2)
    own, xy, seeds = 9 * contrast ** rng.random(100), np.zeros((1600, 2)), rng.choice(1600, 12, replace=False)
    ends, spans = np.r_[np.column_stack([point, point + shifts[heading]]), listed], np.r_[along[point, heading], own]
    graph = make_graph(xy, ends, spans, spans)
    claims = spread(Tile(shifts, np.ones(2), along, make_graph(xy, listed, own, own)), seeds)
    assert claims.span == pytest.approx(best_paths(graph, seeds).span, rel=1e-12)
    led = claims.previous >= 0
    assert (claims.seed[led] == claims.seed[claims.previous[led]]).all()
    assert (claims.seed[np.isinf(claims.span)] == -1).all()


def written(file, cells, cell_m):
    grid = {"crs": 32617, "transform": Affine(cell_m, 0, 500_000, 0, -cell_m, 4_000_000 + len(cells) * cell_m)}
    with rasterio.open(file, "w", "GTiff", cells.shape[1], len(cells), 1, dtype="float32", **grid) as raster:
        raster.write(cells.astype("float32"), 1)
    return file


def at(xy):
    return gpd.GeoSeries.from_xy(*(np.array(xy, float) + np.array([500_000, 4_000_000])).T, crs=32617)


def test_a_cheap_road_outside_the_first_window_is_found(tmp_path):
    cells = np.ones((1000, 1000))
    cells[580, :] = 0.01  # 4.05 km south of the sites, whose window reaches 3.5 km
    options = {"cost": "length", "cost_raster": written(tmp_path / "road.tif", cells, 50), "effort": "fast"}
    assert gs.design(at([(20_000, 25_050)]), at([(30_000, 25_050)]), **options).total_cost < 8.3


def test_two_villages_far_apart_cost_together_what_they_cost_apart(tmp_path):
    random = np.random.default_rng(0)
    cells = np.exp(2 * gaussian_filter(random.normal(0, 4, (120, 3000)), 3))
    options = {"cost": "power:1,0.5", "cost_raster": written(tmp_path / "far.tif", cells, 25)}
    houses = [random.uniform(0, 1500, (20, 2)) + np.array([east, 700]) for east in (1000, 71_000)]
    sinks = [(1700, 600), (71_700, 600)]
    apart = sum(gs.design(at(own), at([sink]), **options).total_cost for own, sink in zip(houses, sinks, strict=True))
    assert gs.design(at(np.concatenate(houses)), at(sinks), **options).total_cost < 1.005 * apart


@pytest.mark.parametrize("seed", range(3))
def test_a_lone_line_loses_nothing_by_its_fewer_shortcuts(seed, tmp_path, monkeypatch):
    ends, cells = (sites([[1000, 2000]]), sites([[19_000, 17_000]])), raster(tmp_path, rough(seed, 200))
    lazy = gs.design(*ends, cost_raster=cells).total_cost
    monkeypatch.setattr(graphs, "BEARING_ERROR", (100.0, 100.0))
    assert lazy == pytest.approx(gs.design(*ends, cost_raster=cells).total_cost, rel=5e-4)
