"""The figures and the mends of a limit of physics that is broken."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from ..model import mention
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
    """What to do about a pressure at rest."""
    step, unit = pipes_of(study).shown_in("sink_pressure")
    if breach.value < breach.limit:
        more = math.ceil(1.1 * (breach.limit - breach.value) * step)  # more pressure makes the fluid heavier too
        return (
            "No size changes a pressure at rest, and the climb is too great. "
            f"Raise {mention.option('sink_pressure')} by {more:,} {unit.removesuffix('g')}, or find a lower route"
        )
    stronger = f"raise {mention.option('max_pressure')}"
    if breach.rule != "max_pressure":
        stronger = f'add a pressure class with a "max_pressure_barg" of {math.ceil(breach.value)} to the price list'
    if breach.rule == "condensing" or not pipes_of(study).fluid.is_dense:
        return f"No size changes a pressure at rest. Lower {mention.option('sink_pressure')}" + f", or {stronger}" * (
            breach.rule != "condensing"
        )
    return (
        "No size changes a pressure at rest, and the fall is too great. Divide the study at a break tank, or "
        f"{stronger}"
    )


def value_and_limit(breach: Breach, study: Study) -> tuple[str, str]:
    """Both with their unit. A pressure has the one in which its limit was given."""
    step, unit = pipes_of(study).shown_in(breach.rule) if breach.unit == "barg" else (1.0, breach.unit)
    figures = distinct_figures(breach.value * step, breach.limit * step)
    value, limit = (f"{amount} {unit}".replace(" %", "%") for amount in figures)
    return "no pressure at all" if is_vacuum(breach) else value, limit


def is_vacuum(breach: Breach) -> bool:
    return breach.unit == "barg" and breach.value <= -1
