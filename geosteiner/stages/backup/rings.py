"""Rings for a job's terminals, checked by the judge and tightened until physics holds."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...assess.priced import Priced
from ...formulate.branching import without_forks_at_exits
from ...formulate.formulation import Formulation
from ...model.layout import ROOT, Layout
from ...model.layouts import child_counts, line_data_of
from ...model.prices import DROP, LOSS, PRICE
from ...model.trenches import derated
from ...physics.power import PowerSystem
from ...solver.api.graph import at_gates
from ...solver.api.rings import RingNeeds, RingSearch
from ..duals import as_prices, useful_options
from ..job import Job
from ..routing import AlongCorridors, Routing
from .pendants import Pendants

MOST_TIGHTENINGS = 7
LEAST_STEP, MOST_STEP = 0.01, 0.15  # by which the limits are drawn in at a time


def in_rings(job: Job, routing: Routing, radial: Priced) -> Iterator[Layout]:
    """Whole layouts. The last keeps the limits of physics, if any does."""
    formulation, needs = job.judge.formulation, _needs(job, radial)
    problem, is_open = formulation.problem, None
    if problem.accounts is not None:
        roots = np.unique(radial.sinks[: radial.layout.terminals][radial.connected])
        is_open = problem.open_accounts(at_gates(problem, radial.layout.xy[roots]).sink_accounts)
    pendants = Pendants(routing, problem, needs) if isinstance(routing, AlongCorridors) else None
    if pendants is not None and not pendants.is_useful:
        pendants = None
    router = routing.router(problem, job.settings) if pendants is None else pendants.router()
    needs = needs if pendants is None else pendants.needs
    hubs = np.full(len(needs.marked), problem.max_branches == np.inf and not problem.no_crossing)
    hubs &= np.isinf(np.inf if router.problem.values is None else router.problem.values)
    search, strain = RingSearch(router, needs, is_open, job.settings, hubs), 1.0
    for number in range(MOST_TIGHTENINGS + 1):
        layouts = [one if pendants is None else pendants.restored(one) for one in search.layouts()]
        wholes = [_whole(formulation, layout) for layout in layouts]
        verdicts = [job.judge.verdict(whole) for whole in wholes]
        excess = min((one.excess({"separation", "topology", "bends"}) for one in verdicts), default=0.0)
        yield from wholes
        if not excess or not len(needs.sizes) or number == MOST_TIGHTENINGS or job.settings.clock.lacks():
            return
        search.tighten(strain := strain * (1 + np.clip(excess, LEAST_STEP * (1 + number), MOST_STEP)))


def _needs(job: Job, radial: Priced) -> RingNeeds:
    study, formulation = job.study, job.judge.formulation
    assert study.secured is not None
    count, served = len(formulation.problem.xy), formulation.served_by >= 0
    marked = np.bincount(formulation.served_by[served], study.secured[served], count) > 0
    needs = RingNeeds(marked, study.options.max_unsecured_flow or 0.0)
    if (model := study.physics) is None or radial.sized is None:
        return needs
    after, prices = model.after_failure(), as_prices(model, formulation.problem.flows, max(radial.longest_path_m, 1.0))
    normal, outage, table = model.capacities(), after.capacities(), prices.table / 1000
    needs = needs._replace(exponent=prices.exponent if abs(prices.exponent - 1) > 1e-6 else 1.0)
    if isinstance(model, PowerSystem) and isinstance(after, PowerSystem):
        rated = after.physics.loading * after.ratings / abs(after.power)
        outage = np.minimum(model.sizes.capacity, rated) * derated(model.derating, model.sizes.runs)
        needs = needs._replace(outage_room=after.scale / model.scale, swell=after.change * (model.sign < 0))
    else:  # the ground's heights and each terminal's own pressure bear on what it allows
        linear, terminal = radial.sized.state.linear(), radial.sized.wiring.circuit.terminal
        rooms, own = np.full(count, np.inf), np.flatnonzero((terminal >= 0) & served[terminal])
        allowed = (linear.room + linear.drop)[own, radial.sized.state.options[own]]
        np.minimum.at(rooms, formulation.served_by[terminal[own]], allowed)
        needs = needs._replace(rooms=np.nan_to_num(rooms, posinf=1.0).clip(0.02))
    sizes = np.column_stack([normal, outage, table[:, PRICE], table[:, DROP], table[:, LOSS]])
    return needs._replace(sizes=np.ascontiguousarray(sizes[useful_options(normal, table[:, PRICE], table[:, DROP])]))


def _whole(formulation: Formulation, layout: Layout) -> Layout:
    """Both lines of a ring go on to a site in no-go ground, since one stub would have no backup."""
    whole, fixed = formulation.joined(layout), formulation.fixed
    exits = np.flatnonzero(np.arange(len(fixed.xy)) >= fixed.terminals + len(formulation.places.sinks))
    if not len(exits := exits[fixed.parent[exits] != ROOT]):
        return whole
    xy, parent, data = whole.xy, whole.parent, line_data_of(whole)
    opened = np.flatnonzero((data["is_open"] > 0) & (child_counts(parent) == 0))
    site_of = {tuple(fixed.xy[out]): site for site, out in enumerate(fixed.parent[: fixed.terminals]) if out in exits}
    ends = np.array([(point, site_of[key]) for point in opened if (key := tuple(xy[point])) in site_of], np.int64)
    opened, sites = ends.reshape(-1, 2).T
    longer = Layout(np.r_[xy, xy[sites]], np.r_[parent, opened], whole.terminals, None, np.append(data, data[opened]))
    return without_forks_at_exits(longer, fixed, exits)
