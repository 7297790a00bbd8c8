"""Moving a junction off each terminal through which a line would pass, so that the terminal hangs on a stub."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from ..model.arrays import Floats, Ints
from ..model.forest import descend, gather, only, renamed
from ..model.layout import Layout
from ..model.layouts import child_counts
from ..model.lines import Lines
from ..model.problem import Problem
from ..model.tolerances import LEAST_STUB_M
from ..spaces.space import Space

BEARINGS, REACHES = 16, (1.001, 1.02, 1.1, 1.4, 2.0)  # at which a junction is tried; the second in shortest stubs


def _stub_m(problem: Problem) -> float:
    return max(problem.clearance, LEAST_STUB_M)


def with_stub_costs(problem: Problem, space: Space) -> Problem:
    """With junctions off the sites, passing through a terminal costs its stub and junction, and limits leave room."""
    if problem.junctions != "off_sites":
        return problem
    stubs = space.study.cost.per_km(problem.flows) * _stub_m(problem) / 1000
    limits = problem.limits
    if np.isfinite(limits).any():
        limits = np.minimum(np.maximum(limits - 2 * _stub_m(problem), space.shortest_lengths(problem)), limits)
    return replace(problem, fees=stubs + problem.per_line + problem.per_junction, limits=limits)


def move_off_sites(layout: Layout, problem: Problem, space: Space) -> Layout:
    """A design in which no line ends at a terminal, and no junction is nearer to one than a stub is long."""
    if not space.has_free_routes:
        return _along_their_lines(_onto_terminals(layout, _stub_m(problem), 0.0), problem)
    layout = _onto_terminals(layout, _stub_m(problem), 1.0)
    is_odd = descend(layout.parent)[1][: layout.terminals] % 2 == 1
    for part in (is_odd, ~is_odd):  # neighbours move in turn
        passed = np.intersect1d(np.flatnonzero(part), layout.parent)
        if len(passed):
            layout = _with_junctions(layout, passed, _best_places(layout, passed, problem, space))
    return layout


def _onto_terminals(layout: Layout, stub: float, share_for_bends: float) -> Layout:
    """Merge into each terminal the junctions next to it, and the bends, that are within a stub's length."""
    xy, count = layout.xy, layout.terminals
    while True:
        parent, points = layout.parent, np.arange(len(layout.xy))
        arriving = child_counts(parent)
        linked = points[(parent >= 0) & (parent[parent] >= 0) & ((points < count) != (parent < count))]
        terminal, free = np.minimum(linked, parent[linked]), np.maximum(linked, parent[linked])
        reach = stub * np.where(arriving[free] > 1, 1.0, share_for_bends * REACHES[-1] * (arriving[terminal] > 0))
        near = np.hypot(*(xy[terminal] - xy[free]).T) < reach
        free, first = np.unique(free[near], return_index=True)
        if not len(free):
            return layout
        terminal, parent = terminal[near][first], parent.copy()
        ahead = parent[terminal] == free
        parent[terminal[ahead]], points[free] = parent[free[ahead]], terminal
        layout = only(Layout(xy, renamed(parent, points), count), points == np.arange(len(points)))
        xy = layout.xy


def _with_junctions(layout: Layout, passed: Ints, places: Floats) -> Layout:
    names = np.arange(len(layout.xy))
    names[passed] = len(layout.xy) + np.arange(len(passed))
    parent = renamed(layout.parent, names)
    parent = np.r_[parent, parent[passed]]
    parent[passed] = names[passed]
    return Layout(np.concatenate([layout.xy, places]), parent, layout.terminals)


def _best_places(layout: Layout, passed: Ints, problem: Problem, space: Space) -> Floats:
    """For each terminal, the cheapest place round it whose lines keep to open ground and clear of the terminal."""
    xy, parent = layout.xy, layout.parent
    flows = gather(parent, np.r_[problem.flows, np.zeros(len(xy) - layout.terminals)])
    children = np.flatnonzero(np.isin(parent, passed))
    each, others = np.arange(len(passed)), np.r_[passed, parent[passed], children]
    owner = np.r_[each, each, np.searchsorted(passed, parent[children])]
    weights = space.study.cost.per_km(np.r_[problem.flows[passed], flows[passed], flows[children]]) + 1e-9
    turns = np.exp(2j * np.pi * np.arange(BEARINGS) / BEARINGS)
    offsets = _stub_m(problem) * np.outer(REACHES if problem.clearance else REACHES[:1], turns).ravel()
    places = xy[passed, None] + np.column_stack([offsets.real, offsets.imag])
    steps = np.stack(np.broadcast_arrays(places[owner], xy[others, None]), axis=2).reshape(-1, 2, 2)
    lines = Lines.straight(steps[:, 0], steps[:, 1])
    ground = space.measure(lines)
    faults = np.bincount([fault.line for fault in ground.faults], minlength=len(steps)).reshape(len(owner), -1)
    away = shapely.distance(lines.shapes.reshape(faults.shape), shapely.points(xy[passed[owner], None]))
    is_too_near = (away < problem.clearance) & (others != passed[owner])[:, None]
    costs = weights[:, None] * ground.steered.reshape(faults.shape)
    totals = np.zeros(places.shape[:2])
    np.add.at(totals, owner, costs + costs.max() * (100 * is_too_near + 10_000 * faults))
    return np.asarray(places[each, totals.argmin(axis=1)])


def _along_their_lines(layout: Layout, problem: Problem) -> Layout:
    """Where lines keep to corridors, those that arrive run on beside the terminal's own, and join it further on."""
    xy, parent = list(layout.xy), layout.parent.tolist()
    for terminal in np.intersect1d(np.arange(layout.terminals), layout.parent).tolist():
        arriving = [at for at, onward in enumerate(parent) if onward == terminal]
        way, left = [terminal], _stub_m(problem)
        while (step := float(np.hypot(*(xy[parent[way[-1]]] - xy[way[-1]])))) <= 1.01 * left:
            if parent[parent[way[-1]]] < 0 or parent.count(parent[way[-1]]) > 1 or parent[way[-1]] < layout.terminals:
                break
            way.append(parent[way[-1]])
        end = parent[way[-1]]
        if step > 1.01 * left:
            xy.append(xy[way[-1]] + (xy[end] - xy[way[-1]]) * 1.001 * left / step)
            parent.append(end)
            end = parent[way[-1]] = len(parent) - 1
        for point in arriving:
            parent[point] = len(parent)
            parent += [*range(len(parent) + 1, len(parent) + len(way)), end]
            xy += [xy[at] for at in way]
    return Layout(np.array(xy), np.array(parent), layout.terminals)
