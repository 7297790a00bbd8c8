"""`geosteiner evaluate`."""

from collections import Counter
from typing import Annotated, Any

import typer

from ..model.options import StudyOptions
from . import console
from .flags import Columns, Json, Map, Output, Overwrite, Relink, Tiles, study_flags
from .request import gather, layer_argument, paths_in
from .results import Destinations, changes_in_words, show
from .saved import read_earlier

Lines = Annotated[
    str, typer.Argument(metavar="LINES", show_default=False, help="The drawing: a layer of lines, or a saved network.")
]
Terminals = Annotated[
    str | None,
    typer.Argument(
        metavar="[TERMINALS]", show_default=False, help="The sites, or a study file. With --against, that network's."
    ),
]
Against = Annotated[
    str | None,
    typer.Option(metavar="NETWORK", help="A saved design: take its sites, prices and terrain, and report the changes."),
]
Tolerance = Annotated[
    str | None, typer.Option(metavar="DISTANCE", help="How far an end may miss what it joins. By default 1m.")
]
SizeField = Annotated[
    str | None,
    typer.Option(
        metavar="FIELD", help="The drawing's field with each line's size. By default size; none sizes the lines anew."
    ),
]
Stations = Annotated[
    str | None,
    typer.Option(
        metavar="FILE",
        help="Points on the lines whose field kind is booster or regulator. By default a saved network's own; none "
        "places them anew.",
    ),
]


@study_flags(StudyOptions)
def evaluate(
    lines: Lines,
    terminals: Terminals = None,
    against: Against = None,
    tolerance: Tolerance = None,
    size_field: SizeField = None,
    stations: Stations = None,
    relink: Relink = None,
    output: Output = None,
    map: Map = None,
    tiles: Tiles = None,
    columns: Columns = None,
    overwrite: Overwrite = False,
    json: Json = False,
    **flags: Any,
) -> None:
    """Price lines that you drew or edited, and find their gaps, loops, no-go crossings and broken limits."""
    request, drawing = gather(terminals, flags, StudyOptions), layer_argument(lines)
    destinations = Destinations(output, map, overwrite, tiles, columns)  # those of a study file are the design's
    old, inputs = (None, []) if against is None else read_earlier(against, relink)
    points = None if stations is None else layer_argument(stations)
    destinations.check([*request.paths, *paths_in([drawing, points]), *inputs])
    with console.progress() as report:
        from ..solver.api.runtime import noting_compilation
        from ..workflows.evaluation.evaluation import evaluate as price

        with noting_compilation(report) as progress:
            progress("pricing", 0.0)
            own: dict[str, Any] = {"against": old, "tolerance": tolerance, "size_field": size_field}
            network = price(drawing, request.terminals, request.sink, stations=points, **own, **request.options)
        destinations.write(network)
    kinds = Counter(problem["kind"] for problem in network.summary["problems"])
    listed = ", ".join(f"{number} {kind}" for kind, number in kinds.items())
    verdict = f"The drawing is not a valid design. Problems: {listed}." if kinds else "The drawing keeps every rule."
    changes = changes_in_words(network.summary["changes"]) if old is not None else ()
    show(network, json, destinations, [*changes, verdict])
