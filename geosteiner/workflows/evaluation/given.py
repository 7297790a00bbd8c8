"""A drawing among given lines. As in a design, flow that has joined an existing line stays on it to the sink."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...errors import counted
from ...formulate.given.steps import places_off
from ...formulate.places import Places
from ...model.layout import LOCKED, Layout, new_lines
from ...model.layouts import in_use, tidy
from ...model.notice import Notice
from ...model.values import spelled
from ..adaptation.built import add_built, inherit_built

if TYPE_CHECKING:
    from ...model.network import Network
    from ...model.study import Study
    from ...study.drawing import Drawing
    from .routes import DrawnRoutes


def take_existing(study: Study, drawing: Drawing, old: Network | None) -> None:
    """Add the lines of earlier phases to a study: those of the network to compare with, else the drawing's own."""
    lines, has_layer = drawing.existing, study.existing is not None
    if old is not None:
        inherit_built(study, old)
    if lines is None or (old is not None and study.existing is not None):
        return
    if has_layer and "existing_row" in lines:
        lines = lines[lines["existing_row"].isna()]
    elif len(lines):
        study.warnings.append(
            Notice(
                f'The status of {counted(len(lines), "line")} of {drawing.name} is "existing", so they and tie-ins to '
                f"them cost nothing.",
                f"To price tie-ins, give the layer of built lines as {spelled('existing')}.",
            )
        )
    add_built(study, lines)


def with_locked(drawing: Drawing, study: Study, tolerance: float) -> Drawing:
    """A drawing whose lines have the status `locked` where they lie wholly on the study's locked routes."""
    if study.locked is None:
        return drawing
    line, _ = places_off(drawing.shapes, study.locked.geometry.to_numpy(), tolerance)
    is_locked = ~np.isin(np.arange(len(drawing.shapes)), line)
    if drawing.is_new is not None and not (drawing.is_new | ~is_locked).all():  # a new line may run beside one
        is_locked &= ~drawing.is_new
    data = new_lines(len(is_locked)) if drawing.data is None else drawing.data.copy()
    data["status"][is_locked] = LOCKED
    return drawing._replace(data=data)


def with_given_lines(routes: DrawnRoutes, places: Places) -> Layout:
    if places.existing is None:
        return routes.layout
    sites, whole = routes.layout.terminals + len(places.sinks), places.grafted(routes.layout)
    return tidy(in_use(whole, sites, routes.stops(whole) | places.staying(whole)), sites)
