"""The colours and sizes that the map, the plot and the QGIS styles share."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .detours import BANDS

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from .arrays import Floats, Ints

LINE = "#0f4c81"
INK = "#17212b"
SINK = "#d9481c"
NO_GO = "#5d6670"
DEARER = "#a2569c"
CHEAPER = "#3d9a62"
AVOIDED, PREFERRED = "#c2703d", "#2f9fb0"  # by a penalty, which is not money
DETOURS = ("#2fb5a099", "#8fdccb66")  # the bands of `detours.BANDS`, with opacity
GROUND = ("#f3e9c61f", "#e6cf9255", "#d2ab667a", "#b0813f96", "#87592bad")  # cheapest to dearest, with opacity
SIZES = ("#45a9e0", "#12917e", "#1c4fb3", "#8a2bb0", "#14142b")  # from the smallest
LEVELS = ("#2166ac", "#5fa8d3", "#7f9c2a", "#ea7317", "#b2182b")  # of pressure or voltage, from the sink's to the worst
DISTINCT = ("#0f4c81", "#e08a00", "#1a8a4a", "#b0307a", "#45a9e0", "#7a4fc9", "#8a6d1f", "#12917e")
STATUSES = {"existing": NO_GO, "locked": DISTINCT[1], "new": LINE}
OPEN = "#1a8a4a"  # of a normally open line and its open point
LOADINGS = ((0.5, LEVELS[1]), (0.8, LEVELS[2]), (1.0, LEVELS[3]))  # the greatest share of each band
TRENCHES = ("#d9cdf2", "#b39be6", "#8a68cf")  # with 2 circuits, with 3, and with more
TRENCH_PX = 13.0
LIT = "#ffd600"

THINNEST_PX, WIDEST_PX = 1.2, 7.0
ON_SINK_PX = 9.5  # of a station, so that it shows round the sink that it stands on


class Marker(NamedTuple):
    label: str
    layer: str
    fill: str
    edge: str
    radius_px: float  # of a square or a diamond, half its side
    shape: str = "circle"
    is_landmark: bool = False

    @property
    def shrinks(self) -> bool:
        """In a crowd. Landmarks, sinks, what stands on them and sites left out keep their size."""
        return not self.is_landmark and self.radius_px < (5 if self.shape == "circle" else ON_SINK_PX)


# In drawing order. A kind of node that is not listed is drawn as a junction.
MARKERS = {
    "junction": Marker("Junction", "Junctions", LINE, "#ffffff", 2.8),
    "terminal": Marker("Site", "Sites", "#ffffff", INK, 4.0),
    "unconnected": Marker("Site left out", "Sites left out", "#ffd23f", "#b3261e", 6.0),
    "sink": Marker("Sink", "Sinks", SINK, "#ffffff", 8.0),
}
PROBLEM = Marker("Problem", "Problems", "#e6007e", INK, 6.0)
UNPRICED = "Drawn, but not priced"  # lines of a drawing that take no flow to a sink
CROSSING = Marker("Crossing", "Crossings", "#7a3fb0", "#ffffff", 4.0)
BEND = Marker("Bend", "Bends", INK, "#ffffff", 2.2)
# Their corners show beneath a site.
STATIONS = {
    "booster": Marker("Booster", "Boosters", "#19c37d", INK, 5.8, "square"),
    "regulator": Marker("Regulator", "Regulators", "#ffb020", INK, 5.4, "diamond"),
    "station": Marker("Station", "Stations", "#d02fb0", INK, 6.0, "square", is_landmark=True),
}
# With the kinds of node that only some studies have.
ALL_MARKERS = {
    "open_point": Marker("Open point", "Open points", OPEN, "#ffffff", 6.6, "diamond", is_landmark=True),
    **STATIONS,
    "unused_sink": Marker("Sink not built", "Sinks not built", "#ffffff", SINK, 3.5),
    **MARKERS,
}
GONE = Marker("Site gone", "Sites gone", "#f3c9c5", "#b3261e", 4.0)
NEW_OBSTACLE = Marker("New obstacle", "New obstacles", INK, "#ffffff", 3.0)
CAUSE, CAUSE_PX = "Likely cause", 15.0
WATER, CROSSED = "#2b8fd6", ("#8c6d46", "#7a3fb0", "#5f8a2f", "#c0508a", "#3d4650")  # what costs a lump sum to cross
GIVEN_UP = "#b3261e"
# In drawing order.
CHANGES = {
    "removed": GIVEN_UP,
    "unpriced": PROBLEM.fill,
    "kept": LINE,
    "resized": "#8e44ad",
    "moved": "#e08a00",
    "added": "#1a8a4a",
}
SITE_CHANGES = {**CHANGES, "flow_changed": CHANGES["resized"]}


def level_colour(level: int) -> str:
    return distinct_colour(level - 1)


def distinct_colour(at: int) -> str:
    return DISTINCT[at % len(DISTINCT)]


def detour_key() -> list[tuple[float, str, str]]:
    """The greatest share, the label and the colour of each band."""
    return [(band, f"Within {band:.0%}", colour[:7]) for band, colour in zip(BANDS, DETOURS, strict=True)]


def trench_bands(circuits: ArrayLike) -> list[tuple[str, str, list[int]]]:
    """The label, the colour and the numbers of circuits of each band that is needed.

    >>> [(label, counts) for label, _, counts in trench_bands([2, 7, 4, 2])]
    [('2 circuits in a trench', [2]), ('4 or more circuits in a trench', [4, 7])]
    """
    counts, most = np.unique(np.asarray(circuits, np.int64)), len(TRENCHES) + 1
    return [
        (f"{least}{' or more' * (least == most)} circuits in a trench", colour, own)
        for least, colour in enumerate(TRENCHES, 2)
        if (own := counts[counts.clip(2, most) == least].tolist())
    ]


def line_widths(flows: ArrayLike, greatest: float) -> Floats:
    """Widths in pixels. They follow the root of the flow, as a pipe's bore does, so that small lines stay visible."""
    shares = np.nan_to_num(np.asarray(flows, dtype=np.float64) / (greatest or 1.0)).clip(0, 1)
    return np.asarray(THINNEST_PX + (WIDEST_PX - THINNEST_PX) * np.sqrt(shares))


def size_colours(count: int) -> list[str]:
    """A colour for each of some sizes, from the smallest."""
    if count == 1:
        return [LINE]
    stops = np.array([list(bytes.fromhex(colour[1:])) for colour in SIZES])
    at = np.linspace(0, len(stops) - 1, count)
    bands = [np.interp(at.round() if count <= len(stops) else at, range(len(stops)), band) for band in stops.T]
    return ["#" + bytes(colour).hex() for colour in np.column_stack(bands).round().astype(int).tolist()]


class Bands(NamedTuple):
    key: list[tuple[str, str]]  # each band's label and colour, from the lowest
    borders: list[float]  # between them; a level on one belongs to the upper band
    places: Ints  # each level's band; -1 where it is unknown
    decimals: int


def level_bands(levels: Floats, at_sinks: Floats) -> Bands:
    """Pressures or voltages in equal bands, which grow redder away from the sinks' level."""
    known = np.isfinite(levels)
    if not known.any():
        return Bands([], [], np.full(len(levels), -1), 0)
    low, high = float(levels[known].min()), float(levels[known].max())
    held = float(np.nanmean(at_sinks)) if np.isfinite(at_sinks).any() else low
    colours = LEVELS if high - held >= held - low else LEVELS[::-1]
    if high == low:
        return Bands([(f"{low:,.4g}", colours[0])], [], known - 1, 1)
    edges = np.linspace(low, high, len(colours) + 1)
    decimals = int(np.clip(1 - np.floor(np.log10(edges[1] - low)), 0, 6))
    labels = [f"{a:,.{decimals}f} to {b:,.{decimals}f}" for a, b in pairwise(edges)]
    places = np.where(known, np.searchsorted(edges[1:-1], levels, side="right"), -1)
    return Bands(list(zip(labels, colours, strict=True)), edges[1:-1].tolist(), places, decimals)


def crowding(nodes: int) -> float:
    """The share of their full size at which the symbols of this many nodes are drawn."""
    return float(np.clip((150 / max(nodes, 1)) ** 0.3, 0.4, 1))
