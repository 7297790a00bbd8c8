"""A network as KML, drawn as on the map. GDAL's driver would leave every line one pixel wide."""

import re
from collections.abc import Mapping
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import geopandas as gpd
import pandas as pd
import shapely

from ...model import symbols
from .headings import mark_numbers

MARKS = {"crossings": symbols.CROSSING, "problems": symbols.PROBLEM}
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_kml(
    path: Path,
    title: str,
    lines: gpd.GeoDataFrame,
    nodes: gpd.GeoDataFrame,
    names: list[str],
    marks: Mapping[str, gpd.GeoDataFrame],
    unpriced: gpd.GeoDataFrame | None,
    trenches: gpd.GeoDataFrame | None,
) -> None:
    """Write lines, nodes and marks, which are in degrees, to a folder each. `names` has one for each node."""
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = _add(root, "Document", name=title)
    flows = lines["flow"].abs().to_numpy(float)
    widths = symbols.line_widths(flows, flows.max(initial=0)).round(1).tolist()
    is_open = lines.get("normally_open", pd.Series(False, lines.index)).eq(True).tolist()
    strokes = [
        ("open", symbols.OPEN, 2.5)
        if opened
        else (f"line-{width}" + f"-{level}" * (level > 1), symbols.level_colour(level), width)
        for width, level, opened in zip(widths, lines.get("level", [1] * len(lines)), is_open, strict=True)
    ]
    for style_id, colour, width in sorted(set(strokes)):
        _add(SubElement(document, "Style", id=style_id), "LineStyle", color=_colour(colour), width=width)
    bands = [] if trenches is None else symbols.trench_bands(trenches["circuits"])
    for _, colour, counts in bands:
        style = SubElement(document, "Style", id=f"trench-{counts[0]}")
        _add(style, "LineStyle", color=_colour(colour), width=symbols.TRENCH_PX)
    for kind, marker in (symbols.ALL_MARKERS | MARKS).items():
        style = SubElement(document, "Style", id=kind)
        _add(style, "IconStyle", color=_colour(marker.fill), scale=marker.radius_px / 8)
        _add(style, "LabelStyle", scale=0 if kind in ("junction", "unused_sink") else 0.7)
    _add(SubElement(document, "Style", id="unpriced"), "LineStyle", color=_colour(symbols.PROBLEM.fill), width=2.5)
    if trenches is not None:
        styles = {count: f"trench-{counts[0]}" for _, _, counts in bands for count in counts}
        titles = [f"{count} circuits" for count in trenches["circuits"]]
        _folder(document, "trenches", trenches, titles, [styles[count] for count in trenches["circuits"]])
    titles = [f"Line {line}" + ", normally open" * one for line, one in zip(lines["line_id"], is_open, strict=True)]
    _folder(document, "lines", lines, titles, [stroke[0] for stroke in strokes])
    _folder(
        document, "nodes", nodes, names, [kind if kind in symbols.ALL_MARKERS else "junction" for kind in nodes["kind"]]
    )
    for table, rows in marks.items():
        called = rows["name" if table == "crossings" else "kind"].fillna("")
        titles = [f"{number} {name}".strip() for number, name in zip(mark_numbers(table, rows), called, strict=True)]
        _folder(document, table, rows, titles, [table] * len(rows))
    if unpriced is not None:
        _folder(document, "unpriced", unpriced, [symbols.UNPRICED] * len(unpriced), ["unpriced"] * len(unpriced))
    indent(root, " ")
    ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)


def _folder(document: Element, title: str, features: gpd.GeoDataFrame, names: list[str], styles: list[str]) -> None:
    folder = _add(document, "Folder", name=title)
    rows = pd.DataFrame(features).drop(columns=features.geometry.name).to_dict("records")
    for name, style, row, shape in zip(names, styles, rows, features.geometry, strict=True):
        placemark = _add(folder, "Placemark", name=name, styleUrl=f"#{style}")
        data = SubElement(placemark, "ExtendedData")
        for column, value in row.items():
            if not pd.isna(value):
                _add(data, "Data", value=value).set("name", _NOT_XML.sub("", column))
        places = " ".join(f"{x:.8f},{y:.8f}" for x, y in shapely.get_coordinates(shape).tolist())
        on_the_ground = {"tessellate": 1} if shape.geom_type == "LineString" else {}
        _add(placemark, shape.geom_type, **on_the_ground, coordinates=places)


def _add(parent: Element, tag: str, /, **texts: object) -> Element:
    element = SubElement(parent, tag)
    for child, text in texts.items():
        SubElement(element, child).text = _NOT_XML.sub("", str(text))
    return element


def _colour(colour: str) -> str:
    return "ff" + bytes.fromhex(colour[1:])[::-1].hex()
