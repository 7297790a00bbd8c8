"""The places of a table's rows, from its coordinate or WKT columns."""

import re
import shlex
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyproj
import shapely

from ..errors import InputError, first_few
from ..model import mention
from ..model.arrays import Array, Floats
from ..model.notice import Notice
from ..model.unit_names import LENGTH, split_name
from ..model.values import as_json, flagged, spelled
from . import crs
from .angles import read_angle
from .crs_columns import hemispheres, in_stated_crs, unit_stated
from .numerals import EMPTY, readings
from .tables import Table

TERMINALS, SINK, CORRIDORS, DRAWING = "the terminals", "the sink", "the corridors", "the lines"  # a layer's role

_LONGITUDES = ("longitude", "long", "lon", "lng", "longitud", "längengrad")
_LATITUDES = ("latitude", "lat", "latitud", "breitengrad")
_EASTINGS = ("x", "easting", "east", "e", "xcoord", "utme", "utmx", "rechtswert")
_NORTHINGS = ("y", "northing", "north", "n", "ycoord", "utmn", "utmy", "hochwert")
USUAL_NAMES = (*_LONGITUDES, *_LATITUDES, *_EASTINGS, *_NORTHINGS, "wkt", "geometry", "geom", "name", "id")

_WKT = re.compile(r"(?:SRID=(\d+);)?\s*((?:MULTI)?(?:POINT|LINESTRING|POLYGON)\s*[ZM]*\s*\(.*)", re.I | re.S)
_has_digit = re.compile(r"\d").search
_GERMAN = {"längengrad", "länge", "rechtswert"}
RASTER_CRS = mention.option("raster_assume_crs", "assume_crs (--raster-assume-crs)")


class Coordinates(NamedTuple):
    shapes: Array
    crs: pyproj.CRS | None
    unit: str | None = None  # of the coordinates, if the columns say


def shapes_of(table: Table, x: str | None, y: str | None, role: str, given: pyproj.CRS | None) -> Coordinates:
    """Each row's geometry, in the `given` CRS or else in any that the table states or implies."""
    if y and not x:
        raise InputError(f"y is given for {table.name}, so {rule_of(role, 'x')} is needed too.")
    columns = [table.require(name) for name in (x, y) if name] or _find(table, role)
    rule = rule_of(role, "assume_crs")
    if len(columns) == 1:
        shapes, own = _from_wkt(table, columns[0], role)
        return Coordinates(*in_stated_crs(table, shapes, given or own, rule, in_degrees=False))
    if _words(columns[0]) & set(_LATITUDES) and _words(columns[1]) & set(_LONGITUDES):
        raise _swapped(table, columns)
    xy = np.column_stack([_ordinates(table, columns, axis) for axis in (0, 1)])
    table.refuse_summed_places(xy)
    in_degrees = bool(_words(columns[0]) & set(_LONGITUDES) and _words(columns[1]) & set(_LATITUDES))
    for axis, letters in enumerate(("ew", "ns") if in_degrees else ()):
        if sides := hemispheres(table, letters):
            xy[:, axis] = np.where(np.array(sides) == letters[1], -np.abs(xy[:, axis]), xy[:, axis])
    known = np.isfinite(xy).all(axis=1)
    points = np.full(len(xy), None, object)
    points[known] = shapely.points(xy[known])
    points, own = in_stated_crs(table, points, given, rule, in_degrees=in_degrees)
    if own is None and in_degrees:
        own = crs.DEGREES
        table.warnings.append(
            Notice(
                f'{table.name} has no CRS, so "{columns[0]}" and "{columns[1]}" are taken as WGS 84 degrees.',
                f"Set {rule} to EPSG:4326 to confirm that, or to the right CRS.",
            )
        )
    return Coordinates(points, own, unit_in(columns[0]) or unit_stated(table))


def rule_of(role: str, name: str) -> str:
    """A layer's rule as a message names it. The plain flags belong to the terminals."""
    if role == TERMINALS:
        return spelled(name)
    if (role, name) == (SINK, "assume_crs"):
        return mention.option("sink_assume_crs", "assume_crs (--sink-assume-crs)")
    return mention.rule(name, f"its {name} (in Python or a study file)")


def unit_in(name: str) -> str | None:
    """The unit of length that a column's name ends in, as in `Easting (ft)`."""
    rest, unit = split_name(name, [LENGTH])
    known = (one for one, metres in crs.GRID_UNITS.items() if rest and unit and metres == unit.scale)
    return next(known, None)


def _split(name: str) -> list[str]:
    """'UTMESrf' as utme, srf; 'Longitude (deg)' as longitude, deg."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", name)
    return re.findall(r"[^\W\d_]+|\d+", spaced.casefold())


def _words(name: str) -> set[str]:
    return set(_split(name))


def _pairs(fields: list[str]) -> Iterator[list[str]]:
    """Columns whose names differ only in that one says east and the other north."""
    for easts, norths in ((_LONGITUDES, _LATITUDES), (_EASTINGS, _NORTHINGS)):
        for x in fields:
            if rests := _rests(x, easts):
                yield from ([x, y] for y in fields if y != x and rests & _rests(y, norths))


def _rests(name: str, axis: tuple[str, ...]) -> set[tuple[str, ...]]:
    words = _split(name)
    return {(*words[:at], *words[at + 1 :]) for at, word in enumerate(words) if word in axis}


def _find(table: Table, role: str) -> list[str]:
    found = list(_pairs(table.fields))
    for name, column in table.frame.iloc[:20].items():
        if any(isinstance(cell, shapely.Geometry) or (isinstance(cell, str) and _WKT.match(cell)) for cell in column):
            found.append([name])
    if len(found) > 1:
        found = [one for one in found if any(map(_has_digit, table.texts(one[0])))] or found
    if not found:
        mend = _naming(table, role, ["EAST", "NORTH"]) or "Call them x and y, or give a column of WKT."
        raise InputError(
            f"{table.name} has no geometry, and no columns that look like coordinates.",
            remedy=f"{mend} Its fields are {', '.join(table.fields[:30])}.",
        )
    if len(found) > 1:
        choices = first_few([" / ".join(columns) for columns in found])
        mend = _naming(table, role, found[0]) or "Remove or rename all but one."
        raise InputError(f"{table.name} has several sets of coordinates: {choices}.", remedy=mend)
    return [table.require(name) for name in found[0]]


def _naming(table: Table, role: str, columns: list[str]) -> str | None:
    """How to name the coordinate columns; None for a layer that has no such rules."""
    rules = dict(zip("xy", columns, strict=False))
    example = " ".join(f'--{axis} "{name}"' for axis, name in rules.items())
    if role == SINK:
        example = f"{flagged('sink')} {shlex.quote(as_json({'source': table.source or table.name, **rules}))}"
    how = mention.action("how_to_type", f", as in {example}")
    return (
        f"Say which with {mention.option('x')} and {mention.option('y')}{how}." if role in (TERMINALS, SINK) else None
    )


def _swapped(table: Table, columns: list[str]) -> InputError:
    return InputError(
        f'Latitude and longitude are swapped for {table.name}: x must be "{columns[1]}" and y "{columns[0]}".'
    )


def _ordinates(table: Table, columns: list[str], axis: int) -> Floats:
    name = columns[axis]
    try:
        return table.numbers(name, lenient=True)
    except InputError:
        texts = table.texts(name)
        angles = [read_angle(text) for text in texts]
        unread = np.array([one is None and text.lower() not in EMPTY for one, text in zip(angles, texts, strict=True)])
        is_spelled = any(one and np.isnan(readings(text)).all() for one, text in zip(angles, texts, strict=True))
        if not is_spelled and not _words(name) & {*_LONGITUDES, *_LATITUDES}:
            raise
        if not is_spelled and not any(np.isnan(readings(texts[at])).all() for at in np.flatnonzero(unread)):
            raise  # it is their decimal mark that is in doubt
    if unread.any():
        mend = "Write a plain number, or an angle such as 36°08'41\"N."
        raise table.fault(unread, f'text that is not a number or an angle in "{name}"', mend, texts)
    sides = {one.side for one in angles if one}
    if sides & set("ewol" if axis else "ns"):
        raise _swapped(table, columns)
    negative = {"s", "w", "o"}
    if "w" in sides or _words(name) & _GERMAN:  # O is ouest or oeste, but also Ost
        negative.remove("o")
    elif "o" in sides and not sides & {"e", "l"}:
        table.warnings.append(
            Notice(f'The O in "{name}" of {table.name} is read as west.', "If it means east, write E.")
        )
    return np.array(
        [np.nan if not one else -abs(one.degrees) if one.side in negative else one.degrees for one in angles]
    )


def _from_wkt(table: Table, name: str, role: str) -> tuple[Array, pyproj.CRS | None]:
    texts = table.texts(name)
    matches = [_WKT.match(text) for text in texts]
    with np.errstate(all="ignore"):  # a coordinate that is no finite number is named later
        shapes = shapely.from_wkt(np.array([match and match[2] for match in matches], object), on_invalid="ignore")
    unread = shapely.is_missing(shapes) & np.array([bool(text) and "EMPTY" not in text.upper() for text in texts], bool)
    if unread.any():
        mend = f"If it is a coordinate, give {rule_of(role, 'y')} too." if unread.all() else "Write it as POINT (X Y)."
        raise table.fault(unread, f'text that is not WKT in "{name}"', mend, texts)
    codes = {match[1] for match in matches if match}
    if len(codes) > 1:
        raise InputError(
            f'The rows of {table.name} have different SRIDs in "{name}".', remedy="Put them all in one CRS."
        )
    code = codes.pop() if codes else None
    return shapely.force_2d(shapes), crs.parse(code) if code else None
