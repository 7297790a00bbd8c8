"""A network as a drawing for CAD, in its own CRS and in metres."""

import math
import re
from itertools import accumulate
from pathlib import Path
from typing import Any

import ezdxf.filemanagement
import ezdxf.lldxf.encoding
import numpy as np
import pandas as pd
import shapely

from ...formats.names import mark_places, node_kinds, node_names
from ...model import symbols
from ...model.network import Network
from .headings import mark_numbers
from .levels import labelled_sizes, size_labels
from .stations import nodes_with_duties

VERSION = "R2004"  # the first with true colours. Later ones are in UTF-8, which GDAL misreads.
APPLICATION = "GEOSTEINER"
METRES = 6
XDATA_BYTES, NAME_BYTES = 255, 240  # a layer's name leaves room for a number
BOTTOM_LEFT, BOTTOM_CENTRE = 7, 8
LINEWEIGHTS = (25, 30, 35, 40, 50, 60, 70, 80, 100)  # hundredths of a millimetre
TRENCH_LINEWEIGHT = 158
MARKS = {"crossings": symbols.CROSSING, "problems": symbols.PROBLEM, "bends": symbols.BEND}


class DxfWriter:
    def __init__(self, height_m: float) -> None:
        self.document = ezdxf.filemanagement.new(VERSION, units=METRES)
        self.document.appids.add(APPLICATION)
        self.document.styles.add("Labels", font="arial.ttf")
        self.document.header["$PDMODE"], self.document.header["$PDSIZE"] = 32, height_m * 0.8  # points as circles
        self.space, self.height_m = self.document.modelspace(), height_m
        self._layers: dict[str, str] = {}

    def layer(self, wanted: str, colour: str | None = None, lineweight: int = LINEWEIGHTS[0]) -> str:
        """The name of a layer, which is made if need be. Names that CAD would refuse or confuse are changed."""
        if wanted not in self._layers:
            name = stem = _fitted(re.sub(r'[<>/\\":;?*|=,`^\x00-\x1f]', "_", wanted), NAME_BYTES).strip()
            for number in range(2, len(self._layers) + 3):
                name = f"{stem} ({number})" if name in self.document.layers else name
            added = self.document.layers.add(name, lineweight=lineweight)
            if colour is not None:
                added.rgb = tuple(bytes.fromhex(colour[1:]))  # type: ignore[assignment]
            self._layers[wanted] = name
        return self._layers[wanted]

    def label(
        self, text: str, x: float, y: float, layer: str, degrees: float | None = None, room_m: float = math.inf
    ) -> None:
        """Text beside a point, or above a line that runs at some `degrees`. It shrinks to fit a short line."""
        height_m = min(self.height_m, max(room_m / len(text or " "), self.height_m / 20))
        text = re.sub(r"[\x00-\x1f]|(?<=%)(?=%)", " ", _fitted(text[:200]))  # two percent signs would start a code
        text = re.sub(r"[\\{}]", r"\\\g<0>", text).replace("^", "^ ")
        entity = self.space.add_mtext(text, {"layer": self.layer(layer), "style": "Labels", "char_height": height_m})
        if degrees is None:
            entity.set_location((x + self.height_m / 2, y + self.height_m / 4), 0, BOTTOM_LEFT)
        else:
            entity.set_location((x, y), degrees, BOTTOM_CENTRE)


def write_dxf(network: Network, file: Path) -> None:
    """Lines on a layer for each size, points on one for each kind, and their labels on layers of their own."""
    lines, nodes = network.lines, network.nodes
    west, south, east, north = shapely.total_bounds([*nodes.geometry, *lines.geometry])
    extent = max(east - west, north - south, 10.0)
    drawing = DxfWriter(float(f"{min(extent / 200, np.median(lines['length_m']) / 12 if len(lines) else extent):.1g}"))
    _trenches(drawing, network)
    _lines(drawing, network)
    for shape in network.tables.get("unpriced", lines[:0]).geometry:
        layer = drawing.layer("Not priced", symbols.PROBLEM.fill)
        drawing.space.add_lwpolyline(shapely.get_coordinates(shape).tolist(), dxfattribs={"layer": layer})
    sizes = dict(network.tables["stations"][["node_id", "size"]].to_numpy()) if "stations" in network.tables else {}
    for name, row, (x, y) in zip(
        node_names(network),
        _rows(nodes_with_duties(network).assign(kind=node_kinds(network))),
        shapely.get_coordinates(nodes.geometry),
        strict=True,
    ):
        marker = symbols.ALL_MARKERS.get(row["kind"], symbols.MARKERS["junction"])
        colour = None if row["kind"] == "terminal" else marker.fill
        _attach(drawing.space.add_point((x, y), {"layer": drawing.layer(marker.layer, colour)}), row)
        if row["kind"] in ("sink", "terminal", "unconnected"):
            drawing.label(name, x, y, "Labels of sinks" if row["kind"] == "sink" else "Labels of sites")
        elif row["kind"] in symbols.STATIONS:  # below the name of a site in the same place
            text = f"{name}, {size}" if (size := sizes.get(row["node_id"])) else name
            drawing.label(text, x, y - 1.5 * drawing.height_m, "Labels of stations")
    for table, marker in MARKS.items():
        if (marks := network.tables.get(table)) is not None and len(marks):
            numbers = [""] * len(marks) if table == "bends" else mark_numbers(table, marks)
            for number, row, (x, y) in zip(numbers, _rows(marks), mark_places(marks), strict=True):
                _attach(drawing.space.add_point((x, y), {"layer": drawing.layer(marker.layer, marker.fill)}), row)
                text = f"{number} {row.get('name', '')}".strip() or f"{row['angle']:.0f}°"
                drawing.label(text, x, y, f"Labels of {table}")
    crs = network.summary["crs"]
    note = f"Metres in {nodes.crs.name}" + (f" ({crs})" if len(crs) < 30 else f": {_projection(network)}")
    drawing.label(note, west, south - 6 * drawing.height_m, "Notes")
    drawing.document.set_modelspace_vport(extent * 1.15, ((west + east) / 2, (south + north) / 2))
    drawing.document.saveas(file)


def _trenches(drawing: DxfWriter, network: Network) -> None:
    trenches = network.tables.get("trenches")
    for label, colour, counts in [] if trenches is None else symbols.trench_bands(trenches["circuits"]):
        layer, own = drawing.layer(label, colour, TRENCH_LINEWEIGHT), network.tables["trenches"]
        own = own[own["circuits"].isin(counts)]
        for row, shape in zip(_rows(own), own.geometry, strict=True):
            points = shapely.get_coordinates(shape).tolist()
            _attach(drawing.space.add_lwpolyline(points, dxfattribs={"layer": layer}), row)


def _lines(drawing: DxfWriter, network: Network) -> None:
    sizes = labelled_sizes(network)
    weights = np.linspace(0, len(LINEWEIGHTS) - 1, len(sizes)).round().astype(int)
    looks = {
        size: (c, LINEWEIGHTS[w]) for size, c, w in zip(sizes, symbols.size_colours(len(sizes)), weights, strict=True)
    }
    labels = size_labels(network).fillna("")
    for row, label, shape in zip(_rows(network.lines), labels, network.lines.geometry, strict=True):
        size, status = row.get("size", ""), row.get("status", "new")
        colour, weight = looks.get(label, (symbols.level_colour(row.get("level", 1)), LINEWEIGHTS[2]))
        kind, colour = ("Existing", symbols.NO_GO) if status == "existing" else ("Lines", colour)
        kind, colour = ("Normally open", symbols.OPEN) if row.get("normally_open") else (kind, colour)
        called = label or (f"level {row['level']}" if "level" in row else "")
        layer = drawing.layer(f"{kind} {called}".strip().replace(", level ", " level "), colour, weight)
        _attach(drawing.space.add_lwpolyline(shapely.get_coordinates(shape).tolist(), dxfattribs={"layer": layer}), row)
        words = [f"L{row['line_id']}", size, f"{row['length_m']:.0f} m", status * (status != "new")]
        words += ["normally open"] * bool(row.get("normally_open"))
        words += [f"phase {row['phase']}"] if "phase" in row and status != "existing" else []
        before, middle, after = (shape.interpolate(share, normalized=True) for share in (0.4, 0.5, 0.6))
        degrees = (math.degrees(math.atan2(after.y - before.y, after.x - before.x)) + 90) % 180 - 90
        drawing.label(" ".join(filter(None, words)), middle.x, middle.y, "Labels of lines", degrees, shape.length)


def _rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    rows = pd.DataFrame(table).drop(columns="geometry").to_dict("records")
    return [
        {str(name): one for name, one in row.items() if pd.api.types.is_scalar(one) and pd.notna(one)} for row in rows
    ]


def _attach(entity: Any, row: dict[str, Any]) -> None:
    """A feature's columns as extended data, within the 255 bytes of a text and the 16 kB of an entity."""
    texts = [re.sub(r"[\x00-\x1f]", " ", f"{name}={value}") for name, value in row.items()]
    entity.set_xdata(APPLICATION, [(1000, _fitted(text, XDATA_BYTES)) for text in texts[:60]])


def _fitted(text: str, most_bytes: float = math.inf) -> str:
    """As much of a text as fits once it is encoded. The format has no escape for a character above U+FFFF."""
    text = re.sub(r"[^\x00-\x7f\xa0-\ud7ff\ue000-\uffff]", "\ufffd", text)
    ends = accumulate(len(ezdxf.lldxf.encoding.encode(character, "cp1252")) for character in text)
    return text if text.isascii() and len(text) <= most_bytes else text[: sum(end <= most_bytes for end in ends)]


def _projection(network: Network) -> str:
    """The parameters of a CRS that has no code."""
    operation = network.nodes.crs.coordinate_operation
    if operation is None:
        return "a site grid"
    return ", ".join([operation.method_name, *(f"{one.name} {one.value:.10g}" for one in operation.params)])
