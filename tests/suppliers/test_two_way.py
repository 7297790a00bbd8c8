"""Producers and consumers in one network, and several load cases."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import geosteiner as gs
from geosteiner.results.report.scene import Scene

ORIGIN = np.array([500_000.0, 5_000_000.0])
CABLES = pd.DataFrame(
    [("A", 40e3, 0.9, 0.13, 120), ("B", 60e3, 0.32, 0.12, 220), ("C", 95e3, 0.12, 0.11, 450)],
    columns=["name", "cost_per_km", "r_ohm_per_km", "x_ohm_per_km", "max_current_a"],
).assign(c_nf_per_km=0.0)
PIPES = pd.DataFrame({"diameter_mm": [100, 150, 200, 300, 400], "roughness_mm": 0.05})
PIPES = PIPES.assign(name="DN" + PIPES["diameter_mm"].astype(str), cost_per_km=2e5 + 1500 * PIPES["diameter_mm"])
GRID = {"kind": "electricity", "direction": "distribution", "flow_unit": "MW", "voltage": "20 kV"}
HYDROGEN = {"kind": "gas", "fluid": "hydrogen", "flow_unit": "MW", "heating_value": "120 MJ/kg"}


def sites(km, **columns):
    return gpd.GeoDataFrame(columns, geometry=shapely.points(1000 * np.array(km, float) + ORIGIN), crs=32632)


SINK = sites([(0, 0)])


def test_a_producer_feeds_its_neighbour_and_the_sink_takes_the_balance():
    given = sites([(10, 0), (20, 0)], mw=[-3, 5])
    network = gs.design(given, SINK, flow="mw", signed_flow=True, cost="linear:100,10")
    assert (network.total_cost, network.lines["flow"].tolist()) == (pytest.approx(10 * 120 + 10 * 150), [2, 5])
    turned = gs.design(given.assign(mw=[5, -3]), SINK, flow="mw", signed_flow=True, cost="linear:100,10")
    assert (turned.lines["flow"].tolist(), turned.nodes["flow"][:2].tolist()) == ([2, -3], [5, -3])


def test_a_far_line_is_joined_where_the_flows_cancel():
    given = sites([(100, 0), (70, 90)], mw=[10, -10])
    network = gs.design(given, SINK, flow="mw", signed_flow=True, cost="linear:0.001,1")
    assert network.total_cost == pytest.approx(10 * np.hypot(30, 90), rel=1e-3)


def test_both_signs_need_asking_for():
    given = sites([(10, 0), (20, 0)], mw=[-3, 5], sun=[-1, -1], peak=[1, 1])
    for flow in ("mw", ["peak", "sun"]):
        with pytest.raises(gs.InputError, match="signed_flow"):
            gs.design(given, SINK, flow=flow)


def test_the_square_of_paper_000():
    """Either source may feed either load, and each line has its own switchgear, so a star is cheapest."""
    amps = 576
    corners = sites([(0, 0), (0, 100), (100, 0), (100, 100)])
    cases = {"a": [0, 0, -amps, 0], "b": [0, 0, 0, -amps], "c": [0, amps, -amps, 0], "d": [0, amps, 0, -amps]}
    given = corners.assign(**cases)
    network = gs.design(given[1:], corners[:1], flow=list(cases), signed_flow=True, cost="preset:line-220kv-amps")
    assert network.total_cost == pytest.approx(97_761_667, abs=1)
    assert network.lines["flow"].abs().tolist() == [amps] * 4


def test_a_line_is_sized_for_its_greatest_case():
    given = sites([(10, 0), (20, 0)], day=[4, 1], night=[1, 3])
    network = gs.design(given, SINK, flow=["day", "night"], cost="linear:100,10")
    assert network.lines[["flow", "binding_case"]].values.tolist() == [[5, "day"], [3, "night"]]
    assert network.tables["case_flows"]["flow"].tolist() == [5, 1, 4, 3]


def test_solar_roofs_bind_where_the_peak_does_not():
    given, physics = sites([(8, 0)], peak=[0.5], sun=[-3.0]), GRID | {"max_voltage_change": "3%"}
    alone = gs.design(given, SINK, flow="peak", cost=CABLES, physics=physics)
    both = gs.design(given, SINK, flow=["peak", "sun"], signed_flow=True, cost=CABLES, physics=physics)
    assert (alone.lines["size"][0], both.lines["size"][0], both.summary["binding_case"]) == ("A", "B", "sun")
    assert both.nodes["voltage_pu"][0] == pytest.approx(1 + 3 * 8 * 0.32 / 400, abs=5e-4)
    drawn = gs.evaluate(alone.lines[["size", "geometry"]], given, SINK, against=both)
    assert [one["message"].endswith('in the case "sun".') for one in drawn.summary["problems"]] == [True]


def test_sinks_that_cannot_balance_the_flows_give_the_sums():
    given = sites([(10, 0), (20, 0)], mw=[-30, 5])
    with pytest.raises(gs.InfeasibleError, match=r"30 one way and 5 the other, which leaves 25.* can balance 20"):
        gs.design(given, SINK, flow="mw", signed_flow=True, sink_capacity=20)


def test_a_gas_in_megawatts_is_its_mass_by_the_heating_value():
    given, physics = sites([(30, 0)], flow=[240.0]), HYDROGEN | {"direction": "distribution"}
    physics |= {"sink_pressure": "40 barg", "terminal_pressure": "30 barg"}
    by_mass = physics | {"flow_unit": "kg/s", "heating_value": None}
    one, other = (
        gs.design(given, SINK, flow="flow", flow_scale=scale, cost=PIPES, physics=own).nodes["pressure_barg"][0]
        for own, scale in ((physics, None), (by_mass, 1 / 120))
    )
    assert 30 < one == pytest.approx(other)
    with pytest.raises(gs.InputError, match="heating_value"):
        gs.design(given, SINK, flow="flow", cost=PIPES, physics=physics | {"heating_value": None})


@pytest.mark.parametrize("boosters", [None, {"cost": 1e6, "cost_per_kw": 1500}])
def test_either_direction_gives_the_same_network(boosters):
    """A producer's field is the most that it can give, and a consumer's the least that it needs."""
    given = sites([(60, 0), (150, 20), (70, 40)], mw=[300, -500, 100], barg=[25, 42, 25])
    physics = HYDROGEN | {"sink_pressure": "38 barg", "terminal_pressure": "barg barg", "max_pressure": "70 barg"}
    one, other = (
        gs.design(
            given.assign(mw=sign * given["mw"]),
            SINK,
            flow="mw",
            signed_flow=True,
            cost=PIPES,
            physics=physics | {"direction": direction},
            boosters=boosters,
        )
        for sign, direction in ((1, "distribution"), (-1, "gathering"))
    )
    assert one.total_cost == pytest.approx(other.total_cost, rel=5e-3)
    for network in (one, other):
        pressures = network.nodes["pressure_barg"][:3].tolist()
        assert min(pressures[0], pressures[2]) >= 25 - 1e-6
        assert pressures[1] <= 42 + 1e-6
        assert bool(network.summary["counts"].get("boosters")) == bool(boosters)


def test_pandapower_agrees_where_flows_run_both_ways():
    pandapower = pytest.importorskip("pandapower")
    given = sites([(6, 0), (9, 2), (7, -3)], mw=[1.0, -4.0, 1.5])
    physics = GRID | {"max_voltage_change": "2%", "power_factor": 0.95}
    network = gs.design(given, SINK, flow="mw", signed_flow=True, cost=CABLES, physics=physics)
    pandapower.runpp(net := network.to_pandapower(), numba=False)
    assert net.res_bus["vm_pu"][[1, 2, 3]].tolist() == pytest.approx(network.nodes["voltage_pu"][:3].tolist(), abs=1e-6)
    assert 1.005 < net.res_bus["vm_pu"].max() <= 1.02


@pytest.mark.parametrize(("physics", "eastward"), [(None, [False, True]), (GRID, [True, False])])
def test_arrows_point_with_the_flow(physics, eastward):
    cost = CABLES if physics else "linear:100,10"
    network = gs.design(
        sites([(10, 0), (20, 0)], mw=[2, -1]), SINK, flow="mw", signed_flow=True, cost=cost, physics=physics
    )
    assert [arrow.coords[1][0] > arrow.coords[0][0] for arrow in Scene.of(network).arrows()] == eastward


def test_a_producer_that_is_idle_in_one_case_needs_no_pressure():
    given = sites([(20, 0), (40, 0)], winter=[100, 0], summer=[20, -50], barg=[25, 60])
    physics = HYDROGEN | {"direction": "distribution", "sink_pressure": "40 barg", "terminal_pressure": "barg barg"}
    network = gs.design(given, SINK, flow=["winter", "summer"], signed_flow=True, cost=PIPES, physics=physics)
    assert network.lines["flow"].tolist() == [100, -50]


def test_adapt_sees_no_change_in_the_same_producers():
    given = sites([(10, 0), (20, 5), (15, -8)], mw=[2, -5, 1])
    network = gs.design(given, SINK, flow="mw", signed_flow=True, cost="power:100,0.5")
    again = gs.adapt(network, given)
    assert (len(again.tables["site_changes"]), again.total_cost) == (0, pytest.approx(network.total_cost))
