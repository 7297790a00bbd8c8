"""Turning a polished design into long straights, where bends are priced or limited. Its topology stays."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Bools, Floats, Ints
from ...model.bends import Bends
from ...model.clock import Clock
from ...model.forest import descend, gather, only, renamed, step_lengths
from ...model.layout import ROOT, Layout
from ...model.problem import Problem
from ...model.settings import Settings
from ..terrain.ground import Ground
from .grouping import as_complex
from .headings import route_within_limits
from .polishing import Polisher
from .routes import spans_between
from .transects import Transects, own_places, places_round, trellis_of
from .trellis import STEP, Trellis, forward_pass, trace_back

RESCUES = 60  # further rounds, for the lines that still break a limit
BASELINE_ROUNDS = 4
WORK = 2500  # points: a design with fewer gets more rounds, up to `MOST_TIMES` as many
MOST_TIMES = 3
# In turn: the transects added across each step, how many transects a step may go ahead, and the reach of the places.
SCHEDULE = ((1, 4, 0.5), (0, 2, 0.15), (2, 5, 0.25), (0, 2, 0.05))
SUBSET_WINDOW = 24
SUBSET_STEPS = (0.25, 1.0)  # shares of the price of a bend, so that no early choice is made at the full price


def place_bends(
    ground: Ground, problem: Problem, layout: Layout, settings: Settings, is_baseline: bool = False
) -> Layout:
    """A design whose bends pay for themselves and, if that can be found, keep their limits.

    No path grows beyond its limit on length. A baseline keeps its junctions, and gets less care.
    """
    if problem.bends == Bends() or not (layout.parent >= 0).any():
        return layout
    bender, rules = _Bender(ground, problem, layout, settings.seed), problem.bends
    for share in SUBSET_STEPS:
        eased = Bends(share * rules.per_bend, share * rules.per_degree)
        bender.choose(own_places(bender.layout), SUBSET_WINDOW, rules if share == 1 else eased)
    rounds = settings.level.bend_rounds * min(max(round((WORK / len(bender.layout.xy)) ** 0.5 / 2), 1), MOST_TIMES)
    rounds = BASELINE_ROUNDS if is_baseline else rounds
    for number in range(rounds):
        if settings.clock.lacks():
            break
        settings.progress("placing bends", number / rounds)
        added, window, reach = SCHEDULE[number % len(SCHEDULE)]
        reach *= 1 - 0.9 * max(3 * number / rounds - 2, 0)
        bender.improve(added, window, reach, moves_junctions=not is_baseline)
        for _ in range(RESCUES // (4 if is_baseline else 1) if number in (0, rounds // 2) else 0):
            if not bender.rescue() or settings.clock.lacks():
                break
        if number == 0 and not is_baseline:
            bender.reroute_broken(settings.clock)
    return bender.layout


class _Bender(Polisher):
    """Its layout has the nodes first, always in the same order, and then the bends."""

    def __init__(self, ground: Ground, problem: Problem, layout: Layout, seed: int) -> None:
        super().__init__(ground, np.zeros((0, 2)), problem, layout)
        self.tauten()
        xy, parent, count = self.layout.xy, self.layout.parent, layout.terminals
        is_node = (self._branches() != 1) | (np.arange(len(xy)) < count) | (parent < 0) | self._is_frozen()
        order = np.argsort(~is_node, kind="stable")
        self.layout = Layout(xy[order], renamed(parent[order], np.argsort(order)), count)
        self._nodes, self._rng = int(is_node.sum()), np.random.default_rng(seed)
        loads, parent = self._loads()[0], self.layout.parent
        self._starts = loads.order[(loads.order < self._nodes) & (parent[loads.order] >= 0)]
        self._rates, self._limits = loads.rates[self._starts], loads.limits[: self._nodes]
        self._next = renamed(parent, descend(np.where(np.arange(len(xy)) < self._nodes, -1, parent))[0])[: self._nodes]
        self._on_length = np.zeros(len(self._starts))  # a price on length, for a line that a limit on length holds
        self._stubs = self._stub_headings()
        linked = np.flatnonzero(parent >= 0)
        spans = spans_between(ground, self.layout.xy[linked], self.layout.xy[parent[linked]])
        cost = spans[np.isfinite(spans)].sum() * self._rates[:, :2].sum(axis=1).max()
        cost += ground.marks["lump"][np.isfinite(ground.marks["lump"])].max(initial=0.0) * len(self._starts)
        self._fine = 1e3 * float(cost + len(xy) * (problem.bends.per_bend + 90 * problem.bends.per_degree))

    def improve(self, added: int, window: int, reach: float, moves_junctions: bool) -> None:
        count = len(self.layout.xy)
        moves = np.arange(count) >= self._nodes
        reaches, transects = reach * 2 ** self._rng.uniform(-1.5, 1, count), added * self._is_free()
        if moves_junctions:
            is_junction = (np.arange(count) >= self.layout.terminals) & (self.layout.parent >= 0) & ~moves
            is_junction &= ~self._is_frozen()
            is_junction[: self._nodes] &= self._slack(self.layout) > 0.5 * self._lengths(self.layout).mean() * reach
            before = self.layout
            self.choose(places_round(before, moves | is_junction, transects, reaches, self._rng), window)
            if self.layout is not before:
                return
        self.choose(places_round(self.layout, moves, transects, reaches, self._rng), window)

    def rescue(self) -> bool:
        """Look far and wide round the bends that break a limit. Returns whether there were any."""
        layout, broken = self.layout, self._broken()
        if not broken.any():
            return False
        linked = np.flatnonzero(layout.parent >= 0)
        for _ in range(2):
            touched = linked[broken[linked] | broken[layout.parent[linked]]]
            broken[touched] = broken[layout.parent[touched]] = True
        added = np.where(broken & broken[layout.parent] & self._is_free(), self._rng.integers(1, 6), 0)
        reach = 2 ** self._rng.uniform(-4, 1) * 2 ** self._rng.uniform(-1, 1, len(broken))
        moves = broken & (np.arange(len(broken)) >= self._nodes)
        self.choose(places_round(layout, moves, added, reach, self._rng), 3 * int(added.max()) + 3)
        return True

    def reroute_broken(self, clock: Clock) -> None:
        """Route anew each line that still breaks a limit on bends."""
        broken, xy, parent, nodes = self._broken(), self.layout.xy, self.layout.parent.copy(), self._nodes
        for line, start in enumerate(self._starts.tolist() if broken.any() else []):
            points = [start, int(parent[start])]
            while points[-1] >= nodes:
                points.append(int(parent[points[-1]]))
            if not broken[points].any() or not self._is_free()[start] or clock.lacks():
                continue
            headings = self._stubs[0][line], self._stubs[1][line]
            route = route_within_limits(self.ground, self.problem.bends, self._rates[line], xy[points], headings)
            if route is not None:
                parent[start], *onward = [*range(len(xy), len(xy) + len(route) - 2), points[-1]]
                xy, parent = np.concatenate([xy, route[1:-1]]), np.r_[parent, np.array(onward, np.int64)]
        self.layout = only(Layout(xy, parent, self.layout.terminals), gather(parent, np.arange(len(xy)) < nodes) > 0)

    def choose(self, transects: Transects, window: int, rules: Bends | None = None) -> None:
        """Take the cheapest design among these places, as far as the limits on length allow."""
        points, stops, lines = trellis_of(transects, np.ones(self._nodes, bool), self._starts, window)
        lines["span"], lines["length"], lines["lump"] = self._rates.T
        lines["length"] += self._on_length
        lines["enters"], lines["leaves"] = self._stubs
        places = transects.places[~np.isnan(transects.places)].view(np.float64).reshape(-1, 2)
        trellis, parent = Trellis(places, stops, lines, self._fine), transects.layout.parent
        steps = np.empty((stops["high"] - stops["low"]).sum(), STEP)
        typed = Bends(*map(float, rules or self.problem.bends))
        best, chosen = forward_pass(self.ground, trellis, typed, steps, np.zeros(len(places))), parent[points] < 0
        trace_back(trellis, steps, best, chosen)
        xy, kept = transects.layout.xy.copy(), np.zeros(len(parent), bool)
        xy[points[chosen]], kept[points[chosen]] = places[chosen], True
        found = _without(Layout(xy, parent, transects.layout.terminals), ~kept)
        if (self._slack(found) >= np.minimum(self._slack(self.layout), 0.0) - 1e-9).all():
            self.layout = found
            self._on_length *= 0.8
        elif (xy[: self._nodes] == self.layout.xy[: self._nodes]).all():
            self.layout = self._within_limits(found)

    def _within_limits(self, found: Layout) -> Layout:
        """The lines of a design with the same nodes, but today's where a path would grow too long."""
        now, nodes = self.layout, self._nodes
        slack, grown = self._slack(now).clip(0), self._lengths(found) - self._lengths(now)
        spent, refused = np.zeros(nodes), np.zeros(nodes, bool)
        for node in self._starts[::-1].tolist():
            refused[node] = spent[self._next[node]] + grown[node] > slack[node]
            spent[node] = spent[self._next[node]] + (0.0 if refused[node] else grown[node])
        held, least = refused[self._starts], 0.1 * self._rates[:, :2].sum(axis=1)
        self._on_length = np.where(held, np.maximum(2 * self._on_length, least), 0.8 * self._on_length)
        later = np.where(found.parent >= nodes, found.parent + len(now.xy) - nodes, found.parent)
        parent = np.r_[np.where(refused, now.parent[:nodes], later[:nodes]), now.parent[nodes:], later[nodes:]]
        both = Layout(np.concatenate([now.xy, found.xy[nodes:]]), parent, now.terminals)
        return only(both, gather(parent, np.arange(len(parent)) < nodes) > 0)

    def _is_free(self) -> Bools:
        return np.isin(np.arange(len(self.layout.xy)), self._free_steps())

    def _lengths(self, layout: Layout) -> Floats:
        """Of the line from each node."""
        steps, parent = step_lengths(layout.xy, layout.parent), layout.parent
        onward = descend(np.where(np.arange(len(parent)) < self._nodes, -1, parent), steps)[1]
        return np.asarray((steps + np.where(parent >= 0, onward[parent], 0.0))[: self._nodes])

    def _slack(self, layout: Layout) -> Floats:
        """By how much the way on from each node may grow."""
        slack, count = np.full(self._nodes, np.inf), layout.terminals
        if np.isfinite(self._limits[:count]).any():
            roots, depths = descend(self._next, self._lengths(layout))
            ends_at_sink = self._next[roots] == ROOT
            slack[:count] = (self._limits + np.where(ends_at_sink, self._limits[roots], 0.0) - depths)[:count]
            for node in self._starts.tolist():
                slack[self._next[node]] = min(slack[self._next[node]], slack[node])
        return slack

    def _stub_headings(self) -> tuple[Floats, Floats]:
        """For each line that goes on along a stub, the heading with which it comes out of it, and goes into it."""
        places, arrivals = as_complex(self.layout.xy), self._branches()
        inward = {complex(x, y): complex(u - x, v - y) for x, y, u, v in self.problem.stubs.tolist()}
        stubs = np.array([inward.get(place, np.nan) for place in places[: self._nodes].tolist()], complex)
        ends = self._next[self._starts]
        enters = np.where(arrivals[self._starts] == 0, np.angle(-stubs[self._starts], deg=True), np.nan)
        is_alone = (self._next[ends] == ROOT) & (arrivals[ends] == 1)
        return enters, np.where(is_alone, np.angle(stubs[ends], deg=True), np.nan)

    def _broken(self) -> Bools:
        """The points at which a line turns too much, or from which it runs too short a way to the next turn."""
        rules, parent, places = self.problem.bends, self.layout.parent, as_complex(self.layout.xy)
        linked: Ints = np.flatnonzero(parent >= 0)
        ahead, arriving = places[parent] - places, np.full(len(parent), np.nan, complex)
        arriving[parent[linked]] = ahead[linked]
        arriving[: self._nodes], ahead[parent < 0] = np.nan, np.nan
        arriving[self._starts] = np.exp(1j * np.radians(self._stubs[0]))
        for line in np.flatnonzero(~np.isnan(self._stubs[1])).tolist():
            end = self._next[self._starts[line]]
            arriving[end], ahead[end] = ahead[parent == end][0], np.exp(1j * np.radians(self._stubs[1][line]))
        angles = np.abs(np.angle(ahead * arriving.conj(), deg=True))
        turns = ~np.isnan(angles)
        is_short = turns & turns[parent] & (parent >= 0) & (np.abs(ahead) < rules.min_straight)
        return np.asarray((angles > rules.max_bend) | is_short)


def _without(layout: Layout, gone: Bools) -> Layout:
    """A design whose lines go straight past some of their points."""
    parent = renamed(layout.parent, descend(np.where(gone, layout.parent, -1))[0])
    return only(Layout(layout.xy, parent, layout.terminals), ~gone)
