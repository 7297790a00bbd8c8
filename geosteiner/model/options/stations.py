"""The options for what stands along a pipeline: boosters, regulators and changes of size."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, TypedDict

from .. import values
from ..boosters import Boosters, read_boosters
from ..sources import Drawn, LayerLike
from .option import Option, layers_of

STATIONS = "Stations on pipelines"


class StationOptions(TypedDict, total=False):
    boosters: Annotated[
        "Boosters | Mapping[str, Any] | float | str | None",
        Option(
            STATIONS,
            "JSON",
            read_boosters,
            "Pumps or compressors that may be placed along the lines: Boosters, or its keys cost, cost_per_kw, "
            "efficiency and max_ratio as a table or as JSON. A number is the cost of one.",
            label="Pumps or compressors",
        ),
    ]
    boosters_at: Annotated[
        "LayerLike | Sequence[LayerLike] | None",
        Option(
            STATIONS,
            "FILE",
            layers_of(Drawn),
            "Points, lines or areas. A booster may stand only within 25 m of one.",
            label="Places for pumps or compressors",
        ),
    ]
    per_regulator: Annotated[
        "float | None",
        Option(
            STATIONS,
            "MONEY",
            values.not_negative,
            "Money for each reducing valve or break tank, which may then be placed along the lines.",
            label="Cost for each reducing valve or break tank",
        ),
    ]
    min_section: Annotated[
        "float | str | None",
        Option(
            STATIONS,
            "DISTANCE",
            values.distance,
            "Lets a pipe's size or pressure class change along a route, with at least this distance between changes.",
            label="Shortest section of one size",
        ),
    ]
