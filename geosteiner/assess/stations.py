"""The money for stations, and the rules on where they and changes of size may be."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ..formulate.wording import metres
from ..model.arrays import Floats
from ..model.stations import BOOSTER, KINDS, REGULATOR
from ..model.tolerances import SAME_PLACE_M
from ..model.values import spelled
from ..physics.pipe_state import PipeState
from .sized.offers import may_boost
from .violation import Violation

if TYPE_CHECKING:
    from ..model.study import Study
    from ..spaces.space import Space
    from .priced import Priced


def station_costs(priced: Priced, study: Study) -> Floats:
    """Of each station. One that is built pays only for the power that it gains."""
    stations, boosters = priced.stations, study.options.boosters
    if priced.sized is None or not isinstance(state := priced.sized.state, PipeState):
        return np.zeros(0)
    each, per_kw = (0.0, 0.0) if boosters is None else (boosters.cost, boosters.cost_per_kw)
    lumps = np.where(stations.kinds == BOOSTER, each, study.options.per_regulator or 0.0)
    return np.asarray(lumps * np.isnan(stations.built_kw) + per_kw * state.duties.unpaid_kw)


def booster_costs(priced: Priced, study: Study) -> float | None:
    return None if study.options.boosters is None else _total(priced, study, BOOSTER)


def regulator_costs(priced: Priced, study: Study) -> float | None:
    return None if study.options.per_regulator is None else _total(priced, study, REGULATOR)


def _total(priced: Priced, study: Study, kind: int) -> float:
    return float(station_costs(priced, study)[priced.stations.kinds == kind].sum())


def misplaced(priced: Priced, space: Space) -> Iterator[Violation]:
    """Only a drawing can break these rules."""
    study, stations = space.study, priced.stations
    if priced.drawn_within_m is None:
        return
    xy, is_new = priced.layout.xy[stations.nodes], np.isnan(stations.built_kw)
    faults = {
        "stands on no-go ground": ~space.is_open(xy),
        f"is at none of the places in {spelled('boosters_at')}": (stations.kinds == BOOSTER) & ~may_boost(xy, study),
    }
    for fault, is_wrong in faults.items():
        for at in np.flatnonzero(is_wrong & is_new).tolist():
            x, y = xy[at].tolist()
            yield Violation("station", f"The {KINDS[stations.kinds[at]]} at {x:.0f}, {y:.0f} {fault}.", x, y)
    if (least_m := study.options.min_section) is not None:
        yield from _short_sections(priced, least_m)


def _short_sections(priced: Priced, least_m: float) -> Iterator[Violation]:
    lines, count = priced.lines, len(priced.is_node)
    is_change = np.bincount(priced.hubs, minlength=count) == 1
    is_change &= np.bincount(lines.ends, minlength=count) == 1
    is_change &= np.isin(np.arange(count), lines.starts[priced.to_build]) & np.isin(
        np.arange(count), lines.ends[priced.to_build]
    )
    is_change[: priced.layout.terminals] = is_change[priced.stations.nodes] = False
    is_short = (is_change[lines.starts] | is_change[lines.ends]) & (priced.built_lengths < least_m - 1 - SAME_PLACE_M)
    for line in np.flatnonzero(is_short).tolist():
        x, y = priced.layout.xy[lines.starts[line]].tolist()
        message = (
            f"Line {line + priced.first_line}, from {x:.0f}, {y:.0f}, keeps its size for only "
            f"{metres(priced.lengths[line])}, and "
            f"{spelled('min_section')} is {metres(least_m)}."
        )
        yield Violation("section", message, x, y)
