"""How a network fares when its lines fail."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from ...model.arrays import Bools, Floats, Ints

if TYPE_CHECKING:
    from ...physics.circuit import Breach


class Side(NamedTuple):
    """A tie, and the lines whose failure it can bridge from one of its ends."""

    tie: int  # its line
    inner: int  # the node at that end
    outer: int
    nodes: Ints  # at which those lines start, from that end toward the sink


class Outage(NamedTuple):
    """The state after one line has failed and a tie has been closed."""

    side: Side
    failed: int  # the node of that line
    excess: float  # 0 if every limit holds
    lines: Ints  # those whose flow has risen
    flows: Floats  # and what each now carries
    loading: float  # the greatest share of a line's rating that is in use; NaN if no line has one
    sink_loads: Floats
    why: str  # the limit that it passes, if any: "line", "path", "sink" or "physics"
    breach: Breach | None  # the worst of physics
    extremes: dict[str, float]


class Backup(NamedTuple):
    needs: Bools  # for each line: whether its failure must be made good
    outages: dict[int, Outage | None]  # by line, those that were checked. None if no tie reaches beyond it
    flows: Floats  # the most that each line carries in any of those
    sink_loads: Floats

    @property
    def failed(self) -> list[int]:
        return [line for line, outage in self.outages.items() if outage is None or outage.excess]
