"""`geosteiner adapt`."""

from typing import Annotated, Any

import typer

from ..model.options import DesignOptions
from . import console
from .flags import Columns, Json, Map, Output, Overwrite, Relink, Tiles, study_flags
from .request import gather, layer_arguments, paths_in
from .results import Destinations, changes_in_words, show
from .saved import read_earlier

Earlier = Annotated[str, typer.Argument(metavar="NETWORK", show_default=False, help="The earlier design's GeoPackage.")]
Today = Annotated[
    str | None,
    typer.Argument(
        metavar="[TERMINALS]",
        show_default=False,
        help="Today's sites, or a study file. By default the earlier design's file, read again.",
    ),
]
KeepTopology = Annotated[
    bool, typer.Option("--keep-topology", help="In the open plane, move the junctions but change no connection.")
]
Built = Annotated[
    bool, typer.Option("--built", help="The earlier design is in the ground with its sizes. The cost is the new spend.")
]
AddObstacles = Annotated[
    list[str] | None,
    typer.Option(metavar="FILE", help="A layer to add to the saved obstacles, which --obstacles would replace."),
]


@study_flags(DesignOptions)
def adapt(
    network: Earlier,
    terminals: Today = None,
    keep_topology: KeepTopology = False,
    built: Built = False,
    add_obstacles: AddObstacles = None,
    relink: Relink = None,
    output: Output = None,
    map: Map = None,
    tiles: Tiles = None,
    columns: Columns = None,
    overwrite: Overwrite = False,
    json: Json = False,
    **flags: Any,
) -> None:
    """Adapt a saved design to sites that have moved, changed flow, come or gone. Options replace the saved ones."""
    request, added = gather(terminals, flags), layer_arguments(add_obstacles or [])
    destinations = Destinations(output, map, overwrite, tiles, columns)  # a study file's are the earlier design's
    with console.progress() as report:
        from ..workflows.adaptation import adaptation

        old, inputs = read_earlier(network, relink)
        destinations.check([*inputs, *request.paths, *paths_in(added)])
        options = {**request.options, "progress": report, "built": built, "add_obstacles": added or None}
        adapted = adaptation.adapt(old, request.terminals, request.sink, keep_topology=keep_topology, **options)
        destinations.write(adapted)
    show(adapted, json, destinations, changes_in_words(adapted.summary["changes"]))
