"""Moving each station along the lines that it feeds, to where they and the line to it cost least."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.forest import descend, gather, way_from
from ...model.layout import ROOT, Layout
from ...model.problem import Problem
from ...solver.api.graph import Graph, arcs_between
from ...solver.api.routing import rates_of


def step_measures(graph: Graph, layout: Layout) -> Floats:
    """The span, the length and the lump of the step from each point of a design on a graph."""
    assert layout.vertices is not None
    ends = layout.vertices[np.where(layout.parent >= 0, layout.parent, np.arange(len(layout.xy)))]
    arcs = arcs_between(graph, layout.vertices, ends)
    return np.column_stack([np.where(arcs >= 0, graph.arcs[name][arcs], 0.0) for name in ("span", "length", "lump")])


def recentred(graph: Graph, problem: Problem, layout: Layout, potentials: Floats) -> Layout:
    """`potentials` has the price of a station at each vertex of the graph, or inf."""
    assert layout.vertices is not None
    parent, vertices, measures = layout.parent.copy(), layout.vertices, step_measures(graph, layout)
    own = np.pad(problem.loads, ((0, len(parent) - layout.terminals), (0, 0)))
    loads, roots = np.column_stack([gather(parent, column) for column in own.T]), descend(parent)[0]
    multiplier = float(measures[:, 0].sum() / (measures[:, 1].sum() or np.inf)) or 1.0
    served = gather(parent, np.arange(len(parent)) < layout.terminals)
    turned = rates_of(problem, loads[roots] - loads, multiplier) * (served < served[roots])[:, None]
    changes = ((turned - rates_of(problem, loads, multiplier)) * measures).sum(axis=1)
    scores = descend(parent, changes)[1] + potentials[vertices]
    is_taken = np.isin(vertices, vertices[parent == ROOT])
    scores[(is_taken & (parent != ROOT)) | (parent[roots] != ROOT)] = np.inf
    order = np.lexsort((parent != ROOT, scores, roots))
    best: Ints = order[np.unique(roots[order], return_index=True)[1]]
    best = best[(parent[best] >= 0) & np.isfinite(scores[best])]
    best = best[np.unique(vertices[best], return_index=True)[1]]
    added = len(parent) + np.arange(len(best))
    for point in best.tolist():
        way = way_from(layout.parent, point)
        parent[way[1:]] = way[:-1]
    names = np.arange(len(parent))
    names[best] = added
    parent = np.where(parent >= 0, names[parent], parent)
    parent[best] = added
    vertices = np.r_[vertices, vertices[best]]
    return replace(layout, xy=graph.xy[vertices], parent=np.r_[parent, np.full(len(best), ROOT)], vertices=vertices)
