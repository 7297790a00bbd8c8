"""A study's raster and polygons, loaded for the area round its sites."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np
import shapely

from ...errors import InputError
from ...model.arrays import Bools, Floats
from ...model.segments import edges_of
from ...model.values import spelled
from ...solver.api.terrain import Ground, Regions, nearest_sinks, open_ground, with_polygons, with_relief, with_width
from . import marks
from .arrangement import arrange
from .beyond import is_cheaper_beyond
from .overlay import cells_for
from .window import Box, Grid, TornGridError, Window, box_round, outline

if TYPE_CHECKING:
    from ...model.study import Study

MARGIN = 0.35  # of the diagonal of the sites' box
MARGIN_CELLS = 32
MOST_CELLS = 400_000_000  # a margin or a widening stops short of this; the sites' own box may hold more
USUAL_POINTS = 4_000_000  # of a lattice that is mapped in seconds
WIDEST_M = 3_000_000.0  # a warped raster is not followed farther


class LoadedGround:
    """The multiplier over an area that starts round the sites and can be widened. Outside it, the search sees no-go.

    Attributes
    ----------
    bare : Ground
        The raster and the polygons, for lines of no width. Widening makes new grounds.
    strip : Ground
        The same for lines of the study's width.
    sloped : Ground
        That with any slopes.
    ground : Ground
        That with the crossings and the discs of clearance: what the search reads.
    guides : array
        Places just clear of those, round which a line may bend.
    bounds : tuple
        The area, as xmin, ymin, xmax, ymax.
    whole : tuple
        For each of those four sides, whether there is nothing to gain beyond it.
    """

    bare: Ground
    strip: Ground
    sloped: Ground
    ground: Ground
    guides: Floats
    bounds: Box
    whole: tuple[bool, ...]
    _regions: Regions | None

    def __init__(self, study: Study, *, steers: bool = True) -> None:
        """Only ground that `steers` has the penalties."""
        self.slopes, self._steers = study.slopes, steers
        self.elevation = study.heights.ground if study.heights is not None and self.slopes is not None else None
        cells = cells_for(study, self.elevation.cells if self.elevation else None, study.penalties if steers else None)
        self._grid = None if cells is None else Grid(cells, study.crs)
        self.is_even = study.raster is None and study.obstacles is None and not (steers and study.has_penalties)
        self._obstacles = study.obstacles
        self._polygons = np.empty(0, object) if study.obstacles is None else study.obstacles.geometry.to_numpy()
        self.max_exit = study.options.max_exit or 0.0
        self.width, self._study = study.options.width or 0.0, study
        self._features = self._polygons if study.crossings is None else np.r_[self._polygons, study.crossings.geometry]
        self.terminals = shapely.get_coordinates(study.terminals.geometry.to_numpy())
        parts = shapely.get_parts(study.sinks.geometry.to_numpy())
        self.sinks, self.trunks = shapely.get_coordinates(parts[shapely.get_dimensions(parts) == 0]), edges_of(parts)
        self.sites = np.concatenate([self.terminals, self.sinks])
        self.gates = self.sites.copy()  # where lines meet them, once `exits` has found that
        feet = nearest_sinks(self.sites, np.column_stack([self.trunks, np.zeros(len(self.trunks))]))[1]
        if len(self.trunks) and study.capacities is not None:  # the nearest trunk may be full
            ways = shapely.shortest_line(parts, shapely.multipoints(self.terminals))
            feet = np.concatenate([feet, shapely.get_coordinates(ways)])
        self._load(self._first_box(np.concatenate([self.sites, feet]) if len(self.trunks) else self.sites))

    @property
    def counts(self) -> dict[str, int]:
        """The numbers of no-go and of soft polygons."""
        soft = 0 if self._obstacles is None else int(np.isfinite(self._obstacles["factor"]).sum())
        return {"no_go": len(self._polygons) - soft, "soft": soft}

    def check_resolution(self, resolution: float | None) -> None:
        """Refuse a lattice that would take hours to map."""
        area = float(np.ptp(np.reshape(self.bounds, (2, 2)), axis=0).prod())
        if resolution is not None and area / resolution**2 > max(MOST_CELLS, 4 * self.ground.cells.size):
            usual = float(f"{np.sqrt(area / USUAL_POINTS):.1g}")
            raise InputError(
                f"A {spelled('resolution')} of {resolution:g} m would search {area / resolution**2:.1g} points on the "
                f"{area / 1e6:,.3g} km² round the sites.",
                remedy=f"Give {usual:g}m or more, or leave it out: finished lines "
                "follow the terrain exactly at any resolution.",
            )

    def widen(self) -> bool:
        """Double the area's width and height. Returns False, and changes nothing, if there is no more to take in."""
        if all(self.whole):
            return False
        corners = np.reshape(self._box, (2, 2))
        size = float(np.ptp(corners, axis=0).max())
        if self._grid is not None and self._grid.warped and size > WIDEST_M:
            return False
        try:
            for margin in (size / 2, size / 8):
                if self._cell_count(box := box_round(corners, margin)) <= MOST_CELLS:
                    self._load(box)
                    return True
        except TornGridError:
            pass  # a pole or the edge of a world map is as far as a line can go
        return False

    def take_in_cheaper_ground(self) -> None:
        """Widen the area if the raster has a much cheaper way to a sink just outside it, such as a road."""
        if self._grid is None or all(self.whole):
            return
        corners = np.reshape(self._box, (2, 2))
        with suppress(TornGridError):
            wider = self._grid.window(box_round(corners, float(np.ptp(corners, axis=0).max()) / 2))
            sinks = np.concatenate([self.sinks, self.trunks.reshape(-1, 2)])
            if is_cheaper_beyond(self._grid, self._window, wider, self.terminals, sinks):
                self.widen()

    def cover(self, xy: Floats) -> None:
        """Widen the area, if need be, to hold these points."""
        corners = np.reshape(self._box, (2, 2))
        if (self._grid is None or not all(self.whole)) and ((xy < corners[0]) | (xy > corners[1])).any():
            self._load(box_round(np.concatenate([corners, xy]), 1.0))

    def rim(self) -> Floats:
        """Points along the sides beyond which there is more."""
        return np.asarray(outline(self.bounds)[~np.array(self.whole)].reshape(-1, 2))

    @property
    def cut_sides(self) -> tuple[bool, bool, bool, bool]:
        """Whether the raster goes on beyond the first column, first row, last column and last row that are loaded."""
        rows, columns = self._grid.raster.shape if self._grid else (0, 0)
        left, top, right, bottom = self._window
        return left > 0, top > 0, right < columns, bottom < rows

    def regions(self) -> Regions:
        if self._regions is None:
            self._regions = Regions(self.bare)
        return self._regions

    def pixels(self, xy: Floats) -> Floats:
        """Exactly where points lie in `ground.cells`, as (column, row)."""
        if self._grid is None:
            return np.zeros((len(xy), 2))
        pixels = self._grid.to_pixel(xy) - self._window[:2] + 1
        return np.ascontiguousarray(np.nan_to_num(pixels, nan=-1, posinf=-1, neginf=-1))

    def on_raster(self, xy: Floats) -> Bools:
        return np.ones(len(xy), bool) if self._grid is None else self._grid.holds(xy)

    def _first_box(self, xy: Floats) -> Box:
        margin = max(
            MARGIN * float(np.hypot(*np.ptp(xy, axis=0))),
            1.0,
            3 * self.width,
            3 * (self._study.options.clearance or 0.0),
        )
        if self._grid is None:
            # The way round a polygon that lies among the sites is likely to be needed.
            own, reach = shapely.box(*box_round(xy, margin)), box_round(xy, 4 * margin)
            among = self._features[shapely.intersects(shapely.envelope(self._features), own)]
            corners = np.clip(shapely.bounds(among).reshape(-1, 2), reach[:2], reach[2:])
            return box_round(np.concatenate([shapely.get_coordinates(own), corners]), margin / 10)
        cell = self._grid.to_world(self._grid.to_pixel(xy[:1]) + np.array([[1.0, 0.0], [0.0, 1.0]])) - xy[:1]
        margin = max(margin, MARGIN_CELLS * min(float(np.nan_to_num(np.hypot(*cell.T)).max()), 5000.0))
        while margin > 1 and self._cell_count(box_round(xy, margin)) > MOST_CELLS:
            margin /= 2
        # Take all of a raster that is not much larger.
        wide, size = box_round(xy, 3 * margin), int(np.prod(self._grid.raster.shape))
        if not self._grid.warped and self._cell_count(wide) == size <= MOST_CELLS / 10:
            return wide
        return box_round(xy, margin)

    def _cell_count(self, box: Box) -> int:
        left, top, right, bottom = self._grid.window(box) if self._grid else (0, 0, 0, 0)
        return (right - left) * (bottom - top)

    def _load(self, box: Box) -> None:
        window: Window = (0, 0, 0, 0)
        if self._grid is None:
            ground, bounds = open_ground(box), box
            low, high = np.reshape(shapely.total_bounds([*self._features, *shapely.points(self.sites)]), (2, 2))
            if len(self.trunks):
                low, high = np.reshape(box_round(np.concatenate([[low, high], self.trunks.reshape(-1, 2)])), (2, 2))
            whole = np.r_[low - self.width > box[:2], high + self.width < box[2:]]
        else:
            window = self._grid.window(box)
            bounds = self._grid.extent(window)
            low, high = np.maximum(bounds[:2], box[:2]), np.minimum(bounds[2:], box[2:])
            if not self._grid.upright and (low < high).all():
                bounds = box_round(np.array([low, high]))
            ground = self._grid.load(window, bounds)
            whole = ~self._grid.holds(outline(bounds).reshape(-1, 2)).reshape(4, -1).any(axis=1)
        if self._obstacles is not None:
            near = self._obstacles.iloc[np.sort(self._obstacles.sindex.query(shapely.box(*bounds)))]
            factors, overrides = near["factor"].to_numpy(float), near["overrides"].to_numpy(bool)
            penalties = near["penalty"].to_numpy(float)
            factors = np.where((factors == 1) & (penalties != 1), 0.0, factors)  # or it would hide a cheaper one
            polygons = arrange(near.geometry.to_numpy(), factors, overrides, penalties if self._steers else None)
            ground = with_polygons(ground, polygons)
        if self.elevation is not None:
            grid = Grid(self.elevation.cells, self._study.crs)
            self._heights = grid.load(grid.window(bounds), bounds)
        self.bare, self.bounds, self.whole = ground, bounds, tuple(whole.tolist())
        self._box, self._window = box, window
        self._regions = None
        self._dress()

    def _dress(self) -> None:
        self.strip = with_width(self.bare, self.width, np.r_[self.sites, self.gates]) if self.width else self.bare
        self.sloped = self.strip
        if self.slopes is not None:
            stretches = self._study.follows_ground and self._study.corridors is None
            self.sloped = with_relief(self.strip, self._heights, self.slopes, stretches=stretches, is_even=self.is_even)
        self.ground, self.guides = marks.marked(self.sloped, self._study, self.bounds, self.sites, self.gates)
