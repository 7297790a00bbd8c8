"""A saved network as a command's input."""

import json
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from ..model.network import Network


Saved = Annotated[str, typer.Argument(metavar="NETWORK", help="A GeoPackage that holds a network.")]


def read_earlier(path: str, relink: str | None) -> tuple["Network", list[str]]:
    """A saved design to start from or compare with, and the layers that no output may replace."""
    from ..formats.network import read_network
    from ..formats.paths import split
    from ..formats.saved import input_paths, relink_inputs

    network = read_network(path)
    relink_inputs(network.summary, json.loads(relink or "{}"))
    return network, [f"{split(path)[0]}:lines", *input_paths(network.summary)]
