"""The algorithms other than "Design network", through their dialogs."""

import json
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from affine import Affine

WEST, SOUTH = 500_000, 4_000_000


def lines(desktop, name, *paths):
    rows = [["LINESTRING (" + ", ".join(f"{WEST + x} {SOUTH + y}" for x, y in path) + ")"] for path in paths]
    return desktop.ask("open_layer", "LineString?crs=EPSG:32617", name, "memory", rows)


def write_raster(path, cells):
    """100 m cells round the square of the sites."""
    grid = {
        "height": 20,
        "width": 20,
        "crs": "EPSG:32617",
        "transform": Affine(100, 0, WEST - 500, 0, -100, SOUTH + 1500),
    }
    with rasterio.open(path, "w", driver="GTiff", count=1, dtype="float32", **grid) as raster:
        raster.write(np.broadcast_to(cells, (1, 20, 20)))
    return str(path)


def test_evaluate_prices_a_drawing_and_marks_its_gap(desktop, sites):
    drawing = lines(desktop, "my route", [(0, 0), (0, 1000), (1000, 1000)], [(1000, 50), (1000, 1000)])
    outcome = desktop.run("evaluate", DRAWING=drawing, **sites, COST_FIXED=2)
    assert outcome["results"]["VALID"] is False
    assert "gap" in [row["kind"] for row in outcome["layers"]["Problems"]["rows"]]
    page = {"MAP": "TEMPORARY_OUTPUT", "COLUMNS": "rate"}
    results = desktop.run("evaluate", DRAWING=drawing, **sites, COST_FIXED=2, TOLERANCE=60, **page)["results"]
    assert '["rate",' in Path(results["MAP"]).read_text()
    assert results["VALID"] is True
    assert results["TOTAL_COST"] == pytest.approx(6, rel=1e-3)  # slope is over ground metres


def test_a_network_along_a_memory_layer_is_adapted_reported_and_exported_after_that_layer_is_gone(
    desktop, sites, tmp_path
):
    streets = lines(desktop, "streets", [(0, 0), (0, 1000), (1000, 1000), (1000, 0)])
    saved = tmp_path / "réseau.gpkg"
    design = desktop.run("design", **sites, ID="name", COST="length", ALONG=streets, METHOD="exact", OUTPUT=saved)
    assert design["results"]["TOTAL_COST"] == pytest.approx(3)
    assert "Lower bound" in design["log"]
    desktop.ask("clear")

    fewer = desktop.ask("open_layer", sites["TERMINALS"], "wells", subset="name <> 'C'")
    outcome = desktop.run("adapt", NETWORK=saved, TERMINALS=fewer, ID="name")
    assert outcome["results"]["COST_CHANGE"] == pytest.approx(-1)
    assert {row["change"] for row in outcome["layers"]["Changes"]["rows"]} == {"kept", "removed"}

    page = desktop.run("report", NETWORK=saved, TITLE="Réseau nord", COLUMNS="rate")["results"]["MAP"]
    assert "Réseau nord" in Path(page).read_text() and '["rate",' in Path(page).read_text()
    desktop.run("export", NETWORK=saved, OUTPUT=tmp_path / "out.geojson")
    assert gpd.read_file(tmp_path / "out.geojson").cost.sum() == pytest.approx(3)


def test_sweep_gives_a_row_for_each_limit(desktop, sites):
    varied = [{"Option": "Longest path to the sink", "Values": "1km, 1.5km, 3km"}]
    outcome = desktop.run_by_hand("sweep", {"VARY": varied}, **sites, COST="length", WORKERS=2)
    impossible, tight, loose = (row["total_cost"] for row in outcome["layers"]["Results"]["rows"])
    assert impossible is None
    assert tight > loose == pytest.approx(1 + 3**0.5)
    assert {row["share"] for row in outcome["layers"]["Corridor use"]["rows"]} <= {0.5, 1}
    assert outcome["layers"]["Corridor use"]["rows"]
    assert outcome["results"]["MAP"] in outcome["viewer"]
    scenarios = {name: layer for name, layer in outcome["layers"].items() if name.startswith("Scenarios/")}
    shown = {"1.5km/Lines": True, "1.5km/Nodes": True, "3km/Lines": False, "3km/Nodes": False}
    assert {name.partition("/")[2]: layer["visible"] for name, layer in scenarios.items()} == shown
    assert sum(row["cost"] for row in scenarios["Scenarios/3km/Lines"]["rows"]) == pytest.approx(loose)


def test_a_preset_written_as_a_price_list_costs_the_same(desktop, sites):
    price_list = desktop.run("presets", PRESET="co2-pipeline")["results"]["OUTPUT"]
    listed = desktop.run("design", **sites, FLOW="rate", PRICE_LIST=price_list, QUANTITIES="TEMPORARY_OUTPUT")
    preset = desktop.run("design", **sites, FLOW="rate", COST="preset:co2-pipeline")
    assert listed["results"]["TOTAL_COST"] == pytest.approx(preset["results"]["TOTAL_COST"])
    assert "QUANTITIES" in listed["results"]


def test_a_cost_raster_from_the_dialogs_tables(desktop, tmp_path):
    cover = write_raster(tmp_path / "cover é.tif", np.where(np.arange(20) < 10, 11, 41))
    ramp = write_raster(tmp_path / "ramp.tif", 100 * np.arange(20))  # 45 degrees
    tables = {"CLASSES": [11, "no-go", 41, 3], "SLOPES": [0, 1, 90, 3]}
    outcome = desktop.run("surface", LAND_COVER=cover, ELEVATION=ramp, **tables)
    with rasterio.open(outcome["results"]["OUTPUT"]) as made:
        west, east = made.sample([(WEST, SOUTH), (WEST + 1000, SOUTH)], masked=True)
    assert west.mask.all()
    assert east[0] == pytest.approx(6, rel=1e-3)  # slope is over ground metres
    assert len(outcome["layers"]) == 1
    assert "41" in desktop.refusal("surface", LAND_COVER=cover, CLASSES=[11, 1])


def test_a_cost_raster_from_listed_classes_and_any_number_of_layers(desktop, tmp_path):
    cover = desktop.ask("open_layer", write_raster(tmp_path / "cover.tif", np.arange(20) // 10 + 11), "cover", "gdal")
    parks = write_raster(tmp_path / "parks.tif", np.where(np.arange(20)[:, None] < 10, 7, np.nan))  # in the north
    desktop.ask("open_layer", parks, "parks", "gdal")
    desktop.scratch("soils", [shapely.box(WEST - 500, SOUTH - 500, WEST + 500, SOUTH + 500)], soil=["peat"])
    rows = [
        {"Layer": "parks", "Meaning of nodata": "free", "Multiplier of each class": {"7": 5}},
        {"Layer": "soils", "Class field": "soil", "Multiplier of each class": {"peat": 7}},
    ]
    outcome = desktop.run_by_hand("surface", {"CLASSES": {"11": 2, "12": 3}, "LAYERS": rows}, LAND_COVER=cover)
    with rasterio.open(outcome["results"]["OUTPUT"]) as made:
        corners = [value for (value,) in made.sample([(WEST + x, SOUTH + y) for y in (0, 1000) for x in (0, 1000)])]
    assert corners == [14, 3, 10, 15]
    log = desktop.refusal("surface", LAYERS=json.dumps([{"source": parks}]))
    assert "“Other rasters and polygons”: say what nodata means in parks.tif: “Meaning of nodata”" in log


def test_nodata_set_on_a_raster_layer_and_every_layer_of_obstacles_are_no_go(desktop, sites, tmp_path):
    cells = np.ones((20, 20))
    cells[4:6, 4:6] = 9  # under Añil
    raster = desktop.ask("open_layer", write_raster(tmp_path / "cost.tif", cells), "cost", "gdal")
    hide = "dataProvider().setUserNoDataValue(1, [QgsRasterRange(9, 9)])"
    desktop.ask("execute", f"from qgis.core import QgsRasterRange; QgsProject.instance().mapLayer({raster!r}).{hide}")
    _, round_b, round_c = ([[point.buffer(50).wkt]] for point in gpd.read_file(sites["TERMINALS"]).geometry)
    one, other = (desktop.ask("open_layer", "Polygon?crs=EPSG:32617", "pond", "memory", r) for r in (round_b, round_c))
    log = desktop.refusal("check", **sites, COST_RASTER=raster, OBSTACLES=one, MORE_OBSTACLES=[other])
    assert all(f'"{name}"' in log for name in ("Añil", "B", "C")), log
