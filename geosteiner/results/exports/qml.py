"""The parts of a QGIS style, as the XML of a QML file. QGIS 3.22 reads it, and so do later versions."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

from ...model import symbols

MM_PER_PX = 25.4 / 96
GAP_MM = 0.35  # between lines side by side
ELSE = "ELSE"  # the filter of a rule for what no other rule draws


class StyleRule(NamedTuple):
    """An entry of the legend. A feature is drawn by each rule whose filter it passes."""

    label: str
    filter: str
    symbol: Element
    height: int = 0  # higher is drawn later


class Field(NamedTuple):
    name: str
    alias: str
    decimals: int | None  # as shown; None for what is not a real number


def document(rules: Sequence[StyleRule] = (), fields: Sequence[Field] = (), labelled_by: str = "") -> str:
    """A whole style. `labelled_by` is an expression."""
    root = Element("qgis", version="3.22.0", labelsEnabled=str(int(bool(labelled_by))))
    root.set("styleCategories", "Symbology|Labeling|Fields|Forms" if rules else "Fields|Forms")
    if rules:
        root.append(_renderer(rules))
    if labelled_by:
        root.append(_labels(labelled_by))
    aliases, forms = SubElement(root, "aliases"), SubElement(root, "fieldConfiguration")
    for name, alias, decimals in fields:
        SubElement(aliases, "alias", field=name, name=alias)
        if decimals is not None:
            widget = SubElement(SubElement(forms, "field", name=name), "editWidget", type="Range")
            limits = {"Min": -1e18, "Max": 1e18, "Step": 1.0}
            _options(SubElement(widget, "config"), {"AllowNull": True, "Precision": decimals, **limits})
    return "<!DOCTYPE qgis>\n" + tostring(root, encoding="unicode")


def column(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def among(name: str, values: Sequence[object]) -> str:
    """The filter for features whose field has one of these values.

    >>> print(among("size", ["4' main", 2]))
    "size" IN ('4\'\' main', 2)
    """
    texts = [
        "'" + one.replace("\\", "\\\\").replace("'", "''") + "'" if isinstance(one, str) else one for one in values
    ]
    return f"{column(name)} IN ({', '.join(map(str, texts))})"


def line(colour: str, width_mm: float, *, style: str = "solid", width_rule: str | None = None) -> Element:
    look = {"line_color": _colour(colour), "line_width": round(width_mm, 2), "line_style": style}
    symbol = _symbol("line", "SimpleLine", {**look, "line_width_unit": "MM", "capstyle": "round", "joinstyle": "round"})
    if width_rule is not None:
        _follow(symbol[0], {"outlineWidth": width_rule})
    return symbol


def band(colour: str, width_mm: float) -> Element:
    """A highlight, through which a line shows."""
    symbol = line(colour, width_mm)
    symbol.set("alpha", "0.4")
    return symbol


def side_by_side(symbol: Element, count: str, most: int) -> Element:
    """A symbol from `line`, drawn as many times as the expression `count` says, up to `most`."""
    rule = symbol.find(".//Option[@name='outlineWidth']/Option[@name='expression']")
    width = next(one.attrib["value"] for one in (rule, symbol.find(".//Option[@name='line_width']")) if one is not None)
    several, runs = Element(symbol.tag, symbol.attrib), f"clamp(1, coalesce({count}, 1), {most})"
    for at in range(most):
        several.append(layer := deepcopy(symbol[0]))
        for old in layer.findall("data_defined_properties"):
            layer.remove(old)
        offset = f"({at} - ({runs} - 1) / 2) * ({width} + {GAP_MM})"
        _follow(layer, {"outlineWidth": width, "offset": offset, "enabled": f"{runs} > {at}"})
    return several


def arrow(colour: str, is_backward: bool) -> Element:
    """An arrowhead in the middle of a line."""
    look = {"name": "filled_arrowhead", "angle": 180 * is_backward, "size": 5, "size_unit": "MM"}
    colours = {"color": _colour(colour), "outline_color": _colour("#ffffff"), "outline_width": 0.2}
    symbol = _symbol("line", "MarkerLine", {"placement": "centralpoint", "rotate": "1"})
    symbol[0].append(_symbol("marker", "SimpleMarker", {**look, **colours}))
    return symbol


def marker(drawn: symbols.Marker, scale: float = 1.0) -> Element:
    sizes = {"size": round(2 * drawn.radius_px * scale * MM_PER_PX, 2), "outline_width": round(0.35 * scale, 2)}
    colours = {"color": _colour(drawn.fill), "outline_color": _colour(drawn.edge)}
    units = {"size_unit": "MM", "outline_width_unit": "MM"}
    shape = "circle" if drawn.shape == "circle" else "square"
    return _symbol(
        "marker", "SimpleMarker", {"name": shape, "angle": 45 * (drawn.shape == "diamond"), **colours, **sizes, **units}
    )


def at_start(mark: Element) -> Element:
    """A marker at the first point of a line."""
    symbol = _symbol("line", "MarkerLine", {"placement": "firstvertex", "rotate": "0"})
    symbol[0].append(mark)
    return symbol


def _follow(layer: Element, expressions: Mapping[str, str]) -> None:
    rules = {name: {"active": True, "expression": one, "type": 3} for name, one in expressions.items()}
    _options(SubElement(layer, "data_defined_properties"), {"properties": rules, "type": "collection"})


def _renderer(rules: Sequence[StyleRule]) -> Element:
    renderer = Element("renderer-v2", type="RuleRenderer")
    listed, drawn = SubElement(renderer, "rules", key="all"), SubElement(renderer, "symbols")
    for number, (label, filter_, symbol, height) in enumerate(rules):
        SubElement(listed, "rule", key=f"rule{number}", label=label, filter=filter_, symbol=str(number))
        symbol.set("name", str(number))
        for layer in symbol:
            layer.set("pass", str(height))
        for inner in symbol[0].findall("symbol"):
            inner.set("name", f"@{number}@0")
        drawn.append(symbol)
    return renderer


def _labels(expression: str) -> Element:
    labels = Element("labeling", type="simple")
    settings = SubElement(labels, "settings")
    font = {
        "fontWeight": "50",
        "fontSize": "8",
        "fontSizeUnit": "Point",
        "textColor": _colour(symbols.INK),
        "textOpacity": "1",
    }
    text = SubElement(settings, "text-style", font, fieldName=expression, isExpression="1")
    halo = {"bufferSize": "0.7", "bufferSizeUnits": "MM", "bufferColor": _colour("#ffffff"), "bufferOpacity": "0.85"}
    SubElement(text, "text-buffer", halo, bufferDraw="1")
    start = {"geometryGenerator": "start_point($geometry)", "geometryGeneratorType": "PointGeometry"}
    SubElement(settings, "placement", start, geometryGeneratorEnabled="1", placement="0", dist="1.6", distUnits="MM")
    SubElement(settings, "rendering", drawLabels="1", obstacle="1")
    return labels


def _colour(colour: str) -> str:
    return ",".join(map(str, [*bytes.fromhex(colour[1:]), 255]))


def _options(parent: Element, options: Mapping[str, object], name: str | None = None) -> None:
    group = SubElement(parent, "Option", {"type": "Map"} | ({"name": name} if name else {}))
    for key, value in options.items():
        if isinstance(value, Mapping):
            _options(group, value, key)
        else:
            kind = {bool: "bool", int: "int", float: "double"}.get(type(value), "QString")
            SubElement(group, "Option", type=kind, name=key, value=str(value).lower() if kind == "bool" else str(value))


def _symbol(kind: str, drawn_by: str, options: Mapping[str, object]) -> Element:
    symbol = Element("symbol", type=kind, alpha="1", clip_to_extent="1")
    _options(SubElement(symbol, "layer", {"class": drawn_by, "enabled": "1", "locked": "0"}), options)
    return symbol
