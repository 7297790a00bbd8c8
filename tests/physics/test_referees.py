"""Seeded random designs in pandapipes, pandapower and EPANET. `.ci/referees` runs these where those are installed."""

import numpy as np
import pytest
from fields import drawn, placed, streets, wells
from studies import CABLES, GAS, MAINS, PIPES, POWER, WATER, relief, rolling

import geosteiner as gs

SEEDS = range(3)
SINKS = placed([(2000, 3000), (8000, 7000)])


def designed(tmp_path, seed, physics, sizes, scale, amplitude=0):
    """Among the terminals are two in one place, and one on a sink."""
    terminals = wells(14, seed)
    terminals.loc[[0, 1], "geometry"] = [terminals.geometry[2], SINKS.geometry[0]]
    options = {"along": streets()} if seed == 1 else {}
    if amplitude:
        options["elevation"] = relief(tmp_path / "ground.tif", rolling(seed, amplitude))
    network = gs.design(
        terminals, SINKS, flow="q", flow_scale=scale, cost=sizes, physics=physics, max_runs=2, effort="fast", **options
    )
    network.to_file(tmp_path / "network.gpkg")
    return gs.read_network(tmp_path / "network.gpkg")


def apart(ours, theirs):
    shared = ours.index.intersection(theirs.index)
    assert len(shared) >= 14
    return np.abs(ours[shared] - theirs[shared]).max(skipna=False)


LIQUID = {"kind": "liquid", "density_kg_m3": None, "viscosity_pa_s": None}
SUPPLY = {"direction": "distribution", "sink_pressure": "40 barg", "terminal_pressure": "25 barg"}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    ("physics", "scale", "amplitude", "allowed", "margin"),
    [
        (GAS, 1, 600, 10, 0.02),
        (GAS | SUPPLY | {"fluid": "hydrogen", "max_velocity": "30 m/s"}, 0.3, 600, 15, 0.02),
        (GAS | SUPPLY | {"fluid": None, "specific_gravity": 0.7, "flow_unit": "MMscf/d"}, 2, 600, 15, 0.02),
        (
            GAS | {"fluid": "methane", **SUPPLY, "sink_pressure": "400 mbarg", "terminal_pressure": "100 mbarg"},
            0.02,
            100,
            0.3,
            0.02,
        ),
        (GAS | LIQUID | {"fluid": "water"}, 5, 30, 10, 0.005),
        (
            GAS | LIQUID | SUPPLY | {"fluid": "co2", "sink_pressure": "150 barg", "terminal_pressure": "120 barg"},
            10,
            50,
            30,
            0.02,
        ),
    ],
)
def test_pandapipes(tmp_path, seed, physics, scale, amplitude, allowed, margin):
    pp = pytest.importorskip("pandapipes")
    network = designed(tmp_path, seed, physics, PIPES, scale, amplitude)
    net, ours = network.to_pandapipes(), network.nodes.set_index("node_id")["pressure_barg"]
    pp.pipeflow(net, use_numba=False)
    assert apart(ours, net.res_junction["p_bar"]) < allowed * (0.02 if physics["fluid"] == "co2" else 0.01)
    assert net.res_junction["p_bar"].min() == pytest.approx(
        network.tables["profile"]["pressure_barg"].min(), abs=margin * allowed
    )
    if physics["fluid"] in ("methane", "hydrogen", "water"):  # and again with the simulator's own properties
        pp.create_fluid_from_lib(net, physics["fluid"], overwrite=True)
        pp.pipeflow(net, use_numba=False)
        assert apart(ours, net.res_junction["p_bar"]) < margin * allowed


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("sizes", "margin"), [(MAINS, 0.005), (PIPES, 0.015)])  # EPANET approximates Colebrook
@pytest.mark.parametrize("change", [{}, {"direction": "gathering", "terminal_pressure": "100 m"}])
def test_epanet(tmp_path, seed, sizes, margin, change):
    wntr = pytest.importorskip("wntr")
    network = designed(tmp_path, seed, WATER | change, sizes, 1, 20)
    network.to_file(tmp_path / "network.inp")
    model = wntr.network.WaterNetworkModel(str(tmp_path / "network.inp"))
    heads = wntr.sim.EpanetSimulator(model).run_sim(str(tmp_path / "run")).node["head"].iloc[0].rename(int)
    nodes = network.nodes.set_index("node_id")
    assert apart(nodes["elevation_m"] + nodes["pressure_barg"] / 0.0980665, heads) < margin * 40
    written = {int(name): node for name, node in model.junctions()}
    heights = [*nodes["elevation_m"], *(node.elevation for node in written.values())]
    assert max(written) > nodes.index.max()
    assert max(heights) == pytest.approx(network.tables["profile"]["height_m"].max())
    assert written[5].coordinates == pytest.approx(nodes.geometry[5].coords[0])


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    "change", [{}, {"direction": "gathering", "loss_cost": 500, "power_factor": 1, "frequency": 60}]
)
def test_pandapower(tmp_path, seed, change):
    pp = pytest.importorskip("pandapower")
    network = designed(tmp_path, seed, POWER | change, CABLES, 0.6)
    net, lines = network.to_pandapower(), network.lines.set_index("line_id")
    pp.runpp(net, numba=False)
    assert apart(network.nodes.set_index("node_id")["voltage_pu"], net.res_bus["vm_pu"]) < 1e-7
    assert (1000 * net.res_line["i_ka"]).to_dict() == pytest.approx(lines["current_a"].to_dict(), rel=1e-5)
    assert 1000 * net.res_line["pl_mw"].sum() == pytest.approx(network.summary["physics"]["loss_kw"], rel=1e-5)
    assert net.res_line["loading_percent"].max() <= 100.001
    assert np.abs(net.res_bus["vm_pu"] - 1).max() <= 0.03 + 1e-7


def fork(flow, metres, sizes, physics):
    """A trunk with all the flow, and a branch with a tenth of it."""
    ends = [(2 * metres, 0), (metres, 0), (0, 0)]
    terminals = placed(ends[:2], q=[0.1 * flow, 0.9 * flow])
    return gs.evaluate(drawn(ends[:2], ends[1:]), terminals, placed(ends[2:]), flow="q", cost=sizes, physics=physics)


WARM_CO2 = {"kind": "liquid", "direction": "distribution", "flow_unit": "kg/s", "fluid": "co2", "temperature": "40 C"}
WARM_CO2 |= {"sink_pressure": "150 barg", "terminal_pressure": "80 barg"}
OIL = WATER | {"density_kg_m3": 920, "viscosity_pa_s": 0.3, "sink_pressure": "30 barg", "terminal_pressure": "5 barg"}


@pytest.mark.parametrize(
    ("physics", "flow", "metres", "roughness"),
    [
        (WARM_CO2, 40, 60_000, 0.05),
        (WARM_CO2, 44, 60_000, 0.05),
        (WARM_CO2 | {"kind": "gas"}, 40, 60_000, 0.05),
        (OIL, 25, 10_000, 0.05),
        (OIL | {"viscosity_pa_s": 0.03}, 25, 10_000, 0.05),  # laminar in the branch alone
        (OIL | {"viscosity_pa_s": 0.068}, 25, 10_000, 0.05),  # between laminar and turbulent
        (GAS | SUPPLY | {"sink_pressure": "70 barg", "terminal_pressure": "5 barg"}, 42, 60_000, 0),
        (WATER, 25, 3000, 0),
    ],
)
def test_pandapipes_has_our_pressures_after_saving_too(physics, flow, metres, roughness):
    pp = pytest.importorskip("pandapipes")
    network = fork(flow, metres, PIPES[:1].assign(diameter_mm=200, roughness_mm=roughness), physics)
    net, ours = pp.from_json_string(pp.to_json(network.to_pandapipes())), network.nodes.set_index("node_id")
    pp.pipeflow(net, use_numba=False)
    expected = ours["pressure_barg"]
    assert net.res_junction["p_bar"].to_dict() == pytest.approx(expected.to_dict(), abs=0.005 * np.ptp(expected))


def test_pandapower_solves_lines_with_no_reactance():
    pp = pytest.importorskip("pandapower")
    network = fork(2, 2000, CABLES.assign(x_ohm_per_km=0), POWER)
    pp.runpp(net := network.to_pandapower(), numba=False)
    assert net.res_bus["vm_pu"].to_dict() == pytest.approx(network.nodes.set_index("node_id")["voltage_pu"].to_dict())
