"""The stations between the levels of a drawing."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import shapely

from ...errors import InputError
from ...formats import saved
from ...formats.coordinates import DRAWING
from ...model.arrays import Floats, Ints
from ...model.network import Network
from ...model.sources import Drawn
from ...model.trenches import Beside
from ...model.values import spelled
from ...study.area import Area
from ...study.drawing import read_lines
from ...study.features import read_near
from ...study.stations import STATION_WORDS, own_layers

if TYPE_CHECKING:
    from ...model.study import Study


def drawn_stations(study: Study, given: object, lines: object, old: Network | None, sized: bool) -> tuple[Floats, Ints]:
    """The places of those `given`, else of the drawing's own, else of the `old` design's; and their sizes, or -1."""
    assert study.upper is not None
    if given is None or (isinstance(given, str) and given.strip().lower() == "none"):
        own = (own_layers(one, {0: "stations"}) for one in (lines, old) if one is not None)
        given = next((tables[0] for tables in own if tables), None)
    if given is None:
        raise InputError(
            "The drawing has two levels, and no stations between them.",
            remedy=f"Give a layer of their points as {spelled('stations')}.",
        )
    area = Area(study.crs, shapely.get_coordinates(study.terminals.geometry.array), saved.site_grid(study.inputs))
    layer = read_near(Drawn.of(given, "stations"), "the stations", area)
    if len(layer) and layer.find("kind"):
        layer = layer.take(np.isin([text.strip().lower() for text in layer.texts("kind")], STATION_WORDS))
    if len(layer) and layer.find("level"):
        layer = layer.take(layer.numbers("level") == max(study.level, 1))
    if not len(layer):
        raise InputError(
            f"{layer.name} has no station at which level {max(study.level, 1)} ends.",
            remedy='Give each as a point. A field "kind" must say station, and a field "level" that level.',
        )
    if (others := shapely.get_type_id(layer.shapes) != shapely.GeometryType.POINT).any():
        raise layer.fault(others, "a shape that is no single point", "Give each station as a point.")
    names = study.upper.stations.names
    rows = {"": -1} | {name.casefold(): row for row, name in enumerate(names)}
    texts = layer.texts("size") if sized and layer.find("size") else [""] * len(layer)
    sizes = np.array([rows.get(" ".join(text.casefold().split()), -2) for text in texts])
    if (sizes == -2).any():
        mend = f"Give one of {', '.join(names)}, or leave it empty."
        raise layer.fault(sizes == -2, "a size that the price list of the stations does not have", mend, texts)
    return shapely.get_coordinates(layer.shapes), sizes


def lines_above(study: Study, lines: object) -> Beside:
    """A drawing's lines of the levels above a study's. Each has the circuits of its field `runs`, or one."""
    source = Drawn.of(lines.lines if isinstance(lines, Network) else lines, "lines")
    layer, parts, owners = read_lines(source, DRAWING, study)
    is_above = (layer.numbers(layer.require("level")) > study.level)[owners]
    runs = np.nan_to_num(layer.numbers("runs"), nan=1.0) if layer.find("runs") else np.ones(len(layer))
    return Beside(parts[is_above], np.zeros(is_above.sum()), runs[owners][is_above])
