"""Units, and one line against closed forms."""

import math

import numpy as np
import pytest
from fields import drawn, placed
from studies import CABLES, GAS, MAINS, PIPES, POWER, WATER, relief

import geosteiner as gs
from geosteiner.model.physics import read_physics

LINE = [(5000, 0), (0, 0)]


def one_line(physics, sizes, size, flow, **options):
    terminal, sink = placed([LINE[0]], q=[flow], z=[options.pop("climb", 0)]), placed([LINE[1]], z=[0])
    options = {"elevation_field": "z"} | options
    return gs.evaluate(
        drawn(LINE, size=[size]), terminal, sink, flow="q", cost=sizes, physics=physics, size_field="size", **options
    )


@pytest.mark.parametrize(("direction", "sign"), [("gathering", 1), ("distribution", -1)])
def test_hazen_williams_with_a_climb_and_two_runs(direction, sign):
    network = one_line(WATER | {"direction": direction}, MAINS, "2 x D160", 30, climb=12, max_runs=2)
    lost = 10.667 * 5000 * (0.015 / 130) ** 1.852 / 0.16**4.871
    assert network.nodes["pressure_barg"][0] == pytest.approx((60 - 12 + sign * lost) * 0.0980665)
    assert network.lines["velocity_m_s"][0] == pytest.approx(0.015 / (math.pi * 0.08**2))
    assert network.total_cost == pytest.approx(2 * 5 * MAINS["cost_per_km"][3])


def test_a_viscous_liquid_flows_by_poiseuilles_law():
    network = one_line(WATER | {"viscosity_pa_s": 0.1}, PIPES, "D160", 5)
    assert network.lines["drop_bar"][0] == pytest.approx(128 * 0.1 * 5000 * 0.005 / (math.pi * 0.16**4) / 1e5)


@pytest.mark.parametrize(
    ("fluid", "kind", "start", "flow"),
    [("Methane", "gas", 60, 9.0), ("Hydrogen", "gas", 60, 3.0), ("CO2", "liquid", 130, 45.0)],
)
def test_a_real_fluid_over_a_hill_agrees_with_small_steps(tmp_path, fluid, kind, start, flow):
    from CoolProp.CoolProp import PropsSI

    def hill(x, y=0):
        return 400 * np.exp(-(((x - 2000) / 900) ** 2)) + 0.04 * x

    pascals, flux, edges = start * 1e5, flow / (math.pi * 0.08**2), np.linspace(0, 5000, 401)
    for climb in np.diff(hill(edges)):
        density, viscosity = (PropsSI(name, "T", 303.15, "P", pascals, fluid) for name in "DV")
        root = 7.0
        for _ in range(20):
            root = -2 * math.log10(0.05 / 160 / 3.7 + 2.51 * root * viscosity / (flux * 0.16))
        pascals -= math.hypot(12.5, climb) / 0.16 * flux**2 / (2 * density * root**2) + density * 9.80665 * climb
    physics = {"kind": kind, "direction": "distribution", "flow_unit": "kg/s", "fluid": fluid.lower()}
    physics |= {"sink_pressure": f"{start} bara", "terminal_pressure": f"{pascals / 1000} kPaa"}
    model = relief(tmp_path / "hill.tif", hill, cells=400)
    network = one_line(physics | {"temperature": "86 F"}, PIPES, "D160", flow, elevation=model, elevation_field=None)
    assert start - pascals / 1e5 > 10
    assert abs(network.nodes["margin"][0]) < 0.004
    assert network.tables["profile"]["height_m"].max() == pytest.approx(hill(edges).max(), abs=0.5)


def test_the_gravity_of_methane_gives_its_pressures():
    named, by_gravity = (
        one_line(GAS | fluid | {"flow_unit": "MMscf/d"}, PIPES, "D110", 5).lines["drop_bar"][0]
        for fluid in ({}, {"fluid": None, "specific_gravity": 0.554})
    )
    assert by_gravity == pytest.approx(named, rel=0.003)


@pytest.mark.parametrize(
    ("unit", "kg_s"), [("Sm3/d", 0.6798 / 86400), ("Nm3/h", 0.7175 / 3600), ("MMSCFD", 0.2224), ("Mt/year", 31.71)]
)
def test_units_of_gas_flow(unit, kg_s):
    network = one_line(GAS | {"flow_unit": unit}, PIPES, "D315", 0.01)
    assert network.summary["physics"]["kg_s_per_flow"] == pytest.approx(kg_s, rel=1e-3)


@pytest.mark.parametrize(("direction", "sign"), [("gathering", -1), ("distribution", 1)])
def test_voltage_and_losses_of_one_line(direction, sign):
    physics = POWER | {"direction": direction, "power_factor": 0.8, "loss_cost": 100}
    network = one_line(physics, CABLES.drop(columns="c_nf_per_km"), "70", 4)
    r, x = 5 * 0.443, 5 * 0.132
    half = 200 - sign * (4 * r + 3 * x)
    square = half + math.sqrt(half**2 - 25 * (r**2 + x**2))
    assert network.nodes["voltage_pu"][0] == pytest.approx(math.sqrt(square) / 20)
    assert network.lines["loss_kw"][0] == pytest.approx(1000 * r * 25 / square)
    assert network.summary["objective"] == pytest.approx(5 * 52_000 + 100 * network.lines["loss_kw"][0])


def test_an_idle_cable_draws_its_charging_current():
    network = one_line(POWER | {"frequency": "60 Hz"}, CABLES, "240", 0)
    assert network.lines["current_a"][0] == pytest.approx(120 * math.pi * 5 * 304e-9 * 20e3 / math.sqrt(3), rel=1e-3)
    assert network.nodes["voltage_pu"][0] > 1


@pytest.mark.parametrize(
    ("physics", "sizes", "size", "flow", "kinds"),
    [
        (WATER, MAINS, "D110", 12, {"pressure"}),
        (WATER | {"max_velocity": "1 ft/s"}, MAINS, "D160", 10, {"velocity"}),
        (WATER, MAINS.assign(max_pressure_barg=5), "D315", 10, {"rating"}),
        (WATER, MAINS.assign(capacity=9), "D315", 10, {"capacity"}),
        (WATER, MAINS, "2 x D315", 10, {"runs"}),
        (GAS | {"direction": "distribution", "terminal_pressure": "1 barg"}, PIPES, "D50", 50, {"pressure"}),
        (POWER, CABLES, "70", 6, {"voltage"}),
        (POWER | {"max_loading": "20%"}, CABLES, "240", 3, {"current"}),
        (POWER, CABLES, "70", 500, {"voltage", "current"}),
    ],
)
def test_each_broken_limit_is_a_problem_with_a_place(physics, sizes, size, flow, kinds):
    network = one_line(physics, sizes, size, flow)
    problems = network.tables["problems"]
    assert not network.summary["valid"]
    assert set(problems["kind"]) == kinds
    assert (problems.distance(network.lines.geometry[0]) < 1e-6).all()


@pytest.mark.parametrize(
    ("physics", "message"),
    [
        (GAS | {"sink_pressure": "10 bar"}, 'Write "10 barg" or "10 bara"'),
        (GAS | {"terminal_pressure": "rock psi"}, 'Write "rock psig" or "rock psia"'),
        (GAS | {"terminal_pressure": "rock"}, "a field and its unit"),
        (GAS | {"sink_pressure": 10}, "a number with its unit"),
        (GAS | {"sink_pressure": "10 m"}, "for liquids"),
        (GAS | {"flow_unit": "m3/h"}, "Sm3/h"),
        (GAS | {"specific_gravity": 0.6}, "either fluid"),
        (GAS | {"direction": None}, "needs direction"),
        (GAS | {"sink_presure": "1 barg"}, 'Did you mean "sink_pressure"'),
        (WATER | {"viscosity_pa_s": None}, "both density_kg_m3 and viscosity_pa_s"),
        (POWER | {"max_voltage_change": 5}, 'write "5%"'),
        (POWER | {"flow_unit": "mW"}, "must be one of"),
        (POWER | {"voltage": "20"}, "20 kV"),
        (POWER | {"power_factor": 95}, "at most 1"),
        ("gas", "must be JSON"),
    ],
)
def test_bad_physics_is_refused_with_its_mend(physics, message):
    with pytest.raises(gs.InputError, match=message):
        read_physics(physics)
