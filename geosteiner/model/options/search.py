"""The options that say how to search."""

from typing import Annotated, TypedDict

from .. import values
from ..effort import EFFORTS
from ..progress import Progress
from .option import Option

SEARCH = "Search"


def _progress(value: object, name: str) -> object:
    return value if callable(value) else values.switch(value, name) or None


class SearchOptions(TypedDict, total=False):
    method: Annotated[
        "str | None",
        Option(
            SEARCH,
            "METHOD",
            ("heuristic", "exact", "lagrangean"),
            "heuristic (the default), or exact or lagrangean, which also give a lower bound on the cost.",
        ),
    ]
    resolution: Annotated[
        "float | str | None",
        Option(
            SEARCH,
            "DISTANCE",
            values.distance,
            "The cell size of the search on terrain. Coarser is faster; prices still come from the raster's own cells.",
            label="Cell size of the search",
        ),
    ]
    effort: Annotated[
        "str | None",
        Option(
            SEARCH,
            "EFFORT",
            tuple(EFFORTS),
            "fast, normal (the default) or thorough.",
            default="normal",
        ),
    ]
    seed: Annotated[
        "int | None",
        Option(
            SEARCH,
            "INTEGER",
            values.whole,
            "The same inputs, effort and seed give the same network. Default 0.",
            default=0,
        ),
    ]
    time_limit: Annotated[
        "float | str | None",
        Option(SEARCH, "TIME", values.duration, "Stops the search with its best design: seconds, or such as 5min."),
    ]
    progress: Annotated[
        "Progress | bool | None",
        Option(SEARCH, "", _progress, "True for a bar on stderr, or a function of a stage's name and its share done."),
    ]
