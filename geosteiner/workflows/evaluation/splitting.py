"""Which sinks of a drawing are full, where it joins several."""

from __future__ import annotations

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ...assess.usage import sink_places
from ...model.arrays import Array
from ...model.network import Network
from ...model.study import Study
from ...model.tolerances import CAPACITY_TOLERANCE
from ...study.settled import may_be_full, with_filled


def with_drawn_loads(study: Study, shapes: Array, reach: float, old: Network | None) -> Study:
    """In each connected part one sink takes the balance, and the others are filled, those that cost least first.

    Where the same flow reaches the sinks of an earlier design, and fits, they have that design's loads.
    """
    if (capacities := study.capacities) is None or not len(fillable := may_be_full(study)):
        return study
    lines, flows, count = shapely.get_parts(shapes), study.loads.in_greatest_case, len(capacities.names)
    tips = shapely.multipoints(np.column_stack([shapely.get_point(lines, 0), shapely.get_point(lines, -1)]))
    joints = shapely.STRtree(lines).query(tips, "dwithin", reach)
    parts = connected_components(coo_array((np.ones(joints.shape[1]), tuple(joints)), (len(lines),) * 2))[1]
    of_sinks, of_terminals = np.full(count, -1), np.full(len(flows), -1)
    rows, line = shapely.STRtree(tips).query(study.sinks.geometry.array, "dwithin", reach)
    of_sinks[capacities.sink_of[rows]] = parts[line]
    rows, line = shapely.STRtree(lines).query(study.terminals.geometry.array, "dwithin", reach)
    of_terminals[rows] = parts[line]

    before, passes_on = _earlier(shapely.points(sink_places(study, capacities)), study, reach, old)
    total, loads = flows[of_terminals >= 0].sum(), np.full(count, np.nan)
    fits = (before <= capacities.capacity * (1 + CAPACITY_TOLERANCE)).all() and (of_sinks[passes_on] >= 0).all()
    if fits and np.isclose(before.sum(), abs(total), CAPACITY_TOLERANCE, 0):
        loads[passes_on] = np.copysign(before[passes_on], total)
    else:
        for part in np.flatnonzero(np.bincount(of_sinks[of_sinks >= 0]) > 1):
            own, total = np.flatnonzero(of_sinks == part), flows[of_terminals == part].sum()
            own = own[np.lexsort((~passes_on[own], capacities.cost_per_flow[own], ~np.isin(own, fillable)))]
            amounts = np.diff(np.cumsum(capacities.capacity[own]).clip(max=abs(total)), prepend=0.0)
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
