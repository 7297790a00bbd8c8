"""The table `pads`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import shapely

from ...formulate.pads import heads_of, within_pads
from ...model.arrays import Floats, Ints
from ...model.forest import step_lengths
from ...model.tolerances import SAME_PLACE_M
from .frames import add_column, frame

if TYPE_CHECKING:
    from ...assess.priced import Priced
    from ...model.network import Network
    from ...model.study import Study


def add_pads(network: Network, priced: Priced, study: Study) -> None:
    """The column `pad` of the nodes and the table `pads`."""
    assert study.pads is not None
    count, xy, parent = len(study.pads), priced.layout.xy, priced.layout.parent
    joined = np.flatnonzero(within_pads(priced.layout, study.pads))
    shared, sizes = np.unique(study.pads, return_counts=True)
    shared = shared[(sizes > 1)]
    number = np.zeros(study.pads.max() + 1, np.int64)
    number[shared] = np.arange(1, len(shared) + 1)
    pad = number[study.pads]
    ids = network.nodes["node_id"].map(dict(enumerate(pad.tolist(), 1)))
    add_column(network.nodes, "pad_id", ids.where(ids > 0).astype("Int64"))

    def sums(values: Floats | None, rows: Ints | slice = slice(None)) -> Floats:
        return np.bincount(pad[rows], values, len(shared) + 1)[1:].astype(np.float64)

    hops = step_lengths(xy, parent)[joined]
    heads = heads_of(study.pads, xy[:count], np.ones(count, bool))
    head = np.zeros(len(shared) + 1, np.int64)
    head[pad], head[pad[joined]] = heads, parent[joined]
    columns = {
        "pad_id": number[shared],
        "node_id": head[1:] + 1,
        "terminals": sums(None).astype(np.int64),
        "flow": sums(study.flows),
        "within_m": sums(hops * (hops > SAME_PLACE_M), joined),
        "cost": sums(priced.piping),
    }
    network.tables["pads"] = frame(columns, shapely.points(xy[head[1:]]), study)
    network.summary["pads"] = {"pads": len(shared), "terminals": int((pad > 0).sum()), "within_m": float(hops.sum())}
