"""Runs inside QGIS, and tells what a layer holds and how it is shown."""

from qgis.core import QgsApplication, QgsExpression, QgsFeatureRequest, QgsProject, QgsRenderContext, QgsVectorLayer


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
