"""A result in one message: its cost, the difference, and what is wrong with it."""

from __future__ import annotations

import html
from collections.abc import Mapping
from functools import partial
from itertools import cycle
from typing import Any, NamedTuple

from qgis.core import Qgis, QgsProject
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QPushButton
from qgis.utils import iface

from .run import Run

NAME = "geosteiner verdict"
GOOD, DOUBTFUL, BAD = Qgis.MessageLevel.Success, Qgis.MessageLevel.Warning, Qgis.MessageLevel.Critical
BUSY = Qgis.MessageLevel.Info
_shown: list[Any] = []  # else Python collects the message's half and its button's slot, and a click crashes QGIS


class Verdict(NamedTuple):
    title: str
    text: str
    level: Any = GOOD

    def show(self, problems: Any = None) -> None:
        """In the message bar, in place of the last one. With the layer of `problems`, a button goes to each."""
        if iface is not None:  # after QGIS's own "Task complete", which would cover it
            QTimer.singleShot(0, partial(self._push, "" if problems is None else problems.id()))

    def _push(self, key: str) -> None:
        _dismiss()
        problems = QgsProject.instance().mapLayer(key)
        item = iface.messageBar().createMessage(self.title, html.escape(self.text, quote=False))
        item.setObjectName(NAME)
        _shown[:] = [item]
        if problems is not None and problems.featureCount():
            button, turns = QPushButton("Next problem", item), cycle(problems.allFeatureIds())
            button.clicked.connect(lambda: _go_to(item, key, next(turns)))
            item.layout().addWidget(button)
            _shown.append(button)
        iface.messageBar().pushWidget(item, self.level, 0)


def _dismiss() -> None:
    for item in iface.messageBar().items():
        if item.objectName() == NAME:
            iface.messageBar().popWidget(item)


def _go_to(item: Any, key: str, feature: int) -> None:
    if (problems := QgsProject.instance().mapLayer(key)) is not None:
        problems.selectByIds([feature])
        iface.mapCanvas().panToSelected(problems)
        item.setText(html.escape(f"P{feature}: {problems.getFeature(feature)['message']}", quote=False))


def of(run: Run, summary: Mapping[str, Any]) -> Verdict:
    cost = money(summary["total_cost"], summary)
    if problems := summary.get("problems"):
        first = run.wording()(problems[0]["message"], run.mentions.get(problems[0]["message"], ()))
        count = f"{len(problems):,} problem{'s' * (len(problems) > 1)}"
        told = f"{count}. P1: {first} The cost of {cost} is not that of a valid design."
        return Verdict("Not a valid design", " ".join([told, *run.cautions]), BAD)
    told = f"It costs {cost}{_difference(summary)}."
    title = "Valid design" if "valid" in summary else "Adapted" if "changes" in summary else "Designed"
    left_out = ["Some sites are left out."] if summary["counts"]["unconnected"] else []
    doubts = [*left_out, *run.cautions]
    return Verdict(title, " ".join([told, *doubts]), DOUBTFUL if doubts else GOOD)


def _difference(summary: Mapping[str, Any]) -> str:
    if "changes" not in summary:
        return ""
    change, old = summary["changes"]["cost_change"], summary["changes"]["old_cost"]
    if abs(change) <= 1e-7 * abs(old):
        return ", the same as the saved network"
    share = f" ({abs(change / old):.2%})" if old else ""
    return f", which is {money(abs(change), summary)}{share} {'more' if change > 0 else 'less'} than the saved network"


def money(amount: float, summary: Mapping[str, Any]) -> str:
    model = summary.get("cost_model") or {}
    unit = "relative units" if model.get("relative") else model.get("currency") or ""
    return f"{amount:{',.0f' if abs(amount) >= 1000 else '.4g'}} {unit}".strip()
