"""The link engine's books against a fresh load, and its undo. Its inner functions run as plain Python."""

from dataclasses import replace

import numpy as np
import pytest
from test_tree import COUNT, KINDS, POWER, with_attributes

from geosteiner.model.forest import descend
from geosteiner.model.problem import Problem
from geosteiner.model.settings import Settings
from geosteiner.solver.links.design import search_links
from geosteiner.solver.links.forest import cut, join, reroot, settle
from geosteiner.solver.links.router import Router


@pytest.mark.parametrize("kind", KINDS)
def test_random_moves_match_a_fresh_load_and_are_undone(kind):
    random = np.random.default_rng(1)
    xy = random.uniform(0, 1500, (COUNT + 3, 2))
    plain = Problem(xy[:COUNT], random.uniform(0.5, 3, COUNT), np.full(COUNT, np.inf), xy[COUNT:], POWER)
    problem = KINDS[kind](plain, random)
    values = None if problem.values is None else 2 * problem.values + 100
    search, _ = search_links(Router(replace(problem, values=values, junctions="sites")), Settings("fast"))
    instance = search.links.instance()
    forest, ends = search.loaded(search.best, instance), np.c_[instance.links["one"], instance.links["other"]]
    given, live = with_attributes(instance), with_attributes(forest)
    for keep in random.random(60) < 0.5:
        before = [part.copy() for part in (forest.nodes, forest.balances, forest.totals, forest.is_used)]
        top = int(random.choice(np.flatnonzero(forest.nodes["parent"] >= 0)))
        cut(given, live, top)
        parent = forest.nodes["parent"]
        loose = np.flatnonzero(descend(np.where(parent < COUNT, parent, -1))[0] == top)
        is_out = np.isin(ends, np.flatnonzero(forest.nodes["is_out"])).any(axis=1)
        link = int(random.choice(np.flatnonzero((np.isin(ends, loose).sum(axis=1) == 1) & ~is_out)))
        [outlet] = np.intersect1d(ends[link], loose).tolist()
        reroot(given, live, outlet)
        join(given, live, outlet, link)
        fresh = search.loaded(forest.nodes["link"].copy(), instance)
        assert forest.totals == pytest.approx(fresh.totals, abs=1e-6)
        assert forest.nodes["flow"] == pytest.approx(fresh.nodes["flow"])
        assert (forest.is_used == fresh.is_used).all()
        settle(live, keep)
        if not keep:
            after = (forest.nodes, forest.balances, forest.totals, forest.is_used)
            assert all(map(np.array_equal, before, after))
