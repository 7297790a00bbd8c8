"""The profile of a path, from a site to its sink."""

import numpy as np
import pandas as pd

from ...errors import InputError, first_few
from ...formats.names import node_names
from ...model import values
from ...model.network import Network


def path_profile(network: Network, site: str | int | None = None) -> pd.DataFrame:
    """See `Network.profile`."""
    if (stations := network.tables.get("profile")) is None:
        raise InputError(
            "The network has no heights along its lines.", remedy=f"Design it with {values.spelled('elevation')}."
        )
    nodes, names = network.nodes, node_names(network)
    start = worst_site(network) if site is None else _found(site, nodes, names)
    if start is None or nodes["kind"].iloc[start] == "unconnected":
        raise InputError(
            f"{'No site is' if start is None else f'{names[start]} is not'} connected, so there is no path."
        )
    name_of = dict(zip(nodes["node_id"], names, strict=True))
    following, leaving = nodes.set_index("node_id")["next_node"].dropna(), network.lines.set_index("from_node")
    node = nodes["node_id"].iloc[start]
    path: list[int] = []
    while node in following.index and len(path) < len(nodes):
        path += [node] if node in leaving.index else []
        node = following[node]
    if not path:
        raise InputError(f"{names[start]} stands on a sink, so it has no path.", remedy="Name another site.")
    lines = leaving.loc[path].reset_index()
    lines["start_m"] = lines["length_m"].cumsum() - lines["length_m"]
    rows = lines[[name for name in ("line_id", "size", "from_node", "start_m") if name in lines]].merge(stations)
    is_first = ~rows["line_id"].duplicated()
    rows["node"] = rows.pop("from_node").map(name_of).where(is_first, None)
    rows.loc[0, "node"], rows.loc[len(rows) - 1, "node"] = names[start], name_of[node]
    rows["chainage_m"] = rows.pop("start_m") + rows.pop("along_m")
    rows = rows[~is_first.shift(-1, fill_value=False)]  # a line ends where the next begins
    first = [name for name in ("chainage_m", "height_m", "pressure_barg", "voltage_pu", "node") if name in rows]
    return rows[[*first, *rows.columns.drop(first)]].reset_index(drop=True)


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
