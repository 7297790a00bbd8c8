"""One value of a form, described as data: its widget and its parameter are both made from this."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

LAYER = "source"  # the key of a row's layer, as in the core
TEXT, NUMBER, CHOICE, SWITCH, TABLE = "text", "number", "choice", "switch", "table"
VECTOR, RASTER, ANY_LAYER = "vector", "raster", "layer"
DISTANCES = ("m", "km", "ft", "mi")
YES_NO = {"true": "yes", "false": "no"}  # the choice for a switch that is on unless it is turned off


class Cell(NamedTuple):
    key: str
    label: str
    help: str
    kind: str = TEXT
    words: Sequence[str] = ()  # a choice's, or suggestions for a text, or a table's headings
    titles: Mapping[str, str] = {}  # what is shown in place of a choice's word
    units: Sequence[str] = ()  # listed beside a number
    layer: str = ""  # whose fields or classes are offered: a parameter's name, or LAYER for the row's own
    needed: bool = False
    when: Sequence[str] = ()  # if any, it is shown only while the form's first cell is one of these
