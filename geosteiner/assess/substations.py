"""The sizes of the stations at which a lower level ends, and what they ask of the upper one."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..model.arrays import Array, Floats, Ints
from ..model.loads import Loads
from ..model.study import Study
from ..physics.power import PowerSystem
from .priced import Priced
from .usage import sink_flows


class Substations(NamedTuple):
    """An entry for each sink of `Capacities`."""

    sizes: Ints
    loads: Floats  # with the lines' losses
    costs: Floats
    passing_kva: Array  # complex
    absorbed_kva: Array


def substations(priced: Priced, study: Study) -> Substations | None:
    if (capacities := study.capacities) is None or (offered := capacities.stations) is None or priced.usage is None:
        return None
    loads, passing, used = priced.usage.load, np.zeros(len(capacities.names), complex), priced.usage.used
    if priced.sized is not None and (supply := priced.sized.supply) is not None:
        loads = np.where(supply.is_limited, supply.loads(priced.sized.state), loads)
        passing = supply.powers(priced.sized.state) / 1000
    least = loads if priced.backup is None else np.maximum(loads, priced.backup.sink_loads)
    sizes = np.where(np.less(capacities.station_sizes, 0), offered.chosen(least), capacities.station_sizes)
    return Substations(
        sizes, loads, offered.costs[sizes] * used, passing, offered.absorbed_kva(sizes, abs(passing)) * used
    )


def station_costs(priced: Priced, study: Study) -> float | None:
    return None if (found := substations(priced, study)) is None else float(found.costs.sum())


def station_losses(priced: Priced, study: Study) -> float | None:
    """At the lower level's price."""
    if not isinstance(model := study.physics, PowerSystem) or not model.loss_cost:
        return None
    return (
        None
        if (found := substations(priced, study)) is None
        else 1000 * model.loss_cost * found.absorbed_kva.real.sum()
    )


def served_by_stations(priced: Priced, study: Study) -> Loads:
    """What the terminals of each sink of `Capacities` ask."""
    assert study.capacities is not None
    return sink_flows(priced, study, study.capacities)


def upper_loads(priced: Priced, study: Study, upper: Study) -> Loads:
    """What each station asks of the upper level. Transformers draw the losses below them, and their own, too.

    That level has one power factor, so the flow is the least that takes as much current, and as much drop in any cable.
    """
    loads, found, grid = served_by_stations(priced, study), substations(priced, study), upper.physics
    assert found is not None
    if not isinstance(study.physics, PowerSystem) or study.physics.sign > 0:
        return loads
    drawn, ways = 1000 * (found.passing_kva + found.absorbed_kva), np.ones(1, complex)
    power = grid.power if isinstance(grid, PowerSystem) else study.physics.power
    if isinstance(grid, PowerSystem):
        ways = grid.impedance.conj()
    flows = np.maximum(abs(drawn) / abs(power), ((drawn[:, None] * ways).real / (power * ways).real).max(axis=1))
    own = loads.flows
    return replace(loads, sums=np.divide(loads.sums * flows, own, out=flows.copy(), where=own > 0))
