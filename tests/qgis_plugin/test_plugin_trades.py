"""The dialogs for gas, liquid, power and wind, filled in by hand, and how their results look."""

import json

import geopandas as gpd
import pytest
import shapely

import geosteiner as gs

PIPES = [["thin", 100, 40, 0.05], ["thick", 300, 100, 0.05]]
CABLES = [["light", 100, 0.6, 0.1, 150, 190], ["heavy", 300, 0.1, 0.1, 400, 300]]


def test_a_gas_network_from_numbers_and_unit_lists_is_the_librarys(desktop, sites, tmp_path):
    entries = {"FLOW_UNIT": "MMscf/d", "DIRECTION": "gathering", "SIZES": PIPES}
    entries |= {"SINK_PRESSURE": ["250", "psig"], "TERMINAL_PRESSURE": ["40", "barg"]}
    outcome = desktop.run_by_hand("design_gas", entries, **sites, FLOW="rate", SPECIFIC_GRAVITY=0.65)
    prices = tmp_path / "pipes.csv"
    prices.write_text(
        "name,cost_per_km,diameter_mm,roughness_mm\n" + "\n".join(",".join(map(str, row)) for row in PIPES)
    )
    limits = {"sink_pressure": "250 psig", "terminal_pressure": "40 barg"}
    gas = gs.Gas(direction="gathering", flow_unit="MMscf/d", specific_gravity=0.65, **limits)
    network = gs.design(sites["TERMINALS"], sites["SINK"], flow="rate", cost=prices, physics=gas)
    assert outcome["results"]["TOTAL_COST"] == pytest.approx(network.total_cost)

    lines, nodes = outcome["layers"]["Lines"], outcome["layers"]["Nodes"]
    assert lines["legend"][:2] == ["thin", "thick"]
    assert len({(row["size"], row["symbol"]["colour"], row["symbol"]["width"]) for row in lines["rows"]}) == 2
    assert {"by flow", "by pressure"} <= set(lines["styles"])
    assert lines["shown"]["Length (m)"].replace(",", "") == f"{lines['rows'][0]['length_m']:.0f}"
    assert nodes["shown"]["Pressure (barg)"] == f"{nodes['rows'][0]['pressure_barg']:.2f}"
    assert list(filter(None, nodes["labels"])) == ["Añil", "B", "C", "plant"]
    assert all(row["symbol"] for row in nodes["rows"])
    assert sum(label.endswith(" barg") for label in nodes["legend"]) == 5


def test_a_liquids_limit_may_be_a_field_and_what_is_missing_is_named_as_in_the_dialog(desktop, sites):
    entries = {"FLOW_UNIT": "L/s", "DIRECTION": "distribution", "COST": "water-pvc", "SINK_PRESSURE": ["30", "m"]}
    given = {**sites, "FLOW": "rate", "DENSITY_KG_M3": 1000, "VISCOSITY_PA_S": 0.001}
    values = desktop.ask("by_hand", "design_liquid", given, entries)
    assert "needs “Pressure limit at the sites”" in desktop.refusal("design_liquid", **given, **values)
    outcome = desktop.run_by_hand("design_liquid", {"TERMINAL_PRESSURE": ["rate", "m"]}, **given, **values)
    limits = [row["limit_barg"] for row in outcome["layers"]["Nodes"]["rows"] if row["kind"] == "terminal"]
    assert limits == pytest.approx([0.0981, 0.1962, 0.3924], rel=1e-3)


def test_a_liquid_keeps_its_default_limits_when_adapted_and_may_leave_the_ground(desktop, sites, tmp_path):
    entries = {"FLOW_UNIT": "L/s", "DIRECTION": "distribution", "COST": "water-pvc", "SINK_PRESSURE": ["30", "m"]}
    saved, adapted = tmp_path / "network.gpkg", tmp_path / "adapted.gpkg"
    given = {**sites, "FLOW": "rate", "DENSITY_KG_M3": 1000, "VISCOSITY_PA_S": 0.001, "FOLLOW_GROUND": "false"}
    desktop.run_by_hand("design_liquid", {**entries, "TERMINAL_PRESSURE": ["10", "m"]}, **given, OUTPUT=saved)
    tighter = {"PHYSICS": {"Pressure limit at the terminals": ["20", "m"]}}
    desktop.run_by_hand("adapt", tighter, NETWORK=saved, OUTPUT=adapted)
    options = gs.read_network(adapted).summary["options"]
    assert (options["follow_ground"], options["physics"]["max_velocity"]) == (False, "erosional")


def test_a_power_network_is_adapted_evaluated_and_swept_with_its_voltage(desktop, sites, tmp_path):
    saved, given = tmp_path / "network.gpkg", {**sites, "FLOW": "rate"}
    entries = {"FLOW_UNIT": "MW", "DIRECTION": "distribution", "VOLTAGE": ["20", "kV"], "SIZES": CABLES}
    design = desktop.run_by_hand("design_power", {**entries, "MAX_VOLTAGE_CHANGE": ["5", "%"]}, **given, OUTPUT=saved)
    assert 0.95 <= min(row["voltage_pu"] for row in design["layers"]["Nodes"]["rows"]) < 0.995
    assert set(gpd.read_file(saved, layer="lines")["c_nf_per_km"]) <= {190, 300}

    tighter = {"PHYSICS": {"Greatest voltage drop or rise": ["0.3", "%"]}}  # the rest of the form is as it was saved
    adapted = desktop.run_by_hand("adapt", tighter, NETWORK=saved)
    assert min(row["voltage_pu"] for row in adapted["layers"]["Nodes"]["rows"]) >= 0.997
    assert adapted["results"]["COST_CHANGE"] > 0

    drawing = {"DRAWING": design["layers"]["Lines"]["id"], "AGAINST": saved, "SIZE_FIELD": "size"}
    checked = desktop.run_by_hand("evaluate", tighter, **drawing)
    assert checked["results"]["VALID"] is False
    assert checked["results"]["COST_CHANGE"] == pytest.approx(0, abs=1e-6)
    assert checked["layers"]["Problems"]["labels"][0] == "P1"
    assert max(row["flow_lost"] for row in checked["layers"]["More results/Outages"]["rows"]) >= 4

    form = {"What the lines carry": "Electricity", "Direction of flow": "distribution", "Unit of the flows": "MW"}
    entries = {
        "PHYSICS": {**form, "Voltage": ["20", "kV"]},
        "SIZES": [[*row[:2], "", "", "", *row[2:]] for row in CABLES],
    }
    entries["VARY"] = [{"Option": "Greatest voltage drop or rise", "Values": "5%, 0.3%"}]
    loose, tight = desktop.run_by_hand("sweep", entries, **given, WORKERS=1)["layers"]["Results"]["rows"]
    assert tight["total_cost"] > loose["total_cost"] == pytest.approx(design["results"]["TOTAL_COST"])


def test_wind_farm_cables_keep_to_the_border_the_feeders_and_the_largest_cable(desktop, tmp_path):
    """The border is an L, with a turbine on its edge, in another CRS."""
    places = [(0, 0), (1000, 0), (2000, 0), (2000, 1000), (2000, 2000), (2200, 2000)]
    substation, *turbines = (shapely.Point(500_000 + x, 4_000_000 + y) for x, y in places)
    border = shapely.box(499_800, 3_999_800, 502_200, 4_002_200) - shapely.box(499_000, 4_000_200, 501_800, 4_003_000)
    gpd.GeoDataFrame(geometry=[border], crs=32617).to_crs(4326).to_file(tmp_path / "border.gpkg", VERSION="1.2")
    given = {"TERMINALS": desktop.scratch("turbines", turbines), "SINK": desktop.scratch("substation", [substation])}
    given["BORDER"] = tmp_path / "border.gpkg"
    cables = {"SIZES": [["small", 100, 1], ["large", 150, 3]]}
    outcome = desktop.run_by_hand("design_wind", {**cables, "MAX_FEEDERS": "2"}, **given, OUTPUT=tmp_path / "farm.gpkg")
    lines = gpd.read_file(tmp_path / "farm.gpkg", layer="lines")
    assert lines.within(border.buffer(0.5)).all()
    assert (len(lines), lines.flow.max()) == (5, 3)
    assert "by feeder" in outcome["layers"]["Lines"]["styles"]
    (sink,) = outcome["layers"]["More results/Sinks"]["rows"]
    assert (sink["feeders"], sink["load"]) == (2, 5)
    assert outcome["results"]["SINKS"] == f"{tmp_path / 'farm.gpkg'}|layername=sinks"
    options = json.loads(gpd.read_file(tmp_path / "farm.gpkg", layer="summary").options[0])
    assert (options["junctions"], options["no_crossing"], options["max_runs"]) == ("sites", True, 1)
    assert desktop.run("adapt", NETWORK=tmp_path / "farm.gpkg")["results"]["COST_CHANGE"] == pytest.approx(0, abs=1e-6)
    values = desktop.ask("by_hand", "design_wind", given, {**cables, "MAX_FEEDERS": "1"})
    assert "“Most feeders at a substation”" in desktop.refusal("design_wind", **given, **values)
