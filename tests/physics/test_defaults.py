"""With no limit given, a design is one that can be built and run, or there is none."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from fields import drawn, placed, wells
from studies import CABLES, GAS, MAINS, PIPES, POWER, WATER, relief

import geosteiner as gs
from geosteiner.cli.results import _summary

SINK = placed([(0, 0)])
CO2 = {
    "kind": "liquid", "direction": "gathering", "flow_unit": "kg/s", "fluid": "co2", "sink_pressure": "90 barg",
    "terminal_pressure": "150 barg",
}  # fmt: skip


def one_line(metres, flow, cost, physics, **options):
    site = placed([(metres, 0)], q=[flow])
    return gs.design(site, SINK, flow="q", cost=gs.CatalogueCost(cost), physics=physics, effort="fast", **options)


def one_drawn(metres, flow, cost, physics, **options):
    line, site = drawn([(metres, 0), (0, 0)]), placed([(metres, 0)], q=[flow])
    return gs.evaluate(line, site, SINK, flow="q", cost=gs.CatalogueCost(cost), physics=physics, **options)


def test_the_voltage_changes_by_a_tenth_at_most():
    unlimited = {key: value for key, value in POWER.items() if key != "max_voltage_change"}
    network = one_line(30_000, 4, CABLES, unlimited)
    physics = network.summary["physics"]
    assert 0.9 <= physics["least_voltage_pu"] == physics["worst"]["value"] == network.nodes["voltage_pu"].min()
    assert network.summary["options"]["physics"]["max_voltage_change"] == "10%"
    assert f"{physics['least_voltage_pu'] - 1:+.1%}) at node 1" in "\n".join(_summary(network))
    loose = one_line(30_000, 4, CABLES, unlimited | {"max_voltage_change": "30%"})
    assert loose.nodes["voltage_pu"].min() < 0.9
    assert loose.total_cost < network.total_cost


@pytest.mark.parametrize(
    ("physics", "flow", "density"),
    [
        (GAS | {"sink_pressure": "2 barg", "terminal_pressure": "70 barg"}, 15, 2.03),
        (GAS | {"direction": "distribution", "sink_pressure": "3 barg", "terminal_pressure": "0.1 barg"}, 4, None),
        (WATER | {"sink_pressure": "600 m"}, 30, 1000),
    ],
)
def test_the_velocity_is_at_most_the_erosional(physics, flow, density):
    network = one_line(20, flow, PIPES, physics)
    line = network.lines.iloc[0]
    density = density or 0.67 * (line["least_barg"] + 1.013)
    assert line["utilisation"] == pytest.approx(line["velocity_m_s"] * density**0.5 / 122, rel=0.02)
    assert 0.4 < line["utilisation"] <= 1
    assert network.summary["options"]["physics"]["max_velocity"] == "erosional"
    smaller = one_drawn(20, flow, PIPES[PIPES["diameter_mm"] < line["diameter_mm"]], physics)
    assert "velocity" in set(smaller.tables["problems"]["kind"])
    assert not any("velocity" in sentence for sentence in smaller.summary["physics"]["checked"])


def test_gas_is_gathered_by_as_few_feeders_as_its_velocity_allows():
    physics = GAS | {"sink_pressure": "1 barg", "terminal_pressure": "60 barg"}
    network = gs.design(wells(25, 0, 3000), SINK, flow="q", flow_scale=0.7, cost=PIPES, physics=physics, effort="fast")
    assert (network.lines["to_node"] == 26).sum() == 3  # the largest pipe takes 40 t/h at the sink, and there are 100


def test_no_limit_allows_sonic_flow():
    physics = GAS | {"sink_pressure": "2 barg", "terminal_pressure": "70 barg", "max_velocity": "5000 m/s"}
    assert 122 < one_line(200, 15, PIPES, physics).lines["velocity_m_s"].max() < 390
    with pytest.raises(gs.InfeasibleError, match="speed of sound"):
        one_line(200, 15, PIPES[:2], physics)


@pytest.fixture
def ridge(tmp_path):
    """A ridge 540 m high, across the whole model and 8 km from the sink."""
    return relief(tmp_path / "ridge.tif", lambda x, y: 540 * np.exp(-(((x - 8000) / 600) ** 2)) + 0 * y)


def test_dense_co2_stays_liquid_at_rest(ridge):
    network = one_line(10_000, 20, PIPES, CO2, elevation=ridge)
    physics, profile = network.summary["physics"], network.tables["profile"]
    worst = physics["worst"]
    assert (worst["rule"], worst["at_rest"], worst["line_id"], worst["node_id"]) == ("boiling", True, 1, None)
    assert worst["x"] == pytest.approx(508_000, abs=100)
    assert worst["value"] == physics["least_pressure_barg"] == profile["at_rest_barg"].min() >= worst["limit"]
    assert physics["least_margin"] == pytest.approx(0, abs=1e-4)
    assert [notice["code"] for notice in network.summary["notices"]] == ["sink_valve"]

    # The valve does what a higher pressure at the sink would.
    held = CO2 | {"sink_pressure": f"{90.001 + network.lines['valve_bar'].item()} barg"}
    without = one_line(10_000, 20, PIPES, held, elevation=ridge)
    assert (without.total_cost, "valve_bar" in without.lines) == (network.total_cost, False)
    in_flow = one_drawn(10_000, 20, PIPES, CO2 | {"check_at_rest": False}, elevation=ridge)
    assert (in_flow.summary["valid"], "valve_bar" in in_flow.lines) == (True, False)


def falling(physics, cost, top, bottom):
    """Water that runs 8 km from a height of `top` to one of `bottom`."""
    far, near = (top, bottom) if physics["direction"] == "gathering" else (bottom, top)
    site, sink = placed([(8000, 0)], q=[20], z=[far]), placed([(0, 0)], z=[near])
    return gs.design(site, sink, flow="q", cost=gs.CatalogueCost(cost), physics=physics, elevation_field="z")


def test_a_fall_is_refused_with_the_class_that_holds_it_at_rest():
    physics = WATER | {"sink_pressure": "3 m"}
    with pytest.raises(gs.InfeasibleError, match=r'at rest.*break tank.*"max_pressure_barg" of 29') as error:
        falling(physics, PIPES.assign(max_pressure_barg=16), 600, 310)
    assert "max_runs" not in str(error.value)
    with pytest.raises(gs.InfeasibleError, match=r"at rest.*raise max_pressure"):
        falling(physics | {"max_pressure": "16 barg"}, PIPES, 600, 310)
    network = falling(physics, PIPES.assign(max_pressure_barg=29), 600, 310)
    assert network.nodes["at_rest_barg"][0] == pytest.approx(293 * 0.0980665, abs=0.05)
    assert network.summary["physics"]["greatest_pressure_barg"] == network.lines["greatest_barg"][0]
    assert network.summary["physics"]["worst"]["at_rest"]
    assert network.nodes["margin"][0] == pytest.approx(network.summary["physics"]["least_margin"])


def test_a_gravity_main_holds_its_fall_when_it_is_shut_at_the_sink():
    physics = WATER | {"direction": "gathering", "sink_pressure": "2 m", "terminal_pressure": "150 m"}
    classes = pd.concat([PIPES.assign(max_pressure_barg=16), PIPES.assign(max_pressure_barg=25)], ignore_index=True)
    classes["name"] += " PN" + classes["max_pressure_barg"].astype(str)
    classes["cost_per_km"] *= classes["max_pressure_barg"] / 16
    network = falling(physics, classes, 500, 300)
    assert network.summary["physics"]["greatest_pressure_at_rest_barg"] == pytest.approx(19.6, abs=0.05)
    assert network.lines["size"].tolist() == ["D110 PN25"]
    assert falling(physics | {"check_at_rest": False}, classes, 500, 300).lines["size"].tolist() == ["D110 PN16"]


def test_a_low_sink_serves_what_a_high_one_would_burst():
    site, sinks = placed([(0, 0)], q=[5], z=[0]), placed([(9000, 0), (-1000, 0)], z=[300, 20])
    cost = gs.CatalogueCost(PIPES.assign(max_pressure_barg=10))
    network = gs.design(site, sinks, flow="q", cost=cost, physics=WATER, elevation_field="z")
    assert network.lines["length_m"].tolist() == pytest.approx([1000])


def test_a_liquid_is_not_led_over_a_long_void(tmp_path):
    wall = relief(tmp_path / "wall.tif", lambda x, y: np.where(abs(x - 2000) < 500, np.nan, 100) + 0 * y)
    with pytest.raises(gs.InfeasibleError, match=r"(?s)has no data for 1.\d* km.*max_void"):
        one_line(4000, 5, MAINS, WATER, elevation=wall)
    network = one_line(4000, 5, MAINS, WATER | {"max_void": "2km"}, elevation=wall)
    assert "where it has no data and nothing is checked" in network.summary["physics"]["checked"][-1]
    assert "nothing is checked" in one_line(4000, 1, PIPES, GAS, elevation=wall).summary["physics"]["checked"][-1]


def test_a_void_counts_whole_across_nodes(tmp_path):
    wall = relief(tmp_path / "wall.tif", lambda x, y: np.where(abs(x - 2000) < 500, np.nan, 100) + 0 * y)
    stops = [4000, 2400, 2200, 2000, 1800, 1600, 0]
    lines = drawn(*([(a, 0), (b, 0)] for a, b in pairwise(stops)), size=["D160", "D225"] * 3)
    study = {"flow": "q", "cost": gs.CatalogueCost(MAINS), "physics": WATER | {"max_void": "700m"}, "elevation": wall}
    network = gs.evaluate(lines, placed([(4000, 0)], q=[5]), SINK, size_field="size", **study)
    assert len(network.lines) == 6
    assert network.tables["problems"]["kind"].tolist() == ["void"]


def test_a_liquid_goes_round_a_void(tmp_path):
    lake = relief(tmp_path / "lake.tif", lambda x, y: np.where(np.hypot(x - 2000, y) < 600, np.nan, 100))
    network = one_line(4000, 5, MAINS, WATER, elevation=lake)
    assert 4100 < network.summary["total_length_m"] < 4600
    assert "every line" in network.summary["physics"]["checked"][-1]


@pytest.mark.parametrize("liquid", [{"density_kg_m3": 920, "viscosity_pa_s": 0.3}, {"viscosity_pa_s": 0.02}])
def test_hazen_williams_is_for_water(liquid):
    with pytest.raises(gs.InputError, match="water only"):
        one_drawn(1000, 5, MAINS, WATER | liquid)


def test_loads_are_not_gathered():
    with pytest.raises(gs.InputError, match=r'negative flow.*"distribution"'):
        one_line(9000, -6, CABLES, POWER | {"direction": "gathering"})
    assert one_line(9000, -2, CABLES, POWER).nodes["voltage_pu"][0] < 1


def test_a_standard_volume_of_steam_is_that_of_the_ideal_gas():
    steam = GAS | {"fluid": "water", "temperature": "250 C", "flow_unit": "Sm3/s"}
    assert one_drawn(1000, 0.1, PIPES, steam).summary["physics"]["kg_s_per_flow"] == pytest.approx(0.762, abs=0.001)


def test_a_fluid_is_found_however_it_is_spelled_and_may_need_its_viscosity():
    assert one_drawn(1000, 1, PIPES, GAS | {"fluid": "n-butane", "temperature": "130 C"}).summary["valid"]
    with pytest.raises(gs.InputError, match=r"no viscosity.*viscosity_pa_s"):
        one_drawn(1000, 1, PIPES, GAS | {"fluid": "carbon monoxide"})
    physics = one_drawn(1000, 1, PIPES, GAS | {"fluid": "carbon monoxide", "viscosity_pa_s": 1.7e-5}).summary["physics"]
    assert (physics["viscosity_pa_s"], physics["density_kg_m3"]) == pytest.approx((1.7e-5, 12.9), rel=0.01)


def test_a_heavy_gas_at_high_pressure_needs_its_composition():
    from CoolProp.CoolProp import PropsSI

    heavy = GAS | {"fluid": None, "specific_gravity": 0.94, "sink_pressure": "40 bara", "terminal_pressure": "70 bara"}
    with pytest.raises(gs.InputError, match="co2_share"):
        one_drawn(1000, 1, PIPES, heavy)
    for bara, density in one_drawn(1000, 1, PIPES, heavy | {"co2_share": "40%"}).summary["physics"]["densities"]:
        assert density == pytest.approx(PropsSI("D", "P", bara * 1e5, "T", 288.15, "Methane[0.6]&CO2[0.4]"), rel=0.03)
