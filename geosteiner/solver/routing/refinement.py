"""Searching again on ever finer graphs along a design."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import KDTree

from ...model.arrays import Bools, Floats, Ints
from ...model.layout import Layout
from ...model.problem import Problem
from ...model.settings import Settings
from ..graph.graph import Graph
from ..search.driver import MOST_FOR_MULTISTART, is_rugged
from ..search.on_graph import GraphSearch
from ..search.recombination import perturb_and_recombine
from ..tree.loading import cost_of, layout_of
from ..tree.nodes import Tree
from .graphs import VERTICES_PER_S, GraphBuilder, TerrainGraph, TooSlowError
from .grouping import as_complex
from .rerouting import LengthPrices, reroute, reroute_and_descend

CORRIDOR_WORK = 0.1  # of the work, in the first finer graph. Among many terminals it gains next to nothing.
RUGGED_CORRIDOR_WORK = 0.5  # where limits or choices give many local optima
CORRIDOR_BLOCKS = 4  # of the last graph, on either side of its design
CORRIDOR_PASSES = 2
NEAR_MISSES = 3
LARGE_BLOCK, NARROW_CORRIDOR = 32, 2.5  # on a large raster, narrower corridors leave room for finer graphs
MOST_CORRIDOR_VERTICES = 100_000
FINE_BLOCK = 2  # points of the lattice along its side. Only on a raster does a last graph of every point gain more.
CROWD, CROWDED_BLOCKS = 4, 1.5  # terminals are crowded if most have so many others within so many blocks


def finer_graph(
    builder: GraphBuilder,
    block: int,
    layout: Layout,
    unchanged: Floats | None,
    settings: Settings,
    within_m: float = np.inf,
) -> tuple[TerrainGraph, int] | None:
    """A graph along a design from one of such blocks, and its own block; None if there is no finer one, or no time.

    Given the `unchanged` places of an earlier design, it covers only what is new. It keeps within about `within_m`.
    """
    finest = 1 if len(builder.ground.cells) and not settings.level.is_quick else FINE_BLOCK
    layout = builder.problem.with_routes(layout)
    steps = None if unchanged is None else np.flatnonzero(near_changes(layout, unchanged))
    if block <= finest or (steps is not None and not len(steps)):
        return None
    blocks = CORRIDOR_BLOCKS if builder.block < LARGE_BLOCK else NARROW_CORRIDOR
    corridor = builder.along(layout, min(blocks * block, max(within_m / builder.lattice.pitch_m, block)), steps)
    points = np.count_nonzero(corridor.chosen) * corridor.side**2
    finer = max(round(block / 4), math.ceil(math.sqrt(points / MOST_CORRIDOR_VERTICES)), finest)
    if finer >= block or settings.clock.lacks((points / finer**2 + layout.terminals) / VERTICES_PER_S):
        return None
    try:
        return builder.graph_of(builder.mapped(corridor, finer, settings.clock), [layout]), finer
    except TooSlowError:
        return None


class FineSearch(GraphSearch):
    """The search on a fine graph, where junctions have to move all at once to get anywhere."""

    def __init__(self, task: tuple[Graph, Ints, Ints, Problem], settings: Settings, prices: LengthPrices | None = None):
        super().__init__(*task, settings)
        self._length_prices = prices or LengthPrices()
        self._length_prices.too_long.clear()

    @property
    def near_misses(self) -> list[Layout]:
        """Designs with a path that is too long on the graph. Pulled taut, it may keep its limit."""
        return self._length_prices.too_long[-NEAR_MISSES:]

    def with_junctions_placed(self, tree: Tree) -> Tree:
        return reroute(self, tree, self._length_prices)

    def rerouted(self, layout: Layout) -> tuple[Layout, float]:
        """A design with the same topology and the best routes and junctions on this graph, and its cost."""
        self.connect(tree := self.holding(layout))
        tree = reroute(self, tree, self._length_prices)
        return (layout_of(tree), cost_of(tree)) if np.isfinite(cost_of(tree)) else (layout, np.inf)

    def refine(self, layout: Layout, work: float, is_local: bool, work_afresh: float = 0.0) -> Layout | None:
        """A design on this graph, improved; None if that fails. `work_afresh` is for a second one made from nothing."""
        tree, count = self.holding(layout), len(self.terminals)
        tree = (
            self.descended(tree, CORRIDOR_PASSES) if is_local else reroute_and_descend(self, tree, self._length_prices)
        )
        if work_afresh:
            fresh = perturb_and_recombine(self, self.from_nothing(), work_afresh)
            tree = min(tree, reroute_and_descend(self, fresh, self._length_prices), key=cost_of)
        elif work and count <= MOST_FOR_MULTISTART and (count > 1 or is_rugged(tree)):
            self.perturb(
                tree, (RUGGED_CORRIDOR_WORK if is_rugged(tree) else CORRIDOR_WORK) * work, 4 * count, np.arange(count)
            )
        return layout_of(tree) if np.isfinite(cost_of(tree)) else None


def is_crowded(builder: GraphBuilder, block: int) -> bool:
    """Whether few terminals stand in clusters that a graph of such blocks is too coarse to tell apart."""
    xy, spacing_m = builder.problem.xy, block * builder.lattice.pitch_m
    if block <= FINE_BLOCK or not CROWD < len(xy) <= MOST_FOR_MULTISTART:
        return False
    return bool(np.median(KDTree(xy).query(xy, [CROWD + 1])[0]) < CROWDED_BLOCKS * spacing_m)


def near_changes(layout: Layout, old_places: Floats, spread: int = 2) -> Bools:
    """The points with a step that are new, or within a few steps of one that is."""
    is_new: Bools = ~np.isin(as_complex(layout.xy), as_complex(old_places))
    linked: Ints = np.flatnonzero(layout.parent >= 0)
    for _ in range(spread):
        touched = linked[is_new[linked] | is_new[layout.parent[linked]]]
        is_new[touched] = is_new[layout.parent[touched]] = True
    return is_new & (layout.parent >= 0)
