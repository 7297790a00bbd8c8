"""Prices and limits by grade and by side slope."""

import numpy as np
import pytest
import rasterio
import shapely
from affine import Affine
from hills import CRS, ORIGIN, layer, points, raster, route, slopes_along
from pyproj import Transformer
from scipy.interpolate import RegularGridInterpolator

import geosteiner as gs

LOW, HIGH = points((1000, 500)), points((1000, 1500))


def plane(x, y):
    return 500 + 0.3 * y


def cone(x, y):
    return 900 - 0.5 * np.hypot(x - 1000, y - 1000)


def hills(x, y):
    return 500 + 40 * np.sin(x / 130) * np.cos(y / 170) + 25 * np.sin((x + 2 * y) / 310)


def bilinear(height_at):
    centres = np.arange(10.0, 2000, 20)
    surface = RegularGridInterpolator((centres, centres), height_at(*np.meshgrid(centres, centres, indexing="ij")))
    return lambda x, y: surface((x, y))


@pytest.fixture
def on(tmp_path):
    """The options of a study on a surface, priced by length on the map."""
    return lambda height_at: {
        "elevation": raster(tmp_path / "dem.tif", height_at),
        "cost": "length",
        "follow_ground": False,
    }


def test_a_line_zigzags_up_a_plane(on):
    network = gs.design(LOW, HIGH, max_grade=10, **on(plane))
    assert network.total_cost == pytest.approx(3.0, rel=0.005)  # 300 m of height at 10%
    assert slopes_along(network, plane)[1].max() <= 10.02
    assert len(route(network)) <= 12


def test_a_zigzag_keeps_its_limits_on_bends(on):
    network = gs.design(LOW, HIGH, max_grade="15%", min_straight=200, per_bend=0.01, **on(plane))
    assert network.lines["length_m"].sum() == pytest.approx(2000, rel=0.01)
    assert len(network.tables["bends"]) <= 2


def test_a_line_zigzags_where_that_is_cheaper(on):
    """At 10% a metre costs 1 and climbs 0.1 m. Straight up it costs 11, and climbs 0.3 m."""
    assert gs.design(LOW, HIGH, grade_factor="0=1,10=1,20=6", **on(plane)).total_cost == pytest.approx(3.0, rel=0.01)


def test_a_road_goes_round_a_cone(on):
    """A metre further in saves 3.14 m of road, and its climb costs 5. The cells' facets add a little."""
    network = gs.design(points((500, 1000)), points((1500, 1000)), grade_factor="0=1,100=6", **on(cone))
    assert network.total_cost == pytest.approx(np.pi / 2, rel=0.03)
    assert np.hypot(*(route(network) - 1000).T) == pytest.approx(500, abs=8)


def test_a_limit_on_side_slope_takes_a_line_over_the_cone(on):
    network = gs.design(points((500, 1000)), points((1000, 1500)), max_side_slope=10, **on(cone))
    assert slopes_along(network, bilinear(cone))[2].max() <= 10.02
    assert network.total_cost == pytest.approx(1.0, abs=0.03)  # up the fall line, and down another


@pytest.mark.parametrize("width", [0, 15])
def test_the_price_is_that_on_the_surface(on, tmp_path, width):
    costs = raster(tmp_path / "cost.tif", lambda x, y: 1 + (x > 1000), cell=50)
    options = on(hills) | {"grade_factor": "0=1,10=1.2,30=3", "side_slope_factor": {5: 1, 25: 2}, "follow_ground": True}
    sites = points((300, 300), (400, 1700), (1650, 1500))
    network = gs.design(sites, points((1700, 400)), cost_raster=costs, width=width, effort="fast", **options)
    lengths, grades, sides = slopes_along(network, bilinear(hills), 0.25)
    xy, line = shapely.get_coordinates(shapely.segmentize(network.lines.geometry.array, 0.25), return_index=True)
    east = ((xy[1:] + xy[:-1]) / 2 - ORIGIN)[np.diff(line) == 0, 0] - 1000
    ground = 1 + (east / max(width, 1e-3) + 0.5).clip(0, 1)
    factors = np.interp(grades, [0, 10, 130], [1, 1.2, 12]) * np.interp(sides, [5, 105], [1, 6])
    expected = lengths @ (ground * factors * np.hypot(1, grades / 100)) / 1000
    assert network.total_cost == pytest.approx(expected, rel=0.004)
    assert network.total_cost < network.summary["baselines"]["spanning_tree"]["total_cost"]


def test_a_model_in_degrees_gives_the_same(on, tmp_path):
    options, transform = on(plane), Affine(0.0003, 0, 9.0, 0, -0.0003, 45.172)
    degrees = rasterio.transform.xy(transform, *np.indices((62, 85)).reshape(2, -1))
    heights = plane(*(np.transpose(Transformer.from_crs(4326, CRS, always_xy=True).transform(*degrees)) - ORIGIN).T)
    with rasterio.open(tmp_path / "degrees.tif", "w", "GTiff", 85, 62, 1, "EPSG:4326", transform, "float32") as file:
        file.write(heights.reshape(62, 85).astype("float32"), 1)
    network = gs.design(LOW, HIGH, max_grade=20, **options | {"elevation": tmp_path / "degrees.tif"})
    assert (network.lines.crs, network.total_cost) == (CRS, pytest.approx(1.5, rel=0.01))


def test_a_cliff_is_named_and_its_ramp_is_found(on):
    def cliff(x, y):
        return 500 + 60 * ((y - 1000) / 40).clip(0, 1)

    def with_ramp(x, y):
        return np.where(abs(x - 1600) < 100, 500 + 60 * ((y - 800) / 400).clip(0, 1), cliff(x, y))

    limits = {"max_grade": 20, "max_side_slope": 20}
    with pytest.raises(gs.InfeasibleError, match=r"beyond max_grade.*closed at \d+, 500(09[6-9]|100)\d") as caught:
        gs.design(LOW, HIGH, **limits, **on(cliff))
    assert caught.value.features[0]["reason"] == "cut_off"
    sites = points((1000, 500), (500, 1500))
    assert gs.design(sites, HIGH, skip_unreachable=True, **limits, **on(cliff)).total_cost == pytest.approx(0.5)
    assert route(gs.design(LOW, HIGH, **limits, **on(with_ramp)))[:, 0].max() > 1490


def test_a_void_is_no_level_ground(on):
    options = on(lambda x, y: np.where((abs(x - 1000) < 300) & (abs(y - 1000) < 100), np.nan, plane(x, y)))
    assert np.abs(route(gs.design(LOW, HIGH, grade_factor="0=1,100=2", **options))[:, 0] - 1000).max() >= 300
    straight = layer(shapely.LineString([(1000, 500), (1000, 1500)]))
    (problem,) = gs.evaluate(straight, LOW, HIGH, grade_factor="0=1,100=2", **options).summary["problems"]
    assert "no height" in problem["message"]


def test_a_drawing_is_priced_and_checked(on):
    straight = layer(shapely.LineString([(1000, 500), (1000, 1500)]))
    network = gs.evaluate(straight, LOW, HIGH, grade_factor="0=1,20=2", max_grade=25, **on(plane))
    assert network.total_cost == pytest.approx(2.5, rel=1e-4)
    assert ["limit of 25% for 1 km, and of 30.00%" in one["message"] for one in network.summary["problems"]] == [True]
    assert network.profile()[["grade", "side_slope"]].round(2).drop_duplicates().values.tolist() == [[30, 0]]
    assert network.tables["slopes"].set_index("band")["grade_m"]["20 to 30%"] == pytest.approx(1000, abs=500)


def test_steep_streets_are_closed(on):
    streets = layer(
        *shapely.linestrings([[(1000, 500), (1000, 1500)]]),
        shapely.LineString([(1000, 500), (1900, 1000), (1000, 1500)]),
    )
    assert gs.design(LOW, HIGH, along=streets, max_grade=20, **on(plane)).total_cost == pytest.approx(2.059, abs=1e-3)
    with pytest.raises(gs.InfeasibleError, match="max_grade"):
        gs.design(LOW, HIGH, along=streets, max_grade=10, **on(plane))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_grade": 10, "elevation": None, "follow_ground": None}, "Slopes are those of an elevation model"),
        ({"grade_factor": "steep"}, "pairs of a slope in percent"),
        ({"grade_factor": "0=1"}, "from 2 to"),
        ({"side_slope_factor": "0=2,10=1"}, "falls"),
        ({"grade_factor": "-10=2,10=3"}, "same uphill and downhill"),
        ({"max_side_slope": 0}, "max_side_slope"),
    ],
)
def test_bad_options_are_refused(on, options, message):
    with pytest.raises(gs.InputError, match=message):
        gs.design(LOW, HIGH, **on(plane) | options)
