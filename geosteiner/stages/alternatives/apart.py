"""How much of a design lies apart from others."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely
from scipy.spatial import KDTree

from ...assess.priced import Priced
from ...model.arrays import Array, Bools, Floats, Ints
from ...model.segments import segments_of

OF_A_ROUTE, OF_A_NETWORK = 0.5, 0.2  # the share that must be apart: of its length, and of its cost
SAMPLES, MOST_SAMPLES = 20, 200_000  # along the distance that counts as apart, and in all
MARGIN = 1.005  # on both, for what sampling misses


class Apart:
    """The ground near some designs."""

    def __init__(self, designs: Sequence[Priced], apart_m: float) -> None:
        self.apart_m, self._is_route = apart_m, designs[0].layout.terminals == 1
        self._near = KDTree(self._pieces(np.concatenate([one.lines.shapes for one in designs]))[0])

    @property
    def needed(self) -> float:
        return OF_A_ROUTE if self._is_route else OF_A_NETWORK

    def is_far(self, xy: Floats) -> Bools:
        return np.asarray(np.isinf(self._near.query(xy, distance_upper_bound=MARGIN * self.apart_m)[0]))

    def share(self, design: Priced) -> float:
        """Each line's cost is spread evenly along it."""
        middles, lengths, line = self._pieces(design.lines.shapes)
        far = np.bincount(line, lengths * self.is_far(middles), len(design.lengths))
        if self._is_route:
            return float(far[design.to_build].sum() / (design.lengths[design.to_build].sum() or 1.0))
        return float(design.costs @ (far / design.lengths) / (design.total_cost or 1.0))

    def holds(self, design: Priced) -> bool:
        return self.share(design) >= MARGIN * self.needed

    def _pieces(self, lines: Array) -> tuple[Floats, Floats, Ints]:
        spacing_m = max(self.apart_m / SAMPLES, shapely.length(lines).sum() / MOST_SAMPLES)
        pieces, line = segments_of(shapely.segmentize(lines, spacing_m))
        return (pieces[:, :2] + pieces[:, 2:]) / 2, np.hypot(*(pieces[:, 2:] - pieces[:, :2]).T), line
