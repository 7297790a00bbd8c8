"""What the search over links is given, and the design that it changes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.arrays import Array, Floats, Ints
from ...model.prices import Prices
from ..jit.decorators import inner
from ..jit.threads import unshared
from ..tree.loads import Load, Record

# What a design is scored by: money, and how far it is over each kind of limit.
COST, FLOW, LOAD, FEEDERS, SINKS, LENGTH, CROSSED = range(7)
MEASURES = 7
ANY_EXCESS = 0.2  # is added to each excess, so that the least is never lost in rounding
LOOSE = -1
LOAD_FIELDS = " ".join(Load._fields)
# A terminal that stands on a sink has no line, and none may end at it. It counts as this share of a feeder: enough to
# put the sink in use, and too little to matter to any limit or price.
STANDS = 2.0**-40


def record_of(floats: str, wholes: str) -> np.dtype[np.void]:
    return np.dtype([(name, "f8") for name in floats.split()] + [(name, "i8") for name in wholes.split()], align=True)


# A link is priced by `span`, `length` and `lump`, plus the money `fixed`; limits count its `metres`. Its `fault` is
# a conflict that it has even alone. It joins the terminal `one` to `other`: a terminal, or a gate, which is numbered
# after the terminals. It counts as so many `lines`.
LINK = record_of("span length lump fixed metres lines fault", "one other key")
ARC = record_of("span", "link other")
CONFLICT = np.dtype([("link", "i4"), ("weight", "f4")])
TERMINAL = record_of(f"{LOAD_FIELDS} limit value fee room home_span home_m", "key")
GATE = record_of("lead", "account")
RULES = record_of("max_flow max_sinks multiplier per_unit usual_flow usual_m", "has_limits has_values is_uneven")

# The load is that of the subtree. `need` is the most by which a path in it would be over its limit if it ended
# here. `cost` is of the node's own link and fee, and `over` and `late` are a feeder's excesses, kept at its head.
# Where flows are uneven, each node has its own `over`.
NODE = record_of(f"{LOAD_FIELDS} need cost over late", "parent link child sibling branches is_out is_changed")
# A `bias` is added to the price of opening an account, but is never paid.
BALANCE = record_of(f"{LOAD_FIELDS} feeders bias", "")
# What joining at a terminal adds between there and the sink, for the subtree that is being placed.
OFFER = record_of("price metres late", "stamp")
ROOTING = record_of("shift behind", "node")
COUNTERS = record_of("sinks saved_sinks", "work random stamp changed loose tries")


class Instance(NamedTuple):
    terminals: Array
    gates: Array
    accounts: Array
    links: Array
    first_arc: Ints  # the arcs from each terminal, by rising span
    arcs: Array
    first_conflict: Ints  # the links that each link crosses
    conflicts: Array
    near: Ints  # for each terminal, itself and then the nearest others
    rules: Array  # one record
    prices: Prices
    rates: Floats  # for each whole number of units of flow, if all flows are such and there are no duals


class LinkForest(NamedTuple):
    """A design, and a copy of it as it was before the present move."""

    nodes: Array
    balances: Array
    totals: Floats
    saved_nodes: Array
    saved_balances: Array
    saved_totals: Floats
    is_used: Array  # for each link
    penalties: Floats  # money for each unit of each measure
    counters: Array  # one record
    changed: Ints
    loose: Ints
    path: Ints
    offers: Array
    rootings: Array


def make_forest(instance: Instance, penalties: Floats, seed: int) -> LinkForest:
    count, accounts = len(instance.terminals), len(instance.accounts)
    counters = unshared(1, COUNTERS)
    counters["random"] = seed
    nodes, balances = np.zeros((2, count), NODE), unshared(2 * accounts, BALANCE).reshape(2, accounts)
    totals = unshared(3 * MEASURES, float).reshape(3, MEASURES)
    totals[2] = penalties
    changed, loose, path = np.zeros((3, count), np.int64)
    return LinkForest(
        nodes[0], balances[0], totals[0], nodes[1], balances[1], totals[1], np.zeros(len(instance.links), np.bool_),
        totals[2], counters, changed, loose, path, np.zeros(count, OFFER), np.zeros(count, ROOTING),
    )  # fmt: skip


@inner
def drawn(counters: Record) -> float:
    """A random number from 0 to below 1, by a linear congruential generator on the field `random`."""
    counters.random = counters.random * 6364136223846793005 + 1442695040888963407
    return float((counters.random >> 20) & (2**44 - 1)) / 2.0**44
