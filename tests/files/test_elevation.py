"""Elevation models as they are published: units, voids and tiles, for a design and for a surface alike."""

from pathlib import Path

import numpy as np
import pytest
import rasterio
from affine import Affine
from samples import UTM, XY, refusal, study, wells, write_raster
from scipy import ndimage

import geosteiner as gs
from geosteiner.formats.elevation import open_elevation

LEVEL = np.full((20, 20), 600, np.float32)
PAD_7 = np.s_[8:14, 12:18]  # the cells round that site


def model(cells, path="dem.tif", unit=None, tags=None, **profile):
    write_raster(cells, path, **profile)
    with rasterio.open(path, "r+") as file:
        if unit:
            file.units = [unit]
        file.update_tags(1, **tags or {})
    return path


def with_void(cells, number, where=PAD_7):
    cells = cells.copy()
    cells[where] = number
    return cells


def heights(elevation, **options):
    return study(elevation=elevation, **options).heights.terminals


def read(source, **rules):
    return open_elevation([gs.Raster(source, **rules)]).values(slice(None), slice(None))


def slopes(source, **keys):
    layer = {"source": source, "nodata_means": "free", "slope": "percent", "curve": [[0, 1], [100, 101]], **keys}
    gs.surface({"layer": [layer]}, "cost.tif", overwrite=True)
    with rasterio.open("cost.tif") as file:
        return file.read(1) - 1


@pytest.mark.parametrize(
    ("unit", "metres"),
    [("dm", 0.1), ("Centimetres", 0.01), ("ftUS", 0.3048), ("US survey foot", 0.3048), ("m a.s.l.", 1), ("masl", 1)],
)
def test_a_stated_unit_is_honoured(unit, metres):
    rising = LEVEL + 10 * np.arange(20, dtype=np.float32)
    assert heights(model(rising / metres, unit=unit)) == pytest.approx(595 + (XY[:, 0] - 500_000) / 10)
    assert slopes("dem.tif") == pytest.approx(10, rel=1e-3)


@pytest.mark.parametrize("unit", ["degrees", "m/s", "m**2 s**-2", "soft"])
def test_an_unknown_unit_is_refused_until_one_is_given(unit):
    assert f'"{unit}"' in refusal(elevation=model(LEVEL, unit=unit))
    with pytest.raises(gs.InputError, match="elevation_unit"):
        slopes("dem.tif")
    assert heights(gs.Raster("dem.tif", elevation_unit="ft")) == pytest.approx(182.88)


def test_a_unit_in_doubt_is_refused():
    assert "states heights in units of 0.3048 m" in refusal(
        elevation=gs.Raster(model(LEVEL, unit="ft"), elevation_unit="m")
    )
    with pytest.raises(gs.InputError, match="names no unit"):
        read(model(LEVEL, crs=2264))
    assert read("dem.tif", elevation_unit="m") == pytest.approx(600)
    assert "rule of an elevation model" in refusal(cost_raster=gs.Raster("dem.tif", elevation_unit="m"))


@pytest.mark.parametrize("stated", [{"tags": {"positive": "down"}}, {"crs": f"EPSG:{UTM}+5715"}])
def test_depths_are_below_the_sea(stated):
    assert heights(model(LEVEL / 10, **stated)) == pytest.approx(-60)


@pytest.mark.parametrize("rules", [{}, {"band": 1}])
def test_a_colour_picture_is_refused(rules):
    model(np.ones((3, 20, 20), np.uint8))
    assert "colour picture" in refusal(elevation=gs.Raster("dem.tif", **rules))
    with pytest.raises(gs.InputError, match="colour picture"):
        slopes("dem.tif", **rules)


def test_a_band_is_picked_by_a_rule_that_works():
    said = refusal(elevation=model(np.stack([LEVEL, LEVEL + 5])))
    assert "the rule band" in said
    assert "--band" not in said
    assert heights(gs.Raster("dem.tif", band=2)) == pytest.approx(605)


@pytest.mark.parametrize(
    ("number", "stored"),
    [
        (-9999, {"unit": "ft"}),
        (-32768, {"unit": "ft"}),
        (-9999, {"scale": 0.1, "offset": 500}),
        (65535, {"scale": 0.1}),
        (9999, {"unit": "ft"}),
        *((number, {}) for number in (-10_000, -9999.9, -32768, -8888, -99, -1, 0)),
    ],
)
def test_a_void_is_no_height(number, stored):
    said = refusal(elevation=model(with_void(LEVEL, number), **stored))
    assert "no height in dem.tif" in said
    assert "Pad 7" in said
    assert slopes("dem.tif") == pytest.approx(0)


@pytest.mark.parametrize("shift", [0.02, 0.5])
@pytest.mark.parametrize(("number", "nodata"), [(-9999, None), (-9999, -9999), (32767, None)])
def test_ground_that_resampling_mixed_with_a_void_is_no_height(number, nodata, shift):
    cells = read(model(ndimage.shift(with_void(LEVEL, number), shift, order=1, mode="nearest"), nodata=nodata))
    assert cells[np.isfinite(cells)] == pytest.approx(600)
    assert np.isfinite(cells).mean() > 0.75


def test_a_margin_of_zeros_is_named():
    said = refusal(elevation=model(with_void(LEVEL, 0, np.s_[:, 13:])))
    assert "cells of 0 beside a step of 600 m" in said
    assert "nodata" in said
    assert heights(gs.Raster("dem.tif", ignore_nodata=True)).tolist() == [600, 0, 600]


def test_a_wide_margin_is_found_from_far_inside_it():
    cells = with_void(np.full((40, 3000), 25, np.float32), 0, np.s_[:, 100:])
    assert np.isnan(open_elevation([gs.Raster(model(cells))]).values(slice(0, 40), slice(2500, 2600))).all()


@pytest.mark.parametrize(
    "across",
    [
        [0] * 10 + list(range(2, 12)),  # a beach
        [0] * 10 + list(range(80, 880, 80)),  # a fjord
        [100] * 10 + [1000] * 10,  # a cliff
        list(range(-4700, -700, 200)),  # the sea floor
    ],
)
def test_true_ground_is_kept(across):
    cells = np.tile(np.array(across, np.float32), (20, 1))
    assert read(model(cells)).tolist() == cells.tolist()


def test_a_rough_coast_keeps_its_sea():
    ground = ndimage.gaussian_filter(np.random.default_rng(0).normal(0, 3000, (200, 200)), 2).clip(0)
    assert np.isfinite(read(model(ground))).all()


def test_a_margin_beside_a_true_sea():
    cells = np.tile(np.r_[np.zeros(10), 10 * np.arange(1, 31)], (40, 1))
    found = read(model(with_void(cells, 0, np.s_[:, 35:])))
    assert np.isnan(found).all(axis=0).tolist() == np.isnan(found).any(axis=0).tolist() == [False] * 35 + [True] * 5


def tiles(west, east, **east_profile):
    Path("tiles").mkdir()
    model(west, "tiles/a.tif")
    model(east, "tiles/b.tif", **{"transform": Affine(100, 0, 501_000, 0, -100, 4_002_000)} | east_profile)
    return "tiles"


def test_each_tile_is_in_its_own_unit():
    tiles(LEVEL[:, :10], LEVEL[:, 10:] / 0.3048, unit="ft")
    assert "a.tif names no unit" in refusal(elevation="tiles")
    model(LEVEL[:, :10], "tiles/a.tif", unit="m")
    assert heights("tiles") == pytest.approx(600)
    assert slopes("tiles") == pytest.approx(0, abs=1e-3)


def test_tiles_may_differ_by_a_little():
    assert heights(tiles(LEVEL[:, :12] / 200, LEVEL[:, 10:] / 200 + 0.03)) == pytest.approx([3, 3.03, 3])


def test_tiles_on_two_datums_are_refused():
    assert "differs by 3.0 m" in refusal(elevation=tiles(LEVEL[:, :12] * 8, LEVEL[:, 10:] * 8 + 3))


def test_one_tile_fills_the_margin_of_another():
    assert heights(tiles(with_void(LEVEL, 0, np.s_[:, 12:]), LEVEL[:, 10:])) == pytest.approx(600)


@pytest.mark.parametrize("start", [501_000, 500_750])
def test_tiles_may_have_cells_of_other_sizes(start):
    def ground(west, step, count):
        return np.tile((west - 500_000 + step * (np.arange(count) + 0.5)) / 10 + 300, (20, 1))

    wider = Affine(150, 0, start, 0, -100, 4_002_000)
    found = heights(tiles(ground(500_000, 100, 10), ground(start, 150, 8), transform=wider))
    assert found == pytest.approx((XY[:, 0] - 500_000) / 10 + 300)


@pytest.mark.parametrize(("own", "ground"), [(0, 565), (0, 40), (1854, 565)])
def test_a_height_far_from_the_model_is_refused(own, ground):
    dem = model(LEVEL * 0 + ground)
    said = refusal(wells(elev=[ground, own, ground + 5]), elevation=dem, elevation_field="elev")
    assert "Pad 7" in said
    assert f"{own:,} m against {ground} m" in said


@pytest.mark.parametrize(("own", "ground"), [(640, 600), (0, 3), (0, -300), (25, -300), (-300, 0)])
def test_towers_platforms_and_wellheads_keep_their_heights(own, ground):
    found = study(wells(elev=[None, own, None]), elevation=model(LEVEL * 0 + ground), elevation_field="elev")
    assert found.heights.terminals == pytest.approx([ground, own, ground])
