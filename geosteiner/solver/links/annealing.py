"""Ruin and recreate under simulated annealing. Limits are soft, at penalties that adapt."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...model.arrays import Array, Floats, Ints
from ..jit.decorators import inner, kernel
from ..tree.loads import load_of, minus, negated
from .forest import chance, charge, cut, link_cost, listed, rates_at, score, settle
from .placing import cost_of_dropping, drop, place
from .state import COST, MEASURES, Instance, LinkForest

MOST_CUTS, MOST_SKIPPED, WHOLE_FEEDER = 11, 0.6, 0.1  # terminals in a ruin, and two chances
TRIES_BETWEEN_PENALTIES, BROKEN_SHARE = 100, 0.45  # of those, above which a penalty rises
KEPT_LIMIT = 1e-6  # a total excess below this is rounding


class Record(NamedTuple):
    """What a search has seen: its best design, and feeders, each in the slot that its terminals and its head pick."""

    best: Ints  # a link for each terminal, or -1
    best_score: Floats  # one number
    weights: Floats  # of the measures, in that score
    penalty_range: Floats  # for each measure, the least and the greatest
    broken: Floats  # for each measure, the tries since the penalties changed that ended over its limit
    keys: Ints
    costs: Floats
    feeders: Array  # rows of links, of which the first ends at a gate, filled up with -1


@inner
def _loosen(instance: Instance, forest: LinkForest, terminal: int) -> None:
    counters = forest.counters[0]
    if forest.nodes[terminal].parent >= 0 or forest.nodes[terminal].is_out:
        cut(instance, forest, terminal)
        forest.loose[counters.loose] = terminal
        counters.loose += 1


@inner
def _ruin(instance: Instance, forest: LinkForest, centre: int) -> None:
    """Cut the links of some terminals near a centre, and at times those of its whole feeder."""
    nodes, near = forest.nodes, instance.near[centre]
    left, isolates, skips = 1 + int(chance(forest) * MOST_CUTS), chance(forest), MOST_SKIPPED * chance(forest)
    if chance(forest) < WHOLE_FEEDER:
        head = centre
        while 0 <= nodes[head].parent < len(nodes):
            head = nodes[head].parent
        size = listed(forest, head)
        for at in range(size - 1 if size <= len(near) else 0, -1, -1):
            _loosen(instance, forest, forest.path[at])
    for terminal in near:
        if terminal == centre or chance(forest) >= skips:
            _loosen(instance, forest, terminal)
            while nodes[terminal].child >= 0 and chance(forest) < isolates:
                _loosen(instance, forest, nodes[terminal].child)
            left -= 1
            if not left:
                break


@inner
def _recreate(instance: Instance, forest: LinkForest, ceiling: float) -> bool:
    """Place every loose subtree: at random, or from the sinks outward or inward. Gives up above the `ceiling`."""
    loose, count, has_values = forest.loose, forest.counters[0].loose, instance.rules[0].has_values
    may_merge, may_drop, way = chance(forest) < 0.5, has_values and chance(forest) < 0.5, chance(forest)
    outward = 0.0 if way < 0.4 else -1.0 if way < 0.7 else 1.0
    for at in range(count):
        other = int(chance(forest) * (at + 1))
        loose[at], loose[other] = loose[other], loose[at]
    for at in range(count if outward else 0):
        terminal, key = loose[at], outward * instance.terminals[loose[at]].home_span
        while at and outward * instance.terminals[loose[at - 1]].home_span > key:
            loose[at], at = loose[at - 1], at - 1
        loose[at] = terminal
    for at in range(count):
        place(instance, forest, loose[at], may_merge, may_drop)
        if not (has_values or instance.rules[0].is_uneven) and score(forest) > ceiling:
            return False
    for at in range(forest.counters[0].changed if has_values else 0):
        _prune(instance, forest, forest.changed[at])
    return True


@inner
def _prune(instance: Instance, forest: LinkForest, terminal: int) -> None:
    """Leave a subtree out if it is worth less than it costs, with its share of all on its way."""
    nodes, node = forest.nodes, forest.nodes[terminal]
    if node.parent < 0 or instance.terminals[terminal].value == np.inf:
        return
    change, at = cost_of_dropping(instance, forest, terminal), node.parent
    while at < len(nodes):
        above = nodes[at]
        change += link_cost(instance, above.link, rates_at(instance, minus(load_of(above), load_of(node))))
        change -= link_cost(instance, above.link, rates_at(instance, load_of(above)))
        at = above.parent
    feeders = instance.links[node.link].lines if at == node.parent else 0.0
    if change + charge(instance, forest, at, negated(load_of(node)), -feeders, False) < 0.0:
        drop(instance, forest, terminal)


@inner
def _note_feeders(instance: Instance, forest: LinkForest, record: Record) -> None:
    for at in range(forest.counters[0].changed):
        head = forest.nodes[forest.changed[at]]
        if head.parent < len(forest.nodes) or head.over or head.late:
            continue
        size, key, cost = listed(forest, forest.changed[at]), instance.links[head.link].key, 0.0
        for index in range(size):
            key ^= instance.terminals[forest.path[index]].key
            cost += forest.nodes[forest.path[index]].cost
        slot = key % len(record.keys)
        if size <= record.feeders.shape[1] and (record.keys[slot] != key or cost < record.costs[slot]):
            record.keys[slot], record.costs[slot] = key, cost
            for index in range(record.feeders.shape[1]):
                record.feeders[slot, index] = forest.nodes[forest.path[index]].link if index < size else -1


@inner
def _note_best(forest: LinkForest, record: Record) -> None:
    total = forest.totals[COST]
    for measure in range(1, MEASURES):
        if forest.totals[measure] > KEPT_LIMIT:
            total += record.weights[measure] * forest.totals[measure]
    if total < record.best_score[0] - 1e-11 * abs(total):
        record.best_score[0] = total
        for terminal in range(len(record.best)):
            record.best[terminal] = forest.nodes[terminal].link


@inner
def _adapt_penalties(forest: LinkForest, record: Record) -> None:
    """Raise the penalty of a limit that is broken much of the time, and lower the others."""
    forest.counters[0].tries += 1
    for measure in range(1, MEASURES):
        record.broken[measure] += forest.totals[measure] > KEPT_LIMIT
        if forest.counters[0].tries % TRIES_BETWEEN_PENALTIES == 0:
            factor = 1.1 if record.broken[measure] > BROKEN_SHARE * TRIES_BETWEEN_PENALTIES else 0.95
            least, greatest = record.penalty_range[measure, 0], record.penalty_range[measure, 1]
            forest.penalties[measure] = min(max(factor * forest.penalties[measure], least), greatest)
            record.broken[measure] = 0.0


@kernel
def anneal(
    instance: Instance, forest: LinkForest, record: Record, freed: Ints, centres: Ints, work: int, temperature: float
) -> None:
    """Place the `freed` terminals anew and all that are loose, and then try changes near `centres` for so much work."""
    counters, until = forest.counters[0], forest.counters[0].work + work
    for terminal in range(len(forest.nodes)):
        if forest.nodes[terminal].parent < 0 and not forest.nodes[terminal].is_out:
            forest.loose[counters.loose] = terminal
            counters.loose += 1
    for terminal in freed:
        _loosen(instance, forest, terminal)
    before = ceiling = np.inf
    while True:
        is_whole = _recreate(instance, forest, ceiling)
        after = score(forest)
        if is_whole and abs(after - before) > 1e-11 * abs(after):
            _note_feeders(instance, forest, record)
            _note_best(forest, record)
        settle(forest, is_whole and after <= ceiling)
        _adapt_penalties(forest, record)
        if counters.work >= until:
            break
        before = score(forest)
        ceiling = before - temperature * math.log(1.0 - chance(forest))
        _ruin(instance, forest, centres[int(chance(forest) * len(centres))])
