"""Designs on small terrains whose answers are known."""

import math

import numpy as np
import pytest
import shapely
from landscapes import CRS, NO, ORIGIN, at, in_degrees, layer, obstacles, raster, sampled_span, sites
from scipy.optimize import minimize_scalar
from shapely import box

import geosteiner as gs

FIELD = np.random.default_rng(3).uniform(200, 3800, (13, 2))


def design(terminals, sink, **options):
    """With the default prices and no width, a network's cost is its span in km."""
    return gs.design(sites(terminals), sites(sink), **{"cost": "length", "width": 0, **options})


def only_line(network):
    (line,) = network.lines.geometry
    return shapely.get_coordinates(line) - ORIGIN


@pytest.mark.parametrize("prices", [{"cost": "length"}, {"cost": "power:1,0.5"}, {"cost": "linear:1,0.2"}])
def test_a_uniform_raster_gives_the_design_of_the_plane(tmp_path, prices):
    plane = design(FIELD[1:], FIELD[0], **prices)
    network = design(FIELD[1:], FIELD[0], cost_raster=raster(tmp_path, np.full((40, 40), 3)), **prices)
    assert network.total_cost == pytest.approx(3 * plane.total_cost, rel=1e-3)
    assert (network.lines.count_coordinates() == 2).all()


def test_a_price_for_each_line_counts_as_in_the_plane(tmp_path):
    plane = design(FIELD[1:], FIELD[0], per_line=0.05)
    network = design(FIELD[1:], FIELD[0], per_line=0.05, cost_raster=raster(tmp_path, np.ones((40, 40))))
    assert network.total_cost == pytest.approx(plane.total_cost, rel=1e-3)


@pytest.mark.parametrize("kind", ["raster", "polygon"])
def test_a_line_bends_once_at_a_boundary_by_snells_law(tmp_path, kind):
    if kind == "raster":
        terrain = {"cost_raster": raster(tmp_path, np.repeat([[2.5], [1]], 15, axis=0) * np.ones(40))}
    else:
        terrain = {"obstacles": obstacles([box(-5000, 1500, 9000, 9000)], [2.5])}
    network = design([[330, 2710]], [3640, 270], **terrain)
    best = minimize_scalar(lambda x: 2.5 * math.hypot(x - 330, 1210) + math.hypot(3640 - x, 1230))
    assert network.total_cost == pytest.approx(best.fun / 1000, rel=1e-5)
    np.testing.assert_allclose(only_line(network), [[330, 2710], [best.x, 1500], [3640, 270]], atol=3)


def test_a_line_is_taut_round_a_polygon():
    network = design([[0, 0]], [1000, 0], obstacles=obstacles([box(400, -300, 600, 500)]))
    np.testing.assert_allclose(only_line(network), [[0, 0], [400, -300], [600, -300], [1000, 0]], atol=0.01)


def test_a_line_is_taut_round_a_curved_shore():
    lake = shapely.Point(500, 30).buffer(300, quad_segs=64)
    network = design([[0, 0]], [1000, 0], obstacles=obstacles([lake]))
    hull = shapely.union_all([lake.intersection(box(0, -500, 1000, 0)), shapely.MultiPoint([(0, 0), (1000, 0)])])
    assert network.lines.length.sum() == pytest.approx(hull.convex_hull.length - 1000, abs=0.01)


def test_a_wall_thinner_than_a_cell_blocks_and_a_narrower_gap_lets_through(tmp_path):
    path = raster(tmp_path, np.ones((40, 40)))
    wall = [box(2030, -10, 2030.5, 3120), box(2030, 3120.2, 2030.5, 4010)]
    network = design([[500, 500]], [3500, 500], cost_raster=path, obstacles=obstacles(wall))
    assert network.lines.length.sum() == pytest.approx(
        math.hypot(1530, 2620) + 0.5 + math.hypot(1469.5, 2620), abs=0.01
    )


@pytest.mark.parametrize("resolution", [None, 200])
def test_a_wall_of_cells_that_meet_at_corners_is_passed_only_at_its_gap(tmp_path, resolution):
    values = np.where(np.eye(300), NO, 1)
    values[40, 40] = 1
    network = design([[505, 505]], [2505, 2505], cost_raster=raster(tmp_path, values, cell=10), resolution=resolution)
    assert network.lines.length.sum() == pytest.approx(2 * math.hypot(95, 2085), abs=0.5 + 10)
    assert network.lines.geometry[0].intersects(box(*at([400, 2590]), *at([410, 2600])))


def test_the_search_widens_to_a_way_round_far_from_the_sites(tmp_path):
    values = np.ones((300, 300))
    values[1:, 150] = NO
    network = design([[1400, 500]], [1610, 500], cost_raster=raster(tmp_path, values, cell=10))
    assert network.lines.length.sum() == pytest.approx(2 * math.hypot(100, 2490) + 10, rel=1e-4)


def test_the_search_widens_to_a_cheaper_way_round_dear_ground(tmp_path):
    values = np.ones((300, 300))
    values[100:, 145:155] = 1000
    network = design([[1350, 400]], [1650, 400], cost_raster=raster(tmp_path, values, cell=10))
    assert network.total_cost == pytest.approx((2 * math.hypot(100, 1600) + 100) / 1000, rel=1e-3)


def test_sites_leave_no_go_ground_by_max_exit(tmp_path):
    terrain = {
        "cost_raster": raster(tmp_path, np.full((20, 40), 2)),
        "obstacles": obstacles([box(200, 500, 1030, 1500), box(2950, 500, 3800, 1500)]),
    }
    with pytest.raises(gs.InfeasibleError, match="30 m from open ground"):
        design([[1000, 1000]], [2000, 1000], **terrain)
    network = design([[1000, 1000]], [3000, 1000], max_exit=50, **terrain)
    assert network.total_cost == pytest.approx(4, rel=1e-5)
    assert network.lines["exit_m"].sum() == pytest.approx(80)
    np.testing.assert_allclose(network.tables["crossings"][["along_m", "inside_m"]], [[0, 30], [1950, 50]], atol=0.01)
    np.testing.assert_allclose(only_line(network)[[0, -1]], [[1000, 1000], [3000, 1000]])


def test_a_limit_takes_a_shorter_and_dearer_way():
    land = obstacles([box(400, -300, 600, 500), box(450, -50, 550, 200)], [10, NO])
    least = 2 * math.hypot(450, 50) + 100
    costs = []
    for limit in (1300, 1150, 1050, least * 1.001, least + 0.001):
        network = design([[0, 0]], [1000, 0], obstacles=land, max_path_length=limit)
        assert network.lines.length.sum() <= limit + 0.001
        costs.append(network.total_cost)
    assert costs[0] == pytest.approx(1.2)
    assert costs[1] > 2.5
    assert max(costs) <= (least + 9 * (100 + 2 * math.hypot(50, 50 / 9))) / 1000 + 1e-5
    with pytest.raises(gs.InfeasibleError) as error:
        design([[0, 0]], [1000, 0], obstacles=land, max_path_length=least - 0.01)
    assert error.value.features[0]["shortest_length_m"] == pytest.approx(least)


@pytest.mark.parametrize("degrees", [False, True])
def test_a_design_on_rough_ground_costs_what_dense_sampling_gives(tmp_path, degrees):
    rng = np.random.default_rng(0)
    values = np.where(rng.random((44, 44)) < 0.12, NO, rng.uniform(1, 4, (44, 44)))
    path = raster(tmp_path, values, transform=in_degrees(44, 100) if degrees else None, crs=4326 if degrees else CRS)
    shapes, factors = [box(1000, 0, 1400, 3000), shapely.Point(2500, 2500).buffer(400)], [2, 0.5]
    network = design(FIELD[1:], FIELD[0], cost_raster=path, obstacles=obstacles(shapes, factors), max_exit=150)
    lines = network.lines[network.lines["exit_m"] == 0]
    assert len(lines) > 10
    for line, cost in zip(lines.geometry, lines["cost"], strict=True):
        assert cost * 1000 == pytest.approx(sampled_span(line, path, shapes, factors), rel=1e-3)


def test_a_trunk_is_joined_on_open_ground():
    trunk = layer([shapely.LineString([(-1000, 500), (1000, 500)])])
    network = gs.design(sites([[0, 0]]), trunk, cost="length", obstacles=obstacles([box(-300, 400, 400, 600)]))
    assert network.total_cost == pytest.approx(0.6, rel=1e-5)


def test_a_stub_of_millimetres_counts_toward_the_limit():
    options = {"obstacles": obstacles([box(-100, -100, 0.008, 100)]), "max_exit": 1}
    with pytest.raises(gs.InfeasibleError) as error:
        design([[0, 0]], [1000, 0], max_path_length=999.995, **options)
    assert error.value.features[0]["shortest_length_m"] == pytest.approx(1000, abs=1e-6)


@pytest.mark.parametrize("far_end", [(0, 700), (0, 2000)])
@pytest.mark.parametrize("limit", [None, 500])
def test_a_trunk_is_joined_where_it_ends_on_the_border_of_no_go_ground(far_end, limit):
    trunk, yard = layer([shapely.LineString([(0, 400), far_end])]), obstacles([box(-500, 400, 500, 900)])
    network = gs.design(sites([[300, 0]]), trunk, cost="length", obstacles=yard, max_path_length=limit)
    assert only_line(network) == pytest.approx(np.array([[300, 0], [0, 400]]), abs=1e-3)


def test_a_stub_does_not_cross_an_island_on_its_way_to_the_shore():
    lake = obstacles([box(-100, -150, 500, 500) - box(-60, -20, -40, 20)])
    network = design([[0, 0]], [-1000, -150], obstacles=lake, max_exit=200)
    assert only_line(network) == pytest.approx(np.array([[0, 0], [0, -150], [-1000, -150]]), abs=1e-3)
    with pytest.raises(gs.InfeasibleError):
        design([[0, 0]], [-1000, -150], obstacles=lake, max_exit=120)
