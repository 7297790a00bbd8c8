"""The optimum among designs whose lines branch only at sites: a flow program over all links, by bands of flow."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...model.arrays import Floats, Ints
from ...model.forest import gather
from ...model.layout import Layout
from ...model.prices import CAPACITY, FORMULA, STEPPED
from ...model.problem import Problem, Solution
from ...model.settings import Settings
from ...model.tolerances import CAPACITY_TOLERANCE, LIMIT_TOLERANCE_M, OPTIMAL_GAP, SAME_PLACE_M
from ..links.candidates import Candidates
from ..links.design import search_links, sinks_for_each
from ..links.router import METRES, Router
from ..tree.loads import of_flow
from ..tree.prices import rates_for, typed_prices
from .budget import Budget
from .choices import Builder, add_accounts, add_dropping
from .proof import budget_for

MOST_SUMS = 64  # if the flows add up to no more values than this, each has a band of its own
CHORDS, ROUNDS = 6, 12


def prove_with_links(router: Router, settings: Settings, start: Layout | None, share: float) -> tuple[Solution, float]:
    """The best design and a lower bound. The heuristic, which goes first, has a `share` of the time.

    The program lets lines cross and pass sites, since detours cannot all be listed. Its bound holds all the same.
    """
    search, solution = search_links(router, settings.for_share(share), start)
    links, problem, count, search.settings = search.links, router.problem, search.count, settings
    budget, feeders = budget_for(settings).timed("proving"), router.feeders(sinks_for_each(problem))
    links.shares[:] = 1.0
    ends = np.vstack([np.transpose(np.triu_indices(count, 1)), np.c_[feeders.terminal, count + feeders.gate]])
    every = links.add(ends, router.routes(ends))
    bound, touching = 0.0, np.zeros(0)
    for _ in range(ROUNDS):
        bands = _bands(problem, touching)
        found, chosen = _solved(links, every[every >= 0], bands, search.money(search.best), budget)
        bound = max(bound, found)
        if chosen is None:
            break
        search.offer(search.untangled(chosen))
        parents = links.parents(chosen)
        touching = np.union1d(touching, gather(np.where(parents < count, parents, -1), problem.flows))
        if budget.over or bound >= search.money(chosen) * (1 - OPTIMAL_GAP / 2):
            break
    layout = links.layout(search.best)
    return replace(solution, layout=layout, steps=solution.steps | {"exact": layout}), bound


def _bands(problem: Problem, touching: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """The least and the greatest flow of each band, and rates at flow 0 and for each unit that are nowhere too high."""
    prices, most = typed_prices(problem.prices), min(problem.max_flow, problem.flows.sum()) * (1 + CAPACITY_TOLERANCE)

    def rates(flows: Floats) -> Floats:
        return np.array([rates_for(prices, of_flow(flow), 1.0) for flow in flows.tolist()])

    sums = np.zeros(0)
    for flow in problem.flows:
        sums = np.sort(np.r_[sums, sums + flow, flow])
        sums = sums[(sums <= most) & (np.diff(sums, prepend=-np.inf) > 1e-12 * most)][: MOST_SUMS + 1]
    if 0 < len(sums) <= MOST_SUMS:
        return sums, sums, rates(sums), np.zeros((len(sums), 3))
    least = problem.flows.min()
    if prices.kind == STEPPED:
        sizes = prices.table[:, CAPACITY]
        edges = (sizes[-1] * np.arange(most // sizes[-1] + 1)[:, None] + sizes).ravel() * (1 + CAPACITY_TOLERANCE / 2)
    elif prices.kind == FORMULA:
        edges = np.r_[least + (most - least) * np.linspace(0, 1, CHORDS) ** 2, touching]
        edges = edges[:0] if prices.exponent == 1 else edges
    else:
        edges = prices.table[:, 0]
    edges = np.unique(np.r_[least, edges[(edges > least) & (edges < most)], most])
    low, high = edges[:-1], edges[1:]
    if prices.kind == STEPPED:  # a flow at the lowest edge may fit a smaller size
        low, high = np.r_[least, low], np.r_[least, high]
        return low, high, rates(high), np.zeros((len(low), 3))
    at, other = low, high  # chords lie under a concave curve
    if prices.kind == FORMULA and prices.exponent > 1:  # and tangents under a convex one
        middles = (low + high) / 2
        at, other, low, high = edges, edges + 1e-7 * most, np.r_[least, middles], np.r_[middles, most]
    slopes = (rates(other) - rates(at)) / (other - at)[:, None]
    return low, high, rates(at) - slopes * at[:, None], slopes


def _solved(
    links: Candidates, every: Ints, bands: tuple[Floats, Floats, Floats, Floats], ceiling: float, budget: Budget
) -> tuple[float, Ints | None]:
    problem, count, (low, high, fixed, slopes) = links.problem, links.count, bands
    link = np.r_[every, every[links.ends[every, 1] < count]]
    tail = np.r_[links.ends[every, 0], links.ends[link[len(every) :], 1]]
    head, metres = links.ends[link].sum(axis=1) - tail, links.measures[link, METRES]
    is_line, onward = metres > SAME_PLACE_M, np.r_[problem.flows, np.zeros(len(links.router.gates))][head]
    most = np.where(is_line, high.max() - onward, problem.flows[tail]) * (1 + 1e-9)
    arc, band = np.nonzero(
        (high >= problem.flows[tail, None] * (1 - 1e-9)) & (low <= most[:, None] + 1e-9 * high.max())
    )
    measures, wide = links.measures[link[arc]], np.flatnonzero((high > low)[band])

    # An arc's flow is the least of its band, and a surplus where the band is wide.
    program = Builder()
    taken = program.columns(((fixed + slopes * low[:, None])[band] * measures).sum(1) + problem.per_line * is_line[arc])
    surplus, each = program.columns((slopes[band] * measures).sum(1)[wide], np.inf, whole=False), np.arange(len(wide))
    room = np.minimum(high[band], most[arc]) - low[band]
    program.rows(len(wide), -np.inf, 0.0, (each, surplus, 1.0), (each, taken[wide], -room[wide].clip(0)))
    optional, dropped = add_dropping(program, problem)
    program.rows(count, 1.0, 1.0, (tail[arc], taken, 1.0), (optional, dropped, 1.0))
    carrier, columns, amounts = np.r_[arc, arc[wide]], np.r_[taken, surplus], np.r_[low[band], np.ones(len(wide))]
    inward, inner = head[carrier] < count, head[arc] < count
    leaving, arriving = (tail[carrier], columns, amounts), (head[carrier][inward], columns[inward], -amounts[inward])
    program.rows(count, problem.flows, problem.flows, leaving, arriving, (optional, dropped, problem.flows[optional]))

    # A link is used one way at most, and no line ends at a terminal that is left out or stands on a sink.
    program.rows(len(links.ends), 0.0, 1.0, (link[arc], taken, 1.0))
    branches = min(problem.max_branches, count)
    closing = (optional, dropped, branches), (tail[arc][~is_line[arc]], taken[~is_line[arc]], branches)
    program.rows(count, 0.0, branches, (head[arc][inner], taken[inner], 1.0), *closing)
    if np.isfinite(problem.limits).any() or not problem.flows.all():
        # Each terminal's path is longer than that of the next, which also rules out loops of no flow.
        step = metres + np.r_[np.zeros(count), links.router.gate_leads][head]
        longest = np.minimum(problem.limits + LIMIT_TOLERANCE_M, count * step.max())
        path, between = program.columns(np.zeros(count), longest, whole=False), np.flatnonzero(head < count)
        slack = np.r_[longest, np.zeros(len(links.router.gates))][head]
        terms = (np.arange(len(link)), path[tail], 1.0), (between, path[head[between]], -1.0)
        program.rows(len(link), -slack, np.inf, *terms, (arc, taken, -(slack + step)[arc]))
    account = np.r_[np.zeros(count, np.int64), links.router.gate_accounts][head]
    feeders = arc[~inner], taken[~inner], is_line[arc][~inner].astype(np.float64)
    add_accounts(program, problem, account, feeders, (carrier[~inward], columns[~inward], amounts[~inward]))

    bound, values = program.solve(ceiling, budget)
    if values is None:
        return bound, None
    chosen, used = np.full(count, -1), arc[values[taken] > 0.5]
    chosen[tail[used]] = link[used]
    return bound, chosen
