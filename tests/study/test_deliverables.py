"""The workbook, the CAD drawing and the marks in KML, each read by another program than wrote it."""

import os
import shutil
import subprocess
from pathlib import Path

import geopandas as gpd
import openpyxl
import pandas as pd
import pytest
import shapely

import geosteiner as gs
from geosteiner.cli.app import run
from geosteiner.formats.crs import LOCAL

# Makes LibreOffice work out every formula, where it would show the value that is saved with it.
RECALCULATE = """<oor:items xmlns:oor="http://openoffice.org/2001/registry">
<item oor:path="/org.openoffice.Office.Calc/Formula/Load">
<prop oor:name="OOXMLRecalcMode"><value>0</value></prop></item>
</oor:items>"""


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assert_totals(file, network):
    book = pd.read_excel(file, sheet_name=None)
    assert list(book)[:6] == ["Summary", "Lines", "Nodes", "Sinks", "Crossings", "Bill"]
    for title, length in (("Lines", "total_length_m"), ("Bill", "slope_length_m")):  # pipe follows the ground
        rows, total = book[title].iloc[:-1], book[title].iloc[-1]
        for name, expected in (("Cost (USD)", network.total_cost), ("Length (m)", network.summary[length])):
            assert [rows[name].sum(), total[name]] == pytest.approx([expected] * 2, rel=1e-12)
    flow = network.summary["total_flow"]
    assert book["Nodes"]["Flow (thousand m3/day)"].iloc[-1] == pytest.approx(flow)
    assert book["Sinks"].loc[0, ["Name", "Load (thousand m3/day)", "Sites"]].tolist() == [
        "Gas plant",
        pytest.approx(flow),
        50,
    ]
    assert book["Summary"].iloc[0].tolist() == ["Total cost", pytest.approx(network.total_cost), "USD"]
    assert book["Crossings"].loc[0, ["No.", "Name"]].tolist() == ["C1", network.tables["crossings"]["name"][0]]


def test_the_workbooks_totals_are_the_networks(marked):
    assert run(["export", str(marked / "network.gpkg"), "-o", "n.xlsx"]) == 0
    assert_totals("n.xlsx", gs.read_network(marked / "network.gpkg"))
    shown = {
        head.value: cell.number_format
        for head, cell in zip(*openpyxl.load_workbook("n.xlsx")["Lines"][1:2], strict=True)
    }
    assert [shown[name] for name in ("Cost (USD)", "Length (m)", "Utilisation")] == ["#,##0", "#,##0.0", "0.0%"]


def test_libreoffice_opens_the_workbook_and_comes_to_the_same_totals(marked, tmp_path):
    if not (office := shutil.which("soffice")):
        needs = "needs LibreOffice: see .ci/browser"
        pytest.fail(needs) if "GEOSTEINER_TEST_LEAFLET" in os.environ else pytest.skip(needs)
    network = gs.read_network(marked / "network.gpkg")
    network.to_file("n.xlsx")
    (tmp_path / "profile/user").mkdir(parents=True)
    (tmp_path / "profile/user/registrymodifications.xcu").write_text(RECALCULATE)
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    subprocess.run([office, profile, "--headless", "--convert-to", "xlsx", "--outdir", "again", "n.xlsx"], check=True)
    assert_totals("again/n.xlsx", network)


def test_in_the_workbook_users_text_stays_text(drawn, awkward):
    texts = {"name": ["=1+1", awkward], "code": ["007", "1E5"], "link": ["https://a.example", "<r>x</r>"]}
    drawn(sizes=[("=A1", 25, 1)], **texts, **{"=B2": ["{=1}", "a\x01"], "api": [2**60 + 1, 5]}).to_file("n.xlsx")
    book = openpyxl.load_workbook("n.xlsx")
    columns = {cells[0].value: [cell.value for cell in cells[1:3]] for cells in book["Nodes"].columns}
    assert {name: columns[name] for name in texts} == texts and columns["api"] == [str(2**60 + 1), 5]
    formulas = [cell.value for sheet in book for row in sheet.rows for cell in row if cell.data_type == "f"]
    assert formulas and all(formula.startswith("=SUBTOTAL(109,") for formula in formulas)


@pytest.mark.parametrize("crs", [32617, LOCAL])
def test_the_drawing_has_a_layer_for_each_size_and_labels(drawn, crs):
    network = drawn(crs, [('4"', 4, 100), ("4/", 8, 110), ("4/0 Al", 25, 130)], name=["Łódź 5%%d", "{x^2\\P}"])
    network.to_file("n.dxf")
    read = gpd.read_file("n.dxf").set_crs(None, allow_override=True)
    lines = read[read.geom_type == "LineString"]
    assert dict(zip(lines["Layer"], lines.length, strict=True)) == {
        "Lines 4_": 5000,
        "Lines 4_ (2)": 5000,
        "Lines 4_0 Al": 4000,
    }
    assert shapely.hausdorff_distance(lines.geometry.to_numpy(), network.lines.geometry.to_numpy()).max() < 1e-6
    labels = read.dropna(subset="Text").groupby("Layer")["Text"].agg(list)
    assert labels["Labels of sites"] == ["Łódź 5% %d", "{x^2\\P}"]
    assert "L3 4/0 Al 4000 m" in labels["Labels of lines"] and labels["Notes"][0].startswith("Metres in")


def test_the_drawing_and_the_kml_have_the_networks_lengths_and_crossings(marked):
    network = gs.read_network(marked / "network.gpkg")
    for name in ("n.dxf", "n.kml"):
        network.to_file(name)
    read, crossings = gpd.read_file("n.dxf"), network.tables["crossings"]
    bill = network.lines.groupby("size")["length_m"].sum()
    assert read.length.groupby(read["Layer"]).sum()[[f"Lines {size}" for size in bill.index]].tolist() == pytest.approx(
        bill.tolist()
    )
    assert read.length.sum() == pytest.approx(network.summary["total_length_m"])
    marks = gpd.read_file("n.kml", layer="crossings").to_crs(network.lines.crs)
    title = f"C1 {crossings['name'][0]}"
    assert len(marks) == len(crossings) and marks.geometry[0].distance(crossings.geometry[0]) < 0.01
    assert title in read["Text"].tolist() and f"<name>{title}</name>" in Path("n.kml").read_text("utf-8")


def test_the_drawing_keeps_text_whole_as_far_as_the_format_allows(drawn):
    owners = ["Stadtwerke München Netz GmbH & Co. KG", "Ł" * 100]
    drawn(32617, [("A", 25, 100)], name=["𠮷田", "B"], Eigentümer=owners).to_file("n.dxf")
    written = [line for line in Path("n.dxf").read_text("cp1252").splitlines() if line.startswith("Eigent")]
    assert written == [f"Eigentümer={owners[0]}", "Eigentümer=" + "\\U+0141" * 34]
    assert "\ufffd田" in gpd.read_file("n.dxf")["Text"].tolist()
