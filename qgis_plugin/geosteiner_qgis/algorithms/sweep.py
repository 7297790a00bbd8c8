"""Designing many scenarios at once."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingOutputHtml, QgsProcessingParameterFolderDestination

from .. import boosters, compat, physics, results, styles
from ..arguments import study_arguments
from ..cells import CHOICE, Cell
from ..declared import OPTIONS
from ..options import MAIN, search_parameters, study_parameters
from ..parameters import TABLES, Parameter, file, helped, layer_output, showing, switch, table, whole, with_widget
from ..run import Run
from .base import Algorithm

MOST_LOADED = 40


class Sweep(Algorithm):
    """Designs a network for each scenario, to show what a limit, a price or another assumption costs.

    Set the study as for a design. Then pick the Options to vary and give their values, such as 20km, 25km, 30km, or
    choose a table of scenarios. Each scenario loads as a group: tick one to see it.

    Each scenario is saved as it ends. Run again with the same folder, and those that are done are skipped.
    """

    command, title = "sweep", "Sweep scenarios"

    def declare(self) -> list[Parameter]:
        titles = {"cost": "Prices"} | {one.name.lower(): one.label for one in OPTIONS if one.kind != "upper_level"}
        titles |= {f"physics.{key}": label for key, label in physics.labels().items()}
        fields = boosters.fields(titles.pop("boosters"))
        titles |= {f"boosters.{key}": field.description() for key, field in zip(boosters.KEYS, fields)}
        offered = sorted(titles, key=titles.__getitem__)
        row = [
            Cell("option", "Option", "What differs between the scenarios.", CHOICE, offered, titles, needed=True),
            Cell("values", "Values", "With commas between, and each with its unit: 20km, 25km.", needed=True),
        ]
        help = "Add a row for each option, with values such as 20km, 25km, 30km. Every combination is designed."
        inputs = [
            *study_parameters(),
            with_widget(table("VARY", "Options to vary", help, [cell.label for cell in row]), "rows", row),
            file("SCENARIOS", "Table of scenarios", "A row for each scenario, and a column for each option.", TABLES),
            *search_parameters(),
            whole("WORKERS", "Scenarios at a time", "If not set: one for each core.", least=1),
            switch("LOAD_SCENARIOS", "Load each scenario with the results", "As a group of its lines and nodes.", True),
        ]
        return [
            *showing(["VARY", "SCENARIOS", *MAIN, "PHYSICS"], inputs),
            layer_output("RESULTS", "Results", "A row for each scenario, with its status and its cost.", compat.TABLE),
            layer_output("USAGE", "Corridor use", "How many scenarios use each stretch of line.", compat.LINES),
            helped(
                QgsProcessingParameterFolderDestination("OUTPUT", "Folder for the sweep"),
                "It gets the table of results, the report and each scenario's network.",
            ),
        ]

    def initAlgorithm(self, configuration: Any = None) -> None:
        super().initAlgorithm(configuration)
        self.addOutput(QgsProcessingOutputHtml("MAP", "Chart and report"))

    def perform(self, run: Run) -> dict[str, Any]:
        folder = run.needed_output("OUTPUT")
        run.keep_copies_beside(folder)
        arguments = [self.command, *study_arguments(run), f"--output={folder}"]
        arguments += [f"--vary={option.lower()}={values}" for option, values in run.rows("VARY")]
        if run.given("SCENARIOS"):
            arguments.append(f"--scenarios={run.file('SCENARIOS')}")
        run.check_outputs(results.saved_files(run, ["RESULTS", "USAGE"]))
        run.made.clear()  # even an interrupted sweep has networks that depend on them
        data = run.call(arguments)
        outputs = {"OUTPUT": str(folder), "MAP": data["files"]["report"]}
        if run.given("RESULTS"):
            outputs["RESULTS"] = results.write_rows(run, data["results"], "RESULTS")
        if data["files"].get("usage"):
            outputs.update(results.copy_tables(run, Path(data["files"]["usage"]), ["USAGE"]))
        if run.context.willLoadLayerOnCompletion(outputs.get("RESULTS", "")) and run.get("Boolean", "LOAD_SCENARIOS"):
            _load_scenarios(run, [row for row in data["results"] if row["network"]])
        return outputs


def _load_scenarios(run: Run, rows: list[dict[str, Any]]) -> None:
    """As scratch layers, so that the next run can replace their files."""
    if len(rows) > MOST_LOADED:
        run.feedback.pushWarning(
            f"The first {MOST_LOADED} scenarios are loaded. The sweep's folder has all {len(rows)}."
        )
    group = styles.Group("Scenarios", [row["name"] for row in rows[:MOST_LOADED]])
    for at, row in enumerate(rows[:MOST_LOADED]):
        _, stored = results.contents(Path(row["network"]))
        for name in ("LINES", "NODES"):
            layer = results.scratch_layer(run, name, f"{row['network']}|layername={name.lower()}")
            style = group.taking(styles.from_qml(stored[name.lower()]), at)
            styles.load_later(run.context, layer.id(), layer.name(), name, style)
