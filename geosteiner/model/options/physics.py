"""The options for pressure and voltage, and for the heights that pressure depends on."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, TypedDict

from ...errors import InputError
from .. import values
from ..physics import Physics, read_physics
from ..sources import FilePath, Raster
from .option import Option, layers_of

PHYSICS = "Pressure and voltage"
MOST_RUNS = 100


def _runs(value: object, name: str) -> int:
    if not 1 <= (runs := values.whole(value, name)) <= MOST_RUNS:
        raise InputError(f"{name} must be from 1 to {MOST_RUNS}, not {runs}.")
    return runs


class PhysicsOptions(TypedDict, total=False):
    physics: Annotated[
        "Physics | Mapping[str, Any] | str | None",
        Option(
            PHYSICS,
            "JSON",
            read_physics,
            "Chooses routes and sizes together, within limits on pressure or voltage: a Gas, a Liquid, a Heat or an "
            "Electricity, or their keys with kind as a table or as JSON. It needs a price list.",
            label="Pressure or voltage",
        ),
    ]
    max_runs: Annotated[
        "int | None",
        Option(
            PHYSICS,
            "INTEGER",
            _runs,
            "The most runs side by side in one line. By default 1 with physics, and any number without.",
            label="Most runs side by side",
        ),
    ]
    elevation: Annotated[
        "FilePath | Raster | Sequence[FilePath | Raster] | None",
        Option(
            PHYSICS,
            "FILE",
            layers_of(Raster),
            "An elevation model, or several tiles of one. Pressure is then checked at every summit and valley.",
            label="Elevation model",
        ),
    ]
    follow_ground: Annotated[
        "bool | None",
        Option(
            PHYSICS,
            "",
            values.switch,
            "Lines are priced and sized by their length along the ground, which is the default with an elevation "
            "model. Turn it off for overhead lines.",
            label="Lines follow the ground",
            is_on_by_default=True,
        ),
    ]
    elevation_field: Annotated[
        "str | None",
        Option(
            PHYSICS,
            "FIELD",
            values.text,
            "The field with the heights of the terminals and the sinks, in metres. It wins over the elevation model.",
            label="Field with each site's height",
        ),
    ]
