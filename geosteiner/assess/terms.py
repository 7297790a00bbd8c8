"""The one list of what a network is charged for. A term gives None in a study that does not have it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..model.arrays import Floats
from ..model.study import Study
from . import building
from .building import pad_costs
from .given import tie_in_costs
from .priced import Priced
from .stations import booster_costs, regulator_costs
from .substations import station_costs, station_losses
from .trenches import shared_per_km, trench_costs
from .usage import feeder_costs, sink_costs, terminal_costs, value_left_out


def _lines(priced: Priced, study: Study) -> Floats:
    per_km, material = study.cost.line_prices(priced.ratings, priced.data), building.material_per_km(priced, study)
    per_km = per_km if priced.overlaps is None else per_km - shared_per_km(priced, study)[0]
    return (per_km if material is None else per_km - material) * priced.ground.spans / 1000


def _losses(priced: Priced, study: Study) -> float | None:
    """What existing lines lose with their present flows alone is lost whatever is built."""
    if (sized := priced.sized) is None or not sized.state.loss_cost:
        return None
    if not np.any(present := sized.wiring.circuit.present):
        return sized.state.loss_cost
    model = study.physics_model.with_sizes(sized.sizes)
    before = model.on(replace(sized.wiring.circuit, supplies=np.asarray(present)))
    return sized.state.loss_cost - float(before.solve(sized.state.options).loss_cost)


def _penalties(priced: Priced, study: Study) -> float | None:
    """They multiply what the ground does."""
    if not study.has_penalties:
        return None
    money = sum((one for one in (_lines(priced, study), trench_costs(priced, study)) if one is not None), np.zeros(1))
    preference = 1.0 if priced.ground.preference is None else priced.ground.preference
    return float((money * (preference - 1))[priced.to_build].sum())


def _per_line(priced: Priced, study: Study) -> Floats | None:
    return np.full(len(priced.flows), study.per_line) if study.per_line else None


ON_LINES: dict[str, Callable[[Priced, Study], Floats | None]] = {
    "lines": _lines,
    "trenches": trench_costs,
    "materials": building.material_costs,
    "per_line": _per_line,
    "bends": building.bend_costs,
    "crossings": building.crossing_costs,
}
ON_NODES: dict[str, Callable[[Priced, Study], float | None]] = {
    "tie_ins": tie_in_costs,
    "junctions": building.junction_costs,
    "pads": pad_costs,
    "boosters": booster_costs,
    "regulators": regulator_costs,
    "stations": station_costs,
    "sinks": sink_costs,
    "feeders": feeder_costs,
    "terminals": terminal_costs,
}
BESIDE: dict[str, Callable[[Priced, Study], float | None]] = {  # in the objective, but not in the total cost
    "losses": _losses,
    "station_losses": station_losses,
    "value_left_out": value_left_out,
    "penalties": _penalties,
}


def charged(priced: Priced, study: Study) -> Priced:
    """A measured layout with its money. Existing lines cost nothing."""
    on_lines = {kind: term(priced, study) for kind, term in ON_LINES.items()}
    return replace(
        priced,
        on_lines={kind: np.where(priced.to_build, money, 0.0) for kind, money in on_lines.items() if money is not None},
        on_nodes={kind: total for kind, term in ON_NODES.items() if (total := term(priced, study)) is not None},
        beside={kind: total for kind, term in BESIDE.items() if (total := term(priced, study)) is not None},
    )
