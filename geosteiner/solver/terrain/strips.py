"""The multiplier integrated exactly over the rectangle that a step of some width covers.

The rectangle is first priced as if each polygon's factor held right across it, as found along one ray. Each edge that
passes through it then corrects the trapezoid between itself and the rectangle's side.
"""

from __future__ import annotations

import math

import numpy as np

from ...model.arrays import Array, Floats
from ..jit.decorators import inner, kernel
from .cells import cell_at
from .ground import Ground, to_pixel
from .lumps import columns_passed, covered, squared_gap
from .polygons import bucket_of, locate, next_cut

Ray = tuple[float, float, float, float]  # a place and a unit direction; s is measured along it, and t to its left
Four = tuple[float, float, float, float]
Side = tuple[
    float, float, float, float, float
]  # its start, its last row, columns for each row, and rows for each column

RAY_ASIDE = 0.0137159  # of half the width: lines often lie on a boundary, or half their width from one
TOUCHED_M2 = 1e-9
TAPER = 0.49  # near a site, a line keeps this share of its distance from the site away from no-go ground
LEAST_ROOM = 0.02  # of half the width: less room than this is not asked for


@inner
def _side(au: float, av: float, bu: float, bv: float) -> Side:
    return au, av, bv, (bu - au) / (bv - av), (bv - av) / abs(bu - au)


@inner
def _in_row(side: Side, row: float) -> Four:
    """The least and greatest column of a side within a row of cells, its rise there, and its rise in each column."""
    au, av, bv, slope, per_column = side
    start, end = min(max(av, row), row + 1.0), min(max(bv, row), row + 1.0)
    if start == end:
        return np.inf, -np.inf, 0.0, 0.0
    first, last = au + (start - av) * slope, au + (end - av) * slope
    return min(first, last), max(first, last), end - start, per_column


@inner
def _left_of(cells: Array, row: int, left: int, part: Four) -> tuple[float, float]:
    """The integral, and the no-go area, from the column `left` to the part of a side that is in one row."""
    low, high, rise, per_column = part
    total = shut = 0.0
    if rise != 0.0:
        first, last = math.floor(low), math.floor(high)
        for column in range(left, last + 1):
            area = rise
            if column >= first:
                area = rise * ((low + high) / 2 - column)
                if first != last:
                    area = (
                        per_column * (_ramp(high - column) - _ramp(low - column))
                        if high - low > 1e-7
                        else rise * (column < last)
                    )
            value = cell_at(cells, column, row)
            total += value * area if value < np.inf else 0.0
            shut += 0.0 if value < np.inf else area
    return total, shut


@inner
def _ramp(x: float) -> float:
    """The integral of x clipped to between 0 and 1."""
    inside = min(max(x, 0.0), 1.0)
    return inside * (x - inside / 2)


@inner
def over_cells(cells: Array, us: Four, vs: Four, cutoff: float, strict: bool) -> tuple[float, float]:
    """The mean multiplier over a convex quadrilateral, with 0 on no-go cells, and the share of it that is no-go.

    By Green's theorem, each side adds or takes away what lies to its left in each row. It stops early once the mean
    passes `cutoff`, or if it is `strict` and meets no-go ground.
    """
    area = ((us[2] - us[0]) * (vs[3] - vs[1]) - (us[3] - us[1]) * (vs[2] - vs[0])) / 2
    if abs(area) < 1e-14:
        return 0.0, 0.0
    sides = (
        _side(us[0], vs[0], us[1], vs[1]),
        _side(us[1], vs[1], us[2], vs[2]),
        _side(us[2], vs[2], us[3], vs[3]),
        _side(us[3], vs[3], us[0], vs[0]),
    )
    per_area, total, shut = 1 / area, 0.0, 0.0
    for row in range(math.floor(min(vs)), math.floor(max(vs)) + 1):
        parts = (_in_row(sides[0], row), _in_row(sides[1], row), _in_row(sides[2], row), _in_row(sides[3], row))
        left = min(parts[0][0], parts[1][0], parts[2][0], parts[3][0])
        if left == np.inf:
            continue
        for part in parts:
            more, more_shut = _left_of(cells, row, math.floor(left), part)
            total, shut = total + more * per_area, shut + more_shut * per_area
        if total > cutoff or (strict and shut > 1e-12):
            break
    return total, shut


@inner
def _trapezoid(
    ground: Ground, ray: Ray, edge: Four, side: float, cutoff: float, strict: bool
) -> tuple[float, float, float]:
    """The raster's integral between an edge (s, t, s, t) and the line t = `side`, its no-go area, and its area."""
    (x, y, dx, dy), (s0, t0, s1, t1) = ray, edge
    whole = abs((s1 - s0) * (side - (t0 + t1) / 2))
    if not len(ground.cells):
        return whole, 0.0, whole
    strides = int(abs(s1 - s0) / ground.frame.stride_m) + 1 if len(ground.warp) else 1
    ds, dt, total, shut = (s1 - s0) / strides, (t1 - t0) / strides, 0.0, 0.0
    for stride in range(strides):
        s, t = s0 + stride * ds, t0 + stride * dt
        au, av = to_pixel(ground, x + s * dx - t * dy, y + s * dy + t * dx)
        bu, bv = to_pixel(ground, x + (s + ds) * dx - (t + dt) * dy, y + (s + ds) * dy + (t + dt) * dx)
        cu, cv = to_pixel(ground, x + (s + ds) * dx - side * dy, y + (s + ds) * dy + side * dx)
        du, dv = to_pixel(ground, x + s * dx - side * dy, y + s * dy + side * dx)
        area = abs(ds * (side - t - dt / 2))
        mean, share = over_cells(ground.cells, (au, bu, cu, du), (av, bv, cv, dv), (cutoff - total) / area, strict)
        total, shut = total + mean * area, shut + share * area
        if total > cutoff or (strict and shut > TOUCHED_M2):
            break
    return total, shut, whole


@inner
def _within(start: float, end: float, low: float, high: float, shares: tuple[float, float]) -> tuple[float, float]:
    """Narrow the shares of an edge to where a coordinate, which goes from `start` to `end`, is in an interval."""
    if start == end:
        return shares if low <= start < high else (1.0, 0.0)
    enters, leaves = (low - start) / (end - start), (high - start) / (end - start)
    return max(shares[0], min(enters, leaves)), min(shares[1], max(enters, leaves))


@inner
def _corrections(ground: Ground, ray: Ray, length: float, half: float) -> tuple[float, float]:
    """What the polygons' edges within a rectangle add to its integral and to its no-go area."""
    (x, y, dx, dy), frame, total, shut = ray, ground.frame, 0.0, 0.0
    size = frame.bucket_m
    u, v, reach = (x - frame.bucket_x) / size, (y - frame.bucket_y) / size, half / size
    segment = (u, v, u + length * dx / size, v + length * dy / size)
    first_row, last_row = covered(min(v, segment[3]) - reach, max(v, segment[3]) + reach, frame.bucket_rows)
    for row in range(first_row, last_row):
        first, last = columns_passed(segment, row, reach, frame.bucket_columns)
        for column in range(first, last):
            bucket = ground.buckets[row * frame.bucket_columns + column]
            for member in range(bucket.first, bucket.last):
                edge = ground.edges[ground.members[member]]
                ax, ay, bx, by = edge.ax - x, edge.ay - y, edge.bx - x, edge.by - y
                s0, t0, s1, t1 = ax * dx + ay * dy, ay * dx - ax * dy, bx * dx + by * dy, by * dx - bx * dy
                if min(t0, t1) >= half or max(t0, t1) <= -half:
                    continue
                # An edge is listed in several buckets, so each takes its own part.
                own = _within(s0, s1, 0.0, length, (0.0, 1.0))
                own = _within(ax / size + u, bx / size + u, float(column), column + 1.0, own)
                own = _within(ay / size + v, by / size + v, float(row), row + 1.0, own)
                for side in (half, -half):
                    start, end = _within(t0, t1, min(side, RAY_ASIDE * half), max(side, RAY_ASIDE * half), own)
                    if start >= end:
                        continue
                    part = (s0 + start * (s1 - s0), t0 + start * (t1 - t0), s0 + end * (s1 - s0), t0 + end * (t1 - t0))
                    integral, no_go, area = _trapezoid(ground, ray, part, side, np.inf, False)
                    sign = 1.0 if (s1 > s0) == (side > 0) else -1.0
                    total += sign * integral * ((edge.left if edge.left < np.inf else 0.0) - edge.right)
                    shut += sign * (area - no_go) if edge.left == np.inf else 0.0
    return total, shut


@inner
def over_strip(
    ground: Ground, ray: Ray, length: float, half: float, cutoff: float, strict: bool
) -> tuple[float, float]:
    """The span of a strip at the mean multiplier of its open ground, and its no-go area.

    The span may be inf once it passes `cutoff`. If it is `strict`, any no-go ground ends the work.
    """
    (x, y, dx, dy), has_edges = ray, len(ground.edges) > 0
    x, y = x - RAY_ASIDE * half * dy, y + RAY_ASIDE * half * dx
    limit, start, total, shut = np.inf if has_edges else 2 * half * cutoff, 0.0, 0.0, 0.0
    while start < length:
        end, factor = length, 1.0
        if has_edges:
            end = next_cut(ground, x, y, dx, dy, start, length)
            factor = locate(ground, x + (start + end) / 2 * dx, y + (start + end) / 2 * dy)[0]
        if factor == np.inf:
            shut += 2 * half * (end - start)
        else:
            integral, no_go, _ = _trapezoid(ground, ray, (start, -half, end, -half), half, limit, strict)
            total, shut = total + factor * integral, shut + no_go
        if total > limit or (strict and shut > TOUCHED_M2):
            return np.inf, shut
        start = end
    if has_edges:
        more, more_shut = _corrections(ground, ray, length, half)
        total, shut = total + more, shut + more_shut
    open_m = 2 * half - shut / length
    return total / open_m if open_m > 1e-6 * half else np.inf, shut


@inner
def disc_is_open(ground: Ground, x: float, y: float, radius: float) -> bool:
    """Whether no border of no-go ground comes within `radius` of a place."""
    frame = ground.frame
    if len(ground.cells):
        u, v = to_pixel(ground, x, y)
        across, down = radius * frame.columns_per_m, radius * frame.rows_per_m
        for row in range(math.floor(v - down), math.floor(v + down) + 1):
            for column in range(math.floor(u - across), math.floor(u + across) + 1):
                if cell_at(ground.cells, column, row) == np.inf:
                    du, dv = max(column - u, u - column - 1, 0.0) / across, max(row - v, v - row - 1, 0.0) / down
                    if du * du + dv * dv < 1.0:
                        return False
    if len(ground.edges):
        (left, bottom), (right, top) = (
            bucket_of(frame, x - radius, y - radius),
            bucket_of(frame, x + radius, y + radius),
        )
        for row in range(bottom, top + 1):
            start = row * frame.bucket_columns
            for member in range(ground.buckets[start + left].first, ground.buckets[start + right].last):
                edge = ground.edges[ground.members[member]]
                gap = squared_gap(x - edge.ax, y - edge.ay, edge.bx - edge.ax, edge.by - edge.ay)
                if edge.left == np.inf and gap < radius * radius:
                    return False
    return True


@inner
def _first_site_from(sites: Array, x: float) -> int:
    """The sites are sorted by x."""
    low, high = 0, len(sites)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if sites[middle].real < x else (low, middle)
    return low


@inner
def has_room(ground: Ground, x: float, y: float, half: float) -> tuple[bool, float]:
    """Whether a place is as far from no-go ground as a strip that narrows toward the nearest site needs, and how far.

    Without this, a wide strip could pass a crack beside a site that a narrower one has to go round.
    """
    sites, radius = ground.sites, half
    at = _first_site_from(sites, x - half / TAPER)
    while at < len(sites) and sites[at].real <= x + half / TAPER:
        radius, at = min(radius, TAPER * math.hypot(sites[at].real - x, sites[at].imag - y)), at + 1
    return radius < LEAST_ROOM * half or disc_is_open(ground, x, y, radius), radius


@inner
def keeps_room(ground: Ground, ray: Ray, length: float, half: float) -> bool:
    """Whether all of a stretch near a site `has_room`."""
    (x, y, dx, dy), along = ray, 0.0
    while along < length:
        is_open, radius = has_room(ground, x + along * dx, y + along * dy, half)
        if not is_open:
            return False
        along += max(radius, LEAST_ROOM * half) / 2
    return True


@inner
def excused_m(ground: Ground, ray: Ray) -> float:
    """How far from its start a strip stays within its width of one site; -1 if it starts that near to none."""
    (x, y, dx, dy), sites, half = ray, ground.sites, ground.frame.half_m
    low, best = _first_site_from(sites, x - 2 * half), -1.0
    while low < len(sites) and sites[low].real <= x + 2 * half:
        sx, sy = sites[low].real - x, sites[low].imag - y
        s, t, low = sx * dx + sy * dy, abs(sy * dx - sx * dy) + half, low + 1
        if sx * sx + sy * sy <= 4 * half * half:
            best = max(best, s + math.sqrt(4 * half * half - t * t) if s * s + t * t <= 4 * half * half else 0.0)
    return best


@kernel
def open_discs(ground: Ground, xy: Floats, radii: Floats) -> Array:
    """`disc_is_open` for each place."""
    found = np.zeros(len(xy), np.bool_)
    for at in range(len(xy)):
        found[at] = disc_is_open(ground, xy[at, 0], xy[at, 1], radii[at])
    return found


@kernel
def strips(ground: Ground, segments: Floats, half: float) -> Floats:
    """For each row (ax, ay, bx, by), what `over_strip` gives. The span is inf only if none of it is open."""
    found = np.zeros((len(segments), 2))
    for at in range(len(segments)):
        x, y = segments[at, 0], segments[at, 1]
        length = math.hypot(segments[at, 2] - x, segments[at, 3] - y)
        if length > 0.0:
            ray = (x, y, (segments[at, 2] - x) / length, (segments[at, 3] - y) / length)
            found[at, 0], found[at, 1] = over_strip(ground, ray, length, half, np.inf, False)
    return found
