"""The options for the slope of the ground, and for preferences that are not money."""

from collections.abc import Mapping, Sequence
from typing import Annotated, TypedDict

from ..slopes import read_curve, read_percent
from ..sources import FilePath, Raster
from .option import Option, layers_of

SLOPES = "Slopes and preferences"


class SlopeOptions(TypedDict, total=False):
    grade_factor: Annotated[
        "str | Mapping[float, float] | Sequence[tuple[float, float]] | None",
        Option(
            SLOPES,
            "POINTS",
            read_curve,
            "Multipliers by the slope along a line, in percent, such as 0=1,20=1.3,50=3. They are linear between the "
            "points, and the last piece goes on.",
            label="Cost by grade",
        ),
    ]
    side_slope_factor: Annotated[
        "str | Mapping[float, float] | Sequence[tuple[float, float]] | None",
        Option(
            SLOPES,
            "POINTS",
            read_curve,
            "Multipliers by the slope across a line, in percent, such as 0=1,15=1,40=2.",
            label="Cost by side slope",
        ),
    ]
    max_grade: Annotated[
        "float | str | None",
        Option(
            SLOPES,
            "NUMBER",
            read_percent,
            "The steepest slope along a line, in percent. A line zigzags where it must.",
            label="Steepest grade, in percent",
        ),
    ]
    max_side_slope: Annotated[
        "float | str | None",
        Option(
            SLOPES,
            "NUMBER",
            read_percent,
            "The steepest slope across a line, in percent.",
            label="Steepest side slope, in percent",
        ),
    ]
    penalty_raster: Annotated[
        "FilePath | Raster | Sequence[FilePath | Raster] | None",
        Option(
            SLOPES,
            "FILE",
            layers_of(Raster),
            "A raster of multipliers that steer the design but are not money, such as for views. It is 1 where it has "
            "no data.",
            label="Raster of preferences",
        ),
    ]
