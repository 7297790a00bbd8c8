"""Length and cost by band of flow: the bill of quantities where the cost is a formula."""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np
import pandas as pd

from ..model.arrays import Floats
from ..model.cost_model import figure

BANDS = 6


def by_band_of_flow(flows: Floats, lengths: Floats, costs: Floats) -> pd.DataFrame:
    """A row for each band, empty ones included."""
    tops = _band_tops(flows.max(initial=0))
    band = np.searchsorted(tops, flows / (1 + 1e-9))
    names = [f"flow up to {figure(tops[0])}", *(f"flow {figure(a)} to {figure(b)}" for a, b in pairwise(tops))]
    sums = {name: np.bincount(band, values, len(tops)) for name, values in (("length_m", lengths), ("cost", costs))}
    return pd.DataFrame({"size": names, "lines": np.bincount(band, minlength=len(tops)), **sums})


def _band_tops(greatest: float) -> list[float]:
    """The series 1, 2, 5, 10 up to its first member that holds `greatest`."""
    if greatest <= 0:
        return [0.0]
    decade = math.floor(math.log10(greatest))
    series = [float(f"{step}e{power}") for power in range(decade - 2, decade + 2) for step in (1, 2, 5)]
    last = next(i for i, top in enumerate(series) if top >= greatest)
    return series[last + 1 - BANDS : last + 1]
