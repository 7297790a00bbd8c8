"""Adding stations where limits are broken. Nothing else changes, so no limit is broken elsewhere instead."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from ...model.arrays import Floats, Ints
from ...model.forest import descend, gather, only, step_lengths, way_from
from ...model.layout import ROOT, UNCONNECTED, Layout


def split_at(layout: Layout, faults: Floats, candidates: Ints) -> Layout | None:
    """A design on a graph with a station about halfway along the longest path through each of some places.

    `candidates` are the vertices at which one may stand. Each station's area gains one at most. None if none does.
    """
    assert layout.vertices is not None
    parent, vertices, count = layout.parent.copy(), layout.vertices, len(layout.xy)
    roots, depths = descend(parent, step_lengths(layout.xy, parent))
    is_free = np.isin(vertices, np.setdiff1d(candidates, vertices[parent == ROOT])) & (parent >= 0)
    live, cuts = np.flatnonzero(parent != UNCONNECTED), dict[int, int]()
    for point in live[KDTree(layout.xy[live]).query(faults)[1]].tolist():
        if roots[point] not in cuts:
            beyond = np.flatnonzero(descend(np.where(np.arange(count) == point, -1, parent))[0] == point)
            way = np.array(way_from(parent, int(beyond[depths[beyond].argmax()])))
            if len(free := way[is_free[way]]):
                cuts[int(roots[point])] = int(free[np.abs(depths[free] - depths[way[0]] / 2).argmin()])
                is_free &= vertices != vertices[cuts[int(roots[point])]]
    if not cuts:
        return None
    points, names = np.array(list(cuts.values())), np.arange(count)
    names[points] = added = count + np.arange(len(points))
    parent = np.where(parent >= 0, names[parent], parent)
    parent[points] = added
    parent, vertices = np.r_[parent, np.full(len(points), ROOT)], np.r_[vertices, vertices[points]]
    kept = gather(parent, np.arange(len(parent)) < layout.terminals) > 0
    whole = Layout(np.r_[layout.xy, layout.xy[points]], parent, layout.terminals)
    return replace(only(whole, kept), vertices=vertices[kept])
