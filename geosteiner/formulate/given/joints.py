"""Where drawn lines join. An end, a site or a shared vertex makes a joint; a mere crossing does not."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy.cluster.hierarchy import DisjointSet

from ...model.arrays import Array, Bools, Floats, Ints
from ...model.layout import ROOT, UNCONNECTED, Layout
from ...model.lines import middle_of
from ...model.tolerances import SAME_PLACE_M
from ...study.drawing import Drawing
from .snaps import LINE, POINT, TRUNK, halves, shortcuts

if TYPE_CHECKING:
    import networkx as nx


class Piece(NamedTuple):
    """A stretch of a drawn line between two joints."""

    start: int
    end: int
    xy: Floats  # with both joints
    line: int  # of the drawing, or -1 for a step to a trunk

    @property
    def shape(self) -> shapely.LineString:
        return shapely.LineString(self.xy)

    def reversed(self) -> Piece:
        return Piece(self.end, self.start, self.xy[::-1], self.line)


@dataclass(frozen=True)
class Plan:
    """A drawing as a graph. Its first joints are the sites, and some joints are idle."""

    xy: Floats
    is_sink: Bools
    pieces: list[Piece]

    def graph(self, weights: Floats) -> nx.Graph:
        """The joints, with ROOT beyond all the sinks. Of two pieces between the same joints, the lighter stays."""
        import networkx as nx

        graph = nx.Graph()
        graph.add_nodes_from([ROOT, *range(len(self.xy))])
        for at in np.argsort(-weights, kind="stable").tolist():
            graph.add_edge(self.pieces[at].start, self.pieces[at].end, weight=weights[at], piece=at)
        graph.add_edges_from(((ROOT, sink) for sink in np.flatnonzero(self.is_sink).tolist()), weight=0.0)
        return graph


def join(drawing: Drawing, sites: Layout, trunks: Array, tolerance: float, passing_m: float = np.inf) -> Plan:
    """A site joins a line that only passes it from no further than `passing_m`."""
    joints = _Joints(drawing, sites, trunks, tolerance)
    joints.follow_labels()
    joints.follow_existing()
    joints.meet_sites()
    joints.meet_ends()
    stops = joints.meet_lines(passing_m)
    if passing_m >= 0:
        joints.meet_in_passing(stops)
    return joints.cut(stops)


class _Joints:
    """The sites, then the two ends of each line, each assigned to the one among them that is its joint."""

    def __init__(self, drawing: Drawing, sites: Layout, trunks: Array, tolerance: float) -> None:
        self.drawing, self.trunks, self.tolerance = drawing, trunks, tolerance
        self.sites, self.has_terminals = len(sites.xy), sites.terminals > 0
        ends = np.hstack([shapely.get_coordinates(shapely.get_point(drawing.shapes, at)) for at in (0, -1)])
        self.xy: Floats = np.concatenate([sites.xy, ends.reshape(-1, 2)])
        self.points = shapely.points(self.xy)
        self.ends = np.arange(self.sites, len(self.xy))
        self.labels = np.append(np.arange(1, self.sites + 1), drawing.labels.ravel())
        self.joint = np.arange(len(self.xy))
        self.paired = np.zeros(len(self.xy), dtype=bool)  # ends that labels have joined, and those at a cut
        self.is_sink = np.append(sites.parent == ROOT, np.zeros(len(self.ends), dtype=bool))
        self.linked = DisjointSet([ROOT])  # joints that lines connect; ROOT stands for all the sinks
        # Sites that stand on others are reached through those.
        self.leaders = np.flatnonzero(np.isin(sites.parent, (ROOT, UNCONNECTED)))
        self.barred = shortcuts(self.points, self.ends, self.leaders, drawing.shapes, trunks, tolerance)

    def follow_labels(self) -> None:
        """Join a line's end to the start of the line that its `to_node` names, or else to its own other half."""
        closing = np.flatnonzero(
            self.drawing.is_open & np.isfinite(self.drawing.closes_to)
        )  # these arrive at both ends
        self.labels[self.ends[2 * closing]] = np.broadcast_to(self.drawing.closes_to, len(self.drawing.shapes))[closing]
        arriving, leaving = np.r_[self.ends[1::2], self.ends[2 * closing]], np.delete(self.ends[::2], closing)
        arriving, leaving, _ = self._near(arriving, leaving)
        agree = (self.labels[arriving] == self.labels[leaving]) & (arriving != leaving + 1)
        arriving, nearest = np.unique(arriving[agree], return_index=True)
        self.joint[arriving] = leaving[agree][nearest]
        for first, second in halves(self.drawing, self.points[self.leaders], self.tolerance):
            self.joint[self.ends[2 * first + 1]] = self.ends[2 * second]
        arriving = np.flatnonzero(self.joint != np.arange(len(self.xy)))
        self.paired[arriving] = self.paired[self.joint[arriving]] = True

    def follow_existing(self) -> None:
        """In a network's own lines, what led on along an existing line still does, whatever else is at that place."""
        if (existing := self.drawing.existing) is None or "from_node" not in existing:
            return
        numbers = pd.to_numeric(existing["from_node"], errors="coerce")
        starts, arriving = shapely.STRtree(shapely.get_point(existing.geometry.to_numpy(), 0)), self.ends[1::2]
        end, line = starts.query(self.points[arriving], "dwithin", SAME_PLACE_M)
        tied = arriving[end[self.labels[arriving[end]] == numbers.to_numpy(float)[line]]]
        tied, _, gaps = self._near_trunks(np.unique(tied))
        self.is_sink[tied[gaps <= 1e-6]] = self.paired[tied[gaps <= 1e-6]] = True
        terminals = self.leaders[~self.is_sink[self.leaders]]
        standing = terminals[starts.query(self.points[terminals], "dwithin", SAME_PLACE_M)[0]]
        standing = np.setdiff1d(standing, self._near(standing, self.ends[~self.is_sink[self.ends]])[0])
        self.leaders = np.setdiff1d(self.leaders, standing)
        for terminal in standing.tolist():
            self.linked.add(terminal)

    def meet_sites(self) -> None:
        """Join each loose end to its nearest site or trunk, and each site to labelled ends that are nearest to it."""
        ends, sites, distances = self._snaps(self.ends[~self.is_sink[self.ends]], self.leaders)
        order = np.lexsort((self.labels[ends] != self.labels[sites], distances.round(6)))
        ends, sites, distances = ends[order], sites[order], distances[order]
        nearest_to_site = np.zeros(len(ends), dtype=bool)
        nearest_to_site[np.unique(sites, return_index=True)[1]] = True
        meets = ~self.paired[ends] | nearest_to_site
        joints, first = np.unique(self.joint[ends[meets]], return_index=True)
        target, away = np.arange(len(self.xy)), np.full(len(self.xy), np.inf)
        target[joints], away[joints] = sites[meets][first], distances[meets][first]

        kept_off = [end for end, kind, _ in self.barred if kind == TRUNK]
        loose, feet, gaps = self._near_trunks(np.setdiff1d(self.ends[~self.paired[self.ends]], kept_off))
        tied = gaps < away[loose] - SAME_PLACE_M
        loose, feet = loose[tied], feet[tied]
        self.xy[loose] = np.where(gaps[tied, None] <= 1e-6, self.xy[loose], feet)
        _, first, same = np.unique(self.xy[loose] @ [1, 1j], return_index=True, return_inverse=True)
        target[loose], self.is_sink[loose[first]] = loose[first][same], True
        self.joint = target[self.joint]

    def meet_ends(self) -> None:
        """Join ends that meet, nearest first. Two joints that sites or labels have fixed stay apart."""
        fixed = self.paired | self.is_sink | (np.arange(len(self.xy)) < self.sites)
        ends, others, _ = self._snaps(self.ends[~fixed[self.joint[self.ends]]], self.ends)
        for end, other in zip(ends.tolist(), others.tolist(), strict=True):
            gone, kept = sorted((self._joint_of(end), self._joint_of(other)), key=lambda one: (fixed[one], -one))
            if not fixed[gone]:
                self.joint[gone] = kept
        self.joint = np.array([self._joint_of(point) for point in range(len(self.xy))])

    def meet_lines(self, passing_m: float) -> dict[int, list[int]]:
        """The joints on each line's interior.

        An end that no label accounts for joins every line that it meets. A site, or a joint that labels explain,
        joins a passing line only if that connects something: a design may run a line past a node on purpose.
        """
        at_ends = self.joint[self.ends].reshape(-1, 2)
        joints = np.union1d(at_ends, self.leaders)
        sinks = joints[self.is_sink[joints]].tolist()
        for joint in joints.tolist():
            self.linked.add(joint)
        for one, other in [*at_ends.tolist(), *((sink, ROOT) for sink in sinks)]:
            self.linked.merge(one, other)
        unexplained = ~self.paired & (np.isnan(self.labels) | (self.joint >= self.sites))
        unexplained[self.ends[::2]] &= np.isnan(self.labels[self.ends[::2]]) | self.has_terminals
        insists = np.zeros(len(self.xy), dtype=bool)
        insists[self.joint[unexplained]] = True
        insists[sinks] = False

        found, lines = shapely.STRtree(self.drawing.shapes).query(self.points[joints], "dwithin", self.tolerance)
        passing = (at_ends[lines] != joints[found, None]).all(axis=1)
        joints, lines = joints[found][passing], lines[passing]
        distances = shapely.distance(self.points[joints], self.drawing.shapes[lines])
        stops, bypasses = defaultdict(list), self._bypasses()
        for at in np.lexsort((distances, ~insists[joints])).tolist():
            if joints[at] < self.sites and distances[at] > passing_m:
                continue
            is_meant = insists[joints[at]] and (joints[at], lines[at]) not in bypasses
            if self.linked.merge(joints[at], at_ends[lines[at], 0]) or is_meant:
                stops[int(lines[at])].append(int(joints[at]))
        return stops

    def meet_in_passing(self, stops: dict[int, list[int]]) -> None:
        """Join lines that reach no sink where they pass through a yard, or share a vertex with a line or a trunk."""
        shapes, starts = self.drawing.shapes, self.joint[self.ends[::2]].tolist()
        adrift = np.flatnonzero([not self.linked.connected(start, ROOT) for start in starts])
        if not len(adrift):
            return
        xy, owners = shapely.get_coordinates(shapes, return_index=True)
        vertices, own = shapely.points(xy), np.flatnonzero(np.isin(owners, adrift))
        yards = self.trunks[shapely.get_dimensions(self.trunks) == 2]
        entering, yard = shapely.STRtree(yards).query(shapes[adrift], "intersects")
        on_trunk = own[shapely.STRtree(self.trunks).query(vertices[own], "dwithin", SAME_PLACE_M)[0]]
        tie_ins = list(zip(owners[on_trunk].tolist(), xy[on_trunk], strict=True))
        for line, shape in zip(adrift[entering].tolist(), yards[yard], strict=True):
            inside = max(shapely.get_parts(shapes[line].intersection(shape)), key=shapely.length)
            tie_ins.append((line, np.array(middle_of(inside) if inside.length else inside.coords[0])))
        for line, place in tie_ins:
            if self.linked.merge(starts[line], ROOT):
                stops[line].append(self._add_joint(place, is_sink=True))
        vertex, other = shapely.STRtree(vertices).query(vertices[own], "dwithin", SAME_PLACE_M)
        for at, line, passing in zip(own[vertex], owners[own[vertex]].tolist(), owners[other].tolist(), strict=True):
            if self.linked.merge(starts[line], starts[passing]):
                joint = self._add_joint(xy[at], is_sink=False)
                stops[line].append(joint)
                stops[passing].append(joint)

    def cut(self, stops: dict[int, list[int]]) -> Plan:
        """Split the lines at their joints. A short step closes each gap that the tolerance forgave."""
        shapes, xy = self.drawing.shapes, self.xy.copy()
        for line, joints in stops.items():
            for joint in joints:  # a junction goes on the line that passes, so that the line is not bent
                if joint >= self.sites and not self.is_sink[joint] and shapes[line].distance(self.points[joint]) > 1e-6:
                    xy[joint] = shapely.shortest_line(shapes[line], self.points[joint]).coords[0]
        pieces = []
        for line, (start, end) in enumerate(self.joint[self.ends].reshape(-1, 2).tolist()):
            vertices = shapely.get_coordinates(shapes[line])
            joints, splits = [start, end], [0, len(vertices)]
            if line in stops:
                along = shapely.line_locate_point(shapes[line], self.points[stops[line]])
                marks = np.cumsum(np.hypot(*np.diff(vertices, axis=0, prepend=vertices[:1]).T))
                joints[1:1] = np.array(stops[line])[np.argsort(along)].tolist()
                splits[1:1] = np.searchsorted(marks, np.sort(along)).tolist()
            for (one, other), (first, last) in zip(pairwise(joints), pairwise(splits), strict=True):
                path = np.vstack([xy[one], vertices[first:last], xy[other]])
                pieces.append(Piece(one, other, path, line))

        # What still reaches no sink may have a site or a junction beside a trunk.
        adrift = np.array([one for one in self.linked if not self.linked.connected(one, ROOT)], dtype=np.int64)
        joints_near, feet, gaps = self._near_trunks(adrift)
        joints_near, feet = joints_near[np.argsort(gaps, kind="stable")], feet[np.argsort(gaps, kind="stable")]
        tie_ins = [
            (at, foot) for at, foot in zip(joints_near.tolist(), feet, strict=True) if self.linked.merge(at, ROOT)
        ]
        pieces += [Piece(at, len(xy) + n, np.array([xy[at], foot]), -1) for n, (at, foot) in enumerate(tie_ins)]
        is_sink = np.append(self.is_sink, np.ones(len(tie_ins), dtype=bool))
        return Plan(np.vstack([xy, *(foot for _, foot in tie_ins)]), is_sink, pieces)

    def _add_joint(self, place: Floats, is_sink: bool) -> int:
        self.xy, self.is_sink = np.vstack([self.xy, place]), np.append(self.is_sink, is_sink)
        self.points = np.append(self.points, shapely.Point(place))
        return len(self.xy) - 1

    def _bypasses(self) -> set[tuple[int, int]]:
        """The joints and lines that a short line links already: each end there is barred from it, or too far."""
        found = {(int(self.joint[end]), line) for end, kind, line in self.barred if kind == LINE}
        return {
            (joint, line)
            for joint, line in found
            if all(
                (end, LINE, line) in self.barred
                or self.drawing.shapes[line].distance(self.points[end]) > self.tolerance
                for end in self.ends[self.joint[self.ends] == joint].tolist()
            )
        }

    def _snaps(self, ends: Ints, others: Ints) -> tuple[Ints, Ints, Floats]:
        """As `_near`, but for the pairs that would bypass a short line."""
        ends, others, distances = self._near(ends, others)
        pairs = zip(ends.tolist(), others.tolist(), strict=True)
        kept = np.array([(end, POINT, other) not in self.barred for end, other in pairs], dtype=bool)
        return ends[kept], others[kept], distances[kept]

    def _joint_of(self, point: int) -> int:
        while self.joint[point] != point:
            point = int(self.joint[point])
        return point

    def _near(self, some: Ints, others: Ints) -> tuple[Ints, Ints, Floats]:
        """The pairs of points that are within the tolerance, nearest first, and their distances."""
        first, second = shapely.STRtree(self.points[others]).query(self.points[some], "dwithin", self.tolerance)
        distances = np.hypot(*(self.xy[some[first]] - self.xy[others[second]]).T)
        order = np.argsort(distances, kind="stable")
        return some[first][order], others[second][order], distances[order]

    def _near_trunks(self, some: Ints) -> tuple[Ints, Floats, Floats]:
        """The points that are within the tolerance of a trunk, the nearest place on it, and the distance."""
        trunks = self.trunks
        (found, trunk), distances = shapely.STRtree(trunks).query_nearest(
            self.points[some], max_distance=self.tolerance, return_distance=True, all_matches=False
        )
        feet = shapely.get_coordinates(shapely.shortest_line(trunks[trunk], self.points[some[found]]))[::2]
        return some[found], feet, distances
