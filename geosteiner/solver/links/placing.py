"""Finding the cheapest way to join a loose subtree: from which of its terminals, and by which link."""

from __future__ import annotations

import numpy as np

from ..jit.decorators import inner
from ..tree.loads import load_of, minus, plus
from .forest import (
    chance,
    charge,
    crossed,
    cut,
    excess,
    join,
    link_cost,
    listed,
    over_max_flow,
    rates_at,
    refresh,
    reroot,
)
from .state import CROSSED, FLOW, LENGTH, Instance, LinkForest

MOST_ROOTS = 24  # terminals of a subtree that are tried as its top, unless it is a string
SPLICES = 6  # nearest terminals whose link a subtree may be put into
BLINK = 0.03  # the chance that a better place is overlooked


@inner
def place(instance: Instance, forest: LinkForest, top: int, may_merge: bool, may_drop: bool) -> None:
    """Join a loose subtree where that adds least. With `may_merge`, that can be to another loose one."""
    nodes, penalties, counters = forest.nodes, forest.penalties, forest.counters[0]
    counters.stamp += 1
    load = load_of(nodes[top])
    rates, least, best_root, best_link = rates_at(instance, load), np.inf, top, -1
    if may_drop:
        least = cost_of_dropping(instance, forest, top)
    for at in range(_rootings(instance, forest, top)):
        root, shift = forest.rootings[at].node, forest.rootings[at].shift
        if at and nodes[root].branches >= instance.terminals[root].room:
            continue
        need = max(nodes[root].need, forest.rootings[at].behind)
        for index in range(instance.first_arc[root], instance.first_arc[root + 1]):
            arc = instance.arcs[index]
            if shift + rates[0] * arc.span >= least and not instance.rules[0].is_uneven:
                break
            counters.work += 1
            lines = instance.links[arc.link].lines
            price, metres, late = _offer(instance, forest, top, arc.other, lines, may_merge)
            if price == np.inf or (lines < 1 and nodes[top].branches):
                continue
            if arc.other >= len(nodes):
                price += 0.0 if instance.rules[0].is_uneven else penalties[FLOW] * over_max_flow(instance, load)
            elif nodes[arc.other].branches >= instance.terminals[arc.other].room:
                continue
            elif not nodes[arc.other].branches:
                price += instance.terminals[arc.other].fee
            price += shift + link_cost(instance, arc.link, rates)
            price += _lateness(instance, forest, need + instance.links[arc.link].metres + metres, late)
            if price < least:
                price += penalties[CROSSED] * crossed(instance, forest, arc.link)
                if price < least and (least == np.inf or chance(forest) > BLINK):
                    least, best_root, best_link = price, root, arc.link

    taken, by, onward = _best_splice(instance, forest, top, least, may_merge)
    if taken >= 0:
        cut(instance, forest, taken)
        join(instance, forest, taken, by)
        join(instance, forest, top, onward)
    elif best_link >= 0:
        if best_root != top:
            reroot(instance, forest, best_root)
        join(instance, forest, best_root, best_link)
    else:
        drop(instance, forest, top)


@inner
def _lateness(instance: Instance, forest: LinkForest, over_m: float, late: float) -> float:
    """The added penalty for a path that is over its limit, on a feeder that is already `late`."""
    return float(forest.penalties[LENGTH] * max(excess(over_m, instance.rules[0].usual_m) - late, 0.0))


@inner
def _rootings(instance: Instance, forest: LinkForest, top: int) -> int:
    """List terminals of a subtree, with what it costs to turn the flow toward each, and the need of all behind it."""
    nodes, rootings, count, done = forest.nodes, forest.rootings, 1, 0
    rootings[0].node, rootings[0].shift, rootings[0].behind = top, 0.0, -np.inf
    while done < count and (count < MOST_ROOTS or instance.terminals[top].room <= 1):
        above, done = rootings[done], done + 1
        child = nodes[above.node].child
        while child >= 0:
            node, rooting, count = nodes[child], rootings[count], count + 1
            turned = rates_at(instance, minus(load_of(nodes[top]), load_of(node)))
            rooting.node, rooting.behind = child, -np.inf
            rooting.shift = above.shift + link_cost(instance, node.link, turned) - _own_cost(instance, forest, child)
            if instance.rules[0].has_limits:
                behind, other = max(above.behind, -instance.terminals[above.node].limit), nodes[above.node].child
                while other >= 0:
                    if other != child:
                        behind = max(behind, nodes[other].need + instance.links[nodes[other].link].metres)
                    other = nodes[other].sibling
                rooting.behind = behind + instance.links[node.link].metres
            child = node.sibling
    forest.counters[0].work += count
    return count


@inner
def _own_cost(instance: Instance, forest: LinkForest, terminal: int) -> float:
    node = forest.nodes[terminal]
    return float(node.cost - (instance.terminals[terminal].fee if node.branches else 0.0))


@inner
def _offer(
    instance: Instance, forest: LinkForest, top: int, end: int, feeders: float, may_merge: bool
) -> tuple[float, float, float]:
    """What a subtree's flow adds from a terminal or a gate onward, the metres from there, and that feeder's `late`."""
    nodes, offers, rules, stamp = forest.nodes, forest.offers, instance.rules[0], forest.counters[0].stamp
    load, depth, late = load_of(nodes[top]), 0, 0.0
    while 0 <= end < len(nodes) and offers[end].stamp != stamp:
        forest.path[depth], depth, end = end, depth + 1, nodes[end].parent
    if end >= len(nodes):
        price = charge(instance, forest, end, load, 0.0 if depth else feeders, False)
        metres = instance.gates[end - len(nodes)].lead
    elif end >= 0:
        price, metres, late = offers[end].price, offers[end].metres, offers[end].late
    else:
        last = forest.path[depth - 1]
        price, metres = 0.0 if may_merge and last != top and not nodes[last].is_out else np.inf, 0.0
    forest.counters[0].work += depth
    for at in range(depth - 1, -1, -1):
        terminal = forest.path[at]
        node, own = nodes[terminal], instance.terminals[terminal]
        if price < np.inf:
            both = plus(load_of(node), load)
            rates = rates_at(instance, both)
            if node.parent >= 0:
                price += link_cost(instance, node.link, rates) - _own_cost(instance, forest, terminal)
                price += np.inf if instance.links[node.link].lines < 1 else 0.0
                metres += instance.links[node.link].metres
            else:  # a loose subtree is taken to go straight to the nearest sink
                price += own.home_span * (rates[0] - rates_at(instance, load_of(node))[0])
                metres += own.home_m
            is_head = not 0 <= node.parent < len(nodes)
            if is_head or rules.is_uneven:
                price += forest.penalties[FLOW] * (over_max_flow(instance, both) - node.over)
            late = node.late if is_head else late
        offer = offers[terminal]
        offer.price, offer.metres, offer.late, offer.stamp = price, metres, late, stamp
    return price, metres, late


@inner
def _best_splice(
    instance: Instance, forest: LinkForest, top: int, least: float, may_merge: bool
) -> tuple[int, int, int]:
    """A terminal whose link is best led through `top`, for less than `least`, and the two links that replace it."""
    nodes, rules, best = forest.nodes, instance.rules[0], (-1, -1, -1)
    start, stop, own = instance.first_arc[top], instance.first_arc[top + 1], nodes[top]
    for index in range(start, min(start + SPLICES, stop) if own.branches < instance.terminals[top].room else start):
        taken, by = instance.arcs[index].other, instance.arcs[index].link
        if taken >= len(nodes) or nodes[taken].parent < 0 or instance.links[nodes[taken].link].lines < 1:
            continue
        node = nodes[taken]
        both = plus(load_of(node), load_of(own))
        price, metres, late = _offer(instance, forest, top, node.parent, 0.0, may_merge)
        if node.parent >= len(nodes) or rules.is_uneven:
            price += forest.penalties[FLOW] * (over_max_flow(instance, both) - node.over * (not rules.is_uneven))
        late = node.late if node.parent >= len(nodes) else late
        price += link_cost(instance, by, rates_at(instance, load_of(node))) - _own_cost(instance, forest, taken)
        price += 0.0 if own.branches else instance.terminals[top].fee
        rates = rates_at(instance, both)
        need = max(own.need, node.need + instance.links[by].metres) + metres
        forest.counters[0].work += 3
        for onward in range(start, stop):
            arc = instance.arcs[onward]
            if price + rates[0] * arc.span >= least:
                break
            if arc.other == node.parent and instance.links[arc.link].lines == 1:
                total = price + link_cost(instance, arc.link, rates)
                total += _lateness(instance, forest, need + instance.links[arc.link].metres, late)
                weight = crossed(instance, forest, by) + crossed(instance, forest, arc.link)
                total += forest.penalties[CROSSED] * weight
                if total < least and chance(forest) > BLINK:
                    least, best = total, (taken, by, arc.link)
    return best


@inner
def cost_of_dropping(instance: Instance, forest: LinkForest, top: int) -> float:
    """The values of a subtree's terminals, less what its links cost."""
    total = 0.0
    for at in range(listed(forest, top)):
        total += instance.terminals[forest.path[at]].value - forest.nodes[forest.path[at]].cost
    return total


@inner
def drop(instance: Instance, forest: LinkForest, top: int) -> None:
    for at in range(listed(forest, top) - 1, -1, -1):
        terminal = forest.path[at]
        cut(instance, forest, terminal)
        forest.nodes[terminal].is_out = 1
        refresh(instance, forest, terminal)
