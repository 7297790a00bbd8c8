"""`geosteiner surface`."""

from typing import Annotated

import typer

from . import console
from .flags import Json, Overwrite


def surface(
    recipe: Annotated[str, typer.Argument(metavar="RECIPE", help="A TOML file with a [[layer]] for each input.")],
    output: Annotated[str, typer.Option("-o", "--output", metavar="FILE", help="The GeoTIFF to write.")],
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Make a cost raster from land cover, elevation and polygons.

    The layers of the recipe are multiplied. `geosteiner example` writes one, surface.toml, to start from.
    """
    with console.progress() as report:
        from ..workflows import surfaces

        made = surfaces.surface(recipe, output, overwrite=overwrite, progress=report)
    for warning in made["warnings"]:
        console.warn(warning)
    cells = f"{made['rows']:,} x {made['columns']:,} cells of {made['resolution_m']:g} m"
    text = (
        f"Wrote {output}: {cells} in {made['crs']}.\n"
        f"Multipliers run from {made['min_multiplier']:.3g} to {made['max_multiplier']:.3g}, "
        f"and {made['no_go_share']:.1%} of the cells are no-go."
    )
    console.result(text, made, as_json=json)
