"""Making few long legs of the many short ones by which a lattice climbs a slope."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Array, Floats, Ints
from ...model.layout import UNCONNECTED
from ..jit.decorators import kernel
from ..terrain.ground import Ground
from .rates import cost_between

WORTH_A_BEND = 2e-3  # of the cost of the three legs round two bends, which one bend may add
SHARP = 0.5  # the cosine of the least turn of a zigzag


@kernel
def unzigzag(ground: Ground, xy: Floats, parent: Ints, is_bend: Array, relative: Floats) -> int:
    """Where a line goes one way, back, and that way again, join the first leg and the last. No line gets longer.

    Points that go become UNCONNECTED. Returns their number.
    """
    gone = 0
    for start in range(len(relative)):
        point = start if not is_bend[start] and parent[start] >= 0 else -1
        rates = (1.0, relative[start, 1], relative[start, 2])
        while point >= 0 and is_bend[parent[point]] and is_bend[parent[parent[point]]]:
            first, second = parent[point], parent[parent[point]]
            a, b = (xy[point, 0], xy[point, 1]), (xy[first, 0], xy[first, 1])
            c, d = (xy[second, 0], xy[second, 1]), (xy[parent[second], 0], xy[parent[second], 1])
            out, back, on = (
                complex(b[0] - a[0], b[1] - a[1]),
                complex(c[0] - b[0], c[1] - b[1]),
                complex(d[0] - c[0], d[1] - c[1]),
            )
            turns = back * out.conjugate(), on * back.conjugate()
            least, best = np.inf, b
            if (
                turns[0].imag * turns[1].imag < 0
                and min(turns[0].real - SHARP * abs(turns[0]), turns[1].real - SHARP * abs(turns[1])) < 0
            ):
                least = cost_between(ground, rates, a, b, np.inf) + cost_between(ground, rates, b, c, np.inf)
                least = min((least + cost_between(ground, rates, c, d, np.inf)) * (1 + WORTH_A_BEND), 1e300)
                for leg in (back, out + on):
                    bend = (a[0] + leg.real, a[1] + leg.imag)
                    cost = cost_between(ground, rates, a, bend, least)
                    cost += cost_between(ground, rates, bend, d, least - cost) if cost < least else 0.0
                    if cost < least:
                        least, best = cost, bend
            if best == b:
                point = first
            else:
                xy[first, 0], xy[first, 1] = best
                parent[first], parent[second], gone = parent[second], UNCONNECTED, gone + 1
    return gone
