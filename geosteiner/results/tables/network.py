"""From a solver's answer to a `Network`, with no figure taken on trust."""

from __future__ import annotations

import logging
import math
import statistics
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ... import __version__
from ...assess.given import has_given
from ...assess.present import of_existing
from ...assess.priced import Priced
from ...assess.pricing import price
from ...assess.rules import check
from ...formats.geopackage import FORMAT_VERSION
from ...formulate.pads import piping_costs
from ...model.arrays import Array
from ...model.layout import ROOT, Layout
from ...model.network import Network
from ...model.notice import as_notice, notices_in
from .building import add_building
from .capacities import add_capacities
from .classes import class_tables
from .diversity import add_diversity
from .filled import restore_sinks
from .frames import lines_frame, node_ids, nodes_frame
from .given import add_given
from .load_cases import add_load_cases
from .outages import add_outages
from .phases import add_phases
from .physics import add_physics
from .sensitivities import sensitivities
from .slopes import add_slope_lengths, add_slopes
from .stations import add_stations
from .trenches import add_trenches

if TYPE_CHECKING:
    from ...formulate.feasibility import Feasibility
    from ...formulate.formulation import Formulation
    from ...formulate.places import Places
    from ...spaces.space import Space
    from ...stages.stages import Outcome

UNECONOMIC = "uneconomic"  # the reason for a terminal that could be connected, and is not
SAME_COST = 1e-9  # costs that differ by less than this share are the same


def make_network(space: Space, feasibility: Feasibility, outcome: Outcome) -> Network:
    """Check a search's design, and make its tables and its summary."""
    formulation, best, bound = feasibility.formulation, outcome.design, outcome.bound
    check(best, space, formulation.wanted)

    network = assemble(best, space, formulation.places, feasibility.reasons, sensitivities(best, space))
    if best.backup is not None or of_existing(best, space.study, "normally_open").any():
        add_outages(network, best, space.study)
    summary = network.summary
    summary["baselines"] = {
        name: _compared(other, best, is_legal)
        for name, (other, is_legal) in outcome.baselines.items()
        if is_legal or name != "spanning_tree_within_limits"
    }
    summary["stage_costs"] = outcome.stages
    if outcome.replaced_by is not None:
        summary["replaced_by_baseline"] = outcome.replaced_by
    if len(starts := sorted(cost for cost in outcome.start_costs if 0 < cost < math.inf)) > 1:
        gaps = [cost / starts[0] - 1 for cost in starts]
        summary["starts"] = {"count": len(gaps), "second_gap": gaps[1], "median_gap": statistics.median(gaps)}
    if len(formulation.problem.xy) and not has_given(space.study) and best.backup is None:
        summary |= space.summary(best.layout)
    if bound is not None:
        bound = replace(bound, value=bound.value + _least_piping(formulation, space))
        summary.update(bound.summary(best.objective, _cost_outside(outcome.searched, formulation, space)))
        summary["warnings"] += bound.warnings
    return network


def record_notices(network: Network) -> None:
    """Keep the parts of a network's warnings in its summary, so that they are saved with it."""
    notices = notices_in(network.summary)
    network.summary |= {"warnings": notices, "notices": [notice.as_data() for notice in notices]}


def announce(network: Network, *others: Network) -> Network:
    """Record networks' warnings as data, and log them for a script that never looks at the summary."""
    for one in (network, *others):
        record_notices(one)
    for warning in dict.fromkeys(text for one in (network, *others) for text in one.summary["warnings"]):
        logging.getLogger("geosteiner").warning("Warning: %s", warning)
    return network


def assemble(
    priced: Priced,
    space: Space,
    places: Places,
    reasons: Mapping[int, str],
    per_terminal: Mapping[str, Array] | None = None,
) -> Network:
    """The tables and the summary of a priced layout."""
    study = space.study
    reasons = dict.fromkeys(np.flatnonzero(~priced.connected).tolist(), UNECONOMIC) | dict(reasons)
    lines = lines_frame(priced, study)
    nodes = nodes_frame(priced, study, reasons, per_terminal or {})
    network = Network(lines, nodes, _summary(priced, space, places), _study=study)
    new = lines if priced.to_build.all() else lines[priced.to_build]
    add_physics(network, priced, study, node_ids(priced))
    add_diversity(network, priced, study)
    add_trenches(network, priced, study)
    add_stations(network, priced, study)
    add_given(network, priced, study)
    network.tables |= space.tables(new)
    add_building(network, priced, space)
    add_phases(network, priced, space)
    add_capacities(network, priced, study)
    add_load_cases(network, priced, study)
    restore_sinks(network, priced, study)
    network.tables |= class_tables(priced, space)
    if study.heights is not None:
        add_slope_lengths(network, priced, study)
        add_slopes(network, priced, study)
    network.summary |= space.summary(None)
    if study.has_penalties:
        network.summary["penalties"] = priced.beside["penalties"]
    return network


def warnings_of(space: Space) -> list[str]:
    """All doubts about a study so far."""
    study = space.study
    has_few_runs = (
        study.options.max_runs and study.capacities is not None and study.capacities.max_flow < study.flows.sum()
    )
    on_prices = study.cost.warnings(study.flows) if study.physics is None and not has_few_runs else []
    return list(dict.fromkeys(map(as_notice, [*study.warnings, *on_prices, *space.warnings()])))


def _compared(baseline: Priced, design: Priced, is_legal: bool) -> dict[str, Any]:
    return {
        **_totals(baseline),
        "objective": baseline.objective,
        "keeps_limits": is_legal,
        "saving": saving(baseline.objective, design.objective),
    }


def saving(baseline_cost: float, cost: float) -> float:
    share = 1 - cost / baseline_cost if baseline_cost else 0.0
    return share if abs(share) > SAME_COST else 0.0


def _least_piping(formulation: Formulation, space: Space) -> float:
    """What pads add to the objective of every design: their piping, or as much of the value left out."""
    study = space.study
    if (piping := piping_costs(formulation.fixed, study, space)) is None:
        return 0.0
    return float(np.minimum(piping, np.inf if study.capacities is None else study.capacities.values).sum())


def _cost_outside(layout: Layout, formulation: Formulation, space: Space) -> float:
    """What the ways out of no-go ground add to the cost of every design.

    A line that ends at an exit costs a `per_line`, and each of several sinks has a stub. Other designs may avoid those.
    """
    problem = formulation.problem
    has_stubs = len(problem.stubs) and formulation.leads.any()  # a terminal on a pad has a lead too
    if not has_stubs and problem.sink_leads is None:
        return 0.0
    if len(problem.sinks) + len(problem.trunks) > 1:
        parent = formulation.fixed.parent.copy()
        parent[formulation.sink_points] = ROOT
        formulation = replace(formulation, fixed=replace(formulation.fixed, parent=parent))
    whole = price(formulation.restore(layout), replace(space.study, heights=None), space)
    # The problem numbers its sites in its own way, so nothing else that the study has for each of them applies.
    study = replace(space.study, flows=problem.flows, limits=problem.limits, pads=None, capacities=None, heights=None)
    inner = price(layout, study, space)
    return float(whole.costs.sum() - inner.costs.sum()) - problem.per_line * (len(whole.costs) - len(inner.costs))


def _totals(priced: Priced) -> dict[str, float]:
    return {
        "total_cost": priced.total_cost,
        "total_length_m": float(priced.lengths.sum()),
        "longest_path_m": priced.longest_path_m,
    }


def _summary(priced: Priced, space: Space, places: Places) -> dict[str, Any]:
    study = space.study
    count, connected, sinks = len(study.flows), int(priced.connected.sum()), int((priced.layout.parent == ROOT).sum())
    flows = study.whole.flows
    served = priced.connected[: len(flows)]
    flow, total_flow = float(flows[served].sum()), float(flows.sum())
    known = study.crs.to_json_dict().get("id")
    return {
        "connected": {
            "terminals": int(served.sum()),
            "terminals_share": float(served.mean()),
            "flow": flow,
            "flow_share": flow / total_flow if total_flow else connected / count,
        },
        **_totals(priced),
        "objective": priced.objective,
        "costs": priced.by_kind,
        "total_flow": total_flow,
        "counts": {
            "terminals": count,
            "unconnected": count - connected,
            "sinks": sinks,
            "trunks": len(places.trunks),
            "junctions": int(np.count_nonzero(priced.is_node)) - count - sinks,
            "lines": len(priced.costs),
        },
        "baselines": {},
        "stage_costs": {},
        "cost_model": study.cost.describe(),
        "per_line": study.per_line,
        "warnings": warnings_of(space),
        "crs": f"{known['authority']}:{known['code']}" if known else study.crs.to_wkt(),
        "crs_name": study.crs.name,
        "scale_error": study.scale_error,
        "options": study.options_as_json(),
        "inputs": study.inputs,
        "version": __version__,
        "format_version": FORMAT_VERSION,
    }
