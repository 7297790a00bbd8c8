"""Sizes, boosters and regulators for a given tree, by dynamic programming over labels.

A station stands at a link's far end, and holds the drop beyond it at its *setting*: a booster below the drop on its
near side, and a regulator above.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.arrays import Bools, Floats, Ints
from ...model.stations import BOOSTER, REGULATOR
from ..jit.decorators import inner, kernel
from .labels import (
    ACT,
    ALSO,
    ANY,
    BOOSTED,
    CAP,
    CLEAR,
    COLUMNS,
    COST,
    FREE,
    LACK,
    NEED,
    NO_ACT,
    OPTION,
    PAST,
    REGULATED,
    ROOM,
    ROUNDING,
    SETTING,
    TOP,
    Sieve,
    copy_label,
    join,
    sift,
    widen_label,
)  # fmt: skip

SPARE = 1e-4  # of a drop, that a setting leaves for the errors of a linear model


class Limits(NamedTuple):
    """A linear model of the pressures. Its tables are as in `fronts`, and its other arrays are for each link."""

    drop: Floats
    room: Floats
    need: Floats  # the least drop before the link
    cap: Floats  # the most drop at which its zone may stand at rest
    top: Floats  # the least
    needs_at_rest: bool  # whether friction is of no help toward a `need`
    is_gathering: bool  # whether more drop is more pressure
    has_valve: Bools  # at the link's near end, which adds drop at no cost
    against: Bools  # whether its flow runs against the direction, so that a booster there raises the drop beyond it
    base: Floats  # the potential at the link's far end, where the drop is 0
    slope: Floats  # and for each unit of drop
    least_far: Floats  # the least drop that a booster there may leave on its far side
    most_near: Floats  # the most that it may meet on its near side


class Pumping(NamedTuple):
    """What it costs to raise a pressure."""

    potentials: Floats  # with the next two, the fluid's table
    pressures: Floats
    densities: Floats
    exponent: float  # of the ratio of pressures, in the work; 1 for a liquid
    max_ratio: float
    capital: Floats  # for each link, money for each J/kg
    paid: Floats  # the part of that which a built booster has paid already
    running: Floats  # money for each J/kg, at a booster or at a sink that supplies
    source_pa: float  # from which a sink that supplies is pumped
    at_sources: Floats  # money for each unit of drop at all the terminals beyond a link, where they supply
    free_below: Floats  # the drop at its far end below which they need no energy


class Offers(NamedTuple):
    """What may be built. Each array is for the links, and inf is the price of what may not."""

    parent: Ints
    order: Ints  # parents first
    cost: Floats  # for each option too
    lengths: Floats
    is_joint: Bools  # whether lines end at the link's far end in any case
    change: Floats  # the price of a change of size there
    booster: Floats
    regulator: Floats
    is_bound: Bools  # whether some station has to stand there
    min_section: float


class Bounds(NamedTuple):
    """What the sinks' side of each link can offer, so that a label which is doomed or safe is known to be."""

    flowing: Floats  # the least drop before the link
    resting: Floats  # the same at rest
    most_need: Floats  # the most at rest
    most_top: Floats  # the most at which its zone may stand, in the strongest pipes
    safe_top: float  # at which any zone may stand, in any pipes


class Fitted(NamedTuple):
    options: Ints
    kinds: Ints  # of the station at each link's far end, or 0
    settings: Floats
    lack: float  # by which limits had to be widened


@kernel
def fit(offers: Offers, limits: Limits, pumping: Pumping, width: int, sides: int, steps: int) -> Fitted:
    """The cheapest choices that keep the limits, or else those that come near to it.

    Fronts have up to `width` bands of room on each of so many `sides`. A station is tried with so many `steps` of
    pressure on its near side.
    """
    count, options = offers.cost.shape
    parent, groups, most = offers.parent, 2 * options + 2, sides * (width + 1)
    safe_top = np.where(offers.cost < np.inf, limits.cap, ANY).min()
    bounds = Bounds(np.zeros(count), np.zeros(count), np.zeros(count), np.full(count, ANY), safe_top)
    _bound(offers, limits, bounds)
    cells, least, axes = np.full((groups, sides, width + 1), -1), np.empty((sides, width + 1)), np.empty((4, 4))
    sieve = Sieve(cells, least, axes, np.empty((4 * groups * most + 16 * count, 5)), np.zeros(1, np.int64))
    made, front = np.empty((most * (2 * (sides + steps + groups) + 6), COLUMNS)), np.empty((groups * most, COLUMNS))
    free, leaf = np.empty((2 * most, COLUMNS)), np.zeros((1, COLUMNS))
    leaf[0, ROOM], leaf[0, NEED], leaf[0, TOP], leaf[0, CAP] = ANY, -ANY, -ANY, ANY
    leaf[0, OPTION], leaf[0, PAST], leaf[0, ALSO], leaf[0, ACT] = FREE, -1, -1, NO_ACT
    beyond, ends, lack = [leaf for _ in range(count)], np.full(count, -1), 0.0
    for link in offers.order[::-1]:
        if sieve.used[0] + 4 * groups * most > len(sieve.records):
            sieve = Sieve(cells, least, axes, np.concatenate((sieve.records, np.empty_like(sieve.records))), sieve.used)
        labels, beyond[link], above = beyond[link], leaf, parent[link]
        if min(offers.change[link], offers.booster[link], offers.regulator[link]) < np.inf:
            ended = free[: sift(made[: _end_lines(labels, made)], link, sieve, free)]
            size = _at_node(labels, ended, link, offers, limits, bounds, pumping, steps, made)
            labels = front[: sift(made[:size], link, sieve, front)]
        size = _extend(labels, link, offers, limits, bounds, pumping, made)
        labels = front[: sift(made[:size], link, sieve, front)]
        if above < 0:
            best = _at_sink(labels, link, limits, pumping)
            ends[link], lack = int(labels[best, PAST]), lack + labels[best, LACK]
            continue
        if beyond[above] is not leaf:
            size = join(beyond[above], labels, made, join(labels, beyond[above], made, 0))
            labels = front[: sift(made[:size], link, sieve, front)]
        beyond[above] = labels.copy()

    fitted = Fitted(np.full(count, -1), np.zeros(count, np.int64), np.zeros(count), lack)
    _read_back(sieve.records, ends[ends >= 0], offers, np.empty(4 * count + 2, np.int64), fitted)
    return fitted


@inner
def _bound(offers: Offers, limits: Limits, bounds: Bounds) -> None:
    flowing, resting, most_need, most_top, _ = bounds
    for link in offers.order:
        above = offers.parent[link]
        if above >= 0:
            least = np.inf
            for option in range(offers.cost.shape[1]):
                least = min(least, limits.drop[above, option]) if offers.cost[above, option] < np.inf else least
            boosted = limits.least_far[above] if offers.booster[above] < np.inf else np.inf
            flowing[link], resting[link] = min(flowing[above] + least, boosted), min(resting[above], boosted)
            is_cut_off = offers.regulator[above] < np.inf or (limits.is_gathering and boosted < np.inf)
            most_need[link] = ANY if is_cut_off else most_need[above]
        most_top[link] = -ANY
        for option in range(offers.cost.shape[1]):
            if offers.cost[link, option] < np.inf:
                most_top[link] = max(most_top[link], limits.cap[link, option])
        if above >= 0 and offers.regulator[above] == np.inf and not limits.has_valve[link]:
            most_top[link] = min(most_top[link], most_top[above])
        if limits.has_valve[link] or not limits.needs_at_rest:
            most_need[link] = ANY


@inner
def _end_lines(labels: Floats, out: Floats) -> int:
    """The labels whose line may end here."""
    size = 0
    for row in range(len(labels)):
        if labels[row, CLEAR] <= 0:
            copy_label(labels, row, out, size)
            out[size, OPTION] = FREE
            size += 1
    return size


@inner
def _at_node(
    labels: Floats,
    ended: Floats,
    link: int,
    offers: Offers,
    limits: Limits,
    bounds: Bounds,
    pumping: Pumping,
    steps: int,
    out: Floats,
) -> int:
    """The labels on the near side of a node."""
    size, clear = 0, 0.0 if offers.is_joint[link] else offers.min_section
    for row in range(0 if offers.is_bound[link] else len(labels)):
        copy_label(labels, row, out, size)
        size += 1
    for row in range(len(ended)):
        if offers.change[link] < np.inf and ended[row, CLEAR] == 0:
            copy_label(ended, row, out, size)
            out[size, COST], out[size, CLEAR] = ended[row, COST] + offers.change[link], clear
            size += 1
        first = size
        if offers.booster[link] < np.inf and limits.against[link]:
            size = _boost_against(ended, row, link, offers.booster[link], limits, pumping, steps, out, size)
        elif offers.booster[link] < np.inf:
            size = _boost(ended, row, link, offers.booster[link], limits, bounds, pumping, steps, out, size)
        if offers.regulator[link] < np.inf and max(ended[row, NEED], ended[row, TOP]) > -ANY:
            size = _regulate(ended, row, link, offers.regulator[link], limits, pumping, steps, out, size)
        if offers.is_bound[link]:  # it may be idle
            copy_label(ended, row, out, size)
            is_booster = offers.booster[link] < np.inf
            out[size, COST] += offers.booster[link] if is_booster else offers.regulator[link]
            out[size, ACT], out[size, SETTING] = (
                (BOOSTED, -ANY if limits.against[link] else ANY) if is_booster else (REGULATED, -ANY)
            )
            size += 1
        for station in range(first, size):
            out[station, CLEAR] = -clear
    return size


@inner
def _boost(
    labels: Floats,
    row: int,
    link: int,
    price: float,
    limits: Limits,
    bounds: Bounds,
    pumping: Pumping,
    steps: int,
    out: Floats,
    size: int,
) -> int:
    """A stopped pump does not keep the pressure at its inlet from its outlet."""
    least = max(labels[row, NEED], limits.least_far[link])
    setting = max(labels[row, ROOM] - _spare(link, labels[row, ROOM], limits), least)
    if least > labels[row, ROOM] + ROUNDING or setting >= limits.most_near[link]:
        return size
    far = _pressure(link, setting, limits, pumping)
    most = _drop_at(link, far * pumping.max_ratio if limits.is_gathering else far / pumping.max_ratio, limits, pumping)
    most = (
        min(most - _spare(link, most, limits), limits.most_near[link])
        if pumping.max_ratio < np.inf
        else limits.most_near[link]
    )
    most = min(most, bounds.most_top[link] - SPARE)
    safe = bounds.safe_top - SPARE
    for step in range(0 if setting < safe < most else 1, steps + 1 if most > setting else 0):
        near = setting + (most - setting) * step / steps if step else safe
        copy_label(labels, row, out, size)
        out[size, COST] += price + _duty(link, far, near, limits, pumping) + _at_sources(link, near, setting, pumping)
        out[size, ROOM], out[size, ACT], out[size, SETTING] = near, BOOSTED, setting
        if limits.is_gathering:
            out[size, NEED], out[size, CAP] = -ANY, ANY
            out[size, TOP] = max(labels[row, TOP], near) if limits.top[link] > -ANY else -ANY
        size += 1
    return size


@inner
def _boost_against(
    labels: Floats,
    row: int,
    link: int,
    price: float,
    limits: Limits,
    pumping: Pumping,
    steps: int,
    out: Floats,
    size: int,
) -> int:
    need = labels[row, NEED]
    setting = min(need + _spare(link, need, limits), labels[row, ROOM])
    if need <= limits.least_far[link] or need > min(setting, limits.most_near[link]) + ROUNDING:
        return size
    far, least = _pressure(link, setting, limits, pumping), limits.least_far[link]
    if pumping.max_ratio < np.inf:
        utmost = far / pumping.max_ratio if limits.is_gathering else far * pumping.max_ratio
        least = max(least, _drop_at(link, utmost, limits, pumping) + SPARE)
    for step in range(1, steps + 1 if least < setting else 0):
        near = setting + (least - setting) * step / steps
        copy_label(labels, row, out, size)
        out[size, COST] += price + _duty(link, far, near, limits, pumping)
        out[size, NEED], out[size, ACT], out[size, SETTING] = near, BOOSTED, setting
        size += 1
    return size


@inner
def _duty(link: int, far_pa: float, near: float, limits: Limits, pumping: Pumping) -> float:
    """The money for a booster's power."""
    work = _work(far_pa, _pressure(link, near, limits, pumping), pumping)
    return float(max(pumping.capital[link] * work - pumping.paid[link], 0.0) + pumping.running[link] * work)


@inner
def _drop_at(link: int, pascals: float, limits: Limits, pumping: Pumping) -> float:
    return float((_look_up(pascals, pumping.pressures, pumping.potentials) - limits.base[link]) / limits.slope[link])


@inner
def _regulate(
    labels: Floats,
    row: int,
    link: int,
    price: float,
    limits: Limits,
    pumping: Pumping,
    steps: int,
    out: Floats,
    size: int,
) -> int:
    """In gathering it holds back the flow, and the zone on its near side stands at rest at its outlet's pressure."""
    room, need = labels[row, ROOM], labels[row, NEED]
    setting = min(need + SPARE, room) if limits.is_gathering else max(room - SPARE, need)
    most, is_topped = room if limits.is_gathering else setting, limits.top[link] > -ANY
    least = min(limits.least_far[link] + 2 * SPARE, most)
    for step in range(steps + 1 if is_topped else 1):
        near = least + (most - least) * (1 - step / steps) ** 2
        copy_label(labels, row, out, size)
        out[size, COST] += price + _at_sources(link, near, max(setting, near), pumping)
        out[size, ROOM], out[size, NEED], out[size, CAP] = near, -ANY, ANY
        out[size, TOP] = near if is_topped else -ANY
        out[size, ACT], out[size, SETTING] = REGULATED, setting
        size += 1
    return size


@inner
def _extend(
    labels: Floats, link: int, offers: Offers, limits: Limits, bounds: Bounds, pumping: Pumping, out: Floats
) -> int:
    """The labels before a link. A need or a top that holds in any case counts for nothing."""
    size, above = 0, offers.parent[link]
    flowing, resting, most_need = bounds.flowing[link], bounds.resting[link], bounds.most_need[link]
    for row in range(len(labels)):
        own, clear = int(labels[row, OPTION]), labels[row, CLEAR]
        for option in range(max(own, 0), offers.cost.shape[1] if own == FREE else own + 1):
            if offers.cost[link, option] == np.inf:
                continue
            drop = limits.drop[link, option]
            need = max(labels[row, NEED] - (0.0 if limits.needs_at_rest else drop), limits.need[link, option])
            copy_label(labels, row, out, size)
            out[size, ROOM] = min(labels[row, ROOM] - drop, limits.room[link, option])
            out[size, NEED] = min(need, most_need) if need > (resting if limits.needs_at_rest else flowing) else -ANY
            top = max(labels[row, TOP], limits.top[link])
            out[size, TOP] = top if top > bounds.safe_top else -ANY
            out[size, CAP] = min(labels[row, CAP], limits.cap[link, option])
            out[size, COST] += offers.cost[link, option]
            out[size, LACK] += need - most_need if need > most_need + ROUNDING else 0.0
            out[size, OPTION], out[size, ACT] = option, option if own == FREE else NO_ACT
            out[size, CLEAR] = np.sign(clear) * max(abs(clear) - offers.lengths[link], 0.0)
            widen_label(out, size, flowing)
            if above < 0 or offers.is_joint[above]:
                out[size, OPTION], out[size, CLEAR] = FREE, 0.0
            if limits.has_valve[link]:
                out[size, COST] += pumping.at_sources[link] * max(need, 0.0)
                out[size, ROOM], out[size, NEED], out[size, TOP], out[size, CAP] = ANY, -ANY, -ANY, ANY
            size += 1
    return size


@inner
def _at_sources(link: int, near: float, far: float, pumping: Pumping) -> float:
    """What the terminals beyond a station pay in energy for its change of the drop."""
    return float(pumping.at_sources[link] * (max(far, pumping.free_below[link]) - max(near, pumping.free_below[link])))


@inner
def _at_sink(labels: Floats, link: int, limits: Limits, pumping: Pumping) -> int:
    """The best label. A sink that supplies is charged for the least pressure that would do."""
    best = 0
    for row in range(len(labels)):
        labels[row, LACK] += labels[row, NEED] if labels[row, NEED] > ROUNDING else 0.0
        if not limits.is_gathering and pumping.running[link] > 0:
            needed = max(_pressure(link, labels[row, ROOM], limits, pumping), pumping.source_pa)
            labels[row, COST] += pumping.running[link] * _work(pumping.source_pa, needed, pumping)
        if (labels[row, LACK], labels[row, COST]) < (labels[best, LACK], labels[best, COST]):
            best = row
    return best


@inner
def _read_back(records: Floats, ends: Ints, offers: Offers, waiting: Ints, fitted: Fitted) -> None:
    size = len(ends)
    for at in range(size):
        waiting[at] = ends[at]
    while size:
        size -= 1
        record = records[waiting[size]]
        act, link = int(record[ACT - PAST]), int(record[4])
        if act >= 0:
            fitted.options[link] = act
        elif act in (BOOSTED, REGULATED):
            fitted.kinds[link], fitted.settings[link] = BOOSTER if act == BOOSTED else REGULATOR, record[SETTING - PAST]
        for column in (0, ALSO - PAST):
            if record[column] >= 0:
                waiting[size] = int(record[column])
                size += 1
    for link in offers.order[::-1]:
        above = offers.parent[link]
        if above >= 0 and fitted.options[above] < 0:
            fitted.options[above] = fitted.options[link]


@inner
def _look_up(value: float, known: Floats, wanted: Floats) -> float:
    """Straight between the rows of a table, and beyond them."""
    low, high = 0, len(known) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if known[middle] <= value else (low, middle)
    return float(wanted[low] + (wanted[high] - wanted[low]) * (value - known[low]) / (known[high] - known[low]))


@inner
def _spare(link: int, drop: float, limits: Limits) -> float:
    """A thin gas has little potential, of which the usual spare would be a large share."""
    return float(min(SPARE, 10 * SPARE * abs(limits.base[link] / limits.slope[link] + drop)))


@inner
def _pressure(link: int, drop: float, limits: Limits, pumping: Pumping) -> float:
    return max(_look_up(limits.base[link] + limits.slope[link] * drop, pumping.potentials, pumping.pressures), 1.0)


@inner
def _work(one_pa: float, other_pa: float, pumping: Pumping) -> float:
    """Joules for a kilogram, from the lower pressure to the higher, as `Fluid.work` has it."""
    low, high, exponent = min(one_pa, other_pa), max(one_pa, other_pa), pumping.exponent
    density = _look_up(low, pumping.pressures, pumping.densities)
    return float((high - low if exponent == 1 else low * ((high / low) ** exponent - 1) / exponent) / density)
