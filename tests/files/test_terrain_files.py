import math
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import rasterio.shutil
import shapely
from affine import Affine
from samples import GRID, UTM, refusal, study, wells, write_raster

import geosteiner as gs
from geosteiner.formats import rasters
from geosteiner.study import cost_raster, features

COSTS = 1 + np.arange(400).reshape(20, 20) % 4
HOLE = np.arange(400).reshape(20, 20) == 47
EXPECTED = np.where(HOLE, np.inf, COSTS)
BOX = shapely.box(500_300, 4_000_300, 500_600, 4_000_600)


def holed(value, dtype):
    return np.where(HOLE, value, COSTS).astype(dtype)


def cells(source):
    return study(cost_raster=source).raster.read(slice(None), slice(None))


def as_vrt():
    rasterio.shutil.copy(write_raster(holed(0, "uint8"), nodata=0), "cost.vrt", driver="VRT")
    return "cost.vrt"


def in_a_geopackage():
    wells().to_file("field.gpkg", layer="wells")
    for name, values in (("other", COSTS * 2), ("cost", holed(-1, "float32"))):
        tiff = write_raster(values.astype("float32"), nodata=-1)
        rasterio.shutil.copy(tiff, "field.gpkg", driver="GPKG", raster_table=name, append_subdataset="YES")
    return "field.gpkg:cost"


RASTERS = {
    "bytes": lambda: write_raster(holed(255, "uint8"), nodata=255),
    "scale and offset": lambda: write_raster(holed(0, "int16") * 4 - 2, nodata=-2, scale=0.25, offset=0.5),
    "mask band": lambda: write_raster(holed(0, "int32"), mask=~HOLE),
    "undeclared NaN": lambda: write_raster(holed(np.nan, "float64"), nodata=0),
    "infinite": lambda: write_raster(holed(np.inf, "float32")),
    "lowest float, declared with other digits": lambda: write_raster(holed(-3.4028235e38, "float32"), nodata=-3.4e38),
    "nodata by rule": lambda: gs.Raster(write_raster(holed(-9999, "int16")), nodata=-9999),
    "second band": lambda: gs.Raster(write_raster(np.stack([COSTS * 2.0, holed(np.nan, float)])), band=2),
    "no CRS": lambda: gs.Raster(write_raster(holed(np.nan, float), crs=None), assume_crs=UTM),
    "vrt": as_vrt,
    "geopackage": in_a_geopackage,
}


@pytest.mark.parametrize("kept_cells", [0, cost_raster.KEPT_CELLS], ids=["by windows", "kept"])
@pytest.mark.parametrize("way", RASTERS)
def test_a_raster_reads_the_same_however_it_was_saved(way, kept_cells, monkeypatch):
    monkeypatch.setattr(cost_raster, "KEPT_CELLS", kept_cells)
    monkeypatch.setattr(rasters, "STRIP_CELLS", 30)
    found = study(cost_raster=RASTERS[way]())
    assert np.array_equal(found.raster.read(slice(0, 20), slice(0, 20)), EXPECTED)
    assert np.array_equal(found.raster.read(slice(1, 8), slice(5, 17)), EXPECTED[1:8, 5:17])
    assert not found.warnings


def test_a_nodata_value_that_is_declared_by_mistake_can_be_ignored():
    path = write_raster(holed(9, "uint8"), nodata=1)
    assert (cells(gs.Raster(path, ignore_nodata=True, nodata=9)) == EXPECTED).all()


def test_zero_and_negative_cells_are_counted_and_placed():
    path = write_raster(holed(0, "float32"))
    message = refusal(cost_raster=path)
    for part in ("1 cell of 0 or less", "(500750, 4001750)", "--nodata 0", "--min-multiplier"):
        assert part in message
    assert cells(gs.Raster(path, min_multiplier=0.5))[HOLE] == 0.5


def test_rasters_that_cannot_be_used_as_given():
    assert "2 bands" in refusal(cost_raster=write_raster(np.ones((2, 20, 20))))
    assert "no band 3" in refusal(cost_raster=gs.Raster("cost.tif", band=3))
    assert "has no CRS" in refusal(cost_raster=write_raster(np.ones((20, 20)), crs=None))
    assert "cannot be degrees" in refusal(cost_raster=write_raster(np.ones((20, 20)), crs=4326))
    assert "None of the terminals" in refusal(cost_raster=write_raster(np.ones((20, 20)), crs=32616))
    assert "Every cell" in refusal(cost_raster=write_raster(np.ones((20, 20)), nodata=1))
    assert "2 rasters" in refusal(cost_raster=in_a_geopackage().partition(":")[0])
    vrt = as_vrt()
    Path("cost.tif").write_bytes(Path("cost.tif").read_bytes()[:-200])
    assert "cannot be read" in refusal(cost_raster="cost.tif")
    Path("cost.tif").unlink()
    assert "cost.tif" in refusal(cost_raster=vrt)


def test_too_many_cells_are_refused_before_any_is_read():
    Path("vast.vrt").write_text(
        '<VRTDataset rasterXSize="200000" rasterYSize="200000"><SRS>EPSG:32617</SRS>'
        "<GeoTransform>500000,0.01,0,4002000,0,-0.01</GeoTransform>"
        '<VRTRasterBand dataType="Float32" band="1"/></VRTDataset>'
    )
    assert "at most 1,000,000,000" in refusal(cost_raster="vast.vrt")


def test_class_codes_and_elevations_are_called_out():
    codes = np.random.default_rng(0).choice([11, 21, 41, 82, 90], (20, 20)).astype("uint8")
    assert "NLCD class codes" in study(cost_raster=write_raster(codes)).warnings[0]
    rows, columns = np.mgrid[:200, :200]
    hills = write_raster(
        600 + 200 * np.sin(rows / 30) * np.cos(columns / 40), transform=Affine(10, 0, GRID.c, 0, -10, GRID.f)
    )
    assert "elevations" in study(cost_raster=hills).warnings[0]


def zones(shapes, **columns):
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=UTM)


def test_factors_come_from_a_field_a_number_or_nothing():
    layer = zones([BOX] * 4, Factor=["2,5", None, "closed", "0.5"], other=[1, 2, 3, 4])

    def factors(source):
        return study(obstacles=source).obstacles["factor"].tolist()

    assert factors(layer) == [2.5, math.inf, math.inf, 0.5]
    assert factors([gs.Obstacles(layer, factor="other", where="other > 2"), zones([BOX])]) == [3, 4, math.inf]
    assert factors(gs.Obstacles(layer, factor=7)) == [7] * 4
    assert "0 or less" in refusal(obstacles=zones([BOX], factor=[0]))


def test_an_invalid_polygon_is_repaired_with_a_warning():
    corners = shapely.get_coordinates(BOX)
    found = study(obstacles=zones([shapely.Polygon(corners[[0, 2, 1, 3]])]))
    assert found.obstacles.is_valid.all()
    assert found.obstacles.area.sum() == pytest.approx(BOX.area / 2)
    assert "Repaired 1 invalid polygon" in found.warnings[0]


def test_lines_need_a_buffer_which_is_in_ground_metres():
    river = zones([shapely.LineString([(500_000, 4_000_500), (501_000, 4_000_500)])]).to_crs(3857)
    assert "buffer" in refusal(obstacles=river)
    area = study(obstacles=gs.Obstacles(river, buffer="100ft")).obstacles.area.sum()
    assert area == pytest.approx(1000 * 60.96 + math.pi * 30.48**2, rel=1e-3)


def test_obstacles_that_are_elsewhere_unplaced_or_too_many(monkeypatch):
    assert "Nothing in" in refusal(obstacles=zones([BOX]).set_crs(32633, allow_override=True))
    assert "has no CRS" in refusal(obstacles=zones([BOX]).set_crs(None, allow_override=True))
    assert "no features" in study(obstacles=gs.Obstacles(zones([BOX], a=[1]), where="a = 2")).warnings[0]
    monkeypatch.setattr(features, "MAX_VERTICES", 4)
    assert "5 vertices" in refusal(obstacles=zones([BOX]))
