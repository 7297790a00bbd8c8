"""Alternatives, preferences and the cost of a detour."""

import json
from pathlib import Path

import geopandas as gpd
import pytest
import rasterio
import shapely


def test_alternatives_load_together_with_their_comparison(desktop, sites):
    outcome = desktop.run_by_hand("alternatives", {"APART": ["100", "m"]}, **sites, COST="length", COUNT=2)
    layers = outcome["layers"]
    first, second = (layer for name, layer in sorted(layers.items()) if name.startswith("Alternatives/"))
    assert first["visible"] and second["visible"] and first["rows"][0]["symbol"] != second["rows"][0]["symbol"]
    (cost,) = (row for row in layers["Comparison"]["rows"] if row["item"] == "Cost")
    assert [cost["A"], cost["B"]] == pytest.approx([1 + 3**0.5] * 2, rel=1e-3)
    assert outcome["results"]["MAP"] in outcome["viewer"] and Path(outcome["results"]["WORKBOOK"]).exists()


def test_a_preference_is_not_billed_and_its_detours_are_shaded(desktop, sites, tmp_path):
    view, saved = tmp_path / "view.gpkg", tmp_path / "network.gpkg"
    gpd.GeoSeries([shapely.box(499e3, 3999e3, 502e3, 4002e3)], crs=32617).to_file(view)
    rules = json.dumps([{"source": str(view), "penalty": 2}])
    designed = desktop.run("design", **sites, COST="length", OBSTACLES_RULES=rules, OUTPUT=saved)
    assert designed["results"]["TOTAL_COST"] == pytest.approx(1 + 3**0.5, rel=0.01)
    outcome = desktop.run("detours", NETWORK=saved)
    with rasterio.open(outcome["results"]["OUTPUT"]) as raster:
        assert raster.descriptions == ("extra_cost", "extra_share")
    assert "Within 1%" in str(outcome["layers"]["Detour costs"]["legend"])
