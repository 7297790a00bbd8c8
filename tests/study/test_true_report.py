"""The report says nothing untrue, and holds nothing that was not meant to be sent."""

import re

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from rasterio.transform import from_origin

import geosteiner as gs
from geosteiner.cli.app import run
from geosteiner.results.report.headline import headlines
from geosteiner.results.report.page import report_page

OWN = {
    "name": ["Ash", "Elm"],
    "owner": ["Mrs Garvey", "Mr Tull"],
    "parcel": ["P-7781", "P-7782"],
    "Reach": [91234, 91235],
}


def test_a_page_has_names_and_the_columns_in_use_and_others_on_request(drawn):
    network = drawn(options={"max_path_length_field": "reach"}, **OWN)
    for page in (report_page(network), network.to_map().get_root().render()):
        assert "Ash" in page and '["Reach",["91234"' in page
        assert not re.search("Garvey|owner|P-7781", page)
    page = network.to_map(columns="Parcel").get_root().render()
    assert "P-7781" in page and "Garvey" not in page
    with pytest.raises(gs.InputError, match=r'"onwer", which is no column .* owner, parcel'):
        report_page(network, columns=["onwer"])


def test_the_command_adds_columns_and_refuses_a_misspelt_one_before_the_search(drawn, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    drawn(**OWN).to_file("n.gpkg")
    assert run(["report", "n.gpkg", "-o", "r.html", "--columns", "owner, parcel"]) == 0
    assert {"Garvey", "P-7781"} == set(re.findall("Garvey|P-7781", (tmp_path / "r.html").read_text("utf-8")))
    gpd.GeoDataFrame(OWN, geometry=shapely.points([(500e3, 4.001e6), (501e3, 4e6)]), crs=32617).to_file("sites.gpkg")
    design = ["design", "sites.gpkg", "--sink", "500000,4000000", "-o", "d.gpkg", "--map", "d.html", "--columns"]
    assert run([*design, "onwer"]) == 2 and not (tmp_path / "d.gpkg").exists()
    assert run([*design, "owner"]) == 0 and "Garvey" in (tmp_path / "d.html").read_text("utf-8")


def test_all_that_a_page_fetches_has_a_hash(drawn):
    tags = re.findall(r'<(?:script|link)[^>]+(?:src|href)="https?:[^>]+>', report_page(drawn()))
    assert len(tags) == 2 and all('integrity="sha384-' in tag and "crossorigin" in tag for tag in tags)


def test_lines_that_reach_no_sink_are_on_the_map_and_are_not_called_removed(drawn, tmp_path):
    whole = drawn()
    lines = whole.lines.copy()
    lines.loc[2, "geometry"] = shapely.LineString([(500e3, 4.004e6), (500e3, 4.00003e6)])
    broken = gs.evaluate(lines, whole.nodes[:2][["q", "geometry"]], against=whole)
    assert broken.tables["unpriced"]["length_m"].sum() == pytest.approx(13_970)
    assert (broken.summary["changes"]["removed"], broken.summary["changes"]["unpriced"]) == (0, 3)
    broken.to_file(tmp_path / "n.gpkg")
    page = report_page(gs.read_network(tmp_path / "n.gpkg"))
    assert len(re.search(r'"layer":"Drawn, but not priced","paths":(.*?),"style"', page)[1].split("],[")) == 3
    assert "without 13.97 km of the drawing" in page and not re.search("Removed|Change in cost|Earlier route", page)
    for name, words in (("n.kml", "Drawn, but not priced"), ("n.dxf", "Not priced")):
        broken.to_file(tmp_path / name)
        assert (tmp_path / name).read_text("latin-1").count(words) >= 3


def test_a_wetland_shows_what_the_line_costs_in_it(drawn):
    wetland = gpd.GeoDataFrame({"factor": [1.5]}, geometry=[shapely.box(499e3, 4.001e6, 501e3, 4.003e6)], crs=32617)
    network = drawn(options={"obstacles": wetland})
    assert network.tables["crossings"]["stretch_cost"].tolist() == pytest.approx([2 * 130 * 1.5])
    details = re.search(r'"table":"crossings".*?"details":(\[.*?\]\]\])', report_page(network))[1]
    assert '["Cost inside",["390.00 EUR"]]' in details and '"Cost"' not in details


def water_main(tmp_path, **limits):
    """Five litres a second fall over a ridge that is 30 m high."""
    heights, corner = np.tile(np.interp(range(30), [8, 15, 22], [0, 30, 0]), (9, 1)), (499_500, 4_000_450)
    with rasterio.open(
        tmp_path / "h.tif", "w", "GTiff", 30, 9, 1, "EPSG:32617", from_origin(*corner, 100, 100), "float32"
    ) as file:
        file.write(100 + heights, 1)
    line = gpd.GeoSeries([shapely.LineString([(502e3, 4e6), (500e3, 4e6)])], crs=32617)
    village = gpd.GeoDataFrame({"q": [5], "name": "Village"}, geometry=[shapely.Point(502e3, 4e6)], crs=32617)
    pipes = pd.DataFrame({"name": ["DN150"], "diameter_mm": 150, "roughness_mm": 0.05, "cost_per_km": 90})
    water = gs.Liquid(
        direction="distribution",
        flow_unit="L/s",
        fluid="water",
        sink_pressure="4 barg",
        min_pressure="0.5 barg",
        **limits,
    )
    return gs.evaluate(line, village, (500e3, 4e6), flow="q", cost=pipes, physics=water, elevation=tmp_path / "h.tif")


def test_the_worst_pressure_is_that_at_the_summit(tmp_path):
    network = water_main(tmp_path)
    (card,) = (one for one in headlines(network) if one.label == "Worst pressure")
    assert float(card.value.split()[0]) == pytest.approx(4 - 2.94 - 0.06, abs=0.02)
    assert card.note.startswith("on Line 1") and network.nodes["pressure_barg"].min() > 3.8


def test_a_limit_that_is_broken_is_not_said_to_hold(tmp_path):
    assert "velocity is nowhere above 1 m/s" in report_page(water_main(tmp_path, max_velocity="1 m/s"))
    page = report_page(water_main(tmp_path, max_velocity="0.1 m/s"))
    assert "has a velocity of" in page and "velocity is nowhere" not in page


def test_a_map_without_its_obstacles_says_so(drawn, tmp_path):
    gpd.GeoSeries([shapely.box(501e3, 4.001e6, 502e3, 4.003e6)], crs=32617).to_file(tmp_path / "reserve.gpkg")
    drawn(options={"obstacles": tmp_path / "reserve.gpkg"}).to_file(tmp_path / "n.gpkg")
    assert "map lacks" not in report_page(gs.read_network(tmp_path / "n.gpkg"))
    (tmp_path / "reserve.gpkg").unlink()
    assert "The map lacks reserve.gpkg" in report_page(gs.read_network(tmp_path / "n.gpkg"))
