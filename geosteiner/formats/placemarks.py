"""What GDAL's reading of KML leaves out: the folders within a folder, links, and the fields in a balloon's table."""

import html
import re
from collections.abc import Iterable, Iterator
from xml.etree.ElementTree import Element, SubElement, tostring
from xml.parsers import expat

import pandas as pd

from .datasets import Dataset, members, parse_xml
from .sheets import key

_STYLING = ("tessellate", "extrude", "visibility", "drawOrder", "icon", "altitudeMode")
_OFTEN_EMPTY = ("id", "description", "timestamp", "begin", "end")
_CELL = r"<t[dh]\b[^>]*>((?:(?!</?t[dhr]\b).)*)</t[dh]>\s*"
_FIELD = re.compile(rf"<tr\b[^>]*>\s*{_CELL}{_CELL}</tr>", re.IGNORECASE | re.DOTALL)


def document(dataset: Dataset) -> Element | None:
    """The XML of a KML or KMZ file; None if only GDAL can make sense of it."""
    if dataset.suffix == ".kmz":
        inside = [] if dataset.member else [name for name in members(dataset.path) if name.lower().endswith(".kml")]
        if not inside:
            return None
        dataset = Dataset(dataset.path, "doc.kml" if "doc.kml" in inside else inside[0])
    try:
        with dataset.opened() as file:
            return parse_xml(file)
    except (expat.ExpatError, ValueError):
        return None


def links(root: Element) -> list[str]:
    """The names of the other files that a document shows."""
    return [_child(one, "name") or "a link" for one in root.iter() if _tag(one) == "NetworkLink"]


def folders(root: Element, name: str) -> dict[str, bytes]:
    """Each folder of this name or within one, by its path, as a document of its own placemarks."""
    schemas = [one for one in root.iter() if _tag(one) == "Schema"]
    prefix, found = root.tag.removesuffix("kml"), dict[str, list[Element]]()
    for path, folder in _containers(root, ()):
        if name.strip().casefold() in (one.casefold() for one in path):
            features = [one for one in folder if _tag(one) in ("Placemark", "GroundOverlay")]
            found.setdefault("/".join(path[1:] or path), []).extend(features)

    def alone(features: list[Element]) -> bytes:
        copy = Element(root.tag, root.attrib)
        SubElement(copy, f"{prefix}Document").extend([*schemas, *features])
        return bytes(tostring(copy, encoding="utf-8", xml_declaration=True))

    return {path: alone(features) for path, features in found.items() if features}


def plain_fields(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame without GDAL's fields on styling, and with those that ArcGIS and others put in an HTML table."""
    unused = [one for one in _OFTEN_EMPTY if one in frame and frame[one].isna().all()]
    frame = frame.drop(columns=[*unused, *_STYLING], errors="ignore")
    descriptions: Iterable[object] = next((frame[name] for name in frame.columns if name.lower() == "description"), [])
    rows = [
        {_text(name).rstrip(":"): _text(value) or None for name, value in _FIELD.findall(text)}
        if isinstance(text, str)
        else {}
        for text in descriptions
    ]
    taken = {"", *map(key, frame.columns)}
    names = [name for name in dict.fromkeys(name for row in rows for name in row) if key(name) not in taken]
    return frame.assign(**{name: [row.get(name) for row in rows] for name in names})


def _containers(parent: Element, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Element]]:
    for one in parent:
        if _tag(one) in ("Document", "Folder"):
            yield (own := (*path, _child(one, "name"))), one
            yield from _containers(one, own)


def _tag(element: Element) -> str:
    return element.tag.rpartition(":")[2]


def _child(element: Element, tag: str) -> str:
    return next((one.text or "" for one in element if _tag(one) == tag), "").strip()


def _text(markup: str) -> str:
    return html.unescape(re.sub(r"<[^>]*>", "", markup)).strip()
