"""Any file name serves, and no write loses anything: an input, another program's edit, or half of an export."""

import os
import shutil
import signal
import sqlite3
import time
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import rasterio.shutil
import typer
from samples import FLOWS, SINK, assert_the_wells, study, wells, write_raster

import geosteiner as gs
from geosteiner.cli import app
from geosteiner.results.exports import database, geopackage, output, swap

NAMES = ["final!net", "v1;2", "a[1] 50%20 #2 {x}&+", "~Øst 東京's", "x.zip", "vsizip"]
if os.name == "posix":
    NAMES += ["why?", "zip:a", "file:a", 'GPKG:"a":b', " a\tb\n", '{"a": 1}', "a*"]


@pytest.fixture(scope="module")
def network():
    return gs.design(wells(), SINK, flow="rate", cost="length")


def files(folder="."):
    return {str(file): file.read_bytes() for file in Path(folder).rglob("*") if file.is_file()}


@pytest.mark.parametrize("name", NAMES)
def test_any_name_of_a_file_or_folder_is_read(name):
    for folder in ("plain", name):
        os.mkdir(folder)
    for suffix in ("gpkg", "shp", "geojson"):
        wells().to_file(f"plain/a.{suffix}", layer="a")
    wells().to_parquet("plain/a.parquet")
    wells().to_wkt().to_csv("plain/a.csv", index=False)
    shutil.move(shutil.make_archive("a", "zip", "plain", "a.gpkg"), "plain")
    tiff = write_raster(np.full((20, 20), 2, "float32"), "plain/a.tif")
    for table in ("other", "cost"):
        rasterio.shutil.copy(tiff, "plain/a.gpkg", driver="GPKG", raster_table=table, append_subdataset="YES")
    for file in Path("plain").iterdir():
        shutil.copy(file, Path(name, name + file.suffix))
        shutil.copy(file, f"{name}-{file.suffix}")
    for stem in (f"{name}/{name}", f"{name}-"):
        for ending in ("gpkg:a", "shp", "geojson", "parquet", "csv", "zip"):
            assert_the_wells(study(f"{stem}.{ending}", flow="rate"))
        for ending in ("tif", "gpkg:cost"):
            assert study(cost_raster=f"{stem}.{ending}").raster.read(slice(0, 1), slice(0, 1)) == 2


@pytest.mark.parametrize("name", NAMES)
def test_the_named_file_is_written_and_no_other(name, network):
    for decoy in ("net.gpkg", "net.geojson", "v1"):
        Path(decoy).write_text("mine")
    write_raster(np.ones((2, 2)))
    before = files()
    os.mkdir(name)
    stem = f"{name}/{name}"
    for suffix in ("gpkg", "geojson", "shp", "kml"):
        network.to_file(f"{stem}.{suffix}")
    network.to_file(f"{stem}.gpkg", overwrite=True)
    gs.surface({"layer": [{"source": "cost.tif", "nodata_means": 1}]}, f"{stem}.tif")
    assert gs.read_network(f"{stem}.gpkg").total_cost == network.total_cost
    for ending in ("_nodes.geojson", "_nodes.shp", ".kml:nodes"):
        assert study(stem + ending, flow="flow").flows[:3].tolist() == FLOWS
    assert all(file.startswith(name) for file in os.listdir(name))
    assert {file: content for file, content in files().items() if Path(file).parent == Path()} == before


@pytest.mark.skipif(os.name != "posix", reason="Windows allows no colon in a name")
def test_a_path_that_looks_like_an_address_is_read_if_it_is_there():
    os.mkdir("zip:")
    wells().to_file("a.gpkg")
    os.rename("a.gpkg", "zip:/a.gpkg")
    assert_the_wells(study("zip://a.gpkg", flow="rate"))


def test_the_command_expands_no_patterns_on_windows(monkeypatch):
    seen = {}
    monkeypatch.setattr(typer.core.TyperGroup, "main", lambda *_, **keywords: seen.update(keywords))
    app.run(["--version"])
    assert seen["windows_expand_args"] is False


def vrt(name, source, layer):
    Path(name).write_text(
        f'<OGRVRTDataSource><OGRVRTLayer name="{layer}"><SrcDataSource relativeToVRT="1">{source}</SrcDataSource>'
        "</OGRVRTLayer></OGRVRTDataSource>"
    )
    return name


@pytest.mark.parametrize("source", ["d", "d:w", "d/w.vrt", "outer.vrt"])
def test_an_input_in_a_folder_or_behind_a_vrt_is_not_replaced(source):
    os.mkdir("d")
    wells().to_file("d/w.shp")
    vrt("outer.vrt", vrt("d/w.vrt", "w.shp", "w"), "w")
    designed, before = gs.design(source, SINK), files()
    with pytest.raises(gs.InputError, match="one of the inputs"):
        designed.to_file("d/w.shp", overwrite=True)
    assert files() == before
    for _ in range(2):
        designed.to_file("d/net.gpkg", overwrite=True)


def test_a_network_behind_a_vrt_and_the_crs_of_a_grid_are_not_replaced(network):
    network.to_file("net.gpkg")
    rasterio.shutil.copy(write_raster(np.ones((20, 20), "uint8")), "cost.asc", driver="AAIGrid")
    for arguments in (
        [vrt("nodes.vrt", "net.gpkg", "nodes"), "-o", "net.gpkg"],
        ["net.gpkg:nodes", "--cost-raster", "cost.asc", "-o", "cost.shp"],
    ):
        before = files()
        assert app.run(["design", *arguments, "--sink", "501000,4000100", "--overwrite"]) == 2
        assert files() == before


def during_the_write(monkeypatch, act, times=1):
    verify, turns = geopackage._verify, iter(range(times))

    def interrupted(*arguments):
        verify(*arguments)
        if next(turns, None) is not None:
            act()

    monkeypatch.setattr(geopackage, "_verify", interrupted)


@pytest.mark.parametrize("journal", ["DELETE", "WAL"])
def test_an_edit_that_is_saved_during_or_after_the_write_is_kept(journal, network, monkeypatch):
    wells().to_file("project.gpkg")
    with closing(sqlite3.connect("project.gpkg", isolation_level=None)) as other:
        other.executescript(f"PRAGMA journal_mode = {journal}; CREATE TABLE notes (text)")
        during_the_write(monkeypatch, lambda: other.execute("INSERT INTO notes VALUES ('during')"))
        network.to_file("project.gpkg")
        other.execute("INSERT INTO notes VALUES ('after')")
        during_the_write(monkeypatch, lambda: other.execute("INSERT INTO notes VALUES ('again')"), database.ATTEMPTS)
        with pytest.raises(gs.InputError, match="keeps changing it"):
            network.to_file("project.gpkg", overwrite=True)
    with closing(sqlite3.connect("project.gpkg")) as saved:
        assert [text for (text,) in saved.execute("SELECT * FROM notes")] == ["during", "after", *["again"] * 3]
    assert gs.read_network("project.gpkg").total_cost == network.total_cost
    assert os.listdir() == ["project.gpkg"]


@pytest.mark.parametrize("has_links", [True, False])
def test_of_two_writers_of_one_new_file_the_later_is_refused(has_links, network, monkeypatch):
    def no_links(*_):
        raise PermissionError

    if not has_links:
        monkeypatch.setattr(os, "link", no_links)
    first = gs.design(wells()[:1], SINK)
    during_the_write(monkeypatch, lambda: first.to_file("new.gpkg"))
    with pytest.raises(gs.InputError, match="holds a network already"):
        network.to_file("new.gpkg")
    assert gs.read_network("new.gpkg").total_cost == first.total_cost

    recipe = {"layer": [{"source": write_raster(np.ones((2, 2))), "nodata_means": 1}]}
    with pytest.raises(gs.InputError, match="exists already"):
        gs.surface(recipe, "new.tif", progress=lambda *_: Path("new.tif").write_text("theirs"))
    assert Path("new.tif").read_text() == "theirs"


def hold_open(monkeypatch, name, after=0):
    """As on Windows, where an open file can be neither moved nor replaced. It is opened after so many tries."""
    replace, tries = os.replace, iter(range(after))

    def refusing(source, destination):
        if os.path.abspath(name) in (str(source), str(destination)) and next(tries, None) is None:
            raise PermissionError(13, "The file is being used by another process")
        replace(source, destination)

    monkeypatch.setattr(os, "replace", refusing)
    monkeypatch.setattr(output, "_swap_in_own_process", swap.swap)


@pytest.mark.parametrize("after", [0, 1], ids=["before the check", "after it"])
def test_a_shapefile_with_an_open_part_stays_whole(after, network, monkeypatch):
    gs.design(wells()[:1], SINK).to_file("net.shp")
    before = files()
    hold_open(monkeypatch, "net_nodes.dbf", after)
    with pytest.raises(gs.InputError, match=r"net_nodes\.dbf cannot be replaced.*close it"):
        network.to_file("net.shp", overwrite=True)
    assert files() == before


@pytest.mark.skipif(os.name != "posix", reason="forks")
@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("name", ["net.shp", "net.geojson"])
def test_a_kill_while_files_are_replaced_leaves_the_old_or_the_new(name, network):
    gs.design(wells()[:1], SINK).to_file(name)
    before = os.stat(name).st_ino
    if (child := os.fork()) == 0:
        try:
            os.setpgid(0, 0)
            network.to_file(name, overwrite=True)
        finally:
            os._exit(0)
    deadline = time.monotonic() + 60
    while os.stat(name).st_ino == before and time.monotonic() < deadline:  # until the first of the files is new
        pass
    os.killpg(child, signal.SIGKILL)
    os.waitpid(child, 0)
    while any(Path().glob("*.previous-*")) and time.monotonic() < deadline:
        time.sleep(0.01)
    assert gpd.read_file(name)["cost"].sum() == pytest.approx(network.total_cost)
    assert len(gpd.read_file(name.replace(".", "_nodes."))) == len(network.nodes)


def test_old_files_can_be_restored_if_the_power_fails(network, monkeypatch):
    gs.design(wells()[:1], SINK).to_file("net.shp")
    before, replace = {file.name: file.read_bytes() for file in Path().iterdir()}, os.replace

    def failing(source, destination):
        if source != destination and str(destination).endswith(".dbf"):
            raise SystemExit
        replace(source, destination)

    monkeypatch.setattr(os, "replace", failing)
    monkeypatch.setattr(output, "_swap_in_own_process", swap.swap)
    with pytest.raises(SystemExit):
        network.to_file("net.shp", overwrite=True)
    (folder,) = Path().glob("net.shp.previous-*")
    assert {file.name: file.read_bytes() for file in folder.iterdir()} == before


def test_a_sweep_with_an_open_file_changes_no_result(monkeypatch):
    def sweep(sink):
        gs.sweep(wells(), sink, vary={"seed": [0]}, output="out", workers=1)
        return results()

    def results():
        return {file: content for file, content in files("out").items() if "finished" not in file}

    sweep(SINK)
    wells().to_file("out/usage.gpkg", layer="mine")
    before = results()
    with monkeypatch.context() as opened:
        hold_open(opened, "out/results.csv", after=2)
        with pytest.raises(gs.InputError, match=r"results\.csv cannot be replaced"):
            sweep((500_000, 4_000_000))
    assert results() == before
    assert all(content != before[file] for file, content in sweep((500_000, 4_000_000)).items())
    assert len(gpd.read_file("out/usage.gpkg", layer="mine")) == 3


@pytest.mark.skipif(os.name != "posix", reason="uses POSIX modes")
def test_the_scratch_folder_has_the_usual_rights(network, monkeypatch):
    modes = []
    os.mkdir("usual")
    during_the_write(monkeypatch, lambda: modes.extend(one.stat().st_mode for one in Path().glob(".geosteiner-*")))
    network.to_file("net.gpkg")
    assert modes == [os.stat("usual").st_mode]
