"""Rings, ties and the state after a failure."""

import numpy as np
import pytest
import shapely
from layers import CABLES, POWER, layer, lines, points, scattered, streets, unrestored

import geosteiner as gs

SINK, SQUARE = points((0, 0)), points((1000, 0), (1000, 1000), (0, 1000), q=[1.0, 2.0, 1.0])
WATER = {"kind": "liquid", "direction": "distribution", "flow_unit": "L/s", "density_kg_m3": 1000}
WATER |= {"viscosity_pa_s": 1e-3, "sink_pressure": "40 m", "terminal_pressure": "20 m"}
PIPES = CABLES[["name", "cost_per_km"]].assign(diameter_mm=[50, 80, 150], roughness_mm=0.05)
SPACES = {
    "plane": {},
    "streets": {"along": streets()},
    "polygons": {"obstacles": layer([shapely.box(800, 800, 1200, 1300)]), "max_exit": 400},
}


def design(sites=SQUARE, sink=SINK, **options):
    return gs.design(sites, sink, **{"flow": "q", "cost": "length", "backup": True, "effort": "fast"} | options)


def test_a_square_is_one_ring_that_is_open_where_its_flows_part():
    network = design()
    assert (network.total_cost, network.lines["normally_open"].sum()) == (pytest.approx(4), 1)
    assert (network.lines["flow"].max(), network.lines["outage_flow"].max()) == (3, 4)
    assert network.tables["outages"]["flow_not_restored"].sum() == 0


def test_a_line_is_priced_for_what_it_carries_after_a_failure():
    assert design(cost="linear:100,1").total_cost == pytest.approx(400 + 4 + 3 + 3 + 4)


@pytest.mark.parametrize("space", SPACES)
@pytest.mark.parametrize("unsecured", [0, 2])
def test_every_failure_is_made_good(space, unsecured):
    options = {"max_flow": 8, "max_unsecured_flow": unsecured, **SPACES[space]}
    network = design(sites := scattered(18, 2), **options)
    assert unrestored(network, 8, unsecured) == []
    assert network.total_cost <= network.summary["baselines"]["tree_with_ties"]["total_cost"]
    drawn = gs.evaluate(network, sites, SINK, flow="q", cost="length", backup=True, **options)
    assert (drawn.summary["problems"], drawn.total_cost) == ([], pytest.approx(network.total_cost))


def test_only_the_marked_terminals_get_it():
    sites = points((1000, 0), (5000, 0), q=[1.0, 1.0], hospital=["yes", ""])
    assert design(sites, backup="hospital").total_cost == pytest.approx(6, abs=0.01)


def test_far_strings_share_one_standby_line():
    """Four full strings as rings would need eight lines of 20 km."""
    sites = scattered(12, 3, side=600).assign(q=1.0)
    network = design(sites, points((-20_000, 0)), max_flow=4, effort="normal")
    assert unrestored(network, 4) == []
    assert network.total_cost < 5.3 * 20.3


def test_a_ring_may_join_two_sinks_if_each_can_take_it_all():
    sinks, sites = points((0, 0), (3000, 0)), points((1000, 0), (2000, 0), q=[1.0, 1.0])
    assert design(sites, sinks).total_cost == pytest.approx(3)
    assert design(sites, sinks, sink_capacity=1.5).total_cost == pytest.approx(4)


@pytest.mark.parametrize(("cost", "physics", "scale"), [(CABLES, POWER, 1.0), (PIPES, WATER, 1.5)])
def test_each_switched_state_passes_as_a_drawing_of_its_own(cost, physics, scale):
    sites, options = scattered(10, 4, side=9000), {"flow": "q", "cost": cost, "physics": physics, "flow_scale": scale}
    network = design(sites, **options)
    for outage in network.tables["outages"].dropna(subset="close_line_id").itertuples():
        kept = network.lines[network.lines["line_id"] != outage.line_id]
        kept = kept[~kept["normally_open"] | (kept["line_id"] == outage.close_line_id)]
        switched = gs.evaluate(kept[["size", "geometry"]], sites, SINK, **options)
        assert {problem["kind"] for problem in switched.summary["problems"]} <= {"unused"}
        assert switched.lines["utilisation"].max() == pytest.approx(outage.loading)


def ring(length_m):
    paths = [(0, 0), (length_m, 500)], [(0, 0), (length_m, -500)], [(length_m, 500), (length_m, -500)]
    return lines(*paths, size=["150"] * 3, normally_open=[False, False, True]), points(
        (length_m, 500), (length_m, -500)
    )


def test_the_state_after_a_failure_has_limits_of_its_own():
    drawing, sites = ring(2000)
    options = {"flow": "q", "cost": CABLES, "physics": POWER | {"max_loading": "50%"}, "backup": True}
    found = gs.evaluate(drawing, sites.assign(q=5.0), SINK, **options)
    assert (found.summary["valid"], found.tables["outages"]["flow_restored"].sum()) == (True, 10)
    options["physics"] |= {"outage_loading": "90%"}
    problems = gs.evaluate(drawing, sites.assign(q=5.0), SINK, **options).summary["problems"]
    assert [problem["kind"] for problem in problems] == ["backup"] * 2
    assert "line 3 could be closed, but then a line carries 29" in problems[0]["message"]


def test_outages_heed_the_voltage():
    drawing, sites = ring(30_000)
    outages = gs.evaluate(
        drawing, sites.assign(q=4.0), SINK, flow="q", cost=CABLES.assign(c_nf_per_km=0), physics=POWER
    ).tables["outages"][:2]
    assert (outages["loading"] < 1).all()
    assert (outages["least_voltage_pu"] < 0.9).all()
    assert outages["flow_not_restored"].between(1, 3).all()


def test_ties_are_added_to_existing_feeders():
    built = lines([(0, 0), (3000, 200)], [(0, 0), (3000, -200)])
    sites = points((3000, 200), (3000, -200), q=[1.0, 1.0])
    assert design(sites, existing=gs.Existing(built, spare_capacity=2)).total_cost == pytest.approx(0.4)
    assert design(sites, existing=gs.Existing(built, spare_capacity=1)).total_cost > 3


def test_an_existing_tie_serves_for_nothing():
    built = lines([(0, 0), (3000, 200)], [(0, 0), (3000, -200)], [(3000, 200), (3000, -200)], normally_open=[0, 0, 1])
    network = design(points((3000, 200), (3000, -200), q=[1.0, 1.0]), existing=gs.Existing(built, spare_capacity=2))
    assert (network.total_cost, network.summary["backup"]["restored"]) == (0, 2)


def test_the_rings_of_a_wind_farm_do_not_cross():
    turbines = points(*(np.indices((5, 5)).reshape(2, -1).T * 700 + 500), q=[1.0] * 25)
    network = design(turbines, points((1550, -300)), max_flow=7, max_branches=1, no_crossing=True)
    shapes = network.lines.geometry.to_numpy()
    assert not shapely.crosses(shapes[:, None], shapes).any()
    assert unrestored(network, 7) == []


@pytest.mark.parametrize("space", SPACES)
def test_a_line_keeps_away_from_its_backup(space):
    network = design(points((1500, 500), q=[1.0]), separation=100, **SPACES[space])
    one, other = network.lines.geometry
    assert one.difference(one.boundary.buffer(300)).distance(other) >= 100
    together = design(points((1500, 500), q=[1.0]), **SPACES[space])
    assert together.total_cost <= network.total_cost


def test_a_terminal_on_a_dead_end_is_named():
    road = lines([(0, 0), (1000, 0), (1000, 1000), (0, 1000), (0, 0)], [(1000, 1000), (3000, 1000)])
    sites = points((1000, 0), (3000, 1000), q=[1.0, 0.5], name=["mill", "farm"])
    with pytest.raises(gs.InfeasibleError, match=r'could cut off "farm"(.|\n)*max_unsecured_flow'):
        design(sites, along=road, separation=20)
    assert design(sites, along=road, separation=20, max_unsecured_flow=0.5).total_cost == pytest.approx(6)


def test_a_radial_drawing_is_told_whom_it_leaves_without_backup():
    tree = gs.design(SQUARE, SINK, cost="length")
    problems = gs.evaluate(tree.lines, SQUARE, SINK, cost="length", backup=True).summary["problems"]
    assert {problem["kind"] for problem in problems} == {"backup"}
    assert "no normally open line leads there" in problems[0]["message"]
