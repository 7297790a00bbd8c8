"""The length of lines over the ground, and what that does to their spans."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...model.arrays import Floats
from ...model.lines import Lines
from .circuits import wiring_of
from .heights import Survey

if TYPE_CHECKING:
    from ...model.study import Study
    from ...spaces.space import Space
    from ..priced import Priced

MOST_PIECES = 5000  # between the lines' own vertices, whose multipliers are looked up


def laid_on_ground(priced: Priced, study: Study, space: Space, *, is_trial: bool) -> Priced:
    """A measured layout with its circuit, and with its spans as built. A trial spreads a line's slopes evenly."""
    priced = replace(priced, wiring=(wiring := wiring_of(priced, study)))
    if not study.follows_ground:
        return priced
    spans, stretches = priced.ground.spans, wiring.slope_lengths / priced.lengths
    if wiring.survey is not None and not is_trial and not np.allclose(spans, priced.lengths * priced.to_build):
        stretches = _weighted_stretches(wiring.survey, space)
    return replace(priced, ground=priced.ground._replace(spans=spans * stretches))


def _weighted_stretches(survey: Survey, space: Space) -> Floats:
    """Each line's length along the ground over that on the map, with each piece weighted by its multiplier."""
    count = len(survey.line)
    kept = np.flatnonzero(survey.is_vertex | (np.arange(count) % (1 + count // MOST_PIECES) == 0))
    level_m, slope_m = np.diff(survey.along_m[kept]), np.diff(survey.slope_m[kept])
    pieces = np.flatnonzero((np.diff(survey.line[kept]) == 0) & (level_m > 1e-6))
    spans = space.measure(Lines.straight(survey.xy[kept[pieces]], survey.xy[kept[pieces + 1]])).spans
    line, weights = survey.line[kept[pieces]], spans + 1e-9 * level_m[pieces]
    return np.asarray(np.bincount(line, weights * slope_m[pieces] / level_m[pieces]) / np.bincount(line, weights))
