"""What the exports to simulators share."""

from __future__ import annotations

from importlib import import_module
from typing import Any

from ...errors import InputError
from ...model.network import Network

LEAST_ROUGHNESS_MM = 1e-6  # smooth walls, as near as the simulators can solve them
TO_USE = {
    "gas": "to_pandapipes()",
    "liquid": "to_pandapipes() or an .inp file",
    "heat": "to_pandapipes()",
    "electricity": "to_pandapower()",
}


def physics_for(network: Network, program: str, *kinds: str) -> dict[str, Any]:
    physics: dict[str, Any] | None = network.summary.get("physics")
    if not physics:
        raise InputError(
            f"{program} needs a network with sizes for pressure or voltage.",
            remedy="Design or evaluate it with physics.",
        )
    if physics["kind"] not in kinds:
        raise InputError(f"{program} does not simulate {physics['kind']}.", remedy=f"Use {TO_USE[physics['kind']]}.")
    return physics


def simulator(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError as error:
        raise ImportError(f'{name} is not installed. Add it with: pip install "geosteiner[{name}]"') from error
