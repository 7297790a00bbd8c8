"""What an application for a permit needs: the alternatives to a route, and where it is free to move."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingOutputFile,
    QgsProcessingOutputHtml,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterRasterDestination,
)

from .. import compat, results, styles
from ..arguments import study_arguments
from ..options import MAIN, search_parameters, study_parameters
from ..parameters import Parameter, distance, helped, layer_output, saved_network, showing, whole
from ..run import Run, flag
from .base import Algorithm
from .files import write_raster

SLOPES = ("ELEVATION", "GRADE_FACTOR", "SIDE_SLOPE_FACTOR", "MAX_GRADE", "MAX_SIDE_SLOPE", "PENALTY_RASTER")


class Alternatives(Algorithm):
    """Designs the cheapest routes or networks that really differ, each at its true cost.

    Set the study as for a design. The alternatives load together, each in its own colour, with a table that compares
    them. There may be fewer than you ask for, since none has a bulge that serves only to differ.

    The folder gets the report, the comparison as a workbook, and each alternative as a whole network.
    """

    command, title = "alternatives", "Find alternatives"

    def declare(self) -> list[Parameter]:
        inputs = [
            *study_parameters(),
            whole("COUNT", "Number of alternatives", "The most to give, with the cheapest. If not set: 3.", least=1),
            distance("APART", "Distance apart", "Lines further apart than this count as different. If not set: 1 km."),
            *search_parameters(),
        ]
        return [
            *showing(["COUNT", "APART", *MAIN, *SLOPES], inputs),
            layer_output("COMPARISON", "Comparison", "A row for each figure, and a column for each.", compat.TABLE),
            helped(
                QgsProcessingParameterFolderDestination("OUTPUT", "Folder for the alternatives"),
                "It gets the report, the comparison and each alternative's network.",
            ),
        ]

    def initAlgorithm(self, configuration: Any = None) -> None:
        super().initAlgorithm(configuration)
        self.addOutput(QgsProcessingOutputHtml("MAP", "Map and report"))
        self.addOutput(QgsProcessingOutputFile("WORKBOOK", "Comparison as a workbook"))

    def perform(self, run: Run) -> dict[str, Any]:
        folder = run.needed_output("OUTPUT")
        run.keep_copies_beside(folder)
        arguments = [self.command, *study_arguments(run), f"--output={folder}"]
        arguments += [f"{flag(name)}={run.text(name)}" for name in ("COUNT", "APART") if run.given(name)]
        run.check_outputs(results.saved_files(run, ["COMPARISON"]))
        data = run.call(arguments)
        run.made.clear()  # the networks now depend on them
        outputs = {"OUTPUT": str(folder), "MAP": data["files"]["report"], "WORKBOOK": data["files"]["workbook"]}
        if run.given("COMPARISON"):
            outputs["COMPARISON"] = results.write_rows(run, data["comparison"], "COMPARISON")
        if run.context.willLoadLayerOnCompletion(outputs.get("COMPARISON", "")):
            _load(run, data["results"])
        return outputs


def _load(run: Run, rows: list[dict[str, Any]]) -> None:
    """As scratch layers, so that the next run can replace their files."""
    group = styles.Group("Alternatives", by_name=True)
    for at, row in enumerate(rows):
        layer = results.scratch_layer(run, "LINES", f"{row['network']}|layername=lines")
        title = f"{row['name']} ({row['extra_cost_share']:+.1%})" if at else row["name"]
        styles.load_later(run.context, layer.id(), title, "LINES", group.taking(styles.plain_line(row["colour"])))


class Detours(Algorithm):
    """Shows where a saved network's routes are forced, and where a surveyor is free to move them.

    Band 1 of the raster is the least extra cost of taking some line through each cell. Band 2 is that as a share of
    the line's cost, which the map shades within 1% and 5%. The network's terrain files must still be there.
    """

    command, title = "detours", "Detour costs"

    def declare(self) -> list[Parameter]:
        output = QgsProcessingParameterRasterDestination("OUTPUT", "Detour costs")
        return [saved_network(), helped(output, "A GeoTIFF, whose name ends in .tif.")]

    def perform(self, run: Run) -> dict[str, Any]:
        return write_raster(run, ["export", run.file("NETWORK")], lambda data: styles.detours(data["key"]), ".tif")
