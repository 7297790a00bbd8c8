"""A unit that a field's name states is honoured, and one that conflicts with an option is refused."""

from pathlib import Path

import geopandas as gpd
import openpyxl
import pytest
import shapely
from samples import SINK, UTM, XY, refusal, study, wells

import geosteiner as gs
from geosteiner.formats.text import decode
from geosteiner.model import units
from geosteiner.model.unit_names import FLOWS, parse_unit, split_name

POWER = {"kind": "electricity", "direction": "gathering", "flow_unit": "kW", "voltage": "20 kV"}
WATER = {"kind": "liquid", "direction": "distribution", "flow_unit": "L/s", "density_kg_m3": 999}
WATER |= {"viscosity_pa_s": 1.14e-3, "sink_pressure": "3 m", "terminal_pressure": "20 m"}
CABLES = {"cost": "preset:cable-20kv", "physics": POWER}
PIPES = {"cost": "preset:water-pvc", "physics": WATER}


def plant(**fields):
    return gpd.GeoDataFrame({name: [one] for name, one in fields.items()}, geometry=[shapely.Point(SINK[:2])], crs=UTM)


def test_every_unit_of_flow_is_known_by_name_with_the_same_size():
    sizes = units.MASS_FLOWS | units.VOLUME_FLOWS | units.POWERS | units.APPARENT_POWERS | units.CURRENTS
    sizes |= {name: volume * 288.15 / kelvins for name, (volume, kelvins) in units.STANDARD_FLOWS.items()}
    assert {name: parse_unit(name, FLOWS).scale for name in units.FLOW_UNITS} == pytest.approx(sizes)


@pytest.mark.parametrize("name", ["flow", "gas_rate", "demand_2030", "q_th", "peak", "homes", "total_load", "last_day"])
def test_a_plain_name_states_no_unit(name):
    assert split_name(name, FLOWS)[1] is None


@pytest.mark.parametrize("field", ["output_mw", "Output (MW)", "MW", "peakMW", "mwp_2030"])
def test_flows_in_another_unit_are_refused_until_they_are_scaled(field):
    sites, options = wells(**{field: [1, 2, 3]}), {"flow": field, **CABLES}
    for scale in (None, 1, 1.2):
        message = refusal(sites, flow_scale=scale, **options)
        assert f'"{field}"' in message and "flow_unit to MW" in message and "to 1000" in message
    assert study(sites, flow_scale=1200, **options).flows.tolist() == [1200, 2400, 3600]


def test_flows_are_checked_against_prices_and_by_a_column_of_units():
    assert "are in kW" in refusal(wells(load_kw=[1, 2, 3]), flow="load_kw", cost="preset:cable-36kv-mw")
    assert "are in m3/h" in refusal(wells(q_m3h=[1, 2, 3]), flow="q_m3h", **PIPES)
    assert "are in MW" in refusal(wells(unit="MW"), flow="rate", **CABLES)
    assert "both MW and kW" in refusal(wells(rate_unit=["MW", "kW", "MW"]), flow="rate", **CABLES)
    assert study(wells(load_a=[1, 2, 3]), flow="load_a", **CABLES).flows.tolist() == [1, 2, 3]


def test_the_fields_of_sinks_are_converted():
    sink = plant(room_mw=5, capex_keur=20, tariff_per_mw=3000, capex_musd=1)
    options = {"sink_capacity": "room_mw", "sink_cost": "capex_keur", "sink_cost_per_flow": "tariff_per_mw"}
    found = study(wells(load_kw=[1, 2, 3]), sink, flow="load_kw", cost="linear:1,0", **options).capacities
    assert (found.capacity[0], found.cost[0], found.cost_per_flow[0]) == (5000, 20_000, 3)
    assert "the prices are in EUR" in refusal(sink=sink, flow="rate", sink_cost="capex_musd", **CABLES)
    assert "the flows are in L/s" in refusal(sink=sink, flow="rate", sink_capacity="room_mw", **PIPES)


def test_an_existing_line_s_fields_are_converted():
    line = plant(spare_kw=2500, tie_in_kusd=4).set_geometry([shapely.LineString([XY[0], SINK[:2]])], crs=UTM)
    built = gs.Existing(line, spare_capacity="spare_kw", tie_in_cost="tie_in_kusd")
    found = study(flow="rate", cost="preset:cable-36kv-mw", existing=built).existing
    assert found[["spare_capacity", "tie_in_cost"]].to_numpy().tolist() == [[2.5, 4000]]


def test_limits_and_pressures_heed_their_units():
    assert study(wells(reach_km=[2, "3", "4000 m"]), max_path_length_field="reach_km").limits.tolist() == [
        2e3,
        3e3,
        4e3,
    ]
    assert study(wells(reach_mi=[1, 2, None]), max_path_length_field="reach_mi").limits[1] == pytest.approx(3218.688)
    needs = {**PIPES, "physics": WATER | {"terminal_pressure": "need_psi barg"}}
    assert "that field is in psi" in refusal(wells(need_psi=[30, 30, 30]), flow="rate", **needs)


def test_heights_in_feet_are_converted_and_unused_heights_are_refused():
    sites, tank = wells(elev_ft=[900, 900, 950]), plant(elev_ft=1000)
    heights = study(sites, tank, flow="rate", elevation_field="elev_ft", **PIPES).heights
    assert [*heights.terminals, *heights.sinks] == pytest.approx([274.32, 274.32, 289.56, 304.8])
    assert 'heights in "elev_ft"' in refusal(sites, tank, flow="rate", **PIPES)
    assert study(wells(elevation=[5, 5, 5]), flow="rate", **PIPES).heights is None


@pytest.mark.parametrize("cell", ["#N/A", "N/A", "=VLOOKUP(1,A:B,2)"])
@pytest.mark.parametrize("option", ["sink_capacity", "sink_cost", "max_feeders"])
def test_a_failed_look_up_is_not_the_lack_of_a_limit(cell, option):
    book = openpyxl.Workbook()
    for row in (["name", "x", "y", "epsg", "room"], ["A", *SINK, cell], ["B", *SINK, 100]):
        book.active.append(row)
    book.save("plants.xlsx")
    assert 'not known in "room": "A"' in refusal(sink="plants.xlsx", **{option: "room"})


@pytest.mark.parametrize(("given", "read"), [("LPS", "L/s"), ("CMH", "m3/h"), ("l/h", "L/h"), ("MLD", "ML/d")])
def test_other_spellings_of_a_flow_unit_are_read(given, read):
    assert (
        gs.Liquid(**{key: one for key, one in WATER.items() if key != "kind"} | {"flow_unit": given}).flow_unit == read
    )


def test_a_flow_unit_is_suggested_by_its_dimension():
    assert 'give "L/d" and a flow_scale (--flow-scale) of 3.78541' in refusal(physics=WATER | {"flow_unit": "gpd"})
    assert "Did you mean" not in refusal(physics=WATER | {"flow_unit": "mL/d"})


def test_a_file_in_no_known_format_is_told_the_formats():
    Path("farm.yaml").write_text("layouts:\n  - coordinates:\n      x: [1000.0]\n      y: [0.0]\n")
    assert "Give a CSV or .xlsx with the columns x and y" in refusal("farm.yaml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("text", ["a\tb\nÄÖ,957501,1\n", "a\tb\n€,172757,0.9\n°,132466,0.6\nm³,2,0.1\n", "x,y\n1,2\n"])
def test_a_short_table_is_decoded(text, encoding):
    assert decode(text.encode(encoding), "a.csv") == (text, ())


def test_a_shapefile_that_is_not_in_its_declared_encoding_gets_the_warning_of_a_table():
    wells().assign(name=["Москва", "b", "c"]).to_file("w.shp", encoding="cp1251")
    Path("w.cpg").write_text("UTF-8")
    assert "read as Windows-1252" in study("w.shp").warnings[0]


@pytest.mark.parametrize("padding", [b"", b" "])
def test_a_stray_nul_does_not_turn_a_table_into_utf_16(padding):
    with pytest.raises(gs.InputError, match="not a text file"):
        decode(b"name,easting,northing\nPad\x007,500000,4000000\nPad 8,500100,4000100\n" + padding, "a.csv")
