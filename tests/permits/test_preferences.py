"""Penalties, which steer a design and are not money."""

import numpy as np
import pytest
import shapely
from hills import layer, points, raster, route

import geosteiner as gs

WEST, EAST = points((200, 1000)), points((1800, 1000))
VIEW = shapely.box(800, 700, 1200, 1400)
ROUND_IT = (2 * np.hypot(600, 300) + 400) / 1000


def in_view(x, y):
    return shapely.contains_xy(VIEW, x, y)


@pytest.fixture(params=["polygon", "raster", "finer than the costs"])
def penalised(request, tmp_path):
    def options(penalty):
        if request.param == "polygon":
            return {"obstacles": gs.Obstacles(layer(VIEW), penalty=penalty)}
        found = {"penalty_raster": raster(tmp_path / "view.tif", lambda x, y: np.where(in_view(x, y), penalty, np.nan))}
        if request.param != "raster":
            found |= {"cost_raster": raster(tmp_path / "cost.tif", lambda x, y: 1, cell=400), "width": 0}
        return found

    return options


def test_a_preference_moves_a_route_but_not_its_price(penalised):
    network = gs.design(WEST, EAST, cost="length", **penalised(3))
    assert (network.total_cost, network.summary["objective"]) == pytest.approx((ROUND_IT, ROUND_IT), rel=1e-4)
    assert gs.evaluate(network.lines, WEST, EAST, cost="length").total_cost == pytest.approx(network.total_cost)


def test_a_mild_one_is_in_the_objective_and_not_in_the_bill(penalised, tmp_path):
    network = gs.design(WEST, EAST, cost="length", **penalised(1.25))
    summary = network.summary
    assert (summary["total_cost"], summary["penalties"], summary["objective"]) == pytest.approx((1.6, 0.1, 1.7), 1e-4)
    assert network.tables["quantities"]["cost"].sum() == network.lines["cost"].sum() == pytest.approx(1.6)
    network.to_file(tmp_path / "network.gpkg")
    if "obstacles" not in summary:
        again = gs.evaluate(network, WEST, EAST, against=tmp_path / "network.gpkg")
        assert again.summary["objective"] == pytest.approx(1.7, 1e-4)


def test_it_multiplies_a_factor_and_hides_none():
    cheap, straight = layer(VIEW, factor=[0.5]), layer(shapely.LineString([(200, 1000), (1800, 1000)]))
    obstacles = [cheap, gs.Obstacles(layer(VIEW, weight=[4]), penalty="weight")]
    summary = gs.evaluate(straight, WEST, EAST, cost="length", obstacles=obstacles).summary
    assert (summary["total_cost"], summary["penalties"]) == pytest.approx((1.4, 0.6))


def test_it_picks_a_street():
    streets = layer(*(shapely.LineString([(200, 1000), (1000, y), (1800, 1000)]) for y in (1000, 500)), factor=[1, 1.1])
    network = gs.design(WEST, EAST, cost="length", along=streets, obstacles=gs.Obstacles(layer(VIEW), penalty=5))
    assert (route(network)[:, 1].min(), network.total_cost) == pytest.approx((500, 2.2 * np.hypot(0.8, 0.5)))


def test_cells_of_nought_are_refused(tmp_path):
    zeros = raster(tmp_path / "view.tif", lambda x, y: 3 * in_view(x, y))
    with pytest.raises(gs.InputError, match=r"view.tif.*1 where there is none.*nodata = 0"):
        gs.design(WEST, EAST, penalty_raster=zeros)
    network = gs.design(WEST, EAST, cost="length", penalty_raster=gs.Raster(zeros, nodata=0))
    assert network.total_cost == pytest.approx(ROUND_IT, rel=1e-4)
