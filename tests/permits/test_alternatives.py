"""Designs that really differ, and the cost of a detour."""

import numpy as np
import pytest
import rasterio
import shapely
from hills import ORIGIN, layer, points, raster, route

import geosteiner as gs

WEST, EAST = points((200, 1000)), points((1800, 1000))
GAPS = (1050, 400, 1800)  # each 40 m wide
WALL = shapely.box(990, -3000, 1010, 5000) - shapely.union_all([shapely.box(0, y - 20, 2000, y + 20) for y in GAPS])
THROUGH = [(2 * np.hypot(790, abs(y - 1000) - 20) + 20) / 1000 for y in GAPS]


@pytest.fixture(params=["polygons", "raster"])
def wall(request, tmp_path):
    if request.param == "polygons":
        return {"obstacles": layer(WALL)}
    cells = raster(tmp_path / "wall.tif", lambda x, y: np.where(shapely.contains_xy(WALL, x, y), np.nan, 1), cell=10)
    return {"cost_raster": cells, "width": 0}


def test_three_gaps_in_a_wall(wall, tmp_path):
    found = gs.alternatives(WEST, EAST, count=4, apart=150, cost="length", output=tmp_path / "out", **wall)
    assert found.results["total_cost"].tolist()[:3] == pytest.approx(THROUGH, rel=1e-3)
    assert found.comparison.set_index("item").loc["Length", ["A", "B", "C"]].tolist() == pytest.approx(THROUGH, 1e-3)
    if "cost_raster" in wall:  # there is no way round its ends
        assert list(found.networks) == ["A", "B", "C"]
        assert "only 3 designs" in found.networks["A"].summary["warnings"][-1]
    assert gs.read_network(tmp_path / "out" / "networks" / "B.gpkg").total_cost == found.networks["B"].total_cost


def test_a_gap_that_is_too_near_is_no_alternative(wall):
    found = gs.alternatives(WEST, EAST, count=2, apart=310, cost="length", **wall)
    assert found.results["total_cost"].tolist() == pytest.approx([THROUGH[0], THROUGH[2]], rel=1e-3)


def test_the_open_plane_has_no_bulge_to_offer():
    assert list(gs.alternatives(WEST, EAST, apart=100, cost="length").networks) == ["A"]


def test_a_square_has_two_shortest_networks():
    corners = points((0, 0), (1000, 0), (1000, 1000))
    found = gs.alternatives(corners, points((0, 1000)), count=2, apart=100, cost="length")
    assert found.results["total_cost"].tolist() == pytest.approx([1 + 3**0.5] * 2, rel=1e-3)


def test_streets_and_what_each_way_crosses():
    streets = layer(*(shapely.LineString([(200, 1000), (300, y), (1700, y), (1800, 1000)]) for y in (1000, 1010, 500)))
    park = gs.Obstacles(layer(shapely.box(800, 900, 1200, 1100), name=["Moor"]), factor=1.1)
    found = gs.alternatives(WEST, EAST, apart=200, cost="length", along=streets, obstacles=park)
    assert [route(one)[:, 1].min() for one in found.networks.values()] == [1000, 500]
    assert found.comparison.set_index("item").loc["Moor", ["A", "B"]].tolist() == pytest.approx([0.4, 0])


def test_networks_differ_by_a_fifth_of_their_cost(tmp_path):
    random = np.random.default_rng(0)
    patches = np.exp(random.normal(0, 0.6, (20, 20)))
    costs = raster(tmp_path / "cost.tif", lambda x, y: patches[(x // 100).astype(int), (y // 100).astype(int)])
    sites, options = points(*random.uniform(100, 1900, (8, 2))), {"cost": "power:1,0.5", "cost_raster": costs}
    networks = list(gs.alternatives(sites, points((1000, 1000)), apart=100, **options).networks.values())
    assert len(networks) == 3
    assert networks[0].total_cost == pytest.approx(gs.design(sites, points((1000, 1000)), **options).total_cost)
    for at, network in list(enumerate(networks))[1:]:
        near = shapely.union_all([one.lines.union_all() for one in networks[:at]]).buffer(100)
        lines = network.lines
        assert lines["cost"] @ (lines.difference(near).length / lines.length) >= 0.2 * network.total_cost
        assert networks[at - 1].total_cost <= network.total_cost
        assert gs.evaluate(network, sites, points((1000, 1000)), **options).total_cost == pytest.approx(
            network.total_cost
        )


def test_what_has_no_alternatives_is_refused():
    with pytest.raises(gs.InputError, match=r"backup.*has no alternatives"):
        gs.alternatives(WEST, EAST, backup=True)


def at(detours, x, y):
    row, column = rasterio.transform.rowcol(detours.transform, *(np.add(ORIGIN, [x, y])))
    return detours.values[row, column]


def test_detours_in_the_plane_lie_on_ellipses():
    detours = gs.design(WEST, EAST, cost="linear:1000,0").detour_costs()
    for x, y in (1000, 1000), (1000, 1300), (300, 600), (2000, 1000):
        expected = np.hypot(x - 200, y - 1000) + np.hypot(x - 1800, y - 1000) - 1600
        assert at(detours, x, y) == pytest.approx(expected, abs=16)


def test_detours_show_the_other_gaps_and_are_saved(wall, tmp_path):
    if "obstacles" in wall:
        wall["obstacles"].to_file(tmp_path / "wall.gpkg")
        wall = {"obstacles": tmp_path / "wall.gpkg"}
    gs.design(WEST, EAST, cost="length", **wall).to_file(tmp_path / "network.gpkg")
    network = gs.read_network(tmp_path / "network.gpkg")
    detours = network.detour_costs()
    extras = [at(detours, 1000, y + np.sign(1000 - y) * 12) for y in GAPS]
    assert extras == pytest.approx(np.subtract(THROUGH, THROUGH[0]), abs=0.035)
    assert np.isnan(at(detours, 1000, 700))
    network.to_file(tmp_path / "detours.tif")
    with rasterio.open(tmp_path / "detours.tif") as saved:
        np.testing.assert_array_equal(saved.read(), [detours.values, detours.shares])


def test_the_cheapest_line_to_move_sets_a_detours_cost():
    sites = points((0, 1000), (2000, 1000), q=[1, 10])
    detours = gs.design(sites, points((1000, 1000)), flow="q", cost="linear:0,1").detour_costs()
    assert at(detours, 1500, 1100) == pytest.approx(0.2, abs=0.05)  # the dear line, which is near
    assert at(detours, 1500, 1600) == pytest.approx(np.hypot(1.5, 0.6) + np.hypot(0.5, 0.6) - 1, abs=0.03)
