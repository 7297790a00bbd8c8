"""A scene as the plain data that the map's script draws."""

from __future__ import annotations

import json
import re
from typing import TYPE_CHECKING, Any

import numpy as np
import pyproj
import shapely
from markupsafe import Markup

from ...formats.names import layer_name, our_node_columns
from ...model import symbols
from ..exports.headings import column_in
from ..exports.stations import duties
from . import changed, wording
from .labels import by_importance, named_parts
from .looks import Look
from .marks import MOST_MARKS, Marks, marks_of, problem_texts, titles
from .scene import Scene, drawn_shapes, node_groups, radius, thinned
from .shading import Shading, Tint, png_url

if TYPE_CHECKING:
    import geopandas as gpd

    from ...model.arrays import Array
    from ...model.network import Network

EARTH_RADIUS_M = 6_378_137
MAP_MARGIN = 0.4  # of the network's longer side, out to which its surroundings are drawn
LINE_VERTICES, AREA_VERTICES = 80_000, 15_000  # of a layer, which keeps the page small enough to mail
UNSHOWN = {"node_id", "kind", "next_node", "sink_id", "line_id", "from_node", "to_node", "cost_per_m_x", "cost_per_m_y"}
UNSHOWN |= {"row", "name", "layer", "message", "used", "change", "x", "y", "longitude", "latitude", "geometry"}
UNSHOWN |= {"crossing_id"}
UNSHOWN |= {"net_flow", "runs", "roughness_mm", "hazen_williams_c", "r_ohm_per_km", "x_ohm_per_km", "c_nf_per_km"}
USUAL = {
    "bends": 0,
    "circuits": 1,
    "derating": 1,
    "flow": 0,
    "path_length_m": 0,
    "exit_m": 0,
    "valve_bar": 0,
    "inside_m": 0,
    "status": "new",
    "normally_open": False,
}  # not shown


class Projection:
    """From a network's CRS to the map's. Sites on a local grid are drawn on a blank plane."""

    def __init__(self, scene: Scene) -> None:
        crs, (west, south, east, north) = scene.network.nodes.crs, scene.box
        self.on_earth = crs is not None and crs.geodetic_crs is not None
        self.middle = ((west + east) / 2, (south + north) / 2)
        self.unit = 1e-6 if self.on_earth else 0.01
        if self.on_earth:
            self._to_degrees = pyproj.Transformer.from_crs(crs, 4326, always_xy=True)
            self.middle = self._to_degrees.transform(*self.middle)

    def placed(self, xy: Array) -> Array:
        """Longitudes run on past 180 degrees, so that no line wraps round."""
        if not self.on_earth:
            return xy.round(2)
        longitude, latitude = self._to_degrees.transform(*xy.T)
        longitude = (longitude - self.middle[0] + 180) % 360 - 180 + self.middle[0]
        return np.column_stack([longitude, latitude]).round(6)

    def points(self, xy: Array) -> Any:
        """Latitude first, as Leaflet has it."""
        return self.placed(xy)[:, ::-1].tolist()

    def paths(self, geometry: gpd.GeoSeries, vertices: int) -> list[list[int]]:
        """Each LineString as its steps in whole `unit`s, which take half the room of its points."""
        shapes = shapely.transform(thinned(geometry, vertices, 0.25), self.placed)
        whole = (np.rint(shapely.get_coordinates(shape)[:, ::-1] / self.unit).astype(np.int64) for shape in shapes)
        return [np.diff(points, axis=0, prepend=0).ravel().tolist() for points in whole]

    def shapes(self, geometry: gpd.GeoSeries) -> list[Any]:
        shapes = shapely.transform(thinned(geometry, AREA_VERTICES, 0.25), self.placed)
        return [None if shape.is_empty else json.loads(shapely.to_geojson(shape)) for shape in shapes]


def map_data(scene: Scene, looks: list[Look], background: dict[str, Any] | None, own: list[str]) -> dict[str, Any]:
    """Of the user's columns, it holds those in `own`."""
    network, projection = scene.network, Projection(scene)
    drawn = np.array(projection.points(shapely.get_coordinates(drawn_shapes(network))))
    return {
        "onEarth": projection.on_earth,
        "unit": projection.unit,
        "bounds": [drawn.min(axis=0).tolist(), drawn.max(axis=0).tolist()],
        "background": background if projection.on_earth else None,
        "ground": scene.ground and _image(scene.ground, scene, projection),
        "tints": [_image(tint, scene, projection) | {"layer": tint.label} for tint in scene.tints],
        "surroundings": _surroundings(scene, projection),
        "nodes": _nodes(scene, projection, own),
        "lines": _lines(scene, projection),
        "marks": [_marks(scene, marks, projection) for marks in marks_of(network)],
        "looks": [{"lines": one.line_colours, "sites": one.site_colours, "notes": one.site_notes} for one in looks],
        "lit": symbols.LIT,
    }


def script_value(value: Any) -> Markup:
    """JSON that cannot end a script element, and that folium's second pass through Jinja leaves alone."""
    text = json.dumps(value, separators=(",", ":"), allow_nan=False)
    return Markup(re.sub(r"[<>&]|\{(?=[{%#])", lambda found: f"\\u{ord(found[0]):04x}", text))


def positions(ids: Any, among: Any) -> list[int]:
    """Where each id stands `among` others, or -1."""
    at = {one: position for position, one in enumerate(among.tolist())}
    return [at.get(one, -1) for one in ids.tolist()]


def _nodes(scene: Scene, projection: Projection, own: list[str]) -> dict[str, Any]:
    network, nodes = scene.network, scene.network.nodes
    xy = shapely.get_coordinates(nodes.geometry)
    ours = nodes[our_node_columns(network)]
    ours = ours.assign(**(added := duties(network)))
    if "inlet_barg" in added:  # such a station has a pressure on each side, and none of its own
        ours["pressure_barg"] = ours["pressure_barg"].where(added["inlet_barg"].isna())
    details = _changed(changed.of_sites(network)) | _details(network, ours)
    details[wording.place_title(network)] = wording.places(network, xy)
    for name in own:
        details[f"{name} " if name in details else str(name)] = [wording.cell(one) for one in nodes[name].tolist()]
    return {
        "at": projection.points(xy),
        "titles": wording.node_names(network),
        "next": positions(nodes["next_node"], nodes["node_id"]),
        "line": positions(nodes["node_id"], network.lines["from_node"]),
        "labelled": by_importance(network).tolist(),
        "groups": [_style(marker, scene) | {"members": at.tolist()} for marker, at in node_groups(network)],
        "details": list(details.items()),
    }


def _lines(scene: Scene, projection: Projection) -> dict[str, Any]:
    network, lines = scene.network, scene.network.lines
    return {
        "paths": projection.paths(lines.geometry, LINE_VERTICES),
        "dashed": scene.dashed() if any(scene.dashed()) else None,
        "widths": scene.widths(),
        "titles": [f"Line {line}" for line in lines["line_id"]],
        "sizes": [wording.cell(size) for size in lines["size"]] if "size" in lines else None,
        "from": positions(lines["from_node"], network.nodes["node_id"]),
        "to": positions(lines["to_node"], network.nodes["node_id"]),
        "details": list((_changed(changed.of_lines(network)) | _details(network, lines)).items()),
    }


def _marks(scene: Scene, marks: Marks, projection: Projection) -> dict[str, Any]:
    network, shown = scene.network, slice(MOST_MARKS)
    marks = marks._replace(rows=marks.rows[shown], xy=marks.xy[shown], numbers=marks.numbers[shown])
    details = {}
    if marks.table == "problems":
        details[""] = problem_texts(network, marks)
    if "layer" in marks.rows:
        details["Layer"] = [layer_name(layer) for layer in marks.rows["layer"]]
    details |= _details(network, marks.rows) | {wording.place_title(network): wording.places(network, marks.xy)}
    called = titles(marks)
    return _style(marks.marker, scene) | {
        "table": marks.table,
        "at": projection.points(marks.xy),
        "numbers": marks.labels,
        "titles": [f"{a}: {b}" for a, b in zip(marks.numbers, called, strict=True)] if marks.numbers else called,
        "line": positions(marks.rows["line_id"], network.lines["line_id"]) if "line_id" in marks.rows else None,
        "details": list(details.items()),
    }


def _changed(texts: list[str]) -> dict[str, list[str]]:
    return {"Change": texts} if any(texts) else {}


def _details(network: Network, rows: gpd.GeoDataFrame) -> dict[str, list[str]]:
    found = {}
    for name in (name for name in rows if name not in UNSHOWN):
        values = rows[name].where(rows[name] != USUAL[name]) if name in USUAL else rows[name]
        found[column_in(network.summary, name).label] = wording.figures(network, name, values, unit=True)
    return {label: texts for label, texts in found.items() if any(texts)}


def _style(marker: symbols.Marker, scene: Scene) -> dict[str, Any]:
    scale = scene.symbol_scale
    style = {"color": marker.edge, "fillColor": marker.fill, "weight": 1.4 * scale, "radius": radius(marker, scale)}
    return {"layer": marker.layer, "style": style | {"fillOpacity": 1, "shape": marker.shape}}


def _surroundings(scene: Scene, projection: Projection) -> list[dict[str, Any]]:
    found: list[dict[str, Any]] = [
        {
            "layer": label,
            "shapes": projection.shapes(features.geometry),
            "style": {"color": colour, "weight": 1, "fillOpacity": 0.3},
            "titles": [wording.cell(name) or label for name in features["name"]],
            "details": [
                ("Layer", [layer_name(layer) for layer in features["layer"]]),
                ("Factor", wording.figures(scene.network, "factor", features["factor"])),
                ("Penalty, not money", [wording.number(one) * (one != 1) for one in features["penalty"].tolist()]),
            ],
        }
        for label, colour, features in scene.areas
    ]
    found += [
        {
            "layer": label,
            "paths": projection.paths(features.geometry, AREA_VERTICES // len(scene.crossed_lines)),
            "style": {"color": colour, "weight": 1.6, "opacity": 0.7, "className": "crossed-line"},
            "titles": [wording.cell(name) or label for name in features["name"]],
            "named": named_parts(features),
            "details": [("Price per crossing", wording.figures(scene.network, "cost", features["cost"], unit=True))],
        }
        for label, colour, features in scene.crossed_lines
    ]
    longest = scene.corridors.iloc[np.argsort(-scene.corridors.length.to_numpy())[: 2 * AREA_VERTICES]]
    for label, geometry, style in (
        ("Corridors", longest.explode(), {"color": symbols.NO_GO, "weight": 1, "opacity": 0.5}),
        (symbols.CAUSE, scene.blamed(), {"color": symbols.LIT, "weight": symbols.CAUSE_PX, "className": "blamed"}),
        ("Existing lines", scene.existing.explode(), {"color": symbols.NO_GO, "weight": 1.5}),
        *((label, shapes, {"color": colour, "weight": scene.trench_px}) for label, colour, shapes in scene.trenches()),
        ("Direction of flow", scene.arrows(), {"color": symbols.INK, "weight": 2, "className": "arrow"}),
        ("Earlier routes", scene.given_up(), {"color": symbols.GIVEN_UP, "weight": 2, "dashArray": "1 5"}),
        (symbols.UNPRICED, scene.unpriced(), {"color": symbols.PROBLEM.fill, "weight": 2.5, "dashArray": "7 5"}),
    ):
        if len(geometry):
            found.append({"layer": label, "paths": projection.paths(geometry, AREA_VERTICES), "style": style})
    if len(scene.trunks):
        style = {"color": symbols.SINK, "weight": 3, "fillOpacity": 0.2}
        found.append({"layer": "Existing network", "shapes": projection.shapes(scene.trunks), "style": style})
    return found


def _image(raster: Shading | Tint, scene: Scene, projection: Projection) -> dict[str, Any]:
    """A raster, warped to the map's own projection, since Leaflet only stretches an image."""
    crs, box, middle = scene.network.nodes.crs, scene.box, projection.middle[0]
    corners = np.reshape(box, (2, 2))
    if projection.on_earth:
        mercator = pyproj.CRS(f"+proj=webmerc +datum=WGS84 +lon_0={middle}")
        box = pyproj.Transformer.from_crs(crs, mercator, always_xy=True).transform_bounds(*box)
        x, y = np.reshape(box, (2, 2)).T / EARTH_RADIUS_M
        crs, corners = mercator, np.column_stack([middle + np.degrees(x), np.degrees(np.arctan(np.sinh(y)))])
    return {"image": png_url(raster.image(crs, box, 1600)), "bounds": corners[:, ::-1].tolist()}
