"""What the search for rings is given, and the design that it changes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.arrays import Array, Floats, Ints
from ...model.prices import Prices
from ..jit.decorators import inner
from ..jit.threads import unshared
from ..links.state import LOAD_FIELDS, record_of
from ..tree.loads import Record

NONE = -1
# The columns of a table of sizes, from the cheapest on. Money and drop are for a metre.
NORMAL, OUTAGE, PRICE, DROP, LOSS = range(5)

# `room` is the drop that a site allows, and `limit` its longest path.
SITE = record_of(f"{LOAD_FIELDS} value limit room x y", "is_marked")
# A ring leaves by the gate `out` and returns by `back`: both are columns of the distances. If the way back is a standby
# line, that has `lead` metres, and the flow `reserved` of the site at its end.
DEPOT = record_of("lead reserved", "out back account is_standby")
RULES = record_of(
    "max_flow max_unsecured per_line rate penalty per_crossing exponent outage_room swell",
    "is_flat has_spurs has_values",
)
# A site is on a ring, or on a spur from its `host`. Its load is with that of its spurs, of which so many are `marked`.
NODE = record_of(LOAD_FIELDS, "ring next previous host child sibling marked is_out is_changed")
RING = record_of(f"{LOAD_FIELDS} cost feeders", "first last size depot is_changed")
BALANCE = record_of(f"{LOAD_FIELDS} feeders", "")
TALLY = record_of("cost crossings saved_cost best", "work random changed changed_rings loose rings stamp")
QUOTE = record_of("price", "stamp")  # what the site that is being placed adds to a ring beyond its lines


class RingTask(NamedTuple):
    sites: Array
    depots: Array
    accounts: Array
    spans: Array  # from each site to each other, and then to each gate
    metres: Array
    gates: Floats  # the place at which each site meets each gate
    near: Ints  # for each site, itself and then the nearest others
    rules: Array  # one record
    prices: Prices
    sizes: Floats  # under physics


class Rings(NamedTuple):
    """A design, a copy of it as it was before the present move, and the best so far."""

    nodes: Array
    rings: Array
    saved_nodes: Array
    saved_rings: Array
    best_nodes: Array
    best_rings: Array
    balances: Array
    tally: Array  # one record
    changed: Ints
    changed_rings: Ints
    loose: Ints
    order: Ints  # room for the sites of one ring
    links: Floats  # and for what is worked out about its links
    quotes: Array


def make_rings(task: RingTask, seed: int) -> Rings:
    """With every site loose."""
    count = len(task.sites)
    nodes, rings, tally = np.zeros(count, NODE), np.zeros(count + 1, RING), unshared(1, TALLY)
    for name in ("ring", "next", "previous", "host", "child", "sibling"):
        nodes[name] = NONE
    rings["first"] = rings["last"] = NONE
    tally["random"], tally["best"] = seed, np.inf
    lists = np.zeros((4, count + 1), np.int64)
    return Rings(
        nodes, rings, nodes.copy(), rings.copy(), nodes.copy(), rings.copy(), np.zeros(len(task.accounts), BALANCE),
        tally, lists[0], lists[1], lists[2], lists[3], np.zeros((count + 2, 8)), np.zeros(count + 1, QUOTE),
    )  # fmt: skip


@inner
def touch(design: Rings, site: int) -> Record:
    """The node, once it is safe to change."""
    tally, node = design.tally[0], design.nodes[site]
    if not node.is_changed:
        node.is_changed, design.changed[tally.changed] = 1, site
        tally.changed += 1
    return node


@inner
def touch_ring(design: Rings, number: int) -> Record:
    tally, ring = design.tally[0], design.rings[number]
    if not ring.is_changed:
        ring.is_changed, design.changed_rings[tally.changed_rings] = 1, number
        tally.changed_rings += 1
    return ring


@inner
def settle(design: Rings, keep: bool) -> None:
    """End a move: keep what it changed, or take that back."""
    tally = design.tally[0]
    source, target = (design.nodes, design.saved_nodes) if keep else (design.saved_nodes, design.nodes)
    for site in design.changed[: tally.changed]:
        design.nodes[site].is_changed = 0
        target[site] = source[site]
    source, target = (design.rings, design.saved_rings) if keep else (design.saved_rings, design.rings)
    for number in design.changed_rings[: tally.changed_rings]:
        design.rings[number].is_changed = 0
        target[number] = source[number]
    tally.cost = tally.saved_cost = tally.cost if keep else tally.saved_cost
    tally.work += tally.changed
    tally.changed = tally.changed_rings = tally.loose = 0
