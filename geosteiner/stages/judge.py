"""The one test of which design is better: by the pricer and the rules, and not by any engine's own books."""

from __future__ import annotations

import hashlib
import math
from collections import OrderedDict
from collections.abc import Set
from typing import NamedTuple

import numpy as np

from ..assess.priced import Priced
from ..assess.pricing import price
from ..assess.rules import RULES, Rule, keeps_rules, missing_terminals
from ..formulate.formulation import Formulation
from ..model.layout import NEW, Layout
from ..model.layouts import child_counts
from ..model.study import Study
from ..spaces.space import Space

REMEMBERED = 24  # verdicts


class Rank(NamedTuple):
    """Lower is better."""

    excess: float  # how far a design is from keeping its rules; 0 if it does
    objective: float


class Verdict:
    """A priced design. Each rule is checked when it is first asked about."""

    def __init__(self, priced: Priced, space: Space, formulation: Formulation) -> None:
        self.priced, self._space = priced, space
        self._missing = int(missing_terminals(priced, space.study, formulation.wanted).sum())
        self._excesses: dict[str, float] = {}

    def objective(self, unsettled: Set[str] = frozenset()) -> float:
        """Without the kinds of cost that a later stage has still to settle."""
        total = self.priced.objective - sum(cost for kind, cost in self.priced.by_kind.items() if kind in unsettled)
        return total if math.isfinite(total) else math.inf

    def excess(self, unsettled: Set[str] = frozenset()) -> float:
        """Without the rules that a later stage has still to settle. No other fault outweighs a missing terminal."""
        return 1e9 * self._missing + sum(self._excess(rule) for rule in RULES if rule.name not in unsettled)

    def keeps_rules(self) -> bool:
        """It stops at the first fault, of which a baseline may have a great many."""
        return not self._missing and keeps_rules(self.priced, self._space)

    def rank(self, unsettled: Set[str] = frozenset()) -> Rank:
        return Rank(self.excess(unsettled), self.objective(unsettled))

    def beats(self, other: Verdict, unsettled: Set[str] = frozenset(), margin: float = 0.0) -> bool:
        """Whether it is nearer to keeping the rules or, if as near, cheaper by the share `margin`."""
        excess, is_cheaper = (
            other.excess(unsettled),
            self.objective(unsettled) < other.objective(unsettled) * (1 - margin),
        )
        if not excess:
            return is_cheaper and not self.excess(unsettled)
        return (self.excess(unsettled), not is_cheaper) < (excess, True)

    def _excess(self, rule: Rule) -> float:
        if rule.name not in self._excesses:
            priced, space = self.priced, self._space
            found = (
                sum(1 for _ in rule.find(priced, space)) if rule.excess is None else rule.excess(priced, space.study)
            )
            self._excesses[rule.name] = found
        return self._excesses[rule.name]


class Judge:
    """Prices and checks whole layouts on a study's own inputs, whatever a stage has shown its engine."""

    def __init__(self, space: Space, formulation: Formulation, study: Study | None = None) -> None:
        """A `study` may offer other stations than the space's own."""
        self.space, self.study, self.formulation = space, study or space.study, formulation
        self._known = OrderedDict[tuple[bytes, bool], Verdict]()

    def verdict(self, whole: Layout, is_trial: bool = False) -> Verdict:
        """A trial is sized quickly, and so perhaps a little dearer than it need be."""
        is_trial &= self.study.physics is not None or self.study.heights is not None
        if (key := (_fingerprint(whole), is_trial)) not in self._known:
            priced = price(self.formulation.pruned(whole), self.study, self.space, is_trial=is_trial)
            self._known[key] = Verdict(priced, self.space, self.formulation)
            if len(self._known) > REMEMBERED:
                self._known.popitem(last=False)
        self._known.move_to_end(key)
        return self._known[key]

    def cost_of(self, whole: Layout) -> float:
        """The total cost. Placing stations with full care is slow, so a design that has not had it is a trial."""
        is_trial = self.study.options.has_stations and (_fingerprint(whole), False) not in self._known
        return self.verdict(whole, is_trial).priced.total_cost


def _fingerprint(layout: Layout) -> bytes:
    """The same for two layouts that differ only in how their bends and junctions are numbered."""
    xy, parent = layout.xy, layout.parent
    status = np.full(len(xy), NEW) if layout.line_data is None else layout.line_data["status"]
    own = np.minimum(np.arange(len(xy)), layout.terminals)
    arriving = child_counts(parent)
    starts, ends = np.flatnonzero(parent >= 0), parent[parent >= 0]
    steps = np.column_stack([xy[starts], xy[ends], own[starts], own[ends], arriving[ends], status[starts]])
    return hashlib.sha256(steps[np.lexsort(steps.T)].tobytes()).digest()
