"""Levels, stations, open points and trenches in every output, on a generated town."""

import json
import re
import sqlite3
from contextlib import closing
from xml.etree import ElementTree

import ezdxf
import numpy as np
import openpyxl
import pytest
from fields import streets
from studies import CABLES, PIPES, POWER, WATER, relief, rolling
from towns import LOW, LOW_CABLES, MEDIUM, PLANTS, TRANSFORMERS, field, ringed_town, town

import geosteiner as gs
from geosteiner.cli.app import run
from geosteiner.cli.results import show
from geosteiner.model import symbols
from geosteiner.results.report.headline import checks, headlines
from geosteiner.results.report.looks import looks_of
from geosteiner.results.report.sections import sections
from geosteiner.results.report.sections.assumptions import assumptions

HOSTILE = "=1+1<script>"


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("town")
    stations = TRANSFORMERS.assign(name=[HOSTILE, "250 kVA"], source=["A maker's list", ""])
    ringed_town(stations=stations, elevation=relief(folder / "ground.tif", rolling(0, 10))).to_file(folder / "a.gpkg")
    return folder / "a.gpkg"


@pytest.fixture(scope="module")
def network(saved):
    return gs.read_network(saved)


def tables_of(network):
    return {section.title: section for section in sections(network)}


def test_the_report_has_each_level_and_what_lies_between(network, tmp_path):
    tables, stations = tables_of(network), network.tables["stations"]
    assert [row[0] for row in tables["Levels"].rows] == ["Level 1 (0.4 kV)", "Level 2 (20 kV)"]
    assert tables["Levels"].totals[0][-1] == f"{network.total_cost:,.0f}"
    assert [row[1] for row in tables["Stations between the levels"].rows] == stations["size"].tolist()
    assert len(tables["Open points"].rows) == network.summary["counts"]["open_points"] > 0
    assert {"Close", "Worst loading", "Least voltage, pu"} <= set(tables["If a line fails, level 2"].columns)
    assert [int(row[0]) for row in tables["Shared trenches"].rows] == sorted(
        set(network.tables["trenches"]["circuits"])
    )
    assert [row[0] for row in tables["Cost by kind"].rows] == ["Lines, without trenches", "Trenches", "Stations"]
    top = {one.label: one.value for one in headlines(network)}
    assert {"Worst voltage, level 1", "Worst voltage, level 2", "Backup, level 2"} <= set(top)
    assert float(top["Losses"][:-3]) == pytest.approx(network.lines["loss_kw"].sum() + stations["loss_kw"].sum(), 0.005)
    stated = assumptions(network)
    assert stated["Operation, level 2"] == "Electricity distribution at 20 kV"
    assert stated["Source of the stations' prices, level 2"] == "A maker's list"
    assert "Level 2: The voltage at every node is within 6% of 20 kV." in checks(network)
    network.to_file(tmp_path / "town.html")
    page = (tmp_path / "town.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("2 circuits in a trench", "Normally open line", "=1+1&lt;script&gt;"))
    assert HOSTILE not in page


def test_sizes_of_one_name_are_told_apart_by_their_level(network):
    level, size, *_ = looks_of(network)
    is_open = network.lines["normally_open"].to_numpy()
    colours = np.where(is_open, symbols.OPEN, network.lines["level"].map(symbols.level_colour))
    assert level.line_colours == colours.tolist()
    pairs = network.lines[["size", "level"]].drop_duplicates().to_numpy()
    assert {label for label, _ in size.key} == {f"{name}, level {at}" for name, at in pairs}


def test_the_plot_keys_them(network):
    labels = {text.get_text() for text in network.plot().get_legend().get_texts()}
    assert {"Station", "Open point", "Level 2 (20 kV)", "Normally open line", "2 circuits in a trench"} <= labels


def test_the_styles_draw_them(saved):
    with closing(sqlite3.connect(saved)) as database:
        rows = database.execute("SELECT f_table_name, styleName, styleQML FROM layer_styles").fetchall()
    legends = {
        (table, name): [rule.get("label") for rule in ElementTree.fromstring(qml).iter("rule")]
        for table, name, qml in rows
    }
    assert legends["lines", "geosteiner"] == ["Level 1 (0.4 kV)", "Level 2 (20 kV)", "Normally open", "Other"]
    assert "Alone" in legends["lines", "geosteiner: circuits"]
    assert {"Station", "Open point"} <= set(legends["nodes", "geosteiner"])
    assert legends["trenches", "geosteiner"][0] == "2 circuits in a trench"
    assert "Restored" in legends["outages", "geosteiner"]


def test_kml_and_dxf_draw_them(network, tmp_path):
    network.to_file(tmp_path / "town.kml")
    root = ElementTree.parse(tmp_path / "town.kml").getroot()
    used = [one.text[1:] for one in root.iterfind(".//{*}styleUrl")]
    assert set(used) <= {one.get("id") for one in root.iterfind(".//{*}Style")}
    assert used.count("open") == used.count("open_point") == network.lines["normally_open"].sum()
    assert used.count("station") == len(network.tables["stations"])
    assert sum(one.startswith("trench") for one in used) == len(network.tables["trenches"])
    network.to_file(tmp_path / "town.dxf")
    layers = [entity.dxf.layer for entity in ezdxf.readfile(tmp_path / "town.dxf").modelspace()]
    assert {"Lines 50 level 1", "Lines 70 level 2", "Normally open 70 level 2", "Open points"} <= set(layers)
    assert layers.count("Stations") == len(network.tables["stations"])
    assert sum("in a trench" in layer for layer in layers) == len(network.tables["trenches"])


def test_the_workbook_has_each_level(network, tmp_path):
    network.to_file(tmp_path / "town.xlsx")
    book = openpyxl.load_workbook(tmp_path / "town.xlsx")
    assert {"Stations", "Outages", "Trenches"} <= set(book.sheetnames)
    facts = {row[0]: row[1] for row in book["Summary"].iter_rows(values_only=True)}
    costs = [cost for label, cost in facts.items() if str(label).startswith("Cost, level")]
    assert len(costs) == 2 and sum(costs) == pytest.approx(network.total_cost)
    assert facts["Operation, level 2"] == "electricity distribution at 20 kV"
    assert facts["Lines that have it, level 2"] == network.summary["levels"][1]["backup"]["restored"]
    own = [cell for sheet in book for row in sheet.iter_rows() for cell in row if HOSTILE in str(cell.value)]
    assert own and all(cell.data_type == "s" for cell in own)


def test_the_command_prints_each_level(network, capsys):
    show(network, as_json=False)
    text = capsys.readouterr().out
    assert re.findall(r"Voltage +electricity distribution at (.*)", text) == ["0.4 kV", "20 kV"]
    assert all(
        f"  {title}  " in text for title in ("Peak flow", "Backup", "Stations", "Open points", "Shared trenches")
    )


def test_a_profile_steps_at_its_station(network):
    nodes = network.nodes.set_index("node_id")
    sites = nodes[(nodes["kind"] == "terminal") & (nodes["voltage_pu"] < 1)]
    for node, site in sites.iterrows():
        profile = network.profile(node)
        below, above = profile[profile["level"] == 1].iloc[-1], profile[profile["level"] == 2].iloc[0]
        assert below["chainage_m"] == pytest.approx(above["chainage_m"])
        assert below["node"] == f"Station {site['station_id']}"
        assert [below["voltage_pu"], above["voltage_pu"]] == pytest.approx([1, nodes["voltage_pu"][site["station_id"]]])
        assert profile["chainage_m"].iloc[-1] == pytest.approx(site["path_length_m"])
    assert len(sites) > 10


def test_rings_are_compared_with_a_tree_with_ties():
    network = field(0, CABLES, POWER, 0.5, backup=True)
    assert [row[0] for row in tables_of(network)["Against the usual layouts"].rows][1:] == ["A tree with ties added"]
    assert [one.value for one in headlines(network) if one.label == "Backup"] == [
        "{restored} of {lines}".format(**network.summary["backup"])
    ]


CAPACITIES = LOW_CABLES[["name", "cost_per_km"]].assign(capacity=[40, 60, 90])
LISTED = TRANSFORMERS[["name", "cost"]].assign(capacity=[100, 250])
HIGH = gs.Level(
    [{"name": "1 MVA", "rating_kva": 1000, "cost": 50_000}], cost=CABLES, physics=MEDIUM | {"voltage": "33 kV"}
)


@pytest.mark.parametrize(
    ("options", "sentence"),
    [
        ({"upper": {"physics": None, "cost": gs.LinearCost(60_000, 1)}}, "not checked on level 2."),
        ({"physics": None, "cost": CAPACITIES, "stations": LISTED}, "not checked on level 1."),
        ({"upper": {"upper_level": HIGH}, "physics": LOW | {"loss_cost": 900}}, "Level 3: The voltage"),
    ],
)
def test_any_levels_go_to_every_format(tmp_path, capsys, options, sentence):
    network = town(elevation=relief(tmp_path / "ground.tif", rolling(0, 10)), **options)
    for suffix in ("gpkg", "html", "xlsx", "kml", "dxf", "shp", "geojson", "csv"):
        network.to_file(tmp_path / f"town.{suffix}")
    show(network, as_json=False)
    assert sentence in checks(network)
    assert capsys.readouterr().out.count("  Level ") == len(network.summary["levels"])
    assert network.profile()["level"].unique().tolist() == [one["level"] for one in network.summary["levels"]]


def test_a_simulator_refuses_levels_that_it_cannot_hold(tmp_path):
    level = gs.Level(PLANTS, cost=PIPES, physics=WATER | {"density_kg_m3": 900}, along=streets())
    network = field(0, PIPES, WATER, 1, upper_level=level)
    with pytest.raises(gs.InputError, match="EPANET takes one fluid for a whole network"):
        network.to_file(tmp_path / "water.inp")
    network.to_file(tmp_path / "water.html")
    assert "Worst pressure, level 2" in (tmp_path / "water.html").read_text(encoding="utf-8")


def test_the_preset_of_transformers_is_listed_written_and_used(tmp_path, capsys):
    def presets(*arguments):
        assert run(["presets", *arguments]) == 0
        return capsys.readouterr().out

    assert "transformer-20kv (for --upper-level, prices in EUR)" in presets()
    assert re.search(r"630 kVA +uk 4% +6.45 kW lost at full load +12,000 each", presets("Transformer-20kV"))
    (described,) = json.loads(presets("transformer-20kv", "--json"))
    presets("transformer-20kv", "-o", str(tmp_path / "own.csv"))
    by_name, from_file = (town(stations=given) for given in ("preset:transformer-20kv", tmp_path / "own.csv"))
    assert by_name.summary["options"]["upper_level"] == from_file.summary["options"]["upper_level"]
    assert assumptions(by_name)["Source of the stations' prices, level 2"] == described["source"]
    assert by_name.tables["stations"]["loss_kw"].gt(0).all()
    with pytest.raises(gs.InputError, match="prices stations, and not lines"):
        town(cost="preset:transformer-20kv")
