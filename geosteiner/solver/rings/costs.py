"""What a ring costs. Either end must be able to feed all of it, and it is open where its flows part most evenly."""

from __future__ import annotations

import math

import numpy as np

from ..jit.decorators import inner, kernel
from ..tree.loads import Load, Record, design_flow, load_of, minus, of_flow, plus, present_load, put_load
from ..tree.prices import account_cost, price_per_km
from .state import DROP, LOSS, NORMAL, OUTAGE, PRICE, Rings, RingTask

# For each link: the flow when fed from the start, from the end, and normally; and the drop for a unit of flow.
SPAN, METRES, FROM_START, FROM_END, USUAL, RESISTANCE = range(6)
ANY_EXCESS = 0.05
USUAL_SWELL = 0.4  # of the allowed drop: the mean, for which sizes are tried


@inner
def may_be_spur(task: RingTask, load: Load, marked: int) -> bool:
    flow = design_flow(task.prices, load)
    return bool((marked == 0 or flow <= task.rules[0].max_unsecured) and flow <= task.rules[0].max_flow)


@inner
def is_radial(task: RingTask, design: Rings, ring: Record) -> bool:
    """Whether it is one site on a line of its own, which needs no way back."""
    if ring.size != 1 or task.depots[ring.depot].is_standby:
        return False
    return may_be_spur(task, load_of(design.nodes[ring.first]), design.nodes[ring.first].marked)


@inner
def rate_for(task: RingTask, flow: float) -> float:
    """The money for a metre of span."""
    if task.rules[0].is_flat:
        return float(task.rules[0].rate)
    if len(task.sizes):
        return float(task.sizes[_size_for(task, 0, flow, 0.0), PRICE])
    return price_per_km(task.prices, flow) / 1000.0


@inner
def _size_for(task: RingTask, least: int, usual: float, most: float) -> int:
    while least < len(task.sizes) - 1 and (task.sizes[least, NORMAL] < usual or task.sizes[least, OUTAGE] < most):
        least += 1
    return least


@inner
def fine(task: RingTask, share: float) -> float:
    """For using this share of a limit."""
    return float(task.rules[0].penalty * (min(share, 100.0) - 1.0 + ANY_EXCESS)) if share > 1.0 else 0.0


@inner
def ring_cost(task: RingTask, design: Rings, ring: Record) -> float:
    """With its spurs and its fines. It also sums the ring's load afresh."""
    rules, depot, nodes, links = task.rules[0], task.depots[ring.depot], design.nodes, design.links
    count, site, before, total, cost = 0, ring.first, depot.out, of_flow(0.0), 0.0
    while site >= 0:
        links[count, SPAN], links[count, METRES] = task.spans[site, before], task.metres[site, before]
        total, design.order[count] = plus(total, load_of(nodes[site])), site
        cost += _spurs_cost(task, design, site) if nodes[site].child >= 0 else 0.0
        count, before, site = count + 1, site, nodes[site].next
    put_load(ring, total)
    design.tally[0].work += count
    if count == 0:
        ring.feeders = 0.0
        return 0.0
    has_two_ends = not is_radial(task, design, ring)
    links[count, SPAN] = task.spans[before, depot.back] * has_two_ends
    links[count, METRES] = task.metres[before, depot.back] + depot.lead
    ring.feeders = 2.0 if has_two_ends and not depot.is_standby else 1.0
    cost += rules.per_line * (count + has_two_ends)
    if rules.is_flat:
        for link in range(count + 1):
            cost += rules.rate * links[link, SPAN]
        return float(cost + fine(task, (total.flow + depot.reserved) / rules.max_flow))
    opening = share_flows(task, design, count, total, depot.is_standby or not has_two_ends, depot.reserved)
    share = _longest_share(task, design, count, has_two_ends)
    for link in range(count + 1):
        links[link, FROM_END] *= has_two_ends
        flow = max(links[link, FROM_START], links[link, FROM_END])
        share = max(share, flow / rules.max_flow)
        cost += 0.0 if len(task.sizes) else links[link, SPAN] * rate_for(task, flow)
    return float(cost + fine(task, share) + (_sized_cost(task, design, count, opening) if len(task.sizes) else 0.0))


@inner
def share_flows(task: RingTask, design: Rings, count: int, total: Load, opens_last: bool, reserved: float) -> int:
    """Fill in the flows of the links of the sites in `order`, and give the link that is open."""
    links, passed, opening, least, at_opening = design.links, of_flow(0.0), count, np.inf, total
    for link in range(count + 1):
        links[link, FROM_START] = design_flow(task.prices, minus(total, passed))
        links[link, FROM_END] = design_flow(task.prices, passed) + (reserved if link == count else 0.0)
        most = max(links[link, FROM_START], links[link, FROM_END])
        if not opens_last and most < least:
            opening, least, at_opening = link, most, passed
        passed = plus(passed, load_of(design.nodes[design.order[link]])) if link < count else passed
    passed = of_flow(0.0)
    for link in range(count + 1):
        load = minus(at_opening, passed) if link < opening else minus(passed, at_opening)
        links[link, USUAL] = design_flow(task.prices, load)
        passed = plus(passed, load_of(design.nodes[design.order[link]])) if link < count else passed
    design.tally[0].work += 2 * count
    return opening


@kernel
def open_link(task: RingTask, design: Rings, number: int) -> int:
    """Of a ring, counted from its start."""
    ring = design.rings[number]
    ring_cost(task, design, ring)
    is_last = task.depots[ring.depot].is_standby or is_radial(task, design, ring)
    return share_flows(task, design, ring.size, load_of(ring), is_last, 0.0)


@inner
def _longest_share(task: RingTask, design: Rings, count: int, has_two_ends: bool) -> float:
    whole, metres, share = design.links[: count + 1, METRES].sum() * has_two_ends, 0.0, 0.0
    for link in range(count):
        metres += design.links[link, METRES]
        share = max(share, max(metres, whole - metres) / task.sites[design.order[link]].limit)
    return share


@inner
def _sized_cost(task: RingTask, design: Rings, count: int, opening: int) -> float:
    """The least size on any link is raised until the drops hold. Raising only some would do, for a part of that."""
    rules, links, sizes = task.rules[0], design.links, task.sizes
    last_cost = last_share = 0.0
    for least in range(len(sizes)):
        cost = share = first = final = 0.0
        for link in range(count + 1):
            usual, most = links[link, USUAL], max(links[link, FROM_START], links[link, FROM_END])
            size = _size_for(task, least, usual, most * (1.0 + USUAL_SWELL * rules.swell))
            cost += sizes[size, PRICE] * links[link, SPAN] + sizes[size, LOSS] * links[link, METRES] * usual * usual
            links[link, RESISTANCE] = sizes[size, DROP] * links[link, METRES]
            share = max(share, usual / sizes[size, NORMAL], most / sizes[size, OUTAGE])
            first, final = sizes[size, OUTAGE] if link == 0 else first, sizes[size, OUTAGE]
        for start, stop, column, capacity in ((0, count, FROM_START, first), (count, 0, FROM_END, final)):
            worst, mean = _drops(task, design, start, stop, column)
            swollen = links[start, column] / max(1.0 - rules.swell * mean / rules.outage_room, 0.5)
            share = max(
                share, worst / rules.outage_room, swollen / capacity, _drops(task, design, start, opening, USUAL)[0]
            )
        design.tally[0].work += 4 * count
        if share <= 1.0:
            return cost if least == 0 else last_cost + (cost - last_cost) * (last_share - 1.0) / (last_share - share)
        last_cost, last_share = cost, share
    return last_cost + fine(task, last_share)


@inner
def _drops(task: RingTask, design: Rings, start: int, stop: int, column: int) -> tuple[float, float]:
    """From one link up to another: the greatest share of a site's room, and the mean drop by flow."""
    exponent, links, step = task.rules[0].exponent, design.links, 1 if stop > start else -1
    drop = worst = weighted = 0.0
    for link in range(start, stop, step):
        flow = links[link, column]
        own = links[link, RESISTANCE] * (flow if exponent == 1.0 else math.pow(flow, exponent))
        drop, weighted = drop + own, weighted + own * flow
        worst = max(worst, drop / task.sites[design.order[link if step > 0 else link - 1]].room)
    return worst, weighted / max(links[start, column], 1e-300)


@inner
def _spurs_cost(task: RingTask, design: Rings, top: int) -> float:
    nodes, site, cost = design.nodes, design.nodes[top].child, 0.0
    while site != top:
        node = nodes[site]
        cost += task.rules[0].per_line + task.spans[site, node.host] * rate_for(
            task, design_flow(task.prices, load_of(node))
        )
        design.tally[0].work += 1
        if node.child >= 0:
            site = node.child
            continue
        while site != top and nodes[site].sibling < 0:
            site = nodes[site].host
        site = site if site == top else nodes[site].sibling
    return cost


@inner
def balance_cost(task: RingTask, number: int, load: Load, feeders: float) -> float:
    """Of a sink's account, with its fines."""
    account = task.accounts[number]
    if feeders < 0.5 and not account.is_used:
        return 0.0
    cost = account_cost(task.prices, account, load, feeders, (0.0, 0.0, 0.0))
    cost += fine(task, design_flow(task.prices, load) / account.capacity)
    return float(cost + task.rules[0].penalty * max(feeders - account.max_feeders, 0.0))


@inner
def accounts_cost(task: RingTask, design: Rings) -> float:
    """Of all accounts, whose balances are summed afresh."""
    for number in range(len(task.accounts)):
        put_load(design.balances[number], present_load(task.accounts[number]))
        design.balances[number].feeders = 0.0
    for ring in design.rings[: design.tally[0].rings if len(task.accounts) else 0]:
        if ring.size > 0:
            book(task, design, ring.depot, load_of(ring), ring.feeders)
    cost = 0.0
    for number in range(len(task.accounts)):
        cost += balance_cost(task, number, load_of(design.balances[number]), design.balances[number].feeders)
    design.tally[0].work += len(task.accounts)
    return cost


@inner
def book(task: RingTask, design: Rings, depot: int, load: Load, feeders: float) -> None:
    if task.depots[depot].account >= 0:
        balance = design.balances[task.depots[depot].account]
        put_load(balance, plus(load_of(balance), load))
        balance.feeders += feeders


@inner
def quote(task: RingTask, design: Rings, depot: int, load: Load, feeders: float) -> float:
    number = task.depots[depot].account
    if number < 0:
        return 0.0
    now, count = load_of(design.balances[number]), design.balances[number].feeders
    return balance_cost(task, number, plus(now, load), count + feeders) - balance_cost(task, number, now, count)
