"""The candidate places for stations."""

from __future__ import annotations

import numpy as np
import shapely

from ...formulate.given.steps import nearest_places, thinned
from ...formulate.places import Places
from ...model.arrays import Floats
from ...model.tolerances import SAME_PLACE_M
from ...spaces.space import Space

FEWEST = 400  # that are kept, if there are so many
FOR_EACH_NEEDED = 25  # and for each station that the flows need at the least


def candidate_places(space: Space) -> Floats:
    """Those that are given; else the sites, and the corridors' forks or the middles between the sites."""
    study, places = space.study, Places.of(space.study)
    assert study.upper is not None
    if study.upper.at is not None:
        return study.upper.at[thinned(study.upper.at, 2 * SAME_PLACE_M)]
    terminals = space.exits(places.terminals).xy
    sinks = places.sinks if len(places.sinks) else nearest_places(places.segments, terminals.mean(axis=0)[None])
    between = terminals[:0]
    if not study.options.branches_at_sites:
        between = _middles(np.concatenate([terminals, sinks]))
        if not space.has_free_routes:
            between = space.joinable(places.segments, between, terminals, is_locked=True)[::-1]
    xy = np.concatenate([sinks, between, terminals] if not space.has_free_routes else [sinks, terminals, between])
    xy = xy[space.is_open(xy)]
    xy = xy[thinned(xy, 2 * SAME_PLACE_M)]
    needed = study.loads.together / study.upper.stations.capacities.max()
    return _spread(xy, int(max(FEWEST, FOR_EACH_NEEDED * needed)))


def _middles(xy: Floats) -> Floats:
    triangles = shapely.get_parts(shapely.delaunay_triangles(shapely.multipoints(xy), SAME_PLACE_M))
    return np.asarray(shapely.get_coordinates(shapely.centroid(triangles)))


def _spread(xy: Floats, most: int) -> Floats:
    """The places, without those that are nearest to earlier ones. A lone place always stays."""
    if len(xy) <= most:
        return xy
    from scipy.spatial import KDTree

    apart_m = float(np.median(KDTree(xy).query(xy, [2])[0]))
    while len(xy) > most:
        xy, apart_m = xy[thinned(xy, apart_m)], 1.2 * apart_m
    return xy
