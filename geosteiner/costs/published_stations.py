"""Price lists of stations from published figures. A name's prices never change: new figures get a new name."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..errors import InputError
from ..model.values import suggestion

STATION_PRESETS: Mapping[str, Sequence[Mapping[str, Any]]] = {}


def station_preset(name: str) -> Sequence[Mapping[str, Any]]:
    """The rows of the list of this name, in any case."""
    key = name.strip().lower().removeprefix("preset:")
    if key not in STATION_PRESETS:
        raise InputError(
            f'There is no preset of stations "{name}".{suggestion(key, STATION_PRESETS)} There are '
            f"{', '.join(STATION_PRESETS)}."
        )
    return STATION_PRESETS[key]
