"""A study's crossings and clearance as marks on the ground that the search reads."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely

from ...model.arrays import Array, Floats, Ints
from ...model.tolerances import SAME_PLACE_M
from ...solver.api.terrain import Ground, lumps, open_ground, with_marks
from .window import Box, box_round

if TYPE_CHECKING:
    from ...model.study import Study

# The search takes a feature to reach this far, which is farther than the final pricing does. So a line is a thin area,
# and no way along it or by a node on it is free.
REACH_M = 2.137 * SAME_PLACE_M
DISC_GUIDES = 12


def marked(ground: Ground, study: Study, bounds: Box, sites: Floats, gates: Floats) -> tuple[Ground, Floats]:
    """The ground with its marks, and the places round which a line may bend to miss them."""
    edges, guides = np.zeros((0, 5)), [np.zeros((0, 2))]
    if study.crossings is not None:
        edges, tips = _edges(study, bounds, sites[len(study.terminals) :])
        guides.append(tips)
    clearance = (study.options.clearance or 0.0) - SAME_PLACE_M / 2
    discs = np.hstack([sites, gates])[: None if clearance > 0 else 0]
    turns = 2 * np.pi * np.arange(DISC_GUIDES) / DISC_GUIDES
    ring = (clearance + SAME_PLACE_M) / np.cos(np.pi / DISC_GUIDES) * np.column_stack([np.cos(turns), np.sin(turns)])
    guides.append((discs[:, None, :2] + ring).reshape(-1, 2))
    return with_marks(ground, edges, discs, max(clearance, 0.0)), np.concatenate(guides)


def lumps_along(study: Study, segments: Floats) -> Floats:
    """What the search pays for crossings on each row (ax, ay, bx, by)."""
    sinks = shapely.get_coordinates(study.sinks.geometry[study.sinks.geom_type == "Point"])
    edges = _edges(study, box_round(segments.reshape(-1, 2)), sinks)[0]
    return lumps(with_marks(open_ground(), edges, np.zeros((0, 4)), 0.0), np.ascontiguousarray(segments))


def _edges(study: Study, bounds: Box, sinks: Floats) -> tuple[Floats, Floats]:
    """The outlines of the features as rows (ax, ay, bx, by, lump), and the corners of their convex hulls.

    A line pays half as it goes in and half as it comes out, or all if a sink is inside.
    """
    assert study.crossings is not None
    box = box_round(np.reshape(bounds, (2, 2)), 1.0)
    near = study.crossings.iloc[np.sort(study.crossings.sindex.query(shapely.box(*box)))]
    near = near[near["cost"] > 0]
    shapes = shapely.clip_by_rect(near.geometry.to_numpy(), *box)
    pieces = _grown(shapes, REACH_M)
    whole, costs = _dissolved(pieces, near["group"].to_numpy(), near["cost"].to_numpy(float))
    zones, feature = shapely.get_parts(whole, return_index=True)
    areas = shapely.STRtree(pieces[shapely.get_dimensions(shapes) == 2])
    in_areas = sinks[areas.query(shapely.points(sinks), predicate="intersects")[0]]
    paid = costs[feature] * np.where(shapely.intersects(zones, shapely.multipoints(in_areas)), 1.0, 0.5)
    rings, zone = shapely.get_rings(zones, return_index=True)
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    steps = np.flatnonzero(ring[:-1] == ring[1:])
    tips = shapely.get_coordinates(_grown(shapely.convex_hull(shapely.get_parts(pieces)), REACH_M))
    return np.column_stack([xy[steps], xy[steps + 1], paid[zone[ring[steps]]]]), tips


def _dissolved(pieces: Array, groups: Ints, costs: Floats) -> tuple[Array, Floats]:
    """One shape for each group's pieces of one cost, less what its dearer pieces cover, and that cost."""
    members = list(pd.Series(costs).groupby([groups, costs]).indices.values())
    first = np.array([rows[0] for rows in members], np.int64)
    whole = np.array([shapely.union_all(pieces[rows]) for rows in members], object)
    own, other = shapely.STRtree(whole).query(whole, predicate="intersects")
    is_covered = (groups[first[own]] == groups[first[other]]) & (costs[first[own]] < costs[first[other]])
    for at, dearer in zip(own[is_covered], whole[other[is_covered]], strict=True):
        whole[at] = shapely.difference(whole[at], dearer)
    return whole, costs[first]


def _grown(shapes: Array, metres: float) -> Array:
    return np.asarray(shapely.buffer(shapes, metres, cap_style="square", join_style="mitre", mitre_limit=2.0))
