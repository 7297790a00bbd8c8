"""Alternatives, slopes and preferences in the command, the report and the workbooks."""

import json

import openpyxl
import pytest
import shapely
from hills import layer, points, raster

import geosteiner as gs
from geosteiner.cli.app import run
from geosteiner.results.report.page import report_page

WEST, EAST = points((200, 1000)), points((1800, 1000))
NAME = "=1+1 <b>moor</b>"


@pytest.fixture
def command(tmp_path):
    """Two streets, of which the short one crosses a moor."""
    streets = layer(*(shapely.LineString([(200, 1000), (300, y), (1700, y), (1800, 1000)]) for y in (1000, 500)))
    moor = layer(shapely.box(800, 900, 1200, 1100), name=[NAME], factor=1.1)
    for name, features in {"west": WEST, "sink": EAST, "along": streets, "obstacles": moor}.items():
        features.to_file(tmp_path / f"{name}.gpkg")
    flags = [f"--{name}={tmp_path / name}.gpkg" for name in ("sink", "along", "obstacles")]
    return [str(tmp_path / "west.gpkg"), *flags, "--cost=length", f"--output={tmp_path / 'out'}"]


def test_the_command_writes_a_comparison_for_an_application(command, tmp_path, capsys):
    assert run(["alternatives", *command, "--apart=200m", "--json"]) == 0
    data = json.loads(capsys.readouterr().out)
    assert [row["name"] for row in data["results"]] == ["A", "B"] and data["comparison"][0]["A"] == pytest.approx(1.6)
    (row,) = (row for row in openpyxl.load_workbook(data["files"]["workbook"]).active if row[0].value == NAME)
    assert row[0].data_type == "s" and [cell.value for cell in row[1:]] == ["km", pytest.approx(0.4), 0]
    assert f"'{NAME}" in (tmp_path / "out/comparison.csv").read_text()
    page = (tmp_path / "out/sweep.html").read_text("utf-8")
    assert "only 2 designs" in page and "&lt;b&gt;moor" in page and "<b>moor" not in page
    assert page.count('class="picture"') == 1 and 'class="chart"' not in page

    assert run(["sweep", *command, "--vary=seed=1", "--workers=1"]) == 0
    assert not list((tmp_path / "out").glob("comparison.*"))


def test_a_users_own_comparison_is_kept(command, tmp_path):
    (own := tmp_path / "out/comparison.xlsx").parent.mkdir()
    own.write_text("mine")
    assert run(["sweep", *command, "--vary=seed=1", "--workers=1"]) == 0
    assert run(["alternatives", *command]) == 2 and own.read_text() == "mine"
    assert run(["alternatives", *command, "--overwrite"]) == 0 and own.read_bytes()[:2] == b"PK"


def test_a_report_has_slopes_preferences_and_bands_while_the_ground_is_there(tmp_path):
    ramp = raster(tmp_path / "ramp.tif", lambda x, y: 0.15 * x)
    layer(shapely.box(900, -3000, 1100, 5000)).to_file(tmp_path / "view.gpkg")
    view = gs.Obstacles(tmp_path / "view.gpkg", penalty=2)
    network = gs.design(WEST, EAST, cost="length", elevation=ramp, grade_factor="0=1,20=1.3", obstacles=view)
    network.to_file(tmp_path / "network.gpkg")
    network.to_file(tmp_path / "network.xlsx")
    facts = {row[0]: row[1] for row in openpyxl.load_workbook(tmp_path / "network.xlsx")["Summary"].values}
    assert facts["Steepest grade"] == pytest.approx(15, 0.01)
    assert facts["Penalties, which are not money"] == pytest.approx(network.summary["penalties"])
    page = report_page(gs.read_network(tmp_path / "network.gpkg"))
    for text in ("Within 1%", "Better avoided, at no charge: view", "nobody pays them", "10 to 20%", "×1.3 at 20%"):
        assert text in page
    ramp.unlink()
    assert "Within 1%" not in report_page(gs.read_network(tmp_path / "network.gpkg"))
