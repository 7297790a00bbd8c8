"""Designing with straight lines, from the problem to the solution."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from ...model.arrays import Floats, Ints
from ...model.layout import ROOT, Layout
from ...model.problem import Problem, Solution
from ...model.settings import Settings
from ...model.tolerances import SAME_PLACE_M
from ..plane.baselines import baselines, direct_lines, homes_of
from ..plane.metric import measures, metric_of
from ..plane.newton import MOST_TERMINALS_TO_TIGHTEN, TERMS
from ..plane.space import OFFER, Plane
from ..terrain.ground import Ground
from ..terrain.spans import spans
from ..tree.loading import Steps, cost_of, layout_of, loaded, make_tree
from ..tree.neighbours import neighbour_lists, terminal_lists
from ..tree.nodes import APART, FREE, SINK, TIE_IN, Tree
from .descent import work_of
from .driver import FEW_TERMINALS, Search, is_rugged
from .tasks import DESCEND, RELAX_ONLY

WORK_FOR_EACH_TERMINAL, LEAST_WORK, WORK_UNDER_LIMITS = 5e4, 2.5e6, 4e7
# A line of a start is moved only for this share of the mean cost for each terminal, or else of the whole cost.
WORTH_A_CHANGE, WORTH_ANY_CHANGE = 0.05, 1e-4
SEEDS_OF_A_TRUNK = 16
PLAIN_LENGTH_SHARE = 0.4  # of the work, where flow changes no price: every move then has only local effects


class PlaneSearch(Search):
    """The search with straight lines: in the open plane, or over ground."""

    def __init__(
        self, problem: Problem, settings: Settings, room: int = 0, ground: Ground | None = None, multiplier: float = 1.0
    ) -> None:
        """`room` is for the points of a start beyond what the terminals need. `multiplier` is the usual one."""
        self.problem, self.ground, self.metric = problem, ground, metric_of(problem.norm)
        count, sites = len(problem.xy), np.concatenate([problem.xy, problem.sinks.reshape(-1, 2)])
        self.sites, homes = KDTree(sites), homes_of(problem, sites)
        places, spare = max(len(sites), len(problem.trunks)), (4 if len(problem.trunks) else 2) * count + room + 32
        near = neighbour_lists(sites) if problem.accounts is None else terminal_lists(problem.xy, sites[count:])

        def bare_tree(priced: Problem) -> Tree:
            return make_tree(priced, np.arange(len(sites)), places, near, homes.metres[:count], spare, multiplier)

        self._bare_tree, self.bare = bare_tree, bare_tree(problem)
        nearest = np.column_stack([np.where(homes.sink >= 0, homes.sink + count, -1), homes.segment])
        (trunks, seeds), size = _trunks_of(problem), len(self.bare.nodes)
        turn = np.linspace(0, np.pi, 361)
        least_rate = float(measures(self.metric, np.column_stack([np.cos(turn), np.sin(turn)])).min())

        def make_space() -> Plane:
            scratch = np.zeros(1, OFFER), np.zeros(size if ground is None else 0, TERMS), np.zeros(size, np.int64)
            return Plane(self.metric, ground, least_rate, trunks, seeds, nearest, *scratch)

        super().__init__(make_space, settings)

    def reprice(self, problem: Problem) -> None:
        self.problem, self.bare = problem, self._bare_tree(problem)

    def emptied(self, layout: Layout) -> Tree:
        return self.bare

    def holding(self, layout: Layout) -> Tree:
        return self.load(layout)

    def with_junctions_placed(self, tree: Tree) -> Tree:
        self.place_exactly(tree)
        return tree

    def first_tree(self, start: Layout | None, keep_topology: bool = False) -> tuple[Tree, Ints | None]:
        """A local optimum. From a `start`, also the terminals near what has changed.

        A start changes only where that gains, or where a terminal is left out or breaks its limit. With
        `keep_topology` its junctions move, and nothing else does that need not.
        """
        if start is None:
            starts = {name: self.load(layout) for name, layout in baselines(self.problem).items()}
            tree = self.first_design(self.bare, starts.pop("spanning_tree"), starts.values())
            tree = self._with_hubs(tree)
        else:
            tree, self.tolerance = self.load(start), min(WORTH_A_CHANGE, WORTH_ANY_CHANGE * len(self.problem.xy))
            self.place_exactly(tree)
            self.connect(tree)
        if not np.isfinite(cost_of(tree)):
            tree = self.best_of(None, [self.load(direct_lines(self.problem))])
        if keep_topology:
            self.place_exactly(tree)
        else:
            self.settle(tree, start is not None or not self.settings.level.is_quick)
        return tree, None if start is None else self.terminals_near_changes(start, tree)

    def _with_hubs(self, tree: Tree) -> Tree:
        """A junction of four lines may pay its charges where none of three does, and then no single move finds it."""
        problem = self.problem
        if not tree.state["per_split"][0] or not 3 <= len(problem.xy) <= FEW_TERMINALS or problem.locked is not None:
            return tree
        free = self._bare_tree(replace(problem, per_line=0.0, per_junction=0.0))
        layout = layout_of(self.grown(free, np.arange(len(problem.xy))))
        is_junction = (np.arange(len(layout.xy)) >= layout.terminals) & (layout.parent >= 0)
        starts = [
            replace(layout, parent=np.where(layout.parent == one, layout.parent[one], layout.parent))
            for one in np.flatnonzero(is_junction & is_junction[layout.parent.clip(0)])
        ]
        return self.best_of(tree, map(self.load, starts)) if starts else tree

    def load(self, layout: Layout) -> Tree:
        """A tree that holds a design, with its terminals where they now are and each root at the nearest sink."""
        xy, roots = layout.xy.astype(np.float64), np.flatnonzero(layout.parent == ROOT)
        homes = homes_of(replace(self.problem, sink_leads=None), xy[roots])
        stays = homes.on_trunk & (homes.metres < SAME_PLACE_M)
        xy[: layout.terminals], xy[roots[~stays]] = self.problem.xy, homes.xy[~stays]
        places = self.sites.query(xy)[1]
        places[roots[homes.on_trunk]] = homes.segment[homes.on_trunk]
        ends = xy[np.where(layout.parent >= 0, layout.parent, np.arange(len(xy)))]
        lengths = np.hypot(*(ends - xy).T)
        costs = measures(self.metric, ends - xy) if self.ground is None else spans(self.ground, np.hstack([xy, ends]))
        accounts = None
        if self.problem.accounts is not None:
            accounts = np.zeros(len(xy), np.int64)
            accounts[roots[homes.on_trunk]] = self.problem.trunk_accounts[homes.segment[homes.on_trunk]]
        costs = np.where(lengths > 0, costs, 0.0)
        return loaded(
            self.bare, Steps(replace(layout, xy=xy), places, costs, lengths, None, accounts), self.problem.locked
        )

    def place_exactly(self, tree: Tree) -> None:
        """Put every junction at its best place for the topology."""
        nodes = tree.nodes
        above = nodes["kind"][nodes["parent"]]
        if tree.state["limited"][0]:
            is_top = (above == SINK) | (above == TIE_IN) | (nodes["role"][nodes["parent"]] != APART)
        else:
            is_top = ((nodes["kind"] == FREE) & (above != FREE)) | (above == TIE_IN)
        self.place(tree, np.flatnonzero(is_top & (nodes["parent"] >= 0)))

    def settle(self, tree: Tree, reparents: bool = True) -> None:
        """Place exactly, and descend from there until no junction gains by moving or splitting."""
        for number in range(8):
            if number and self.settings.clock.lacks():
                return
            self.place_exactly(tree)
            before = cost_of(tree)
            self.descend(tree, task=DESCEND if reparents and number == 0 else RELAX_ONLY, passes=1)
            if cost_of(tree) >= before * (1 - 1e-12):
                return
        self.place_exactly(tree)


def _trunks_of(problem: Problem) -> tuple[Floats, Ints]:
    """The `trunks` and the `trunk_seeds` of a plane."""
    segments, accounts = problem.trunks.reshape(-1, 4), np.full(len(problem.trunks), -1)
    seeds = [np.zeros(0, np.int64)]
    if problem.accounts is not None:
        accounts = len(problem.xy) + len(problem.sinks) + problem.trunk_accounts
        for account in np.unique(accounts):
            own = np.flatnonzero(accounts == account)
            seeds.append(own[:: 1 + len(own) // SEEDS_OF_A_TRUNK])
    return np.ascontiguousarray(np.column_stack([segments, accounts]), np.float64), np.concatenate(seeds)


def solve_in_plane(
    problem: Problem, settings: Settings, start: Layout | None = None, keep_topology: bool = False
) -> Solution:
    """The cheapest design found in the open plane. Every terminal must be able to keep its limit."""
    search = PlaneSearch(problem, settings, 0 if start is None else len(start.xy))
    tree, centres = search.first_tree(start, keep_topology)
    if not keep_topology:
        before, count = work_of(tree), len(problem.xy if centres is None else centres)
        work = max(WORK_FOR_EACH_TERMINAL * count, LEAST_WORK if start is None else 0)
        if tree.state["total_flow"][0] == 0 and not tree.state["binding"][0]:
            work *= PLAIN_LENGTH_SHARE
        if is_rugged(tree) and start is None and count <= MOST_TERMINALS_TO_TIGHTEN:
            work += WORK_UNDER_LIMITS
        search.perturb(tree, work, 40 * count + 200, centres, 0.85)
        if work_of(tree) != before or not settings.level.is_quick:
            search.settle(tree)
    return search.solution(tree, centres)


def plane_baselines(problem: Problem, settings: Settings) -> dict[str, Layout]:
    plain = baselines(problem)
    if np.isfinite(problem.limits).any() or not problem.is_classical:
        search, shortest_m = PlaneSearch(problem, settings), homes_of(problem, problem.xy).metres
        plain |= search.within_limits(search.bare, search.load(plain["spanning_tree"]), shortest_m, problem)
    return plain
