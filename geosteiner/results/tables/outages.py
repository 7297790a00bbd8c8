"""What is lost when one line fails, and how much of it the normally open lines restore."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import maximum_flow

from ...assess.present import of_existing
from ...costs.catalogue import CatalogueCost
from ...formulate.lookup import first_within, sink_rows
from ...model.arrays import Bools, Floats, Ints
from ...model.forest import gather
from ...model.layout import ROOT
from .frames import add_column, node_points

if TYPE_CHECKING:
    from ...assess.priced import Priced
    from ...model.network import Network
    from ...model.study import Study

UNITS = 1e9  # in the total flow: `maximum_flow` takes whole numbers


def add_outages(network: Network, priced: Priced, study: Study) -> None:
    """Mark the normally open lines and their open points, and add the table `outages`."""
    starts, count, points = priced.lines.starts, priced.layout.terminals, np.arange(len(priced.next_node))
    is_built_open = of_existing(priced, study, "normally_open") > 0
    is_open = (starts >= count) & ~np.isin(starts, priced.next_node) & (priced.to_build | is_built_open)
    restored = np.zeros(len(starts))
    if (is_open | is_built_open).any():
        add_column(network.lines, "normally_open", is_open | is_built_open)
        network.nodes.loc[np.isin(node_points(priced), starts[is_open]), "kind"] = "open_point"
        network.summary["counts"]["junctions"] -= int(is_open.sum())
        restored = _restored(priced, is_open, _capacities(network, priced, study), study)
    network.tables["outages"] = pd.DataFrame(
        {
            "line_id": network.lines["line_id"].to_numpy(),
            "flow_lost": priced.flows,
            "terminals_lost": gather(priced.next_node, points < count)[starts].astype(np.int64),
            "flow_restored": restored,
            "flow_not_restored": priced.flows - restored,
        }
    )


def _capacities(network: Network, priced: Priced, study: Study) -> Floats:
    """The most that each line may carry: no less than it does."""
    most = np.full(len(priced.flows), study.options.max_flow or np.inf)
    if priced.sized is not None:
        most = np.minimum(most, study.physics_model.with_sizes(priced.sized.sizes).capacities()[priced.sized.options])
    elif isinstance(study.cost, CatalogueCost):
        most = np.where(priced.to_build, np.minimum(most, study.cost.capacities(priced.flows, priced.data)), most)
    most = most - of_existing(priced, study, "flow")
    if "spare_capacity" in network.lines:
        most = np.fmin(most, network.lines["spare_capacity"].to_numpy(float))
    return np.asarray(np.maximum(most, priced.flows))


def _sinks(priced: Priced, study: Study) -> tuple[Ints, Floats]:
    """The sink of each root, and the most that each sink may take: no less than it does."""
    roots = priced.layout.xy[priced.layout.parent == ROOT]
    if (capacities := study.capacities) is None or priced.usage is None:
        return np.zeros(len(roots), np.int64), np.array([np.inf])
    return capacities.sink_of[sink_rows(study, roots)], np.maximum(
        capacities.capacity, priced.usage.load
    ) - capacities.present_load


def _restored(priced: Priced, is_open: Bools, capacities: Floats, study: Study) -> Floats:
    """For each line, the maximum flow without it and with all others closed, less the flow that it never carried."""
    parent, xy, starts, restored = priced.next_node, priced.layout.xy, priced.lines.starts, np.zeros(len(is_open))
    supplies = np.zeros(len(xy))
    supplies[: len(study.flows)] = study.flows * priced.connected
    if not (total := supplies.sum()):
        return restored
    nodes = np.setdiff1d(np.flatnonzero(priced.is_node & (parent >= ROOT)), starts[is_open])
    meets = first_within(shapely.points(xy[nodes]), xy[starts[is_open]])
    opened, closes_to = starts[is_open][meets >= 0], nodes[meets[meets >= 0]]
    links, sinks = np.flatnonzero(priced.is_node & (parent >= 0)), np.flatnonzero(priced.is_node & (parent == ROOT))
    limits = np.full(len(xy), np.inf)
    limits[starts] = capacities
    one, other = np.append(links, opened), np.append(parent[links], closes_to)
    both_ways = np.append(limits[links], limits[opened])
    source, sink, fed = len(xy), len(xy) + 1, np.flatnonzero(supplies)
    owners, room = _sinks(priced, study)
    own = sink + 1 + np.arange(len(room))
    tails = np.concatenate([one, other, np.full(len(fed), source), sinks, own])
    heads = np.concatenate([other, one, fed, own[owners], np.full(len(own), sink)])
    amounts = np.concatenate([both_ways, both_ways, supplies[fed], np.full(len(sinks), np.inf), room])
    units = np.ceil(np.minimum(amounts / total, 1.0) * UNITS).astype(np.int32)

    def most_without(failed: Ints) -> float:
        kept = np.ones(len(units), bool)
        kept[failed] = False
        graph = coo_array((units[kept], (tails[kept], heads[kept])), (own[-1] + 1,) * 2).tocsr()
        return float(maximum_flow(graph, source, sink).flow_value / UNITS * total)

    on_ring = gather(parent, np.isin(np.arange(len(xy)), [opened, closes_to]))[starts] > 0
    for line in np.flatnonzero(on_ring & (priced.flows > 0)).tolist():
        link = np.searchsorted(links, starts[line])
        restored[line] = most_without(np.array([link, len(one) + link])) - (total - priced.flows[line])
    grain = 10.0 ** np.ceil(np.log10(total * (len(fed) + 1) / UNITS) + 1)  # of the rounding to whole numbers
    return np.where(restored > priced.flows - grain, priced.flows, np.round(restored / grain) * grain) * (restored > 0)
