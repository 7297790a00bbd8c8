"""Length and cost by class of ground, by line and in all."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...model.arrays import Array, Floats, Ints
from ...model.classes import Classes
from ...model.lines import Lines, Measured
from ...model.segments import between, segments_of

if TYPE_CHECKING:
    from ...assess.priced import Priced
    from ...spaces.space import Space

NO_CLASS, LUMP_SUMS = "(no class)", "(lump sums)"
ASIDE_M = 0.002  # to each side of a line, where its class is looked up
SHORTEST_M = 1e-6


def class_tables(priced: Priced, space: Space) -> dict[str, pd.DataFrame]:
    """`classes` by line and `class_totals`. For each layer they add up to the lines' costs, and to the total cost."""
    if not space.study.classes or not len(priced.lengths):
        return {}
    by_line, totals = [], []
    for layer in space.study.classes:
        rows = _by_line(layer, priced, space)
        sums = {"lines": ("line_id", "size"), "length_m": ("length_m", "sum"), "cost": ("cost", "sum")}
        total = rows.groupby("class").agg(**sums).sort_values("length_m", ascending=False, kind="stable")
        if on_nodes := sum(priced.on_nodes.values()):
            total = total.reindex([*total.index.drop(LUMP_SUMS, errors="ignore"), LUMP_SUMS], fill_value=0)
            total.loc[LUMP_SUMS, "cost"] += on_nodes
        by_line.append(rows)
        totals.append(total.reset_index())
    named = [layer.name for layer in space.study.classes]
    tables = {"classes": by_line, "class_totals": totals}
    return {
        name: pd.concat(parts, keys=named, names=["layer"]).reset_index(level=0).reset_index(drop=True)
        for name, parts in tables.items()
    }


def _by_line(layer: Classes, priced: Priced, space: Space) -> pd.DataFrame:
    """What the ground multiplies is shared out by span, materials by length, and lump sums belong to no class."""
    pieces, line = _pieces(layer, priced)
    lengths, spans = np.hypot(*(pieces[:, 2:] - pieces[:, :2]).T), _measured(pieces, space).spans
    materials = priced.on_lines.get("materials", np.zeros(len(priced.lengths)))
    costs = sum(
        money[line] * measure / np.bincount(line, measure)[line]
        for money, measure in ((priced.on_lines["lines"], spans), (materials, lengths))
    )
    labels = _classes_of(pieces, lengths, layer, space)
    rows = pd.DataFrame({"line_id": line + 1, "class": labels, "length_m": lengths, "cost": costs})
    rows = rows.replace({"class": {"": NO_CLASS}}).groupby(["line_id", "class"], sort=False, as_index=False).sum()
    rest = priced.costs - priced.on_lines["lines"] - materials
    charged = np.flatnonzero(rest > 1e-9 * priced.costs)
    lumps = pd.DataFrame({"line_id": charged + 1, "class": LUMP_SUMS, "length_m": 0.0, "cost": rest[charged]})
    return pd.concat([rows, lumps] if len(lumps) else [rows]).sort_values("line_id", kind="stable")


def _pieces(layer: Classes, priced: Priced) -> tuple[Floats, Ints]:
    """The lines as straight pieces that each lie in one class, and the line of each."""
    segments, line = segments_of(priced.lines.shapes)
    row, share = layer.borders(segments)
    row = np.concatenate([row, *[np.arange(len(segments))] * 2])
    share = np.concatenate([share.clip(0, 1), np.zeros(len(segments)), np.ones(len(segments))])
    order = np.lexsort((share, row))
    row, share = row[order], share[order]
    metres = np.diff(share) * np.hypot(*(segments[:, 2:] - segments[:, :2]).T)[row[:-1]]
    starts = np.flatnonzero((np.diff(row) == 0) & (metres > SHORTEST_M))
    return between(segments[row[starts]], np.column_stack([share[starts], share[starts + 1]])), line[row[starts]]


def _classes_of(pieces: Floats, lengths: Floats, layer: Classes, space: Space) -> Array:
    """A piece on a border is in the class of the side that it pays for: the cheaper, or else one that has a class."""
    aside = (pieces[:, 2:] - pieces[:, :2])[:, ::-1] * (-1, 1) * (ASIDE_M / lengths[:, None])
    middles = (pieces[:, :2] + pieces[:, 2:]) / 2
    left, right = np.split(layer.at(np.concatenate([middles + aside, middles - aside])), 2)
    if len(split := np.flatnonzero(left != right)):
        shift = np.tile(aside[split], 2)
        measured = _measured(np.concatenate([pieces[split] + shift, pieces[split] - shift]), space)
        spans = measured.spans.copy()
        spans[[fault.line for fault in measured.faults if fault.inside_m > 2 * ASIDE_M]] = np.inf
        on_left, on_right = np.split(spans, 2)
        is_right = np.where(np.isclose(on_left, on_right, 1e-6), left[split] == "", on_right < on_left)
        left[split[is_right]] = right[split[is_right]]
    return left


def _measured(pieces: Floats, space: Space) -> Measured:
    return space.measure(Lines.straight(pieces[:, :2], pieces[:, 2:]))
