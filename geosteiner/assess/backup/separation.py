"""Where a line and its backup come too near each other.

A tie closes a loop, or a way between two sinks. That may come within the separation of itself only between places that
are no more than `NEAR_ENDS` separations apart along it, which lets two lines leave a node at about 30 degrees.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import shapely

from ...formulate.wording import metres
from ...model.arrays import Floats, Ints
from ...model.segments import segments_of
from ...model.values import spelled
from ..violation import Violation
from .backup import Side
from .rules import cut_off
from .switching import Switching

if TYPE_CHECKING:
    from ...model.study import Study
    from ...spaces.space import Space
    from ..priced import Priced

NEAR_ENDS = 4.0
MOST_PIECES = 50_000  # of one loop


class Loop(NamedTuple):
    """The lines that a tie closes, in order, each with the direction of the walk."""

    lines: Ints
    shapes: list[shapely.LineString]
    is_closed: bool


class Approach(NamedTuple):
    line: int  # that needs the backup
    other: int
    loop: Loop
    xy: Floats
    length_m: float  # of the first that is too near


def approaches(priced: Priced, study: Study, apart_m: float) -> Iterator[Approach]:
    """Lines that are both built already are nobody's choice."""
    if priced.backup is None:
        return
    switching, sides = Switching(priced, study), dict[int, Side]()
    for outage in filter(None, priced.backup.outages.values()):
        sides[outage.side.tie] = outage.side
    for tie, side in sides.items():
        loop, outages = _loop(switching, side), priced.backup.outages
        relies = np.array(
            [(own.side.tie if (own := outages.get(line)) else tie) == tie for line in loop.lines.tolist()]
        )
        length = float(shapely.length(loop.shapes).sum())
        pieces, which = segments_of(shapely.segmentize(loop.shapes, max(apart_m / 2, length / MOST_PIECES)))
        steps = shapely.linestrings(pieces.reshape(-1, 2, 2))
        lengths = shapely.length(steps)
        one, other = shapely.STRtree(steps).query(steps, "dwithin", apart_m * (1 - 1e-6))
        along = np.abs(np.diff((np.cumsum(lengths) - lengths / 2)[[one, other]], axis=0)[0])
        along = (np.minimum(along, length - along) if loop.is_closed else along) - (lengths[one] + lengths[other]) / 2
        first, second = loop.lines[which[one]], loop.lines[which[other]]
        counts = (along > NEAR_ENDS * apart_m) & (first != second) & relies[which[one]] & priced.backup.needs[first]
        counts &= priced.to_build[first] | priced.to_build[second]
        for line, near in np.unique(np.column_stack([first, second])[counts], axis=0).tolist():
            own_pieces = np.unique(one[counts & (first == line) & (second == near)])
            yield Approach(line, near, loop, pieces[own_pieces[len(own_pieces) // 2], :2], lengths[own_pieces].sum())


def _loop(switching: Switching, side: Side) -> Loop:
    shapes, (up, down) = switching.priced.lines.shapes, switching.ways(side.inner, side.outer)
    first, second = ([int(line) for line in switching.line_of[way] if line >= 0] for way in (up[::-1], down))
    ends = [switching.priced.sinks[switching.points[node]] for node in (side.inner, side.outer)]
    walked = [*shapely.reverse(shapes[first]), *shapes[second]]
    return Loop(np.array(first + second, np.int64), walked, bool(ends[0] == ends[1]))


def too_close(priced: Priced, space: Space) -> Iterator[Violation]:
    if (apart_m := space.study.options.separation) is None:
        return
    named: set[frozenset[int]] = set()
    for line, other, _, xy, length_m in approaches(priced, space.study, apart_m):
        if (pair := frozenset((line, other))) not in named:
            named.add(pair)
            yield Violation(
                "separation",
                f"Line {line + priced.first_line} and its backup, line {other + priced.first_line}, are nearer than "
                f"the {spelled('separation')} of {metres(apart_m)} for {metres(length_m)} at {xy[0]:.0f}, {xy[1]:.0f}, "
                f"so one accident could cut off {cut_off(Switching(priced, space.study), line)}.",
                *xy.tolist(),
            )
