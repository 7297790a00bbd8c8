"""Capacities, candidate sinks and terminals that are worth only so much."""

import itertools

import geopandas as gpd
import numpy as np
import pytest
import shapely

import geosteiner as gs

CRS, ORIGIN = 32617, np.array([500_000.0, 4_000_000.0])
PRICE = "linear:1000,100"


def sites(xy, **columns):
    return gpd.GeoDataFrame(columns, geometry=shapely.points(np.array(xy, float) + ORIGIN), crs=CRS)


def shapes(*geometries, **columns):
    return gpd.GeoDataFrame(columns, geometry=list(geometries), crs=CRS).assign(
        geometry=lambda frame: frame.translate(*ORIGIN)
    )


def streets():
    along = np.arange(0, 6001, 500)
    return shapes(
        *(shapely.LineString(ends) for at in along for ends in ([(at, 0), (at, 6000)], [(0, at), (6000, at)]))
    )


def field(seed, count=16):
    random = np.random.default_rng(seed)
    wells = sites(
        random.uniform(0, 6000, (count, 2)), q=random.integers(1, 6, count), worth=random.uniform(0, 4000, count)
    )
    plants = sites(random.uniform(0, 6000, (5, 2)), room=random.integers(15, 25, 5), price=random.uniform(0, 4000, 5))
    return wells, plants


SPACES = {
    "plane": {},
    "terrain": {"obstacles": shapes(shapely.box(2000, 2000, 3500, 3000), factor=[3.0])},
    "corridors": {"along": streets()},
}


@pytest.mark.parametrize("space", SPACES)
def test_every_capacity_is_kept_and_the_money_adds_up(space):
    wells, plants = field(1)
    limits = {"sink_capacity": "room", "max_sinks": 3, "max_feeders": 2, "max_flow": 11, "max_path_length": "9km"}
    money = {"sink_cost": "price", "sink_cost_per_flow": 7, "per_feeder": 50, "terminal_value": "worth"}
    options = {"flow": "q", "cost": PRICE, **limits, **money, **SPACES[space]}
    network = gs.design(wells, plants, effort="fast", **options)
    sinks, summary, nodes = network.tables["sinks"], network.summary, network.nodes.iloc[: len(wells)]
    served = (nodes["kind"] == "terminal").to_numpy()
    assert 0 < served.sum() < len(wells)
    assert set(nodes["reason"][~served]) == {"uneconomic"}
    assert (sinks["load"] <= plants["room"]).all()
    assert sinks["load"].sum() == wells["q"][served].sum()
    assert (sinks["used"].sum() <= 3, sinks["feeders"].max() <= 2, network.lines["flow"].max() <= 11) == (True,) * 3
    charges = plants["price"][sinks["used"]].sum() + 7 * sinks["load"].sum() + 50 * sinks["feeders"].sum()
    assert network.total_cost == pytest.approx(network.lines["cost"].sum() + charges)
    assert network.total_cost == pytest.approx(sum(summary["costs"].values()))
    assert summary["objective"] == pytest.approx(network.total_cost + wells["worth"][~served].sum())
    assert nodes["feeder"][served].nunique() == sinks["feeders"].sum()
    again = gs.evaluate(network, wells, plants, **options)
    assert (again.summary["valid"], again.summary["objective"]) == (True, pytest.approx(summary["objective"]))


def test_the_best_subset_of_candidates_is_built():
    wells, plants = field(2)
    network = gs.design(wells, plants, flow="q", cost=PRICE, sink_cost="price")
    subsets = [list(chosen) for size in (1, 2, 3, 4) for chosen in itertools.combinations(range(5), size)]
    by_hand = min(
        gs.design(wells, plants.iloc[chosen], flow="q", cost=PRICE, effort="fast").total_cost
        + plants["price"][chosen].sum()
        for chosen in subsets
    )
    assert network.total_cost <= by_hand * 1.0001


def test_a_full_sink_sends_the_cheapest_terminal_on():
    wells, plants = sites([(1000, 0), (2000, 0)], q=[2, 2]), sites([(0, 0), (5000, 0)], room=[3, 3])
    network = gs.design(wells, plants, flow="q", cost="linear:1000,0", sink_capacity="room")
    assert (network.total_cost, network.tables["sinks"]["load"].tolist()) == (pytest.approx(4000), [2, 2])


def test_a_branch_that_does_not_pay_goes_whole_though_each_of_its_terminals_pays_for_its_own_line():
    wells = sites([(500, 0), (9000, 0), (9100, 0), (9200, 0)], worth=[np.nan, 2000, 2000, 2000])
    options = {"cost": "linear:1000,0", "terminal_value": "worth"}
    network = gs.design(wells, sites([(0, 0)]), **options)
    assert (network.total_cost, network.summary["objective"]) == pytest.approx((500, 6500))
    network = gs.design(wells.assign(worth=[np.nan, 3000, 3000, 3000]), sites([(0, 0)]), **options)
    trunk = network.lines[network.lines["from_node"] == 2].iloc[0]
    assert (trunk["branch_value"], trunk["break_even_value"]) == pytest.approx((9000, 8700))


@pytest.mark.parametrize("space", SPACES)
def test_nothing_is_built_where_nothing_pays(space):
    wells, plants = field(3, 4)
    network = gs.design(wells, plants, flow="q", cost=PRICE, value_per_flow=0.01, effort="fast", **SPACES[space])
    assert (len(network.lines), network.summary["objective"]) == (0, pytest.approx(0.01 * wells["q"].sum()))


@pytest.mark.parametrize("space", SPACES)
def test_candidates_may_stand_at_the_terminals(space):
    wells = sites([(500, 500), (1000, 500), (1500, 500), (5000, 5500), (5500, 5500)], q=[1, 3, 1, 1, 2])
    options = {"flow": "q", "cost": PRICE, "sink_cost": 2000, **SPACES[space]}
    network = gs.design(wells, wells[["geometry"]], **options)
    assert network.tables["sinks"]["used"].tolist() == [False, True, False, False, True]
    assert network.total_cost == pytest.approx(4000 + 1.5 * 1100)
    again = gs.evaluate(network, wells, wells[["geometry"]], **options)
    assert (again.summary["valid"], again.total_cost) == (True, pytest.approx(network.total_cost))


@pytest.mark.parametrize("space", SPACES)
def test_two_sinks_at_one_place_each_keep_their_capacity(space):
    wells, plants = sites([(1000, 500), (500, 1500)], q=[2, 2]), sites([(500, 500)] * 2)
    network = gs.design(wells, plants, flow="q", cost=PRICE, sink_capacity=3, effort="fast", **SPACES[space])
    assert network.tables["sinks"]["load"].tolist() == [2, 2]


@pytest.mark.parametrize("space", SPACES)
def test_the_tie_ins_and_the_parts_of_a_trunk_share_its_capacity(space):
    near = shapely.MultiLineString([[(0, 0), (2000, 0)], [(3000, 0), (6000, 0)]])
    trunks = shapes(near, shapely.LineString([(0, 6000), (6000, 6000)]), room=[5, 100])
    wells = sites([(1000, 500), (4000, 500), (5500, 1000)], q=[2, 2, 2])
    network = gs.design(wells, trunks, flow="q", cost="linear:1000,0", sink_capacity="room", **SPACES[space])
    assert (network.tables["sinks"]["load"].tolist(), network.total_cost) == ([4, 2], pytest.approx(6000, rel=1e-3))


def test_max_runs_limits_a_line_of_a_price_list():
    wells, pipes = sites([(5000, 0), (5000, 50), (5000, 100)], q=[6, 6, 6]), gs.CatalogueCost([("A", 10, 100)])
    assert gs.design(wells, sites([(0, 0)]), flow="q", cost=pipes).lines["flow"].max() == 18
    assert gs.design(wells, sites([(0, 0)]), flow="q", cost=pipes, max_runs=1).lines["flow"].max() == 6
    with pytest.raises(gs.InputError, match="must be a price list"):
        gs.design(wells, sites([(0, 0)]), flow="q", cost=PRICE, max_runs=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sink_capacity": 4}, "No design exists: the 2 sinks can hold 8, and the flow is 9"),
        ({"sink_capacity": 8, "max_sinks": 1}, "the 1 largest sink can hold 8"),
        ({"sink_capacity": 2.5}, r'more flow than the 2.5 that any sink takes.*"b" \(row 2, flow 3\)'),
        ({"max_flow": 2}, "that one line may carry"),
        ({"max_flow": 4, "max_feeders": 1}, "with feeders of at most 4 each, take 8"),
        ({"sink_capacity": 5}, "fill the 2 sinks with 2 terminals, and there are 3"),
        ({"sink_capacity": "room", "max_path_length": 1500}, r"(?s)No design was found.*over its capacity of 3"),
    ],
)
def test_capacities_that_cannot_hold_are_explained(options, message):
    wells = sites([(1000, 0), (1000, 100), (1000, 200)], q=[3, 3, 3], name=["a", "b", "c"])
    with pytest.raises(gs.InfeasibleError, match=message):
        gs.design(wells, sites([(0, 0), (9000, 0)], room=[3, 9]), flow="q", cost=PRICE, effort="fast", **options)


def test_evaluate_places_an_overloaded_sink_and_adapt_mends_it():
    wells, plants = field(4)
    free = gs.design(wells, plants, flow="q", cost=PRICE, effort="fast")
    drawn = gs.evaluate(free, wells, plants, flow="q", cost=PRICE, sink_capacity=12, max_flow=5)
    assert set(drawn.tables["problems"]["kind"]) == {"sink_capacity", "max_flow"}
    assert gs.adapt(free, wells, sink_capacity=12).tables["sinks"]["load"].max() <= 12


def test_an_unused_capacity_is_called_out_and_a_preset_past_its_rating_is_refused():
    wells, plant = sites([(1000, 0), (1100, 0)], amps=[1500, 1500]), sites([(0, 0)], capacity_a=[2000])
    study = {"flow": "amps", "cost": "preset:line-220kv-amps"}
    with pytest.raises(gs.InputError, match="A line carries 3,000 A"):
        gs.design(wells, plant, **study)
    network = gs.design(wells, plant, max_flow=2000, **study)
    assert network.lines["flow"].tolist() == [1500, 1500]
    assert 'No option uses the field "capacity_a"' in " ".join(network.summary["warnings"])


def test_bad_amounts_name_their_row():
    wells, plants = field(5, 3)
    with pytest.raises(gs.InputError, match=r'"price" that cannot be used.*row 2'):
        gs.design(wells, plants.assign(price=[1, -1, 1, 1, 1]), sink_cost="price")
    with pytest.raises(gs.InputError, match='no field "rom"'):
        gs.design(wells, plants, sink_capacity="rom")


def test_the_way_out_of_no_go_ground_counts_in_the_choice_of_a_sink():
    lake, plants = shapes(shapely.box(-2000, -2000, 500, 2000)), sites([(-300, 0), (2000, 0)])
    network = gs.design(sites([(1000, 0)]), plants, cost="length", obstacles=lake, max_exit="1km")
    assert network.total_cost == pytest.approx(1.0)


def test_an_area_in_no_go_ground_leaves_it_by_the_shortest_way():
    lake, plant = shapes(shapely.box(-2000, -2000, 500, 2000)), shapes(shapely.box(100, -100, 300, 100))
    options = {"cost": "length", "obstacles": lake, "max_exit": "500m"}
    network = gs.design(sites([(1000, 0)]), plant, **options)
    assert (network.total_cost, network.lines["exit_m"].sum()) == pytest.approx((0.7, 200), rel=1e-3)
    assert gs.evaluate(network, sites([(1000, 0)]), plant, **options).summary["valid"]
