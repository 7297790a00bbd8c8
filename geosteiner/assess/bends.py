"""The bends of finished lines, and the limits on them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ..formulate.building import bend_rules
from ..formulate.wording import metres
from ..model.arrays import Bools
from ..model.bends import STRAIGHT_SLACK_M, Bends, Turns, turns_of
from ..model.values import spelled
from .violation import Violation

if TYPE_CHECKING:
    from ..model.study import Study
    from ..spaces.space import Space
    from .priced import Priced


ANGLE_SLACK = 1e-3


def turns_to_build(priced: Priced) -> Turns:
    turns = turns_of(priced.lines.xy, priced.lines.line)
    new = priced.to_build[turns.line]
    return Turns(turns.line[new], turns.xy[new], turns.along_m[new], turns.leftward[new])


def too_sharp(turns: Turns, rules: Bends) -> Bools:
    return rules.is_too_sharp(turns, ANGLE_SLACK)


def too_close(turns: Turns, rules: Bends) -> Bools:
    """For each bend but the last, whether the next on its line follows too soon."""
    return np.asarray((np.diff(turns.line) == 0) & (np.diff(turns.along_m) < rules.min_straight - STRAIGHT_SLACK_M))


def limits_bends(study: Study) -> bool:
    return bend_rules(study).are_limited


def broken_bends(priced: Priced, space: Space) -> Iterator[Violation]:
    rules = bend_rules(space.study)
    if not rules.are_limited:
        return
    line, xy, along_m, _ = turns = turns_to_build(priced.whole)
    angle = rules.turned(turns)
    for at in np.flatnonzero(too_sharp(turns, rules)).tolist():
        x, y = xy[at].tolist()
        limit = f"{spelled('max_bend')} is {rules.max_bend:g}"
        within = f" within {metres(rules.one_turn_m)}" if angle[at] > turns.angle[at] else ""
        message = (
            f"Line {line[at] + priced.first_line} turns by {angle[at]:.4g} degrees{within} at {x:.0f}, {y:.0f}, "
            f"and {limit}."
        )
        yield Violation("bend", message, x, y)
    for at in np.flatnonzero(too_close(turns, rules)).tolist():
        x, y = xy[at : at + 2].mean(axis=0).tolist()
        message = (
            f"Line {line[at] + priced.first_line} runs straight for only {metres(along_m[at + 1] - along_m[at])} "
            "between two bends at "
            f"{x:.0f}, {y:.0f}, and {spelled('min_straight')} is {metres(rules.min_straight)}."
        )
        yield Violation("straight", message, x, y)
