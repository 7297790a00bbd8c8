"""The one function that prices finished geometry."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..model.arrays import Bools
from ..model.layout import Layout
from .measuring import measure
from .priced import Priced
from .sized.slopes import laid_on_ground
from .terms import charged

if TYPE_CHECKING:
    from ..model.study import Study
    from ..spaces.space import Space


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
    if study.physics is not None:
        from .sized.choosing import with_choices

        return with_choices(measured, study, space, is_trial=is_trial)
    return charged(
        measured if study.heights is None else laid_on_ground(measured, study, space, is_trial=is_trial), study
    )
