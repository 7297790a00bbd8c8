"""Giving detours to the links of a design that cross others or pass too near a site."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Bools, Ints
from ...model.clock import Clock
from .candidates import Candidates
from .detours import detour
from .router import SPAN


def untangled(links: Candidates, chosen: Ints, clock: Clock) -> Ints:
    """A design whose links in conflict take detours, feeders first, as far as there are any. Adds those to the list."""
    if not (links.checks and links.router.can_detour):
        return chosen
    chosen, parents, pairs = chosen.copy(), links.parents(chosen), links.crossings_in(chosen)
    waiting = np.flatnonzero(_in_conflict(links, chosen, pairs))
    for terminal in waiting[np.lexsort((links.measures[chosen[waiting], SPAN], parents[waiting] < links.count))]:
        if not (in_conflict := _in_conflict(links, chosen, pairs))[terminal]:
            continue
        if clock.lacks():
            break
        # Feeders that have still to be moved are in nobody's way.
        is_wall = (chosen >= 0) & ~(in_conflict & (parents >= links.count))
        is_wall[terminal] = False
        walls, bends = links.walls(chosen[is_wall])
        path = detour(links.router, links.path_from(terminal, chosen[terminal]), walls, links.posts, bends)
        if path is None:
            continue
        ends = np.array([[terminal, parents[terminal]]])
        if (link := links.add(ends, links.router.measured([path]), is_detour=True)[0]) >= 0:
            pairs, chosen[terminal] = pairs[(pairs != chosen[terminal]).all(axis=1)], -1
            if links.problem.no_crossing:
                pairs = np.concatenate([pairs, links.crossed_by(link, chosen[chosen >= 0])])
            chosen[terminal] = link
    return chosen


def _in_conflict(links: Candidates, chosen: Ints, pairs: Ints) -> Bools:
    return np.asarray(
        (chosen >= 0) & (np.isin(chosen, pairs) | (links.intrusions[chosen] > 0) | links.is_barred[chosen])
    )
