"""The mixed-integer program, with one commodity for each terminal."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import block_array, coo_array, diags_array

from ...model.arrays import Bools, Floats, Ints
from .budget import Budget
from .charges import Charges
from .highs import MixedProgram, minimise

MOST_VARIABLES = 1_500_000  # about 3 GB in HiGHS


class Program(NamedTuple):
    """Each terminal takes one path, by arcs that are paid for. An arc with a capacity may be paid for several times."""

    charges: Charges
    usable: Sequence[Ints]  # for each terminal, the arcs that it may take
    capacity: Floats  # of each arc
    length: Floats
    limits: Floats
    tree: bool  # one line at most leaves each vertex; otherwise paths that have joined may part again


class ProgramResult(NamedTuple):
    bound: float
    paths: list[Ints] | None  # the arcs of each terminal's path, in order


def unlimited(charges: Charges, usable: Sequence[Ints]) -> Program:
    """The program with no capacities and no limits."""
    arcs = len(charges.tail)
    return Program(charges, usable, np.full(arcs, np.inf), np.zeros(arcs), np.full(len(usable), np.inf), tree=True)


def solve(program: Program, ceiling: float, budget: Budget, start: Sequence[Ints] | None = None) -> ProgramResult:
    """Search below a `ceiling` that some solution is known to meet."""
    charges, count = program.charges, len(program.usable)
    usable = program.usable if start is None else list(map(np.union1d, program.usable, start))
    # A column for each terminal on each of its arcs, then one for building each arc.
    owner, arc = np.repeat(np.arange(count), list(map(len, usable))), np.concatenate(usable)
    built, which = np.unique(arc, return_inverse=True)
    takes, flow, vertices = np.arange(len(arc)), charges.flows[owner], len(charges.is_sink)

    def table(values: Floats | float, rows: Ints, columns: Ints, shape: tuple[int, int]) -> coo_array:
        return coo_array((np.broadcast_to(values, len(rows)), (rows, columns)), shape)

    onward = ~charges.is_sink[charges.head[arc]]
    places = [owner * vertices + charges.tail[arc], (owner * vertices + charges.head[arc])[onward]]
    stops, stop = np.unique(
        np.concatenate([np.arange(count) * vertices + charges.terminals, *places]), return_inverse=True
    )
    supply = np.bincount(stop[:count], minlength=len(stops)).astype(np.float64)
    signs = np.repeat([1.0, -1.0], [len(arc), onward.sum()])
    balance = table(signs, stop[count:], np.append(takes, takes[onward]), (len(stops), len(arc)))
    rows = [[balance, None], [diags_array(np.ones(len(arc))), table(-1.0, takes, which, (len(arc), len(built)))]]
    upper = [supply, np.zeros(len(arc))]

    fills = np.bincount(which, flow) / program.capacity[built]
    if (tight := np.flatnonzero(fills > 1)).size:
        loads = table(flow / program.capacity[arc], which, takes, (len(built), len(arc))).tocsr()[tight]
        rows.append([loads, table(-1.0, np.arange(len(tight)), tight, (len(tight), len(built)))])
        upper.append(np.zeros(len(tight)))
    if (limited := np.flatnonzero(np.isfinite(program.limits))).size:
        rows.append([table(program.length[arc], owner, takes, (count, len(arc))).tocsr()[limited], None])
        upper.append(program.limits[limited])
    if program.tree:
        tails, tail = np.unique(charges.tail[built], return_inverse=True)
        rows.append([None, table(1.0, tail, np.arange(len(built)), (len(tails), len(built)))])
        upper.append(np.ones(len(tails)))

    ceilings = np.concatenate(upper)
    model = MixedProgram(
        costs=np.append(flow * charges.per_flow[arc], charges.fixed[built]),
        matrix=block_array(rows, format="csc"),
        lower=np.append(supply, np.full(len(ceilings) - len(supply), -np.inf)),
        upper=ceilings,
        greatest=np.append(np.ones(len(arc)), np.ceil(fills).clip(1)),
        whole=np.append(
            np.full(len(arc), bool(tight.size or limited.size) or not program.tree), np.ones(len(built), bool)
        ),
    )
    first = None
    if start is not None:
        taken = np.concatenate(list(map(np.isin, usable, start)))
        lines = np.ceil(np.bincount(which, flow * taken) / program.capacity[built])
        first = np.append(taken, np.maximum(lines, np.bincount(which, taken) > 0))
    bound, values = minimise(model, ceiling, budget, first)
    if values is None:
        return ProgramResult(bound, None)
    taken = values[: len(arc)] > 0.5
    own = np.split(arc[taken], np.cumsum(np.bincount(owner[taken], minlength=count))[:-1])
    return ProgramResult(
        bound, [_path(charges, terminal, arcs) for terminal, arcs in zip(charges.terminals, own, strict=True)]
    )


def _path(charges: Charges, terminal: int, arcs: Ints) -> Ints:
    """Put a terminal's arcs in order, leaving out the loops that cost nothing."""
    ways_out: dict[int, list[int]] = {}
    for arc in arcs.tolist():
        ways_out.setdefault(charges.tail[arc], []).append(arc)
    path: list[int] = []
    passed = [terminal]
    while not charges.is_sink[passed[-1]]:
        path.append(ways_out[passed[-1]].pop())
        passed.append(charges.head[path[-1]])
        first_visit = passed.index(passed[-1])
        del path[first_visit:], passed[first_visit + 1 :]
    return np.array(path, np.int64)


def layered(program: Program) -> tuple[Program, Ints]:
    """The program for real designs, whose lines may run together or cross but never part once they have joined.

    A line belongs to the first terminal that it carries, and runs in that terminal's own copy of the graph, which it
    leaves by joining an earlier one's. Returns the program and the original of each arc, or -1 for a join.
    """
    charges, vertices = program.charges, len(program.charges.is_sink)
    originals: list[Ints] = []
    tails, heads, usable = [], [], []
    for layer, arcs in enumerate(program.usable):
        passed = np.unique(charges.tail[arcs])
        meetings = [np.intersect1d(passed, charges.tail[earlier]) for earlier in program.usable[:layer]]
        originals += [arcs, np.full(sum(map(len, meetings)), -1)]
        tails += [layer * vertices + at for at in (charges.tail[arcs], *meetings)]
        heads += [
            layer * vertices + charges.head[arcs],
            *(earlier * vertices + at for earlier, at in enumerate(meetings)),
        ]
        original, tail = np.concatenate(originals), np.concatenate(tails)
        usable.append(np.flatnonzero(np.where(original < 0, np.isin(tail % vertices, passed), np.isin(original, arcs))))

    def copied(values: Floats, of_a_join: float) -> Floats:
        return np.where(original < 0, of_a_join, values[original])

    is_sink: Bools = np.tile(charges.is_sink, len(usable))
    terminals = charges.terminals + vertices * np.arange(len(usable))
    fixed, per_flow = copied(charges.fixed, 0.0), copied(charges.per_flow, 0.0)
    copies = Charges(tail, np.concatenate(heads), fixed, per_flow, terminals, charges.flows, is_sink)
    capacity, length = copied(program.capacity, np.inf), copied(program.length, 0.0)
    return Program(copies, usable, capacity, length, program.limits, tree=True), original
