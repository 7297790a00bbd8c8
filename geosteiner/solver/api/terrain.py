"""The ground as arrays, pricing steps on it, and designing over it."""

from ..routing.design import solve_on_terrain
from ..routing.rates import order_and_rates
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
from ..terrain.dressing import with_marks, with_width
from ..terrain.ground import CORNER_M, PRICE_ASIDE_M, SEARCH_ASIDE_M, Ground, open_ground, pixels_of, places_of
from ..terrain.lumps import lumps
from ..terrain.spans import multipliers, spans
from ..terrain.strips import LEAST_ROOM, TAPER, open_discs, strips
from ..terrain.tracing import ENTRY, trace
from ..terrain.visibility import VisibilitySearch, nearest_sinks

__all__ = [
    "CORNER_M",
    "ENTRY",
    "LEAST_ROOM",
    "PRICE_ASIDE_M",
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
    "order_and_rates",
    "pixels_of",
    "places_of",
    "shore_of",
    "solve_on_terrain",
    "spans",
    "squares_passed",
    "strips",
    "trace",
    "with_cells",
    "with_marks",
    "with_polygons",
    "with_warped_cells",
    "with_width",
]
