"""Designing rings."""

from ..links.detours import detour
from ..rings.design import RingSearch
from ..rings.task import Needs

__all__ = ["Needs", "RingSearch", "detour"]
