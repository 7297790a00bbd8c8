"""Designing on a graph, from the problem to the solution."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...model.arrays import Ints
from ...model.layout import ROOT, UNCONNECTED, Layout
from ...model.problem import Problem, Solution
from ...model.settings import Settings
from ..graph.baselines import layout_along, spanning_tree
from ..graph.graph import Graph, arcs_between
from ..graph.paths import best_paths, make_front
from ..graph.space import GraphSpace
from ..tree.loading import Steps, cost_of, loaded, make_tree
from ..tree.neighbours import neighbour_lists
from ..tree.nodes import Tree
from .driver import Search
from .tasks import RELAX_ONLY

WORK_FOR_EACH_TERMINAL, LEAST_WORK, MOST_WORK = 3e6, 6e7, 6e8


class GraphSearch(Search):
    """The search on a graph. Terminals and sinks are vertices, and every terminal can reach a sink."""

    space: GraphSpace

    def __init__(self, graph: Graph, terminals: Ints, sinks: Ints, problem: Problem, settings: Settings) -> None:
        self.graph, self.terminals, self.sinks = graph, np.asarray(terminals, np.int64), np.asarray(sinks, np.int64)
        self.problem = replace(problem, xy=graph.xy[terminals], sinks=graph.xy[sinks])
        self.cheapest = self.shortest = best_paths(graph, self.sinks)
        if np.isfinite(problem.limits).any():
            self.shortest = best_paths(graph, self.sinks, problem.sink_leads, shortest=True)
        bounds = np.column_stack([np.nan_to_num(self.cheapest.span, posinf=1e300), -self.shortest.length])
        sink_at = np.full(len(graph.xy), -1)
        sink_at[sinks] = len(terminals) + np.arange(len(sinks))
        rate = float(np.sum(self.cheapest.span[terminals]) / (np.sum(self.cheapest.length[terminals]) or 1.0))

        self.multiplier = rate or 1.0

        def make_space() -> GraphSpace:
            fronts = make_front(graph), make_front(graph), make_front(graph)
            return GraphSpace(graph, bounds, sink_at, rate, fronts, np.zeros(2**15, np.int64))

        super().__init__(make_space, settings)
        self.shortest_path_tree = layout_along(graph, self.cheapest.previous, self.terminals, self.sinks)

    def bare_tree(self, *layouts: Layout) -> Tree:
        """A tree with no lines, and room for designs like these."""
        spare = 2 * sum(len(layout.xy) for layout in (self.shortest_path_tree, *layouts)) + 8 * len(self.terminals)
        if not self.problem.is_classical:  # lines may have to run side by side, and to far sinks
            spare = 4 * spare + 20 * round(len(self.graph.xy) ** 0.5)
        places, near = np.concatenate([self.terminals, self.sinks]), neighbour_lists(self.problem.xy)
        shortest_m = self.shortest.length[self.terminals]
        return make_tree(self.problem, places, len(self.graph.xy), near, shortest_m, spare + 2000, self.multiplier)

    def load(self, bare: Tree, layout: Layout) -> Tree:
        """A tree that holds a design. What the graph does not have of it is left loose."""
        assert layout.vertices is not None
        vertices, parent = layout.vertices.astype(np.int64), layout.parent.copy()
        moved = np.flatnonzero(vertices[: layout.terminals] != self.terminals)
        parent[np.isin(parent, moved)] = UNCONNECTED
        parent[moved], vertices[moved] = UNCONNECTED, self.terminals[moved]
        ends = vertices[np.where(parent >= 0, parent, np.arange(len(parent)))]
        arcs = arcs_between(self.graph, vertices, ends)
        parent[((arcs < 0) & (ends != vertices)) | ((parent == ROOT) & ~np.isin(vertices, self.sinks))] = UNCONNECTED
        spans, lengths, lumps = (
            np.where(arcs >= 0, self.graph.arcs[name][arcs], 0.0) for name in ("span", "length", "lump")
        )
        placed = Layout(self.graph.xy[vertices], parent, layout.terminals)
        return loaded(bare, Steps(placed, vertices, spans, lengths, lumps), self.problem.locked)

    def emptied(self, layout: Layout) -> Tree:
        return self.bare_tree(layout)

    def holding(self, layout: Layout) -> Tree:
        return self.load(self.bare_tree(layout), layout)

    def with_junctions_placed(self, tree: Tree) -> Tree:
        self.descend(tree, task=RELAX_ONLY)
        return tree

    def first_tree(self, start: Layout | None) -> tuple[Tree, Ints | None]:
        """A local optimum. From a `start`, also the terminals near what has changed."""
        return (self.from_nothing(), None) if start is None else self.from_start(start)

    def from_nothing(self) -> Tree:
        """Construction, and descent from the baselines where that may do better."""
        spanning = spanning_tree(self.graph, self.terminals, self.sinks)
        shortest = layout_along(self.graph, self.shortest.previous, self.terminals, self.sinks)
        bare = self.bare_tree(spanning, shortest)
        first, *others = (self.load(bare, layout) for layout in (spanning, self.shortest_path_tree, shortest))
        return self.first_design(bare, first, others)

    def baselines(self) -> dict[str, Layout]:
        spanning = spanning_tree(self.graph, self.terminals, self.sinks)
        found = {"shortest_path_tree": self.shortest_path_tree, "spanning_tree": spanning}
        if np.isfinite(self.problem.limits).any() or not self.problem.is_classical:
            shortest = layout_along(self.graph, self.shortest.previous, self.terminals, self.sinks)
            bare = self.bare_tree(spanning, shortest)
            found |= self.within_limits(
                bare, self.load(bare, spanning), self.shortest.length[self.terminals], self.problem
            )
        return found

    def from_start(self, start: Layout) -> tuple[Tree, Ints]:
        """Descent from a design, and the terminals near what that has changed."""
        shortest = layout_along(self.graph, self.shortest.previous, self.terminals, self.sinks)
        bare = self.bare_tree(start, shortest)
        tree = self.best_of(None, [self.load(bare, start)])
        if not np.isfinite(cost_of(tree)):
            tree = self.best_of(None, [self.load(bare, shortest)])
        return tree, self.terminals_near_changes(start, tree)


def solve_on_graph(
    graph: Graph, terminals: Ints, sinks: Ints, problem: Problem, settings: Settings, start: Layout | None = None
) -> Solution:
    """The cheapest design found on a graph. A `start` has its `vertices`, and changes only where that gains."""
    search = GraphSearch(graph, terminals, sinks, problem, settings)
    tree, centres = search.first_tree(start)
    count = len(terminals if centres is None else centres)
    search.perturb(tree, work_on_graph(count, start is None), 30 * count + 100, centres)
    return search.solution(tree, centres)


def work_on_graph(terminals: int, is_new: bool) -> float:
    """For perturbing near so many terminals, in a new design or an earlier one."""
    return float(np.clip(WORK_FOR_EACH_TERMINAL * terminals, LEAST_WORK * is_new, MOST_WORK))
