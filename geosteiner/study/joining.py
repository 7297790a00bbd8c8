"""Which features to cross are pieces of one river or road, and the mending of the cuts between them."""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..model.arrays import Array, Ints
from ..model.tolerances import SAME_CROSSING_M, SAME_PLACE_M
from .features import single_parts


def join_pieces(features: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """The features with no gap or seam between them, and with one `group` for the pieces of each thing."""
    shapes = features.geometry.to_numpy().copy()
    pairs = _neighbours(shapes)
    tips, part, parts, owners = _line_ends(shapes)
    links = np.hstack([pairs[:, _are_alike(features, *pairs)], _continued(features, tips, owners[part])])
    group = connected_components(sparse.coo_array((np.ones(links.shape[1]), links), (len(shapes),) * 2))[1]
    for at, bridge in zip(*_bridges(tips, part, parts), strict=True):
        shapes[owners[at]] = shapely.multilinestrings([*shapely.get_parts(shapes[owners[at]]), bridge])
    kept, costs = np.ones(len(shapes), bool), features["cost"].to_numpy(float)
    areas = np.flatnonzero(shapely.get_dimensions(shapes) == 2)
    for pieces in pd.Series(areas).groupby([group[areas], costs[areas]]).indices.values():
        if len(pieces) > 1 or shapely.get_num_geometries(shapes[areas[pieces[0]]]) > 1:
            shapes[areas[pieces[0]]] = _closed(shapely.union_all(shapes[areas[pieces]]))
            kept[areas[pieces[1:]]] = False
    areas = areas[kept[areas]]
    shapes[areas] = _over_seams(shapes[areas], costs[areas])
    joined = features.assign(group=group, geometry=gpd.array.from_shapely(shapes, features.crs))
    return joined[kept].reset_index(drop=True)


def _neighbours(shapes: Array) -> Ints:
    """Each pair of shapes that touch or nearly do, as a column."""
    pairs = shapely.STRtree(shapes).query(shapes, predicate="dwithin", distance=SAME_CROSSING_M)
    return np.asarray(pairs[:, pairs[0] < pairs[1]])


def _are_alike(features: gpd.GeoDataFrame, one: Ints, other: Ints) -> Array:
    """Of one name; or of one layer and cost, unless names tell them apart. Maps often name only the centre line."""
    names, layers, costs, shapes = (features[key].to_numpy() for key in ("proper_name", "layer", "cost", "geometry"))
    is_named, dimensions = names != "", shapely.get_dimensions(shapes)
    is_mixed = dimensions[one] != dimensions[other]
    are_untold = np.where(is_mixed, ~(is_named[one] & is_named[other]), ~is_named[one] & ~is_named[other])
    are_untold |= shapely.equals_exact(shapes[one], shapes[other], SAME_PLACE_M)
    are_of_a_kind = (layers[one] == layers[other]) & (costs[one] == costs[other])
    return np.asarray((is_named[one] & (names[one] == names[other])) | (are_of_a_kind & are_untold))


def _line_ends(shapes: Array) -> tuple[Array, Ints, Array, Ints]:
    """The two ends of each single line in turn, and the part that each is of; then all parts, and their shapes."""
    parts, owners = single_parts(shapes)
    lines = np.flatnonzero((shapely.get_dimensions(parts) == 1) & (shapely.length(parts) > 0))
    return shapely.get_point(parts[lines, None], [0, -1]).ravel(), np.repeat(lines, 2), parts, owners


def _continued(features: gpd.GeoDataFrame, tips: Array, owners: Ints) -> Ints:
    """The pairs of lines of which one goes on where the other ends, as a river does where its name or price changes."""
    pairs = _neighbours(tips)
    one, other = owners[pairs[:, (np.bincount(pairs.ravel(), minlength=len(tips))[pairs] == 1).all(axis=0)]]
    layers, costs = features["layer"].to_numpy(), features["cost"].to_numpy()
    return np.array([one, other])[:, (layers[one] == layers[other]) | (costs[one] == costs[other])]


def _bridges(tips: Array, part: Ints, parts: Array) -> tuple[Ints, Array]:
    """From each loose end to what it just misses: the part that it continues, and the line that does so."""
    tip, near = shapely.STRtree(parts).query(tips, predicate="dwithin", distance=SAME_CROSSING_M)
    is_own = near == part[tip]
    targets = np.where(is_own, tips[tip ^ 1], parts[near])  # a ring may miss its own start
    gaps = shapely.distance(tips[tip], targets)
    is_missed = (gaps <= SAME_CROSSING_M) & (~is_own | (shapely.length(parts[near]) > 3 * SAME_CROSSING_M))
    is_missed &= ~np.isin(tip, tip[gaps == 0])
    return part[tip[is_missed]], shapely.shortest_line(tips[tip[is_missed]], targets[is_missed])


def _over_seams(areas: Array, costs: Array) -> Array:
    """Let the dearer of two neighbouring areas reach just over their border, so that a line along it is inside."""
    pairs = _neighbours(areas)
    dearer, cheaper = np.where(costs[pairs[0]] >= costs[pairs[1]], pairs, pairs[::-1])
    boxes = shapely.box(*(shapely.bounds(areas) + 3 * SAME_CROSSING_M * np.array([-1, -1, 1, 1])).T)
    own, other = (shapely.intersection(areas[a], boxes[b]) for a, b in ((dearer, cheaper), (cheaper, dearer)))
    seams = shapely.intersection(_grown(own, SAME_CROSSING_M), _grown(other, SAME_CROSSING_M))
    seams = shapely.intersection(seams, _closed(shapely.union(_grown(own, 0), _grown(other, 0))))
    seams = _grown(shapely.difference(seams, _grown(other, -SAME_PLACE_M / 2)), 0)
    grown = areas.copy()
    for at, patches in pd.Series(dearer).groupby(dearer).indices.items():
        grown[at] = shapely.union_all([areas[at], *seams[patches]])
    return grown


def _closed(areas: Array) -> Array:
    """Fill the slits that are narrower than SAME_CROSSING_M."""
    return np.asarray(shapely.union(areas, _grown(_grown(areas, SAME_CROSSING_M / 2), -SAME_CROSSING_M / 2)))[()]


def _grown(shapes: Array, metres: float) -> Array:
    return np.asarray(shapely.buffer(shapes, metres, join_style="mitre"))
