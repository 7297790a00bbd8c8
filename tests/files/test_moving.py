"""A study's folder can be moved or sent, with the networks in it."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from samples import SINK, wells

import geosteiner as gs


@pytest.mark.parametrize("saved", ["net.gpkg", "results/net.gpkg"])
def test_a_copied_study_reads_its_own_files_and_names_no_folder(saved, tmp_path):
    first, second = tmp_path / "Smith's bid", tmp_path / "elsewhere" / "copy"
    (first / "results").mkdir(parents=True)
    wells().to_file(first / "sites.gpkg", layer="wells")
    (first / "pipes.csv").write_text("name,capacity,cost_per_km\nsmall,1000,10\n")
    network = gs.design(f"{first / 'sites.gpkg'}:wells", SINK, flow="rate", cost=str(first / "pipes.csv"))
    network.to_file(first / saved)
    assert gs.read_network(first / saved).summary["inputs"] == network.summary["inputs"]
    with closing(sqlite3.connect(first / saved)) as database:
        assert "Smith" not in str(database.execute("SELECT * FROM summary").fetchone())

    shutil.copytree(first, second)
    wells()[:2].to_file(second / "sites.gpkg", layer="wells")
    assert gs.adapt(second / saved, None).summary["counts"]["terminals"] == 2
    gs.read_network(first / saved).to_file("again.gpkg")
    assert Path(gs.read_network("again.gpkg").summary["inputs"]["cost"]["source"]) == first / "pipes.csv"
