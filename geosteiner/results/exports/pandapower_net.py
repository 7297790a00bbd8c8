"""An electric network as the input of pandapower."""

from __future__ import annotations

import json
from typing import Any

import numpy as np

from ...model.network import Network
from ...model.physics import Electricity, read_physics
from .flat import flatten
from .simulators import physics_for, simulator

LEAST_OHM_PER_KM = 1e-6  # no reactance, as near as pandapower can solve it


def to_pandapower(network: Network) -> Any:
    physics = physics_for(network, "pandapower", "electricity")
    pp, (buses, feeds, links, _) = simulator("pandapower"), flatten(network, splits=False)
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
