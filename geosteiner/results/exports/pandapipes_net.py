"""A network of gas, liquid or heat as the input of pandapipes."""

from __future__ import annotations

from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError
from ...model import units
from ...model.network import Network
from ...model.physics import Heat, read_physics
from ...physics.fluids import hot_water
from ...physics.heat import return_at_rest
from .flat import Flat, each_run, flatten
from .pandapipes_fluid import fluid_for, laminar_losses, sections_of
from .simulators import LEAST_ROUGHNESS_MM, fluid_physics, simulator


def to_pandapipes(network: Network) -> Any:
    physics = fluid_physics(network, "pandapipes", "gas", "liquid", "heat")
    if physics["friction"] != "Darcy-Weisbach":
        remedy = 'Write an .inp file for EPANET, or design with "roughness_mm".'
        raise InputError(
            "pandapipes has no Hazen-Williams friction.",
            remedy='Design with "roughness_mm".' if physics["kind"] == "heat" else remedy,
        )
    pp, flat = simulator("pandapipes"), flatten(network)
    net = (_two_pipes if physics["kind"] == "heat" else _one_pipe)(pp, flat, physics)
    pp.set_user_pf_options(net, friction_model="colebrook", max_iter_hyd=100, max_iter_colebrook=100)
    return net


def _one_pipe(pp: Any, flat: Flat, physics: dict[str, Any]) -> Any:
    buses, feeds, kelvins = flat.buses, flat.feeds, physics["temperature_k"]
    net = pp.create_empty_network(name="geosteiner", fluid=fluid_for(physics, buses["pressure_barg"].to_numpy()))
    is_gathering = physics["direction"] == "gathering"
    _add_tree(pp, net, flat, physics, kelvins, is_gathering)
    create, kg_s = pp.create_sources if is_gathering else pp.create_sinks, feeds["flow"] * physics["kg_s_per_flow"]
    create(net, feeds["bus"].to_numpy(), kg_s.to_numpy(), index=feeds.index.to_numpy())
    for bus, barg in buses["pressure_barg"][buses["is_sink"]].items():
        pp.create_ext_grid(net, bus, p_bar=barg, t_k=kelvins)
    return net


def _two_pipes(pp: Any, flat: Flat, physics: dict[str, Any]) -> Any:
    """A supply and a return, which mirror each other: a station does half of its work in each."""
    heat, buses, links = read_physics(physics["options"]), flat.buses, flat.links
    assert isinstance(heat, Heat)
    supply_k, return_k, ground_k = heat.kelvins
    density, viscosity, joules, boiling_pa = hot_water(supply_k, return_k)
    water = import_module("pandapipes.properties.fluids").create_constant_fluid(
        "water", "liquid", density=density, viscosity=viscosity, heat_capacity=joules / (supply_k - return_k)
    )
    net = pp.create_empty_network(name="geosteiner", fluid=water)
    below_top_m = buses.groupby("sink_id")["height_m"].transform("max") - buses["height_m"]
    at_rest_pa = return_at_rest(below_top_m.to_numpy(), density, boiling_pa)
    between = at_rest_pa / units.BAR + buses["sink_id"].map(buses["pressure_barg"]) / 2
    supply, back = (buses.assign(pressure_barg=between + side * buses["pressure_barg"] / 2) for side in (1, -1))
    if "heat_loss_kw" in links:  # the pieces of a line each have the whole line's
        wall_m2 = 2 * links["runs"] * np.pi * links["diameter_mm"] / 1000
        wall_m2 *= links.groupby("line_id")["length_m"].transform("sum")
        above_k = (supply_k + return_k) / 2 - ground_k
        flat = flat._replace(links=links.assign(u_w_per_m2k=1000 * links["heat_loss_kw"] / wall_m2 / above_k))
    shift = 10 ** len(str(buses.index.max()))
    _add_tree(pp, net, flat._replace(buses=supply), physics, supply_k, False)
    _add_tree(pp, net, _as_return(flat._replace(buses=back), shift), physics, return_k, True)
    net.junction["return_junction"] = pd.Series(buses.index + shift, buses.index, "Int64")
    if len(links):
        net.pipe["text_k"] = ground_k
    feeds = flat.feeds[flat.feeds["flow"] > 0]
    at, kg_s = feeds["bus"].to_numpy(), feeds["flow"].to_numpy() * physics["kg_s_per_flow"]
    pp.create_heat_consumers(
        net, at, at + shift, qext_w=kg_s * joules, controlled_mdot_kg_per_s=kg_s, index=feeds.index.to_numpy()
    )
    if len(spared := flat.feeds[flat.feeds["flow"] < 0]):  # by diversity, a line carries less than its branches do
        here, kg_s = spared["bus"].to_numpy(), -spared["flow"].to_numpy() * physics["kg_s_per_flow"]
        pp.create_sources(net, here, kg_s, index=spared.index.to_numpy())
        pp.create_sinks(net, here + shift, kg_s, index=spared.index.to_numpy())
    for plant in buses["sink_id"][at].unique().tolist():
        pressures = supply["pressure_barg"][plant], buses["pressure_barg"][plant]
        pp.create_circ_pump_const_pressure(net, plant + shift, plant, *pressures, t_flow_k=supply_k, index=plant)
    return net


def _as_return(flat: Flat, shift: int) -> Flat:
    def renamed(rows: pd.DataFrame, *ids: str) -> pd.DataFrame:
        return rows.assign(name=rows["name"] + " return", **{name: rows[name] + shift for name in ids})

    return flat._replace(
        buses=renamed(flat.buses).set_axis(flat.buses.index + shift),
        links=renamed(flat.links, "from_node", "to_node"),
        devices=renamed(flat.devices, "near", "far"),
        ties=renamed(flat.ties, "near", "far"),
    )


def _add_tree(pp: Any, net: Any, flat: Flat, physics: dict[str, Any], kelvins: float, is_gathering: bool) -> None:
    buses, pipes = flat.buses, each_run(flat.links)
    pp.create_junctions(
        net, len(buses), buses["pressure_barg"].to_numpy().clip(0), kelvins, buses["height_m"].to_numpy(),
        name=buses["name"].tolist(), index=buses.index.to_numpy(), geodata=buses[["x", "y"]].to_numpy(),
    )  # fmt: skip
    if len(pipes):
        pipes = pipes.assign(roughness_mm=pipes["roughness_mm"].clip(lower=LEAST_ROUGHNESS_MM))
        sections = sections_of(pipes, buses["pressure_barg"]) if net.fluid.is_gas else 1
        added = pp.create_pipes_from_parameters(
            net, pipes["from_node"].to_numpy(), pipes["to_node"].to_numpy(), pipes["length_m"].to_numpy() / 1000,
            inner_diameter_mm=pipes["diameter_mm"].to_numpy(), k_mm=pipes["roughness_mm"].to_numpy(),
            name=pipes["name"].tolist(), sections=sections, loss_coefficient=laminar_losses(pipes, physics) / sections,
            u_w_per_m2k=pipes["u_w_per_m2k"].to_numpy() if "u_w_per_m2k" in pipes else 0.0,
            line_id=pipes["line_id"].to_numpy(),
        )  # fmt: skip
        shapes = pd.DataFrame({"coords": [list(shape.coords) for shape in pipes["geometry"]]}, added)
        net.pipe_geodata = pd.concat([net.pipe_geodata, shapes]) if added[0] else shapes
    for tie in flat.ties.to_dict("records"):
        named = {"name": tie["name"], "line_id": tie["line_id"]}
        pp.create_valve(net, tie["near"], tie["far"], "ju", pipes["diameter_mm"].max(), opened=False, **named)
    for device in flat.devices.to_dict("records"):
        _add_device(pp, net, device, buses, physics["is_dense"], is_gathering)


def _add_device(
    pp: Any, net: Any, device: dict[str, Any], buses: pd.DataFrame, is_dense: bool, is_gathering: bool
) -> None:
    near, far, barg = device["near"], device["far"], buses["pressure_barg"]
    inlet, outlet = (far, near) if is_gathering != (device["flow"] < 0) else (near, far)
    named = {"name": device["name"], "node_id": device["node_id"]}
    if device["kind"] != "booster":
        # pandapipes looks for the pressure's source only at a control's start, so in gathering it points upstream.
        pp.create_pressure_control(net, near, far, far, barg[far], check_controllability=False, **named)
    elif is_dense:
        curve = [0.0, barg[outlet] - barg[inlet]]
        pp.create_pump_from_parameters(net, inlet, outlet, device["name"], poly_coefficents=curve, **named)
    else:
        air = import_module("pandapipes.component_models.component_toolbox").p_correction_height_air
        bara = barg[[inlet, outlet]].to_numpy() + air(buses["height_m"][near])
        pp.create_compressor(net, inlet, outlet, bara[1] / bara[0], **named)
