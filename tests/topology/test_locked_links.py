"""Keeping some cables of a wind farm, and designing the rest."""

import geopandas as gpd
import numpy as np
import pytest
import shapely

import geosteiner as gs

ORIGIN = np.array([500_000.0, 6_000_000.0])
OPTIONS = {"cost": "linear:1000,50", "junctions": "sites", "no_crossing": True, "max_flow": 5, "effort": "fast"}


def layer(shapes):
    return gpd.GeoDataFrame(geometry=shapely.transform(np.array(shapes), lambda xy: xy + ORIGIN), crs=32631)


XY = 900 * np.indices((5, 4)).reshape(2, -1).T + np.random.default_rng(1).uniform(-150, 150, (20, 2))
TURBINES, STATION = layer(shapely.points(XY)), layer(shapely.points([(-900, 1300)]))


def test_a_design_that_keeps_half_of_its_cables_costs_the_same():
    first = gs.design(TURBINES, STATION, **OPTIONS)
    kept = first.lines[::2][["geometry"]]
    again = gs.design(TURBINES, STATION, locked=kept, **OPTIONS)
    assert (again.lines["status"] == "locked").sum() == len(kept)
    assert again.total_cost <= first.total_cost * 1.001


@pytest.mark.parametrize("more", [{}, {"max_branches": 1}, {"obstacles": layer([shapely.box(2100, 300, 2300, 600)])}])
def test_a_dear_cable_stays_and_none_crosses_it(more):
    route = layer([shapely.LineString([XY[1], (450, 1350), (1350, 1350), XY[10]])])
    network = gs.design(TURBINES, STATION, locked=route, **OPTIONS | more)
    (locked,) = network.lines.geometry[network.lines["status"] == "locked"]
    assert locked.equals(route.geometry[0])
    assert not network.lines.crosses(locked).any()
    assert gs.evaluate(network, TURBINES, STATION, locked=route, against=network).summary["problems"] == []


def test_a_cable_that_ends_in_open_water_is_refused():
    with pytest.raises(gs.InputError, match=r"end or join elsewhere: .* at 500450, 6001350"):
        gs.design(TURBINES, STATION, locked=layer([shapely.LineString([XY[1], (450, 1350)])]), **OPTIONS)
