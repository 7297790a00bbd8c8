"""From a recipe to a GeoTIFF of multipliers, a tile at a time."""

import logging
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.windows import Window

from ...errors import InputError
from ...formats import crs
from ...model import mention
from ...model.arrays import Bools, Floats
from ...model.notice import as_notice
from ...model.progress import Progress
from ...results.exports.output import check_destination, replacing
from ..bar import shown
from .grid import OutputGrid
from .layers import PolygonLayer, RasterLayer
from .lookup import LEAST, MOST
from .recipe import Recipe, read_recipe

NO_GO = -9999.0
TILE = 1024  # samples each way that are held at once


def surface(
    recipe: str | os.PathLike[str] | Mapping[str, Any],
    output: str | os.PathLike[str],
    *,
    overwrite: bool = False,
    progress: Progress | bool | None = None,
) -> dict[str, Any]:
    """Make a cost raster by multiplying the layers of a recipe.

    Parameters
    ----------
    recipe : path or mapping
        A TOML file, whose paths start at its own folder, or the same keys in a mapping. In a mapping, the `source`
        of a layer of polygons may be a GeoDataFrame.
    output : path
        The GeoTIFF to write. Its nodata cells are no-go.
    overwrite : bool
        Replace the file if it exists.
    progress : bool or function, optional
        True for a bar on stderr, or a function of a stage's name and its share done.

    Returns
    -------
    dict
        `output`, `crs`, `resolution_m`, `rows`, `columns`, `min_multiplier`, `max_multiplier`, `no_go_share` and
        `warnings`: the same as the command's `--json`.

    Raises
    ------
    InputError
        Among other things for a class that a table lacks, and a layer that does not cover the area. Nothing is written.
    """
    path = Path(output)
    if path.suffix.lower() not in (".tif", ".tiff"):
        raise InputError(f"A surface is a GeoTIFF, so its name must end in .tif, unlike {path.name}.")
    plan = read_recipe(recipe)
    check_destination(path, overwrite=overwrite, inputs=plan.files)
    grid = plan.grid
    for layer in plan.layers:
        layer.prepare(grid)
    side = max(TILE // max(layer.parts for layer in plan.layers), 1)
    tiles, tally = list(grid.tiles(side)), _Tally()
    with replacing(path, overwrite=overwrite) as temporary, shown(progress) as report:
        with _created(temporary, grid) as file:
            for done, (row, column, tile) in enumerate(tiles, 1):
                cells = _multiplied(plan, tile, tally)
                window = Window(column, row, tile.columns, tile.rows)
                file.write(np.where(np.isfinite(cells), cells, NO_GO).astype(np.float32), 1, window=window)
                report("surface", done / len(tiles))
        _check(plan, tally)
        _read_back(temporary)
    for sidecar in (".aux.xml", ".ovr"):  # a GIS's statistics and overviews of the raster that was replaced
        with suppress(OSError):
            os.unlink(f"{os.path.expanduser(path)}{sidecar}")
    warnings = [warning for layer in plan.layers for warning in layer.warnings] + _tile_hints(plan)
    warnings += [
        f"No part of {layer.name} lies in the area, so its {mention.option('outside')} holds everywhere. Set a larger "
        f"{mention.option('extent')} to take it in."
        for layer in plan.layers
        if isinstance(layer, RasterLayer) and not layer.is_met
    ]
    warnings = list(map(as_notice, warnings))
    for warning in warnings:
        logging.getLogger("geosteiner").warning("Warning: %s", warning)
    return {
        "output": str(path),
        "crs": crs.label(grid.crs),
        "resolution_m": grid.size,
        "rows": grid.rows,
        "columns": grid.columns,
        "min_multiplier": tally.least,
        "max_multiplier": tally.most,
        "no_go_share": 1 - tally.open_cells / (grid.rows * grid.columns),
        "warnings": warnings,
    }


@dataclass
class _Tally:
    open_cells: int = 0
    least: float = np.inf
    most: float = 0.0
    uncovered: dict[str, tuple[int, Floats]] = field(default_factory=dict)  # by layer: cells, and the place of one


def _created(path: Path, grid: OutputGrid) -> Any:
    layout = {"tiled": True, "compress": "deflate", "bigtiff": "if_safer"}
    own = rasterio.CRS.from_wkt(grid.crs.to_wkt())
    return rasterio.open(
        path, "w", "GTiff", grid.columns, grid.rows, 1, own, grid.transform, "float32", NO_GO, **layout
    )


def _multiplied(plan: Recipe, tile: OutputGrid, tally: _Tally) -> Floats:
    cells, overriding = np.ones((tile.rows, tile.columns)), np.full((tile.rows, tile.columns), np.nan)
    gaps: dict[str, Bools] = {}
    for layer in plan.layers:
        own = layer.multipliers(tile)
        if isinstance(layer, PolygonLayer) and layer.source.overrides:
            overriding = np.fmax(overriding, own)
        else:
            gaps[layer.name] = np.isnan(own) | gaps.get(layer.name, False)
            cells *= np.where(np.isnan(own), 1, own)
    for name, gap in gaps.items():
        matters = (gap & np.isfinite(cells) & np.isnan(overriding)).ravel()
        if matters.any():
            count, place = tally.uncovered.get(name) or (0, tile.centres()[matters.argmax()])
            tally.uncovered[name] = count + int(matters.sum()), place
    cells = np.where(np.isnan(overriding), cells, overriding)
    passable = cells[np.isfinite(cells)]
    tally.open_cells += len(passable)
    tally.least, tally.most = float(passable.min(initial=tally.least)), float(passable.max(initial=tally.most))
    return cells


def _check(plan: Recipe, tally: _Tally) -> None:
    problems = [
        f"{name} does not cover {max(count / tally.open_cells, 0.001):.1%} of the open ground, such as "
        f"({x:.0f}, {y:.0f}) in {crs.label(plan.grid.crs)}. Set a smaller {mention.option('extent')}, or say what "
        "lies beyond the layer: "
        f'{mention.option("outside")} = "no-go" or {mention.option("outside")} = "free".'
        for name, (count, (x, y)) in tally.uncovered.items()
    ]
    for layer in plan.layers:
        try:
            layer.check()
        except InputError as problem:
            problems.append(problem.notice.marked)
    if not tally.open_cells:
        problems.append(
            f"Every cell of the surface is no-go. Check the {mention.option('extent')}, and each layer's "
            f"{mention.option('nodata_means')}."
        )
    elif tally.least < LEAST or tally.most > MOST:
        problems.append(f"The layers multiply to between {tally.least:g} and {tally.most:g}. Plain ground is about 1.")
    if problems:
        problems += _tile_hints(plan)
        raise InputError("\n".join(problems))


def _tile_hints(plan: Recipe) -> list[str]:
    """Layers are multiplied, so two that lie side by side were probably meant as one."""
    bands = [layer.band for layer in plan.layers if isinstance(layer, RasterLayer)]
    return [
        f"{one.name} and {other.name} lie side by side, but the layers of a recipe are multiplied. If they are tiles "
        "of one raster, "
        + mention.action("join_tiles", f'give them as one layer: source = ["{one.name}", "{other.name}"].')
        for one, other in combinations(bands, 2)
        if one.crs == other.crs
        and (one.footprint & other.footprint).area < 0.1 * min(one.footprint.area, other.footprint.area)
    ][:1]


def _read_back(path: Path) -> None:
    """GDAL does not report a write that fails as the file is closed. A lost block reads as 0, or not at all."""
    try:
        with rasterio.open(path) as file:
            whole = all(file.read(1, window=window).all() for _, window in file.block_windows(1))
    except OSError:
        whole = False
    if not whole:
        raise OSError("it was cut short, as on a full disk")
