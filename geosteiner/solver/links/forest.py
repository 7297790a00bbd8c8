"""Cutting and joining subtrees, with a design's totals kept up to date, and taking such changes back."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Ints
from ..jit.decorators import inner, kernel
from ..tree.loads import (
    Load,
    design_flow,
    load_of,
    minus,
    negated,
    plus,
    present_load,
    price_of_drop,
    put_load,
    with_dual,
)
from ..tree.prices import Rates, account_cost, rates_for, step_cost
from .state import (
    ANY_EXCESS,
    COST,
    CROSSED,
    FEEDERS,
    FLOW,
    LENGTH,
    LOAD,
    LOOSE,
    MEASURES,
    SINKS,
    STANDS,
    Instance,
    LinkForest,
    drawn,
)


@inner
def chance(forest: LinkForest) -> float:
    return drawn(forest.counters[0])


@inner
def rates_at(instance: Instance, load: Load) -> Rates:
    """A flow over `max_flow` is priced as that, since a penalty is paid for the rest."""
    rules, table = instance.rules[0], instance.rates
    if len(table):
        row = min(int(design_flow(instance.prices, load) * rules.per_unit + 0.5), len(table) - 1)
        return table[row, 0], table[row, 1], table[row, 2]
    return rates_for(
        instance.prices,
        with_dual(min(design_flow(instance.prices, load), rules.max_flow), price_of_drop(load)),
        rules.multiplier,
    )


@inner
def link_cost(instance: Instance, link: int, rates: Rates) -> float:
    measures = instance.links[link]
    return float(step_cost(rates, measures.span, measures.length, measures.lump) + measures.fixed)


@inner
def excess(amount: float, unit: float) -> float:
    return ANY_EXCESS + amount / unit if amount > 0.0 else 0.0


@inner
def over_max_flow(instance: Instance, load: Load) -> float:
    return excess(design_flow(instance.prices, load) - instance.rules[0].max_flow, instance.rules[0].usual_flow)


@inner
def crossed(instance: Instance, forest: LinkForest, link: int) -> float:
    """The weight of a link's conflicts with those in use."""
    weight, start, stop = instance.links[link].fault, instance.first_conflict[link], instance.first_conflict[link + 1]
    for at in range(start, stop):
        if forest.is_used[instance.conflicts[at].link]:
            weight += instance.conflicts[at].weight
    forest.counters[0].work += (stop - start) >> 3
    return float(weight)


@inner
def score(forest: LinkForest) -> float:
    total = 0.0
    for measure in range(MEASURES):
        total += forest.totals[measure] * forest.penalties[measure]
    return total


@inner
def _account_cost(instance: Instance, number: int, load: Load, feeders: float) -> float:
    account = instance.accounts[number]
    if not (feeders or account.is_used):
        return 0.0
    stub = rates_at(instance, load) if account.length > 0.0 else (0.0, 0.0, 0.0)
    return account_cost(instance.prices, account, load, feeders, stub)


@inner
def charge(instance: Instance, forest: LinkForest, gate: int, more: Load, feeders: float, book: bool) -> float:
    """What more load and feeders at a gate add to the score. With `book`, the change is made."""
    rules, counters, penalties, total = instance.rules[0], forest.counters[0], forest.penalties, 0.0
    number = instance.gates[gate - len(forest.nodes)].account
    while number >= 0:
        account, balance = instance.accounts[number], forest.balances[number]
        load, count = plus(load_of(balance), more), balance.feeders + feeders
        opened = 0 if account.is_used else int(count > 0) - int(balance.feeders > 0)
        cost = _account_cost(instance, number, load, count)
        cost -= _account_cost(instance, number, load_of(balance), balance.feeders)
        over = excess(design_flow(instance.prices, load) - account.capacity, rules.usual_flow)
        over -= excess(design_flow(instance.prices, load_of(balance)) - account.capacity, rules.usual_flow)
        lines = max(count - account.max_feeders, 0.0) - max(balance.feeders - account.max_feeders, 0.0)
        sinks = counters.sinks + (opened if account.onward < 0 else 0)
        too_many = max(sinks - rules.max_sinks, 0.0) - max(counters.sinks - rules.max_sinks, 0.0)
        total += cost + penalties[LOAD] * over + penalties[FEEDERS] * lines + penalties[SINKS] * too_many
        total += opened * balance.bias
        if book:
            put_load(balance, load)
            balance.feeders, counters.sinks = count, sinks
            forest.totals[COST] += cost
            forest.totals[LOAD] += over
            forest.totals[FEEDERS] += lines
            forest.totals[SINKS] += too_many
        number, feeders = account.onward, opened * (STANDS if account.is_built else 1.0)
        counters.work += 2
    return total


@inner
def _touch(forest: LinkForest, terminal: int) -> None:
    counters = forest.counters[0]
    if not forest.nodes[terminal].is_changed:
        forest.nodes[terminal].is_changed = 1
        forest.changed[counters.changed] = terminal
        counters.changed += 1


@inner
def refresh(instance: Instance, forest: LinkForest, terminal: int) -> None:
    """Work out again all that follows from their children for a terminal and those on its way to the sink."""
    nodes, totals, rules = forest.nodes, forest.totals, instance.rules[0]
    while 0 <= terminal < len(nodes):
        _touch(forest, terminal)
        node, own = nodes[terminal], instance.terminals[terminal]
        load, need, child = load_of(own), -own.limit, node.child
        while child >= 0:
            load = plus(load, load_of(nodes[child]))
            if rules.has_limits:
                need = max(need, nodes[child].need + instance.links[nodes[child].link].metres)
            child = nodes[child].sibling
        cost, over, late = own.value if node.is_out else own.fee if node.branches else 0.0, 0.0, 0.0
        if node.parent >= 0:
            cost += link_cost(instance, node.link, rates_at(instance, load))
        if node.parent >= len(nodes):
            charge(instance, forest, node.parent, minus(load, load_of(node)), 0.0, True)
            metres = instance.links[node.link].metres + instance.gates[node.parent - len(nodes)].lead
            late = excess(need + metres, rules.usual_m)
        if node.parent >= (0 if rules.is_uneven else len(nodes)):
            over = over_max_flow(instance, load)
        totals[COST] += cost - node.cost
        totals[FLOW] += over - node.over
        totals[LENGTH] += late - node.late
        put_load(node, load)
        node.need, node.cost, node.over, node.late = need, cost, over, late
        terminal = node.parent
        forest.counters[0].work += 2


@inner
def _unhook(forest: LinkForest, terminal: int) -> None:
    nodes, parent = forest.nodes, forest.nodes[forest.nodes[terminal].parent]
    parent.branches -= 1
    if parent.child == terminal:
        parent.child = nodes[terminal].sibling
        return
    before = parent.child
    while nodes[before].sibling != terminal:
        before = nodes[before].sibling
    _touch(forest, before)
    nodes[before].sibling = nodes[terminal].sibling


@inner
def _hook(forest: LinkForest, terminal: int, link: int, parent: int) -> None:
    node = forest.nodes[terminal]
    node.parent, node.link = parent, link
    if 0 <= parent < len(forest.nodes):
        node.sibling, forest.nodes[parent].child = forest.nodes[parent].child, terminal
        forest.nodes[parent].branches += 1


@inner
def cut(instance: Instance, forest: LinkForest, terminal: int) -> None:
    """Make a terminal the top of a loose subtree."""
    node, parent = forest.nodes[terminal], forest.nodes[terminal].parent
    if parent >= len(forest.nodes):
        charge(instance, forest, parent, negated(load_of(node)), -instance.links[node.link].lines, True)
    elif parent >= 0:
        _unhook(forest, terminal)
        refresh(instance, forest, parent)
    if parent >= 0:
        forest.is_used[node.link] = False
        if forest.totals[CROSSED] > 1e-9:
            forest.totals[CROSSED] -= crossed(instance, forest, node.link)
    node.parent, node.link, node.is_out = LOOSE, LOOSE, 0
    refresh(instance, forest, terminal)


@inner
def join(instance: Instance, forest: LinkForest, top: int, link: int) -> None:
    """Lead the top of a loose subtree along one of its links."""
    parent = instance.links[link].one + instance.links[link].other - top
    forest.totals[CROSSED] += crossed(instance, forest, link)
    forest.is_used[link] = True
    _hook(forest, top, link, parent)
    if parent >= len(forest.nodes):
        node = forest.nodes[top]
        charge(instance, forest, parent, load_of(node), instance.links[link].lines, True)
    refresh(instance, forest, top)


@inner
def reroot(instance: Instance, forest: LinkForest, terminal: int) -> None:
    """Make a terminal the top of the loose subtree that it is in."""
    behind, link = LOOSE, LOOSE
    while terminal >= 0:
        onward, onward_link = forest.nodes[terminal].parent, forest.nodes[terminal].link
        if onward >= 0:
            _unhook(forest, terminal)
        _hook(forest, terminal, link, behind)
        behind, link, terminal = terminal, onward_link, onward
    refresh(instance, forest, behind)


@inner
def listed(forest: LinkForest, top: int) -> int:
    """Put a subtree's terminals in `forest.path`, each before its children. Returns their number."""
    forest.path[0], count, done = top, 1, 0
    while done < count:
        child, done = forest.nodes[forest.path[done]].child, done + 1
        while child >= 0:
            forest.path[count], count, child = child, count + 1, forest.nodes[child].sibling
    forest.counters[0].work += count
    return count


@inner
def settle(forest: LinkForest, keep: bool) -> None:
    """End a move: keep what it changed, or take that back."""
    counters = forest.counters[0]
    source, target = (forest.nodes, forest.saved_nodes) if keep else (forest.saved_nodes, forest.nodes)
    for at in range(counters.changed):
        node = forest.nodes[forest.changed[at]]
        node.is_changed = 0
        if node.link >= 0:
            forest.is_used[node.link] = False
    for at in range(counters.changed):
        terminal = forest.changed[at]
        target[terminal] = source[terminal]
        if target[terminal].link >= 0:
            forest.is_used[target[terminal].link] = True
    balances, copies = (forest.balances, forest.saved_balances) if keep else (forest.saved_balances, forest.balances)
    for number in range(len(balances)):
        copies[number] = balances[number]
    totals, copy = (forest.totals, forest.saved_totals) if keep else (forest.saved_totals, forest.totals)
    for measure in range(MEASURES):
        copy[measure] = totals[measure]
    counters.sinks = counters.saved_sinks = counters.sinks if keep else counters.saved_sinks
    counters.work += counters.changed + (len(balances) >> 2)
    counters.changed = counters.loose = 0


@kernel
def load_design(instance: Instance, forest: LinkForest, chosen: Ints) -> None:
    """Start again from a link for each terminal. One that has none is left out if it may be, and else loose."""
    forest.totals[:], forest.is_used[:] = 0.0, False
    counters = forest.counters[0]
    counters.sinks = 0.0
    for number in range(len(forest.balances)):
        balance = forest.balances[number]
        put_load(balance, present_load(instance.accounts[number]))
        balance.feeders = 0.0
        forest.totals[COST] += _account_cost(instance, number, load_of(balance), 0.0)
        counters.sinks += instance.accounts[number].is_used and instance.accounts[number].onward < 0
    for terminal in range(len(chosen)):
        node = forest.nodes[terminal]
        node.parent = node.link = node.child = LOOSE
        node.branches, node.cost, node.over, node.late = 0, 0.0, 0.0, 0.0
        node.is_out = chosen[terminal] < 0 and instance.terminals[terminal].value < np.inf
        refresh(instance, forest, terminal)
    for terminal in range(len(chosen)):
        if chosen[terminal] >= 0:
            join(instance, forest, terminal, chosen[terminal])
    settle(forest, True)
