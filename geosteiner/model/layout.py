"""A design as arrays."""

from dataclasses import dataclass

import numpy as np

from .arrays import Array, Floats, Ints

ROOT, UNCONNECTED = -1, -2
NEW, LOCKED, EXISTING = range(3)
STATUSES = ("new", "locked", "existing")

# What is settled about a step beyond its ends. A line has the same on all its steps.
LINE = np.dtype(
    [
        ("size", "i8"),  # the row of the price list, or -1 if the pricer is to choose
        ("runs", "i8"),  # side by side, where the size is settled
        ("largest", "i8"),  # further runs beside those, of the price list's largest size
        ("status", "i8"),
        ("feature", "i8"),  # of an existing or a locked line: its row in the study's layer; else -1
        ("is_open", "i8"),  # 1 if it is normally open. It then leads from an open point, on which nothing ends
    ]
)


@dataclass(frozen=True)
class Layout:
    """A design as a forest of straight steps: point `i` leads to point `parent[i]`.

    The first `terminals` points are the terminals, in order. A point whose parent is ROOT is a sink, and a terminal
    whose parent is UNCONNECTED is left out. Any other point is a junction if several lead to it, else a bend in a
    line. A terminal within SAME_PLACE_M of its parent stands on that node and has no line.
    """

    xy: Floats
    parent: Ints
    terminals: int
    vertices: Ints | None = None  # of a design on a graph: the vertex at each point
    line_data: Array | None = None  # a LINE record for the step from each point; None if all are new and unsized


def new_lines(count: int) -> Array:
    """LINE records that settle nothing."""
    return np.array([(-1, 1, 0, NEW, -1, 0)], LINE).repeat(count)
