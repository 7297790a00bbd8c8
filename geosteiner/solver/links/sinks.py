"""Opening, closing and swapping sinks: changes too large for one ruin, and judged only after some more."""

from __future__ import annotations

import math

import numpy as np

from ...model.arrays import Ints
from ...model.forest import descend
from .annealing import Record, anneal
from .forest import load_design
from .state import Instance, LinkForest

WORK_FOR_EACH_FREED = 4000
FEWEST_TO_MOVE = 6


def move_sinks(instance: Instance, forest: LinkForest, record: Record, work: float, temperature: float) -> None:
    """Spend some work on such changes, if the choice of sinks is not free of cost and limits."""
    accounts, links, count = instance.accounts, instance.links, len(instance.terminals)
    is_choice = (accounts["onward"] < 0) & ~accounts["is_used"]
    if len(accounts) < 2 or not (accounts["cost"].any() or is_choice.sum() > instance.rules["max_sinks"][0] - 1):
        return
    feeders, roots = links[links["other"] >= count], descend(accounts["onward"])[0]
    sink_at = roots[instance.gates["account"]]
    spans = np.full((len(accounts), count), np.inf)
    np.minimum.at(spans, (sink_at[feeders["other"] - count], feeders["one"]), feeders["span"])
    is_choice &= np.isfinite(spans).any(axis=1)
    random, until = np.random.default_rng(abs(int(forest.counters["random"][0]))), forest.counters["work"][0] + work
    while forest.counters["work"][0] < until and is_choice.sum() > 1:
        chosen, parents, totals = forest.nodes["link"].copy(), forest.nodes["parent"].copy(), forest.totals.copy()
        ends = parents[descend(np.where(parents < count, parents, -1))[0]]
        served_by = np.where(ends >= 0, sink_at[np.maximum(ends - count, 0)], -1)
        is_open = forest.balances["feeders"] > 0
        used, unused = np.flatnonzero(is_choice & is_open), np.flatnonzero(is_choice & ~is_open)
        is_full, way = forest.counters["sinks"][0] >= instance.rules["max_sinks"][0], random.random()
        freed: list[Ints] = []
        if len(used) and (way < 0.75 or is_full or not len(unused)):
            closed = random.choice(used)
            freed.append(np.flatnonzero(served_by == closed))
            forest.balances["bias"][closed] = record.weights[-2]
            unused = unused[np.argsort(spans[unused][:, freed[0]].clip(max=1e12).mean(axis=1), kind="stable")]
            unused = unused[: 0 if way < 0.15 else math.ceil(len(unused) ** random.random())]
        if len(unused):
            opened = random.choice(unused)
            share = max(count // (len(used) + 1), FEWEST_TO_MOVE)
            freed.append(np.argsort(spans[opened], kind="stable")[: random.integers(1, share + 1)])
            forest.balances["bias"][opened] = -accounts["cost"][opened] - 1e-9 * record.weights[-2]
        centres = np.unique(np.concatenate(freed))
        anneal(instance, forest, record, centres, centres, 0, 0.0)
        forest.balances["bias"] = forest.saved_balances["bias"] = 0.0
        anneal(instance, forest, record, centres[:0], centres, WORK_FOR_EACH_FREED * len(centres), temperature / 4)
        if (forest.totals - totals) @ forest.penalties > -temperature * math.log(1 - random.random()):
            load_design(instance, forest, chosen)
