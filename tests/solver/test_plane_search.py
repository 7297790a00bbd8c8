"""The search in the plane: effort, cores, limits, norms, odd inputs and the check of its junctions."""

from dataclasses import replace

import numpy as np
import pytest
from layouts import LENGTH, ROOT_OF_FLOW, best, cost, junctions, problem, scattered, walk

from geosteiner.model.clock import Clock
from geosteiner.model.layout import ROOT, UNCONNECTED, Layout
from geosteiner.model.prices import FORMULA, Norm, Prices
from geosteiner.model.settings import Settings
from geosteiner.solver.jit import threads
from geosteiner.solver.plane.optimality import optimality
from geosteiner.solver.search.in_plane import plane_baselines, solve_in_plane

LINEAR = Prices(FORMULA, 1.0, 0.05, 1.0)


def test_each_stage_gains_and_more_effort_costs_no_more():
    case = scattered(120, 0, prices=ROOT_OF_FLOW)
    solution = solve_in_plane(case, Settings())
    assert list(solution.steps) == ["pairing", "relaxation", "reparenting"]
    assert (np.diff([cost(case, layout) for layout in (*solution.steps.values(), solution.layout)]) < 0).all()
    assert all(
        cost(case, layout) > cost(case, solution.layout) for layout in plane_baselines(case, Settings()).values()
    )
    fast, thorough = (cost(case, best(case, effort=effort)) for effort in ("fast", "thorough"))
    assert fast > cost(case, solution.layout) >= thorough * (1 - 1e-9)


def test_the_number_of_cores_changes_nothing(monkeypatch):
    case, found = scattered(150, 1, prices=ROOT_OF_FLOW), []
    for count in (1, 4):
        monkeypatch.setattr(threads, "cores", lambda count=count: count)
        found.append(best(case, seed=5))
    assert np.array_equal(found[0].xy, found[1].xy)
    assert np.array_equal(found[0].parent, found[1].parent)


def test_a_deadline_that_has_passed_still_gives_a_whole_design():
    case = scattered(300, 2, prices=ROOT_OF_FLOW, limits=8000)
    assert cost(case, best(case, clock=Clock(0))) > cost(case, best(case, effort="fast"))


def test_each_terminal_keeps_its_own_limit():
    free = scattered(40, 3)
    straight = np.hypot(*free.xy.T)
    case = replace(free, limits=np.where(np.arange(40) % 3 == 0, straight * np.linspace(1, 1.2, 40), np.inf))
    assert (walk(free, best(free))[1] > case.limits).any()
    assert cost(free, best(free)) < cost(case, best(case)) < 0.6 * straight.sum() / 1000


@pytest.mark.parametrize(
    "xy",
    [
        [(x, y) for x in range(0, 900, 100) for y in range(0, 900, 100)][1:],
        [(37 * step, 91 * step) for step in range(1, 30)],
        [(1000 * np.cos(turn), 1000 * np.sin(turn)) for turn in np.linspace(0, 2 * np.pi, 24, endpoint=False)],
        [(5000 + 0.02 * x, 0.02 * y) for x in range(4) for y in range(4)],
        [(300, 400)],
    ],
    ids=["grid", "in line", "ring", "2 cm apart", "alone"],
)
@pytest.mark.parametrize("prices", [LENGTH, ROOT_OF_FLOW])
def test_regular_fields_cost_no_more_than_their_baselines(xy, prices):
    case = problem(xy, prices=prices, flows=np.geomspace(1, 1e6, len(xy)))
    solution = solve_in_plane(case, Settings())
    assert cost(case, solution.layout) <= min(
        cost(case, plain) for plain in plane_baselines(case, Settings()).values()
    ) * (1 + 1e-9)


def test_the_shortest_path_tree_merges_lines_that_run_together():
    case = problem([(0, 1000), (0, 2000), (0, 3000), (4000, 0)])
    assert cost(case, plane_baselines(case, Settings("fast"))["shortest_path_tree"]) == pytest.approx(7)


def test_a_start_gets_what_it_leaves_out_and_keeps_new_limits():
    case = scattered(30, 4, prices=ROOT_OF_FLOW)
    old = best(case)
    parent = old.parent.copy()
    parent[next(terminal for terminal in range(30) if terminal not in parent)] = UNCONNECTED
    tighter = replace(case, limits=np.hypot(*case.xy.T) * 1.1)
    layout = solve_in_plane(tighter, Settings(), replace(old, parent=parent)).layout
    assert cost(tighter, layout) < 1.03 * cost(tighter, best(tighter))


@pytest.mark.parametrize("norm", [Norm(), Norm(p=1.5), Norm(p=4), Norm(bearing=30, ratio=2.5)], ids=str)
def test_linear_cost_gives_balanced_junctions_of_three_lines(norm):
    case = scattered(50, 5, prices=LINEAR, norm=norm)
    layout = best(case)
    assert len(junctions(layout)) > 10
    assert {np.count_nonzero(layout.parent == junction) for junction in junctions(layout)} == {2}
    report = optimality(case, layout)
    assert report["holds"]
    assert report["greatest_imbalance"] < 1e-5


def test_an_ellipse_is_the_plane_stretched():
    case = scattered(12, 6, prices=ROOT_OF_FLOW, norm=Norm(bearing=0, ratio=3))
    stretched, layout = replace(case, xy=case.xy * [3, 1], norm=Norm()), best(case)
    assert cost(stretched, replace(layout, xy=layout.xy * [3, 1])) == pytest.approx(cost(stretched, best(stretched)))


def test_the_check_rejects_a_nudged_junction():
    case = scattered(20, 7, prices=ROOT_OF_FLOW)
    layout = best(case)
    assert optimality(case, layout)["holds"]
    layout.xy[junctions(layout)[0]] += 20
    report = optimality(case, layout)
    assert not report["holds"]
    assert report["greatest_imbalance"] > 0.005


def test_the_check_rejects_a_four_way_star_unless_a_line_costs_extra():
    case = problem([(1000, 0), (1000, 1000), (0, 1000)])
    star = Layout(np.vstack([case.xy, (0, 0), (500, 500)]), np.array([4, 4, 4, ROOT, 3]), 3)
    report = optimality(case, star)
    assert (report["holds"], report["would_split"], report["greatest_imbalance"]) == (False, 1, pytest.approx(0))
    report = optimality(replace(case, per_line=1.0), star)
    assert (report["holds"], report["held_by_per_line"]) == (True, 1)


def test_the_check_counts_junctions_that_a_limit_holds():
    case = problem([(-1000, 3000), (1000, 3000)], limits=3300)
    report = optimality(case, best(case))
    assert (report["holds"], report["held_by_limit"]) == (True, 1)
