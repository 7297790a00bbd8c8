"""Freeing the stations from their candidate places, in the open plane."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...assess.priced import Priced
from ...model.arrays import Floats
from ...model.layout import ROOT, Layout
from ...model.tolerances import SAME_PLACE_M
from ..moves import fermat_point

WORTH_M = 0.5  # the least that some station must move


def shifted(lower: Priced, upper: Priced, start: Layout) -> tuple[Floats, Layout] | None:
    """The stations' best places between the far ends of their lines, and a `start` of the lower level that has them.

    A station on another site has no line to it, and so stays.
    """
    assert lower.usage is not None
    roots = np.flatnonzero(lower.layout.parent == ROOT)[lower.usage.used]
    old, new = lower.layout.xy[roots], lower.layout.xy[roots].copy()
    for number, root in enumerate(roots.tolist()):
        is_shared = (lower.hubs == root).sum() > 1 or upper.hubs[number] != number
        if not is_shared:
            ends, weights = map(np.concatenate, zip(_pulls(lower, root), _pulls(upper, number), strict=True))
            new[number] = fermat_point(ends, weights, old[number])
    if np.hypot(*(new - old).T).max() < WORTH_M:
        return None
    xy, own = start.xy.copy(), np.flatnonzero(start.parent == ROOT)
    away = np.hypot(*(xy[own, None] - old).T)
    xy[own] = np.where(away.min(axis=0)[:, None] <= SAME_PLACE_M, new[away.argmin(axis=0)], xy[own])
    return new, replace(start, xy=xy)


def _pulls(priced: Priced, node: int) -> tuple[Floats, Floats]:
    """The far end of each line at a node, and its price for a metre."""
    lines = priced.lines
    own = np.flatnonzero((lines.starts == node) | (lines.ends == node))
    return priced.layout.xy[(lines.starts + lines.ends - node)[own]], (priced.costs / priced.lengths)[own]
