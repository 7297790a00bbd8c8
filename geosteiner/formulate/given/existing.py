"""Existing lines as a forest that leads to the sinks, and a design grafted on to it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import shapely
from shapely.ops import substring

from ...errors import NAMED, InputError, counted, first_few
from ...model import mention
from ...model.arrays import Array, Bools, Floats, Ints
from ...model.forest import gather, only, renamed
from ...model.layout import EXISTING, ROOT, UNCONNECTED, Layout, new_lines
from ...model.layouts import COINCIDENT_M, line_data_of
from ...model.notice import Notice
from ...model.values import spelled
from ..lookup import first_within
from ..wording import metres, place
from .earlier_ways import keep_own_ways
from .gaps import narrowest_gaps
from .joints import Piece, Plan, join
from .layers import as_drawing, called, feature_at
from .steps import feeders_of, least_ahead, segments_at, split, steps_under

if TYPE_CHECKING:
    import networkx as nx

    from ...model.study import Study

FULL = 1e4  # times its length: what a line with nothing to spare counts for, where there is a choice of ways
OPEN_M = 1e12  # what a normally open line adds to a way


@dataclass(frozen=True)
class ExistingLines:
    """The first points of the layout are the study's point sinks. Its other roots lie on trunks."""

    layout: Layout
    sinks: int
    # For each of the study's existing lines:
    spare: Floats  # the most flow that the study may add, by every limit on one line
    is_earlier: Bools  # built in an earlier phase
    was_idle: Bools
    is_loaded: Bools  # under physics, with a flow of its own
    all_stay: bool  # as under backup, where any may come to carry flow

    @cached_property
    def steps(self) -> Ints:
        return np.flatnonzero(self.layout.parent >= 0)

    @cached_property
    def segments(self) -> Floats:
        return segments_at(self.layout, self.steps)

    @cached_property
    def room(self) -> Floats:
        """For each point, the least spare capacity on its way to the sink."""
        assert self.layout.line_data is not None
        return least_ahead(self.layout.parent, self.spare[self.layout.line_data["feature"]])

    def under(self, xy: Floats) -> Ints:
        """The step at each place, or -1. Of lines side by side it is one that starts there.

        Of those that remain it is one that was in use, and then the roomiest.
        """
        ranks = np.where(self.was_idle[line_data_of(self.layout)["feature"]], -1 / (1 + self.room), self.room)
        ranks[self.room == 0] = -2.0
        found = steps_under(self.layout, self.steps, xy, ranks[self.steps])
        starts = self._line_starts[self.room[self._line_starts] > 0]
        starts = starts[np.argsort(-ranks[starts], kind="stable")]
        first = first_within(shapely.points(self.layout.xy[starts]), xy, COINCIDENT_M)
        return np.where(first >= 0, np.append(starts, -1)[first], found)

    @cached_property
    def _line_starts(self) -> Ints:
        parent, data = self.layout.parent, self.layout.line_data
        assert data is not None
        goes_on = self.steps[data[self.steps] == data[parent[self.steps]]]
        return np.setdiff1d(self.steps, parent[goes_on])

    def staying(self, whole: Layout) -> Bools:
        """The points on the lines of earlier phases, and on the loaded lines of each feeder that is in the network.

        Flow that is added to a feeder changes the pressure or voltage on all its branches.
        """
        parent, data = whole.parent, line_data_of(whole)
        feature = np.where((data["status"] == EXISTING) & (parent >= 0), data["feature"], -1)
        if self.all_stay:
            return np.asarray(feature >= 0)
        is_earlier, is_loaded = (np.append(some, False)[feature] for some in (self.is_earlier, self.is_loaded))
        if not is_loaded.any():
            return is_earlier
        feeder = feeders_of(parent)
        is_needed = is_earlier | (np.arange(len(parent)) < whole.terminals)
        return np.asarray(is_earlier | (is_loaded & np.isin(feeder, feeder[is_needed])))

    def graft(self, whole: Layout, roots: Ints) -> Layout:
        """A whole layout with all the existing lines after its own points. Its `roots` lead on along them."""
        forest, points = split(self.layout, self.under(whole.xy[roots]), whole.xy[roots])
        own = slice(self.sinks, None)
        names = len(whole.xy) - self.sinks + np.arange(len(forest.xy))
        names[: self.sinks] = whole.terminals + np.arange(self.sinks)
        stand_ins = np.arange(len(whole.xy))
        is_terminal = roots < whole.terminals
        stand_ins[roots[~is_terminal]] = names[points[~is_terminal]]
        parent = np.append(renamed(whole.parent, stand_ins), renamed(forest.parent[own], names))
        parent[roots[is_terminal]] = names[points[is_terminal]]
        data = np.append(line_data_of(whole), line_data_of(forest)[own])
        return Layout(np.concatenate([whole.xy, forest.xy[own]]), parent, whole.terminals, None, data)


def forest_of(study: Study, sinks: Floats, trunks: Array, warnings: list[str]) -> ExistingLines | None:
    """Lead each existing line the shortest way to a sink. Adds to `warnings`.

    Raises
    ------
    InputError
        If some reach no sink, and `skip_unreachable` is not set.
    """
    if (lines := study.existing) is None:
        return None
    import networkx as nx

    (drawing, tolerance), spare = as_drawing(lines), lines["spare_capacity"].to_numpy(float)
    is_open, is_earlier, present = lines["normally_open"].to_numpy(bool), lines["row"].to_numpy() == 0, lines["flow"]
    spare = np.where(is_open, 0.0, np.minimum(spare, (study.options.max_flow or np.inf) - present.to_numpy()).clip(0))
    plan = join(drawing, Layout(sinks, np.full(len(sinks), ROOT), 0), trunks, tolerance)
    plan = keep_own_ways(plan, drawing.labels, is_earlier)
    features = _features(plan)
    weights = np.array([shapely.LineString(piece.xy).length for piece in plan.pieces])
    weights *= np.where(spare[features] > 0, 1.0, FULL)
    graph = plan.graph(weights + OPEN_M * is_open[features])
    before, distance = nx.dijkstra_predecessor_and_distance(graph, ROOT)
    warnings += _check_islands(graph, plan, features, [joint for joint in graph if joint not in before], study)

    parent, chains = np.where(plan.is_sink, ROOT, UNCONNECTED), {}
    for joint, (following, *_) in ((joint, ways) for joint, ways in before.items() if joint != ROOT):
        if following != ROOT and not plan.is_sink[joint]:
            at = graph.edges[joint, following]["piece"]
            piece = plan.pieces[at]
            chains[at] = [(joint, (piece.xy if piece.start == joint else piece.xy[::-1])[1:-1], following)]
    rings = [
        at
        for at, piece in enumerate(plan.pieces)
        if at not in chains and piece.start in before and weights[at] > 2 * tolerance
    ]
    for at in (at for at in rings if is_open[features[at]]):  # a tie hangs from its end
        chains[at] = [(-1, plan.pieces[at].xy[:-1], plan.pieces[at].end)]
    rings = [at for at in rings if at not in chains]
    for at in rings:
        piece = plan.pieces[at]
        share = np.clip(0.5 + (distance[piece.end] - distance[piece.start]) / (2 * weights[at]), 0.01, 0.99)
        chains[at] = _halves(piece, share)
    if rings:
        places = [place(study, *chains[at][0][1][0]) for at in rings[:NAMED]] + [""] * (len(rings) - NAMED)
        warnings.append(
            Notice(
                f"The existing lines form {counted(len(rings), 'ring')} or link between sinks. New flow is taken to go "
                f"the shorter way, as if they were open at {first_few(places)}.",
                "If they are open elsewhere, say so in a field normally_open.",
            )
        )
    if not chains:
        return None
    layout, is_loaded = _layout(plan, parent, chains, features, study, len(sinks)), (present > 0) & bool(study.physics)
    return ExistingLines(
        layout,
        len(sinks),
        spare,
        is_earlier,
        lines["was_idle"].to_numpy(bool),
        is_loaded.to_numpy(),
        study.secured is not None,
    )


def _features(plan: Plan) -> Ints:
    """The line of each piece. A step to a trunk belongs to a line that it starts from."""
    line_at = {joint: piece.line for piece in plan.pieces if piece.line >= 0 for joint in (piece.start, piece.end)}
    return np.array([piece.line if piece.line >= 0 else line_at[piece.start] for piece in plan.pieces])


def _halves(piece: Piece, share: float) -> list[tuple[int, Floats, int]]:
    """A piece that closes a ring, as two chains that start where the ways to the sink are equal."""
    line = shapely.LineString(piece.xy)
    back, on = (shapely.get_coordinates(substring(line, share, end, normalized=True)) for end in (0, 1))
    return [(-1, back[:-1], piece.start), (-1, on[:-1], piece.end)]


def _layout(
    plan: Plan, parent: Ints, chains: dict[int, list[tuple[int, Floats, int]]], features: Ints, study: Study, sinks: int
) -> Layout:
    """`chains` are a joint or -1, the points that follow, and the joint to which they lead."""
    places, parents, lines, total = [plan.xy], [parent], [-1] * len(plan.xy), len(plan.xy)
    for at, (joint, bends, end) in ((at, chain) for at, some in chains.items() for chain in some):
        path = np.concatenate([plan.xy[[joint]] if joint >= 0 else bends[:1] * np.nan, bends])
        bends = bends[(path[1:] != path[:-1]).any(axis=1) & (bends != plan.xy[end]).any(axis=1)]
        chain = np.append(total + np.arange(len(bends)), end)
        if joint >= 0:
            parent[joint], lines[joint] = chain[0], features[at]
        places.append(bends)
        parents.append(chain[1:])
        lines, total = lines + [features[at]] * len(bends), total + len(bends)
    assert study.existing is not None
    data, parent = new_lines(total), np.concatenate(parents)
    data["feature"], data["status"] = lines, np.where(parent >= 0, EXISTING, data["status"])
    data["size"], data["runs"] = (study.existing[name].to_numpy()[lines] for name in ("size_row", "runs"))
    data["is_open"] = study.existing["normally_open"].to_numpy(bool)[lines]
    data[parent < 0] = new_lines(1)
    kept = (np.arange(total) < sinks) | (gather(parent, parent >= 0) > 0)
    return only(Layout(np.concatenate(places), parent, 0, None, data), kept)


def _check_islands(graph: nx.Graph, plan: Plan, features: Ints, adrift: list[int], study: Study) -> list[str]:
    """Refuse lines that reach no sink, or give a warning if they may be left out."""
    import networkx as nx

    assert study.existing is not None
    loose, shapes = set(adrift), np.array([shapely.LineString(piece.xy) for piece in plan.pieces])
    is_adrift = np.array([piece.start in loose for piece in plan.pieces])
    if not is_adrift.any():
        return []
    rest = np.concatenate([shapes[~is_adrift], study.sinks.geometry.to_numpy()])
    groups = [[at for _, _, at in graph.edges(one, "piece")] for one in nx.connected_components(graph.subgraph(adrift))]
    groups, gaps = [own for own in groups if own], []
    for island, _, way in narrowest_gaps([shapely.MultiLineString(list(shapes[own])) for own in groups], rest):
        nearest = groups[island][int(shapely.distance(shapes[groups[island]], shapely.get_point(way, 0)).argmin())]
        gaps.append((way.length, int(features[nearest]), shapely.get_coordinates(way)[0]))
    gaps.sort(key=lambda gap: (-gap[0], gap[1]))
    listed = [
        f"{called(study.existing, feature)}, which {f'stops {metres(gap)} short' if gap else 'only crosses another'} "
        f"at {place(study, *xy)}"
        for gap, feature, xy in gaps[:NAMED]
    ] + [""] * (len(gaps) - NAMED)
    mends = [f"Close each gap, or set the layer's rule {mention.rule('tolerance')} to {metres(gaps[0][0])}."] * bool(
        gaps[0][0]
    )
    mends += ["Where crossing lines are meant to join, split one of them there."] * (not gaps[-1][0])
    sentence = f"Existing lines reach no sink in {counted(len(gaps), 'place')}: {first_few(listed)}."
    if not study.options.skip_unreachable:
        raise InputError(
            f"{sentence} {' '.join(mends)} To leave these lines out, use the layer's rule {mention.rule('where')}, or "
            f"set {spelled('skip_unreachable')}.",
            features=[feature_at(study.existing, feature, xy) | {"distance_m": gap} for gap, feature, xy in gaps],
        )
    return [Notice(f"Left out: {sentence}", code="left_out")]
