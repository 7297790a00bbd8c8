"""Lines, sinks and drops under diversity."""

import numpy as np
import pandas as pd
import pytest
from layers import CABLES, POWER, points, scattered, streets

import geosteiner as gs

ROW = points((1000, 0), (2000, 0), (3000, 0), (4000, 0), q=[1.0] * 4, homes=[1, 3, 5, 7])
SINK = points((0, 0))


def along_the_row(**options):
    network = gs.design(ROW, SINK, flow="q", cost="linear:1,0.1", **options)
    return network, network.lines.sort_values("from_node")["flow"].to_numpy()


@pytest.mark.parametrize(
    ("rule", "factor"),
    [
        ("rusck:0.2", lambda n: 0.2 + 0.8 / n**0.5),
        ("Kerber: 0.1", lambda n: 0.1 + 0.9 / n**0.75),
        ("winter", lambda n: 0.4497 + 0.5512 / (1 + (n / 53.84) ** 1.763)),
        ("3=0.8", lambda n: np.maximum(1 - 0.1 * (n - 1), 0.8)),
        (pd.DataFrame({"customers": [3, 1], "factor": [0.8, 1]}), lambda n: np.maximum(1 - 0.1 * (n - 1), 0.8)),
    ],
)
def test_each_line_carries_its_share_of_the_peaks(rule, factor):
    network, flows = along_the_row(diversity=rule)
    counts = np.array([4.0, 3, 2, 1])
    assert flows == pytest.approx(factor(counts) * counts)
    assert network.total_cost == pytest.approx(4 + 0.1 * flows.sum())
    assert network.nodes["net_flow"].sum() == pytest.approx(network.summary["diversity"]["peak_flow"])


def test_a_terminal_may_stand_for_several_customers():
    network, flows = along_the_row(diversity="rusck:0.2", customers="homes")
    assert flows == pytest.approx(np.array([4, 3, 2, 1]) * (0.2 + 0.8 / np.sqrt([16, 15, 12, 7])))
    assert sorted(network.lines["customers"]) == [7, 12, 15, 16]


def test_a_sink_is_sized_for_all_its_customers():
    assert along_the_row(diversity="rusck:0.2", sink_capacity=2.41)[0].tables["sinks"]["load"][0] == pytest.approx(2.4)
    with pytest.raises(gs.InfeasibleError, match=r"can hold 2\.39"):
        along_the_row(diversity="rusck:0.2", sink_capacity=2.39)


def test_each_drop_is_that_of_the_lines_own_flow():
    options = {"flow": "q", "cost": CABLES[:1], "physics": POWER, "diversity": "rusck:0.2"}
    network = gs.design(ROW, SINK, **options)
    first_order = (network.lines["flow"] * 1e6 * 0.64 * network.lines["length_m"] / 1000).sum() / 20e3**2
    assert 1 - network.nodes["voltage_pu"].min() == pytest.approx(first_order, rel=0.02)


@pytest.mark.parametrize("junctions", ["anywhere", "sites"])
@pytest.mark.parametrize("seed", range(3))
def test_max_flow_holds_on_every_line_though_flows_may_fall_toward_the_sink(junctions, seed):
    sites = scattered(25, seed).assign(q=np.where(np.arange(25) % 4, 0.05, 3.0))
    options = {"diversity": "kerber:0.1", "max_flow": 3.1, "junctions": junctions, "effort": "fast"}
    network = gs.design(sites, SINK, flow="q", cost="length", along=streets(), **options)
    assert network.lines["flow"].max() <= 3.1
    assert "unlike_customers" in [notice["code"] for notice in network.summary["notices"]]


def test_a_table_is_saved_as_its_points(tmp_path):
    (table := tmp_path / "g.csv").write_text("customers,factor\n1,1\n3,0.8\n")
    network = along_the_row(diversity=table)[0]
    table.unlink()
    assert gs.evaluate(network, ROW, against=network).total_cost == pytest.approx(network.total_cost)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"diversity": "rusk:0.2"}, "neither a rule nor a file"),
        ({"diversity": "rusck:2"}, "at most 1"),
        ({"diversity": "1=1,10=2.5"}, "not the inverse"),
        ({"diversity": "winter", "customers": 1.5}, "whole number"),
        ({"customers": 2}, "Only diversity counts customers"),
    ],
)
def test_what_cannot_be_meant_is_refused(options, words):
    with pytest.raises(gs.InputError, match=words):
        along_the_row(**options)
