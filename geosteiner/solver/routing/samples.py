"""The smallest uses of the kernels, which compile them. Running this module with a search's name compiles that."""

import gc
import sys
from dataclasses import replace

import numpy as np

from ...model.layout import ROOT, Layout
from ...model.problem import Problem
from ...model.settings import Settings
from ..graph.graph import make_graph
from ..jit.ahead import ON_GRAPH, OVER_GROUND
from ..search.in_plane import PlaneSearch
from ..search.on_graph import GraphSearch
from ..search.pairing import pair, start_pairing
from ..search.reordering import Reordering
from ..terrain.ground import open_ground
from .polishing import Polisher
from .rerouting import LengthPrices, reroute

_XY = np.array([[0.0, 0.0], [0.0, 1.0], [1.0, 0.0]])
_PROBLEM = Problem(_XY[:2], np.ones(2), np.full(2, np.inf), _XY[2:])
_LAYOUT = Layout(_XY, np.array([2, 0, ROOT]), 2, np.arange(3))


def compile_the_rest() -> None:
    """What a design on terrain needs beside its searches and its graphs."""
    ground, search = open_ground(), _on_graph()
    polisher = Polisher(ground, np.zeros((0, 2)), _PROBLEM, replace(_LAYOUT, vertices=None))
    polisher.tauten()
    polisher.refract()
    bare, tree = search.bare_tree(), search.holding(_LAYOUT)
    pair(search.space, bare, start_pairing(bare), 1)
    reroute(search, tree, LengthPrices())
    Reordering(search.graph, search.sinks, None).rebuilt(tree, np.random.default_rng(0))


def _on_graph() -> GraphSearch:
    graph = make_graph(_XY, np.array([[0, 1], [0, 2]]), np.ones(2), np.ones(2))
    return GraphSearch(graph, np.arange(2), np.array([2]), _PROBLEM, Settings())


def _over_ground() -> PlaneSearch:
    return PlaneSearch(_PROBLEM, Settings(), ground=open_ground())


if __name__ == "__main__":
    gc.disable()  # the compiler makes many objects that live to the end
    search = {ON_GRAPH: _on_graph, OVER_GROUND: _over_ground}[sys.argv[1]]()
    search.descend(search.holding(_LAYOUT))
