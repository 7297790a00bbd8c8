import datetime
import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from geopandas.testing import assert_geodataframe_equal

import geosteiner as gs
from geosteiner.formats import crs
from geosteiner.results.exports import geopackage
from geosteiner.results.exports.geopackage import write_network

posix = pytest.mark.skipif(os.name != "posix", reason="uses POSIX limits and signals")


def network(cost=5.0, in_crs=32617, size=1, **tables):
    ids = np.arange(1, size + 1)
    ends = shapely.points(500_000.0 + np.r_[ids, 0], 4_000_000.0)
    lines = gpd.GeoDataFrame({"line_id": ids}, geometry=shapely.shortest_line(ends[:-1], ends[-1]), crs=in_crs)
    columns = {"node_id": [*ids, size + 1], "next_node": pd.array([size + 1] * size + [None], "Int64")}
    summary = {
        "total_cost": cost,
        "baselines": {"spanning_tree": {"total_cost": np.float64(0.1) + 0.2}},
        "warnings": ['it\'s "Øst"'],
        "crs": "[not JSON]",
        "gap": None,
        "valid": True,
        "format_version": 2,
    }
    return gs.Network(lines, gpd.GeoDataFrame(columns, geometry=ends, crs=in_crs), summary, tables)


def add_layer(name, path="out.gpkg"):
    gpd.GeoDataFrame({"mine": [7]}, geometry=[shapely.Point(1, 2)], crs=4326).to_file(path, layer=name)


def layers(path="out.gpkg"):
    return set(pyogrio.list_layers(path)[:, 0]) - {"layer_styles"}


@pytest.mark.parametrize("in_crs", [32617, crs.LOCAL, "+proj=tmerc +lon_0=3.3 +datum=WGS84"])
def test_a_network_comes_back_as_it_was_saved(in_crs):
    saved = network(in_crs=in_crs, quantities=pd.DataFrame({"size": ["a", "b"], "km": [1.5, 2.0]}))
    write_network(saved, "out.gpkg")
    read = gs.read_network("out.gpkg")
    assert read.summary == saved.summary
    assert_geodataframe_equal(read.lines, saved.lines)
    assert_geodataframe_equal(read.nodes, saved.nodes)
    pd.testing.assert_frame_equal(read.tables["quantities"], saved.tables["quantities"])
    assert os.listdir() == ["out.gpkg"]
    with closing(sqlite3.connect("out.gpkg")) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (10200,)


def test_a_network_without_lines_is_saved():
    write_network(network(size=0), "out.gpkg")
    assert gs.read_network("out.gpkg").lines.empty


def test_columns_of_any_type_and_name_are_kept():
    saved = network()
    odd = 'a"; DROP TABLE lines; --'
    saved.nodes = saved.nodes.assign(
        fid=[3, 3],
        tags=[["a", "b"], None],
        mixed=[1, "x"],
        counted=pd.Series([1, None], dtype=object),
        sort=pd.Categorical(["p", None]),
        day=[datetime.date(2020, 1, 2), None],
        pad=gpd.GeoSeries([shapely.Point(1, 2), None]),
        Node_ID=["u", "v"],
        **{odd: ["'); --", "=1+1"]},
    )
    write_network(saved, "out.gpkg")
    first = gs.read_network("out.gpkg").nodes.iloc[0]
    expected = {"input_fid": 3, "tags": '["a", "b"]', "mixed": "1", "counted": 1, "sort": "p", "day": "2020-01-02"}
    expected |= {"pad": "POINT (1 2)", "input_Node_ID": "u", "node_id": 1, odd: "'); --"}
    assert {name: first[name] for name in expected} == expected


def test_other_layers_are_kept_and_ours_replaced_only_on_request():
    add_layer("wells")
    write_network(network(crossings=network().lines), "out.gpkg")
    with pytest.raises(gs.InputError, match="--overwrite"):
        write_network(network(cost=6.0), "out.gpkg")
    assert gs.read_network("out.gpkg").total_cost == 5
    write_network(network(cost=6.0), "out.gpkg", overwrite=True)
    assert gs.read_network("out.gpkg").total_cost == 6
    assert layers() == {"wells", "lines", "nodes", "summary"}
    assert gpd.read_file("out.gpkg", layer="wells")["mine"].tolist() == [7]


def test_a_users_layer_with_one_of_our_names_is_never_replaced():
    add_layer("crossings")
    for _ in range(2):
        write_network(network(crossings=network().lines), "out.gpkg", overwrite=True)
    assert "mine" in gpd.read_file("out.gpkg", layer="crossings")
    assert "line_id" in gs.read_network("out.gpkg").tables["crossings"]
    add_layer("Lines", "drawn.gpkg")
    with pytest.raises(gs.InputError, match='its own "lines"'):
        write_network(network(), "drawn.gpkg", overwrite=True)


def test_an_input_is_never_replaced():
    write_network(network(), "out.gpkg")
    again = network()
    again.summary["inputs"] = {"terminals": {"source": "out.gpkg:nodes"}}
    with pytest.raises(gs.InputError, match="one of the inputs"):
        write_network(again, "out.gpkg", overwrite=True)


def test_a_file_that_is_no_geopackage_is_left_alone():
    Path("out.gpkg").write_text("my notes, and more than a few of them")
    with pytest.raises(gs.InputError, match="not a GeoPackage"):
        write_network(network(), "out.gpkg", overwrite=True)
    assert Path("out.gpkg").read_text().startswith("my notes")


def test_a_file_that_another_program_has_open_keeps_its_recent_edits():
    add_layer("wells")
    with closing(sqlite3.connect("out.gpkg")) as other:
        other.execute("PRAGMA journal_mode = WAL")
        other.executescript("CREATE TABLE notes (text); INSERT INTO notes VALUES ('unsaved')")
        write_network(network(), "out.gpkg")
        assert other.execute("SELECT total_cost FROM summary").fetchall() == [(5,)]
    with closing(sqlite3.connect("out.gpkg")) as database:
        assert database.execute("SELECT * FROM notes").fetchall() == [("unsaved",)]
        assert database.execute("PRAGMA integrity_check").fetchone() == ("ok",)


def in_a_child(code):
    start = f"import sys; sys.path.insert(0, {str(Path(__file__).parent)!r}); from test_geopackage import *\n"
    return subprocess.run([sys.executable, "-c", start + code], capture_output=True, text=True)


@posix
def test_a_full_disk_or_a_kill_changes_nothing():
    write_network(network(), "out.gpkg")
    before = Path("out.gpkg").read_bytes()
    child = in_a_child(
        "import resource\n"
        f"for room in (1000, {len(before)}, {len(before) + 200_000}):\n"
        "    resource.setrlimit(resource.RLIMIT_FSIZE, (room, resource.RLIM_INFINITY))\n"
        "    with pytest.raises(gs.InputError, match='written'):\n"
        "        write_network(network(size=5000), 'out.gpkg', overwrite=True)\n"
        "    assert os.listdir() == ['out.gpkg']\n"
        "geopackage._verify = lambda *_: os.kill(os.getpid(), 9)\n"
        "write_network(network(cost=6.0), 'out.gpkg', overwrite=True)"
    )
    assert child.returncode == -9, child.stderr
    assert Path("out.gpkg").read_bytes() == before


@posix
def test_a_link_and_the_files_permissions_survive():
    add_layer("wells", "real.gpkg")
    os.chmod("real.gpkg", 0o640)
    os.symlink("real.gpkg", "out.gpkg")
    write_network(network(), "out.gpkg")
    assert "lines" in layers("real.gpkg")
    assert os.stat("real.gpkg").st_mode & 0o777 == 0o640


def test_files_that_hold_no_readable_network_are_named(monkeypatch):
    add_layer("wells", "wells.gpkg")
    with pytest.raises(gs.InputError, match="holds no network"):
        gs.read_network("wells.gpkg")
    with monkeypatch.context() as later:
        later.setattr(geopackage, "FORMAT_VERSION", 3)
        write_network(network(), "out.gpkg")
    with pytest.raises(gs.InputError, match="later format"):
        gs.read_network("out.gpkg")


def test_long_ids_keep_every_digit_beside_empty_ones():
    saved = network(size=2)
    saved.nodes["cell"] = pd.array([2**62 + 1, None, -(2**60) - 3], "Int64")
    write_network(saved, "out.gpkg")
    assert gs.read_network("out.gpkg").nodes["cell"].tolist() == [2**62 + 1, pd.NA, -(2**60) - 3]
