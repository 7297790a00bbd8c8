"""What the exports to simulators share."""

from __future__ import annotations

from importlib import import_module
from typing import Any

from ...errors import InputError
from ...model.network import Network
from .levels import physics_by_level

LEAST_ROUGHNESS_MM = 1e-6  # smooth walls, as near as the simulators can solve them
ALIKE = {"fluid": "fluid", "is_dense": "phase", "temperature_k": "temperature", "friction": "law of friction"}
TO_USE = {
    "gas": "to_pandapipes()",
    "liquid": "to_pandapipes() or an .inp file",
    "heat": "to_pandapipes()",
    "electricity": "to_pandapower()",
}


def levels_for(network: Network, program: str, *kinds: str) -> dict[int, dict[str, Any]]:
    """The physics of each level that has any. The others are not simulated."""
    if not (levels := physics_by_level(network.summary)):
        raise InputError(
            f"{program} needs a network with sizes for pressure or voltage.",
            remedy="Design or evaluate it with physics.",
        )
    if (kind := levels[min(levels)]["kind"]) not in kinds:
        raise InputError(f"{program} does not simulate {kind}.", remedy=f"Use {TO_USE[kind]}.")
    return levels


def fluid_physics(network: Network, program: str, *kinds: str) -> dict[str, Any]:
    """One fluid for all the levels, over the pressures of them all."""
    lowest, *others = levels = list(levels_for(network, program, *kinds).values())
    if lowest["kind"] == "heat" and "levels" in network.summary:
        raise InputError(
            f"{program} cannot be given heat on several levels, since a station's heat exchanger is not designed.",
            remedy="Design each level as a network of its own to simulate it.",
        )
    if not others:
        return lowest
    for name, what in ALIKE.items():
        refuse_unlike(program, what, [one[name] for one in levels])
    for name in ("specific_gravity", "density_kg_m3", "viscosity_pa_s"):
        refuse_unlike(program, "fluid", [one["options"].get(name) for one in levels])
    densities = sorted(point for one in levels for point in one["densities"])
    return lowest | {"densities": [densities[0], densities[-1]], "text": "; ".join(one["text"] for one in levels)}


def refuse_unlike(program: str, what: str, of_levels: list[Any]) -> None:
    if len(set(of_levels)) > 1:
        raise InputError(
            f"{program} takes one {what} for a whole network, and the levels differ in it.",
            remedy="Give every level the same.",
        )


def simulator(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError as error:
        raise ImportError(f'{name} is not installed. Add it with: pip install "geosteiner[{name}]"') from error
