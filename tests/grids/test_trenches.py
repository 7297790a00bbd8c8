"""Lines that share a route."""

import pandas as pd
import pytest
from layers import CABLES, POWER, lines, points

import geosteiner as gs

SINK, SITES = points((0, 0)), points((1000, 0), (3000, 0), q=[4.0, 8.0])
SIZES = pd.DataFrame({"name": ["S", "L"], "capacity": [5, 10], "cost_per_km": [30, 50], "shared_per_km": [20, 26]})
# The second passes the first site, with a vertex that the first line has not.
DRAWING = lines([(1000, 0), (0, 0)], [(3000, 0), (400, 0), (0, 0)], from_node=[1, 2], to_node=[3, 3])


def test_a_trench_is_paid_once_at_the_dearer_price_and_shared():
    network = gs.evaluate(DRAWING, SITES, SINK, flow="q", cost=SIZES)
    assert network.summary["costs"] == pytest.approx({"lines": 10 + 3 * 24, "trenches": 3 * 26})
    assert network.lines["cost"].tolist() == pytest.approx([10 + 26 * 20 / 46, 72 + 2 * 26 + 26 * 26 / 46])
    assert network.tables["trenches"][["line_ids", "circuits", "length_m"]].to_numpy().tolist() == [["1, 2", 2, 1000]]


def test_runs_share_their_trench():
    network = gs.design(SITES[1:].assign(q=25.0), SINK, flow="q", cost=SIZES)
    assert network.total_cost == pytest.approx(3 * (2 * 24 + 10 + 26))
    assert network.lines["circuits"].tolist() == [3]


def test_lines_that_only_meet_share_nothing():
    drawing = lines([(1000, 0), (0, 0)], [(3000, 100), (0, 0)])
    network = gs.evaluate(drawing, points((1000, 0), (3000, 100)), SINK, cost="linear:10,0", shared_per_km=8)
    assert network.total_cost == pytest.approx(drawing.length.sum() / 100)


def test_derating_asks_for_a_larger_size():
    options = {"flow": "q", "cost": SIZES, "derating": [0.79]}
    assert gs.evaluate(DRAWING, SITES.assign(q=4.0), SINK, **options).lines["size"].tolist() == ["L", "L"]
    problems = gs.evaluate(DRAWING.assign(size="S"), SITES.assign(q=4.0), SINK, **options).summary["problems"]
    assert [problem["kind"] for problem in problems] == ["capacity"] * 2


def test_derating_holds_for_currents():
    options = {"flow": "q", "cost": CABLES, "physics": POWER}
    assert gs.evaluate(DRAWING, SITES, SINK, **options).lines["size"].tolist() == ["50", "150"]
    assert gs.evaluate(DRAWING, SITES, SINK, derating="0.7", **options).lines["size"].tolist() == ["150", "300"]


def test_a_second_feeder_goes_round_to_share_a_trench():
    roads = lines([(0, 0), (2000, 0), (2000, 600)], [(0, 0), (0, 500), (2000, 600)])
    sites, options = points((2000, 0), (2000, 600)), {"cost": "linear:10,0", "max_flow": 1, "along": roads}
    assert gs.design(sites, SINK, **options).total_cost == pytest.approx(45.02, abs=0.01)
    assert gs.design(sites, SINK, shared_per_km=8, **options).total_cost == pytest.approx(2.6 * 8 + 4.6 * 2)


def test_a_design_leaves_room_for_derating():
    sites = points(*((x, 0) for x in range(1000, 7000, 1000)), q=[1.0] * 6)
    options = {"flow": "q", "cost": "length", "along": lines([(0, 0), (7000, 0)]), "max_flow": 3}
    network = gs.design(sites, SINK, derating=[0.8, 0.7], **options)
    assert (network.lines["flow"] <= 3 * network.lines["derating"]).all()
    assert network.lines["circuits"].max() == 3


def test_a_trench_that_costs_more_than_its_line_is_refused():
    with pytest.raises(gs.InputError, match="a part of the price"):
        gs.design(SITES, SINK, flow="q", cost=SIZES.drop(columns="shared_per_km"), shared_per_km=40)
