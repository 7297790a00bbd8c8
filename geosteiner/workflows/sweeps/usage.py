"""How often the scenarios of a sweep use each corridor."""

from __future__ import annotations

from typing import TYPE_CHECKING

import geopandas as gpd
import numpy as np
import pyproj
import shapely

from ...model.arrays import Array, Bools, Ints
from ...model.segments import segments_of

if TYPE_CHECKING:
    from ...model.network import Network

WIDTH_OF_LINE = 0.1  # routes are in one corridor if they are within this share of the median line's length
WIDTH_OF_AREA = 0.005  # and within this share of the network's extent
STREET_M = 0.05  # along given corridors, only the same street is the same


def usage(networks: list[Network], crs: pyproj.CRS, *, along: bool) -> gpd.GeoDataFrame:
    """Every route once, in stretches, with the number and the share of the networks that pass within `within_m`."""
    designs = [np.asarray(network.lines.to_crs(crs).geometry.array) for network in networks]
    shapes, counts, width = [], [], STREET_M
    if len(every := np.concatenate([np.zeros(0, object), *designs])):
        extent = np.ptp(shapely.total_bounds(every).reshape(2, 2), axis=0).max()
        step = max(min(WIDTH_OF_LINE * np.median(shapely.length(every)), WIDTH_OF_AREA * extent), extent / 5000)
        width = STREET_M if along else float(f"{step:.1g}")
        indexes = [shapely.STRtree(_steps(lines)[0]) for lines in designs]
        for own, lines in enumerate(designs):
            steps, line = _steps(shapely.segmentize(lines, step))
            passed = np.array([_beside(steps, index, width) for index in indexes])
            # A stretch that an earlier network passes has been drawn already.
            count = np.where(passed[:own].any(axis=0), 0, passed.sum(axis=0))
            stretch = np.cumsum((np.diff(count, prepend=-1) != 0) | (np.diff(line, prepend=-1) != 0)) - 1
            if len(steps):
                merged = shapely.line_merge(shapely.multilinestrings(steps, indices=stretch), directed=True)
                parts, owners = shapely.get_parts(merged, return_index=True)
                number = count[np.unique(stretch, return_index=True)[1]][owners]
                shapes += shapely.simplify(parts[number > 0], 1e-3).tolist()
                counts += number[number > 0].tolist()
    scenarios = np.array(counts, dtype=np.int64)
    columns = {"scenarios": scenarios, "share": scenarios / max(len(networks), 1), "within_m": width}
    return gpd.GeoDataFrame(columns, geometry=gpd.GeoSeries(shapes, crs=crs))


def _steps(lines: Array) -> tuple[Array, Ints]:
    """The straight steps of some lines, and the line of each."""
    segments, line = segments_of(lines)
    return shapely.linestrings(segments.reshape(-1, 2, 2)), line


def _beside(steps: Array, index: shapely.STRtree, width: float) -> Bools:
    """Whether both ends of each step are near a network: one that only crosses it is not."""
    near = np.zeros((2, len(steps)), dtype=bool)
    for end in (0, 1):
        near[end, index.query(shapely.get_point(steps, end), "dwithin", width)[0]] = True
    return np.asarray(near[0] & near[1])
