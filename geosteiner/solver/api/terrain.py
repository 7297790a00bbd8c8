"""The ground as arrays, and pricing steps on it."""

from ..terrain.building import (
    Boundaries,
    bordered,
    no_go_edges,
    squares_passed,
    with_cells,
    with_polygons,
    with_warped_cells,
)
from ..terrain.corners import Corners, Regions, corners_of, shore_of
from ..terrain.dressing import with_frame, with_marks, with_relief, with_width
from ..terrain.ground import CORNER_M, PRICE_ASIDE_M, SEARCH_ASIDE_M, Ground, open_ground, pixels_of, places_of
from ..terrain.lumps import lumps
from ..terrain.relief import PRICE_PIECE_M, slopes_of
from ..terrain.spans import multipliers, spans
from ..terrain.strips import LEAST_ROOM, TAPER, open_discs, strips
from ..terrain.tracing import ENTRY, trace
from ..terrain.visibility import VisibilitySearch, nearest_sinks

__all__ = [
    "CORNER_M",
    "ENTRY",
    "LEAST_ROOM",
    "PRICE_ASIDE_M",
    "PRICE_PIECE_M",
    "SEARCH_ASIDE_M",
    "TAPER",
    "Boundaries",
    "Corners",
    "Ground",
    "Regions",
    "VisibilitySearch",
    "bordered",
    "corners_of",
    "lumps",
    "multipliers",
    "nearest_sinks",
    "no_go_edges",
    "open_discs",
    "open_ground",
    "pixels_of",
    "places_of",
    "shore_of",
    "slopes_of",
    "spans",
    "squares_passed",
    "strips",
    "trace",
    "with_cells",
    "with_frame",
    "with_marks",
    "with_polygons",
    "with_relief",
    "with_warped_cells",
    "with_width",
]
