"""Where lines run together in one trench."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import shapely

from ..costs.catalogue import shared_prices
from ..model.arrays import Floats, Ints, ranges
from ..model.geometry import feet_on
from ..model.lines import Lines
from ..model.segments import between, segments_of
from ..model.tolerances import SAME_PLACE_M
from ..model.trenches import TRENCH_M, Overlaps

if TYPE_CHECKING:
    from ..model.study import Study
    from ..spaces.space import Space
    from .priced import Priced


def shares_trenches(study: Study) -> bool:
    return bool(study.options.derating or shared_prices(study.cost, study.options.shared_per_km).any())


def overlaps_of(priced: Priced, study: Study, space: Space) -> Overlaps:
    shapes = priced.lines.shapes if study.beside is None else np.concatenate([priced.lines.shapes, study.beside.shapes])
    segments, line = segments_of(shapes)
    own, other, from_m, to_m = _together(segments, int(np.count_nonzero(line < len(priced.flows))))
    # The stretches of all segments are laid end to end, so that one sorted list cuts them all.
    lengths = np.hypot(*(segments[:, 2:] - segments[:, :2]).T)
    offsets = np.cumsum(lengths + 1) - lengths - 1
    starts, stops = (np.round(offsets[own] + metres, 4) for metres in (from_m, to_m))
    cuts = np.unique(np.r_[starts, stops])
    pair, cut = ranges(cuts.searchsorted(starts), cuts.searchsorted(stops))
    cut, first, piece = np.unique(cut, return_index=True, return_inverse=True)
    on = own[pair[first]]
    shares = (cuts[np.column_stack([cut, cut + 1])] - offsets[on, None]) / lengths[on, None]
    ends = between(segments[on], shares).reshape(-1, 2, 2)
    spans = space.measure(Lines.straight(ends[:, 0], ends[:, 1])).spans if len(on) else np.zeros(0)
    whole = np.maximum(priced.ground.spans, np.bincount(line[on], spans, len(priced.flows))).clip(1e-12)
    return Overlaps(line[on], ends.reshape(-1, 4), spans / whole[line[on]], piece, line[other[pair]])


def _together(segments: Floats, count: int) -> tuple[Ints, Ints, Floats, Floats]:
    """Each of the first `count` segments with each other that runs along it, and the metres along it between which."""
    shapes = shapely.linestrings(segments.reshape(-1, 2, 2))
    own, other = shapely.STRtree(shapes).query(shapes[:count], "dwithin", TRENCH_M)
    own, other = own[own != other], other[own != other]
    tips = np.stack([feet_on(segments[own], segments[other, at : at + 2]) for at in (0, 2)])
    apart = np.hypot(*(tips - feet_on(segments[other], tips)).T).max(axis=1, initial=0.0)
    from_m, to_m = np.sort(np.hypot(*(tips - segments[own, :2]).T), axis=1).T
    # Lines that merely meet are near each other for a moment.
    kept = (apart <= TRENCH_M) & (to_m - from_m > np.where(apart <= SAME_PLACE_M, 2 * SAME_PLACE_M, 4 * TRENCH_M))
    return own[kept], other[kept], from_m[kept], to_m[kept]
