"""A sized network as the input of pandapipes, pandapower or EPANET."""

from __future__ import annotations

import json
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from shapely.ops import substring

from ...errors import InputError
from ...model import units
from ...model.network import Network
from ...model.physics import Electricity, read_physics
from ...physics.fluids import GRAVITY
from .pandapipes_fluid import fluid_for, laminar_losses, sections_of

EPANET_VISCOSITY = 1.1e-5 * 0.3048**2  # m2/s, to which that program's is relative
# Smooth walls and lines with no reactance, as near as the simulators can solve them
LEAST_ROUGHNESS_MM, LEAST_OHM_PER_KM = 1e-6, 1e-6
TO_USE = {"gas": "to_pandapipes()", "liquid": "to_pandapipes() or an .inp file", "electricity": "to_pandapower()"}


class Flat(NamedTuple):
    """A network with no node standing on another, and with its summits and valleys as nodes."""

    buses: pd.DataFrame  # by `node_id`: name, x, y, height_m, is_sink, and pressure_barg for a fluid
    feeds: pd.DataFrame  # the terminals, and where existing lines gain their present flow, by `node_id`: bus, flow
    links: pd.DataFrame  # the columns of `lines` with `length_m` as built, and name


def to_pandapower(network: Network) -> Any:
    physics = _physics(network, "pandapower", "electricity")
    pp, (buses, feeds, links) = _simulator("pandapower"), _flat(network, splits=False)
    given, limits = read_physics(physics["options"]), physics["limits"]
    assert isinstance(given, Electricity)
    net = pp.create_empty_network(name="geosteiner", f_hz=given.hertz)
    pp.create_buses(
        net, len(buses), given.volts / 1000, index=buses.index, name=buses["name"].tolist(),
        geodata=list(zip(buses["x"], buses["y"], strict=True)),
        min_vm_pu=limits.get("min_voltage_pu", np.nan), max_vm_pu=limits.get("max_voltage_pu", np.nan),
    )  # fmt: skip
    if len(links):
        links = links.assign(x_ohm_per_km=links["x_ohm_per_km"].clip(lower=LEAST_OHM_PER_KM))
        pp.create_lines_from_parameters(
            net, links["from_node"].tolist(), links["to_node"].tolist(), links["length_m"].to_numpy() / 1000,
            *(links[name].to_numpy() for name in ("r_ohm_per_km", "x_ohm_per_km", "c_nf_per_km")),
            links["max_current_a"].to_numpy() / 1000, name=links["size"].tolist(), index=links["line_id"].tolist(),
            parallel=links["runs"].to_numpy(), max_loading_percent=100 * given.loading,
        )  # fmt: skip
        net.line["geo"] = [json.dumps(shape.__geo_interface__) for shape in links["geometry"]]
    create = pp.create_sgens if given.sign > 0 else pp.create_loads
    real, reactive = (feeds["flow"].to_numpy() * physics[name] for name in ("mw_per_flow", "mvar_per_flow"))
    create(net, feeds["bus"].tolist(), real, reactive, index=feeds.index)
    for bus in buses.index[buses["is_sink"]]:
        pp.create_ext_grid(net, bus, vm_pu=1.0)
    return net


def to_pandapipes(network: Network) -> Any:
    physics = _physics(network, "pandapipes", "gas", "liquid")
    if physics["friction"] != "Darcy-Weisbach":
        raise InputError(
            "pandapipes has no Hazen-Williams friction.",
            remedy='Write an .inp file for EPANET, or design with "roughness_mm".',
        )
    pp, (buses, feeds, links), kelvins = _simulator("pandapipes"), _flat(network), physics["temperature_k"]
    fluid = fluid_for(physics, buses["pressure_barg"].to_numpy())
    net = pp.create_empty_network(name="geosteiner", fluid=fluid)
    pp.create_junctions(
        net, len(buses), buses["pressure_barg"].to_numpy().clip(0), kelvins, buses["height_m"].to_numpy(),
        name=buses["name"].tolist(), index=buses.index.to_numpy(), geodata=buses[["x", "y"]].to_numpy(),
    )  # fmt: skip
    pipes = _each_run(links)
    if len(pipes):
        pipes = pipes.assign(roughness_mm=pipes["roughness_mm"].clip(lower=LEAST_ROUGHNESS_MM))
        sections = sections_of(pipes, buses["pressure_barg"]) if fluid.is_gas else 1
        pp.create_pipes_from_parameters(
            net, pipes["from_node"].to_numpy(), pipes["to_node"].to_numpy(), pipes["length_m"].to_numpy() / 1000,
            inner_diameter_mm=pipes["diameter_mm"].to_numpy(), k_mm=pipes["roughness_mm"].to_numpy(),
            name=pipes["name"].tolist(), sections=sections, loss_coefficient=laminar_losses(pipes, physics) / sections,
        )  # fmt: skip
        net.pipe["line_id"] = pipes["line_id"].to_numpy()
        net.pipe_geodata = pd.DataFrame({"coords": [list(shape.coords) for shape in pipes["geometry"]]})
    create = pp.create_sources if physics["direction"] == "gathering" else pp.create_sinks
    create(
        net, feeds["bus"].to_numpy(), feeds["flow"].to_numpy() * physics["kg_s_per_flow"], index=feeds.index.to_numpy()
    )
    for bus, barg in buses["pressure_barg"][buses["is_sink"]].items():
        pp.create_ext_grid(net, bus, p_bar=barg, t_k=kelvins)
    pp.set_user_pf_options(net, friction_model="colebrook", max_iter_hyd=100, max_iter_colebrook=100)
    return net


def write_epanet(network: Network, file: Path) -> None:
    """In litres a second and metres. A sink is a reservoir at the head that it holds."""
    physics, (buses, feeds, links) = _physics(network, "EPANET", "liquid"), _flat(network)
    density, by_hazen = physics["density_kg_m3"], physics["friction"] == "Hazen-Williams"
    litres = 1000 * physics["kg_s_per_flow"] / density * (-1 if physics["direction"] == "gathering" else 1)
    buses = buses.assign(demand=litres * feeds.groupby("bus")["flow"].sum().reindex(buses.index, fill_value=0.0))
    buses = buses.assign(head=buses["height_m"] + buses["pressure_barg"] * units.BAR / density / GRAVITY)
    pipes = _each_run(links).assign(id=lambda rows: rows["name"])
    buses = buses[buses.index.isin([*pipes["from_node"], *pipes["to_node"]])].reset_index(names="id")
    wall, shapes = "hazen_williams_c" if by_hazen else "roughness_mm", pipes["geometry"].to_numpy()
    pipes = pipes.assign(wall=pipes[wall].clip(lower=LEAST_ROUGHNESS_MM), minor=0, status="Open")
    bends = [(name, *xy) for name, shape in zip(pipes["id"], shapes, strict=True) for xy in shape.coords[1:-1]]
    options = {
        "Units": "LPS",
        "Headloss": "H-W" if by_hazen else "D-W",
        "Specific Gravity": f"{density / 1000:.6g}",
        "Viscosity": f"{physics['viscosity_pa_s'] / density / EPANET_VISCOSITY:.6g}",
        "Accuracy": "0.00001",
    }
    sections = {
        "TITLE": [[f"geosteiner: {physics['text']}. Coordinates are in {network.summary['crs_name']}."]],
        "JUNCTIONS": buses.loc[~buses["is_sink"], ["id", "height_m", "demand"]].to_numpy(object),
        "RESERVOIRS": buses.loc[buses["is_sink"], ["id", "head"]].to_numpy(object),
        "PIPES": pipes[["id", "from_node", "to_node", "length_m", "diameter_mm", "wall", "minor", "status"]].to_numpy(
            object
        ),
        "OPTIONS": list(options.items()),
        "TIMES": [["Duration", 0]],
        "COORDINATES": buses[["id", "x", "y"]].to_numpy(object),
        "VERTICES": bends,
        "END": [],
    }
    with file.open("w", encoding="ascii", errors="replace") as text:
        for name, rows in sections.items():
            cells = ((f"{cell:.12g}" if isinstance(cell, float) else str(cell) for cell in row) for row in rows)
            text.write("\n".join([f"[{name}]", *("\t".join(row) for row in cells), "", ""]))


def _physics(network: Network, program: str, *kinds: str) -> dict[str, Any]:
    physics: dict[str, Any] | None = network.summary.get("physics")
    if not physics:
        raise InputError(
            f"{program} needs a network with sizes for pressure or voltage.",
            remedy="Design or evaluate it with physics.",
        )
    if physics["kind"] not in kinds:
        raise InputError(f"{program} does not simulate {physics['kind']}.", remedy=f"Use {TO_USE[physics['kind']]}.")
    return physics


def _simulator(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError as error:
        raise ImportError(f'{name} is not installed. Add it with: pip install "geosteiner[{name}]"') from error


def _flat(network: Network, *, splits: bool = True) -> Flat:
    nodes = network.nodes[network.nodes["kind"] != "unconnected"].set_index("node_id")
    standing = nodes["next_node"][~nodes.index.isin(network.lines["from_node"])].dropna().astype(int)
    bus = pd.Series(nodes.index, nodes.index)
    while bus.isin(standing.index).any():
        bus = bus.map(standing).fillna(bus).astype(int)
    columns = {"name": nodes["kind"] + " " + nodes.index.astype(str), "x": nodes.geometry.x, "y": nodes.geometry.y}
    columns |= {"height_m": nodes.get("elevation_m", 0.0), "pressure_barg": nodes.get("pressure_barg")}
    buses = pd.DataFrame(columns | {"is_sink": nodes["kind"] == "sink"}).drop(standing.index)
    present = nodes["present_flow"] if "present_flow" in network.lines else 0.0
    feeds = pd.DataFrame({"bus": bus, "flow": nodes["flow"] + present})[(nodes["kind"] == "terminal") | (present != 0)]
    links = pd.DataFrame(network.lines).assign(name=lambda rows: "L" + rows["line_id"].astype(str))
    links["to_node"] = links["to_node"].map(bus)
    follows_ground = network.summary["options"].get("follow_ground") and "slope_length_m" in links
    links["length_m"] = links["slope_length_m" if follows_ground else "length_m"]
    if not splits or "profile" not in network.tables or not len(links):
        return Flat(buses, feeds, links)
    extremes = _extremes(network.tables["profile"])
    extremes.index = int(network.nodes["node_id"].max()) + 1 + np.arange(len(extremes))
    extra = extremes.assign(name="on line " + extremes["line_id"].astype(str), is_sink=False)[buses.columns]
    by_line = dict(list(extremes.groupby("line_id")))
    pieces = [piece for line in links.to_dict("records") for piece in _cut(line, by_line.get(line["line_id"]))]
    return Flat(pd.concat([buses, extra]), feeds, pd.DataFrame(pieces))


def _extremes(profile: pd.DataFrame) -> pd.DataFrame:
    """Where each line is highest and lowest and has its least and most pressure, if that is not at an end."""
    lines = profile.groupby("line_id")
    rows = [lines[name].agg(pick) for name in ("height_m", "pressure_barg") for pick in ("idxmin", "idxmax")]
    chosen = profile.loc[np.unique(np.concatenate(rows))]
    length = lines["along_m"].transform("max")[chosen.index]
    chosen = chosen[(chosen["along_m"] > 0.01) & (chosen["along_m"] < length - 0.01)]
    return chosen[~(chosen.groupby("line_id")["along_m"].diff() < 0.01)]


def _cut(line: dict[str, Any], cuts: pd.DataFrame | None) -> list[dict[str, Any]]:
    if cuts is None:
        return [line]
    shape: shapely.LineString = line["geometry"]
    ends, along = [line["from_node"], *cuts.index, line["to_node"]], [0.0, *cuts["along_m"], shape.length]
    lengths = np.diff([0.0, *cuts.get("slope_along_m", cuts["along_m"]), line["length_m"]])
    return [
        line
        | {"from_node": ends[at], "to_node": ends[at + 1], "length_m": lengths[at]}
        | {"name": f"{line['name']}.{at + 1}", "geometry": substring(shape, along[at], along[at + 1])}
        for at in range(len(cuts) + 1)
    ]


def _each_run(links: pd.DataFrame) -> pd.DataFrame:
    pipes = links.loc[links.index.repeat(links["runs"])]
    run = pipes.groupby(level=0).cumcount().to_numpy() + 1
    names = [
        name if runs == 1 else f"{name}-{at}" for name, runs, at in zip(pipes["name"], pipes["runs"], run, strict=True)
    ]
    return pipes.assign(name=names).reset_index(drop=True)
