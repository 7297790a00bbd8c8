"""What lines in the ground take up of the limits on sinks and on branching, whether or not they get new flow."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import shapely

from ...errors import InfeasibleError, counted
from ...model.arrays import Floats, Ints
from ...model.forest import descend
from ...model.layout import Layout
from ...model.layouts import child_counts, line_data_of
from ...model.tolerances import SAME_PLACE_M, YARD_M
from ...model.values import spelled
from ..lookup import first_within, sink_rows

if TYPE_CHECKING:
    from ...model.study import Study


def count_at_sinks(study: Study) -> None:
    """Give a study's capacities what the existing lines and the earlier phases mean for each sink."""
    if (capacities := study.capacities) is None:
        return
    count, rows = len(capacities.names), first_within(study.sinks.geometry.to_numpy(), study.built.sinks)
    paid = capacities.sink_of[rows[rows >= 0]]
    is_built, feeders, present = np.isin(np.arange(count), paid), np.zeros(count, np.int64), np.zeros(count)
    if (tree := study.existing_tree) is not None and study.existing is not None:
        roots = np.flatnonzero(tree.parent < 0)
        last, root = np.flatnonzero(np.isin(tree.parent, roots)), descend(tree.parent)[0]
        sink_at = capacities.sink_of[sink_rows(study, tree.xy[roots])][np.searchsorted(roots, root)]
        lines, sinks = study.existing.iloc[line_data_of(tree)["feature"][last]], sink_at[last]
        present += np.bincount(sinks, lines["flow"], count)
        in_yard = np.flatnonzero((np.hypot(*(tree.xy - tree.xy[root]).T) <= YARD_M) & (tree.parent >= 0))
        in_yard = in_yard[first_within(study.terminals.geometry.to_numpy(), tree.xy[in_yard]) < 0]
        further = sink_at[in_yard].repeat((child_counts(tree.parent)[in_yard] - 1).clip(0))
        feeders = np.bincount(np.append(sinks, further), minlength=count)
        is_built[sinks[(lines["row"] == 0) | (lines["flow"] > 0)]] = True
    study.capacities = replace(
        capacities,
        cost=np.where(is_built, 0.0, capacities.cost),
        is_built=is_built,
        built_feeders=feeders,
        present_load=present,
        paid_load=np.bincount(paid, study.built.loads[rows >= 0], count).astype(np.float64),
    )


def check_built(study: Study) -> None:
    """Raise InfeasibleError if what is in the ground breaks a limit by itself."""
    if (capacities := study.capacities) is not None:
        feeders = np.broadcast_to(capacities.built_feeders, len(capacities.names))
        for at in np.flatnonzero(feeders > capacities.max_feeders).tolist():
            sink = f"the sink {capacities.names[at]}".strip()
            _refuse(f"{sink} has {counted(int(feeders[at]), 'feeder')}", "max_feeders", capacities.max_feeders[at])
        if (sinks := int(np.sum(capacities.is_built))) > capacities.max_sinks:
            _refuse(f"{sinks} sinks are in use", "max_sinks", capacities.max_sinks)
    if (tree := study.existing_tree) is not None and study.existing is not None and study.options.max_branches:
        is_earlier = (tree.parent >= 0) & (study.existing["row"].to_numpy()[line_data_of(tree)["feature"]] == 0)
        arriving = child_counts(np.where(is_earlier, tree.parent, -1)) * (tree.parent >= 0)
        if arriving.max() > study.options.max_branches:
            x, y = tree.xy[arriving.argmax()]
            _refuse(f"{arriving.max()} lines arrive at {x:.0f}, {y:.0f}", "max_branches", study.options.max_branches)


def _refuse(fact: str, option: str, limit: float) -> None:
    raise InfeasibleError(
        f"No design exists: {fact} already, and {spelled(option)} is {limit:.0f}. What is built counts, so raise it."
    )


def built_arrivals(tree: Layout, xy: Floats, features: Ints) -> Ints:
    """How many existing lines arrive at each of some places, from which the lines `features` lead on."""
    own, arriving = line_data_of(tree)["feature"], np.ones(len(xy), np.int64)
    place, point = shapely.STRtree(shapely.points(tree.xy)).query(shapely.points(xy), "dwithin", SAME_PLACE_M)
    same = own[point] == features[place]
    arriving[place[same]] = child_counts(tree.parent)[point[same]]
    return arriving
