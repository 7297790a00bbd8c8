"""Which way the flow takes through a drawing, and what it leaves unused."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace

import networkx as nx
import numpy as np
import shapely

from ...formulate.formulation import Formulation
from ...formulate.given.joints import Piece, Plan
from ...formulate.lookup import first_within
from ...model.arrays import Bools, Floats, Ints
from ...model.forest import descend, gather, only, way_from
from ...model.layout import ROOT, UNCONNECTED, Layout, new_lines
from ...model.layouts import child_counts, tidy
from ...model.tolerances import SAME_PLACE_M
from ...study.drawing import Drawing

LAST_RESORT_M = 1e9  # what a normally open piece adds to a way


@dataclass(frozen=True)
class Island:
    """Terminals that reach no sink, and the drawn pieces that they do reach. A stray line has no terminals."""

    terminals: list[int]
    shape: shapely.Geometry
    pieces: list[Piece]


@dataclass(frozen=True)
class DeadEnd:
    """Pieces that reach a sink, but lead from a loose end and not from a terminal."""

    tip: shapely.Point
    pieces: list[Piece]


@dataclass(frozen=True)
class DrawnRoutes:
    layout: Layout  # a whole one
    loops: list[Piece]  # each closes a loop, or joins two sinks
    unused: list[Piece]  # these lead from no terminal
    islands: list[Island]
    strays: list[Island]
    dead_ends: list[DeadEnd]
    reaching: list[Piece]  # all that have a way to a sink
    unpriced: list[Piece]
    closed: list[Piece]  # normally open, but the only way of some terminals
    open_ends: Floats  # both ends of each normally open line
    fed: Ints  # for each of those, a terminal whose path passes it, or -1

    def stops(self, layout: Layout) -> Bools:
        """The points at which normally open lines end."""
        return first_within(shapely.points(self.open_ends), layout.xy) >= 0

    def nodes(self, layout: Layout) -> Bools:
        """Those stops that are nodes, and not on a line that only passes the place."""
        is_node: Bools = self.stops(layout) & (child_counts(layout.parent) == 0)
        for place, terminal in zip(self.open_ends[self.fed >= 0], self.fed[self.fed >= 0].tolist(), strict=True):
            way = np.array(way_from(layout.parent, terminal))
            is_node[way[np.hypot(*(layout.xy[way] - place).T) <= SAME_PLACE_M][:1]] = True
        return is_node


def trace(plan: Plan, formulation: Formulation, tolerance: float, drawing: Drawing) -> DrawnRoutes:
    """Send each terminal along its shortest way to a sink. A normally open line hangs from one of its ends."""
    fixed, count = formulation.fixed, formulation.fixed.terminals
    plan = _with_whole_ties(plan, drawing, len(fixed.xy))
    lengths = np.array([np.hypot(*np.diff(piece.xy, axis=0).T).sum() for piece in plan.pieces])
    is_open = np.append(drawing.is_open, False)[[piece.line for piece in plan.pieces]]
    graph = plan.graph(lengths + LAST_RESORT_M * is_open)
    before, _ = nx.dijkstra_predecessor_and_distance(graph, ROOT)

    parent = np.full(len(plan.xy), UNCONNECTED)
    parent[: len(fixed.xy)] = fixed.parent
    way_out = np.full(len(plan.xy), -1)
    for joint, (following, *_) in ((joint, ways) for joint, ways in before.items() if joint != ROOT):
        parent[joint], way_out[joint] = following, graph.edges[joint, following].get("piece", -1)
    ends, _ = descend(parent)
    reached = parent[ends] == ROOT
    served = gather(parent, np.arange(len(parent)) < count) > 0
    joints, pieces = (
        np.array([(piece.start, piece.end) for piece in plan.pieces], np.int64).reshape(-1, 2),
        np.arange(len(lengths)),
    )
    closed = is_open & np.isin(pieces, way_out[served])
    ties = is_open & reached[joints[:, 0]] & ~np.isin(pieces, way_out)
    served |= gather(parent, np.isin(np.arange(len(parent)), joints[ties])) > 0
    used = np.isin(pieces, way_out[served]) | ties

    visible = ~used & (lengths > 2 * tolerance)
    closes = visible & reached[joints[:, 0]] & ~np.isin(pieces, way_out)
    explained = gather(parent, np.isin(np.arange(len(parent)), joints[closes])) > 0
    graph.remove_node(ROOT)
    graph.add_edges_from((terminal, int(ends[terminal])) for terminal in np.flatnonzero(~reached[:count]).tolist())
    islands, isolated = _islands(graph.subgraph(np.flatnonzero(~reached).tolist()), plan, count)
    is_tip = np.bincount(joints.ravel(), minlength=len(parent)) == 1
    is_tip[: len(fixed.xy)] = False
    tips = np.flatnonzero(is_tip & reached & ~served).tolist()
    dead_ends = [_dead_end(tip, plan, parent, way_out, served) for tip in tips]
    unused = visible & ~closes & ~np.isin(pieces, way_out[explained]) & ~np.isin(joints[:, 0], isolated)

    parent[~reached] = UNCONNECTED
    fed = np.full(len(parent), -1)
    for terminal in range(count if ties.any() else 0):
        joint = terminal
        while joint >= 0 and fed[joint] < 0:
            fed[joint], joint = terminal, parent[joint]
    return DrawnRoutes(
        _layout(plan, formulation, parent, way_out, served & reached, drawing, np.flatnonzero(ties)),
        [plan.pieces[at] for at in np.flatnonzero(closes)],
        [plan.pieces[at] for at in np.flatnonzero(unused)],
        [island for island in islands if island.terminals],
        [island for island in islands if not island.terminals],
        dead_ends,
        [plan.pieces[at] for at in np.flatnonzero(reached[joints[:, 0]])],
        [plan.pieces[at] for at in np.flatnonzero(visible)],
        [plan.pieces[at] for at in np.flatnonzero(closed)],
        plan.xy[joints[ties].ravel()],
        fed[joints[ties].ravel()],
    )


def _with_whole_ties(plan: Plan, drawing: Drawing, sites: int) -> Plan:
    """The plan with each normally open line in one piece, however it was cut, so that it has one open point."""
    pieces, at_joint = dict(enumerate(plan.pieces)), defaultdict(list)
    for at, piece in pieces.items():
        at_joint[piece.start].append(at)
        at_joint[piece.end].append(at)
    for joint, own in at_joint.items():
        lines = [pieces[at].line for at in own]
        if joint < sites or plan.is_sink[joint] or len(own) != 2 or own[0] == own[1] or min(lines) < 0:
            continue
        if drawing.is_open[lines].all() and (drawing.data is None or len(np.unique(drawing.data[lines])) == 1):
            first, second = pieces[own[0]], pieces.pop(own[1])
            first = first if first.end == joint else first.reversed()
            second = second if second.start == joint else second.reversed()
            pieces[own[0]] = Piece(first.start, second.end, np.vstack([first.xy, second.xy[1:]]), first.line)
            at_joint[second.end][at_joint[second.end].index(own[1])] = own[0]
    return replace(plan, pieces=list(pieces.values()))


def _islands(adrift: nx.Graph, plan: Plan, terminals: int) -> tuple[list[Island], list[int]]:
    """The groups among the joints that reach no sink, and all the joints in those groups that have terminals."""
    islands, isolated = [], list[int]()
    for joints in nx.connected_components(adrift):
        own = sorted(joint for joint in joints if joint < terminals)
        pieces = [plan.pieces[at] for _, _, at in adrift.edges(joints, "piece") if at is not None]
        if shapes := [*shapely.points(plan.xy[own]), *(piece.shape for piece in pieces)]:
            islands.append(Island(own, shapely.GeometryCollection(shapes), pieces))
            isolated += joints if own else []
    return sorted(islands, key=lambda island: island.terminals), isolated


def _dead_end(tip: int, plan: Plan, parent: Ints, way_out: Ints, served: Bools) -> DeadEnd:
    joint, pieces = tip, []
    while way_out[joint] >= 0 and not served[joint]:
        pieces.append(plan.pieces[way_out[joint]])
        joint = parent[joint]
    return DeadEnd(shapely.Point(plan.xy[tip]), pieces)


def _layout(
    plan: Plan, formulation: Formulation, parent: Ints, way_out: Ints, carries: Bools, drawing: Drawing, ties: Ints
) -> Layout:
    """The joints that carry flow, with the bends of the pieces between them, and the normally open pieces."""
    places, parents, total = [plan.xy], [parent], len(plan.xy)
    lines = [-1] * total  # of the drawing, for the step from each point
    for joint in np.flatnonzero(carries & (way_out >= 0)).tolist():
        piece = plan.pieces[way_out[joint]]
        bends = piece.xy[1:-1] if piece.start == joint else piece.xy[-2:0:-1]
        chain = np.append(np.arange(total, total + len(bends)), parent[joint])
        parent[joint], lines[joint], total = chain[0], piece.line, total + len(bends)
        lines += [piece.line] * len(bends)
        places.append(bends)
        parents.append(chain[1:])
    closed = total
    for piece in (plan.pieces[at] for at in ties):
        piece = piece.reversed() if plan.is_sink[piece.start] else piece  # which is then a feeder of that sink
        places.append(piece.xy[:-1])
        parents.append(np.append(total + np.arange(1, len(piece.xy) - 1), piece.end))
        lines, total = lines + [piece.line] * (len(piece.xy) - 1), total + len(piece.xy) - 1
    sites = formulation.fixed.terminals + len(formulation.places.sinks)
    kept = np.ones(total, dtype=bool)
    kept[sites : len(plan.xy)] = carries[sites:]
    data = None if drawing.data is None else np.append(drawing.data, new_lines(1))[lines]
    if len(ties):
        data = new_lines(total) if data is None else data
        data["is_open"][closed:] = 1
    whole = Layout(np.concatenate(places), np.concatenate(parents), formulation.fixed.terminals, line_data=data)
    return tidy(only(whole, kept), sites)
