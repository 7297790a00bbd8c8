"""The lengths of lines along the ground, and their slopes, in a network's tables."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .frames import add_column

if TYPE_CHECKING:
    from ...assess.priced import Priced
    from ...model.network import Network
    from ...model.study import Study

BANDS = (0, 5, 10, 20, 30, 50)  # percent
ASIDE_M, SHORTEST_M = 0.01, 0.1  # to each side, where the side slope is taken; and of a piece that counts


def add_slope_lengths(network: Network, priced: Priced, study: Study) -> None:
    """Put `slope_length_m` beside `length_m`, and record which of them is built."""
    assert priced.wiring is not None
    network.lines.insert(network.lines.columns.get_loc("length_m") + 1, "slope_length_m", priced.wiring.slope_lengths)
    network.summary["slope_length_m"] = float(priced.wiring.slope_lengths.sum())
    if study.options.elevation is not None:
        network.summary["options"]["follow_ground"] = study.follows_ground


def add_slopes(network: Network, priced: Priced, study: Study) -> None:
    """Each piece between two rows or columns of heights has its mean slopes, in percent."""
    assert priced.wiring is not None and study.heights is not None
    if (survey := priced.wiring.survey) is None or (ground := study.heights.ground) is None:
        return
    at = np.flatnonzero((np.diff(survey.line) == 0) & (np.diff(survey.along_m) > SHORTEST_M))
    starts, ends, lengths = survey.xy[at], survey.xy[at + 1], np.diff(survey.along_m)[at]
    aside = (ends - starts)[:, ::-1] * [-1, 1] * (ASIDE_M / lengths[:, None])
    places = np.concatenate([starts, ends, (starts + ends) / 2 + aside, (starts + ends) / 2 - aside])
    before, after, left, right = np.split(ground.at(places), 4)
    slopes = {"grade": 100 * np.abs(after - before) / lengths, "side_slope": 100 * np.abs(left - right) / (2 * ASIDE_M)}
    pieces = pd.DataFrame({"line_id": survey.line[at] + 1, "along_m": survey.along_m[at] + lengths / 2, **slopes})
    steepest = pieces.groupby("line_id")[list(slopes)].max().reindex(network.lines["line_id"])
    bands = {"band": [*(f"{low} to {high}%" for low, high in pairwise(BANDS)), f"over {BANDS[-1]}%"]}
    for name, percent in slopes.items():
        add_column(network.lines, f"steepest_{name}", steepest[name].to_numpy())
        is_counted = priced.to_build[survey.line[at]] & np.isfinite(percent)
        band = np.searchsorted(BANDS[1:], percent[is_counted].round(6))
        bands[f"{name}_m"] = np.bincount(band, lengths[is_counted], len(BANDS)).tolist()
    network.tables["slopes"] = pd.DataFrame(bands)
    profile = network.tables["profile"]
    points = profile[["line_id", "along_m"]].reset_index().sort_values("along_m", kind="stable")
    onward = pd.merge_asof(pieces.sort_values("along_m"), points, on="along_m", by="line_id").groupby("index").max()
    for name in slopes:  # the steepest up to the next point; the last point has the one before it
        own = onward[name].reindex(profile.index).groupby(profile["line_id"]).ffill()
        profile.insert(profile.columns.get_loc("x"), name, own.groupby(profile["line_id"]).bfill())
