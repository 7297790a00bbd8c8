import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import geopandas as gpd
import pytest
from samples import NAMES, wells

import geosteiner as gs
from geosteiner.cli import interrupts
from geosteiner.cli.app import run
from geosteiner.formats.saved import saved_keywords
from geosteiner.workflows import design as pipeline

SITES = ["wells.gpkg", "--sink", "501000,4000100", "--flow", "rate"]


@pytest.fixture(autouse=True)
def _wells(_in_a_scratch_folder, monkeypatch):
    wells().to_file("wells.gpkg")
    monkeypatch.setattr(interrupts, "stop_when_stdin_closes", lambda: None)  # the test run's own stdin


@pytest.fixture
def command(capsys):
    def call(*arguments, code=0):
        ending, printed = run(arguments), capsys.readouterr()
        assert ending == code, printed.err
        return printed

    return call


def test_the_json_the_file_and_python_agree(command):
    printed = command("design", *SITES, "--max-path-length", "5km", "-o", "net.gpkg", "--json")
    network = gs.design("wells.gpkg", (501000, 4000100), flow="rate", max_path_length=5000)
    assert json.loads(printed.out) == gs.read_network("net.gpkg").summary == network.summary
    assert "reading" in printed.err


def test_a_design_can_be_made_again_from_its_summary():
    first = gs.design("wells.gpkg", (501000, 4000100), flow="rate", cost=gs.PowerCost(9, 0.3), norm="p:1.5", per_line=2)
    assert gs.design("wells.gpkg", **saved_keywords(first.summary)).total_cost == first.total_cost


def test_the_summary_leads_with_the_share_that_is_connected(command):
    refused = command("design", *SITES, "--max-path-length", "1km", "-o", "net.gpkg", code=3)
    assert "O'Neil" in refused.err
    assert os.listdir() == ["wells.gpkg"]
    printed = command("design", *SITES, "--max-path-length", "1km", "--skip-unreachable")
    assert printed.out.startswith("Connected 2 of 3 terminals (66.7% of the sites, 99.8% of the flow)")
    assert "Warning: Left out" in printed.err


def test_a_warning_is_logged_in_python_and_printed_once_by_the_command(command, caplog):
    wells(rate=[-1, -2, -3]).to_file("wells.gpkg")
    assert command("design", *SITES).err.count("taken as loads") == 1
    assert not caplog.text
    gs.design("wells.gpkg", (501000, 4000100), flow="rate")
    assert "taken as loads" in caplog.text


def test_a_study_files_paths_are_its_own_and_flags_win(command):
    os.mkdir("study")
    Path("study/a.toml").write_text(
        'sink = [501000, 4000100]\noutput = "net.gpkg"\nseed = 4\nmax_path_length = 10\n'
        'terminals = {source = "../wells.gpkg", where = "rate > 5"}',
        encoding="utf-8-sig",
    )
    command("design", "study/a.toml", "--max-path-length", "9km", "--id", "name")
    summary = gs.read_network("study/net.gpkg").summary
    assert (summary["options"]["seed"], summary["options"]["max_path_length"]) == (4, 9000)
    assert (summary["counts"]["terminals"], summary["inputs"]["terminals"]["id"]) == (2, "name")
    printed = command("check", "study/a.toml", "--max-path-length", "9km", "--terminals", "wells.gpkg")
    assert "3 terminals" in printed.out
    assert "with its rules: where" in printed.err


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('terminals = "wells.gpkg"\nmax_length = 3', 'Did you mean "max_path_length"?'),
        ('terminals = "wells.gpkg"\nwhere = "a"', "a rule of one layer"),
        ('[terminals]\nsource = "wells.gpkg"\nflow = "rate"', "Move it above"),
        ('terminals = "C:\\gis\\wells.gpkg"', "forward slashes"),
        ("max_path_length = 27km", "needs quotes"),
        ("seed = 1", "names no terminals"),
    ],
)
def test_a_faulty_study_file(command, content, cause):
    Path("study.toml").write_text(content)
    assert cause in command("design", "study.toml", code=2).err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["-o", "missing/net.gpkg"], "no folder"),
        (["-o", "net.txt"], ".gpkg"),
        (["--map", "old.html"], "--overwrite"),
        (["--cost", "prices.csv", "-o", "prices.csv", "--overwrite"], "one of the inputs"),
        (["--band", "2"], "--cost-raster"),
    ],
)
def test_a_faulty_destination_is_found_before_the_solve(command, monkeypatch, flags, cause):
    monkeypatch.delattr(pipeline, "design")
    for name in ("old.html", "prices.csv"):
        Path(name).write_text("kept")
    assert cause in command("design", *SITES, *flags, code=2).err


def test_a_network_can_be_saved_beside_its_input_again_and_again(command):
    for _ in range(2):
        command("design", *SITES, "-o", "wells.gpkg", "--overwrite")
    assert gpd.read_file("wells.gpkg", layer="wells")["name"].tolist() == NAMES


def test_a_price_list_is_not_replaced_and_its_text_stays_text():
    Path("pipes.csv").write_text("name,capacity,cost_per_km\n=1+1,2000,5\n")
    network = gs.design("wells.gpkg", (501000, 4000100), flow="rate", cost="pipes.csv")
    with pytest.raises(gs.InputError, match="one of the inputs"):
        network.to_file("pipes.csv", overwrite=True)
    network.to_file("bill.csv")
    assert "\n'=1+1," in Path("bill.csv").read_text()


def test_check_lists_every_problem_in_one_go(command):
    faults = ["--flow", "rat", "--effort", "huge", "--cost-raster", "none.tif", "--max-path-length", "1km"]
    found = json.loads(command("check", *SITES, *faults, "-o", "a/b.gpkg", "--json", code=2).out)
    causes = ["effort must be", 'no field "rat"', "none.tif", "no folder", "O'Neil"]
    assert [cause in problem["message"] for cause, problem in zip(causes, found["problems"], strict=True)] == [True] * 5
    command("check", *SITES, "--max-path-length", "1km", code=3)


def test_events_are_lines_of_json(command):
    def events(*arguments, code=0):
        return [json.loads(line) for line in command("--events", "design", *arguments, code=code).out.splitlines()]

    done = events(*SITES, "--max-path-length", "1km", "--skip-unreachable")
    assert list(dict.fromkeys(event["event"] for event in done)) == ["progress", "warning", "result"]
    assert done[-1]["data"]["counts"]["unconnected"] == 1
    failed = events(*SITES, "--max-path-length", "1km", code=3)[-1]
    assert (failed["event"], failed["exit_code"], failed["features"][0]["name"]) == ("error", 3, "O'Neil")
    assert "--bogus" in events("--bogus", code=2)[-1]["message"]


def test_help_loads_nothing_heavy():
    code = "import sys; from geosteiner.cli.app import run; run(['design', '--help']); print(*sys.modules)"
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "--max-path-length" in printed
    assert not {"numpy", "pandas", "numba", "shapely", "pyproj"} & set(printed)


BUSY = """
import hashlib, sys, types
from geosteiner.cli import main

def design(*_, progress, **__):
    progress("busy", 0)
    while True:
        hashlib.pbkdf2_hmac("sha1", b"", b"", {rounds})  # Python hears no signal in here

sys.modules["geosteiner.workflows.design"] = types.SimpleNamespace(design=design)
main()
"""


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize("rounds", [1, 2**31 - 1], ids=["in Python", "in a long call"])
@pytest.mark.parametrize("how", ["ctrl-c", "stdin closes"])
def test_an_interrupt_ends_with_130(how, rounds):
    line = [sys.executable, "-c", BUSY.format(rounds=rounds), "--events", "design", *SITES]
    with subprocess.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as child:
        try:
            assert "busy" in child.stdout.readline()
            child.send_signal(signal.SIGINT) if how == "ctrl-c" else child.stdin.close()
            assert child.wait(60) == 130
            assert json.loads(child.stdout.read())["exit_code"] == 130
        finally:
            child.kill()
