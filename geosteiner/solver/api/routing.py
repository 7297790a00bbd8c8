"""Designing over the ground: on a graph of the whole area, on finer ones, and then free of any graph."""

from ..routing.angles import place_bends
from ..routing.coarse import (
    solve_coarsely,
    straighten,
    tidy_baseline,
    turning_places,
    wait_for_kernels,
    work_on_terrain,
)
from ..routing.first_graph import first_graph
from ..routing.graded import GradedPaths
from ..routing.graphs import GraphBuilder, TerrainGraph
from ..routing.lattice import cell_size_m
from ..routing.linking import TerrainRouter
from ..routing.polishing import Polisher
from ..routing.rates import order_and_rates, rates_of
from ..routing.refinement import FineSearch, finer_graph, is_crowded, near_changes
from ..routing.rerouting import LengthPrices
from ..routing.routes import divided, spans_between
from ..routing.smooth import free_junctions
from ..routing.surfaces import CellSteps, flood, steps_over
from ..tree.prices import design_flows

__all__ = [
    "CellSteps",
    "FineSearch",
    "GradedPaths",
    "GraphBuilder",
    "LengthPrices",
    "Polisher",
    "TerrainGraph",
    "TerrainRouter",
    "cell_size_m",
    "design_flows",
    "divided",
    "finer_graph",
    "first_graph",
    "flood",
    "free_junctions",
    "is_crowded",
    "near_changes",
    "order_and_rates",
    "place_bends",
    "rates_of",
    "solve_coarsely",
    "spans_between",
    "steps_over",
    "straighten",
    "tidy_baseline",
    "turning_places",
    "wait_for_kernels",
    "work_on_terrain",
]
