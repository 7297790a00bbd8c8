"""Terminals that share one connection. The piping within a pad runs straight, and is priced apart from the lines."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import shapely

from ...model.arrays import Array, Bools, Floats, Ints
from ...model.forest import step_lengths
from ...model.layout import Layout
from ...model.lines import Lines
from ...model.tolerances import SAME_PLACE_M
from ..frames import add_column, frame
from ..places import first_within

if TYPE_CHECKING:
    from ...model.network import Network
    from ...model.study import Study
    from ...spaces.space import Space
    from ..priced import Priced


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
        costs[joined] = study.cost.per_km(study.flows[joined]) * spans / 1000
    return costs


def pad_costs(priced: Priced, study: Study) -> float | None:
    return None if priced.piping is None else float(priced.piping.sum())


def add_pads(network: Network, priced: Priced, study: Study) -> None:
    """The column `pad` of the nodes and the table `pads`."""
    assert study.pads is not None
    count, xy, parent = len(study.pads), priced.layout.xy, priced.layout.parent
    joined = np.flatnonzero(within_pads(priced.layout, study.pads))
    shared, sizes = np.unique(study.pads, return_counts=True)
    shared = shared[(sizes > 1)]
    number = np.zeros(study.pads.max() + 1, np.int64)
    number[shared] = np.arange(1, len(shared) + 1)
    pad = number[study.pads]
    ids = network.nodes["node_id"].map(dict(enumerate(pad.tolist(), 1)))
    add_column(network.nodes, "pad_id", ids.where(ids > 0).astype("Int64"))

    def sums(values: Floats | None, rows: Ints | slice = slice(None)) -> Floats:
        return np.bincount(pad[rows], values, len(shared) + 1)[1:].astype(np.float64)

    hops = np.hypot(*(xy[joined] - xy[parent[joined]]).T)
    heads = heads_of(study.pads, xy[:count], np.ones(count, bool))
    head = np.zeros(len(shared) + 1, np.int64)
    head[pad], head[pad[joined]] = heads, parent[joined]
    columns = {
        "pad_id": number[shared],
        "node_id": head[1:] + 1,
        "terminals": sums(None).astype(np.int64),
        "flow": sums(study.flows),
        "within_m": sums(hops * (hops > SAME_PLACE_M), joined),
        "cost": sums(priced.piping),
    }
    network.tables["pads"] = frame(columns, shapely.points(xy[head[1:]]), study)
    network.summary["pads"] = {"pads": len(shared), "terminals": int((pad > 0).sum()), "within_m": float(hops.sum())}
