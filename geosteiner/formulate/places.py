"""Where the sites are, and where the search meets them."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import shapely

from ..model.arrays import Array, Bools, Floats, Ints
from ..model.layout import EXISTING, ROOT, Layout
from ..model.layouts import line_data_of
from ..model.segments import edges_of
from .lookup import first_within

if TYPE_CHECKING:
    from ..model.study import Study
    from .given.existing import ExistingLines
    from .given.gates import Gates
    from .given.posts import Posts


@dataclass(frozen=True)
class Places:
    """Where the sites are, and where the search meets them: a site in no-go ground is met at its exit."""

    terminals: Floats
    terminal_exits: Floats
    sinks: Floats  # the point sinks
    sink_exits: Floats  # NaN for a sink that no line can reach
    sink_rows: Ints  # of the point sinks, in the study's frame of sinks
    trunks: Array  # the sinks that are lines or polygons
    trunk_rows: Ints
    segments: Floats  # the straight pieces of the trunks that a line may join, as x, y, x, y
    existing: ExistingLines | None = None
    gates: Gates | None = None
    posts: Posts | None = None
    # The terminals that stand on an existing line and stay there, and so need no search.
    pinned: Ints = field(default_factory=lambda: np.zeros(0, np.int64))

    @classmethod
    def of(cls, study: Study) -> Places:
        """The sites, each met where it stands."""
        shapes = np.asarray(study.sinks.geometry.array)
        is_point = shapely.get_dimensions(shapes) == 0
        terminals = shapely.get_coordinates(np.asarray(study.terminals.geometry.array))
        sinks = shapely.get_coordinates(shapes[is_point])
        rows = np.arange(len(shapes))
        trunks = shapes[~is_point]
        return cls(terminals, terminals, sinks, sinks, rows[is_point], trunks, rows[~is_point], edges_of(trunks))

    def trunks_at(self, xy: Floats) -> Ints:
        """The first trunk that passes through each place, or -1."""
        return first_within(self.trunks, xy)

    @property
    def ends_on(self) -> Array:
        """The shapes on which a line may end anywhere."""
        if self.existing is None:
            return self.trunks
        return np.concatenate([self.trunks, shapely.linestrings(self.existing.segments.reshape(-1, 2, 2))])

    def staying(self, whole: Layout) -> Bools:
        """The points of a whole layout that belong in a network though no terminal's path may pass them."""
        data = line_data_of(whole)
        is_tie = (data["is_open"] > 0) & (data["status"] != EXISTING)
        return np.asarray(is_tie if self.existing is None else is_tie | self.existing.staying(whole))

    def grafted(self, whole: Layout) -> Layout:
        """A whole layout that goes on along the existing lines wherever it ends on no sink."""
        if self.existing is None:
            return whole
        sites = whole.terminals + len(self.sinks)
        roots = sites + np.flatnonzero(whole.parent[sites:] == ROOT)
        return self.existing.graft(whole, np.append(roots[self.trunks_at(whole.xy[roots]) < 0], self.pinned))
