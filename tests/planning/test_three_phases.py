"""Three phases of random studies. Each rule is checked on built and new lines together, from the tables alone."""

import os
from collections import Counter

import numpy as np
import pandas as pd
import pytest
import shapely
from fields import ORIGIN, drawn, hills, placed, streets

import geosteiner as gs

SEEDS = range(*map(int, os.environ.get("GEOSTEINER_TEST_SEEDS", "0,16").split(",")))
SIDE_M, KILOVOLTS = 4000, 20.0
CABLES = pd.DataFrame(
    [("A", 3, 40e3, 0.9, 0.13, 100), ("B", 7, 60e3, 0.32, 0.12, 230), ("C", 15, 95e3, 0.12, 0.11, 480)],
    columns=["name", "capacity", "cost_per_km", "r_ohm_per_km", "x_ohm_per_km", "max_current_a"],
).set_index("name", drop=False)
SINKS = placed([(400, 400), (3600, 2800)], room=[14, 16])
MAIN = drawn([(400, 400), (400, 2000), (1200, 2000), (1200, 3200)], size=["B"], flow=[2.0], tie_in_cost=[2e3])
MAY_EXCLUDE_ALL = {"max_feeders", "max_sinks", "no_crossing"}  # without these a line of its own serves any terminal


def random_options(random, seed, folder):
    power = {"kind": "electricity", "direction": "distribution", "flow_unit": "MW", "voltage": f"{KILOVOLTS} kV"}
    limits = [
        {"max_flow": float(random.integers(5, 9))},
        {"max_feeders": int(random.integers(2, 5)), "per_feeder": 5e3},
        {"max_branches": int(random.integers(1, 3))},
        {"junctions": str(random.choice(["sites", "off_sites"]))},
        {"sink_capacity": "room"},
        {"sink_cost": 9e4, "sink_cost_per_flow": 700},
        {"max_sinks": 1},
        {"max_path_length": 5500},
        {"no_crossing": True},
        {"existing": MAIN},
        {"physics": power | {"max_voltage_change": f"{random.uniform(1, 2):.2f}%"}},
    ]
    grounds = [
        {},
        {"along": streets(10, SIDE_M)},
        {"obstacles": placed([shapely.box(1800, 1500, 2300, 2500)]), "max_exit": 400},
        {"cost_raster": hills(folder / "hills.tif", seed, 30, SIDE_M)},
    ]
    options = {"flow": "mw", "cost": CABLES.reset_index(drop=True), **grounds[seed % 4]}
    for chosen in [*random.choice(limits, 4, replace=False), *limits[-2:] * (seed % 5 == 0)]:
        options |= chosen
    if options.get("max_branches") == 1:
        options.pop("junctions", None)
    if "max_sinks" in options:
        options.pop("sink_capacity", None)
    return options


def random_phases(random):
    """More terminals each time. One is shut in for the second phase, and another has grown by the third."""
    sites = placed(random.uniform(100, SIDE_M - 100, (10, 2)), mw=random.uniform(0.5, 2, 10), name=list("abcdefghij"))
    return sites[:4], sites[1:7], sites.assign(mw=sites["mw"] * np.where(sites.index == 2, 2.2, 1))


@pytest.mark.parametrize("seed", SEEDS)
def test_every_rule_holds_on_built_and_new_lines_together(seed, tmp_path):
    random = np.random.default_rng(seed)
    options, before, paid = random_options(random, seed, tmp_path), None, {}
    print({name: value if isinstance(value, str | int | float | dict) else "..." for name, value in options.items()})
    layers = {name: options[name] for name in ("along", "obstacles", "existing") if name in options}
    for phase, sites in enumerate(random_phases(random)):
        try:
            if before is None:
                network = gs.design(sites, SINKS, effort="fast", **options)
            else:
                network = gs.adapt(before, sites, SINKS, built=True, **layers)
        except gs.InfeasibleError:
            if not MAY_EXCLUDE_ALL & options.keys():
                raise
            return
        network.to_file(tmp_path / f"{phase}.gpkg")
        network = gs.read_network(tmp_path / f"{phase}.gpkg")
        assert not [text for text in network.summary["warnings"] if "ring" in text.split()]
        check_lines(network, options)
        check_branching(network, options)
        check_sinks(network, options, paid)
        if "physics" in options:
            check_voltages(network, options)
        if before is not None:
            check_built_lines_stay(before, network)
        again = gs.evaluate(network, sites, SINKS, against=network, **layers)
        assert (again.summary["problems"], again.total_cost) == ([], pytest.approx(network.total_cost, abs=1e-3))
        before = network


def paths_of(network):
    """For each terminal, the nodes from it to its sink."""
    following = network.nodes.set_index("node_id")["next_node"].dropna().to_dict()
    for node in network.nodes.query("kind == 'terminal'")["node_id"]:
        path = [node]
        while path[-1] in following:
            path.append(following[path[-1]])
        yield path


def present_flows(lines):
    return 2.0 * lines["existing_row"].notna() if "existing_row" in lines else 0.0 * lines["flow"]


def rated(size, column):
    """The sum of a column over the runs of a size such as "2 x C + A"."""
    terms = [term.rpartition(" x ") for term in size.split(" + ")]
    return sum(int(runs or 1) * CABLES[column][name] for runs, _, name in terms)


def check_lines(network, options):
    nodes, lines = network.nodes.set_index("node_id"), network.lines.set_index("from_node")
    assert "unconnected" not in set(nodes["kind"])
    flows = pd.Series(0.0, lines.index)
    for path in paths_of(network):
        assert nodes["kind"][path[-1]] == "sink"
        flows[lines.index.isin(path)] += nodes["flow"][path[0]]
        assert lines.length[lines.index.isin(path)].sum() <= options.get("max_path_length", np.inf) + 0.01
    assert lines["flow"].to_numpy() == pytest.approx(flows.to_numpy())
    most = np.minimum(lines["size"].map(lambda size: rated(size, "capacity")), options.get("max_flow", np.inf))
    assert (flows + present_flows(lines) <= most + 1e-6).all()
    is_new = lines["status"] == "new"
    assert (flows[is_new] > 0).all()
    assert not lines["cost"][~is_new].any()
    if options.get("no_crossing"):
        xy, line = shapely.get_coordinates(lines.geometry, return_index=True)
        steps = np.flatnonzero(np.diff(line) == 0)
        starts, ends = xy[steps] @ [1, 1j], xy[steps + 1] @ [1, 1j]
        ways = np.exp(-1j * np.angle(ends - starts))[:, None]
        left, right = np.sort([((tips - starts[:, None]) * ways).imag for tips in (starts, ends)], axis=0)
        straddles = (left < -0.01) & (right > 0.01)  # a step has its ends on both sides of another
        assert not (straddles & straddles.T)[is_new.to_numpy()[line[steps]]].any()


def check_branching(network, options):
    nodes, lines = network.nodes.set_index("node_id"), network.lines
    ends = nodes.loc[lines["to_node"]]
    assert ends.index[ends["kind"] != "sink"].value_counts().le(options.get("max_branches", np.inf)).all()
    terminals, arriving = nodes.query("kind == 'terminal'").union_all(), Counter(lines["to_node"])
    for node in lines.query("status == 'new'")["to_node"]:
        if options.get("junctions") == "sites" and nodes["kind"][node] == "junction":
            assert arriving[node] == 1 or nodes.geometry[node].distance(terminals) < 0.02
        if options.get("junctions") == "off_sites":
            assert nodes["kind"][node] != "terminal"


def check_sinks(network, options, paid):
    """`paid` has the most that each sink has taken in earlier phases."""
    nodes, lines, money = network.nodes.set_index("node_id"), network.lines, Counter()
    for row, sink in enumerate(SINKS.itertuples()):
        (node,) = nodes.index[(nodes["kind"] == "sink") & (nodes.distance(sink.geometry) < 0.01)]
        feeders, load = lines[lines["to_node"] == node], nodes.query("sink_id == @node")["flow"].sum()
        has_main = "existing" in options and row == 0
        count = len(feeders) + (has_main and not present_flows(feeders).any())
        assert count <= options.get("max_feeders", np.inf)
        assert load + 2.0 * has_main <= (sink.room if "sink_capacity" in options else np.inf) + 1e-6
        if "sinks" in network.tables:
            assert count <= network.tables["sinks"]["feeders"][row] <= options.get("max_feeders", np.inf)
            assert network.tables["sinks"]["load"][row] == pytest.approx(load + 2.0 * has_main)
        money["sinks"] += options.get("sink_cost", 0) * (load > 0 and row not in paid and not has_main)
        money["sinks"] += options.get("sink_cost_per_flow", 0) * max(load - paid.get(row, 0), 0)
        if load > 0 or has_main:
            paid[row] = max(load, paid.get(row, 0))
    assert len(paid) <= options.get("max_sinks", np.inf)
    assert network.summary["costs"].get("sinks", 0) == pytest.approx(money["sinks"], abs=1e-6)
    assert network.tables["quantities"]["cost"].sum() == pytest.approx(network.total_cost, abs=1e-6)


def check_voltages(network, options):
    """A backward and forward sweep, in kV and MW. The main's present flow is taken at its far end."""
    nodes, lines = network.nodes.set_index("node_id"), network.lines.set_index("from_node")
    loads, following = nodes["flow"].copy(), nodes["next_node"].dropna().to_dict()
    on_main = lines[present_flows(lines) > 0]
    if len(on_main):
        (end,) = on_main.index[shapely.get_coordinates(nodes.geometry[on_main.index])[:, 1] == ORIGIN[1] + 3200]
        loads[end] += 2.0
    ohms = {
        node: (rated(line["size"], "r_ohm_per_km") + 1j * rated(line["size"], "x_ohm_per_km")) * line["length_m"] / 1000
        for node, line in lines.iterrows()
    }
    ways = {node: [node] for node in nodes.index}
    for way in ways.values():
        while way[-1] in following:
            way.append(following[way[-1]])
    volts = dict.fromkeys(ways, complex(KILOVOLTS))
    for _ in range(12):
        currents = Counter()
        for node, way in ways.items():
            currents.update(dict.fromkeys(way, np.conj(loads[node] / volts[node])))
        volts = {node: KILOVOLTS - sum(ohms.get(one, 0) * currents[one] for one in way) for node, way in ways.items()}
    per_unit = np.abs(list(volts.values())) / KILOVOLTS
    assert nodes["voltage_pu"].to_numpy() == pytest.approx(per_unit, abs=1e-6)
    assert per_unit.min() >= 1 - float(options["physics"]["max_voltage_change"][:-1]) / 100 - 1e-6
    for node, size in lines["size"].items():
        assert 1000 * abs(currents[node]) / 3**0.5 <= rated(size, "max_current_a") + 1e-3


def check_built_lines_stay(before, network):
    """Every metre of each size that a phase has built is in the next, where it was."""
    old, now = (lines[present_flows(lines) == 0] for lines in (before.lines, network.lines))
    now = now[now["status"] == "existing"]
    assert now.length.groupby(now["size"]).sum().to_dict() == pytest.approx(
        old.length.groupby(old["size"]).sum().to_dict(), abs=0.05
    )
    if len(old):
        assert old.union_all().buffer(0.02).covers(now.union_all())
