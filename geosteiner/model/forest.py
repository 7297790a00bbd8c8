"""Sums over a forest given as an array of parents, negative at the roots. Each doubles its stride at every pass."""

import numpy as np

from .arrays import Array, Bools, Floats, Ints
from .layout import UNCONNECTED, Layout


def descend(parent: Ints, steps: Floats | None = None) -> tuple[Ints, Floats]:
    """Each point's root, and the sum of `steps` on the way there. A point that leads into a loop ends on that loop.

    >>> roots, sums = descend(np.array([1, 2, -1]), np.array([3.0, 4.0, 0.0]))
    >>> roots.tolist(), sums.tolist()
    ([2, 2, 2], [7.0, 4.0, 0.0])
    """
    ahead = np.where(parent < 0, np.arange(len(parent)), parent)
    sums = np.where(parent < 0, 0.0, 1.0 if steps is None else steps)
    for _ in range(len(parent).bit_length()):
        further = ahead[ahead]
        if (further == ahead).all():
            break
        sums += sums[ahead]
        ahead = further
    return ahead, sums


def gather(parent: Ints, amounts: Floats | Bools) -> Floats:
    """Each point's own amount plus those of all that lead to it. There must be no loop.

    >>> gather(np.array([1, 2, -1]), np.array([3.0, 4.0, 0.0])).tolist()
    [3.0, 7.0, 7.0]
    """
    sums, ahead, moving = amounts.astype(np.float64), parent.copy(), np.flatnonzero(parent >= 0)
    while len(moving):
        targets = ahead[moving]
        sums += np.bincount(targets, sums[moving], len(parent))
        ahead[moving] = ahead[targets]
        moving = moving[ahead[moving] >= 0]
    return sums


def last_children(parent: Ints) -> Ints:
    """For each point, the last of those that lead to it; -1 if none does.

    >>> last_children(np.array([2, 2, -1])).tolist()
    [-1, -1, 1]
    """
    children, moving = np.full(len(parent), -1), np.flatnonzero(parent >= 0)
    children[parent[moving]] = moving
    return children


def way_from(parent: Array, point: int) -> list[int]:
    """The points from one to its root."""
    way = [point]
    while (point := int(parent[point])) >= 0:
        way.append(point)
    return way


def step_lengths(xy: Floats, parent: Ints) -> Floats:
    """Metres from each point to its parent; 0 where it has none."""
    steps = xy[np.maximum(parent, 0)] - xy
    return np.where(parent < 0, 0.0, np.hypot(steps[:, 0], steps[:, 1]))


def renamed(parent: Ints, names: Ints) -> Ints:
    """Parents under their new numbers, with the negative marks kept."""
    return np.where(parent < 0, parent, names[np.maximum(parent, 0)])


def only(layout: Layout, kept: Bools) -> Layout:
    """A layout without some points, to which none of the rest may lead."""
    terminals = int(kept[: layout.terminals].sum())
    data = None if layout.line_data is None else layout.line_data[kept]
    return Layout(layout.xy[kept], renamed(layout.parent[kept], np.cumsum(kept) - 1), terminals, None, data)


def with_left_out(layout: Layout, whole: Layout) -> Layout:
    """A layout of the terminals that another connects, with those that it leaves out put back among them."""
    served = np.flatnonzero(whole.parent[: whole.terminals] != UNCONNECTED)
    if layout.terminals == whole.terminals:
        return layout
    names = np.r_[served, whole.terminals + np.arange(len(layout.xy) - layout.terminals)]
    xy = np.concatenate([whole.xy[: whole.terminals], layout.xy[layout.terminals :]])
    parent = np.full(len(xy), UNCONNECTED)
    parent[names] = renamed(layout.parent, names)
    return Layout(xy, parent, whole.terminals)
