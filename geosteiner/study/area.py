"""The study's area, and bringing a layer's shapes into its CRS."""

from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np
import pyproj
import shapely

from ..formats import crs
from ..formats.crs import Shift
from ..formats.edges import cross_the_antimeridian
from ..formats.layers import Layer
from ..model.arrays import Array, Bools, Floats

REACH_M = 500_000.0  # features further than this, and twice the sites' spread, from every site are not read
_FAR = 1e9  # in the units of any CRS


@dataclass(frozen=True)
class Area:
    """Where the sites are."""

    crs: pyproj.CRS
    xy: Floats
    own: pyproj.CRS | None = None  # the terminals', which a layer on their site grid shares
    transformations: list[dict[str, Any]] = field(default_factory=list)  # those used so far, for the summary

    @property
    def span_m(self) -> float:
        return float(np.hypot(*np.ptp(self.xy, axis=0)))

    @property
    def cut_m(self) -> float:
        """How far from the sites a shape in another CRS is cut off."""
        return REACH_M + self.span_m / 4

    def box(self, reach: float) -> shapely.Polygon:
        return shapely.box(*(self.xy.min(axis=0) - reach), *(self.xy.max(axis=0) + reach))

    def record(self, name: str, shift: Shift | None, rule: str) -> list[str]:
        """Note how a layer's coordinates were transformed, and give any warning about that."""
        if shift is not None:
            self.transformations.append({"layer": name, **shift.as_json()})
        return crs.shift_warnings(name, shift, rule)

    def within_reach(self, layer: Layer) -> Bools:
        """Features on the far side of the Earth would fold over the sites in a local projection."""
        west, south, east, north = shapely.bounds(layer.shapes).T
        near = np.zeros(len(layer), bool)
        for (left, bottom, right, top), _ in self._windows(layer.known_crs, REACH_M + 2 * self.span_m):
            near |= (east >= left) & (west <= right) & (north >= bottom) & (south <= top)
        return near

    def projected(self, layer: Layer, *, may_cut: bool = True) -> Array:
        """A layer's shapes in the area's CRS. Those that reach far are cut off first, and may come out empty.

        Raises
        ------
        InputError
            For a shape that has no true picture in this CRS.
        """
        own, shapes = layer.known_crs, layer.shapes
        if crs.is_same(own, self.crs):
            return shapes
        cut = np.zeros(len(shapes), bool)
        if may_cut and not own.is_engineering:
            shapes, cut = self._cut(layer)
        layer.warnings += self.record(layer.name, crs.shift(own, self.crs, shapes), layer.rule("assume_crs"))
        moved = crs.reproject(shapes, own, self.crs)
        xy, owners = shapely.get_coordinates(moved, return_index=True)
        lost = np.isin(np.arange(len(layer)), owners[~np.isfinite(xy).all(axis=1)])
        for at in np.flatnonzero(cut & ~lost & (shapely.get_dimensions(moved) == 2)):
            moved[at] = shapely.make_valid(moved[at], method="structure", keep_collapsed=False)  # a seam at a pole
            lost[at] = self._is_inside_out(shapes[at], own, moved[at])
        if lost.any():
            raise layer.fault(lost, "a shape too large for a map in metres", "Clip the layer to the study area.")
        return moved

    def _cut(self, layer: Layer) -> tuple[Array, Bools]:
        shapes, windows = layer.shapes.copy(), self._windows(layer.known_crs, self.cut_m)
        west, south, east, north = shapely.bounds(shapes).T
        cut = shapely.get_dimensions(shapes) > 0
        for (left, bottom, right, top), _ in windows:
            cut &= (west < left) | (east > right) | (south < bottom) | (north > top)
        if layer.known_crs.is_geographic and (jumps := cross_the_antimeridian(shapes)).any():
            mend = "It is taken the short way, across the antimeridian. For the long way, add a vertex half way along."
            layer.warnings.append(layer.fault(jumps, "an edge that spans over 180 degrees of longitude", mend).notice)
            cut &= ~jumps
        for at in np.flatnonzero(cut):
            whole = shapely.make_valid(shapes[at], method="structure")
            pieces = [
                shapely.transform(piece, lambda xy, turn=turn: xy - (turn, 0))
                for part, (bounds, turn) in product(shapely.get_parts(whole), windows)
                for piece in shapely.get_parts(part.intersection(shapely.box(*bounds)))
                if not piece.is_empty and shapely.get_dimensions(piece) == shapely.get_dimensions(part)
            ]
            is_area = shapely.get_dimensions(whole) == 2
            shapes[at] = shapely.union_all(pieces) if is_area else shapely.geometrycollections(pieces)
        return shapes, cut

    def _grid(self, reach: float) -> Floats:
        steps = np.linspace(self.xy.min(axis=0) - reach, self.xy.max(axis=0) + reach, 15)
        return np.stack(np.meshgrid(steps[:, 0], steps[:, 1]), axis=-1).reshape(-1, 2)

    def _windows(self, own: pyproj.CRS, reach: float) -> list[tuple[tuple[float, ...], float]]:
        """Boxes in another CRS that hold all within reach, each with the degrees by which it is a turn of the Earth."""
        x, y = crs.move(np.concatenate([self._grid(reach), self.xy]), self.crs, own).T
        x, y = x[np.isfinite(x + y)], y[np.isfinite(x + y)]
        if not len(x):
            return []
        if own.is_geographic:
            x = (x - x[-1] + 180) % 360 - 180 + x[-1]  # unbroken across the antimeridian
            if np.ptp(x) > 180:  # round a pole
                return [((-360, y.min(), 360, 90) if y[-1] > 0 else (-360, -90, 360, y.max()), 0)]
            return [((x.min() + turn, y.min(), x.max() + turn, y.max()), turn) for turn in (-360, 0, 360)]
        x = np.sort(x)
        if len(x) > 1 and np.diff(x).max() > np.ptp(x) / 2:  # at both edges of a map of the world
            tear = int(np.diff(x).argmax())
            return [((-_FAR, y.min(), x[tear], y.max()), 0), ((x[tear + 1], y.min(), _FAR, y.max()), 0)]
        return [((x[0], y.min(), x[-1], y.max()), 0)]

    def _is_inside_out(self, shape: shapely.Geometry, own: pyproj.CRS, moved: shapely.Geometry) -> bool:
        grid = self._grid(self.cut_m / 2)
        x, y = crs.move(grid, self.crs, own).T
        turns = (-360, 0, 360) if own.is_geographic else (0,)
        was_inside = np.any([shapely.contains_xy(shape, x + turn, y) for turn in turns], axis=0)
        return bool((was_inside != shapely.contains_xy(moved, grid)).mean() > 0.15)  # a row may lie on an edge
