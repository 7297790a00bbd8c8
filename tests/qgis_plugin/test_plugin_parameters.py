"""The toolbox is held to the core's commands and options."""

import json
import re
from dataclasses import fields
from pathlib import Path

import pytest
import typer

from geosteiner import Boosters, presets
from geosteiner.cli.app import build
from geosteiner.costs.published_stations import STATION_PRESETS
from geosteiner.model.options import OPTIONS
from geosteiner.model.physics import KINDS

CELL = ("key", "label", "help", "kind", "words", "titles", "units", "layer", "needed", "when")
IN_SET_UP = ("warmup", "versions")
COMMANDS = {name: one for name, one in typer.main.get_command(build()).commands.items() if name not in IN_SET_UP}
NOT_IN_QGIS = {"json", "overwrite", "scheduler", "other_terminals", "relink"}
TRADES = {"design_gas": "gas", "design_liquid": "liquid", "design_heat": "heat"}
TRADES |= {"design_power": "electricity", "design_wind": None, "design_town": "electricity"}
RENAMED = {("evaluate", "lines"): "DRAWING", ("presets", "name"): "PRESET", ("report", "output"): "MAP"}


def parameter_of(option):
    renamed = {"crossings": "CROSSINGS_LAYER", "boosters": "BOOSTER_COST", "upper_level": "UPPER_STATIONS"}
    return renamed.get(option, option.upper())


@pytest.fixture(scope="session")
def toolbox(open_desktop):
    return open_desktop.ask("describe")


def cells(parameter):
    return [dict(zip(CELL, cell, strict=True)) for cell in parameter["widget"]["described"]]


def test_every_command_and_each_of_its_arguments_is_in_the_toolbox(toolbox):
    assert set(toolbox) == {*COMMANDS, *TRADES, "setup", "detours"}
    for name, command in COMMANDS.items():
        arguments = (
            {one.name for one in command.params} - NOT_IN_QGIS - ({"output", "map"} if name == "check" else set())
        )
        arguments -= {"upper_level"} if name == "adapt" else set()  # which it refuses
        wanted = {RENAMED.get((name, argument), parameter_of(argument)) for argument in arguments}
        assert wanted - set(toolbox[name]["parameters"]) == set(), name


def test_design_has_every_option_with_the_cores_choices_and_units(toolbox):
    parameters = toolbox["design"]["parameters"]
    assert list(parameters)[:2] == ["TERMINALS", "SINK"]
    kinds = {"TIME": "number", "FIELD": "field", "NUMBER": "number", "": "boolean"}
    for name, option in OPTIONS.items():
        if name != "progress":
            parameter = parameters[parameter_of(name)]
            if isinstance(option.parse, tuple):
                assert parameter["choices"] == list(option.parse)
            elif option.is_on_by_default:
                assert parameter["choices"] == ["true", "false"], name
            elif option.metavar in kinds:
                assert parameter["type"] == kinds[option.metavar], name
            elif option.metavar.endswith("|FIELD"):
                assert cells(parameter)[0]["layer"] == option.field_of.upper(), name
            elif option.metavar == "DISTANCE":
                assert "km" in cells(parameter)[0]["units"], name
    assert parameters["COST"]["choices"] == ["length", *(f"preset:{name}" for name in presets)]
    assert toolbox["presets"]["parameters"]["PRESET"]["choices"] == [*presets, *STATION_PRESETS]


@pytest.mark.parametrize(
    ("name", "most"), [("design", 16), ("adapt", 10), *zip(TRADES, (15, 15, 15, 15, 12, 15), strict=True)]
)
def test_the_main_dialogs_are_short(toolbox, name, most):
    inputs = {key: one for key, one in toolbox[name]["parameters"].items() if key not in toolbox[name]["outputs"]}
    assert len([one for one in inputs.values() if not one["advanced"]]) <= most


def test_every_key_of_physics_has_a_field_in_its_own_dialog_and_in_the_form_of_the_others(toolbox):
    for name, kind in list(TRADES.items())[:4]:
        keys = {key.name for key in fields(KINDS[kind])}
        assert {key.upper() for key in keys} <= set(toolbox[name]["parameters"])
        assert toolbox[name]["parameters"]["FLOW_UNIT"]["choices"] == list(KINDS[kind].flow_units)
        for other in ("design", "evaluate", "adapt", "sweep"):
            form = cells(toolbox[other]["parameters"]["PHYSICS"])
            assert {cell["key"] for cell in form if cell["when"] == [kind]} == keys


def test_each_trade_asks_in_its_own_words_for_what_it_needs(toolbox):
    for name in TRADES:
        parameters = toolbox[name]["parameters"]
        assert not parameters["TERMINALS"]["optional"]
        labels = [one["label"] for one in parameters.values() if not one["hidden"]]
        assert [label for label in labels if re.search(r"\b(sink|terminal)", label, re.IGNORECASE)] == []
    power, gas = (toolbox[name]["parameters"] for name in ("design_power", "design_gas"))
    assert power["SINK"]["label"] == "Substation"
    assert not any(power[name]["advanced"] for name in ("ALONG", "EXISTING", "MAX_LOADING", "SINK_CAPACITY"))
    assert "C in nF/km" in cells(power["SIZES"])[0]["words"]
    assert gas["DERATING"]["hidden"] and not power["DERATING"]["hidden"]


def test_every_key_of_boosters_has_a_field(toolbox):
    names = {"BOOSTERS_AT" if key.name == "at" else f"BOOSTER_{key.name.upper()}" for key in fields(Boosters)}
    assert names <= set(toolbox["design"]["parameters"])


def test_a_number_takes_the_unit_beside_it_and_a_list_offers_the_layers_fields(desktop, sites):
    entries = {"MAX_PATH_LENGTH": ["27", "km"], "MAX_EXIT": ["500ft", "km"], "SINK_CAPACITY": "rate"}
    values = desktop.ask("by_hand", "design", sites, entries)
    assert values == {"MAX_PATH_LENGTH": "27 km", "MAX_EXIT": "500ft", "SINK_CAPACITY": "rate"}
    assert desktop.ask("offers", "design", sites, "SINK_CAPACITY") == ["", "fid", "name", "rate"]
    assert {"Longest path to the sink", "Pressure at the sink"} <= set(
        cells(desktop.ask("describe")["sweep"]["parameters"]["VARY"])[0]["titles"].values()
    )


def test_no_published_id_parameter_or_output_goes_missing(toolbox):
    published = json.loads(Path(__file__).with_name("public_names.json").read_text())
    for algorithm, names in published.items():
        assert set(names.split()) - {*toolbox[algorithm]["parameters"], *toolbox[algorithm]["outputs"]} == set()


@pytest.mark.parametrize("trade", ["gas", "liquid", "heat", "power", "wind"])
def test_only_pipelines_are_offered_stations(toolbox, trade):
    names = {"BOOSTER_COST", "BOOSTER_MAX_RATIO", "BOOSTERS_AT", "PER_REGULATOR", "MIN_SECTION", "MAX_GRADIENT"}
    offered = {"power": set(), "wind": set(), "heat": names - {"PER_REGULATOR"}}.get(trade, names)
    assert names & set(toolbox[f"design_{trade}"]["parameters"]) == offered


def test_everything_has_help(toolbox):
    for name, algorithm in toolbox.items():
        assert algorithm["help"], name
        assert [key for key, parameter in algorithm["parameters"].items() if not parameter["help"]] == []
        described = [cell for one in algorithm["parameters"].values() if one["widget"] for cell in cells(one)]
        assert [cell["key"] for cell in described if not cell["help"]] == [], "add it to RULES in the plugin's rules.py"


def test_an_untouched_dialog_sets_nothing(desktop):
    """Else it would override a study file, or the options of a network that is adapted."""
    assert desktop.ask("command_line", "design", {"STUDY": "/study.toml"}) == ["/study.toml"]


def test_each_value_in_the_dialog_reaches_its_flag(desktop, toolbox, sites):
    samples = {"number": 2, "distance": 2, "field": "rate", "string": "a_b", "crs": "EPSG:32617"}
    needed = {
        "DRAWING": desktop.ask("open_layer", "LineString?field=rate", "route", "memory"),
        "NETWORK": sites["SINK"],
    }
    for name in ("design", "evaluate", "adapt", "sweep"):
        values = {
            key: parameter["choices"][-1] if parameter["choices"] else samples.get(parameter["type"], True)
            for key, parameter in toolbox[name]["parameters"].items()
            if parameter["type"] in (*samples, "enum", "boolean")
            and not re.match("COST_|MORE_FLOWS|SITE_GRID|LOAD_|TILES|COLUMNS|.*_ANEW|BOOSTER_|UPPER_|.*_RULES", key)
        }
        words = desktop.ask("command_line", name, {**sites, **needed, **values})
        flags = {flag: one.name.upper() for one in COMMANDS[name].params for flag in one.opts}
        flags |= {flag: one.name.upper() for one in COMMANDS[name].params for flag in one.secondary_opts}
        words = [f"{word}=false" if word == "--no-follow-ground" else word for word in words]
        sent = {flags[flag]: value.removesuffix(".0") for flag, _, value in (word.partition("=") for word in words[1:])}
        assert sent.pop("SINK").startswith(sites["SINK"])
        assert sent == {key: "" if value is True else str(value) for key, value in values.items()}


@pytest.mark.parametrize(
    ("values", "cost"),
    [
        ({"COST_FIXED": 5}, "linear:fixed=5.0,per_flow=0"),
        ({"COST_FIXED": 0, "COST_SCALE": 0.000125, "COST_EXPONENT": 1}, "linear:fixed=0.0,per_flow=0.000125"),
        ({"COST_SCALE": 2e9, "COST_EXPONENT": 0.5}, "power:scale=2000000000.0,exponent=0.5,fixed=0"),
        ({"COST_POINTS": [0, 10, 5, 12.5]}, "piecewise:0=10,5=12.5"),
    ],
)
def test_plain_numbers_make_a_cost(desktop, values, cost):
    assert desktop.ask("command_line", "design", {"STUDY": "/study.toml", **values})[1:] == [f"--cost={cost}"]
