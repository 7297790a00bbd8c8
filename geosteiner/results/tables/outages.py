"""What is lost when one line fails, and what closing one normally open line makes of it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...assess.backup.backup import Outage
from ...assess.backup.outages import Outages
from ...assess.backup.separation import approaches
from ...assess.present import of_existing
from ...formulate.wording import metres
from ...model.forest import gather
from ...model.notice import Notice
from ...model.trenches import TRENCH_M
from ...model.values import spelled
from .frames import add_column, frame, node_ids, node_points

if TYPE_CHECKING:
    from ...assess.priced import Priced
    from ...model.network import Network
    from ...model.study import Study

HALVINGS = 10, 34  # toward the share of a flow that can be fed again: with physics, and without
EXTREMES = ("least_voltage_pu", "greatest_voltage_pu", "least_pressure_barg", "greatest_pressure_barg")
SIDE_BY_SIDE_M, WORTH_A_WARNING = 4 * TRENCH_M, 0.01  # the second is a share of all lines


def add_outages(network: Network, priced: Priced, study: Study) -> None:
    """Mark the normally open lines and their open points, and add the table `outages`."""
    (ties, closing), starts, count = priced.ties, priced.lines.starts, len(priced.flows)
    is_open = np.isin(np.arange(count), ties) | (of_existing(priced, study, "normally_open") > 0)
    if is_open.any() or priced.backup is not None:
        add_column(network.lines, "normally_open", is_open)
        network.nodes.loc[np.isin(node_points(priced), starts[ties]), "kind"] = "open_point"
        network.summary["counts"]["junctions"] -= len(ties)
        network.summary["counts"]["open_points"] = len(ties)
        closes_to = np.zeros(count, np.int64)
        closes_to[ties] = np.where(closing >= 0, node_ids(priced)[closing], 0)
        add_column(network.lines, "closes_to", pd.arrays.IntegerArray(closes_to, closes_to == 0))
    if study.cases is not None:  # what a failure cuts off is known for one flow in one direction
        return
    outages, known = Outages(priced, study), {} if priced.backup is None else priced.backup.outages
    lost = gather(priced.next_node, np.arange(len(priced.next_node)) < priced.layout.terminals)[starts].astype(np.int64)
    found = [known[line] if line in known else outages.best(line) if lost[line] else None for line in range(count)]
    restored = priced.flows * [_share_restored(outages, one) for one in found]
    closed = np.array([one.side.tie + 1 if one else 0 for one in found], np.int64)
    columns: dict[str, Any] = {
        "line_id": np.arange(1, count + 1),
        "flow_lost": priced.flows,
        "terminals_lost": lost,
        "flow_restored": restored,
        "flow_not_restored": priced.flows - restored,
        "close_line_id": pd.arrays.IntegerArray(closed, closed == 0),
        "loading": np.array([one.loading if one else np.nan for one in found], float),
    }
    for name in (name for name in EXTREMES if any(one and name in one.extremes for one in found)):
        columns[name] = np.array([one.extremes.get(name, np.nan) if one else np.nan for one in found])
    if priced.backup is not None:
        columns["needs_backup"] = priced.backup.needs
        _add_backup(network, priced, study, pd.DataFrame(columns)[priced.backup.needs])
    network.tables["outages"] = frame(columns, priced.lines.shapes, study)


def _share_restored(outages: Outages, outage: Outage | None) -> float:
    """Where not all can be fed again, every terminal that was cut off is taken to shed the same share."""
    if outage is None or not outage.excess:
        return float(outage is not None)
    low, high = 0.0, 1.0
    for _ in range(HALVINGS[outages.model is None]):
        middle = (low + high) / 2
        is_too_much = outages.of(outages.switching.switched(outage.side, outage.failed, middle)).excess
        low, high = (low, middle) if is_too_much else (middle, high)
    return round(low, 8)


def _add_backup(network: Network, priced: Priced, study: Study, needed: pd.DataFrame) -> None:
    assert priced.backup is not None
    add_column(network.lines, "outage_flow", np.maximum(priced.backup.flows, priced.flows))
    worst = {
        name: needed[name].min() if "least" in name else needed[name].max()
        for name in ("loading", *EXTREMES)
        if name in needed
    }
    network.summary["backup"] = {
        "lines": len(needed),
        "restored": len(needed) - len(priced.backup.failed),
        **{name: float(value) for name, value in worst.items() if np.isfinite(value)},
    }
    if study.options.separation is None:
        together = {
            one.line: one.length_m
            for one in sorted(approaches(priced, study, SIDE_BY_SIDE_M), key=lambda one: one.length_m)
        }
        if sum(together.values()) > WORTH_A_WARNING * priced.lengths.sum():
            network.summary["warnings"].append(
                Notice(
                    f"About {metres(sum(together.values()))} of line lies beside its own backup, so one accident there "
                    "could cut both.",
                    f"To keep them apart, give {spelled('separation')}.",
                    code="side_by_side",
                )
            )
