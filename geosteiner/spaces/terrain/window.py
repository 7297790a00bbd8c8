"""The part of a cost raster that is held in memory, and where its cells lie."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyproj

from ...errors import InputError
from ...formats import crs
from ...model.arrays import Bools, Floats
from ...model.cells import Cells
from ...solver.api.terrain import Ground, bordered, open_ground, with_cells, with_warped_cells

Box = tuple[float, float, float, float]
Window = tuple[int, int, int, int]  # the first column and row, and those after the last
RIM_POINTS = 257


class TornGridError(InputError):
    """A raster's grid is not smooth over an area."""


def sides_of(box: Box) -> Floats:
    """A box's sides as rows (ax, ay, bx, by), in the order xmin, ymin, xmax, ymax."""
    xmin, ymin, xmax, ymax = box
    sides = [[xmin, ymin, xmin, ymax], [xmin, ymin, xmax, ymin], [xmax, ymin, xmax, ymax], [xmin, ymax, xmax, ymax]]
    return np.array(sides, float)


def outline(box: Box) -> Floats:
    """Points along a box's sides: (side, point, coordinate)."""
    sides = sides_of(box)
    return np.linspace(sides[:, :2], sides[:, 2:], RIM_POINTS, axis=1)


def box_round(xy: Floats, margin: float = 0.0) -> Box:
    (xmin, ymin), (xmax, ymax) = xy.min(axis=0) - margin, xy.max(axis=0) + margin
    return float(xmin), float(ymin), float(xmax), float(ymax)


@dataclass(frozen=True)
class Grid:
    """Where a raster's cells lie in the CRS of the work. Pixels are (column, row) in the whole raster."""

    raster: Cells
    work: pyproj.CRS

    @property
    def warped(self) -> bool:
        probe = np.zeros((2, 2))
        return crs.move(probe, self.work, self.raster.crs) is not probe

    @property
    def upright(self) -> bool:
        """Whether a window's cells fill a box."""
        return not self.warped and self.raster.transform.b == self.raster.transform.d == 0

    @property
    def _affine(self) -> tuple[Floats, Floats]:
        t = self.raster.transform
        return np.array([t.c, t.f]), np.array([[t.a, t.b], [t.d, t.e]])

    def to_pixel(self, xy: Floats) -> Floats:
        origin, steps = self._affine
        with np.errstate(invalid="ignore"):
            return np.asarray((crs.move(xy, self.work, self.raster.crs) - origin) @ np.linalg.inv(steps).T)

    def to_world(self, pixels: Floats) -> Floats:
        origin, steps = self._affine
        return crs.move(pixels @ steps.T + origin, self.raster.crs, self.work)

    def holds(self, xy: Floats) -> Bools:
        pixels = self.to_pixel(xy)
        return np.asarray(((pixels >= 0) & (pixels <= self.raster.shape[::-1])).all(axis=1))

    def window(self, box: Box) -> Window:
        """The cells under a box: one cell at least."""
        pixels = self.to_pixel(outline(box).reshape(-1, 2))
        pixels = pixels[np.isfinite(pixels).all(axis=1)]
        if not len(pixels):
            raise self._torn()
        size = np.array(self.raster.shape[::-1])
        left, top = np.clip(np.floor(pixels.min(axis=0)) - 1, 0, size - 1).astype(int).tolist()
        right, bottom = np.clip(np.ceil(pixels.max(axis=0)) + 1, 1, size).astype(int).tolist()
        return left, top, right, bottom

    def extent(self, window: Window) -> Box:
        """A box round a window's cells, a little larger than they are."""
        xy = self.to_world(outline(window).reshape(-1, 2))
        if not np.isfinite(xy).all():
            return -np.inf, -np.inf, np.inf, np.inf
        return box_round(xy, 1e-3 * np.ptp(xy, axis=0).max() if self.warped else 1e-3)

    def load(self, window: Window, bounds: Box) -> Ground:
        left, top, right, bottom = window
        rows, columns = slice(top, bottom), slice(left, right)
        cells = bordered(bottom - top, right - left)
        self.raster.read(rows, columns, cells[1:-1, 1:-1])
        corner = np.array([left - 1.0, top - 1.0])
        if not self.warped:
            x, y = self.to_world(corner[None])[0]
            return with_cells(open_ground(bounds), cells, (x, y), self._affine[1])
        with np.errstate(invalid="ignore", divide="ignore"):
            ground = with_warped_cells(open_ground(bounds), cells, lambda xy: self.to_pixel(xy) - corner)
        if not ground.frame["margin_m"] < ground.frame["cell_m"] / 10:
            raise self._torn()
        return ground

    def _torn(self) -> InputError:
        return TornGridError(
            f"The grid of {self.raster.name} breaks within the study area, as at a pole or the edge of a world map. "
            f"Warp the raster to {crs.label(self.work)}."
        )
