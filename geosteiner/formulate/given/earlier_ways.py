"""The lines of earlier phases lead where they were designed to, though their ends may touch other lines."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from ...model.arrays import Bools, Floats
from ...model.layout import ROOT
from .joints import Plan


def keep_own_ways(plan: Plan, labels: Floats, is_earlier: Bools) -> Plan:
    """Part each piece of an earlier phase from the joint at its start, if that has another way on.

    So it is where a terminal has outgrown one line, and a second has been built from the same place. `labels` are the
    lines' `from_node` and `to_node`.
    """
    pieces, xy = list(plan.pieces), list(plan.xy)
    own = [at for at, piece in enumerate(pieces) if piece.line >= 0 and is_earlier[piece.line]]
    linked, arriving = DisjointSet([ROOT, *range(len(xy))]), defaultdict(list)
    for sink in np.flatnonzero(plan.is_sink).tolist():
        linked.merge(sink, ROOT)
    for piece in (piece for piece in pieces if piece.line < 0 or not is_earlier[piece.line]):
        linked.merge(piece.start, piece.end)
    for at in own:
        arriving[pieces[at].end].append(at)
    has_way = {pieces[at].start for at in own if linked.connected(pieces[at].start, ROOT)}
    for at in own:
        joint, line = pieces[at].start, pieces[at].line
        if joint in has_way:
            is_first = at == 0 or pieces[at - 1].line != line
            behind = [one for one in arriving[joint] if labels[pieces[one].line, 1] == labels[line, 0]]
            for one in behind if is_first else [at - 1]:
                pieces[one] = pieces[one]._replace(end=len(xy))
            pieces[at] = pieces[at]._replace(start=len(xy))
            xy.append(xy[joint])
        has_way.add(joint)
    is_sink = np.append(plan.is_sink, np.zeros(len(xy) - len(plan.xy), bool))
    return replace(plan, xy=np.array(xy), is_sink=is_sink, pieces=pieces)
