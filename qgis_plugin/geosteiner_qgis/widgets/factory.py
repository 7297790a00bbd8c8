"""Our editors through the registry of widget factories.

What a factory makes in Python passes through C++ and comes back as a second Python object. The first is then cut off:
QGIS still calls its methods, but no longer keeps it alive, and it can call none of QGIS's own. So a wrapper uses only
what it was given, its editor sits in a plain widget, and both of those are kept here until QGIS destroys them.
"""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.core import Qgis
from qgis.gui import QgsAbstractProcessingParameterWidgetWrapper, QgsProcessingParameterWidgetFactoryInterface
from qgis.PyQt.QtWidgets import QHBoxLayout, QWidget

from ..parameters import WIDGET_TYPE
from .binding import Binding

_alive: dict[int, Any] = {}


def _keep(made: Any) -> Any:
    _alive[id(made)] = made
    made.destroyed.connect(partial(_alive.pop, id(made)))
    return made


class Factory(QgsProcessingParameterWidgetFactoryInterface):
    def parameterType(self) -> str:
        return WIDGET_TYPE

    def createWidgetWrapper(self, parameter: Any, kind: Any) -> _Wrapper:
        return _Wrapper(parameter, kind)


class _Wrapper(QgsAbstractProcessingParameterWidgetWrapper):
    def __init__(self, parameter: Any, kind: Any) -> None:
        super().__init__(parameter, kind)
        self.binding = Binding(parameter, kind == Qgis.ProcessingMode.Modeler)
        _keep(self)

    def createWidget(self) -> Any:
        holder = _keep(QWidget())
        row = QHBoxLayout(holder)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self.binding.editor)
        holder.setToolTip(self.binding.parameter.toolTip())
        return holder

    def postInitialize(self, wrappers: list[Any]) -> None:
        self.binding.meet(wrappers)

    def setWidgetValue(self, value: Any, context: Any) -> None:
        self.binding.set(value)

    def widgetValue(self) -> Any:
        return self.binding.value()
