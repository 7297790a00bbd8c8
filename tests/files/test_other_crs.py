"""Layers in another CRS than the design's: long edges, world-wide shapes and datum shifts."""

import geopandas as gpd
import numpy as np
import pyproj
import pytest
import shapely
from affine import Affine
from samples import study, write_raster

import geosteiner as gs
from geosteiner.formats import crs


def layer(*shapes, crs=4326, **columns):
    return gpd.GeoDataFrame(columns, geometry=list(shapes), crs=crs)


def point(x, y, crs=4326):
    return layer(shapely.Point(x, y), crs=crs)


def test_a_block_drawn_by_its_corners_is_not_entered():
    with pytest.raises(gs.InfeasibleError, match="223 m from open ground"):
        gs.design(point(8.99, 50.002), point(9.01, 50.002), obstacles=layer(shapely.box(8, 50, 10, 51)))


@pytest.mark.parametrize("role", ["obstacles", "along", "sink"])
@pytest.mark.parametrize("own", [4326, 3857, 3035, 32633])
def test_an_edge_is_straight_in_its_own_crs(role, own):
    edge = layer(shapely.LineString([(8, 50), (10, 50.4)])).to_crs(own).geometry[0]
    shape = shapely.Polygon([*edge.coords, point(9, 51).to_crs(own).geometry[0]]) if role == "obstacles" else edge
    given = {"sink": point(9.1, 50), role: layer(shape, crs=own)}
    found = study(point(9, 50).to_crs(32632), **given)
    read = {"obstacles": found.obstacles, "along": found.corridors, "sink": found.sinks}[role].union_all()
    on_the_edge = layer(*shapely.line_interpolate_point(edge, np.linspace(0, 1, 201), normalized=True), crs=own)
    assert on_the_edge.to_crs(found.crs).distance(read.boundary if role == "obstacles" else read).max() < 0.1


def test_a_drawing_along_a_parallel_has_the_parallel_s_length():
    drawing = layer(shapely.LineString([(8, 50), (10, 50)]))
    priced = gs.evaluate(drawing, point(8, 50), point(10, 50), cost="length")
    assert priced.lines.length.sum() == pytest.approx(
        drawing.segmentize(0.001).to_crs(priced.lines.crs).length[0], abs=0.1
    )


def test_no_sliver_opens_between_polygons_that_touch():
    blocks = layer(shapely.box(8, 50, 10, 51), shapely.box(8, 49, 8.7, 50), shapely.box(8.7, 49, 10, 50))
    whole = study(point(7.9, 50), point(10.1, 50), obstacles=blocks).obstacles.union_all()
    assert whole.geom_type == "Polygon" and not whole.interiors


@pytest.mark.parametrize("middle", [(-105, 49), (140, -35), (179.99, -17)])
@pytest.mark.parametrize(("own", "step"), [(4326, 360), (4326, 1), (3857, 360)])
def test_a_world_wide_mask_keeps_its_inside(middle, own, step):
    x, y = middle
    land = shapely.LineString([(x - 0.1, y), (x - 0.1, y + 0.1), (x, y + 0.1), (x, y)]).buffer(0.005, 2)
    edge = 90 if own == 4326 else 85
    world = layer(shapely.segmentize(shapely.box(-180, -edge, 180, edge) - land, step)).to_crs(own)
    by_hand = layer(shapely.box(x - 1, y - 1, x + 1, y + 1) - land)
    costs = [
        gs.design(point(x - 0.1, y), point(x, y), obstacles=sea, cost="length", effort="fast").total_cost
        for sea in (world, by_hand)
    ]
    assert costs[0] == pytest.approx(costs[1], rel=1e-3)
    assert costs[0] > 25


POND = shapely.Point(3_501_500, 5_501_800).buffer(50)
BESSEL = "+proj=tmerc +lon_0=9 +x_0=3500000 +ellps=bessel +units=m"


def with_pond(**rules):
    ponds = gs.Obstacles(layer(POND, crs=BESSEL), **rules)
    return study(point(500_000, 5_500_000, 32632), (503_000, 5_500_000), obstacles=ponds)


def test_an_unknown_datum_shift_is_warned_of_and_its_mend_works():
    guessed, mended = with_pond(), with_pond(assume_crs=31467)
    assert "No datum shift is known" in guessed.warnings[0] and "assume_crs" in guessed.warnings[0]
    assert not any("datum shift" in warning for warning in mended.warnings)
    assert guessed.obstacles.centroid.distance(mended.obstacles.centroid)[0] > 100
    assert [one["accuracy_m"] for one in guessed.inputs["transformations"]] == [None]
    assert 0 < mended.inputs["transformations"][0]["accuracy_m"] <= 5


def test_a_coarse_datum_shift_is_warned_of_with_its_accuracy():
    found = study(
        point(36.8, -1.3), point(36.81, -1.3), obstacles=layer(shapely.box(36.7, -1.4, 36.75, -1.35), crs=4210)
    )
    (accuracy,) = (one["accuracy_m"] for one in found.inputs["transformations"] if one["layer"] == "the obstacles")
    assert accuracy > 5 and f"only {accuracy:g} m" in found.warnings[0]


def test_a_raster_past_180_degrees_keeps_its_datum():
    old_hawaiian = 4135
    path = write_raster(np.ones((20, 20), "float32"), transform=Affine(0.01, 0, 202, 0, -0.01, 21.5), crs=old_hawaiian)
    raster = study(point(-157.9, 21.4), point(-157.89, 21.4), cost_raster=path).raster
    x, y = pyproj.Transformer.from_crs(4326, old_hawaiian, always_xy=True).transform(-157.9, 21.4)
    assert abs(y - 21.4) > 0.001
    assert crs.move(np.array([[-157.9, 21.4]]), crs.DEGREES, raster.crs)[0] == pytest.approx([x + 360, y], abs=1e-7)


@pytest.mark.parametrize("own", ["ESRI:54009", "ESRI:54030", "EPSG:8857"])
def test_a_mask_may_overhang_the_rim_of_a_world_map(own):
    world = layer(shapely.box(-2e7, -1e7, 2e7, 1e7), crs=own, factor=[2])
    assert gs.design(point(10, 50), point(10.1, 50), obstacles=world, cost="length").total_cost == pytest.approx(
        14.334, 1e-3
    )
