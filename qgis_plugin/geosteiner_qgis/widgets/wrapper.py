"""Our editors through the wrapper API, for the versions of QGIS in which the factory is not used."""

from __future__ import annotations

from typing import Any

from processing.gui.wrappers import DIALOG_MODELER, WidgetWrapper, dialogTypes
from qgis.gui import QgsGui

from .binding import Binding, spec_of
from .editors import Editor


class Chooser:
    """Processing calls a class to make a parameter's widget."""

    def __new__(cls, parameter: Any, dialog: Any, row: int, column: int, spec: str) -> Any:
        is_plain = spec_of(parameter)["shape"] == "cell" or parameter.type() == "matrix"
        if is_plain and dialogTypes.get(type(dialog).__name__) == DIALOG_MODELER:
            # Only QGIS's own widget can take a model's input or an earlier step's output.
            registry = QgsGui.processingGuiRegistry()
            own = registry.createModelerParameterWidget(dialog.model, dialog.childId, parameter, dialog.context)
            own.setDialog(dialog)
            return own
        return Wrapper(parameter, dialog, row, column)


class Wrapper(WidgetWrapper):
    def createWidget(self) -> Editor:
        self.binding = Binding(self.parameterDefinition(), self.dialogType == DIALOG_MODELER)
        return self.binding.editor

    def createLabel(self) -> Any:
        label = super().createLabel()
        if label is not None:
            label.setToolTip(self.parameterDefinition().toolTip())
        return label

    def postInitialize(self, wrappers: list[Any]) -> None:
        self.binding.meet(wrappers)

    def setValue(self, value: Any) -> None:
        self.binding.set(value)

    def value(self) -> Any:
        return self.binding.value()
