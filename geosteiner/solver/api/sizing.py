"""Sizing a given tree, and placing its stations."""

from ..sizing.fronts import cheapest, widen
from ..sizing.labels import ANY
from ..sizing.relaxation import relax
from ..sizing.stations import Limits, Offers, Pumping, fit

__all__ = ["ANY", "Limits", "Offers", "Pumping", "cheapest", "fit", "relax", "widen"]
