"""What a map shades besides the cost of the ground: where a line is free to move, and the hills."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...errors import GeosteinerError
from ...model import symbols
from ...model.detours import BANDS
from ...model.options.combinations import SLOPES
from .shading import CLEAR, DETOUR, GREYS, RELIEF, Box, Tint, grid_over

if TYPE_CHECKING:
    from ...model.network import Network

MOST_LINES = 25  # the bands of a larger network take too long for every report
GROUND = ("cost_raster", "obstacles", "penalty_raster", *SLOPES)
RELIEF_PIXELS = 600


def detour_bands(network: Network) -> list[Tint]:
    """The ground within each band of extra cost, for a small design or an alternative with free routes over terrain."""
    summary = network.summary
    is_wanted = "valid" not in summary and (len(network.lines) <= MOST_LINES or "alternative" in summary)
    is_wanted &= "costs" in summary  # which version 0.1.0 did not record
    if not is_wanted or not {*summary.get("options", ()), *summary.get("inputs", ())} & set(GROUND):
        return []
    try:
        detours = network.detour_costs()
    except GeosteinerError:  # it follows corridors, or its files are gone
        return []
    entries = np.select([detours.shares <= band for band in BANDS], DETOUR + np.arange(len(BANDS)), CLEAR)
    key = [(label, colour) for _, label, colour in symbols.detour_key()]
    return [Tint("Extra cost of a detour", key, entries.astype(np.uint8), detours.transform, detours.crs)]


def relief(network: Network, box: Box) -> list[Tint]:
    """Shadows from the north-west, if the network still has its study."""
    study = network._study
    if study is None or study.heights is None or study.heights.ground is None:
        return []
    shape, transform = grid_over(box, RELIEF_PIXELS)
    if min(shape) < 2:
        return []
    rows, columns = np.indices(shape).reshape(2, -1) + 0.5
    xy = np.column_stack([transform.c + transform.a * columns, transform.f + transform.e * rows])
    rises = np.array(np.gradient(study.heights.ground.at(xy).reshape(shape), transform.a))  # southward and eastward
    away = np.nan_to_num(-rises.sum(axis=0), nan=-np.inf)
    known = np.abs(away[np.isfinite(away)])
    steep = max(float(np.percentile(known, 98)) if known.size else 0.0, 0.1)
    shadow = np.rint((0.25 + 0.75 * away / steep).clip(0, 1) * (GREYS - 1))
    return [Tint("Relief", [], (RELIEF + shadow).astype(np.uint8), transform, study.crs)]
