"""A network that a release saved opens whole in every later one. The files hold generated sites, and never change."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from samples import NAMES, UTM, wells

import geosteiner as gs
from geosteiner.formats.saved import saved_keywords

KEPT = Path(__file__).parent / "kept"


@pytest.fixture
def saved():
    return shutil.copy(KEPT / "network-0.1.0.gpkg", "old.gpkg")


def test_every_stored_table_column_and_row_is_read(saved):
    network = gs.read_network(saved)
    frames = {"lines": network.lines, "nodes": network.nodes, **network.tables}
    assert set(frames) == {"lines", "nodes", "crossings", "quantities"}
    with closing(sqlite3.connect(saved)) as database:
        database.row_factory = sqlite3.Row
        for name, frame in frames.items():
            stored = [dict(row) for row in database.execute(f"SELECT * FROM {name}")]
            for column in stored[0].keys() - {"fid", "geom"}:
                values = frame[column].astype(object).where(frame[column].notna(), None)
                assert values.tolist() == [row[column] for row in stored]
        keys = set(dict(database.execute("SELECT * FROM summary").fetchone()))
    assert keys - set(network.summary) == {"fid", "tables", "json_columns"}


def test_it_means_what_it_did(saved):
    network = gs.read_network(saved)
    assert network.lines.crs.to_epsg() == UTM
    assert network.lines.length.tolist() == pytest.approx(network.lines["length_m"].tolist())
    assert network.total_cost == pytest.approx(network.lines["cost"].sum())
    assert network.nodes["name"].tolist()[:3] == NAMES
    assert network.summary["counts"]["unconnected"] == 1
    keywords = saved_keywords(network.summary)
    assert (keywords["max_path_length"], keywords["cost_raster"]) == (1500, {"source": "cost.tif"})
    again = gs.design(wells(), **keywords | {"cost_raster": None, "obstacles": None})
    assert set(again.lines["size"]) == {"small", "large"}


def test_it_can_be_reported_and_replaced(saved):
    network = gs.read_network(saved)
    network.to_file("report.html")
    assert "Marsh" in Path("report.html").read_text("utf-8")
    network.to_file(saved, overwrite=True)
    assert gs.read_network(saved).summary == network.summary
