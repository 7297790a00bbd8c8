"""The options that say where lines may branch, and what they must keep away from."""

from typing import Annotated, TypedDict

from ...errors import InputError
from .. import values
from .option import Option

TOPOLOGY = "Topology"


def _branches(value: object, name: str) -> int:
    count = values.whole(value, name)
    if count < 1:
        raise InputError(f"{name} must be 1 or more, not {values.shown(value)}. With 1, the lines form strings.")
    return count


class TopologyOptions(TypedDict, total=False):
    junctions: Annotated[
        "str | None",
        Option(
            TOPOLOGY,
            "WHERE",
            ("anywhere", "sites", "off_sites"),
            "Where lines may branch: anywhere (the default), sites (only at terminals and sinks) or off_sites (no "
            "line passes on through a terminal).",
            label="Where lines may branch",
        ),
    ]
    max_branches: Annotated[
        "int | None",
        Option(
            TOPOLOGY,
            "INTEGER",
            _branches,
            "The most lines that may arrive at a terminal or a junction. 1 gives strings.",
            label="Most lines that arrive at a node",
        ),
    ]
    no_crossing: Annotated[
        "bool | None",
        Option(
            TOPOLOGY,
            "",
            values.switch,
            "No two lines may cross. They may touch or run together.",
            label="Lines may not cross",
        ),
    ]
    clearance: Annotated[
        "float | str | None",
        Option(
            TOPOLOGY,
            "DISTANCE",
            values.distance_or_zero,
            "The distance that a line keeps from each site at which it does not end. For free routes that "
            "branch only at sites it is 10 m if not given, or less where sites are close together.",
            label="Clearance from other sites",
        ),
    ]
