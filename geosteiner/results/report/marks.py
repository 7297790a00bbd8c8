"""Places that are no nodes: problems, crossings, bends, new obstacles and sites that are gone."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import geopandas as gpd
import numpy as np
import shapely

from ...formats.names import MARK_LETTERS, layer_name, mark_places
from ...model import symbols
from ...model.notice import problems_in
from ...model.values import listed
from ..exports.headings import mark_numbers
from . import wording

if TYPE_CHECKING:
    from ...model.arrays import Floats
    from ...model.network import Network

MOST_MARKS = 5000  # of a kind on the map, as many as a table has rows
MARKERS = {
    "problems": symbols.PROBLEM,
    "crossings": symbols.CROSSING,
    "site_changes": symbols.GONE,
    "new_obstacles": symbols.NEW_OBSTACLE,
    "bends": symbols.BEND,
}
PROBLEMS = {
    "gap": "Gap",
    "station": "Station off the lines",
    "no_go": "No-go ground",
    "slope": "Too steep",
    "over_limit": "Path too long",
    "unused": "Unused line",
    "off_corridor": "Off the corridors",
}


class Marks(NamedTuple):
    table: str
    marker: symbols.Marker
    rows: gpd.GeoDataFrame
    xy: Floats
    numbers: list[str]  # empty for marks that have none

    @property
    def labels(self) -> list[str]:
        if self.table == "new_obstacles":
            return [f"New: {title}" for title in titles(self)]
        return [f"{name} (gone)" for name in self.rows["name"]] if self.table == "site_changes" else self.numbers


def marks_of(network: Network) -> list[Marks]:
    found = []
    for name, marker in MARKERS.items():
        rows = network.tables.get(name)
        if isinstance(rows, gpd.GeoDataFrame):
            rows = rows[rows["change"] == "removed"] if name == "site_changes" else rows
            rows = _with_no_go(network, rows) if name == "crossings" else rows
            numbers = mark_numbers(name, rows) if name in MARK_LETTERS else []
            found += [Marks(name, marker, rows, mark_places(rows), numbers)] if len(rows) else []
    return found


def _with_no_go(network: Network, crossings: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Give no-go polygons an infinite factor: in the table they have none, and nor has a feature with a lump sum."""
    sources = [one["source"] for one in listed(network.summary.get("inputs", {}).get("crossings", []))]
    priced = crossings["layer"].map(layer_name).isin([layer_name(source) for source in sources if source])
    priced |= crossings.get("cost", 0) > 0
    is_no_go = crossings["factor"].isna() & (crossings["inside_m"] > 0) & ~priced
    return crossings.assign(factor=crossings["factor"].astype(float).mask(is_no_go, np.inf))


def titles(marks: Marks) -> list[str]:
    """What each mark is, without its number."""
    rows = marks.rows
    if marks.table == "problems":
        return [PROBLEMS.get(kind, wording.words(kind)) for kind in rows["kind"]]
    if marks.table in ("crossings", "new_obstacles"):
        own = zip(rows["name"], rows["layer"], rows["row"], strict=True)
        return [wording.cell(name) or f"{layer_name(layer)}, row {row}" for name, layer, row in own]
    return [wording.cell(name) or marks.marker.label for name in rows.get("name", [""] * len(rows))]


def problem_texts(network: Network, problems: Marks) -> list[str]:
    """Each problem's message. One in a no-go polygon also names that, and its layer."""
    recorded = problems_in(network.summary)
    texts = [wording.plain(recorded.get(message, message)) for message in problems.rows["message"]]
    for crossings in (marks.rows for marks in marks_of(network) if marks.table == "crossings"):
        barred = crossings[crossings["factor"] == np.inf]
        at = np.flatnonzero(problems.rows["kind"] == "no_go")
        near = barred.sindex.query(shapely.points(problems.xy[at]), predicate="dwithin", distance=1.0)
        for problem, (name, layer) in zip(at[near[0]], barred[["name", "layer"]].to_numpy()[near[1]], strict=True):
            feature = f'"{wording.cell(name)}"' if wording.cell(name) else "a feature"
            texts[problem] += f" It enters {feature} of the layer {layer_name(layer)}."
    return texts
