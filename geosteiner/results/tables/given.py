"""What existing and locked lines add to a network's tables."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely

from ...assess.given import has_given, tie_ins_of
from ...assess.present import of_existing, present_supplies
from ...formulate.given.layers import tie_in_prices
from ...formulate.lookup import first_within
from ...model.layout import STATUSES
from .frames import add_column, frame, node_ids, node_points

if TYPE_CHECKING:
    from ...assess.priced import Priced
    from ...model.network import Network
    from ...model.study import Study


def add_given(network: Network, priced: Priced, study: Study) -> None:
    if len(study.built.sinks):
        network.tables["built_sites"] = _built_sites(study)
    if not has_given(study):
        return
    lengths = np.bincount(priced.data["status"], priced.lengths, len(STATUSES))
    network.summary["lengths_m"] = dict(zip(STATUSES, lengths.tolist(), strict=True))
    if study.existing is None:
        return
    lines, is_new, own = network.lines, priced.to_build, study.existing.iloc[priced.data["feature"]]
    spare, rows = np.where(is_new, np.inf, own["spare_capacity"]), own["row"].to_numpy(np.int64)
    present = of_existing(priced, study, "flow")
    if priced.sized is None and "size" in lines:
        lines["size"] = np.where(is_new, lines["size"], own["size"])
        load, room = priced.flows + present, spare + present
        shares = np.divide(load, room, out=np.full(len(spare), np.nan), where=(room > 0) & (room < np.inf))
        lines["utilisation"] = np.where(is_new, lines["utilisation"], shares)
    add_column(lines, "spare_capacity", np.where(np.isinf(spare), np.nan, spare))
    if study.existing["flow"].any():
        add_column(lines, "present_flow", present)
        add_column(network.nodes, "present_flow", present_supplies(priced, study)[node_points(priced)])
    add_column(lines, "existing_row", pd.arrays.IntegerArray(rows, is_new | (rows == 0)))

    points, features, flows = tie_ins_of(priced, study)
    joined = study.existing.iloc[features]
    rows = joined["row"].to_numpy(np.int64)
    columns = {
        "node_id": node_ids(priced)[points],
        "existing_row": pd.arrays.IntegerArray(rows, rows == 0),
        "name": np.array([name or None for name in joined["name"]], object),
        "flow": flows,
        "cost": tie_in_prices(study, features, priced.layout.xy[points]),
    }
    table = frame(columns, shapely.points(priced.layout.xy[points]), study)
    # A terminal of an earlier phase is connected already.
    is_old = (rows == 0) | (first_within(shapely.points(study.built.tie_ins), priced.layout.xy[points]) >= 0)
    is_old &= ~np.isin(points, priced.hubs[priced.lines.ends[is_new]])
    network.tables["tie_ins"] = table[~is_old].reset_index(drop=True)


def _built_sites(study: Study) -> pd.DataFrame:
    built = study.built
    places = {"terminal": built.terminals, "tie_in": built.tie_ins, "sink": built.sinks}
    kinds = np.repeat(np.array(list(places), object), [len(xy) for xy in places.values()])
    loads = np.append(np.full(len(kinds) - len(built.loads), np.nan), built.loads)
    return frame({"kind": kinds, "load": loads}, shapely.points(np.concatenate(list(places.values()))), study)
