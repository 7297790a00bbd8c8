"""How far each terminal is from a sink at the least, whatever the cost.

Most studies only need to know that a way exists, or that it is within a loose limit. So the cheap answers are tried
first: the straight line, a path on a coarse lattice, the regions of the raster, and a short search from the terminal's
side. The exact search from the sinks takes the rest.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...model.arrays import Bools, Floats, Ints, ranges
from ...model.problem import Problem
from ...model.segments import between
from ...solver.api.terrain import (
    CORNER_M,
    Corners,
    Ground,
    Regions,
    VisibilitySearch,
    corners_of,
    multipliers,
    nearest_sinks,
    no_go_edges,
    pixels_of,
    places_of,
    spans,
    squares_passed,
)
from .pricing import open_parts
from .window import RIM_POINTS, box_round, sides_of

if TYPE_CHECKING:
    from .loaded import LoadedGround

LATTICE_SIDES = (40, 160)
LATTICE_NEIGHBOURS = 20
RIM_INSET_M = 0.1


class ShortestPaths:
    """The shortest ways from a problem's terminals to its sinks.

    Attributes
    ----------
    lengths : array
        Metres, with the sink's lead; inf for a terminal that is cut off. Exact where it is over `enough`; elsewhere
        it shows only that there is a way within `enough`.
    """

    _corners: Corners | None
    _search: VisibilitySearch | None  # from the sinks
    _pocket: VisibilitySearch | None  # from the last terminal that was found cut off

    def __init__(self, terrain: LoadedGround, problem: Problem, enough: Floats | None, bare: bool = False) -> None:
        self._terrain, self._problem, self._is_bare = terrain, problem, bare
        self._ground: Ground | None = None
        self._paths: dict[int, Floats] = {}
        self.blocked: dict[int, Floats] = {}  # where terminals are cut off, which this search does not learn
        self._refresh()
        xy = problem.xy
        enough = np.full(len(xy), -np.inf) if enough is None else enough
        straight, feet = nearest_sinks(xy, self._sinks)
        seen = np.isfinite(spans(self._under, np.hstack([xy, feet])))
        self._straight = np.where(seen[:, None], feet, np.nan)
        self.lengths = lengths = np.where(seen, straight, np.inf)
        for side in LATTICE_SIDES:
            if np.isinf(lengths).any():
                self._lattice, self._lattice_lengths = self._on_lattice(side)
                np.minimum(lengths, self._lattice_lengths[: len(xy)], out=lengths)

        cut_off = np.zeros(len(xy), bool)
        if len(self._under.cells) and (unknown := np.isinf(lengths)).any():
            cut_off[unknown] = ~self._joined_by_cells(xy[unknown])
            unlimited = np.flatnonzero(unknown & ~cut_off & (enough == np.inf))
            if len(unlimited) and not self._under.frame["half_m"]:
                joined = unlimited[self._joined_by_clear_cells(xy[unlimited])]
                lengths[joined] = nearest_sinks(xy[joined], self._sinks)[0]
        for terminal in np.flatnonzero(np.isinf(lengths) & ~cut_off).tolist():
            length = self._to_lattice(xy[terminal])
            if length is not None:
                lengths[terminal], cut_off[terminal] = length, np.isinf(length)
        for terminal in np.flatnonzero(~seen & ~cut_off & (np.isinf(lengths) | (lengths > enough))).tolist():
            lengths[terminal] = min(lengths[terminal], self._exact(terminal))

    @property
    def _under(self) -> Ground:
        return self._terrain.bare if self._is_bare else self._terrain.strip

    def path(self, terminal: int) -> Floats:
        """The shortest polyline from a terminal to a sink; no points if it is cut off. This may widen the terrain."""
        if np.isfinite(self._straight[terminal, 0]):
            return np.array([self._problem.xy[terminal], self._straight[terminal]])
        if terminal not in self._paths and np.isfinite(self.lengths[terminal]):
            self._exact(terminal)
        return self._paths.get(terminal, np.zeros((0, 2)))

    def _refresh(self) -> None:
        """Catch up with a terrain that has been widened."""
        if self._ground is not self._under:
            problem = self._problem
            leads = np.zeros(len(problem.sinks)) if problem.sink_leads is None else problem.sink_leads
            trunks = open_parts(self._terrain, problem.trunks)[0] if len(problem.trunks) else problem.trunks
            points = np.column_stack([problem.sinks, problem.sinks, leads])
            self._sinks = np.concatenate([points, np.column_stack([trunks, np.zeros(len(trunks))])])
            self._ground = self._under
            self._corners = self._search = self._pocket = None

    def _search_from(self, sinks: Floats) -> VisibilitySearch:
        if self._corners is None:
            self._corners = corners_of(self._under)
        return VisibilitySearch(self._under, self._corners, sinks)

    def _on_lattice(self, side: int) -> tuple[Floats, Floats]:
        """The terminals and the open points of a coarse lattice, and the length of a path over it from each, or inf."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import dijkstra
        from scipy.spatial import cKDTree

        ground, (low, high) = self._under, np.reshape(self._terrain.bounds, (2, 2))
        step = max(np.sqrt((high - low).prod()) / side, (high - low).max() / side**2)
        axes = np.meshgrid(*(np.arange(start + step / 2, stop, step) for start, stop in zip(low, high, strict=True)))
        points = np.column_stack([axis.ravel() for axis in axes])
        xy = np.concatenate([self._problem.xy, self._sinks[:, :2], points[np.isfinite(multipliers(ground, points))]])
        near = cKDTree(xy).query(xy, min(LATTICE_NEIGHBOURS + 1, len(xy)))[1].reshape(len(xy), -1)
        own = np.arange(len(xy))[:, None]
        a, b = np.divmod(np.unique(np.minimum(own, near) * len(xy) + np.maximum(own, near)), len(xy))
        kept = np.isfinite(spans(ground, np.hstack([xy[a], xy[b]])))
        a, b = a[kept], b[kept]
        straight, feet = nearest_sinks(xy, self._sinks)
        close = np.flatnonzero(np.hypot(*(xy - feet).T) < 4 * step)
        last = close[np.isfinite(spans(ground, np.hstack([xy[close], feet[close]])))]
        lengths = np.r_[np.hypot(*(xy[a] - xy[b]).T), straight[last]] + 1e-9  # an edge of 0 would be no edge
        graph = coo_array((lengths, (np.r_[a, last], np.r_[b, np.full(len(last), len(xy))])), (len(xy) + 1,) * 2)
        return xy, dijkstra(graph.tocsr(), directed=False, indices=len(xy))[:-1]

    def _to_lattice(self, site: Floats) -> float | None:
        """The length of a path by way of the nearest lattice point that has one; inf from a pocket; else None.

        To find a pocket closed from outside, a search would have to visit every corner of the area.
        """
        self._refresh()
        joined = np.flatnonzero(np.isfinite(self._lattice_lengths))
        if len(joined) < max(len(self._lattice) / 4, 1):
            return None  # the sinks may be the ones in a pocket
        if self._pocket is not None and np.isfinite(self._pocket.shortest(site)[0]):
            return np.inf
        nearest = joined[np.hypot(*(self._lattice[joined] - site).T).argmin()]
        search = self._search_from(np.array([[*site, *site, 0.0]]))
        length = search.shortest(self._lattice[nearest])[0]
        if np.isfinite(length):
            return float(length + self._lattice_lengths[nearest])
        inside = box_round(np.reshape(self._terrain.bounds, (2, 2)), -RIM_INSET_M)
        sides = sides_of(inside)[~np.array(self._terrain.whole)]
        if search.reaches(np.concatenate([self._sinks[:, :4], open_parts(self._terrain, sides)[0]])):
            return None
        self._pocket = search
        return np.inf

    def _joined_by_cells(self, xy: Floats) -> Bools:
        """Which points have open cells all the way to a sink. Widens the terrain for as long as that is in doubt."""
        while True:
            self._refresh()
            regions = self._terrain.regions()
            pieces = _pieces(self._sinks[:, :4], self._under.frame["cell_m"] / 2)
            own, ends = regions.at(xy), regions.at(pieces.reshape(-1, 2))
            joined, leaving = np.isin(own, ends[ends >= 0]), regions.touching(self._terrain.cut_sides)
            outlet = np.isin(ends, leaving).any() or len(self._problem.trunks) > 0
            if not (outlet and np.isin(own[~joined], leaving).any() and self._terrain.widen()):
                return joined

    def _joined_by_clear_cells(self, xy: Floats) -> Bools:
        """Which points, of those joined by cells, are so by cells that no no-go polygon cuts."""
        ground, edges = self._under, no_go_edges(self._under)
        if not len(edges):
            return np.ones(len(xy), bool)
        frame, (rows, columns) = ground.frame, ground.cells.shape
        edges = np.concatenate([edges, sides_of(self._terrain.bounds)])  # polygons beyond them are not loaded
        pieces = pixels_of(ground, _pieces(edges, frame["stride_m"] or np.inf).reshape(-1, 2))
        cut = squares_passed(pieces, columns, rows, (frame["margin_m"] + CORNER_M) / frame["cell_m"])[1]
        regions = Regions(ground, np.unique(cut))

        def in_sight(points: Floats) -> Ints:
            """The regions of the cells that each point sees nearby, or -1."""
            round_about = np.reshape(np.mgrid[-3:4, -3:4], (2, -1)).T + 0.5
            centres = places_of(ground, (np.floor(pixels_of(ground, points))[:, None] + round_about).reshape(-1, 2))
            seen = np.isfinite(spans(ground, np.hstack([np.repeat(points, len(round_about), axis=0), centres])))
            return np.where(seen, regions.at(centres), -1).reshape(len(points), -1)

        ends = in_sight(self._sinks[:, :2].copy())
        return np.asarray(np.isin(in_sight(xy), ends[ends >= 0]).any(axis=1))

    def _exact(self, terminal: int) -> float:
        site = self._problem.xy[terminal]
        while True:
            self._refresh()
            if self._search is None:
                self._search = self._search_from(self._sinks)
            length, path = self._search.shortest(site)
            # A path that leaves the area is no shorter than two straight lines that meet on its rim.
            rim = self._terrain.rim()
            round_the_rim = np.hypot(*(rim - site).T) + nearest_sinks(rim, self._sinks)[0]
            spacing = np.ptp(np.reshape(self._terrain.bounds, (2, 2)), axis=0).max() / (RIM_POINTS - 1)
            if length <= round_the_rim.min(initial=np.inf) - spacing or not self._terrain.widen():
                if len(path):
                    self._paths[terminal] = path
                return length


def _pieces(segments: Floats, longest: float) -> Floats:
    counts = (np.hypot(*(segments[:, 2:] - segments[:, :2]).T) // longest).astype(np.int64) + 1
    row, step = ranges(np.zeros_like(counts), counts)
    return between(segments[row], np.column_stack([step, step + 1]) / counts[row, None])
