"""Cutting a layout's lines, and adding nodes beside its sites, for stations and changes of size."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...model.arrays import Bools, Floats, Ints
from ...model.forest import descend, last_children, step_lengths
from ...model.layout import Layout
from ...model.layouts import line_data_of
from ...model.lines import Lines, Measured
from ..measuring import measure

if TYPE_CHECKING:
    from ...model.study import Study
    from ...spaces.space import Space
    from ..priced import Priced

# What lies beyond a cut: the rest of a line; all that a node itself serves; the lines that arrive at a site; or the
# terminal alone.
ON_STEP, AT_NODE, ARRIVALS, OWN_FLOW = range(4)
OFF_A_BEND_M, HAIR_M = 0.5, 1e-5  # a cut at a bend would hide it. One that is given moves only by a hair


class Cuts(NamedTuple):
    role: Ints
    point: Ints  # of the layout: the node, or the start of the step
    share: Floats  # of that step
    line: Ints  # on which it lies, or -1
    along_m: Floats

    def take(self, which: Ints | Bools) -> Cuts:
        return Cuts(*(column[which] for column in self))  # type: ignore[arg-type]

    @classmethod
    def at(cls, role: int, points: Ints, share: float = 0.0) -> Cuts:
        count = len(points)
        return cls(np.full(count, role), points, np.full(count, share), np.full(count, -1), np.zeros(count))

    @classmethod
    def together(cls, parts: list[Cuts]) -> Cuts:
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


class LineSteps:
    """The steps of a measured layout's lines, line by line and from each one's start."""

    def __init__(self, whole: Priced) -> None:
        self.whole, xy, parent = whole, whole.layout.xy, whole.layout.parent
        number = np.full(len(xy), -1)
        number[whole.lines.starts] = np.arange(len(whole.lengths))
        start, rank = descend(np.where(whole.is_node, -1, last_children(parent)))
        self.line_of: Ints = number[start]  # of each point's step, or -1
        points = np.flatnonzero(self.line_of >= 0)
        self.points = points[np.lexsort((rank[points], self.line_of[points]))]
        self._lengths = step_lengths(xy, parent)[self.points]
        self._ends_m = np.cumsum(self._lengths)
        self.firsts = np.searchsorted(self.line_of[self.points], np.arange(len(whole.lengths)))
        self.lasts = np.append(self.firsts[1:], len(self.points)) - 1
        self.offsets_m = (self._ends_m - self._lengths)[self.firsts]  # of each line, with all laid end to end

    def cuts(self, line: Ints, along_m: Floats, is_exact: Bools) -> Cuts:
        """At places strictly inside lines."""
        at_m = self.offsets_m[line] + along_m
        step = np.searchsorted(self._ends_m, at_m).clip(self.firsts[line], self.lasts[line])
        lengths, start_m = self._lengths[step], (self._ends_m - self._lengths)[step]
        clear_m = np.minimum(np.where(is_exact, HAIR_M, OFF_A_BEND_M), lengths / 2)
        within_m = (at_m - start_m).clip(clear_m, lengths - clear_m)
        along_m = start_m + within_m - self.offsets_m[line]
        return Cuts(np.full(len(line), ON_STEP), self.points[step], within_m / lengths.clip(1e-12), line, along_m)


class CutLines(NamedTuple):
    priced: Priced  # measured. The first piece of each line keeps its number
    points: Ints  # of each cut
    middles_m: Floats  # of each piece, with all lines laid end to end


def cut(steps: LineSteps, cuts: Cuts, study: Study, space: Space, *, is_trial: bool) -> CutLines:
    """A trial shares each line's span evenly among its pieces."""
    whole = steps.whole
    layout, points, ranks = _with_points(whole.layout, cuts, steps.line_of >= 0)
    line_of, from_m = steps.line_of[ranks.clip(max=len(steps.line_of) - 1)], np.zeros(len(layout.xy))
    is_inside = cuts.line >= 0
    line_of[points[is_inside]], from_m[points[is_inside]] = cuts.line[is_inside], cuts.along_m[is_inside]
    stops = np.append(whole.is_node, np.ones(len(layout.xy) - len(whole.is_node), bool))
    shared = partial(_shared, whole, line_of) if is_trial or not is_inside.any() else None
    priced = measure(layout, study, space, whole.drawn_within_m, stops, ranks=ranks, ground_of=shared)
    starts = priced.lines.starts
    middles_m = steps.offsets_m[line_of[starts]] + from_m[starts] + priced.lengths / 2
    return CutLines(replace(priced, uncut=whole), points, middles_m)


def _shared(whole: Priced, line_of: Ints, pieces: Lines, lengths: Floats) -> Measured:
    line, ground = line_of[pieces.starts], whole.ground
    shares = lengths / whole.lengths[line]
    exit_m = None if ground.exit_m is None else ground.exit_m[line] * shares
    preference = None if ground.preference is None else ground.preference[line]
    return Measured(ground.spans[line] * shares, exit_m, ground.faults, preference)


def _with_points(layout: Layout, cuts: Cuts, on_line: Bools) -> tuple[Layout, Ints, Ints]:
    """The layout, each cut's point, and each point's rank: that of the node whose line it has taken over, if any."""
    count, is_new, is_own = len(layout.xy), cuts.role != AT_NODE, cuts.role == OWN_FLOW
    points = np.where(is_new, count + np.cumsum(is_new) - 1, cuts.point)
    junctions = count + is_new.sum() + np.arange(is_own.sum())
    origin = np.concatenate([np.arange(count), cuts.point[is_new], cuts.point[is_own]])
    xy, parent, on_line, ranks = layout.xy[origin], layout.parent[origin], on_line[origin], np.arange(len(origin))

    along = np.flatnonzero(cuts.role == ON_STEP)
    along = along[np.lexsort((cuts.share[along], cuts.point[along]))]
    own, start, share = points[along], cuts.point[along], cuts.share[along, None]
    xy[own] = np.where(share == 1, xy[parent[start]], xy[start] + share * (xy[parent[start]] - xy[start]))
    parent[np.where(np.diff(start, prepend=-1) != 0, start, np.roll(own, 1))] = own
    ranks[own] = np.where(share[:, 0] == 0, start, own)

    # A terminal with a station of its own stands on a junction, which takes over its lines.
    terminals, meeting = cuts.point[is_own], np.arange(len(origin))
    parent[junctions], ranks[junctions], meeting[terminals] = parent[terminals], terminals, junctions
    gathering, sites = points[cuts.role == ARRIVALS], cuts.point[cuts.role == ARRIVALS]
    outlets, meeting[sites] = meeting[sites], gathering
    arriving = np.flatnonzero(on_line & (parent >= 0))
    parent[arriving] = meeting[parent[arriving]]
    parent[gathering], parent[terminals], parent[points[is_own]] = outlets, points[is_own], junctions
    data = None if layout.line_data is None else line_data_of(layout)[origin]
    return Layout(xy, parent, layout.terminals, None, data), points, ranks
