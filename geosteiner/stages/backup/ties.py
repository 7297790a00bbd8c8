"""The cheapest ties that give a radial design its backup: a set cover of the lines that lack it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csc_array

from ...assess import topology
from ...assess.backup.outages import Outages
from ...assess.measuring import measure
from ...assess.priced import Priced
from ...assess.usage import sinks_reached
from ...formulate.lookup import leaders_of
from ...model.arrays import Floats, Ints
from ...model.forest import descend, gather
from ...model.layout import Layout
from ...model.layouts import child_counts, with_tie
from ..job import Job
from ..trenches import TrenchRouter, seeks_trenches
from .separating import clear_way

ALL_NODES = 200  # up to which every node may start a tie, and not only the last that needs one on its branch
OTHER_FEEDERS = 3  # on each of which a node is offered the nearest
MOST_ROUNDS, MOST_BRANCHINGS = 10, 50


class _Tie(NamedTuple):
    start: int
    end: int
    cost: float
    sides: tuple[list[int], list[int]]  # the nodes whose lines it may back up, from each end toward the sink


def with_ties(job: Job, radial: Priced) -> Layout:
    """A whole layout. What a tie turns out not to restore is struck from it, and the ties are chosen again."""
    assert radial.backup is not None
    if not radial.backup.failed:
        return radial.layout
    offers = _Offers(job, radial)
    ties, best, paths = list(offers.ties()), job.judge.verdict(radial.layout), dict[tuple[int, int], Floats | None]()
    found, switching = radial.layout, offers.switching

    def conflicts(whole: Layout) -> int:
        """Along corridors no detour keeps a tie from crossing a line."""
        if job.judge.space.has_free_routes or not job.problem.no_crossing:
            return 0
        return sum(1 for _ in topology.broken(measure(whole, job.study, job.judge.space), job.judge.space))

    for _ in range(MOST_ROUNDS):
        chosen, whole = _cover(ties, offers.lacking, offers.vacancies), radial.layout
        for tie in chosen:
            if tie[:2] not in paths:
                paths[tie.start, tie.end] = offers.path(tie)
            if (path := paths[tie.start, tie.end]) is not None:
                tied = with_tie(whole, path[:-1], int(switching.points[tie.end]))
                if conflicts(tied) > conflicts(whole):
                    paths[tie.start, tie.end] = None
                else:
                    whole = tied
        verdict = job.judge.verdict(whole)
        found, best = (whole, verdict) if verdict.beats(best, {"separation"}) else (found, best)
        priced = verdict.priced
        assert priced.backup is not None
        starts = priced.layout.xy[priced.lines.starts[priced.backup.failed]] @ [1, 1j]
        failing = set(np.flatnonzero(np.isin(radial.layout.xy[switching.points] @ [1, 1j], starts)).tolist())
        struck = [_struck(tie, failing if paths[tie.start, tie.end] is not None else offers.lacking) for tie in chosen]
        if not any(struck) or job.settings.clock.lacks():
            break
    return found


def _struck(tie: _Tie, failing: set[int]) -> bool:
    """Take from a tie the failures that it did not make good, with all nearer the sink. Returns whether any."""
    before = sum(map(len, tie.sides))
    for side in tie.sides:
        del side[next((at for at, node in enumerate(side) if node in failing), len(side)) :]
    return sum(map(len, tie.sides)) < before


def _cover(ties: list[_Tie], lacking: set[int], vacancies: Floats) -> list[_Tie]:
    """Of the lines that any tie covers, with no more ties ending at a node than it has `vacancies`."""
    covering: dict[int, list[int]] = {}
    for number, tie in enumerate(ties):
        for node in lacking.intersection(tie.sides[0] + tie.sides[1]):
            covering.setdefault(node, []).append(number)
    if not (rows := list(dict.fromkeys(map(tuple, covering.values())))):
        return []
    entries = np.arange(len(rows)).repeat(list(map(len, rows))), np.concatenate(rows)
    matrix, costs = (
        csc_array((np.ones(len(entries[0])), entries), (len(rows), len(ties))),
        np.array([tie.cost for tie in ties]),
    )
    arrivals = csc_array(
        (np.ones(len(ties)), ([tie.end for tie in ties], range(len(ties)))), (len(vacancies), len(ties))
    )
    limits = [LinearConstraint(matrix, 1), LinearConstraint(arrivals, ub=vacancies)]
    options = {"node_limit": MOST_BRANCHINGS, "mip_rel_gap": 2e-3}
    answer = milp(
        costs / (costs.mean() or 1.0),
        integrality=1,
        bounds=Bounds(0, 1),
        constraints=limits,
        options=options,
    ).x
    taken = (
        np.flatnonzero(answer > 0.5)
        if answer is not None
        else np.unique([min(row, key=costs.__getitem__) for row in rows])
    )
    return [ties[number] for number in taken.tolist()]


class _Offers:
    """Ties, with what they are likely to cost and to restore by the ratings of the largest sizes."""

    def __init__(self, job: Job, radial: Priced) -> None:
        assert radial.backup is not None
        self._job, self._radial, study = job, radial, job.study
        data = radial.data.copy()
        data["size"][radial.to_build] = -1
        outages = Outages(replace(radial, data=data), study)
        switching = self.switching = outages.switching
        self.lacking = set(switching.links[radial.backup.failed].tolist())
        most, self._prices = outages.most, None
        if radial.sized is not None and outages.model is not None:
            ratings, sizes = 1.05 * outages.model.capacities(), radial.sized.sizes
            most = np.minimum(most, np.where(radial.to_build, ratings.max(), ratings[radial.sized.options]))
            self._prices = np.sort(ratings), np.minimum.accumulate(sizes.cost_per_km[ratings.argsort()][::-1])[::-1]
        self._most, self._km = switching.on_nodes(most, np.inf), switching.on_nodes(radial.ground.spans / 1000)
        self._flows = switching.loads.gathered(switching.parent).flows + gather(switching.parent, switching.present)
        self._xy, self._depths = radial.layout.xy[switching.points], descend(switching.parent)[1]
        self._streets = TrenchRouter(job, radial) if seeks_trenches(job) and study.options.separation is None else None

    @cached_property
    def vacancies(self) -> Floats:
        """How many more lines may end at each node."""
        radial, switching, study = self._radial, self.switching, self._job.study
        arriving = np.bincount(radial.hubs[radial.lines.ends], minlength=len(radial.next_node))[switching.points]
        room = np.where(switching.parent < 0, np.inf, self._job.problem.max_branches - arriving)
        if (capacities := study.capacities) is not None and radial.usage is not None:
            spare = (capacities.max_feeders - radial.usage.feeders)[sinks_reached(radial, study, capacities)]
            room = np.where(switching.parent < 0, spare[switching.points], room)
        return np.asarray(room.clip(0))

    def _per_km(self, flows: Floats) -> Floats:
        if self._prices is None:
            return self._job.study.cost.per_km(flows)
        return np.asarray(self._prices[1][self._prices[0].searchsorted(flows).clip(max=len(self._prices[0]) - 1)])

    def _ends(self) -> Ints:
        """The nodes at which a tie may end."""
        radial, switching, study = self._radial, self.switching, self._job.study
        points, is_root = switching.points, switching.parent < 0
        allowed = (radial.hubs[points] == points) & ~np.isin(points, radial.lines.starts[radial.ties[0]])
        if study.options.branches_at_sites:
            allowed &= is_root | np.isin(points, radial.hubs[: radial.layout.terminals])
        if study.capacities is not None and study.capacities.has_candidates:
            allowed &= ~is_root | (child_counts(switching.parent) > 0)
        return np.flatnonzero(allowed)

    def ties(self) -> Iterator[_Tie]:
        """From each node to the nearest of those that lie beyond ever more of its own lines, and to other feeders."""
        parent, ends, nodes = self.switching.parent, self._ends(), np.arange(len(self._xy))
        is_lacking = np.isin(nodes, list(self.lacking))
        below = gather(parent, is_lacking) - is_lacking
        starts = ends[(descend(parent, is_lacking.astype(np.float64))[1] > 0)[ends]]
        hubs = np.flatnonzero(self._radial.hubs[self.switching.points] == self.switching.points)
        leaders = leaders_of(self._xy[hubs])  # an open point meets whatever is at its place, so that must be one node
        starts = np.setdiff1d(
            starts, hubs[(np.bincount(leaders)[leaders] > 1) & (hubs >= len(self.switching.terminals))]
        )
        if len(starts) > ALL_NODES:
            is_tip = is_lacking & (below == 0)
            starts = starts[(is_tip | (child_counts(parent) != 1) & (is_lacking | (below == 0)))[starts]]
        feeders, seen = descend(np.where(parent[parent] < 0, -1, parent))[0], set[frozenset[int]]()
        for start in starts.tolist():
            routing = self._job.engine.routing if self._streets is None else self._streets
            spans = routing.spans_from(self._xy[start], self._xy[ends])
            order = np.argsort(spans, kind="stable")[: np.count_nonzero(np.isfinite(spans))]
            way = self.switching.way(start)
            meets = descend(np.where(np.isin(nodes, way), -1, parent))[0][ends[order]]
            depths = self._depths[meets]
            is_further = depths < np.r_[self._depths[start], np.minimum.accumulate(depths)[:-1]].clip(
                max=self._depths[start]
            )
            others = np.flatnonzero(depths == 0)
            others = np.sort(others[np.unique(feeders[ends[order[others]]], return_index=True)[1]])
            sinks = others[parent[ends[order[others]]] < 0][:2]
            for at in order[np.unique(np.r_[np.flatnonzero(is_further), others[:OTHER_FEEDERS], sinks])].tolist():
                if (pair := frozenset((start, int(ends[at])))) not in seen and spans[at] > 0:
                    seen.add(pair)
                    yield from self._tie(start, int(ends[at]), float(spans[at]))

    def _tie(self, start: int, end: int, span: float) -> Iterator[_Tie]:
        ways = [np.array(way, np.int64) for way in self.switching.ways(start, end)]
        sides, cost, most = [], 0.0, 0.0
        for own, other in (ways, ways[::-1]):
            flows, lost = self._flows[own], self._flows[own]
            room = min((self._most - self._flows)[other].min(initial=np.inf), self._job.problem.max_flow)
            turned = np.r_[np.inf, np.minimum.accumulate(self._most[own] + flows)[:-1]][: len(own)]
            reach = int(np.argmin(np.r_[lost <= np.minimum(room, turned) * (1 + 1e-9), False]))
            sides.append(own[:reach].tolist())
            if needed := [node for node in sides[-1] if node in self.lacking]:
                moved, passed = self._flows[needed[-1]], np.r_[own[:reach], other]
                after = np.r_[moved - flows[:reach], moved + self._flows[other]]
                added = (self._per_km(after.clip(0)) - self._per_km(self._flows[passed])).clip(0) @ self._km[passed]
                cost, most = cost + added, max(most, moved)
        if self.lacking.intersection(sides[0] + sides[1]):
            cost += span / 1000 * self._per_km(np.array([most]))[0] + self._job.problem.per_line
            cost += (self._job.study.options.per_feeder or 0.0) * (self.switching.parent[end] < 0)
            if not self.vacancies[start] and start >= len(self.switching.terminals):
                return  # either end of a tie may be the open one
            if self.vacancies[end]:
                yield _Tie(start, end, cost, (sides[0], sides[1]))
            elif self.switching.parent[end] >= 0 and end < len(self.switching.terminals):
                yield _Tie(end, start, cost, (sides[1], sides[0]))

    def path(self, tie: _Tie) -> Floats | None:
        ends, flow = self._xy[[tie.start, tie.end]], float(self._flows[(tie.sides[0] or [tie.start])[-1]])
        if self._streets is not None:
            return self._streets.route(ends)
        path = self._job.engine.routing.route(ends, flow)
        return None if path is None else clear_way(self._job, self._radial, path)
