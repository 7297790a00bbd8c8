"""The figures and the mends of a limit of physics that is broken."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from ..model import mention
from ..model.units import ATMOSPHERE, BAR
from ..model.values import spelled
from ..physics.hydraulics import Hydraulics
from ..physics.pipes import PipeSystem
from .wording import distinct_figures

if TYPE_CHECKING:
    from ..model.study import Study
    from ..physics.circuit import Breach
LIMITS = {
    "boiling": "a boiling pressure",
    "condensing": "a condensing pressure",
    "erosion": "an erosional velocity",
    "sonic": "a speed of sound",
    "max_current_a": "a rating",
    "max_pressure_barg": "a rating",
}


def pipes_of(study: Study) -> PipeSystem:
    """The model of a study that is known to be of a gas or a liquid."""
    assert isinstance(study.physics, PipeSystem)
    return study.physics


def mend_at_rest(breach: Breach, study: Study) -> str:
    """What to do about a pressure at rest that is too high."""
    stronger = f"raise {mention.option('max_pressure')}"
    if breach.rule != "max_pressure":
        stronger = f'add a pressure class with a "max_pressure_barg" of {math.ceil(breach.value)} to the price list'
    if breach.rule == "condensing" or not pipes_of(study).fluid.is_dense:
        return f"No size changes a pressure at rest. Lower {mention.option('sink_pressure')}" + f", or {stronger}" * (
            breach.rule != "condensing"
        )
    if study.options.per_regulator is None and study.physics_given.kind != "heat":
        stronger = f"offer break tanks or reducing valves with {spelled('per_regulator')}, or {stronger}"
    return f"No size changes a pressure at rest, and the fall is too great. To mend that, {stronger}"


def lacks_pressure(breach: Breach, study: Study) -> bool:
    """Whether friction or a climb has caused a breach, so that a booster could mend it."""
    if not isinstance(study.physics, PipeSystem) or breach.at_rest:
        return False
    if breach.unit == "barg":
        return (breach.value - breach.limit) * study.physics.physics.sign > 0
    return breach.unit == "m/s" and not study.physics.fluid.is_dense


def mend_by_stations(breach: Breach, study: Study) -> str:
    """What boosters could do for a breach, if anything."""
    if not lacks_pressure(breach, study):
        return ""
    model = pipes_of(study)
    if study.options.boosters is None:
        return (
            f"A {'pump' if model.fluid.is_dense else 'compressor'} could mend it: offer them with {spelled('boosters')}"
        )
    if study.options.boosters_at is not None:
        return f"Add places near the route to {spelled('boosters_at')}"
    if model.limits_boosters or study.physics_given.kind == "heat":
        return ""
    return f"Boosters give at most {most_barg(model)}, unless {mention.option('max_pressure')} allows it"


def most_barg(model: Hydraulics) -> str:
    """That a booster gives, at sea level."""
    return f"{(model.most_boosted(np.zeros(1))[0] - ATMOSPHERE) / BAR:.4g} barg"


def value_and_limit(breach: Breach, study: Study) -> tuple[str, str]:
    """Both with their unit. A pressure has the one in which its limit was given."""
    step, unit = pipes_of(study).shown_in(breach.rule) if breach.unit == "barg" else (1.0, breach.unit)
    figures = distinct_figures(breach.value * step, breach.limit * step)
    value, limit = (f"{amount} {unit}".replace(" %", "%") for amount in figures)
    return "no pressure at all" if is_vacuum(breach) else value, limit


def is_vacuum(breach: Breach) -> bool:
    return breach.unit == "barg" and breach.value <= -1
