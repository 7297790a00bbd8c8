"""The search for rings, and its strings as a start for large farms."""

import geopandas as gpd
import numpy as np
import pytest
import shapely

import geosteiner as gs
from geosteiner.model.forest import descend
from geosteiner.model.problem import Problem
from geosteiner.model.settings import Settings
from geosteiner.solver.links.router import Router
from geosteiner.solver.rings.annealing import anneal
from geosteiner.solver.rings.state import make_rings
from geosteiner.solver.rings.strings import shortest_strings
from geosteiner.solver.rings.task import Distances, RingNeeds, ring_task


def spokes(count, along):
    places = np.outer(np.exp(2j * np.pi * np.arange(count) / count), 5000 + 100 * np.arange(along)).ravel()
    return np.column_stack([places.real, places.imag])


def test_strings_follow_spokes_outward():
    xy = spokes(12, 5)
    problem = Problem(xy, np.ones(60), np.full(60, np.inf), np.zeros((1, 2)), max_flow=5.0, junctions="sites")
    for parents in shortest_strings(Router(problem), Settings("fast")):
        assert parents.tolist() == np.where(np.arange(60) % 5, np.arange(60) - 1, 60).tolist()


def test_each_string_ends_at_its_own_sink():
    xy, sinks = np.concatenate([spokes(4, 5), spokes(4, 5) + 30_000]), np.array([[0.0, 0.0], [30_000.0, 30_000.0]])
    router = Router(Problem(xy, np.ones(40), np.full(40, np.inf), sinks, max_flow=5.0, junctions="sites"))
    parents = shortest_strings(router, Settings("fast"))[0]
    heads = descend(np.where(parents < 40, parents, -1))[0]
    assert router.sites[parents[heads]] == pytest.approx(sinks.repeat(20, axis=0))


def test_a_large_farm_gets_full_feeders_and_no_warning_of_runs_side_by_side():
    xy = np.vstack([[0, 0], spokes(60, 5)]) + np.array([500_000, 6_000_000])
    sites = gpd.GeoDataFrame(geometry=shapely.points(xy), crs=32631)
    rules = {"cost": gs.CatalogueCost([("only", 5, 1.0)]), "max_runs": 1, "junctions": "sites", "no_crossing": True}
    network = gs.design(sites[1:].assign(mw=1), sites[:1], flow="mw", effort="fast", **rules)
    assert network.total_cost == pytest.approx(60 * 5.4)
    assert network.summary["warnings"] == []


@pytest.mark.parametrize("seed", range(4))
def test_the_search_for_rings_keeps_true_books(seed):
    random = np.random.default_rng(seed)
    xy, flows = random.uniform(-3000, 3000, (40, 2)), random.uniform(1, 3, 40)
    problem = Problem(xy, flows, np.full(40, np.inf), np.zeros((1, 2)), max_flow=flows.sum() / 3.9)
    task = ring_task(Distances(Router(problem), None), RingNeeds(np.ones(40, bool), 0.0))
    design = make_rings(task, seed + 1)
    for _ in range(30):
        anneal(task, design, 3000, 0.05)
        assert design.tally["cost"][0] == pytest.approx(design.rings["cost"][design.rings["size"] > 0].sum())


def test_many_rings_round_one_sink_are_parted_by_detours():
    column, row = np.divmod(np.arange(151), 12)
    xy = np.column_stack([900 * column + 350 * row, 1100 * row]) + np.random.default_rng(0).normal(0, 60, (151, 2))
    sites = gpd.GeoDataFrame(geometry=shapely.points(xy + np.array([500_000, 6_000_000])), crs=32631).assign(mw=1)
    rules = {"flow": "mw", "cost": "length", "max_flow": 6, "junctions": "sites", "no_crossing": True, "backup": True}
    network = gs.design(sites.drop(50), sites.loc[[50], ["geometry"]], effort="fast", **rules)
    assert network.total_cost < 0.95 * network.summary["baselines"]["tree_with_ties"]["total_cost"]
