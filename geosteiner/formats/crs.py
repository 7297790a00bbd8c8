"""Coordinate systems: reading them, moving between them, and choosing one in true metres.

Building a CRS or a transformer takes longer than designing a small network, so each is built once.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pyproj
import shapely
from pyproj.exceptions import ProjError

from ..errors import InputError
from ..model.arrays import Array, Floats
from ..model.notice import Notice
from ..model.values import METRES, shown
from .edges import bent

TRUE_SCALE = 0.005  # a user's CRS is kept if its metres are this close to the ground's
UTM_SCALE = 0.001  # and failing that a UTM zone, which any GIS knows by name, if this close
WORST_SCALE = 0.1
EARTH_RADIUS_M = 6_371_000.0
COARSE_SHIFT_M = 5.0  # the usual shifts between today's datums are stated as good to 4 m or better
GRID_UNITS = {"mm": 0.001, "cm": 0.01, "in": 0.0254, **{name: size for name, size in METRES.items() if name}}
_WRAP = "Longitudes lie within 180 degrees of "

DEGREES = pyproj.CRS("EPSG:4326")
LOCAL = pyproj.CRS(
    'LOCAL_CS["Local site grid",LOCAL_DATUM["Site",32767],UNIT["metre",1],AXIS["Easting",EAST],AXIS["Northing",NORTH]]'
)


def parse(given: object) -> pyproj.CRS:
    """The horizontal CRS for a code, WKT, a CRS object or "local"."""
    text = given.srs if isinstance(given, pyproj.CRS) else given.to_wkt() if hasattr(given, "to_wkt") else str(given)
    return _parse(text.strip())


def stated(given: object) -> pyproj.CRS | None:
    """The CRS that a file or frame states; None if it has none, or GeoPackage's stand-in for none."""
    if not given:
        return None
    crs = parse(given)
    return None if crs.name.lower().startswith("undefined") else crs


@lru_cache(maxsize=64)
def _parse(text: str) -> pyproj.CRS:
    if text.lower() == "local":
        return LOCAL
    if text.lower().startswith("local:") and (unit := text[6:].strip().lower()) in GRID_UNITS:
        wkt = LOCAL.srs.replace('"metre",1', f'"{unit}",{GRID_UNITS[unit]!r}').replace("grid", f"grid in {unit}")
        return LOCAL if GRID_UNITS[unit] == 1 else pyproj.CRS(wkt)
    try:
        crs = pyproj.CRS(f"EPSG:{text}" if text.isdecimal() else text)
    except (ProjError, ValueError) as error:
        raise InputError(
            f"{shown(text)} is not a CRS that is known.",
            remedy="Give a code such as EPSG:4326, or local for a site grid.",
        ) from error
    crs = crs.sub_crs_list[0] if crs.is_compound else crs
    if not (crs.is_projected or crs.is_geographic or crs.is_engineering):
        raise InputError(f"{crs.name} is not a CRS for maps.", remedy="Give a projected or geographic one.")
    return crs.to_2d() if len(crs.axis_info) > 2 else crs


def label(crs: pyproj.CRS) -> str:
    """A CRS as messages and the summary name it: 'EPSG:32617 (WGS 84 / UTM zone 17N)'."""
    return _label(crs.srs)


@lru_cache(maxsize=64)
def _label(srs: str) -> str:
    crs = _parse(srs)
    crs = crs.source_crs or crs if crs.is_bound else crs  # one that carries its own shift to WGS 84
    known = crs.to_json_dict().get("id")
    if known:
        return f"{known['authority']}:{known['code']} ({crs.name})"
    if crs.name.lower() in ("unknown", "unnamed", ""):
        return f"an unnamed {crs.coordinate_operation.method_name if crs.coordinate_operation else 'CRS'}"
    return crs.name


@lru_cache(maxsize=64)
def _transformer(source: str, target: str) -> pyproj.Transformer | None:
    """None where nothing moves."""
    old, new = _parse(source), _parse(target)
    if old.equals(new, ignore_axis_order=True):
        return None
    if old.is_engineering and new.is_engineering:
        scale = old.axis_info[0].unit_conversion_factor / new.axis_info[0].unit_conversion_factor
        return None if scale == 1 else pyproj.Transformer.from_pipeline(f"+proj=affine +s11={scale} +s22={scale}")
    try:
        return pyproj.Transformer.from_crs(old, new, always_xy=True)
    except ProjError as error:
        raise InputError(f"There is no way to take coordinates from {label(old)} to {label(new)}.") from error


def move(xy: Floats, source: pyproj.CRS, target: pyproj.CRS) -> Floats:
    """Coordinates in another CRS; inf where they have no place in it."""
    transformer = _transformer(source.srs, target.srs)
    if transformer is not None:
        if _middle(source.srs) is not None:  # PROJ picks a datum shift by the place, and knows none past 180
            xy = _round(xy, 0.0)
        # One point goes as a list, since pyproj would take an array of one for a scalar.
        xy = np.column_stack(transformer.transform(*(xy.T.tolist() if len(xy) == 1 else xy.T)))
    middle = _middle(target.srs)
    return xy if middle is None else _round(xy, middle)


def wrapped(crs: pyproj.CRS, middle: float) -> pyproj.CRS:
    """A geographic CRS whose longitudes run on past 180, as `move` gives them. It is the same in all else."""
    return pyproj.CRS.from_json_dict(crs.to_json_dict() | {"remarks": f"{_WRAP}{middle:g}"})


@lru_cache(maxsize=64)
def _middle(srs: str) -> float | None:
    return float(str(_parse(srs).remarks).removeprefix(_WRAP)) if _WRAP in srs else None


def _round(degrees: Floats, middle: float) -> Floats:
    turns = np.nan_to_num(np.round((degrees[:, 0] - middle) / 360), posinf=0, neginf=0)
    return np.column_stack([degrees[:, 0] - 360 * turns, degrees[:, 1]])


def is_same(one: pyproj.CRS, other: pyproj.CRS) -> bool:
    return _transformer(one.srs, other.srs) is None


def unit_m(crs: pyproj.CRS) -> float:
    """The metres in one unit of the coordinates; for an angle, at the equator."""
    return float(crs.axis_info[0].unit_conversion_factor * (EARTH_RADIUS_M if crs.is_geographic else 1))


def reproject(shapes: Array, source: pyproj.CRS, target: pyproj.CRS) -> Array:
    """Geometries in another CRS. An edge is straight in its own, so it gets as many bends as it needs."""
    if is_same(source, target):
        return shapes
    return bent(shapes, lambda xy: move(xy, source, target), unit_m(source), unit_m(target), source.is_geographic)


class Shift(NamedTuple):
    """How PROJ takes coordinates from one CRS to another."""

    source: str
    target: str
    operation: str
    accuracy_m: float | None  # None where it is not stated

    @property
    def is_guess(self) -> bool:
        return "ballpark" in self.operation.lower()

    def as_json(self) -> dict[str, Any]:
        return {"from": self.source, "to": self.target, "operation": self.operation, "accuracy_m": self.accuracy_m}


def shift(source: pyproj.CRS, target: pyproj.CRS, shapes: Array) -> Shift | None:
    """The least accurate operation that is used for these shapes, which are in `source`; None if nothing moves."""
    transformer = _transformer(source.srs, target.srs)
    if transformer is None or source.is_engineering or not len(xy := shapely.get_coordinates(shapes)):
        return None
    operations = [transformer]
    if transformer.description.startswith("unavailable"):  # PROJ has several, and picks one for each point
        operations = []
        for at in {*xy.argmin(axis=0).tolist(), *xy.argmax(axis=0).tolist()}:
            if np.isfinite(move(xy[[at]], source, target)).all():
                operations.append(transformer.get_last_used_operation())
    names = label(source), label(target)
    found = [Shift(*names, one.description, one.accuracy if one.accuracy >= 0 else None) for one in operations]
    return max(found, key=lambda one: (one.is_guess, one.accuracy_m or 0), default=None)


def shift_warnings(name: str, used: Shift | None, rule: str = "") -> list[str]:
    """A warning if a layer may be out of place because of its datum. `rule` is how its CRS is set."""
    if used is None or not (used.is_guess or (used.accuracy_m or 0) > COARSE_SHIFT_M):
        return []
    between = f"between {name}, in {used.source}, and {used.target}"
    mend = "reproject it in a GIS that has an accurate shift, or give all layers on one datum."
    if not used.is_guess:
        return [
            Notice(
                f"The datum shift {between} has an accuracy of only {used.accuracy_m:g} m, so it may be "
                f"out of place by as "
                f"much.",
                f"If that matters, {mend}",
            )
        ]
    mend = f"Set {rule} to the EPSG code of its CRS, with the datum; or {mend}" if rule else f"If that matters, {mend}"
    return [
        Notice(
            f"No datum shift is known {between}, so none is applied, and it may be out of place by 100 m or more.",
            mend,
        )
    ]


def on_sphere(degrees: Floats) -> Floats:
    """Longitudes and latitudes as unit vectors, which know no antimeridian and no pole."""
    with np.errstate(invalid="ignore"):
        lon, lat = np.radians(degrees.T)
        return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def apart_m(vectors: Floats, other: Floats) -> Floats:
    """Rough ground distances between unit vectors; inf for a point that is nowhere."""
    half_chord = np.minimum(np.linalg.norm(vectors - other, axis=-1) / 2, 1)
    return np.asarray(np.nan_to_num(2 * EARTH_RADIUS_M * np.arcsin(half_chord), nan=np.inf))


def outline(xy: Floats) -> Floats:
    """A few points that stand for many: the outermost in eight directions, and a spread of the rest."""
    if len(xy) <= 64:
        return xy
    along = xy @ np.array([[1, 0, 1, 1], [0, 1, 1, -1]], float)
    return xy[np.r_[along.argmin(axis=0), along.argmax(axis=0), np.linspace(0, len(xy) - 1, 56).astype(int)]]


@lru_cache(maxsize=64)
def _ground(srs: str) -> tuple[pyproj.CRS, pyproj.Geod, float] | None:
    """For a CRS projected in metres: its geographic CRS, its ellipsoid, and the degrees in its unit of angle."""
    crs = _parse(srs)
    base, ellipsoid = crs.geodetic_crs, crs.get_geod()
    if not crs.is_projected or crs.axis_info[0].unit_conversion_factor != 1 or base is None or ellipsoid is None:
        return None
    return base, ellipsoid, math.degrees(base.axis_info[0].unit_conversion_factor)


def scale_error(crs: pyproj.CRS, xy: Floats) -> float:
    """The greatest share by which a metre of the CRS, in any direction, is off a metre of ground at these points.

    It is measured on the ellipsoid, as PROJ's own factors take Web Mercator to be true at the equator.
    """
    ground = _ground(crs.srs)
    if ground is None or not np.isfinite(xy).all():
        return math.inf
    base, ellipsoid, unit = ground
    step = 10.0
    ends = np.concatenate([xy + offset for offset in [(0, 0), (step, 0), (0, step), (step, step)]])
    here, there = np.split(move(ends, crs, base) * unit, [len(xy)])
    lengths = ellipsoid.inv(*np.tile(here, (3, 1)).T, *there.T)[2]
    east, north, diagonal = (lengths.reshape(3, -1) / step) ** 2
    spread = np.hypot(east - north, diagonal - east - north) / 2
    with np.errstate(invalid="ignore", divide="ignore"):
        scales = 1 / np.sqrt((east + north) / 2 + np.array([spread, -spread]))
    return float(np.nan_to_num(np.abs(scales - 1), nan=np.inf).max())


def choose(preferred: list[pyproj.CRS], sites: list[tuple[Floats, pyproj.CRS]]) -> tuple[pyproj.CRS, float]:
    """The CRS to work in and its scale error: the first of `preferred` in true metres, else one made to fit."""
    if preferred[0].is_engineering:
        return next((crs for crs in preferred if crs.axis_info[0].unit_conversion_factor == 1), LOCAL), 0.0
    samples = [(outline(xy), crs) for xy, crs in sites]

    def error(crs: pyproj.CRS) -> float:
        if _ground(crs.srs) is None:
            return math.inf
        return scale_error(crs, np.concatenate([move(xy, own, crs) for xy, own in samples]))

    for crs in preferred:
        if (off := error(crs)) <= TRUE_SCALE:
            return crs, off
    tried = []
    for crs in _fitted(np.concatenate([move(xy, own, DEGREES) for xy, own in samples])):
        tried.append((crs, error(crs)))
        if tried[-1][1] <= UTM_SCALE:
            break
    crs, off = min(tried, key=lambda pair: pair[1])
    if off > WORST_SCALE:
        raise InputError(
            "The sites are spread too widely over the Earth for one map in metres.", remedy="Design each region apart."
        )
    return crs, off


def _fitted(degrees: Floats) -> Iterator[pyproj.CRS]:
    """CRSs round these places: their UTM zone, then ones for a tall, a wide, a round and a slanting area."""
    vectors = on_sphere(degrees)
    first = vectors[apart_m(vectors, vectors[0]).argmax()]
    last = vectors[apart_m(vectors, first).argmax()]
    x, y, z = first + last
    lon, lat = round(math.degrees(math.atan2(y, x)), 2), round(math.degrees(math.atan2(z, math.hypot(x, y))), 2)
    if -80 < lat < 84:
        yield _parse(f"EPSG:{(32601 if lat >= 0 else 32701) + int((lon + 180) // 6) % 60}")
    yield _named("transverse Mercator", f"tmerc +lat_0={lat} +lon_0={lon}")
    south, north = degrees[:, 1].min(), degrees[:, 1].max()
    low, high = round(south + (north - south) / 7, 2), round(north - (north - south) / 7, 2)
    if abs(low + high) > 1 and max(-low, high) < 89:
        yield _named("Lambert conic", f"lcc +lat_0={lat} +lon_0={lon} +lat_1={low} +lat_2={high}")
    balance = 1 - (float(apart_m(first, last)) / EARTH_RADIUS_M) ** 2 / 32
    yield _named("stereographic", f"stere +lat_0={lat} +lon_0={lon} +k={balance:.5f}")
    bearing = pyproj.Geod(ellps="WGS84").inv(lon, lat, *degrees[apart_m(vectors, last).argmin()])[0]
    slant = round((bearing + 90) % 180 - 90, 1)
    if 0 < abs(slant) < 90 and abs(lat) < 89:
        yield _named("oblique Mercator", f"omerc +lat_0={lat} +lonc={lon} +alpha={slant} +gamma={slant}")


@lru_cache(maxsize=64)
def _named(kind: str, projection: str) -> pyproj.CRS:
    wkt = pyproj.CRS(f"+proj={projection} +datum=WGS84 +units=m").to_wkt()
    return _parse(wkt.replace('"unknown"', f'"WGS 84 / local {kind}"', 1))
