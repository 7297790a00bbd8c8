"""Which sites came, went, moved or changed their flow."""

import numpy as np
import pandas as pd

from ...formats.names import node_names
from ...model.arrays import Ints
from ...model.network import Network
from ...model.study import Study
from ...model.tolerances import SAME_PLACE_M
from ...results.tables.frames import frame
from .earlier import Earlier


def site_changes(network: Network, old: Network, earlier: Earlier, matches: Ints, study: Study) -> pd.DataFrame:
    """A row for each terminal that differs from the earlier design's. One that moved may have another flow as well."""
    count, old_count = len(matches), earlier.layout.terminals
    places, old_places = network.nodes.geometry[:count], earlier.nodes.geometry[:old_count]
    old_flows = np.append(earlier.flows, np.nan)[matches]
    moved_m = places.distance(old_places.reset_index(drop=True).reindex(matches), align=False).to_numpy()
    differs = [matches < 0, moved_m > SAME_PLACE_M, ~np.isclose(study.loads.in_greatest_case, old_flows, 1e-9, 0)]
    change = np.select(differs, ["added", "moved", "flow_changed"], "")
    own, gone = np.flatnonzero(change != ""), np.setdiff1d(np.arange(old_count), matches)
    none = np.full(len(gone), np.nan)
    names, old_names = (np.array(node_names(one), object) for one in (network, old))
    columns = {
        "change": np.append(change[own], ["removed"] * len(gone)).astype(object),
        "name": np.append(names[own], old_names[gone]),
        "node_id": pd.array([*network.nodes["node_id"].iloc[own], *[None] * len(gone)], "Int64"),
        "old_flow": np.append(old_flows[own], earlier.flows[gone]),
        "flow": np.append(study.loads.in_greatest_case[own], none),
        "moved_m": np.append(moved_m[own], none),
    }
    rows = frame(columns, np.concatenate([places.to_numpy()[own], old_places.to_numpy()[gone]]), study)
    return rows.sort_values("change", kind="stable", ignore_index=True)
