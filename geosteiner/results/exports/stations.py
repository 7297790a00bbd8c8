"""A network's boosters and regulators, as its outputs need them."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

if TYPE_CHECKING:
    from ...model.network import Network

TABLES = {"booster": "boosters", "regulator": "regulators"}  # by the kind of node
LEAST_STEP_BAR = 1e-5  # a lesser change of pressure is what rounding leaves


def stations_of(network: Network) -> pd.DataFrame:
    """The rows of both tables by `node_id`, with their `kind`."""
    found = [
        pd.DataFrame(rows).assign(kind=kind)
        for kind, name in TABLES.items()
        if len(rows := network.tables.get(name, pd.DataFrame()))
    ]
    none = pd.DataFrame(columns=["node_id", "kind", "flow", "inlet_barg", "outlet_barg"])
    return (pd.concat(found) if found else none).astype({"node_id": int}).set_index("node_id")


def far_pressures(network: Network) -> pd.Series:
    """Each station's pressure on the side away from its sink, by `node_id`. Its node has that on the other side."""
    is_gathering = (network.summary.get("physics") or {}).get("direction") == "gathering"
    return stations_of(network)["inlet_barg" if is_gathering else "outlet_barg"].astype(float)
