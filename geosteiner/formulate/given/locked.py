"""Locked routes: joining them up, checking them, and setting out the posts at which a search may join them."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import shapely
from scipy.cluster.hierarchy import DisjointSet
from scipy.spatial import KDTree

from ...errors import InfeasibleError, InputError, counted, first_few
from ...model.arrays import Floats, Ints
from ...model.forest import step_lengths
from ...model.layout import ROOT, UNCONNECTED, Layout
from ...model.lines import ON_SLOPES, Lines, middle_of
from ...model.locked import Locked
from ...model.tolerances import SAME_PLACE_M
from ..branching import junctions_of
from ..wording import metres
from .joints import Piece, join
from .layers import as_drawing, called, feature_at
from .posts import Posts
from .steps import nearest_places, segments_at, spaced, split, steps_under, thinned

if TYPE_CHECKING:
    from ...model.study import Study
    from ...spaces.space import Space
    from ..formulation import Formulation
    from ..places import Places

FEWEST, MOST = 12, 200  # posts that are spread along the routes, besides their joints and those nearest to terminals
CLOSE = 0.2  # the least gap between posts, as a share of the distance to the nearest terminal


def posts_on(places: Places, sites: Floats, space: Space) -> Posts | None:
    """Posts for lines from some sites.

    Raises
    ------
    InputError
        If routes form a loop, or enter no-go ground.
    """

    study = space.study
    pieces, stubs = _without_stubs(_pieces(places, study), places)
    if not pieces:
        return None
    _refuse_no_go(pieces, space)
    # Each piece by itself, from its start to its end.
    counts = np.array([len(piece.xy) for piece in pieces])
    last, parent = np.cumsum(counts) - 1, np.arange(1, counts.sum() + 1)
    parent[last] = ROOT
    chains = Layout(np.concatenate([piece.xy for piece in pieces]), parent, 0)
    steps, tips = np.flatnonzero(parent >= 0), np.column_stack([last - counts + 1, last])
    segments = segments_at(chains, steps)

    are_links = junctions_of(study) == "sites"
    xy = np.concatenate(
        [sites, places.sinks, *([] if are_links else _offered(segments, sites, chains.xy[tips.ravel()], space))]
    )
    xy = xy[steps_under(chains, steps, xy) >= 0]
    xy = xy[thinned(xy, 2 * SAME_PLACE_M, chains.xy[tips.ravel()])]
    chains, inner = split(chains, steps_under(chains, steps, xy), xy)

    joints, numbers = np.unique([(piece.start, piece.end) for piece in pieces], return_inverse=True)
    post, at = np.full(len(chains.xy), -1), np.zeros((len(joints) + len(inner), 2))
    post[inner], post[tips] = len(joints) + np.arange(len(inner)), numbers.reshape(-1, 2)
    at[post[post >= 0]] = chains.xy[post >= 0]
    if are_links:
        _refuse_ends_off_sites(at, places, study)
    return Posts(at, _between(chains, post, space), stubs, are_links)


def _offered(segments: Floats, sites: Floats, tips: Floats, space: Space) -> list[Floats]:
    """Places on the routes for junctions: an earlier design's, those nearest to the sites, and some between."""
    spread = spaced(segments, sites, int(np.clip(len(sites), FEWEST, MOST))) if len(sites) else sites
    offered = np.concatenate([nearest_places(segments, sites), spread])
    offered = offered[thinned(offered, CLOSE * KDTree(sites).query(offered)[0], tips)]
    earlier = np.zeros((0, 2)) if space.study.earlier_nodes is None else space.study.earlier_nodes
    return [earlier, space.joinable(segments, offered, sites, is_locked=True)]


def _refuse_ends_off_sites(ends: Floats, places: Places, study: Study) -> None:
    assert study.locked is not None
    sites = np.concatenate([places.terminals, places.sinks, places.terminal_exits, places.sink_exits])
    if len(off := ends[KDTree(sites[np.isfinite(sites[:, 0])]).query(ends)[0] > SAME_PLACE_M]):
        features = study.locked.sindex.nearest(shapely.points(off), return_all=False)[1].tolist()
        listed = [
            f"{called(study.locked, line)} at {x:.0f}, {y:.0f}" for line, (x, y) in zip(features, off, strict=True)
        ]
        raise InputError(
            f"Lines branch only at sites in this study, but locked routes end or join elsewhere: {first_few(listed)}.",
            remedy="End each at a terminal or at a sink that is a point, or leave it out.",
            features=[feature_at(study.locked, *one) for one in zip(features, off, strict=True)],
        )


def check_reach(formulation: Formulation, space: Space) -> None:
    """Raise InfeasibleError if a route is cut off from the sinks."""
    problem, routes = formulation.problem, space.study.locked
    if problem.locked is None or routes is None:
        return
    members = problem.locked.members
    if len(lost := members[np.isinf(space.shortest_lengths(problem)[members])]):
        place = problem.xy[lost[0]]
        feature = int(routes.distance(shapely.Point(place)).to_numpy().argmin())
        raise InfeasibleError(
            f"No design exists: the locked route {called(routes, feature)} is cut off from the sink at "
            f"{place[0]:.0f}, {place[1]:.0f}.",
            remedy="Open a way to it, or leave it out.",
            features=[feature_at(routes, feature, place)],
        )


def _pieces(places: Places, study: Study) -> list[Piece]:
    """The routes between their joints. An end that nearly meets a site or another line is led on to it."""
    assert study.locked is not None
    drawing, tolerance = as_drawing(study.locked)
    sites = np.concatenate([places.sinks, places.terminals])
    parent = np.where(np.arange(len(sites)) < len(places.sinks), ROOT, UNCONNECTED)
    plan = join(drawing, Layout(sites, parent, 0), places.ends_on, tolerance, passing_m=-1.0)
    at_sink = plan.is_sink & ((np.arange(len(plan.xy)) < len(sites)) | (places.trunks_at(plan.xy) >= 0))
    linked, pieces, loops = DisjointSet(range(len(plan.xy))), [], []
    for one, other in zip(np.flatnonzero(at_sink)[:-1], np.flatnonzero(at_sink)[1:], strict=True):
        linked.merge(one, other)
    for piece in plan.pieces:
        xy = piece.xy[np.append(True, np.diff(piece.xy, axis=0).any(axis=1))]
        if piece.line < 0 or (piece.start == piece.end and shapely.LineString(piece.xy).length <= 4 * tolerance):
            continue
        if len(xy) > 1 and linked.merge(piece.start, piece.end):
            pieces.append(piece._replace(xy=xy))
        elif len(xy) > 1:
            loops.append((piece.line, np.array(middle_of(shapely.LineString(xy)))))
    if loops:
        listed = [f"{called(study.locked, line)} at {x:.0f}, {y:.0f}" for line, (x, y) in loops]
        raise InputError(
            f"The locked routes form {counted(len(loops), 'loop')} or link between sinks, closed by "
            f"{first_few(listed)}. Each terminal has one path to a sink, so leave out a part of each.",
            features=[feature_at(study.locked, *loop) for loop in loops],
        )
    return pieces


def _without_stubs(pieces: list[Piece], places: Places) -> tuple[list[Piece], Floats]:
    """The pieces less their ways out of no-go ground, which every design has, and where those steps begin."""
    sites = np.concatenate([places.terminals, places.sinks])
    exits = np.concatenate([places.terminal_exits, places.sink_exits])
    inside, kept, stubs = np.flatnonzero(np.hypot(*(exits - sites).T) > SAME_PLACE_M), [], [np.zeros((0, 2))]
    for piece in pieces:
        xy = piece.xy
        for _ in range(2):  # each end in turn
            is_stub = np.hypot(*(sites[inside] - xy[0]).T) <= SAME_PLACE_M
            is_stub &= np.hypot(*(exits[inside] - xy[min(1, len(xy) - 1)]).T) <= SAME_PLACE_M
            if is_stub.any():
                site, xy = inside[is_stub.argmax()], xy[1:]
                stubs.append((sites if site < len(places.terminals) else exits)[[site]])
            xy = xy[::-1]
        kept += [piece._replace(xy=xy)] if len(xy) > 1 else []
    return kept, np.concatenate(stubs)


def _refuse_no_go(pieces: list[Piece], space: Space) -> None:
    routes = space.study.locked
    assert routes is not None
    ground = space.measure(Lines.of_paths([piece.xy for piece in pieces]))
    found = [(pieces[one.line].line, np.array([one.x, one.y]), one.inside_m) for one in ground.faults]
    mend = "Move each, or permit the crossing with a layer of obstacles that has a factor and overrides."
    state = "enter no-go ground"
    if any(one.kind in ON_SLOPES for one in ground.faults):
        state, mend = "are too steep, or on ground that is no-go or has no height,", "Move each, or ease the limit."
    if not found and ground.exit_m is not None:
        mend = "A site in no-go ground leaves it by the shortest way, so lock the route from the edge on."
        for at in np.flatnonzero(ground.exit_m > 0):
            xy = pieces[at].xy
            found.append((pieces[at].line, xy[np.argmin(space.is_open(xy))], ground.exit_m[at]))
    if found:
        listed = [
            f"{called(routes, line)} at {x:.0f}, {y:.0f}" + (f", for {metres(inside_m)}" if inside_m else "")
            for line, (x, y), inside_m in found
        ]
        raise InputError(
            f"Locked routes {state} in {counted(len(found), 'place')}: {first_few(listed)}.",
            remedy=mend,
            features=[feature_at(routes, line, place) for line, place, _ in found],
        )


def _between(chains: Layout, post: Ints, space: Space) -> Locked:
    """The steps from each post to the next."""
    parent, is_post, paths = chains.parent.tolist(), (post >= 0).tolist(), []
    for start in np.flatnonzero((post >= 0) & (chains.parent >= 0)).tolist():
        paths.append([start, parent[start]])
        while not is_post[paths[-1][-1]]:
            paths[-1].append(parent[paths[-1][-1]])
    lengths, bends = step_lengths(chains.xy, chains.parent), [point for path in paths for point in path[1:-1]]
    return Locked(
        ends=post[np.array([(path[0], path[-1]) for path in paths])],
        spans=space.measure(Lines.of_paths([chains.xy[path] for path in paths])).steered,
        lengths=np.array([lengths[path[:-1]].sum() for path in paths]),
        first=np.cumsum([0, *(len(path) - 2 for path in paths)]),
        bends=chains.xy[bends],
        posts=0,
    )
