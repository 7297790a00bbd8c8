"""A sized network as the nodes and branches that a simulator takes."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from shapely.ops import substring

from ...model.network import Network
from .stations import far_pressures, sink_valves, stations_of

DEVICE_COLUMNS = ["name", "kind", "node_id", "near", "far", "flow"]


class Flat(NamedTuple):
    """A network with no node standing on another, and with its summits and valleys as nodes.

    A device is a booster, a regulator or a sink's valve. It joins the bus `near`, on its sink's side, to the bus `far`.
    """

    buses: pd.DataFrame  # by `node_id`: name, x, y, height_m, sink_id, is_sink, and pressure_barg for a fluid
    feeds: pd.DataFrame  # the terminals, and where existing lines gain their present flow, by `node_id`: bus, flow
    links: pd.DataFrame  # the columns of `lines` with `length_m` as built, and name
    devices: pd.DataFrame


def flatten(network: Network, *, splits: bool = True) -> Flat:
    nodes, stations = network.nodes[network.nodes["kind"] != "unconnected"].set_index("node_id"), stations_of(network)
    columns = {"name": nodes["kind"] + " " + nodes.index.astype(str), "x": nodes.geometry.x, "y": nodes.geometry.y}
    columns |= {"height_m": nodes.get("elevation_m", 0.0), "pressure_barg": nodes.get("pressure_barg")}
    buses = pd.DataFrame(columns | {"sink_id": nodes["sink_id"], "is_sink": nodes["kind"] == "sink"})
    links = pd.DataFrame(network.lines).assign(name=lambda rows: "L" + rows["line_id"].astype(str))
    follows_ground = network.summary["options"].get("follow_ground") and "slope_length_m" in links
    links["length_m"] = links["slope_length_m" if follows_ground else "length_m"]
    free = int(network.nodes["node_id"].max()) + 1

    # What lies beyond a station joins a bus of its own.
    beyond = pd.Series(free + np.arange(len(stations)), stations.index)
    far = buses.loc[stations.index].assign(
        name=lambda rows: "beyond " + rows["name"], pressure_barg=far_pressures(network)
    )
    standing = nodes["next_node"][~nodes.index.isin(links["from_node"])].dropna().astype(int)
    is_held = standing.index.isin(with_valve := sink_valves(network)["node_id"])
    held, standing = standing[is_held], standing[~is_held]
    standing = standing.map(beyond).fillna(standing).astype(int)
    bus = pd.Series(nodes.index, nodes.index)
    while bus.isin(standing.index).any():
        bus = bus.map(standing).fillna(bus).astype(int)
    links["to_node"] = links["to_node"].map(beyond).fillna(links["to_node"].map(bus)).astype(int)
    devices = [
        (buses["name"][node], kind, node, bus[node], beyond[node], flow)
        for node, kind, flow in zip(stations.index, stations["kind"], stations["flow"], strict=True)
    ]
    devices += [(f"valve N{node}", "valve", sink, sink, node, np.nan) for node, sink in held.items()]

    valved = links[links["from_node"].isin(with_valve)]
    ahead = pd.Series(free + len(far) + np.arange(len(valved)), valved.index)
    inlets = buses.loc[valved["to_node"]].assign(name=("before valve " + valved["name"]).to_numpy(), is_sink=False)
    if len(valved):
        inlets["pressure_barg"] += valved["valve_bar"].to_numpy()
        links.loc[valved.index, "to_node"] = ahead
    devices += [
        (f"valve {name}", "valve", sink, sink, inlet, np.nan)
        for name, sink, inlet in zip(valved["name"], valved["to_node"], ahead, strict=True)
    ]

    added = [rows.set_axis(ids.to_numpy()) for rows, ids in ((far, beyond), (inlets, ahead)) if len(rows)]
    present = nodes["present_flow"] if "present_flow" in network.lines else 0.0
    flows = nodes.get("net_flow", nodes["flow"]) + present
    feeds = pd.DataFrame({"bus": bus, "flow": flows})[(nodes["kind"] == "terminal") | (flows != 0)]
    flat = Flat(
        pd.concat([buses.drop(standing.index), *added]), feeds, links, pd.DataFrame(devices, columns=DEVICE_COLUMNS)
    )
    if not splits or "profile" not in network.tables or not len(links):
        return flat
    return _split(flat, network.tables["profile"], free + len(far) + len(valved))


def _split(flat: Flat, profile: pd.DataFrame, free: int) -> Flat:
    buses, links, extremes = flat.buses, flat.links, _extremes(profile)
    extremes.index = free + np.arange(len(extremes))
    sinks = extremes["line_id"].map(links.set_index("line_id")["from_node"]).map(buses["sink_id"])
    extra = extremes.assign(name="on line " + extremes["line_id"].astype(str), sink_id=sinks, is_sink=False)
    by_line = dict(list(extremes.groupby("line_id")))
    pieces = [piece for line in links.to_dict("records") for piece in _cut(line, by_line.get(line["line_id"]))]
    return flat._replace(buses=pd.concat([buses, extra[buses.columns]]), links=pd.DataFrame(pieces))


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


def each_run(links: pd.DataFrame) -> pd.DataFrame:
    pipes = links.loc[links.index.repeat(links["runs"])]
    run = pipes.groupby(level=0).cumcount().to_numpy() + 1
    names = [
        name if runs == 1 else f"{name}-{at}" for name, runs, at in zip(pipes["name"], pipes["runs"], run, strict=True)
    ]
    return pipes.assign(name=names).reset_index(drop=True)
