"""A junction in a sink's yard is in effect its busbar or manifold, so the lines that meet there are its feeders."""

from __future__ import annotations

import numpy as np

from ..model.arrays import Bools
from ..model.tolerances import YARD_M
from .priced import Priced


def feeder_lines(priced: Priced) -> Bools:
    """The new lines that end at a sink or at a junction in its yard, and do not start at such a junction."""
    xy, lines, hubs = priced.layout.xy, priced.lines, priced.hubs
    in_yard = np.hypot(*(xy - xy[priced.sinks]).T) <= YARD_M
    in_yard[hubs[: priced.layout.terminals]] = False
    in_yard &= np.isin(np.arange(len(xy)), hubs[lines.ends[priced.to_build]])
    return np.asarray(priced.to_build & ((lines.following < 0) | in_yard[hubs[lines.ends]]) & ~in_yard[lines.starts])
