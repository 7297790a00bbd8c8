"""The lines, flows and lengths of a layout, from its geometry alone."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from ..errors import BrokenDesignError
from ..formulate.lookup import first_within
from ..formulate.pads import piping_costs, within_pads
from ..model.arrays import Bools, Floats, Ints
from ..model.forest import descend, last_children, step_lengths
from ..model.layout import EXISTING, ROOT, UNCONNECTED, Layout
from ..model.layouts import child_counts, line_data_of
from ..model.lines import Lines, Measured
from ..model.tolerances import LIMIT_SLACK_M, SAME_PLACE_M
from .overlaps import overlaps_of, shares_trenches
from .passages import passages
from .priced import Priced
from .usage import usage_of

if TYPE_CHECKING:
    from ..model.study import Study
    from ..spaces.space import Space


def measure(
    layout: Layout,
    study: Study,
    space: Space,
    drawn_within_m: float | None = None,
    stops: Bools | None = None,
    *,
    ranks: Ints | None = None,
    ground_of: Callable[[Lines, Floats], Measured] | None = None,
) -> Priced:
    """Lines are numbered by the `ranks` of the points at which they start. `ground_of` answers in the space's place."""
    xy, parent, count = layout.xy, layout.parent, layout.terminals
    sinks, _ = descend(parent)
    children = child_counts(parent)
    is_terminal = np.arange(len(xy)) < count
    left_out = is_terminal & (parent == UNCONNECTED)
    _require(np.isfinite(xy[:, 0] + xy[:, 1]), xy, "a point has no place")
    _require(left_out | ((parent[sinks] == ROOT) & (sinks >= count)), xy, "a path does not reach a sink")
    is_node = is_terminal | (parent < 0) | (children > 1) | (False if stops is None else stops)
    if (data := layout.line_data) is not None:
        is_node |= (children == 0) & ((data["status"] == EXISTING) | (data["is_open"] > 0))
        is_node[_closing_points(layout, is_node, (children == 0) & (data["is_open"] > 0) & ~is_terminal)] = True
    _require(is_node | (children > 0), xy, "a line serves no terminal")

    if data is not None:
        is_node[parent[(parent >= 0) & (data != data[parent])]] = True
    steps = step_lengths(xy, parent)
    on_pad = within_pads(layout, study.pads)
    lines, lengths, next_node = _trace(layout, is_node, steps * ~on_pad, ranks)
    built = steps * (on_pad & (steps > SAME_PLACE_M))
    built[lines.starts] = lengths
    flows = study.loads.gathered(next_node).flows[lines.starts]
    _, path_lengths = descend(next_node, built)

    over_limit = path_lengths[:count] > study.limits + LIMIT_SLACK_M
    data = line_data_of(layout)[lines.starts]
    ground = ground_of(lines, lengths) if ground_of else _on_ground(lines, data["status"] != EXISTING, space)
    measured = Priced(
        layout, lines, data, flows, lengths, ground, is_node, next_node, sinks, path_lengths, ~left_out[:count],
        over_limit, drawn_within_m, piping_costs(layout, study, space), study.first_line,
    )  # fmt: skip
    if study.crossings is not None:
        measured = replace(measured, passages=passages(lines, measured.to_build, study.crossings))
    if shares_trenches(study):
        measured = replace(measured, overlaps=overlaps_of(measured, study, space))
    if study.capacities is not None:
        measured = replace(measured, usage=usage_of(measured, study, study.capacities))
    return measured


def _closing_points(layout: Layout, is_node: Bools, is_open_point: Bools) -> Ints:
    """The bends at which open points stand, and no node does."""
    if not is_open_point.any():
        return np.zeros(0, np.int64)
    others = np.flatnonzero(~is_open_point & (layout.parent != UNCONNECTED))
    others = others[np.argsort(~is_node[others], kind="stable")]
    met = first_within(shapely.points(layout.xy[others]), layout.xy[is_open_point])
    return np.asarray(others[met[met >= 0]])


def _on_ground(lines: Lines, to_build: Bools, space: Space) -> Measured:
    """What the ground makes of the lines. It has no say over those that are there already."""
    if not to_build.any():
        return Measured(np.zeros(len(to_build)))
    if to_build.all():
        return space.measure(lines)
    measured, numbers = space.measure(lines.only(to_build)), np.flatnonzero(to_build)
    spread: dict[str, Any] = {"faults": [fault._replace(line=int(numbers[fault.line])) for fault in measured.faults]}
    for name, amounts in measured._asdict().items():
        if isinstance(amounts, np.ndarray):
            spread[name] = np.zeros(len(to_build))
            spread[name][numbers] = amounts
    return measured._replace(**spread)


def _trace(layout: Layout, is_node: Bools, steps: Floats, ranks: Ints | None) -> tuple[Lines, Floats, Ints]:
    """The lines, their lengths, and each node's next node. A node that stands on its next has no line."""
    xy, parent = layout.xy, layout.parent
    moving = np.flatnonzero(parent >= 0)
    if is_node.all():
        start, lengths, next_node = np.arange(len(xy)), steps, parent
    else:
        start, rank = descend(np.where(is_node, -1, last_children(parent)))
        moving = moving[np.lexsort((rank[moving], start[moving]))]
        lengths = np.asarray(np.bincount(start, steps, len(xy)), dtype=np.float64)
        last = moving[is_node[parent[moving]]]
        next_node = np.minimum(parent, -1)
        next_node[start[last]] = parent[last]
    has_line = lengths > SAME_PLACE_M
    starts, number, moving = np.flatnonzero(has_line), np.full(len(xy), -1), moving[has_line[start[moving]]]
    if ranks is not None:
        starts, moving = starts[ranks[starts].argsort()], moving[ranks[start[moving]].argsort(kind="stable")]
    number[starts] = np.arange(len(starts))

    # Each step gives its line one vertex, and the node at the line's end gives the last.
    line = number[start[moving]]
    vertices = np.repeat(np.arange(len(starts)), np.bincount(line, minlength=len(starts)) + 1)
    points = next_node[starts][vertices]
    points[np.arange(len(moving)) + line] = moving
    outlet, _ = descend(np.where(has_line, -1, next_node))
    following = number[outlet[next_node[starts]]]
    return Lines(xy[points], vertices, starts, next_node[starts], following), lengths[starts], next_node


def _require(holds: Bools, places: Floats, rule: str) -> None:
    if not holds.all():
        raise BrokenDesignError(rule, places[np.argmin(holds)])
