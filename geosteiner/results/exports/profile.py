"""The profile of a path, from a site to its sink."""

import numpy as np
import pandas as pd

from ...errors import InputError, first_few
from ...formats.names import node_names
from ...model import symbols, values
from ...model.network import Network
from .stations import LEAST_STEP_BAR

SAME_PLACE_M = 0.001
LEAST_STEPS = {"pressure_barg": LEAST_STEP_BAR, "voltage_pu": 1e-9}


def path_profile(network: Network, site: str | int | None = None) -> pd.DataFrame:
    """See `Network.profile`."""
    if (points := network.tables.get("profile")) is None:
        raise InputError(
            "The network has no heights along its lines.", remedy=f"Design it with {values.spelled('elevation')}."
        )
    nodes, names = network.nodes, node_names(network)
    start = worst_site(network) if site is None else _found(site, nodes, names)
    if start is None or nodes["kind"].iloc[start] == "unconnected":
        raise InputError(
            f"{'No site is' if start is None else f'{names[start]} is not'} connected, so there is no path."
        )
    following = nodes.set_index("node_id")["next_node"].dropna()
    path = [nodes["node_id"].iloc[start]]
    while path[-1] in following.index and len(path) <= len(nodes):
        path.append(following[path[-1]])
    if not network.lines["from_node"].isin(path).any():
        raise InputError(f"{names[start]} stands on a sink, so it has no path.", remedy="Name another site.")
    rows = _without_repeats(_along(network, path, points, dict(zip(nodes["node_id"], names, strict=True))))
    first = [name for name in ("chainage_m", "height_m", "pressure_barg", "voltage_pu", "node") if name in rows]
    return rows[[*first, *rows.columns.drop(first)]].reset_index(drop=True)


def _along(network: Network, path: list[int], points: pd.DataFrame, names: dict[int, str]) -> pd.DataFrame:
    """The points of each line, and a row for each node that starts none. `step` names what may cause one."""
    nodes, order = network.nodes.set_index("node_id").loc[path], pd.Series(range(len(path)), path)
    lines = network.lines.set_index("from_node")
    lengths = lines["length_m"].reindex(path, fill_value=0.0)
    lines = lines.loc[[node for node in path if node in lines.index]].rename_axis("from_node").reset_index()
    rows = lines[[name for name in ("line_id", "size", "from_node") if name in lines]].merge(points)
    levels = [name for name in ("pressure_barg", "at_rest_barg", "voltage_pu") if name in rows]
    standing = nodes.loc[~nodes.index.isin(lines["from_node"]), levels].rename_axis("from_node").reset_index()
    kinds = rows.dtypes
    rows = pd.concat([rows, standing]).sort_values("from_node", key=lambda ids: ids.map(order), kind="stable")
    rows = rows.reset_index(drop=True)
    ids = rows.pop("from_node")
    is_bare = rows["line_id"].isna()  # such a row lies at the end of the line before it, or else at the next's start
    rows["chainage_m"] = ids.map(lengths.cumsum() - lengths) + rows.pop("along_m").fillna(0.0)
    filled = rows.columns.drop(levels)
    rows.loc[is_bare, filled] = rows[filled].ffill().bfill()[is_bare]
    if "level" in rows:  # a station's row is of its upper side
        rows["level"] = rows["level"].mask(is_bare, ids.map(nodes["level"] + (nodes["kind"] == "station")))
    rows["node"] = ids.map(names).astype(object).where(~ids.duplicated(), None)
    rows["step"] = rows["node"].where(ids.map(nodes["kind"]).isin(symbols.STATIONS), "Valve")
    return rows.astype(kinds[kinds.index.isin(rows.columns)].to_dict())


def _without_repeats(rows: pd.DataFrame) -> pd.DataFrame:
    """A line ends where the next begins. Where the pressure or the level steps there, each side keeps its row."""
    steps = [rows[name].diff(-1).abs() > least for name, least in (LEAST_STEPS | {"level": 0}).items() if name in rows]
    is_end = rows["node"].shift(-1).notna() & (rows["chainage_m"].diff(-1).abs() < SAME_PLACE_M)
    is_step, site = is_end & np.any(steps, axis=0), rows["node"].iloc[0]
    rows["node"] = rows["node"].mask(is_step & rows["node"].isna(), rows.pop("step").shift(-1))
    rows = rows[~is_end | is_step].reset_index(drop=True)
    rows.loc[0, "node"] = site
    return rows


def steepest(network: Network) -> dict[str, float]:
    """The greatest grade and side slope of the lines to build, by their columns, where they are known."""
    lines, names = network.lines, ("steepest_grade", "steepest_side_slope")
    lines = lines[lines["status"] != "existing"] if "status" in lines else lines
    return {name: float(lines[name].max()) for name in names if name in lines and lines[name].notna().any()}


def worst_site(network: Network) -> int | None:
    """The position among the nodes of the site with the least margin, or else with the longest path."""
    nodes = network.nodes
    sites = np.flatnonzero((nodes["kind"] == "terminal") & (nodes["path_length_m"] > 0))
    margins = nodes["margin"].fillna(np.inf) if "physics" in network.summary else nodes["flow"] * 0
    order = np.lexsort((-nodes["path_length_m"].to_numpy(float)[sites], margins.to_numpy(float)[sites]))
    return int(sites[order[0]]) if len(sites) else None


def _found(site: str | int, nodes: pd.DataFrame, names: list[str]) -> int:
    """A name wins over a node's number, unless it is given as a number."""
    named = [
        at for at, name in enumerate(names) if isinstance(site, str) and name.casefold() == site.strip().casefold()
    ]
    numbered = np.flatnonzero(nodes["node_id"].astype(str) == str(site).strip().removeprefix("#")).tolist()
    if len(found := named or numbered) > 1:
        ids = first_few([f"#{number}" for number in nodes["node_id"].iloc[found]])
        raise InputError(f'{len(found)} nodes are called "{site}".', remedy=f"Give the node_id of one: {ids}.")
    if not found:
        raise InputError(f'The network has no site "{site}".{values.suggestion(str(site), names)}')
    return found[0]
