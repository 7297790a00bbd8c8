"""Obstacles and corridors: features with a factor, in the working CRS."""

import math
from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ..errors import InputError, counted
from ..formats import cad, crs, levels, placing
from ..formats.coordinates import CORRIDORS
from ..formats.layers import Layer, fill_outlines, read_layer
from ..model import mention
from ..model.arrays import Array, Floats
from ..model.notice import joined
from ..model.sources import Corridors, Obstacles, Source
from .area import REACH_M, Area

MAX_VERTICES = 10_000_000
BUFFER_SEGMENTS = 16  # to a quarter circle: a setback round a corner falls short by at most 0.12%
TOLERANCE_M = 1.0  # for the near misses of corridors, unless the layer gives its own


def read_obstacles(source: Obstacles, role: str, area: Area) -> tuple[gpd.GeoDataFrame, list[str]]:
    """One layer's valid, buffered polygons, and the warnings about it."""
    layer = read_near(source, role, area)
    if source.name is not None and len(layer):
        layer.id = layer.require(source.name)
    factors = _factors(layer, source.factor, math.inf if source.penalty is None else 1.0)
    penalties = np.ones(len(layer)) if source.penalty is None else _factors(layer, source.penalty, 1.0)
    if np.isinf(penalties).any():
        raise layer.fault(np.isinf(penalties), "an infinite penalty", "Give a number, or make it no-go by its factor.")
    if not source.buffer:
        fill_outlines(layer)
    elif (closed := ~shapely.is_missing(cad.outlines(layer.shapes))).any():
        mend = (
            f"The {mention.rule('buffer')} covers only a strip along it. If it is the outline of an area, convert it "
            "to a polygon."
        )
        layer.warnings.append(layer.fault(closed, "a closed line, which encloses nothing", mend).notice)
    invalid = ~shapely.is_valid(layer.shapes) & (shapely.get_dimensions(layer.shapes) == 2)
    if invalid.any():
        reasons = [""] * len(layer)
        for at in np.flatnonzero(invalid):
            reasons[at] = shapely.is_valid_reason(layer.shapes[at]).partition("[")[0].lower()
        repaired = counted(int(invalid.sum()), "invalid polygon")
        layer.warnings.append(f"Repaired {repaired} in {layer.name}: {layer.listed(invalid, reasons)}.")
        layer.shapes[invalid] = shapely.make_valid(
            layer.shapes[invalid], method="structure", keep_collapsed=bool(source.buffer)
        )
    if source.buffer:
        layer.shapes = shapely.buffer(layer.shapes, source.buffer, quad_segs=BUFFER_SEGMENTS)
    else:
        parts, owners = single_parts(layer.shapes)
        thin = np.isin(np.arange(len(layer)), owners[shapely.get_dimensions(parts) < 2])
        if thin.any():
            how = mention.action("how_to_type", ': buffer = "20m" in a study file or in Obstacles()')
            mend = f"Give the layer a width with its rule {mention.rule('buffer')}{how}."
            if not thin.all():
                mend += f" Or keep the areas only, by setting {layer.rule('where')} to OGR_GEOMETRY LIKE '%POLYGON'."
            raise layer.fault(thin, "a point or a line, which has no area to avoid", mend)
        for at in np.flatnonzero(shapely.get_type_id(layer.shapes) == shapely.GeometryType.GEOMETRYCOLLECTION):
            layer.shapes[at] = shapely.union_all(parts[owners == at])
    kept = ~shapely.is_empty(layer.shapes)
    if not kept.all():
        layer.warnings.append(
            layer.fault(
                ~kept, "a polygon with no area", f"It blocks nothing without a {mention.rule('buffer')}."
            ).notice
        )
    if layer.crs is not None and not layer.crs.is_engineering and not crs.is_same(layer.crs, area.crs):
        _seal(layer.shapes, np.isinf(factors), area)
    columns = {
        "factor": factors,
        "penalty": penalties,
        "overrides": source.overrides,
        "name": layer.names(),
        "layer": layer.name,
        "row": layer.rows,
    }
    frame = gpd.GeoDataFrame(columns, geometry=gpd.array.from_shapely(layer.shapes, area.crs))
    return frame if kept.all() else frame[kept].reset_index(drop=True), layer.warnings


def _seal(shapes: Array, is_no_go: Array, area: Area) -> None:
    """Close a ring round the area if no-go ground was cut off there, so that no line goes round its cut end."""
    ring = area.box(0.96 * area.cut_m) - area.box(0.95 * area.cut_m)
    for at in np.flatnonzero(is_no_go & shapely.intersects(shapes, ring))[:1]:
        shapes[at] = shapes[at] | ring


def read_corridors(source: Corridors, area: Area) -> tuple[gpd.GeoDataFrame, list[str]]:
    """The open corridors as single LineStrings, and the warnings about them."""
    layer = read_near(source, CORRIDORS, area)
    factors = _factors(layer, source.factor, 1.0)
    parts, owners = single_parts(layer.shapes)
    other = np.isin(np.arange(len(layer)), owners[shapely.get_dimensions(parts) != 1])
    if other.any():
        mend = "Corridors are lines: convert it, or keep the lines only with where: OGR_GEOMETRY LIKE '%LINESTRING'."
        raise layer.fault(other, "a point or a polygon", mend)
    kept = np.isfinite(factors[owners]) & (shapely.length(parts) > 0)
    if not kept.any():
        raise InputError(joined(f"There is no open corridor in {layer.name} to follow.", *layer.warnings))
    owners = owners[kept]
    has_no_rule = source.joins is None and source.level is None
    if has_no_rule:
        layer.warnings += levels.warnings(layer)
    columns = {
        "factor": factors[owners],
        "name": np.array(layer.names(), object)[owners],
        "row": np.array(layer.rows)[owners],
        "layer": layer.name,
        "level_shown_by": levels.off_the_ground(layer)[owners] if has_no_rule else "",
        "tolerance": TOLERANCE_M if source.tolerance is None else source.tolerance,
        "joins_crossings": source.joins != "vertices",
        "level": levels.GROUND if source.level is None else levels.of(layer, layer.require(source.level))[owners],
    }
    return gpd.GeoDataFrame(columns, geometry=gpd.array.from_shapely(parts[kept], area.crs)), layer.warnings


def read_near(source: Source, role: str, area: Area) -> Layer:
    """The features within reach of the sites, in the working CRS."""
    layer = read_layer(source, role, ["factor"])
    if not len(layer):
        picked = f" that pass the filter {where}" if (where := getattr(source, "where", None)) else ""
        layer.warnings.append(f"There are no features in {layer.name}{picked}.")
        return layer
    missing = shapely.is_missing(layer.shapes)
    if missing.all():
        raise InputError(f"No feature of {layer.name} has a geometry.")
    if missing.any():
        layer.warnings.append(layer.fault(missing, "no geometry", "Such rows are left out.").notice)
        layer = layer.take(~missing)
    placing.settle(layer, layer.rule("assume_crs"), area.own or area.crs)
    near = area.within_reach(layer)
    if not near.any():
        raise InputError(
            f"Nothing in {layer.name} lies within {REACH_M / 1000:.0f} km of the sites.",
            remedy=f"Check that it is the right "
            f"layer, that x and y are not swapped, and that its CRS is {crs.label(layer.known_crs)}.",
        )
    layer = layer if near.all() else layer.take(near)
    if (vertices := int(shapely.get_num_coordinates(layer.shapes).sum())) > MAX_VERTICES:
        raise InputError(
            f"{layer.name} has {vertices:,} vertices near the sites, and a layer may have at most {MAX_VERTICES:,}.",
            remedy="Clip it to the study area, simplify it, or pick features with where.",
        )
    layer.shapes = area.projected(layer)
    gone = shapely.is_empty(layer.shapes)
    return layer.take(~gone) if gone.any() else layer


def _factors(layer: Layer, rule: float | str | None, otherwise: float) -> Floats:
    if isinstance(rule, float) or not len(layer):
        return np.full(len(layer), rule if isinstance(rule, float) else otherwise)
    field = layer.find("factor") if rule is None else layer.require(str(rule))
    if field is None:
        return np.full(len(layer), otherwise)
    factors = layer.numbers(field, words=math.isinf(otherwise))
    wrong = np.isfinite(factors) & (factors <= 0)
    if wrong.any():
        mend = f"A factor is above 0; an empty one means {'no-go' if math.isinf(otherwise) else 1}."
        raise layer.fault(wrong, f'0 or less in "{field}"', mend, layer.texts(field))
    return np.where(np.isnan(factors), otherwise, np.abs(factors))


def single_parts(shapes: Array) -> tuple[Array, Array]:
    """The single parts of shapes, and the shape that each came from."""
    owners = np.arange(len(shapes))
    while (shapely.get_type_id(shapes) >= shapely.GeometryType.MULTIPOINT).any():
        shapes, within = shapely.get_parts(shapes, return_index=True)
        owners = owners[within]
    return shapes, owners


def together(layers: Sequence[gpd.GeoDataFrame | None]) -> gpd.GeoDataFrame | None:
    """The features of several layers in one frame; None if there are none."""
    filled = [layer for layer in layers if layer is not None and len(layer)]
    return pd.concat(filled, ignore_index=True) if len(filled) > 1 else next(iter(filled), None)
