"""The option that gives a network a second level, and how the others are divided between its levels."""

from collections.abc import Mapping
from typing import Annotated, Any, TypedDict

from ..level import Level, read_level
from .option import Option

LEVELS = "Two levels"

OF_SITES = ("flow", "signed_flow", "flow_scale", "default_flow", "customers", "sink_where")  # the same on every level
OF_SINKS = (
    "sink_capacity",
    "sink_cost",
    "sink_cost_per_flow",
    "max_sinks",
    "split_flow",
)  # which the top level alone reaches
OF_TERMINALS = (
    "terminal_value",
    "value_per_flow",
    "terminal_cost",
    "min_connected_flow",
    "merge_within",
    "max_path_length_field",
    "phase",
)
INHERITED = (
    "diversity", "cost_raster", "obstacles", "along", "width", "crossings", "max_exit", "elevation", "elevation_field",
    "follow_ground", "class_raster", "class_polygons", "class_field", "grade_factor", "side_slope_factor",
    "penalty_raster",
)  # fmt: skip


class LevelOptions(TypedDict, total=False):
    upper_level: Annotated[
        "Level | Mapping[str, Any] | str | None",
        Option(
            LEVELS,
            "JSON",
            read_level,
            "Ends the lines at stations, such as transformers, and joins those to the sinks on a second level: a "
            "Level, or its keys as a table or as JSON. It needs stations, their price list, and its own cost.",
            label="Stations and the upper level",
        ),
    ]
