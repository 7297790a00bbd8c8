"""An electric network as the input of pandapower."""

from __future__ import annotations

import json
from typing import Any, cast

import numpy as np
import pandas as pd

from ...model.network import Network
from ...model.physics import Electricity, read_physics
from .flat import Flat, flatten
from .simulators import levels_for, refuse_unlike, simulator

LEAST_OHM_PER_KM = 1e-6  # no reactance, as near as pandapower can solve it
LEAST_UK_PERCENT = 0.01  # and no impedance in a transformer
MOST_TAP_RUNS, HELD_WITHIN_PU = 12, 1e-9


def to_pandapower(network: Network) -> Any:
    levels = levels_for(network, "pandapower", "electricity")
    pp, flat = simulator("pandapower"), flatten(network, splits=False)
    given = {level: cast(Electricity, read_physics(physics["options"])) for level, physics in levels.items()}
    refuse_unlike("pandapower", "frequency", [one.hertz for one in given.values()])
    net = pp.create_empty_network(name="geosteiner", f_hz=given[min(given)].hertz)
    for level, physics in levels.items():
        _add_level(pp, net, flat, level, given[level], physics)
    for bus in flat.buses.index[flat.buses["is_sink"]]:
        pp.create_ext_grid(net, bus, vm_pu=1.0)
    if len(ties := flat.ties):
        pp.create_switches(
            net, ties["near"].tolist(), ties["far"].tolist(), "b", closed=False, type="LBS",
            name=ties["name"].tolist(), index=ties["line_id"].tolist(),
        )  # fmt: skip
    if len(flat.devices):
        _add_transformers(pp, net, flat.devices.merge(network.tables["stations"], on="node_id"))
        _set_taps(pp, net)
    return net


def _add_level(pp: Any, net: Any, flat: Flat, level: int, given: Electricity, physics: dict[str, Any]) -> None:
    buses, links = (rows[rows["level"] == level] for rows in (flat.buses, flat.links))
    feeds, limits = flat.feeds[flat.feeds["bus"].isin(buses.index)], physics["limits"]
    pp.create_buses(
        net, len(buses), given.volts / 1000, index=buses.index, name=buses["name"].tolist(),
        geodata=list(zip(buses["x"], buses["y"], strict=True)),
        min_vm_pu=limits.get("min_voltage_pu", np.nan), max_vm_pu=limits.get("max_voltage_pu", np.nan),
    )  # fmt: skip
    if len(links):
        links = links.assign(x_ohm_per_km=links["x_ohm_per_km"].clip(lower=LEAST_OHM_PER_KM))
        added = pp.create_lines_from_parameters(
            net, links["from_node"].tolist(), links["to_node"].tolist(), links["length_m"].to_numpy() / 1000,
            *(links[name].to_numpy() for name in ("r_ohm_per_km", "x_ohm_per_km", "c_nf_per_km")),
            links["max_current_a"].to_numpy() / 1000, name=links["size"].tolist(), index=links["line_id"].tolist(),
            parallel=links["runs"].to_numpy(int), max_loading_percent=100 * given.loading,
            df=_filled(links, "derating", 1.0).to_numpy(),
        )  # fmt: skip
        net.line.loc[added, "geo"] = [json.dumps(shape.__geo_interface__) for shape in links["geometry"]]
    if len(feeds):
        create = pp.create_sgens if given.sign > 0 else pp.create_loads
        real, reactive = (feeds["flow"].to_numpy() * physics[name] for name in ("mw_per_flow", "mvar_per_flow"))
        create(net, feeds["bus"].tolist(), real, reactive, index=feeds.index)


def _add_transformers(pp: Any, net: Any, stations: pd.DataFrame) -> None:
    """A rating holds on every tap, so it is one of power and not of current."""
    kva, idle_kw = stations["rating_kva"].to_numpy(float), _filled(stations, "no_load_loss_kw", 0.0).to_numpy()
    resistive = 100 * _filled(stations, "load_loss_kw", 0.0).to_numpy() / kva
    impedance = np.maximum(_filled(stations, "uk_percent", 0.0).to_numpy(), np.hypot(resistive, LEAST_UK_PERCENT))
    sides = [stations[side].tolist() for side in ("near", "far")]
    pp.create_transformers_from_parameters(
        net, *sides, kva / 1000, *(net.bus["vn_kv"][side].to_numpy() for side in sides), resistive, impedance,
        idle_kw, 100 * idle_kw / kva, tap_side="hv", tap_neutral=0, tap_pos=0.0, tap_step_percent=1.0,
        tap_changer_type="Ratio", name=stations["size"].tolist(), index=stations["node_id"].tolist(),
        max_loading_percent=100.0,
    )  # fmt: skip
    pp.set_user_pf_options(net, trafo_loading="power")


def _set_taps(pp: Any, net: Any) -> None:
    """Hold each lower side at 1 pu in the normal state, as the design takes it to be.

    The taps are stepless, in percent. Each run of the power flow multiplies every ratio by the voltage that it finds
    on the lower side. A network whose power flow has no solution keeps the taps that it had by then.
    """
    for _ in range(MOST_TAP_RUNS):
        try:
            pp.runpp(net, numba=False)
        except pp.LoadflowNotConverged:
            break
        held = np.nan_to_num(net.res_bus["vm_pu"][net.trafo["lv_bus"]].to_numpy(), nan=1.0)
        if np.abs(held - 1).max() < HELD_WITHIN_PU:
            break
        net.trafo["tap_pos"] = (100 + net.trafo["tap_pos"]) * held - 100
    pp.reset_results(net)


def _filled(rows: pd.DataFrame, name: str, default: float) -> pd.Series:
    return rows.get(name, pd.Series(default, rows.index)).astype(float).fillna(default)
