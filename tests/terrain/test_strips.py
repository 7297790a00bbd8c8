"""Lines with a width: their price against exact areas, and designs with known answers."""

import numpy as np
import pytest
import shapely
from affine import Affine
from landscapes import (
    NO,
    ORIGIN,
    at,
    in_degrees,
    layer,
    obstacles,
    priced,
    raster,
    sampled_span,
    sites,
    span,
    terrain_of,
)

import geosteiner as gs


def by_lanes(a, b, width, lanes=120, **ground):
    aside = (b - a)[::-1] * [-1, 1] / np.hypot(*(b - a)) * width
    shifts = (np.arange(lanes) + 0.5) / lanes - 0.5
    lines = [shapely.LineString(at([a + shift * aside, b + shift * aside])) for shift in shifts]
    return np.mean([sampled_span(line, samples=1500, **ground) for line in lines])


@pytest.mark.parametrize("grid", ["upright", "turned", "degrees", "none"])
def test_a_strip_pays_the_mean_across_it(tmp_path, grid):
    rng = np.random.default_rng(1)
    turned = (
        Affine.translation(*(ORIGIN + 1000))
        @ Affine.rotation(25)
        @ Affine.scale(110, -80)
        @ Affine.translation(-15, -15)
    )
    transform, crs = {"turned": (turned, "EPSG:32633"), "degrees": (in_degrees(30, 100), 4326)}.get(
        grid, (None, "EPSG:32633")
    )
    path = None if grid == "none" else raster(tmp_path, rng.uniform(1, 9, (30, 30)), 100, transform, crs)
    shapes = [
        shapely.Point(900, 900).buffer(300, 3),
        shapely.box(1000, 600, 1400, 1000),
        shapely.box(500, 1200, 1500, 1215),
    ]
    factors = [3.0, 7.0, 0.4]
    steps = [*rng.uniform(500, 1500, (3, 2, 2)), np.array([[1000.0, 500], [1000, 1300]])]
    for width, (a, b) in zip([8, 60, 250, 30], steps, strict=True):
        terrain = terrain_of([a], b, cost_raster=path, obstacles=obstacles(shapes, factors), width=width)
        expected = by_lanes(a, b, width, path=path, shapes=shapes, factors=factors)
        assert priced(terrain, a, b).spans[0] == pytest.approx(expected, rel=2e-3)
        assert span(terrain, a, b) == pytest.approx(expected, rel=2e-3)


def test_a_strip_cannot_ride_the_edges_of_cells(tmp_path):
    path = raster(tmp_path, 1 + 6 * (np.indices((6, 20)).sum(axis=0) % 2))
    ends = {"terminals": sites([100, 300]), "sink": sites([1900, 300]), "cost": "linear:1000,0", "cost_raster": path}
    thin = gs.design(**ends, width=0)
    assert thin.total_cost == pytest.approx(1800)
    assert thin.summary["strip"]["total_cost"] == pytest.approx(7200)
    assert not thin.summary["warnings"]
    assert gs.evaluate(thin, **ends, width=20).total_cost == pytest.approx(7200)

    wide = gs.design(**ends, width=20)
    assert 1800 < wide.total_cost < 5000
    assert not wide.summary["warnings"]


def test_moving_a_strip_by_a_metre_hardly_changes_its_cost(tmp_path):
    path = raster(tmp_path, np.random.default_rng(2).uniform(1, 3, (12, 30)))
    ends = {"terminals": sites([150, 350]), "sink": sites([2850, 850]), "cost": "length", "cost_raster": path}
    for width, least, most in ((0, 0.05, 1), (20, 0, 0.01)):
        network = gs.design(**ends, width=width)
        xy = shapely.get_coordinates(network.lines.geometry) - ORIGIN
        xy[1:-1] += 0.5**0.5
        moved = gs.evaluate(layer([shapely.LineString(xy)]), **ends, width=width)
        assert least < moved.total_cost / network.total_cost - 1 < most


@pytest.mark.parametrize("kind", ["cells", "polygons"])
def test_a_strip_takes_only_the_gaps_that_it_fits(tmp_path, kind):
    cells = np.ones((40, 40))
    cells[:, 20], cells[20, 20], cells[4:7, 20] = NO, 1, 1  # gaps of 30 m at y = 585, and of 90 m at y = 1035
    wall = [shapely.box(600, -3000, 630, 570), shapely.box(600, 600, 630, 990), shapely.box(600, 1080, 630, 4000)]
    ground = {"cost_raster": raster(tmp_path, cells, 30)} if kind == "cells" else {"obstacles": obstacles(wall)}
    study = {"terminals": sites([200, 585]), "sink": sites([1000, 585]), "cost": "length", **ground}
    assert gs.design(**study, width=30).total_cost == pytest.approx(0.8, rel=1e-4)
    wide = gs.design(**study, width=40)
    assert wide.total_cost == pytest.approx(1.181, rel=3e-3)
    assert shapely.distance(wide.lines.geometry[0], layer(wall).union_all()) > 19.99

    drawn = gs.evaluate(layer([shapely.LineString([[200, 585], [1000, 585]])]), **study, width=40)
    (problem,) = drawn.summary["problems"]
    assert "right-of-way" in problem["message"]
    assert problem["x"] - ORIGIN[0] == pytest.approx(600, abs=5)
    if kind == "cells":
        with pytest.raises(gs.InfeasibleError, match="cut off"):
            gs.design(**study, width=100)


def test_a_strip_may_overlap_no_go_ground_only_near_its_sites():
    lake = shapely.box(-500, -500, 1500, 0)
    terminals, sink = sites([[0, 0], [500, -40]]), sites([1000, 3])
    network = gs.design(terminals, sink, cost="length", obstacles=obstacles([lake]), width=20, max_exit=50)
    overlap = network.lines.buffer(9.98, cap_style="flat").union_all() & layer([lake]).geometry[0]
    excused = layer([*shapely.points([[0, 0], [1000, 3]]), shapely.LineString([[500, -40], [500, 0]])]).buffer(20.01)
    assert overlap.difference(excused.union_all()).area < 1e-3
    assert 1.04 < network.total_cost < 1.065
