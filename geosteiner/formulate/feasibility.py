"""Which terminals can be connected at all."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import shapely

from ..errors import InfeasibleError, counted
from ..model import mention
from ..model.arrays import Floats
from ..model.notice import Notice
from ..model.segments import edges_of
from ..model.tolerances import SAME_PLACE_M
from .accounts import costs_to_connect, with_accounts
from .branching import check_clearance
from .formulation import Formulation, formulate
from .given.counts import check_built
from .given.locked import check_reach
from .given.places import with_given, with_joining_places
from .places import Places
from .sums import check_sums
from .unreachable import (
    CUT_OFF,
    PHYSICS,
    TOO_FAR,
    Unreachable,
    in_no_go,
    notices,
    refusal,
    sink_refusal,
    sinks_in_no_go,
)
from .wording import metres

if TYPE_CHECKING:
    from ..spaces.space import Space

TRUNK_POINTS = 200  # along a trunk in no-go ground, from which a way out is sought
ROUNDING_M = 0.0004  # a limit this far under the shortest length is taken to equal it


@dataclass(frozen=True)
class Feasibility:
    """The problem of the terminals that can be connected, and the rest by their position in the study."""

    formulation: Formulation
    left_out: dict[int, Unreachable]

    @property
    def reasons(self) -> dict[int, str]:
        return {at: why.reason for at, why in self.left_out.items()}


def check_feasibility(space: Space, warnings: list[str] | None = None) -> Feasibility:
    """Formulate the study's problem, leaving out what `skip_unreachable` allows.

    Adds to `warnings`, which are the study's own unless others are given.

    Raises
    ------
    InfeasibleError
        With all terminals that are in no-go ground, cut off or beyond their limits.
    """
    study = space.study
    warnings = study.warnings if warnings is None else warnings
    places, left_out = _leave_no_go(space, warnings)
    check_built(study)
    wanted = np.ones(len(study.flows), dtype=bool)
    wanted[list(left_out)] = False
    if study.chosen is not None:
        wanted &= study.chosen
    elif study.capacities is not None and study.options.min_connected_flow is None:
        wanted &= study.capacities.values >= costs_to_connect(study)
    places = with_joining_places(places, wanted, space)
    formulation = formulate(study, places, wanted)
    lengths = _shortest_lengths(space, formulation)
    beyond = wanted & (np.isinf(lengths) | (lengths > study.limits + ROUNDING_M))
    if beyond.any():
        left_out |= _explain(space, formulation, np.flatnonzero(beyond).tolist(), lengths)
        formulation = formulate(study, places, wanted & ~beyond)
    if study.physics is not None:
        from .physics import infeasible_terminals

        if infeasible := infeasible_terminals(space, formulation):
            left_out |= {at: Unreachable(PHYSICS, *why) for at, why in infeasible.items()}
            formulation = formulate(study, places, wanted & ~np.isin(np.arange(len(wanted)), list(left_out)))
    if left_out:
        values = np.full(len(wanted), np.inf) if study.capacities is None else study.capacities.values
        are_optional = all(why.reason == PHYSICS and values[at] < np.inf for at, why in left_out.items())
        if not (study.options.skip_unreachable or are_optional) or len(left_out) == len(wanted):
            raise refusal(study, left_out)
        warnings += notices(study, left_out)

    served = formulation.served_by >= 0
    np.maximum.at(formulation.problem.limits, formulation.served_by[served], (lengths - formulation.leads)[served])
    check_reach(formulation, space)
    check_sums(formulation, study)
    check_clearance(study, served)
    return Feasibility(with_accounts(formulation, space), left_out)


def quietly_checked(space: Space) -> Feasibility | None:
    """A study's feasibility, found without adding to its warnings; None if there could be no design."""
    try:
        return check_feasibility(space, warnings=[])
    except InfeasibleError:
        return None


def _leave_no_go(space: Space, warnings: list[str]) -> tuple[Places, dict[int, Unreachable]]:
    """Where each site meets open ground, and the terminals that are too deep in no-go ground."""
    study, places = space.study, Places.of(space.study)
    allowed = study.options.max_exit or 0.0
    places = _with_shut_trunks(places, space) if allowed and len(places.trunks) else places
    places = with_given(places, space, warnings)
    exits, sink_exits = space.exits(places.terminals), space.exits(places.sinks)
    exits.enclosed[places.pinned] = False
    enclosed = exits.enclosed & (places.trunks_at(places.terminals) < 0)  # one that stands on a trunk needs no line
    stuck, shut = enclosed & ~(exits.metres <= allowed), sink_exits.enclosed & ~(sink_exits.metres <= allowed)
    left_out = {int(at): in_no_go(exits.metres[at], exits.off_raster[at]) for at in np.flatnonzero(stuck)}
    segments = space.open_trunks(places.segments)
    if shut.any():
        sentence = sinks_in_no_go(study, places.sinks, sink_exits, shut)
        if not study.options.skip_unreachable or (shut.all() and not len(segments)):
            raise sink_refusal(study, sentence, [*sink_exits.metres[shut], *exits.metres[stuck]], left_out)
        warnings.append(Notice(f"Left out: {sentence}", code="left_out"))
    if not len(segments) and not len(places.sinks):
        raise InfeasibleError("The sink lies wholly in no-go ground or off the raster, so no line can join it.")

    if let_out := int((enclosed & ~stuck).sum() + (sink_exits.enclosed & ~shut).sum()):
        warnings.append(
            f"{counted(let_out, 'site')} in no-go ground {'leaves' if let_out == 1 else 'leave'} it by the shortest "
            f"way, as {mention.option('max_exit')} allows. The column exit_m of the lines gives the metres inside."
        )
    outside = np.where(shut[:, None], np.nan, sink_exits.xy)
    return replace(places, terminal_exits=exits.xy, sink_exits=outside, segments=segments), left_out


def _with_shut_trunks(places: Places, space: Space) -> Places:
    """A trunk that lies wholly in no-go ground is joined where it comes nearest to open ground, as a point would be."""
    for trunk, row in zip(places.trunks, places.trunk_rows, strict=True):
        if len(space.open_trunks(edges_of(np.array([trunk])))):
            continue
        xy = shapely.get_coordinates(shapely.segmentize(trunk, trunk.length / TRUNK_POINTS))
        depths = space.exits(xy).metres
        shallowest = xy[depths <= depths.min() + SAME_PLACE_M]
        place = shallowest[np.hypot(*(shallowest - places.terminals.mean(axis=0)).T).argmin()]
        sinks = np.vstack([places.sinks, place])
        places = replace(places, sinks=sinks, sink_exits=sinks, sink_rows=np.append(places.sink_rows, row))
    return places


def _shortest_lengths(space: Space, formulation: Formulation) -> Floats:
    """For each of the study's terminals: exact where it is over the terminal's limit, and inf if it is cut off."""
    lengths, served = formulation.leads.copy(), formulation.served_by >= 0
    if served.any():
        lengths[served] += space.shortest_lengths(formulation.problem)[formulation.served_by[served]]
    return lengths


def _explain(space: Space, formulation: Formulation, terminals: list[int], lengths: Floats) -> dict[int, Unreachable]:
    limits, found = space.study.limits, {}
    gaps = space.gaps(formulation.problem) if np.isinf(lengths).any() else {}
    for at in terminals:
        if math.isfinite(lengths[at]):
            detail = f"at least {metres(lengths[at])}"
            if (limits != limits[0]).any():
                detail += f" against {metres(limits[at])}"
            found[at] = Unreachable(TOO_FAR, detail, {"shortest_length_m": lengths[at], "limit_m": limits[at]})
        elif (gap := gaps.get(formulation.served_by[at])) is not None:
            found[at] = Unreachable(CUT_OFF, str(gap), {"distance_m": gap.distance_m, "x": gap.x, "y": gap.y})
        else:
            away = float(space.study.sinks.distance(space.study.terminals.geometry.iloc[at]).min())
            found[at] = Unreachable(CUT_OFF, f"{metres(away)} from the sink", {"distance_m": away})
    return found
