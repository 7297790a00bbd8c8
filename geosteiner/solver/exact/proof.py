"""From a heuristic's design to the best design and lower bound that a budget allows."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.layout import Layout
from ...model.prices import STEPPED
from ...model.settings import Settings
from ...model.tolerances import LIMIT_TOLERANCE_M, OPTIMAL_GAP
from ..graph.paths import best_paths
from . import pieces, program, subsets
from .branching import TRIAL_WORK, anywhere, branch_and_bound
from .budget import Budget
from .charges import Forest, Incumbent, carried, contracted, merge_paths, paths_of
from .relaxation import Relaxation, relaxed
from .task import Pieces, Task

# With no time limit, the steps may look at this many arcs: about 20 s, 3 min and 30 min of one core.
SUBSETS = subsets.Needs(memory=10**9, work=2 * 10**10)  # up to which the recursion is the quickest proof
MOST_ARCS = 3_000_000  # with each counted once for each chord
MOST_SIZES = 200  # ways of making up a line from a price list
TOO_LARGE = "The mixed-integer program would not fit in memory, so the bound is the Lagrangean one."


class Proof(NamedTuple):
    layout: Layout
    bound: float  # on every design on the graph, those whose lines run together or cross included
    warnings: list[str]


def budget_for(settings: Settings) -> Budget:
    if math.isinf(settings.clock.left):
        return Budget(work=settings.level.proof_work, progress=settings.progress)
    return Budget(seconds=settings.clock.left, progress=settings.progress)


def prove(task: Task, design: Layout, method: str, settings: Settings) -> Proof:
    """Improve and bound a design by the method "exact" or "lagrangean"."""
    prover = Prover(task, task.forest(design), budget_for(settings))
    if method == "lagrangean":
        prover.branch()
    else:
        needs = subsets.needs(len(task.terminals), len(task.graph.xy), len(task.graph.arcs))
        plain = pieces.is_linear(task.problem.prices) and not task.problem.per_line
        if not plain and needs.memory <= SUBSETS.memory and needs.work <= SUBSETS.work:
            prover.recurse()
        prover.solve_programs()
    return Proof(task.layout(prover.forest), min(prover.bound, prover.cost), prover.warnings)


class Prover:
    """The best design at its true prices, and the best bound.

    The relaxations and programs know nothing of junctions, so they count `per_line` for the terminals' lines alone.
    """

    def __init__(self, task: Task, forest: Forest, budget: Budget) -> None:
        self.task, self.budget = task, budget
        self.forest, self.cost = forest, task.cost(forest)
        self.bound = self._own_lines = task.problem.per_line * len(task.terminals)
        self.warnings: list[str] = []
        self._touching = np.zeros(0)  # flows at which the chords of a curved cost are exact
        self._root: Relaxation | None = None

    @property
    def proved(self) -> bool:
        return self.bound >= self.cost * (1 - OPTIMAL_GAP / 2)

    def recurse(self) -> None:
        """The optimum without limits: a bound, and the answer if it keeps them."""
        if (found := subsets.optimum(self.task, self.budget.timed("proving"))) is not None:
            self.bound = max(self.bound, found[0])
            self._offer(found[1])

    def branch(self) -> None:
        """The Lagrangean bound and branch and bound, which leave the limits out of the bound."""
        while not self.proved and not self.budget.over:
            root, best, floor = self._relax(self.budget.part(0.7, "bounding"))
            if self.proved or self._chords_fall_short(root, best, floor):
                continue
            self._raise(branch_and_bound(root, best, self.budget.part(1.0, "branching")).bound)
            if not self._touch(self._loads(best.forest, len(floor.fixed))[0]):
                return

    def solve_programs(self) -> None:
        """Narrow the graph by the Lagrangean bound, and give what is left to HiGHS."""
        timed = self.budget.timed("proving")
        while not self.proved and not timed.over:
            root, best, floor = self._relax(self.budget.part(0.5, "bounding"))
            if self.proved or self._chords_fall_short(root, best, floor):
                continue
            if best.cost >= self._ceiling * (1 - OPTIMAL_GAP / 2):  # the relaxed problem may be as good as the true one
                trial = self.budget.part(0.5, "branching", TRIAL_WORK)
                self._raise(branch_and_bound(root, best, trial, anywhere).bound)
                if self.proved:
                    return
            if (loose := self._program(root, floor)) is None:
                if not timed.over:
                    self.warnings.append(TOO_LARGE)
                    self._raise(branch_and_bound(root, best, self.budget.part(1.0, "branching"), anywhere).bound)
                return
            each = len(loose.length) // len(self.task.graph.arcs)
            original = np.arange(len(loose.length)) // each
            flows = self._solve(loose, original, timed, self._start(loose, each))
            if self.proved or timed.over or self._touch(flows):
                continue
            if loose.tree or sum(map(len, loose.usable)) * len(loose.usable) > program.MOST_VARIABLES:
                return
            real, copied = program.layered(loose)
            if not self._touch(self._solve(real, np.where(copied < 0, -1, original[copied]), timed)):
                return

    @property
    def _ceiling(self) -> float:
        return self.cost - self._own_lines

    def _raise(self, bound: float) -> None:
        self.bound = max(self.bound, bound + self._own_lines)

    def _offer(self, forest: Forest) -> None:
        if (cost := self.task.cost(forest)) < self.cost * (1 - 1e-12):
            self.forest, self.cost = forest, cost

    def _solve(
        self, formulated: program.Program, original: Ints, budget: Budget, start: list[Ints] | None = None
    ) -> Floats:
        """Take what a program gives, whose arcs stand for `original` ones of the graph. Returns its arcs' flows."""
        bound, paths = program.solve(formulated, self._ceiling, budget, start)
        self._raise(bound)
        if paths is None:
            return np.zeros(0)
        forest = merge_paths(formulated.charges.terminals, formulated.charges.head, paths)
        vertex, arc = forest.vertex % len(self.task.graph.xy), np.where(forest.arc < 0, -1, original[forest.arc])
        self._offer(contracted(forest._replace(vertex=vertex, arc=arc)))
        flows = np.repeat(self.task.problem.flows, list(map(len, paths)))
        return np.asarray(np.bincount(np.unique(np.concatenate(paths), return_inverse=True)[1], flows), np.float64)

    def _loads(self, forest: Forest | None, each: int = 1) -> tuple[Floats, Floats]:
        """The flow and the span of each step of a design, in a graph with `each` pieces for an arc."""
        assert forest is not None
        going = forest.arc >= 0
        return carried(forest, self.task.problem.flows)[going], self.task.graph.arcs["span"][forest.arc[going] // each]

    def _chords_fall_short(self, root: Relaxation, best: Incumbent, floor: Pieces) -> bool:
        """Split the chords, if they account for more of the gap than the multipliers do."""
        if self.budget.over or self._ceiling - best.cost <= best.cost - root.bound:
            return False
        return self._touch(
            pieces.worst_fitted(self.task.problem.prices, floor, *self._loads(best.forest, len(floor.fixed)))
        )

    def _touch(self, flows: Floats) -> bool:
        """Make the chords of a curved cost exact for these flows, or as many as fit. Returns whether they changed."""
        new = np.setdiff1d(flows, self._touching)
        room = MOST_ARCS // len(self.task.graph.arcs) - pieces.MOST_CHORDS - len(self._touching)
        if not pieces.is_curved(self.task.problem.prices) or not len(new) or room <= 0:
            return False
        self._touching = np.union1d(self._touching, new[:: math.ceil(len(new) / room)])
        return True

    def _relax(self, budget: Budget) -> tuple[Relaxation, Incumbent, Pieces]:
        problem = self.task.problem
        floor = pieces.concave_floor(problem.prices, problem.flows, *self._loads(self.forest), self._touching)
        charges, each = self.task.charges(floor), len(floor.fixed)
        best = Incumbent(charges, lambda forest: self._offer(forest._replace(arc=forest.arc // each)))
        best.offer(self.forest._replace(arc=self._pieces_for(floor)))
        shares = None if self._root is None else pieces.carry_over(self._root, charges, len(self.task.graph.arcs))
        self._root = root = relaxed(charges, best, budget, shares)
        self._raise(min(root.bound, self._ceiling))
        return root, best, floor

    def _pieces_for(self, prices: Pieces) -> Ints:
        """The arcs of the best design, each as its cheapest piece."""
        flows = carried(self.forest, prices.flows)[:, None]
        piece = (prices.fixed + prices.per_flow * flows).argmin(axis=1)
        return np.where(self.forest.arc >= 0, self.forest.arc * len(prices.fixed) + piece, -1)

    def _program(self, root: Relaxation, floor: Pieces) -> program.Program | None:
        task, prices = self.task, floor
        problem, stepped = task.problem, task.problem.prices.kind == STEPPED
        if stepped and pieces.runs_needed(problem.prices, problem.flows) * len(problem.prices.table) > MOST_SIZES:
            return None
        if (usable := root.usable(self._ceiling, program.MOST_VARIABLES, self.budget)) is None:
            return None
        if stepped:
            prices = pieces.sizes(problem.prices, problem.flows)
            for terminal, flow in enumerate(problem.flows):
                first = np.unique(usable[terminal] // len(floor.fixed))[:, None] * len(prices.fixed)
                usable[terminal] = (first + np.flatnonzero(prices.capacity >= flow)).ravel()
        charges = self.task.charges(prices)
        length = np.repeat(task.graph.arcs["length"], len(prices.fixed))
        ahead = best_paths(task.graph, task.sinks, problem.sink_leads, shortest=True).length
        limits = problem.limits + LIMIT_TOLERANCE_M
        for terminal in np.flatnonzero(np.isfinite(limits)).tolist():
            arcs, behind = usable[terminal], best_paths(task.graph, task.terminals[[terminal]], shortest=True).length
            usable[terminal] = arcs[
                behind[charges.tail[arcs]] + length[arcs] + ahead[charges.head[arcs]] <= limits[terminal]
            ]
        if sum(map(len, usable)) > program.MOST_VARIABLES:
            return None
        capacity = np.tile(prices.capacity, len(task.graph.arcs))
        tree = not stepped and bool(np.isinf(limits).all())
        return program.Program(charges, usable, capacity, length + task.leads[charges.head], limits, tree)

    def _start(self, loose: program.Program, each: int) -> list[Ints]:
        """The best design's paths in a program's arcs."""
        charges, arcs = loose.charges, self.forest.arc[:, None] * each + np.arange(each)
        flows = carried(self.forest, charges.flows)[:, None]
        costs = np.where(loose.capacity[arcs] >= flows, charges.fixed[arcs] + charges.per_flow[arcs] * flows, np.inf)
        return paths_of(self.forest._replace(arc=np.where(self.forest.arc >= 0, arcs[:, 0] + costs.argmin(axis=1), -1)))
