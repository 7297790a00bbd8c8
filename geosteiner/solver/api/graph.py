"""Graphs, and designing on one."""

from ..exact.task import Task
from ..graph.graph import Graph, arcs_between, make_graph
from ..graph.paths import Paths, best_paths
from ..plane.baselines import at_gates
from ..search.driver import MOST_FOR_MULTISTART, Search, Variation
from ..search.on_graph import GraphSearch, solve_on_graph, work_on_graph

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
    "make_graph",
    "solve_on_graph",
    "work_on_graph",
]
