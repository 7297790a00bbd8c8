"""The options that make lines fit to build: their width, their bends, and what is paid besides their length."""

from collections.abc import Sequence
from typing import Annotated, TypedDict

from ...errors import InputError
from .. import values
from ..sources import Crossings, LayerLike
from .option import Option, layers_of

BUILDING = "Building"
WIDEST_M = 2000.0


def _width(value: object, name: str) -> float:
    metres = values.distance_or_zero(value, name)
    if metres > WIDEST_M or 0 < metres < 0.1:
        raise InputError(
            f"{name} must be 0, or from 0.1 m to {WIDEST_M / 1000:g} km, not {values.shown(value)}. It is the width of "
            "the right-of-way, such as 20m."
        )
    return metres


def _angle(value: object, name: str) -> float:
    degrees = values.quantity(value, name, dict.fromkeys(["", "deg", "degrees"], 1.0), "a number of degrees")
    if not 0 <= degrees <= 180:
        raise InputError(f"{name} must be from 0 to 180 degrees off straight ahead, not {values.shown(value)}.")
    return degrees


def _share(value: object, name: str) -> float:
    share = values.fraction(value, name)
    if not 0 <= share <= 1:
        raise InputError(f"{name} must be from 0 to 1, such as 0.3 or 30%, not {values.shown(value)}.")
    return share


class BuildingOptions(TypedDict, total=False):
    width: Annotated[
        "float | str | None",
        Option(
            BUILDING,
            "DISTANCE",
            _width,
            "The width of the right-of-way, such as 20m. A metre costs the mean multiplier across the strip, which "
            "keeps out of no-go ground. On a cost raster it is 20 m if not given, or one cell if that is less.",
            label="Width of the right-of-way",
            main=True,
        ),
    ]
    per_bend: Annotated[
        "float | None",
        Option(
            BUILDING,
            "MONEY",
            values.not_negative,
            "Money for each bend within a line, such as an angle tower or a fitting.",
            label="Cost for each bend",
        ),
    ]
    per_bend_degree: Annotated[
        "float | None",
        Option(
            BUILDING,
            "MONEY",
            values.not_negative,
            "Money for each degree that a line turns.",
            label="Cost for each degree of a bend",
        ),
    ]
    max_bend: Annotated[
        "float | str | None",
        Option(
            BUILDING,
            "NUMBER",
            _angle,
            "The most that a line may turn at one bend, in degrees off straight ahead. Bends that are closer together "
            "than the width, or than 10 m, count as one.",
            label="Sharpest bend, in degrees",
        ),
    ]
    min_straight: Annotated[
        "float | str | None",
        Option(
            BUILDING,
            "DISTANCE",
            values.distance_or_zero,
            "The least distance between two bends of a line.",
            label="Shortest straight between bends",
        ),
    ]
    per_junction: Annotated[
        "float | None",
        Option(
            BUILDING,
            "MONEY",
            values.not_negative,
            "Money for each junction that is placed away from the sites.",
            label="Cost for each junction",
        ),
    ]
    merge_within: Annotated[
        "float | str | None",
        Option(
            BUILDING,
            "DISTANCE",
            values.distance_or_zero,
            "Terminals this close share one connection, as wells on a pad. No group is wider than twice this.",
            label="Merge terminals within",
        ),
    ]
    material_share: Annotated[
        "float | str | None",
        Option(
            BUILDING,
            "NUMBER",
            _share,
            "The share of the price per km, from 0 to 1, that the ground does not multiply. A price list's column "
            "material_per_km wins over it.",
            label="Share of the price that is materials",
        ),
    ]
    crossings: Annotated[
        "LayerLike | Crossings | Sequence[LayerLike | Crossings] | None",
        Option(
            BUILDING,
            "FILE",
            layers_of(Crossings),
            "Rivers, roads or areas whose field `cost` is a lump sum for each time that a line crosses or enters "
            "one. Several layers may be given.",
            label="Features that cost a lump sum to cross",
        ),
    ]
