"""How many pairs of a design's links cross, if they are taken to be straight."""

from __future__ import annotations

from ...model.arrays import Array
from ..jit.decorators import inner
from .state import Rings, RingTask

Segment = tuple[float, float, float, float]


@inner
def _link(task: RingTask, nodes: Array, rings: Array, site: int, is_last: bool) -> Segment:
    """The link that arrives at a site, or the one by which its ring ends after it. If none, it has no length."""
    node, own, count = nodes[site], task.sites[site], len(nodes)
    other = node.host if node.host >= 0 else node.previous
    if node.ring < 0 or (is_last and (node.host >= 0 or node.next >= 0)):
        return own.x, own.y, own.x, own.y
    if other >= 0 and not is_last:
        return own.x, own.y, task.sites[other].x, task.sites[other].y
    depot = task.depots[rings[node.ring].depot]
    gate = task.gates[(depot.back if is_last else depot.out) - count, site]
    return own.x, own.y, gate[0], gate[1]


@inner
def _parts(one: Segment, other: Segment) -> bool:
    """Whether the ends of the second lie on either side of the first."""
    dx, dy = one[2] - one[0], one[3] - one[1]
    return (dx * (other[1] - one[1]) - dy * (other[0] - one[0])) * (
        dx * (other[3] - one[1]) - dy * (other[2] - one[0])
    ) < 0


@inner
def _counted(task: RingTask, design: Rings, nodes: Array, rings: Array) -> float:
    """The crossings in which a link of a changed site takes part."""
    count = 0.0
    for site in design.changed[: design.tally[0].changed]:
        for is_last in (False, True):
            one = _link(task, nodes, rings, site, is_last)
            for other in range(len(nodes) if one[0] != one[2] or one[1] != one[3] else 0):
                for end in range(2 if nodes[other].next < 0 else 1):
                    link = _link(task, nodes, rings, other, end == 1)
                    if _parts(one, link) and _parts(link, one):
                        count += 0.5 if design.nodes[other].is_changed else 1.0
    design.tally[0].work += design.tally[0].changed * len(nodes) // 3
    return count


@inner
def crossings_of_changes(task: RingTask, design: Rings) -> float:
    """What the present move adds."""
    return _counted(task, design, design.nodes, design.rings) - _counted(
        task, design, design.saved_nodes, design.saved_rings
    )
