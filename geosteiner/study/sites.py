"""Terminals and sinks, with the terminals' flows and limits."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ..errors import InputError, counted
from ..formats import crs, paths, placing
from ..formats.columns import own_names
from ..formats.coordinates import TERMINALS
from ..formats.layers import Layer, open_layer, placed
from ..formats.quantities import read_metres, stated_unit
from ..model import mention, values
from ..model.arrays import Floats
from ..model.options import Options
from ..model.sources import Sites
from ..model.unit_names import LENGTH
from .area import Area
from .features import single_parts

MAX_TERMINALS = 1_000_000
MAX_SINK_VERTICES = 2_000_000
_POINT, _POLYGON, _MULTIPOINT, _MULTIPOLYGON = 0, 3, 4, 6
_NUMBER = r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*"
_PLACE = re.compile(rf"\(?{_NUMBER},{_NUMBER}\)?\s*(?:,(.+)|\[(.+)\])?\s*", re.DOTALL)  # QGIS writes X,Y [CRS]


def open_terminals(sites: Sites, options: Options) -> Layer:
    """Every row of the terminals' source, before any filter."""
    layer = open_layer(
        sites, TERMINALS, [name for name in (*options.flow_fields, options.max_path_length_field) if name]
    )
    if not len(layer):
        raise InputError(f"There are no rows in {layer.name}.")
    return layer


def read_terminals(whole: Layer, sites: Sites, sink_rows: list[int]) -> Layer:
    """The rows that are terminals: those that the filter picks, less the sinks."""
    layer = whole.where(sites.where).without_labels()
    if not len(layer):
        raise InputError(f"None of the {len(whole):,} rows of {whole.name} passes the filter {sites.where}.")
    if sink_rows:
        layer = layer.take(~np.isin(layer.rows, sink_rows))
        if not len(layer):
            raise InputError(f"{values.spelled('sink_where')} picks every row of {whole.name}, leaving no terminal.")
    if len(layer) > MAX_TERMINALS:
        raise InputError(
            f"{layer.name} has {len(layer):,} terminals, and a design takes at most {MAX_TERMINALS:,}.",
            remedy=f"Pick some with {values.spelled('where')}, or merge neighbours.",
        )
    if sites.id is not None:
        layer.id = _id_field(layer, sites.id)
    return layer


def _id_field(layer: Layer, name: str) -> str:
    if name.lower() == "fid" and layer.find(name) is None and layer.fids is not None:
        layer.frame = layer.frame.assign(fid=layer.fids)
    field = layer.require(name)
    ids = layer.texts(field)
    counts = Counter(ids)
    if len(counts) < len(ids) or "" in counts:
        unusable = np.array([counts[one] > 1 or not one for one in ids])
        mend = "They are all kept, but cannot be matched with another design."
        layer.warnings.append(layer.fault(unusable, f'an empty or repeated id in "{field}"', mend, ids).notice)
    return field


def as_points(layer: Layer, sites: Sites) -> Layer:
    """Place the terminals, each at one point."""
    layer = placed(layer, sites)
    kinds = shapely.get_type_id(layer.shapes)
    if (kinds != _POINT).any():
        mend = f"Give each a place, or leave it out with {values.spelled('where')}."
        if (kinds < 0).any():
            raise layer.fault(kinds < 0, "no coordinates", mend)
        several = (kinds == _MULTIPOINT) & (shapely.get_num_geometries(layer.shapes) > 1)
        if several.any():
            raise layer.fault(
                several, "several points in one feature", "Split them into single parts, each with its flow."
            )
        other = ~np.isin(kinds, [_POINT, _MULTIPOINT, _POLYGON, _MULTIPOLYGON])
        if other.any():
            found = [shape.geom_type for shape in layer.shapes]
            mend = "A terminal is a point or a polygon."
            if not other.all():
                kind = "POINT" if np.isin(kinds, [_POINT, _MULTIPOINT]).any() else "POLYGON"
                example = f"\"OGR_GEOMETRY LIKE '%{kind}'\""
                mend += f" Pick those with {values.spelled('where', example)}."
            raise layer.fault(other, "a line or a mix of shapes", mend, found)
        if areas := int(np.isin(kinds, [_POLYGON, _MULTIPOLYGON]).sum()):
            layer.warnings.append(f"{layer.name} has {counted(areas, 'polygon')}, each connected at a point inside it.")
        layer.shapes = shapely.point_on_surface(layer.shapes)
    placing.settle(layer, values.spelled("assume_crs"))
    placing.check_strays(layer)
    return layer


def read_flows(layer: Layer, options: Options) -> Floats:
    """In the unit of the prices, with a column for each load case. Only `signed_flow` leaves any negative."""
    if options.flow is None:
        return np.full((len(layer), 1), options.flow_scale or 1.0)
    fields = [layer.require(name) for name in options.flow_fields]
    cases = np.column_stack([_flows_in(layer, field, options) for field in fields])
    if options.signed_flow:
        return cases
    if (cases < 0).any() and (cases > 0).any():
        negative, positive = (fields[int((sign * cases > 0).any(axis=0).argmax())] for sign in (-1, 1))
        raise InputError(
            f'The flows in "{negative}" of {layer.name} are negative, and those in "{positive}" are positive.',
            remedy=f"If they run opposite ways, set {values.spelled('signed_flow')}. Otherwise give them one sign.",
        )
    return np.abs(cases)


def _flows_in(layer: Layer, field: str, options: Options) -> Floats:
    flows = layer.numbers(field, lenient=True)
    empty = np.isnan(flows)
    if empty.any() and options.default_flow is None:
        mend = f"Fill it in, set {values.spelled('default_flow')}, or filter with {values.spelled('where')}."
        raise layer.fault(empty, f'no flow in "{field}"', mend)
    if np.isinf(flows).any():
        raise layer.fault(np.isinf(flows), f'an infinite flow in "{field}"', "Write a number.")
    loads, supplies = (flows < 0) & (not options.signed_flow), (flows > 0) & (not options.signed_flow)
    if loads.any() and supplies.any():
        odd, sign = (loads, "negative") if loads.sum() <= supplies.sum() else (supplies, "positive")
        where = values.spelled("where")
        mend = (
            f"Give every flow one sign, or filter with {where}. For producers and consumers in one network, set "
            f"{values.spelled('signed_flow')}."
        )
        raise layer.fault(odd, f'a {sign} flow in "{field}", unlike the rest', mend, layer.texts(field))
    if loads.any() and options.physics is not None and options.physics.direction == "gathering":
        mend = (
            'A negative flow is a load, but the direction is "gathering". Set it to "distribution", or give what the '
            "terminals supply as positive flows."
        )
        raise layer.fault(loads, f'a negative flow in "{field}"', mend, layer.texts(field))
    if loads.any():
        layer.warnings.append(f'The flows in "{field}" are negative, so they are taken as loads that the sink feeds.')
    if options.default_flow is not None:
        if options.default_flow < 0 and supplies.any():
            raise InputError(
                f'{mention.option("default_flow")} is negative, but the flows in "{field}" are positive.',
                remedy="Give them one sign.",
            )
        flows[empty] = (
            options.default_flow if options.signed_flow else abs(options.default_flow) * (-1 if loads.any() else 1)
        )
    if not flows.any():
        layer.warnings.append(f'Every flow in "{field}" of {layer.name} is 0.')
    with np.errstate(over="ignore"):
        flows = flows * (options.flow_scale or 1.0)
        if not np.isfinite(np.abs(flows).sum()):
            raise InputError(f'The flows in "{field}" of {layer.name} are too large to add up.')
    return flows


def read_limits(layer: Layer, options: Options) -> Floats:
    """Each terminal's longest path in metres: the tighter of its own and the general limit."""
    limits = np.full(len(layer), options.max_path_length or np.inf)
    if options.max_path_length_field is None:
        return limits
    field = layer.require(options.max_path_length_field)
    texts = layer.texts(field)
    if any(re.search(r"\d\s*[a-df-z]", text, re.IGNORECASE) for text in texts):
        unit = stated_unit(layer, field, [LENGTH])
        whole = [f"{text} {unit.name}" if unit and text[-1:].isdigit() else text for text in texts]
        named = zip(whole, (f'"{field}" in row {row} of {layer.name}' for row in layer.rows), strict=True)
        own = np.array([values.distance(text, name) if text else np.nan for text, name in named])
    else:
        own = read_metres(layer, field)
    if (own <= 0).any():
        raise layer.fault(own <= 0, f'a limit of 0 or less in "{field}"', "Give metres, or leave it empty.", texts)
    return np.asarray(np.fmin(limits, own))


def sink_sources(given: Any) -> tuple[Sites, ...]:
    """The sink, or each of a list of them, as a source."""
    sources = []
    for one in given if isinstance(given, list | tuple) and given and not _is_place(given) else [given]:
        sites = Sites.of(one, "sink")
        is_several = isinstance(sites.source, list | tuple) and sites.source and not _is_place(sites.source)
        sources += [replace(sites, source=part) for part in sites.source] if is_several else [sites]
    return tuple(map(_sink_source, sources))


def _is_place(given: Sequence[Any]) -> bool:
    """Whether a list is X and Y, and not a list of sinks."""
    first = given[0]
    return isinstance(first, Real) or (
        isinstance(first, str) and bool(re.fullmatch(_NUMBER, first)) and not paths.exists(first)
    )


def _sink_source(sites: Sites) -> Sites:
    """`X,Y` or `X,Y,CRS`, as text or a tuple, becomes a point in memory."""
    place = sites.source
    if isinstance(place, str) and not os.path.exists(paths.split(place)[0]) and (match := _PLACE.fullmatch(place)):
        place = [part for part in match.groups() if part is not None]
        if len(place) == 3 and re.fullmatch(r"[-+\d\s.,]+", place[2]) and not re.fullmatch(r"\s*\d{4,6}\s*", place[2]):
            raise InputError(f"The sink must be X,Y or X,Y,CRS, with decimal points, not {values.shown(sites.source)}.")
    if not isinstance(place, tuple | list | np.ndarray):
        return sites
    if len(place) not in (2, 3) or any(
        isinstance(part, tuple | list | np.ndarray | shapely.Geometry) for part in place
    ):
        raise InputError("The sink must be a layer, X,Y or X,Y,CRS. Several sinks go in a list, or in one layer.")
    point = shapely.Point(values.number(place[0], "The sink's x"), values.number(place[1], "The sink's y"))
    return Sites(point, assume_crs=place[2] if len(place) == 3 else sites.assume_crs)


def read_sinks(layer: Layer, sites: Sites, terminals: Layer | None, inherit: bool) -> Layer:
    """Place the sinks as single points, lines and polygons. With `inherit`, no CRS means the terminals'."""
    layer = placed(layer, sites)
    missing = shapely.is_missing(layer.shapes)
    if missing.any():
        raise layer.fault(missing, "no coordinates for a sink", "Give it a place, or leave it out.")
    if (vertices := int(shapely.get_num_coordinates(layer.shapes).sum())) > MAX_SINK_VERTICES:
        raise InputError(
            f"{layer.name} has {vertices:,} vertices, and sinks may have {MAX_SINK_VERTICES:,}.", remedy="Clip it."
        )
    if layer.crs is None and inherit:
        if terminals is None:
            return layer
        layer.crs = terminals.crs
        if not isinstance(sites.source, shapely.Geometry) and not terminals.known_crs.is_engineering:
            layer.warnings.append(f"{layer.name} has no CRS, and is taken to share the terminals'.")
    rule = layer.rule("assume_crs")
    if isinstance(sites.source, shapely.Geometry):
        rule = mention.action("crs_of_point", "the third part of X,Y,CRS")
        if terminals is not None and layer.known_crs.is_projected:  # first, for its better advice
            placing.check_same_world(layer.name, layer.known_crs, terminals.known_crs)
            placing.check_sink_near(layer, terminals)
    placing.settle(layer, rule, terminals.crs if terminals is not None else None)
    if terminals is not None:
        placing.check_sink_near(layer, terminals)
    if (shapely.get_type_id(layer.shapes) != _POINT).any():
        layer.shapes = shapely.make_valid(layer.shapes, method="structure")
    return _in_single_parts(layer)


def _in_single_parts(layer: Layer) -> Layer:
    parts, owners = single_parts(layer.shapes)
    layer = layer.take(owners)
    layer.shapes = parts
    return layer.take(~shapely.is_empty(parts))


def as_frame(layer: Layer, area: Area) -> gpd.GeoDataFrame:
    """Sites in the working CRS, with the user's columns, indexed by their rows in the source.

    A trunk is cut off far away, if it also comes near.
    """
    moved = layer.take(np.arange(len(layer)))
    if (shapely.get_dimensions(layer.shapes) > 0).any():
        near = crs.move(area.xy, area.crs, layer.known_crs)
        away_m = shapely.distance(layer.shapes, shapely.multipoints(near)).min() * crs.unit_m(layer.known_crs)
        moved.shapes = area.projected(layer, may_cut=bool(away_m < area.cut_m / 2))
        moved = _in_single_parts(moved)
    else:
        moved.shapes = area.projected(layer, may_cut=False)
    columns = moved.attributes().set_axis(pd.Index(moved.rows))
    if (names := own_names(layer.fields)) != layer.fields:
        columns = columns.set_axis(names, axis="columns")
    return gpd.GeoDataFrame(columns, geometry=gpd.array.from_shapely(moved.shapes, area.crs))
