"""`geosteiner export`."""

from functools import partial
from typing import Annotated

import typer

from ..errors import first_few
from . import console
from .flags import Json, Overwrite
from .saved import Saved


def export(
    network: Saved,
    output: Annotated[
        str,
        typer.Option(
            "-o", "--output", metavar="FILE", help="Its ending: .xlsx, .dxf, .kml, .geojson, .shp, .csv, .inp or .tif."
        ),
    ],
    profile: Annotated[
        str | None,
        typer.Option("--profile", metavar="SITE", help="Write this site's path to a .csv: chainage, height and more."),
    ] = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Write a saved network as a workbook, CAD, KML, GeoJSON, a shapefile or for EPANET, or its bill or detours."""
    from ..formats.network import read_network
    from ..model.symbols import detour_key
    from ..results.exports import export as formats

    write = formats.export if profile is None else partial(formats.export_profile, site=profile)
    files = [str(file) for file in write(read_network(network), path=output, overwrite=overwrite)]
    shading = {"key": detour_key()} if output.lower().endswith(".tif") else {}
    console.result(f"Wrote {first_few(files)}.", {"files": files, **shading}, as_json=json)
