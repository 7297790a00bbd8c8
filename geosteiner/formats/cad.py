"""What a CAD drawing means by its entities: some are labels, and a closed line is an area."""

import re

import numpy as np
import pandas as pd
import shapely

from ..model.arrays import Array, Bools
from .datasets import Dataset

DRIVERS = ("DXF", "DGN", "DWG", "CAD")
_UNITS = {1: "in", 2: "ft", 3: "mi", 4: "mm", 5: "cm", 6: "m", 7: "km", 10: "yd", 21: "ft"}  # by $INSUNITS
_ANNOTATION = r"AcDb(?:M?Text|Dimension|M?Leader|Attribute|Wipeout|RasterImage)"


def unit_of(drawing: Dataset) -> str | None:
    with drawing.opened() as file:
        stated = re.search(rb"\$INSUNITS\s+70\s+(\d+)", file.read(200_000))
    return _UNITS.get(int(stated[1])) if stated else None


def annotations(entities: pd.DataFrame, shapes: Array) -> Bools:
    """Texts, dimensions, and whatever is drawn on the paper rather than on the ground."""
    known = entities.reindex(columns=["Text", "SubClasses", "PaperSpace"]).astype(object).fillna("")
    is_text = (known["Text"] != "").to_numpy() & (shapely.get_dimensions(shapes) == 0)
    is_mark = known["SubClasses"].astype(str).str.contains(_ANNOTATION) | known["PaperSpace"].isin([1, True])
    return np.asarray(is_text | is_mark.to_numpy(bool))


def joined_outlines(entities: pd.DataFrame, shapes: Array) -> Array:
    """The shapes, where lines of one CAD layer that close end to end are the first one's ring, and the rest None."""
    joined = shapes.copy()
    is_open = (shapely.get_type_id(shapes) == shapely.GeometryType.LINESTRING) & ~shapely.is_closed(shapes)
    layers = entities.reindex(columns=["Layer"])["Layer"].map(str).to_numpy()
    for name in dict.fromkeys(layers[is_open]):
        own = np.flatnonzero(is_open & (layers == name))
        lines = shapely.transform(shapes[own], lambda xy: xy.round(7))  # an arc's ends are computed
        merged = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(lines)))
        tree = shapely.STRtree(lines)
        for ring in merged[shapely.is_closed(merged) & (shapely.get_num_points(merged) > 3)]:
            if len(sides := np.sort(own[tree.query(ring, "covers")])):
                joined[sides], joined[sides[0]] = None, ring
    return joined


def outlines(shapes: Array) -> Array:
    """The area that each line encloses if it closes on itself, and None for any other shape."""
    areas = np.full(len(shapes), None, object)
    for at in np.flatnonzero((shapely.get_dimensions(shapes) == 1) & (shapely.get_type_id(shapes) < 7)):
        shape = shapes[at] if shapes[at].geom_type != "MultiLineString" else shapely.line_merge(shapes[at])
        rings = shapely.get_parts(shape)
        if len(rings) and shapely.is_closed(rings).all() and (shapely.get_num_points(rings) > 3).all():
            filled = shapely.make_valid(
                [shapely.Polygon(ring.coords) for ring in rings], method="structure", keep_collapsed=False
            )
            area = shapely.union_all(filled)
            areas[at] = None if area.is_empty else area
    return areas
