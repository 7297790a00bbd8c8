"""Choosing the tie for each failure, and the sizes that carry the flow afterwards.

A tie that makes good the failure of one line usually does so for all further out on its side, since those cut off less.
So the sizes are chosen for the nearest failure to the sink on each side. Unless that is a trial, every failure is then
checked, and any that breaks a limit joins those for which the sizes are chosen.
"""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...model.arrays import Bools
from ...model.forest import descend
from ..sized.cases import sized_for
from ..sized.sizing import FINE, ROUGH, size_prices
from ..trenches import with_ratings
from .backup import Backup, Outage, Side
from .outages import Outages

if TYPE_CHECKING:
    from ...model.study import Study
    from ..priced import Priced

MOST_PASSES, MOST_ADDED = 3, 20


def with_backup(laid: Priced, study: Study, *, is_trial: bool) -> Priced:
    """A measured layout with its sizes, and with what each failure does."""
    if study.physics is None:
        laid = with_ratings(laid, study, laid.flows)
    utmost = _at_their_strongest(laid, study)
    worst, side_of = _assigned(utmost)
    needs, links = utmost.switching.needs, utmost.switching.links
    lines = [line for line in np.flatnonzero(needs).tolist() if not is_trial or line not in side_of]
    lines += [int(utmost.switching.line_of[one.failed]) for one in worst if is_trial]
    for _ in range(MOST_PASSES):
        priced = laid
        if study.physics is not None:
            cases = [utmost.case(utmost.switching.switched(one.side, one.failed)) for one in worst]
            priced = sized_for(laid, study, cases, ROUGH if is_trial else FINE)
        outages = Outages(priced, study)
        found = {line: outages.best(line, side_of.get(line)) for line in lines}
        known = {one.failed for one in worst}
        broken = [line for line, one in found.items() if one and one.excess and links[line] not in known]
        more = [one for line in broken[:MOST_ADDED] if (one := utmost.best(line)) and not one.excess]
        if not more or study.physics is None:
            break
        worst += more
    backup = _summed(found, priced, needs)
    priced = replace(priced, backup=backup)
    return with_ratings(priced, study, np.maximum(priced.flows, backup.flows)) if study.physics is None else priced


def _at_their_strongest(laid: Priced, study: Study) -> Outages:
    if study.physics is None:
        return Outages(laid, study)
    model, prices = size_prices(laid, study)
    drops = model.rates(np.array([laid.flows.max(initial=1e-9)])).drop[0]
    ratings = model.sizes.columns.get("max_pressure_barg", 0 * drops)
    order = np.lexsort((drops, -ratings))
    return Outages(laid, study, model, order[(prices[:, order] < np.inf).argmax(axis=1)])


def _assigned(outages: Outages) -> tuple[list[Outage], dict[int, Side]]:
    """The states for which to size, and the side of a tie for each line that needs one and has any."""
    switching = outages.switching
    if not switching.sides:
        return [], {}

    def reach_of(side: Side) -> int:
        """For how many of its lines it may serve."""

        def is_too_much(node: int) -> bool:
            return bool(outages.of(switching.switched(side, node)).excess)

        nodes = side.nodes.tolist()
        return bisect_left(nodes, True, key=is_too_much) if is_too_much(nodes[-1]) else len(nodes)

    served = {id(side): set(side.nodes[: reach_of(side)].tolist()) for side in switching.sides}
    needing, depths = switching.links[switching.needs], descend(switching.parent)[1]
    worst, side_of, normal = list[Outage](), dict[int, Side](), outages.priced.flows

    def burden(outage: Outage) -> float:
        return float((outage.flows - normal[outage.lines]) @ outages.priced.lengths[outage.lines])

    for node in needing[depths[needing].argsort(kind="stable")].tolist():
        if switching.line_of[node] in side_of or not (sides := outages.sides_of.get(node)):
            continue
        able = [side for side in sides if node in served[id(side)]]
        best = min(
            (outages.of(switching.switched(side, node)) for side in able or sides),
            key=lambda one: (one.excess, burden(one)),
        )
        side = best.side
        nodes = side.nodes[: side.nodes.tolist().index(node) + 1] if able else np.array([node])
        side_of = dict.fromkeys(switching.line_of[nodes].tolist(), side) | side_of
        if able or not any(one.side is side for one in worst):  # one hopeless state shows how near the sizes come
            worst.append(best)
    return worst, side_of


def _summed(outages: dict[int, Outage | None], priced: Priced, needs: Bools) -> Backup:
    flows, loads = np.zeros(len(needs)), np.zeros(0 if priced.usage is None else len(priced.usage.load))
    for outage in filter(None, outages.values()):
        flows[outage.lines], loads = np.maximum(flows[outage.lines], outage.flows), np.maximum(loads, outage.sink_loads)
    return Backup(needs, outages, flows, loads)
