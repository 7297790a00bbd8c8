"""A network's nodes as a forest that can be switched."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...model.arrays import Bools, Floats, Ints, ranges
from ...model.forest import descend, gather, renamed, way_from
from ...model.layout import UNCONNECTED
from ...model.loads import Loads
from ...physics.circuit import Circuit, Profile
from ..present import present_supplies
from .backup import Side

if TYPE_CHECKING:
    from ...model.study import Study
    from ..priced import Priced


class Switched(NamedTuple):
    side: Side
    failed: int  # the node whose line has failed
    parent: Ints
    source: Ints  # for each node, the one whose link it now has; -1 for the closed switch
    share: float = 1.0  # of the flow beyond the failure that is fed again


class Switching:
    """The nodes are those of the wiring: the layout's that are connected, in their order."""

    def __init__(self, priced: Priced, study: Study) -> None:
        self.priced, self.study, layout = priced, study, priced.layout
        in_use = priced.is_node & (layout.parent != UNCONNECTED)
        self.points, self.number = np.flatnonzero(in_use), np.cumsum(in_use) - 1
        self.parent = renamed(priced.next_node[self.points], self.number)
        self.links = self.number[priced.lines.starts]  # the node of each line
        self.line_of = np.full(len(self.points), -1)
        self.line_of[self.links] = np.arange(len(self.links))
        self.terminals = np.flatnonzero(priced.connected)  # which are the first nodes
        self.loads, self.present = study.loads[self.terminals], present_supplies(priced, study)[self.points]
        self.lengths = self.on_nodes(priced.lengths)

    def on_nodes(self, amounts: Floats | Bools, otherwise: float = 0.0) -> Floats:
        """The lines' amounts."""
        return np.asarray(np.append(amounts, otherwise)[self.line_of], np.float64)

    def beyond(self, node: int) -> Bools:
        """The node and all that lead to it."""
        return np.asarray(descend(np.where(np.arange(len(self.parent)) == node, -1, self.parent))[0] == node)

    @cached_property
    def needs(self) -> Bools:
        """For each line, whether the study asks for its failure to be made good."""
        study, flows = self.study, self.priced.flows
        if study.secured is None:
            return np.zeros(len(flows), bool)
        marked = gather(self.parent, np.pad(study.secured[self.terminals], (0, len(self.parent) - len(self.terminals))))
        return np.asarray((marked[self.links] > 0) & (flows > (study.options.max_unsecured_flow or 0.0) * (1 + 1e-9)))

    @cached_property
    def sides(self) -> list[Side]:
        found = []
        for tie, point in zip(*self.priced.ties, strict=True):
            if point >= 0:
                ends = int(self.links[tie]), int(self.number[point])
                one, other = self.ways(*ends)
                found += [
                    Side(int(tie), *ends, self._with_lines(one[1:])),
                    Side(int(tie), *ends[::-1], self._with_lines(other)),
                ]
        return [side for side in found if len(side.nodes)]

    def way(self, node: int) -> list[int]:
        return way_from(self.parent, node)

    def ways(self, one: int, other: int) -> tuple[list[int], list[int]]:
        """The nodes from each of two toward its sink, up to where the ways meet and without that."""
        ways = way_from(self.parent, one), way_from(self.parent, other)
        shared = set(ways[0]) & set(ways[1]) | {ways[0][-1], ways[1][-1]}
        return [node for node in ways[0] if node not in shared], [node for node in ways[1] if node not in shared]

    def _with_lines(self, nodes: list[int]) -> Ints:
        own = np.array(nodes, np.int64)
        return own[self.line_of[own] >= 0]

    def switched(self, side: Side, failed: int, share: float = 1.0) -> Switched:
        way = way_from(self.parent, side.inner)
        way, parent, source = way[: way.index(failed) + 1], self.parent.copy(), np.arange(len(self.parent))
        parent[way], source[way] = [side.outer, *way[:-1]], [-1, *way[:-1]]
        return Switched(side, failed, parent, source, share)

    def loads_in(self, state: Switched) -> tuple[Loads, Floats]:
        """The terminals' loads, and what others draw at each node."""
        if state.share == 1:
            return self.loads, self.present
        shares = np.where(self.beyond(state.failed), state.share, 1.0)
        return replace(self.loads, sums=self.loads.sums * shares[: len(self.terminals)]), self.present * shares

    def circuit(self, state: Switched) -> Circuit:
        assert self.priced.wiring is not None
        old, (loads, present), source = self.priced.wiring.circuit, self.loads_in(state), state.source
        nodes = np.arange(len(source))
        link, at = ranges(np.where(source < 0, 0, old.tails[source]), np.where(source < 0, 2, old.heads[source] + 1))
        is_switch, is_turned = (source < 0)[link], ((source >= 0) & (source != nodes))[link]
        points = np.where(is_turned, (old.tails + old.heads)[source[link]] - at, at)
        points = np.where(is_switch, old.heads[link], points)
        shares = np.where(is_switch, at, np.where(is_turned, 1 - old.profile.share[points], old.profile.share[points]))
        return Circuit(
            state.parent,
            np.append(old.lengths, 0.0)[source],
            loads.nodal(state.parent) + present,
            old.terminal,
            old.sink[descend(state.parent)[0]],
            Profile(link, shares, old.profile.heights[points], old.profile.xy[points]),
            present,
            beside=np.append(old.beside + 0.0 * nodes, 0.0)[source],
        )
