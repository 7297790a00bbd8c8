"""What the search asks of the ground: the span of a segment, which is the multiplier integrated along it."""

from __future__ import annotations

import math

import numpy as np

from ...model.arrays import Floats
from ..jit.decorators import inner, kernel
from .cells import at_closed_corner, cell_span, cells_round
from .ground import PRICE_GRAZE_M, SEARCH_ASIDE_M, SEARCH_GRAZE_M, Ground, in_bounds, pixel_step, to_pixel, warped_pixel
from .lumps import lump_of
from .polygons import factor_at, factors_beside, next_cut
from .relief import next_piece
from .strips import TOUCHED_M2, disc_is_open, excused_m, has_room, keeps_room, over_strip

STRIP_SLACK_M = 1e-4  # on either side, so that a strip fits through a gap of just its width


@inner
def multiplier_at(ground: Ground, x: float, y: float) -> float:
    """The multiplier at a point: on a boundary that of the cheaper side, and inf where no segment may end."""
    frame = ground.frame
    if not in_bounds(frame, x, y):
        return np.inf
    value = 1.0
    if len(ground.cells):
        column, row = to_pixel(ground, x, y)
        least, greatest = cells_round(frame, ground.cells, column, row, max(frame.margin_m, SEARCH_ASIDE_M))
        value = greatest if len(ground.warp) else least
        if at_closed_corner(frame, ground.cells, column, row):
            return np.inf
    return value * factor_at(ground, x, y, SEARCH_ASIDE_M) if len(ground.edges) else value


@inner
def span_of(ground: Ground, ax: float, ay: float, bx: float, by: float, cutoff: float) -> float:
    """The multiplier integrated along a segment, in metres; inf if it is blocked or passes `cutoff`.

    A polyline whose segments all have a finite span is legal, its joints included.
    """
    frame = ground.frame
    if not (in_bounds(frame, ax, ay) and in_bounds(frame, bx, by)):
        return np.inf
    length = math.sqrt((bx - ax) ** 2 + (by - ay) ** 2)
    besides = float(frame.length_weight * length)
    if frame.clearance_m > 0.0 or frame.lump_weight > 0.0:
        lump = lump_of(ground, ax, ay, bx, by)
        if lump == np.inf:
            return np.inf
        besides += frame.lump_weight * lump
    if len(ground.heights) and length >= PRICE_GRAZE_M:
        return besides + _sloped_span(ground, ax, ay, bx, by, length, cutoff - besides)
    return besides + _level_span(ground, ax, ay, bx, by, length, cutoff - besides)


@inner
def _level_span(ground: Ground, ax: float, ay: float, bx: float, by: float, length: float, cutoff: float) -> float:
    span = -1.0
    if ground.frame.half_m > 0.0 and length >= PRICE_GRAZE_M:
        span, overlaps = _strip_span(ground, ax, ay, bx, by, length, cutoff)
        if not overlaps:
            return span
    of_line = _line_span(ground, ax, ay, bx, by, length, cutoff if span < 0.0 else np.inf)
    return of_line if span < 0.0 or of_line == np.inf else span


@inner
def _sloped_span(ground: Ground, ax: float, ay: float, bx: float, by: float, length: float, cutoff: float) -> float:
    """The level span, times the multiplier for slope. Each piece's counts by the span of its middle line."""
    relief, dx, dy = ground.relief, (bx - ax) / length, (by - ay) / length
    start = whole = total = 0.0
    while start < length:
        end, factor, grade, side = next_piece(ground, (ax, ay, dx, dy), start, length, True)
        if not (factor < np.inf and grade <= relief.max_grade and side <= relief.max_side):
            return np.inf
        weight = end - start
        if not relief.is_even and weight < length:
            weight = _line_span(ground, ax + start * dx, ay + start * dy, ax + end * dx, ay + end * dy, weight, np.inf)
            weight = weight if weight < np.inf else end - start
        start, whole, total = end, whole + weight, total + weight * factor
        if total > (cutoff if relief.is_even else 2 * cutoff):
            return np.inf
    if relief.is_even:
        return total
    return total / whole * _level_span(ground, ax, ay, bx, by, length, cutoff * whole / total)


@inner
def _strip_span(
    ground: Ground, ax: float, ay: float, bx: float, by: float, length: float, cutoff: float
) -> tuple[float, bool]:
    """The span of a strip with round ends, and whether it overlaps no-go ground, as it may near a site."""
    half = ground.frame.half_m + ground.frame.margin_m - STRIP_SLACK_M
    dx, dy = (bx - ax) / length, (by - ay) / length
    span, shut = over_strip(ground, (ax, ay, dx, dy), length, half, cutoff, True)
    if shut <= TOUCHED_M2 and span > cutoff:
        return np.inf, False
    starts_open, ends_open = disc_is_open(ground, ax, ay, half), disc_is_open(ground, bx, by, half)
    if shut <= TOUCHED_M2 and starts_open and ends_open:
        return span, False
    first, last = excused_m(ground, (ax, ay, dx, dy)), excused_m(ground, (bx, by, -dx, -dy))
    if (first < 0.0 and not starts_open) or (last < 0.0 and not ends_open):
        return np.inf, False
    if shut <= TOUCHED_M2:
        return span, False
    first, last = max(first, 0.0), max(last, 0.0)
    ray, rest = (ax + first * dx, ay + first * dy, dx, dy), length - first - last
    if rest == length or (rest > 0.0 and over_strip(ground, ray, rest, half, np.inf, True)[1] > TOUCHED_M2):
        return np.inf, False
    for start, excused in (((ax, ay, dx, dy), first), ((bx, by, -dx, -dy), last)):
        if not keeps_room(ground, start, min(excused, length), half):
            return np.inf, False
    span = over_strip(ground, (ax, ay, dx, dy), length, half, np.inf, False)[0]
    return (span, True) if span <= cutoff else (np.inf, False)


@inner
def _line_span(ground: Ground, ax: float, ay: float, bx: float, by: float, length: float, cutoff: float) -> float:
    """The span of a line of no width."""
    frame = ground.frame
    if length < PRICE_GRAZE_M:
        value = multiplier_at(ground, (ax + bx) / 2, (ay + by) / 2)
        return value * length if value < np.inf and value * length <= cutoff else np.inf
    dx, dy = (bx - ax) / length, (by - ay) / length
    start = total = 0.0
    while start < length:
        end, factors = length, (1.0, 1.0)
        if len(ground.edges):
            end = next_cut(ground, ax, ay, dx, dy, start, length)
            middle = (start + end) / 2
            factors = factors_beside(ground, ax + middle * dx, ay + middle * dy, (-dy, dx), SEARCH_ASIDE_M)
        factor, metres = min(factors[0], factors[1]), end - start
        x, y = ax + start * dx, ay + start * dy
        if factor == np.inf:
            total += metres if metres <= SEARCH_GRAZE_M else np.inf
        elif len(ground.warp):
            total += _warped_span(ground, x, y, dx, dy, metres, factor, cutoff - total)
        elif len(ground.cells):
            column, row = pixel_step(frame, x - frame.x0, y - frame.y0)
            across, down = pixel_step(frame, metres * dx, metres * dy)
            piece, aside = (column, row, across, down), pixel_step(frame, -dy * SEARCH_ASIDE_M, dx * SEARCH_ASIDE_M)
            total += cell_span(frame, ground.cells, piece, aside, factors, metres, cutoff - total)
        else:
            total += factor * metres
        if total > cutoff or total == np.inf:
            return np.inf
        start = end
    return total


@inner
def _warped_span(
    ground: Ground, x: float, y: float, dx: float, dy: float, length: float, factor: float, cutoff: float
) -> float:
    """The true line lies within a margin of the one walked, so the dearer side of that band is charged."""
    frame, cells = ground.frame, ground.cells
    strides = int(length / frame.stride_m) + 1
    metres, total = length / strides, 0.0
    u, v = warped_pixel(frame, ground.warp, x, y)
    if cells_round(frame, cells, u, v, frame.margin_m)[1] == np.inf:
        return np.inf
    for stride in range(1, strides + 1):
        column, row = warped_pixel(frame, ground.warp, x + stride * metres * dx, y + stride * metres * dy)
        du, dv = column - u, row - v
        across, down = frame.margin_m * frame.columns_per_m, frame.margin_m * frame.rows_per_m
        down = -down if du * dv > 0 else down
        dearer = 0.0
        for side in (1.0, -1.0):
            piece, aside = (u + side * across, v + side * down, du, dv), (-2 * side * across, -2 * side * down)
            dearer = max(dearer, cell_span(frame, cells, piece, aside, (factor, factor), metres, cutoff - total))
        total += dearer
        if total == np.inf:
            return np.inf
        u, v = column, row
    return total if cells_round(frame, cells, u, v, frame.margin_m)[1] < np.inf else np.inf


@kernel
def spans(ground: Ground, segments: Floats) -> Floats:
    """The span of each row (ax, ay, bx, by)."""
    found = np.empty(len(segments))
    for at in range(len(segments)):
        found[at] = span_of(ground, segments[at, 0], segments[at, 1], segments[at, 2], segments[at, 3], np.inf)
    return found


@kernel
def multipliers(ground: Ground, xy: Floats) -> Floats:
    """The multiplier at each place; inf where no line of the ground's width may end."""
    found, half = np.empty(len(xy)), ground.frame.half_m + ground.frame.margin_m - STRIP_SLACK_M
    for at in range(len(xy)):
        x, y = xy[at, 0], xy[at, 1]
        found[at] = multiplier_at(ground, x, y)
        if ground.frame.half_m > 0.0 and found[at] < np.inf and not disc_is_open(ground, x, y, half):
            is_near_site = excused_m(ground, (x, y, 1.0, 0.0)) >= 0.0
            found[at] = found[at] if is_near_site and has_room(ground, x, y, half)[0] else np.inf
    return found
