"""Ruin and recreate under simulated annealing, after the string removals of Christiaens and Vanden Berghe (2020)."""

from __future__ import annotations

import math

from ...model.arrays import Array
from ..jit.decorators import inner, kernel
from ..links.state import drawn
from .costs import accounts_cost
from .crossings import crossings_of_changes
from .edits import detach, put_in, reprice
from .state import Rings, RingTask, settle, touch, touch_ring

MEAN_REMOVED, LONGEST_STRING = 10.0, 10.0
SPLIT, ENDS_GAP = 0.5, 0.1  # the chances that a string keeps some sites within it, and that no further one stays
NEW_DEPOT = 0.1  # the chance that the rings which have changed try the other depots


@inner
def _loosen(task: RingTask, design: Rings, top: int) -> None:
    """Take out a site with all that hang on it."""
    nodes, tally = design.nodes, design.tally[0]
    if nodes[top].is_out:
        touch(design, top).is_out = 0
        tally.cost -= min(task.sites[top].value, 1e3 * task.rules[0].penalty)
        design.loose[tally.loose] = top
        tally.loose += 1
    while nodes[top].ring >= 0:
        leaf = top
        while nodes[leaf].child >= 0:
            leaf = nodes[leaf].child
        detach(design, leaf)
        design.loose[tally.loose] = leaf
        tally.loose += 1


@inner
def _remove_string(task: RingTask, design: Rings, site: int, longest: float) -> None:
    nodes, tally = design.nodes, design.tally[0]
    size = design.rings[nodes[site].ring].size
    length, kept = int(drawn(tally) * min(size, longest)) + 1, 0
    length = min(length, size)
    if 1 < length < size and drawn(tally) < SPLIT:
        kept = 1
        while length + kept < size and drawn(tally) > ENDS_GAP:
            kept += 1
    first, last, count = site, site, 1
    backward = int(drawn(tally) * (length + kept))
    while count < length + kept:
        if nodes[first].previous >= 0 and (count <= backward or nodes[last].next < 0):
            first = nodes[first].previous
        else:
            last = nodes[last].next
        count += 1
    gap = 1 + int(drawn(tally) * (length - 1))
    for at in range(count):
        site, first = first, nodes[first].next
        if not gap <= at < gap + kept:
            _loosen(task, design, site)


@inner
def _ruin(task: RingTask, design: Rings) -> None:
    nodes, tally, used = design.nodes, design.tally[0], 0
    for ring in design.rings[: tally.rings]:
        used += ring.size > 0
    longest = min(LONGEST_STRING, len(nodes) / max(used, 1))
    strings = int(drawn(tally) * (4.0 * MEAN_REMOVED / (1.0 + longest) - 1.0)) + 1
    singles = int(drawn(tally) * 2.0 * MEAN_REMOVED) + 1  # of the sites on spurs, or left out
    for site in task.near[int(drawn(tally) * len(nodes))]:
        node = nodes[site]
        if node.is_out or node.host >= 0:
            if tally.loose < singles:
                _loosen(task, design, site)
        elif node.ring >= 0 and (
            not design.rings[node.ring].is_changed or (task.rules[0].has_spurs and tally.loose < singles)
        ):
            _remove_string(task, design, site, longest)
            strings -= 1
        if strings == 0:
            break


@inner
def _recreate(task: RingTask, design: Rings) -> None:
    """At random, the greatest flows first, or from the sinks inward or outward."""
    tally, loose, gate = design.tally[0], design.loose, task.depots[0].out
    way, may_drop = 11.0 * drawn(tally), task.rules[0].has_values and drawn(tally) < 0.5
    keys = design.links[:, -1]
    for at in range(tally.loose):
        site, home = loose[at], task.spans[loose[at], gate]
        key = drawn(tally) if way < 4.0 else -task.sites[site].flow if way < 8.0 else -home if way < 10.0 else home
        while at and keys[at - 1] > key:
            loose[at], keys[at], at = loose[at - 1], keys[at - 1], at - 1
        loose[at], keys[at] = site, key
    for at in range(0 if task.rules[0].is_flat and not len(task.accounts) else tally.changed_rings):
        reprice(task, design, design.changed_rings[at])
    accounts_cost(task, design)
    for site in loose[: tally.loose]:
        put_in(task, design, site, may_drop)
    moves_depots = len(task.depots) > 1 and tally.loose > 0 and drawn(tally) < NEW_DEPOT
    for at in range(tally.changed_rings):
        if moves_depots and design.rings[design.changed_rings[at]].size > 0:
            _best_depot(task, design, design.changed_rings[at])
        reprice(task, design, design.changed_rings[at])


@inner
def _best_depot(task: RingTask, design: Rings, number: int) -> None:
    """The one that is nearest to the ring's ends, with some noise."""
    ring, best, least = touch_ring(design, number), 0, math.inf
    for at in range(len(task.depots)):
        depot = task.depots[at]
        spans = (task.spans[ring.first, depot.out] + task.spans[ring.last, depot.back]) * (1.0 + drawn(design.tally[0]))
        if spans < least:
            best, least = at, spans
    ring.depot = best
    touch(design, ring.first)
    touch(design, ring.last)


@inner
def _copy(source: Array, target: Array) -> None:
    for at in range(len(source)):
        target[at] = source[at]


@kernel
def anneal(task: RingTask, design: Rings, work: int, temperature: float) -> None:
    """Put in the sites that are loose, price all anew, and then try changes for so much work."""
    tally, rules, until = design.tally[0], task.rules[0], design.tally[0].work + work
    for site in range(len(design.nodes)):
        if design.nodes[site].ring < 0 and not design.nodes[site].is_out:
            design.loose[tally.loose] = site
            tally.loose += 1
    for number in range(tally.rings):
        reprice(task, design, number)
    before = ceiling = math.inf
    while True:
        _recreate(task, design)
        after = tally.cost + accounts_cost(task, design)
        crossings = tally.crossings
        if rules.per_crossing > 0.0 and after + rules.per_crossing * max(crossings - 4.0, 0.0) <= ceiling:
            crossings += crossings_of_changes(task, design)
        after += rules.per_crossing * crossings
        settle(design, after <= ceiling)
        if after <= ceiling:
            before, tally.crossings = after, crossings
        if before < tally.best - 1e-11 * before:
            tally.best = before
            _copy(design.nodes, design.best_nodes)
            _copy(design.rings, design.best_rings)
            tally.work += len(design.nodes) // 4
        if tally.work >= until:
            break
        ceiling = before - temperature * math.log(1.0 - drawn(tally))
        _ruin(task, design)
