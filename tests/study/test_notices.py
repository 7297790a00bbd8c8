"""Warnings and errors keep their parts, and the report words them from those."""

import pickle

import geopandas as gpd
import pytest

import geosteiner as gs
from geosteiner.results.report import headline

PROBLEM = "The search was cut short by “Time limit”, so this design may cost much more than it need."


def points(*xs):
    return gpd.GeoDataFrame(
        geometry=gpd.points_from_xy([500_000 + x for x in xs], [4e6 + x * x % 1700 for x in xs]), crs=32617
    )


@pytest.fixture
def cut_short():
    return gs.design(points(*range(100, 3000, 100)), points(0), time_limit=1e-6)


def saved(network, folder):
    network.to_file(folder / "network.gpkg")
    return gs.read_network(folder / "network.gpkg")


def test_the_headline_has_the_time_limits_problem_whole_and_no_remedy(cut_short, tmp_path):
    (notice,) = cut_short.summary["notices"]
    assert (notice["code"], notice["options"]) == ("cut_short", ["time_limit"])
    assert cut_short.summary["warnings"] == [f"{notice['problem']} {notice['remedy']}"]
    assert headline.warnings(cut_short) == headline.warnings(saved(cut_short, tmp_path)) == [PROBLEM]


def test_a_file_with_only_sentences_reports_them_as_they_are(cut_short, tmp_path):
    del cut_short.summary["notices"]
    problem = PROBLEM.replace("“Time limit”", "time_limit (--time-limit)")
    assert headline.warnings(saved(cut_short, tmp_path)) == [f"{problem} Allow more time, or leave the limit out."]


def test_an_error_keeps_its_parts_between_processes():
    with pytest.raises(gs.InfeasibleError) as raised:
        gs.design(points(10, 1000), points(0), max_path_length=500)
    error = pickle.loads(pickle.dumps(raised.value))
    assert (error.notice.code, str(error)) == ("infeasible", str(raised.value))
    assert "skip_unreachable" in error.notice.options
    assert [feature["row"] for feature in error.features] == [2]
