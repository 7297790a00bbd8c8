"""The limits of physics that a network breaks, in words."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ...formulate.breaches import is_vacuum, lacks_pressure, mend_at_rest, mend_by_stations, value_and_limit
from ...formulate.wording import called, distinct_figures, metres
from ...model import mention
from ...model.arrays import Ints
from ...model.values import spelled
from ...physics.pipe_state import PipeState
from ...physics.pipes import PipeSystem
from ..violation import Violation

if TYPE_CHECKING:
    from ...model.study import Study
    from ...physics.circuit import Breach
    from ...spaces.space import Space
    from ..priced import Priced

KINDS = {
    **dict.fromkeys(["terminal_pressure", "min_pressure", "max_pressure", "boiling", "condensing"], "pressure"),
    **dict.fromkeys(["max_voltage_change", "collapse"], "voltage"),
    **dict.fromkeys(["max_velocity", "erosion", "sonic"], "velocity"),
    **{"max_gradient": "gradient", "max_ratio": "station"},
    **{"max_pressure_barg": "rating", "max_current_a": "current", "capacity": "capacity"},
}
BRIDGED_CELLS = 3.01  # a void no wider than this hides little more than the model's own cells do


def broken_limits(priced: Priced, space: Space) -> Iterator[Violation]:
    """The worst first, for each limit in turn."""
    if (sized := priced.sized) is None:
        return
    line_of = np.full(len(sized.wiring.points), -1)
    line_of[sized.wiring.links] = np.arange(len(sized.options))
    for case, name in zip(sized.cases, space.study.options.flow_fields or ("",), strict=False):
        breaches = case.state.breaches()
        empty = {one.link for one in breaches if is_vacuum(one)}  # where a velocity means nothing
        breaches = [one for one in breaches if one.rule != "sonic" or one.link not in empty]
        for breach in sorted(breaches, key=lambda one: (one.rule, -abs(one.value - one.limit))):
            line, (x, y) = int(line_of[breach.link]), breach.xy.tolist()
            size = "" if line < 0 else sized.sizes.label(sized.options[line])
            subject = "The node" if line < 0 else f"Line {line + priced.first_line} ({size})"
            message = worded(breach, space.study, subject, f"at {x:.0f}, {y:.0f}")
            yield Violation(KINDS[breach.rule], message + f' That is in the case "{name}".' * bool(sized.others), x, y)
    voids, known = sized.wiring.voids, space.study.heights
    for at in long_voids(priced, space.study).tolist():
        assert known is not None and known.ground is not None
        x, y = voids.xy[at].tolist()
        message = (
            f"{known.ground.name} has no data for {metres(voids.length_m[at])} under line "
            f"{voids.line[at] + priced.first_line}, near "
            f"{x:.0f}, {y:.0f}, so the pressure there cannot be checked."
        )
        yield Violation("void", message, x, y)
    if (most := space.study.options.max_runs or 1) < priced.data["runs"].max(initial=0):
        for line in np.flatnonzero((priced.data["runs"] > most) & priced.to_build).tolist():
            message = (
                f"Line {line + priced.first_line} has {priced.data['runs'][line]} runs, and "
                f"{mention.option('max_runs')} allows {most}."
            )
            yield Violation("runs", message, *priced.layout.xy[priced.lines.starts[line]].tolist())


def excess_of_physics(priced: Priced, study: Study) -> float:
    return 0.0 if priced.sized is None else priced.sized.excess + len(long_voids(priced, study))


def long_voids(priced: Priced, study: Study) -> Ints:
    """Those of the wiring's voids in which a summit or a valley could hide from a liquid."""
    model, known = study.physics, study.heights
    if not isinstance(model, PipeSystem) or not model.fluid.is_dense or known is None or known.ground is None:
        return np.zeros(0, np.int64)
    assert priced.wiring is not None
    longest_m = max(model.physics.max_void_m, BRIDGED_CELLS * known.ground.cell_m)
    return np.flatnonzero(priced.wiring.voids.length_m > longest_m)


def mends(priced: Priced, study: Study) -> list[str]:
    """Sentences for the broken limits that no larger size can mend."""
    if priced.sized is None:
        return []
    breaches = priced.sized.state.breaches()
    too_high = [one for one in breaches if one.at_rest and one.value > one.limit]
    found = [f"{mend_at_rest(max(too_high, key=lambda one: one.value - one.limit), study)}."] if too_high else []
    if flowing := [one for one in breaches if not one.at_rest and lacks_pressure(one, study)]:
        found += [f"{mend}." for mend in [mend_by_stations(flowing[0], study)] if mend]
        if (
            isinstance(state := priced.sized.state, PipeState)
            and state.valves.any()
            and study.options.per_regulator is None
        ):
            found.append(
                "A valve at the sink holds back the pressure that a high point needs, and lower ones feel it too. "
                f"Offer break tanks or valves along the lines with {spelled('per_regulator')}."
            )
    if len(voids := long_voids(priced, study)):
        longest = metres(priced.sized.wiring.voids.length_m[voids].max())
        found.append(
            "Fill the void, or give an elevation model that covers the route. If the ground there is known to be "
            f'even, as on a lake, set {mention.option("max_void")} to "{longest}" in {spelled("physics")}.'
        )
    return list(dict.fromkeys(found))


def worded(breach: Breach, study: Study, line: str, place: str) -> str:
    rule = breach.rule
    if rule == "collapse":
        return f"There is no steady flow: the voltage collapses {place}. Use larger sizes or a higher voltage."
    if rule == "max_voltage_change":
        site = called(study, breach.terminal) if breach.terminal >= 0 else f"the junction {place}"
        moved, limit = distinct_figures(abs(breach.value), abs(breach.limit))
        return f"The voltage at {site} {'rises' if breach.value > 0 else 'drops'} by {moved}%, and {limit}% is allowed."
    value, limit = value_and_limit(breach, study)
    if rule == "terminal_pressure":
        site = f"The flow that an existing line has already {place}"
        if breach.terminal >= 0:
            site = f"The terminal {called(study, breach.terminal)}"
        return (
            f"{site} needs {value}, and can give {limit}."
            if breach.value > breach.limit
            else f"{site} gets {value}, and needs {limit}."
        )
    at_rest = " at rest" * breach.at_rest
    return {
        "min_pressure": f"{line} has {value}{at_rest} {place}, below the {mention.option('min_pressure')} of {limit}.",
        "boiling": f"{line} has {value}{at_rest} {place}, and the fluid stays liquid only above {limit}.",
        "max_pressure": f"{line} has {value}{at_rest} {place}, above the {mention.option('max_pressure')} of {limit}.",
        "condensing": f"{line} has {value}{at_rest} {place}, and the gas condenses above {limit}.",
        "max_pressure_barg": f"{line} has {value}{at_rest} {place}, and is rated for {limit}.",
        "max_velocity": (
            f"{line} has a velocity of {value} {place}, above the {mention.option('max_velocity')} of {limit}."
        ),
        "erosion": (
            f"{line} has a velocity of {value} {place}, above the erosional {limit} ({mention.option('max_velocity')})."
        ),
        "sonic": f"{line} would need a velocity of {value} {place}, and chokes at the speed of sound, {limit}.",
        "max_gradient": f"{line} loses {value} to friction {place}, above the {mention.option(rule)} of {limit}.",
        "max_ratio": f"The booster {place} raises the pressure {value}, and may raise it {limit}.",
        "max_current_a": f"{line} carries {value} {place}, and may carry {limit}.",
        "capacity": f"{line} carries {value} {place}, and its capacity is {limit}.",
    }[rule]
