"""Small generated inputs, and the study that they give."""

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from affine import Affine

import geosteiner as gs
from geosteiner.model.options import Options
from geosteiner.study.inputs import read_study

UTM = 32617
XY = np.array([[500_100.5, 4_000_200.25], [501_500.0, 4_000_900.0], [500_700.0, 4_001_800.0]])
FLOWS = [1250.5, 20.0, 3.0]
NAMES = ["Mühle", "Pad 7", "O'Neil"]
SINK = (501_000.0, 4_000_100.0, UTM)
GRID = Affine(100, 0, 500_000, 0, -100, 4_002_000)


def wells(**columns):
    return gpd.GeoDataFrame({"name": NAMES, "rate": FLOWS, **columns}, geometry=shapely.points(XY), crs=UTM)


def study(terminals=None, sink=SINK, **options):
    return read_study(wells() if terminals is None else terminals, sink, Options.from_keywords(options))


def refusal(terminals=None, sink=SINK, **options):
    with pytest.raises(gs.InputError) as caught:
        study(terminals, sink, **options)
    return str(caught.value)


def assert_the_wells(found, metres=1e-6):
    assert shapely.get_coordinates(found.terminals.to_crs(UTM).geometry) == pytest.approx(XY, abs=metres, rel=0)
    assert found.flows.tolist() == FLOWS
    assert found.names == NAMES


def write_raster(cells, path="cost.tif", *, transform=GRID, crs=UTM, mask=None, scale=1.0, offset=0.0, **profile):
    bands = cells.reshape(-1, *cells.shape[-2:])
    count, height, width = bands.shape
    shape = {"count": count, "height": height, "width": width, "dtype": cells.dtype}
    with rasterio.open(path, "w", transform=transform, crs=crs, **shape, **profile) as file:
        file.write(bands)
        if (scale, offset) != (1, 0):
            file.scales, file.offsets = [scale] * count, [offset] * count
        if mask is not None:
            file.write_mask(mask)
    return path
