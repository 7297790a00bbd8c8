"""The toolbar's button, which prices the chosen lines again with no dialog."""

from __future__ import annotations

import json
from typing import Any

from processing.gui.Postprocessing import handleAlgorithmResults
from processing.tools.dataobjects import createContext
from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
)

from . import arrival, notes, verdict
from .verdict import BAD, BUSY, Verdict

TITLE = "Price the lines again"
STATION_KINDS = {"booster", "regulator", "station"}
TEMPORARY = "TEMPORARY_OUTPUT"


class _Feedback(QgsProcessingFeedback):
    def __init__(self) -> None:
        super().__init__()
        self.errors: list[str] = []

    def reportError(self, error: str, fatalError: bool = False) -> None:
        self.errors.append(error)
        super().reportError(error, fatalError)


class Repricer:
    def __init__(self, action: Any) -> None:
        self.action = action
        self.running: tuple[Any, Any, _Feedback, Any] | None = None  # QGIS keeps none of these alive
        action.triggered.connect(lambda: self.start())

    def start(self) -> None:
        lines = notes.chosen_lines()
        if lines is None or (note := notes.of(lines)) is None:
            advice = "In the Layers panel, click the lines of a design. For other lines, run “Evaluate drawn lines”."
            Verdict("Not priced", advice, verdict.DOUBTFUL).show()
            return
        project, feedback = QgsProject.instance(), _Feedback()
        parameters = {**json.loads(note.settings), "DRAWING": lines.id(), "OUTPUT": TEMPORARY}
        parameters |= {
            name: QgsProcessingOutputLayerDefinition(TEMPORARY, project) for name in ("LINES", "NODES", "PROBLEMS")
        }
        if (stations := _edited_stations(project, note)) is not None:
            parameters |= {"STATIONS": stations.id(), "STATIONS_ANEW": False}
        algorithm = QgsApplication.processingRegistry().createAlgorithmById("geosteiner:evaluate")
        context = createContext(feedback)
        task = QgsProcessingAlgRunnerTask(algorithm, parameters, context, feedback)
        task.executed.connect(lambda is_done, _: self._end(is_done))
        self.running = algorithm, context, feedback, task
        self.action.setEnabled(False)
        Verdict("Pricing", f"“{lines.name()}” is being priced and checked.", BUSY).show()
        QgsApplication.taskManager().addTask(task)

    def _end(self, is_done: bool) -> None:
        if self.running is None:
            return
        algorithm, context, feedback, _ = self.running
        self.action.setEnabled(True)
        if not (is_done and handleAlgorithmResults(algorithm, context, feedback)):
            why = "It was cancelled." if feedback.isCanceled() else " ".join(feedback.errors)
            Verdict("Not priced", f"{why} The map still shows the last result.", BAD).show()


def _edited_stations(project: Any, of_lines: notes.Note) -> Any:
    """The nodes that the user last edited, if they hold stations."""
    own = [(layer, note.role) for layer, note in notes.noted(project) if note.result == of_lines.result]
    edited = [layer for layer, role in own if role == "NODES" and arrival.is_edited(layer)]
    edited += [layer for layer, role in own if role == arrival.EDITED_NODES]
    kinds = edited[0].uniqueValues(edited[0].fields().indexOf("kind")) if edited else ()
    return edited[0] if STATION_KINDS & set(map(str, kinds)) else None
