"""Stations, the sinks' valves and heat in the profile, the report, the exports and the command's summary."""

import json
import re
import sqlite3
import subprocess
import sys
from contextlib import closing

import ezdxf
import geopandas as gpd
import openpyxl
import pytest
import staged

import geosteiner as gs
from geosteiner.cli.results import show


@pytest.fixture(scope="module")
def pumped(tmp_path_factory):
    return staged.pumped(tmp_path_factory.mktemp("pumped"))


@pytest.fixture(scope="module")
def held_back(tmp_path_factory):
    return staged.held_back(tmp_path_factory.mktemp("held_back"))


@pytest.fixture(scope="module")
def heated(tmp_path_factory):
    return staged.heated(tmp_path_factory.mktemp("heated"))


def steps(profile):
    """The chainage and the fall in pressure, toward the sink, wherever two rows share a place."""
    at = profile["chainage_m"].diff(-1) == 0
    return dict(zip(profile["chainage_m"][at].round(), profile["pressure_barg"].diff(-1)[at], strict=True))


def report(network, folder):
    network.to_file(folder / "report.html")
    page = re.sub(r"(?s)<(script|style).*?</\1>", "", (folder / "report.html").read_text("utf-8"))
    return " ".join(re.sub(r"<[^>]+>", " ", page).split())


def test_each_station_is_a_step_in_the_profile(pumped):
    assert pumped.summary["valid"]
    boosters, (drop,) = pumped.tables["boosters"], pumped.tables["regulators"]["drop_bar"]
    expected = dict(zip(6000 + staged.X - boosters.geometry.x, boosters["rise_bar"], strict=True)) | {1300: -drop}
    profile = pumped.profile("Town")
    assert steps(profile) == pytest.approx(expected)
    assert profile["node"].iloc[[0, -1]].tolist() == ["Town", "Works"]
    assert profile["pressure_barg"].iloc[-1] == pytest.approx(0.0980665)
    assert not profile.drop(columns="node").isna().any().any()


def test_a_sinks_valve_is_the_profiles_last_step(held_back):
    profile = held_back.profile("Town")
    assert steps(profile) == pytest.approx({6000: held_back.lines["valve_bar"].max()})
    assert profile["node"].dropna().tolist() == ["Town", "Farm", "Valve", "Works"]


def test_the_report_lists_the_stations_and_their_prices(pumped, tmp_path):
    text = report(pumped, tmp_path)
    assert re.search(r"Stations 3 2 boosters with [\d.]+ kW and 1 regulator", text)
    assert re.search(r"Booster \d+ Works ", text) and re.search(r"Booster \d+ Farm ", text)
    assert "9,000 each and 200 per kW, with an efficiency of 75%" in text
    assert "Value of energy" in text and "power lost" not in text


def test_the_report_lists_a_sinks_valve(held_back, tmp_path):
    assert f"Held back, bar Works Farm {held_back.lines['valve_bar'].max():.2f}" in report(held_back, tmp_path)


def test_no_difference_of_pressure_is_called_gauge(heated, tmp_path, capsys):
    text = report(heated, tmp_path)
    assert "Worst pressure difference" in text and "Heat loss" in text
    assert "barg" not in text
    heated.to_file(tmp_path / "heat.xlsx")
    book = openpyxl.load_workbook(tmp_path / "heat.xlsx")
    gauged = {cell.value for sheet in book for cell in sheet[1] if "barg" in str(cell.value)}
    assert gauged == {"Greatest pressure in the supply (barg)"}
    show(heated, False)
    printed = capsys.readouterr().out
    assert [line.split()[0] for line in printed.splitlines() if "barg" in line] == ["Supply"]
    assert re.search(r"Heat loss +132\.\d kW", printed)


def test_the_summary_counts_stations_and_valves(pumped, held_back, capsys):
    show(pumped, False)
    show(held_back, False)
    printed = capsys.readouterr().out
    assert re.search(r"Boosters +2, with [\d.]+ kW\n +Regulators +1\n", printed)
    assert re.search(r"Valves at sinks +1, holding back up to [\d.]+ bar", printed)
    assert not re.search(r"\de-\d", printed)


def test_drawings_and_layers_keep_the_stations_apart_and_have_their_duties(pumped, tmp_path):
    for suffix in ("dxf", "kml", "geojson", "gpkg"):
        pumped.to_file(tmp_path / f"main.{suffix}")
    layers = [point.dxf.layer for point in ezdxf.readfile(tmp_path / "main.dxf").modelspace().query("POINT")]
    assert (layers.count("Boosters"), layers.count("Regulators")) == (2, 1)
    assert (tmp_path / "main.kml").read_text("utf-8").count("<styleUrl>#booster<") == 2
    nodes = gpd.read_file(tmp_path / "main_nodes.geojson")
    assert nodes["power_kw"].dropna().tolist() == pytest.approx(pumped.tables["boosters"]["power_kw"].tolist())
    with closing(sqlite3.connect(tmp_path / "main.gpkg")) as database:
        styles = dict(database.execute("SELECT f_table_name, styleQML FROM layer_styles WHERE useAsDefault"))
    assert {"Booster", "Booster at a sink", "Regulator"} <= set(re.findall(r'label="([^"]+)"', styles["nodes"]))
    assert 'label="Regulator"' in styles["regulators"]


def test_a_sweep_counts_each_scenarios_stations(tmp_path):
    limits = {"direction": "distribution", "sink_pressure": "1 m", "terminal_pressure": "20 m", "loss_cost": 100}
    limits |= {"max_pressure": "60 m"}  # so that one booster is enough
    study = {"cost": staged.PIPES, "physics": staged.WATER | limits, "boosters": 1, "workers": 1}
    gs.sweep(
        staged.points(2000, q=[2]),
        staged.points(0),
        flow="q",
        vary={"boosters.cost": [10, 20]},
        output=tmp_path,
        **study,
    )
    text = " ".join(re.sub(r"<[^>]+>", " ", (tmp_path / "sweep.html").read_text("utf-8")).split())
    assert re.search(r"Cost of a booster Sites connected .* Cost with energy Boosters 10 1 of 1 .*? 1 20 1 of 1", text)


def test_the_plot_has_one_key_for_each_kind_of_station(pumped):
    pytest.importorskip("matplotlib")
    from matplotlib.figure import Figure

    labels = [text.get_text() for text in pumped.plot(Figure().subplots()).get_legend().get_texts()]
    assert (labels.count("Booster"), labels.count("Regulator")) == (1, 1)


def test_epanet_has_pumps_and_valves_and_refuses_heat(pumped, heated, tmp_path):
    pumped.to_file(tmp_path / "main.inp")
    text = (tmp_path / "main.inp").read_text()
    assert (text.count("\tHEAD\t"), text.count("\tPRV\t")) == (2, 1)
    with pytest.raises(gs.InputError, match=r"does not simulate heat.*to_pandapipes"):
        heated.to_file(tmp_path / "heat.inp")


def test_the_command_takes_a_layer_of_stations_or_none(pumped, tmp_path):
    for name, layer in (("sites", pumped.nodes[:2][["name", "q", "geometry"]]), ("sink", staged.points(0))):
        layer.to_file(tmp_path / f"{name}.gpkg")
    staged.PIPES.to_csv(tmp_path / "pipes.csv", index=False)
    staged.points(500, 1000, kind=["pump", "pump"]).to_file(tmp_path / "pumps.gpkg")
    pumped.to_file(tmp_path / "main.gpkg")
    limits = {"direction": "distribution", "sink_pressure": "60 m", "terminal_pressure": "10 m"}
    words = ["main.gpkg", "sites.gpkg", "--sink=sink.gpkg", "--flow=q", "--cost=pipes.csv", "--boosters=9000", "--json"]
    words = [sys.executable, "-m", "geosteiner", "evaluate", *words, f"--physics={json.dumps(staged.WATER | limits)}"]
    for stations, count in (("pumps.gpkg", 2), ("none", 0)):
        printed = subprocess.check_output([*words, f"--stations={stations}"], cwd=tmp_path)
        assert json.loads(printed)["counts"]["boosters"] == count
