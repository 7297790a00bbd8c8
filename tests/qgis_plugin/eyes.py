"""Runs inside QGIS, and tells what a layer holds and how it is shown."""

from qgis.core import (
    Qgis,
    QgsApplication,
    QgsExpression,
    QgsFeatureRequest,
    QgsProject,
    QgsRenderContext,
    QgsVectorLayer,
)
from qgis.utils import iface


def contents(layer):
    """A layer's rows, each with the symbol that it is drawn with."""
    found = {"id": layer.id(), "crs": layer.crs().authid(), "rows": [], "groups": []}
    if isinstance(layer, QgsVectorLayer):
        for feature in layer.getFeatures():
            row = dict(zip(layer.fields().names(), feature.attributes(), strict=True))
            found["rows"].append({**row, "symbol": symbol(layer, feature)})
        found |= look(layer)
    else:
        found["legend"] = [label for label, _ in layer.legendSymbologyItems()]
    return found


def look(layer):
    """Where a layer is in the tree, and what its legend, its labels and its attribute table show."""
    node, groups = QgsProject.instance().layerTreeRoot().findLayer(layer.id()), []
    found = {"visible": node.isVisible(), "groups": groups, "styles": layer.styleManager().styles()}
    while (node := node.parent()).parent() is not None:
        groups.insert(0, node.name())
    found["legend"] = [item.label() for item in layer.renderer().legendSymbolItems()] if layer.renderer() else []
    label = QgsExpression(layer.labeling().settings().fieldName if layer.labelsEnabled() else "NULL")
    scopes = layer.createExpressionContext()
    found["labels"] = [label.evaluate(scopes) or None for one in layer.getFeatures() if not scopes.setFeature(one)]
    found["shown"] = {}
    for feature in layer.getFeatures(QgsFeatureRequest().setLimit(1)):
        for at, value in enumerate(feature.attributes()):
            setup = layer.editorWidgetSetup(at)
            formatter = QgsApplication.fieldFormatterRegistry().fieldFormatter(setup.type())
            found["shown"][layer.attributeDisplayName(at)] = formatter.representValue(
                layer, at, setup.config(), None, value
            )
    return found


def message():
    """The plugin's one message in the bar."""
    items = [item for item in iface.messageBar().items() if item.objectName() == "geosteiner verdict"]
    assert len(items) <= 1
    for item in items:
        assert item is iface.messageBar().currentItem(), "another message covers it"
        levels = {getattr(Qgis.MessageLevel, name): name for name in ("Info", "Success", "Warning", "Critical")}
        return {"title": item.title(), "text": item.text(), "level": levels[item.level()]}


def strokes(layer, feature):
    """The legend's entries that draw a line, and the width and the offset of each stroke of the first."""
    scopes = layer.createExpressionContext()
    scopes.setFeature(feature)
    rules = layer.renderer().rootRule().children()
    rules = [one for one in rules if not one.isElse() and QgsExpression(one.filterExpression()).evaluate(scopes)]
    found = {"rules": [one.label() for one in rules], "offsets": []}
    for stroke in rules[0].symbol().symbolLayers():
        own = stroke.dataDefinedProperties()
        if own.valueAsBool(stroke.PropertyLayerEnabled, scopes, True)[0]:
            found["offsets"].append(own.valueAsDouble(stroke.PropertyOffset, scopes, 0)[0])
            found["width"] = own.valueAsDouble(stroke.PropertyStrokeWidth, scopes, stroke.width())[0]
    return found


def symbol(layer, feature):
    if layer.renderer() is None:
        return None
    context, renderer = QgsRenderContext(), layer.renderer().clone()
    context.expressionContext().setFields(layer.fields())
    context.expressionContext().setFeature(feature)
    renderer.startRender(context, layer.fields())
    drawn = renderer.symbolsForFeature(feature, context)
    found = None
    if drawn:
        top = drawn[0].symbolLayers()[-1]
        found = {"colour": top.color().name()}
        if hasattr(top, "width"):
            rules = top.dataDefinedProperties()
            found["width"], _ = rules.valueAsDouble(top.PropertyStrokeWidth, context.expressionContext(), top.width())
    renderer.stopRender(context)
    return found
