"""The money for materials, bends, crossings, junctions and pads."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..costs.catalogue import CatalogueCost, building_columns
from ..formulate.building import bend_rules
from ..model.arrays import Floats
from ..model.bends import turns_of
from ..model.layout import EXISTING
from ..model.layouts import forks
from .bends import too_close, too_sharp, turns_to_build
from .passages import passages

if TYPE_CHECKING:
    from ..model.lines import Lines
    from ..model.study import Study
    from .priced import Priced


def material_per_km(priced: Priced, study: Study) -> Floats | None:
    """The part of each line's price that the ground does not multiply; None if there is none."""
    cost, share = study.cost, study.options.material_share or 0.0
    if not isinstance(cost, CatalogueCost):
        return share * cost.per_km(priced.ratings) if share else None
    columns = building_columns(cost, share)
    return None if columns is None or not columns[0].any() else cost.runs(priced.ratings, priced.data) @ columns[0]


def crossing_factors(priced: Priced, study: Study) -> Floats:
    """For each line, that of its size. Runs side by side cross together, at the greatest of their factors."""
    cost = study.cost
    if not isinstance(cost, CatalogueCost) or (columns := building_columns(cost, 0.0)) is None:
        return np.ones(len(priced.flows))
    return np.asarray(((cost.runs(priced.ratings, priced.data) > 0) * columns[1]).max(axis=1))


def lumps_of(priced: Priced) -> Floats:
    """What each line's crossings cost before its size's factor."""
    found, count = priced.passages, len(priced.flows)
    return np.zeros(count) if found is None else np.bincount(found.line, found.cost, count).astype(np.float64)


def junctions_placed(priced: Priced) -> int:
    """Where lines branch away from the sites. A tie-in to an existing line has a price of its own."""
    layout, parent = priced.whole.layout, priced.whole.layout.parent
    is_placed = forks(parent)
    if layout.line_data is not None:
        is_placed &= layout.line_data["status"] != EXISTING
    return int(is_placed[layout.terminals :].sum())


def material_costs(priced: Priced, study: Study) -> Floats | None:
    per_km = material_per_km(priced, study)
    return None if per_km is None else per_km * priced.built_lengths / 1000


def bend_costs(priced: Priced, study: Study) -> Floats | None:
    rules = bend_rules(study)
    if not (rules.per_bend or rules.per_degree):
        return None
    turns = turns_to_build(priced)
    return np.bincount(turns.line, rules.cost(turns.angle), len(priced.flows)).astype(np.float64)


def crossing_costs(priced: Priced, study: Study) -> Floats | None:
    return None if priced.passages is None else lumps_of(priced) * crossing_factors(priced, study)


def junction_costs(priced: Priced, study: Study) -> float | None:
    return study.options.per_junction * junctions_placed(priced) if study.options.per_junction else None


def route_charges(lines: Lines, study: Study) -> Floats:
    """What each of some unconnected lines pays for its bends and crossings; inf if it breaks a limit on bends."""
    count, rules, turns = len(lines.starts), bend_rules(study), turns_of(lines.xy, lines.line)
    costs = np.bincount(turns.line, rules.cost(turns.angle), count).astype(np.float64)
    costs[turns.line[too_sharp(turns, rules)]] = costs[turns.line[1:][too_close(turns, rules)]] = np.inf
    if study.crossings is not None:
        found = passages(lines, np.ones(count, bool), study.crossings)
        costs += np.bincount(found.line, found.cost, count)
    return costs


def pad_costs(priced: Priced, study: Study) -> float | None:
    return None if priced.piping is None else float(priced.piping.sum())
