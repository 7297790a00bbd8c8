"""Terminals that share one connection. The piping within a pad runs straight, and is priced apart from the lines."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import shapely

from ..model.arrays import Array, Bools, Floats, Ints
from ..model.forest import step_lengths
from ..model.layout import Layout
from ..model.lines import Lines
from ..model.tolerances import SAME_PLACE_M
from .lookup import first_within

if TYPE_CHECKING:
    from ..model.study import Study
    from ..spaces.space import Space


def heads_of(pads: Ints, xy: Floats, wanted: Bools, drawn: Array | None = None) -> Ints:
    """For each wanted terminal, the one of its pad at which the line starts.

    That is the nearest to any `drawn` lines, and best to an end, and then the nearest to the middle of the pad.
    """
    places, gaps = xy @ [1, 1j], np.zeros(len(xy))
    if drawn is not None and len(drawn):
        to_tips, to_lines = (
            shapely.STRtree(shapes).query_nearest(shapely.points(xy), return_distance=True, all_matches=False)[1]
            for shapes in (np.r_[shapely.get_point(drawn, 0), shapely.get_point(drawn, -1)], drawn)
        )
        gaps = np.minimum(to_tips, to_lines + 1.0) // SAME_PLACE_M
    middles = (np.bincount(pads, xy[:, 0]) + 1j * np.bincount(pads, xy[:, 1])) / np.bincount(pads).clip(1)
    order = np.lexsort((xy[:, 1], xy[:, 0], np.abs(places - middles[pads]).round(3), gaps, ~wanted, pads))
    return np.where(wanted, order[pads[order].searchsorted(pads)], np.arange(len(pads)))


def within_pads(layout: Layout, pads: Ints | None) -> Bools:
    """The points whose step leads to another terminal of the same pad, and so is no line."""
    found = np.zeros(len(layout.xy), bool)
    if pads is not None:
        ahead = layout.parent[: len(pads)]
        found[: len(pads)] = (ahead >= 0) & (ahead < len(pads)) & (pads[ahead.clip(0, len(pads) - 1)] == pads)
    return found


def piping_costs(layout: Layout, study: Study, space: Space) -> Floats | None:
    """For each terminal, the cost of the straight line to the one at which its pad is connected."""
    if study.pads is None:
        return None
    xy, parent, costs = layout.xy, layout.parent, np.zeros(len(study.pads))
    joined = np.flatnonzero(within_pads(layout, study.pads) & (step_lengths(xy, parent) > SAME_PLACE_M))
    joined = joined[first_within(shapely.points(study.built.terminals), xy[joined]) < 0]  # not yet paid for
    if len(joined):
        spans = space.measure(Lines.straight(xy[joined], xy[parent[joined]])).spans
        costs[joined] = study.cost.per_km(study.loads.flows[joined]) * spans / 1000
    return costs
