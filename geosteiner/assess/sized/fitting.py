"""Sizes, stations and sections for a given tree, by successive linearisation against the exact equations.

The lines are cut at candidate places, the choices are made on the pieces, and only the cuts that are used stay.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...model.arrays import Ints
from ...model.stations import BOOSTER, Stations
from ...physics.circuit import TOLERANCE, excess
from ...physics.fitting import Drops
from ...physics.pipe_state import PipeState
from ...physics.pipes import Pipes, PipeSystem
from ...solver.api.sizing import Offers, fit
from ..terms import charged
from .cuts import CutLines, Cuts, LineSteps, cut
from .offers import CutNodes, candidates, offers_of, places_of
from .sized import Sized, usable_options
from .sizing import size_prices
from .slopes import laid_on_ground

if TYPE_CHECKING:
    from ...model.study import Study
    from ...spaces.space import Space
    from ..priced import Priced

MOST_PASSES = 8
MOST_DOUBTED = 30  # regulators, without each of which a design is checked
FIRST_MARGIN, MOST_MARGIN = 1e-4, 0.02  # of a drop, by which limits are drawn in after a choice has broken one


class Detail(NamedTuple):
    """How closely to choose."""

    cuts: int  # candidate places along the lines
    labels: float  # on one side of all fronts together
    widths: tuple[int, int]  # of a front: the least and the most
    sides: int
    steps: int
    passes: int  # in which stations may move, unless the model is exact


ROUGH, FINE = Detail(32, 1e4, (24, 40), 8, 8, 1), Detail(160, 3e4, (64, 600), 27, 24, 2)


class _Choice(NamedTuple):
    state: PipeState
    excess: float
    objective: float


def with_fittings(measured: Priced, study: Study, space: Space, *, is_trial: bool) -> Priced:
    """A measured layout with its sizes, its stations and its money. Each part of a line that is cut is a line."""
    steps, given = LineSteps(measured), study.stations

    def fitted(detail: Detail, near: Cuts | None = None) -> tuple[Priced, Cuts]:
        return _fitted(steps, candidates(steps, study, detail.cuts, near), study, space, detail, is_trial)

    def rank(found: tuple[Priced, Cuts]) -> tuple[float, float]:
        assert found[0].sized is not None
        return found[0].sized.excess, found[0].objective

    if is_trial:
        return fitted(ROUGH)[0]
    if given is not None and given.are_all:
        return fitted(FINE)[0]
    best = min(fitted(FINE), fitted(ROUGH), key=rank)
    if (is_inside := best[1].line >= 0).any():
        best = min(best, fitted(FINE, best[1].take(is_inside)), key=rank)
    return best[0]


def _fitted(
    steps: LineSteps, cuts: Cuts, study: Study, space: Space, detail: Detail, is_trial: bool
) -> tuple[Priced, Cuts]:
    """The priced layout, and the cuts that it uses."""

    def laid(own: Cuts) -> CutLines:
        pieces = cut(steps, own, study, space, is_trial=is_trial)
        return pieces._replace(priced=laid_on_ground(pieces.priced, study, space, is_trial=is_trial))

    pieces = laid(cuts)
    wiring, places = pieces.priced.wiring, places_of(pieces, study)
    model, prices = size_prices(pieces.priced, study)
    assert wiring is not None and isinstance(model, PipeSystem)
    offers = offers_of(pieces, cuts, places, prices, study, space)
    state = _choose(Pipes(model, wiring.circuit), offers, places, detail, is_trial)
    stations, options = state.pipes.circuit.stations, state.options

    used = np.isin(places.nodes, np.append(stations.nodes, _changes(offers, options)))
    final, order = laid(cuts.take(used)), np.argsort(pieces.middles_m)
    # A piece that begins where one of the final lines does has that line's size.
    firsts = np.searchsorted(pieces.middles_m[order], final.middles_m - final.priced.lengths / 2)
    chosen, points = options[wiring.links][order][firsts], np.zeros(len(options), np.int64)
    points[places.nodes[used]] = final.points
    return _settled(final.priced, chosen, stations._replace(nodes=points[stations.nodes]), study), cuts.take(used)


def _changes(offers: Offers, options: Ints) -> Ints:
    """The nodes inside lines at which the size changes."""
    above = offers.parent[fed := np.flatnonzero(offers.parent >= 0)]
    return np.asarray(above[~offers.is_joint[above] & (options[fed] != options[above])])


def _settled(priced: Priced, chosen: Ints, stations: Stations, study: Study) -> Priced:
    """A layout with an option for each line, and stations at some of its points."""
    assert priced.wiring is not None
    model, prices = size_prices(priced, study)
    wiring, data, options = priced.wiring, priced.data.copy(), np.zeros(len(prices), np.int64)
    circuit = replace(wiring.circuit, stations=stations._replace(nodes=np.searchsorted(wiring.points, stations.nodes)))
    wiring, options[wiring.links] = wiring._replace(circuit=circuit), chosen
    data["size"], data["runs"] = model.sizes.size[chosen], model.sizes.runs[chosen]
    sized = Sized(wiring, model.sizes, prices, model.on(circuit).solve(options))
    return charged(replace(priced, data=data, wiring=wiring, sized=sized), study)


def _choose(bare: Pipes, offers: Offers, places: CutNodes, detail: Detail, is_trial: bool) -> PipeState:
    """The best state. After the first passes the stations stay, and only their settings and the sizes change."""
    model, circuit, given = bare.model, bare.circuit, places.given
    width, built_kw = (
        int(np.clip(detail.labels / len(offers.cost), *detail.widths)),
        np.full(len(offers.cost), np.nan),
    )
    built_kw[given.nodes] = given.built_kw

    def solved(options: Ints, stations: Stations) -> _Choice:
        state = (Pipes(model, replace(circuit, stations=stations)) if len(stations.nodes) else bare).solve(options)
        nodes, is_booster = stations.nodes, stations.kinds == BOOSTER
        money = offers.cost[np.arange(len(options)), options].sum()
        money += np.where(is_booster, offers.booster[nodes], offers.regulator[nodes]).sum() + state.loss_cost
        money += state.duties.unpaid_kw.sum() * (model.boosters.cost_per_kw if model.boosters else 0.0)
        return _Choice(state, excess(state), float(money))

    tried, spare, margin, own = list[_Choice](), list[_Choice](), 0.0, offers
    state, may_add = bare.at_rest(), (np.minimum(offers.booster, offers.regulator)[~offers.is_bound] < np.inf).any()
    if len(given.nodes) and not np.isnan(given.settings).any() and ((offers.cost < np.inf).sum(axis=1) == 1).all():
        if not (drawn := solved(offers.cost.argmin(axis=1), given)).excess and not may_add:
            return drawn.state
        tried.append(drawn)
    is_exact = model.fluid.is_dense and not model.is_volatile and not (model.loss_cost and bare.sign > 0)
    for number in range(1, MOST_PASSES + 1):
        drops = Drops(state)
        limits, pumping = drops.limits(margin), drops.pumping(built_kw)
        cost = offers.cost + bare.heat_costs + pumping.at_sources[:, None] * limits.drop
        cost = np.where(usable_options(offers.cost, loads := drops.loads()), cost, np.inf)
        found = fit(own._replace(cost=cost), limits, pumping, width, detail.sides, detail.steps)
        nodes = np.flatnonzero(found.kinds)
        settings = model.fluid.pressure(limits.base[nodes] + limits.slope[nodes] * found.settings[nodes])
        tried.append(last := solved(found.options, Stations(nodes, found.kinds[nodes], settings, built_kw[nodes])))
        state, may_move = last.state, number < detail.passes and not is_exact
        is_hopeless = found.lack > 2 * margin * len(cost) + TOLERANCE or loads[cost < np.inf].max() > 1 + TOLERANCE
        if not last.excess and not may_move and not is_trial and (idle := _idle(last.state, offers, solved)):
            own = _staying(offers, np.where(np.isin(np.arange(len(cost)), idle), 0, found.kinds))
            tried = [one for one in tried if one.excess or not (one.state.pipes.circuit.stations.kinds > BOOSTER).any()]
            spare.append(last)
            continue
        if (not last.excess and not may_move) or (is_hopeless and (is_exact or number > detail.passes)):
            break
        if number > detail.passes:
            margin = max(2 * margin, min(last.excess, MOST_MARGIN), FIRST_MARGIN)
        if number >= detail.passes and not is_hopeless:
            own = _staying(offers, found.kinds)
    return min(tried + [one._replace(objective=np.inf) for one in spare], key=lambda one: one[1:]).state


def _idle(state: PipeState, offers: Offers, solved: Callable[[Ints, Stations], _Choice]) -> list[int]:
    """The regulators inside lines that no limit needs, and that were only bought to let the size change."""
    stations, idle = state.pipes.circuit.stations, list[int]()
    is_doubtful = (stations.kinds != BOOSTER) & ~(offers.is_joint | offers.is_bound)[stations.nodes]
    for node in stations.nodes[is_doubtful][:MOST_DOUBTED].tolist():
        rest = Stations(*(column[~np.isin(stations.nodes, [*idle, node])] for column in stations))  # type: ignore[arg-type]
        idle += [node] * (not solved(state.options, rest).excess)
    return idle


def _staying(offers: Offers, kinds: Ints) -> Offers:
    booster, regulator = (
        np.where(kinds == BOOSTER, offers.booster, np.inf),
        np.where(kinds > BOOSTER, offers.regulator, np.inf),
    )
    return offers._replace(booster=booster, regulator=regulator)
