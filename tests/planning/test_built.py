"""Built lines count toward every limit, stay in the network, and are paid for once."""

import numpy as np
import pandas as pd
import pytest
from fields import ORIGIN, drawn, local, placed

import geosteiner as gs

PIPES = gs.CatalogueCost([("S", 12, 100e3), ("M", 30, 140e3)])
PLANT, BY_KM = placed([(0, 0)]), "linear:100000,0"
FAST = {"flow": "q", "effort": "fast"}


def second_phase(sites, count, **options):
    return gs.adapt(gs.design(sites[:count], PLANT, **FAST, **options), sites, PLANT, built=True)


def kinds_at_ends(network):
    return network.nodes.set_index("node_id")["kind"][network.lines["to_node"]]


def test_a_line_that_is_idle_for_a_phase_stays_and_is_not_bought_again(tmp_path):
    sites = placed([(5000, 0), (0, 3000)], q=[5, 5], name=["a", "b"])
    first = gs.design(sites, PLANT, cost=PIPES, **FAST)
    gs.adapt(first, sites[1:], PLANT, built=True).to_file(tmp_path / "second.gpkg")
    second = gs.read_network(tmp_path / "second.gpkg")
    assert second.lines.length.sum() == pytest.approx(first.lines.length.sum())
    assert (second.summary["changes"]["removed"], second.summary["warnings"]) == (0, [])
    assert gs.adapt(second, sites, PLANT, built=True).total_cost == 0
    again = gs.evaluate(second, sites[1:], against=second)
    assert (again.total_cost, again.summary["valid"], len(again.lines)) == (0, True, len(second.lines))
    assert "normally_open" not in again.lines
    for name in ("second.html", "second.xlsx", "second.dxf", "second.kml"):
        second.to_file(tmp_path / name)


def test_a_terminal_keeps_to_the_line_that_replaced_its_first():
    site = placed([(4000, 0)], q=[10], name=["a"])
    first = gs.design(site, PLANT, cost=PIPES, **FAST)
    pond = placed([(2000, 0)]).buffer(500).to_frame("geometry")
    second = gs.adapt(first, site.assign(q=25), PLANT, built=True, obstacles=pond)
    third = gs.adapt(second, site.assign(q=25), PLANT, built=True)
    assert (third.total_cost, third.summary["warnings"]) == (0, [])
    assert dict(third.lines[["size", "flow"]].to_numpy()) == {"S": 0, "M": 25}


def test_built_feeders_count():
    turns = np.arange(6) * np.pi / 3
    ring = placed(1000 * np.c_[np.cos(turns), np.sin(turns)], q=[5] * 6, name=list("abcdef"))
    limits = {"cost": PIPES, "max_flow": 10, "junctions": "sites"}
    with pytest.raises(gs.InfeasibleError, match="No design exists"):
        second_phase(ring, 4, max_feeders=2, **limits)
    both = second_phase(ring, 4, max_feeders=3, per_feeder=700, **limits)
    assert (kinds_at_ends(both) == "sink").sum() == both.tables["sinks"]["feeders"][0] == 3
    assert both.summary["costs"]["feeders"] == 700
    with pytest.raises(gs.InfeasibleError, match="has 3 feeders already"):
        gs.adapt(both, ring, PLANT, built=True, max_feeders=2)


def test_an_existing_line_is_a_feeder_though_it_gets_no_flow():
    main, sites = drawn([(0, 0), (0, -3000)], spare_capacity=[0]), placed([(2000, 1000), (-2000, 1000)], q=[1, 1])
    network = gs.design(sites, PLANT, cost=BY_KM, existing=main, max_feeders=2, junctions="sites", **FAST)
    assert (kinds_at_ends(network) == "sink").sum() == 1
    assert network.tables["sinks"]["feeders"][0] == 2


def test_a_built_line_keeps_max_flow():
    both = second_phase(
        placed([(1000, 0), (2000, 0), (3000, 0)], q=[5] * 3, name=list("abc")), 1, cost=BY_KM, max_flow=6
    )
    assert both.lines["flow"].tolist() == [5] * 3


@pytest.mark.parametrize("limits", [{"max_branches": 1}, {"max_branches": 2}, {"junctions": "sites"}])
def test_built_lines_count_where_lines_branch(limits):
    sites = placed([(1000, 0), (2000, 0), (1000, 400), (1000, -400), (1500, 300)], q=[1] * 5, name=list("abcde"))
    both = second_phase(sites, 2, cost=BY_KM, **limits)
    kinds = kinds_at_ends(both)
    assert kinds[kinds != "sink"].index.value_counts().max() <= limits.get("max_branches", 9)
    assert ("junction" in set(kinds)) == (limits.get("max_branches") == 2)


def test_no_new_line_passes_on_through_a_built_terminal():
    sites = placed([(1000, 0), (2000, 0)], q=[5, 5], name=["a", "b"])
    both = second_phase(sites, 1, cost=BY_KM, junctions="off_sites")
    assert "terminal" not in set(kinds_at_ends(both))
    assert both.total_cost == pytest.approx(100_100, abs=5)


def test_a_tie_in_keeps_max_branches_in_a_design_and_a_drawing():
    main = gs.Existing(drawn([(0, 0), (4000, 0)]), spare_capacity=99, tie_in_cost=90e3)
    sites, options = placed([(2000, 500), (2000, -500)], q=[1, 1]), {"flow": "q", "cost": BY_KM, "existing": main}
    assert len(gs.design(sites, PLANT, **options).tables["tie_ins"]) == 1
    assert gs.design(sites, PLANT, max_branches=2, **options).lines["to_node"].value_counts().max() == 2
    cross = drawn([(2000, 500), (2000, 0)], [(2000, -500), (2000, 0)])
    assert gs.evaluate(cross, sites, PLANT, max_branches=2, **options).tables["problems"]["kind"].tolist() == [
        "branches"
    ]


@pytest.mark.parametrize("has_main", [False, True])
def test_a_sink_and_a_tie_in_are_paid_for_once(has_main):
    sites, plants = placed([(3000, 0), (800, 0)], q=[5, 5], name=["a", "b"]), placed([(0, 0), (9000, 9000)])
    given = {"existing": gs.Existing(drawn([(1000, 0), (0, 0)]), spare_capacity=30, tie_in_cost=50)} if has_main else {}
    first = gs.design(sites, plants, cost=BY_KM, sink_cost=150e3, sink_cost_per_flow=500, **given, **FAST)
    assert first.summary["costs"]["sinks"] == 155e3
    second = gs.adapt(first, sites[:1], plants, built=True)
    third = gs.adapt(second, sites.assign(q=[5, 8]), plants, built=True)
    assert (second.total_cost, third.total_cost, third.summary["warnings"]) == (0, 3 * 500, [])
    assert gs.adapt(third, sites.assign(q=[5, 8]), plants).total_cost == 3 * 500


def test_a_filter_is_not_lost_with_another_file(tmp_path):
    sites = placed([(3000, 0), (0, 2000)], q=[1, 0], name=["live", "plugged"])
    for name in ("first.gpkg", "second.gpkg"):
        sites.to_file(tmp_path / name)
    first = gs.design(gs.Sites(tmp_path / "first.gpkg", where="q > 0"), PLANT, cost=BY_KM, effort="fast")
    with pytest.raises(gs.InputError, match="would leave out 1 row"):
        gs.adapt(first, tmp_path / "second.gpkg", PLANT)
    for today, count in [(gs.Sites(sites, where="1=1"), 2), (sites[:1], 1), (sites.drop(columns="q"), 2)]:
        assert gs.adapt(first, today, PLANT).summary["connected"]["terminals"] == count


def test_a_tee_in_a_built_line_costs_a_junction():
    both = second_phase(placed([(3000, 0), (1500, 200), (3200, 0)], q=[1] * 3), 1, cost=BY_KM, per_junction=900)
    assert both.total_cost == pytest.approx(40e3 + 900) == both.tables["quantities"]["cost"].sum()


def test_a_pad_that_grows_keeps_its_line_and_pays_for_the_new_piping_alone():
    sites = placed([(3000, 0), (3000, 20), (3000, 40), (3000, 45)], q=[1] * 4, name=list("abcd"))
    both = second_phase(sites, 2, cost=BY_KM, merge_within=50)
    assert set(both.lines["status"]) == {"existing"}
    assert both.total_cost == pytest.approx(100 * (40 + 45))


def test_adapt_leaves_a_design_alone_when_nothing_has_changed():
    sites, options = placed([(1000, 3000), (-1000, 3000)], q=[1, 1]), {"flow": "q", "cost": BY_KM, "no_crossing": True}
    fork = (20, 2400)  # 30 m from its best place, which would save 0.01%
    network = gs.evaluate(drawn([(1000, 3000), fork], [(-1000, 3000), fork], [fork, (0, 0)]), sites, PLANT, **options)
    assert gs.design(sites, PLANT, **options).total_cost < network.total_cost - 10
    assert gs.adapt(network, sites, PLANT).summary["changes"]["kept"] == 3


def test_fields_named_like_a_rule_are_used(tmp_path):
    site, sizes = placed([(3000, 50)], q=[8]), gs.CatalogueCost([("S", 12, 1e5)])
    for fields, ties_in in [
        ({"spare_capacity": [5], "size": ["S"]}, False),
        ({"spare_capa": [5]}, False),
        ({"size": ["S"], "flow": [5]}, False),
        ({"size": ["S"], "flow": [4]}, True),
        ({"size": ["S"], "tie_in_cost": [1e6]}, False),
    ]:
        network = gs.design(site, PLANT, cost=sizes, existing=drawn([(3000, 0), (0, 0)], **fields), **FAST)
        assert ("existing" in set(network.lines["status"]), network.summary["warnings"]) == (ties_in, [])


def test_a_network_given_as_existing_carries_the_flow_of_the_sites_that_are_not_given_again():
    sites = placed([(3000, 0), (2000, 0), (3000, 400)], q=[4, 4, 4], name=list("abc"))
    first = gs.design(sites[:2], PLANT, cost=PIPES, **FAST)
    for today in (sites, sites[1:], sites[2:]):
        network = gs.design(today, PLANT, cost=PIPES, existing=first.lines, **FAST)
        assert (network.total_cost, network.lines["utilisation"].max()) == pytest.approx((40e3, 1))


def test_a_present_flow_counts_toward_a_sink_and_max_flow():
    site, plants = placed([(3000, 100)], q=[5]), placed([(0, 0), (3000, 9000)])
    options = {"cost": BY_KM, "existing": gs.Existing(drawn([(0, 0), (3000, 0)]), flow=7, spare_capacity=50), **FAST}
    assert gs.design(site, plants, sink_capacity=12, **options).tables["sinks"]["load"].tolist() == [12, 0]
    assert gs.design(site, plants, sink_capacity=6, **options).tables["sinks"]["load"].tolist() == [7, 5]
    assert set(gs.design(site, plants, max_flow=11, **options).lines["status"]) == {"new"}


CABLES = pd.DataFrame(
    [("95", 250, 0.32, 0.12, 60e3), ("240", 420, 0.125, 0.11, 90e3)],
    columns=["name", "max_current_a", "r_ohm_per_km", "x_ohm_per_km", "cost_per_km"],
)
GRID = {"kind": "electricity", "direction": "distribution", "flow_unit": "MW", "voltage": "20 kV"}
POWER = {"flow": "q", "cost": CABLES, "physics": GRID | {"max_voltage_change": "5%"}}
STEEL = pd.DataFrame({"name": ["DN150", "DN200"], "diameter_mm": [160.3, 210.1], "cost_per_km": [200e3, 260e3]})
FIELD = {"kind": "gas", "direction": "gathering", "flow_unit": "MSm3/d", "fluid": "methane"}
GAS = {
    "flow": "q",
    "cost": STEEL.assign(roughness_mm=0.05),
    "physics": FIELD | {"sink_pressure": "20 barg", "terminal_pressure": "40 barg"},
}


def test_a_present_flow_gives_the_pressures_of_a_terminal_with_that_flow():
    main, lateral = drawn([(0, 0), (30_000, 0)], size=["DN200"]), drawn([(30_000, 3000), (30_000, 0)], size=["DN150"])
    sites, loaded = placed([(30_000, 3000), (30_000, 0)], q=[0.5, 0.7]), gs.Existing(main, flow=0.7, spare_capacity=0.6)
    true = gs.evaluate(lateral, sites, PLANT, existing=main, **GAS)
    found = gs.evaluate(lateral, sites[:1], PLANT, existing=loaded, **GAS)
    assert found.nodes["pressure_barg"][0] == pytest.approx(true.nodes["pressure_barg"][0]) == pytest.approx(51, abs=1)
    assert not found.summary["valid"]
    network = gs.design(sites[:1], PLANT, existing=loaded, effort="fast", **GAS)
    assert network.nodes["pressure_barg"].max() <= 40
    assert network.total_cost > 3e6
    with pytest.raises(gs.InputError, match="a spare capacity but no present flow"):
        gs.design(sites[:1], PLANT, existing=gs.Existing(main, spare_capacity=0.6), **GAS)


def test_the_wells_that_a_main_serves_already_keep_their_limit():
    main = gs.Existing(drawn([(0, 0), (30_000, 0)]), size="DN200", flow=0.8)
    found = gs.evaluate(drawn([(9000, 500), (9000, 0)]), placed([(9000, 500)], q=[0.5]), PLANT, existing=main, **GAS)
    assert found.nodes["pressure_barg"][0] < 40 < found.nodes["pressure_barg"].max()
    assert found.tables["problems"][["kind"]].assign(x=local(found.tables["problems"])[:, 0]).to_numpy().tolist() == [
        ["pressure", 30_000]
    ]


def test_a_cable_carries_what_its_spare_capacity_leaves_of_its_rating():
    main, load = drawn([(0, 0), (12_000, 0)], size=["95"], spare_capacity=[3.5]), placed([(12_000, 200)], q=[3])
    found = gs.evaluate(drawn([(12_000, 200), (12_000, 0)]), load, PLANT, existing=main, **POWER)
    assert found.lines["present_flow"].max() == pytest.approx(3**0.5 * 20 * 0.25 - 3.5)
    assert 1 - found.nodes["voltage_pu"].min() == pytest.approx(0.087, abs=0.002)
    network = gs.design(load, PLANT, existing=main, effort="fast", **POWER)
    assert network.nodes["voltage_pu"].min() >= 0.95
    assert network.total_cost == pytest.approx(12 * 60e3, rel=0.01)


def test_new_load_must_leave_the_far_end_of_a_loaded_feeder_its_voltage():
    main = gs.Existing(drawn([(0, 0), (12_000, 0)]), size="95", flow=4.5)
    small, large = (gs.design(placed([(4000, 100)], q=[q]), PLANT, existing=main, **POWER) for q in (1, 2.5))
    assert small.total_cost == pytest.approx(6000)
    assert 0.95 <= small.nodes["voltage_pu"].min() < 0.953
    assert large.total_cost > 60e3
    assert large.nodes["voltage_pu"].min() >= 0.95


@pytest.mark.parametrize("order", [1, -1])
def test_no_flow_passes_a_normally_open_line(order):
    paths = [[(0, 0), (2000, 0)], [(2000, 0), (2000, 1000)][::order], [(0, 0), (0, 9000), (2000, 9000), (2000, 1000)]]
    ring, load = drawn(*paths, size=["95"] * 3, normally_open=[False, True, False]), placed([(2100, 1500)], q=[6])
    network = gs.design(load, PLANT, existing=ring, effort="fast", **POWER)
    assert 2 not in set(network.lines["existing_row"].dropna())
    assert network.total_cost == pytest.approx(60 * np.hypot(100, 1500), rel=1e-3)
    assert network.summary["warnings"] == []
    to_tie = gs.evaluate(drawn([(2100, 1500), (2000, 500)]), load, PLANT, existing=ring, **POWER)
    assert "normally_open" in set(to_tie.tables["problems"]["kind"])


def test_a_built_tie_stays_open_through_later_phases(tmp_path):
    ends = [(3000, 500), (3000, -500)]
    ring = drawn([(0, 0), ends[0]], [(0, 0), ends[1]], ends, size=["240"] * 3, normally_open=[False, False, True])
    sites = placed([*ends, (3200, 0)], q=[3, 3, 1], name=list("ABC"))
    network = gs.evaluate(ring, sites[:2], PLANT, **POWER)
    with pytest.raises(gs.InputError, match="1 normally open line"):
        gs.adapt(network, sites[:2], PLANT)
    for count in (2, 3, 3):
        gs.adapt(network, sites[:count], PLANT, built=True).to_file(tmp_path / "ring.gpkg", overwrite=True)
        network = gs.read_network(tmp_path / "ring.gpkg")
        ties = network.lines[network.lines["normally_open"]]
        assert ties[["status", "flow", "length_m"]].to_numpy().tolist() == [["existing", 0, 1000]]
        assert (network.summary["changes"]["removed"], network.summary["warnings"]) == (0, [])
        assert network.tables["outages"]["flow_restored"].max() >= 3


@pytest.mark.parametrize("size", ["3x95", "3 x 95", "4×95"])
def test_a_size_that_may_count_cores_is_refused(size):
    main, load = drawn([(0, 0), (3000, 0)], size=[size]), placed([(3000, 0)], q=[12])
    with pytest.raises(gs.InputError, match=r'cores of one cable.*write "95"'):
        gs.design(load, PLANT, existing=main, **POWER)
    with pytest.raises(gs.InputError, match="cores of one cable"):
        gs.evaluate(main, load, tuple(ORIGIN), **POWER)
    assert gs.design(load, PLANT, existing=main.assign(runs=int(size[0])), **POWER).total_cost == 0
