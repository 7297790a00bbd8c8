"""A junction in a sink's yard is in effect its busbar or manifold, so the lines that meet there are its feeders."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Bools
from ...model.forest import descend
from ..priced import Priced

YARD_M = 25.0  # from the place at which a path reaches its sink


def lines_in_yards(priced: Priced) -> Bools:
    """The new lines that lead from a junction in a yard to the sink, directly or by other such lines."""
    layout, lines = priced.layout, priced.lines
    is_near = np.hypot(*(layout.xy[lines.starts] - layout.xy[priced.sinks[lines.starts]]).T) <= YARD_M
    has_terminal = np.isin(lines.starts, priced.hubs[: layout.terminals])
    is_inner = is_near & ~has_terminal & priced.to_build & np.isin(np.arange(len(is_near)), lines.following)
    last, outside = descend(lines.following, (~is_inner).astype(np.float64))
    return np.asarray(is_inner & is_inner[last] & (outside == 0))


def feeder_lines(priced: Priced) -> Bools:
    """The lines that end at a sink, or at a junction in its yard."""
    is_inner, following = lines_in_yards(priced), priced.lines.following
    return np.asarray(~is_inner & ((following < 0) | is_inner[following]))
