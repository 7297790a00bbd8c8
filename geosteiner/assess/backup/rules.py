"""The failures that are not made good, in words."""

from __future__ import annotations

from collections.abc import Iterator, Set
from typing import TYPE_CHECKING

import numpy as np

from ...formulate.wording import few_called
from ...model.lines import middle_of
from ...model.values import spelled
from ..sized.rules import worded
from ..violation import Violation
from .backup import Outage
from .switching import Switching

if TYPE_CHECKING:
    from ...model.study import Study
    from ...spaces.space import Space
    from ..priced import Priced

NO_TIE = 10.0  # a line with no backup at all is further from the rule than one whose backup breaks a limit
_PASSED = {
    "path": "a path is then longer than its limit.",
    "sink": "a sink or a station then takes more than its capacity.",
}


def unsecured(priced: Priced, space: Space) -> Iterator[Violation]:
    """Of lines in a row that fail for one reason, only the nearest to the sink is named."""
    if (backup := priced.backup) is None or not (failed := backup.failed):
        return
    study, switching = space.study, Switching(priced, space.study)
    kinds = {line: (one := backup.outages[line]) and (one.side.tie, one.why) for line in failed}
    for line in sorted(failed, key=lambda line: -priced.flows[line]):
        if kinds.get(int(priced.lines.following[line]), ()) != kinds[line]:
            x, y = middle_of(priced.lines.shapes[line])
            yield Violation(
                "backup",
                f"If line {line + priced.first_line} fails, at {x:.0f}, {y:.0f}, there is no backup for "
                f"{cut_off(switching, line)}: {_why(backup.outages[line], priced, study)}",
                x,
                y,
            )


def cut_off(switching: Switching, line: int) -> str:
    """The terminals that need backup beyond a line, as prose."""
    study, terminals = switching.study, switching.terminals
    assert study.secured is not None
    beyond = terminals[switching.beyond(int(switching.links[line]))[: len(terminals)]]
    return few_called(study, beyond[study.secured[beyond]].tolist())


def _why(outage: Outage | None, priced: Priced, study: Study) -> str:
    if outage is None:
        return "no normally open line leads there from elsewhere."
    opening = f"line {outage.side.tie + priced.first_line} could be closed, but"
    if outage.why == "line":
        return f"{opening} a line then carries {outage.loading:.0%} of what it may."
    if outage.breach is None:
        return f"{opening} {_PASSED.get(outage.why, 'a limit is then broken.')}"
    x, y = outage.breach.xy.tolist()
    sentence = worded(outage.breach, study, "a line", f"at {x:.0f}, {y:.0f}")
    return f"{opening} then {sentence[0].lower()}{sentence[1:]}"


def excess_of_backup(priced: Priced, study: Study) -> float:
    if (backup := priced.backup) is None:
        return 0.0
    found = [backup.outages[line] for line in backup.failed]
    return float(
        NO_TIE * sum(one is None for one in found) + np.max([min(one.excess, 1.0) for one in found if one], initial=0.0)
    )


def mends_of_backup(kinds: Set[str], study: Study) -> list[str]:
    """For the kinds of violation that a best attempt has."""
    spurs = f"let spurs do without by {spelled('max_unsecured_flow')}, or name a field as {spelled('backup')}"
    mends = {
        "backup": f"Offer larger sizes or ease the limits, {spurs}.",
        "separation": f"Give those terminals a second way, lower {spelled('separation')}, {spurs}.",
    }
    return [mend for kind, mend in mends.items() if kind in kinds]
