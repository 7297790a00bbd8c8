"""Designing rings, from the problem to a layout with its normally open lines."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from ...model.arrays import Bools, Floats, Ints
from ...model.clock import Clock
from ...model.layout import Layout
from ...model.layouts import with_tie
from ...model.settings import Settings
from ..jit.threads import in_parallel
from ..links.candidates import Candidates
from ..links.router import Router
from ..links.untangling import untangled
from .annealing import anneal
from .costs import open_link
from .state import OUTAGE, Rings, RingTask, make_rings
from .task import Distances, RingNeeds, ring_task

WORKERS, BATCHES = 2, 40
WORK_FOR_EACH_SITE, MOST_WORK = 5e6, 1.5e9  # of one worker
HOTTEST, MILD, COOL, COLDEST = (1.5, 10.0), 0.15, 0.04, 0.015  # temperatures, in usual links
HEAT_FOR_EACH_SITE = 0.25  # on a ring, within the range above: long rings freeze early in how they share the sites
# Fresh starts, and the share of the work for each. Limits of physics make more packings of the rings hard to leave.
ONE_START, STARTS, SIZED_STARTS, MOST_FOR_STARTS = (1, 0.55), (3, 0.18), (10, 0.12), 300
TRIAL = 0.04  # of the work, in which a standby line has to show its worth
HUBS = 3  # terminals that are tried as its end
WORTH_A_STANDBY = 0.2  # of the rings' spans: the part that their ways back must have


class RingSearch:
    """Holds the best design so far."""

    def __init__(
        self, router: Router, needs: RingNeeds, is_open: Bools | None, settings: Settings, hubs: Bools
    ) -> None:
        """`is_open` are the accounts that may be used, and `hubs` the terminals at which a standby line may end."""
        self._distances, self._needs, self._settings = Distances(router, is_open), needs, settings
        self._random, count = np.random.default_rng(abs(settings.seed)), len(router.problem.xy)
        self._work = settings.level.link_work * min(WORK_FOR_EACH_SITE * count * min(count / 40, 1.0), MOST_WORK)
        plain, problem = ring_task(self._distances, needs), router.problem
        most = min(problem.max_flow, needs.sizes[:, OUTAGE].max(initial=0.0) or np.inf)
        heats = float(np.clip(HEAT_FOR_EACH_SITE * count / max(problem.flows.sum() / most, 1.0), *HOTTEST)), COOL
        trials = {-1: self._annealed(plain, None, TRIAL, heats, 0.1)}
        for hub in self._hubs(trials[-1], hubs):
            trials[hub] = self._annealed(ring_task(self._distances, needs, hub), None, TRIAL, heats, 0.05)
        self._hub = min(trials, key=lambda hub: self._cost(trials[hub], hub))
        self._task, found = ring_task(self._distances, needs, self._hub), [trials[self._hub]]
        starts, share = ONE_START if count > MOST_FOR_STARTS else SIZED_STARTS if len(needs.sizes) else STARTS
        for number in range(starts):
            progress = partial(self._report, number, starts)
            found.append(self._annealed(self._task, None, share, heats, 1 / (starts - number + 0.4), progress))
        self._best = self._annealed(self._task, min(found, key=_least), 0.1, (MILD, COLDEST), 0.4)

    def _report(self, number: int, starts: int, done: float) -> None:
        self._settings.progress("choosing rings", (number + done) / starts)

    def tighten(self, by: float) -> None:
        """Go on with the limits of physics tighter than at first by this factor."""
        self._task = ring_task(self._distances, self._needs.strained(by), self._hub)
        self._best = self._annealed(self._task, self._best, 0.15, (3 * MILD, COLDEST), 0.3)

    def _cost(self, design: Rings, hub: int) -> float:
        distances, rules = self._distances, ring_task(self._distances, self._needs).rules[0]
        standby = rules["rate"] * distances.spans[hub, len(distances.near) :].min() + rules["per_line"]
        if (accounts := distances.router.problem.accounts) is not None:
            standby += accounts["per_feeder"].max()
        return float(design.tally["best"][0] + standby * (hub >= 0))

    def _hubs(self, design: Rings, allowed: Bools) -> list[int]:
        """The terminals that are nearest to all the rings, where those have long ways back."""
        spans, count, nodes = self._distances.spans, len(design.nodes), design.nodes
        rings = np.flatnonzero((design.rings["size"] > 0) & (design.rings["feeders"] > 1))
        homes, rate = spans[:, count:].min(axis=1), ring_task(self._distances, self._needs).rules["rate"][0]
        ways_back = np.maximum(homes[design.rings["first"][rings]], homes[design.rings["last"][rings]]).sum()
        if len(rings) < 2 or count < 4 or rate * ways_back < WORTH_A_STANDBY * design.rings["cost"][rings].sum():
            return []
        to_rings = sum(spans[:, :count][:, nodes["ring"] == ring].min(axis=1) for ring in rings.tolist())
        flows = self._distances.router.problem.flows
        scores = (to_rings + homes) * (1 + flows * len(rings) / (flows.sum() or 1.0))
        return [hub for hub in np.argsort(scores, kind="stable").tolist() if allowed[hub]][:HUBS]

    def _annealed(
        self,
        task: RingTask,
        start: Rings | None,
        share: float,
        heats: tuple[float, float],
        time: float,
        report: Callable[[float], None] = lambda _: None,
    ) -> Rings:
        temperatures = np.array(heats) * task.rules["rate"][0] * self._distances.usual_span()
        clock = self._settings.clock.share(time)
        return min(annealed(task, start, share * self._work, temperatures, self._random, clock, report), key=_least)

    def layouts(self) -> list[Layout]:
        """The best design, and the same with more care for its routes where that changes any."""
        router, (ends, ties) = self._distances.router, self._ends()
        links, every = Candidates(router, np.unique(self._distances.gate)), np.concatenate([ends, ties])
        every = every[every[:, 1] >= 0]
        plain = links.add(np.sort(every, axis=1), router.routes(np.sort(every, axis=1))) if len(every) else every[:, 0]
        choices = [plain]
        if len(every) and (plain >= 0).all():
            flows = np.full(len(every), min(router.problem.max_flow, router.problem.flows.sum()) / 2)
            if (
                routed := router.polished([links.paths[link] for link in plain.tolist()], flows, 0 * flows)
            ) is not None:
                better = links.add(links.ends[plain], routed)
                choices.append(np.where(better >= 0, better, plain))
        return [
            _layout(links, ends, ties, untangled(links, chosen, self._settings.clock, has_rings=True))
            for chosen in choices
            if (chosen >= 0).all()
        ]

    def _ends(self) -> tuple[Ints, Ints]:
        """Each terminal with the site to which it leads, or -1; and the ends of the ties, the open one first."""
        design, task, gates, count = self._best, self._task, self._distances.gate, len(self._distances.near)
        names = np.flatnonzero(np.arange(count) != self._hub)
        parents, ties = np.full(count, -1), []
        parents[names] = np.where(design.nodes["host"] >= 0, names[design.nodes["host"]], -1)
        for number in np.flatnonzero(design.rings["size"] > 0).tolist():
            opening, ring = open_link(task, design, number), design.rings[number]
            depot, sites = task.depots[ring["depot"]], names[design.order[: ring["size"]]].tolist()
            column = depot["out"] - len(names)
            back = self._hub if depot["is_standby"] else count + gates[sites[-1], column]
            walk = [count + gates[sites[0], column], *sites, back]
            parents[walk[1 : opening + 1]], parents[walk[opening + 1 : -1]] = walk[:opening], walk[opening + 2 :]
            if ring["feeders"] > 1 or depot["is_standby"]:
                ties.append(walk[opening : opening + 2] if depot["is_standby"] else sorted(walk[opening : opening + 2]))
        if self._hub >= 0:
            parents[self._hub] = count + gates[self._hub, task.depots["out"][-1] - len(names)]
        return np.column_stack([np.arange(count), parents]), np.reshape(ties, (-1, 2)).astype(np.int64)


def annealed(
    task: RingTask,
    start: Rings | None,
    work: float,
    heats: Floats,
    random: np.random.Generator,
    clock: Clock,
    report: Callable[[float], None],
) -> list[Rings]:
    """Each worker's best design. `heats` are the first and the last temperature."""
    designs = [_resumed(task, start, seed) for seed in random.integers(1, 2**62, WORKERS).tolist()]
    done = 0.0
    for number in range(1, BATCHES + 1):
        temperature = float(heats[0] * (heats[1] / heats[0]) ** done)
        list(in_parallel(partial(anneal, task, work=int(work / BATCHES), temperature=temperature), designs))
        if clock.lacks():
            break
        done = max(number / BATCHES, clock.spent / (clock.spent + clock.left))  # short of time, it cools faster
        report(done)
    for design in designs:
        design.nodes[:], design.rings[:] = design.best_nodes, design.best_rings
    return designs


def _least(design: Rings) -> float:
    return float(design.tally["best"][0])


def _resumed(task: RingTask, start: Rings | None, seed: int) -> Rings:
    design = make_rings(task, seed)
    if start is not None:
        design.nodes[:], design.rings[:], design.rings["cost"] = start.nodes, start.rings, 0.0
        design.tally["rings"] = start.tally["rings"]
        left_out = task.sites["value"][start.nodes["is_out"] > 0]
        design.tally["cost"] = left_out.clip(max=1e3 * task.rules["penalty"][0]).sum()
        # Against nothing, so that all its crossings are counted.
        design.nodes["is_changed"], design.tally["changed"], design.changed[:] = (
            1,
            len(task.sites),
            range(len(design.changed)),
        )
    return design


def _layout(links: Candidates, ends: Ints, ties: Ints, numbers: Ints) -> Layout:
    """`numbers` are the links of the terminals that have one, and then of the ties."""
    chosen, count = np.full(links.count, -1), links.count
    chosen[ends[:, 1] >= 0] = numbers[: len(numbers) - len(ties)]
    gates = np.unique(np.r_[ends[:, 1], ties[:, 1]])
    gates = gates[gates >= count]
    layout = links.layout(chosen, gates)
    for (start, end), link in zip(ties.tolist(), numbers[len(numbers) - len(ties) :].tolist(), strict=True):
        path: Floats = links.path_from(start, link)
        layout = with_tie(layout, path[:-1], end if end < count else count + int(np.searchsorted(gates, end)))
    return layout
