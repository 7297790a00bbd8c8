"""What a search owes its user, whatever its stages do."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import highspy
import numpy as np
import pytest
from test_faults import CABLES, POWER, SINK, lines, points

import geosteiner as gs
from geosteiner.errors import BrokenDesignError
from geosteiner.solver.links.design import search_links
from geosteiner.solver.search.in_plane import PlaneSearch
from geosteiner.solver.tree.loading import money_of
from geosteiner.stages import engines, stages
from geosteiner.stages.job import Job

RANDOM = np.random.default_rng(0)
WELLS = points(*RANDOM.uniform(500, 4000, (9, 2)), q=RANDOM.uniform(0.5, 2, 9))
SIZES = gs.CatalogueCost([("a", 2, 900), ("b", 6, 1400)])
TERMS = {
    "formula": {},
    "catalogue": {"cost": SIZES},
    "per_line": {"per_line": 70},
    "per_junction": {"per_junction": 30},
    "sink_cost": {"sink_cost": 500},
    "per_feeder": {"per_feeder": 40},
    "terminal_value": {"terminal_value": 900},
    "norm": {"norm": "ellipse:30,1.4"},
}


@pytest.mark.parametrize("junctions", ["anywhere", "sites"])
@pytest.mark.parametrize("term", TERMS)
def test_an_engine_believes_the_priced_objective(term, junctions, monkeypatch):
    jobs, make = [], Job.of
    monkeypatch.setattr(Job, "of", lambda *given: jobs.append(make(*given)) or jobs[-1])
    study = {"flow": "q", "cost": "power:1000,0.6", "junctions": junctions, "effort": "fast", **TERMS[term]}
    gs.design(WELLS, points((0, 0), (3000, 3000)), **study)
    job = jobs[0]
    if junctions == "sites":
        search, solution = search_links(job.engine.routing.router(job.problem, job.settings), job.settings)
        believed = search.money(search.best)
    else:
        search = PlaneSearch(job.problem, job.settings)
        tree, *rest = search.first_tree(None, False)
        believed, solution = money_of(tree), search.solution(tree, *rest)
    priced = job.judge.verdict(job.whole(solution.layout)).priced
    # An engine counts the lines that end at a sink. The pricer also counts those that meet in the sink's yard.
    in_yards = priced.on_nodes.get("feeders", 0) - study.get("per_feeder", 0) * (priced.lines.following < 0).sum()
    assert believed + in_yards == pytest.approx(priced.objective, rel=1e-6)


def test_a_broken_rule_that_nothing_conflicts_with_is_a_fault_and_not_a_hard_study(monkeypatch):
    lay_out = engines.PlaneEngine.lay_out

    def ignoring_limits(engine, problem, *more, **named):
        return lay_out(engine, replace(problem, limits=problem.limits + np.inf), *more, **named)

    monkeypatch.setattr(engines.PlaneEngine, "lay_out", ignoring_limits)
    monkeypatch.setattr(stages, "STAGES", stages.STAGES[:1])
    with pytest.raises(BrokenDesignError, match="breaks a rule"):
        gs.design(WELLS, SINK, cost="length", max_path_length=WELLS.distance(SINK.geometry[0]).max() + 1)


def test_a_script_may_use_highs_with_two_threads_before_and_after(monkeypatch):
    turbines, statuses, run = points(*np.random.default_rng(3).uniform(-3000, 3000, (40, 2))), [], highspy.Highs.run
    monkeypatch.setattr(highspy.Highs, "run", lambda self: statuses.append(run(self)) or statuses[-1])

    def own():
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 2)
        highs.addVar(0, 1)
        highs.run()

    def ours():
        study = {"max_flow": 7, "junctions": "sites", "no_crossing": True, "effort": "fast"}
        return gs.design(turbines, SINK, cost="length", **study).lines.geometry.to_wkb().tolist()

    networks = []
    for script in ((ours, own), (own, ours)):
        with ThreadPoolExecutor(1) as thread:  # HiGHS remembers the first solve of each thread.
            networks += filter(None, [thread.submit(step).result() for step in script])
    assert networks[0] == networks[1]
    assert len(statuses) > 2
    assert highspy.HighsStatus.kError not in statuses


def test_a_second_phase_is_added_with_crossings_and_physics():
    river = gs.Crossings(lines([(2000, -9000), (2000, 9000)]), cost=3e4)
    first = gs.design(WELLS[:4], SINK, flow="q", cost=CABLES, physics=POWER, crossings=river, effort="fast")
    second = gs.adapt(first, WELLS, built=True, effort="fast")
    assert (second.nodes["kind"] == "terminal").sum() == len(WELLS)
    assert second.nodes["margin"].min() >= 0
    assert second.total_cost > 0
