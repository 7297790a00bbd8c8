"""Runs inside the QGIS desktop, and does there what the tests ask for through a folder."""

import gc
import json
import os
import sys
import threading
import time
import traceback
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from unittest.mock import patch

import processing
import pyplugin_installer
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsGeometry,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QEventLoop, QTimer
from qgis.PyQt.QtWidgets import QPushButton, QTextEdit
from qgis.utils import iface, reloadPlugin

sys.path.append(os.environ["PUPPET_FOLDER"])
eyes, hands = import_module("eyes"), import_module("hands")
MAILBOX = Path(os.environ["PUPPET_MAILBOX"])
faults = []
workers = set()


def pause(seconds):
    loop = QEventLoop()
    QTimer.singleShot(int(seconds * 1000), loop.quit)
    loop.exec()


def install(path):
    pyplugin_installer.instance().installFromZipFile(path)


def execute(code):
    """Run some Python, and give back its `answer`."""
    names = dict(globals())
    exec(code, names)
    return names.get("answer")


def notices_on_loading(variables):
    iface.messageBar().clearWidgets()
    with patch.dict(os.environ, variables):
        reloadPlugin("geosteiner_qgis")
    return [
        {"text": item.text(), "buttons": [button.text() for button in item.findChildren(QPushButton)]}
        for item in iface.messageBar().items()
    ]


def use_python(path):
    os.environ["GEOSTEINER_PYTHON"] = path


def clear():
    for layer in QgsProject.instance().mapLayers().values():
        if isinstance(layer, QgsVectorLayer) and layer.isEditable():
            layer.rollBack()
    QgsProject.instance().clear()


def open_layer(source, name, provider="ogr", rows=(), select=None, subset=None):
    """Add a layer to the project, and give its id. `rows` are added to it, each as WKT and then its values."""
    layer = QgsRasterLayer(source, name) if provider == "gdal" else QgsVectorLayer(source, name, provider)
    assert layer.isValid(), source
    for wkt, *values in rows:
        feature = QgsFeature(layer.fields())
        feature.setGeometry(QgsGeometry.fromWkt(wkt))
        feature.setAttributes(values)
        assert layer.dataProvider().addFeature(feature)
    if subset:
        assert layer.setSubsetString(subset)
    if select:
        layer.selectByExpression(select)
    return QgsProject.instance().addMapLayer(layer).id()


def describe():
    """Each algorithm's parameters and outputs."""
    from geosteiner_qgis.compat import ADVANCED, HIDDEN, OPTIONAL

    return {
        algorithm.name(): {
            "help": algorithm.shortHelpString(),
            "parameters": {
                each.name(): {
                    "type": each.type(),
                    "help": each.help(),
                    "widget": json.loads(each.metadata().get("widget_wrapper", {}).get("spec", "null")),
                    "label": each.description(),
                    "hidden": bool(each.flags() & HIDDEN),
                    "optional": bool(each.flags() & OPTIONAL),
                    "advanced": bool(each.flags() & ADVANCED),
                    "choices": each.options() if each.type() == "enum" else None,
                }
                for each in algorithm.parameterDefinitions()
            },
            "outputs": {each.name(): each.type() for each in algorithm.outputDefinitions()},
        }
        for algorithm in QgsApplication.processingRegistry().providerById("geosteiner").algorithms()
    }


def open_dialog(algorithm, parameters):
    """A value {"selected": id} stands for the selected features of that layer."""
    values = {
        name: QgsProcessingFeatureSourceDefinition(value["selected"], True) if isinstance(value, dict) else value
        for name, value in parameters.items()
    }
    dialog = processing.createAlgorithmDialog(f"geosteiner:{algorithm}", values)
    dialog.show()
    return dialog


def run(algorithm, parameters, cancel_at=None):
    """Press Run in an algorithm's dialog and, once the log holds `cancel_at`, Cancel."""
    before = set(QgsProject.instance().mapLayers())
    dialog = open_dialog(algorithm, parameters)
    log = dialog.findChild(QTextEdit, "txtLog")
    ends, cancelled = [], None
    dialog.algorithmFinished.connect(lambda ok, results: ends.append((ok, results)))
    dialog.runButton().click()
    assert ends or dialog.cancelButton().isEnabled(), [item.text() for item in dialog.messageBar().items()]
    while not ends:
        pause(0.02)
        assert "not correctly generated" not in log.toPlainText(), log.toPlainText()
        if cancel_at and not cancelled and cancel_at in log.toPlainText():
            cancelled = time.monotonic()
            dialog.cancelButton().click()
    stopped_s = cancelled and time.monotonic() - cancelled
    pause(0.05)
    added = [layer for key, layer in QgsProject.instance().mapLayers().items() if key not in before]
    outcome = {
        "ok": ends[0][0],
        "results": ends[0][1],
        "log": log.toPlainText(),
        "stopped_s": stopped_s,
        "layers": {"/".join([*one["groups"], layer.name()]): one for layer in added for one in [eyes.contents(layer)]},
        "viewer": [result.filename for result in processing.core.ProcessingResults.resultsList.getResults()],
    }
    dialog.close()
    return outcome


def project():
    """The layer tree from its top, and the plugin's message."""
    layers = [node.layer() for node in QgsProject.instance().layerTreeRoot().findLayers()]
    found = [("/".join([*one["groups"], layer.name()]), one) for layer in layers for one in [eyes.contents(layer)]]
    return {
        "tree": [name for name, _ in found],
        "layers": dict(found),
        "count": QgsProject.instance().count(),
        "current": iface.activeLayer() and iface.activeLayer().name(),
        "said": eyes.message(),
    }


def press_reprice():
    (action,) = (one for one in iface.pluginToolBar().actions() if one.text() == "Price the lines again")
    action.trigger()
    while not action.isEnabled():
        pause(0.02)
    pause(0.05)
    return project()


def next_problem():
    gc.collect()
    iface.messageBar().currentItem().findChild(QPushButton).click()
    return eyes.message()


def edit_line(key, at, bend_m=None, size=None, delete=False):
    """One step that can be undone, left unsaved. A bend is in the middle of the line's longest straight."""
    layer = QgsProject.instance().mapLayer(key)
    feature = sorted(layer.getFeatures(), key=lambda one: one.id())[at]
    layer.startEditing()
    layer.beginEditCommand("by hand")
    if bend_m:
        points = feature.geometry().asPolyline()
        end = max(range(1, len(points)), key=lambda end: points[end].distance(points[end - 1]))
        step = points[end] - points[end - 1]
        bend = points[end - 1] + step / 2 + step.perpVector().normalized() * bend_m
        assert layer.insertVertex(bend.x(), bend.y(), feature.id(), end)
    if size:
        assert layer.changeAttributeValue(feature.id(), layer.fields().indexOf("size"), size)
    if delete:
        assert layer.deleteFeature(feature.id())
    layer.endEditCommand()


def drawn_as(key, style, field):
    """How each line is drawn in one of its layer's styles, by the value of a field."""
    layer = QgsProject.instance().mapLayer(key)
    assert layer.styleManager().setCurrentStyle(style)
    return {str(feature[field]): eyes.strokes(layer, feature) for feature in layer.getFeatures()}


def run_as_a_task(algorithm, parameters, in_a_model=False):
    """Run in the background as a script does, with no dialog to open the inputs first, and give the results."""
    runnable = QgsApplication.processingRegistry().createAlgorithmById(f"geosteiner:{algorithm}")
    if in_a_model:
        runnable = QgsProcessingModelAlgorithm()
        runnable.addChildAlgorithm(step(f"geosteiner:{algorithm}", parameters))
    context, feedback, ends = QgsProcessingContext(), QgsProcessingFeedback(), []
    context.setProject(QgsProject.instance())
    task = QgsProcessingAlgRunnerTask(runnable, {} if in_a_model else parameters, context, feedback)
    task.executed.connect(lambda ok, results: ends.append((ok, results)))
    QgsApplication.taskManager().addTask(task)
    while not ends:
        pause(0.02)
    assert ends[0][0], feedback.textLog()
    return ends[0][1]


def run_batch(algorithm, parameters):
    """Fill in one row of the batch dialog, press Run, and give the log."""
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    runnable = QgsApplication.processingRegistry().createAlgorithmById(f"geosteiner:{algorithm}")
    dialog = BatchAlgorithmDialog(runnable, iface.mainWindow())
    panel, context = dialog.mainWidget(), processing.tools.dataobjects.createContext()
    for name, value in parameters.items():
        column = panel.parameter_to_column[name]
        if runnable.parameterDefinition(name).isDestination():
            panel.tblParameters.cellWidget(1, column).setValue(value)
        else:
            panel.wrappers[0][column].setParameterValue(value, context)
    dialog.show()
    dialog.runButton().click()
    log = dialog.findChild(QTextEdit, "txtLog")
    while "Batch execution completed" not in log.toPlainText():
        assert log.toPlainText(), [item.text() for item in dialog.messageBar().items()]
        pause(0.02)
    text = log.toPlainText()
    dialog.close()
    return text


def noting_workers(function, *arguments):
    """Call another function of this file, and note the threads on which our algorithms run meanwhile."""
    from geosteiner_qgis import environment

    python = environment.python
    with patch.object(environment, "python", lambda: workers.add(threading.get_native_id()) or python()):
        return globals()[function](*arguments)


def outlive_workers():
    """Qt ends a thread that has been idle for 30 s. Give the number that were waited for."""
    assert threading.get_native_id() not in workers
    while any(Path(f"/proc/self/task/{worker}").exists() for worker in workers):
        pause(0.2)
    return len(workers)


def definitions(codes):
    """The WKT of each of these CRSs, and of each layer's and its provider's."""
    found = {code: QgsCoordinateReferenceSystem(code) for code in codes}
    for key, layer in QgsProject.instance().mapLayers().items():
        if layer.isSpatial():
            found |= {key: layer.crs(), f"{key} provider": layer.dataProvider().crs()}
    return {name: crs.toWkt() for name, crs in found.items()}


def open_files():
    return [os.path.realpath(handle) for handle in Path("/proc/self/fd").iterdir()]


def run_where_nothing_can_be_deleted(algorithm, parameters):
    with patch("os.unlink", side_effect=PermissionError(13, "The file is being used by another process")):
        return processing.run(f"geosteiner:{algorithm}", parameters)


def run_with_variables(variables, algorithm, parameters):
    """QGIS itself would not start with a wrong PYTHONHOME, so they are set once it runs, as its options can do."""
    with patch.dict(os.environ, variables):
        return run(algorithm, parameters)


def seen_by_a_child(variables):
    """Which of these variables reach a program that the plugin starts."""
    from geosteiner_qgis import child

    lines = []
    with patch.dict(os.environ, variables):
        child.run(["env"], QgsProcessingFeedback(), lines.append)
    return [name for name, value in variables.items() if f"{name}={value}" in lines]


def worded(algorithm, messages):
    """Each message is a text and its mentions."""
    from geosteiner_qgis.run import Run

    runnable = QgsApplication.processingRegistry().createAlgorithmById(f"geosteiner:{algorithm}")
    wording = Run(runnable, {}, QgsProcessingContext(), QgsProcessingFeedback(), MAILBOX).wording()
    return [wording(*message) for message in messages]


def cancel_a_child(command):
    """Start a program, and cancel it at its first line."""
    from geosteiner_qgis import child

    feedback = QgsProcessingFeedback()
    with suppress(QgsProcessingException):
        child.run(command, feedback, lambda _: feedback.cancel())


def failure_of_a_step(command):
    """What set-up says if it fails at this command."""
    from geosteiner_qgis import environment

    try:
        environment._step("Installing the packages", command, QgsProcessingFeedback(), {})
    except QgsProcessingException as error:
        return str(error)


def command_line(algorithm, parameters):
    """The study's part of the command line, for the values as they come back from the dialog's widgets."""
    from geosteiner_qgis.arguments import study_arguments
    from geosteiner_qgis.run import Run

    dialog = open_dialog(algorithm, parameters)
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    values = dialog.createProcessingParameters()
    words = study_arguments(Run(dialog.algorithm(), values, context, QgsProcessingFeedback(), MAILBOX))
    dialog.close()
    return words


def editor_of(wrapper):
    """Our own widget, under either API and in the model designer."""
    from geosteiner_qgis.widgets.editors import Editor

    if hasattr(wrapper, "binding"):
        return wrapper.binding.editor
    return (wrapper.wrappedWidget() if hasattr(wrapper, "wrappedWidget") else wrapper).findChild(Editor)


def by_hand(algorithm, parameters, entries):
    """Fill in our own widgets as a user does, and give back their values."""
    dialog = open_dialog(algorithm, parameters)
    wrappers = dialog.mainWidget().wrappers
    for name, entry in entries.items():
        hands.enter(editor_of(wrappers[name]), entry)
    values = dialog.createProcessingParameters()
    dialog.close()
    return {name: values[name] for name in entries}


def offers(algorithm, parameters, name):
    """What the list of a widget of ours holds."""
    dialog = open_dialog(algorithm, parameters)
    found = hands.listed(editor_of(dialog.mainWidget().wrappers[name]))
    dialog.close()
    return found


def model_with_rules(parameters, lines, entries):
    """A model of a buffer and a design, whose step is edited in the designer's dialog. Give its total cost."""
    from processing.modeler.ModelerParametersDialog import ModelerParametersDialog

    value, model = QgsProcessingModelChildParameterSource, QgsProcessingModelAlgorithm()
    model.addChildAlgorithm(step("native:buffer", {"INPUT": lines, "DISTANCE": 10}))
    design = step("geosteiner:design", parameters)
    design.addParameterSources("OBSTACLES", [value.fromChildOutput("buffer", "OUTPUT")])
    design.addParameterSources("MAX_PATH_LENGTH", [value.fromExpression("2 * 1000")])
    model.addChildAlgorithm(design)
    dialog = ModelerParametersDialog(design.algorithm(), model, "design")
    dialog.show()
    for name, entry in entries.items():
        hands.enter(editor_of(dialog.widget.widget.wrappers[name]), entry)
    edited = dialog.createAlgorithm()
    dialog.close()
    assert edited.parameterSources()["MAX_PATH_LENGTH"][0].expression() == "2 * 1000"
    model.setChildAlgorithm(edited)
    return processing.run(model, {})["CHILD_RESULTS"]["design"]["TOTAL_COST"]


def step(algorithm, parameters):
    child = QgsProcessingModelChildAlgorithm(algorithm)
    child.setChildId(algorithm.partition(":")[2])
    for name, given in parameters.items():
        child.addParameterSources(name, [QgsProcessingModelChildParameterSource.fromStaticValue(given)])
    return child


def cost_in_a_model(parameters):
    """Hand a design's cost to a second step, as the x of a point, and give that back."""
    value = QgsProcessingModelChildParameterSource
    model = QgsProcessingModelAlgorithm()
    origin = open_layer("Point?crs=EPSG:32617", "origin", "memory", [("POINT (0 0)",)])
    design, shift = step("geosteiner:design", parameters), step("native:translategeometry", {"INPUT": origin})
    shift.addParameterSources("DELTA_X", [value.fromChildOutput("design", "TOTAL_COST")])
    output = QgsProcessingModelOutput("moved")
    output.setChildOutputName("OUTPUT")
    shift.setModelOutputs({"moved": output})
    model.addChildAlgorithm(design)
    model.addChildAlgorithm(shift)
    model.updateDestinationParameters()
    (destination,) = (each.name() for each in model.destinationParameterDefinitions())
    moved = processing.run(model, {destination: "memory:"})[destination]
    return next(moved.getFeatures()).geometry().asPoint().x()


def attend():
    request = MAILBOX / "request.json"
    if request.exists():
        function, arguments, keywords = json.loads(request.read_text())
        request.unlink()
        answer = None
        sys.excepthook = lambda *fault: faults.append("".join(traceback.format_exception(*fault)))
        try:
            answer = globals()[function](*arguments, **keywords)
        except Exception:  # noqa: BLE001 (the test raises it)
            faults.append(traceback.format_exc())
        (MAILBOX / "reply").write_text(json.dumps([answer, "\n".join(faults) or None], default=lambda _: None))
        (MAILBOX / "reply").rename(MAILBOX / "reply.json")
        faults.clear()
    QTimer.singleShot(20, attend)


QTimer.singleShot(0, attend)
