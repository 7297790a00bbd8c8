"""The design as an SVG picture, which needs no script and no connection, and prints sharply."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from ...model import symbols
from . import labels, wording
from .marks import MOST_MARKS, marks_of
from .markup import render
from .scene import Scene, radius, scale_bar_m, thinned
from .shading import Box, png_url

if TYPE_CHECKING:
    import geopandas as gpd

    from ...model.arrays import Array
    from ...model.network import Network
    from .looks import Look

WIDTH, GREATEST_HEIGHT = 1000, 780
VERTICES = 30_000  # of a layer
FONT, SMALL_FONT, PHONE_FONT = 14, 24, 32  # each comes to about 11 px where it is used


def framed(network: Network, holds: Box | None = None) -> Scene:
    return Scene.of(network, margin=0.07, shape=WIDTH / GREATEST_HEIGHT, holds=holds)


def picture(scene: Scene, look: Look, name: str = "lines", pixels: int = 1200, *, small: bool = False) -> str:
    """Each picture on a page needs its own `name`. `pixels` is the size of the ground's image, or 0 for none.

    A `small` one is shown at half the page's width.
    """
    network, (west, south, east, north) = scene.network, scene.box
    per_m = WIDTH / (east - west)
    height, vertices = round((north - south) * per_m), VERTICES // (3 if small else 1)

    placed = partial(_placed, scene)

    def paths(geometry: gpd.GeoSeries) -> list[str]:
        return [_path(shape) for shape in shapely.transform(thinned(geometry, vertices, 0.25 / per_m), placed)]

    by_stroke: dict[tuple[float, str, bool], list[str]] = {}
    widths = [round(width * (0.8 if small else 1), 1) for width in scene.widths()]
    strokes = zip(widths, look.line_colours, scene.dashed(), strict=True)
    for stroke, path in zip(strokes, paths(network.lines.geometry), strict=True):
        by_stroke.setdefault(stroke, []).append(path)
    dots = [(marker, marker.fill, xy) for marker, xy in scene.markers()]
    if look.site_colours and any(look.site_colours):
        places, colours = shapely.get_coordinates(network.nodes.geometry), np.array(look.site_colours)
        at = [marker for marker, _, _ in dots].index(site := symbols.MARKERS["terminal"]) + 1
        dots[at:at] = [(site, fill, places[colours == fill]) for fill in sorted(set(look.site_colours) - {""})]
    wanted = labels.candidates(network, look, few=small) + labels.along(scene.crossed_lines) * (not small)
    wanted_at = placed(np.reshape([candidate.xy for candidate in wanted], (-1, 2)))
    fonts = {"wide": SMALL_FONT if small else FONT, "narrow": PHONE_FONT}
    bar_m = scale_bar_m(east - west)
    return render(
        "picture.svg",
        name=name,
        width=WIDTH,
        height=height,
        ground=pixels and scene.ground and png_url(scene.ground.image(network.nodes.crs, scene.box, pixels)),
        tints=[png_url(tint.image(network.nodes.crs, scene.box, pixels)) for tint in scene.tints if pixels],
        areas=[(area.colour, "".join(paths(area.features.geometry.orient_polygons()))) for area in scene.areas],
        corridors="".join(paths(scene.corridors.iloc[np.argsort(-scene.corridors.length.to_numpy())[:vertices]])),
        trunks="".join(paths(scene.trunks)),
        crossed=[(one.colour, "".join(paths(one.features.geometry))) for one in scene.crossed_lines],
        blamed="".join(paths(scene.blamed())),
        existing="".join(paths(scene.existing)),
        given_up="".join(paths(scene.given_up())),
        trenches=[(colour, "".join(paths(shapes))) for _, colour, shapes in scene.trenches()],
        arrows="".join(paths(scene.arrows())),
        trench_px=scene.trench_px,
        unpriced="".join(paths(scene.unpriced())),
        lines={stroke: "".join(by_stroke[stroke]) for stroke in sorted(by_stroke, key=lambda one: (one[2], one))},
        nodes=[(m, fill, radius(m, scene.symbol_scale), placed(xy).tolist()) for m, fill, xy in dots],
        edge=round(1.4 * scene.symbol_scale, 1),
        bar=(round(bar_m * per_m, 1), wording.round_distance(bar_m)),
        texts=[
            (use, font, labels.place(wanted, wanted_at, per_m, (WIDTH, height), font)) for use, font in fonts.items()
        ],
    )


def places_in(scene: Scene) -> dict[str, Any]:
    """Where each node, line and mark is in the picture, for a reader who has no map."""
    network = scene.network
    layers = {"node": network.nodes.geometry, "line": network.lines.interpolate(0.5, normalized=True)}
    places = {kind: shapely.get_coordinates(shapes) for kind, shapes in layers.items()}
    places |= {marks.table: marks.xy[:MOST_MARKS] for marks in marks_of(network)}
    return {kind: _placed(scene, xy).round().astype(int).tolist() for kind, xy in places.items()}


def _placed(scene: Scene, xy: Array) -> Array:
    west, _, east, north = scene.box
    return np.asarray(((xy - (west, north)) * (1, -1) * (WIDTH / (east - west))).round(1))


def _path(shape: shapely.Geometry) -> str:
    if shape.is_empty:
        return ""
    if hasattr(shape, "geoms"):
        return "".join(map(_path, shape.geoms))
    if shape.geom_type == "Polygon":
        return "".join(f"{_path(ring)}Z" for ring in shapely.get_rings(shape))
    return "M" + " ".join(f"{x:g} {y:g}" for x, y in shapely.get_coordinates(shape).tolist())
