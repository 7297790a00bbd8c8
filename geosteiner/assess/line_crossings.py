"""Where lines cross: where one passes from one side of another to the other, be it at a vertex or after a shared run.

Vertices within a centimetre are one place, and a step that passes a place gets a point there. What is left of the
crossings is then either between two steps, in the open, or in the order in which steps leave a place.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ..model.arrays import Floats, Ints
from ..model.lines import Lines
from ..model.tolerances import SAME_PLACE_M

Fan = dict[int, list[int]]  # the steps that leave a point, by the place to which they lead


class Crossing(NamedTuple):
    line: int
    other: int
    x: float
    y: float


class _Steps(NamedTuple):
    """Several points of the network may be at one place without being joined."""

    xy: Floats  # of each place
    places: Ints  # at the two ends of each step
    points: Ints
    line: Ints


def crossings_among(lines: Lines, nodes: Ints) -> Iterator[Crossing]:
    """Each crossing once, with those that are quick to find first. `nodes` has the nodes at the ends of each line."""
    if len(nodes):
        steps = _noded(_snapped(lines, nodes))
        yield from sorted(plain := set(_in_the_open(steps)))
        yield from sorted(set(_at_places(steps)) - plain)


def _groups(pairs: Ints, count: int) -> Ints:
    graph = coo_array((np.ones(len(pairs), bool), tuple(pairs.T.astype(np.int32))), (count, count))
    return np.asarray(connected_components(graph, directed=False)[1], np.int64)


def _snapped(lines: Lines, nodes: Ints) -> _Steps:
    count, dots = len(lines.xy), shapely.points(lines.xy)
    place = _groups(shapely.STRtree(dots).query(dots, "dwithin", SAME_PLACE_M).T, count)
    inner = np.flatnonzero(np.diff(lines.line) == 0)
    ends = np.column_stack([inner, inner + 1])
    tips = np.column_stack([np.diff(lines.line, prepend=-1), np.diff(lines.line, append=-1)]) != 0
    at_nodes = np.column_stack([np.nonzero(tips)[0], count + nodes.ravel()])
    is_still = place[inner] == place[inner + 1]
    point = _groups(np.concatenate([at_nodes, ends[is_still]]), count + nodes.max() + 1)
    ends = ends[~is_still]
    return _Steps(lines.xy[np.unique(place, return_index=True)[1]], place[ends], point[ends], lines.line[ends[:, 0]])


def _noded(steps: _Steps) -> _Steps:
    """With each step cut at the places that it passes."""
    xy, places, points, line = steps
    step, place = shapely.STRtree(shapely.points(xy)).query(shapely.linestrings(xy[places]), "dwithin", SAME_PLACE_M)
    passed = (places[step] != place[:, None]).all(axis=1)
    step, place, every = step[passed], place[passed], np.arange(len(line))
    start, end = xy[places[step, 0]], xy[places[step, 1]]
    along = np.r_[((xy[place] - start) * (end - start)).sum(axis=1), np.repeat([-np.inf, np.inf], len(line))]
    point = np.r_[points.max(initial=0) + 1 + np.arange(len(step)), points.T.ravel()]
    step, place = np.r_[step, every, every], np.r_[place, places.T.ravel()]
    order = np.lexsort((along, step))
    pieces = np.column_stack([order[:-1], order[1:]])[np.diff(step[order]) == 0]
    return _Steps(xy, place[pieces], point[pieces], line[step[pieces[:, 0]]])


def _in_the_open(steps: _Steps) -> Iterator[Crossing]:
    shapes = shapely.linestrings(steps.xy[steps.places])
    one, other = shapely.STRtree(shapes).query(shapes, "crosses")
    one, other = one[one < other], other[one < other]
    met = shapely.get_coordinates(shapely.intersection(shapes[one], shapes[other]))
    for a, b, (x, y) in zip(steps.line[one].tolist(), steps.line[other].tolist(), met.tolist(), strict=True):
        yield Crossing(a, b, x, y)


def _at_places(steps: _Steps) -> Iterator[Crossing]:
    visits = np.unique(np.column_stack([steps.places.ravel(), steps.points.ravel()]), axis=0)
    is_shared = np.bincount(visits[:, 0], minlength=len(steps.xy)) > 1
    fans: dict[int, dict[int, Fan]] = defaultdict(lambda: defaultdict(lambda: defaultdict(list)))
    for step, end in np.argwhere(is_shared[steps.places]).tolist():
        fans[int(steps.places[step, end])][int(steps.points[step, end])][int(steps.places[step, 1 - end])].append(step)
    sides = _Sides()
    for place, points in fans.items():
        for one, other in combinations([fan for fan in points.values() if len(fan) > 1], 2):
            if not _pass_by(steps.xy, place, one, other, sides):
                a, b = sorted(int(steps.line[min(map(min, fan.values()))]) for fan in (one, other))
                yield Crossing(a, b, *steps.xy[place].tolist())


def _pass_by(xy: Floats, place: int, one: Fan, other: Fan, sides: _Sides) -> bool:
    """Whether the steps of two points at one place can be put in an order round it in which they do not alternate."""
    ways = sorted({*one, *other}, key=lambda way: float(np.arctan2(*(xy[way] - xy[place]))))
    shared, fitting = [way for way in ways if way in one and way in other], []
    for choice in product((False, True), repeat=len(shared)) if len(shared) <= 2 else ():
        leads = dict(zip(shared, choice, strict=True))
        owners = [owner for way in ways for owner in ((leads[way], not leads[way]) if way in leads else (way in one,))]
        if sum(owner != owners[at - 1] for at, owner in enumerate(owners)) == 2:
            fitting.append(choice)
    if not fitting:
        return False
    # Two steps that run together have one order, which is seen reversed from their other end.
    orders = [
        ((min(a, b), max(a, b)), leads ^ (a > b) ^ (place > way))
        for way, leads in zip(shared, fitting[0], strict=True)
        for a, b in product(one[way], other[way])
    ]
    if len(fitting) == 1:
        orders.insert(0, ((-1, -1), False))
    return all(sides.relate(orders[0][0], pair, orders[0][1] ^ order) for pair, order in orders[1:])


class _Sides:
    """Yes-or-no unknowns, some of which are known to be the same or to differ: a union-find with parity."""

    def __init__(self) -> None:
        self._above: dict[Hashable, tuple[Hashable, bool]] = {}

    def relate(self, one: Hashable, other: Hashable, differ: bool) -> bool:
        """Returns False if that contradicts what is known."""
        (one, flipped), (other, also_flipped) = self._root(one), self._root(other)
        if one != other:
            self._above[other] = one, differ ^ flipped ^ also_flipped
        return one != other or differ == flipped ^ also_flipped

    def _root(self, unknown: Hashable) -> tuple[Hashable, bool]:
        way = [unknown]
        while way[-1] in self._above:
            way.append(self._above[way[-1]][0])
        root, flipped = way.pop(), False
        for passed in reversed(way):
            flipped ^= self._above[passed][1]
            self._above[passed] = root, flipped
        return root, flipped
