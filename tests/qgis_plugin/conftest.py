"""Each test runs on every QGIS that hosts.prefixes() names, from the built zip, after a real set-up."""

import json
import subprocess
import sys
import time
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import shapely
from hosts import PATIENCE_S, Host, prefixes

ROOT = Path(__file__).parents[2]
ORIGIN = np.array([500_000, 4_000_000])
collect_ignore = ["puppet.py", "hands.py", "eyes.py"]  # they can be imported only inside QGIS


@pytest.fixture(scope="session")
def plugin_zip(tmp_path_factory):
    """Built with no package but the standard library."""
    command = [sys.executable, "-I", "-S", ROOT / "qgis_plugin/build.py", tmp_path_factory.mktemp("dist")]
    return Path(subprocess.check_output(command, text=True).strip())


@pytest.fixture(scope="session", params=prefixes() or [None], ids=lambda prefix: prefix and prefix.name)
def bare_host(request, plugin_zip, tmp_path_factory):
    """The plugin in an empty profile, not set up."""
    if request.param is None:
        pytest.skip("QGIS and xvfb-run are not installed, so the plugin is not tested")
    with Host(request.param, tmp_path_factory.mktemp("qgis") / "José Müller", plugin_zip) as host:
        host.install()
        yield host


@pytest.fixture(scope="session")
def host(bare_host):
    """Set up, by a second attempt after QGIS was killed during the first."""
    attempt = bare_host.start_process("run", "geosteiner:setup")
    while not (bare_host.environment / "env/pyvenv.cfg").exists():
        assert attempt.poll() is None, attempt.communicate()
        time.sleep(0.05)
    attempt.kill()
    attempt.communicate(timeout=PATIENCE_S)
    bare_host.wait_for_children()
    assert not (bare_host.environment / "ready.txt").exists()
    bare_host.run("setup")
    return bare_host


@pytest.fixture(scope="session")
def open_desktop(host):
    with host.desktop() as desktop:
        yield desktop


@pytest.fixture(scope="session")
def forking_python(host):
    with host.forking_python() as python:
        yield python


@pytest.fixture
def real_desktop(open_desktop):
    """One QGIS for all tests, as a user's working day is, with an empty project for each."""
    open_desktop.ask("clear")
    open_desktop.ask("use_python", "")
    return open_desktop


@pytest.fixture
def desktop(real_desktop, forking_python):
    """The same with a core that starts at once, for a test that is not about its process."""
    real_desktop.ask("use_python", forking_python)
    return real_desktop


@pytest.fixture(scope="session")
def command_line():
    def run(*arguments):
        command = [sys.executable, "-m", "geosteiner", *map(str, arguments), "--json"]
        return json.loads(subprocess.check_output(command, cwd=ROOT))

    return run


@pytest.fixture(scope="session")
def example(command_line, tmp_path_factory):
    folder = tmp_path_factory.mktemp("example") / "étude de gaz"
    command_line("example", folder)
    return folder


@pytest.fixture(scope="session")
def example_summary(command_line, example):
    return command_line("design", example / "study.toml")


@pytest.fixture
def sites(tmp_path):
    """Three corners of a square kilometre as terminals, and the fourth as the sink, as parameters."""
    folder = tmp_path / "données à part"
    folder.mkdir()
    corners = shapely.points([(500_000, 4_001_000), (501_000, 4_001_000), (501_000, 4_000_000), (500_000, 4_000_000)])
    table = {"name": ["Añil", "B", "C", "plant"], "rate": [1.0, 2.0, 4.0, 0.0]}
    frame = gpd.GeoDataFrame(table, geometry=corners, crs=32617)
    frame[:3].to_file(folder / "puits forés.gpkg", layer="wells", VERSION="1.2")
    frame[3:].to_file(folder / "usine.gpkg", VERSION="1.2")
    return {"TERMINALS": str(folder / "puits forés.gpkg"), "SINK": str(folder / "usine.gpkg")}


@pytest.fixture
def town(tmp_path):
    """Generated homes on a grid of streets, whose corners are the places for stations."""
    at, random = np.linspace(0, 1500, 6), np.random.default_rng(0)
    streets = [[(a, b) for b in at] for a in at] + [[(b, a) for b in at] for a in at]
    shapes = {
        "TERMINALS": shapely.points(ORIGIN + random.uniform(50, 1450, (20, 2))),
        "SINK": shapely.points([ORIGIN]),
        "ALONG": shapely.linestrings(ORIGIN + np.array(streets)),
        "UPPER_AT": shapely.points(ORIGIN + np.array([(a, b) for a in at[1:] for b in at[1:]])),
    }
    for name, own in shapes.items():
        columns = {"kw": np.full(len(own), 25.0)} if name == "TERMINALS" else {}
        gpd.GeoDataFrame(columns, geometry=own, crs=32617).to_file(tmp_path / f"{name}.gpkg", VERSION="1.2")
    return {name: str(tmp_path / f"{name}.gpkg") for name in shapes} | {"FLOW": "kw", "EFFORT": "fast"}
