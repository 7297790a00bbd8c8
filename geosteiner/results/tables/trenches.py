"""The table `trenches`: each stretch that lines share, once."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely

from ...assess.trenches import circuits_on, others_of, rating_left, runs_of
from ...model.trenches import derated
from .frames import add_column, frame

if TYPE_CHECKING:
    from ...assess.priced import Priced
    from ...model.network import Network
    from ...model.study import Study


def add_trenches(network: Network, priced: Priced, study: Study) -> None:
    """A stretch that two levels share is listed by the upper one, which knows the numbers of the lower one's lines."""
    if (overlaps := priced.overlaps) is None:
        return
    count, runs = len(priced.flows), runs_of(priced, study).sum(axis=1)
    add_column(network.lines, "circuits", (runs + others_of(priced, study)).round().astype(np.int64))
    if study.options.derating:
        add_column(network.lines, "derating", rating_left(priced, study))
    ids, below = np.arange(count) + study.first_line, study.first_line - 1
    if study.beside is not None:
        ids = np.append(ids, np.where((own := np.arange(len(study.beside.shapes))) < below, own + 1, 0))
    members = pd.Series(ids[overlaps.other]).groupby(overlaps.piece).agg(list)
    pieces = pd.DataFrame({"circuits": runs[overlaps.line] + circuits_on(priced, study), "own": ids[overlaps.line]})
    pieces["ids"] = [tuple(sorted({own, *others})) for own, others in zip(pieces["own"], members, strict=True)]
    is_listed = [
        own == min(one for one in every if one > below) and every[0] > 0
        for own, every in zip(pieces["own"], pieces["ids"], strict=True)
    ]
    segments, rows = shapely.linestrings(overlaps.ends.round(3).reshape(-1, 2, 2)), []
    for (every, circuits), some in pieces[np.array(is_listed, bool)].groupby(["ids", "circuits"]).groups.items():
        merged = shapely.line_merge(shapely.multilinestrings(segments[some]))
        rows += [(", ".join(map(str, every)), circuits, part) for part in shapely.get_parts(merged)]
    shapes = np.array([row[2] for row in rows], object)
    circuits = np.array([row[1] for row in rows]).round().astype(np.int64)
    columns = {"line_ids": np.array([row[0] for row in rows], object), "circuits": circuits}
    columns |= {"length_m": shapely.length(shapes)}
    if study.options.derating:
        columns["derating"] = derated(study.options.derating, circuits)
    network.tables["trenches"] = frame(columns, shapes, study)
