"""Taking a site out of a design, and putting it in at the cheapest place."""

from __future__ import annotations

import numpy as np

from ..jit.decorators import inner
from ..links.state import drawn
from ..tree.loads import Load, design_flow, load_of, negated, of_flow, plus, put_load
from .costs import book, fine, is_radial, may_be_spur, quote, rate_for, ring_cost
from .state import NONE, Rings, RingTask, touch, touch_ring

NEIGHBOURS = 16  # beside which a site is tried, besides the ends of the rings
MOST_ENDS = 40  # rings, beyond which only the ends that are its neighbours are tried
BLINK = 0.01  # the chance that a better place is overlooked
BETWEEN, HUNG, ALONE = range(3)
Place = tuple[float, int, int, int]  # what it adds, its kind, the ring or the depot, and the site before it or its host
NOWHERE = (np.inf, BETWEEN, NONE, NONE)


@inner
def _carry(design: Rings, site: int, load: Load, marked: int) -> None:
    """Add to a site, to those on its way to its ring, and to that."""
    ring = touch_ring(design, design.nodes[site].ring)
    put_load(ring, plus(load_of(ring), load))
    while site >= 0:
        node = touch(design, site)
        put_load(node, plus(load_of(node), load))
        node.marked += marked
        site = node.host


@inner
def detach(design: Rings, site: int) -> None:
    """Of a site on which none hangs."""
    node = touch(design, site)
    _carry(design, site, negated(load_of(node)), -node.marked)
    ring = design.rings[node.ring]
    if node.host >= 0:
        before = design.nodes[node.host].child
        while before != site and design.nodes[before].sibling != site:
            before = design.nodes[before].sibling
        if before == site:
            design.nodes[node.host].child = node.sibling
        else:
            touch(design, before).sibling = node.sibling
    else:
        if node.previous >= 0:
            touch(design, node.previous).next = node.next
        if node.next >= 0:
            touch(design, node.next).previous = node.previous
        ring.first = node.next if ring.first == site else ring.first
        ring.last = node.previous if ring.last == site else ring.last
        ring.size -= 1
    node.ring = node.next = node.previous = node.host = node.sibling = NONE


@inner
def attach(task: RingTask, design: Rings, site: int, place: Place) -> None:
    _, kind, number, other = place
    node, tally = touch(design, site), design.tally[0]
    if kind == ALONE:
        depot, number = number, 0
        while design.rings[number].size > 0:
            number += 1
        ring, tally.rings = touch_ring(design, number), max(tally.rings, number + 1)
        ring.first, ring.last, ring.depot = NONE, NONE, depot
    ring, node.ring = touch_ring(design, number), number
    if kind == HUNG:
        host = touch(design, other)
        node.host, node.sibling, host.child = other, host.child, site
    else:
        node.previous, node.next = other, ring.first if other < 0 else design.nodes[other].next
        if other >= 0:
            touch(design, other).next = site
        if node.next >= 0:
            touch(design, node.next).previous = site
        ring.first, ring.last = site if other < 0 else ring.first, site if node.next < 0 else ring.last
        ring.size += 1
    put_load(node, of_flow(0.0))
    node.marked = 0
    _carry(design, site, load_of(task.sites[site]), task.sites[site].is_marked)


@inner
def reprice(task: RingTask, design: Rings, number: int) -> None:
    ring = touch_ring(design, number)
    cost = ring_cost(task, design, ring)
    design.tally[0].cost += cost - ring.cost
    ring.cost = cost


@inner
def _beyond_lines(task: RingTask, design: Rings, number: int, load: Load) -> float:
    """What more load on a ring adds at its sink, and in fines for its flow."""
    ring, rules = design.rings[number], task.rules[0]
    reserved = task.depots[ring.depot].reserved
    after = design_flow(task.prices, plus(load_of(ring), load)) + reserved
    added = quote(task, design, ring.depot, load, 0.0) if len(task.accounts) else 0.0
    if after > rules.max_flow:
        before = design_flow(task.prices, load_of(ring)) + reserved
        added += fine(task, after / rules.max_flow) - fine(task, before / rules.max_flow)
    return added


@inner
def _between(task: RingTask, design: Rings, site: int, number: int, before: int, rate: float) -> Place:
    """After a site of a ring, or at its start. The price is of the lines alone."""
    ring, spans = design.rings[number], task.spans
    depot, after = task.depots[ring.depot], ring.first if before < 0 else design.nodes[before].next
    start, end = depot.out if before < 0 else before, depot.back if after < 0 else after
    added = float(spans[site, start]) + spans[site, end] - (spans[end, start] if before < 0 else spans[start, end])
    if ring.size == 1 and is_radial(task, design, ring):
        added += spans[ring.first, depot.back]
    return added * rate + task.rules[0].per_line, BETWEEN, number, before


@inner
def _best_two(task: RingTask, design: Rings, site: int, is_spur: bool) -> tuple[Place, Place]:
    """On different rings: beside the site's neighbours, and at the ends of the rings. Even prices need only one."""
    rules, nodes, tally, quotes = task.rules[0], design.nodes, design.tally[0], design.quotes
    near, load, best, second = min(task.near.shape[1] - 1, NEIGHBOURS), load_of(task.sites[site]), NOWHERE, NOWHERE
    bar = np.inf
    tally.stamp += 1
    for at in range(near + tally.rings):
        if at == near and tally.rings > MOST_ENDS and best[0] < np.inf:
            break
        other = task.near[site, at + 1] if at < near else NONE
        number = nodes[other].ring if at < near else at - near
        if number < 0 or design.rings[number].size == 0:
            continue
        known = quotes[number]
        if known.stamp != tally.stamp:
            known.stamp, known.price = tally.stamp, _beyond_lines(task, design, number, load)
        if known.price >= bar:
            continue
        for option in range(0 if other < 0 or nodes[other].host < 0 else 2, 2 + (other >= 0 and is_spur)):
            if option == 2:
                place = _hanging(task, design, site, other)
            else:
                ends = (other, nodes[other].previous) if other >= 0 else (NONE, design.rings[number].last)
                place = _between(task, design, site, number, ends[1] if option else ends[0], rules.rate)
            place = (place[0] + known.price, place[1], place[2], place[3])
            if place[0] < bar and drawn(tally) >= BLINK:
                if place[0] < best[0]:
                    best, second = place, second if number == best[2] else best
                elif number != best[2]:
                    second = place
                bar = best[0] if rules.is_flat else second[0]
    return best, second


@inner
def _hanging(task: RingTask, design: Rings, site: int, host: int) -> Place:
    nodes, own, top = design.nodes, task.sites[site], host
    while nodes[top].host >= 0 and nodes[nodes[top].host].host >= 0:
        top = nodes[top].host
    load, marked, ring = load_of(own), own.is_marked, design.rings[nodes[host].ring]
    if nodes[top].host >= 0 and not may_be_spur(task, plus(load, load_of(nodes[top])), marked + nodes[top].marked):
        return NOWHERE
    rate = rate_for(task, design_flow(task.prices, load))
    added, first = float(task.spans[site, host]), nodes[ring.first]
    if is_radial(task, design, ring) and not may_be_spur(task, plus(load, load_of(first)), marked + first.marked):
        added += task.spans[ring.first, task.depots[ring.depot].back]
    return added * rate + task.rules[0].per_line, HUNG, nodes[host].ring, host


@inner
def _exactly(task: RingTask, design: Rings, site: int, place: Place) -> Place:
    """A place with what it really adds."""
    if place[0] == np.inf:
        return place
    attach(task, design, site, place)
    ring = design.rings[design.nodes[site].ring]
    feeders = ring.feeders
    added = ring_cost(task, design, ring) - ring.cost
    more, ring.feeders = ring.feeders - feeders, feeders
    detach(design, site)
    return added + quote(task, design, ring.depot, load_of(task.sites[site]), more), place[1], place[2], place[3]


@inner
def put_in(task: RingTask, design: Rings, site: int, may_drop: bool) -> None:
    rules, nodes, own, tally = task.rules[0], design.nodes, task.sites[site], design.tally[0]
    load, alone = load_of(own), NOWHERE
    is_spur, rate = may_be_spur(task, load, own.is_marked), rules.rate
    best, second = _best_two(task, design, site, is_spur and rules.has_spurs > 0)
    for number in range(len(task.depots)):
        depot = task.depots[number]
        lines = 1.0 if is_spur and not depot.is_standby else 2.0
        added = (
            rate * (task.spans[site, depot.out] + (lines - 1.0) * task.spans[site, depot.back]) + lines * rules.per_line
        )
        added += quote(task, design, number, load, 1.0 if depot.is_standby else lines)
        added += fine(task, (design_flow(task.prices, load) + depot.reserved) / rules.max_flow) * depot.is_standby
        alone = (added, ALONE, number, NONE) if added < alone[0] else alone
    tally.work += 2 * NEIGHBOURS + 2 * min(tally.rings, MOST_ENDS) + len(task.depots)
    if not rules.is_flat:
        best = _exactly(task, design, site, best)
        second = _exactly(task, design, site, second) if second[0] < best[0] else second
        alone = _exactly(task, design, site, alone) if alone[0] < 3.0 * min(best[0], second[0]) else alone
    best = second if second[0] < best[0] else best
    best = alone if alone[0] < best[0] else best
    if best[0] == np.inf or (may_drop and own.value < best[0]):
        touch(design, site).is_out = 1
        tally.cost += min(own.value, 1e3 * rules.penalty)
        return
    attach(task, design, site, best)
    ring = design.rings[nodes[site].ring]
    feeders = ring.feeders
    if not rules.is_flat or (len(task.accounts) and ring.size <= 2):
        reprice(task, design, nodes[site].ring)
    book(task, design, ring.depot, load, ring.feeders - feeders)
