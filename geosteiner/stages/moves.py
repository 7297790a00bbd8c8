"""The changes that the last descent tries, with what the engines' fast model expects each to gain."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ..formulate.given.steps import nearest_places, segments_at, steps_under
from ..model.arrays import Bools, Floats, Ints
from ..model.forest import descend, gather, step_lengths
from ..model.geometry import feet_on
from ..model.layout import EXISTING, LOCKED, ROOT, UNCONNECTED, Layout
from ..model.layouts import child_counts
from ..model.lines import Lines
from ..model.problem import Problem
from ..model.tolerances import CAPACITY_TOLERANCE, LIMIT_SLACK_M, YARD_M
from ..solver.api.graph import at_gates
from ..solver.api.routing import design_flows, rates_of
from ..spaces.space import Space
from .edits import Editor
from .routing import AlongCorridors
from .yards import EDGE_M, edge_of_yard

NEAR_LINES = 3  # on each of which a node is offered the nearest place
OUTLETS = 4  # nodes of a subtree from which a new line is tried
TARGETS, GIVEN_TARGETS = 8, 3  # for each of those: in all, and on given lines
WEISZFELD_STEPS = 30


class Move(NamedTuple):
    change: float  # of the objective, as the fast model has it
    key: bytes  # the same for the same move in another design
    make: Callable[[], Layout | None]
    is_drop: bool = False


class Moves:
    """The moves for one design, from the `most` nodes whose lines cost most."""

    def __init__(self, editor: Editor, problem: Problem, space: Space, most: int, per_feeder: float) -> None:
        self._problem, self._space, self._per_feeder = problem, space, per_feeder
        costs = step_lengths(editor.xy, editor.parent) * space.study.cost.per_km(editor.flows)
        onward = descend(np.where(editor.is_node, -1, editor.parent), costs)[1]
        own = np.where(editor.parent >= 0, costs + onward[editor.parent], np.inf)[editor.tops]
        self.tops = editor.tops[np.argsort(-own, kind="stable")[:most]]
        editor = self.editor = _with_joining_places(editor, self.tops, problem, space)
        xy, parent, formulation = editor.xy, editor.parent, editor.formulation

        own_loads, count = np.zeros((len(xy), problem.loads.shape[1])), len(formulation.terminal_points)
        own_loads[formulation.terminal_points] = problem.loads[:count]
        self._loads = np.column_stack([gather(parent, column) for column in own_loads.T])
        self._lengths, self._spans = step_lengths(xy, parent), np.zeros(len(xy))
        if len(steps := np.flatnonzero((self._lengths > 0) & (editor.status != EXISTING))):
            self._spans[steps] = space.measure(Lines.straight(xy[steps], xy[parent[steps]])).steered
        self._multiplier = float(self._spans.sum() / (self._lengths[self._spans > 0].sum() or np.inf)) or 1.0
        self._roots, self._depths = descend(parent, self._lengths)
        self._values = np.zeros(len(xy))
        self._values[formulation.terminal_points] = np.inf if problem.values is None else problem.values[:count]
        self._slack = np.full(len(xy), np.inf)
        self._slack[: editor.whole.terminals] = space.study.limits - self._depths[: editor.whole.terminals]
        self._sink_costs = np.zeros(len(xy))
        if problem.accounts is not None and len(roots := np.flatnonzero(parent == ROOT)):
            accounts = problem.accounts[descend(problem.accounts["onward"])[0]]
            accounts = accounts[at_gates(problem, xy[roots]).sink_accounts]
            self._sink_costs[roots] = accounts["cost"] * ~accounts["is_used"]
        self.may_join = self._joinable()

    def all(self) -> list[Move]:
        """The most promising first."""
        found = [
            *self._drops(),
            *self._relocations(),
            *(move for top in self.tops for move in self._reconnections(int(top))),
        ]
        return sorted(found, key=lambda move: move.change)

    def nearest_given(self, top: int) -> int | None:
        """The point of an existing line that is cheapest to reach from a node."""
        editor = self.editor
        points = np.flatnonzero(self.may_join & (editor.status == EXISTING) & (editor.parent >= 0))
        return (
            int(points[editor.routing.spans_from(editor.xy[top], editor.xy[points]).argmin()]) if len(points) else None
        )

    def _joinable(self) -> Bools:
        editor, rule = self.editor, self._problem.junctions
        formulation, points = editor.formulation, np.arange(len(editor.xy))
        is_sink = np.isin(points, formulation.sink_points) | ((editor.parent == ROOT) & (points >= editor.known))
        is_sink &= (points < editor.known) | (points >= editor.first_added) | (child_counts(editor.parent) > 0)
        is_given = editor.status == EXISTING
        is_free = (points >= editor.known) & (
            editor.is_node | (points >= editor.first_added) | (not self._space.has_free_routes)
        )
        allowed = is_sink | is_given | (is_free & (rule != "sites")) | (editor.is_head & (rule != "off_sites"))
        allowed &= (editor.parent[self._roots] == ROOT) & ((editor.parent != ROOT) | is_sink)
        allowed[allowed] = editor.routing.holds_nodes(editor.xy[allowed])
        return np.asarray(allowed)

    def _costs(self, loads: Floats, steps: Ints | slice = slice(None)) -> Floats:
        """The costs of steps with these loads. One that carries nothing is not built."""
        rates = rates_of(self._problem, loads, self._multiplier)
        metres = self._lengths[steps] * (self.editor.status[steps] != EXISTING)
        return np.asarray(rates[:, 0] * self._spans[steps] + rates[:, 1] * metres)

    def _onward(self, top: int) -> tuple[Floats, Bools]:
        """What a subtree would cost from each point on, in the design without it; and the points that go with it."""
        editor, problem, load = self.editor, self._problem, self._loads[top]
        parent, gone = editor.parent.copy(), editor.upstream(top)
        if parent[top] >= 0:
            gone[editor.line_from(top)[:-1]] = True
        loads = self._loads - np.outer((gather(parent, np.arange(len(parent)) == top) > 0), load)
        added = self._costs(loads + load) - self._costs(loads)
        if problem.max_flow < np.inf:
            flows = design_flows(problem, loads + load)
            added[(flows > problem.max_flow * (1 + CAPACITY_TOLERANCE)) & (editor.status != EXISTING)] = np.inf
        parent[gone] = UNCONNECTED
        arriving = child_counts(parent)
        is_unused = gather(parent, editor.is_head & ~gone)[self._roots] == 0
        onward = descend(parent, added)[1] + self._sink_costs[self._roots] * is_unused
        splits = (arriving == 1) & ~editor.is_head & (parent >= 0) & (editor.status != EXISTING)
        is_feeder = np.hypot(*(editor.xy - editor.xy[self._roots]).T) <= YARD_M
        onward += splits * (problem.per_line + problem.per_junction) + is_feeder * self._per_feeder
        onward[(arriving >= problem.max_branches) & (parent >= 0)] = np.inf
        return onward, gone

    def _present_cost(self, top: int, onward: Floats) -> float:
        """The cost of taking a subtree's flow to its sink, or its value if it is left out."""
        if self.editor.parent[top] < 0:
            return float(self._values[top]) - self._problem.per_line
        *steps, end = self.editor.line_from(top)
        return float(self._costs(self._loads[steps], np.array(steps)).sum() + np.nan_to_num(onward[end], posinf=0.0))

    def _reconnections(self, top: int) -> Iterator[Move]:
        editor, load = self.editor, self._loads[top]
        xy, (onward, gone), inside = editor.xy, self._onward(top), editor.upstream(top)
        present, targets = self._present_cost(top, onward), np.flatnonzero(self.may_join & ~gone & np.isfinite(onward))
        rates = rates_of(self._problem, load[None], self._multiplier)[0]
        turning = np.where(inside, self._costs(load - self._loads) - self._costs(self._loads), 0.0)
        turning = descend(np.where(inside & (np.arange(len(xy)) != top), editor.parent, -1), turning)[1]
        may_leave = inside & editor.is_node & (editor.is_head | (np.arange(len(xy)) >= editor.known))
        outlets = np.flatnonzero(
            may_leave & (child_counts(editor.parent) + editor.is_head + (editor.status == LOCKED) > 0)
        )
        if not len(targets):
            return
        away = (
            np.hypot(*(xy[outlets, None] - xy[targets]).T).min(axis=0) * self._multiplier * rates[0] + turning[outlets]
        )
        slack = self._slack[inside].min() + self._depths[top]
        for outlet in outlets[np.lexsort((away, outlets != top))[:OUTLETS]].tolist():
            spans = editor.routing.spans_from(xy[outlet], xy[targets])
            changes = spans * (rates[0] + rates[1] / self._multiplier) + onward[targets] + turning[outlet] - present
            if outlet == top and editor.parent[top] >= 0:
                changes[targets == editor.line_from(top)[-1]] = np.inf
                changes[np.hypot(*(xy[targets] - xy[top]).T) + self._depths[targets] > slack + LIMIT_SLACK_M] = np.inf
            order = np.argsort(changes, kind="stable")[: np.count_nonzero(np.isfinite(changes))]
            is_given = (editor.status == EXISTING)[targets[order]]
            for at in order[~is_given | (np.cumsum(is_given) <= GIVEN_TARGETS)][:TARGETS].tolist():
                key = xy[[top, outlet, targets[at]]].tobytes() + load[:1].tobytes()
                yield Move(float(changes[at]), key, partial(editor.reconnect, top, outlet, int(targets[at])))

    def _drops(self) -> Iterator[Move]:
        """Moves that leave out one branch, or all the branches of a sink that costs money."""
        editor = self.editor
        if self._problem.values is None:
            return
        finite = np.isfinite(self._values)
        losses = gather(
            editor.parent,
            np.where(finite, self._values, 0.0) - self._costs(self._loads) - self._problem.per_line * editor.is_head,
        )
        losses[gather(editor.parent, ~finite | (editor.status == LOCKED)) > 0] = np.inf
        connected = editor.tops[editor.parent[editor.tops] >= 0]
        for top in np.intersect1d(self.tops, connected[np.isfinite(losses[connected])]).tolist():
            *steps, end = editor.line_from(top)
            change = losses[steps[-1]] - np.nan_to_num(self._onward(top)[0][end], posinf=0.0)
            yield Move(float(change), editor.xy[top].tobytes(), partial(editor.drop, [top]), True)
        ends = np.array([editor.line_from(top)[-1] for top in connected.tolist()], np.int64)
        is_last = ~editor.is_new[ends] | (editor.parent[ends] < 0)
        for root in np.flatnonzero((self._sink_costs > 0) & np.isfinite(losses)).tolist():
            if len(feeders := connected[is_last & (self._roots[connected] == root)]):
                change = float(losses[root] - self._sink_costs[root])
                yield Move(change, editor.xy[root].tobytes(), partial(editor.drop, feeders.tolist()), True)

    def _relocations(self) -> Iterator[Move]:
        editor, routing = self.editor, self.editor.routing
        lines = [editor.line_from(top) for top in editor.tops.tolist() if editor.parent[top] >= 0]
        is_junction = (self.tops >= editor.known) & (child_counts(editor.parent)[self.tops] > 1)
        is_junction &= ~np.isin(self.tops, editor.parent[~editor.is_new])
        for junction in self.tops[is_junction].tolist():
            own = [line for line in lines if junction in (line[0], line[-1])]
            ends = editor.xy[[line[-1] if line[0] == junction else line[0] for line in own]]
            rates = rates_of(self._problem, self._loads[[line[0] for line in own]], self._multiplier)
            weights, here = rates[:, 0] + rates[:, 1] / self._multiplier, editor.xy[junction]
            if isinstance(routing, AlongCorridors):
                places = routing.neighbours(here)
            elif self._space.has_routes:
                continue  # on terrain, polishing has placed it
            else:
                places = fermat_point(ends, weights, here)[None]
            for place in places[np.hypot(*(places - here).T) > LIMIT_SLACK_M]:
                change = float(weights @ (routing.spans_from(place, ends) - routing.spans_from(here, ends)))
                yield Move(change, np.r_[here, place].tobytes(), partial(editor.relocate, junction, place))


def _with_joining_places(editor: Editor, tops: Ints, problem: Problem, space: Space) -> Editor:
    """The design with a point wherever a line from one of some nodes may be best ended, other than at a node."""
    whole, xy, parent, places = editor.whole, editor.xy, editor.parent, editor.formulation.places
    roots = descend(parent)[0]
    steps = np.flatnonzero((parent >= 0) & ~editor.is_fixed & (parent[roots] == ROOT) & (step_lengths(xy, parent) > 0))
    existing, nowhere = steps[editor.status[steps] == EXISTING], np.zeros((0, 2))
    if isinstance(editor.routing, AlongCorridors):
        gates = editor.routing.gates
        under = steps_under(whole, existing, gates) if len(existing) else np.full(len(gates), -1)
        return editor.with_places(under[under >= 0], gates[under >= 0], gates[places.trunks_at(gates) >= 0])[0]
    on, feet = [steps[:0]], [nowhere]
    if len(steps := existing if problem.junctions == "sites" else steps):
        line_of, segments = (
            descend(np.where(editor.is_node[parent] | (parent < 0), -1, parent))[0][steps],
            segments_at(whole, steps),
        )
        for top in tops.tolist():
            near = feet_on(segments, xy[top])
            order = np.argsort(np.hypot(*(near - xy[top]).T), kind="stable")
            order = order[~editor.upstream(top)[steps[order]]]
            first = order[np.sort(np.unique(line_of[order], return_index=True)[1])[:NEAR_LINES]]
            on, feet = [*on, steps[first]], [*feet, near[first]]
    if (capacities := space.study.capacities) is not None and capacities.counts_feeders:
        away = np.hypot(*(xy - xy[roots]).T)
        for step in steps[(away[steps] > EDGE_M) & (away[parent[steps]] <= YARD_M)].tolist():
            on.append(np.array([step]))
            feet.append(edge_of_yard(xy[step], xy[parent[step]], xy[roots[step]])[None])
    tie_ins = nearest_places(problem.trunks, xy[tops]) if len(problem.trunks) else nowhere
    return editor.with_places(np.concatenate(on), np.concatenate(feet), tie_ins)[0]


def fermat_point(ends: Floats, weights: Floats, place: Floats) -> Floats:
    """By Weiszfeld's iteration, which only creeps toward an end that outweighs the others."""
    ways = ends[:, None] - ends
    pulls = ways * (weights / np.hypot(ways[..., 0], ways[..., 1]).clip(1e-3))[..., None]
    if (holds := np.hypot(*pulls.sum(axis=1).T) <= weights).any():
        return np.asarray(ends[holds.argmax()])
    for _ in range(WEISZFELD_STEPS):
        pulls = (weights + 1e-12) / np.hypot(*(ends - place).T).clip(1e-3)
        place = pulls @ ends / pulls.sum()
    return place
