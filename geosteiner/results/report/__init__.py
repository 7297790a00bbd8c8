"""A network for the eye: the map, the plot and the one-page report."""

from .page import write_report
from .webmap import network_map

__all__ = ["network_map", "write_report"]
