"""Letting a scenario take another's design, where that keeps its rules for less."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ...assess.pricing import price
from ...assess.rules import keeps_rules
from ...formulate.feasibility import check_feasibility
from ...model.layout import LOCKED, NEW, Layout, new_lines
from ...model.network import Network
from ...model.study import Study
from ...model.tolerances import LIMIT_SLACK_M
from ...results.tables.network import SAME_COST, assemble, saving
from ...results.tables.sensitivities import sensitivities
from ...spaces.bound import Bound
from ...spaces.choosing import space_for
from ..adaptation.earlier import Earlier
from ..choices import has_choices
from .scenarios import Scenario

NEIGHBOURS = 3  # scenarios with other physics whose routes each one tries


def best_for(scenario: Scenario, networks: dict[Scenario, Network]) -> Network:
    """A scenario's own design among the `networks`, or a better one of the others."""
    network = networks[scenario]
    # A network's tables do not say enough to price its existing lines, its levels, rings or chosen loads again.
    study = scenario.study
    if any(one is not None for one in (study.existing, study.upper, study.secured)) or has_choices(study):
        return network
    for donor in [_cheapest_for(scenario, networks), *_near_in_physics(scenario, networks)]:
        if donor is not scenario:
            network = _adopt(networks[donor], network, scenario, donor.name)
    return network


def _cheapest_for(scenario: Scenario, networks: dict[Scenario, Network]) -> Scenario:
    """The scenario with the cheapest design that keeps this one's limits, among those that differ only in theirs."""
    limits, best = scenario.study.limits, scenario

    def paths(one: Scenario) -> Any:
        return networks[one].nodes["path_length_m"].to_numpy(float)[: len(limits)]

    for other, network in networks.items():
        is_alike = other.family == scenario.family and other.study.options.physics == scenario.study.options.physics
        if is_alike and network.summary["objective"] < networks[best].summary["objective"] * (1 - SAME_COST):
            same_terminals = (np.isnan(paths(other)) == np.isnan(paths(scenario))).all()
            if same_terminals and not (paths(other) > limits + LIMIT_SLACK_M).any():
                best = other
    return best


def _near_in_physics(scenario: Scenario, networks: dict[Scenario, Network]) -> list[Scenario]:
    """The scenarios that differ in their physics and come closest in cost. Sized anew, their routes may do better."""
    own = networks[scenario]
    others = [
        other
        for other, network in networks.items()
        if other.family == scenario.family
        and other.study.options.physics != scenario.study.options.physics
        and network.nodes["kind"][: len(other.study.flows)].equals(own.nodes["kind"][: len(other.study.flows)])
    ]
    return sorted(others, key=lambda other: abs(networks[other].summary["objective"] - own.summary["objective"]))[
        :NEIGHBOURS
    ]


def _adopt(design: Network, own: Network, scenario: Scenario, name: str) -> Network:
    """Another scenario's design, priced as this one's, if it keeps this one's rules for less."""
    study = replace(scenario.study, warnings=list(scenario.study.warnings))
    space = space_for(study)
    feasibility = check_feasibility(space)
    priced = price(_layout_of(design, study), study, space)
    if not keeps_rules(priced, space) or priced.objective >= own.summary["objective"] * (1 - SAME_COST):
        return own
    network = assemble(priced, space, feasibility.formulation.places, feasibility.reasons, sensitivities(priced, space))
    summary = network.summary
    summary |= {"scenario": scenario.name, "design_from": name, "stage_costs": own.summary["stage_costs"]}
    summary["baselines"] = {
        kind: baseline | {"saving": saving(baseline["objective"], priced.objective)}
        for kind, baseline in own.summary["baselines"].items()
    }
    if own.summary.get("lower_bound") is not None:
        summary |= Bound(own.summary["lower_bound"], own.summary["bound_of"]).summary(priced.objective)
    return network


def _layout_of(design: Network, study: Study) -> Layout:
    """A design's layout, in which its locked routes stay so."""
    earlier = Earlier.of(design.nodes, design.lines, study.crs)
    if study.locked is None:
        return earlier.layout
    data, statuses = new_lines(len(earlier.layout.xy)), np.where(earlier.lines["status"] == "locked", LOCKED, NEW)
    data["status"][earlier.ends[:, 0]] = statuses
    data["status"][len(earlier.nodes) :] = statuses.repeat(earlier.lines.count_coordinates().to_numpy() - 2)
    return replace(earlier.layout, line_data=data)
