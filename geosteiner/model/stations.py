"""Boosters and regulators, as a drawing has them and as they stand in a network."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .arrays import Floats, Ints

BOOSTER, REGULATOR = 1, 2
KINDS = ("", "booster", "regulator")


class Stations(NamedTuple):
    """Each holds the pressure on its far side, away from the sink, for as long as it has work to do."""

    nodes: Ints  # of a circuit, or points of a layout
    kinds: Ints
    settings: Floats  # absolute pascals
    built_kw: Floats  # the power that an earlier phase has paid for; NaN for a new station


NO_STATIONS = Stations(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0), np.zeros(0))


class GivenStations(NamedTuple):
    """Those of a drawing or of an earlier phase. What is not known is NaN."""

    xy: Floats
    kinds: Ints
    far_barg: Floats
    flows: Floats  # with `toward`, this tells which lines a station serves where several meet
    toward: Floats  # the next vertex of its one line on the far side
    built_kw: Floats
    within_m: float  # of a line
    are_all: bool = False  # whether no others may be placed
