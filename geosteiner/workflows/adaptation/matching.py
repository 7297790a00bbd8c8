"""Which terminals, nodes and lines of two designs are the same."""

from __future__ import annotations

from collections import Counter, defaultdict
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely

from ...errors import InputError
from ...formulate.lookup import first_within
from ...model.arrays import Array, Floats, Ints
from ...model.forest import gather
from ...model.notice import Notice
from ...model.values import spelled
from .earlier import Earlier

if TYPE_CHECKING:
    from ...model.network import Network
    from ...model.study import Study


USUAL_IDS = ("id", "name")


def match(earlier: Earlier, network: Network, study: Study) -> Ints:
    """For each of the study's terminals, the earlier one with its id, or else in its place; -1 if it is new."""
    old, found = earlier.nodes.iloc[: earlier.layout.terminals], np.full(len(study.flows), -1)
    columns = _id_columns(old, network.summary["inputs"].get("id_column"), study)
    known, ids = ({}, {}) if columns is None else (_by_id(old[columns[0]]), _by_id(study.terminals[columns[1]]))
    for key, at in ids.items():
        found[at] = known.get(key, -1)

    xy = shapely.get_coordinates(study.terminals.geometry.array)
    while True:  # several may share a place
        new, gone = np.flatnonzero(found < 0), np.setdiff1d(np.arange(len(old)), found)
        same = first_within(shapely.points(earlier.layout.xy[gone]), xy[new])
        taken, first = np.unique(same, return_index=True)
        if not (taken >= 0).any():
            break
        found[new[first[taken >= 0]]] = gone[taken[taken >= 0]]
    if len(new) and len(gone) and not (set(new) <= set(ids.values()) and set(gone) <= set(known.values())):
        study.warnings.append(
            Notice(
                "With no id of its own, a terminal that has moved counts as removed and added.",
                f"Name a field that tells them apart with {spelled('id')}.",
            )
        )
    return found


def _id_columns(old: pd.DataFrame, old_id: str | None, study: Study) -> tuple[str, str] | None:
    """The column that identifies the earlier terminals, and the one for today's."""
    old = old.dropna(axis="columns", how="all")  # the sinks' fields
    own, theirs = ({name.casefold(): name for name in frame.columns} for frame in (study.terminals, old))
    if (new_id := study.inputs.get("id_column")) is not None:
        found = theirs.get(new_id.casefold()) or old_id
        if found is None or found not in old:
            raise InputError(f'The network\'s nodes have no field "{new_id}" by which to match the terminals.')
        return found, new_id
    return next(((theirs[name], own[name]) for name in USUAL_IDS if name in own and name in theirs), None)


def _by_id(ids: pd.Series) -> dict[str, int]:
    """The position of each id that is given once. 7, 7.0 and "7" are one id."""
    keys = [
        "" if empty else str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()
        for value, empty in zip(ids.tolist(), ids.isna().tolist(), strict=True)
    ]
    counts = Counter(keys)
    return {key: at for at, key in enumerate(keys) if key and counts[key] == 1}


def same_lines(now: Earlier, earlier: Earlier, nodes: Ints) -> Ints:
    """The earlier line between the same two `nodes` as each line, or -1."""
    by_ends = {frozenset(ends): line for line, ends in enumerate(earlier.ends.tolist())}
    return np.array([by_ends.get(frozenset(ends), -1) for ends in nodes[now.ends].tolist()], dtype=np.int64)


def same_nodes(now: Earlier, earlier: Earlier, matches: Ints) -> Ints:
    """The earlier node that each node is, or -1: by its id, its place, the terminals it serves or its neighbours."""
    count, old_count = now.layout.terminals, earlier.layout.terminals
    same = np.append(matches, np.full(len(now.nodes) - count, -1))
    taken = set(matches.tolist())

    def pair(node: int, old: int) -> bool:
        if same[node] >= 0 or old < old_count or old in taken:
            return False
        same[node] = old
        taken.add(old)
        return True

    free, old_free = range(count, len(now.nodes)), range(old_count, len(earlier.nodes))
    for node, at in zip(
        free, first_within(shapely.points(earlier.layout.xy[old_free]), now.layout.xy[free]), strict=True
    ):
        pair(node, old_count + int(at))
    marks = np.random.default_rng(0).integers(1, 2**32, old_count) * np.isin(np.arange(old_count), matches)
    serving = {key: old for old, key in zip(old_free, _served(earlier, marks), strict=True) if key[1]}
    for node, key in zip(free, _served(now, np.where(matches >= 0, marks[matches], 0)), strict=True):
        pair(node, serving.get(key, -1))

    neighbours, old_neighbours = _neighbours(now), _neighbours(earlier)
    waiting = [node for node in free if same[node] < 0]
    while waiting:
        node = waiting.pop()
        votes = Counter(old for other in neighbours[node] for old in old_neighbours[same[other]])
        if any(pair(node, old) for old, number in votes.most_common() if number > 1):
            waiting += neighbours[node]
    return same


def _served(design: Earlier, marks: Array) -> list[tuple[bool, float]]:
    """For each sink and junction, whether it is a sink, and the sum of the marks of the terminals that it serves."""
    count, parent = design.layout.terminals, design.layout.parent
    sums: Floats = gather(parent, np.append(marks, np.zeros(len(parent) - count)))
    free = slice(count, len(design.nodes))
    return list(zip((parent[free] < 0).tolist(), sums[free].tolist(), strict=True))


def _neighbours(design: Earlier) -> dict[int, list[int]]:
    found = defaultdict(list)
    for one, other in design.ends.tolist():
        found[one].append(other)
        found[other].append(one)
    return found
