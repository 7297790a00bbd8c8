"""What every algorithm shares, and what those that give a network share."""

from __future__ import annotations

import hashlib
import html
import inspect
import shutil
import tempfile
import uuid
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingOutputNumber,
    QgsProcessingOutputVectorLayer,
    QgsProcessingUtils,
)
from qgis.PyQt.QtGui import QIcon

from .. import compat, environment, lasting, physics, results, rules, verdict
from ..arrival import Arrival
from ..declared import OPTIONS
from ..notes import Note
from ..options import search_parameters, study_parameters
from ..parameters import (
    GEOPACKAGE,
    Parameter,
    advanced,
    file_output,
    labels_of,
    layer_output,
    report_columns,
    switch,
    tiles,
)
from ..run import Run

START, INPUTS, NETWORKS = "Getting started", "Inputs", "Networks"


class Algorithm(QgsProcessingAlgorithm):
    """A subclass's docstring is its help."""

    command = ""  # the core's, and the id unless `variant` is added to it
    variant = ""
    title = ""
    section = NETWORKS
    needs_core = True

    def declare(self) -> list[Parameter]:
        raise NotImplementedError

    def perform(self, run: Run) -> dict[str, Any]:
        raise NotImplementedError

    def toolbox(self) -> list[Algorithm]:
        from . import ALGORITHMS  # which imports this module

        return [algorithm() for algorithm in ALGORITHMS]

    def labels(self) -> dict[str, str]:
        """What messages call each option. Those of a design are there for the messages of a saved network."""
        labels = {key: f"“{label}”" for key, label in physics.labels().items()}
        labels |= labels_of([*study_parameters(), *search_parameters(), *self.declare()])
        labels |= {one.name.lower(): f"“{one.label}”" for one in OPTIONS if one.kind in ("boosters", "upper_level")}
        return {**labels, "cost": "“Prices”", "crossings": labels.get("crossings_rules", "")}

    def physics_json(self, run: Run) -> str | None:
        return run.text("PHYSICS")

    def rules(self) -> dict[str, str]:
        """What messages call each rule of a layer."""
        return rules.labels()

    def name(self) -> str:
        return f"{self.command}_{self.variant}" if self.variant else self.command

    def displayName(self) -> str:
        return self.title

    def group(self) -> str:
        return self.section

    def groupId(self) -> str:
        return self.section.lower().replace(" ", "_")

    def icon(self) -> QIcon:
        return self.provider().icon() if self.provider() else QIcon()

    def tags(self) -> list[str]:
        return ["pipeline", "transmission", "cable", "network", "steiner", "least cost", "route"]

    def shortHelpString(self) -> str:
        paragraphs = [
            html.escape(" ".join(part.split())) for part in inspect.cleandoc(self.__doc__ or "").split("\n\n")
        ]
        missing = self.needs_core and environment.what_is_missing()
        return "\n".join([f"<b>{html.escape(missing)}</b>", *paragraphs] if missing else paragraphs)

    def createInstance(self) -> Algorithm:
        return type(self)()

    def initAlgorithm(self, configuration: Any = None) -> None:
        for parameter in self.declare():
            self.addParameter(parameter)

    def checkParameterValues(self, parameters: dict[str, Any], context: Any) -> Any:
        lasting.meet_parameters(self, parameters, context)  # a script may call this on a worker
        # A script may give any cost that the command line takes, and the core judges it.
        return super().checkParameterValues({**parameters, "COST": None}, context)

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        if self.needs_core:
            environment.python()  # says what to do before any layer is copied
        lasting.meet_parameters(self, parameters, context)
        scratch = Path(tempfile.mkdtemp(prefix="geosteiner-", dir=QgsProcessingUtils.tempFolder()))
        run = Run(self, parameters, context, feedback, scratch)
        try:
            return self.perform(run)
        except QgsProcessingException:
            run.discard_copies()
            raise
        finally:
            # QGIS closes a layer's file some time later, and until then Windows cannot delete it. What is left here
            # goes with Processing's own folder when QGIS ends.
            shutil.rmtree(scratch, ignore_errors=True)


class NetworkAlgorithm(Algorithm):
    """Runs a command that writes a network, and hands on its tables, its map and its totals."""

    compares = False  # with an earlier network

    def inputs(self) -> list[Parameter]:
        raise NotImplementedError

    def arguments(self, run: Run) -> list[str]:
        """The command line, without its outputs."""
        raise NotImplementedError

    def tables(self) -> list[Parameter]:
        """Each is named for a table of the core's GeoPackage."""
        return [
            layer_output("LINES", "Lines", "Drawn toward the sink, with flow, length_m and cost.", compat.LINES),
            layer_output(
                "NODES", "Nodes", "Terminals with their own fields, sinks, junctions and stations.", compat.POINTS
            ),
            layer_output(
                "CROSSINGS", "Crossings", "Where lines cross obstacles and priced features.", compat.LINES, False
            ),
            layer_output(
                "QUANTITIES", "Bill of quantities", "Length and cost by size, or by band of flow.", compat.TABLE, False
            ),
        ]

    def declare(self) -> list[Parameter]:
        return [
            *self.inputs(),
            *advanced(
                switch(
                    "LOAD_TABLES",
                    "Load the other tables with the lines",
                    "Such as the sinks, the bends and the bill of quantities, in the group More results.",
                    default=True,
                ),
                tiles(),
                report_columns(),
            ),
            *self.tables(),
            file_output("MAP", "Map and report", "One web page, for readers with no GIS.", "HTML files (*.html)"),
            file_output(
                "OUTPUT",
                "Whole network",
                "Every table and the assumptions in one GeoPackage. Save it to adapt the network later. Other layers "
                "in the file are kept.",
                GEOPACKAGE,
            ),
        ]

    def initAlgorithm(self, configuration: Any = None) -> None:
        super().initAlgorithm(configuration)
        self.addOutput(QgsProcessingOutputNumber("TOTAL_COST", "Total cost"))
        self.addOutput(QgsProcessingOutputNumber("TOTAL_LENGTH_M", "Total length in metres"))
        self.addOutput(QgsProcessingOutputNumber("LONGEST_PATH_M", "Longest path in metres"))
        for name, title in results.FURTHER.items():
            if self.parameterDefinition(name) is None and (self.compares or "CHANGES" not in name):
                self.addOutput(QgsProcessingOutputVectorLayer(name, title))

    def figures(self, run: Run, summary: dict[str, Any]) -> dict[str, Any]:
        return {name: summary[name.lower()] for name in ("TOTAL_COST", "TOTAL_LENGTH_M", "LONGEST_PATH_M")}

    def drawing(self, run: Run) -> str | None:
        """The id of the layer whose lines are priced."""
        return None

    def note(self, run: Run, new: Note) -> Note:
        """What the result's layers remember, given what those of a new design would."""
        return new

    def perform(self, run: Run) -> dict[str, Any]:
        tables = [table.name() for table in self.tables()]
        files = {name: path for name in ("OUTPUT", "MAP") if (path := run.file_output(name))}
        run.keep_copies_beside(files.get("OUTPUT"))
        arguments = self.arguments(run)
        run.check_outputs({**results.saved_files(run, tables), **files})
        network = files.get("OUTPUT", run.scratch / "network.gpkg")
        arguments += [f"--output={network}", "--overwrite"] + [f"--tiles={run.text('TILES')}"] * run.given("TILES")
        arguments += [f"--columns={run.text('COLUMNS')}"] * run.given("COLUMNS")
        # With no map named here, that of a study file would be replaced, and the report's options refused.
        if "MAP" in files or any(map(run.given, ("STUDY", "TILES", "COLUMNS"))):
            arguments.append(f"--map={files.get('MAP', run.scratch / 'network.html')}")
        summary = run.call(arguments)
        run.made.clear()  # the network now depends on them
        lasting.meet_layers([network])
        figures, said, kept = self.figures(run, summary), verdict.of(run, summary), str(files.get("OUTPUT", ""))
        if said.level == verdict.BAD:
            run.feedback.reportError(f"{said.title}. {said.text}")
        sites = run.value("TERMINALS") or run.value("STUDY") or run.value("FOLDER")
        study = hashlib.sha256(f"{self.name()} {sites}".encode()).hexdigest()[:16]  # a source may hold a password
        title = f"{self.title}: {verdict.money(summary['total_cost'], summary)}"
        note = self.note(run, Note(uuid.uuid4().hex, "", kept, kept, study, title))
        arrival = Arrival(run.context, note, said, self.drawing(run))
        layers = results.copy_tables(run, network, tables, arrival)
        loaded = run.context.willLoadLayerOnCompletion(layers.get("LINES", "")) and run.get("Boolean", "LOAD_TABLES")
        skipped = [table.name() for table in self.tables() if table.createByDefault()]
        layers |= results.other_tables(run, network, [*layers, *skipped], arrival if loaded else None)
        return {**layers, **{name: str(path) for name, path in files.items()}, **figures}
