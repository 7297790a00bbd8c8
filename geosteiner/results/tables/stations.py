"""What boosters, regulators and the sinks' valves add to a network's tables and summary."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from ...assess.stations import station_costs
from ...formulate.breaches import most_barg
from ...model import mention
from ...model.arrays import Floats
from ...model.forest import last_children
from ...model.notice import Notice
from ...model.stations import BOOSTER, REGULATOR
from ...model.units import BAR
from ...physics.pipe_state import PipeState
from ...study.stations import TABLES
from .frames import frame, node_ids

if TYPE_CHECKING:
    from ...assess.priced import Priced
    from ...model.network import Network
    from ...model.study import Study


def add_stations(network: Network, priced: Priced, study: Study) -> None:
    if priced.sized is None or not isinstance(state := priced.sized.state, PipeState):
        return
    stations, duties, options, summary = priced.stations, state.duties, study.options, network.summary
    flows = state.pipes.circuit.signed_flows[state.pipes.circuit.stations.nodes]
    shared: dict[str, Any] = {"node_id": node_ids(priced)[stations.nodes], "flow": flows}
    shared |= {"inlet_barg": duties.inlet_barg, "outlet_barg": duties.outlet_barg}
    own = {
        BOOSTER: {"rise_bar": duties.outlet_barg - duties.inlet_barg, "power_kw": duties.power_kw},
        REGULATOR: {"drop_bar": duties.inlet_barg - duties.outlet_barg, "drop_at_rest_bar": _drops_at_rest(state)},
    }
    last = {"cost": station_costs(priced, study)} | (
        {} if np.isnan(stations.built_kw).all() else {"built_kw": stations.built_kw}
    )
    for kind, option in ((BOOSTER, options.boosters), (REGULATOR, options.per_regulator)):
        if option is not None:
            rows = np.flatnonzero(stations.kinds == kind)
            rows = rows[shared["node_id"][rows].argsort()]
            columns = {name: cells[rows] for name, cells in (shared | own[kind] | last).items()}
            network.tables[TABLES[kind]] = frame(columns, shapely.points(priced.layout.xy[stations.nodes[rows]]), study)
            summary["counts"][TABLES[kind]] = len(rows)
    summary["counts"]["junctions"] -= len(stations.nodes)
    summary["physics"] |= _energy(state)
    summary["warnings"] += _warnings(state, network)


def _drops_at_rest(state: PipeState) -> Floats:
    pipes, circuit = state.pipes, state.pipes.circuit
    beyond, nodes = last_children(circuit.parent), circuit.stations.nodes
    near, far = (
        pipes.fluid.pressure(state.rest.standing[at]) for at in (circuit.heads[nodes], circuit.tails[beyond[nodes]])
    )
    return np.asarray((pipes.sign * (far - near)).clip(0) / BAR)


def _energy(state: PipeState) -> dict[str, float]:
    model, circuit = state.pipes.model, state.pipes.circuit
    found = {} if model.boosters is None else {"booster_kw": float(state.duties.power_kw.sum())}
    if model.heat_losses() is not None:
        found["heat_loss_kw"] = float(state.link_columns()["heat_loss_kw"].sum())
    if model.loss_cost:
        found |= {"source_kw": state.source_kw, "loss_cost": state.loss_cost}
        if model.physics.sign < 0:
            needed = (state.source_pa - state.pipes.air[circuit.heads])[circuit.parent < 0]
            found["needed_at_sink_barg"] = float(needed.max() / BAR)
    return found


def _warnings(state: PipeState, network: Network) -> list[str]:
    model, lines, found = state.pipes.model, network.lines, list[str]()
    if model.is_volatile and "valve_bar" in lines and (most := lines["valve_bar"].max()) > 0:
        found.append(
            Notice(
                f"A valve at the sink has to hold back {most:.3g} bar at any flow, or the pressure on high ground "
                "falls below its limit as the flow falls.",
                'The column "valve_bar" says on which lines.',
                code="sink_valve",
            )
        )
    if (state.duties.power_kw > 0).any() and not model.limits_boosters and model.pipes == 1:
        found.append(
            Notice(
                f"The pipes have no rating, so no booster gives more than {most_barg(model)}.",
                f"Set {mention.option('max_pressure')} to what they hold.",
            )
        )
    return found
