"""Defaults and rules that keep a search from gains which would not be real on the ground."""

import numpy as np
import pytest
import rasterio
import shapely
from fields import CRS, ORIGIN, drawn, placed, streets

import geosteiner as gs

PLANT = placed([(0, 0)])
FLAT = {"cost": "linear:100000,0", "effort": "fast"}


def noise(path, cell, cells=40, closed=None):
    values = np.random.default_rng(0).choice([1.0, 9.0], (cells, cells)).astype("float32")
    if closed is not None:
        values[closed] = np.nan
    transform = rasterio.Affine(cell, 0, ORIGIN[0], 0, -cell, ORIGIN[1] + cells * cell)
    with rasterio.open(path, "w", "GTiff", cells, cells, 1, f"EPSG:{CRS}", transform, "float32") as file:
        file.write(values, 1)
    return path


@pytest.mark.parametrize(("cell", "width"), [(50, 20), (5, 5)])
def test_a_route_on_a_raster_is_a_strip_unless_its_width_is_0(tmp_path, cell, width):
    sites = placed([(38.5 * cell, 35.5 * cell)]), placed([(1.5 * cell, 2.5 * cell)])
    study = FLAT | {"cost_raster": noise(tmp_path / "cost.tif", cell)}
    network, thin = gs.design(*sites, **study), gs.design(*sites, width=0, **study)
    assert network.summary["options"]["width"] == width
    del study["effort"]
    assert gs.evaluate(network.lines, *sites, width=width, **study).total_cost == pytest.approx(network.total_cost)
    assert thin.total_cost < 0.95 * network.total_cost < gs.evaluate(thin.lines, *sites, **study).total_cost
    assert thin.summary["warnings"] == []


@pytest.mark.parametrize("cell", [10, 7.3])
def test_the_default_strip_follows_a_lane_of_one_cell(tmp_path, cell):
    closed = np.ones((40, 40), bool)
    closed[37, 1:30] = closed[5:38, 29] = closed[5, 29:39] = False
    sites = placed([(38.2 * cell, 34.9 * cell)]), placed([(1.5 * cell, 2.1 * cell)])
    network = gs.design(*sites, cost_raster=noise(tmp_path / "cost.tif", cell, closed=closed), **FLAT)
    assert network.lines["length_m"].sum() == pytest.approx(69 * cell, rel=0.04)


@pytest.mark.parametrize("gap", [0.04, 12])
def test_a_wider_strip_slips_through_no_gap_that_a_narrower_one_goes_round(gap):
    walls = placed([shapely.box(-3000, 22, -gap / 2, 43), shapely.box(gap / 2, 22, 3000, 43)])
    well = placed([(0, 65)])
    narrow, wide = (gs.design(well, PLANT, obstacles=walls, width=width, **FLAT).total_cost for width in (20, 50))
    assert 600_000 < narrow <= wide
    through = gs.evaluate(drawn([(0, 65), (0, 0)]), well, PLANT, obstacles=walls, width=50)
    assert through.tables["problems"]["kind"].tolist() == ["no_go"]


def test_a_gap_that_holds_fewer_strips_than_use_it_is_reported():
    walls = placed([shapely.box(-5000, 500, -11, 700), shapely.box(11, 500, 5000, 700)])
    wells = placed([(x, 1500) for x in (-600, 0, 600)])
    [narrows] = gs.design(wells, PLANT, obstacles=walls, width=20, max_flow=1, **FLAT).summary["narrows"]
    assert (narrows["lines"], narrows["gap_m"]) == (3, pytest.approx(22, abs=0.5))
    assert "narrows" not in gs.design(wells, PLANT, obstacles=walls, width=20, **FLAT).summary


WALL = {"obstacles": placed([shapely.box(-10, -3000, 10, 900)]), "max_bend": 15}
ACROSS = placed([(-300, 0)]), placed([(300, 0)])


@pytest.mark.parametrize(("width", "apart"), [(0, 10), (40, 40)])
def test_bends_are_far_enough_apart_to_count_alone(width, apart):
    bends = gs.design(*ACROSS, width=width, **WALL, **FLAT).tables["bends"]
    assert bends["angle"].max() <= 15.001
    assert np.diff(bends["along_m"]).min() >= apart - 0.001


def test_a_drawing_may_not_split_a_corner_but_may_draw_a_wide_arc_finely():
    def problems(radius):
        angles = np.linspace(0, np.pi / 2, 60)
        arc = np.column_stack([1000 - radius + radius * np.sin(angles), radius - radius * np.cos(angles)])
        line = drawn([(0, 0), *arc, (1000, 1000)])
        return gs.evaluate(line, placed([(1000, 1000)]), PLANT, max_bend=15).summary["valid"]

    assert (problems(2), problems(100)) == (False, True)


def test_along_corridors_a_rounded_corner_counts_as_one_turn():
    angles = np.linspace(0, np.pi / 2, 7)
    tight, wide = (np.c_[1000 - r + r * np.sin(angles), r - r * np.cos(angles)] for r in (3, 900))
    roads = drawn([(0, 0), *tight, (1000, 1000)], [(0, 0), *wide, (1000, 1000)], factor=[1, 3])
    line = gs.design(placed([(1000, 1000)]), PLANT, along=roads, max_bend=20, **FLAT).lines.geometry[0]
    assert line.distance(shapely.Point(ORIGIN + np.array([1000, 0]))) > 300


def test_a_line_swings_wide_round_a_wall_where_its_bends_must_be_gentle():
    network = gs.design(*ACROSS, min_straight=200, **WALL, **FLAT)
    bends = network.tables["bends"]
    assert bends["angle"].max() <= 15.001
    assert np.diff(bends["along_m"]).min() >= 199.999
    assert network.lines["length_m"].sum() < 5030  # a drawn arc of radius 900 m


def test_a_pad_pays_for_its_piping_and_spans_no_river_and_no_closed_ground():
    wells, study = placed([(10_000, 0), (10_080, 0)]), FLAT | {"merge_within": 100}
    network = gs.design(wells, PLANT, **study)
    assert network.summary["costs"]["pads"] == pytest.approx(8000)
    assert network.total_cost == pytest.approx(network.lines["cost"].sum() + 8000)
    assert gs.adapt(network, wells, built=True).total_cost == 0

    river = gs.Crossings(drawn([(10_040, -90_000), (10_040, 90_000)]), cost=900_000)
    assert gs.design(wells, PLANT, crossings=river, **study).total_cost == pytest.approx(1_908_000)
    moat = shapely.Point(10_080, 0).buffer(50).difference(shapely.Point(10_080, 0).buffer(10))
    with pytest.raises(gs.InfeasibleError, match="cut off"):
        gs.design(wells, PLANT, obstacles=placed([moat]), **study)


@pytest.mark.parametrize("no_crossing", [True, False])
def test_a_cable_keeps_clear_of_the_towers_that_it_passes(no_crossing):
    turbines = placed([(700 * number, 0) for number in range(1, 7)])
    network = gs.design(turbines, PLANT, junctions="sites", no_crossing=no_crossing, max_flow=3, **FLAT)
    longest = network.lines.geometry[network.lines["length_m"].idxmax()]
    assert turbines[:3].distance(longest).min() >= 9.99
    assert network.total_cost == pytest.approx(630_000, rel=1e-3)


RING = placed([(1000 * np.cos(angle), 1000 * np.sin(angle)) for angle in np.arange(6) * np.pi / 3], q=[5] * 6)
BY_FLOW = {"flow": "q", "cost": "linear:20000,20000"}


def test_lines_that_meet_beside_a_sink_are_its_feeders():
    def feeders(metres):
        hub = (metres, 1)
        lines = drawn([hub, (0, 0)], *([place, hub] for place in shapely.get_coordinates(RING.geometry) - ORIGIN))
        network = gs.evaluate(lines, RING, PLANT, per_feeder=1000, tolerance=0.01, **BY_FLOW)
        assert network.lines["feeder"].nunique() == network.tables["sinks"]["feeders"][0]
        return network.summary["costs"]["feeders"] / 1000

    assert (feeders(2), feeders(24), feeders(26)) == (6, 6, 1)


@pytest.mark.parametrize("limit", [{"max_feeders": 1}, {"per_feeder": 200e3}, {"max_feeders": 1, "max_branches": 2}])
@pytest.mark.parametrize("space", ["plane", "terrain", "corridors"])
def test_a_junction_that_saves_feeders_stands_outside_the_yard(limit, space):
    ground = {
        "plane": {},
        "terrain": {"obstacles": placed([shapely.box(300, 200, 400, 300)])},
        "corridors": {"along": streets(4, 4000).translate(-2000, -1990)},
    }[space]
    network = gs.design(RING, PLANT, effort="fast", **BY_FLOW, **limit, **ground)
    junctions = network.nodes[network.nodes["kind"] == "junction"]
    assert network.tables["sinks"]["feeders"].tolist() == [1]
    assert junctions.distance(PLANT.geometry[0]).min() > 25
    assert network.summary["costs"]["lines"] < (1_050_000 if space == "corridors" else 745_000)


def test_two_terminals_at_one_place_go_to_a_sink_each_if_none_takes_both():
    units, stores = placed([(0, 0), (0, 0)], q=[6, 6]), placed([(-3000, 0), (4000, 0)])
    network = gs.design(units, stores, flow="q", cost="length", sink_capacity=8)
    assert network.tables["sinks"]["load"].tolist() == [6, 6]
    assert network.total_cost == pytest.approx(7, abs=1e-3)
    with pytest.raises(gs.InfeasibleError, match="share one connection"):
        gs.design(placed([(0, 0), (20, 0)], q=[6, 6]), stores, flow="q", sink_capacity=8, merge_within=30)
