"""Searching again on the small graph of the vertices that the designs so far have used.

Stepped prices and binding limits give designs whose trunks differ and whose costs do not, and a multistart on the whole
graph can afford too few of them. On the small graph a start costs little, and trunks can be rebuilt exactly.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ...model.arrays import Ints
from ...model.layout import Layout
from ...model.prices import SIZED, STEPPED
from ..graph.graph import Graph, make_graph, tails
from ..tree.loading import cost_of, layout_of
from ..tree.nodes import Tree
from .driver import MOST_FOR_MULTISTART, is_rugged
from .on_graph import GraphSearch
from .reordering import Reordering

RUGGED = 3.0  # times the work, where a limit binds or prices are stepped: those have many more local optima
FIRST, SMALL, REBUILDING = 0.3, 0.4, 0.2  # shares of that: on the whole graph, on the small one, in rebuilding trunks
LEAST_TERMINALS = 8


def perturb_and_recombine(search: GraphSearch, tree: Tree, work: float) -> Tree:
    """What perturbation makes of a design that was made from nothing, with recombination where it applies."""
    problem, settings, count = search.problem, search.settings, len(search.terminals)
    if not (is_rugged(tree) or problem.prices.kind in (STEPPED, SIZED)):
        search.perturb(tree, work, 20 * count + 40)
        return tree
    work, patience = RUGGED * work, 60 * count + 40
    chooses = problem.accounts is not None or problem.values is not None or problem.locked is not None
    if chooses or problem.is_uneven or not LEAST_TERMINALS <= count <= MOST_FOR_MULTISTART or settings.level.is_quick:
        search.perturb(tree, work, patience)
        return tree
    search.perturb(tree, FIRST * work, patience, time=FIRST)
    if search.workers is None or search.bare_start is None or settings.clock.lacks():
        return tree
    designs = [layout_of(one) for one in (tree, *search.workers.finalists)]
    seen = [search.shortest_path_tree, *designs, *search.workers.seen]
    kept = np.unique(np.concatenate([search.sinks, *(_vertices(layout) for layout in seen)]))
    places = kept.searchsorted(search.terminals), kept.searchsorted(search.sinks)
    small = GraphSearch(_induced(search.graph, kept), *places, problem, replace(settings, seed=settings.seed + 1))
    designs = [replace(layout, vertices=kept.searchsorted(_vertices(layout))) for layout in designs]
    bare = small.bare_start = small.bare_tree(*designs)
    best, *others = (small.load(bare, layout) for layout in designs)
    small.connect(best)
    small.perturb(best, SMALL * work, 4 * patience, time=SMALL)

    finalists = [best, *([] if small.workers is None else small.workers.finalists[1:]), *others[-1:]]
    rebuilt = _rebuilt(small, bare, finalists, REBUILDING * work * sum(settings.level.perturbation))
    layouts = [replace(layout, vertices=kept[_vertices(layout)]) for layout in map(layout_of, rebuilt[:2])]
    return search.best_of(tree, [search.load(search.bare_start, layout) for layout in layouts])


def _rebuilt(search: GraphSearch, bare: Tree, trees: list[Tree], work: float) -> list[Tree]:
    """The designs after rounds of rebuilding their trunks, cheapest first."""
    reordering = Reordering(search.graph, search.sinks, search.problem.sink_leads)
    rounds = round(work / reordering.work(len(search.terminals)) / len(trees))

    def rebuild(own: GraphSearch, tree: Tree, random: np.random.Generator) -> Tree:
        for _ in range(rounds):
            if not own.settings.clock.lacks() and (layout := reordering.rebuilt(tree, random)) is not None:
                tree = min(tree, own.descended(own.load(bare, layout)), key=cost_of)
        return tree

    randoms = np.random.default_rng(abs(search.settings.seed)).spawn(len(trees))
    jobs = [partial(rebuild, tree=tree, random=random) for tree, random in zip(trees, randoms, strict=True)]
    return sorted(search.each(jobs), key=cost_of)


def _vertices(layout: Layout) -> Ints:
    assert layout.vertices is not None
    return layout.vertices


def _induced(graph: Graph, kept: Ints) -> Graph:
    """The graph of some vertices, in rising order, and of all the edges between them."""
    number = np.full(len(graph.xy), -1)
    number[kept] = np.arange(len(kept))
    ends = number[np.column_stack([tails(graph), graph.arcs["head"]])]
    inside = (ends[:, 0] >= 0) & (ends[:, 0] < ends[:, 1])
    return make_graph(graph.xy[kept], ends[inside], *(graph.arcs[name][inside] for name in ("span", "length", "lump")))
