"""Counting and dropping the points of a layout."""

from __future__ import annotations

import numpy as np

from .arrays import Array, Bools, Floats, Ints
from .forest import descend, gather, only, renamed, step_lengths
from .layout import Layout, new_lines

COINCIDENT_M = 1e-6  # a junction or bend this close to its neighbour is merged with it


def child_counts(parent: Ints) -> Ints:
    """How many points lead to each."""
    return np.bincount(parent[parent >= 0], minlength=len(parent))


def forks(parent: Ints) -> Bools:
    """The points to which several lead, other than the roots."""
    return (child_counts(parent) > 1) & (parent >= 0)


def line_data_of(layout: Layout) -> Array:
    return new_lines(len(layout.xy)) if layout.line_data is None else layout.line_data


def in_use(layout: Layout, sites: int = 0, stops: Bools | None = None) -> Layout:
    """Without the points after the `sites` that no terminal's path passes, nor any from `stops`."""
    points = np.arange(len(layout.xy))
    starts = (points < layout.terminals) | (False if stops is None else stops)
    return only(layout, (points < sites) | (gather(layout.parent, starts) > 0))


def with_route(layout: Layout, start: int, bends: Floats, end: int) -> Layout:
    """A layout in which a point leads to another by a new line with these bends. They come last among its points."""
    parent, count = layout.parent.copy(), len(layout.xy)
    parent[start], *onward = [*range(count, count + len(bends)), end]
    data = None if layout.line_data is None else np.append(layout.line_data, new_lines(len(bends)))
    xy = np.concatenate([layout.xy, bends])
    return Layout(xy, np.append(parent, np.array(onward, np.int64)), layout.terminals, None, data)


def tidy(layout: Layout, sites: int, sink_points: Ints | None = None) -> Layout:
    """Drop the tie-ins and the exits that nothing uses, and the points that lie on a neighbour."""
    parent, points = layout.parent, np.arange(len(layout.xy))
    free, data = points >= sites, None if layout.line_data is None else layout.line_data.copy()
    may_idle = parent < 0
    if sink_points is not None:
        may_idle[sink_points] = True
    gone = free & may_idle & (child_counts(parent) == 0)
    still = (parent >= 0) & (step_lengths(layout.xy, parent) <= COINCIDENT_M)
    if still.any():
        gone |= free & still
        parent = renamed(parent, descend(np.where(free & still, parent, -1))[0])
        # A terminal takes the place of the junction or bend on which it lies.
        upon = np.flatnonzero(still & ~free)
        upon = upon[free[parent[upon]] & (parent[parent[upon]] >= 0)]
        replaced, first = np.unique(parent[upon], return_index=True)
        points[replaced], gone[replaced] = upon[first], True
        parent[upon[first]] = parent[replaced]
        if data is not None:
            data[upon[first]] = data[replaced]
        parent = renamed(parent, points)
    layout = Layout(layout.xy, parent, layout.terminals, None, data)
    return only(layout, ~gone) if gone.any() else layout


def with_tie(layout: Layout, path: Floats, end: int) -> Layout:
    """A layout with a normally open line that starts at the first of some places, and passes the rest to a point."""
    data, count = new_lines(len(path)), len(layout.xy)
    data["is_open"] = 1
    parent = np.r_[layout.parent, count + 1 : count + len(path), end]
    return Layout(
        np.concatenate([layout.xy, path]), parent, layout.terminals, None, np.append(line_data_of(layout), data)
    )
