"""One network from those of a lower and an upper level."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from ...model.arrays import Bools, Floats
from ...model.layout import STATUSES
from ...model.network import Network
from ...model.notice import Notice, as_notice
from .network import saving

if TYPE_CHECKING:
    import geopandas as gpd

    from ...model.study import Study

NODE_KEYS = ("node_id", "next_node", "from_node", "to_node", "sink_id", "station_id", "closes_to")
LINE_KEYS = ("line_id", "close_line_id")
OF_A_LEVEL = ("cost_model", "per_line", "physics", "backup", "total_cost", "total_length_m", "costs", "stage_costs")
_NOT_OF_STATIONS = ["sink", "name", "used"]


def joined_levels(lower: Network, upper: Network, study: Study) -> Network:
    """The upper network's terminals are the lower one's sinks that are in use, in their order.

    Each station is a node of its own. Where upper lines arrive at one, it stands on a junction that takes them.
    """
    assert upper._study is not None
    own_flows = upper._study.loads.flows
    below, above, sinks = lower.nodes, upper.nodes, lower.tables["sinks"]
    is_sink, count = (below["kind"] == "sink").to_numpy(), int(sinks["used"].sum())
    used, ids = below["node_id"][is_sink][sinks["used"].to_numpy()], above["node_id"]
    is_terminal = below["kind"].isin(["terminal", "unconnected"]).to_numpy()
    is_passed = ids[:count].isin(above["next_node"]).to_numpy()
    rest, is_top = ids[count:], (above["kind"] == "sink").to_numpy()[count:]
    parts = [
        (0, below["node_id"][is_terminal]), (1, rest[is_top]), (0, used),
        (0, below["node_id"][~is_terminal & ~is_sink]), (1, ids[:count][is_passed]), (1, rest[~is_top]),
    ]  # fmt: skip
    names: tuple[dict[int, int], dict[int, int]] = {}, {}
    for level, own in parts:
        names[level].update({old: len(names[0]) + len(names[1]) + at + 1 for at, old in enumerate(own.tolist())})
    stations = [names[0][old] for old in used.tolist()]
    names[1].update({old: new for old, new in zip(ids[:count].tolist(), stations, strict=True) if old not in names[1]})
    lower = _renumbered(replace(lower, nodes=below[below["node_id"].isin(names[0])]), names[0], 0, 0)
    feeders = int(lower.lines["feeder"].max()) if lower.lines["feeder"].notna().any() else 0
    upper = _renumbered(upper, names[1], len(lower.lines), feeders, 1)

    table = lower.tables.pop("sinks")[sinks["used"]].drop(columns=_NOT_OF_STATIONS).assign(node_id=stations)
    first = ["node_id", "size", "load", "utilisation", "cost"]
    lower.tables["stations"] = table[[*first, *table.columns.drop(first)]]
    tables = {
        name: _stacked([one.tables[name] for one in (lower, upper) if name in one.tables])
        for name in dict.fromkeys([*lower.tables, *upper.tables])
    }
    network = Network(
        _stacked([lower.lines, upper.lines]), _nodes(lower, upper, stations, is_passed, own_flows), {}, tables, study
    )
    network.summary = _summary(network, lower.summary, upper.summary, study)
    return network


def _renumbered(network: Network, names: dict[int, int], lines: int, feeders: int, levels: int = 0) -> Network:
    """With new ids for its nodes, and with so many lines, feeders and levels before its own."""

    def changed(table: pd.DataFrame) -> pd.DataFrame:
        columns = {name: table[name].map(names).astype(table[name].dtype) for name in NODE_KEYS if name in table}
        columns |= {name: table[name] + lines for name in LINE_KEYS if name in table}
        columns |= {"feeder": table["feeder"] + feeders} if "feeder" in table else {}
        return table.assign(**columns, level=table.get("level", 1) + levels)

    def of_level(own: dict[str, Any]) -> dict[str, Any]:
        own = {name: own[name] for name in OF_A_LEVEL if name in own} | {"level": own.get("level", 1) + levels}
        if (physics := own.get("physics")) and (worst := physics["worst"]):
            place = {"node_id": names.get(worst["node_id"]), "line_id": worst["line_id"] and worst["line_id"] + lines}
            own["physics"] = physics | {"worst_node": names.get(physics["worst_node"]), "worst": worst | place}
        return own

    summary = network.summary | {"levels": list(map(of_level, network.summary.get("levels", [network.summary])))}
    nodes = network.nodes.rename(columns={} if levels else _clashing(network.nodes))
    tables = {name: changed(table) for name, table in network.tables.items()}
    return Network(changed(network.lines), changed(nodes), summary, tables)


def _clashing(nodes: pd.DataFrame) -> dict[str, str]:
    """New names for the user's columns that have those which levels add."""
    return {name: f"input_{name}" for name in nodes.columns if name.lower() in ("level", "station_id")}


def _stacked(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """Whole numbers and truths keep their type where a level has no such column."""
    table = pd.concat([one for one in tables if len(one)] or tables[:1], ignore_index=True)
    for name, kind in {name: one[name].dtype for one in tables for name in one if name in table}.items():
        if table[name].dtype != kind and kind.kind in "ib" and table[name].isna().any():
            table[name] = table[name].eq(True) if kind.kind == "b" else table[name].astype("Float64").convert_dtypes()
    return table[sorted(table.columns, key=lambda name: name == "geometry")]


def _nodes(
    lower: Network, upper: Network, stations: list[int], is_passed: Bools, own_flows: Floats
) -> gpd.GeoDataFrame:
    """A station has the upper level's pressure or voltage, since the lower one's is held there."""
    below, above, count = lower.nodes.set_index("node_id", drop=False), upper.nodes, len(stations)
    heads = above[:count].set_axis(stations)
    onward = below["sink_id"].map(heads["path_length_m"]).astype(float)
    below = below.assign(station_id=below["sink_id"], sink_id=below["sink_id"].map(heads["sink_id"]).astype("Int64"))
    below = below.assign(**{name: below[name] + onward for name in ("path_length_m", "limit_m") if name in below})
    sensitive = ["marginal_cost", "saving_if_dropped", "cost_per_m_x", "cost_per_m_y"]  # which hold for one level alone
    own = heads.assign(node_id=stations, kind="station", flow=0.0, station_id=pd.array(stations), level=1)
    own["next_node"] = own["next_node"].mask(is_passed, heads["node_id"])
    busbars = heads[is_passed].assign(kind="junction", flow=0.0)
    if "net_flow" in below or "net_flow" in above:
        own["net_flow"] = below["net_flow"][stations] if "net_flow" in below else 0.0
        busbars["net_flow"] = (heads.get("net_flow", heads["flow"]) - own_flows)[is_passed]
    nodes = _stacked([below.drop(stations), own, busbars, above[count:]])
    if "net_flow" in nodes:
        nodes["net_flow"] = nodes["net_flow"].fillna(nodes["flow"])
    return nodes.drop(columns=sensitive, errors="ignore").sort_values("node_id", ignore_index=True)


def _summary(network: Network, lower: dict[str, Any], upper: dict[str, Any], study: Study) -> dict[str, Any]:
    summary = {name: value for name, value in lower.items() if name not in ("optimality", "starts")}
    summary |= {name: lower[name] + upper[name] for name in ("total_cost", "total_length_m", "objective", "levels")}
    if "slope_length_m" in lower:
        summary["slope_length_m"] += upper.get("slope_length_m", upper["total_length_m"])
    summary |= {"physics": lower["levels"][0]["physics"]} if "physics" in lower else {}
    kinds, counts = Counter(network.nodes["kind"]), _added(lower["counts"], upper["counts"])
    counts |= {name: lower["counts"][name] for name in ("terminals", "unconnected")}
    counts |= {"sinks": kinds["sink"], "junctions": kinds["junction"], "stations": kinds["station"]}
    counts |= {"sinks_used": int(network.nodes["sink_id"][network.nodes["kind"] == "terminal"].nunique())}
    shared = {name: one for name, one in lower["baselines"].items() if name in upper["baselines"]}
    paths = network.nodes["path_length_m"][network.nodes["kind"] == "terminal"]
    others = [as_notice(one) for one in upper["warnings"] if one not in lower["warnings"]]
    others = [Notice(f"On the upper level: {one.marked}", code=one.code, features=one.features) for one in others]
    summary |= {
        "costs": _added(lower["costs"], upper["costs"]),
        "counts": counts,
        "longest_path_m": float(paths.max()) if len(paths) else 0.0,
        "baselines": {name: _both(one, upper["baselines"][name], summary["objective"]) for name, one in shared.items()},
        "stage_costs": {},
        "warnings": [*lower["warnings"], *others],
        "options": study.options_as_json(),
        "inputs": study.inputs,
    }
    if "valid" in lower:
        summary |= {"valid": lower["valid"] and upper["valid"], "problems": lower["problems"] + upper["problems"]}
    return summary | ({"lengths_m": _lengths(network.lines)} if "lengths_m" in upper else {})


def _added(one: dict[str, Any], other: dict[str, Any]) -> dict[str, Any]:
    return {name: one.get(name, 0) + other.get(name, 0) for name in one | other}


def _both(lower: dict[str, Any], upper: dict[str, Any], objective: float) -> dict[str, Any]:
    """The same usual layout on both levels, with the design's own stations."""
    both = _added(lower, upper)
    return both | {
        "keeps_limits": lower["keeps_limits"] and upper["keeps_limits"],
        "saving": saving(both["objective"], objective),
    }


def _lengths(lines: pd.DataFrame) -> dict[str, float]:
    return {status: float(lines["length_m"][lines["status"] == status].sum()) for status in STATUSES}
