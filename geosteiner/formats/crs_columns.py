"""Columns in which a table states its rows' CRS, datum or UTM zone."""

import re
from contextlib import suppress

import numpy as np
import pyproj

from ..errors import InputError, first_few
from ..model.arrays import Array
from ..model.notice import Notice
from . import crs
from .numerals import EMPTY
from .sheets import key
from .tables import Table

_CRS = re.compile(r"(coord(inate)?s?|horizontal|horiz)?(epsg|srid|wkid|crs|srs|datum)(code|id)?|coord(inate)?sys(tem)?")
_ZONE = re.compile(r"(utm|mga)?(zone|zona|fuseau|fuso|huso)(utm|no|number)?|utm")
_ZONE_VALUE = re.compile(r"(?:utm)?(?:zone)?(\d\d?)([c-x]|north|south)?")
_HEMISPHERE = re.compile(r".*hemi(sphere)?|(gps)?(lat(itude)?|lon(g(itude)?)?)(dir(ection)?|hem|ref|ns|ew)|ns|ew")
_UNIT = re.compile(r"(xy|coord(inate)?s?|horiz(ontal)?|map|grid)?units?")
_DATUMS = {
    "wgs84": 4326, "nad27": 4267, "nad83": 4269, "etrs89": 4258, "ed50": 4230, "osgb36": 4277, "gda94": 4283,
    "gda2020": 7844, "agd66": 4202, "agd84": 4203, "sad69": 4618, "sirgas2000": 4674,
}  # fmt: skip


def in_stated_crs(
    table: Table, shapes: Array, given: pyproj.CRS | None, rule: str, *, in_degrees: bool
) -> tuple[Array, pyproj.CRS | None]:
    """The shapes in one CRS: that of a column if none is `given`. A column that contradicts the given is called out."""
    for name in (name for name in table.fields if _CRS.fullmatch(key(name))):
        texts = table.texts(name)
        known = {text: own for text in dict.fromkeys(texts) if (own := _named(text)) is not None}
        if not known or (in_degrees and not all(own.is_geographic for own in known.values())):
            continue
        if given is not None:
            _compare(table, name, known, given, rule)
        elif in_degrees or "datum" not in key(name):  # a datum alone places no easting
            shapes, given = _gathered(table, name, known, shapes)
    given = _by_title(table, given, rule, in_degrees)
    if not in_degrees and (given is None or not given.is_geographic):
        for name in (name for name in table.fields if _ZONE.fullmatch(key(name))):
            _check_zones(table, name, given, rule)
    return shapes, given


def _by_title(table: Table, given: pyproj.CRS | None, rule: str, in_degrees: bool) -> pyproj.CRS | None:
    """A code above the header may be about anything, so it is followed only for want of another, and never silently."""
    codes = set(re.findall(r"EPSG\W{0,3}(\d{4,6})\b", table.title, re.IGNORECASE))
    known = [own for own in map(_named, sorted(codes)) if own is not None and (own.is_geographic or not in_degrees)]
    if len(known) != 1 or (given is not None and _agrees(known[0], given)):
        return given
    stated = f"The text above the header of {table.name} names {crs.label(known[0])}"
    if given is None:
        table.warnings.append(
            Notice(f"{stated}, so its rows are read in that.", f"Set {rule} to confirm it, or to the right CRS.")
        )
    else:
        table.warnings.append(Notice(f"{stated}, but its rows are read as {crs.label(given)}.", f"Check {rule}."))
    return given or known[0]


def hemispheres(table: Table, letters: str) -> list[str] | None:
    """Each row's letter in a column such as `hemisphere` or `lon_dir` that holds one of these two, or is empty."""
    for name in (name for name in table.fields if _HEMISPHERE.fullmatch(key(name))):
        sides = [re.sub(r"^([nsew])(?:orth|outh|ast|est)(?:ern)?$", r"\1", key(text)) for text in table.texts(name)]
        if any(sides) and set(sides) <= {"", *letters}:
            return sides
    return None


def unit_stated(table: Table) -> str | None:
    """The one unit of length that a column such as `units` or `xy_unit` holds."""
    for name in (name for name in table.fields if _UNIT.fullmatch(key(name))):
        units = {re.sub(r"^us(survey)?|us$", "", key(text)) for text in table.texts(name)} - {""}
        if len(units) == 1 and units <= crs.GRID_UNITS.keys():
            return units.pop()
    return None


def _agrees(own: pyproj.CRS, given: pyproj.CRS) -> bool:
    return any(own.equals(one, ignore_axis_order=True) for one in (given, given.geodetic_crs) if one is not None)


def _named(text: str) -> pyproj.CRS | None:
    datum = re.sub(r"19(?=\d\d$)", "", key(text))
    code = str(_DATUMS.get(datum, text))
    if number := re.fullmatch(r"(\d{1,3})\D?(\d{3})(?:[.,]0+)?", code):  # as a spreadsheet may format it
        code = number[1] + number[2]
    if re.fullmatch(r"\d{4,6}|[a-z]+\s*:+\s*\w+|urn:.*|.+ / .+", code, re.IGNORECASE):
        with suppress(InputError):
            return crs.parse(code)
    return None


def _gathered(table: Table, name: str, known: dict[str, pyproj.CRS], shapes: Array) -> tuple[Array, pyproj.CRS]:
    texts = np.array(table.texts(name), object)
    unknown = np.array([text not in known and shape is not None for text, shape in zip(texts, shapes, strict=True)])
    if unknown.any():
        mend = "Give every row a code such as EPSG:4326, or rename the column."
        raise table.fault(unknown, f'no known CRS in "{name}"', mend, texts.tolist())
    first, shapes = next(iter(known.values())), shapes.copy()
    for text, own in known.items():
        table.warnings += crs.shift_warnings(table.name, crs.shift(own, first, shapes[texts == text]))
        shapes[texts == text] = crs.reproject(shapes[texts == text], own, first)
    return shapes, first


def _compare(table: Table, name: str, known: dict[str, pyproj.CRS], given: pyproj.CRS, rule: str) -> None:
    if all(_agrees(own, given) for own in known.values()):
        return
    stated = f'The column "{name}" of {table.name} says {first_few(list(known))}'
    mend = f"To go by the column, give each row's full EPSG code there, and leave out {rule}."
    if len({own.srs for own in known.values() if own.is_projected}) > 1:
        raise InputError(
            f"{stated}, so its rows are not all in {crs.label(given)}.", remedy=f"{mend} To ignore it, rename it."
        )
    table.warnings.append(Notice(f"{stated}, but every row is read as {crs.label(given)}.", f"{mend}"))


def _check_zones(table: Table, name: str, given: pyproj.CRS | None, rule: str) -> None:
    texts = [text for text in dict.fromkeys(table.texts(name)) if text.lower() not in EMPTY]
    matches = [match for text in texts if (match := _ZONE_VALUE.fullmatch(key(text))) and 1 <= int(match[1]) <= 60]
    if not texts or len(matches) < len(texts):
        return
    found = re.search(r"zone (\d+)([NS]?)", given.name) if given is not None else None
    own = int(found[1]) if found else None
    numbers, letters = {int(match[1]) for match in matches}, {(match[2] or "")[:1] for match in matches}
    is_near = own is not None and all(abs(number - own) <= 2 for number in numbers)
    is_lettered = "" not in letters and (given is None or not given.is_engineering)
    if not (is_near or is_lettered or re.search("utm|mga", key(name))):
        return  # a pressure zone, or a sales area
    if given is not None and any(re.fullmatch(r"(epsg|srid)(code)?", key(field)) for field in table.fields):
        return  # the fuller statement has been followed
    stated = f'The column "{name}" of {table.name} puts its rows in UTM zone'
    north, south = (any(re.fullmatch(band, letter) for letter in letters) for band in ("[n-rt-x]", "[c-m]"))
    sides = set(hemispheres(table, "ns") or ())
    north, south = north or "n" in sides, south or "s" in sides
    if len(numbers) > 1 or (north and south) or letters == {"n", "s"}:
        raise InputError(
            f"{stated}s {first_few(texts)}, which no one CRS covers.",
            remedy=f"Add a column epsg with each row's code, such as "
            f"{32600 + min(numbers)} for zone {min(numbers)}N of WGS 84, and leave out {rule}. "
            "If these are no UTM zones, rename the column.",
        )
    if given is None:
        code = min(numbers) + (32700 if south or letters == {"s"} else 32600)
        table.crs_hint = f" {stated} {texts[0]}, which on WGS 84 is EPSG:{code}."
    elif found and (numbers != {own} or (north and found[2] == "S") or (south and found[2] == "N")):
        side = "" if north == south else ", north" if north else ", south"
        table.warnings.append(
            Notice(f"{stated} {texts[0]}{side}, but they are read as {crs.label(given)}.", f"Check {rule}.")
        )
