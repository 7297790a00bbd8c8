"""The engine for free junctions, in any space: pairing, relaxation, re-parenting and perturbation."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from copy import copy
from dataclasses import replace
from operator import methodcaller
from typing import NamedTuple, Self

import numpy as np
from scipy.spatial import KDTree

from ...model.arrays import Array
from ...model.layout import Layout
from ...model.prices import SIZED
from ...model.problem import Problem, Solution
from ...model.progress import silent
from ...model.settings import Settings
from ..jit.threads import in_parallel
from ..tree.costs import set_penalty
from ..tree.loading import as_records, copy_tree, cost_of, layout_of, loose_tops, money_of
from ..tree.nodes import APART, Tree
from .descent import PENALTIES, make_legal, set_queues, soften, wake_all, work_of
from .multistart import multistart
from .operations import SearchSpace
from .pairing import pair, start_pairing
from .tasks import BATCH, CONNECT, DESCEND, PLACE, RELAX_ONLY, RELEASE, improve
from .workers import Workers

PAIRING_SHARE = 0.1  # of the time that is left
FEW = 200  # items that are finished even when the time has run out
MULTISTART_SHARE = 0.8  # of the work
MOST_FOR_MULTISTART = 200  # terminals; in a larger field, workers gain more by working on different parts
TOLERANCE = 1e-4  # of the mean cost for each terminal: the least gain for which a line is moved
SETTLED, MANY = 1e-4, 5000  # descent ends with a pass that gains this share; ten times that with so many terminals
PASSES = 8  # of a descent, at most
WORK_TO_MEND = 3e7
FEW_TERMINALS, WORK_FOR_FEW = 12, 1.5e6  # so few are perturbed at any effort, if limits or choices make that worthwhile


class Variation(NamedTuple):
    """A short search from a design."""

    seed: int = 0
    work: float | None = None  # for perturbation, after descent; None for neither
    patience: int = 5  # tries in a row that gain nothing, for each terminal
    centres: Array | None = None  # the terminals near which to perturb, if not all
    is_fresh: bool = False  # whether to grow a new design in a random order instead


class Search(ABC):
    """A search on one set of sites. `make_space` gives each thread a space with scratch arrays of its own."""

    problem: Problem

    def __init__(self, make_space: Callable[[], SearchSpace], settings: Settings) -> None:
        self.make_space, self.space, self.settings = make_space, make_space(), settings
        self._spaces = [self.space]
        self.steps: dict[str, Layout] = {}
        self.start_costs: tuple[float, ...] = ()
        self.tolerance = TOLERANCE
        self.workers: Workers | None = None  # of the last perturbation
        self.bare_start: Tree | None = None  # the tree with no lines, if this search began with one

    def reprice(self, problem: Problem) -> None:
        """Go on with other prices and duals for the same sites."""
        self.problem = problem

    @abstractmethod
    def emptied(self, layout: Layout) -> Tree:
        """A tree with no lines, and room for a design like this."""

    @abstractmethod
    def holding(self, layout: Layout) -> Tree:
        """A tree that holds a design."""

    @abstractmethod
    def with_junctions_placed(self, tree: Tree) -> Tree:
        """A design with the same topology, and all its junctions at their best places."""

    def solution(self, tree: Tree, changed: Array | None = None) -> Solution:
        return Solution(layout_of(tree), dict(self.steps), {}, self.start_costs, changed)

    def mend(self, layout: Layout) -> Layout:
        """A design with all that is loose in it attached, and nothing else changed."""
        self.connect(tree := self.holding(layout))
        return layout_of(tree)

    def vary(self, problem: Problem, layout: Layout, variation: Variation) -> Layout | None:
        """What a short search at other prices makes of a design; None if it cannot connect all terminals."""
        settings, count = self.settings, len(problem.xy)
        self.settings = replace(settings, seed=variation.seed, effort="normal", progress=silent)
        self.reprice(problem)
        if variation.is_fresh:
            tree, order = self.emptied(layout), np.random.default_rng(variation.seed).permutation(count)
            if variation.work is None:
                self._run(tree := copy_tree(tree), CONNECT, order, "pairing")
            else:
                tree = self.grown(tree, order)
        elif variation.work is None:
            tree = self.with_junctions_placed(self.holding(layout))
        else:
            tree = self.descended(self.holding(layout))
        if variation.work is not None:
            self.perturb(tree, variation.work, variation.patience * count, variation.centres, restarts=False)
        self.settings = settings
        return layout_of(tree) if np.isfinite(cost_of(tree)) else None

    def estimate(self, tree: Tree, work: float) -> tuple[float, float, Layout]:
        """The overload and the cost of a design after so much perturbation, and the design."""
        if work and not tree.state["overload"][0]:
            self.perturb(tree, work, 5 * len(self.problem.xy), restarts=False)
        overload = float(tree.state["overload"][0]) if np.isfinite(cost_of(tree)) else np.inf
        return overload, money_of(tree), layout_of(tree)

    def spaces(self, count: int) -> list[SearchSpace]:
        """One for each of so many jobs. What a space remembers bears on its job, so none goes by the thread."""
        self._spaces += [self.make_space() for _ in range(count - len(self._spaces))]
        return self._spaces[:count]

    def each(self, jobs: Sequence[Callable[[Self], Tree]]) -> list[Tree]:
        """Run some jobs on all cores. The first job is given this search, and the others silent copies of it."""
        searches = [self, *(copy(self) for _ in jobs[1:])]
        for search, space in list(zip(searches, self.spaces(len(jobs)), strict=False))[1:]:
            search.space, search.settings = space, replace(self.settings, progress=silent)
        return list(in_parallel(lambda at: jobs[at](searches[at]), range(len(jobs))))

    def descended(self, tree: Tree, passes: int = PASSES) -> Tree:
        """A design made whole, and then as good as descent makes it."""
        self.connect(tree)
        self.descend(tree, passes=passes)
        return tree

    def construct(self, bare: Tree) -> Tree:
        """Pair, relax and re-parent, from a tree with no lines."""
        self.bare_start, tree, pairing = bare, copy_tree(bare), start_pairing(bare)
        clock = self.settings.clock.share(PAIRING_SHARE)
        if has_locks := bare.state["has_locks"][0]:
            self._grow_on_routes(tree)
        while not has_locks and not pair(self.space, tree, pairing, work_of(tree) + BATCH):
            if clock.lacks():  # random insertion is much quicker, and better than half a pairing
                tree, order = copy_tree(bare), np.random.default_rng(0).permutation(len(pairing.leader))
                self._run(tree, CONNECT, order, "pairing")
                break
            self.settings.progress("pairing", float(np.mean(pairing.leader != np.arange(len(pairing.leader)))))
        self.connect(tree)
        self._record("pairing", tree)
        self.descend(tree, "relaxation", RELAX_ONLY)
        self._record("relaxation", tree)
        self.descend(tree)
        self._record("reparenting", tree)
        if len(bare.accounts) or bare.state["has_capacities"][0]:  # pairing heads for the nearest sink, however full
            grown = copy_tree(bare)
            soften(grown, PENALTIES[0] * money_of(tree))
            self._run(grown, CONNECT, np.random.default_rng(0).permutation(len(pairing.leader)), "pairing")
            return self.best_of(tree, [grown])
        return tree

    def _grow_on_routes(self, tree: Tree) -> None:
        """Attach the locked routes and then the rest, and leave it to descent to choose what feeds their ends."""
        tops = loose_tops(tree)
        set_penalty(as_records(tree), 0.0)
        self._run(tree, CONNECT, tops[tree.nodes["role"][tops] != APART], "pairing")

    def grown(self, bare: Tree, order: Array) -> Tree:
        """Attach the terminals in some order, and descend."""
        tree = copy_tree(bare)
        self._run(tree, CONNECT, order, "pairing")
        return self.best_of(None, [tree])

    def _record(self, stage: str, tree: Tree) -> None:
        if np.isfinite(cost_of(tree)):
            self.steps[stage] = layout_of(tree)

    def connect(self, tree: Tree) -> None:
        """Attach all that is loose, and the terminals whose paths are too long, as far as the limits allow."""
        nodes, count = tree.nodes, int(tree.state["terminals"][0])
        if tree.state["broken"][0]:
            self._run(tree, RELEASE, np.arange(count), "pairing")
        last: set[int] = set()  # a locked route cannot be parted into its branches
        while len(tops := loose_tops(tree)):
            tops = tops[np.lexsort((-nodes["flow"][tops], -nodes["excess"][tops]))]
            has_branches = nodes["children"][tops].any() and set(tops.tolist()) != last
            last = set(tops.tolist())
            if not self._run(tree, CONNECT, tops, "pairing") or not has_branches:
                break
        tree.state["tolerance"] = self.tolerance * money_of(tree) / count

    def within_limits(self, bare: Tree, spanning: Tree, shortest_m: Array, problem: Problem) -> dict[str, Layout]:
        """The baseline that stands in for a spanning tree that may break a limit: the cheapest of three plain layouts.

        One ties in anew each path of that tree that is too long. The others tie in the terminals one by one, each at
        its cheapest place, from the nearest and from the farthest.
        """
        is_in_doubt = spanning.state["broken"][0] or spanning.state["overload"][0] > 0 or problem.prices.kind == SIZED
        if not is_in_doubt or self.settings.clock.lacks():
            return {}
        settings, self.settings = self.settings, replace(self.settings, progress=silent)
        trees, order = [spanning, copy_tree(bare), copy_tree(bare)], np.argsort(shortest_m)
        self.connect(spanning)
        self._run(trees[1], CONNECT, order, "")
        self._run(trees[2], CONNECT, order[::-1].copy(), "")
        self.settings, best = settings, min(trees, key=cost_of)
        is_legal = np.isfinite(cost_of(best)) and not best.state["overload"][0] > 0
        return {"spanning_tree_within_limits": layout_of(best)} if is_legal else {}

    def _run(self, tree: Tree, task: int, items: Array, stage: str) -> bool:
        """Returns False if the time ran out first."""
        done = 0
        while done < len(items):
            if len(items) - done > FEW and self.settings.clock.lacks():
                return False
            done += improve(self.space, tree, task, items[done:], work_of(tree) + BATCH)
            self.settings.progress(stage, done / len(items))
        return True

    def descend(self, tree: Tree, stage: str = "reparenting", task: int = DESCEND, passes: int = PASSES) -> None:
        """Relax and re-parent everything until a pass over it gains next to nothing."""
        tree.state["reroots"] = not self.settings.level.is_quick
        if task == DESCEND and tree.state["extended"][0]:
            make_legal(tree, lambda: self._descend(tree, stage, DESCEND, 1))
        self._descend(tree, stage, task, passes)

    def _descend(self, tree: Tree, stage: str, task: int, passes: int) -> None:
        for number in range(passes if np.isfinite(cost_of(tree)) else 0):
            before, finished = cost_of(tree), False
            wake_all(tree)
            while not finished and not self.settings.clock.lacks():
                finished = bool(improve(self.space, tree, task, np.zeros(1, np.int64), work_of(tree) + BATCH))
                self.settings.progress(stage, 1 - 0.5 ** (number + finished))
            if task == RELAX_ONLY or before - cost_of(tree) <= (
                SETTLED if len(tree.near) < MANY else 10 * SETTLED
            ) * money_of(tree):
                break
        set_queues(tree, [], [])

    def place(self, tree: Tree, tops: Array) -> None:
        """Move the junctions at and upstream of each of these nodes to their best places."""
        self._run(tree, PLACE, tops, "placing junctions")

    def best_of(self, tree: Tree | None, starts: Iterable[Tree]) -> Tree:
        """The cheapest of a design and what descent makes of other starts."""
        found = self.each([methodcaller("descended", start) for start in starts])
        return min(found if tree is None else [tree, *found], key=cost_of)

    def first_design(self, bare: Tree, spanning: Tree, others: Iterable[Tree]) -> Tree:
        """Construction, descent from the spanning tree, and descent from any other start that beats them."""
        jobs, others = [methodcaller("construct", bare)], list(others)
        if self.settings.level.is_quick:
            others.append(spanning)
        else:
            jobs.append(methodcaller("descended", spanning))
        trees = self.each(jobs)
        trees += self.each([methodcaller("descended", other) for other in others if cost_of(other) < cost_of(trees[0])])
        if len(trees) > 1 and bare.state["terminals"][0] > MOST_FOR_MULTISTART and not self.start_costs:
            self.start_costs = tuple(map(cost_of, trees))
        return min(trees, key=cost_of)

    def terminals_near_changes(self, start: Layout, tree: Tree) -> Array:
        """The terminals nearest to where a design differs from its start by more than a small part of a step."""
        layout, count = layout_of(tree), start.terminals
        linked = np.flatnonzero(layout.parent >= 0)
        before, after = (
            np.hstack([design.xy, design.xy[design.parent.clip(0)]])[design.parent >= 0] for design in (start, layout)
        )
        shifts = KDTree(before).query(after)[0] if len(before) else np.full(len(after), np.inf)
        changed = linked[shifts > 0.05 * np.median(np.hypot(*(after[:, :2] - after[:, 2:]).T))]
        return np.unique(KDTree(layout.xy[:count]).query(layout.xy[changed], min(3, count))[1])

    def perturb(
        self,
        tree: Tree,
        work: float,
        patience: float,
        centres: Array | None = None,
        time: float = 1.0,
        restarts: bool = True,
    ) -> None:
        """Perturb a design for so much work at normal effort, or until `patience` tries in a row gain nothing.

        `centres` are the terminals near which to try, if not all. `time` is its share of what is left.
        """
        efforts, count = self.settings.level.perturbation, int(tree.state["terminals"][0])
        if tree.state["overload"][0] > 0:  # any effort is worth a legal design
            efforts, centres = efforts or (1.0,), None
            work, patience = max(work, WORK_TO_MEND), max(patience, 50 * count)
        elif not efforts and tree.state["extended"][0] and count <= FEW_TERMINALS:
            efforts, work = (1.0,), min(work, WORK_FOR_FEW)
        if sum(efforts) * work == 0.0 or (centres is not None and len(centres) == 0) or not np.isfinite(cost_of(tree)):
            return
        if self.settings.clock.lacks():
            return
        tree.state["reroots"] = True
        tree.state["may_drop"] = tree.state["has_values"]
        centres_or_all = np.arange(count) if centres is None else centres
        workers = Workers(tree, self.spaces, self.settings.for_share(time), centres_or_all, sum(efforts) * work)
        self.workers = workers
        share = MULTISTART_SHARE if restarts and centres is None and count <= MOST_FOR_MULTISTART else 0.0
        for effort in efforts:
            if share:
                multistart(workers, self.bare_start, share * work * effort, patience * effort, effort)
            workers.share_gains((1 - share) * work * effort, patience * effort)
        self.start_costs = self.start_costs or workers.start_costs


def is_rugged(tree: Tree) -> bool:
    """Whether limits or choices give a design many more local optima than prices alone."""
    state = tree.state[0]
    return bool(state["binding"] or state["has_capacities"] or state["sink_share"] > 0 or state["has_values"])
