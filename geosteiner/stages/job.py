"""What a stage is, what it is given, and how a list of stages is run."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..model.arrays import Ints
from ..model.layout import UNCONNECTED, Layout
from ..model.problem import Problem
from ..model.settings import Settings
from ..model.study import Study
from ..spaces.bound import Bound
from ..spaces.space import Space
from .duals import DropPrices
from .engines import Engine, engine_for
from .judge import Judge, Verdict
from .yards import gather_outside_yards

ROUNDING = 1e-6  # of the objective: a stage's design stands unless it is dearer by more
WORTH_A_CHANGE = 0.003  # the share of the objective that a change to an earlier design must save


@dataclass(frozen=True, eq=False)
class Design:
    whole: Layout  # of all the study's terminals, with all the given lines: what the judge sees
    layout: Layout  # of the problem's terminals, as the last engine left it
    on_graph: Layout | None = None  # the same, in the form that the job's engine takes
    prices: DropPrices | None = None  # that suit it, under physics
    changed: Ints | None = None  # the terminals near which it differs from the job's start
    bound: Bound | None = None
    # For the summary:
    history: dict[str, Layout] = field(default_factory=dict)  # the whole layout after each stage
    baselines: dict[str, Layout] = field(default_factory=dict)  # whole layouts
    start_costs: tuple[float, ...] = ()
    replaced_by: str | None = None  # the baseline that was better than the search's own design


class Stage(NamedTuple):
    name: str  # in the summary; "" for one that records its own steps or none
    run: Callable[[Job, Design], Design]
    applies: Callable[[Job], bool]
    weight: float = 1.0  # by which the stages share a time limit
    settles: frozenset[str] = frozenset()  # the rules and kinds of cost by which no earlier design is judged
    is_final: bool = False  # whether its design is sized with full care before it is accepted


@dataclass(frozen=True)
class Job:
    """All that a stage may know besides its design."""

    judge: Judge
    problem: Problem  # as the engines see it, but for the prices on drop
    engine: Engine
    settings: Settings
    first_prices: DropPrices | None = None
    start: Layout | None = None  # an earlier design, to be changed only for a clear gain
    keep_topology: bool = False
    corridor_m: float = float("inf")  # how far a line may stray on each finer graph
    earlier: tuple[Stage, ...] = ()  # the stages before the present one
    unsettled: frozenset[str] = frozenset()

    @classmethod
    def of(cls, judge: Judge, problem: Problem, settings: Settings, start: Layout | None, keep_topology: bool) -> Job:
        prices = None if judge.study.physics is None else DropPrices(judge.study, judge.formulation, settings.seed)
        engine = engine_for(judge.space, _priced(problem, prices), settings, start, keep_topology)
        return cls(judge, problem, engine, settings, prices, start, keep_topology)

    def with_engine(self, space: Space, start: Layout | None, keep_topology: bool) -> Job:
        """The same job on other ground, or from another start. The judge still sees the study's own ground."""
        engine = engine_for(space, self.priced(self.first_prices), self.settings, start, keep_topology)
        return replace(self, engine=engine, start=start, keep_topology=keep_topology)

    def with_time(self, share: float, effort: str | None = None) -> Job:
        return replace(self, settings=replace(self.settings.for_share(share), effort=effort or self.settings.effort))

    @property
    def study(self) -> Study:
        return self.judge.study

    @property
    def margin(self) -> float:
        """The share of the objective that a change has to save."""
        return 0.0 if self.start is None else WORTH_A_CHANGE

    def priced(self, prices: DropPrices | None) -> Problem:
        return _priced(self.problem, prices)

    def whole(self, layout: Layout) -> Layout:
        return gather_outside_yards(self.judge.formulation.joined(layout), self.judge)

    def changed(self, design: Design, layout: Layout, on_graph: Layout | None = None) -> Design:
        """A design with another layout of the problem's terminals."""
        return replace(design, whole=self.whole(layout), layout=layout, on_graph=on_graph)

    def verdict(self, design: Design, is_final: bool = False) -> Verdict:
        return self.judge.verdict(design.whole, not is_final)

    def better(self, old: Design, new: Design, margin: float = 0.0, is_final: bool = False) -> Design:
        """The new design if it beats the old one."""
        if new.whole is old.whole:
            return new
        return new if self.verdict(new, is_final).beats(self.verdict(old, is_final), self.unsettled, margin) else old

    def nothing(self) -> Design:
        """The design that connects no terminal, with which a list of stages begins."""
        empty = Layout(self.problem.xy, np.full(len(self.problem.xy), UNCONNECTED), len(self.problem.xy))
        return Design(empty, empty, prices=self.first_prices)

    def redesign(self) -> Design:
        """What the stages before the present one make of this job, which differs from theirs."""
        return run(self.earlier, self, self.nothing())


def run(stages: Sequence[Stage], job: Job, design: Design, part: slice = slice(None)) -> Design:
    """Run some `part` of a list. A stage's design is kept unless the judge finds that it has done harm."""
    for at in range(len(stages))[part]:
        if not (stage := stages[at]).applies(job):
            continue
        later = [one for one in stages[at + 1 :] if one.applies(job)]
        unsettled = job.unsettled.union(*(one.settles for one in later))
        share = stage.weight / (stage.weight + sum(one.weight for one in later))
        own = replace(job.with_time(share), earlier=tuple(stages[:at]), unsettled=unsettled)
        found = stage.run(own, design)
        is_first = design.whole is design.layout
        if not is_first and own.better(design, found, -ROUNDING, stage.is_final) is design:
            found = replace(design, prices=found.prices, bound=found.bound)
        design = replace(found, history=found.history | {stage.name: found.whole}) if stage.name else found
    return design


def _priced(problem: Problem, prices: DropPrices | None) -> Problem:
    return problem if prices is None else prices.applied_to(problem)
