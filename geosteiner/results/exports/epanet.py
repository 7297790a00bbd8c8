"""A liquid network as the input of EPANET, in litres a second and metres."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import pandas as pd

from ...model import units
from ...model.network import Network
from ...physics.fluids import GRAVITY
from .flat import each_run, flatten
from .simulators import LEAST_ROUGHNESS_MM, fluid_physics
from .stations import LEAST_STEP_BAR

EPANET_VISCOSITY = 1.1e-5 * 0.3048**2  # m2/s, to which that program's is relative
WATER_KG_M3 = 1000.0  # a valve's setting is in metres of water, whatever the liquid
STUB_M = 0.01
LEAST_LITRES = 1e-6  # a second, of a pump's curve

Sections = dict[str, list[list[Any]]]


def write_epanet(network: Network, file: Path) -> None:
    """A sink is a reservoir at the head that it holds, and an open point is a short pipe that is closed."""
    physics, (buses, feeds, links, devices, ties) = fluid_physics(network, "EPANET", "liquid"), flatten(network)
    density, by_hazen = physics["density_kg_m3"], physics["friction"] == "Hazen-Williams"
    litres, is_gathering = 1000 * physics["kg_s_per_flow"] / density, physics["direction"] == "gathering"
    flows = feeds.groupby("bus")["flow"].sum().reindex(buses.index, fill_value=0.0)
    buses = buses.assign(demand=litres * (-1 if is_gathering else 1) * flows, id=buses.index)
    buses = buses.assign(head=buses["height_m"] + buses["pressure_barg"] * units.BAR / density / GRAVITY)
    pipes = each_run(links).assign(id=lambda rows: rows["name"])
    buses = buses[
        buses.index.isin([*pipes["from_node"], *pipes["to_node"], *devices["near"], *devices["far"], *ties["far"]])
    ]
    wall, shapes = "hazen_williams_c" if by_hazen else "roughness_mm", pipes["geometry"].to_numpy()
    pipes = pipes.assign(wall=pipes[wall].clip(lower=LEAST_ROUGHNESS_MM), minor=0, status="Open")
    bends = [[name, *xy] for name, shape in zip(pipes["id"], shapes, strict=True) for xy in shape.coords[1:-1]]
    sections: Sections = {
        "TITLE": [[f"geosteiner: {physics['text']}. Coordinates are in {network.summary['crs_name']}."]],
        "JUNCTIONS": _rows(buses[~buses["is_sink"]], "id", "height_m", "demand"),
        "RESERVOIRS": _rows(buses[buses["is_sink"]], "id", "head"),
        "PIPES": _rows(pipes, "id", "from_node", "to_node", "length_m", "diameter_mm", "wall", "minor", "status"),
        **{name: [] for name in ("PUMPS", "VALVES", "CURVES", "ENERGY") if len(devices)},
        "OPTIONS": [
            ["Units", "LPS"],
            ["Headloss", "H-W" if by_hazen else "D-W"],
            ["Specific Gravity", f"{density / WATER_KG_M3:.6g}"],
            ["Viscosity", f"{physics['viscosity_pa_s'] / density / EPANET_VISCOSITY:.6g}"],
            ["Accuracy", "0.00001"],
        ],
        "TIMES": [["Duration", 0]],
        "COORDINATES": _rows(buses, "id", "x", "y"),
        "VERTICES": bends,
        "END": [],
    }
    for name, near, far in _rows(ties, "name", "near", "far"):
        sections["PIPES"].append([name.replace(" ", "_"), near, far, STUB_M, *_widest(pipes), 0, "Closed"])
    if len(devices):
        sections["ENERGY"].append(["Global Efficiency", 100 * physics["efficiency"]])
        _add_devices(sections, devices.assign(litres=devices["flow"] * litres), buses, pipes, is_gathering)
    with file.open("w", encoding="ascii", errors="replace") as text:
        for name, rows in sections.items():
            cells = ((f"{cell:.12g}" if isinstance(cell, float) else str(cell) for cell in row) for row in rows)
            text.write("\n".join([f"[{name}]", *("\t".join(row) for row in cells), "", ""]))


def _rows(table: pd.DataFrame, *columns: str) -> list[list[Any]]:
    return list(table[list(columns)].to_numpy(object).tolist())


def _widest(pipes: pd.DataFrame) -> list[float]:
    """A bore and a wall for a stub."""
    return list(pipes.loc[pipes["diameter_mm"].idxmax(), ["diameter_mm", "wall"]]) if len(pipes) else [1000.0, 100.0]


def _add_devices(
    sections: Sections, devices: pd.DataFrame, buses: pd.DataFrame, pipes: pd.DataFrame, is_gathering: bool
) -> None:
    """A pump has a curve of one point. A valve holds the pressure on the side away from the sink."""
    bore, wall = _widest(pipes)
    free, held = int(buses.index.max()) + 1, {*buses.index[buses["is_sink"]], *devices["far"]}
    for device in devices.to_dict("records"):
        name, near, far = device["name"].replace(" ", "_"), device["near"], device["far"]
        is_idle = abs(buses["pressure_barg"][far] - buses["pressure_barg"][near]) < LEAST_STEP_BAR
        if device["kind"] == "booster" and is_idle:  # a curve needs some head
            sections["PIPES"].append([name, far, near, STUB_M, bore, wall, 0, "Open"])
        elif device["kind"] == "booster":
            sections["PUMPS"].append(
                [name, *((far, near) if is_gathering != (device["flow"] < 0) else (near, far)), "HEAD", name]
            )
            head = abs(buses["head"][far] - buses["head"][near])
            sections["CURVES"].append([name, max(abs(device["litres"]), LEAST_LITRES), head])
        else:
            if near in held:  # EPANET lets no such valve touch a reservoir or follow another
                sections["JUNCTIONS"].append([free, buses["height_m"][near], 0.0])
                sections["COORDINATES"].append([free, buses["x"][near], buses["y"][near]])
                sections["PIPES"].append([f"{name}.stub", free, near, STUB_M, bore, wall, 0, "Open"])
                near, free = free, free + 1
            setting = buses["pressure_barg"][far] * units.BAR / WATER_KG_M3 / GRAVITY
            ends, kind = ((far, near), "PSV") if is_gathering else ((near, far), "PRV")
            sections["VALVES"].append([name, *ends, bore, kind, setting, 0])
