"""Why sites cannot be connected, and what to tell the user about them."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from ..errors import InfeasibleError, counted, first_few
from ..model import mention
from ..model.arrays import Bools, Floats
from ..model.notice import Notice
from ..model.values import spelled
from .wording import few_called, metres

if TYPE_CHECKING:
    from ..model.study import Study
    from ..spaces.space import Exits


NO_GO, CUT_OFF, TOO_FAR, PHYSICS = "no_go", "cut_off", "too_far", "physics"


@dataclass(frozen=True)
class Unreachable:
    """Why a terminal cannot be connected."""

    reason: str
    detail: str  # for the message
    measured: dict[str, float] = field(default_factory=dict)
    mend: str = ""  # in place of the usual one for its reason
    station: str = ""  # a mend beside it


def in_no_go(distance: float, off_raster: bool) -> Unreachable:
    return Unreachable(NO_GO, _depth(distance, off_raster), {"distance_m": distance} if math.isfinite(distance) else {})


def notices(study: Study, left_out: dict[int, Unreachable]) -> list[str]:
    return [Notice(f"Left out: {sentence}", code="left_out") for sentence, _ in _sentences(study, left_out)]


def refusal(study: Study, left_out: dict[int, Unreachable]) -> InfeasibleError:
    skip = f", or leave {'it' if len(left_out) == 1 else 'them'} out with {spelled('skip_unreachable')}"
    if len(left_out) == len(study.flows):
        skip = ""
    paragraphs = [f"{sentence} {mend}{skip}." for sentence, mend in _sentences(study, left_out)]
    return InfeasibleError("\n".join(paragraphs), features=_features(study, left_out))


def sinks_in_no_go(study: Study, xy: Floats, exits: Exits, shut: Bools) -> str:
    """A sentence on the point sinks that are `shut` in."""
    listed = [
        f"at {x:.0f}, {y:.0f} ({_depth(exits.metres[at], exits.off_raster[at])})"
        for at, (x, y) in zip(np.flatnonzero(shut), xy[shut], strict=True)
    ]
    subject = "The sink lies" if len(study.sinks) == 1 else f"{counted(len(listed), 'sink')} {_verb(listed, 'lie')}"
    return f"{subject} in no-go ground, {first_few(listed)}."


def sink_refusal(study: Study, sentence: str, depths: list[float], left_out: dict[int, Unreachable]) -> InfeasibleError:
    """The error for sinks in no-go ground. It names the terminals there too, so that one `max_exit` mends all."""
    others = [text for text, _ in _sentences(study, left_out)]
    message = " ".join([sentence, *others, f"Move the {'sites' if others else 'sink'}{_way_out(depths)}."])
    return InfeasibleError(message, features=_features(study, left_out))


def _sentences(study: Study, left_out: dict[int, Unreachable]) -> list[tuple[str, str]]:
    """For each reason, what is wrong with which terminals, and the mend."""
    found = []
    for reason in (NO_GO, CUT_OFF, TOO_FAR, PHYSICS):
        group = {at: why for at, why in left_out.items() if why.reason == reason}
        if not group:
            continue
        order = sorted(group, key=lambda at: (-group[at].measured.get("shortest_length_m", 0.0), at))
        names = few_called(study, order, lambda at: left_out[at].detail)
        are = "is" if len(order) == 1 else "are"
        if reason == NO_GO:
            state = f"{_verb(order, 'lie')} in no-go ground"
            depths = [why.measured.get("distance_m", math.inf) for why in group.values()]
            mend = f"Check the places and the terrain{_way_out(depths)}"
        elif reason == PHYSICS:
            state = f"cannot keep {'its' if len(order) == 1 else 'their'} limits even alone, by the shortest way"
            mend = (
                f"No design exists. Check that the flows are in {study.physics_given.flow_unit}; then ease that "
                f"limit, add a larger size or raise {spelled('max_runs')}"
            )
            if own := [why for why in group.values() if why.mend]:
                worst = max(own, key=lambda why: abs(why.measured["value"] - why.measured["limit"]))
                mend = f"No design exists. {worst.mend}" if len(own) == len(group) else f"{mend}. {worst.mend}"
            if station := next((why.station for why in group.values() if why.station), ""):
                mend = f"{mend}. {station}"
        elif reason == CUT_OFF and study.slopes is not None and not any("gap" in why.detail for why in group.values()):
            limits_on = [spelled(name) for name in ("max_grade", "max_side_slope") if getattr(study.options, name)]
            steep = f"slopes beyond {' and '.join(limits_on)}, or by " if limits_on else ""
            state = f"{are} cut off from the sink by {steep}ground that is no-go or has no height"
            mend = "Fill the elevation model there, or open a way"
            if limits_on:
                mend = f"Raise {' or '.join(limits_on)}, or smooth the elevation model where the ground will be graded"
        elif reason == CUT_OFF and study.corridors is not None:
            state, mend = f"{are} cut off from the sink by no-go ground", "Add a corridor round the no-go ground"
            if gaps := [why.measured["distance_m"] for why in group.values() if "gap" in why.detail]:
                state = f"{are} cut off from the sink"
                mend = (
                    f"Close the gap in the corridors, or give their layer the rule {mention.rule('tolerance')} = "
                    f'"{_typed(max(gaps))}"'
                )
        elif reason == CUT_OFF:
            state = f"{are} cut off from the sink by no-go ground"
            mend = "Open a way through it, such as an obstacle layer with a factor and overrides"
            if study.raster is not None:  # whose no-go cells no obstacle layer can open
                mend = (
                    "Open a way through it: across the raster's no-go cells by a layer with a factor and overrides in "
                    f"a recipe for {mention.command('surface')}, or across no-go polygons by such a layer of obstacles"
                )
            if width := study.options.width:
                state += f", or by gaps in it narrower than the {spelled('width')} of {metres(width)}"
        else:
            limits = np.unique(study.limits[order])
            state = f"cannot reach the sink within {metres(limits[0]) if len(limits) == 1 else 'their limits'}"
            mend = f"Raise the limit to {_typed(group[order[0]].measured['shortest_length_m'])} or more"
        subject = f"{counted(len(order), 'terminal')} in {study.terminals_name}"
        found.append((f"{subject} {state}: {names}.", mend))
    return found


def _features(study: Study, left_out: dict[int, Unreachable]) -> list[dict[str, object]]:
    return [
        {"row": study.rows[at], "name": study.names[at], "reason": why.reason}
        | {name: float(value) for name, value in why.measured.items()}
        for at, why in sorted(left_out.items())
    ]


def _way_out(depths: list[float]) -> str:
    finite = [depth for depth in depths if math.isfinite(depth)]
    return f", or let the lines out with {spelled('max_exit')} of {_typed(max(finite))}" if finite else ""


def _depth(distance: float, off_raster: bool) -> str:
    far = f"{metres(distance)} from open ground" if math.isfinite(distance) else "with no open ground near"
    return f"off the raster, {far}" if off_raster else far


def _typed(distance: float) -> str:
    return metres(distance + 1e-5).replace(" ", "")


def _verb(subjects: list[str] | list[int], verb: str) -> str:
    return f"{verb}s" if len(subjects) == 1 else verb
