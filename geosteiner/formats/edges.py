"""Edges that are straight in one CRS, as lines with bends in another."""

from collections.abc import Callable

import numpy as np
import shapely

from ..model.arrays import Array, Bools, Floats, Ints
from ..model.geometry import feet_on

Move = Callable[[Floats], Floats]

STRAY_M = 0.005  # how far a chord may lie from its edge: within one place, so that what touched still does
SHORT_M = 25.0  # an edge this short strays by less
SLIVER_M = 0.0001  # a vertex this near to an edge is on it
CUT_AT = 0.4813  # not half way, where two lines that cross might get a vertex in common
PROBES = (0.3, 0.7)  # an edge may bend both ways, and stray nowhere in the middle
ROUNDS = 17
MOST_PROBES = 1_000_000  # at once
_PLAIN = (shapely.GeometryType.LINESTRING, shapely.GeometryType.LINEARRING)


def bent(shapes: Array, move: Move, source_m: float, target_m: float, in_degrees: bool) -> Array:
    """Shapes through `move`, given the metres in a unit on either side.

    An edge's bends depend on its ends alone, and a polygon's corner on a neighbour's edge becomes a vertex of that
    edge, so no sliver opens between polygons that touch.
    """
    result = np.asarray(shapely.transform(shapes, move))
    wanted = np.flatnonzero(shapely.get_dimensions(shapes) > 0)
    if not len(wanted):
        return result
    lines, owner = _lines(shapes[wanted])
    xy, line = shapely.get_coordinates(lines, return_index=True)
    owner = wanted[owner]
    first = np.flatnonzero(line[1:] == line[:-1])
    starts, ends = xy[first], xy[first + 1]
    if in_degrees:
        jumps = _jumps(starts, ends) & is_narrow(shapes)[owner[line[first]]]
        ends[jumps, 0] -= 360 * np.sign(ends[jumps, 0] - starts[jumps, 0])
    long = np.hypot(*(ends - starts).T) * source_m > SHORT_M
    first, starts, ends = first[long], starts[long], ends[long]
    stray = _stray(starts, ends, move) * target_m
    first, starts, ends = (one[stray > SLIVER_M] for one in (first, starts, ends))
    if not len(first):
        return result

    is_area = shapely.get_dimensions(shapes)[owner] == 2
    edge, places = _corners_on(starts, ends, is_area[line[first]], xy[is_area[line]], SLIVER_M / source_m)
    pieces = _pieces(starts, ends, edge, places)
    edges, bends = [edge], [places]
    for _ in range(ROUNDS):
        edge, one, other = pieces
        far = (np.hypot(*(other - one).T) * source_m > SHORT_M) & (_stray(one, other, move) * target_m > STRAY_M)
        if not far.any():
            break
        edge, (one, other) = edge[far], _in_order(one[far], other[far])
        cuts = one + CUT_AT * (other - one)
        edges.append(edge)
        bends.append(cuts)
        pieces = np.tile(edge, 2), np.concatenate([one, cuts]), np.concatenate([cuts, other])
    edge, places = np.concatenate(edges), np.concatenate(bends)

    after = np.concatenate([np.arange(len(xy)), first[edge]])
    order = np.lexsort((np.concatenate([np.full(len(xy), -1.0), np.hypot(*(places - starts[edge]).T)]), after))
    order = order[np.isin(owner[line[after[order]]], changed := np.unique(owner[line[first[edge]]]))]
    if len(order):
        moved = move(np.concatenate([xy, places])[order])
        paths = iter(np.split(moved, np.flatnonzero(np.diff(line[after[order]])) + 1))
        for at in changed:
            result[at] = _rebuilt(result[at], paths.__next__)
    return result


def cross_the_antimeridian(shapes: Array) -> Bools:
    """Which shapes in degrees have an edge that `bent` takes the short way, across the antimeridian."""
    west, _, east, _ = shapely.bounds(shapes).T
    found = (east - west > 180) & is_narrow(shapes) & (shapely.get_dimensions(shapes) > 0)
    for at in np.flatnonzero(found):
        rings = (shapely.get_coordinates(line) for line in _lines(shapes[[at]])[0])
        found[at] = any(_jumps(ring[:-1], ring[1:]).any() for ring in rings)
    return np.asarray(found)


def is_narrow(shapes: Array) -> Bools:
    """Whether shapes span too few degrees of latitude to be a mask of the whole world."""
    _, south, _, north = shapely.bounds(shapes).T
    return np.asarray(north - south < 45)


def _jumps(starts: Floats, ends: Floats) -> Bools:
    """Edges whose ends are close together on either side of the antimeridian, but not both on it."""
    rest = 360 - np.abs(ends[:, 0] - starts[:, 0])
    return np.asarray((rest > 1e-6) & (rest < 180) & (rest * np.cos(np.radians(starts[:, 1])) < 20))


def _lines(shapes: Array) -> tuple[Array, Ints]:
    """The lines and rings of shapes, in the order of their coordinates, and the shape of each."""
    owners = np.arange(len(shapes))
    while (shapely.get_type_id(shapes) >= shapely.GeometryType.MULTIPOINT).any():
        shapes, within = shapely.get_parts(shapes, return_index=True)
        owners = owners[within]
    rings, ring_of = shapely.get_rings(shapes, return_index=True)
    plain = np.flatnonzero(np.isin(shapely.get_type_id(shapes), _PLAIN))
    parts = np.concatenate([ring_of, plain])
    order = np.argsort(parts, kind="stable")
    return np.concatenate([rings, shapes[plain]])[order], owners[parts[order]]


def _rebuilt(shape: shapely.Geometry, path: Callable[[], Floats]) -> shapely.Geometry:
    """A shape with each line and ring replaced by the next path."""
    if shape.is_empty or shapely.get_dimensions(shape) == 0:
        return shape
    if isinstance(shape, shapely.LineString):
        return shapely.linestrings(path())
    if isinstance(shape, shapely.Polygon):
        return shapely.Polygon(path(), [path() for ring in shape.interiors if not ring.is_empty])
    return type(shape)([_rebuilt(part, path) for part in shape.geoms if not part.is_empty])


def _in_order(one: Floats, other: Floats) -> tuple[Floats, Floats]:
    swap = ((one[:, 0] > other[:, 0]) | ((one[:, 0] == other[:, 0]) & (one[:, 1] > other[:, 1])))[:, None]
    return np.where(swap, other, one), np.where(swap, one, other)


def _stray(starts: Floats, ends: Floats, move: Move) -> Floats:
    """How far each edge lies from its chord once it is moved; 0 if it has no place."""
    found = np.zeros(len(starts))
    for at in range(0, len(starts), MOST_PROBES):
        one, other = _in_order(starts[at : at + MOST_PROBES], ends[at : at + MOST_PROBES])
        chords = np.hstack([move(one), move(other)])
        with np.errstate(all="ignore"):
            probes = (move(one + share * (other - one)) for share in PROBES)
            found[at : at + MOST_PROBES] = np.max([np.hypot(*(xy - feet_on(chords, xy)).T) for xy in probes], axis=0)
    return np.nan_to_num(found, posinf=0)


def _corners_on(starts: Floats, ends: Floats, among: Bools, corners: Floats, reach: float) -> tuple[Ints, Floats]:
    """Each corner that lies between the ends of one `among` the edges, with that edge."""
    edges = np.flatnonzero(among)
    tree = shapely.STRtree(shapely.linestrings(np.stack([starts[edges], ends[edges]], axis=1)))
    distinct = np.unique(corners @ [1, 1j])
    corners = np.column_stack([distinct.real, distinct.imag])
    found = [np.zeros((2, 0), np.int64)]
    for at in range(0, len(corners) if len(edges) else 0, MOST_PROBES):
        found.append(tree.query(shapely.points(corners[at : at + MOST_PROBES]), "dwithin", reach))
        found[-1][0] += at
    corner, edge = np.hstack(found)
    edge, places = edges[edge], corners[corner]
    between = np.minimum(np.hypot(*(places - starts[edge]).T), np.hypot(*(places - ends[edge]).T)) > reach
    return edge[between], places[between]


def _pieces(starts: Floats, ends: Floats, edge: Ints, places: Floats) -> tuple[Ints, Floats, Floats]:
    """Edges cut at places on them: the edge of each piece, and its two ends."""
    every = np.arange(len(starts))
    edge, places = np.concatenate([every, edge, every]), np.concatenate([starts, places, ends])
    order = np.lexsort((np.hypot(*(places - starts[edge]).T), edge))
    edge, places = edge[order], places[order]
    same = edge[1:] == edge[:-1]
    return edge[1:][same], places[:-1][same], places[1:][same]
