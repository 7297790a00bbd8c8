"""Giving detours to the links of a design that cross others or pass too near a site."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Bools, Ints
from ...model.clock import Clock
from .candidates import Candidates
from .detours import detour
from .router import SPAN

PASSES = 4


def untangled(links: Candidates, chosen: Ints, clock: Clock, has_rings: bool = False) -> Ints:
    """A design whose links in conflict take detours, as far as there are any. Adds those to the list.

    `chosen` has a link for each terminal, or -1, and may have further ones. If it `has_rings`, links that still cross
    are taken up and laid again in other orders.
    """
    if not (links.checks and links.router.can_detour):
        return chosen
    best, least, random = chosen, np.inf, np.random.default_rng(0)
    for number in range(PASSES):
        chosen = _with_detours(links, chosen, clock, has_rings, random if number else None)
        if (count := len(links.crossings_in(chosen))) < least:
            best, least = chosen, count
        if not count or not has_rings:
            break
    return best


def _with_detours(
    links: Candidates, chosen: Ints, clock: Clock, has_rings: bool, random: np.random.Generator | None
) -> Ints:
    """The shortest go first, or those that cross most. Feeders go before other links, unless they would close rings."""
    chosen, far_ends, pairs, lanes = chosen.copy(), links.ends[chosen, 1], links.crossings_in(chosen), 1
    waiting = np.flatnonzero(_in_conflict(links, chosen, pairs) & ~np.isin(chosen, links.locked))
    order, is_waiting = links.measures[chosen[waiting], SPAN], np.isin(np.arange(len(chosen)), waiting)
    if random is not None:
        order = random.random(len(waiting)) - np.bincount(pairs.ravel(), minlength=len(links.ends))[chosen[waiting]]
    for at in waiting[np.lexsort((order, (far_ends[waiting] < links.count) != has_rings))]:
        is_waiting[at] = False
        if not (in_conflict := _in_conflict(links, chosen, pairs))[at]:
            continue
        if clock.lacks():
            break
        # Feeders that have still to be moved are in nobody's way.
        is_wall = (chosen >= 0) & ~(in_conflict & (far_ends >= links.count) & is_waiting)
        is_wall[at] = False
        walls, bends = links.walls(chosen[is_wall])
        # Detours share their bends, at which one may pass through another. It then takes a lane of its own.
        link, crossed = -1, pairs[:0]
        for lane in (1, lanes + 1)[: 1 + links.problem.no_crossing]:
            path = detour(links.router, links.paths[chosen[at]], walls, links.posts, bends, lane)
            if path is not None:
                link = links.add(links.ends[[chosen[at]]], links.router.measured([path]), is_detour=True)[0]
                lanes = max(lane, lanes)
            if link >= 0 and links.problem.no_crossing:
                crossed = links.crossed_by(link, np.setdiff1d(chosen, [-1, chosen[at]]))
            if link >= 0 and not np.isin(crossed, chosen[is_wall]).any():
                break
        if link >= 0:
            pairs, chosen[at] = np.concatenate([pairs[(pairs != chosen[at]).all(axis=1)], crossed]), link
    return chosen


def _in_conflict(links: Candidates, chosen: Ints, pairs: Ints) -> Bools:
    return np.asarray(
        (chosen >= 0) & (np.isin(chosen, pairs) | (links.intrusions[chosen] > 0) | links.is_barred[chosen])
    )
