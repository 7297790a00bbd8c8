"""A small graph whose edges are real paths on the lattice, so that it keeps thin walls and narrow gaps.

The lattice is cut into blocks. Each connected part of a block gets one seed, every point goes to its cheapest seed,
and seeds whose points touch are joined by the cheapest path across. Tiles of blocks are worked one at a time. The
sides that they share are blocks of their own, so that both tiles choose the same seeds there.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...model.arrays import Array, Bools, Floats, Ints
from ..jit.decorators import inner, kernel
from ..jit.threads import in_parallel
from ..terrain.ground import Ground
from .grouping import least_of_each
from .lattice import Lattice, Loose, headings
from .routes import Routes, joined, pulled, spans_between, straight_routes
from .spreading import Claims, spread
from .stencils import Stencils, stencils_for
from .tiles import Tile, arc_from, arc_length, arcs_back, make_tile

TILE_POINTS, LEAST_TILE_BLOCKS = 160, 4  # along a side
CENTRE_PULL = 1.5  # how much cheaper a point must be, for each squared block that it lies off centre, to be the seed


class Blocks(NamedTuple):
    """The part of a lattice to search: squares of `side` points."""

    chosen: Bools
    side: int


def contracted(
    ground: Ground, lattice: Lattice, loose: Loose, area: Blocks, block: int, report: Callable[[float], None]
) -> Routes:
    side = block * max(TILE_POINTS // block, LEAST_TILE_BLOCKS)
    across, down = (lattice.columns - 1) // side + 1, (lattice.rows - 1) // side + 1
    square = np.floor(loose.at / area.side).astype(np.int64).clip(0, np.array(area.chosen.shape[::-1]) - 1)
    column, row = np.floor(loose.at / side).astype(np.int64).clip(0, [across - 1, down - 1]).T
    tile_of = np.where(area.chosen[square[:, 1], square[:, 0]] | loose.kept, row * across + column, -1)

    links = loose.links[(tile_of[loose.links] >= 0).all(axis=1)]
    crossing = links[tile_of[links[:, 0]] != tile_of[links[:, 1]]]
    kept = loose.kept.copy()
    kept[crossing] = True
    pairs = np.concatenate([links, loose.near])
    pairs = pairs[tile_of[pairs[:, 0]] == tile_of[pairs[:, 1]]]
    points_in, pairs_in = _groups(tile_of), _groups(tile_of[pairs[:, 0]])

    stencils = stencils_for(ground, lattice.u, lattice.stride * headings(lattice.reach).astype(np.float64))

    def work(tile: int) -> Routes:
        points, (row, column) = points_in(tile), divmod(tile, across)
        own_pairs = np.searchsorted(points, pairs[pairs_in(tile)])
        own = Loose(loose.xy[points], loose.at[points], kept[points], own_pairs, own_pairs[:0])
        return _tile_routes(ground, lattice, stencils, own, area, block, (column * side, row * side, side))

    def is_searched(tile: int) -> bool:
        top, left = (side * index for index in divmod(tile, across))
        rows, columns = (slice(start // area.side, (start + side) // area.side + 1) for start in (top, left))
        return bool(area.chosen[rows, columns].any())

    tiles, (starts, ends) = list(filter(is_searched, range(across * down))), loose.xy[crossing.T]
    parts = [straight_routes(starts, ends, spans_between(ground, starts, ends))]
    for routes in in_parallel(work, tiles):
        parts.append(routes)
        report(len(parts) / (len(tiles) + 1))
    return joined(parts)


def _groups(keys: Ints) -> Callable[[int], Ints]:
    order = np.argsort(keys, kind="stable")
    ordered = keys[order]
    return lambda key: order[ordered.searchsorted(key) : ordered.searchsorted(key + 1)]


def _tile_routes(
    ground: Ground,
    lattice: Lattice,
    stencils: Stencils,
    loose: Loose,
    area: Blocks,
    block: int,
    square: tuple[int, int, int],
) -> Routes:
    left, top, side = square
    columns = np.arange(left, min(left + side + 1, lattice.columns))
    rows = np.arange(top, min(top + side + 1, lattice.rows))
    chosen = area.chosen[rows // area.side][:, columns // area.side]
    inside = (loose.at - [left, top]).clip(0, np.array([len(columns), len(rows)]) - 1)
    tile = make_tile(ground, lattice, stencils, (left, top), chosen, loose._replace(at=inside))
    is_seed = np.concatenate([np.zeros(chosen.size, bool), loose.kept])
    _choose_seeds(tile, len(columns), np.ascontiguousarray(inside.clip(0.5, side - 0.5)), square, block, is_seed)
    paths = spread(tile, np.flatnonzero(is_seed))
    ends, costs = _bridges(tile, paths)
    best = least_of_each(paths.seed[ends], costs)
    return pulled(ground, Routes(*_paths_across(tile.others.xy, paths, ends[best], costs[best])))


@inner
def _leader(leaders: Ints, point: int) -> int:
    while leaders[point] != point:
        leaders[point] = leaders[leaders[point]]
        point = leaders[point]
    return point


@kernel
def _choose_seeds(
    tile: Tile, columns: int, loose_at: Floats, square: tuple[int, int, int], block: int, is_seed: Array
) -> None:
    """In each connected part of a block, mark the point on the cheapest ground near the block's centre.

    Centres are scattered a little, so that the graph prefers no bearing.
    """
    (left, top, side), count, on_lattice = square, len(is_seed), len(is_seed) - len(loose_at)
    blocks, leaders, is_linked = np.empty(count, np.int64), np.empty(count, np.int64), np.zeros(count, np.bool_)
    scores, spans, lengths = np.empty(count), np.empty(count), np.empty(count)
    column, row = -1.0, 0.0
    for point in range(count):
        column, row = (column + 1, row) if column + 1 < columns else (0.0, row + 1)
        if point >= on_lattice:
            column, row = loose_at[point - on_lattice, 0], loose_at[point - on_lattice, 1]
        u, v = (left + column) / block, (top + row) / block
        on_side, on_end = column == 0 or column == side, row == 0 or row == side
        blocks[point] = (2 * int(u) + on_side) * 2**24 + 2 * int(v) + on_end
        scatter = (int(u) * 73856093 ^ int(v) * 19349663) * 2654435761 >> 12
        off_centre = (u - int(u) - 0.25 - (scatter & 255) / 512) ** 2
        off_centre += (v - int(v) - 0.25 - (scatter >> 8 & 255) / 512) ** 2
        scores[point], spans[point], lengths[point], leaders[point] = 1 + CENTRE_PULL * off_centre, 1e-9, 1e-9, point
        back, own = arcs_back(tile, point), point
        for number in range(back):
            head, span = arc_from(tile, point, number, back)
            if span < np.inf and head < point:
                is_linked[point] = is_linked[head] = True
                if blocks[head] == blocks[point]:
                    length = arc_length(tile, point, number)
                    for end in (point, head):
                        spans[end], lengths[end] = spans[end] + span, lengths[end] + length
                    other = _leader(leaders, head)
                    leaders[max(own, other)], own = min(own, other), min(own, other)
    best = blocks  # for each leader, which is the first point of its part
    for point in range(count):
        scores[point] *= spans[point] / lengths[point]
        own = leaders[point] = leaders[leaders[point]]
        if own == point or scores[point] < scores[best[own]]:
            best[own] = point
    for point in range(count):
        if leaders[point] == point and is_linked[point]:
            is_seed[best[point]] = True


@kernel
def _bridges(tile: Tile, paths: Claims) -> tuple[Ints, Floats]:
    """Arcs from the points of one seed to those of a later one: their ends, and the whole span from seed to seed."""
    room, count, last = tile.spans.size + len(tile.others.arcs), 0, (-1, -1)
    ends, costs = np.empty((room, 2), np.int64), np.empty(room)
    for tail in range(len(paths.seed)):
        back = arcs_back(tile, tail)
        for number in range(back if paths.seed[tail] >= 0 else 0):
            head, span = arc_from(tile, tail, number, back)
            if span < np.inf and head < tail and paths.seed[tail] != paths.seed[head]:
                one, other = (tail, head) if paths.seed[tail] < paths.seed[head] else (head, tail)
                if last != (paths.seed[one], paths.seed[other]):
                    last, costs[count], count = (paths.seed[one], paths.seed[other]), np.inf, count + 1
                cost = paths.span[one] + span + paths.span[other]
                if cost < costs[count - 1]:
                    ends[count - 1, 0], ends[count - 1, 1], costs[count - 1] = one, other, cost
    return ends[:count], costs[:count]


@kernel
def _paths_across(xy: Floats, paths: Claims, ends: Ints, totals: Floats) -> tuple[Ints, Floats]:
    """The route from seed to seed over each bridge."""
    first, middle = np.zeros(len(ends) + 1, np.int64), np.empty(len(ends), np.int64)
    for route in range(len(ends)):
        size = first[route]
        for point in (ends[route, 0], ends[route, 1]):
            middle[route] = size
            while point >= 0:
                point, size = paths.previous[point], size + 1
        first[route + 1] = size
    points = np.empty((first[-1], 3))
    for route in range(len(ends)):
        for end in range(2):
            point, row = ends[route, end], middle[route] + end - 1
            while point >= 0:
                points[row, 0], points[row, 1] = xy[point, 0], xy[point, 1]
                points[row, 2] = totals[route] - paths.span[point] if end else paths.span[point]
                point, row = paths.previous[point], row + 2 * end - 1
    return first, points
