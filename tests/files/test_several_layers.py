"""Flags that are repeated, raster tiles, and inputs that are too wide, too long or too deep."""

import json
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from affine import Affine
from samples import UTM, refusal, study, write_raster

import geosteiner as gs
from geosteiner.cli.app import run
from geosteiner.formats import cells

SITE = ["site.csv", "--assume-crs", "local", "--cost", "length", "--effort", "fast"]


@pytest.fixture
def summary(capsys):
    Path("site.csv").write_text("x,y\n0,0\n")

    def call(*arguments):
        assert run([*arguments, "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return call


def shape(name, wkt):
    Path(name).write_text(f'WKT\n"{wkt}"\n')
    return name


def tile(name, west, value):
    return write_raster(
        np.full((4, 4), value, "float32"), name, transform=Affine(500, 0, west, 0, -500, 1000), crs=None
    )


def test_every_layer_of_corridors_counts(summary):
    lane, road = (
        shape("lane.csv", "LINESTRING(0 0,3000 0)"),
        shape("road.csv", "LINESTRING(0 0,0 1000,3000 1000,3000 0)"),
    )
    assert summary("design", *SITE, "--sink", "3000,0", "--along", lane, "--along", road)[
        "total_cost"
    ] == pytest.approx(3)


def test_every_sink_counts_and_is_saved(summary):
    sinks = ["--sink", "1000,0", "--sink", shape("trunk.csv", "LINESTRING(3000 -10,3000 10)")]
    assert summary("design", *SITE, *sinks, "-o", "a.gpkg")["total_cost"] == pytest.approx(1)
    assert summary("adapt", "a.gpkg")["total_cost"] == pytest.approx(1)
    Path("site.csv").write_text("x,y\n2500,0\n")
    assert summary("adapt", "a.gpkg")["total_cost"] == pytest.approx(0.5)


@pytest.mark.parametrize("given", [["tiles/a.tif", "tiles/b.tif"], ["."], ["tiles"], ["tiles/*.tif"], ["tiles.zip"]])
def test_raster_tiles_are_one_raster(summary, given):
    Path("tiles").mkdir()
    with zipfile.ZipFile("tiles.zip", "w") as archive:
        archive.write(tile("tiles/a.tif", -500, 2))
        archive.write(tile("tiles/b.tif", 1500, 3))
    rasters = [word for path in given for word in ("--cost-raster", path)]
    assert summary("design", *SITE, "--sink", "3000,0", *rasters)["total_cost"] == pytest.approx(1.5 * 2 + 1.5 * 3)


def test_rasters_that_are_no_tiles_are_refused():
    first, second = (write_raster(np.full((20, 20), value, "float32"), f"{value}.tif") for value in (1, 2))
    assert "geosteiner surface" in refusal(cost_raster=[first, second])


def test_any_other_flag_that_is_repeated_is_warned_of(summary, capsys):
    assert run(["check", *SITE, "--sink", "1,0", "--where", "x = 5", "--where", "y = 0"]) == 0
    assert "--where is given 2 times" in capsys.readouterr().err


def test_adapt_says_which_obstacles_it_drops_and_can_add_one(summary):
    first = shape("first.csv", "POLYGON((1000 -400,2000 -400,2000 400,1000 400,1000 -400))")
    other = shape("other.csv", "POLYGON((0 900,10 900,10 910,0 900))")
    old = summary("design", *SITE, "--sink", "3000,0", "--obstacles", first, "-o", "a.gpkg")
    replaced = summary("adapt", "a.gpkg", "--obstacles", other)
    assert "first.csv" in replaced["warnings"][0] and "--add-obstacles" in replaced["warnings"][0]
    assert replaced["total_cost"] == pytest.approx(3)
    added = summary("adapt", "a.gpkg", "--add-obstacles", other)
    assert added["total_cost"] == pytest.approx(old["total_cost"])
    assert added["warnings"] == [] and len(added["inputs"]["obstacles"]) == 2


def test_the_mend_for_a_wall_in_a_raster_works():
    wall = np.tile(np.array([1, np.nan, 1], "float32"), (1, 1))
    path = write_raster(wall, transform=Affine(1000, 0, 500_000, 0, -1000, 4_001_000))
    gate = shape("gate.csv", "POLYGON((501001 4000000,501999 4000000,501999 4001000,501001 4001000,501001 4000000))")
    ends = gs.Sites(shape("site.csv", "POINT(500500 4000500)"), assume_crs=UTM), (502_500, 4_000_500)
    with pytest.raises(gs.InfeasibleError, match="factor and overrides in a recipe"):
        gs.design(*ends, cost_raster=path)
    crossing = {"source": gate, "assume_crs": UTM, "factor": 2, "overrides": True}
    gs.surface({"layer": [{"source": path, "nodata_means": "no-go"}, crossing]}, "mended.tif")
    assert gs.design(*ends, cost_raster="mended.tif", cost="length").total_cost == pytest.approx(3)


@pytest.mark.parametrize("path", ["wide.csv", "wide.xlsx"])
def test_a_wide_table_takes_memory_for_its_filled_cells_only(path):
    rows = [(500_000 + row, 4_000_000) for row in range(1000)]
    Path("wide.csv").write_text("x,y" + "," * 16_382 + "\n" + "".join(f"{x},{y}\n" for x, y in rows))
    book = openpyxl.Workbook()
    for row in [("x", "y"), *rows]:
        book.active.append(row)
    book.active["XFD2"] = "stray"
    book.save("wide.xlsx")
    tracemalloc.start()
    try:
        assert len(study(gs.Sites(path, assume_crs=UTM)).flows) == 1000
        assert tracemalloc.get_traced_memory()[1] < 8 * 1000 * 16_384 / 4
    finally:
        tracemalloc.stop()


def test_a_workbook_with_too_many_rows_is_refused_before_it_is_parsed():
    with zipfile.ZipFile("long.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b"<row><c><v>1</v></c></row>" * (cells.MAX_ROWS + 100))
    assert "over 2,000,000 rows" in refusal("long.xlsx")


@pytest.mark.parametrize("depth", [600, 100_000])
@pytest.mark.parametrize("place", ["a.json", "a.toml", "flag", "a.geojson", "recipe.toml"])
def test_deep_nesting_is_bad_input(summary, place, depth):
    nested = "[" * depth + '"o.gpkg"' + "]" * depth
    Path("a.json").write_text(f'{{"terminals": "site.csv", "obstacles": {nested}}}')
    Path("a.toml").write_text(f'terminals = "site.csv"\nobstacles = {nested}')
    Path("a.geojson").write_text(f'{{"type": "Polygon", "coordinates": {nested}}}')
    Path("recipe.toml").write_text(f"layer = {nested}")
    arguments = {
        "flag": ["check", *SITE, "--sink", "1,0", "--obstacles", nested],
        "recipe.toml": ["surface", place, "-o", "cost.tif"],
    }
    assert run(arguments.get(place, ["check", place, "--sink", "1,0"])) == 2
