"""Seeded random designs with diversity, levels and backup in the simulators. `.ci/referees` runs these."""

import numpy as np
import pytest
from fields import streets
from studies import CABLES, GAS, MAINS, PIPES, POWER, WATER, relief, rolling
from towns import LOW, LOW_CABLES, MEDIUM, PLANTS, TRANSFORMERS, field, ringed_town, town

import geosteiner as gs

SEEDS = range(2)
HEAT = {"kind": "heat", "supply_temperature": "90 C", "return_temperature": "50 C", "sink_pressure": "8 bar"}
BAR_PER_M = 0.0980665


def apart(network, column, theirs):
    ours = network.nodes.set_index("node_id")[column].dropna()
    shared = ours.index.intersection(theirs.index)
    assert len(shared) >= 3
    return np.abs(ours[shared] - theirs[shared]).max(skipna=False)


def solved(network):
    """After saving, too."""
    pp = pytest.importorskip("pandapower")
    pp.runpp(net := pp.from_json_string(pp.to_json(network.to_pandapower())), numba=False)
    return net


def in_epanet(network, tmp_path):
    """A function from the pipes to open and to close, to the pressures in bar."""
    wntr = pytest.importorskip("wntr")
    network.to_file(tmp_path / "network.inp")

    def run(**statuses):
        model = wntr.network.WaterNetworkModel(str(tmp_path / "network.inp"))
        for name, status in statuses.items():
            model.get_link(name).initial_status = status
        heads = wntr.sim.EpanetSimulator(model).run_sim(str(tmp_path / "run")).node["head"].iloc[0].rename(int)
        heights = network.nodes.set_index("node_id").get("elevation_m", 0.0)
        return ((heads - heights) * BAR_PER_M).dropna()

    return run


@pytest.mark.parametrize("seed", SEEDS)
def test_pandapower_with_diversity_and_derating(seed):
    options = {"diversity": "rusck:0.3", "customers": 3, "along": streets(), "derating": "0.8,0.7", "backup": True}
    network = field(seed, CABLES, POWER, 0.6, **options)
    net, lines = solved(network), network.lines.set_index("line_id")
    assert (network.nodes["net_flow"] != network.nodes["flow"]).any()
    assert lines["derating"].min() < 1
    assert apart(network, "voltage_pu", net.res_bus["vm_pu"]) < 1e-7
    assert (net.res_line["loading_percent"] / 100).to_dict() == pytest.approx(lines["utilisation"].to_dict(), abs=1e-6)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"diversity": "kerber:0.3", "along": None, "stations": TRANSFORMERS[["name", "rating_kva", "cost"]]},
        {"physics": LOW | {"direction": "gathering"}, "upper": {"physics": MEDIUM | {"direction": "gathering"}}},
    ],
)
def test_pandapower_on_two_levels(seed, options):
    network = town(seed, **options)
    net, stations = solved(network), network.tables["stations"].set_index("node_id")
    lines = network.lines.set_index("line_id")
    assert len(stations) > 1
    assert net.trafo.index.tolist() == stations.index.tolist()
    assert net.trafo[["vn_hv_kv", "vn_lv_kv"]].drop_duplicates().to_numpy().tolist() == [[20, 0.4]]
    assert net.res_bus["vm_pu"][net.trafo["lv_bus"]].to_numpy() == pytest.approx(1, abs=1e-7)
    assert apart(network, "voltage_pu", net.res_bus["vm_pu"][net.bus["vn_kv"] < 1]) < 1e-6
    assert apart(network, "voltage_pu", net.res_bus["vm_pu"]) < 1e-4
    assert (1000 * net.res_line["i_ka"] <= 1.002 * lines["current_a"] + 1e-3).all()
    assert net.res_line["loading_percent"].max() <= 100.001
    passing_kva = 1000 * np.hypot(net.res_trafo["p_lv_mw"], net.res_trafo["q_lv_mvar"])
    assert passing_kva.to_dict() == pytest.approx(stations["supply_kva"].to_dict(), rel=1e-5)
    assert (net.res_trafo["loading_percent"] / 100 <= stations["utilisation"] + 0.001).all()
    assert net.res_trafo["loading_percent"].max() <= 100.05
    assert 1000 * net.res_trafo["pl_mw"].sum() == pytest.approx(np.sum(stations.get("loss_kw", 0)), rel=0.03, abs=1e-6)


def test_pandapower_has_only_the_levels_with_physics():
    lower = town(upper={"physics": None, "cost": gs.LinearCost(60_000, 1)})
    net = solved(lower)
    assert (len(net.ext_grid), len(net.trafo)) == (len(lower.tables["stations"]), 0)
    assert apart(lower, "voltage_pu", net.res_bus["vm_pu"]) < 1e-7
    listed = TRANSFORMERS[["name", "cost"]].assign(capacity=[100, 250])
    upper = town(physics=None, cost=LOW_CABLES[["name", "cost_per_km"]].assign(capacity=[40, 60, 90]), stations=listed)
    net = solved(upper)
    assert set(net.bus["vn_kv"]) == {20}
    assert 1000 * net.load["p_mw"].sum() == pytest.approx(upper.summary["total_flow"])
    assert (1000 * net.res_line["i_ka"]).to_dict() == pytest.approx(
        upper.lines.set_index("line_id")["current_a"].dropna().to_dict(), rel=1e-5
    )


def each_outage(network):
    """Its row, the solved net, and the buses and lines of its level."""
    pp, net = pytest.importorskip("pandapower"), network.to_pandapower()
    outages = network.tables["outages"].query("needs_backup")
    assert len(outages) >= 3
    assert not net.switch["closed"].any()
    for outage in outages.itertuples():
        net.line["in_service"] = net.line.index != outage.line_id
        net.switch["closed"] = net.switch.index == outage.close_line_id
        pp.runpp(net, numba=False)
        assert net.res_bus["vm_pu"].notna().all()
        is_own = net.bus["vn_kv"] == net.bus["vn_kv"][net.line["from_bus"][outage.line_id]]
        loadings = net.res_line["loading_percent"][is_own[net.line["from_bus"]].to_numpy()] / 100
        yield outage, net.res_bus["vm_pu"][is_own], loadings


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    ("change", "options"), [({}, {}), ({"direction": "gathering"}, {"along": streets(), "derating": "0.8,0.7"})]
)
def test_every_outage_in_pandapower(seed, change, options):
    for outage, voltages, loadings in each_outage(field(seed, CABLES, POWER | change, 0.5, backup=True, **options)):
        ours = outage.least_voltage_pu, outage.greatest_voltage_pu, outage.loading
        assert (voltages.min(), voltages.max(), loadings.max()) == pytest.approx(ours, abs=1e-6)
        assert loadings.max() <= 1.00001
        assert np.abs(voltages - 1).max() <= 0.1


def test_every_outage_of_a_lower_level_in_pandapower():
    for outage, voltages, loadings in each_outage(town(backup=True, flow_scale=2)):
        assert voltages.min() == pytest.approx(outage.least_voltage_pu, abs=0.02)  # the taps stay as they were
        assert loadings.max() == pytest.approx(outage.loading, abs=0.02)


@pytest.mark.parametrize("seed", SEEDS)
def test_every_outage_of_a_town_in_pandapower(seed):
    for outage, voltages, loadings in each_outage(ringed_town(seed)):
        assert voltages.min() == pytest.approx(outage.least_voltage_pu, abs=1e-4)
        assert loadings.max() == pytest.approx(outage.loading, abs=0.01)


@pytest.mark.parametrize("seed", SEEDS)
def test_every_outage_in_epanet(tmp_path, seed):
    network = field(seed, MAINS, WATER, 0.4, backup=True)
    run, outages = in_epanet(network, tmp_path), network.tables["outages"].query("needs_backup")
    assert apart(network, "pressure_barg", run()) < 0.02
    assert len(outages) >= 12
    for outage in outages.itertuples():
        barg = run(**{f"L{outage.line_id}": "Closed", f"switch_L{outage.close_line_id}": "Open"})
        assert barg.min() == pytest.approx(outage.least_pressure_barg, abs=0.02)
        assert barg.min() > 20 * BAR_PER_M - 0.02


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    "above",
    [{"sink_pressure": "120 m", "terminal_pressure": "70 m"}, {"sink_pressure": "50 m", "terminal_pressure": "5 m"}],
)
def test_epanet_with_diversity_on_two_levels(tmp_path, seed, above):
    level, ground = gs.Level(PLANTS, cost=MAINS, physics=WATER | above), relief(tmp_path / "a.tif", rolling(seed, 15))
    network = field(seed, MAINS, WATER, 1, diversity="rusck:0.4", upper_level=level, elevation=ground)
    assert apart(network, "pressure_barg", in_epanet(network, tmp_path)()) < 0.02


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("lower", ["10 barg", "11 bara"])
def test_pandapipes_with_compressor_stations(tmp_path, seed, lower):
    pp, ground = pytest.importorskip("pandapipes"), relief(tmp_path / "a.tif", rolling(seed, 300))
    level = gs.Level(PLANTS, cost=PIPES, physics=GAS | {"sink_pressure": "40 barg", "terminal_pressure": "50 barg"})
    network = field(seed, PIPES, GAS | {"sink_pressure": lower}, 1, upper_level=level, elevation=ground)
    pp.pipeflow(net := network.to_pandapipes(), use_numba=False)
    assert len(net.compressor) == len(network.tables["stations"])
    assert apart(network, "pressure_barg", net.res_junction["p_bar"]) < 0.1


@pytest.mark.parametrize(("seed", "lower", "levels"), [(1, "2 m", {2}), (2, "1 m", {1})])
def test_pandapipes_with_valves_on_either_level(tmp_path, seed, lower, levels):
    pp, ground = pytest.importorskip("pandapipes"), relief(tmp_path / "a.tif", rolling(seed, 150))
    water = WATER | {"direction": "gathering", "terminal_pressure": "200 m", "sink_pressure": "2 m"}
    level = gs.Level(PLANTS, cost=PIPES, physics=water)
    network = field(seed, PIPES, water | {"sink_pressure": lower}, 1, upper_level=level, elevation=ground)
    pp.pipeflow(net := network.to_pandapipes(), use_numba=False)
    assert set(network.lines["level"][network.lines["valve_bar"] > 0.01]) >= levels
    assert apart(network, "pressure_barg", net.res_junction["p_bar"]) < 0.05


def test_every_outage_in_pandapipes():
    pp, network = pytest.importorskip("pandapipes"), field(0, PIPES, GAS, 0.4, backup=True)
    pp.pipeflow(net := network.to_pandapipes(), use_numba=False)
    assert apart(network, "pressure_barg", net.res_junction["p_bar"]) < 0.1
    for outage in network.tables["outages"].query("needs_backup").itertuples():
        net.pipe["in_service"] = net.pipe["line_id"] != outage.line_id
        net.valve["opened"] = net.valve["line_id"] == outage.close_line_id
        pp.pipeflow(net, use_numba=False)
        assert net.res_junction["p_bar"].max(skipna=False) == pytest.approx(outage.greatest_pressure_barg, abs=0.1)


@pytest.mark.parametrize("options", [{}, {"backup": True}])
def test_pandapipes_with_diversity_of_heat(options):
    pp, network = pytest.importorskip("pandapipes"), field(0, PIPES, HEAT, 60, diversity="rusck:0.4", **options)
    pp.pipeflow(net := network.to_pandapipes(), use_numba=False)
    returns, barg = net.junction["return_junction"].dropna(), net.res_junction["p_bar"]
    assert options or (network.nodes["net_flow"] < 0).any()
    assert apart(network, "pressure_barg", barg[returns.index] - barg[returns].to_numpy()) < 0.04
