"""Designing rings."""

from ..links.detours import detour
from ..rings.design import RingSearch
from ..rings.strings import shortest_strings, suits_strings
from ..rings.task import MOST_SITES, RingNeeds

__all__ = ["MOST_SITES", "RingNeeds", "RingSearch", "detour", "shortest_strings", "suits_strings"]
