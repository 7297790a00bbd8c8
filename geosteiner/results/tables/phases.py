"""When each line is needed, and what each phase costs."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...assess.pricing import price
from ...assess.stations import station_costs
from ...model.arrays import Bools
from ...model.forest import gather, only, renamed
from ...model.layout import ROOT, UNCONNECTED, Layout
from ...model.layouts import line_data_of, tidy
from ...study.stations import TABLES
from .frames import add_column

if TYPE_CHECKING:
    from ...assess.priced import Priced
    from ...model.network import Network
    from ...spaces.space import Space


def add_phases(network: Network, priced: Priced, space: Space) -> None:
    """Give the lines their `phase`, and the network the table and the summary's `phases`."""
    study = space.study
    if study.phases is None:
        return
    phases, of_terminal = np.unique(study.phases, return_inverse=True)
    count, others = len(phases), np.zeros(len(priced.next_node) - len(of_terminal), bool)
    of_node, on_nodes = np.full(len(priced.next_node), count - 1), np.full(count, _at_nodes(priced), float)
    for phase in reversed(range(count - 1)):
        has_come = (of_terminal <= phase) & priced.connected
        of_node[gather(priced.next_node, np.append(has_come, others)) > 0] = phase
        if priced.on_nodes.keys() - TABLES.values():
            so_far = _serving(priced.whole.layout, has_come, len(study.sinks))
            on_nodes[phase] = _at_nodes(price(so_far, study, space, priced.drawn_within_m, is_trial=True))
    of_line = of_node[priced.lines.starts]
    on_nodes += np.bincount(of_node[priced.stations.nodes], station_costs(priced, study), count).cumsum()
    if (phases == phases.round()).all():
        phases = phases.astype(np.int64)
    costs = np.bincount(of_line, priced.costs, count) + np.diff(on_nodes, prepend=0.0)
    table = pd.DataFrame(
        {
            "phase": phases,
            "terminals": np.bincount(of_terminal[priced.connected], minlength=count),
            "flow": np.bincount(of_terminal, study.flows * priced.connected, count),
            "lines": np.bincount(of_line[priced.to_build], minlength=count),
            "length_m": np.bincount(of_line, priced.lengths * priced.to_build, count),
            "cost": costs,
            "cumulative_cost": np.cumsum(costs),
        }
    )
    add_column(network.lines, "phase", phases[of_line])
    network.tables["phases"], network.summary["phases"] = table, table.to_dict("records")


def _at_nodes(priced: Priced) -> float:
    """But for the stations, which belong to the phase whose flow first passes them."""
    return sum(money for kind, money in priced.on_nodes.items() if kind not in TABLES.values())


def _serving(whole: Layout, served: Bools, sinks: int) -> Layout:
    """What some terminals need of a layout. A line that passes through another terminal has a bend there."""
    count, points = whole.terminals, len(whole.xy)
    later = np.flatnonzero(~served)
    names = np.arange(points)
    names[later] = points + np.arange(len(later))
    parent = renamed(np.append(whole.parent, whole.parent[later]), names)
    parent[later] = UNCONNECTED
    data = line_data_of(whole)
    layout = Layout(np.concatenate([whole.xy, whole.xy[later]]), parent, count, None, np.append(data, data[later]))
    is_needed = gather(parent, np.arange(len(parent)) < count) > 0
    is_needed[count : count + sinks] |= parent[count : count + sinks] == ROOT
    return tidy(only(layout, is_needed), count + int((parent[count : count + sinks] == ROOT).sum()))
