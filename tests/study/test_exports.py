import sqlite3
from contextlib import closing
from xml.etree import ElementTree

import geopandas as gpd
import pandas as pd
import pyproj
import pytest
import shapely

import geosteiner as gs
from geosteiner.cli.app import run
from geosteiner.formats.crs import LOCAL
from geosteiner.formats.upgrade import upgrade


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("lines_at", "nodes_at", "epsg"),
    [
        (("n.geojson", None), ("n_nodes.geojson", None), 4326),
        (("n.shp", None), ("n_nodes.shp", None), 32617),
        (("n.kml", "lines"), ("n.kml", "nodes"), 4326),
    ],
)
def test_an_export_holds_the_network_in_its_place(drawn, awkward, lines_at, nodes_at, epsg):
    network = drawn(name=[awkward, "Łódź"])
    network.to_file("n.gpkg")
    assert run(["export", "n.gpkg", "-o", lines_at[0]]) == 0
    lines, nodes = (gpd.read_file(file, layer=layer) for file, layer in (lines_at, nodes_at))
    assert lines.crs.to_epsg() == epsg
    for read, own in ((lines, network.lines), (nodes, network.nodes)):
        assert shapely.hausdorff_distance(read.to_crs(32617).geometry, own.geometry).max() < 0.005
    assert nodes.rename(columns=str.lower)["name"].tolist()[:2] == [awkward, "Łódź"]
    if "cost" in lines:  # GDAL's plainer KML driver reads no attributes
        assert lines["cost"].astype(float).sum() == pytest.approx(1520)
    assert run(["export", "n.gpkg", "-o", lines_at[0]]) == 2


def test_a_shapefile_keeps_columns_apart_and_leaves_no_stale_index(drawn, tmp_path):
    (tmp_path / "n_nodes.qix").write_text("an old index")
    drawn(pressure_bar_min=[1, 2], pressure_bar_max=[3, 4], pressure_b=[5, 6]).to_file("n.shp", overwrite=True)
    first = gpd.read_file("n_nodes.shp").iloc[0]
    assert first[["pressure_2", "pressure_3", "pressure_b", "path_m"]].tolist() == [1, 3, 5, 9000]
    assert not (tmp_path / "n_nodes.qix").exists()


def test_a_refused_export_writes_nothing(drawn, tmp_path):
    (tmp_path / "n_nodes.geojson").write_text("mine")
    with pytest.raises(gs.InputError, match=r"n_nodes\.geojson exists"):
        drawn().to_file("n.geojson")
    with pytest.raises(gs.InputError, match="site grid"):
        drawn(LOCAL).to_file("n.kml")
    with pytest.raises(gs.InputError, match="must end in"):
        drawn().to_file("n.dwg")
    assert [file.name for file in tmp_path.iterdir()] == ["n_nodes.geojson"]


def test_the_bill_counts_each_run_and_adds_up(drawn):
    network = drawn(sizes=[("klein ø", 4, 100), ("large", 8, 130)], options={"per_line": 7})
    assert sorted(network.lines["size"]) == ["klein ø", "large", "large + klein ø"]
    network.to_file("bill.csv")
    bill = pd.read_csv("bill.csv").set_index("size")
    assert bill["cost"].to_dict() == {"klein ø": 900, "large": 1170, "charge per line": 21}
    assert bill["cost"].sum() == pytest.approx(network.total_cost)
    assert set(bill["currency"]) == {"EUR"}


def test_an_old_network_with_no_bill_gets_one_by_flow(drawn):
    network = drawn(options={"per_line": 7})
    del network.tables["quantities"]
    upgrade(network)
    bill = network.tables["quantities"]
    assert bill["size"].tolist() == ["flow 2 to 5", "flow 5 to 10", "flow 10 to 20", "charge per line"]
    assert bill["cost"].tolist() == pytest.approx([500, 500, 520, 21])


def test_styles_are_stored_once_and_a_users_default_stays(drawn):
    def rows(sql):
        with closing(sqlite3.connect("n.gpkg")) as database, database:
            return database.execute(sql).fetchall()

    drawn().to_file("n.gpkg")
    styles = dict(rows("SELECT f_table_name, styleQML FROM layer_styles WHERE useAsDefault"))
    assert [one.get("label") for one in ElementTree.fromstring(styles["lines"]).iter("rule")][:2] == ["small", "large"]
    assert ElementTree.fromstring(styles["lines"]).find(".//alias[@field='cost']").get("name") == "Cost (EUR)"
    assert {"Site", "Sink"} <= {one.get("label") for one in ElementTree.fromstring(styles["nodes"]).iter("rule")}
    rows("UPDATE layer_styles SET styleName = 'mine' WHERE f_table_name = 'lines' AND useAsDefault")
    drawn().to_file("n.gpkg", overwrite=True)
    kept = rows("SELECT f_table_name, styleName, useAsDefault FROM layer_styles WHERE f_table_name < 'o' ORDER BY 1, 2")
    assert kept == [
        ("lines", "geosteiner", 0),
        ("lines", "geosteiner: flow", 0),
        ("lines", "geosteiner: loading", 0),
        ("lines", "mine", 1),
        ("nodes", "geosteiner", 1),
    ]


@pytest.mark.parametrize("edit", [lambda lines: lines.iloc[1:], lambda lines: lines.assign(size="large")])
def test_edited_lines_are_handed_over_only_once_they_are_priced_again(drawn, capsys, tmp_path, edit):
    network = drawn()
    network.to_file("n.gpkg")
    network.lines.assign(remark="no edit to a line").to_file("n.gpkg", layer="lines")
    assert gs.read_network("n.gpkg").summary["warnings"] == []
    edit(network.lines).to_file("n.gpkg", layer="lines")
    for command, output in (("report", "n.html"), ("export", "bill.csv")):
        assert run([command, "n.gpkg", "-o", output]) == 2
        assert "out of date" in capsys.readouterr().err and not (tmp_path / output).exists()
    gs.evaluate("n.gpkg", network.nodes[:2][["q", "geometry"]], against="n.gpkg").to_file("n.html")
    assert "Priced drawing" in (tmp_path / "n.html").read_text("utf-8")


def test_a_shapefile_keeps_all_of_a_long_text_and_of_a_time(drawn):
    remark = "Zufahrt über den Hof, " * 30 + "Ende"
    drawn(remark=[remark, "short"], seen=pd.to_datetime(["2026-03-04 05:06:07", None])).to_file("n.shp")
    first, second = (row for _, row in gpd.read_file("n_nodes.shp")[:2].iterrows())
    assert "".join(first[["remark", "remark_2", "remark_3"]]) == remark and second["remark"] == "short"
    assert first["seen"] == "2026-03-04T05:06:07"


def test_a_shapefile_leaves_the_prj_of_a_table_of_sites_alone(tmp_path):
    (tmp_path / "wells.csv").write_text("x,y\n-81.01,36.2\n")
    (tmp_path / "wells.prj").write_text(degrees := pyproj.CRS(4326).to_wkt())
    with pytest.raises(gs.InputError, match=r"wells\.prj is one of the inputs"):
        gs.design("wells.csv", (-81, 36.1)).to_file("wells.shp", overwrite=True)
    assert (tmp_path / "wells.prj").read_text() == degrees


def test_a_shapefile_in_capitals_is_refused_with_the_cause(drawn):
    with pytest.raises(gs.InputError, match="lower case"):
        drawn().to_file("N.SHP")
