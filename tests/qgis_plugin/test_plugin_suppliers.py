"""Load cases, flows of both signs and flows as powers, and how such lines are drawn."""

import pytest
import shapely

import geosteiner as gs

ROW = shapely.points([(501_000, 4_000_000), (502_000, 4_000_000)])
SINK = "500000,4000000 [EPSG:32617]"
POWER = {"FLOW_UNIT": "MW", "DIRECTION": "distribution", "VOLTAGE": ["20", "kV"]}
POWER["SIZES"] = [["light", 100, 0.2, 0.1, 150, 190]]  # 5.2 MW


def test_each_line_is_sized_for_its_worst_load_case(desktop):
    loads = desktop.scratch("loads", ROW, winter=[4.0, 1.0], summer=[1.0, 2.0], spring=[1.0, 1.0])
    given = {"TERMINALS": loads, "SINK_POINT": SINK, "MORE_FLOWS": ["summer", "spring"], "COST_SCALE": 1}
    layers = desktop.run("design", **given, FLOW="winter", JUNCTIONS="sites", COST_FIXED=9)["layers"]
    assert {row["binding_case"]: row["flow"] for row in layers["Lines"]["rows"]} == {"winter": 5, "summer": 2}
    assert [row["case"] for row in layers["More results/Load cases"]["rows"]] == ["winter", "summer", "spring"]
    assert "needs “Flow field” too" in desktop.refusal("design", **given)


def test_a_flow_against_the_study_is_as_wide_as_any_and_arrows_show_each_way(desktop):
    given = {"TERMINALS": desktop.scratch("loads", ROW, mw=[4.0, -3.0]), "SINK_POINT": SINK, "FLOW": "mw"}
    lines = desktop.run_by_hand("design_power", POWER, **given, SIGNED_FLOW=True)["layers"]["Lines"]
    drawn = desktop.ask("drawn_as", lines["id"], "by flow", "flow")
    assert drawn["-3.0"]["rules"][-1] == "Flow toward the sink"
    assert drawn["1.0"]["rules"][-1] == "Flow away from the sink"
    assert drawn["-3.0"]["width"] > drawn["1.0"]["width"]
    assert not any("Other" in one["rules"] for one in drawn.values())


def test_parallel_circuits_lie_side_by_side_and_lines_can_be_drawn_by_loading(desktop):
    given = {"TERMINALS": desktop.scratch("loads", ROW, mw=[7.0, 2.0]), "SINK_POINT": SINK, "FLOW": "mw"}
    lines = desktop.run_by_hand("design_power", POWER, **given, MAX_RUNS=2, MAX_FEEDERS="1")["layers"]["Lines"]
    drawn = desktop.ask("drawn_as", lines["id"], "by loading", "size")
    assert drawn["light"]["rules"] == ["Loaded up to 50%"] and drawn["light"]["offsets"] == [0]
    assert drawn["2 x light"]["rules"] == ["Loaded 80% to 100%"]
    left, right = drawn["2 x light"]["offsets"]
    assert right - left > drawn["2 x light"]["width"] and left == pytest.approx(-right)


def test_hydrogen_in_megawatts(desktop, sites, tmp_path):
    entries = {"FLOW_UNIT": "MW", "DIRECTION": "distribution", "FLUID": "hydrogen", "HEATING_VALUE": ["120", "MJ/kg"]}
    entries |= {"SINK_PRESSURE": ["30", "barg"], "TERMINAL_PRESSURE": ["20", "barg"]}
    entries["SIZES"] = [["thin", 100, 80, 0.05]]
    desktop.run_by_hand("design_gas", entries, **sites, FLOW="rate", OUTPUT=tmp_path / "h2.gpkg")
    assert gs.read_network(tmp_path / "h2.gpkg").summary["physics"]["kg_s_per_flow"] == pytest.approx(1 / 120)
