"""The bill of a priced network: its lines by size or by band of flow, and then each other kind of cost."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...assess.bends import turns_to_build
from ...assess.building import junctions_placed
from ...assess.substations import substations
from ...costs.bill import by_band_of_flow
from ...costs.catalogue import PER_LINE_ITEM, CatalogueCost, building_columns, by_size, shared_prices
from ...study.stations import TABLES

if TYPE_CHECKING:
    from ...assess.priced import Priced
    from ...model.study import Study


def bill_of(priced: Priced, study: Study) -> pd.DataFrame:
    """For each `kind`, its rows add up to that entry of `summary["costs"]`."""
    new, cost = priced.to_build, study.cost
    flows, lengths, laying = priced.ratings[new], priced.built_lengths[new], priced.on_lines["lines"][new]
    if isinstance(cost, CatalogueCost):
        columns, runs = building_columns(cost, study.options.material_share or 0.0), cost.runs(flows, priced.data[new])
        sizes = by_size(
            cost,
            runs,
            lengths,
            laying,
            (0.0 if columns is None else columns[0]) + shared_prices(cost, study.options.shared_per_km),
        )
    else:
        sizes = by_band_of_flow(flows, lengths, laying)
    parts = [sizes[sizes["lines"] > 0].assign(kind="lines")]
    counts = _counts(priced)
    for kind, money in priced.by_kind.items():
        if kind == "stations":
            parts.append(_stations(priced, study))
        elif kind != "lines":
            item = PER_LINE_ITEM if kind == "per_line" else kind.replace("_", " ")
            row = {"size": item, "lines": np.count_nonzero(priced.on_lines.get(kind, [])), "cost": money, "kind": kind}
            row |= {"base_cost": money} if "base_cost" in sizes else {}
            parts.append(pd.DataFrame([row | ({"count": counts[kind]} if kind in counts else {})]))
    bill = pd.concat(parts, ignore_index=True)
    return bill.astype({"count": "Int64"}) if "count" in bill else bill


def _counts(priced: Priced) -> dict[str, int]:
    counts = {} if priced.passages is None else {"crossings": len(priced.passages.line)}
    counts |= {"bends": len(turns_to_build(priced).line)} if "bends" in priced.on_lines else {}
    is_new = np.isnan(priced.stations.built_kw)
    counts |= {name: int((is_new & (priced.stations.kinds == kind)).sum()) for kind, name in TABLES.items()}
    return counts | ({"junctions": junctions_placed(priced)} if "junctions" in priced.on_nodes else {})


def _stations(priced: Priced, study: Study) -> pd.DataFrame:
    found = substations(priced, study)
    assert found is not None and priced.usage is not None and study.capacities and study.capacities.stations
    offered, (sizes, counts) = study.capacities.stations, np.unique(found.sizes[priced.usage.used], return_counts=True)
    money = offered.costs[sizes] * counts
    rows = {"size": [offered.names[size] for size in sizes], "lines": 0, "cost": money, "kind": "stations"}
    return pd.DataFrame(
        rows | {"count": counts} | ({"base_cost": money} if isinstance(study.cost, CatalogueCost) else {})
    )
