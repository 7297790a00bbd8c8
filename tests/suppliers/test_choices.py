"""Flow that is shared between sinks, and a target."""

import geopandas as gpd
import numpy as np
import pytest
import shapely

import geosteiner as gs

ORIGIN, COST = np.array([500_000.0, 5_000_000.0]), "linear:100,10"
CO2 = {"kind": "liquid", "fluid": "co2", "direction": "gathering", "flow_unit": "Mt/yr", "min_pressure": "86 barg"}
CO2 |= {"sink_pressure": "100 barg", "terminal_pressure": "130 barg", "max_pressure": "150 barg"}


def sites(km, **columns):
    return gpd.GeoDataFrame(columns, geometry=shapely.points(1000 * np.array(km, float) + ORIGIN), crs=32632)


PLANT, STORES = sites([(0, 0)], mt=[10]), sites([(10, 0), (30, 0)], name=["near", "far"], room=[6, 4])


def test_capacities_that_add_up_exactly_are_enough(tmp_path):
    with pytest.raises(gs.InfeasibleError, match="split_flow"):
        gs.design(PLANT, STORES, flow="mt", sink_capacity="room", cost=COST)
    network = gs.design(PLANT, STORES, flow="mt", sink_capacity="room", split_flow=True, cost=COST, sink_cost=7)
    assert network.total_cost == pytest.approx(10 * 200 + 20 * 140 + 14)
    assert network.tables["sinks"][["name", "load"]].values.tolist() == [["near", 6], ["far", 4]]
    assert network.nodes["kind"].tolist() == ["terminal", "sink", "sink"]
    assert network.nodes[1:].set_index("name").geometry.to_dict() == STORES.set_index("name").geometry.to_dict()
    network.to_file(tmp_path / "network.gpkg")
    for drawn in (
        gs.evaluate(gs.read_network(tmp_path / "network.gpkg"), PLANT, STORES, against=network),
        gs.evaluate(
            network.lines[["geometry"]],
            PLANT,
            STORES,
            flow="mt",
            sink_capacity="room",
            split_flow=True,
            cost=COST,
            sink_cost=7,
        ),
    ):
        assert (drawn.summary["problems"], drawn.total_cost) == ([], pytest.approx(network.total_cost))


def test_the_cheap_store_is_filled_first():
    stores = STORES.assign(room=[10, 4], fee=[1000, 0])
    network = gs.design(
        PLANT, stores, flow="mt", sink_capacity="room", sink_cost_per_flow="fee", split_flow=True, cost=COST
    )
    assert (network.tables["sinks"]["load"].tolist(), network.total_cost) == ([6, 4], pytest.approx(4800 + 6000))
    assert network.nodes[1:].set_index("name").geometry.to_dict() == STORES.set_index("name").geometry.to_dict()


def test_a_target_takes_the_cheapest_terminals_whole():
    plants = sites([(1, 0), (2, 1), (50, 0)], mt=[3, 3, 5], capture=[100, 9000, 100])
    options = {"flow": "mt", "terminal_cost": "capture", "cost": COST}
    network = gs.design(plants, sites([(0, 0)]), min_connected_flow=6, **options)
    assert network.nodes["kind"][:3].tolist() == ["terminal", "unconnected", "terminal"]
    assert (network.total_cost, network.summary["costs"]["terminals"]) == (pytest.approx(180 + 49 * 150 + 200), 200)
    drawn = gs.evaluate(network, plants, sites([(0, 0)]), min_connected_flow=9, **options)
    assert [one["kind"] for one in drawn.summary["problems"]] == ["target"]


def test_a_terminal_that_costs_more_than_it_is_worth_is_left_out():
    plants = sites([(1, 0), (2, 0)], cost=[2000, 10])
    network = gs.design(plants, sites([(0, 0)]), terminal_cost="cost", terminal_value=1000, cost="linear:100,0")
    assert (network.total_cost, network.summary["objective"]) == pytest.approx((210, 1210))


@pytest.mark.parametrize(
    ("flow", "options", "sums"),
    [
        (10, {"min_connected_flow": 12}, "is 12, and the terminals that can be connected have 10"),
        (14, {"min_connected_flow": 12}, "is 12, and the 2 sinks can hold 10"),
        (14, {}, "come to 14, and the 2 sinks can balance 10"),
    ],
)
def test_what_cannot_be_met_gives_the_sums(flow, options, sums):
    with pytest.raises(gs.InfeasibleError, match=sums):
        gs.design(PLANT.assign(mt=flow), STORES, flow="mt", sink_capacity="room", split_flow=True, **options)


@pytest.mark.parametrize("far", [(300, 0), (-300, 0)])
def test_each_store_gets_its_pressure(far):
    stores = sites([(100, 0), far], room=[3, 3])
    network = gs.design(
        PLANT.assign(mt=5),
        stores,
        flow="mt",
        sink_capacity="room",
        split_flow=True,
        cost="preset:co2-pipeline",
        physics=CO2,
        boosters={"cost": 1e5, "cost_per_kw": 1000},
    )
    nodes = network.nodes
    assert network.tables["sinks"]["load"].tolist() == [3, 2]
    assert nodes["pressure_barg"][nodes["kind"] == "sink"].min() == pytest.approx(100)
    assert nodes["pressure_barg"][0] <= 130 + 1e-6
    assert len(network.tables["boosters"])
    assert (network.tables["boosters"]["outlet_barg"] > network.tables["boosters"]["inlet_barg"]).all()
    assert gs.evaluate(network, PLANT.assign(mt=5), stores, against=network).summary["problems"] == []

    pytest.importorskip("pandapipes").pipeflow(net := network.to_pandapipes())
    both = nodes.join(net.res_junction["p_bar"], on="node_id", how="inner")
    assert len(both) >= 3
    assert both["p_bar"].tolist() == pytest.approx(both["pressure_barg"].tolist(), abs=0.5)


def test_a_drawing_is_checked_against_a_store_that_has_shrunk():
    network = gs.design(PLANT, STORES, flow="mt", sink_capacity="room", split_flow=True, cost=COST)
    drawn = gs.evaluate(network, PLANT, STORES.assign(room=[5, 3]), against=network)
    assert [one["kind"] for one in drawn.summary["problems"]] == ["sink_capacity"]


def test_whole_terminals_that_overfill_the_stores_give_no_design():
    plants, stores = sites([(0, 0), (0, 5)], mt=[3, 3]), STORES.assign(room=[2.5, 2.5])
    options = {"flow": "mt", "sink_capacity": "room", "split_flow": True, "min_connected_flow": 4.5}
    with pytest.raises(gs.InfeasibleError, match="over its capacity"):
        gs.design(plants, stores, cost="preset:co2-pipeline", physics=CO2, **options)


def test_a_trunk_takes_what_a_full_store_passes_on():
    trunk = gpd.GeoDataFrame(geometry=[shapely.LineString(1000 * np.array([(30, -9), (30, 40)]) + ORIGIN)], crs=32632)
    options = {"flow": "mt", "sink_capacity": "room", "split_flow": True, "cost": COST}
    network = gs.design(PLANT, [STORES[:1], trunk], **options)
    assert (network.tables["sinks"]["load"].tolist(), network.total_cost) == ([6, 4], pytest.approx(4800))
    drawn = gs.evaluate(network.lines[["geometry"]], PLANT, [STORES[:1], trunk], **options)
    assert (drawn.summary["problems"], drawn.total_cost) == ([], pytest.approx(4800))


def test_a_later_phase_does_not_pay_again_for_its_plants():
    plants, options = sites([(1, 0), (2, 1)], id=["a", "b"]), {"terminal_cost": 500, "cost": COST}
    first = gs.design(plants[:1], sites([(0, 0)]), **options)
    assert gs.adapt(first, plants, built=True).summary["costs"]["terminals"] == 500
