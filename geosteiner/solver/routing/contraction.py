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
from ..graph.graph import Graph, make_graph
from ..jit.decorators import kernel
from ..jit.threads import in_parallel
from ..terrain.ground import Ground
from .grouping import least_of_each
from .lattice import Lattice, Loose, headings, lattice_edges
from .routes import Routes, joined, pulled, spans_between, straight_routes
from .spreading import Claims, spread
from .stencils import Stencils, stencils_for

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
    tile: tuple[int, int, int],
) -> Routes:
    left, top, side = tile
    columns = np.arange(left, min(left + side + 1, lattice.columns))
    rows = np.arange(top, min(top + side + 1, lattice.rows))
    chosen = area.chosen[rows // area.side][:, columns // area.side]
    numbers, count = np.full(chosen.shape, -1), int(np.count_nonzero(chosen))
    numbers[chosen] = np.arange(count)
    xy = np.concatenate([np.empty((count, 2)), loose.xy])
    ends, spans, lengths = lattice_edges(
        ground, lattice, headings(lattice.reach), stencils, left, top, numbers, xy[:count]
    )

    inside = (loose.at - [left, top]).clip(0, np.array([len(columns), len(rows)]) - 1)
    if len(loose.xy):
        wide = 2 * lattice.reach  # on a slope, only some headings may be open
        square = np.indices((wide, wide)).reshape(2, -1).T + 1 - lattice.reach
        round_them = (inside.astype(np.int64)[:, None] + square).reshape(-1, 2)
        column, row = round_them.clip(0, [len(columns) - 1, len(rows) - 1]).T
        own = np.arange(len(column)) // len(square)
        is_tried = loose.kept[own] | np.tile(np.isin(square, [0, 1]).all(axis=1), len(inside))
        pairs = np.column_stack([count + own, numbers[row, column]])[is_tried]
        pairs = np.concatenate([pairs[pairs[:, 1] >= 0], count + loose.links])
        starts, stops = xy[pairs.T]
        more = spans_between(ground, starts, stops)
        is_open = np.isfinite(more)
        ends, spans = np.concatenate([ends, pairs[is_open]]), np.concatenate([spans, more[is_open]])
        lengths = np.concatenate([lengths, np.hypot(*(starts - stops)[is_open].T)])
    graph = make_graph(xy, ends, spans, lengths)

    row, column = np.nonzero(chosen)
    at = np.concatenate([np.column_stack([column, row]), inside.clip(0.5, side - 0.5)]).astype(np.float64)
    is_seed = np.concatenate([np.zeros(count, bool), loose.kept])
    _choose_seeds(graph, at, left, top, side, block, is_seed)
    paths = spread(graph, np.flatnonzero(is_seed))
    tails, arcs, seeds, costs = _bridges(graph, paths)
    best = least_of_each(seeds, costs)
    return pulled(ground, Routes(*_paths_across(graph, paths, tails[best], arcs[best])))


@kernel
def _choose_seeds(graph: Graph, at: Floats, left: int, top: int, side: int, block: int, is_seed: Array) -> None:
    """In each connected part of a block, mark the point on the cheapest ground near the block's centre.

    Centres are scattered a little, so that the graph prefers no bearing.
    """
    count = len(at)
    blocks, off_centre, stack = np.empty(count, np.int64), np.empty(count), np.empty(count, np.int64)
    for point in range(count):
        u, v = (left + at[point, 0]) / block, (top + at[point, 1]) / block
        on_side, on_end = at[point, 0] == 0 or at[point, 0] == side, at[point, 1] == 0 or at[point, 1] == side
        blocks[point] = (2 * int(u) + on_side) * 2**24 + 2 * int(v) + on_end
        scatter = (int(u) * 73856093 ^ int(v) * 19349663) * 2654435761 >> 12
        off_centre[point] = (u - int(u) - 0.25 - (scatter & 255) / 512) ** 2
        off_centre[point] += (v - int(v) - 0.25 - (scatter >> 8 & 255) / 512) ** 2
    seen = np.zeros(count, np.bool_)
    for start in range(count):
        if seen[start] or graph.first[start] == graph.first[start + 1]:
            continue
        stack[0], seen[start], waiting, best, least = start, True, 1, start, np.inf
        while waiting:
            waiting -= 1
            point, span, length = stack[waiting], 1e-9, 1e-9
            for arc in graph.arcs[graph.first[point] : graph.first[point + 1]]:
                if blocks[arc.head] == blocks[point]:
                    span, length = span + arc.span, length + arc.length
                    if not seen[arc.head]:
                        stack[waiting], seen[arc.head], waiting = arc.head, True, waiting + 1
            score = span / length * (1 + CENTRE_PULL * off_centre[point])
            if score < least:
                best, least = point, score
        is_seed[best] = True


@kernel
def _bridges(graph: Graph, paths: Claims) -> tuple[Ints, Ints, Ints, Floats]:
    """Arcs from the points of one seed to those of a later one: tail, arc, the two seeds, and the whole span."""
    room, count = len(graph.arcs) // 2, 0
    tails, arcs = np.empty(room, np.int64), np.empty(room, np.int64)
    seeds, costs = np.empty((room, 2), np.int64), np.empty(room)
    for tail in range(len(graph.xy)):
        for arc in range(graph.first[tail], graph.first[tail + 1]):
            head = graph.arcs[arc].head
            if paths.seed[tail] < paths.seed[head]:
                cost = paths.span[tail] + graph.arcs[arc].span + paths.span[head]
                if count == 0 or seeds[count - 1, 0] != paths.seed[tail] or seeds[count - 1, 1] != paths.seed[head]:
                    seeds[count, 0], seeds[count, 1] = paths.seed[tail], paths.seed[head]
                    costs[count], count = np.inf, count + 1
                if cost < costs[count - 1]:
                    tails[count - 1], arcs[count - 1], costs[count - 1] = tail, arc, cost
    return tails[:count], arcs[:count], seeds[:count], costs[:count]


@kernel
def _paths_across(graph: Graph, paths: Claims, tails: Ints, arcs: Ints) -> tuple[Ints, Floats]:
    """The route from seed to seed over each arc."""
    first, middle = np.zeros(len(tails) + 1, np.int64), np.empty(len(tails), np.int64)
    for route in range(len(tails)):
        size = first[route]
        for point in (np.int64(tails[route]), np.int64(graph.arcs[arcs[route]].head)):
            middle[route] = size
            while point >= 0:
                point, size = paths.previous[point], size + 1
        first[route + 1] = size
    points = np.empty((first[-1], 3))
    for route in range(len(tails)):
        arc = graph.arcs[arcs[route]]
        total = paths.span[tails[route]] + arc.span + paths.span[arc.head]
        for direction in (-1, 1):
            point, row = tails[route] if direction < 0 else np.int64(arc.head), middle[route] - (direction < 0)
            while point >= 0:
                points[row, 0], points[row, 1] = graph.xy[point, 0], graph.xy[point, 1]
                points[row, 2] = paths.span[point] if direction < 0 else total - paths.span[point]
                point, row = paths.previous[point], row + direction
    return first, points
