"""Overlapping polygons as one set of boundaries, each with a factor on either side."""

from __future__ import annotations

import numpy as np
import shapely

from ...model.arrays import Array, Bools, Floats, Ints
from ...model.tolerances import SAME_PLACE_M
from ...solver.api.terrain import Boundaries


def arrange(polygons: Array, factors: Floats, overrides: Bools, penalties: Floats | None = None) -> Boundaries:
    """Cut polygons into faces of one factor each, and keep the edges across which the factor changes.

    A factor of 0 is none. The greatest of the `penalties` at a place multiplies its factor.
    """
    penalties = np.ones(len(polygons)) if penalties is None else penalties
    parts, owners = shapely.get_parts(polygons, return_index=True)
    tree = shapely.STRtree(parts)
    first, second = tree.query(parts, predicate="intersects")
    tangled = np.isin(np.arange(len(parts)), first[first != second])
    # Most polygons touch no other, and are faces as they stand.
    rings = shapely.union_all(shapely.boundary(parts[tangled]))
    cut = shapely.get_parts(shapely.polygonize(shapely.get_parts(rings)))
    face, part = shapely.STRtree(shapely.point_on_surface(cut)).query(parts[tangled], predicate="contains")[::-1]
    owner = owners[tangled][part]
    plain, ruling, penalty = np.zeros((3, len(cut)))
    np.maximum.at(penalty, face, (penalties * (penalties != 1))[owner])
    np.maximum.at(plain, face, factors[owner])
    np.maximum.at(ruling, face[overrides[owner]], factors[owner][overrides[owner]])
    holding = np.where(ruling > 0, ruling, plain)

    faces = np.concatenate([cut, parts[~tangled]])
    # The last entry stands for the ground outside every face.
    both = np.array([np.r_[holding, factors[owners[~tangled]], 1.0], np.r_[penalty, penalties[owners[~tangled]], 1.0]])
    face_factors = np.where(both > 0, both, 1).prod(axis=0)
    xy, ends, sides = _edges(faces)
    face_factors[_cracks(cut, holding == 0, face_factors, xy, ends, sides)] = np.inf

    left, right = face_factors[sides].T
    ends = np.where((left < right)[:, None], ends[:, ::-1], ends)[left != right]
    used, ends = np.unique(ends, return_inverse=True)
    changes = left != right
    return Boundaries(xy[used], ends.reshape(-1, 2), np.maximum(left, right)[changes], np.minimum(left, right)[changes])


def _edges(faces: Array) -> tuple[Floats, Ints, Ints]:
    """The vertices, each edge's two ends, and the faces to its left and right, or -1."""
    rings, face = shapely.get_rings(shapely.orient_polygons(faces), return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    places, vertex = np.unique(points[:, 0] + 1j * points[:, 1], return_inverse=True)
    steps = np.flatnonzero((ring[:-1] == ring[1:]) & (vertex[:-1] != vertex[1:]))
    a, b = vertex[steps], vertex[steps + 1]
    keys, edge = np.unique(np.minimum(a, b) * len(places) + np.maximum(a, b), return_inverse=True)
    sides = np.full((len(keys), 2), -1)
    sides[edge, (a > b).astype(int)] = face[ring[steps]]
    return np.column_stack([places.real, places.imag]), np.column_stack(np.divmod(keys, max(len(places), 1))), sides


def _cracks(faces: Array, bare: Bools, factors: Floats, xy: Floats, ends: Ints, sides: Ints) -> Ints:
    """The slivers left between no-go polygons that share a border but not its vertices. They are no way through."""
    lengths = np.hypot(*(xy[ends[:, 0]] - xy[ends[:, 1]]).T)
    walled = np.zeros(len(factors))
    np.add.at(walled, sides, lengths[:, None] * np.isinf(factors[sides[:, ::-1]]))
    perimeters = shapely.length(faces)
    thin = 2 * shapely.area(faces) < SAME_PLACE_M * perimeters
    return np.flatnonzero(bare & thin & (walled[: len(faces)] > 0.9 * perimeters))
