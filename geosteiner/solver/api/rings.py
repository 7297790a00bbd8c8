"""Designing rings."""

from ..links.detours import detour
from ..rings.design import RingSearch
from ..rings.task import RingNeeds

__all__ = ["RingNeeds", "RingSearch", "detour"]
