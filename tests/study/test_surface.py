import json
import re

import geopandas as gpd
import numpy as np
import pyproj
import pytest
import rasterio
import rasterio.shutil
import shapely

import geosteiner as gs
from geosteiner.cli.app import run
from geosteiner.workflows.surfaces import build

WEST, NORTH, UTM = 500_000, 4_000_000, "EPSG:32617"
NO_GO = np.inf


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def raster(name, cells, size=100, corner=(WEST, NORTH), crs=UTM, nodata=None):
    cells = np.asarray(cells, np.float32)
    place = rasterio.Affine(size, 0, corner[0], 0, -size, corner[1])
    with rasterio.open(name, "w", "GTiff", *cells.shape[::-1], 1, crs, place, "float32", nodata) as file:
        file.write(cells, 1)
    return {"source": name, "nodata_means": "no-go"}


def boxes(*bounds, **columns):
    """Rectangles given as (left, top, right, bottom), in cells of 100 m."""
    shapes = [shapely.box(WEST + 100 * a, NORTH - 100 * d, WEST + 100 * c, NORTH - 100 * b) for a, b, c, d in bounds]
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=UTM)


def read(path="cost.tif"):
    with rasterio.open(path) as file:
        return file.read(1, masked=True).filled(NO_GO)


def made(*layers, **keys):
    gs.surface({"layer": layers, **keys}, "cost.tif", overwrite=True)
    return read()


def test_layers_multiply_and_each_says_what_its_nodata_means():
    cover = raster("cover.tif", [[11, 41, 42], [0, 21, 21]])
    parks = raster("parks.tif", [[255, 1, 255], [255, 255, 2]], nodata=255)
    cells = made(
        {**cover, "nodata": 0, "classes": {11: 10, "41, 42": 1.5, "21": 2}},
        {**parks, "nodata_means": "free", "classes": {1: 3, 2: "no-go"}},
    )
    assert cells.tolist() == [[10, 4.5, 1.5], [NO_GO, 2, NO_GO]]
    with rasterio.open("cost.tif") as file:
        assert (file.crs.to_epsg(), file.transform) == (32617, rasterio.Affine(100, 0, WEST, 0, -100, NORTH))


def test_ranges_hold_their_lower_end_and_curves_run_straight():
    layer = raster("a.tif", [[0, 4.9, 5, 15, 20]])
    assert made({**layer, "ranges": [[5, 15, 2], [0, 5, 1]], "default": "no-go"}).tolist() == [[1, 1, 2, 2, NO_GO]]
    assert made({**layer, "curve": [[0, 1], [20, 3]]})[0] == pytest.approx([1, 1.49, 1.5, 2.5, 3])


@pytest.mark.parametrize(
    ("crs", "size", "corner"),
    [
        (UTM, 30, (WEST, NORTH)),
        ("EPSG:4326", 0.0005, (10, 60)),
        ("EPSG:3857", 60, (1e6, 8e6)),
        ("EPSG:2264", 100, (2e6, 7e5)),
    ],
)
def test_slope_is_measured_in_ground_metres_in_any_crs(crs, size, corner):
    x, y = np.meshgrid(corner[0] + size * np.arange(30), corner[1] - size * np.arange(30))
    lon, lat = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y)
    east, north = pyproj.Proj(proj="aeqd", lon_0=lon[0, 0], lat_0=lat[0, 0], datum="WGS84")(lon, lat)
    feet = (0.3 * east + 0.4 * north) / 0.3048
    feet[10:13, 10:13] = np.nan
    layer = {**raster("dem.tif", feet, size, corner, crs), "elevation_unit": "ft", "curve": [[1, 1], [99, 99]]}
    for unit, slope in (("percent", 50), ("degrees", 26.565)):
        cells = made({**layer, "slope": unit})
        assert 0.8 < np.isfinite(cells).mean() < 1
        assert cells[np.isfinite(cells)] == pytest.approx(slope, rel=0.002)


def test_tiles_leave_no_seams(monkeypatch):
    heights = np.random.default_rng(0).uniform(0, 50, (40, 50))
    layers = [
        {**raster("dem.tif", heights), "slope": "degrees", "curve": [[0, 1], [90, 10]]},
        {"source": boxes((3.3, 4.1, 31.7, 22.2)), "factor": 2},
    ]
    whole = made(*layers)
    monkeypatch.setattr(build, "TILE", 28)
    assert made(*layers) == pytest.approx(whole, rel=1e-6)


def test_a_layer_in_another_crs_lands_in_its_place():
    longitudes = -81.02 + 0.0002 * (np.arange(600) + 0.5)
    halves = raster("halves.tif", np.tile(np.where(longitudes < -80.97, 2, 5), (500, 1)), 0.0002, (-81.02, 36.17), 4326)
    cells = made(raster("plain.tif", np.ones((40, 50))), halves, resolution=100)
    border = (pyproj.Transformer.from_crs(4326, UTM, always_xy=True).transform(-80.97, 36.13)[0] - WEST) / 100
    assert ((5 - cells) / 3).sum(axis=1) == pytest.approx(border, abs=0.2)


def test_coarser_cells_keep_a_thin_barrier_and_average_the_rest():
    fine = np.ones((10, 20))
    fine[:, 3], fine[:, 12] = np.nan, 11
    assert made(raster("fine.tif", fine, 10), resolution="100m").tolist() == [[NO_GO, 2]]


def test_polygons():
    ground = raster("plain.tif", np.ones((3, 6)))
    soft = {"source": boxes((0, 0, 2, 3), (1, 0, 2.5, 3), factor=[4, 2]).to_crs(4326)}
    river = {"source": boxes((4.1, 0, 4.15, 3)), "factor": "no-go"}
    bridge = {"source": boxes((4.05, 1.4, 4.2, 1.5)), "factor": 9, "overrides": True}
    assert made(ground, soft, bridge, river).tolist() == [[4, 4, 1.5, 1, cell, 1] for cell in (NO_GO, 9, NO_GO)]
    assert np.isinf(made(ground, {"source": boxes((1, 1, 3, 2))})).sum() == 2


def test_polygons_by_class_with_no_raster():
    boxes((0, 0, 1, 1), (1, 0, 2, 1), use=["Forest", "town"]).to_file("use.gpkg")
    layer = {"source": "use.gpkg", "field": "use", "classes": {"forest": 2}, "outside": "no-go"}
    keys = {"extent": "use.gpkg", "margin": "100m", "resolution": 100}
    with pytest.raises(gs.InputError, match='Add "town"'):
        made(layer, **keys)
    assert made({**layer, "default": 7}, **keys).tolist() == [[NO_GO] * 4, [NO_GO, 2, 7, NO_GO], [NO_GO] * 4]


def test_missing_classes_and_a_layer_that_falls_short_are_named_together(tmp_path):
    cover = {**raster("cover.tif", np.tile([11, 52, 95, 11, 11, 11], (2, 1))), "classes": {11: 1}}
    half = raster("half.tif", np.full((2, 2), 2))
    with pytest.raises(gs.InputError, match=r"half.tif does not cover 50.0%(?s:.*)cover.tif has classes .*: 52, 95\."):
        made(cover, half)
    assert sorted(file.name for file in tmp_path.iterdir()) == ["cover.tif", "half.tif"]
    assert made({**cover, "default": 1}, {**half, "outside": "free"})[0].tolist() == [2, 2, 1, 1, 1, 1]


@pytest.mark.parametrize(
    ("layer", "keys", "cause"),
    [
        ({"nodata_means": None}, {}, "say what nodata means in a.tif"),
        ({}, {}, "a.tif has values of 0, which cannot be multipliers"),
        ({"clases": {}}, {}, 'Did you mean "classes"'),
        ({"resolution": 30}, {}, "above the first [[layer]]"),
        ({"classes": {0: 0}}, {}, "must be above 0"),
        ({"classes": {"water": 2}}, {}, "classes are numbers"),
        ({"classes": {"1": 2, "1.0": 3}}, {}, "two multipliers"),
        ({"ranges": [[0, 5, 1], [4, 9, 2]]}, {}, "overlap"),
        ({"ranges": [[0, 1], [4, 2]]}, {}, "[from, to, multiplier]"),
        ({"ranges": [[0, 5, 1]]}, {}, "values of 7 that its table does not cover"),
        ({"curve": [[0, 1], [9, "no-go"]]}, {}, "set default"),
        ({"slope": "degrees"}, {}, "needs ranges or a curve"),
        ({"classes": {1: "no-go"}, "default": "no-go"}, {}, "Every cell"),
        ({"source": "b.tif"}, {}, "There is no file"),
        ({}, {"crs": 4326}, "must be in metres"),
        ({}, {"extent": [0, 0, 1, 1]}, "which must be set"),
        ({}, {"resolution": "0.001m"}, "coarser resolution"),
    ],
)
def test_a_bad_recipe_is_explained(layer, keys, cause):
    layer = {key: value for key, value in (raster("a.tif", [[0, 1, 7]]) | layer).items() if value is not None}
    with pytest.raises(gs.InputError, match=re.escape(cause)):
        made(layer, **keys)


def test_the_command_reads_tables_beside_the_recipe_and_replaces_no_input(tmp_path, capsys):
    (tmp_path / "in").mkdir()
    raster("in/cover.tif", [[11, 41, 90]])
    (tmp_path / "in/classes.csv").write_text("Class;Name;Multiplier\n11;water;no-go\n41;forest;1,5\n90;bog;3\n")
    (tmp_path / "in/r.toml").write_text('[[layer]]\nsource = "cover.tif"\nclasses = "classes.csv"\nnodata_means = 1\n')
    assert run(["surface", "in/r.toml", "-o", "cost.tif", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["no_go_share"] == pytest.approx(1 / 3)
    assert read().tolist() == [[NO_GO, 1.5, 3]]
    assert run(["surface", "in/r.toml", "-o", "cost.tif"]) == 2
    assert run(["surface", "in/r.toml", "-o", "in/cover.tif", "--overwrite"]) == 2
    assert read("in/cover.tif").tolist() == [[11, 41, 90]]


def test_doubtful_layers_are_warned_of(caplog):
    codes = raster("cover.tif", np.tile([11, 21, 41, 42, 90], (5, 1)))
    elsewhere = boxes((50, 50, 60, 60))
    result = gs.surface({"layer": [codes, {"source": elsewhere}]}, "cost.tif")
    assert len(result["warnings"]) == len(caplog.records) == 2
    assert "cover.tif looks like classes" in caplog.text and "changes nothing" in caplog.text


def test_a_tile_of_a_mosaic_is_not_replaced():
    layer = raster("tile.tif", [[2, 3]])
    rasterio.shutil.copy("tile.tif", "mosaic.vrt", driver="VRT")
    with pytest.raises(gs.InputError, match="one of the inputs"):
        gs.surface({"layer": [layer | {"source": "mosaic.vrt"}]}, "tile.tif", overwrite=True)


def test_progress_true_shows_the_stage_as_for_a_design(capsys):
    gs.surface({"layer": [raster("a.tif", [[2, 3]])]}, "cost.tif", progress=True)
    assert "surface" in capsys.readouterr().err


def test_a_class_holds_for_the_value_that_a_raster_calls_nodata():
    parks = raster("parks.tif", [[1, 255]], nodata=255) | {"classes": {1: 3, 255: 1}}
    assert "declares 255 to be nodata" in gs.surface({"layer": [parks]}, "cost.tif")["warnings"][0]
    assert read().tolist() == [[3, 1]]


@pytest.mark.parametrize(("crs", "unit"), [("EPSG:26917+6360", None), (UTM, "ft"), (UTM, "US survey foot")])
def test_heights_are_in_the_unit_that_the_model_states(crs, unit):
    model = raster("heights.tif", np.tile(np.arange(5) * 10 / 0.3048, (5, 1)), crs=crs)
    if unit:
        with rasterio.open("heights.tif", "r+") as file:
            file.units = [unit]
    assert made(model | {"slope": "percent", "curve": [[0, 1], [100, 11]]}) == pytest.approx(2, rel=1e-3)


def test_tiles_given_as_layers_are_told_to_be_one():
    west, east = raster("west.tif", [[2, 2]]), raster("east.tif", [[3, 3]], corner=(WEST + 200, NORTH))
    with pytest.raises(gs.InputError) as caught:
        made(west, east)
    assert made(west | {"source": json.loads(re.search(r"source = (\[.*\])", str(caught.value))[1])}).tolist() == [
        [2, 2, 3, 3]
    ]
    assert "side by side" in gs.surface({"layer": [west, east | {"outside": "free"}]}, "b.tif")["warnings"][0]
