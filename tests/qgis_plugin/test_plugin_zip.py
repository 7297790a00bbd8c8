"""The zip, as the plugin repository and an old QGIS would judge it. These need no QGIS."""

import ast
import configparser
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import geosteiner

BUILD = Path(__file__).parents[2] / "qgis_plugin/build.py"
ADDRESSES = {
    "email": "plugin@example.org",
    "homepage": "https://example.org/geo%20steiner",
    "tracker": "https://example.org/issues",
    "repository": "https://example.org/code",
}


def metadata_of(plugin_zip):
    metadata = configparser.ConfigParser()
    with zipfile.ZipFile(plugin_zip) as archive:
        metadata.read_string(archive.read("geosteiner_qgis/metadata.txt").decode())
    return dict(metadata["general"])


def build(folder, addresses):
    flags = [f"--{key}={value}" for key, value in addresses.items()]
    return subprocess.run([sys.executable, BUILD, folder, *flags], capture_output=True, text=True)


def test_the_zip_passes_the_checks_of_bandit_that_the_repository_does_not_waive(plugin_zip, tmp_path):
    with zipfile.ZipFile(plugin_zip) as archive:
        archive.extractall(tmp_path)
    command = [sys.executable, "-m", "bandit", "-q", "-r", "-t", "B105,B301,B307", tmp_path]
    scan = subprocess.run(command, capture_output=True, text=True)
    assert scan.returncode == 0, scan.stdout + scan.stderr


def test_the_zip_is_one_small_folder_with_a_licence_and_the_core(plugin_zip):
    with zipfile.ZipFile(plugin_zip) as archive:
        names = archive.namelist()
    assert {name.partition("/")[0] for name in names} == {"geosteiner_qgis"}
    for name in ("LICENSE", "core/geosteiner/workflows/design.py", "core/geosteiner/gas-field/study.toml"):
        assert f"geosteiner_qgis/{name}" in names
    assert not [name for name in names if name.endswith((".pyc", ".so", ".dll", ".exe", ".nbc"))]
    assert plugin_zip.stat().st_size < 25e6
    assert metadata_of(plugin_zip)["version"] == geosteiner.__version__


def test_a_publishers_addresses_are_arguments_of_the_build_and_none_is_invented(plugin_zip, tmp_path):
    assert not ADDRESSES.keys() & metadata_of(plugin_zip).keys()
    assert "also needs --homepage" in build(tmp_path, {"email": ADDRESSES["email"]}).stderr
    assert "--tracker must be a web address" in build(tmp_path, ADDRESSES | {"tracker": "soon"}).stderr
    assert list(tmp_path.iterdir()) == []
    assert metadata_of(build(tmp_path, ADDRESSES).stdout.strip()).items() >= ADDRESSES.items()


@pytest.mark.parametrize(
    ("platform", "macos"),
    [("x86_64-pc-windows-msvc", ""), ("x86_64-apple-darwin", "12.0"), ("aarch64-apple-darwin", "12.0")],
)
def test_every_package_has_a_wheel_for_windows_and_for_older_macs(plugin_zip, platform, macos):
    """On Intel Macs, numba's last wheels are those of 0.62."""
    with zipfile.ZipFile(plugin_zip) as archive:
        wanted = archive.read("geosteiner_qgis/core/requirements.txt").decode()
    command = [sys.executable, "-m", "uv", "pip", "compile", "-", "--only-binary=:all:", "--python-version=3.12"]
    command += [f"--python-platform={platform}", f"--python={sys.executable}"]
    variables = os.environ | ({"MACOSX_DEPLOYMENT_TARGET": macos} if macos else {})
    done = subprocess.run(command, input=wanted, env=variables, capture_output=True, text=True)
    assert "numba==" in done.stdout, done.stderr


def test_the_plugin_is_python_3_9_and_imports_only_qgis_and_the_standard_library(plugin_zip):
    imported = set()
    with zipfile.ZipFile(plugin_zip) as archive:
        for name in archive.namelist():
            if name.endswith(".py") and "/core/" not in name:
                for node in ast.walk(ast.parse(archive.read(name), feature_version=(3, 9))):
                    if isinstance(node, ast.Import):
                        imported |= {alias.name.partition(".")[0] for alias in node.names}
                    elif isinstance(node, ast.ImportFrom) and not node.level:
                        imported.add(node.module.partition(".")[0])
    assert imported - (sys.stdlib_module_names - {"tomllib"}) == {"qgis", "processing"}
