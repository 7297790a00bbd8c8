"""Designing with lines that branch only at sites, from the problem to the solution."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order

from ...model.arrays import Floats, Ints
from ...model.layout import ROOT, Layout
from ...model.problem import Problem, Solution
from ...model.settings import Settings
from ...model.tolerances import SAME_PLACE_M
from ..tree.neighbours import spanning_edges
from .candidates import Candidates
from .router import SPAN, Feeders, Routed, Router
from .search import LinkSearch, Round

WORK_FOR_EACH_TERMINAL, MOST_WORK = 4.5e6, 1.5e9
ROUNDS = [
    Round(0.25, 0.3, 0.02, 1.0, is_fresh=True),
    Round(0.25, 0.3, 0.02, 2.0, is_fresh=True),
    Round(0.25, 0.2, 0.02, 3.0),
    Round(0.25, 0.15, 0.01),
]
AFTER_STRINGS = [Round(0.1, 0.15, 0.01, 3.0), Round(0.1, 0.1, 0.01, 6.0)]
FROM_A_START = [Round(0.1, 0.05, 0.005, 2.0), Round(0.1, 0.03, 0.002)]
FEW_SINKS, MOST_FEEDERS = 4, 60_000  # for each terminal, when geometry counts; and in all, when sinks are chosen
LENGTH_PRICES = (0.7, 4.0)  # for the shorter and dearer routes that a limit may need
MANY = 250  # terminals, beyond which the crossings of the longest feeders may not be listed
KEPT_SHARE = 0.997  # of its price is what the search sees of a link of the start, so that none changes for nothing


def solve_with_links(
    router: Router,
    settings: Settings,
    start: Layout | None = None,
    keep_topology: bool = False,
    strings: Sequence[Ints] = (),
) -> Solution:
    """The cheapest design found. If it found none that keeps every limit, the one that came nearest.

    `strings` are further designs to go on from, each as the site to which every terminal leads.
    """
    return search_links(router, settings, start, keep_topology, strings)[1]


def search_links(
    router: Router,
    settings: Settings,
    start: Layout | None = None,
    keep_topology: bool = False,
    strings: Sequence[Ints] = (),
) -> tuple[LinkSearch, Solution]:
    """The same, with the search as it has ended."""
    problem, count = router.problem, len(router.problem.xy)
    work = settings.level.link_work * min(WORK_FOR_EACH_TERMINAL * count * min(count / 40, 1.0), MOST_WORK)
    feeders = router.feeders(sinks_for_each(problem))
    pairs, parents = router.pairs(), np.full(count, -1)
    between, paths = router.routes(pairs), dict[int, Floats]()
    if start is not None:
        parents, paths = _followed(start, router)
    if np.bincount(feeders.terminal).max() > FEW_SINKS + 1 and not keep_topology:
        rough = _with_straight_feeders(router, pairs, between, feeders)
        search = LinkSearch(rough, settings.for_share(0.5), None if start is None else _links_to(rough, parents))
        search.run(ROUNDS[1:] if start is None else FROM_A_START, work)
        kept, parents = parents, rough.parents(search.best)
        paths = {terminal: path for terminal, path in paths.items() if kept[terminal] == parents[terminal]}
        feeders = _of_sinks_in_use(router, feeders, parents)

    links = Candidates(router, feeders.gate)
    links.add(pairs, between)
    ends = np.column_stack([feeders.terminal, count + feeders.gate])
    ends = ends[np.argsort(feeders.measures[:, SPAN], kind="stable")] if count > MANY else ends
    links.add(ends, router.routes(ends))
    if np.isfinite(problem.limits).any() and (shortest := router.shortest_feeders()):
        links.add(*shortest)
        for length_price in LENGTH_PRICES:
            links.add(np.vstack([pairs, ends]), router.routes(np.vstack([pairs, ends]), length_price))
    links.add_locked()
    plain = len(links.ends)
    chosen = _links_to(links, parents, KEPT_SHARE if start else 1.0)
    if paths and router.can_detour:
        ends = np.column_stack([list(paths), parents[list(paths)]])
        own = links.add(ends, router.measured(list(paths.values())), share=KEPT_SHARE)
        chosen[ends[own >= 0, 0]] = own[own >= 0]

    search = LinkSearch(links, settings.for_share(0.85), chosen)
    steps = {"construction": links.layout(search.best)}
    search.offer(search.untangled(search.best))
    if strings:
        search.run(AFTER_STRINGS, work, [_links_to(links, parents) for parents in strings])
    elif not keep_topology:
        rounds = FROM_A_START if start else ROUNDS[2:] if (parents >= 0).any() else ROUNDS
        # The last round is there to settle the crossings that the others allow.
        search.run(rounds[:-1] if rounds is ROUNDS and not problem.no_crossing else rounds, work)
    search.polish()
    layout = links.layout(search.best)
    return search, Solution(layout, steps | {"perturbation": layout}, _baselines(links, plain, search.best))


def sinks_for_each(problem: Problem) -> int:
    """To how many of the nearest sinks each terminal has a feeder."""
    return FEW_SINKS if problem.accounts is None else max(MOST_FEEDERS // len(problem.xy), 2 * FEW_SINKS)


def _with_straight_feeders(router: Router, pairs: Ints, between: Routed, feeders: Feeders) -> Candidates:
    """Links by which to choose among many sinks: their geometry is neither drawn nor checked."""
    links, ends = Candidates(router, feeders.gate, checks=False), np.column_stack([feeders.terminal, feeders.gate])
    ends[:, 1] += links.count
    links.add(pairs, between)
    links.add(ends, Routed(list(router.sites[ends]), feeders.measures))
    return links


def _of_sinks_in_use(router: Router, feeders: Feeders, parents: Ints) -> Feeders:
    """For each terminal the few cheapest to an account that a design uses, or its cheapest if it has none such."""
    count = len(parents)
    is_used = np.isin(router.gate_accounts[feeders.gate], router.gate_accounts[parents[parents >= count] - count])
    order = np.lexsort((feeders.measures[:, SPAN], ~is_used, feeders.terminal))
    rank = np.arange(len(order)) - np.searchsorted(feeders.terminal[order], feeders.terminal[order])
    return feeders.pick(order[(rank == 0) | (is_used[order] & (rank < FEW_SINKS))])


def _links_to(links: Candidates, parents: Ints, share: float = 1.0) -> Ints:
    """The link from each terminal to its parent, which is added if need be."""
    chosen, linked = np.full(len(parents), -1), np.flatnonzero(parents >= 0)
    if len(linked):
        ends = np.column_stack([linked, parents[linked]])
        turned = np.sort(ends, axis=1)
        chosen[linked] = links.add(turned, links.router.routes(turned), share=share)
    return chosen


def _followed(start: Layout, router: Router) -> tuple[Ints, dict[int, Floats]]:
    """The next site on each terminal's way in a design, or -1; and its route there, if no other line joins that."""
    count, sites, parent = start.terminals, router.sites, start.parent
    branches = np.bincount(parent[parent >= 0], minlength=len(parent))
    parents, paths = np.full(count, -1), {}
    for terminal in np.flatnonzero(parent[:count] >= 0).tolist():
        walk = [terminal, int(parent[terminal])]
        while walk[-1] >= count and parent[walk[-1]] >= 0:
            walk.append(int(parent[walk[-1]]))
        end = walk[-1]
        if end >= count:
            if parent[end] != ROOT:
                continue
            end = count + int(np.hypot(*(router.gates - start.xy[end]).T).argmin())
        parents[terminal] = end
        is_in_place = (np.hypot(*(start.xy[[terminal, walk[-1]]] - sites[[terminal, end]]).T) <= SAME_PLACE_M).all()
        if is_in_place and (branches[walk[1:-1]] == 1).all():
            paths[terminal] = np.vstack([sites[terminal], start.xy[walk[1:-1]], sites[end]])
    # A terminal at which too many lines arrive lets go of the rest.
    order = np.argsort(parents, kind="stable")
    rank = np.arange(count) - np.searchsorted(parents[order], parents[order])
    room = np.full(len(sites), np.inf)
    room[:count] = np.where(
        np.isinf(0.0 if router.problem.fees is None else router.problem.fees), 0, router.problem.max_branches
    )
    parents[order[rank >= room[parents[order]]]] = -1
    return parents, {terminal: path for terminal, path in paths.items() if parents[terminal] >= 0}


def _baselines(links: Candidates, plain: int, chosen: Ints) -> dict[str, Layout]:
    """A feeder of its own for each terminal, and the least spanning forest, from among the first `plain` links.

    They serve the terminals that the `chosen` design serves, and build no other sinks.
    """
    count, spans, parents = links.count, links.measures[:, SPAN], links.parents(chosen)
    is_offered = np.r_[chosen >= 0, np.ones(len(links.router.gates), bool)]
    if links.problem.accounts is not None:
        gate_accounts = links.router.gate_accounts
        is_offered[count:] = links.problem.open_accounts(gate_accounts[parents[parents >= count] - count])[
            gate_accounts
        ]
    usable = np.flatnonzero(is_offered[links.ends[:plain]].all(axis=1))
    feeders = usable[links.ends[usable, 1] >= count]
    feeders = feeders[np.argsort(spans[feeders], kind="stable")]
    served, first = np.unique(links.ends[feeders, 0], return_index=True)
    if len(served) < np.count_nonzero(chosen >= 0) or not len(served):
        return {}
    star, spanning = np.full((2, count), -1)
    star[served] = feeders[first]
    ends = np.minimum(links.ends, count)
    edges = usable[spanning_edges(ends[usable], spans[usable], count + 1)]
    forest = coo_array((np.ones(len(edges)), tuple(ends[edges].T.astype(np.int32))), (count + 1, count + 1))
    above, (one, other) = breadth_first_order(forest, count, directed=False)[1], ends[edges].T
    spanning[np.where(above[one] == other, one, other)] = edges
    return {"shortest_path_tree": links.layout(star), "spanning_tree": links.layout(spanning)}
