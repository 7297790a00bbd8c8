"""How drawn and existing lines are joined into a network."""

import numpy as np
import pytest
import shapely
from fields import ORIGIN, drawn, local, placed
from shapely.ops import substring

import geosteiner as gs

SINK = tuple(ORIGIN)
CABLES = gs.CatalogueCost([("S", 34, 120), ("L", 60, 200)])
TURBINES = placed([(4000, -500), (4000, 500)], q=[30, 30])
IN_TRENCH = drawn(
    [(4000, -500), (3500, 0), (0, 0)], [(4000, 500), (3500, 0), (0, 0)], size=["S", "L"], from_node=[1, 2], to_node=3
)
SITE = placed([(5000, 300)], q=[10])


def split(lines, cuts):
    """Cut some rows at a distance from their ends, as a GIS does: both halves keep the attributes."""
    shapes = lines.geometry.tolist()
    for row, back in cuts.items():
        at = shapes[row].length - back
        shapes[row] = shapely.MultiLineString([substring(shapes[row], 0, at), substring(shapes[row], at, np.inf)])
    return lines.set_geometry(shapes, crs=lines.crs).explode(ignore_index=True)


def kinds(network):
    return network.tables["problems"]["kind"].tolist()


def tied_in(mains, sink=SINK, tolerance=None):
    existing = gs.Existing(mains, spare_capacity="spare", tolerance=tolerance)
    return gs.design(SITE, sink, flow="q", cost="linear:1000,0", existing=existing, effort="fast")


@pytest.mark.parametrize("cuts", [{0: 3000}, {1: 3500}, {0: 3000, 1: 3000}, {0: 1000, 1: 2000}, {0: 0.4}, {1: 4000}])
@pytest.mark.parametrize("columns", [[], ["from_node", "to_node"]], ids=["labelled", "plain"])
def test_splitting_lines_in_a_shared_trench_changes_nothing(cuts, columns):
    options = {"flow": "q", "cost": CABLES, "size_field": "size", "per_line": 7}
    network = gs.evaluate(split(IN_TRENCH.drop(columns=columns), cuts), TURBINES, SINK, **options)
    assert kinds(network) == []
    assert network.total_cost == pytest.approx(320 * (3.5 + 0.5 * 2**0.5) + 14)


RING = drawn([(0, 0), (3000, 500)], [(0, 0), (3000, -500)], [(3000, 500), (3000, -500)], normally_open=[0, 0, 1])
LOADS = placed([(3000, 500), (3000, -500)])


def test_splitting_a_normally_open_line_changes_nothing():
    whole, cut = (gs.evaluate(lines, LOADS, SINK, per_line=7) for lines in (RING, split(RING, {2: 300})))
    assert kinds(cut) == []
    assert cut.total_cost == pytest.approx(whole.total_cost)
    assert cut.tables["outages"]["flow_restored"].sum() == whole.tables["outages"]["flow_restored"].sum() == 2


def test_two_branches_that_end_at_one_place_on_a_main_join_it():
    lines = drawn([(2000, 0), (0, 0)], [(1000, 500), (1000, 0)], [(1000, 0), (1000, -500)])
    network = gs.evaluate(lines, placed([(2000, 0), (1000, 500), (1000, -500)]), SINK, cost="length")
    assert (kinds(network), network.total_cost) == ([], pytest.approx(3))


@pytest.mark.parametrize(
    ("marks", "tight", "cost"),
    [
        ([(45, 2500), (2500, 2540), (2540, 5000)], 1, np.hypot(2500, 300)),
        ([(45, 2500), (2503, 2520), (2522, 5000)], 1, np.hypot(2500, 300)),
        ([(0, 2500), (2500, 2510), (2510, 2520), (2520, 2530), (2530, 5000)], 2, np.hypot(2490, 300)),
        ([(5, 30), (30, 5000)], 0, np.hypot(4995, 300)),
    ],
)
def test_a_piece_that_is_shorter_than_the_tolerance_keeps_its_limit(marks, tight, cost):
    spare = np.where(np.arange(len(marks)) == tight, 2, 100)
    mains = drawn(*([(a, 0), (b, 0)] for a, b in marks), spare=spare)
    assert tied_in(mains, tolerance=50).total_cost == pytest.approx(cost, abs=6)
    assert tied_in(mains.assign(spare=100), tolerance=50).total_cost == pytest.approx(300)


@pytest.mark.parametrize("is_trunk", [False, True])
def test_a_short_spur_keeps_its_limit(is_trunk):
    main, spur, branch = [(0, 0), (0, 4000)], [(0, 300), (30, 300)], [(30, 300), (4700, 300)]
    mains = drawn(*[main] * (not is_trunk), spur, branch, spare=[100] * (not is_trunk) + [2, 100])
    assert tied_in(mains, drawn(main) if is_trunk else SINK, 50).total_cost == pytest.approx(5000, abs=0.1)


@pytest.mark.parametrize("path", [[(-3000, 0), (0, 0), (5000, 0)], [(-3000, 0), (5000, 0)]])
def test_a_line_through_a_yard_joins_it(path):
    yard = placed([shapely.box(-60, -60, 60, 60)])
    assert tied_in(drawn(path, spare=[100]), yard).total_cost == pytest.approx(300)
    network = gs.evaluate(drawn(path), placed([(5000, 0), (-3000, 0)]), yard, cost="length")
    assert (kinds(network), network.total_cost) == ([], pytest.approx(8))


def test_lines_that_share_a_vertex_join_and_those_that_only_cross_do_not():
    main = [(0, 0), (2000, 0), (3000, 0)]
    sharing = drawn(main, [(2000, -900), (2000, 0), (2000, 400), (5000, 400)], spare=[100, 100])
    assert tied_in(sharing).total_cost == pytest.approx(100)
    with pytest.raises(gs.InputError, match=r"only crosses another at 502500, 4000000 .* split one of them"):
        tied_in(drawn(main, [(2500, -900), (2500, 400)], spare=[100, 100]))


BROKEN = drawn([(0, 0), (1000, 0)], [(1003, 0), (3000, 0)], [(3002, 0), (5000, 0)], spare=[100] * 3, name=list("ABC"))


def test_each_gap_in_existing_lines_is_measured_to_the_next_line_and_can_be_found_in_degrees():
    with pytest.raises(gs.InputError, match=r'"B" .* 3 m short .*"C" .* 2 m short .* tolerance to 3 m') as raised:
        tied_in(BROKEN)
    (point,) = placed([(1003, 0)]).to_crs(4326).geometry
    assert f"501003, 4000000 (EPSG:32617; {point.y:.5f} N, {-point.x:.5f} W)" in str(raised.value)
    assert tied_in(BROKEN, tolerance=3).total_cost == pytest.approx(300)


def test_each_gap_in_a_drawing_is_measured_to_the_next_line():
    problems = gs.evaluate(BROKEN, placed([(5000, 0)]), SINK).tables["problems"]
    assert problems["kind"].tolist() == ["gap", "gap"]
    assert local(problems).tolist() == [[3002, 0], [1003, 0]]
    assert problems["message"].str.extract(r"is (\d+) m")[0].tolist() == ["2", "3"]


@pytest.mark.parametrize(
    ("row", "path", "place", "expected"),
    [
        (0, [(18, 24), (3000, 500)], [18, 24], ["gap", "normally_open"]),
        (2, [(3000, 500), (3000, -470)], [3000, -470], ["gap"]),
    ],
)
def test_a_gap_in_a_ring_is_named(row, path, place, expected):
    ring = RING.copy()
    ring.loc[row, "geometry"] = drawn(path).geometry[0]
    network = gs.evaluate(ring, LOADS, SINK)
    assert kinds(network) == expected
    assert local(network.tables["problems"])[0].tolist() == place
    assert "is 30 m" in network.summary["warnings"][0]
