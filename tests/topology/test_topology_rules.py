"""What evaluate says about junctions, branches, crossings and clearance."""

import geopandas as gpd
import numpy as np
import pytest
import shapely

import geosteiner as gs
from geosteiner.assess.line_crossings import crossings_among
from geosteiner.model.lines import Lines

ORIGIN = np.array([500_000.0, 4_000_000.0])


def count_crossings(*paths, nodes=None):
    """Lines are joined only where `nodes` says so."""
    nodes = np.arange(2 * len(paths)).reshape(-1, 2) if nodes is None else np.array(nodes)
    line = np.repeat(np.arange(len(paths)), [len(path) for path in paths])
    return len([*crossings_among(Lines(np.concatenate(paths) + ORIGIN, line, *nodes.T, nodes[:, 0]), nodes)])


LEVEL = [(0, 0), (10, 0)]


@pytest.mark.parametrize(
    ("other", "expected"),
    [
        ([(5, -5), (5, 5)], 1),
        ([(5, -5), (5, 0), (6, 5)], 1),
        ([(4, 5), (5, 0), (6, 5)], 0),
        ([(4, 5), (5, -0.005), (6, 5)], 0),
        ([(4, 5), (5, -0.5), (6, 5)], 2),
        ([(2, 5), (3, 0), (5, 0), (7, 0), (8, 5)], 0),
        ([(2, 5), (3, 0), (5, 0), (7, 0), (8, -5)], 1),
        ([(2, 5), (3, 0), (12, 0), (12, -5)], 0),
        ([(5, 5), (5, 0)], 0),
    ],
)
def test_lines_cross_only_where_they_change_sides(other, expected):
    for one in (LEVEL, LEVEL[::-1], [(0, 0), (5, 0), (10, 0)]):
        assert count_crossings(one, other) == count_crossings(other[::-1], one) == expected


def test_a_line_over_a_node_crosses_if_that_has_lines_on_both_sides():
    nodes = [(0, 1), (2, 3), (3, 4)]
    assert count_crossings(LEVEL, [(5, 5), (5, 0)], [(5, 0), (5, -5)], nodes=nodes) == 1
    assert count_crossings(LEVEL, [(5, 5), (5, 0)], [(5, 0), (7, 5)], nodes=nodes) == 0


def problems(paths, terminals, **options):
    lines = gpd.GeoSeries([shapely.LineString(np.array(path) + ORIGIN) for path in paths], crs=32617)
    sites = gpd.GeoSeries(shapely.points(np.array(terminals) + ORIGIN), crs=32617)
    network = gs.evaluate(lines, sites, tuple(ORIGIN), cost="length", **options)
    return [problem["kind"] for problem in network.summary["problems"]]


def test_evaluate_checks_where_lines_branch():
    fork = [[(-100, 200), (0, 100)], [(100, 200), (0, 100)], [(0, 100), (0, 0)]]
    tips = [(-100, 200), (100, 200)]
    assert problems(fork, tips, junctions="sites") == ["junction"]
    assert problems(fork, tips, junctions="off_sites") == []
    assert problems(fork, [*tips, (0, 100)], junctions="sites", max_branches=2) == []
    assert problems(fork, [*tips, (0, 100)], junctions="off_sites") == ["junction"]
    assert problems(fork, [*tips, (0, 100)], max_branches=1) == ["branches"]


def test_evaluate_checks_crossings_and_clearance():
    paths = [[(-100, 200), (100, 100), (0, 0)], [(100, 200), (-100, 100), (0, 0)]]
    tips = [(-100, 200), (100, 200)]
    assert problems(paths, tips, clearance=80) == []
    assert problems(paths, tips, no_crossing=True) == ["crossing"]
    assert problems(paths, tips, clearance=95) == ["clearance"] * 2
