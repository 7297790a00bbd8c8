"""The one function that prices finished geometry."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..model.arrays import Bools
from ..model.layout import Layout
from .backup.securing import with_backup
from .measuring import measure
from .priced import Priced
from .sized.slopes import laid_on_ground
from .terms import charged
from .trenches import others_of, with_ratings

if TYPE_CHECKING:
    from ..model.study import Study
    from ..spaces.space import Space

MOST_RESIZINGS = 8


def price(
    layout: Layout,
    study: Study,
    space: Space,
    drawn_within_m: float | None = None,
    stops: Bools | None = None,
    *,
    is_trial: bool = False,
) -> Priced:
    """Work out the lines, flows, lengths and costs of a layout of all the study's terminals, from its geometry alone.

    `stops` are points that are nodes whatever leads to them, if anything does: the ends of normally open lines.
    A trial is sized quickly, and so perhaps a little dearer than it need be.

    Raises
    ------
    BrokenDesignError
        If the layout is no forest that leads from terminals to sinks.
    """
    measured = measure(layout, study, space, drawn_within_m, stops)
    if study.physics is None:
        laid = measured if study.heights is None else laid_on_ground(measured, study, space, is_trial=is_trial)
        if study.secured is not None:
            return charged(with_backup(laid, study, is_trial=False), study)
        return charged(with_ratings(laid, study, laid.flows) if study.options.derating else laid, study)
    priced = measured
    for _ in range(1 + MOST_RESIZINGS):  # how many runs the lines in a trench have is known once they are sized
        others = np.maximum(priced.others, others_of(priced, study)) if study.options.derating else 0.0
        if priced is not measured and np.array_equal(others, priced.others):
            break
        priced = _sized(replace(measured, others=others), study, space, is_trial)
    return priced


def _sized(measured: Priced, study: Study, space: Space, is_trial: bool) -> Priced:
    from .sized.choosing import with_choices

    if study.secured is None:
        return with_choices(measured, study, space, is_trial=is_trial)
    laid = laid_on_ground(measured, study, space, is_trial=is_trial)
    return charged(with_backup(laid, study, is_trial=is_trial), study)
