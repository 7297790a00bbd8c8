"""The stage that gives backup. It takes the best of rings, and of the radial design with ties."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...assess.trenches import as_beside
from ...model.layout import Layout
from ...solver.api.rings import MOST_SITES
from ...spaces.choosing import space_for
from ..job import Design, Job
from ..routing import routing_for
from ..trenches import seeks_trenches, with_shared_routes
from .rings import in_rings
from .separating import separated
from .taps import with_taps
from .ties import with_ties


def is_needed(job: Job) -> bool:
    return job.study.secured is not None


def has_rings(job: Job) -> bool:
    """Rings are laid on empty land."""
    study = job.study
    return is_needed(job) and study.existing is None and study.locked is None and len(job.problem.xy) <= MOST_SITES


def needs_a_good_tree(job: Job) -> bool:
    """Where every line needs backup, the radial design only chooses the sinks, and is a baseline."""
    study = job.study
    return (
        not has_rings(job) or not np.all(study.secured) or seeks_trenches(job) or study.options.separation is not None
    )


def give_backup(job: Job, design: Design) -> Design:
    radial = job.verdict(design, is_final=True).priced
    if radial.backup is None or not (radial.backup.failed or job.verdict(design, is_final=True).excess()):
        return design

    def finished(whole: Layout) -> Design:
        found = with_taps(job, replace(design, whole=separated(job, whole), replaced_by=None))
        return with_shared_routes(job, found) if seeks_trenches(job) else found

    best = finished(with_ties(job.with_time(0.2), radial))
    best = replace(best, baselines=best.baselines | {"tree_with_ties": best.whole})
    routings = [job.engine.routing] * has_rings(job)
    if routings and seeks_trenches(job):  # a ring that keeps to the tree's trenches pays for few of its own
        study = replace(job.study, beside=as_beside(radial, job.study, has_paid=True).joined(job.study.beside))
        routings.append(routing_for(space_for(study), job.problem, job.settings, None))
    for number, routing in enumerate(routings):
        for whole in in_rings(job.with_time(1 / (len(routings) - number)), routing, radial):
            best = job.better(best, replace(finished(whole), baselines=best.baselines), is_final=True)
    return best
