"""A sized network as the nodes and branches that a simulator takes."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from shapely.ops import substring

from ...model.network import Network
from .levels import physics_by_level
from .stations import far_pressures, sink_valves, stations_of

DEVICE_COLUMNS = ["name", "kind", "node_id", "near", "far", "flow"]


class Flat(NamedTuple):
    """A network with no node standing on another, and with its summits and valleys as nodes.

    A device is a booster, a regulator, a sink's valve or a transformer. It joins the bus `near`, on its sink's side, to
    the bus `far`. A station between two levels of a fluid is a booster or a regulator, as its pressures have it.
    """

    buses: pd.DataFrame  # by `node_id`: name, x, y, height_m, level, sink_id, is_sink, and pressure_barg for a fluid
    feeds: pd.DataFrame  # the terminals, and where existing lines gain their present flow, by `node_id`: bus, flow
    links: pd.DataFrame  # the columns of `lines` with `length_m` as built, and name
    devices: pd.DataFrame
    ties: pd.DataFrame  # the open switches: name, line_id, and the buses `near` at the open point and `far`


def flatten(network: Network, *, splits: bool = True) -> Flat:
    nodes, stations = network.nodes[network.nodes["kind"] != "unconnected"].set_index("node_id"), stations_of(network)
    has_levels = "levels" in network.summary
    if has_levels:
        stations = pd.concat([rows[["kind", "flow"]] for rows in (stations, _between_levels(network)) if len(rows)])
    columns = {"name": nodes["kind"] + " " + nodes.index.astype(str), "x": nodes.geometry.x, "y": nodes.geometry.y}
    columns |= {"height_m": nodes.get("elevation_m", 0.0), "pressure_barg": nodes.get("pressure_barg")}
    buses = pd.DataFrame(
        columns | {"sink_id": nodes["sink_id"], "is_sink": (nodes["kind"] == "sink") & nodes["next_node"].isna()}
    )
    buses["level"] = nodes["level"] + (nodes["kind"] == "station") if has_levels else 1
    links = pd.DataFrame(network.lines).assign(name=lambda rows: "L" + rows["line_id"].astype(str))
    links["level"] = links["level"] if has_levels else 1
    follows_ground = network.summary["options"].get("follow_ground") and "slope_length_m" in links
    links["length_m"] = links["slope_length_m"].fillna(links["length_m"]) if follows_ground else links["length_m"]
    free = int(network.nodes["node_id"].max()) + 1

    # What lies beyond a station joins a bus of its own.
    beyond = pd.Series(free + np.arange(len(stations)), stations.index)
    far = buses.loc[stations.index].assign(
        name=lambda rows: "beyond " + rows["name"], pressure_barg=far_pressures(network)
    )
    far["level"] -= nodes["kind"][stations.index] == "station"
    buses = pd.concat([buses, far.set_axis(beyond.to_numpy())]) if len(far) else buses
    standing = nodes["next_node"][~nodes.index.isin(links["from_node"])].dropna().astype(int)
    is_held = standing.index.isin(with_valve := sink_valves(network)["node_id"])
    standing = standing.map(beyond).fillna(standing).astype(int)
    held, standing = standing[is_held], standing[~is_held]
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

    added = [inlets.set_axis(ahead.to_numpy())] * bool(len(inlets))
    buses = pd.concat([buses.drop(standing.index), *added])
    present = nodes["present_flow"].fillna(0.0) if "present_flow" in network.lines else 0.0
    flows = nodes.get("net_flow", nodes["flow"]) + present
    below = bus.mask(nodes["kind"] == "station", beyond.reindex(bus.index, fill_value=0))
    feeds = pd.DataFrame({"bus": below, "flow": flows})[(nodes["kind"] == "terminal") | (flows != 0)]
    flat = Flat(buses, feeds, links, pd.DataFrame(devices, columns=DEVICE_COLUMNS), _ties(links, buses, bus, below))
    flat = _with_physics(flat, list(physics_by_level(network.summary))) if has_levels else flat
    if not splits or "profile" not in network.tables or not len(flat.links):
        return flat
    profile = network.tables["profile"]
    return _split(flat, profile[profile["line_id"].isin(flat.links["line_id"])], free + len(far) + len(valved))


def _between_levels(network: Network) -> pd.DataFrame:
    """The `kind` of device that each station is, and its `flow`."""
    rows, (physics, *_) = network.tables["stations"].set_index("node_id"), physics_by_level(network.summary).values()
    if physics["kind"] == "electricity":
        return pd.DataFrame({"kind": "transformer", "flow": rows["load"]})
    falls = network.nodes.set_index("node_id")["pressure_barg"][rows.index] - far_pressures(network)[rows.index]
    is_boosted = falls > 0 if physics["direction"] == "gathering" else falls < 0
    return pd.DataFrame({"kind": np.where(is_boosted, "booster", "regulator"), "flow": rows["load"]})


def _ties(links: pd.DataFrame, buses: pd.DataFrame, above: pd.Series, below: pd.Series) -> pd.DataFrame:
    """A node's bus is that `above` it or, where it is a station, the one `below` it for the lower level's lines."""
    ties = links[links["closes_to"].notna()] if "closes_to" in links else links[:0].assign(closes_to=0)
    upper, lower = (ties["closes_to"].astype(int).map(side) for side in (above, below))
    far = upper.where(upper.map(buses["level"]) == ties["level"], lower)
    return pd.DataFrame(
        {"name": "switch " + ties["name"], "line_id": ties["line_id"], "near": ties["from_node"].map(above), "far": far}
    )


def _with_physics(flat: Flat, levels: list[int]) -> Flat:
    """Without the other levels. Their stations become sinks of the level below, or loads of the one above."""
    buses, devices = flat.buses[flat.buses["level"].isin(levels)], flat.devices
    has_near, has_far = (devices[side].isin(buses.index) for side in ("near", "far"))
    loads = devices[has_near & ~has_far].set_index("node_id").rename(columns={"near": "bus"})[["bus", "flow"]]
    feeds = flat.feeds[flat.feeds["bus"].isin(buses.index)]
    return Flat(
        buses.assign(is_sink=buses["is_sink"] | buses.index.isin(devices["far"][~has_near])),
        pd.concat([feeds, loads]) if len(loads) else feeds,
        flat.links[flat.links["level"].isin(levels)],
        devices[has_near & has_far],
        flat.ties[flat.ties["near"].isin(buses.index)],
    )


def _split(flat: Flat, profile: pd.DataFrame, free: int) -> Flat:
    buses, links, extremes = flat.buses, flat.links, _extremes(profile)
    extremes.index = free + np.arange(len(extremes))
    starts = extremes["line_id"].map(links.set_index("line_id")["from_node"])
    extra = extremes.assign(name="on line " + extremes["line_id"].astype(str), is_sink=False)
    extra = extra.assign(**{name: starts.map(buses[name]) for name in ("sink_id", "level")})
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
