"""`geosteiner design`."""

from typing import Any

from ..model.options import DesignOptions, Options
from . import console
from .flags import Columns, Json, Map, Output, Overwrite, Terminals, Tiles, study_flags
from .request import Request, gather
from .results import Destinations, show


@study_flags(DesignOptions)
def design(
    terminals: Terminals,
    output: Output = None,
    map: Map = None,
    tiles: Tiles = None,
    columns: Columns = None,
    overwrite: Overwrite = False,
    json: Json = False,
    **flags: Any,
) -> None:
    """Design the cheapest network from the terminals to the sink."""
    request = gather(terminals, flags)
    destinations = Destinations(output or request.output, map or request.map, overwrite, tiles, columns)
    destinations.check(request.paths)
    with console.progress() as report:
        from ..workflows import design as designing

        if columns:
            _check_columns(request, columns)
        network = designing.design(request.terminals, request.sink, **request.options, progress=report)
        destinations.write(network)
    show(network, json, destinations)


def _check_columns(request: Request, columns: list[str]) -> None:
    """A misspelt name must not cost a long search."""
    from ..results.report.attributes import asked_columns
    from ..study.inputs import read_study

    study = read_study(request.terminals, request.sink, Options.from_keywords(request.options))
    asked_columns(study.terminals.reindex(columns=[*study.terminals.columns.union(study.sinks.columns)]), columns)
