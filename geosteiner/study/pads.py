"""Which terminals share a pad."""

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ..errors import InputError
from ..model.arrays import Floats, Ints
from ..model.values import spelled

MOST_CHAINED = 10_000  # terminals, each within reach of the next


def pads_of(xy: Floats, reach: float) -> Ints:
    """A number for each terminal. Those within `reach` of each other share one, in chains up to twice as wide.

    A wider chain is cut by complete linkage, into groups that are each a chain still.
    """
    order = np.lexsort(xy.T)  # so that the order of the rows plays no part
    pads = _chains(xy[order], reach, np.zeros(len(xy), np.int64))
    parts = np.zeros(len(xy), np.int64)
    for members in np.split(np.argsort(pads, kind="stable"), np.cumsum(np.bincount(pads))[:-1]):
        if len(members) > MOST_CHAINED:
            raise InputError(
                f"A {spelled('merge_within')} of {reach:g} m chains {len(members):,} terminals together.",
                remedy="Give the distance between the wells of one pad, such as 30m.",
            )
        if len(members) > 2:
            parts[members] = fcluster(linkage(xy[order[members]], "complete"), 2 * reach, "distance")
    pads = _chains(xy[order], reach, parts)[np.argsort(order)]
    return np.unique(np.unique(pads, return_index=True)[1][pads], return_inverse=True)[1]


def _chains(xy: Floats, reach: float, parts: Ints) -> Ints:
    a, b = KDTree(xy).query_pairs(reach + 1e-6, output_type="ndarray").T
    kept = parts[a] == parts[b]
    links = coo_array((np.ones(kept.sum(), bool), (a[kept], b[kept])), shape=(len(xy),) * 2)
    return np.asarray(connected_components(links, directed=False)[1], np.int64)
