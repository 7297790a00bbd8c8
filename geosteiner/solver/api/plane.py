"""Designing with straight lines, and what follows from such a design."""

from ..plane.baselines import homes_of
from ..plane.first_order import Frame, follow, gradient
from ..plane.optimality import optimality
from ..search.in_plane import PlaneSearch, plane_baselines, solve_in_plane
from ..tree.prices import typed_prices
from ..tree.savings import savings_without

__all__ = [
    "Frame",
    "PlaneSearch",
    "follow",
    "gradient",
    "homes_of",
    "optimality",
    "plane_baselines",
    "savings_without",
    "solve_in_plane",
    "typed_prices",
]
