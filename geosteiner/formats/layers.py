"""Features from any source: a GIS file, a table with coordinates, or a frame."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Self

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

from ..errors import InputError, counted
from ..model.arrays import Array, Bools, Floats
from ..model.notice import Notice
from ..model.sources import Source
from . import cad, coordinates, crs, gis_files, paths, placemarks, sheets
from .coordinates import CORRIDORS, DRAWING, SINK, TERMINALS
from .tables import Table, numbered, read_table
from .where import SHAPE_FIELD, select


@dataclass
class Layer(Table):
    """A table whose rows have a place."""

    shapes: Array = field(default_factory=lambda: np.empty(0, object))  # flat geometries; None where there is none
    crs: pyproj.CRS | None = None
    is_text: bool = False  # its fields have no types of their own
    fids: list[int] | None = None
    role: str = ""  # what it is read as, and what messages call a frame
    driver: str = ""  # GDAL's
    unit: str | None = None  # of the coordinates, where a drawing or a column's name says
    has_chosen_unit: bool = False  # by its own rule assume_crs, which a bare "local" does not do
    with_heights: Array | None = None  # the shapes as they were drawn, for corridors in three dimensions

    def take(self, keep: Array) -> Self:
        part = super().take(keep)
        part.shapes = self.shapes[keep] if len(self.shapes) else self.shapes
        part.fids = None if self.fids is None else np.array(self.fids, int)[keep].tolist()
        part.with_heights = None if self.with_heights is None else self.with_heights[keep]
        return part

    @property
    def known_crs(self) -> pyproj.CRS:
        """The CRS, once `placing.settle` has made sure of one."""
        assert self.crs is not None
        return self.crs

    @property
    def has_default_unit(self) -> bool:
        """Whether it is a drawing in inches or millimetres, as CAD programs state until they are told otherwise."""
        return self.driver in cad.DRIVERS and self.unit in ("in", "mm")

    @property
    def xy(self) -> Floats:
        return np.asarray(shapely.get_coordinates(self.shapes))

    def attributes(self) -> pd.DataFrame:
        return self.typed() if self.is_text else self.frame

    def where(self, sql: str | None) -> Self:
        if sql is None or not len(self):
            return self
        shapes = self.shapes
        if not len(shapes) and SHAPE_FIELD in sql.lower():
            shapes = coordinates.shapes_of(replace(self, warnings=[]), None, None, self.role, None).shapes
        return self.take(select(self, sql, self.fids, shapes))

    def rule(self, name: str) -> str:
        """One of its rules, as a message names it."""
        return coordinates.rule_of(self.role, name)

    def without(self, which: Bools, what: str) -> Self:
        """The layer less some things that are no features, with a warning."""
        if not which.any():
            return self
        self.warnings.append(self.fault(which, f"{what} rather than a feature", "Such rows are left out.").notice)
        return self.take(~which)

    def without_labels(self) -> Self:
        """The layer less a CAD drawing's labels, unless it has nothing else."""
        if self.driver not in cad.DRIVERS or (labels := cad.annotations(self.frame, self.shapes)).all():
            return self
        return self.without(labels, "a text label, a dimension or a mark on the paper")


def read_layer(source: Source, role: str, expected: Collection[str] = ()) -> Layer:
    """The features that a source's `where` picks, in their own CRS. `role` names a frame in messages."""
    return placed(open_layer(source, role, expected).where(getattr(source, "where", None)), source)


def open_layer(source: Source, role: str, expected: Collection[str] = ()) -> Layer:
    """All of a source's rows. Those of a plain table have no shapes until they are `placed`."""
    given = source.source
    if isinstance(given, shapely.Geometry):
        given = gpd.GeoSeries([given])
    if isinstance(given, gpd.GeoSeries):
        given = gpd.GeoDataFrame(geometry=given)
    if isinstance(given, pd.DataFrame):
        return _from_frame(given, role, role)
    if source.path is None:
        raise InputError(f"Give {role} as a path or a GeoDataFrame, not as {type(given).__name__}.")
    path, part = paths.locate(source.path)
    if sheets.is_table(path):
        named = [name for rule in ("x", "y", "id") if (name := getattr(source, rule, None))]
        table = read_table(source.path, [*coordinates.USUAL_NAMES, *named, *expected])
        layer = Layer(table.name, table.frame, table.warnings, table.delimiter, is_text=True, role=role)
        layer.source, layer.title = source.path, table.title
        if path.with_suffix(".prj").is_file():
            layer.crs = crs.stated(path.with_suffix(".prj").read_text(errors="replace"))
        return layer
    found = gis_files.read_file(path, part, blocks_as_points=role in (TERMINALS, SINK))
    is_kml = "KML" in found.driver
    layer = _from_frame(placemarks.plain_fields(found.frame) if is_kml else found.frame, found.name, role)
    layer.fids, layer.driver, layer.unit, layer.source = found.fids, found.driver, found.unit, source.path
    layer.warnings += found.warnings
    if is_kml and "visibility" in found.frame and 0 < (hidden := found.frame["visibility"].to_numpy() == 0).mean() < 1:
        layer.warnings.append(layer.fault(hidden, "its visibility off", "Such rows are read like the rest.").notice)
    if is_kml and "icon" in found.frame:
        layer = layer.without(found.frame["icon"].notna().to_numpy(), "a picture")
    return layer


def placed(layer: Layer, source: Source) -> Layer:
    """Give a layer its shapes and its CRS, by the source's rules."""
    x, y, assumed = (getattr(source, rule, None) for rule in ("x", "y", "assume_crs"))
    layer = layer.take(np.arange(len(layer)))
    given = None if assumed is None else crs.parse(assumed)
    layer.has_chosen_unit = assumed is not None and str(assumed).strip().lower() != "local"
    if len(layer) and (x or y or not len(layer.shapes)):
        own = None if len(layer.shapes) else layer.crs  # that of a geometry, which the named columns need not share
        layer.shapes, layer.crs, layer.unit = coordinates.shapes_of(layer, x, y, layer.role, given or own)
    elif given is not None:
        if layer.crs is not None and not layer.is_text and not layer.crs.equals(given, ignore_axis_order=True):
            layer.warnings.append(f"{layer.name} states {crs.label(layer.crs)}, but is read as {crs.label(given)}.")
        layer.crs = given
    _drop_label_points(layer)
    layer = layer.without_labels()
    if layer.driver in cad.DRIVERS and layer.role not in (CORRIDORS, DRAWING):
        drawn, layer.shapes = layer.shapes, cad.joined_outlines(layer.frame, layer.shapes)
        layer = layer.take(shapely.is_missing(layer.shapes) == shapely.is_missing(drawn))
        fill_outlines(layer)
    return layer


def _drop_label_points(layer: Layer) -> None:
    """A shape may carry a point for its label. That marks a terminal's place, and is no part of anything else."""
    for at in np.flatnonzero(shapely.get_type_id(layer.shapes) == shapely.GeometryType.GEOMETRYCOLLECTION):
        parts = shapely.get_parts(layer.shapes[at])
        points, rest = parts[shapely.get_dimensions(parts) == 0], parts[shapely.get_dimensions(parts) > 0]
        if layer.role == TERMINALS and len(points) == 1:
            layer.shapes[at] = points[0]
        elif len(rest) and ("KML" in layer.driver or shapely.intersects(points[:, None], rest).any(axis=1).all()):
            layer.shapes[at] = rest[0] if len(rest) == 1 else shapely.geometrycollections(rest)


def fill_outlines(layer: Layer) -> None:
    """Take each closed line for the area that it encloses, with a warning."""
    areas = cad.outlines(layer.shapes)
    if (closed := ~shapely.is_missing(areas)).any():
        layer.shapes = np.where(closed, areas, layer.shapes)
        layer.warnings.append(
            Notice(
                f"{layer.name} has {counted(int(closed.sum()), 'closed line')}, taken for the area inside: "
                f"{layer.listed(closed)}.",
                "If only the line is meant, leave a small gap in it.",
            )
        )


def _from_frame(frame: pd.DataFrame, name: str, role: str) -> Layer:
    active = frame.active_geometry_name if isinstance(frame, gpd.GeoDataFrame) else None
    if active is None or active not in frame:
        return Layer(name, numbered(frame), role=role)
    drawn = frame.geometry.to_numpy()
    shapes = shapely.force_2d(drawn)
    shapes[shapely.is_empty(shapes)] = None
    attributes = numbered(pd.DataFrame(frame, copy=False).drop(columns=active))
    with_heights = drawn if role == CORRIDORS and shapely.has_z(drawn).any() else None
    return Layer(
        name, attributes, shapes=shapes, crs=crs.stated(frame.geometry.crs), role=role, with_heights=with_heights
    )
