"""The report says nothing untrue, and holds nothing that was not meant to be sent."""

import re

import geopandas as gpd
import pytest
import shapely

import geosteiner as gs
from geosteiner.cli.app import run
from geosteiner.report.page import report_page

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
