"""The fine lattice on which paths are first found: the cells' corners, and points along the polygons' edges."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ...model.arrays import Array, Floats, Ints, ranges
from ..terrain.building import vertices_of
from ..terrain.corners import rounded
from ..terrain.ground import Ground, pixels_of

Box = tuple[float, float, float, float]

NEIGHBOURS = 4  # of a point off the lattice, among its like
ON_SLOPES, WITHIN_LIMITS = 2, 4  # the reach of a lattice, which gives it 16 and 48 headings


class Lattice(NamedTuple):
    """Point (column, row) is `stride` times that from (u, v): in cells on a raster, else in metres."""

    u: float
    v: float
    stride: float
    columns: int
    rows: int
    pitch_m: float  # about the distance between neighbours
    reach: int  # the most columns or rows that an edge spans


class Loose(NamedTuple):
    """Points off the lattice."""

    xy: Floats
    at: Floats  # as fractional columns and rows
    kept: Array  # which must be vertices of any graph
    links: Ints  # pairs along a polygon's edge
    near: Ints  # pairs of near ones


def lattice_for(ground: Ground, bounds: Box, pitch_m: float) -> Lattice:
    """A lattice about as fine as asked. On a raster it has the corners of whole cells, or of halves, quarters, ..."""
    is_limited = min(ground.relief["max_grade"], ground.relief["max_side"]) < np.inf
    reach = 1 if not len(ground.heights) else WITHIN_LIMITS if is_limited else ON_SLOPES
    if not len(ground.cells):
        columns, rows = (math.ceil((bounds[axis + 2] - bounds[axis]) / pitch_m) + 1 for axis in (0, 1))
        return Lattice(float(bounds[0]), float(bounds[1]), float(pitch_m), columns, rows, float(pitch_m), reach)
    cell_m = cell_size_m(ground)
    stride = float(round(pitch_m / cell_m)) if pitch_m >= cell_m else 2.0 ** round(math.log2(pitch_m / cell_m))
    # On a warped raster a line cannot be placed exactly on a cell's side, so it keeps to the middles.
    # A strip does so too, unless it is an even number of cells wide.
    cells_wide = math.ceil(2 * ground.frame["half_m"] / cell_m - 1e-6)
    start = 1 + min(stride, 1.0) / 2 if len(ground.warp) else 1.5 if cells_wide % 2 and stride >= 1 else 1.0
    rows, columns = (int((size - 1 - start) / stride) + 1 for size in ground.cells.shape)
    return Lattice(start, start, stride, columns, rows, stride * cell_m, reach)


def headings(reach: int) -> Ints:
    """The (columns, rows) from a point to those of its neighbours that come before it.

    >>> headings(1).tolist(), len(headings(2))
    ([[-1, 0], [-1, -1], [0, -1], [1, -1]], 8)
    """
    steps = [(across, -up) for up in range(1, reach + 1) for across in range(-reach, reach + 1)]
    return np.array([(-1, 0), *(step for step in steps if math.gcd(*step) == 1)])


def cell_size_m(ground: Ground) -> float:
    """The side of a square as large as a cell."""
    frame = ground.frame
    return float(abs(frame["column_x"] * frame["row_y"] - frame["column_y"] * frame["row_x"]) ** -0.5)


def on_lattice(ground: Ground, lattice: Lattice, xy: Floats) -> Floats:
    """Places as fractional columns and rows."""
    own = pixels_of(ground, np.ascontiguousarray(xy)) if len(ground.cells) else xy
    return np.asarray((own - [lattice.u, lattice.v]) / lattice.stride)


def outlines(ground: Ground) -> tuple[Floats, Ints]:
    """The vertices and the edges of the polygons, or of where a strip runs that just keeps to their cheaper side."""
    corners, edges, half = vertices_of(ground), ground.edges, ground.frame["half_m"]
    if not half or not len(edges):
        return corners, np.column_stack([edges["a"], edges["b"]]).astype(np.int64)
    places = corners @ [1, 1j]
    headings, last = (places[edges["b"]] - places[edges["a"]]) / edges["length"], np.flatnonzero(edges["after"] < 0)
    arriving = np.where(edges["before"] >= 0, headings[edges["before"]], headings)
    turns = np.r_[np.angle(headings / arriving), np.zeros(len(last))]
    at = places[np.r_[edges["a"], edges["b"][last]]]
    corner, found = rounded(at, np.r_[arriving, headings[last]], turns, half + 2 * ground.frame["margin_m"])
    following = edges["after"].astype(np.int64)
    following[last] = len(edges) + np.arange(len(last))
    own = np.flatnonzero(corner < len(edges))
    is_last = np.append(np.diff(corner) > 0, True)[own]
    return found.xy, np.column_stack([own, np.where(is_last, corner.searchsorted(following[corner[own]]), own + 1)])


def polygon_points(ground: Ground, lattice: Lattice) -> Loose:
    """The polygons' edges in pieces: a line can follow those through a gap of any width."""
    corners, pairs = outlines(ground)
    starts, ends = corners[pairs.T]
    pieces = np.ceil(np.hypot(*(ends - starts).T) / lattice.pitch_m)
    pieces = pieces.clip(1, lattice.columns + lattice.rows).astype(np.int64)
    edge, number = ranges(np.ones_like(pieces), pieces)
    xy = np.concatenate([corners, starts[edge] + (number / pieces[edge])[:, None] * (ends - starts)[edge]])
    added = len(corners) + np.arange(len(edge))
    last = np.where(pieces > 1, len(corners) + np.cumsum(pieces - 1) - 1, pairs[:, 0])
    links = np.column_stack([np.r_[np.where(number == 1, pairs[edge, 0], added - 1), last], np.r_[added, pairs[:, 1]]])
    others = KDTree(xy).query(xy, list(range(2, NEIGHBOURS + 2)), distance_upper_bound=2 * lattice.pitch_m)[1]
    point, rank = np.nonzero(others < len(xy))
    near = np.column_stack([point, others[point, rank]])
    return Loose(xy, on_lattice(ground, lattice, xy), np.zeros(len(xy), bool), links, near)


def with_sites(ground: Ground, lattice: Lattice, loose: Loose, sites: Floats) -> Loose:
    count = len(loose.xy)
    others = KDTree(loose.xy).query(sites, 4 * NEIGHBOURS, distance_upper_bound=3 * lattice.pitch_m)[1]
    site, rank = np.nonzero(others < count)
    near = np.concatenate([loose.near, np.column_stack([count + site, others[site, rank]])])
    xy, at = np.concatenate([loose.xy, sites]), np.concatenate([loose.at, on_lattice(ground, lattice, sites)])
    return Loose(xy, at, np.arange(len(xy)) >= count, loose.links, near)
