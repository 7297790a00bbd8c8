"""A saved network with voltage, capacities, priced bends and crossings, existing lines and phases. It is generated."""

import shutil
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import pytest

import geosteiner as gs

TABLES = {"profile", "tie_ins", "crossings", "quantities", "bends", "phases", "sinks", "outages"}


@pytest.fixture
def saved():
    return shutil.copy(Path(__file__).parent / "kept" / "network-engineering.gpkg", "old.gpkg")


def test_every_stored_table_column_and_row_is_read(saved):
    assert set(read_whole(saved).tables) == TABLES


def test_the_systems_of_format_2_open_whole():
    """No one study can have all their tables. These too are generated."""
    zipfile.ZipFile(Path(__file__).parent / "kept" / "systems-0.2.0.zip").extractall()
    tables = set()
    for path in Path().glob("*.gpkg"):
        network = read_whole(path)
        network.to_file(path.with_suffix(".html"))
        tables |= network.tables.keys()
    assert tables >= {
        "boosters",
        "regulators",
        "stations",
        "trenches",
        "outages",
        "slopes",
        "cases",
        "case_flows",
        "sinks",
    }


def read_whole(saved):
    network = gs.read_network(saved)
    with closing(sqlite3.connect(saved)) as database:
        database.row_factory = sqlite3.Row
        for name, frame in {"lines": network.lines, "nodes": network.nodes, **network.tables}.items():
            stored = [dict(row) for row in database.execute(f"SELECT * FROM {name}")]
            for column in {column for row in stored[:1] for column in row} - {"fid", "geom"}:
                values = frame[column].astype(object).where(frame[column].notna(), None)
                assert values.tolist() == [row[column] for row in stored]
    return network


def test_it_means_what_it_did_and_can_be_handed_over(saved):
    network = gs.read_network(saved)
    summary = network.summary
    assert network.total_cost == pytest.approx(sum(summary["costs"].values()))
    assert summary["objective"] == pytest.approx(network.total_cost + summary["physics"]["loss_cost"] + 1000)
    assert network.lines["status"].value_counts().to_dict() == {"new": 10, "existing": 3}
    assert 1 < network.nodes["voltage_pu"].max() <= 1.02
    for name in ("report.html", "study.xlsx", "drawing.dxf"):
        network.to_file(name)
    assert "Plant 9" in Path("report.html").read_text("utf-8")
