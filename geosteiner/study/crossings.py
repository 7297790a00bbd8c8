"""Features that cost a lump sum to cross, in the working CRS."""

import geopandas as gpd
import numpy as np
import shapely

from ..errors import InputError
from ..formats.layers import Layer
from ..formats.quantities import read_money
from ..model import mention
from ..model.arrays import Floats
from ..model.sources import Crossings
from .area import Area
from .features import read_near, single_parts


def read_crossings(source: Crossings, role: str, area: Area) -> tuple[gpd.GeoDataFrame, list[str]]:
    """One layer's lines and valid polygons, and the warnings about it."""
    layer = read_near(source, role, area)
    if source.name is not None and len(layer):
        layer.id = layer.require(source.name)
    costs = _costs(layer, source.cost)
    if (invalid := ~shapely.is_valid(layer.shapes) & (shapely.get_dimensions(layer.shapes) == 2)).any():
        layer.warnings.append(layer.fault(invalid, "an invalid polygon", "It is repaired.").notice)
        layer.shapes[invalid] = shapely.make_valid(layer.shapes[invalid], method="structure", keep_collapsed=False)
    parts, owners = single_parts(layer.shapes)
    dimensions = shapely.get_dimensions(parts)
    if (is_point := np.isin(np.arange(len(layer)), owners[dimensions == 0])).any():
        mend = "Crossings are lines or polygons: buffer it, or leave it out with where: OGR_GEOMETRY NOT LIKE '%POINT'."
        raise layer.fault(is_point, "a point, which no line can cross", mend)
    shapes, rows = list(layer.shapes), list(range(len(layer)))
    for at in np.flatnonzero(shapely.get_type_id(layer.shapes) == shapely.GeometryType.GEOMETRYCOLLECTION).tolist():
        shapes[at], lines = (shapely.union_all(parts[(owners == at) & (dimensions == own)]) for own in (2, 1))
        shapes.append(lines)
        rows.append(at)
    is_named = source.name is not None or layer.find("name")  # an id tells pieces apart, and not rivers
    proper_names = layer.names() if is_named else [""] * len(layer)
    columns = {
        "cost": costs[rows],
        "name": np.array(layer.names(), object)[rows],
        "proper_name": np.array([name.casefold() for name in proper_names], object)[rows],
        "layer": layer.name,
        "row": np.array(layer.rows, np.int64)[rows],
    }
    frame = gpd.GeoDataFrame(columns, geometry=gpd.array.from_shapely(shapes, area.crs))
    return frame[frame.length > 0].reset_index(drop=True), layer.warnings


def _costs(layer: Layer, rule: float | str | None) -> Floats:
    if isinstance(rule, float) or not len(layer):
        return np.full(len(layer), rule if isinstance(rule, float) else 0.0)
    field = layer.find("cost") if rule is None else layer.require(str(rule))
    if field is None:
        how = mention.action("how_to_type", ": cost = 250000 in a study file or in Crossings()")
        raise InputError(
            f'{layer.name} has no field "cost" to say what a crossing costs.',
            remedy=f"Give the layer its rule {mention.rule('cost')}, a sum of money or the name of a field{how}.",
        )
    costs = read_money(layer, field, None)
    if (wrong := ~(np.isfinite(costs) & (costs >= 0))).any():
        mend = "Give a sum of 0 or more. A feature that may not be crossed at all belongs among the obstacles."
        raise layer.fault(wrong, f'no usable cost in "{field}"', mend, layer.texts(field))
    return costs
