"""Pumps, valves and heat, filled in by hand."""

import json

import geopandas as gpd
import pytest

import geosteiner as gs

PIPES = [["thin", 100, 40, 0.05], ["thick", 300, 100, 0.05]]
WATER = {"FLOW_UNIT": "L/s", "DIRECTION": "distribution", "SIZES": PIPES}
WATER |= {"SINK_PRESSURE": ["5", "m"], "TERMINAL_PRESSURE": ["20", "m"], "MAX_PRESSURE": ["60", "m"]}
LIQUID = {"FLOW": "rate", "DENSITY_KG_M3": 1000, "VISCOSITY_PA_S": 0.001}


def test_pumps_are_placed_from_plain_fields_and_kept_when_one_field_changes(desktop, sites, tmp_path):
    saved, adapted = tmp_path / "network.gpkg", tmp_path / "adapted.gpkg"
    values = desktop.ask("by_hand", "design_liquid", {**sites, **LIQUID}, WATER)
    assert "“Pumps or compressors”" in desktop.refusal("design_liquid", **sites, **LIQUID, **values)
    pumps = {"BOOSTER_COST": 500, "BOOSTER_COST_PER_KW": 20}
    outcome = desktop.run_by_hand(
        "design_liquid", {"BOOSTER_EFFICIENCY": ["60", "%"]}, **pumps, **sites, **LIQUID, **values, OUTPUT=saved
    )
    assert gs.read_network(saved).summary["options"]["boosters"] == {"cost": 500, "cost_per_kw": 20, "efficiency": 0.6}
    boosters = outcome["layers"]["More results/Boosters"]
    assert boosters["legend"] == ["Booster"] and "Power (kW)" in boosters["shown"]
    assert outcome["results"]["BOOSTERS"] == f"{saved}|layername=boosters"
    drawn = {row["kind"]: row["symbol"]["colour"] for row in outcome["layers"]["Nodes"]["rows"]}
    assert drawn["booster"] == boosters["rows"][0]["symbol"]["colour"]

    desktop.run("adapt", BOOSTER_COST_PER_KW=30, NETWORK=saved, OUTPUT=adapted)
    assert gs.read_network(adapted).summary["options"]["boosters"] == {
        "cost": 500,
        "cost_per_kw": 30,
        "efficiency": 0.6,
    }

    nodes = gpd.read_file(saved, layer="nodes")
    middle = gpd.read_file(saved, layer="lines").geometry[0].interpolate(0.5, normalized=True)
    more = gpd.GeoSeries([*nodes.geometry[nodes["kind"] == "booster"], middle], crs=nodes.crs)
    gpd.GeoDataFrame({"kind": "booster"}, more.index, geometry=more).to_file(tmp_path / "pumps.gpkg", VERSION="1.2")
    drawing = {"DRAWING": outcome["layers"]["Lines"]["id"], "AGAINST": saved}
    for given, count in (({}, len(more) - 1), ({"STATIONS": tmp_path / "pumps.gpkg"}, len(more))):
        assert len(desktop.run("evaluate", **drawing, **given)["layers"]["More results/Boosters"]["rows"]) == count
    assert "Clear one" in desktop.refusal("evaluate", **drawing, STATIONS=tmp_path / "pumps.gpkg", STATIONS_ANEW=True)
    more_pumps = tmp_path / "more.gpkg"
    desktop.run("evaluate", **drawing, STATIONS=tmp_path / "pumps.gpkg", OUTPUT=more_pumps)
    anew = desktop.run("evaluate", DRAWING=drawing["DRAWING"], AGAINST=more_pumps, STATIONS_ANEW=True)
    assert len(anew["layers"]["More results/Boosters"]["rows"]) == len(more) - 1


def test_a_pump_that_is_moved_in_the_nodes_stays_there(desktop, sites):
    given = {"TERMINALS": sites["TERMINALS"], "SINK": sites["SINK"], "WHERE": "name = 'C'", "BOOSTER_COST": 500}
    nodes = desktop.run_by_hand("design_liquid", WATER, **given, **LIQUID)["layers"]["Nodes"]["id"]
    move = f"layer = QgsProject.instance().mapLayer({nodes!r}); layer.startEditing()\n"
    move += "(pump,) = layer.getFeatures(\"kind = 'booster'\")\n"
    desktop.ask("execute", move + "layer.changeGeometry(pump.id(), QgsGeometry.fromWkt('POINT (500123 4000000)'))")
    for _ in range(2):
        pumps = desktop.ask("press_reprice")["layers"]["More results/Boosters"]["id"]
        place = f"answer = next(QgsProject.instance().mapLayer({pumps!r}).getFeatures()).geometry().asPoint().x()"
        assert desktop.ask("execute", place) == pytest.approx(500_123, abs=0.01)


def test_a_sweep_varies_one_field_of_the_boosters(desktop, sites):
    physics = {"kind": "liquid", "direction": "distribution", "flow_unit": "L/s", "density_kg_m3": 1000}
    physics |= {"viscosity_pa_s": 0.001, "sink_pressure": "5 m", "terminal_pressure": "20 m"}
    given = {**sites, "FLOW": "rate", "COST": "preset:water-pvc", "PHYSICS": json.dumps(physics), "WORKERS": 1}
    varied = {"VARY": [{"Option": "Pumps or compressors: cost of each", "Values": "5000, 5200"}]}
    cheap, dear = desktop.run_by_hand("sweep", varied, **given, BOOSTER_COST=1)["layers"]["Results"]["rows"]
    assert dear["total_cost"] - cheap["total_cost"] == pytest.approx(200)


def test_the_fields_of_boosters_make_one_flag_and_need_a_cost(desktop):
    fields = {"BOOSTER_COST": 0, "BOOSTER_MAX_RATIO": 2.5}
    _, flag = desktop.ask("command_line", "design", {"STUDY": "/study.toml", **fields})
    assert json.loads(flag.removeprefix("--boosters=")) == {"cost": "0.0", "max_ratio": "2.5"}
    assert "needs “Pumps or compressors: cost of each”" in desktop.refusal(
        "design", STUDY="/study.toml", BOOSTER_MAX_RATIO=2
    )


def test_a_heat_network_is_the_librarys_and_is_adapted_in_its_own_form(desktop, sites, tmp_path):
    saved, sizes = tmp_path / "network.gpkg", [[*row, 0.3] for row in PIPES]
    entries = {"SUPPLY_TEMPERATURE": ["80", "C"], "RETURN_TEMPERATURE": ["50", "C"], "SINK_PRESSURE": ["4", "bar"]}
    entries |= {"MAX_GRADIENT": ["250", "Pa/m"], "SIZES": sizes}
    outcome = desktop.run_by_hand(
        "design_heat", entries, **sites, FLOW="rate", FLOW_SCALE=30, LOSS_COST=2, OUTPUT=saved
    )
    prices = tmp_path / "pipes.csv"
    rows = [["name,cost_per_km,diameter_mm,roughness_mm,heat_loss_w_per_m_k"], *sizes]
    prices.write_text("\n".join(",".join(map(str, row)) for row in rows))
    heat = gs.Heat("80 C", "50 C", sink_pressure="4 bar", max_gradient="250 Pa/m", loss_cost=2)
    network = gs.design(sites["TERMINALS"], sites["SINK"], flow="rate", flow_scale=30, cost=prices, physics=heat)
    assert outcome["results"]["TOTAL_COST"] == pytest.approx(network.total_cost)
    assert "Heat loss (kW)" in outcome["layers"]["Lines"]["shown"]
    assert "Pressure difference (bar)" in outcome["layers"]["Nodes"]["shown"]
    assert not any("barg" in label for label in outcome["layers"]["Nodes"]["legend"])

    desktop.run_by_hand(
        "adapt", {"PHYSICS": {"Return temperature": ["40", "C"]}}, NETWORK=saved, OUTPUT=tmp_path / "new.gpkg"
    )
    physics = gs.read_network(tmp_path / "new.gpkg").summary["physics"]["options"]
    assert physics == network.summary["physics"]["options"] | {"return_temperature": "40 C"}
