"""A filter on the raster gives a lattice's edges the spans of their strips."""

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from affine import Affine

from geosteiner.model.options import Options
from geosteiner.solver.routing.lattice import Loose, headings, lattice_for
from geosteiner.solver.routing.stencils import stencils_for
from geosteiner.solver.routing.tiles import make_tile
from geosteiner.spaces.choosing import space_for
from geosteiner.study.inputs import read_study

X, Y = 500_000, 4_000_000


@pytest.mark.parametrize(("width", "pitch_m", "turn"), [(20, 10, 0), (7, 10, 0), (33, 20, 0), (20, 10, 25)])
def test_filtered_edges_are_the_exact_ones(width, pitch_m, turn, tmp_path):
    cells = np.random.default_rng(0).uniform(1, 9, (60, 60)).astype("float32")
    cells[20:23, 10:30] = cells[40, 41] = np.nan
    grid = Affine.translation(X, Y + 600) @ Affine.rotation(turn) @ Affine.scale(10, -10)
    with rasterio.open(tmp_path / "cost.tif", "w", "GTiff", 60, 60, 1, 32617, grid, "float32", np.nan) as raster:
        raster.write(cells, 1)
    sites = gpd.GeoSeries.from_xy(*grid @ (np.array([8.0, 50.0]), np.array([8.0, 52.0])), crs=32617)
    wood = gpd.GeoDataFrame({"factor": [3.0]}, geometry=[shapely.Point(grid @ (42, 15)).buffer(110)], crs=32617)
    options = {"cost_raster": tmp_path / "cost.tif", "obstacles": {"source": wood, "factor": "factor"}, "width": width}
    terrain = space_for(read_study(sites[:1], sites[1:], Options.from_keywords(options))).terrain
    ground, steps = terrain.ground, headings(1)
    lattice = lattice_for(ground, terrain.bounds, pitch_m)
    stencils = stencils_for(ground, lattice.u, lattice.stride * steps)
    assert len(stencils.first) == 5

    def edges(own):
        none = Loose(*np.zeros((2, 0, 2)), np.zeros(0, bool), *np.zeros((2, 0, 2), int))
        return make_tile(ground, lattice, own, (0, 0), np.ones((lattice.rows, lattice.columns), bool), none).spans

    filtered, exact = edges(stencils), edges(stencils._replace(first=stencils.first[:0]))
    assert filtered == pytest.approx(exact, rel=1e-7)
    doubled, is_open = edges(stencils._replace(weights=2 * stencils.weights)), np.isfinite(exact)
    assert (doubled[is_open] > 1.5 * exact[is_open]).mean() > 0.5
