"""With electricity, a sink's capacity bounds all that passes it."""

from itertools import product

import numpy as np
import pytest
from fields import drawn, placed, wells
from studies import CABLES, POWER

import geosteiner as gs

LOW = POWER | {"flow_unit": "kW", "voltage": "400 V", "power_factor": 0.85, "max_voltage_change": "6%"}
SHOPS = placed([(100, 0), (-100, 0), (0, 100)], q=[80, 80, 80])
TOWN, SINK = placed([(9000, 0)], q=[4]), placed([(0, 0)])
LOOSE = POWER | {"max_voltage_change": "10%"}


@pytest.mark.parametrize("capacity", ["rating_kva", "rating kVA", "250 kVA", "0.25MVA", "360.9 A"])
def test_a_rating_bounds_the_apparent_power(capacity):
    sinks = placed([(0, 0), (500, 0)], rating_kva=[250, 250], rating=[250, 250])
    network = gs.design(SHOPS, sinks, flow="q", cost="preset:cable-400v", physics=LOW, sink_capacity=capacity)
    table = network.tables["sinks"]
    assert table["terminals"].tolist() == [2, 1]
    assert table["supply_kw"].sum() == pytest.approx(240 + network.summary["physics"]["loss_kw"])
    assert table["utilisation"].to_numpy() == pytest.approx(table["supply_kva"] / 250, rel=1e-3)
    assert gs.evaluate(network, SHOPS, against=network).summary["valid"]


def test_a_larger_cable_makes_room():
    study = {"flow": "q", "cost": CABLES, "physics": LOOSE}
    assert gs.design(TOWN, SINK, **study).lines["size"].tolist() == ["70"]
    network = gs.design(TOWN, SINK, sink_capacity=4.15, **study)
    assert network.lines["size"].tolist() == ["120"]
    assert 4000 < network.tables["sinks"]["supply_kw"][0] <= 4150


def test_a_sink_that_only_the_losses_overfill_is_refused():
    study = {"flow": "q", "cost": CABLES, "physics": LOOSE, "sink_capacity": 4}
    with pytest.raises(gs.InfeasibleError, match=r"carries 4,0\d\d kW with what the lines take.*4,000 kW"):
        gs.design(TOWN, SINK, **study)
    drawing = gs.evaluate(drawn([(9000, 0), (0, 0)]), TOWN, SINK, **study)
    assert drawing.tables["problems"]["kind"].tolist() == ["sink_capacity"]
    for other in ({"direction": "gathering"}, {"losses_in_capacity": False}):
        assert gs.design(TOWN, SINK, **study | {"physics": LOOSE | other}).lines["size"].tolist() == ["70"]


def test_a_load_moves_to_the_sink_with_room_for_its_losses():
    sinks = placed([(0, 0), (19_000, 0)], room=[4.0, 9.0])
    network = gs.design(TOWN, sinks, flow="q", cost=CABLES, physics=LOOSE, sink_capacity="room")
    assert network.tables["sinks"]["terminals"].tolist() == [0, 1]


def test_sizes_within_a_capacity_are_the_cheapest():
    stops = [9000, 7000, 4000, 1500]
    loads = placed([(x, 0) for x in stops], q=[1.5, 0.5, 1, 1])
    paths = [[(a, 0), (b, 0)] for a, b in zip(stops, [*stops[1:], 0], strict=True)]
    study = {"flow": "q", "cost": CABLES, "physics": LOOSE, "sink_capacity": 4.06}
    every = (gs.evaluate(drawn(*paths, size=sizes), loads, SINK, **study) for sizes in product(["70", "120"], repeat=4))
    cheapest = min(one.total_cost for one in every if one.summary["valid"])
    network = gs.evaluate(drawn(*paths), loads, SINK, **study)
    assert network.summary["valid"]
    assert network.total_cost <= 1.02 * cheapest


@pytest.mark.parametrize("junctions", [None, "sites"])
def test_full_sinks_share_many_loads(junctions):
    loads = wells(20, 3).assign(q=lambda rows: rows["q"] / 10)
    sinks, rating = placed([(5000, 5000), (0, 0), (10_000, 0)]), 1.1 * loads["q"].sum() / 0.95 / 3
    study = {"flow": "q", "cost": CABLES.assign(c_nf_per_km=0), "physics": LOOSE, "junctions": junctions}
    network = gs.design(loads, sinks, sink_capacity=f"{rating} MVA", effort="fast", **study)
    assert np.all(network.tables["sinks"]["supply_kva"] <= 1000 * rating)


def test_a_unit_that_cannot_be_converted_is_refused():
    with pytest.raises(gs.InputError, match="is in kVA, but the flows are in no stated unit"):
        gs.design(TOWN, SINK, flow="q", sink_capacity="250 kVA")
    with pytest.raises(gs.InputError, match="in MVA, but that field is in kVA"):
        gs.design(TOWN, SINK.assign(s_kva=9000), flow="q", cost=CABLES, physics=POWER, sink_capacity="s_kva MVA")
