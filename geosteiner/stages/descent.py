"""The last stage: a bounded descent on the true objective.

An engine's model leaves out whatever it was not written for. Here every move is priced and checked by the judge, so
the descent holds for any combination of features. That is slow, so the model orders the moves and the effort bounds
their number.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..model.arrays import Ints
from ..model.bends import Bends
from ..model.forest import step_lengths, way_from
from ..model.layout import Layout
from .edits import Editor, with_stubs, without_stubs
from .job import Design, Job
from .judge import Rank, Verdict
from .moves import Moves
from .sliding import slides

LEAST_GAIN = 1e-5  # of the objective
DOUBT = 0.6  # of the mean cost for each terminal: a move that the model finds dearer by more is not tried
MOST_TIMES = 4  # its budget, that a descent may spend while it gains
SLIDING_ROUNDS = 3
SCAN, HALVINGS = 4, 9  # places at which a tie-in is tried along its way to the sink, and steps that then narrow it down
MOST_SCANNED = 4  # branches
FEW = 12  # terminals, up to which a descent with sizes or street corners goes on from designs that are a little dearer
BRANCHING = 4  # moves that are tried from each such design


def is_needed(job: Job) -> bool:
    """Where an engine's model is the whole truth, its own descent has done all that this could."""
    problem, study = job.problem, job.study
    has_more = problem.bends != Bends() or problem.no_crossing or problem.clearance > 0 or study.crossings is not None
    return not problem.is_classical or has_more or study.physics is not None or problem.junctions == "off_sites"


def descend(job: Job, design: Design) -> Design:
    descent = _Descent(job, design)
    if not job.keep_topology:
        descent.scan_tie_ins()
        while descent.try_moves() and descent.scan_tie_ins():
            pass
        if descent.is_rugged and not job.margin:
            descent.climb_out()
    descent.slide_joints()
    return replace(design, whole=descent.best)


class _Descent:
    def __init__(self, job: Job, design: Design) -> None:
        self._job, self._problem = job, job.priced(design.prices)
        self.best, self._verdict = design.whole, job.verdict(design)
        self._budget = job.settings.level.descent_trials // len(job.problem.xy)
        self._trials, self._scanned = 0, set[bytes]()
        self._misses_turns = job.problem.bends != Bends() and not job.judge.space.has_free_routes
        self.is_rugged = len(job.problem.xy) <= FEW and (job.study.physics is not None or self._misses_turns)
        self._met: dict[Rank, tuple[Layout, Verdict]] = {}

    def try_moves(self) -> bool:
        """Take each move that gains, until none does or the budget is spent. Returns whether any did."""
        first, tried, idle = self.best, set[bytes](), 0
        while not self._job.settings.clock.lacks():
            before, rank = self.best, self._verdict.rank()
            doubt = np.inf if rank.excess else DOUBT * rank.objective / len(self._problem.xy)
            for move in self._moves(before, self._verdict).all():
                is_sure = move.is_drop and move.change < 0
                is_spent = idle >= self._budget or self._trials >= MOST_TIMES * self._budget
                if move.key in tried or (not is_sure and (is_spent or move.change > doubt)):
                    continue
                tried.add(move.key)
                self._try(move.make(), self._job.margin)
                idle += 1
                if self.best is not before or self._job.settings.clock.lacks():
                    break
            if self.best is before:
                break
            tried, idle = tried if len(tried) > self._budget else set(), 0
        return self.best is not first

    def climb_out(self) -> None:
        """A best-first search among the designs met so far.

        Few sizes make steps that no single move crosses, and so do street corners, at which a node saves a bend.
        """
        branching, trials = (4 * BRANCHING, 2 * self._budget) if self._misses_turns else (BRANCHING, self._budget)
        expanded, most = set() if self._misses_turns else {self._verdict.rank()}, self._trials + trials
        self._met.setdefault(self._verdict.rank(), (self.best, self._verdict))
        while self._trials < most and not self._job.settings.clock.lacks():
            if (rank := min(self._met.keys() - expanded, default=None)) is None:
                break
            expanded.add(rank)
            for move in self._moves(*self._met[rank]).all()[:branching]:
                self._try(move.make(), 0.0)

    def scan_tie_ins(self) -> bool:
        """Try each large branch on the nearest existing line, and from there toward the sink until its limits hold."""
        first = self.best
        if self._job.study.existing is None or (
            self._job.study.physics is None and not np.isfinite(self._problem.limits).any()
        ):
            return False
        for _ in range(min(MOST_SCANNED, self._budget // SCAN)):
            moves = self._moves(self.best, self._verdict)
            editor = moves.editor
            waiting = (
                (top, key)
                for top in moves.tops.tolist()
                if (key := np.r_[editor.xy[top], editor.flows[top]].tobytes()) not in self._scanned
                and (
                    editor.parent[top] < 0
                    or not editor.is_new[end := editor.line_from(top)[-1]]
                    or editor.parent[end] < 0
                )
            )
            top, key = next(waiting, (None, b""))
            if top is None or (nearest := moves.nearest_given(top)) is None or self._job.settings.clock.lacks():
                break
            self._scanned.add(key)
            self._scan(moves, top, np.array(way_from(editor.parent, nearest)))
        return self.best is not first

    def slide_joints(self) -> None:
        for _ in range(SLIDING_ROUNDS):
            before = self.best
            for whole in slides(before, 1e-7 * self._verdict.priced.total_cost, self._job.judge.space):
                if self.best is before and not self._job.settings.clock.lacks():
                    self._try(whole, 0.0)
            if self.best is before:
                return

    def _scan(self, moves: Moves, top: int, way: Ints) -> None:
        editor = moves.editor
        along = np.r_[0.0, np.cumsum(step_lengths(editor.xy, editor.parent)[way[:-1]])]
        ranks: dict[float, Rank] = {}

        def try_at(metres: float) -> None:
            own, metres = editor, float(np.clip(metres, 0.0, along[-1]))
            if self._job.judge.space.has_free_routes:
                step = way[min(int(np.searchsorted(along, metres, "right")), len(way) - 1) - 1]
                place = np.array([[np.interp(metres, along, axis) for axis in editor.xy[way].T]])
                own, (target,) = editor.with_places(np.array([step]), place, place[:0])
            else:
                at = int(np.where(moves.may_join[way], np.abs(along - metres), np.inf).argmin())
                metres, target = float(along[at]), way[at]
            if metres not in ranks:
                verdict = self._try(own.reconnect(top, top, int(target)), self._job.margin)
                ranks[metres] = Rank(np.inf, np.inf) if verdict is None else verdict.rank()

        try_at(0.0)
        if not any(rank.excess for rank in ranks.values()) and self._job.study.physics is None:
            return
        for metres in np.linspace(0, along[-1], SCAN + 1)[1:]:
            try_at(metres)
        for halving in range(1, HALVINGS + 1):
            centre, reach = min(ranks, key=ranks.__getitem__), along[-1] / SCAN / 2**halving
            if (centre == 0 and halving > 1) or self._job.settings.clock.lacks():
                break
            try_at(centre - reach)
            if min(ranks, key=ranks.__getitem__) == centre and halving < HALVINGS / 2:
                try_at(centre + reach)

    def _moves(self, whole: Layout, verdict: Verdict) -> Moves:
        job = self._job
        whole = with_stubs(whole, job.judge.formulation)
        editor = Editor(whole, job.judge.formulation, job.engine.routing, job.study.loads)
        per_feeder, priced = 0.0, verdict.priced
        if (capacities := job.study.capacities) is not None and priced.usage is not None:
            has_too_many = (priced.usage.feeders > capacities.max_feeders).any()
            per_feeder = priced.objective if has_too_many else capacities.per_feeder
        return Moves(editor, self._problem, job.judge.space, self._budget, per_feeder)

    def _try(self, whole: Layout | None, margin: float) -> Verdict | None:
        self._trials += 1
        self._job.settings.progress("descent", min(self._trials / (MOST_TIMES * self._budget + 1), 1.0))
        if whole is None:
            return None
        verdict = self._job.judge.verdict(whole := without_stubs(whole), is_trial=True)
        if self.is_rugged:
            self._met.setdefault(verdict.rank(), (whole, verdict))
        if verdict.beats(self._verdict, margin=max(margin, LEAST_GAIN)):
            self.best, self._verdict = whole, verdict
        return verdict
