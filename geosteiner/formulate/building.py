"""Giving a problem its bends, junctions and materials."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..costs.catalogue import CatalogueCost, building_columns
from ..model.bends import Bends
from ..model.prices import CROSSING, MATERIAL, PRICE

if TYPE_CHECKING:
    from ..model.problem import Problem
    from ..model.study import Study
    from .places import Places
ONE_TURN_M = 10.0  # or the width, if that is more


def bend_rules(study: Study) -> Bends:
    options = study.options
    most = 180.0 if options.max_bend is None else options.max_bend
    one_turn_m = max(options.width or 0.0, ONE_TURN_M) if most < 180 else 0.0
    return Bends(options.per_bend or 0.0, options.per_bend_degree or 0.0, most, options.min_straight or 0.0, one_turn_m)


def bend_rules_for_search(study: Study) -> Bends:
    """A free route keeps its bends so far apart that each counts alone."""
    rules = bend_rules(study)
    return (
        rules if study.corridors is not None else rules._replace(min_straight=max(rules.min_straight, rules.one_turn_m))
    )


def with_building(problem: Problem, study: Study, places: Places) -> Problem:
    """A problem with the study's bends, junctions and materials."""
    prices, cost, share = problem.prices, study.cost, study.options.material_share or 0.0
    if not isinstance(cost, CatalogueCost):
        prices = prices._replace(material_share=share)
    elif (columns := building_columns(cost, share)) is not None:
        rows = cost.runs(prices.table[:, 0]).argmax(axis=1)
        table = np.column_stack([prices.table, np.zeros((len(rows), CROSSING - PRICE))])
        table[:, MATERIAL], table[:, CROSSING] = columns[0][rows], columns[1][rows]
        prices = prices._replace(table=table)
    ways = np.r_[np.c_[places.terminal_exits, places.terminals], np.c_[places.sink_exits, places.sinks]]
    stubs = ways[np.hypot(*(ways[:, :2] - ways[:, 2:]).T) > 1e-6]
    per_junction = study.options.per_junction or 0.0
    return replace(problem, prices=prices, per_junction=per_junction, bends=bend_rules_for_search(study), stubs=stubs)
