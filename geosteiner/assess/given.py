"""The cost of tie-ins, and the rules on existing and locked lines."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ..formulate.given.layers import called, tie_in_prices
from ..formulate.given.steps import places_off
from ..formulate.wording import distinct_figures
from ..model.arrays import Floats, Ints
from ..model.forest import gather
from ..model.lines import middle_of
from ..model.tolerances import CAPACITY_TOLERANCE, SAME_PLACE_M
from .present import of_existing
from .violation import Violation

if TYPE_CHECKING:
    from ..model.study import Study
    from ..spaces.space import Space
    from .priced import Priced


def has_given(study: Study) -> bool:
    return study.existing is not None or study.locked is not None


def tie_in_costs(priced: Priced, study: Study) -> float | None:
    if (lines := study.existing) is None:
        return None
    if not (lines["tie_in_cost"].any() or (study.options.per_junction and (lines["row"] == 0).any())):
        return None
    points, features, _ = tie_ins_of(priced, study)
    return float(tie_in_prices(study, features, priced.layout.xy[points]).sum())


def over_spare(priced: Priced, space: Space) -> Iterator[Violation]:
    if (lines := space.study.existing) is None:
        return
    features = priced.data["feature"]
    spare = np.where(priced.to_build, np.inf, lines["spare_capacity"].to_numpy()[features])
    is_open = of_existing(priced, space.study, "normally_open") > 0
    over = np.flatnonzero(priced.flows > np.where(is_open, 0.0, spare) * (1 + CAPACITY_TOLERANCE))
    over = over[np.argsort(-priced.flows[over], kind="stable")]
    for line in over[np.unique(features[over], return_index=True)[1]].tolist():
        x, y = middle_of(priced.lines.shapes[line])
        flow, most = distinct_figures(priced.flows[line], spare[line])
        name = called(lines, features[line])
        kind, why = (
            ("normally_open", "is normally open") if is_open[line] else ("spare_capacity", f"has {most} to spare")
        )
        yield Violation(kind, f"An existing line, {name}, carries {flow} at {x:.0f}, {y:.0f}, and {why}.", x, y)


def off_route(priced: Priced, space: Space) -> Iterator[Violation]:
    if (routes := space.study.locked) is None:
        return
    shapes, within_m = routes.geometry.to_numpy(), max(priced.drawn_within_m or 0.0, SAME_PLACE_M)
    carrying = gather(priced.next_node, np.arange(len(priced.next_node)) < priced.layout.terminals) > 0
    lines = priced.lines.shapes[carrying[priced.lines.starts] & priced.to_build]
    features, xy = places_off(shapes, lines, within_m * (1 + 1e-6))
    for feature in np.unique(features).tolist():
        if shapes[feature].length > 4 * routes["tolerance"].iloc[feature]:  # a shorter one may be no more than a joint
            x, y = xy[features == feature][(features == feature).sum() // 2].tolist()
            message = f"No flow follows the locked route {called(routes, feature)} at {x:.0f}, {y:.0f}."
            yield Violation("locked", message, x, y)


def tie_ins_of(priced: Priced, study: Study) -> tuple[Ints, Ints, Floats]:
    """The nodes at which terminals and new lines join existing ones, the features joined, and the flows."""
    starts, count, hubs = priced.lines.starts, priced.layout.terminals, priced.hubs
    line_from = np.full(len(hubs), -1)
    line_from[starts] = np.arange(len(starts))
    is_existing = np.append(~priced.to_build, False)
    arrivals = hubs[np.append(np.arange(count), priced.lines.ends[priced.to_build])]
    flows = np.bincount(arrivals, np.append(study.loads.flows, priced.flows[priced.to_build]), len(hubs))
    ties, closing = priced.ties
    arrivals = np.append(arrivals, closing[priced.to_build[ties] & (closing >= 0)])
    points = np.unique(arrivals[is_existing[line_from[arrivals]]])
    return points, priced.data["feature"][line_from[points]], flows[points].astype(np.float64)
