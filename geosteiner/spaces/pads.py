"""Dividing a pad whose piping would have to pass no-go ground or a priced crossing."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import shapely
from scipy.spatial import KDTree

from ..model.arrays import Ints
from ..model.tolerances import SAME_PLACE_M

if TYPE_CHECKING:
    from ..model.study import Study
    from .terrain.terrain import Terrain


def divide_pads(study: Study, pads: Ints, terrain: Terrain | None) -> Ints:
    """A number for each terminal, which two share only if the straight way between them is open and free."""
    if terrain is None and study.crossings is None:
        return pads
    from .terrain.marks import lumps_along
    from .terrain.pricing import traced

    xy = shapely.get_coordinates(study.terminals.geometry.array)
    pairs = KDTree(xy).query_pairs(2 * (study.options.merge_within or 0.0) + 1e-3, output_type="ndarray")
    pairs = pairs[(pads[pairs[:, 0]] == pads[pairs[:, 1]]) & (np.hypot(*np.subtract(*xy[pairs.T]).T) > SAME_PLACE_M)]
    if not len(pairs):
        return pads
    is_divided = np.zeros(len(pairs), bool)
    if study.crossings is not None:
        is_divided |= lumps_along(study, xy[pairs].reshape(-1, 4)) > 0
    if terrain is not None:
        is_divided[traced(terrain, shapely.linestrings(xy[pairs])).entries["line"]] = True
    divided, parts = set(map(tuple, np.r_[pairs[is_divided], pairs[is_divided, ::-1]].tolist())), np.zeros_like(pads)
    for pad in np.unique(pads[pairs[is_divided, 0]]).tolist():
        members, groups = np.flatnonzero(pads == pad), list[list[int]]()
        for member in members[np.lexsort(xy[members].T)].tolist():  # so that the order of the rows plays no part
            fitting = (at for at, group in enumerate(groups) if not any((member, one) in divided for one in group))
            if (part := next(fitting, len(groups))) == len(groups):
                groups.append([])
            groups[part].append(member)
            parts[member] = part
    return np.asarray(np.unique(pads * len(pads) + parts, return_inverse=True)[1])
