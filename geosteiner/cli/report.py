"""`geosteiner report`."""

from typing import Annotated

import typer

from . import console
from .flags import Columns, Json, Overwrite, Tiles
from .results import Destinations
from .saved import Saved


def report(
    network: Saved,
    output: Annotated[str, typer.Option("-o", "--output", metavar="FILE", help="The HTML page to write.")],
    title: Annotated[str | None, typer.Option("--title", metavar="TEXT", help="The page's heading.")] = None,
    tiles: Tiles = None,
    columns: Columns = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Write a saved network's report: one page with the map and the figures, for someone with no GIS."""
    from ..formats.network import read_network
    from ..results.report import write_report

    Destinations(None, output, overwrite).check([network])
    write_report(read_network(network), output, title=title, tiles=tiles, columns=columns, overwrite=overwrite)
    console.result(f"Wrote {output}.", {"files": [output]}, as_json=json)
