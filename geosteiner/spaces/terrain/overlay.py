"""The cells on which a study is searched, where those are not simply its cost raster."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pyproj
import shapely
from affine import Affine

from ...formats import crs
from ...model.arrays import Array, Floats
from .window import Grid, box_round, outline

if TYPE_CHECKING:
    from ...model.cells import Cells
    from ...model.study import Study

MOST_CELLS = 30_000_000  # among the sites, to which cells are divided for a finer penalty raster
BATCH = 1_000_000  # cells
AROUND = 20  # times the sites' box: the size of a grid that nothing else bounds


@dataclass
class Overlay:
    """A cost raster, or cells of 1, times the penalty at each cell's centre: what `model.cells.Cells` describes."""

    name: str
    crs: pyproj.CRS
    transform: Affine
    shape: tuple[int, int]
    costs: Cells | None = None
    penalties: Cells | None = None
    parts: int = 1  # along each side of a cell of the costs

    def read(self, rows: slice, columns: slice, out: Array | None = None) -> Array:
        down, across = (np.arange(*one.indices(size)) for one, size in zip((rows, columns), self.shape, strict=True))
        out = np.empty((len(down), len(across)), np.float32) if out is None else out
        out[...] = 1 if self.costs is None else _picked(self.costs, down[:, None] // self.parts, across // self.parts)
        if self.penalties is not None:
            own, other = Grid(self, self.crs), Grid(self.penalties, self.crs)
            for top in range(0, len(down), step := 1 + BATCH // len(across)):
                centres = np.stack(np.meshgrid(across, down[top : top + step]), axis=-1).reshape(-1, 2) + 0.5
                xy = own.to_world(centres.astype(np.float64))
                is_on, found = other.holds(xy), np.ones(len(xy), np.float32)
                if is_on.any():
                    pixels = other.to_pixel(xy[is_on]).astype(np.int64).clip(0, np.array(other.raster.shape[::-1]) - 1)
                    found[is_on] = _picked(self.penalties, pixels[:, 1], pixels[:, 0])
                out[top : top + step] *= np.where(np.isinf(found), 1, found).reshape(-1, len(across))
        return out

    def files(self) -> list[str]:
        return [file for one in (self.costs, self.penalties) if one is not None for file in one.files()]


def _picked(cells: Cells, rows: Array, columns: Array) -> Array:
    top, left = int(rows.min()), int(columns.min())
    return np.asarray(
        cells.read(slice(top, rows.max() + 1), slice(left, columns.max() + 1))[rows - top, columns - left]
    )


def cells_for(study: Study, heights: Cells | None, penalties: Cells | None) -> Cells | None:
    """A cost raster keeps its borders, so that no-go ground is the same with penalties as without."""
    costs, sites = study.raster, shapely.get_coordinates([*study.terminals.geometry, *study.sinks.geometry])
    if penalties is None and (costs is not None or heights is None):
        return costs
    sizes = {id(one): _cell_m(one, study, sites[0]) for one in (costs, heights, penalties) if one is not None}
    span_m = float(np.ptp(sites, axis=0).max())
    least_m = 1.7 * span_m / math.sqrt(MOST_CELLS)
    if costs is not None:
        parts = max(math.ceil(sizes[id(costs)] / max(sizes[id(penalties)], least_m) - 0.01), 1)
        shape, (a, b, c, d, e, f) = (costs.shape[0] * parts, costs.shape[1] * parts), costs.transform[:6]
        return Overlay(
            costs.name,
            costs.crs,
            Affine(a / parts, b / parts, c, d / parts, e / parts, f),
            shape,
            costs,
            penalties,
            parts,
        )
    finest = min((one for one in (penalties, heights) if one is not None), key=lambda one: round(sizes[id(one)], 3))
    size = sizes[id(finest)] * max(math.floor(least_m / sizes[id(finest)]), 1)
    box = box_round(sites, AROUND * max(span_m, 100 * size))
    if heights is not None:
        rim = Grid(heights, study.crs).to_world(outline((0, 0, *heights.shape[::-1])).reshape(-1, 2))
        box = box_round(np.nan_to_num(rim).clip(box[:2], box[2:])) if np.isfinite(rim).all() else box
    # The corners lie on the centres of an elevation model, between which its surface folds.
    grid = Grid(finest, study.crs)
    corner = grid.to_world(np.floor(grid.to_pixel(sites[:1])) + 0.5 * (finest is heights))[0]
    low, high = np.floor((box[:2] - corner) / size), np.ceil((box[2:] - corner) / size)
    transform = Affine(size, 0, corner[0] + low[0] * size, 0, -size, corner[1] + high[1] * size)
    columns, rows = (high - low).astype(int).tolist()
    return Overlay((heights or finest).name, study.crs, transform, (rows, columns), None, penalties)


def _cell_m(cells: Cells, study: Study, place: Floats) -> float:
    """The shorter side of a cell there."""
    a, b, _, d, e, _ = cells.transform[:6]
    corners = crs.move(place[None], study.crs, cells.crs) + np.array([[0, 0], [a, d], [b, e]])
    here, *beside = crs.move(corners, cells.crs, study.crs)
    return float(np.nan_to_num(np.hypot(*(beside - here).T).min(), nan=np.inf).round(6))
