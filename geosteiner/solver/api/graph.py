"""Graphs, and designing on one."""

from ..exact.task import Task
from ..graph.baselines import layout_along
from ..graph.graph import Graph, arcs_between, make_graph, tails
from ..graph.paths import Paths, best_paths
from ..plane.baselines import at_gates
from ..search.driver import MOST_FOR_MULTISTART, Search, Variation
from ..search.on_graph import GraphSearch, solve_on_graph, work_on_graph
from ..tree.loading import cost_of, layout_of
from ..tree.neighbours import delaunay_pairs, neighbour_lists

__all__ = [
    "MOST_FOR_MULTISTART",
    "Graph",
    "GraphSearch",
    "Paths",
    "Search",
    "Task",
    "Variation",
    "arcs_between",
    "at_gates",
    "best_paths",
    "cost_of",
    "delaunay_pairs",
    "layout_along",
    "layout_of",
    "make_graph",
    "neighbour_lists",
    "solve_on_graph",
    "tails",
    "work_on_graph",
]
