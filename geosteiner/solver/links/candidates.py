"""The list of links from which a design is chosen. It only grows, so that a link keeps its number."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import KDTree

from ...model.accounts import free_accounts
from ...model.arrays import Array, Bools, Floats, Ints, ranges
from ...model.bends import Bends, turns_of
from ...model.layout import LOCKED, ROOT, UNCONNECTED, Layout, new_lines
from ...model.tolerances import CAPACITY_TOLERANCE, LIMIT_TOLERANCE_M, SAME_PLACE_M
from ..tree.loads import Load, of_flow
from ..tree.prices import rates_for, step_cost, typed_prices
from .crossings import crossing_barriers, crossing_pairs, nudged
from .detours import intrusions
from .router import LUMP, METRES, SPAN, Routed, Router
from .state import ARC, CONFLICT, GATE, LINK, RULES, STANDS, TERMINAL, Instance

NEAR = 40
LEAST_PAIRS, PAIRS_FOR_EACH_TERMINAL = 3_000_000, 1500  # crossings that are listed before any design has them
MOST_UNITS = 4096  # of flow, for a table of rates
# The weights of conflicts, in usual links. A feeder's is what a detour round the other link is likely to add.
UNLOCKED = 1000.0  # usual links that the search adds to every link but the locked ones, so that those stay
LEAST_WEIGHT, FIRM_WEIGHT, FULL_WEIGHT, ILLEGAL_WEIGHT = 0.01, 0.4, 2.0, 20.0


class Candidates:
    """Links with their routes and, if it `checks` geometry, their conflicts. A link's first end is a terminal."""

    def __init__(self, router: Router, gates: Ints, checks: bool = True) -> None:
        self.router, self.problem, self.count = router, router.problem, len(router.problem.xy)
        self.checks = checks and (self.problem.no_crossing or self.problem.clearance > 0)
        self.ends, self.measures = np.zeros((0, 2), np.int64), np.zeros((0, 3))
        self.paths: list[Floats] = []
        self.is_detour, self.shares = np.zeros(0, bool), np.zeros(0)  # the share of its price that the search sees
        self.pairs, self.intrusions = np.zeros((0, 2), np.int64), np.zeros(0)
        self.bends = np.zeros((0, 2))  # what each link's bends cost, and how many of them break a limit
        self.is_barred = np.zeros(0, bool)  # whether it crosses a line that is there already
        self.locked = np.zeros(0, np.int64)
        self._room_for_pairs = max(LEAST_PAIRS, PAIRS_FOR_EACH_TERMINAL * self.count)
        self._numbers: dict[bytes, int] = {}
        self._nudged, self._first = np.zeros((0, 2)), np.zeros(1, np.int64)
        self._prices = typed_prices(self.problem.prices)
        self._instances: dict[bool, Instance] = {}
        is_post = np.isin(np.arange(len(router.gates)), gates) & np.isin(
            router.gates @ [1, 1j], self.problem.sinks @ [1, 1j]
        )
        if self.problem.accounts is not None:
            is_post &= ~self.problem.accounts["is_built"][router.gate_accounts]
        # Lines keep clear of `posts`. A terminal with no flow and no value is only a place for a junction.
        values = np.inf if self.problem.values is None else self.problem.values
        is_real = (self.problem.flows > 0) | (values > 0)
        self.posts, self.junctions = (
            np.vstack([self.problem.xy[is_real], router.gates[is_post]]),
            self.problem.xy[~is_real],
        )

    def add(self, ends: Ints, routed: Routed, *, is_detour: bool = False, share: float = 1.0) -> Ints:
        """Returns the number of each link, which may be known already; -1 for one with no way."""
        known, new, numbers = len(self.ends), [], np.full(len(ends), -1)
        for at in np.flatnonzero(np.isfinite(routed.measures[:, SPAN])).tolist():
            path = routed.paths[at] if ends[at, 0] < ends[at, 1] else routed.paths[at][::-1]
            numbers[at] = self._numbers.setdefault(np.sort(ends[at]).tobytes() + path.tobytes(), len(self.paths))
            if numbers[at] == len(self.paths):
                self.paths.append(path)
                new.append(at)
        self.ends = np.concatenate([self.ends, np.sort(ends[new], axis=1)])
        self.measures = np.concatenate([self.measures, routed.measures[new]])
        self.is_detour = np.r_[self.is_detour, np.full(len(new), is_detour)]
        self.shares = np.r_[self.shares, np.ones(len(new))]
        np.minimum.at(self.shares, numbers[numbers >= 0], share)
        self.intrusions = np.r_[self.intrusions, np.zeros(len(new))]
        self.bends = np.concatenate([self.bends, self._bends_of(self.paths[known:])])
        self.is_barred = np.r_[self.is_barred, np.zeros(len(new), bool)]
        self._instances.clear()
        if new and self.checks:
            self._check_from(known)
        return numbers

    def add_locked(self) -> Ints:
        """Add the problem's locked links, and return their numbers."""
        if routes := self.problem.locked_links:
            ends = KDTree(self.router.sites).query([route[[0, -1]] for route in routes])[1]
            paths = [
                np.vstack([self.router.sites[a], route[1:-1], self.router.sites[b]])
                for route, (a, b) in zip(routes, ends, strict=True)
            ]
            found = self.add(ends, self.router.measured(paths))
            self.locked = found[found >= 0]
        return self.locked

    def _bends_of(self, paths: list[Floats]) -> Floats:
        """Along corridors, which allow no detours, the graph has the prices of bends already."""
        rules, count = self.problem.bends, len(paths)
        if rules == Bends() or not count or not self.router.can_detour:
            return np.zeros((count, 2))
        turns = turns_of(np.concatenate(paths), np.repeat(np.arange(count), list(map(len, paths))))
        is_close = (np.diff(turns.line, prepend=-1) == 0) & (np.diff(turns.along_m, prepend=0) < rules.min_straight)
        amounts = rules.cost(turns.angle), is_close | (turns.angle > rules.max_bend)
        return np.column_stack([np.bincount(turns.line, amount, count) for amount in amounts])

    def _check_from(self, known: int) -> None:
        xy, first = np.concatenate(self.paths[known:]), np.cumsum([0, *map(len, self.paths[known:])])
        if self.problem.clearance:
            self.intrusions[known:] = intrusions(xy, first, self.posts, self.problem.clearance)
        if self.problem.no_crossing:
            is_site = np.isin(np.arange(len(xy)), [first[:-1], first[1:] - 1])
            self._nudged = np.concatenate([self._nudged, nudged(xy, is_site)])
            self._first = np.r_[self._first, self._first[-1] + first[1:]]
            if not self.is_full:
                found = crossing_pairs(self._nudged, self._first, known, enough=self._room_for_pairs)
                self.pairs, self._room_for_pairs = (
                    np.concatenate([self.pairs, found]),
                    self._room_for_pairs - len(found),
                )
            if len(self.problem.barriers):
                self.is_barred[known + crossing_barriers(xy, first, self.problem.barriers)] = True

    @property
    def is_full(self) -> bool:
        """Whether `pairs` lacks some crossings."""
        return self._room_for_pairs <= 0

    def crossings_in(self, chosen: Ints) -> Ints:
        """The pairs of a design's links that cross, which are all in `pairs` from now on.

        The crossings among all feeders grow with the square of the terminals. So once the list is full, it gains only
        those that designs turn out to have.
        """
        is_used = np.zeros(len(self.ends), bool)
        is_used[chosen[chosen >= 0]] = True
        listed: Ints = self.pairs[is_used[self.pairs[:, 0]]]
        listed = listed[is_used[listed[:, 1]]]
        if not self.is_full:
            return listed
        found = self._crossings_among(np.flatnonzero(is_used))
        keys = [len(self.ends), 1]
        if len(new := found[~np.isin(found @ keys, listed @ keys)]):
            self.pairs = np.concatenate([self.pairs, new])
            self._instances.clear()
        return found

    def crossed_by(self, link: int, others: Ints) -> Ints:
        """The pairs of a link and those of some others that it crosses."""
        return self._crossings_among(np.append(others, link), len(others))

    def _crossings_among(self, links: Ints, start: int = 0) -> Ints:
        counts = self._first[links + 1] - self._first[links]
        xy = self._nudged[ranges(self._first[links], self._first[links + 1])[1]]
        return np.asarray(links[crossing_pairs(xy, np.r_[0, np.cumsum(counts)], start)])

    def walls(self, links: Ints) -> tuple[Floats, Floats]:
        """The nudged segments of some links, if they may not be crossed, and where a detour may turn."""
        if not self.problem.no_crossing:
            return np.zeros((0, 4)), self.junctions
        link, start = ranges(self._first[links], self._first[links + 1] - 1)
        is_bend = (start > self._first[links[link]]) & ~self.is_detour[links[link]]
        xy = self._nudged
        return np.hstack([xy[start], xy[start + 1]]), np.concatenate([self.junctions, xy[start[is_bend]]])

    def parents(self, chosen: Ints) -> Ints:
        """The terminal or gate to which each terminal's link leads, or -1."""
        return np.where(chosen >= 0, self.ends[chosen].sum(axis=1) - np.arange(self.count), -1)

    def path_from(self, terminal: int, link: int) -> Floats:
        return self.paths[link] if self.ends[link, 0] == terminal else self.paths[link][::-1]

    def layout(self, chosen: Ints, gates: Ints | None = None) -> Layout:
        """Its roots follow its terminals: at some `gates`, or at those that it uses."""
        parents = self.parents(chosen)
        gates = np.unique(parents[parents >= self.count]) if gates is None else gates
        parents = np.where(parents >= self.count, self.count + np.searchsorted(gates, parents), parents)
        parent = [*np.where(chosen >= 0, parents, UNCONNECTED).tolist(), *[ROOT] * len(gates)]
        xy = [self.problem.xy, self.router.sites[gates]]
        owners = [*range(len(parent))]
        for terminal in np.flatnonzero(chosen >= 0).tolist():
            if len(bends := self.path_from(terminal, chosen[terminal])[1:-1]):
                onward, parent[terminal] = parent[terminal], len(parent)
                parent += [*range(len(parent) + 1, len(parent) + len(bends)), onward]
                xy.append(bends)
                owners += [terminal] * len(bends)
        data = new_lines(len(parent)) if len(self.locked) else None
        if data is not None:
            data["status"][np.isin(owners, np.flatnonzero(np.isin(chosen, self.locked)))] = LOCKED
        return Layout(np.concatenate(xy), np.array(parent, np.int64), self.count, None, data)

    def usual(self) -> tuple[float, float, float]:
        """The metres of a usual link, the multiplier on it, and its cost at the flow of a few terminals."""
        problem, least = self.problem, np.full(self.count + len(self.router.gates), np.inf)
        np.minimum.at(
            least,
            self.ends.ravel(),
            np.where(self.measures[:, METRES] > SAME_PLACE_M, self.measures[:, SPAN], np.inf).repeat(2),
        )
        shortest = self.measures[(self.measures[:, SPAN, None] <= 1.3 * least[self.ends]).any(axis=1)]
        span, metres = np.maximum(shortest[:, :2].mean(axis=0), 1e-3)
        few = min(3.0, problem.max_flow / (float(np.mean(problem.flows)) or 1.0))
        rates = rates_for(self._prices, Load(*(few * np.abs(problem.loads).mean(axis=0))), span / metres)
        return metres, span / metres, step_cost(rates, span, metres, 0.0) or 1.0

    def instance(self, is_strict: bool = True) -> Instance:
        """The links as kernels take them. Unless `is_strict`, a feeder's conflict weighs only as a detour would."""
        if is_strict not in self._instances:
            self._instances[is_strict] = self._instance(FIRM_WEIGHT if is_strict else LEAST_WEIGHT)
        return self._instances[is_strict]

    def _instance(self, least_weight: float) -> Instance:
        problem, router, (usual_m, multiplier, unit) = self.problem, self.router, self.usual()
        links = np.zeros(len(self.ends), LINK)
        links["span"], links["length"], links["lump"] = self.measures[:, [SPAN, METRES, LUMP]].T * self.shares
        links["metres"], links["one"], links["other"] = self.measures[:, METRES], *self.ends.T
        links["lines"] = np.where((links["metres"] > SAME_PLACE_M) | (links["other"] < self.count), 1.0, STANDS)
        links["fixed"] = problem.per_line * links["lines"] + self.bends[:, 0]
        unlocked = UNLOCKED * unit * bool(len(self.locked))
        links["fixed"] += unlocked * ~np.isin(np.arange(len(links)), self.locked)
        links["fault"] = np.where(self.intrusions > 0, least_weight + (self.intrusions / usual_m) ** 2, 0.0)
        links["fault"] += np.where(self.bends[:, 1] > 0, ILLEGAL_WEIGHT, 0.0) + FULL_WEIGHT * self.is_barred
        keys = np.random.default_rng(0).integers(1, 2**62, self.count + len(links))
        links["key"] = keys[self.count :]

        tail, link = self.ends.T.ravel(), np.tile(np.arange(len(links)), 2)
        first_arc, order = _grouped(tail, links["span"][link], self.count)
        arcs = np.zeros(len(order), ARC)
        arcs["link"], arcs["span"] = link[order], links["span"][link[order]]
        arcs["other"] = self.ends[link[order]].sum(axis=1) - tail[order]
        first_conflict, order = _grouped(self.pairs.T.ravel(), None, len(links))
        conflicts = np.zeros(len(order), CONFLICT)
        conflicts["link"] = self.pairs[:, ::-1].T.ravel()[order]
        conflicts["weight"] = np.tile(np.minimum(least_weight + self._detours() / usual_m, FULL_WEIGHT), 2)[order]

        gates = np.zeros(len(router.gates), GATE)
        gates["lead"], gates["account"] = router.gate_leads, router.gate_accounts
        accounts = free_accounts(0) if problem.accounts is None else problem.accounts.copy()
        accounts["capacity"] *= 1 + CAPACITY_TOLERANCE / 2
        rules, (per_unit, rates) = np.zeros(1, RULES), self._rates(multiplier)
        rules[0] = (
            problem.max_flow * (1 + CAPACITY_TOLERANCE / 2), problem.max_sinks, multiplier, per_unit,
            np.mean(problem.flows) or 1.0, usual_m, np.isfinite(problem.limits).any(), problem.values is not None,
            problem.is_uneven,
        )  # fmt: skip
        terminals = self._terminals(keys[: self.count])
        terminals["value"] += unlocked
        return Instance(
            terminals, gates, accounts, links, first_arc, arcs, first_conflict, conflicts, self._near(), rules,
            self._prices, rates,
        )  # fmt: skip

    def _detours(self) -> Floats:
        """For each crossing of a feeder with another link, the metres added by going round the nearer end of that."""
        places = self.router.sites @ [1, 1j]
        is_feeder: Bools = self.ends[self.pairs, 1] >= self.count
        feeder, other = places[self.ends[np.where(is_feeder[:, :1], self.pairs, self.pairs[:, ::-1])]].swapaxes(0, 1)
        around = (abs(other - feeder[:, :1]) + abs(other - feeder[:, 1:])).min(axis=1) - abs(np.diff(feeder)[:, 0])
        return np.where((is_feeder.sum(axis=1) == 1) & self.router.can_detour, around, np.inf)

    def _terminals(self, keys: Ints) -> Array:
        problem, terminals = self.problem, np.zeros(self.count, TERMINAL)
        terminals["limit"], terminals["key"] = problem.limits + LIMIT_TOLERANCE_M, keys
        terminals["room"], terminals["home_span"], terminals["home_m"] = problem.max_branches, np.inf, np.inf
        terminals["value"] = np.inf if problem.values is None else problem.values
        for name, column in zip(Load._fields, problem.loads.T, strict=True):
            terminals[name] = column
        if problem.fees is not None:  # at a fee of inf, no line may end at a terminal
            terminals["fee"], terminals["room"][np.isinf(problem.fees)] = np.nan_to_num(problem.fees, posinf=0.0), 0
        feeders = self.ends[:, 1] >= self.count
        for name, column in (("home_span", SPAN), ("home_m", METRES)):
            np.minimum.at(terminals[name], self.ends[feeders, 0], self.measures[feeders, column])
        return terminals

    def _near(self) -> Ints:
        xy = self.problem.xy
        return np.ascontiguousarray(KDTree(xy).query(xy, list(range(1, min(NEAR, len(xy)) + 1)))[1], np.int64)

    def _rates(self, multiplier: float) -> tuple[float, Floats]:
        """Units in each unit of flow, and the rates for each number of them; or no table."""
        problem = self.problem
        flows = problem.flows if problem.accounts is None else np.r_[problem.flows, problem.accounts["load"]]
        unit = float(flows[flows > 0].min(initial=np.inf))
        units, most = flows / unit, min(problem.max_flow, float(flows.sum()))
        if problem.duals is not None or problem.is_uneven:
            return 0.0, np.zeros((0, 3))
        if not 0 < most / unit < MOST_UNITS or (abs(units - units.round()) > 1e-12).any():
            return 0.0, np.zeros((0, 3))
        steps = range(math.floor(most / unit * (1 + CAPACITY_TOLERANCE)) + 1)
        return 1 / unit, np.array([rates_for(self._prices, of_flow(step * unit), multiplier) for step in steps])


def _grouped(groups: Ints, keys: Floats | None, count: int) -> tuple[Ints, Ints]:
    """Where each of the first `count` groups starts, and the order that sorts their members by group and key."""
    order = np.argsort(groups, kind="stable") if keys is None else np.lexsort((keys, groups))
    first = np.searchsorted(groups[order], np.arange(count + 1))
    return first, order[: first[-1]]
