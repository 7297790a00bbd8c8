"""The plugin and its Processing provider, which only register."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import processing
from processing.core.ProcessingConfig import ProcessingConfig, Setting
from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.gui import QgsGui
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QAction, QPushButton

from . import compat, environment
from .algorithms import ALGORITHMS
from .reprice import TITLE, Repricer
from .widgets.factory import Factory

ICON = str(Path(__file__).with_name("icon.svg"))


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "geosteiner"

    def name(self) -> str:
        return "geosteiner"

    def svgIconPath(self) -> str:
        return ICON

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def load(self) -> bool:
        ProcessingConfig.settingIcons[self.name()] = self.icon()
        label = "Python interpreter (empty for the private environment)"
        ProcessingConfig.addSetting(Setting(self.name(), environment.SETTING, label, "", valuetype=Setting.STRING))
        ProcessingConfig.readSettings()
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        ProcessingConfig.removeSetting(environment.SETTING)

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())


class Plugin:
    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: Provider | None = None
        self.repricer: Repricer | None = None
        self.factory: Factory | None = None
        self.notice: Any = None

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()
        if compat.HAS_WIDGET_FACTORY:
            self.factory = Factory()
            QgsGui.processingGuiRegistry().addParameterWidgetFactory(self.factory)
        action = QAction(QIcon(ICON), TITLE, self.iface.mainWindow())
        action.setObjectName("geosteinerReprice")
        self.repricer = Repricer(action)
        self.iface.registerMainWindowAction(action, "")  # so that it can be given a shortcut
        self.iface.addToolBarIcon(action)
        self.iface.addPluginToMenu("geosteiner", action)
        missing = environment.what_is_missing()
        if missing:
            bar = self.iface.messageBar()
            notice = bar.createMessage(missing)
            button = QPushButton("Set up or repair…", notice)
            button.clicked.connect(lambda: processing.execAlgorithmDialog("geosteiner:setup"))
            button.clicked.connect(lambda: environment.what_is_missing() or bar.popWidget(notice))
            notice.layout().addWidget(button)
            bar.pushWidget(notice)
            self.notice = notice  # else Python may collect its button's slots

    def unload(self) -> None:
        if self.factory is not None:
            QgsGui.processingGuiRegistry().removeParameterWidgetFactory(self.factory)
            self.factory = None
        if self.repricer is not None:
            action, self.repricer = self.repricer.action, None
            self.iface.removePluginMenu("geosteiner", action)
            self.iface.removeToolBarIcon(action)
            self.iface.unregisterMainWindowAction(action)
            action.setParent(None)
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
            self.provider = None
