"""The places to which each point of a design might move."""

from __future__ import annotations

import math

import numpy as np

from ...model.arrays import Array, Floats, Ints
from ..jit.decorators import inner, kernel
from ..plane.metric import distance
from ..plane.space import foot, share_along
from ..terrain.cells import cell_at, cells_round
from ..terrain.ground import Ground, corner_at, to_pixel, to_world
from ..terrain.polygons import edges_near

FIXED, BEND, JUNCTION = range(3)
MOST = 22


@inner
def _add(places: Floats, counts: Ints, point: int, x: float, y: float) -> None:
    for earlier in range(counts[point]):
        if abs(places[point, earlier, 0] - x) + abs(places[point, earlier, 1] - y) < 1e-6:
            return
    if counts[point] < MOST:
        places[point, counts[point], 0], places[point, counts[point], 1] = x, y
        counts[point] += 1


@inner
def _is_a_corner(ground: Ground, column: int, row: int) -> bool:
    """Whether the four cells round a place make more than even ground or one straight border."""
    cells = ground.cells
    a, b, c, d = cells[row - 1, column - 1], cells[row - 1, column], cells[row, column - 1], cells[row, column]
    return bool(len(ground.heights) > 0 or not ((a == b and c == d) or (a == c and b == d)))


@inner
def _rounds_dearer_ground(ground: Ground, column: float, row: float) -> bool:
    """Whether a strip that bends at a place touches a cell that is dearer than the one at its middle."""
    frame = ground.frame
    reach_m = frame.half_m + 2 * frame.margin_m + 0.1 * frame.cell_m
    if len(ground.heights) or reach_m > 0.55 * frame.cell_m:
        return True
    return cells_round(frame, ground.cells, column, row, reach_m)[1] > cell_at(ground.cells, column, row)


@inner
def _add_corners(ground: Ground, places: Floats, counts: Ints, point: int, stride: int, reach: float) -> None:
    """Cell corners, `stride` cells apart, within `reach` strides of a point."""
    u, v = to_pixel(ground, places[point, 0, 0], places[point, 0, 1])
    for across in range(-2, 3):
        for down in range(-2, 3):
            column, row = int(u + 0.5) + across * stride, int(v + 0.5) + down * stride
            is_inside = 0 < column < ground.cells.shape[1] and 0 < row < ground.cells.shape[0]
            is_near = (column - u) ** 2 + (row - v) ** 2 <= (reach * stride) ** 2
            if is_inside and is_near and (stride > 1 or _is_a_corner(ground, column, row)):
                x, y = corner_at(ground, column, row)
                _add(places, counts, point, x, y)


@inner
def _add_insets(ground: Ground, places: Floats, counts: Ints, point: int, stride: int, reach: float) -> None:
    """The same for a strip: the places at which its sides lie on the sides of cells."""
    frame = ground.frame
    u, v = to_pixel(ground, places[point, 0, 0], places[point, 0, 1])
    for across in range(-2, 2):
        column = _inset(u, (frame.half_m + 2 * frame.margin_m) * frame.columns_per_m, across, stride)
        for down in range(-2, 2):
            row = _inset(v, (frame.half_m + 2 * frame.margin_m) * frame.rows_per_m, down, stride)
            is_near = (column - u) ** 2 + (row - v) ** 2 <= (reach * stride) ** 2
            if is_near and (stride > 1 or _rounds_dearer_ground(ground, column, row)):
                x, y = to_world(ground, column, row)
                _add(places, counts, point, x, y)


@inner
def _inset(at: float, half: float, number: int, stride: int) -> float:
    """Along one axis, the places `half` from a whole number: number 0 is the first after `at`, and -1 precedes it."""
    inset, cell = min(half % 1.0, 1.0 - half % 1.0), math.floor(at)
    if stride > 1 or inset > 0.45 or inset < 0.05:
        return math.floor(at - inset) + inset + 1 + number * stride
    index = number + int(at - cell >= inset) + int(at - cell >= 1.0 - inset)
    return cell + index // 2 + (1.0 - inset if index % 2 else inset)


@inner
def _add_along_edges(ground: Ground, places: Floats, counts: Ints, point: int, reach: float, found: Ints) -> None:
    """Places on the two nearest edges of polygons, or half a strip to their cheaper side."""
    here, half = (places[point, 0, 0], places[point, 0, 1]), ground.frame.half_m
    far = reach + half
    count = edges_near(ground, here[0] - far, here[1] - far, here[0] + far, here[1] + far, found)
    for _ in range(2):
        nearest, least = -1, far
        for slot in range(count):
            edge = ground.edges[found[slot]]
            away = distance(here, foot(here, (edge.ax, edge.ay), (edge.bx, edge.by)))
            if away < least:
                nearest, least = slot, away
        if nearest < 0:
            return
        edge, count = ground.edges[found[nearest]], count - 1
        found[nearest] = found[count]
        for shift in (0.0, -reach, reach):
            share = min(max(share_along(here, (edge.ax, edge.ay), (edge.bx, edge.by)) + shift / edge.length, 0.0), 1.0)
            x, y = edge.ax + share * (edge.bx - edge.ax), edge.ay + share * (edge.by - edge.ay)
            x, y, aside = edge.bx if share == 1.0 else x, edge.by if share == 1.0 else y, half / edge.length
            _add(places, counts, point, x + aside * (edge.by - edge.ay), y - aside * (edge.bx - edge.ax))


@kernel
def along_slopes(xy: Floats, parent: Ints, kinds: Array, reach: Floats, is_across: bool) -> tuple[Floats, Ints]:
    """Places for the bends of lines whose cost depends on their heading.

    Across a line they let all of it slide along the contours. Along either step they keep that step's heading.
    """
    places, counts, behind = np.empty((len(xy), MOST, 2)), np.zeros(len(xy), np.int64), np.arange(len(xy))
    for point in range(len(xy)):
        _add(places, counts, point, xy[point, 0], xy[point, 1])
        if parent[point] >= 0:
            behind[parent[point]] = point
    for point in range(len(xy)):
        if kinds[point] != BEND:
            continue
        here = complex(xy[point, 0], xy[point, 1])
        back = complex(xy[behind[point], 0], xy[behind[point], 1]) - here
        ahead = complex(xy[parent[point], 0], xy[parent[point], 1]) - here
        back, ahead = back / max(abs(back), 1e-9), ahead / max(abs(ahead), 1e-9)
        across = 1j * (ahead - back) / max(abs(ahead - back), 1e-9)
        for sign in (reach[point], -reach[point]):
            for shift in (across, 0.6 * across, 0.25 * across) if is_across else (back, ahead, 0.3 * across):
                _add(places, counts, point, (here + sign * shift).real, (here + sign * shift).imag)
    return places, counts


@kernel
def candidates(
    ground: Ground, xy: Floats, parent: Ints, kinds: Array, reach: Floats, stride: int, turn: float
) -> tuple[Floats, Ints]:
    """For each point its own place and then others, and how many there are.

    With a `stride` they are corners of cells. Otherwise they lie `reach` metres away: along the cells' sides, or with
    no raster at the angle `turn`. Either way they include places on polygons' edges, and a junction's neighbours.
    """
    places, counts, found = np.empty((len(xy), MOST, 2)), np.zeros(len(xy), np.int64), np.empty(96, np.int64)
    frame, has_cells = ground.frame, len(ground.cells) > 0
    for point in range(len(xy)):
        _add(places, counts, point, xy[point, 0], xy[point, 1])
    for point in range(len(xy)):
        above = parent[point]
        for junction, other in ((point, above), (above, point)):
            if above >= 0 and kinds[junction] == JUNCTION and counts[junction] < 5:
                _add(places, counts, junction, xy[other, 0], xy[other, 1])
    for point in range(len(xy)):
        if kinds[point] == FIXED:
            continue
        x, y = xy[point, 0], xy[point, 1]
        if len(ground.edges):
            _add_along_edges(ground, places, counts, point, reach[point], found)
        if stride:
            if frame.half_m > 0.0:
                _add_insets(ground, places, counts, point, stride, 1.75)
            else:
                _add_corners(ground, places, counts, point, stride, 1.75)
            continue
        u, v = to_pixel(ground, x, y)
        for direction in range(0, 8, 1 if kinds[point] == JUNCTION else 2):
            along = reach[point] * math.cos(direction * math.pi / 4 + (0.0 if has_cells else turn))
            across = reach[point] * math.sin(direction * math.pi / 4 + (0.0 if has_cells else turn))
            if has_cells:
                along, across = to_world(ground, u + along * frame.columns_per_m, v + across * frame.rows_per_m)
                _add(places, counts, point, along, across)
            else:
                _add(places, counts, point, x + along, y + across)
        if has_cells and frame.half_m == 0.0:
            _add_corners(ground, places, counts, point, 1, min(reach[point] / frame.cell_m, 0.7))
    return places, counts
