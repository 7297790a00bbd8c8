"""An earlier design, made into the start of a search for today's problem."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import shapely

from ...formulate.given.steps import split, steps_under
from ...formulate.lookup import first_within
from ...model.arrays import Bools, Floats, Ints
from ...model.forest import descend, gather, only, renamed
from ...model.layout import ROOT, UNCONNECTED, Layout
from ...model.layouts import child_counts, in_use
from ...model.problem import Problem
from ...model.tolerances import SAME_PLACE_M
from ...solver.api.plane import Frame, follow

if TYPE_CHECKING:
    from ...formulate.formulation import Formulation
    from ...spaces.space import Space
    from .earlier import Earlier


def start_from(
    earlier: Earlier, matches: Ints, formulation: Formulation, space: Space, built: bool = False
) -> Layout | None:
    """A layout of the problem that keeps all it can of the earlier design; None if that is nothing.

    In the plane, sites that have moved take their lines with them, and the junctions follow to first order.
    Elsewhere lines keep their routes, and a terminal that has moved is left for the search to connect.
    """
    problem, old, count = formulation.problem, _to_build(earlier, built), len(formulation.problem.xy)
    known = (matches >= 0) & (formulation.served_by >= 0)
    known[known] = old.parent[matches[known]] != UNCONNECTED
    own = np.flatnonzero(known)  # a pad is where the terminal that has its line is
    own = own[np.hypot(*(formulation.fixed.xy[own] - problem.xy[formulation.served_by[own]]).T).argsort(kind="stable")]
    served, first = np.unique(formulation.served_by[own], return_index=True)
    points = matches[own[first]]
    if space.has_routes or built:
        points = _unmoved(old, points, problem.xy[served])
    if problem.locked is not None:
        posts = np.arange(count - problem.locked.posts, count)
        old, on_old = _points_at(old, problem.xy[posts])
        served, points = np.append(served, posts), np.append(points, on_old)
    points, first = np.unique(points, return_index=True)
    served, points = served[first][points >= 0], points[points >= 0]
    if not len(points):
        return None

    # The problem's terminals come first. Each takes over its earlier point, which is left with no use.
    names = count + np.arange(len(old.xy))
    names[points] = served
    parent = np.append(np.full(count, UNCONNECTED), renamed(old.parent, names))
    parent[served] = parent[count + points]
    xy = np.concatenate([problem.xy, old.xy])
    xy[served] = old.xy[points]
    layout = in_use(Layout(xy, parent, count))
    if space.has_routes or built:
        return _lead_on(layout, problem)

    layout = _straightened(layout)
    targets, roots = np.concatenate([problem.xy, layout.xy[count:]]), layout.parent == ROOT
    targets[roots] = _sinks_now(layout.xy[roots], problem)
    supplies = np.zeros((2, len(targets)))
    supplies[0, :count] = np.bincount(formulation.served_by[known], np.abs(earlier.flows[matches[known]]), count)
    supplies[1, :count] = problem.flows
    before, after = (space.study.cost.per_km(gather(layout.parent, flows)) / 1000 for flows in supplies)
    return Layout(follow(Frame(layout, before, problem.limits, problem.norm), targets, after), layout.parent, count)


def _to_build(earlier: Earlier, built: bool) -> Layout:
    """The earlier layout, in which each path ends where it first meets an existing line."""
    old, lines = earlier.layout, earlier.lines
    is_existing = np.full(len(lines), built) | (lines["status"] == "existing" if "status" in lines else False)
    tied = earlier.ends[np.asarray(is_existing), 0]
    parent, standing = old.parent.copy(), tied[tied < old.terminals]
    parent[tied] = ROOT
    parent[standing] = len(parent) + np.arange(len(standing))
    parent = np.append(parent, np.full(len(standing), ROOT))
    arriving = np.isin(parent, standing)  # these end at the root under the terminal
    parent[arriving] = parent[parent[arriving]]
    return Layout(np.concatenate([old.xy, old.xy[standing]]), parent, old.terminals)


def _points_at(old: Layout, xy: Floats) -> tuple[Layout, Ints]:
    """A layout with a point at each of the places that it passes, and those points; -1 for the others."""
    steps, points = steps_under(old, np.flatnonzero(old.parent >= 0), xy), np.full(len(xy), -1)
    old, points[steps >= 0] = split(old, steps[steps >= 0], xy[steps >= 0])
    return old, np.where(old.parent[points] >= 0, points, -1)


def _unmoved(old: Layout, points: Ints, xy: Floats) -> Ints:
    """The earlier point at each terminal's place: its own or, for one in no-go ground, its exit. Else -1."""
    found = np.full(len(points), -1)
    for candidates in (old.parent[old.parent[points]], old.parent[points], points):
        there = (np.hypot(*(old.xy[candidates] - xy).T) <= SAME_PLACE_M) & (candidates >= 0)
        found = np.where(there & (old.parent[candidates] >= 0), candidates, found)
    return found


def _straightened(layout: Layout) -> Layout:
    parent = layout.parent
    bends = (parent >= 0) & (child_counts(parent) == 1)
    bends[: layout.terminals] = False
    beyond, _ = descend(np.where(bends, parent, -1))
    return only(Layout(layout.xy, renamed(parent, beyond), layout.terminals), ~bends)


def _lead_on(layout: Layout, problem: Problem) -> Layout:
    """End each path at a sink of the problem: early at a sink's exit, or by one more step to a sink that has moved."""
    xy, parent, count = layout.xy.copy(), layout.parent.copy(), layout.terminals
    xy[:count] = problem.xy
    last = np.flatnonzero((parent >= 0) & (parent[parent] == ROOT) & (np.arange(len(xy)) >= count))
    parent[last[first_within(shapely.points(problem.sinks), xy[last]) >= 0]] = ROOT
    layout = in_use(Layout(xy, parent, count))

    xy, parent, roots = layout.xy, layout.parent, np.flatnonzero(layout.parent == ROOT)
    targets = _sinks_now(xy[roots], problem)
    moved: Bools = np.hypot(*(targets - xy[roots]).T) > SAME_PLACE_M
    xy[roots[~moved]] = targets[~moved]
    parent[roots[moved]] = len(xy) + np.arange(moved.sum())
    return Layout(np.concatenate([xy, targets[moved]]), np.append(parent, np.full(moved.sum(), ROOT)), count)


def _sinks_now(roots: Floats, problem: Problem) -> Floats:
    """The nearest place on today's sinks to each earlier sink."""
    sinks = np.concatenate([shapely.points(problem.sinks), shapely.linestrings(problem.trunks.reshape(-1, 2, 2))])
    points = shapely.points(roots)
    nearest = shapely.STRtree(sinks).nearest(points)
    feet = shapely.get_coordinates(shapely.shortest_line(sinks[nearest], points))[::2]
    on_trunk = (nearest >= len(problem.sinks)) & (np.hypot(*(feet - roots).T) <= 1e-6)
    return np.where(on_trunk[:, None], roots, feet)
