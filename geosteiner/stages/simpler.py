"""Offering stations or sections must not make a small study dearer, so it is also searched without them."""

from __future__ import annotations

from copy import copy
from dataclasses import replace

from ..formulate.breaches import pipes_of
from .descent import FEW
from .job import Design, Job
from .judge import Judge

CLEAR_GAIN = 0.05  # of the objective: if stations save more on a design's own routes, no search without them catches up


def is_needed(job: Job) -> bool:
    is_small = len(job.problem.xy) <= FEW
    return job.study.options.cuts_lines and is_small and job.start is None and job.study.stations is None


def search_without_stations(job: Job, design: Design) -> Design:
    options = copy(job.study.options)
    options.boosters = options.boosters_at = options.per_regulator = options.min_section = None
    study = replace(job.study, options=options, physics=pipes_of(job.study).without_boosters(), booster_places=None)
    judge = Judge(job.judge.space, job.judge.formulation, study)
    plain = judge.verdict(design.whole, is_trial=True)
    if plain.excess() or plain.objective() > (1 + CLEAR_GAIN) * job.verdict(design).objective():
        return design
    found = replace(Job.of(judge, job.problem, job.settings, None, False), earlier=job.earlier).redesign()
    return replace(design, whole=found.whole)
