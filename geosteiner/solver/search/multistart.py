"""Several designs annealed side by side, of which ever fewer go on. No perturbation moves all trunks at once, so a
small field needs starts whose trunks take different ways."""

from __future__ import annotations

import numpy as np

from ...model.arrays import Array
from ..jit.threads import in_parallel
from ..tree.loading import copy_tree, cost_of, layout_of, money_of
from ..tree.nodes import Tree
from .descent import PENALTIES, make_legal, soften, wake_all, work_of
from .operations import SearchSpace
from .tasks import BATCH, CONNECT, DESCEND, improve
from .workers import WORKERS, Workers

FIELD = 12  # designs in the first leg, at normal effort
GROWING = 0.2  # of the work
# For each leg, the share of the designs that go on, and its first temperature in costs for each terminal.
LEGS = ((1.0, 0.05), (0.45, 0.05), (0.2, 0.03))
FINALISTS = 3
LEAST_ROUNDS = 4  # of a leg, over which the temperature falls to nothing


def multistart(workers: Workers, bare: Tree | None, work: float, tries: float, effort: float) -> None:
    """Improve the workers' design. Given a tree without lines, run it against designs grown in random orders."""
    size, count = FIELD * effort**0.5, len(workers.centres)
    field = [copy_tree(workers.tree)]
    if bare is not None:
        field += _grown(workers, bare, GROWING * work, int(count * effort), int(size))
    for share, temperature in LEGS:
        field = _best_distinct(field, 2 * round(share * size / 2))
        field += [copy_tree(field[0]) for _ in range(2 - len(field))]
        leg_work = (1 - GROWING) * work / len(LEGS)
        rounds = max(LEAST_ROUNDS, int(leg_work / WORKERS / BATCH))
        for cooled in np.linspace(1.0, 0.0, rounds):
            if workers.settings.clock.lacks():
                return
            for tree in field:
                tree.state["temperature"] = cooled * temperature * money_of(tree) / count
            workers.perturb(field, leg_work / rounds, tries / rounds)
            workers.offer(min(field, key=cost_of))
        workers.seen += map(layout_of, field)
        workers.finalists = _best_distinct(workers.finalists + [copy_tree(tree) for tree in field], FINALISTS)
        if bare is not None and not workers.start_costs:
            workers.start_costs = tuple(map(cost_of, field))


def _grown(workers: Workers, bare: Tree, work: float, batches: int, size: int) -> list[Tree]:
    def grow(job: tuple[SearchSpace, Array]) -> Tree:
        (space, order), tree = job, copy_tree(bare)
        tree.state["tolerance"], tree.state["reroots"] = workers.tree.state["tolerance"], True

        def descend(everything: bool = True) -> None:
            if everything:
                wake_all(tree)
            improve(space, tree, DESCEND, np.zeros(1, np.int64), work_of(tree) + 2 * BATCH)

        if tree.state["has_capacities"][0]:  # the penalty varies with the order, for starts of several kinds
            soften(tree, PENALTIES[order[0] % 4] * money)
        improve(space, tree, CONNECT, order, 2**62)
        descend(everything=False)
        if tree.state["extended"][0]:
            make_legal(tree, descend)
            descend(everything=bool(tree.state["overload"][0] or tree.state["has_values"][0]))
        return tree

    best: list[Tree] = []
    money = money_of(workers.tree)
    for _ in range(batches):
        if work < 0 or workers.settings.clock.lacks():
            break
        trees = list(
            in_parallel(
                grow, [(space, workers.random.permutation(workers.centres)) for space in workers.spaces(WORKERS)]
            )
        )
        spent = sum(int(tree.state["work"][0]) for tree in trees)
        best, work = _best_distinct(best + trees, size), work - spent
        workers.report(spent)
        workers.seen += (layout_of(tree) for tree in trees if np.isfinite(cost_of(tree)))
        if best:
            workers.offer(best[0])
    return best


def _best_distinct(trees: list[Tree], most: int) -> list[Tree]:
    kept: list[Tree] = []
    for tree in sorted((tree for tree in trees if np.isfinite(cost_of(tree))), key=cost_of):
        if not kept or cost_of(tree) - cost_of(kept[-1]) > tree.state["tolerance"][0]:
            kept.append(tree)
    return kept[:most]
