"""Designs with stations in pandapipes and EPANET, as they are exported. `.ci/referees` runs these."""

import numpy as np
import pytest
from fields import drawn, placed
from station_studies import CO2, GATHERING, HEAT, STUDIES, with_stations
from studies import MAINS, PIPES, WATER, relief

import geosteiner as gs

SEEDS = range(2)
HEAD_BAR = 0.0980665


def solved(network, **options):
    pp = pytest.importorskip("pandapipes")
    net = pp.from_json_string(pp.to_json(network.to_pandapipes()))
    pp.pipeflow(net, use_numba=False, **options)
    return net


def assert_pressures(network, theirs, bar):
    """A node that has no junction stands on another."""
    ours = network.nodes.set_index("node_id")["pressure_barg"]
    shared = ours.index.intersection(theirs.index)
    assert set(network.lines["from_node"]) <= set(shared)
    assert theirs[shared].to_dict() == pytest.approx(ours[shared].to_dict(), abs=bar)


def by_node(net, element):
    return net[f"res_{element}"].set_axis(net[element]["node_id"])


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("study", [name for name in STUDIES if name != "heat"])
def test_pandapipes_has_our_pressures_and_power(tmp_path, study, seed):
    pytest.importorskip("pandapipes")
    network = with_stations(tmp_path, study, seed)
    net, bar = solved(network), 0.005 * np.ptp(network.tables["profile"]["pressure_barg"])
    assert_pressures(network, net.res_junction["p_bar"], bar)
    ours = network.tables["boosters"].set_index("node_id")
    theirs = by_node(net, "compressor" if study.startswith("gas") else "pump")
    assert len(ours) > 0
    assert theirs["p_from_bar"].to_dict() == pytest.approx(ours["inlet_barg"].to_dict(), abs=bar)
    assert theirs["p_to_bar"].to_dict() == pytest.approx(ours["outlet_barg"].to_dict(), abs=bar)
    assert (1000 * theirs["compr_power_mw"] / 0.7).to_dict() == pytest.approx(ours["power_kw"].to_dict(), rel=0.005)
    for regulator in network.tables["regulators"].itertuples():
        sides = by_node(net, "press_control").loc[regulator.node_id, ["p_from_bar", "p_to_bar"]]
        assert sorted(sides) == pytest.approx([regulator.outlet_barg, regulator.inlet_barg], abs=bar)


@pytest.mark.parametrize("seed", SEEDS)
def test_heat_is_two_pipes_in_pandapipes(tmp_path, seed):
    pytest.importorskip("pandapipes")
    network = with_stations(tmp_path, "heat", seed)
    net, physics = solved(network, mode="sequential"), network.summary["physics"]
    barg, back = net.res_junction["p_bar"], net.junction["return_junction"].dropna()
    assert_pressures(network, barg[back.index] - barg[back].to_numpy(), 0.02)
    assert 0.5 - 0.02 < barg.min() < barg.max() < network.lines["supply_barg"].max() + 0.02
    assert 1000 * net.res_pump["compr_power_mw"].sum() / 0.7 == pytest.approx(physics["booster_kw"], rel=0.005)
    assert net.heat_consumer["qext_w"].sum() / 1000 == pytest.approx(network.summary["total_flow"])
    pipes = net.res_pipe
    cooling = pipes["t_outlet_k"] - pipes["t_from_k"].where(pipes["mdot_from_kg_per_s"] > 0, pipes["t_to_k"])
    lost_kw = -(cooling * pipes["mdot_from_kg_per_s"].abs()).sum() * net.fluid.get_heat_capacity(338) / 1000
    assert 0.8 * physics["heat_loss_kw"] < lost_kw < physics["heat_loss_kw"]  # ours is for water that stays hot


def greatest_friction_bar(network):
    """Along any path. A pump adds a fixed head, so what a simulator makes of the friction adds up past it."""
    lines, following = network.lines.set_index("from_node"), network.nodes.set_index("node_id")["next_node"].dropna()
    own = lines["gradient_pa_m"] * lines["length_m"] / 1e5

    def from_node(node):
        return own.get(node, 0) + from_node(following[node]) if node in following else 0

    return max(map(from_node, following.index))


def in_epanet(network, folder):
    """The model, the results, and the pressure at each node."""
    wntr = pytest.importorskip("wntr")
    network.to_file(folder / "network.inp")
    model = wntr.network.WaterNetworkModel(str(folder / "network.inp"))
    results = wntr.sim.EpanetSimulator(model).run_sim(str(folder / "run"))
    above = results.node["head"].iloc[0].rename(int) - network.nodes.set_index("node_id")["elevation_m"]
    return model, results, above.dropna() * HEAD_BAR * network.summary["physics"]["density_kg_m3"] / 1000


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("sizes", "share"), [(MAINS, 0.002), (PIPES, 0.015)])  # EPANET approximates Colebrook
@pytest.mark.parametrize("study", ["water gathering", "water distribution"])
def test_epanet_has_our_pressures_and_power(tmp_path, study, sizes, share, seed):
    wntr = pytest.importorskip("wntr")
    network = with_stations(tmp_path, study, seed, sizes)
    model, results, barg = in_epanet(network, tmp_path)
    assert_pressures(network, barg, share * greatest_friction_bar(network))
    ours = {f"booster_{row.node_id}": row.power_kw for row in network.tables["boosters"].itertuples()}
    theirs = wntr.metrics.pump_power(results.link["flowrate"], results.node["head"], model).iloc[0] / 1000
    assert len(ours) > 0
    assert theirs.dropna().to_dict() == pytest.approx(ours, rel=0.005)
    assert {f"regulator_{node}" for node in network.tables["regulators"]["node_id"]} <= set(model.valve_name_list)


def over_a_summit(folder, physics, **options):
    """Two lines to one sink, of which the first crosses a hill."""
    ground = relief(folder / "ground.tif", lambda x, y: 300 * np.exp(-(((x - 3000) / 1000) ** 2)))
    ends = [(6000, 0), (0, 4000)]
    lines, sites = drawn(*([end, (0, 0)] for end in ends)), placed(ends, q=[10, 10])
    return gs.evaluate(
        lines, sites, placed([(0, 0)]), flow="q", cost=PIPES, physics=physics, elevation=ground, **options
    )


UPHILL = WATER | GATHERING | {"sink_pressure": "1 barg", "terminal_pressure": "40 barg"}


def test_a_sinks_valve_is_in_pandapipes(tmp_path):
    physics = CO2 | GATHERING | {"sink_pressure": "90 barg", "terminal_pressure": "140 barg"}
    network = over_a_summit(tmp_path, physics)
    net = solved(network)
    assert_pressures(network, net.res_junction["p_bar"], 0.1)
    assert net.res_press_control["deltap_bar"].tolist() == pytest.approx([network.lines["valve_bar"].max()], abs=0.01)


@pytest.mark.parametrize("density", [1000, 850])
def test_a_sinks_valve_is_in_epanet(tmp_path, density):
    network = over_a_summit(tmp_path, UPHILL | {"density_kg_m3": density})
    model, _, barg = in_epanet(network, tmp_path)
    assert_pressures(network, barg, 0.015 * greatest_friction_bar(network))
    assert [valve.valve_type for _, valve in model.valves()] == ["PSV"]


def test_a_valve_between_a_sink_and_the_booster_that_stands_on_it(tmp_path):
    """The least pressure in any pipe is above the sink's."""
    ends, physics = [(6000, 0), (0, 0)], UPHILL | {"min_pressure": "3 barg"}
    study = {"flow": "q", "cost": PIPES, "physics": physics, "boosters": 1}
    study |= {"stations": placed(ends[1:], kind=["booster"])}
    study |= {"elevation": relief(tmp_path / "ground.tif", lambda x, y: x / 1000)}
    network = gs.evaluate(drawn(ends), placed(ends[:1], q=[10]), placed(ends[1:]), **study)
    net = solved(network)
    assert net.res_press_control["deltap_bar"].tolist() == pytest.approx([2], abs=0.001)
    assert_pressures(network, net.res_junction["p_bar"], 0.05)
    assert_pressures(network, in_epanet(network, tmp_path)[2], 0.015 * greatest_friction_bar(network))


def test_each_plant_of_a_heat_network_has_its_own_pump():
    pytest.importorskip("pandapipes")
    plants, sites = placed([(0, 0), (9000, 0), (0, 9000)]), placed([(0, 0), (1000, 0), (8000, 0)], q=[50, 300, 400])
    network = gs.design(sites, plants, flow="q", cost=PIPES, physics=HEAT)
    net = solved(network)
    served_kw = net.res_circ_pump_pressure["mdot_from_kg_per_s"] / network.summary["physics"]["kg_s_per_flow"]
    assert served_kw.to_dict() == pytest.approx({4: 350, 5: 400})
