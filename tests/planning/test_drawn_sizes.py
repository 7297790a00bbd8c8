"""A drawing's own sizes, its normally open lines, its comparison with a design, and phases."""

import pytest
from fields import ORIGIN, drawn, placed, wells

import geosteiner as gs

PIPES = gs.CatalogueCost([("S", 10, 100), ("M", 30, 150), ("L", 100, 400)])
SINK = tuple(ORIGIN)
PRICED = {"flow": "q", "cost": PIPES}


@pytest.mark.parametrize(
    ("size", "cost", "valid"), [("S", 200, False), ("l", 800, True), ("3 x M", 900, True), ("L + S", 1000, True)]
)
def test_a_drawn_size_is_priced_and_checked(size, cost, valid):
    line, well = drawn([(2000, 0), (0, 0)], size=[size]), placed([(2000, 0)], q=[80])
    network = gs.evaluate(line, well, SINK, **PRICED)
    assert network.total_cost == pytest.approx(cost) == network.tables["quantities"]["cost"].sum()
    assert network.tables["problems"]["kind"].tolist() == ([] if valid else ["capacity"])
    assert gs.evaluate(line, well, SINK, size_field="none", **PRICED).total_cost == pytest.approx(800)


def test_a_size_that_the_price_list_lacks_is_named():
    with pytest.raises(gs.InputError, match=r"row 1.*XL.*Give one of S, M, L"):
        gs.evaluate(drawn([(9, 0), (0, 0)], dn=["XL"]), placed([(9, 0)], q=[1]), SINK, size_field="dn", **PRICED)


def ring(is_open):
    """Two feeders, with a tie in two parts from the end of one to the middle of the other."""
    paths = [(1000, 0), (0, 0)], [(2000, 0), (1000, 0)], [(0, 2000), (0, 0)], [(2000, 0), (2000, 1000)]
    lines = drawn(*paths, [(0, 1000), (2000, 1000)], size=["L", "S", "M", "L", "M"], normally_open=is_open)
    loads = placed([(1000, 0), (2000, 0), (0, 2000)], q=[25, 8, 18])
    return gs.evaluate(lines, loads, SINK, size_field="size", **PRICED), loads


@pytest.mark.parametrize("is_open", [[0, 0, 0, 1, 0], [0, 0, 0, 0, 1], [False, None, False, True, True]])
def test_a_normally_open_line_is_priced_and_restores_what_the_capacities_allow(is_open):
    network, loads = ring(is_open)
    assert network.summary["valid"]
    assert network.total_cost == pytest.approx(400 + 100 + 300 + 400 + 300)
    assert network.lines["flow"][network.lines["normally_open"]].tolist() == [0]
    outages = network.tables["outages"].query("flow_lost > 0").sort_values(["flow_lost", "flow_restored"])
    # The small line holds back all but 10 either way, and the other feeder has 12 to spare.
    expected = [[8, 1, 8], [18, 1, 0], [18, 1, 2], [33, 2, 12]]
    assert outages[["flow_lost", "terminals_lost", "flow_restored"]].to_numpy().round(6).tolist() == expected
    again = gs.evaluate(network, loads, SINK, size_field="size", **PRICED)
    assert again.summary["valid"]
    assert again.total_cost == pytest.approx(network.total_cost)


def test_a_full_sink_restores_no_more_than_it_has_room_for():
    sinks, loads = placed([(0, 0), (3000, 0)], room=[20, 9]), placed([(1000, 0), (2000, 0)], q=[7, 5])
    lines = drawn([(0, 0), (1000, 0)], [(1000, 0), (2000, 0)], [(2000, 0), (3000, 0)], normally_open=[0, 1, 0])
    outages = gs.evaluate(lines, loads, sinks, flow="q", cost="length", sink_capacity="room").tables["outages"]
    assert outages["flow_restored"].tolist() == pytest.approx([4, 5, 0])


def test_a_ring_must_be_open_and_an_open_line_must_not_be_needed():
    assert ring([0] * 5)[0].tables["problems"]["kind"].tolist() == ["loop"]
    assert "normally_open" in ring([1, 0, 0, 1, 0])[0].tables["problems"]["kind"].tolist()


def test_a_drawing_is_compared_with_a_saved_design(tmp_path):
    wells(8, 1).to_file(tmp_path / "wells.gpkg")
    design = gs.design(tmp_path / "wells.gpkg", SINK, effort="fast", per_line=7, **PRICED)
    design.to_file(tmp_path / "network.gpkg")
    lines = design.lines.copy()
    at = lines.index[lines["size"] == "S"][0]
    lines.loc[at, "size"] = "M"
    network = gs.evaluate(lines, None, against=tmp_path / "network.gpkg", size_field="size")
    changes, table = network.summary["changes"], network.tables["changes"]
    assert changes["cost_change"] == pytest.approx(50 * lines["length_m"][at] / 1000)
    assert (changes["kept"], changes["resized"], changes["added"]) == (len(lines) - 1, 1, 0)
    assert table[table["change"] == "resized"][["old_size", "size"]].to_numpy().tolist() == [["S", "M"]]


def test_each_line_has_the_first_phase_that_needs_it():
    sites = placed([(1000, 0), (3000, 0), (4000, 0)], q=[5, 5, 15], year=[2030, 2027, 2028])
    network = gs.design(sites, SINK, phase="year", effort="fast", **PRICED)
    assert network.lines.sort_values("from_node")["phase"].tolist() == [2027, 2027, 2028]
    assert network.tables["phases"]["cost"].tolist() == pytest.approx([450, 150, 0])
    assert set(network.lines["status"]) == {"new"}
