"""The optimum on a graph under capacities, sinks' costs and values: a choice among the best lines for all sets."""

from __future__ import annotations

import numpy as np

from ...model.layout import ROOT, UNCONNECTED, Layout
from ...model.settings import Settings
from . import subsets
from .choices import Builder, add_accounts, add_dropping
from .proof import SUBSETS, Proof, budget_for
from .task import Task


def fits(task: Task) -> bool:
    needs = subsets.needs(len(task.terminals), len(task.graph.xy), len(task.graph.arcs))
    return needs.memory <= SUBSETS.memory and needs.work <= SUBSETS.work


def prove_with_capacities(task: Task, design: Layout, settings: Settings) -> Proof:
    """The bound leaves limits on length out, so the `design` stays if the optimum without them breaks one."""
    problem, budget, count = task.problem, budget_for(settings).timed("proving"), len(task.terminals)
    table, found = subsets.SubsetTable(task), []
    for members in range(1, 2**count):
        apart, together = table.merged(members, budget), table.line(members)
        table.best[members] = np.minimum(apart, together)
        # A set is worth a column only where one line serves it for less than several.
        gates = np.flatnonzero(together[task.sinks] < apart[task.sinks])
        found += [(members, gate, together[task.sinks[gate]]) for gate in gates.tolist()]
        budget.spend(0, members / 2**count)
        if budget.over:
            return Proof(design, 0.0, [])
    # A terminal that stands on a sink needs no line.
    standing = [(1 << terminal, gate, 0.0) for terminal, gate in np.argwhere(task.terminals[:, None] == task.sinks)]
    sets, gates, costs = (np.array(part) for part in zip(*found, *standing, strict=True))
    column, terminal = np.nonzero(sets[:, None] >> np.arange(count) & 1)

    program = Builder()
    taken, (optional, dropped), each = program.columns(costs), add_dropping(program, problem), np.arange(len(sets))
    program.rows(count, 1.0, 1.0, (terminal, taken[column], 1.0), (optional, dropped, 1.0))
    if problem.accounts is not None:
        flows = np.bincount(column, problem.flows[terminal]).astype(np.float64)
        add_accounts(program, problem, problem.sink_accounts[gates], (each, taken, 1.0), (each, taken, flows))
    bound, values = program.solve(float(costs.max()), budget)
    if values is None or budget.over:
        return Proof(design, bound, [])
    table.parent[:] = [UNCONNECTED] * count
    roots = {gate: table.add(task.sinks[gate], ROOT) for gate in np.unique(gates[values[taken] > 0.5]).tolist()}
    for at in np.flatnonzero(values[taken] > 0.5).tolist():
        if at < len(found):
            table.trace(int(sets[at]), roots[gates[at]])
        else:
            table.parent[int(sets[at]).bit_length() - 1] = roots[gates[at]]
    forest = table.forest()
    return Proof(task.layout(forest) if np.isfinite(task.cost(forest)) else design, bound, [])
