"""Which sinks of a drawing are full, where it joins several."""

from __future__ import annotations

import numpy as np
import shapely

from ...assess.usage import sink_places
from ...model.arrays import Array
from ...model.network import Network
from ...model.study import Study
from ...model.tolerances import CAPACITY_TOLERANCE
from ...study.settled import may_be_full, with_filled


def with_drawn_loads(study: Study, shapes: Array, reach: float, old: Network | None) -> Study:
    """In each connected part one sink takes the balance, and the others are filled, those that cost least first.

    Where the same flow reaches the same sinks as in an earlier design, they have that design's loads.
    """
    if (capacities := study.capacities) is None or not len(fillable := may_be_full(study)):
        return study
    parts = shapely.STRtree(shapely.get_parts(shapely.union_all(shapely.buffer(shapes, reach, quad_segs=2))))
    places = shapely.points(sink_places(study, capacities))
    (sinks, of_sinks), (terminals, of_terminals) = (
        parts.query(one, "within") for one in (places, study.terminals.geometry.array)
    )
    before, passes_on = _earlier(places, study, reach, old)
    loads = np.full(len(places), np.nan)
    for part in np.flatnonzero(np.bincount(of_sinks) > 1):
        own, total = sinks[of_sinks == part], study.loads.in_greatest_case[terminals[of_terminals == part]].sum()
        own = own[np.lexsort((~passes_on[own], capacities.cost_per_flow[own], ~np.isin(own, fillable)))]
        amounts = np.diff(np.cumsum(capacities.capacity[own]).clip(max=abs(total)), prepend=0.0)
        if np.isclose(before[own].sum(), abs(total), CAPACITY_TOLERANCE, 0) and (~passes_on[own]).sum() == 1:
            own = own[np.argsort(~passes_on[own], kind="stable")]
            amounts = before[own]
        loads[own[:-1]] = np.copysign(amounts[:-1], total)
    settled = fillable[~np.isnan(loads[fillable])]
    return with_filled(study, settled, loads[settled])


def _earlier(places: Array, study: Study, reach: float, old: Network | None) -> tuple[Array, Array]:
    """Each sink's load in an earlier design, and whether lines passed on through it."""
    loads, passes_on = np.full(len(places), np.nan), np.zeros(len(places), bool)
    if old is not None and "sinks" in old.tables:
        table, nodes = old.tables["sinks"].to_crs(study.crs), old.nodes.to_crs(study.crs)
        tree = shapely.STRtree(places)
        rows, own = tree.query(table.geometry.array, "dwithin", reach)
        loads[own] = table["load"].to_numpy()[rows]
        passed = nodes[(nodes["kind"] == "sink") & nodes["next_node"].notna()]
        passes_on[tree.query(passed.geometry.array, "dwithin", reach)[1]] = True
    return loads, passes_on
