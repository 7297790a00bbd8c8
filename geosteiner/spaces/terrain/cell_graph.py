"""A raster's 16-neighbour cell graph: straight steps between cell centres, priced by the ground that they cross."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pyproj
import shapely
from scipy.spatial import KDTree

from ...errors import InputError, counted
from ...model.arrays import Floats, Ints
from ...model.problem import Problem
from ...model.progress import Progress
from ...model.tolerances import SAME_PLACE_M
from ...solver.api.exact import needs
from ...solver.api.graph import Task, best_paths, make_graph
from ..corridors.mesh import index, lengths, nearest_on

if TYPE_CHECKING:
    from ...model.cells import Cells
    from ...model.study import Study
    from .terrain import Terrain

STEPS = ((0, 1), (1, 0), (1, 1), (1, -1), (1, 2), (1, -2), (2, 1), (2, -1))  # (rows, columns), each also backward
MOST_BYTES = 4 * 2**30
GRAPH_BYTES = 1500  # for each cell: its arcs, and the searches on them
NEAREST = 9  # cell centres that a site off a centre may go to


def check_size(terminals: int, raster: Cells) -> None:
    cells = raster.shape[0] * raster.shape[1]
    fitting = [count for count in range(1, 40) if needs(count, cells, 0).memory + GRAPH_BYTES * cells <= MOST_BYTES]
    if terminals not in fitting:
        most = f"that allows {counted(fitting[-1], 'terminal')} at most" if fitting else "the cells alone need more"
        raise InputError(
            f"The method exact keeps a cost for each subset of the terminals in each cell: 2^{terminals} x {cells:,} "
            f"for {counted(terminals, 'terminal')} on {raster.name}. It may use {MOST_BYTES / 2**30:g} GiB of memory, "
            f"and {most}.",
            remedy="Clip or resample the raster, give corridors, or leave the method out.",
        )


def cell_task(study: Study, terrain: Terrain, problem: Problem, progress: Progress) -> Task:
    """The problem on the cells that reach a sink. A site that is not at a centre has steps to the nearest ones."""
    assert study.raster is not None
    centres = _centres(study.raster, study.crs)
    ends = _neighbours(study.raster.shape)
    sites = np.concatenate([problem.xy, problem.sinks.reshape(-1, 2)])
    distance, near = KDTree(centres).query(sites, range(1, min(NEAREST, len(centres)) + 1))
    on_centre = distance[:, 0] <= SAME_PLACE_M
    on_centre &= np.bincount(near[:, 0], on_centre)[near[:, 0]] == 1
    vertex = np.where(on_centre, near[:, 0], len(centres) + np.arange(len(sites)))
    xy = np.concatenate([centres, sites])
    xy[vertex] = sites
    links = np.column_stack([np.repeat(vertex[~on_centre], near.shape[1]), near[~on_centre].ravel()])

    beside, tie_ins = _tie_ins(xy, problem.trunks.reshape(-1, 2, 2), lengths(*centres[ends.T]).max(initial=0) / 2)
    on_trunk = lengths(xy[beside], tie_ins) <= SAME_PLACE_M
    tied = np.where(on_trunk, beside, len(xy) + np.arange(len(beside)))
    xy = np.concatenate([xy, tie_ins])
    xy[tied] = tie_ins
    ends = np.concatenate([ends, links, np.column_stack([beside, tied])[~on_trunk]])
    sinks = np.concatenate([vertex[len(problem.xy) :], np.setdiff1d(tied, vertex)])

    spans = np.empty(len(ends))
    for first in range(0, len(ends), batch := 200_000):
        progress("building", first / len(ends))
        spans[first : first + batch] = terrain.true_spans(*xy[ends[first : first + batch].T])
    ends, spans = ends[np.isfinite(spans)], spans[np.isfinite(spans)]
    sizes = lengths(*xy[ends.T])
    kept = np.isfinite(best_paths(make_graph(xy, ends, spans, sizes), sinks).span)
    if missed := int((~kept[vertex[: len(problem.xy)]]).sum()):
        raise InputError(
            f"No steps between the centres of cells lead to a sink from {counted(missed, 'terminal')}: the way is "
            "narrower than a cell.",
            remedy="Use a finer raster, or leave the method out.",
        )
    number, used = np.cumsum(kept) - 1, kept[ends[:, 0]]
    graph = make_graph(xy[kept], number[ends[used]], spans[used], sizes[used])
    on_graph = replace(problem, sinks=xy[sinks], trunks=np.zeros((0, 4)), sink_leads=None)
    return Task(graph, number[vertex[: len(problem.xy)]], number[sinks], on_graph)


def _centres(raster: Cells, crs: pyproj.CRS) -> Floats:
    row, column = np.indices(raster.shape).reshape(2, -1) + 0.5
    a, b, c, d, e, f = raster.transform[:6]
    x, y = a * column + b * row + c, d * column + e * row + f
    if not crs.equals(raster.crs, ignore_axis_order=True):
        x, y = pyproj.Transformer.from_crs(raster.crs, crs, always_xy=True).transform(x, y)
    return np.column_stack([x, y])


def _neighbours(shape: tuple[int, int]) -> Ints:
    cell = np.arange(shape[0] * shape[1]).reshape(shape)
    padded = np.pad(cell, 2, constant_values=-1)
    others = (padded[2 + down :, 2 + across :][: shape[0], : shape[1]] for down, across in STEPS)
    return np.concatenate([np.column_stack([cell[other >= 0], other[other >= 0]]) for other in others])


def _tie_ins(xy: Floats, trunks: Floats, within: float) -> tuple[Ints, Floats]:
    """The vertices beside a trunk, and the nearest point of it to each."""
    if not len(trunks):
        return np.zeros(0, np.int64), np.zeros((0, 2))
    beside, trunk = index(trunks).query_nearest(shapely.points(xy), max_distance=within or None, all_matches=False)
    return beside, nearest_on(trunks[trunk], xy[beside])
