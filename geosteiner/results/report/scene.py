"""What every picture of a network shows: its extent, the ground beneath it and the key to its symbols."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from functools import cached_property
from itertools import cycle
from typing import TYPE_CHECKING, NamedTuple

import geopandas as gpd
import numpy as np
import shapely

from ...errors import first_few
from ...formats.names import layer_name, node_kinds
from ...model import symbols
from ...model.arrays import Array
from ..exports.stations import stands_on_sink
from . import wording
from .causes import Cause, causes
from .marks import marks_of
from .shading import Box, Shading, Tint, ground_under
from .surroundings import surroundings

if TYPE_CHECKING:
    from ...model.network import Network

MOST_CROSSED = 8000
ARROW = 0.012  # of the longer side of a picture
WATERS = re.compile("river|stream|creek|water|canal|hydro", re.IGNORECASE)  # a layer of such a name is blue


class Patch(NamedTuple):
    """Features of one kind."""

    label: str
    colour: str
    features: gpd.GeoDataFrame


@dataclass
class Scene:
    """A network with its surroundings, in the network's CRS."""

    network: Network
    box: Box
    ground: Shading | None
    areas: list[Patch]
    corridors: gpd.GeoSeries
    trunks: gpd.GeoSeries  # the sinks that are lines or polygons
    existing: gpd.GeoSeries  # all of the existing lines, whether or not they carry new flow
    crossed: gpd.GeoDataFrame | None  # the features that cost a lump sum to cross
    widest_flow: float | None = None  # for pictures that share their widths
    tints: list[Tint] = field(default_factory=list)

    @classmethod
    def of(cls, network: Network, margin: float = 0.05, shape: float | None = None, holds: Box | None = None) -> Scene:
        """The scene out to `margin`, a share of the longer side, and at least `shape` times as wide as high.

        The margin lies round the box that it `holds`: by default the network's own.
        """
        west, south, east, north = holds or shapely.total_bounds(drawn_shapes(network))
        pad = max(east - west, north - south, 100.0) * margin
        side_pad = max(pad, ((north - south + 2 * pad) * (shape or 0) - (east - west)) / 2)
        box = (west - side_pad, south - pad, east + side_pad, north + pad)
        study, nothing = surroundings(network), gpd.GeoSeries([], crs=network.nodes.crs)
        return cls(
            network,
            box,
            None if study.raster is None else ground_under(study.raster, network.nodes.crs, box),
            [] if study.obstacles is None else _areas(_clipped(study.obstacles, box)),
            nothing if study.corridors is None else _clipped(study.corridors, box).geometry,
            nothing if study.trunks is None else _clipped(study.trunks, box).geometry,
            nothing if study.existing is None else _clipped(study.existing, box).geometry,
            None if study.crossings is None else _clipped(study.crossings, box),
        )

    @property
    def symbol_scale(self) -> float:
        return symbols.crowding(len(self.network.nodes))

    @property
    def greatest_flow(self) -> float:
        return self.widest_flow or float(self.network.lines["flow"].abs().to_numpy(float).max(initial=0))

    def flow_key(self) -> list[tuple[str, float]]:
        """A few flows, as text, with the widths at which they are drawn."""
        flows = self.network.lines["flow"].abs().to_numpy(float)
        if not len(flows):
            return []
        middle = float(f"{flows.max() / 4:.1g}")
        shown = sorted({flows.min(), flows.max(), *([middle] if middle > 2 * flows.min() else [])})
        widths = line_widths(shown, self.greatest_flow, self.symbol_scale)
        return [(wording.number(flow, 3), width) for flow, width in zip(shown, widths, strict=True)]

    def markers(self) -> list[tuple[symbols.Marker, Array]]:
        """Each marker that is in use, in drawing order, with the places where it stands."""
        places = shapely.get_coordinates(self.network.nodes.geometry)
        found = [(marker, places[at]) for marker, at in node_groups(self.network)]
        marked = {marks.marker: marks.xy for marks in marks_of(self.network)}
        beneath = [(marker, marked[marker]) for marker in marked if marker not in (symbols.BEND, symbols.PROBLEM)]
        return beneath + found + [(symbols.PROBLEM, xy) for marker, xy in marked.items() if marker == symbols.PROBLEM]

    def marker_key(self) -> list[symbols.Marker]:
        """One marker for each label, the uppermost first."""
        usual = {marker.label: marker for marker in symbols.STATIONS.values()}
        return list(dict.fromkeys(usual.get(marker.label, marker) for marker, _ in reversed(self.markers())))

    def widths(self) -> list[float]:
        return line_widths(self.network.lines["flow"].abs().to_numpy(), self.greatest_flow, self.symbol_scale)

    @cached_property
    def crossed_lines(self) -> list[Patch]:
        """Each layer of features that cost a lump sum, with their lines and outlines, the longest first."""
        if self.crossed is None or self.crossed.empty:
            return []
        parts = self.crossed.explode()
        lines = parts.set_geometry(parts.geometry.where(parts.area == 0, parts.boundary)).explode()
        lines = lines.iloc[np.argsort(-lines.length.to_numpy())[:MOST_CROSSED]].reset_index(drop=True)
        layers = lines["layer"].map(layer_name)
        names, colours = sorted(set(layers)), cycle(symbols.CROSSED)
        water = next((name for name in names if WATERS.search(name)), None)
        return [
            Patch(f"Priced to cross: {name}", symbols.WATER if name == water else next(colours), lines[layers == name])
            for name in names
        ]

    @cached_property
    def causes(self) -> list[Cause]:
        return causes(self.network)

    def blamed(self) -> gpd.GeoSeries:
        """The lines that are the likely causes of a drawing's problems."""
        return self.network.lines.geometry.iloc[[cause.line for cause in self.causes]]

    def arrows(self) -> gpd.GeoSeries:
        """Where flows may run either way, an arrowhead that points with the flow on each line that has room for one."""
        lines, summary = self.network.lines, self.network.summary
        size_m = ARROW * float(np.ptp(np.reshape(self.box, (2, 2)), axis=0).max()) * max(self.symbol_scale, 0.75)
        is_two_way = any(summary["options"].get(name) for name in ("signed_flow", "split_flow"))
        lines = lines[is_two_way & (lines["flow"] != 0) & (lines.length > 2 * size_m)]
        is_outward = (lines["flow"] < 0) != ((summary.get("physics") or {}).get("direction") == "distribution")
        step_m = np.where(is_outward, -size_m, size_m) / 2
        tips, tails = (
            shapely.get_coordinates(lines.interpolate(lines.length.to_numpy() * 0.7 + side * step_m))
            for side in (1, -1)
        )
        across = (tips - tails)[:, ::-1] * (0.6, -0.6)
        return gpd.GeoSeries(shapely.linestrings(np.stack([tails + across, tips, tails - across], 1)), crs=lines.crs)

    def dashed(self) -> list[bool]:
        lines = self.network.lines
        return lines["normally_open"].astype(bool).tolist() if "normally_open" in lines else [False] * len(lines)

    def trenches(self) -> list[tuple[str, str, gpd.GeoSeries]]:
        """The label, the colour and the stretches of each band of shared trench."""
        if (rows := self.network.tables.get("trenches")) is None:
            return []
        bands = symbols.trench_bands(rows["circuits"])
        return [(label, colour, rows.geometry[rows["circuits"].isin(counts)]) for label, colour, counts in bands]

    @property
    def trench_px(self) -> float:
        return round(symbols.TRENCH_PX * max(self.symbol_scale, 0.9), 1)

    def given_up(self) -> gpd.GeoSeries:
        """The routes of an earlier design that are no longer used."""
        changes = self.network.tables.get("changes")
        if changes is None:
            return self.network.lines.geometry[:0]
        return changes.geometry[(changes["version"] == "old") & (changes["change"] != "unpriced")]

    def unpriced(self) -> gpd.GeoSeries:
        """The parts of a drawing that take no flow to a sink."""
        return self.network.tables.get("unpriced", self.network.lines[:0]).geometry


def drawn_shapes(network: Network) -> list[shapely.Geometry]:
    """All that a picture must hold."""
    names = ("changes", "problems", "site_changes", "unpriced")
    tables = [network.tables[name] for name in names if name in network.tables]
    return [shape for layer in (network.nodes, network.lines, *tables) for shape in layer.geometry]


def line_widths(flows: Array | list[float], greatest: float, scale: float) -> list[float]:
    return list(np.round(symbols.line_widths(flows, greatest) * max(scale, 0.75), 1).tolist())


def node_groups(network: Network) -> list[tuple[symbols.Marker, Array]]:
    """Each marker that is in use, in drawing order, with the positions of its nodes."""
    kinds = node_kinds(network).where(lambda kinds: kinds.isin(symbols.ALL_MARKERS), "junction").to_numpy()
    on_sink, groups = stands_on_sink(network), []
    for kind, marker in symbols.ALL_MARKERS.items():
        groups.append((marker._replace(radius_px=symbols.ON_SINK_PX), np.flatnonzero((kinds == kind) & on_sink)))
        groups.append((marker, np.flatnonzero((kinds == kind) & ~on_sink)))
    return [(marker, at) for marker, at in groups if len(at)]


def radius(marker: symbols.Marker, scale: float) -> float:
    return round(marker.radius_px * (scale if marker.shrinks else 1), 1)


def thinned(geometry: gpd.GeoSeries, vertices: int, tolerance_m: float) -> Array:
    """Geometry simplified by `tolerance_m`, or by as much more as brings it near a number of `vertices`."""
    shapes = geometry.to_numpy()
    for _ in range(12):
        shapes = shapely.simplify(shapes, tolerance_m, preserve_topology=False)
        if shapely.get_num_coordinates(shapes).sum() <= max(vertices, 2 * len(shapes)):
            break
        tolerance_m *= 2
    # A line that is shorter than the tolerance must not vanish; a speck of a polygon may.
    lost = shapely.is_empty(shapes) & (geometry.geom_type == "LineString").to_numpy()
    return np.asarray(np.where(lost, geometry.to_numpy(), shapes))


def scale_bar_m(width_m: float) -> float:
    """A round length of at most a fifth of a picture's width."""
    decade = 10.0 ** np.floor(np.log10(width_m / 5))
    return float(max(step * decade for step in (1, 2, 5) if step == 1 or step * decade <= width_m / 5))


def _clipped(features: gpd.GeoDataFrame, box: Box) -> gpd.GeoDataFrame:
    features = features.set_geometry(features.clip_by_rect(*box))
    return features[~features.is_empty]


def _areas(obstacles: gpd.GeoDataFrame) -> list[Patch]:
    """Each kind of polygon, under the names of the layers that have it."""
    factor, penalty, areas = obstacles["factor"], obstacles["penalty"].where(obstacles["factor"] == 1, 1.0), []
    for kind, colour, features in (
        ("Cheaper", symbols.CHEAPER, obstacles[factor < 1]),
        ("Preferred, at no saving", symbols.PREFERRED, obstacles[penalty < 1]),
        ("Better avoided, at no charge", symbols.AVOIDED, obstacles[penalty > 1]),
        ("Dearer", symbols.DEARER, obstacles[(factor >= 1) & (factor < np.inf) & (penalty == 1)]),
        ("No-go", symbols.NO_GO, obstacles[factor == np.inf]),
    ):
        if layers := [layer_name(layer) for layer in features["layer"].unique()]:
            areas.append(Patch(f"{kind}: {first_few(layers)}", colour, features))
    return areas
