"""The table `sinks`, and what lines and nodes gain in a study with capacities."""

from __future__ import annotations

import numpy as np
import pandas as pd
import shapely

from ...assess.priced import Priced
from ...assess.sized.sized import Sized
from ...assess.sized.supply import Supply
from ...assess.substations import Substations, substations
from ...assess.usage import sink_places
from ...assess.yards import feeder_lines
from ...costs.published import rating_of
from ...errors import InputError
from ...model.arrays import Array, Floats, Ints
from ...model.capacities import Capacities
from ...model.cost_model import figure
from ...model.forest import descend, gather
from ...model.network import Network
from ...model.study import Study
from ...model.values import spelled
from ...solver.api.plane import savings_without, typed_prices
from .frames import add_column, frame
from .physics_columns import worst_of


def add_capacities(network: Network, priced: Priced, study: Study) -> None:
    _check_rating(study, priced.ratings)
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
        "name": sink_names(capacities),
        "used": usage.used,
        "load": usage.load,
        "capacity": np.where(np.isfinite(capacities.capacity), capacities.capacity, np.nan),
        "terminals": usage.terminals,
        "feeders": usage.feeders,
        "cost": usage.costs(capacities) + capacities.per_feeder * usage.new_feeders(capacities),
    }
    if priced.sized is not None and priced.sized.supply is not None:
        cases = [_with_losses(one, one.supply) for one in priced.sized.cases if one.supply is not None]
        columns |= worst_of(cases, "supply_kva", 1)[0]
    if (found := substations(priced, study)) is not None:
        columns |= _of_stations(found, capacities)
    network.tables["sinks"] = frame(columns, shapely.points(sink_places(study, capacities)), study)
    network.summary["counts"]["sinks_used"] = int(usage.used.sum())
    if capacities.has_values:
        network.summary["value_left_out"] = priced.beside["value_left_out"]
    if capacities.has_values and study.options.min_connected_flow is None and study.filled is None:
        for name, column in _branches(priced, study, capacities).items():
            add_column(network.lines, name, column)


def sink_names(capacities: Capacities) -> Array:
    return np.array([name[1:-1] if name.startswith('"') else None for name in capacities.names], object)


def _check_rating(study: Study, flows: Floats) -> None:
    """Refuse flows that no line of a preset's kind carries, unless the user has set a rating of their own."""
    rating, unit = rating_of(study.cost), study.cost.flow_unit
    if study.options.max_flow is None and (flows > rating).any():
        raise InputError(
            f"A line carries {figure(flows.max())} {unit}, but the preset prices one circuit, which carries no more "
            f"than about {figure(rating)} {unit}.",
            remedy=f"Set {spelled('max_flow')} to your conductor's rating.",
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
    if (
        priced.sized is None and study.diversity is None and study.cases is None
    ):  # the lines downstream could then be smaller
        km = np.where(priced.to_build, priced.ground.spans / 1000, 0.0)
        on_path = savings_without(typed_prices(study.cost.prices()), lines.following, priced.flows, km, priced.flows)
        saved += on_path - (study.cost.per_km(priced.flows) - study.cost.per_km(0.0)) * km
    return {"branch_value": np.where(musts > 0, np.nan, value), "break_even_value": saved}


def _with_losses(sized: Sized, supply: Supply) -> dict[str, Floats]:
    """The power that passes each sink of an electric network."""
    powers, capacities = supply.powers(sized.state) / 1000, supply.capacities
    columns = {"supply_kw": powers.real, "supply_kva": np.abs(powers)}
    if np.isfinite(capacities.capacity).any():
        capacity = np.where(np.isfinite(capacities.capacity) & (capacities.capacity > 0), capacities.capacity, np.nan)
        columns["utilisation"] = supply.loads(sized.state) / capacity
    return columns


def _of_stations(found: Substations, capacities: Capacities) -> dict[str, Array]:
    offered = capacities.stations
    assert offered is not None
    most = offered.capacities[found.sizes]
    columns = {"size": np.array(offered.names, object)[found.sizes], "capacity": most, "cost": found.costs}
    columns |= {"utilisation": found.loads / most} | {name: one[found.sizes] for name, one in offered.electric.items()}
    return columns | ({"loss_kw": found.absorbed_kva.real} if found.absorbed_kva.any() else {})
