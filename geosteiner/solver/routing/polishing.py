"""Freeing a design's lines and junctions from the graph. Its topology stays, and no limit is broken."""

from __future__ import annotations

import time

import numpy as np
from scipy.spatial import KDTree

from ...model.arrays import Bools, Floats, Ints
from ...model.layout import ROOT, UNCONNECTED, Layout
from ...model.prices import SIZED
from ...model.problem import Problem
from ...model.settings import Settings
from ...model.tolerances import SAME_PLACE_M
from ..jit.threads import chunks, in_parallel
from ..plane.baselines import nearest_on_trunks
from ..terrain.ground import Ground
from .bends import boundaries_crossed, tauten
from .candidates import BEND, FIXED, JUNCTION, along_slopes, candidates
from .choosing import Choices, Demands, choose, measure_choices
from .grouping import as_complex
from .lattice import cell_size_m
from .rates import order_and_rates, usual_multiplier
from .routes import divided, with_bends
from .zigzags import unzigzag

NOTHING = (1e-9, 1.0)  # what a bend must save to stay: a share of its steps, or metres of them
CELLS_BETWEEN_BENDS = 2.2  # while they move from corner to corner
CELLS_ON_SLOPES = 1.0  # of the elevation model, between bends
MOST_POINTS = 60_000
LONGEST_MOVE_S = 2e-4  # for each point; any more was spent on compiling
# Moves of these shares of the steps beside each point, and the gain in cost below which a round is the last.
COARSE, FINE, SETTLED = (0.35, 0.18, 0.08, 0.03), (0.05, 0.02, 0.008, 0.003, 0.001, 0.0003), 1.5e-4
SLIDES, SLID = (0.3, 0.08, 0.02), 5e-4


class Polisher:
    """A design while it is polished. Points at `frozen` places stay, and so do the steps between two of them."""

    def __init__(
        self, ground: Ground, corners: Floats, problem: Problem, layout: Layout, frozen: Floats | None = None
    ) -> None:
        if problem.locked is not None:
            layout, routes = problem.with_routes(layout), [problem.locked.bends, problem.xy[problem.locked.members]]
            frozen = np.concatenate(routes if frozen is None else [*routes, frozen])
        self.ground, self.problem, self.layout = ground, problem, Layout(layout.xy, layout.parent, layout.terminals)
        self._corners = np.ascontiguousarray(corners[np.argsort(corners[:, 0], kind="stable")])
        self._frozen = np.unique(as_complex(np.zeros((0, 2)) if frozen is None else frozen))
        self._length_prices, self._passes, self.cost = np.zeros(layout.terminals), 0, np.inf
        self.moves_junctions = not problem.counts_lines
        self._move_s = 0.0  # that the last move took
        self._usual = usual_multiplier(ground, layout) if problem.prices.kind == SIZED else 1.0

    def polish(self, settings: Settings) -> Layout:
        rounds, has_cells = settings.level.polishing_rounds, len(self.ground.cells) > 0
        self.tauten()
        for phase, work in enumerate([self.move_to_corners, self.refract][not has_cells :]):
            for number in range(rounds):
                if settings.clock.lacks(self._move_s * (len(COARSE) if work == self.refract else 1)):
                    break
                settings.progress("freeing lines", (phase + number / rounds) / (1 + has_cells))
                if work(number) < SETTLED * (1.0 if has_cells else 0.1):
                    break
        if len(self.ground.heights):
            self._slide(2 * rounds, settings)
        self.tauten((1e-3, 0.01 * cell_size_m(self.ground)) if has_cells else (1e-7, 1.0))
        for scale in FINE:
            if not settings.clock.lacks(self._move_s):
                self.move(scale)
        self.tauten((1e-7, 1.0))
        return self.layout

    def move_to_corners(self, number: int = 0) -> float:
        """Try lines by the corners of the cells near them. Returns the share of the cost that is gained."""
        stride = 2 if number % 3 == 1 else 1
        self._divide(CELLS_BETWEEN_BENDS * stride * cell_size_m(self.ground))
        gain = self.move(0.5, stride)
        self.tauten()
        return gain * stride**4

    def refract(self, number: int = 0) -> float:
        """Let lines bend at each boundary, and junctions leave the terminals. Returns the share that is gained."""
        self._vacate()
        if len(self.ground.heights) and number % 2:  # the surface also bends between its folds
            self._divide(CELLS_ON_SLOPES * float(self.ground.relief["cell_m"]))
        steps = self._free_steps()
        starts, ends = self.layout.xy[steps], self.layout.xy[self.layout.parent[steps]]
        step, share = boundaries_crossed(self.ground, starts, ends, 4 * MOST_POINTS)
        order = np.lexsort((share, step))
        step, share, lengths = step[order], share[order], np.hypot(*(ends - starts).T)[step[order]]
        apart = (np.diff(step, prepend=-1) != 0) | (np.diff(share, prepend=0.0) * lengths > SAME_PLACE_M)
        kept = apart & (np.minimum(share, 1 - share) * lengths > SAME_PLACE_M)
        step, share = step[kept], share[kept, None]
        self.layout = with_bends(self.layout, steps[step], starts[step] + share * (ends - starts)[step])
        gain = sum(self.move(scale * 0.8 ** (number % 3)) for scale in COARSE)
        self.tauten()
        return gain

    def _slide(self, rounds: int, settings: Settings) -> None:
        """Let whole lines slide over slopes, which a lattice's few headings have led astray."""
        cell_m = float(self.ground.relief["cell_m"])
        for _ in range(rounds):
            if settings.clock.lacks(self._move_s):
                break
            gain = sum(self.move(scale, across_m=0.0) for scale in SLIDES)
            self._divide(2 * CELLS_ON_SLOPES * cell_m)
            gain += sum(self.move(0.0, across_m=2 * scale * cell_m) for scale in SLIDES)
            self.tauten()
            if gain < SLID:
                break
        for scale in FINE * 2:  # up to any limit on slope
            if not settings.clock.lacks(self._move_s):
                self.move(scale, across_m=0.0)

    def move(self, scale: float, stride: int = 0, across_m: float | None = None) -> float:
        """Move all points at once, each by `scale` of the steps beside it or else to corners `stride` cells apart.

        On slopes bends may move up to `across_m` across their lines instead, or if that is 0, along their steps.
        """
        began = time.monotonic()
        layout, kinds, (loads, on_trunk) = self.layout, self._kinds(), self._loads()
        xy, parent, linked = layout.xy, layout.parent, np.flatnonzero(layout.parent >= 0)
        kinds[on_trunk] = JUNCTION if self.moves_junctions else FIXED
        lengths, ends = np.hypot(*(xy[linked] - xy[parent[linked]]).T), np.r_[linked, parent[linked]]
        beside = np.bincount(ends, np.tile(lengths, 2), len(xy)) / np.bincount(ends, minlength=len(xy)).clip(1)
        self._passes += 1
        # Reaches differ by powers of two, so that neighbours can often move as one.
        reach = scale * 2.0 ** np.round(np.log2(beside + 1e-3))
        if across_m is None:
            places, counts = candidates(self.ground, xy, parent, kinds, reach, stride, 0.6 * self._passes)
        else:
            places, counts = along_slopes(xy, parent, kinds, reach + across_m, across_m > 0)
        for root in on_trunk:
            places[root, 1 : counts[root]] = nearest_on_trunks(self.problem.trunks, places[root, 1 : counts[root]])[1]
        first = np.r_[0, np.cumsum(np.where(parent >= 0, counts * counts[parent], 0))]
        choices = Choices(
            places, counts, first, np.empty(first[-1]), np.empty(first[-1] * bool(len(self.ground.marks)))
        )
        parts = chunks(len(xy), max(len(xy) * 40_000 // (first[-1] + 1), 1))
        list(in_parallel(lambda part: measure_choices(self.ground, choices, parent, part.start, part.stop), parts))
        picks, before, self.cost = choose(choices, loads, self._length_prices)
        self.layout = Layout(places[np.arange(len(xy)), picks], parent, layout.terminals)
        self._move_s = min(time.monotonic() - began, LONGEST_MOVE_S * len(xy))
        return float((before - self.cost) / max(abs(before), 1e-300))

    def tauten(self, worth: tuple[float, float] = NOTHING) -> None:
        self._merge_met()
        for _ in range(6):
            layout, count = self.layout, len(self.layout.xy)
            room = count + min(len(self._corners), count + 4096)
            xy, parent, is_bend = np.zeros((room, 2)), np.full(room, UNCONNECTED), np.zeros(room, bool)
            xy[:count], parent[:count], is_bend[:count] = layout.xy, layout.parent, self._kinds() == BEND
            rates = order_and_rates(self.problem, layout, self._usual)[1]
            used = tauten(self.ground, xy, parent, is_bend, rates / rates[:, :1], self._corners, worth)
            if len(self.ground.heights):
                unzigzag(self.ground, xy, parent, is_bend, rates / rates[:, :1])
            self._keep(xy, parent)
            if worth != NOTHING or (used == count and len(self.layout.xy) > 0.98 * count):
                break

    def _divide(self, spacing_m: float) -> None:
        steps = self._free_steps()
        total_m = np.hypot(*(self.layout.xy[steps] - self.layout.xy[self.layout.parent[steps]]).T).sum()
        self.layout = divided(self.layout, max(spacing_m, total_m / MOST_POINTS), steps)[0]

    def _keep(self, xy: Floats, parent: Ints) -> None:
        kept = parent != UNCONNECTED
        parent = np.where(parent >= 0, (np.cumsum(kept) - 1)[parent], parent)[kept]
        self.layout = Layout(xy[kept], parent, self.layout.terminals)

    def _merge_met(self) -> None:
        """Make one point of those that follow each other at one place."""
        xy, parent, count = self.layout.xy, self.layout.parent.copy(), self.layout.terminals
        points = np.arange(len(xy))
        has_met = (parent >= 0) & (xy == xy[parent]).all(axis=1)
        last = np.where(has_met, parent, points)
        while (last != last[last]).any():
            last = last[last]
        # A terminal takes over from the others, unless the place is a sink.
        heirs = np.flatnonzero(has_met[:count] & (last[:count] >= count) & (parent[last[:count]] >= 0))
        heir_of = points.copy()
        heir_of[last[heirs]] = heirs
        kept = heir_of[last]
        onward = np.where(parent[last] >= 0, kept[parent[last]], ROOT)
        self._keep(xy, np.where(kept == points, onward, np.where(points < count, kept, UNCONNECTED)))

    def _vacate(self) -> None:
        """Put a junction on each terminal that a line passes through, so that it can move off."""
        xy, parent, count = self.layout.xy, self.layout.parent, self.layout.terminals
        passed = np.unique(parent[(parent >= 0) & (parent < count) & ~self._is_frozen()])
        stand_in = np.arange(len(xy))
        stand_in[passed] = len(xy) + np.arange(len(passed))
        parent = np.where(parent >= 0, stand_in[parent], parent)
        parent = np.concatenate([parent, parent[passed]])
        parent[passed] = stand_in[passed]
        self.layout = Layout(np.concatenate([xy, xy[passed]]), parent, count)

    def _is_frozen(self) -> Bools:
        places = as_complex(self.layout.xy)
        if not len(self._frozen):
            return np.zeros(len(places), bool)
        return np.asarray(self._frozen[self._frozen.searchsorted(places).clip(0, len(self._frozen) - 1)] == places)

    def _free_steps(self) -> Ints:
        parent, is_frozen = self.layout.parent, self._is_frozen()
        return np.flatnonzero((parent >= 0) & ~(is_frozen & is_frozen[parent]))

    def _branches(self) -> Ints:
        parent = self.layout.parent
        return np.bincount(parent[parent >= 0], minlength=len(parent))

    def _kinds(self) -> Ints:
        kinds = np.where(self._branches() > 1, JUNCTION if self.moves_junctions else FIXED, BEND)
        kinds[: self.layout.terminals] = FIXED
        kinds[(self.layout.parent < 0) | self._is_frozen()] = FIXED
        return kinds

    def _loads(self) -> tuple[Demands, Ints]:
        """What the topology fixes, and the roots that may slide along a trunk."""
        problem, xy, parent, count = self.problem, self.layout.xy, self.layout.parent, self.layout.terminals
        is_site = (np.arange(len(xy)) < count) | (parent < 0)
        is_node = is_site | (self._branches() != 1)
        order, rates = order_and_rates(problem, self.layout, self._usual)
        saved = problem.per_line + problem.per_junction * ~(is_site & is_site[parent])
        prizes = np.where(is_node & is_node[parent], saved + SAME_PLACE_M * rates[:, 0], 0.0)
        limits, roots = np.r_[problem.limits, np.full(len(xy) - count, np.inf)], np.flatnonzero(parent == ROOT)
        limits[roots], on_trunk = 0.0, roots if len(problem.trunks) else roots[:0]
        if len(problem.sinks) and (len(problem.trunks) or problem.sink_leads is not None):
            away, sink = KDTree(problem.sinks).query(xy[roots])
            on_trunk = roots[away > 0]
            if problem.sink_leads is not None:
                limits[roots] = np.where(away > 0, 0.0, -problem.sink_leads[sink])
        return Demands(order, parent, rates, prizes, limits), on_trunk[~self._is_frozen()[on_trunk]]
