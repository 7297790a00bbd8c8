"""Which of the things that lie near each other in a drawing are meant to join, and which are not."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator
from typing import TYPE_CHECKING

import numpy as np
import shapely
from scipy.cluster.hierarchy import DisjointSet

from ...model.arrays import Array, Floats, Ints
from ...model.tolerances import SAME_PLACE_M

if TYPE_CHECKING:
    from ...study.drawing import Drawing

POINT, LINE, TRUNK = range(3)  # what an end may snap to
Snap = tuple[int, int, int]  # an end, the kind of its target, and which one of that kind
ALONGSIDE = 5  # tolerances for which two lines stay together if they share a trench


def halves(drawing: Drawing, sites: Array, tolerance: float) -> Iterator[tuple[int, int]]:
    """The pairs of lines that are one line cut in two, first half first.

    Such halves have the same labels. Without labels they are told from a junction where they share a trench, and as
    many lines leave the place as arrive.
    """
    shapes, labels = drawing.shapes, np.nan_to_num(drawing.labels, nan=-1.0)
    tails, heads = shapely.get_point(shapes, 0), shapely.get_point(shapes, -1)
    first, second = shapely.STRtree(tails).query(heads, "dwithin", SAME_PLACE_M)
    follows = (first != second) & (labels[first] == labels[second]).all(axis=1)
    followers = defaultdict(list)
    for line, follower in zip(first[follows].tolist(), second[follows].tolist(), strict=True):
        followers[line].append(follower)
    places = defaultdict(list)
    for line, leaving in followers.items():
        places[tuple(sorted(leaving))].append(line)

    step = np.minimum(ALONGSIDE * tolerance, shapely.length(shapes) / 2)
    before, after = (shapely.line_interpolate_point(shapes, sign * step) for sign in (-1, 1))
    is_shared = [_has_neighbour(probes, shapes, tolerance) for probes in (before, after)]
    at_site = set(shapely.STRtree(sites).query(heads, "dwithin", SAME_PLACE_M)[0].tolist())
    for following, arriving in places.items():
        leaving = list(following)
        in_trench = is_shared[0][arriving].any() or is_shared[1][leaving].any()
        is_cut = (labels[arriving[0]] >= 0).all() or (in_trench and arriving[0] not in at_site)
        if is_cut and len(arriving) == len(leaving):
            for line in arriving:
                alike = [one for one in leaving if drawing.data is None or drawing.data[one] == drawing.data[line]]
                other = max(alike or leaving, key=lambda one: before[line].distance(after[one]))
                leaving.remove(other)
                yield line, other


def _has_neighbour(probes: Array, shapes: Array, tolerance: float) -> Array:
    """Whether the point on each line is near another line, and not just near that one's end."""
    probe, line = shapely.STRtree(shapes).query(probes, "dwithin", tolerance)
    along = shapely.line_locate_point(shapes[line], probes[probe], normalized=True)
    return np.isin(np.arange(len(probes)), probe[(probe != line) & (along > 0) & (along < 1)])


def shortcuts(points: Array, ends: Ints, leaders: Ints, shapes: Array, trunks: Array, tolerance: float) -> set[Snap]:
    """The snaps that would bypass a short line, since narrower gaps and that line join their two sides already.

    A tolerance closes gaps. It must not swallow a piece that is shorter than itself, along with that piece's limits.
    """
    short = shapes[shapely.length(shapes) <= 2 * tolerance]
    crowded = ends[np.unique(shapely.STRtree(short).query(points[ends], "dwithin", tolerance)[0])]
    snaps = []
    for kind, targets, among in (
        (POINT, points, np.append(leaders, ends)),
        (LINE, shapes, np.arange(len(shapes))),
        (TRUNK, trunks, np.arange(len(trunks))),
    ):
        end, target = shapely.STRtree(targets[among]).query(points[crowded], "dwithin", tolerance)
        end, target = crowded[end], among[target]
        gaps: Floats = shapely.distance(points[end], targets[target]).round(6)
        snaps += [(gap, kind, *pair) for gap, *pair in zip(gaps.tolist(), end.tolist(), target.tolist(), strict=True)]
    linked, barred, made = DisjointSet(), set(), set()
    for gap, kind, end, target in sorted(snaps):
        sides: list[Hashable] = [(POINT, end), (kind, 0 if kind == TRUNK else target)]
        for side in sides:
            linked.add(side)
        if linked.merge(*sides) or gap <= SAME_PLACE_M or (kind == POINT and (target, end) in made):
            made |= {(end, target)} if kind == POINT else set()
        else:
            barred |= {(end, kind, target), *[(target, kind, end)] * (kind == POINT)}
    return barred
