"""The table `sinks`, and what lines and nodes gain in a study with capacities."""

from __future__ import annotations

import numpy as np
import pandas as pd
import shapely

from ...costs.published import rating_of
from ...errors import InputError, counted
from ...model.arrays import Floats, Ints
from ...model.capacities import Capacities
from ...model.cost_model import figure
from ...model.forest import descend, gather
from ...model.network import Network
from ...model.study import Study
from ...model.tolerances import CAPACITY_TOLERANCE
from ...model.values import spelled
from ...solver.api.plane import savings_without, typed_prices
from ..frames import add_column, frame
from ..priced import Priced
from .usage import sink_places, sinks_reached
from .yards import feeder_lines


def add_capacities(network: Network, priced: Priced, study: Study) -> None:
    _check_rating(study, priced.flows)
    if (capacities := study.capacities) is None and study.options.junctions is None:
        return
    feeders = _feeders(priced)
    add_column(network.lines, "feeder", pd.arrays.IntegerArray(feeders, feeders == 0))
    if "feeder" in network.nodes:
        network.nodes = network.nodes.rename(columns={"feeder": "input_feeder"})
    network.nodes.insert(network.nodes.columns.get_loc("sink_id") + 1, "feeder", _of_nodes(network))
    if capacities is None or (usage := priced.usage) is None:
        return
    columns = {
        "sink": np.arange(1, len(capacities.names) + 1),
        "name": np.array([name[1:-1] if name.startswith('"') else None for name in capacities.names], object),
        "used": usage.used,
        "load": usage.load,
        "capacity": np.where(np.isfinite(capacities.capacity), capacities.capacity, np.nan),
        "terminals": usage.terminals,
        "feeders": usage.feeders,
        "cost": usage.costs(capacities) + capacities.per_feeder * usage.new_feeders(capacities),
    }
    network.tables["sinks"] = frame(columns, shapely.points(sink_places(study, capacities)), study)
    network.summary["counts"]["sinks_used"] = int(usage.used.sum())
    if "loss_kw" in network.lines and study.options.physics.direction == "distribution":
        network.summary["warnings"] += _full_with_losses(
            network, sinks_reached(priced, study, capacities)[priced.lines.ends]
        )
    if capacities.has_values:
        network.summary["value_left_out"] = priced.beside["value_left_out"]
        for name, column in _branches(priced, study, capacities).items():
            add_column(network.lines, name, column)


def _check_rating(study: Study, flows: Floats) -> None:
    """Refuse flows that no line of a preset's kind carries, unless the user has set a rating of their own."""
    rating, unit = rating_of(study.cost), study.cost.flow_unit
    if study.options.max_flow is None and (flows > rating).any():
        raise InputError(
            f"A line carries {figure(flows.max())} {unit}, but the preset prices one circuit, which carries no more "
            f"than about {figure(rating)} {unit}. Set {spelled('max_flow')} to your conductor's rating."
        )


def _feeders(priced: Priced) -> Ints:
    """For each line, the number of its feeder, counted from 1; 0 for an existing one, or one that feeders share."""
    following, is_new, is_feeder = priced.lines.following, priced.to_build, feeder_lines(priced)
    onward = np.where((following >= 0) & is_new[following] & ~is_feeder, following, -1)
    is_last = is_new & (onward < 0) & (is_feeder | (following >= 0))
    last = descend(onward)[0]
    return np.asarray(np.cumsum(is_last)[last] * is_last[last], np.int64)


def _of_nodes(network: Network) -> pd.Series:
    """A node that stands on another has that one's feeder."""
    nodes, leaving = network.nodes, network.lines.set_index("from_node")["feeder"]
    found = nodes["node_id"].map(leaving).astype("Int64")
    standing = ~nodes["node_id"].isin(leaving.index)
    for _ in range(3):
        found = found.mask(standing, nodes["next_node"].map(found.set_axis(nodes["node_id"])).astype("Int64"))
    return found


def _branches(priced: Priced, study: Study, capacities: Capacities) -> dict[str, Floats]:
    """What each line and all upstream of it is worth, and what it would have to be worth to pay."""
    lines, count = priced.lines, priced.layout.terminals
    supplies = np.zeros((2, len(priced.next_node)))
    supplies[0, :count], supplies[1, :count] = np.nan_to_num(capacities.values, posinf=0.0), np.isinf(capacities.values)
    value, musts = (gather(priced.next_node, amounts)[lines.starts] for amounts in supplies)
    saved = gather(lines.following, priced.costs) + capacities.per_feeder * feeder_lines(priced)
    if priced.sized is None:  # the lines downstream could then be smaller
        km = np.where(priced.to_build, priced.ground.spans / 1000, 0.0)
        on_path = savings_without(typed_prices(study.cost.prices()), lines.following, priced.flows, km, priced.flows)
        saved += on_path - (study.cost.per_km(priced.flows) - study.cost.per_km(0.0)) * km
    return {"branch_value": np.where(musts > 0, np.nan, value), "break_even_value": saved}


def _full_with_losses(network: Network, sink_of_line: Ints) -> list[str]:
    """A capacity bounds the terminals' flows, but a sink that supplies power also supplies what its lines lose."""
    sinks, kw_per_flow = network.tables["sinks"], 1000 * network.summary["physics"]["mw_per_flow"]
    lost = np.bincount(sink_of_line, network.lines["loss_kw"], len(sinks)) / kw_per_flow
    capacity = sinks["capacity"].where(sinks["load"] <= sinks["capacity"] * (1 + CAPACITY_TOLERANCE))
    excess = ((sinks["load"] + lost) / capacity - 1)[lambda share: share > CAPACITY_TOLERANCE]
    if excess.empty:
        return []
    return [
        f"With what the lines lose, the supply passes the capacity of {counted(len(excess), 'sink')}, by up to "
        f"{excess.max():.1%} at sink {sinks['sink'][excess.idxmax()]}. If {spelled('sink_capacity')} is the full "
        "rating, lower it to leave room for the losses."
    ]
