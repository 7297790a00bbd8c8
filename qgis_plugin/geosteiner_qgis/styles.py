"""Styling a result once QGIS has loaded it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar

from qgis.core import (
    QgsColorRampShader,
    QgsFillSymbol,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsRasterShader,
    QgsSingleBandGrayRenderer,
    QgsSingleBandPseudoColorRenderer,
    QgsSingleSymbolRenderer,
    QgsWkbTypes,
)
from qgis.PyQt.QtGui import QColor, QPainter
from qgis.PyQt.QtXml import QDomDocument
from qgis.utils import iface

from . import compat

Style = Callable[[Any], None]
# From the bottom of the map to its top. Any other table goes just under the nodes.
STACK = ("TERRAIN", "PROTECTED", "PLANT", "WELLS", "USAGE", "CHANGES", "LINES", "CROSSINGS", "", "NODES", "PROBLEMS")
SHARES_BAND = 2  # of the detour costs
OURS = "geosteiner"  # the name of a layer's default style


class _Styler(QgsProcessingLayerPostProcessorInterface):
    alive: ClassVar[list[_Styler]] = []  # QGIS keeps only the C++ half, which alone would style nothing

    def __init__(self, style: Style) -> None:
        super().__init__()
        self.style = style
        self.alive.append(self)

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        self.style(layer)
        layer.emitStyleChanged()
        layer.triggerRepaint()
        self.alive.remove(self)


def apply_later(context: Any, place: str, role: str, style: Style) -> None:
    """Style the layer at `place`, if it is to be loaded when the run ends."""
    if context.willLoadLayerOnCompletion(place):
        details = context.layerToLoadOnCompletionDetails(place)
        compat.stack(details, STACK.index(role if role in STACK else ""))
        details.setPostProcessor(_Styler(style))


def load_later(context: Any, place: str, title: str, role: str, style: Style) -> None:
    """Add a layer that is no parameter's to the project when the run ends."""
    details = QgsProcessingContext.LayerDetails(title, context.project(), role)
    details.forceName = True
    context.addLayerToLoadOnCompletion(place, details)
    apply_later(context, place, role, style)


def from_qml(stored: Mapping[str, str]) -> Style:
    """From the core's styles of a layer, by their names. The first is shown, and the rest go in its Styles menu."""

    def style(layer: Any) -> None:
        for name, qml in reversed(list(stored.items())):
            document = QDomDocument()
            document.setContent(qml)
            layer.importNamedStyle(document)
            if name != OURS:
                layer.styleManager().addStyleFromLayer(name.replace(f"{OURS}:", "by"))

    return style


def move(node: Any, group: Any, at: int, shown: bool = True) -> None:
    """Put a layer elsewhere in the tree. It would leave the project if its last node were removed first."""
    moved = node.clone()
    moved.setItemVisibilityChecked(shown)
    group.insertChildNode(at, moved)
    node.parent().removeChildNode(node)


class Group:
    """A group of the layer tree, which is made when its first layer arrives."""

    def __init__(self, title: str, parts: Sequence[str] = (), by_name: bool = False) -> None:
        """Of its `parts`, which are groups too, one is shown at a time. Its layers may be ordered `by_name`."""
        self.title, self.parts, self.by_name = title, parts, by_name
        self.node: Any = None

    def taking(self, style: Style, part: int | None = None, shown: bool = True) -> Style:
        def style_and_move(layer: Any) -> None:
            style(layer)
            root = layer.project().layerTreeRoot()
            self.node = self._make(root) if self.node is None else self.node
            group = self.node if part is None else self.node.children()[part]
            is_points = layer.isSpatial() and QgsWkbTypes.flatType(layer.wkbType()) == compat.POINT
            before = sum(other.name() < layer.name() for other in group.children())
            move(root.findLayer(layer.id()), group, before if self.by_name else 0 if is_points else -1, shown)
            if iface is not None:  # else the group may become current, and the next layers would be added to it
                iface.layerTreeView().setCurrentLayer(None)

        return style_and_move

    def _make(self, root: Any) -> Any:
        node = root.insertGroup(0, self.title)
        for group in [node, *map(node.addGroup, self.parts)]:
            group.setExpanded(group is node and bool(self.parts or self.by_name))
        node.setIsMutuallyExclusive(bool(self.parts), 0)
        return node


def multipliers(layer: Any) -> None:
    """Dear ground is dark, and what lies under the raster shows through."""
    renderer = layer.renderer().clone()  # the legend follows only a renderer that is set anew
    if isinstance(renderer, QgsSingleBandGrayRenderer):
        renderer.setGradient(QgsSingleBandGrayRenderer.Gradient.WhiteToBlack)
        renderer.setOpacity(0.6)
        layer.setRenderer(renderer)
        layer.setBlendMode(QPainter.CompositionMode.CompositionMode_Multiply)


def detours(key: Sequence[tuple[float, str, str]]) -> Style:
    """From the greatest share of extra cost, the label and the colour of each band. Dearer ground is clear."""

    def style(layer: Any) -> None:
        ramp, shader = QgsColorRampShader(0, key[-1][0]), QgsRasterShader()
        ramp.setColorRampType(compat.DISCRETE)
        item = QgsColorRampShader.ColorRampItem
        ramp.setColorRampItemList([item(share, QColor(colour), label) for share, label, colour in key])
        shader.setRasterShaderFunction(ramp)
        renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), SHARES_BAND, shader)
        renderer.setOpacity(0.5)
        layer.setRenderer(renderer)
        layer.setBlendMode(QPainter.CompositionMode.CompositionMode_Multiply)  # lines beneath it stay clear

    return style


def plain_line(colour: str) -> Style:
    look = {"line_color": colour, "line_width": "0.9", "capstyle": "round", "joinstyle": "round"}
    return lambda layer: layer.setRenderer(QgsSingleSymbolRenderer(QgsLineSymbol.createSimple(look)))


def hatched(layer: Any) -> None:
    look = {"style": "b_diagonal", "color": "#3c7d46", "outline_color": "#3c7d46"}
    layer.setRenderer(QgsSingleSymbolRenderer(QgsFillSymbol.createSimple(look)))


def small_dots(layer: Any) -> None:
    look = {"color": "#444444", "size": "1.2", "outline_style": "no"}
    layer.setRenderer(QgsSingleSymbolRenderer(QgsMarkerSymbol.createSimple(look)))
