"""What each terminal's flow, presence and place cost."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...model.arrays import Array, Floats
from ...model.forest import descend, only
from ...model.layout import NEW, Layout
from ...model.layouts import child_counts
from ...model.prices import STEPPED
from ...solver.api.plane import savings_without, typed_prices

if TYPE_CHECKING:
    from ...assess.priced import Priced
    from ...spaces.space import Space


def sensitivities(priced: Priced, space: Space) -> dict[str, Array]:
    """The columns of `nodes` that say so, for a design of new lines whose prices depend on flow alone."""
    if priced.sized is not None or not _is_by_flow(priced, space) or (priced.data["status"] != NEW).any():
        return {}
    study, count = space.study, priced.layout.terminals
    tree = only(Layout(priced.layout.xy, priced.next_node, count), priced.is_node)
    flows, spans_km = np.zeros((2, len(tree.xy)))
    upper = (np.cumsum(priced.is_node) - 1)[priced.lines.starts]
    flows[upper], spans_km[upper] = priced.flows, priced.ground.spans / 1000
    prices, per_km = study.cost.prices(), study.cost.per_km(flows)

    # Stepped prices have no useful slope, and a power law none at no flow: there, the unit is a whole one.
    more = np.where((flows == 0) | (prices.kind == STEPPED), 1.0, 1e-6 * flows)
    slopes = (study.cost.per_km(flows + more) - per_km) / more
    savings = savings_without(
        typed_prices(prices), tree.parent, flows, spans_km, np.array(study.flows, dtype=np.float64)
    )
    columns = {
        "marginal_cost": descend(tree.parent, slopes * spans_km)[1][:count],
        "saving_if_dropped": savings + _lines_saved(tree, per_km, spans_km, space),
    }
    if (moves := space.gradient(tree, per_km / 1000)) is not None:
        moves = moves[:count]
        standing = np.flatnonzero((tree.parent >= 0) & (spans_km == 0))
        moves[np.isin(np.arange(count), [standing, tree.parent[standing]])] = np.nan  # any move costs a new line
        columns |= {"cost_per_m_x": moves[:, 0], "cost_per_m_y": moves[:, 1]}
    return {name: np.where(priced.connected, values, np.nan) for name, values in columns.items()}


def _is_by_flow(priced: Priced, space: Space) -> bool:
    return all(one is None for one in (space.study.diversity, space.study.cases, priced.backup, priced.overlaps))


def _lines_saved(tree: Layout, per_km: Floats, spans_km: Floats, space: Space) -> Floats:
    """Beyond its flow, a terminal takes away a line that served it alone, and a node that no longer joins anything."""
    study, count, parent = space.study, tree.terminals, tree.parent
    built, joined = spans_km > 0, np.flatnonzero(parent >= 0)
    children = child_counts(parent)
    child_sums = np.bincount(parent[joined], joined, len(parent)).astype(np.int64)
    terminals, below = np.arange(count), np.maximum(parent[:count], 0)
    is_leaf = children[:count] == 0
    saved = np.where(is_leaf & built[:count], study.per_line + study.cost.per_km(0.0) * spans_km[:count], 0.0)

    merges = np.where(is_leaf, (below >= count) & (children[below] == 2), children[:count] == 1)
    terminals = terminals[merges]
    node = np.where(is_leaf, below, np.arange(count))[merges]
    other = child_sums[node] - np.where(is_leaf[merges], terminals, 0)
    both = built[node] & built[other]
    terminals, node, other = terminals[both], node[both], other[both]
    saved[terminals] += study.per_line
    if (straight := space.straight_spans(tree.xy[other], tree.xy[parent[node]])) is not None:
        saved[terminals] += per_km[other] * (spans_km[other] + spans_km[node] - straight / 1000)
    return saved
