"""Designing, checking, pricing and adapting a network."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingException, QgsProcessingOutputBoolean, QgsProcessingOutputNumber

from .. import compat, layers, levels, notes, rules, saved
from ..arguments import study_arguments
from ..declared import OPTIONS
from ..notes import Note
from ..options import MAIN, search_parameters, study_parameters
from ..parameters import (
    GEOPACKAGE,
    Parameter,
    distance,
    field,
    file,
    layer_output,
    saved_network,
    showing,
    source,
    switch,
)
from ..run import Run
from .base import INPUTS, Algorithm, NetworkAlgorithm

ADDED = next(one for one in OPTIONS if one.name == "OBSTACLES")._replace(name="ADD_OBSTACLES", label="Obstacles to add")
REMEMBERED = ("SIZE_FIELD", "SIZE_ANEW", "STATIONS_ANEW", "TOLERANCE")  # for the toolbar's button


def _beside(run: Run, name: str, new: Note) -> Note:
    """As a later version of the project's result whose saved network the parameter holds, if there is one."""
    project, network = run.context.project(), run.file(name)
    known = map(notes.of, project.mapLayers().values()) if project and network else ()
    same = (note for note in known if note is not None and network in (Path(note.network), Path(note.priced)))
    return new._replace(study=next(same, new).study)


class Design(NetworkAlgorithm):
    """Finds the cheapest branching network that connects every terminal to a sink.

    Choose the terminals, and a sink as a layer or a point on the map. All the rest is optional.

    A line costs its price per km, which depends on its flow, times the multiplier of the ground that it crosses.
    Give prices as a preset, a price list or the formula fixed + scale × flow ^ exponent. With none, costs are in
    relative units. To keep within limits on pressure or voltage, use the dialogs for gas, liquid, heat and power.

    To keep agreed routes, select them and choose their layer as Locked routes, under Advanced Parameters.

    Distances are on the ground, whatever the layers' CRS. Rest the pointer on a parameter for its help.
    """

    command, title = "design", "Design network"

    def inputs(self) -> list[Parameter]:
        return showing(MAIN, [*study_parameters(), *search_parameters()])

    def arguments(self, run: Run) -> list[str]:
        return [self.command, *study_arguments(run)]


class Check(Algorithm):
    """Lists every problem with the inputs of a design in one go, without designing.

    It fails if there is any, so in a model it stops the steps that depend on it.
    """

    command, title, section = "check", "Check inputs", INPUTS

    def declare(self) -> list[Parameter]:
        return showing(MAIN, [*study_parameters(), *search_parameters()])

    def perform(self, run: Run) -> dict[str, Any]:
        run.call([self.command, *study_arguments(run)])
        return {}


class Evaluate(NetworkAlgorithm):
    """Prices lines that you drew or edited, by the same rules as a design. Edits count whether saved or not.

    Lines are joined where an end meets another line or a site, whatever their direction. A mere crossing is no
    joint. Gaps, loops, lines in no-go ground and broken limits are marked in the layer Problems.

    For an edited design, choose its lines and nothing else, or press Price the lines again in the toolbar. Its saved
    network gives the sites, the prices and the terrain, and the result shows what your edits change and cost.
    """

    command, title = "evaluate", "Evaluate drawn lines"
    compares = True

    def inputs(self) -> list[Parameter]:
        own = [
            source("DRAWING", "Drawn lines", "Your own route, or a design that you edited.", compat.LINES, False),
            file(
                "AGAINST",
                "Saved network to compare with",
                "Whatever is left unset below is taken from it: the sites, the prices, the terrain and the limits. If "
                "neither this nor the terminals are set: the network that the drawn lines came from.",
                GEOPACKAGE,
            ),
            field("SIZE_FIELD", "Field with each line's size", "If not set: the field “size”, if any.", "DRAWING"),
            switch("SIZE_ANEW", "Size the lines anew", "Each line gets the size it needs, whatever a field says."),
            source(
                "STATIONS",
                "Stations",
                "Points on the lines whose field “kind” is booster, regulator or, between two levels, station. If not "
                "set: those of the saved network, or else boosters and regulators are placed as in a design.",
                compat.POINTS,
            ),
            switch("STATIONS_ANEW", "Place the stations anew", "As in a design, whatever the saved network has."),
            distance("TOLERANCE", "Tolerance", "An end this near a line or site joins it. If not set: 1 m."),
        ]
        if (lines := notes.chosen_lines()) is not None:
            own[0].setGuiDefaultValueOverride(lines.id())
        return showing(
            [
                "DRAWING",
                "AGAINST",
                "SIZE_FIELD",
                "SIZE_ANEW",
                "STATIONS",
                "STATIONS_ANEW",
                *MAIN,
                "PHYSICS",
                "TOLERANCE",
            ],
            own + study_parameters(),
        )

    def tables(self) -> list[Parameter]:
        problems = layer_output("PROBLEMS", "Problems", "A point at each fault, with a message.", compat.POINTS)
        return [*super().tables(), problems]

    def initAlgorithm(self, configuration: Any = None) -> None:
        super().initAlgorithm(configuration)
        self.addOutput(QgsProcessingOutputBoolean("VALID", "Whether the lines make a valid network"))
        self.addOutput(QgsProcessingOutputNumber("COST_CHANGE", "Change in cost"))

    def drawing(self, run: Run) -> str | None:
        layer = layers.vector_layer(run, "DRAWING")
        return None if layer is None else str(layer.id())

    def note(self, run: Run, new: Note) -> Note:
        old = notes.of(layers.vector_layer(run, "DRAWING")) or _beside(run, "AGAINST", new._replace(study=new.result))
        settings = {name: run.ticked(name) if "ANEW" in name else run.text(name) for name in REMEMBERED}
        network = str(run.file("AGAINST") or new.network)
        return old._replace(network=network, priced=new.priced, contents="", look="", settings=json.dumps(settings))

    def _take_network_of_drawing(self, run: Run) -> None:
        note = notes.of(layers.vector_layer(run, "DRAWING"))
        if note is None or any(map(run.given, ("AGAINST", "TERMINALS", "STUDY"))):
            return
        if not Path(note.network).is_file():
            fate = f"is no longer at {note.network}" if note.network else "was not saved"
            raise QgsProcessingException(
                f"The network that these lines came from {fate}. In “{self.title}”, choose the "
                f"{run.label('AGAINST')}, or the sites and the prices."
            )
        run.parameters = {**run.parameters, "AGAINST": note.network}

    def arguments(self, run: Run) -> list[str]:
        self._take_network_of_drawing(run)
        against = run.file("AGAINST")
        compared = [f"--against={against}", saved.relink(run, against)] if against else []
        anew = ["--size-field=none"] if run.ticked("SIZE_ANEW") else []
        if run.ticked("STATIONS_ANEW") and run.given("STATIONS"):
            raise QgsProcessingException(
                f"Both {run.label('STATIONS')} and {run.label('STATIONS_ANEW')} are set. Clear one."
            )
        if run.ticked("STATIONS_ANEW") or run.given("STATIONS"):
            anew.append(f"--stations={layers.vector(run, 'STATIONS') if run.given('STATIONS') else 'none'}")
        return [self.command, layers.vector(run, "DRAWING"), *study_arguments(run, not against), *compared, *anew]

    def figures(self, run: Run, summary: dict[str, Any]) -> dict[str, Any]:
        figures = {**super().figures(run, summary), "VALID": summary["valid"]}
        if run.given("AGAINST"):
            saved.warn_of_unseen_changes(run, summary["inputs"])
            figures["COST_CHANGE"] = summary["changes"]["cost_change"]
        return figures


class Adapt(NetworkAlgorithm):
    """Changes a saved network as little as it must, after terminals have moved, changed their flow, come or gone.

    Terminals are matched by their identifier field. Whatever is left unset here stays as it was in the saved
    network: the sink, the prices, the terrain and the limits. Its layers are read again, each with the filter that
    it had then.

    To keep some lines and redesign the rest, select them on the map, choose their layer as Locked routes and tick
    Selected features only.
    """

    command, title = "adapt", "Adapt network"
    compares = True

    def inputs(self) -> list[Parameter]:
        every = [
            saved_network(),
            *(one for one in study_parameters() if not one.name().startswith(levels.PREFIX)),
            source(
                "ADD_OBSTACLES",
                "Obstacles to add",
                "Polygons to avoid besides the saved network's obstacles.",
                compat.GEOMETRY,
            ),
            *rules.parameter_of(ADDED),
            switch("KEEP_TOPOLOGY", "Keep the topology", "Lines and junctions may move, but join as they did."),
            switch(
                "BUILT",
                "The saved network is built",
                "Its lines are in the ground with their sizes, and the total cost is the new spend.",
            ),
            *search_parameters(),
        ]
        main = ["NETWORK", "TERMINALS", "FLOW", "LOCKED", ADDED.name, ADDED.ruled, "BUILT", "PHYSICS"]
        return showing([*main, "MAX_PATH_LENGTH", "SKIP_UNREACHABLE"], every)

    def tables(self) -> list[Parameter]:
        changes = layer_output(
            "CHANGES", "Changes", "Each line as kept, resized, moved, added or removed.", compat.LINES
        )
        return [*super().tables(), changes]

    def initAlgorithm(self, configuration: Any = None) -> None:
        super().initAlgorithm(configuration)
        self.addOutput(QgsProcessingOutputNumber("COST_CHANGE", "Change in cost"))

    def note(self, run: Run, new: Note) -> Note:
        return _beside(run, "NETWORK", new._replace(study=str(run.file("NETWORK"))))

    def arguments(self, run: Run) -> list[str]:
        network = run.file("NETWORK")
        relink = saved.relink(run, network)
        added = [f"--add-obstacles={json.dumps(one)}" for one in rules.sources(run, ADDED.name, "", ADDED.ruled)]
        return [self.command, str(network), *study_arguments(run, needs_terminals=False), *added, relink]

    def figures(self, run: Run, summary: dict[str, Any]) -> dict[str, Any]:
        saved.warn_of_unseen_changes(run, summary["inputs"])
        return {**super().figures(run, summary), "COST_CHANGE": summary["changes"]["cost_change"]}
