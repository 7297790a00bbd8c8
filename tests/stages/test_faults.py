"""Studies in which features meet, and on which a search by one feature's model alone goes wrong."""

import numpy as np
import pandas as pd
import pytest
import shapely
from oracle import layer

import geosteiner as gs

CABLES = pd.DataFrame(
    [("95", 60e3, 0.32, 0.12, 250), ("240", 90e3, 0.125, 0.11, 420)],
    columns=["name", "cost_per_km", "r_ohm_per_km", "x_ohm_per_km", "max_current_a"],
).assign(c_nf_per_km=0)
PIPES = pd.DataFrame(
    [("S", 1e5, 100, 0.05), ("L", 2e5, 250, 0.05)], columns=["name", "cost_per_km", "diameter_mm", "roughness_mm"]
)
POWER = gs.Electricity(direction="distribution", flow_unit="MW", voltage="20 kV", max_voltage_change="5%")
GAS = gs.Gas(
    direction="gathering", flow_unit="kg/s", fluid="methane", sink_pressure="20 barg", terminal_pressure="40 barg"
)
WATER = gs.Liquid(
    direction="distribution", flow_unit="L/s", fluid="water", sink_pressure="60 m", terminal_pressure="20 m"
)


def points(*xy, **columns):
    return layer(shapely.points(xy), **columns)


def lines(*paths, **columns):
    return layer([shapely.LineString(path) for path in paths], **columns)


SINK = points((0, 0))
STREETS = lines(*[[(x, -1000), (x, 4000)] for x in range(0, 16_001, 1000)], [(0, 500), (16_000, 500)])
GROUNDS = {
    "plane": {},
    "terrain": {"obstacles": layer([shapely.box(3000, -900, 3500, -400)])},
    "corridors": {"along": STREETS},
}


@pytest.mark.parametrize("effort", ["fast", "normal"])
@pytest.mark.parametrize("ground", GROUNDS)
def test_a_load_ties_in_as_far_along_a_weak_line_as_the_voltage_allows(ground, effort):
    load, study = points((15_000, 500), mw=[6]), {"flow": "mw", "cost": CABLES, "physics": POWER, **GROUNDS[ground]}
    study["existing"] = gs.Existing(lines([(0, 0), (15_000, 0)]), size="95")

    def by_hand(x):
        path = [(15_000, 500), *[(x, 500)] * (ground == "corridors"), (x, 0)]
        drawn = gs.evaluate(lines(path), load, SINK, **study)
        return drawn.total_cost if drawn.summary["valid"] else np.inf

    costs = [by_hand(x) for x in range(4000, 14_001, 1000)]
    assert costs[-1] == np.inf
    assert gs.design(load, SINK, effort=effort, **study).total_cost <= min(costs) * 1.001


def test_a_new_well_ties_in_part_of_the_way_along_a_loaded_main():
    wells = points((30_000, 0), (30_000, 3000), q=[1.2, 1.2])
    study = {
        "flow": "q",
        "cost": PIPES,
        "physics": GAS,
        "existing": gs.Existing(lines([(0, 0), (30_000, 0)]), size="S"),
    }
    network = gs.design(wells, SINK, **study)
    [tie_in] = network.tables["tie_ins"].distance(SINK.geometry[0])
    assert 1000 < tie_in < 29_000
    assert network.nodes["margin"].min() == pytest.approx(0, abs=0.01)


def test_a_small_price_on_junctions_does_not_trap_the_search():
    ring = points(*[(1000 * np.cos(angle), 1000 * np.sin(angle)) for angle in np.arange(6) * np.pi / 3], q=[5] * 6)
    study = {"flow": "q", "cost": "linear:20000,20000", "per_feeder": 200e3, "effort": "fast"}
    assert (
        gs.design(ring, SINK, per_junction=20e3, **study).total_cost
        <= gs.design(ring, SINK, **study).total_cost + 20_001
    )


def test_no_sink_is_built_that_costs_more_than_its_terminals_are_worth():
    random = np.random.default_rng(3)
    homes = points(*random.uniform(0, 200, (25, 2)), *random.uniform(1500, 1560, (3, 2)), mw=[0.01] * 28)
    study = {"flow": "mw", "cost": CABLES.assign(cost_per_km=[12e3, 20e3]), "physics": POWER, "effort": "fast"}
    network = gs.design(homes, points((100, 100), (1530, 1530), (900, 0)), sink_cost=12e3, terminal_value=3500, **study)
    assert network.tables["sinks"]["used"].tolist() == [True, False, False]
    assert all(one["objective"] < 28 * 3500 for one in network.summary["baselines"].values())


@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize("ground", GROUNDS)
@pytest.mark.parametrize(
    "more",
    [
        {"crossings": gs.Crossings(lines([(2500, -9000), (2500, 9000)]), cost=10), "per_bend": 1, "per_feeder": 1},
        {"physics": GAS},
        {"physics": WATER, "junctions": "off_sites"},
        {"physics": POWER, "cost": CABLES, "junctions": "sites", "no_crossing": True, "sink_capacity": 9},
    ],
)
def test_a_design_with_no_lines_passes_through_every_table_and_export(tmp_path, count, ground, more):
    wells = points(*[(5000, 500 + 700 * number) for number in range(count)], q=[1] * count)
    cost = PIPES if "physics" in more else "linear:1e5,0"
    network = gs.design(
        wells, SINK, **{"flow": "q", "cost": cost, "terminal_value": 1, "effort": "fast", **GROUNDS[ground], **more}
    )
    assert (network.total_cost, network.summary["objective"], len(network.lines)) == (0, count, 0)
    for suffix in ("gpkg", "html", "xlsx", "dxf", "kml") if ground == "plane" and count == 1 else ():
        network.to_file(tmp_path / f"network.{suffix}")
