"""The gaps that part pieces of a drawing from the sinks."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from ...model.arrays import Array


class DrawnGap(NamedTuple):
    island: int
    to: int  # the island on its far side, or -1 for what reaches a sink
    way: shapely.LineString  # from the island across the gap; of no length where lines only cross


def narrowest_gaps(islands: Sequence[shapely.Geometry], mainland: Array) -> list[DrawnGap]:
    """Each island's gap on its way to the mainland, by Prim's algorithm. Closing these few connects them all.

    An island that is only a point is no stepping stone for others.
    """
    shapes = np.array(islands, dtype=object)
    ways = shapely.shortest_line(shapes, mainland[shapely.STRtree(mainland).nearest(shapes)])
    widths, to, waiting = shapely.length(ways), np.full(len(shapes), -1), np.ones(len(shapes), bool)
    stones, index = shapely.length(shapes) > 0, shapely.STRtree(shapes)
    for _ in range(int(stones.sum())):
        joined = int(np.where(waiting & stones, widths, np.inf).argmin())
        waiting[joined] = False
        others = index.query(shapes[joined], "dwithin", widths[waiting].max(initial=0))
        others = others[waiting[others]]
        boxes = shapely.distance(shapely.envelope(shapes[others]), shapely.envelope(shapes[joined]))
        others = others[boxes < widths[others]]
        across = shapely.shortest_line(shapes[others], shapes[joined])
        nearer = shapely.length(across) < widths[others]
        others, across = others[nearer], across[nearer]
        ways[others], widths[others], to[others] = across, shapely.length(across), joined
    return [DrawnGap(at, int(to[at]), ways[at]) for at in range(len(shapes))]
