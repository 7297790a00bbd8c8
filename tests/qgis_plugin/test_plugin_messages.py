"""Messages name the dialog's fields or an action in QGIS, and what they offer works."""

import ast
import re
from pathlib import Path

import numpy as np
import pytest
import rasterio
import shapely
from affine import Affine

import geosteiner
from geosteiner.model.options import OPTIONS

CODE = re.compile(
    r"(?<![\w-])--?[a-z]|\b[A-Z]\w+\((\.\.\.)?\)|Python|study file|`geosteiner|"
    r"\bassume_crs|\bnodata_means|\brule (?!of)[a-z]|\b(joins|level) = |"
    + "|".join(rf"\b{name}\b(?!=)" for name in OPTIONS if "_" in name)
)
SET_CRS = "Layer CRS > Set Layer CRS"


def assert_no_code(log):
    said = log.partition("Input parameters")[2].split("\n", 2)[2]
    assert not CODE.search(said), said
    assert ".toml" not in said


def write_raster(path, cells, crs=32617, **profile):
    """100 m cells round the square of the sites."""
    cells = np.broadcast_to(cells, (profile.pop("count", 1), 20, 20))
    grid = {"height": 20, "width": 20, "crs": crs, "transform": Affine(100, 0, 499_500, 0, -100, 4_001_500)}
    with rasterio.open(path, "w", driver="GTiff", count=len(cells), dtype="uint8", **grid, **profile) as raster:
        raster.write(cells)
    return str(path)


def multipliers(outcome):
    with rasterio.open(outcome["results"]["OUTPUT"]) as made:
        return set(made.read(1, masked=True).filled(np.inf).flat)


def on_layer(desktop, layer, call):
    desktop.ask("execute", f"from qgis.core import *; QgsProject.instance().mapLayer({layer!r}).{call}")


def mentions_in_the_core():
    """The kind and the name of each mention whose name is written out."""
    kinds = {"spelled": "option", "flagged": "option"} | {
        kind: kind for kind in ("option", "rule", "command", "action")
    }
    for file in Path(geosteiner.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            is_written_out = isinstance(node, ast.Call) and node.args and isinstance(node.args[0], ast.Constant)
            if is_written_out and (kind := kinds.get(ast.unparse(node.func).rpartition(".")[2])):
                yield kind, node.args[0].value


def test_all_that_the_core_mentions_has_its_words_in_a_dialog(desktop):
    """A new action needs a row in ACTIONS, in the plugin's wording.py."""
    found = sorted(set(mentions_in_the_core()))
    assert len(found) > 80
    messages = [
        [name, [{"kind": kind, "name": name, "value": "", "start": 0, "end": len(name)}]] for kind, name in found
    ]
    by_dialog = [
        desktop.ask("worded", one, messages) for one in ("surface", "adapt", "evaluate", "sweep", "alternatives")
    ]
    unworded = {name for (_, name), *worded in zip(found, *by_dialog, strict=True) if set(worded) == {name}}
    assert unworded == {"overwrite"}  # an option that is only named within an action


def test_what_is_the_users_own_is_not_reworded(desktop, sites):
    for own in ("max_exit (--max-exit)", "Set seed with the rule where, or use evaluate.", "nodata_means"):
        log = desktop.refusal("check", **sites, RESOLUTION=own)
        assert "“Cell size of the search” must be a distance" in log
        assert f"such as 27km, not '{own}'." in log


def test_a_slip_in_a_field_names_that_field(desktop, sites):
    assert "“Cell size of the search” must be a distance" in desktop.refusal("design", **sites, RESOLUTION="fine")
    assert "“Longest exit from no-go ground” must be" in desktop.refusal("design", **sites, MAX_EXIT="far")


def test_a_line_as_an_obstacle_is_mended_by_a_setback(desktop, sites):
    road = desktop.scratch("main road", [shapely.LineString([(500_300, 4_000_500), (500_700, 4_000_500)])])
    log = desktop.refusal("check", **sites, MORE_OBSTACLES=[road])
    assert "“main road”" in log, log
    assert "“Setback” under “Obstacles with setbacks and factors”." in log
    assert_no_code(log)
    desktop.run_by_hand("check", {"OBSTACLES_RULES": [{"Setback": ["20", "m"]}]}, **sites, MORE_OBSTACLES=[road])


def test_a_layer_with_no_crs_is_mended_by_setting_one_or_by_the_site_grid(desktop, sites):
    pond = [[shapely.box(500_400, 4_000_400, 500_600, 4_000_600).wkt]]
    obstacle, well, plant = (
        desktop.ask("open_layer", f"{kind}?crs=", "bare", "memory", rows)
        for kind, rows in (("Polygon", pond), ("Point", [["POINT (3000 0)"]]), ("Point", [["POINT (0 4000)"]]))
    )
    for layer in (obstacle, well, plant):
        on_layer(desktop, layer, "setCrs(QgsCoordinateReferenceSystem())")
    log = desktop.refusal("check", **sites, OBSTACLES=obstacle)
    assert SET_CRS in log
    assert_no_code(log)
    on_layer(desktop, obstacle, "setCrs(QgsCoordinateReferenceSystem('EPSG:32617'))")
    desktop.run("check", **sites, OBSTACLES=obstacle)

    assert "tick “Coordinates are a site grid in metres”" in desktop.refusal("design", TERMINALS=well, SINK=plant)
    results = desktop.run("design", TERMINALS=well, SINK=plant, SITE_GRID=True)["results"]
    assert results["TOTAL_LENGTH_M"] == pytest.approx(5000)


def test_each_mend_for_a_cost_raster_works(desktop, tmp_path):
    cover = write_raster(tmp_path / "cover.tif", np.arange(20) % 2, crs=None, count=2)
    given = {"LAND_COVER": desktop.ask("open_layer", cover, "cover", "gdal"), "CLASSES": [1, 3]}
    logs = [desktop.refusal("surface", **given)]
    assert "“Land cover”: cover.tif has 2 bands" in logs[-1]
    assert "“Band of the land cover”" in logs[-1]
    given["LAND_COVER_BAND"] = 2
    logs.append(desktop.refusal("surface", **given))
    assert SET_CRS in logs[-1]
    on_layer(desktop, given["LAND_COVER"], "setCrs(QgsCoordinateReferenceSystem('EPSG:32617'))")
    logs.append(desktop.refusal("surface", **given))
    assert "set “Multiplier for what a table lacks”" in logs[-1]
    assert multipliers(desktop.run("surface", **given, DEFAULT="2")) == {2, 3}
    assert "Additional no data value" in logs[-1]
    on_layer(desktop, given["LAND_COVER"], "dataProvider().setUserNoDataValue(2, [QgsRasterRange(0, 0)])")
    assert multipliers(desktop.run("surface", **given)) == {np.inf, 3}
    assert multipliers(desktop.run("surface", **given, NODATA_MEANS="free")) == {1, 3}

    wider = [[shapely.box(499_500, 4_000_000, 503_000, 4_001_000).wkt]]
    given["EXTENT"] = desktop.ask("open_layer", "Polygon?crs=EPSG:32617", "area", "memory", wider)
    logs.append(desktop.refusal("surface", **given))
    assert logs[-1].count("“Ground beyond the layer”") == 2
    assert multipliers(desktop.run("surface", **given, OUTSIDE="free")) == {1, 3, np.inf}
    for log in logs:
        assert_no_code(log)


def test_nodata_that_is_unticked_on_a_layer_is_a_value(desktop, sites, tmp_path):
    parks = write_raster(tmp_path / "parks.tif", np.where(np.arange(20) == 0, 1, 255), nodata=255)
    layer = desktop.ask("open_layer", parks, "parks", "gdal")
    on_layer(desktop, layer, "dataProvider().setUseSourceNoDataValue(1, False)")
    assert multipliers(desktop.run("surface", LAND_COVER=layer, CLASSES=[1, 3, 255, 1])) == {1, 3}
    assert "lacks: 255" in desktop.refusal("surface", LAND_COVER=layer, CLASSES=[1, 3])
    results = desktop.run("design", **sites, COST="length", COST_RASTER=layer)["results"]
    assert results["TOTAL_COST"] == pytest.approx(255 * (1 + 3**0.5), rel=1e-3)


def test_a_written_preset_names_the_field_that_takes_it(desktop):
    assert "give it as “Prices: a price list” in a design" in desktop.run("presets", PRESET="co2-pipeline")["log"]


def test_messages_in_result_tables_are_worded_too(desktop, sites):
    rows = [["LINESTRING (500000 4000000, 500000 4001000, 501000 4001000, 501000 4000050)"]]
    drawing = desktop.ask("open_layer", "LineString?crs=EPSG:32617", "route", "memory", rows)
    problems = desktop.run("evaluate", DRAWING=drawing, **sites)["layers"]["Problems"]["rows"]
    assert any("raise “Tolerance”" in row["message"] for row in problems), problems
    (row,) = desktop.run("sweep", **sites, VARY=["max_path_length", "1.2km"])["layers"]["Results"]["rows"]
    assert "“Leave out terminals that cannot be reached”" in row["message"]
