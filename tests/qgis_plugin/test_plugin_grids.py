"""Diversity, two levels, rings and trenches, filled in by hand."""

import json

import geopandas as gpd
import pytest

import geosteiner as gs

BY_HAND = {"FLOW_UNIT": "kW", "DIRECTION": "distribution", "VOLTAGE": ["0.4", "kV"], "DIVERSITY": "kerber:0.3"}
BY_HAND |= {"UPPER_VOLTAGE": ["20", "kV"], "UPPER_BACKUP": "true", "UPPER_OUTAGE_LOADING": ["110", "%"]}
PRICES = {"COST": "preset:cable-400v", "UPPER_COST": "preset:cable-20kv"}
PRICES |= {"UPPER_STATIONS_PRESET": "preset:transformer-20kv"}


def test_a_town_gets_transformers_on_a_ring_and_is_priced_again(desktop, town, tmp_path):
    saved, shared = tmp_path / "town.gpkg", {"SHARED_PER_KM": 5000, "UPPER_SHARED_PER_KM": 5000}
    outcome = desktop.run_by_hand("design_town", BY_HAND, **town, **PRICES, **shared, POWER_FACTOR=0.95, OUTPUT=saved)
    network, layers = gs.read_network(saved), outcome["layers"]
    lower, upper = (level["physics"]["options"] for level in network.summary["levels"])
    assert (lower["voltage"], upper["voltage"], upper["power_factor"]) == ("0.4 kV", "20 kV", 0.95)
    assert "outage_loading" not in lower and upper["outage_loading"].replace(" ", "") == "110%"
    assert network.summary["options"]["diversity"] == "kerber:0.3"
    backup, stations = network.summary["levels"][1]["backup"], network.tables["stations"]
    assert backup["restored"] == backup["lines"] > 0
    assert stations.distance(gpd.read_file(town["UPPER_AT"]).union_all()).max() < 0.01

    assert layers["Lines"]["legend"] == ["Level 1 (0.4 kV)", "Level 2 (20 kV)", "Normally open", "Other"]
    drawn = {(row["level"], row["normally_open"]): row["symbol"]["colour"] for row in layers["Lines"]["rows"]}
    assert len(set(drawn.values())) == len(drawn) == 3
    assert {"Station", "Open point"} <= set(layers["Nodes"]["legend"])
    assert len(layers["More results/Stations"]["rows"]) == len(stations)
    assert layers["More results/Shared trenches"]["legend"][0] == "2 circuits in a trench"
    assert "Restored" in layers["More results/Outages"]["legend"]
    assert outcome["results"]["STATIONS"] == f"{saved}|layername=stations"

    again = desktop.run("evaluate", DRAWING=layers["Lines"]["id"], AGAINST=saved)["results"]
    assert again["VALID"] and again["TOTAL_COST"] == pytest.approx(network.total_cost)


def test_the_upper_level_has_the_lower_ones_fluid_and_none_of_its_limits(desktop):
    physics = {"kind": "gas", "direction": "gathering", "flow_unit": "t/h", "fluid": "methane"}
    lower = physics | {"sink_pressure": "10 barg", "terminal_pressure": "20 barg", "max_pressure": "25 barg"}
    fields = {"UPPER_STATIONS": "/plants.csv", "UPPER_PRICE_LIST": "/pipes.csv", "UPPER_SINK_PRESSURE": "40 barg"}
    flags = desktop.ask("command_line", "design", {"STUDY": "/study.toml", "PHYSICS": json.dumps(lower), **fields})
    (level,) = (json.loads(one.partition("=")[2]) for one in flags if one.startswith("--upper-level="))
    assert level == {"stations": "/plants.csv", "cost": "/pipes.csv", "physics": physics | {"sink_pressure": "40 barg"}}


def test_each_typed_field_of_the_upper_level_reaches_its_key(desktop):
    parameters = desktop.ask("describe")["design"]["parameters"]
    typed = [
        name for name, one in parameters.items() if name.startswith("UPPER_") and one["type"] in ("string", "number")
    ]
    values = {name: at + 0.5 for at, name in enumerate(typed)}
    given = {"STUDY": "/study.toml", "PHYSICS": '{"kind": "gas"}', **PRICES, **values}
    (flag,) = (one for one in desktop.ask("command_line", "design", given) if one.startswith("--upper-level="))
    level = json.loads(flag.partition("=")[2])
    sent = {f"UPPER_{key.upper()}": value for key, value in (level | level["physics"]).items()}
    assert len(typed) == 11 and {name: float(sent[name].split()[0]) for name in typed} == values


def test_a_level_that_lacks_something_is_refused_in_the_dialogs_words(desktop, sites):
    stations = {"UPPER_STATIONS_PRESET": PRICES["UPPER_STATIONS_PRESET"]}
    for given, words in (
        ({"UPPER_VOLTAGE": "20 kV"}, "needs “Stations: a preset” or “Stations: a price list”"),
        (stations, "needs “Upper level: a preset” or “Upper level: a price list”"),
        ({**stations, "UPPER_STATIONS": "/plants.csv"}, "Clear one"),
        ({**PRICES, "UPPER_VOLTAGE": "20 kV"}, "needs “Pressure or voltage” too"),
        ({**PRICES, "COST": "length"}, "“Stations and the upper level”"),
    ):
        assert words in desktop.refusal("design", **sites, **given)


def test_backup_and_diversity_offer_their_words_and_the_fields(desktop, sites):
    assert desktop.ask("offers", "design", sites, "BACKUP") == ["", "true", "fid", "name", "rate"]
    assert desktop.ask("offers", "design", sites, "DIVERSITY") == ["", "rusck:0.2", "kerber:0.1", "winter"]
    outcome = desktop.run_by_hand(
        "design", {"BACKUP": "true", "CUSTOMERS": "rate", "DIVERSITY": "winter"}, **sites, FLOW="rate"
    )
    rows = outcome["layers"]["Lines"]["rows"]
    assert any(row["normally_open"] for row in rows) and max(row["customers"] for row in rows) >= 4
