"""A price list's columns are read under their makers' names and units, or refused."""

import io
import re

import pandas as pd
import pytest

import geosteiner as gs
from geosteiner.formats.prices import read_price_list

PIPE = {"name": "A", "cost_per_km": 40_000, "diameter_mm": 100, "roughness_mm": 0.05}
CABLE = {"name": "A", "cost_per_km": 40_000, "r_ohm_per_km": 0.1, "x_ohm_per_km": 0.12, "max_current_a": 400}
WATER = {"kind": "liquid", "direction": "distribution", "flow_unit": "L/s", "density_kg_m3": 999}
WATER |= {"viscosity_pa_s": 1.14e-3, "sink_pressure": "40 m", "terminal_pressure": "20 m"}
POWER = {"kind": "electricity", "direction": "gathering", "flow_unit": "MW", "voltage": "20 kV"}


def read(row, without, cells):
    """A list of one size, with some `cells` in place of one column."""
    return read_price_list(pd.DataFrame([row | cells]).drop(columns=without, errors="ignore"), for_physics=True)


def design(cost, physics, flow=10, metres=3100, **changes):
    cost = pd.read_csv(io.StringIO(cost)) if "\n" in cost else cost
    site = gs.Sites(pd.DataFrame({"x": [metres], "y": [0], "q": [flow]}), assume_crs="local")
    return gs.design(site, (0, 0), flow="q", cost=cost, physics=physics | changes, effort="fast")


@pytest.mark.parametrize(
    ("row", "ours", "cells", "value"),
    [
        (PIPE, "max_pressure_barg", {"max_pressure_bar": 6}, 6),
        (PIPE, "max_pressure_barg", {"max_pressure_psig": 145}, 9.9974),
        (PIPE, "max_pressure_barg", {"MAOP (kPa)": 1600}, 16),
        (PIPE, "max_pressure_barg", {"Pressure rating [bar(a)]": 17}, 15.98675),
        (PIPE, "max_pressure_barg", {"PN": "PN 16"}, 16),
        (PIPE, "max_pressure_barg", {"rating_mpa": 1.6, "test_pressure_bar": 24}, 16),
        (PIPE, "diameter_mm", {"diameter_in": 6}, 152.4),
        (PIPE, "diameter_mm", {"Bore in mm": 90}, 90),
        (PIPE, "diameter_mm", {"ID (inches)": 4, "id": 7}, 101.6),
        (PIPE, "diameter_mm", {"Diameter (mm)": 125, "wall_mm": 11.4, "inner_diameter_mm": 102.2}, 102.2),
        (PIPE, "diameter_mm", {"OD_mm": 125, "wall_thickness_mm": 11.4}, 102.2),
        (PIPE, "diameter_mm", {"outer_diameter_mm": 110, "SDR": 11}, 90),
        (PIPE, "diameter_mm", {"outer_diameter_mm": 110, "Diameter mm": 90}, 90),
        (PIPE, "roughness_mm", {"roughness_m": 0.00026, "operating_temp": 20}, 0.26),
        (PIPE, "roughness_mm", {"k (µm)": 10}, 0.01),
        (PIPE, "material_per_km", {"material_cost_per_m": 12, "material": "PE"}, 12_000),
        (CABLE, "c_nf_per_km", {"c_uf_per_km": 0.17}, 170),
        (CABLE, "c_nf_per_km", {"Capacitance (µF/km)": 0.17, "outer_diameter_mm": 40}, 170),
        (CABLE, "c_nf_per_km", {"C pF/m": 170}, 170),
        (CABLE, "max_current_a", {"max_i_ka": 0.4, "short_circuit_ka": 20}, 400),
        (CABLE, "max_current_a", {"Ampacity (A)": 400}, 400),
        (CABLE, "r_ohm_per_km", {"R (Ω/1000 ft)": 0.03048, "r0_ohm_per_km": 0.5}, 0.1),
        (CABLE, "x_ohm_per_km", {"x_ohm_per_mile": 0.1609344}, 0.1),
        (CABLE, "max_voltage_kv", {"Voltage (kV)": "12/20"}, 20),
    ],
)
def test_a_column_is_converted(row, ours, cells, value):
    assert read(row, ours, cells).properties[ours] == pytest.approx([value], rel=1e-5)


@pytest.mark.parametrize(
    ("column", "price", "currency"),
    [
        ("cost_per_m", 40, None),
        ("Price (€/m)", 40, "EUR"),
        ("cost_per_m_eur", 40, "EUR"),
        ("cost_keur_per_km", 40, "EUR"),
        ("Cost (M USD/km)", 0.04, "USD"),
        ("$/ft", 12.192, None),
        ("price_per_100_ft", 1219.2, None),
        ("usd_per_mile", 64_373.76, "USD"),
    ],
)
def test_a_price_is_converted(column, price, currency):
    cost = read(PIPE, "cost_per_km", {column: price})
    assert (cost.sizes[0][2], cost.currency) == (pytest.approx(40_000), currency)


@pytest.mark.parametrize(
    ("row", "without", "cells", "cause"),
    [
        (PIPE, "", {"max_pressure": 6}, '"max_pressure" that is not understood'),
        (PIPE, "", {"max_presure_barg": 6}, '"max_presure_barg" that is not understood'),
        (PIPE, "", {"max_head_m": 60}, '"max_head_m" that is not understood'),
        (PIPE, "cost_per_km", {"pipe_cost_per_m": 4, "trench_eur_per_m": 9}, "Give the whole price"),
        (PIPE, "", {"Class": 300}, '"Class" that is not understood'),
        (PIPE, "", {"inner_diameter": 90}, '"inner_diameter" that is not understood'),
        (PIPE, "", {"wall_mm": 10}, "may be the bore or the outside"),
        (PIPE, "diameter_mm", {"od_mm": 110}, "only the outside diameter"),
        (PIPE, "", {"maop_barg": 6, "PN": 10}, "which differ"),
        (PIPE, "", {"max_pressure_barg": "#N/A"}, "not known"),
        (PIPE, "", {"capacity_lps": 5, "flow_unit": "m3/h"}, 'its "flow_unit" is m3/h'),
        (PIPE, "cost_per_km", {"usd_per_m": 4, "currency": "EUR"}, "both 'EUR' and 'USD'"),
        (CABLE, "", {"capacitance": 0.17}, '"capacitance" that is not understood'),
        (CABLE, "", {"b_us_per_km": 53}, '"b_us_per_km" that is not understood'),
    ],
)
def test_a_doubtful_column_is_refused(row, without, cells, cause):
    with pytest.raises(gs.InputError, match=re.escape(cause)):
        read(row, without, cells)


def test_a_frame_that_is_given_to_the_class_is_read_alike():
    assert gs.CatalogueCost(pd.DataFrame([CABLE | {"c_uf_per_km": 0.17}])).properties["c_nf_per_km"] == (170,)


def test_a_capacity_s_unit_is_the_list_s():
    cost = read_price_list(pd.DataFrame({"name": ["A"], "Capacity (MW)": [5], "cost_per_km": [1]}))
    assert (cost.flow_unit, cost.sizes[0][1]) == ("MW", 5)


def test_the_bore_and_the_rating_choose_the_pipe():
    head = "name,cost_per_km,diameter_mm,roughness_mm,"
    bores = design(f"{head}inner_diameter_mm\nPE125,50000,125,0.01,102.2\nPE160,60000,160,0.01,130.8", WATER)
    rated = design(f"{head}PN\nPN6,30000,147.6,0.01,6\nPN16,60000,130.8,0.01,16", WATER, sink_pressure="12 barg")
    assert bores.total_cost == rated.total_cost == pytest.approx(186_000)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("CI125,1,125,0.00026,16", '"roughness_mm" for "CI125" (0.00026)'),
        ("small,1,6,0.05,16\nlarge,2,12,0.05,16", '"diameter_mm" for "small" (6)'),
        ("12 in,1,12,0.05,16\n24 in,2,23.25,0.05,16", '"diameter_mm" for "12 in" (12)'),
        ("A,1,125,0.05,1600", '"max_pressure_barg" for "A" (1600)'),
        ("A,1,125,0.05,\nB,2,125,0.05,16", '"max_pressure_barg" for "A" (empty)'),
    ],
)
def test_a_figure_that_cannot_be_in_its_unit_is_refused(rows, cause):
    with pytest.raises(gs.InputError, match=re.escape(cause)):
        design(f"name,cost_per_km,diameter_mm,roughness_mm,max_pressure_barg\n{rows}", WATER)


def test_capacitance_is_never_silently_zero():
    def export_cable(column, small, large, metres=70_000):
        head = f"name,max_current_a,r_ohm_per_km,x_ohm_per_km,cost_per_km,{column}"
        rows = f"{head}\n630,700,0.04,0.12,900000,{small}\n1200,950,0.022,0.11,1300000,{large}"
        return design(rows, POWER, 250, metres, voltage="220 kV").total_cost

    assert export_cable("c_uf_per_km", 0.17, 0.22) == pytest.approx(91e6)
    assert export_cable("c_nf_per_km", 0, 0) == pytest.approx(63e6)
    assert export_cable("maker", "A", "B", metres=1000) == pytest.approx(0.9e6)
    for cells in (("c_nf_per_km", "", 220), ("c_nf_per_km", 0.17, 0.22), ("maker", "A", "B")):
        with pytest.raises(gs.InputError, match="c_nf_per_km"):
            export_cable(*cells)


@pytest.mark.parametrize(
    ("name", "voltage", "most"),
    [("cable-400v", "20 kV", 1), ("cable-20kv", "33 kV", 24), ("cable-36kv-mw", "132 kV", 36)],
)
def test_a_preset_refuses_a_higher_voltage(name, voltage, most):
    with pytest.raises(gs.InputError, match=f"The preset {name} rates .* for at most {most} kV"):
        design(f"preset:{name}", POWER, 3, voltage=voltage)


@pytest.mark.parametrize(("name", "barg"), [("water-pvc", 16), ("heat-steel", 30)])
def test_a_preset_refuses_a_higher_pressure(name, barg):
    with pytest.raises(gs.InfeasibleError):
        design(f"preset:{name}", WATER, sink_pressure=f"{barg} barg")


def test_the_36_kv_cables_are_named_by_the_area_that_has_their_resistance():
    cables = gs.presets["cable-36kv-mw"]
    areas = [float(name.removesuffix(" mm2")) for name, _, _ in cables.sizes]
    assert [30 / area for area in areas] == pytest.approx(cables.properties["r_ohm_per_km"], rel=0.04)


def test_a_size_is_named_with_any_kind_of_space():
    cost = read(PIPE, "", {"name": "PE\u00a0110"})
    assert cost.sizes[0][0] == "PE 110" and cost.size_named("2 x pe\u00a0110") == (0, 2, 0)
