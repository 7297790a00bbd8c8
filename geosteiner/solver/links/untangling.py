"""Giving detours to the links of a design that cross others or pass too near a site."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Bools, Ints
from ...model.clock import Clock
from .candidates import Candidates
from .detours import detour
from .router import SPAN


def untangled(links: Candidates, chosen: Ints, clock: Clock) -> Ints:
    """A design whose links in conflict take detours, feeders first, as far as there are any. Adds those to the list.

    `chosen` has a link for each terminal, or -1, and may have further ones.
    """
    if not (links.checks and links.router.can_detour):
        return chosen
    chosen, far_ends, pairs = chosen.copy(), links.ends[chosen, 1], links.crossings_in(chosen)
    waiting = np.flatnonzero(_in_conflict(links, chosen, pairs) & ~np.isin(chosen, links.locked))
    for at in waiting[np.lexsort((links.measures[chosen[waiting], SPAN], far_ends[waiting] < links.count))]:
        if not (in_conflict := _in_conflict(links, chosen, pairs))[at]:
            continue
        if clock.lacks():
            break
        # Feeders that have still to be moved are in nobody's way.
        is_wall = (chosen >= 0) & ~(in_conflict & (far_ends >= links.count) & ~np.isin(chosen, links.locked))
        is_wall[at] = False
        walls, bends = links.walls(chosen[is_wall])
        path = detour(links.router, links.paths[chosen[at]], walls, links.posts, bends)
        if path is None:
            continue
        ends = links.ends[[chosen[at]]]
        if (link := links.add(ends, links.router.measured([path]), is_detour=True)[0]) >= 0:
            pairs, chosen[at] = pairs[(pairs != chosen[at]).all(axis=1)], -1
            if links.problem.no_crossing:
                pairs = np.concatenate([pairs, links.crossed_by(link, chosen[chosen >= 0])])
            chosen[at] = link
    return chosen


def _in_conflict(links: Candidates, chosen: Ints, pairs: Ints) -> Bools:
    return np.asarray(
        (chosen >= 0) & (np.isin(chosen, pairs) | (links.intrusions[chosen] > 0) | links.is_barred[chosen])
    )
